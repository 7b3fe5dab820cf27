//! A child in a job of its own. Closing the job ends all that the child has started, also if Turnout is killed.

use std::io;
use std::os::windows::io::AsRawHandle;
use std::os::windows::process::CommandExt;
use std::process::{Child, Command, ExitStatus};

use win32job::{ExtendedLimitInfo, Job};
use windows_sys::Win32::System::Threading::CREATE_NEW_PROCESS_GROUP;

use super::Ended;
use crate::host::memory::peak_memory;

pub struct Group {
    leader: Child,
    _job: Job,
}

impl Group {
    pub fn start(mut command: Command, _memory: u64) -> io::Result<Self> {
        let job = Job::create_with_limit_info(ExtendedLimitInfo::new().limit_kill_on_job_close())?;
        // In a group of its own it gets no Ctrl-C, which would read as a crash.
        let leader = command.creation_flags(CREATE_NEW_PROCESS_GROUP).spawn()?;
        // This fails if the child has already ended. Otherwise `kill` still reaches the child itself.
        let _ = job.assign_process(leader.as_raw_handle() as isize);
        Ok(Self { leader, _job: job })
    }

    pub fn poll(&mut self) -> io::Result<Option<Ended>> {
        Ok(self.leader.try_wait()?.map(|status| self.ended(status)))
    }

    pub fn kill(mut self) -> io::Result<Ended> {
        self.leader.kill()?;
        let status = self.leader.wait()?;
        Ok(self.ended(status))
    }

    /// The most that the child has held. The system does not keep it to a limit.
    pub fn unconfined_bytes(&self) -> u64 {
        peak_memory(self.leader.as_raw_handle())
    }

    fn ended(&self, status: ExitStatus) -> Ended {
        Ended { status: Ok(status), peak_memory: self.unconfined_bytes() }
    }
}
