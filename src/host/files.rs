//! Reads the user's files, and records each among the [`Inputs`] of the work at hand.

use std::fs::File;
use std::io::Read;
use std::path::{Component, Path, PathBuf};

use crate::source::{Diagnostic, Inputs, Source, unreadable};

/// Far above any real model, and small enough to refuse a wrong file at once.
const MAX_FILE_BYTES: u64 = 64 << 20;

/// Reads and decodes a text file.
pub fn read(inputs: &Inputs, path: &Path) -> Result<Source, Diagnostic> {
    Source::decode_file(inputs, path, &read_bytes(inputs, path)?)
}

/// Reads the text file that `source` names by a path from its own folder.
pub fn read_beside(source: &Source, name: impl AsRef<Path>) -> Result<Source, Diagnostic> {
    read(source.inputs(), &source.path_beside(name))
}

/// A file's content, or the unsaved text that stands in for it.
pub fn read_bytes(inputs: &Inputs, path: &Path) -> Result<Vec<u8>, Diagnostic> {
    let name = path.display().to_string();
    if let Some(copy) = inputs.given_copy(&name) {
        return copy.map_err(|error| unreadable(&name, error));
    }
    let (real, mut bytes) = (real_path(path), Vec::new());
    match inputs.unsaved(&real) {
        Some(text) => bytes.extend(text.bytes()),
        None => {
            let read = File::open(path).and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes));
            read.map_err(|error| unreadable(&name, error))?;
        }
    }
    inputs.record(real);
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(unreadable(&name, format_args!("it is larger than {} MiB", MAX_FILE_BYTES >> 20)));
    }
    inputs.note_content(&name, &bytes);
    Ok(bytes)
}

/// Makes `text` stand in for the file at `path`, which need not exist.
pub fn set_unsaved(inputs: &Inputs, path: &Path, text: &str) {
    inputs.set_unsaved(real_path(path), text);
}

/// Whether there is a plain file to read: no folder, device or pipe.
pub fn is_file(inputs: &Inputs, path: &Path) -> bool {
    let copy = inputs.given_copy(&path.display().to_string());
    copy.map_or_else(|| path.is_file() || inputs.unsaved(&real_path(path)).is_some(), |copy| copy.is_ok())
}

/// The one absolute spelling of a path, with links followed as far as it exists.
pub fn real_path(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.to_owned());
    let existing = absolute.ancestors().find_map(|above| Some((above, above.canonicalize().ok()?)));
    let Some((above, mut real)) = existing else { return absolute };
    for component in absolute.components().skip(above.components().count()) {
        match component {
            Component::ParentDir => drop(real.pop()),
            name => real.push(name),
        }
    }
    real
}
