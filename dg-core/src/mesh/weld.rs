//! One number for points that coincide.

use rustc_hash::FxHashMap;

use super::bounds;
use crate::reference::Point;

/// Numbers points as they come. One that is within reach of an earlier one gets that one's number.
///
/// The points are kept in the boxes of a lattice, so the work is linear.
pub(crate) struct Weld {
    pub points: Vec<Point>,
    /// 10⁻¹⁰ of the extent of all points, and what rounding them can account for.
    pub reach: f64,
    origin: Point,
    /// The last point in each box, and for each point the one before it in its box.
    last: FxHashMap<[i64; 3], usize>,
    before: Vec<Option<usize>>,
}

impl Weld {
    /// For points in the bounding box of these.
    pub fn within(points: impl Iterator<Item = Point>) -> Self {
        Self::reaching(1e-10, points)
    }

    /// The same with another fraction of their extent as the reach.
    pub fn reaching(fraction: f64, points: impl Iterator<Item = Point>) -> Self {
        let [low, high] = bounds(points);
        let round_off = 8.0 * f64::EPSILON * low.coords.amax().max(high.coords.amax());
        let reach = (fraction * (high - low).amax() + round_off).max(f64::MIN_POSITIVE);
        Self { points: Vec::new(), reach, origin: low, last: FxHashMap::default(), before: Vec::new() }
    }

    /// The lowest number within reach, so that all copies of a point agree whenever they come.
    pub fn number(&mut self, point: Point) -> usize {
        let [low, own, high] = [-1.0, 0.0, 1.0].map(|side| {
            <[f64; 3]>::from(point - self.origin).map(|x| ((x / self.reach + side) / 8.0).round() as i64)
        });
        let span = |axis: usize| low[axis]..=high[axis].min(low[axis].saturating_add(1));
        let boxes = span(0).flat_map(|i| span(1).flat_map(move |j| span(2).map(move |k| [i, j, k])));
        let inside = |index| std::iter::successors(self.last.get(&index).copied(), |&at| self.before[at]);
        let near = boxes.flat_map(inside).filter(|&other| (self.points[other] - point).amax() <= self.reach);
        near.min().unwrap_or_else(|| {
            self.before.push(self.last.insert(own, self.points.len()));
            self.points.push(point);
            self.points.len() - 1
        })
    }
}

/// A loop without the nodes that repeat the one before.
pub(crate) fn without_repeats(nodes: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut nodes = Vec::from_iter(nodes);
    nodes.dedup();
    if nodes.len() > 1 && nodes.first() == nodes.last() {
        nodes.pop();
    }
    nodes
}

/// Each node of a loop, with the next.
pub(crate) fn edges<T: Copy>(nodes: &[T]) -> impl Iterator<Item = [T; 2]> + Clone {
    (0..nodes.len()).map(|index| [nodes[index], nodes[(index + 1) % nodes.len()]])
}
