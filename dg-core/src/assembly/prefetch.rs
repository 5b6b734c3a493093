//! Asks the cells of coming batches into the cache, a few lines with each step of the present one.
//!
//! The processor cannot foresee them: a batch reads four short runs, and those of other patches lie far apart.

use std::cell::Cell;

use crate::scalar::simd::{LANES, Pack, prefetch};

const LINE: usize = 64;
const LINES_PER_STEP: usize = 16;

/// How many cells to be ahead by.
const LEAD: usize = 2 * LANES;
/// The same in packs of the geometry.
const GEOMETRY_LEAD: usize = 2048;

/// One vector: where its blocks start, and the address that its entry 0 has or would have.
#[derive(Clone, Copy)]
pub(super) struct Stream<'a> {
    pub starts: &'a [usize],
    pub base: usize,
    /// Whether the cells of other patches are used too.
    pub is_read: bool,
}

#[derive(Default)]
pub(super) struct Prefetch<'a> {
    /// The cells in the order of their first use, and whether each is the patch's own.
    cells: &'a [(u32, bool)],
    streams: &'a [Option<Stream<'a>>],
    /// The next pair of a cell and a stream, and the first that is too far ahead.
    turns: Cell<[usize; 2]>,
    /// The addresses that are left of the present pair.
    addresses: Cell<[usize; 2]>,
    /// Those that are due of the geometry.
    geometry: Cell<[usize; 2]>,
}

impl<'a> Prefetch<'a> {
    /// Small cells are left to the processor, as asking for them would cost more than waiting.
    pub fn new(cells: &'a [(u32, bool)], streams: &'a [Option<Stream<'a>>; 3]) -> Self {
        let is_large = |stream: &Stream| stream.starts[1] * size_of::<f64>() >= LINE * LINES_PER_STEP / 2;
        let cells = if streams.iter().flatten().any(is_large) { cells } else { &[] };
        Self { cells, streams, ..Self::default() }
    }

    /// Notes how many of the cells are in use already, and the geometry from that of the batch on.
    #[inline(always)]
    pub fn aim(&self, used: usize, geometry: &[Pack]) {
        if !self.cells.is_empty() {
            self.turns.set([self.turns.get()[0].max(3 * used), 3 * self.cells.len().min(used + LEAD)]);
            let (due, [next, end]) =
                (geometry[..geometry.len().min(GEOMETRY_LEAD)].as_ptr_range(), self.geometry.get());
            self.geometry.set([next.max(due.start.addr()), end.max(due.end.addr())]);
        }
    }

    #[inline(always)]
    pub fn advance(&self) {
        if !self.cells.is_empty() {
            self.ask();
        }
    }

    #[inline(never)]
    fn ask(&self) {
        ask_for_some(&self.geometry);
        let [turn, limit] = self.turns.get();
        if !ask_for_some(&self.addresses) && turn < limit {
            self.turns.set([turn + 1, limit]);
            let (rank, is_own) = self.cells[turn / 3];
            if let Some(stream) = self.streams[turn % 3].filter(|stream| is_own || stream.is_read) {
                let address =
                    |rank: u32| stream.base.wrapping_add(stream.starts[rank as usize] * size_of::<f64>());
                self.addresses.set([address(rank), address(rank + 1)]);
            }
        }
    }
}

/// Takes the first lines off a range of addresses, if it has any.
#[inline(always)]
fn ask_for_some(addresses: &Cell<[usize; 2]>) -> bool {
    let [next, end] = addresses.get();
    if next < end {
        (0..LINES_PER_STEP).for_each(|line| prefetch(next + LINE * line));
        addresses.set([next + LINE * LINES_PER_STEP, end]);
    }
    next < end
}
