//! How much memory the machine offers, and how much this process holds.

use std::fs::read_to_string;

/// Three quarters of what the machine, or the container if it is smaller, offers.
pub fn default_memory() -> u64 {
    const CONTAINER_LIMITS: [&str; 2] = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    const ASSUMED: u64 = 8 << 30;
    let machine = kernel_figure("/proc/meminfo", "MemTotal:").unwrap_or(ASSUMED);
    let container = CONTAINER_LIMITS.into_iter().filter_map(|path| read_to_string(path).ok()?.trim().parse().ok());
    container.fold(machine, u64::min) / 4 * 3
}

/// The memory that this process holds now. `None` where the system does not tell.
pub fn resident_bytes() -> Option<u64> {
    kernel_figure("/proc/self/status", "VmRSS:")
}

/// In bytes, a size that one of Linux's tables gives in kilobytes.
fn kernel_figure(table: &str, key: &str) -> Option<u64> {
    let text = read_to_string(table).ok()?;
    let line = text.lines().find_map(|line| line.strip_prefix(key))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}

/// The most that this process has held so far, in bytes.
pub fn own_peak_memory() -> u64 {
    // SAFETY: all zeros is a valid `rusage`, and the pointer is to a local that outlives the call.
    let mut usage = unsafe { std::mem::zeroed::<libc::rusage>() };
    unsafe { libc::getrusage(libc::RUSAGE_SELF, &mut usage) };
    peak_memory(&usage)
}

pub(super) fn peak_memory(usage: &libc::rusage) -> u64 {
    let unit = if cfg!(target_os = "macos") { 1 } else { 1024 };
    usage.ru_maxrss as u64 * unit
}
