//! The loop over patches and batches.

use std::cell::Cell;
use std::ops::Range;

use rayon::prelude::*;

use super::batch::Patch;
use super::class::Extent;
use super::context::{Context, Port, Target};
use super::plan::Plan;
use super::prefetch::{Prefetch, Stream};
use super::results::Results;
use super::script::{Pass, Script};
use super::step::{Clock, Slot, Step, Store};
use crate::algebra::{BlockMatrix, BlockRows};
use crate::form::Side;
use crate::mesh::CellId;
use crate::parallel::Halo;
use crate::reference::Point;
use crate::scalar::simd::{LANES, Pack, by_lane};
use crate::space::Layout;

thread_local! {
    /// The arena and the stash, which grow to the largest that the thread has met.
    static MEMORY: Cell<(Vec<Pack>, Vec<f64>)> = Cell::default();
}

const SIDES: [Side; 2] = [Side::Plus, Side::Minus];

/// A vector with its layout.
pub(super) type Vector<'a> = (&'a Layout, &'a [f64]);

/// Gets the ranks of a patch and their results, while those are in the cache.
pub(crate) type Finish<'a> = &'a (dyn Fn(Range<usize>, &mut [f64]) + Sync);

fn read((layout, values): Vector) -> Port {
    Port::Read(layout, values)
}

/// Gives each patch its part of a vector, on all threads and without allocating.
fn split(
    patches: &[Patch],
    layout: &Layout,
    vector: &mut [f64],
    visit: &(impl Fn(&Patch, &mut [f64]) + Sync),
) {
    if patches.len() < 2 {
        return patches.iter().for_each(|patch| visit(patch, vector));
    }
    let (left, right) = patches.split_at(patches.len() / 2);
    let (low, high) =
        vector.split_at_mut(layout.starts[right[0].ranks.start] - layout.starts[left[0].ranks.start]);
    rayon::join(|| split(left, layout, low, visit), || split(right, layout, high, visit));
}

impl Plan {
    #[inline]
    fn for_each_batch(
        &self,
        patch: &Patch,
        clock: Clock,
        ahead: &Prefetch,
        mut visit: impl FnMut(&Script, &Context),
    ) {
        let (mut arena, mut stash) = MEMORY.take();
        arena.resize(arena.len().max(self.arena_len), Pack::default());
        stash.resize(stash.len().max(patch.stash_blocks * self.stash_len + self.sink_len), 0.0);
        let (packs, mut last) = (Cell::from_mut(&mut arena[..]).as_slice_of_cells(), None);
        let (blocks, sink) =
            Cell::from_mut(&mut stash[..]).as_slice_of_cells().split_at(patch.stash_blocks * self.stash_len);
        for batch in &patch.batches {
            let (script, geometry) = (&self.scripts[batch.script], &patch.geometry[batch.geometry..]);
            script.tabulations.iter().for_each(|table| table.fill(packs, geometry, script.count));
            let context = Context {
                arena: packs,
                batch,
                geometry,
                count: script.count,
                clock,
                is_repeat: last.replace((batch.script, batch.geometry))
                    == Some((batch.script, batch.geometry)),
                stash: blocks,
                sink,
                stash_len: self.stash_len,
                ahead,
            };
            visit(script, &context);
        }
        MEMORY.set((arena, stash));
    }

