//! The steps that take a batch from the unknowns to the results.
//!
//! They work in one arena of packs, at offsets that are fixed at set-up. Each step handles whole
//! rows, so the cost of choosing it is shared by all points and lanes.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use super::batch::Batch;
use super::contraction::{Contraction, Extents};
use super::framed::Product;
use super::prefetch::Prefetch;
use super::rows::{self, Mixing, Spread};
use super::sandwich::Sandwich;
use super::tables::Table;
use crate::form::{Closure, Frame, Run, Side, Sizes};
use crate::scalar::simd::{LANES, Pack, Packs, by_lane, lanes_of};
use crate::space::{Field, Layout, Offset};

/// The places in the arena of what a kernel reads and writes.
#[derive(Clone, Copy)]
pub(super) struct Places {
    pub sizes: Sizes,
    pub uniforms: usize,
    pub position: usize,
    pub normal: usize,
    pub weights: usize,
    pub coefficients: usize,
    pub states: usize,
    pub tangents: usize,
    pub outputs: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Store {
    Vector,
    Stash,
}

/// Some numbers of the cells on one side, and their packs.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub side: Side,
    pub store: Store,
    /// Within the cell's block of the store.
    pub offset: Offset,
    pub len: usize,
    pub at: usize,
    /// The place in the geometry of a factor.
    pub scale: Option<usize>,
}

#[derive(Clone)]
pub(super) enum Step {
    /// Reads from a coefficient's field, or else from the vector of this pass.
    Gather(Slot, Option<Arc<Field>>),
    Scatter {
        slot: Slot,
        add: bool,
    },
    Clear(Slot),
    /// Adds to so many columns of a block of the matrix. The slot is that of the first, and the others follow it.
    AddColumns {
        slot: Slot,
        columns: usize,
    },
    /// The basis function whose column of the Jacobian is being formed, at the points.
    Column {
        table: Arc<Table>,
        scale: Option<usize>,
        to: usize,
    },
    /// The same from a table in the arena.
    Pick {
        table: usize,
        to: usize,
    },
    Product(Product),
    Sandwich(Sandwich),
    /// `matrices` holds the matrix and its transpose.
    Contract {
        matrices: Arc<[Contraction; 2]>,
        transposed: bool,
        extents: Extents,
        scale: Option<usize>,
        from: usize,
        to: usize,
        add: bool,
    },
    /// Moves single packs: `[from, to]`.
    Move(Vec<[usize; 2]>),
    Mix(Mixing),
    /// From the points of the minus side to those of the face, by orientation, or back.
    Renumber {
        numbers: Arc<Vec<[Vec<usize>; 2]>>,
        starts: Vec<usize>,
        len: usize,
        spare: usize,
        inverse: bool,
    },
    Copy {
        from: usize,
        to: usize,
        len: usize,
        add: bool,
    },
    Fill {
        value: f64,
        to: usize,
        len: usize,
    },
    Time {
        to: usize,
    },
    /// Multiplies a row by the factor of the clock.
    Scale {
        at: usize,
    },
    /// Copies from the geometry of the batch.
    Load {
        from: usize,
        to: usize,
        len: usize,
    },
    Spread(Vec<Spread>),
    Closure {
        function: Arc<Closure>,
        time: Option<f64>,
        position: usize,
        dim: usize,
        to: usize,
        components: usize,
    },
    Kernel(Run, Places),
    /// Sets a row to the sum of the products of pairs of rows.
    Combine {
        terms: Vec<[usize; 2]>,
        to: usize,
    },
}

/// Joins neighbours that are too small to be worth a step each.
pub(super) fn merged(mut steps: Vec<Step>) -> Vec<Step> {
    steps.dedup_by(|next, last| match (next, last) {
        (Step::Spread(next), Step::Spread(last)) => {
            last.append(next);
            true
        }
        (&mut Step::Fill { value, to, len }, Step::Fill { value: same, to: start, len: all })
            if value == *same && to == *start + *all =>
        {
            *all += len;
            true
        }
        _ => false,
    });
    steps
}

/// What changes between the stages of an evolution.
#[derive(Clone, Copy)]
pub(super) struct Clock {
    pub time: f64,
    /// Of the integrals that are scaled.
    pub factor: f64,
}

/// One batch at work.
pub(super) struct Context<'a> {
    pub arena: &'a Packs,
    pub batch: &'a Batch,
    pub geometry: &'a [Pack],
    /// The number of points.
    pub count: usize,
    pub clock: Clock,
    pub stash: RefCell<&'a mut [f64]>,
    /// The numbers in the stash for one cell.
    pub stash_len: usize,
    pub ahead: &'a Prefetch<'a>,
}

