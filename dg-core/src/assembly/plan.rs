//! Set-up: from the integrals of a form to the batches and scripts that evaluate them.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use rayon::prelude::*;

use super::batch::{Batch, Duty, Patch, lanes, patch_ranks};
use super::builder::Builder;
use super::class::{Class, Cut, Extent, Member, Strain};
use super::geometry::Pool;
use super::schedule::{Servers, assign_blocks};
use super::script::{Author, Script};
use super::selection::Selection;
use super::source::{Inputs, Setting};
use super::stash::Stash;
use super::tables::{Tables, jet_axes};
use crate::Result;
use crate::error::require;
use crate::form::{Analysis, Definition, Domain, Input, Integral, Measure, Row};
use crate::reference::Shape;
use crate::space::{Layout, Mapping};

/// The highest degree of a quadrature rule.
const MAX_RULE_DEGREE: usize = 64;

/// The unknowns in a run of cells whose batches are sorted by their scripts. Like batches then follow one
/// another, and find their tables and their cells in the cache.
const WINDOW: usize = 4096;

pub(super) struct Plan {
    pub scripts: Vec<Script>,
    /// They cover the cells that this process owns.
    pub patches: Vec<Patch>,
    /// The number of cells, with the ghosts.
    pub cells: usize,
    /// The numbers that the stash keeps for one cell.
    pub stash_len: usize,
    pub arena_len: usize,
    /// The most numbers that a lane may write to, from the start of a block.
    pub sink_len: usize,
}

/// What the integrals of a form share while their scripts are written.
struct Planner<'a> {
    trial: &'a Layout,
    test: &'a Layout,
    is_form: bool,
    finer: usize,
    /// The value of `degree`, if it is not that of the space.
    symbol: Option<usize>,
    ranks: Vec<Range<usize>>,
    scripts: Vec<Script>,
    tables: Tables,
    stash: Stash,
    /// By patch: the members of each script.
    members: Vec<Vec<(usize, Vec<Member>)>>,
}