    /// Overwrites `result` with the sum of one pass over all batches.
    ///
    /// The patches that other processes wait for go first, and their results travel while the rest are computed.
    pub fn apply<'a>(
        &self,
        pass: fn(&Script) -> &Pass,
        clock: Clock,
        state: Vector<'a>,
        direction: Vector<'a>,
        (layout, result): (&Layout, &mut [f64]),
        finish: Finish,
    ) {
        let source = |(layout, values): Vector<'a>, steps: fn(&Pass) -> &[Step]| {
            let mut all = self.scripts.iter().flat_map(|script| steps(pass(script)));
            let stream = Stream { starts: &layout.starts, base: values.as_ptr().addr(), is_read: true };
            all.any(|step| matches!(step, Step::Gather(Slot { store: Store::Vector, .. }, None)))
                .then_some(stream)
        };
        let sources = [source(state, |pass| &pass.state), source(direction, |pass| &pass.direction)];
        let visit = |patch: &Patch, result: &mut [f64]| {
            let base = result.as_ptr().wrapping_sub(layout.starts[patch.ranks.start]).addr();
            let streams =
                [sources[0], sources[1], Some(Stream { starts: &layout.starts, base, is_read: false })];
            let mut results = Results::new(&layout.starts, &patch.ranks, result);
            self.for_each_batch(patch, clock, &Prefetch::new(&patch.visited, &streams), |script, context| {
                let pass = pass(script);
                context.ahead.aim(context.batch.visits, context.geometry);
                context.run(&pass.state, &read(state));
                if !pass.direction.is_empty() {
                    context.run(&pass.direction, &read(direction));
                }
                for side in SIDES {
                    let steps = &pass.results[side as usize];
                    if !steps.is_empty() && context.batch.writes[side as usize] != [false; LANES] {
                        let target =
                            pass.extents[side as usize].map(|extent| results.target(context, side, extent));
                        context.run(steps, &target.map_or(read(state), Port::Write));
                    }
                }
            });
            results.clear_the_rest();
            finish(patch.ranks.clone(), result);
        };
        let (owned, unshared) = (layout.starts[layout.mesh.owned_cells().len()], Halo::default());
        let compute = |are_sent: bool, result: &mut [f64]| {
            split(&self.patches, layout, &mut result[..owned], &|patch, result| {
                if patch.is_sent == are_sent {
                    visit(patch, result);
                }
            });
        };
        result[owned..].fill(0.0);
        if self.patches.iter().any(|patch| patch.is_sent) {
            compute(true, result);
        }
        let halo = if layout.prolongation.is_none() { &layout.halo } else { &unshared };
        halo.update_during(result, |result| compute(false, result));
    }

    /// The block columns of each block row of the Jacobian. The diagonal is always there.
    pub fn pattern(&self) -> impl Iterator<Item = Vec<usize>> {
        let owned = self.patches.iter().flat_map(|patch| {
            let mut rows: Vec<_> = patch.ranks.clone().map(|rank| vec![rank]).collect();
            for batch in &patch.batches {
                for (columns, side) in self.scripts[batch.script]
                    .columns
                    .iter()
                    .flat_map(|columns| SIDES.map(|side| (columns, side)))
                {
                    let pairs = batch.owned(side).into_iter().zip(batch.ranks[columns.side as usize]);
                    for (row, column) in pairs.filter(|_| columns.reaches(side)) {
                        if let Some(row) = row {
                            rows[row - patch.ranks.start].push(column as usize);
                        }
                    }
                }
            }
            rows
        });
        owned.chain(
            (self.patches.last().map_or(0, |last| last.ranks.end)..self.cells).map(|ghost| vec![ghost]),
        )
    }

    /// Overwrites the blocks that a matrix stores. `None` if it lacks one of this plan's pattern.
    pub fn assemble(
        &self,
        clock: Clock,
        state: Vector,
        test: &Layout,
        matrix: &mut BlockMatrix,
    ) -> Option<()> {
        let bounds: Vec<usize> =
            std::iter::once(0).chain(self.patches.iter().map(|patch| patch.ranks.end)).collect();
        let outcomes =
            matrix.split_rows(&bounds).into_par_iter().zip(&self.patches).map(|(mut rows, patch)| {
                let (mut outcome, mut cleared) = (Some(()), 0);
                self.for_each_batch(patch, clock, &Prefetch::default(), |script, context| {
                    if !script.columns.is_empty() {
                        let end = rows.start(context.batch.reach + 1).max(cleared);
                        rows.values[std::mem::replace(&mut cleared, end)..end].fill(0.0);
                        context.run(&script.transposed.state, &read(state));
                        outcome = outcome.and(add_blocks(script, context, test, &mut rows));
                    }
                });
                rows.values[cleared..].fill(0.0);
                outcome
            });
        outcomes.reduce(|| Some(()), Option::and)
    }

    /// The first point at which a kernel gives something that is not finite: the test function,
    /// the value, the cell and the reference point.
    pub fn find_non_finite(&self, clock: Clock, state: Vector) -> Option<(usize, f64, CellId, Point)> {
        self.patches.par_iter().find_map_first(|patch| {
            let mut found = None;
            self.for_each_batch(patch, clock, &Prefetch::default(), |script, context| {
                context.run(&script.residual.state, &read(state));
                for &(row, part) in &script.outputs {
                    let values = context.arena[row..][..script.count].iter().flat_map(|pack| pack.get().0);
                    if let (None, Some((index, value))) =
                        (&found, values.enumerate().find(|(_, value)| !value.is_finite()))
                    {
                        let cell =
                            state.0.mesh.spatial_order()[context.batch.ranks[0][index % LANES] as usize];
                        let (site, has_points) = (script.sites[0], script.class.extent == Extent::Reference);
                        let point =
                            if has_points { site.points()[index / LANES] } else { site.shape.centre() };
                        found = Some((part, value, cell, point));
                    }
                }
            });
            found
        })
    }
}

/// `None` if the matrix lacks a block.
fn add_blocks(script: &Script, context: &Context, test: &Layout, rows: &mut BlockRows) -> Option<()> {
    let mut outcome = Some(());
    for columns in &script.columns {
        // For each side and lane: where the block starts, and the length of its columns.
        let mut blocks = [[None; LANES]; 2];
        for side in SIDES.into_iter().filter(|&side| columns.reaches(side)) {
            for (lane, row) in context.batch.owned(side).into_iter().enumerate() {
                let (Some(row), column) = (row, context.batch.ranks[columns.side as usize][lane]) else {
                    continue;
                };
                let start = rows.offset(row, column as usize);
                blocks[side as usize][lane] =
                    start.map(|start| (start, test.starts[row + 1] - test.starts[row]));
                outcome = outcome.and(start.map(drop));
            }
        }
        let values = Cell::from_mut(&mut *rows.values).as_slice_of_cells();
        for function in 0..columns.functions {
            context.run(&columns.basis, &Port::Column(function));
            for column in &columns.components {
                for (steps, blocks) in
                    column.results.iter().zip(blocks).filter(|pair| pair.1 != [None; LANES])
                {
                    let faces = context.batch.faces[columns.side as usize];
                    let lanes = by_lane(|lane| {
                        blocks[lane].map_or(context.sink, |(start, height)| {
                            &values[start + (column.offset.at(faces[lane]) + function) * height..]
                        })
                    });
                    let heights = by_lane(|lane| blocks[lane].map_or(0, |block| block.1));
                    context.run(steps, &Port::Write(Target { lanes, heights, overwrites: false }));
                }
            }
        }
    }
    outcome
}
