//! Folders of working files, which are neither inputs nor results.

use std::path::Path;
use std::{fs, io};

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
