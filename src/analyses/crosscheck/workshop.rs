//! The folder in which an outside tool works.

use std::path::{Path, PathBuf};

use super::Gap;
use crate::host::budget::{Budget, Limit};
use crate::host::{folders, process};

/// How the tools, the C library and the loader say that they were refused memory.
const OUT_OF_MEMORY: [&str; 6] =
    ["out of memory", "bad_alloc", "cannot allocate", "memory exhausted", "failed to map segment", "memory bound"];

/// A folder in which one tool's programs run, and keep their logs.
pub struct Workshop<'a> {
    folder: PathBuf,
    budget: &'a Budget,
    /// The most that one of them held, in bytes.
    pub peak_memory: u64,
}

impl<'a> Workshop<'a> {
    pub fn new(folder: PathBuf, budget: &'a Budget) -> Self {
        Self { folder, budget, peak_memory: 0 }
    }

    pub fn write(&self, name: &str, content: &str) -> Result<(), Gap> {
        let written = folders::create(&self.folder).and_then(|()| folders::put(&self.path(name), content));
        written.map_err(|error| Gap::Failed(format!("cannot write {name}: {error}")))
    }

    pub fn read(&self, name: &str) -> Result<String, Gap> {
        let bytes =
            folders::get(&self.path(name)).map_err(|error| Gap::Failed(format!("cannot read {name}: {error}")))?;
        Ok(String::from_utf8_lossy(&bytes).replace("\r\n", "\n"))
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// Runs a program to a successful end. What it prints is returned, and kept in `<job>.log`.
    pub fn run(&mut self, job: &str, program: &Path, arguments: &[&str]) -> Result<String, Gap> {
        self.budget.check()?;
        let name = program.file_name().unwrap_or_default().to_string_lossy();
        self.budget.report(format!("running {name} ({job})"));
        let log = format!("{job}.log");
        let ended = process::run(program, arguments, &self.folder, &self.path(&log), self.budget)
            .map_err(|error| Gap::Failed(format!("cannot run {name}: {error}")))?;
        self.peak_memory = self.peak_memory.max(ended.peak_memory);
        let status = ended.status?;
        let output = self.read(&log)?;
        let lowercase = output.to_lowercase();
        if OUT_OF_MEMORY.iter().any(|sign| lowercase.contains(sign)) {
            return Err(Limit::Memory(self.budget.memory).into());
        }
        if status.success() { Ok(output) } else { Err(Gap::Failed(format!("{name} failed ({status}); see {log}"))) }
    }
}
