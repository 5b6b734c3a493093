//! Parallel loops over the blocks of a vector.

use std::ops::Range;

/// The multiplications below which a task is not worth sharing between threads.
pub(super) const GRAIN: usize = 1 << 15;

/// Calls `action(i, part)` for every part `starts[i]..starts[i + 1]` of `y`, without allocating.
/// All the calls together take about `work` multiplications.
pub(crate) fn for_each_part(
    starts: &[usize],
    y: &mut [f64],
    work: usize,
    action: &(dyn Fn(usize, &mut [f64]) + Sync),
) {
    fn bisect(
        starts: &[usize],
        Range { start, end }: Range<usize>,
        y: &mut [f64],
        work: usize,
        action: &(dyn Fn(usize, &mut [f64]) + Sync),
    ) {
        let local = |i: usize| starts[i] - starts[start];
        if work < GRAIN || end - start < 2 {
            return (start..end).for_each(|i| action(i, &mut y[local(i)..local(i + 1)]));
        }
        let middle = start.midpoint(end);
        let (left, right) = y.split_at_mut(local(middle));
        rayon::join(
            || bisect(starts, start..middle, left, work / 2, action),
            || bisect(starts, middle..end, right, work / 2, action),
        );
    }
    bisect(starts, 0..starts.len() - 1, y, work, action);
}
