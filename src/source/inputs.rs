//! The record of the files that make up one piece of work.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The files read so far, so that no output replaces one, and texts that stand in for files.
/// Cloning shares it. Each [`Source`](super::Source) has one, which the files that it names join.
///
/// This is only the record: `host::files` does the reading, and resolves the paths.
#[derive(Clone, Debug, Default)]
pub struct Inputs(Arc<Mutex<Record>>);

#[derive(Debug, Default)]
struct Record {
    read: BTreeSet<PathBuf>,
    unsaved: BTreeMap<PathBuf, Arc<str>>,
    copies: Copies,
}

/// The contents of files by the names that they were asked for, for a process on another machine.
#[derive(Debug, Default)]
enum Copies {
    #[default]
    None,
    Kept(BTreeMap<String, Vec<u8>>),
    /// There are no other files.
    Given(BTreeMap<String, Vec<u8>>),
}

impl Inputs {
    pub fn record(&self, real_path: PathBuf) {
        self.lock().read.insert(real_path);
    }

    /// The real path of every file that was read.
    pub fn paths(&self) -> Vec<PathBuf> {
        self.lock().read.iter().cloned().collect()
    }

    pub fn set_unsaved(&self, real_path: PathBuf, text: &str) {
        self.lock().unsaved.insert(real_path, text.into());
    }

    pub fn unsaved(&self, real_path: &Path) -> Option<Arc<str>> {
        self.lock().unsaved.get(real_path).cloned()
    }

    /// From now on.
    pub fn keep_copies(&self) {
        self.lock().copies = Copies::Kept(BTreeMap::new());
    }

    pub fn note_content(&self, name: &str, content: &[u8]) {
        if let Copies::Kept(copies) = &mut self.lock().copies {
            copies.insert(name.into(), content.into());
        }
    }

    pub fn copies(&self) -> BTreeMap<String, Vec<u8>> {
        match &self.lock().copies {
            Copies::None => BTreeMap::new(),
            Copies::Kept(copies) | Copies::Given(copies) => copies.clone(),
        }
    }

    pub fn read_only_from(&self, copies: BTreeMap<String, Vec<u8>>) {
        self.lock().copies = Copies::Given(copies);
    }

    /// `None` unless copies stand in for all files.
    pub fn given_copy(&self, name: &str) -> Option<std::io::Result<Vec<u8>>> {
        let Copies::Given(copies) = &self.lock().copies else { return None };
        Some(copies.get(name).cloned().ok_or_else(|| std::io::ErrorKind::NotFound.into()))
    }

    fn lock(&self) -> MutexGuard<'_, Record> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
