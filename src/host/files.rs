//! Reads the user's files.

use std::io::Read;
use std::path::Path;

use crate::source::{Diagnostic, Source, unreadable};

/// Far above any real model, and small enough to refuse a wrong file at once.
const MAX_FILE_BYTES: u64 = 64 << 20;

impl Source {
    pub fn read(path: &Path) -> Result<Self, Diagnostic> {
        let name = path.display().to_string();
        let mut bytes = Vec::new();
        std::fs::File::open(path)
            .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
            .map_err(|error| unreadable(&name, error))?;
        if bytes.len() as u64 > MAX_FILE_BYTES {
            return Err(unreadable(&name, format_args!("it is larger than {} MiB", MAX_FILE_BYTES >> 20)));
        }
        Self::decode(&name, &bytes)
    }
}
