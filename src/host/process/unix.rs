//! A child that leads a process group of its own, so that one signal also reaches what it starts.

use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus};

use rlimit::Resource;
use sysinfo::{Pid, ProcessRefreshKind, ProcessesToUpdate, System};

use super::Ended;
use crate::host::memory::peak_memory;

pub struct Group {
    leader: libc::pid_t,
}

impl Group {
    pub fn start(mut command: Command, memory: u64) -> io::Result<Self> {
        // SAFETY: between fork and exec, `confine` only makes system calls: it neither allocates nor locks.
        unsafe {
            command.pre_exec(move || {
                confine(memory);
                Ok(())
            })
        };
        Ok(Self { leader: command.process_group(0).spawn()?.id() as libc::pid_t })
    }

    pub fn poll(&mut self) -> io::Result<Option<Ended>> {
        self.reap(libc::WNOHANG)
    }

    pub fn kill(self) -> io::Result<Ended> {
        // SAFETY: the child has not been reaped, so the group is still the one it leads.
        unsafe { libc::killpg(self.leader, libc::SIGKILL) };
        Ok(self.reap(0)?.expect("waiting lasts until the child has ended"))
    }

    /// What the child holds, where the system does not keep it to its limit: macOS ignores `RLIMIT_AS`.
    pub fn unconfined_bytes(&self) -> u64 {
        let read = || {
            let (mut system, leader) = (System::new().ok()?, Pid::from_u32(self.leader as u32));
            let memory = ProcessRefreshKind::nothing().with_memory();
            system.refresh_processes_specifics(ProcessesToUpdate::Some(&[leader]), true, memory);
            Some(system.process(leader)?.memory())
        };
        if cfg!(target_os = "linux") { 0 } else { read().unwrap_or(0) }
    }

    fn reap(&self, options: libc::c_int) -> io::Result<Option<Ended>> {
        // SAFETY: all zeros is a valid `rusage`, and both pointers are to locals that outlive the call.
        let (mut status, mut usage) = (0, unsafe { std::mem::zeroed::<libc::rusage>() });
        match unsafe { libc::wait4(self.leader, &mut status, options, &mut usage) } {
            0 => Ok(None),
            -1 => Err(io::Error::last_os_error()),
            _ => Ok(Some(Ended { status: Ok(ExitStatus::from_raw(status)), peak_memory: peak_memory(&usage) })),
        }
    }
}

/// Limits the calling process's memory, and gives it all the stack it may have, as mCRL2 needs.
/// A call that fails leaves a stricter limit in force.
fn confine(memory: u64) {
    let _ = Resource::AS.set(memory, memory);
    let _ = Resource::CORE.set(0, 0);
    let _ = Resource::STACK.get_hard().and_then(|most| Resource::STACK.set(most, most));
    // SAFETY: the call takes plain numbers. It ends the child should Turnout itself be killed.
    #[cfg(target_os = "linux")]
    unsafe {
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL)
    };
}
