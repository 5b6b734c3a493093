//! The steps that take a batch from the unknowns to the results.
//!
//! They work in one arena of packs, at offsets that are fixed at set-up. Each step handles whole
//! rows, so the cost of choosing it is shared by all points and lanes.

use std::sync::Arc;

use super::batch::Batch;
use super::contraction::Contraction;
use super::rows::{self, Mixing};
use super::tables::Table;
use crate::form::{Closure, Frame, Run, Side, Sizes};
use crate::scalar::simd::{LANES, Pack, Packs, lanes_of};
use crate::space::{Field, Layout};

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

/// Some unknowns of the cells on one side, and their packs.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub side: Side,
    /// Within the block of a cell.
    pub offset: usize,
    pub len: usize,
    pub at: usize,
}

#[derive(Clone)]
pub(super) enum Step {
    /// Reads from a coefficient's field, or else from the vector of this pass.
    Gather(Slot, Option<Arc<Field>>),
    Scatter(Slot),
    /// The basis function whose column of the Jacobian is being formed, at the points.
    Column {
        table: Arc<Table>,
        to: usize,
    },
    /// `matrices` holds the matrix and its transpose.
    Contract {
        matrices: Arc<[Contraction; 2]>,
        transposed: bool,
        extents: [usize; 2],
        from: usize,
        to: usize,
        add: bool,
    },
    /// Moves single packs: `[from, to]`.
    Move(Vec<[usize; 2]>),
    Mix(Mixing),
    /// From the points of the minus side to those of the face, by orientation, or back.
    Renumber {
        numbers: Arc<Vec<Vec<usize>>>,
        at: usize,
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
    /// Copies from the geometry of the batch.
    Load {
        from: usize,
        to: usize,
        len: usize,
    },
    /// Multiplies a pack of the geometry by a number for each point.
    Spread {
        from: usize,
        numbers: Vec<f64>,
        to: usize,
        add: bool,
    },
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

/// One batch at work.
pub(super) struct Context<'a> {
    pub arena: &'a Packs,
    pub batch: &'a Batch,
    pub geometry: &'a [Pack],
    /// The number of points.
    pub count: usize,
    pub time: f64,
}

/// The vector that a pass reads, or the place that it adds to.
pub(super) enum Port<'a> {
    Read(&'a Layout, &'a [f64]),
    /// With the start of each lane's block, if this patch owns it.
    Write(&'a mut [f64], [Option<usize>; LANES]),
    Column(usize),
}

impl Context<'_> {
    pub fn run(&self, steps: &[Step], mut port: Port) {
        let (arena, count) = (self.arena, self.count);
        let packs = |at: usize, len: usize| &arena[at..][..len];
        for step in steps {
            match (step, &mut port) {
                (Step::Gather(slot, Some(field)), _) => self.gather(slot, &field.layout, &field.values),
                (Step::Gather(slot, None), Port::Read(layout, values)) => self.gather(slot, layout, values),
                (&Step::Scatter(Slot { offset, len, at, .. }), Port::Write(target, starts)) => {
                    let range = |start: Option<usize>| {
                        start.map_or(0..0, |start| start + offset..start + offset + len)
                    };
                    rows::scatter(packs(at, len), starts.map(range), target);
                }
                (Step::Column { table, to }, &mut Port::Column(column)) => {
                    rows::spread(table.function(column), Pack::splat(1.0), packs(*to, count), false);
                }
                (Step::Gather(..) | Step::Scatter(_) | Step::Column { .. }, _) => {
                    unreachable!("each pass has its port")
                }
                (Step::Contract { matrices, transposed, extents, from, to, add }, _) => {
                    matrices[usize::from(*transposed)].apply(*extents, &arena[*from..], &arena[*to..], *add);
                }
                (Step::Move(moves), _) => {
                    moves.iter().for_each(|&[from, to]| arena[to].set(arena[from].get()))
                }
                (Step::Mix(mixing), _) => mixing.apply(arena, self.geometry, count),
                (Step::Renumber { numbers, at, len, spare, inverse }, _) => {
                    if self.batch.orientations != <[_; LANES]>::default() {
                        let numbers =
                            self.batch.orientations.map(|orientation| &numbers[orientation.index()][..]);
                        rows::renumber(packs(*at, *len), numbers, packs(*spare, count), *inverse);
                    }
                }
                (&Step::Copy { from, to, len, add }, _) => rows::copy(packs(from, len), packs(to, len), add),
                (&Step::Fill { value, to, len }, _) => rows::fill(packs(to, len), Pack::splat(value)),
                (&Step::Time { to }, _) => arena[to].set(Pack::splat(self.time)),
                (&Step::Load { from, to, len }, _) => {
                    rows::load(&self.geometry[from..][..len], packs(to, len))
                }
                (Step::Spread { from, numbers, to, add }, _) => {
                    rows::spread(numbers, self.geometry[*from], packs(*to, numbers.len()), *add);
                }
                (&Step::Closure { ref function, time, position, dim, to, components }, _) => {
                    let time = time.unwrap_or(self.time);
                    self.call(
                        function.as_ref(),
                        time,
                        packs(position, dim * count),
                        packs(to, components * count),
                    );
                }
                (Step::Kernel(run, places), _) => run(&self.frame(places)),
                (Step::Combine { terms, to }, _) => rows::combine(arena, terms, packs(*to, count)),
            }
        }
    }

    fn gather(&self, slot: &Slot, layout: &Layout, values: &[f64]) {
        let starts =
            self.batch.ranks[slot.side as usize].map(|rank| layout.starts[rank as usize] + slot.offset);
        rows::gather(values, starts, &self.arena[slot.at..][..slot.len]);
    }

    /// A closure that changes the shape of its value gives NaN.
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

    fn frame(&self, places: &Places) -> Frame<'_> {
        let from = |at: usize| &self.arena[at..];
        Frame {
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
        }
    }
}
