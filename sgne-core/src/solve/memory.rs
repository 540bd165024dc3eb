//! How much memory a run may use.

use std::fs::read_to_string;

/// The least of what Linux says is available and what the process's control group allows.
pub(super) fn available() -> Option<u64> {
    let free = read_to_string("/proc/meminfo").ok().and_then(|text| {
        let kilobytes: u64 = text.split_once("MemAvailable:")?.1.split_whitespace().next()?.parse().ok()?;
        Some(1024 * kilobytes)
    });
    let limits = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    limits.into_iter().filter_map(|path| read_to_string(path).ok()?.trim().parse().ok()).chain(free).min()
}
