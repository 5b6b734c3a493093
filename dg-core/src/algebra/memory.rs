//! Large allocations that fail with an error.
//!
//! Linux grants more memory than it has and ends the process that uses it, so sizes are also
//! compared with the memory of the machine.

use std::fs::read_to_string;
use std::sync::LazyLock;

/// The bytes of physical memory, or the limit of the container if that is less. Infinite if unknown.
static MACHINE_BYTES: LazyLock<f64> = LazyLock::new(|| {
    let number_after = |path: &str, label: &str| -> Option<f64> {
        read_to_string(path).ok()?.split_once(label)?.1.split_whitespace().next()?.parse().ok()
    };
    let physical = number_after("/proc/meminfo", "MemTotal:").map(|kibibytes| 1024.0 * kibibytes);
    let container = number_after("/sys/fs/cgroup/memory.max", "");
    physical.into_iter().chain(container).fold(f64::INFINITY, f64::min)
});

/// Whether the machine could hold this many numbers.
pub(super) fn fits(numbers: f64) -> bool {
    8.0 * numbers <= *MACHINE_BYTES
}

/// The size of this many numbers, for messages.
pub(super) fn gigabytes(numbers: f64) -> String {
    format!("{:.1} GB", 8e-9 * numbers)
}

/// A vector of zeros, if there is room for it.
pub(super) fn try_zeros(length: usize) -> Option<Vec<f64>> {
    let mut zeros = Vec::new();
    (fits(length as f64) && zeros.try_reserve_exact(length).is_ok()).then(|| {
        zeros.resize(length, 0.0);
        zeros
    })
}
