//! Runs outside programs under the budget, and leaves none of them running.

use std::fs::File;
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use super::budget::{Budget, Limit};
use super::memory::peak_memory;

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
    // The child leads a process group of its own, so that one signal also reaches what it starts.
    command.args(arguments).current_dir(folder).env("TMPDIR", folder).process_group(0);
    command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
    let memory = budget.memory;
    // SAFETY: between fork and exec, `confine` only makes system calls: it neither allocates nor locks.
    unsafe {
        command.pre_exec(move || {
            confine(memory);
            Ok(())
        })
    };
    wait(command.spawn()?.id() as libc::pid_t, budget)
}

fn wait(child: libc::pid_t, budget: &Budget) -> io::Result<Ended> {
    let mut pause = Duration::from_millis(1);
    loop {
        if let Some(ended) = reap(child, libc::WNOHANG)? {
            return Ok(ended);
        }
        if let Err(limit) = budget.check() {
            // SAFETY: the child has not been reaped, so the group is still the one it leads.
            unsafe { libc::killpg(child, libc::SIGKILL) };
            return Ok(Ended { status: Err(limit), peak_memory: reap(child, 0)?.map_or(0, |ended| ended.peak_memory) });
        }
        std::thread::sleep(pause);
        pause = LONGEST_PAUSE.min(pause * 2);
    }
}

fn reap(child: libc::pid_t, options: libc::c_int) -> io::Result<Option<Ended>> {
    // SAFETY: all zeros is a valid `rusage`, and both pointers are to locals that outlive the call.
    let (mut status, mut usage) = (0, unsafe { std::mem::zeroed::<libc::rusage>() });
    match unsafe { libc::wait4(child, &mut status, options, &mut usage) } {
        0 => Ok(None),
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(Some(Ended { status: Ok(ExitStatus::from_raw(status)), peak_memory: peak_memory(&usage) })),
    }
}

/// Limits the calling process's memory, and gives it all the stack it may have, as mCRL2 needs.
fn confine(memory: u64) {
    let mut stack = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: each call gets a pointer to a live `rlimit`. One that fails leaves a stricter limit in force.
    unsafe {
        libc::setrlimit(libc::RLIMIT_AS, &libc::rlimit { rlim_cur: memory, rlim_max: memory });
        libc::setrlimit(libc::RLIMIT_CORE, &stack);
        if libc::getrlimit(libc::RLIMIT_STACK, &mut stack) == 0 {
            libc::setrlimit(libc::RLIMIT_STACK, &libc::rlimit { rlim_cur: stack.rlim_max, ..stack });
        }
        // Should Turnout itself be killed.
        #[cfg(target_os = "linux")]
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
    }
}
