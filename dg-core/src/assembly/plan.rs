//! Set-up: from the integrals of a form to the batches and scripts that evaluate them.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use rayon::prelude::*;

use super::batch::{Batch, Duty, Patch, lanes, patch_ranks};
use super::builder::Builder;
use super::class::{Class, Cut, Member, Strain};
use super::geometry::Pool;
use super::schedule::{Servers, assign_blocks};
use super::script::{Author, Script};
use super::selection::Selection;
use super::source::{Inputs, Setting};
use super::stash::Stash;
use super::tables::Tables;
use crate::Result;
use crate::error::require;
use crate::form::{Definition, Domain, Integral, Measure};
use crate::reference::Shape;
use crate::space::{Layout, Mapping};

/// The highest degree of a quadrature rule.
const MAX_RULE_DEGREE: usize = 64;

pub(super) struct Plan {
    pub scripts: Vec<Script>,
    /// They cover the cells that this process owns.
    pub patches: Vec<Patch>,
    /// The number of cells, with the ghosts.
    pub cells: usize,
    /// The numbers that the stash keeps for one cell.
    pub stash_len: usize,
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
        for (&class, number) in &mut numbers {
            let degree = if degree == 0 { 0 } else { degree + usize::from(class.strain.enrichment) };
            let rule = self.rule_degree(measure, class, degree);
            require!(
                rule <= MAX_RULE_DEGREE,
                "{} asks for a rule of degree {rule}; the highest is {MAX_RULE_DEGREE}",
                inputs.name
            );
            let rule = MAX_RULE_DEGREE.min(rule + self.finer);
            let mut builder =
                Builder::new(class, self.symbol.unwrap_or(degree), rule, &mut self.tables, &mut self.stash);
            builder.may_stash = measure.is_all_interior();
            let script = Author::new(builder, &inputs, trial, test).write(integral, &analysis)?;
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
        for integral in &definition.integrals {
            planner.add(integral, &Selection::new(&test.mesh, &integral.measure)?, false)?;
        }
        let Planner { ranks, mut scripts, mut tables, mut stash, members, .. } = planner;
        let servers = servers(&mut scripts, &mut tables, &mut stash, trial, test);
        let mut patches: Vec<_> = ranks
            .into_par_iter()
            .zip(members)
            .map(|(ranks, members)| patch(ranks, &members, &scripts, servers.as_ref(), test))
            .collect();
        for run in test.halo.sent().filter(|_| test.prolongation.is_none()) {
            let place = |entry: usize| patches.partition_point(|patch| test.starts[patch.ranks.end] <= entry);
            (place(run.start)..=place(run.end - 1)).for_each(|patch| patches[patch].is_sent = true);
        }
        Ok(Self { scripts, patches, cells: test.mesh.cell_count(), stash_len: stash.block_len() })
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
    let shape = [Shape::Quadrilateral, Shape::Hexahedron][usize::from(test.mesh.dim() == 3)];
    (!stash.is_empty()).then(|| {
        let mut add = |duty: Duty, face: Option<u8>| {
            scripts.push(
                Builder::new(Class::plain(shape, face), 0, 0, tables, stash).stash_script(duty, trial, test),
            );
            scripts.len() - 1
        };
        let borrow = (0..shape.faces().len() as u8).map(|face| add(Duty::Take, Some(face))).collect();
        Servers { shape, borrow, take: add(Duty::Take, None), lift: add(Duty::Lift, None) }
    })
}

fn patch(
    ranks: Range<usize>,
    members: &[(usize, Vec<Member>)],
    scripts: &[Script],
    servers: Option<&Servers>,
    layout: &Layout,
) -> Patch {
    let (mut batches, mut groups) = (Vec::new(), Vec::new());
    for (script, members) in members {
        for (members, filled) in lanes(members) {
            batches.push(Batch {
                geometry: groups.len(),
                ..Batch::new(*script, &members, filled, layout, &ranks)
            });
            groups.push(members);
        }
    }
    servers.inspect(|servers| servers.add_batches(&mut batches, &ranks, scripts, layout));
    batches.sort_by_key(|batch| (batch.reach, batch.duty));
    batches.shrink_to_fit();

    // The geometry lies in the order of its use.
    let mut pool = Pool::default();
    for batch in batches.iter_mut().filter(|batch| batch.duty == Duty::Integrate) {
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
