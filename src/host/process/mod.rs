//! Runs outside programs under the budget, and leaves none of them running.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use self::system::Group;
use super::budget::{Budget, Limit};

const LONGEST_PAUSE: Duration = Duration::from_millis(20);

/// A program that has ended.
pub struct Ended {
    /// Its exit status, or the limit at which it was stopped.
    pub status: Result<ExitStatus, Limit>,
    /// The most that it held, in bytes.
    pub peak_memory: u64,
}

/// The full path of a program, given by a path or by its name.
pub fn locate(program: &Path) -> Option<PathBuf> {
    which::which(program).ok().and_then(|path| std::path::absolute(path).ok())
}

/// Runs a program in `folder`, with all that it prints going to the file `log`.
pub fn run(program: &Path, arguments: &[&str], folder: &Path, log: &Path, budget: &Budget) -> io::Result<Ended> {
    let log = File::create(log)?;
    let mut command = Command::new(program);
    command.args(arguments).current_dir(folder).envs(["TMPDIR", "TMP", "TEMP"].map(|name| (name, folder)));
    command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
    let mut group = Group::start(command, budget.memory)?;
    let mut pause = Duration::from_millis(1);
    loop {
        if let Some(ended) = group.poll()? {
            return Ok(ended);
        }
        if let Err(limit) = budget.check().and(budget.afford(group.unconfined_bytes())) {
            return Ok(Ended { status: Err(limit), ..group.kill()? });
        }
        std::thread::sleep(pause);
        pause = LONGEST_PAUSE.min(pause * 2);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shell(unix: &str, windows: &str, budget: &Budget) -> (Ended, String) {
        let [program, flag, script] = if cfg!(windows) { ["cmd", "/c", windows] } else { ["sh", "-c", unix] };
        let folder = tempfile::tempdir().unwrap();
        let log = folder.path().join("log");
        let ended = run(program.as_ref(), &[flag, script], folder.path(), &log, budget).unwrap();
        (ended, std::fs::read_to_string(log).unwrap().trim().to_owned())
    }

    #[test]
    fn a_program_leaves_its_output_and_its_status() {
        let (ended, log) = shell("echo hello; exit 7", "echo hello& exit 7", &Budget::default());
        assert_eq!((ended.status.unwrap().code(), log.as_str()), (Some(7), "hello"));
    }

    #[test]
    fn a_program_is_stopped_at_the_time_limit() {
        let timeout = Duration::from_millis(50);
        let (ended, _) = shell("sleep 60", "for /l %n in (1,0,2) do @rem", &Budget::new(None, None, Some(timeout)));
        assert_eq!(ended.status, Err(Limit::Time(timeout)));
    }
}
