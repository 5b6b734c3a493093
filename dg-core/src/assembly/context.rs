//! What each step does to a batch.

use super::batch::Batch;
use super::interleave::{Numbers, gather, scatter};
use super::prefetch::Prefetch;
use super::rows;
use super::step::{Clock, Places, Slot, Step, Store};
use crate::form::{Closure, Frame, Run};
use crate::scalar::simd::{LANES, Pack, Packs, Register, by_lane, lanes_of, vectorized};
use crate::space::{Field, Layout};

/// One batch at work.
pub(super) struct Context<'a> {
    pub arena: &'a Packs,
    pub batch: &'a Batch,
    pub geometry: &'a [Pack],
    /// The number of points.
    pub count: usize,
    pub clock: Clock,
    /// Whether the last batch had the same script and geometry.
    pub is_repeat: bool,
    pub stash: &'a Numbers,
    /// Takes the results of the lanes that are spare, or another patch's.
    pub sink: &'a Numbers,
    /// The numbers in the stash for one cell.
    pub stash_len: usize,
    pub ahead: &'a Prefetch<'a>,
}

/// The vector that a pass reads, or the place that it adds to.
pub(super) enum Port<'a> {
    Read(&'a Layout, &'a [f64]),
    Write(Target<'a>),
    Column(usize),
}

/// Where the results of each lane go.
pub(super) struct Target<'a> {
    /// From the start of its block on.
    pub lanes: [&'a Numbers; LANES],
    /// The length of the block's columns, in a matrix.
    pub heights: [usize; LANES],
    /// Whether the blocks hold nothing yet, and get all their numbers.
    pub overwrites: bool,
}

impl Context<'_> {
    #[inline]
    pub fn run(&self, steps: &[Step], port: &Port) {
        for step in steps {
            self.ahead.advance();
            match *step {
                Step::Contract { ref matrices, transposed, extents, scale, from, to, add } => {
                    let (from, to) = (&self.arena[from..], &self.arena[to..]);
                    matrices[usize::from(transposed)].apply(extents, self.factor(scale), from, to, add);
                }
                Step::Gather(ref slot, _) if slot.store == Store::Stash => vectorized!(R => {
                    gather::<R, _>(self.in_stash(slot), self.factor(slot.scale), self.packs(slot))
                }),
                Step::Gather(ref slot, ref field) => {
                    vectorized!(R => self.gather::<R>(slot, field.as_deref(), port))
                }
                Step::Scatter { ref slot, add } if slot.store == Store::Stash => {
                    vectorized!(R => self.keep::<R>(slot, add))
                }
                Step::Scatter { ref slot, .. } => vectorized!(R => self.deliver::<R>(slot, port)),
                Step::Once(_) if self.is_repeat => {}
                Step::Clear(_) if self.batch.overwrites => {}
                Step::Kernel(run, ref places) => self.call_kernel(run, places),
                Step::Renumber { .. } if self.batch.orientations == <[_; LANES]>::default() => {}
                _ => self.take(step, port),
            }
        }
    }

    /// The rarer steps. Out of line, or the loop above would prepare for every kind of step before its first.
    #[inline(never)]
    fn take(&self, step: &Step, port: &Port) {
        let (arena, count) = (self.arena, self.count);
        let packs = |at: usize, len: usize| &arena[at..][..len];
        match *step {
            Step::Once(ref steps) => steps.iter().for_each(|step| self.take(step, port)),
            Step::Spread(ref spreads) => rows::spread(spreads, self.geometry, arena),
            Step::Clear(ref range) => self.batch.blocks[0].iter().for_each(|&block| {
                self.stash[block as usize * self.stash_len..][range.clone()]
                    .iter()
                    .for_each(|sum| sum.set(0.0))
            }),
            Step::AddColumns { ref slot, columns } => {
                vectorized!(R => self.add_columns::<R>(slot, columns, port))
            }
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
                starts.iter().for_each(|&at| rows::renumber(packs(at, len), numbers, packs(spare, len)));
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
            Step::Contract { .. } | Step::Gather(..) | Step::Scatter { .. } | Step::Kernel(..) => {
                unreachable!("`run` takes the common steps")
            }
        }
    }

    #[inline(always)]
    fn factor(&self, place: Option<usize>) -> &Pack {
        place.map_or(&Pack([1.0; LANES]), |at| &self.geometry[at])
    }

    #[inline(always)]
    fn packs(&self, slot: &Slot) -> &Packs {
        &self.arena[slot.at..][..slot.len]
    }

    #[inline(always)]
    fn in_stash(&self, slot: &Slot) -> [&Numbers; LANES] {
        let (blocks, from) = (&self.batch.blocks[slot.side as usize], &self.stash[slot.offset.fixed..]);
        by_lane(|lane| &from[blocks[lane] as usize * self.stash_len..])
    }

    #[inline(always)]
    fn in_block(&self, slot: &Slot, lane: usize) -> usize {
        slot.offset.at(self.batch.faces[slot.side as usize][lane])
    }

    #[inline(always)]
    fn gather<R: Register>(&self, slot: &Slot, field: Option<&Field>, port: &Port) {
        let (layout, values) = match (field, port) {
            (Some(field), _) => (&*field.layout, &field.values[..]),
            (_, &Port::Read(layout, values)) => (layout, values),
            _ => unreachable!("each pass has its port"),
        };
        let ranks = &self.batch.ranks[slot.side as usize];
        let lanes =
            by_lane(|lane| &values[layout.starts[ranks[lane] as usize] + self.in_block(slot, lane)..]);
        gather::<R, _>(lanes, self.factor(slot.scale), self.packs(slot));
    }

    /// Writes to the stash. A spare lane may overwrite what the first has written, but must not add to it.
    #[inline(always)]
    fn keep<R: Register>(&self, slot: &Slot, add: bool) {
        let (from, factor, lanes) = (self.packs(slot), self.factor(slot.scale), self.in_stash(slot));
        if add && !self.batch.overwrites {
            let writes = self.batch.writes[slot.side as usize];
            scatter::<R, true>(
                from,
                factor,
                by_lane(|lane| if writes[lane] { lanes[lane] } else { self.sink }),
            );
        } else {
            scatter::<R, false>(from, factor, lanes);
        }
    }

    #[inline(always)]
    fn in_target<'a>(&self, slot: &Slot, port: &'a Port) -> (&'a Target<'a>, [&'a Numbers; LANES]) {
        let Port::Write(target) = port else { unreachable!("each pass has its port") };
        (target, by_lane(|lane| &target.lanes[lane][self.in_block(slot, lane)..]))
    }

    #[inline(always)]
    fn deliver<R: Register>(&self, slot: &Slot, port: &Port) {
        let (from, factor, (target, lanes)) =
            (self.packs(slot), self.factor(slot.scale), self.in_target(slot, port));
        if target.overwrites {
            scatter::<R, false>(from, factor, lanes);
        } else {
            scatter::<R, true>(from, factor, lanes);
        }
    }

    #[inline(always)]
    fn add_columns<R: Register>(&self, slot: &Slot, columns: usize, port: &Port) {
        let (Target { heights, .. }, lanes) = self.in_target(slot, port);
        // Whole columns follow one another. The sink has the height 0.
        let are_whole = heights.iter().all(|&height| height == 0 || height == slot.len);
        let len = if are_whole { columns * slot.len } else { slot.len };
        for (index, run) in self.arena[slot.at..][..columns * slot.len].chunks_exact(len).enumerate() {
            scatter::<R, true>(run, self.factor(None), by_lane(|lane| &lanes[lane][index * heights[lane]..]));
        }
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