/// The vector that a pass reads, or the place that it adds to.
pub(super) enum Port<'a> {
    Read(&'a Layout, &'a [f64]),
    /// With the start of each lane's block, if this patch owns it, and the length of its columns in a matrix.
    Write(&'a mut [f64], [Option<usize>; LANES], [usize; LANES]),
    Column(usize),
}

impl Context<'_> {
    #[inline]
    pub fn run(&self, steps: &[Step], mut port: Port) {
        for step in steps {
            self.ahead.advance();
            match *step {
                Step::Contract { ref matrices, transposed, extents, scale, from, to, add } => {
                    let (from, to) = (&self.arena[from..], &self.arena[to..]);
                    matrices[usize::from(transposed)].apply(extents, self.factor(scale), from, to, add);
                }
                Step::Gather(ref slot, ref field) => self.gather(slot, field.as_deref(), &port),
                Step::Scatter { ref slot, add } => self.scatter(slot, add, &mut port),
                Step::Spread(ref spreads) => rows::spread(spreads, self.geometry, self.arena),
                Step::Kernel(run, ref places) => self.call_kernel(run, places),
                Step::Renumber { .. } if self.batch.orientations == <[_; LANES]>::default() => {}
                _ => self.take(step, &mut port),
            }
        }
    }

    /// The rarer steps. Out of line, or the loop above would prepare for every kind of step before its first.
    #[inline(never)]
    fn take(&self, step: &Step, port: &mut Port) {
        let (arena, count) = (self.arena, self.count);
        let packs = |at: usize, len: usize| &arena[at..][..len];
        match *step {
            Step::Clear(ref slot) => self.write(slot, port, |ranges, target| {
                ranges.into_iter().for_each(|range| target[range].fill(0.0))
            }),
            Step::AddColumns { ref slot, columns } => self.add_columns(slot, columns, port),
            Step::Column { ref table, scale, to } => {
                let Port::Column(column) = *port else { unreachable!("each pass has its port") };
                rows::broadcast(table.function(column), self.factor(scale), packs(to, count));
            }
            Step::Pick { table, to } => {
                let Port::Column(column) = *port else { unreachable!("each pass has its port") };
                rows::copy(packs(table + column * count, count), packs(to, count), false);
            }
            Step::Sandwich(ref sandwich) => sandwich.apply(arena, count),
            Step::Product(ref product) => product.apply(arena, count),
            Step::Move(ref moves) => moves.iter().for_each(|&[from, to]| arena[to].set(arena[from].get())),
            Step::Mix(ref mixing) => mixing.apply(arena, self.geometry, count),
            Step::Renumber { ref numbers, ref starts, len, spare, inverse } => {
                let numbers =
                    by_lane(|lane| &numbers[self.batch.orientations[lane].index()][usize::from(inverse)][..]);
                starts.iter().for_each(|&at| rows::renumber(packs(at, len), numbers, packs(spare, count)));
            }
            Step::Copy { from, to, len, add } => rows::copy(packs(from, len), packs(to, len), add),
            Step::Fill { value, to, len } => rows::fill(packs(to, len), value),
            Step::Time { to } => rows::fill(packs(to, 1), self.clock.time),
            Step::Scale { at } => packs(at, count)
                .iter()
                .for_each(|pack| pack.set(Pack(pack.get().0.map(|weight| weight * self.clock.factor)))),
            Step::Load { from, to, len } => rows::load(&self.geometry[from..][..len], packs(to, len)),
            Step::Closure { ref function, time, position, dim, to, components } => {
                self.call(
                    function.as_ref(),
                    time.unwrap_or(self.clock.time),
                    packs(position, dim * count),
                    packs(to, components * count),
                );
            }
            Step::Combine { ref terms, to } => rows::combine(arena, terms, packs(to, count)),
            Step::Contract { .. }
            | Step::Gather(..)
            | Step::Scatter { .. }
            | Step::Spread(_)
            | Step::Kernel(..) => {
                unreachable!("`run` takes the common steps")
            }
        }
    }

    #[inline(always)]
    fn factor(&self, place: Option<usize>) -> &Pack {
        place.map_or(&Pack([1.0; LANES]), |at| &self.geometry[at])
    }

    #[inline(always)]
    fn in_stash(&self, slot: &Slot, lane: usize) -> usize {
        let block = self.batch.blocks[slot.side as usize][lane] as usize;
        block * self.stash_len + slot.offset.fixed
    }

    #[inline(always)]
    fn in_block(&self, slot: &Slot, lane: usize) -> usize {
        slot.offset.at(self.batch.faces[slot.side as usize][lane])
    }

    #[inline(never)]
    fn scatter(&self, slot: &Slot, add: bool, port: &mut Port) {
        let (from, factor) = (&self.arena[slot.at..][..slot.len], self.factor(slot.scale));
        self.write(
            slot,
            port,
            #[inline(always)]
            |ranges, target| rows::scatter(from, factor, ranges, target, add),
        );
    }

    #[inline(never)]
    fn gather(&self, slot: &Slot, field: Option<&Field>, port: &Port) {
        let (to, factor) = (&self.arena[slot.at..][..slot.len], self.factor(slot.scale));
        let (layout, values) = match (slot.store, field, port) {
            (Store::Stash, ..) => {
                return rows::gather(
                    &self.stash.borrow(),
                    by_lane(|lane| self.in_stash(slot, lane)),
                    factor,
                    to,
                );
            }
            (_, Some(field), _) => (&*field.layout, &field.values[..]),
            (.., &Port::Read(layout, values)) => (layout, values),
            _ => unreachable!("each pass has its port"),
        };
        rows::gather(
            values,
            by_lane(|lane| {
                layout.starts[self.batch.ranks[slot.side as usize][lane] as usize] + self.in_block(slot, lane)
            }),
            factor,
            to,
        );
    }

    /// Passes on the range of a slot in each lane, empty where the lane does not write, and their target.
    #[inline(always)]
    fn write(&self, slot: &Slot, port: &mut Port, write: impl FnOnce([Range<usize>; LANES], &mut [f64])) {
        let own = if let Port::Write(_, starts, _) = port {
            *starts
        } else {
            by_lane(|lane| (lane < self.batch.filled).then_some(0))
        };
        let range = |start: Option<usize>| start.map_or(0..0, |start| start..start + slot.len);
        match (slot.store, port) {
            (Store::Stash, _) => {
                write(
                    by_lane(|lane| range(own[lane].map(|_| self.in_stash(slot, lane)))),
                    &mut self.stash.borrow_mut(),
                );
            }
            (_, Port::Write(target, ..)) => {
                write(by_lane(|lane| range(own[lane].map(|start| start + self.in_block(slot, lane)))), target)
            }
            _ => unreachable!("each pass has its port"),
        }
    }

    fn add_columns(&self, slot: &Slot, columns: usize, port: &mut Port) {
        let Port::Write(target, starts, heights) = port else { unreachable!("each pass has its port") };
        // Whole columns follow one another.
        let are_whole = (0..LANES).all(|lane| starts[lane].is_none() || heights[lane] == slot.len);
        let (runs, len) = if are_whole { (1, columns * slot.len) } else { (columns, slot.len) };
        let firsts = by_lane(|lane| starts[lane].map(|start| start + self.in_block(slot, lane)));
        rows::add_runs(&self.arena[slot.at..][..runs * len], len, firsts, *heights, target);
    }

    /// A closure that changes the shape of its value gives NaN.
    #[inline(never)]
    fn call(&self, function: &Closure, time: f64, position: &Packs, to: &Packs) {
        let (position, to, stride) = (lanes_of(position), lanes_of(to), self.count * LANES);
        for entry in 0..stride {
            let x = [0, 1, 2].map(|axis| position.get(axis * stride + entry).map_or(0.0, |x| x.get()));
            let mut next = entry;
            function(x.into(), time, &mut |value| {
                value.for_each(&mut |component| {
                    to.get(next).inspect(|to| to.set(component));
                    next += stride;
                });
            });
            if next != entry + to.len() {
                to[entry..].iter().step_by(stride).for_each(|to| to.set(f64::NAN));
            }
        }
    }

    #[inline(never)]
    fn call_kernel(&self, run: Run, places: &Places) {
        let from = |at: usize| &self.arena[at..];
        run(&Frame {
            sizes: places.sizes,
            count: self.count,
            uniforms: from(places.uniforms),
            position: from(places.position),
            normal: from(places.normal),
            weights: from(places.weights),
            coefficients: from(places.coefficients),
            states: from(places.states),
            tangents: from(places.tangents),
            outputs: from(places.outputs),
        });
    }
}
