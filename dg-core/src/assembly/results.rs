//! The part of a vector that a patch writes.
//!
//! The first batch to reach a cell overwrites its block, or clears it just before adding. So the block
//! comes into the cache once.

use std::cell::Cell;
use std::ops::Range;

use super::context::{Context, Target};
use super::interleave::Numbers;
use crate::form::Side;
use crate::scalar::simd::{LANES, by_lane};

thread_local! {
    static FLAGS: Cell<Vec<bool>> = Cell::default();
}

pub(super) struct Results<'a> {
    values: &'a Numbers,
    first: usize,
    /// From the first rank on: where each block starts in the whole vector, and whether it holds results.
    starts: &'a [usize],
    is_written: Vec<bool>,
}

impl<'a> Results<'a> {
    pub fn new(starts: &'a [usize], ranks: &Range<usize>, values: &'a mut [f64]) -> Self {
        let (values, mut is_written) = (Cell::from_mut(values).as_slice_of_cells(), FLAGS.take());
        is_written.clear();
        is_written.resize(ranks.len(), false);
        Self { values, first: ranks.start, starts: &starts[ranks.start..], is_written }
    }

    #[inline(always)]
    fn block(&self, cell: usize) -> &'a Numbers {
        &self.values[self.starts[cell] - self.starts[0]..self.starts[cell + 1] - self.starts[0]]
    }

    /// For steps that write the first `extent` numbers of each block once, or with 0 any of them.
    #[inline(always)]
    pub fn target<'b>(&mut self, context: &Context<'b>, side: Side, extent: usize) -> Target<'b>
    where
        'a: 'b,
    {
        let (mut lanes, mut is_new, mut overwrites) = ([context.sink; LANES], [false; LANES], true);
        for (lane, rank) in context.batch.owned(side).into_iter().enumerate() {
            if let Some(cell) = rank.map(|rank| rank - self.first) {
                (lanes[lane], is_new[lane]) =
                    (self.block(cell), !std::mem::replace(&mut self.is_written[cell], true));
                overwrites &= is_new[lane] && lanes[lane].len() == extent;
            }
        }
        if !overwrites && is_new != [false; LANES] {
            (0..LANES).filter(|&lane| is_new[lane]).for_each(|lane| clear(lanes[lane]));
        }
        Target { lanes, heights: by_lane(|_| 0), overwrites }
    }

    pub fn clear_the_rest(self) {
        (0..self.is_written.len())
            .filter(|&cell| !self.is_written[cell])
            .for_each(|cell| clear(self.block(cell)));
        FLAGS.set(self.is_written);
    }
}

fn clear(block: &Numbers) {
    block.iter().for_each(|value| value.set(0.0));
}
