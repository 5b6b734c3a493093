//! Set-up: from the integrals of a form to the batches and scripts that evaluate them.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use rayon::prelude::*;

use super::batch::{Batch, Class, Duty, Member, Patch, Selection, patch_ranks};
use super::builder::Builder;
use super::geometry::Pool;
use super::schedule::{Servers, assign_blocks};
use super::script::{Author, Script};
use super::source::{Inputs, Setting};
use super::stash::Stash;
use super::tables::Tables;
use crate::Result;
use crate::error::require;
use crate::form::{Definition, Measure};
use crate::reference::Shape;
use crate::scalar::simd::LANES;
use crate::space::{Layout, Mapping};

/// The highest degree of a quadrature rule.
const MAX_RULE_DEGREE: usize = 64;

pub(super) struct Plan {
    pub scripts: Vec<Script>,
    pub patches: Vec<Patch>,
    /// The numbers that the stash keeps for one cell.
    pub stash_len: usize,
}

/// 2k + 1 for a form, which a Gauss basis meets without interpolation. A functional gets two more,
/// so that it does not sample an error at its superconvergent points. On cells that are not affine
/// the rule also integrates cof J ∇v exactly, and so keeps a uniform flow. An explicit rule counts from the
/// nominal degree, which is one less for Raviart-Thomas elements. A Piola map adds 2 where it is rational.
fn rule_degree(
    measure: &Measure,
    class: Class,
    [nominal, degree]: [usize; 2],
    is_form: bool,
    order: usize,
) -> usize {
    if let Some([slope, offset]) = measure.quadrature {
        return usize::try_from(slope * nominal as i32 + offset).unwrap_or(0);
    }
    let metric =
        class.sides.iter().flatten().filter(|_| !class.is_affine).map(|(shape, _)| match shape.is_box() {
            true => degree + (shape.dim() - 1) * order + usize::from(!is_form) * order,
            false => degree + (shape.dim() - usize::from(is_form)) * (order - 1) + 1,
        });
    metric.fold(2 * degree + if is_form { 1 } else { 3 }, |least, wanted| least.max(wanted.saturating_sub(1)))
}

impl Plan {
    /// All rules are raised by `finer`, as far as they can be.
    pub fn new(definition: &Definition, trial: &Layout, test: &Layout, finer: usize) -> Result<Self> {
        let (mesh, is_form) = (&test.mesh, !definition.tests.is_empty());
        let ranks = patch_ranks(mesh.cell_count());
        let mut members: Vec<Vec<(usize, Vec<Member>)>> = vec![Vec::new(); ranks.len()];
        let (mut scripts, mut tables, mut stash) = (Vec::new(), Tables::default(), Stash::default());
        let families = || trial.parts.iter().chain(&test.parts).map(|part| part.family);
        let is_mapped = families().any(|family| family.mapping != Mapping::Pullback);
        let is_raised = |class: Class| {
            let has_box = class.sides.iter().flatten().any(|(shape, _)| shape.is_box());
            has_box && families().any(|family| family.highest_degree() > trial.degree().max(test.degree()))
        };
        for integral in &definition.integrals {
            let setting = Setting { mesh, unknowns: Some(&integral.bindings.unknowns), time: None };
            let inputs = Inputs::new(
                &integral.bindings,
                test.parts.iter().map(|part| part.components()).sum(),
                None,
                setting,
            )?;
            let (analysis, selection) =
                (inputs.analyse(&integral.kernel)?, Selection::new(mesh, &integral.measure)?);
            if analysis.outputs.is_empty() {
                continue;
            }
            let degree = trial.degree().max(if is_form { test.degree() } else { inputs.degree() });
            let classes: Vec<_> = ranks.par_iter().map(|ranks| selection.classes(test, ranks)).collect();
            let mut numbers: BTreeMap<Class, usize> =
                classes.iter().flat_map(|patch| patch.keys().map(|&class| (class, 0))).collect();
            for (&class, number) in &mut numbers {
                let rule = rule_degree(
                    &integral.measure,
                    class,
                    [degree, degree + usize::from(is_raised(class))],
                    is_form,
                    mesh.order(),
                );
                let rule = if is_mapped && !class.is_affine && integral.measure.quadrature.is_none() {
                    rule + 2
                } else {
                    rule
                };
                require!(
                    rule <= MAX_RULE_DEGREE,
                    "{} asks for a rule of degree {rule}; the highest is {MAX_RULE_DEGREE}",
                    inputs.name
                );
                let mut builder =
                    Builder::new(class, degree, MAX_RULE_DEGREE.min(rule + finer), &mut tables, &mut stash);
                builder.may_stash = integral.measure.is_all_interior();
                let author = Author::new(builder, &inputs, trial, test);
                *number = scripts.len();
                scripts.push(author.write(integral, &analysis)?);
            }
            for (members, classes) in members.iter_mut().zip(classes) {
                members.extend(classes.into_iter().map(|(class, members)| (numbers[&class], members)));
            }
        }
        let servers = servers(&mut scripts, &mut tables, &mut stash, trial, test);
        let patches = ranks
            .into_par_iter()
            .zip(members)
            .map(|(ranks, members)| patch(ranks, &members, &scripts, servers.as_ref(), test))
            .collect();
        Ok(Self { scripts, patches, stash_len: stash.block_len() })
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
            let class = Class {
                sides: [Some((shape, face)), None],
                is_affine: true,
                is_aligned: false,
                is_rotated: false,
            };
            scripts.push(Builder::new(class, 0, 0, tables, stash).stash_script(duty, trial, test));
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
    let (mut batches, mut lanes) = (Vec::new(), Vec::new());
    for (script, chunk) in
        members.iter().flat_map(|(script, members)| members.chunks(LANES).map(move |chunk| (*script, chunk)))
    {
        let members = std::array::from_fn(|lane| *chunk.get(lane).unwrap_or(&chunk[0]));
        batches.push(Batch {
            geometry: lanes.len(),
            ..Batch::new(script, &members, chunk.len(), layout, &ranks)
        });
        lanes.push(members);
    }
    servers.inspect(|servers| servers.add_batches(&mut batches, &ranks, scripts, layout));
    batches.sort_by_key(|batch| (batch.reach, batch.duty));
    batches.shrink_to_fit();

    // The geometry lies in the order of its use.
    let mut pool = Pool::default();
    for batch in batches.iter_mut().filter(|batch| batch.duty == Duty::Integrate) {
        batch.geometry = pool.add(&scripts[batch.script].geometry, &layout.mesh, &lanes[batch.geometry]);
    }
    let (mut visited, mut seen) = (Vec::new(), HashSet::new());
    for batch in &mut batches {
        let fresh = batch.ranks.into_iter().flatten().filter(|&rank| seen.insert(rank));
        visited.extend(fresh.map(|rank| (rank, ranks.contains(&(rank as usize)))));
        batch.visits = visited.len();
    }
    Patch {
        stash_blocks: assign_blocks(&mut batches, &ranks, scripts),

        ranks,
        batches,
        geometry: pool.into_packs(),
        visited,
    }
}
