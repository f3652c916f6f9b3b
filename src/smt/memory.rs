//! How much memory the machine allows, and how much this process and its solvers use. Without
//! `/proc`, nothing seems to be in use.

use std::fs;
use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use super::process::live_processes;

pub const BYTES_PER_MEGABYTE: u64 = 1_000_000;
/// The rest of the machine's memory is left to everything else that runs on it.
const DEFAULT_PERCENT: u64 = 75;
/// Reading `/proc` takes time for each process, so a sample is used for some times as long as it
/// took, within these limits. The upper one is for a sample whose thread had to wait for a core.
const PAUSE_PER_COST: u32 = 20;
const SHORTEST_PAUSE: Duration = Duration::from_millis(5);
const LONGEST_PAUSE: Duration = Duration::from_millis(50);

/// A share of the machine's memory, or of the control group's where that is less.
pub fn default_limit() -> Option<u64> {
    let machine = kilobytes("/proc/meminfo", "MemTotal:").map(|total| total * 1024);
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let least =
        machine.into_iter().chain(group_limits(&groups, Path::new("/sys/fs/cgroup"))).min()?;
    Some(least / 100 * DEFAULT_PERCENT)
}

/// The limits of our control groups and of those above them, in version 2 and in version 1.
fn group_limits(groups: &str, root: &Path) -> Vec<u64> {
    let mut limits = Vec::new();
    for line in groups.lines() {
        let (folder, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("", "memory.max", group),
            [_, "memory", group] => ("memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let text = fs::read_to_string(root.join(folder).join(group).join(file));
            limits.extend(text.ok().and_then(|text| text.trim().parse::<u64>().ok()));
        }
    }
    limits
}

fn kilobytes(file: &str, key: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok())
}

/// A figure of `/proc/PID/status`, such as `VmRSS:`, summed over a process and its descendants.
pub fn tree_bytes(pid: &str, key: &str) -> u64 {
    let threads = fs::read_dir(format!("/proc/{pid}/task")).into_iter().flatten().flatten();
    let children =
        threads.filter_map(|thread| fs::read_to_string(thread.path().join("children")).ok());
    let below =
        |list: String| list.split_whitespace().map(|child| tree_bytes(child, key)).sum::<u64>();
    1024 * kilobytes(&format!("/proc/{pid}/status"), key).unwrap_or(0)
        + children.map(below).sum::<u64>()
}

/// The resident memory of this process and of its solvers, as it was a moment ago.
pub fn used() -> u64 {
    static STARTED: LazyLock<Instant> = LazyLock::new(Instant::now);
    static NEXT_SAMPLE: AtomicU64 = AtomicU64::new(0);
    static USED: AtomicU64 = AtomicU64::new(0);
    let now = STARTED.elapsed();
    let pause =
        |time: Duration| NEXT_SAMPLE.store((now + time).as_micros() as u64, Ordering::Relaxed);
    if now.as_micros() as u64 >= NEXT_SAMPLE.load(Ordering::Relaxed) {
        pause(SHORTEST_PAUSE);
        let own = 1024 * kilobytes("/proc/self/status", "VmRSS:").unwrap_or(0);
        let solvers: u64 =
            live_processes().iter().map(|pid| tree_bytes(&pid.to_string(), "VmRSS:")).sum();
        USED.store(own + solvers, Ordering::Relaxed);
        pause(((STARTED.elapsed() - now) * PAUSE_PER_COST).clamp(SHORTEST_PAUSE, LONGEST_PAUSE));
    }
    USED.load(Ordering::Relaxed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limits_of_a_control_group_and_its_parents_are_found() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("a/b/memory.max", "max\n"),
            ("a/memory.max", "300\n"),
            ("memory/c/memory.limit_in_bytes", "200"),
        ] {
            let path = root.path().join(file);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, limit).unwrap();
        }
        assert_eq!(group_limits("0::/a/b\n3:cpu:/a\n4:memory:/c\n", root.path()), [300, 200]);
    }
}
