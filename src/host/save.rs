//! Writes results to files.

use std::io::{self, Write};
use std::path::Path;

/// Replaces a file in one move, so that it is either whole or untouched.
pub fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    // A device or a pipe, such as /dev/stdout, is written to rather than replaced.
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return std::fs::write(path, content);
    }
    let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    folder.metadata()?;
    let create = |draft: &Path| std::fs::File::create_new(draft);
    let mut draft = tempfile::Builder::new().prefix(".turnout").make_in(folder, create)?;
    draft.as_file_mut().write_all(content)?;
    draft.persist(path)?;
    Ok(())
}