impl Planner<'_> {
    /// 2k + 1 for a form, which a Gauss basis meets without interpolation. A functional gets two more,
    /// so that it does not sample an error at its superconvergent points. On cells that are not affine
    /// the rule also integrates cof J ∇v exactly, and so keeps a uniform flow. An explicit rule counts from the
    /// nominal degree, which is one less for Raviart-Thomas elements. A Piola map adds 2 where it is rational.
    fn rule_degree(&self, measure: &Measure, class: Class, nominal: usize) -> usize {
        if let Some([slope, offset]) = measure.quadrature {
            return usize::try_from(slope * nominal as i32 + offset).unwrap_or(0);
        }
        let (trial, test, Strain { curved_box, curved_simplex, .. }) = (self.trial, self.test, class.strain);
        let families = || trial.parts.iter().chain(&test.parts).map(|part| &part.family);
        let is_raised = class.sides.iter().flatten().any(|station| station.kind.shape.is_box())
            && families().any(|family| family.highest_degree() > trial.degree().max(test.degree()));
        let (degree, extra) = (nominal + usize::from(is_raised), usize::from(!self.is_form));
        let (dim, order) = (test.mesh.dim(), test.mesh.order());
        let on_box = if curved_box { degree + (dim - 1 + extra) * order - 1 } else { 0 };
        let on_simplex = if curved_simplex { degree + (dim - 1 + extra) * (order - 1) } else { 0 };
        let is_rational =
            (curved_box || curved_simplex) && families().any(|family| family.mapping != Mapping::Pullback);
        (2 * degree + 1 + 2 * extra).max(on_box).max(on_simplex) + 2 * usize::from(is_rational)
    }

    /// On affine simplices, a linear form with constant data is a polynomial, whose degree is enough for a rule.
    fn exact_degree(
        &self,
        class: Class,
        nominal: usize,
        inputs: &Inputs,
        analysis: &Analysis,
    ) -> Option<usize> {
        let mut families = self.trial.parts.iter().chain(&self.test.parts).map(|part| &part.family);
        let is_polynomial = self.is_form
            && class.is_affine
            && class.strain == Strain { enrichment: class.strain.enrichment, ..Strain::default() }
            && class
                .sides
                .iter()
                .flatten()
                .all(|side| matches!(side.kind.shape, Shape::Triangle | Shape::Tetrahedron))
            && families.all(|family| !family.has_stencils())
            && analysis.is_affine
            && inputs.are_constant(&analysis.reads);
        let degree = |row: &Row| nominal.saturating_sub(jet_axes(self.test.mesh.dim(), row.jet).len());
        let states = analysis
            .reads
            .iter()
            .filter_map(|input| if let Input::State(row) = input { Some(row) } else { None });
        let sum = analysis.outputs.iter().map(degree).max()? + states.map(degree).max().unwrap_or(0);
        is_polynomial.then_some(sum.max(1))
    }

    fn add(&mut self, integral: &Integral, selection: &Selection, pyramids: bool) -> Result<()> {
        let (trial, test, measure) = (self.trial, self.test, &integral.measure);
        let setting = Setting { mesh: &test.mesh, unknowns: Some(&integral.bindings.unknowns), time: None };
        let outputs = test.parts.iter().map(|part| part.components()).sum();
        let inputs = Inputs::new(&integral.bindings, outputs, None, setting)?;
        let analysis = inputs.analyse(&integral.kernel)?;
        if analysis.outputs.is_empty() {
            return Ok(());
        }
        let cut = Cut { pyramids, one_point: measure.quadrature == Some([0, 0]) && self.finer == 0 };
        if cut.one_point || test.mesh.has_polytopes() {
            test.mesh.prepare_frames();
        }
        let classes: Vec<_> =
            self.ranks.par_iter().map(|ranks| selection.classes(test, ranks, cut)).collect();
        let mut numbers: BTreeMap<Class, usize> =
            classes.iter().flat_map(|patch| patch.keys().map(|&class| (class, 0))).collect();
        let degree = trial.degree().max(if self.is_form { test.degree() } else { inputs.degree() });
        let may_lift = measure.domain == Domain::Cells
            && !self.stash.is_empty()
            && !self.scripts.iter().any(|script| script.lifts);
        for (&class, number) in &mut numbers {
            let degree = if degree == 0 { 0 } else { degree + usize::from(class.strain.enrichment) };
            let rule = self.rule_degree(measure, class, degree);
            require!(
                rule <= MAX_RULE_DEGREE,
                "{} asks for a rule of degree {rule}; the highest is {MAX_RULE_DEGREE}",
                inputs.name
            );
            let exact =
                self.exact_degree(class, degree, &inputs, &analysis).filter(|_| measure.quadrature.is_none());
            let rule = MAX_RULE_DEGREE.min(exact.unwrap_or(rule) + self.finer);
            let mut write = |lifts: bool| {
                let mut builder = Builder::new(
                    class,
                    self.symbol.unwrap_or(degree),
                    rule,
                    &mut self.tables,
                    &mut self.stash,
                );
                (builder.may_stash, builder.lifts) = (measure.is_all_interior(), lifts);
                Author::new(builder, &inputs, trial, test).write(integral, &analysis)
            };
            // An integral over boxes lifts if it has results for all the parts that the stash has them for.
            let is_box = class.extent == Extent::Reference
                && class.sides[0].is_some_and(|side| side.kind == box_of(test).into());
            let lifting =
                (may_lift && is_box).then(|| write(true)).transpose()?.filter(|script| script.lifts);
            let script = lifting.map_or_else(|| write(false), Ok)?;
            // The first script shows it, as all read the same fields.
            if script.reads_pyramids && !pyramids && measure.domain == Domain::Cells {
                return self.add(integral, selection, true);
            }
            *number = self.scripts.len();
            self.scripts.push(script);
        }
        for (members, classes) in self.members.iter_mut().zip(classes) {
            members.extend(classes.into_iter().map(|(class, members)| (numbers[&class], members)));
        }
        Ok(())
    }
}

