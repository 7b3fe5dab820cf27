//! Folders of working files, which are neither inputs nor results.

use std::path::Path;
use std::{fs, io};

pub use tempfile::TempDir;

/// A new folder, which is removed with all in it unless it is kept.
pub fn temporary(prefix: &str) -> io::Result<TempDir> {
    tempfile::Builder::new().prefix(prefix).tempdir()
}

/// Makes a folder, and those above it.
pub fn create(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)
}

pub fn put(file: &Path, content: &str) -> io::Result<()> {
    fs::write(file, content)
}

pub fn get(file: &Path) -> io::Result<Vec<u8>> {
    fs::read(file)
}
