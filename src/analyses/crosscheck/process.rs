//! Runs outside programs under the budget, and leaves none of them running.

use std::fs::{self, File};
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use super::Gap;
use crate::host::budget::{Budget, Limit};

const LONGEST_PAUSE: Duration = Duration::from_millis(20);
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
        let written = fs::create_dir_all(&self.folder).and_then(|()| fs::write(self.folder.join(name), content));
        written.map_err(|error| Gap::Failed(format!("cannot write {name}: {error}")))
    }

    pub fn read(&self, name: &str) -> Result<String, Gap> {
        let bytes =
            fs::read(self.folder.join(name)).map_err(|error| Gap::Failed(format!("cannot read {name}: {error}")))?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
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
        let child =
            self.start(&log, program, arguments).map_err(|error| Gap::Failed(format!("cannot run {name}: {error}")))?;
        let status = self.wait(child)?;
        let output = self.read(&log)?;
        let lowercase = output.to_lowercase();
        if OUT_OF_MEMORY.iter().any(|sign| lowercase.contains(sign)) {
            return Err(Limit::Memory(self.budget.memory).into());
        }
        if status.success() { Ok(output) } else { Err(Gap::Failed(format!("{name} failed ({status}); see {log}"))) }
    }

    /// The child leads a process group of its own, so that one signal also reaches what it starts.
    fn start(&self, log: &str, program: &Path, arguments: &[&str]) -> io::Result<libc::pid_t> {
        let log = File::create(self.folder.join(log))?;
        let mut command = Command::new(program);
        command.args(arguments).current_dir(&self.folder).env("TMPDIR", &self.folder).process_group(0);
        command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
        let memory = self.budget.memory;
        // SAFETY: between fork and exec, `confine` only makes system calls: it neither allocates nor locks.
        unsafe {
            command.pre_exec(move || {
                confine(memory);
                Ok(())
            })
        };
        Ok(command.spawn()?.id() as libc::pid_t)
    }

    fn wait(&mut self, child: libc::pid_t) -> Result<ExitStatus, Gap> {
        let mut pause = Duration::from_millis(1);
        loop {
            if let Some(status) = self.reap(child, libc::WNOHANG)? {
                return Ok(status);
            }
            if let Err(limit) = self.budget.check() {
                // SAFETY: the child has not been reaped, so the group is still the one it leads.
                unsafe { libc::killpg(child, libc::SIGKILL) };
                self.reap(child, 0)?;
                return Err(limit.into());
            }
            std::thread::sleep(pause);
            pause = LONGEST_PAUSE.min(pause * 2);
        }
    }

    fn reap(&mut self, child: libc::pid_t, options: libc::c_int) -> Result<Option<ExitStatus>, Gap> {
        // SAFETY: all zeros is a valid `rusage`, and both pointers are to locals that outlive the call.
        let (mut status, mut usage) = (0, unsafe { std::mem::zeroed::<libc::rusage>() });
        match unsafe { libc::wait4(child, &mut status, options, &mut usage) } {
            0 => Ok(None),
            -1 => Err(Gap::Failed(format!("cannot wait for a tool: {}", io::Error::last_os_error()))),
            _ => {
                self.peak_memory = self.peak_memory.max(peak_memory(&usage));
                Ok(Some(ExitStatus::from_raw(status)))
            }
        }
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

/// The most that this process has held so far, in bytes.
pub fn own_peak_memory() -> u64 {
    // SAFETY: all zeros is a valid `rusage`, and the pointer is to a local that outlives the call.
    let mut usage = unsafe { std::mem::zeroed::<libc::rusage>() };
    unsafe { libc::getrusage(libc::RUSAGE_SELF, &mut usage) };
    peak_memory(&usage)
}

fn peak_memory(usage: &libc::rusage) -> u64 {
    let unit = if cfg!(target_os = "macos") { 1 } else { 1024 };
    usage.ru_maxrss as u64 * unit
}