impl Plan {
    /// All rules are raised by `finer`, as far as they can be.
    pub fn new(definition: &Definition, trial: &Layout, test: &Layout, finer: usize) -> Result<Self> {
        let (ranks, is_form) = (patch_ranks(test.mesh.owned_cells().len()), !definition.tests.is_empty());
        let (members, (scripts, tables, stash)) = (vec![Vec::new(); ranks.len()], Default::default());
        let mut planner = Planner {
            trial,
            test,
            is_form,
            finer,
            symbol: definition.degree,
            ranks,
            scripts,
            tables,
            stash,
            members,
        };
        // The faces come first, as they decide what the cells have to lift.
        let (cells, faces): (Vec<_>, _) =
            definition.integrals.iter().partition(|integral| integral.measure.domain == Domain::Cells);
        for integral in faces.into_iter().chain(cells) {
            planner.add(integral, &Selection::new(&test.mesh, &integral.measure)?, false)?;
        }
        let Planner { ranks, mut scripts, mut tables, mut stash, members, .. } = planner;
        let servers = servers(&mut scripts, &mut tables, &mut stash, trial, test);
        let cell_len = trial.broken_len().max(test.broken_len()) / test.mesh.cell_count().max(1);
        let window = 1 << (WINDOW / cell_len.max(1)).max(1).ilog2();
        let mut patches: Vec<_> = ranks
            .into_par_iter()
            .zip(members)
            .map(|(ranks, members)| patch(ranks, &members, &scripts, servers.as_ref(), test, window))
            .collect();
        for run in test.halo.sent().filter(|_| test.prolongation.is_none()) {
            let place = |entry: usize| patches.partition_point(|patch| test.starts[patch.ranks.end] <= entry);
            (place(run.start)..=place(run.end - 1)).for_each(|patch| patches[patch].is_sent = true);
        }
        let arena_len = scripts.iter().map(|script| script.arena_len).max().unwrap_or(0);
        let blocks = [trial, test].into_iter().flat_map(|layout| layout.starts.windows(2));
        let sink_len = arena_len + blocks.map(|ends| ends[1] - ends[0]).max().unwrap_or(0);
        Ok(Self {
            scripts,
            patches,
            cells: test.mesh.cell_count(),
            stash_len: stash.block_len(),
            arena_len,
            sink_len,
        })
    }
}

/// Adds the scripts that serve the stash, if anything is kept there.
fn servers(
    scripts: &mut Vec<Script>,
    tables: &mut Tables,
    stash: &mut Stash,
    trial: &Layout,
    test: &Layout,
) -> Option<Servers> {
    let shape = box_of(test);
    (!stash.is_empty()).then(|| {
        let mut add = |duty: Duty, face: Option<u8>| {
            let builder = Builder::new(Class::plain(shape, face), 0, 0, tables, stash);
            scripts.push(if duty == Duty::Take {
                Script::taking(builder, trial)
            } else {
                Script::lifting(builder, test)
            });
            scripts.len() - 1
        };
        let borrow = (0..shape.faces().len() as u8).map(|face| add(Duty::Take, Some(face))).collect();
        let (take, lift) = (add(Duty::Take, None), add(Duty::Lift, None));
        Servers {
            shape,
            borrow,
            take,
            lift,
            fills: scripts.iter().map(|script| script.fills(stash)).collect(),
        }
    })
}

/// The shape whose traces may be in the stash.
fn box_of(layout: &Layout) -> Shape {
    [Shape::Quadrilateral, Shape::Hexahedron][usize::from(layout.mesh.dim() == 3)]
}

fn patch(
    ranks: Range<usize>,
    members: &[(usize, Vec<Member>)],
    scripts: &[Script],
    servers: Option<&Servers>,
    layout: &Layout,
    window: usize,
) -> Patch {
    let (mut batches, mut groups) = (Vec::new(), Vec::new());
    for (script, members) in members {
        let duty = if scripts[*script].lifts { Duty::Lift } else { Duty::Integrate };
        for (members, filled) in lanes(members) {
            batches.push(Batch {
                geometry: groups.len(),
                ..Batch::new(*script, duty, &members, filled, layout, &ranks)
            });
            groups.push(members);
        }
    }
    servers.inspect(|servers| servers.add_batches(&mut batches, &ranks, scripts, layout));
    let is_on_faces = |batch: &Batch| scripts[batch.script].sites[0].face.is_some();
    batches.sort_by_key(|batch| (batch.reach / window, batch.duty, is_on_faces(batch), batch.script));
    batches.shrink_to_fit();

    // The geometry lies in the order of its use.
    let mut pool = Pool::default();
    for batch in
        batches.iter_mut().filter(|batch| servers.is_none_or(|servers| batch.script < servers.borrow[0]))
    {
        batch.geometry = pool.add(&scripts[batch.script].geometry, &layout.mesh, &groups[batch.geometry]);
    }
    let (mut visited, mut seen) = (Vec::new(), HashSet::new());
    for batch in &mut batches {
        let fresh = batch.ranks.into_iter().flatten().filter(|&rank| seen.insert(rank));
        visited.extend(fresh.map(|rank| (rank, ranks.contains(&(rank as usize)))));
        batch.visits = visited.len();
    }
    Patch {
        stash_blocks: assign_blocks(&mut batches, &ranks, scripts),
        is_sent: false,
        ranks,
        batches,
        geometry: pool.into_packs(),
        visited,
    }
}
