//! How much memory a run may use.
//!
//! `sysinfo` reads a process's own control group only in releases that need a newer Rust than sgne does.

use std::fs::read_to_string;
use std::path::Path;

/// The least of what Linux says is available and what the process's control groups allow.
pub(super) fn available() -> Option<u64> {
    available_under(Path::new("/"))
}

fn available_under(root: &Path) -> Option<u64> {
    let free = read_to_string(root.join("proc/meminfo")).ok().and_then(|text| {
        let kilobytes: u64 = text.split_once("MemAvailable:")?.1.split_whitespace().next()?.parse().ok()?;
        Some(1024 * kilobytes)
    });
    let memberships = read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    let groups = memberships.lines().filter_map(|line| match line.split_once(':')?.1.split_once(':')? {
        ("", group) => Some(("sys/fs/cgroup", group, "memory.max")),
        (controllers, group) if controllers.split(',').any(|controller| controller == "memory") => {
            Some(("sys/fs/cgroup/memory", group, "memory.limit_in_bytes"))
        }
        _ => None,
    });
    // The limit of every group above holds too. A container may see its own group as the topmost.
    let files = groups.flat_map(|(mount, group, file)| {
        Path::new(group.trim_start_matches('/')).ancestors().map(move |group| root.join(mount).join(group).join(file))
    });
    files.filter_map(|file| read_to_string(file).ok()?.trim().parse().ok()).chain(free).min()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_own_group_and_those_above_it_count() {
        let root = tempfile::tempdir().unwrap();
        let after = |file: &str, text: &str| {
            std::fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(file), text).unwrap();
            super::available_under(root.path())
        };
        assert_eq!(after("proc/self/cgroup", "4:cpu,memory:/old\n0::/jobs/ours\n"), None);
        assert_eq!(after("proc/meminfo", "MemTotal: 99 kB\nMemAvailable:   9 kB\n"), Some(9216));
        assert_eq!(after("sys/fs/cgroup/jobs/theirs/memory.max", "10\n"), Some(9216));
        assert_eq!(after("sys/fs/cgroup/jobs/ours/memory.max", "max\n"), Some(9216));
        assert_eq!(after("sys/fs/cgroup/jobs/memory.max", "8000\n"), Some(8000));
        assert_eq!(after("sys/fs/cgroup/jobs/ours/memory.max", "7000\n"), Some(7000));
        assert_eq!(after("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "6000\n"), Some(6000));
    }
}
