//! Running as one of several ranks.
//!
//! Rank 0 runs the command as if alone. When `check` or `stats` has read its input, it hands the other
//! ranks copies of the files. They then run the same command on those, in silence, and join in the search.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::{BAD_INPUT, output};
use crate::host::cluster::{self, Bytes, Cluster, Launch};
use crate::source::Diagnostic;

static JOB: OnceLock<Job> = OnceLock::new();

pub struct Job {
    pub cluster: Cluster,
    /// How many ranks share this machine.
    pub neighbours: usize,
    has_files: AtomicBool,
}

/// Runs `command`, or plays this rank's part in it, and gives the exit status.
pub fn run(command: impl FnOnce() -> u8) -> u8 {
    let job = match cluster::launch() {
        Launch::Alone => return command(),
        Launch::Unconnected { reason, is_first } => {
            is_first.then(|| output::diagnose(&Diagnostic::error(reason)));
            return BAD_INPUT;
        }
        Launch::Among { cluster, neighbours } => {
            JOB.get_or_init(|| Job { cluster, neighbours, has_files: false.into() })
        }
    };
    let mut status = 0;
    if job.cluster.rank == 0 {
        output::inputs().keep_copies();
        status = command();
        job.hand_out_files(false);
    } else if job.hand_out_files(false) {
        output::mute();
        if command() == BAD_INPUT {
            // Ending without a farewell ends the job, whose other ranks would wait for this one.
            return BAD_INPUT;
        }
    }
    job.cluster.leave();
    // Launchers combine the statuses in their own ways, so all but rank 0 give 0.
    status
}

/// Calls the other ranks in, if there are any. Every input has been read.
pub fn enlist() -> Option<&'static Job> {
    JOB.get().inspect(|job| _ = job.hand_out_files(true))
}

impl Job {
    /// Collective the first time. It says whether there is work for all, which only rank 0 knows.
    fn hand_out_files(&self, is_there_work: bool) -> bool {
        if self.has_files.swap(true, Ordering::Relaxed) {
            return true;
        }
        let copies = || Vec::from_iter(output::inputs().copies().into_iter().map(|(name, bytes)| (name, Bytes(bytes))));
        let Some((_, files)) = self.cluster.first(is_there_work.then(copies)) else { return false };
        output::inputs().read_only_from(files.into_iter().map(|(name, bytes)| (name, bytes.0)).collect());
        true
    }
}
