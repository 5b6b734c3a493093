//! Large allocations that fail with an error.
//!
//! Linux grants more memory than it has and ends the process that uses it, so sizes are compared
//! with the limits of the machine beforehand.

use std::fs::read_to_string;
use std::hint::black_box;
use std::path::Path;
use std::sync::{LazyLock, OnceLock};

/// Fewer bytes than this are granted without asking the system.
const SMALL: f64 = 1e7;
const HUGE_PAGE: usize = 2 << 20;

/// What to do when a matrix or its factors do not fit.
pub(super) const ALTERNATIVE: &str = "use an iterative solver: LinearSolver::Multigrid for an elliptic form, \
                                      or LinearSolver::Iterative for any";

/// The least of the physical memory and the limits of the process's control groups. Infinite if unknown.
static MACHINE_BYTES: LazyLock<f64> = LazyLock::new(|| {
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let physical = number_after("/proc/meminfo", "MemTotal:").map_or(f64::INFINITY, |kib| 1024.0 * kib);
    physical.min(group_limit(Path::new("/sys/fs/cgroup"), &groups))
});

/// The least limit on the listed groups and on those above them, in either version of the hierarchy.
pub(super) fn group_limit(root: &Path, groups: &str) -> f64 {
    let mut limit = f64::INFINITY;
    for group in groups.lines().chain(["0::/"]) {
        let (folder, file, path) = match group.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", path] => ("", "memory.max", path),
            [_, kinds, path] if kinds.contains("memory") => ("memory", "memory.limit_in_bytes", path),
            _ => continue,
        };
        let files = Path::new(path.trim_start_matches('/'))
            .ancestors()
            .map(|path| root.join(folder).join(path).join(file));
        limit = files.filter_map(|file| number_after(file, "")).fold(limit, f64::min);
    }
    limit
}

fn number_after(path: impl AsRef<Path>, label: &str) -> Option<f64> {
    read_to_string(path).ok()?.split_once(label)?.1.split_whitespace().next()?.parse().ok()
}

/// The memory that the process may take beyond what it held when this was first consulted.
#[derive(Default)]
pub(super) struct Room(OnceLock<f64>);

impl Room {
    pub fn holds(&self, bytes: f64) -> bool {
        let measure = || {
            let held = |label| number_after("/proc/self/status", label).map_or(0.0, |kib| 1024.0 * kib);
            let addresses = number_after("/proc/self/limits", "Max address space").unwrap_or(f64::INFINITY);
            (*MACHINE_BYTES - held("RssAnon:")).min(addresses - held("VmSize:"))
        };
        bytes < SMALL || bytes <= *self.0.get_or_init(measure)
    }
}

/// The size of this many numbers, for messages.
pub(super) fn gigabytes(numbers: f64) -> String {
    format!("{:.1} GB", 8e-9 * numbers)
}

/// A vector of zeros, if there is room for it. The system supplies its pages when they are written.
pub(super) fn try_zeros(length: usize) -> Option<Vec<f64>> {
    let granted =
        Room::default().holds(8.0 * length as f64) && Vec::<f64>::new().try_reserve_exact(length).is_ok();
    granted.then(|| zeros(length))
}

/// A vector of zeros that takes few page faults, which would otherwise be a quarter of a direct solve.
pub(super) fn zeros(length: usize) -> Vec<f64> {
    if 8 * length < 2 * HUGE_PAGE {
        // A fresh page that is read before it is written faults twice.
        let mut values = black_box(Vec::with_capacity(length));
        values.resize(length, 0.0);
        return values;
    }
    let mut values = vec![0.0; length];
    prefer_huge_pages(&mut values);
    values
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code, reason = "the standard library gives no advice on pages")]
fn prefer_huge_pages(values: &mut [f64]) {
    let skipped = values.as_ptr().align_offset(HUGE_PAGE).min(values.len());
    let aligned = &mut values[skipped..];
    // SAFETY: the range is borrowed, and this advice changes no content. A refusal costs only speed.
    unsafe {
        libc::madvise(
            aligned.as_mut_ptr().cast(),
            size_of_val(aligned) / HUGE_PAGE * HUGE_PAGE,
            libc::MADV_HUGEPAGE,
        )
    };
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages(_: &mut [f64]) {}
