//! Converts between the protocol's URIs and paths.

use std::path::{Path, PathBuf};

use lsp_types::Uri;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// A text that was never saved has no path, and its URI stands for one.
pub fn path(uri: &Uri) -> PathBuf {
    let Some(rest) = uri.as_str().strip_prefix("file://") else { return uri.as_str().into() };
    let decoded = percent_decode_str(rest.strip_prefix("localhost").unwrap_or(rest)).decode_utf8_lossy();
    match decoded.strip_prefix('/') {
        Some(drive) if Path::new(drive).is_absolute() => drive.into(),
        Some(_) => decoded.into_owned().into(),
        None => format!("//{decoded}").into(),
    }
}

pub fn of_file(path: &Path) -> Option<Uri> {
    let text = path.to_str()?.replace(std::path::MAIN_SEPARATOR, "/");
    let plain = text
        .strip_prefix("//?/UNC")
        .map_or_else(|| text.trim_start_matches("//?/").into(), |share| format!("/{share}"));
    let opening = ["file:///", "file://", "file:"][plain.bytes().take(2).take_while(|&byte| byte == b'/').count()];
    format!("{opening}{}", utf8_percent_encode(&plain, ESCAPED)).parse().ok()
}

#[test]
fn a_path_comes_back_from_its_uri() {
    let file = std::path::absolute("/stations/Århus #2/50% a.umc").unwrap();
    let uri = of_file(&file).unwrap();
    assert!(uri.as_str().ends_with("/stations/%C3%85rhus%20%232/50%25%20a.umc"));
    assert_eq!(path(&uri), file);
}
