//! How much memory the machine offers, and how much a process holds.

use std::path::Path;
use std::sync::LazyLock;

use sysinfo::{MemoryRefreshKind, RefreshKind, System};

use super::limits::SHARES;

/// Where the system does not tell.
const ASSUMED_BYTES: u64 = 8 << 30;

/// Three quarters of what the machine offers, or the container or the batch job if that is less.
pub fn default_memory() -> u64 {
    static OFFERED: LazyLock<u64> = LazyLock::new(|| {
        let system =
            System::new_with_specifics(RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram()));
        let machine = system.ok().map(|system| system.total_memory()).filter(|&bytes| bytes > 0);
        let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        let group = control_group_limit(Path::new("/sys/fs/cgroup"), &groups);
        machine.unwrap_or(ASSUMED_BYTES).min(group.unwrap_or(u64::MAX))
    });
    *OFFERED / 4 * 3
}

/// The tightest limit on the groups that `/proc/self/cgroup` lists, or on one above them. A container's
/// is at the root, and a scheduler's further down.
fn control_group_limit(mount: &Path, groups: &str) -> Option<u64> {
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (root, file) = match controllers {
            "" => (mount.to_owned(), "memory.max"),
            "memory" => (mount.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit = |group| std::fs::read_to_string(root.join(group).join(file)).ok()?.trim().parse().ok();
        Path::new(group).ancestors().filter_map(limit).min()
    });
    limits.min()
}

/// The memory that this process holds now. `None` where the system does not tell.
pub fn resident_bytes() -> Option<u64> {
    memory_stats::memory_stats().map(|own| own.physical_mem as u64)
}

/// Whether the system would now grant this much in one piece.
pub(super) fn can_reserve(bytes: u64) -> bool {
    usize::try_from(bytes).is_ok_and(|bytes| memmap2::MmapMut::map_anon(bytes).is_ok())
}

/// As much as is wanted, or else the largest half, quarter and so on of it that the system would grant in one piece.
pub fn reservable(wanted: u64) -> u64 {
    (0..u64::BITS).map(|halvings| wanted >> halvings).find(|&bytes| can_reserve(bytes)).unwrap_or(0)
}

/// Makes the allocator and OxiDD reserve no more than they need. Both are set for a whole process, so
/// this is for the program, and not for the library.
///
/// # Safety
/// The process has no other thread.
pub unsafe fn reserve_sparingly() {
    // OxiDD starts an idle worker for each table, with a stack of 1 GiB unless this says otherwise.
    // SAFETY: no other thread can be reading the environment.
    unsafe { std::env::set_var("OXIDD_STACK_SIZE", (1 << 20).to_string()) };
    if let Some(_room) = SHARES.room {
        // Otherwise each thread gets an arena of its own, which reserves 64 MiB.
        // SAFETY: the call takes plain numbers.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        unsafe {
            libc::mallopt(libc::M_ARENA_MAX, (_room >> 29).clamp(1, 256) as libc::c_int)
        };
    }
}

/// The most that this process has held so far, in bytes.
#[cfg(unix)]
pub fn own_peak_memory() -> u64 {
    // SAFETY: all zeros is a valid `rusage`, and the pointer is to a local that outlives the call.
    let mut usage = unsafe { std::mem::zeroed::<libc::rusage>() };
    unsafe { libc::getrusage(libc::RUSAGE_SELF, &mut usage) };
    peak_memory(&usage)
}

#[cfg(unix)]
pub(super) fn peak_memory(usage: &libc::rusage) -> u64 {
    let unit = if cfg!(target_os = "macos") { 1 } else { 1024 };
    usage.ru_maxrss as u64 * unit
}

/// The most that this process has held so far, in bytes.
#[cfg(windows)]
pub fn own_peak_memory() -> u64 {
    // SAFETY: the call has no precondition.
    peak_memory(unsafe { windows_sys::Win32::System::Threading::GetCurrentProcess() })
}

#[cfg(windows)]
pub(super) fn peak_memory(process: std::os::windows::io::RawHandle) -> u64 {
    use windows_sys::Win32::System::ProcessStatus::{K32GetProcessMemoryInfo, PROCESS_MEMORY_COUNTERS};

    let mut counters = PROCESS_MEMORY_COUNTERS::default();
    // SAFETY: the size is that of the local pointed to. With a stale handle the call fails, and leaves it zero.
    unsafe { K32GetProcessMemoryInfo(process, &mut counters, size_of_val(&counters) as u32) };
    counters.PeakWorkingSetSize as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_readings_follow_what_the_process_takes() {
        let taken = std::hint::black_box(vec![1u8; 64 << 20]);
        for reading in [resident_bytes().unwrap(), own_peak_memory(), default_memory()] {
            assert!(reading >= taken.len() as u64, "{reading}");
        }
    }

    #[test]
    fn a_limit_on_the_job_binds_its_steps() {
        let mount = tempfile::tempdir().unwrap();
        std::fs::create_dir_all(mount.path().join("job/step")).unwrap();
        std::fs::create_dir(mount.path().join("memory")).unwrap();
        let files =
            [("job/memory.max", "4096\n"), ("job/step/memory.max", "max\n"), ("memory/memory.limit_in_bytes", "8192")];
        for (file, limit) in files {
            std::fs::write(mount.path().join(file), limit).unwrap();
        }
        assert_eq!(control_group_limit(mount.path(), "0::/job/step\n"), Some(4096));
        assert_eq!(control_group_limit(mount.path(), "5:cpu:/job\n4:memory:/container\n"), Some(8192));
        assert_eq!(control_group_limit(mount.path(), "0::/\n"), None);
    }
}
