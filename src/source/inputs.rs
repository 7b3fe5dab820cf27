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

    fn lock(&self) -> MutexGuard<'_, Record> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
