//! Set-up: from the integrals of a form to the batches and scripts that evaluate them.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::batch::{Batch, Class, Member, Patch, Selection, patch_ranks};
use super::builder::Builder;
use super::script::{Author, Script};
use super::source::{Inputs, Setting};
use super::tables::Tables;
use crate::Result;
use crate::error::require;
use crate::form::{Definition, Measure};
use crate::scalar::simd::{LANES, Pack};
use crate::space::Layout;

/// The highest degree of a quadrature rule.
const MAX_RULE_DEGREE: usize = 64;

pub(super) struct Plan {
    pub scripts: Vec<Script>,
    pub patches: Vec<Patch>,
}

/// 2k + 1 for a form, which a Gauss basis meets without interpolation. A functional gets two more,
/// so that it does not sample an error at its superconvergent points. On cells that are not affine
/// the rule also integrates cof J ∇v exactly, and so keeps a uniform flow.
fn rule_degree(measure: &Measure, class: Class, degree: usize, is_form: bool, order: usize) -> usize {
    if let Some([slope, offset]) = measure.quadrature {
        return usize::try_from(slope * degree as i32 + offset).unwrap_or(0);
    }
    let metric =
        class.sides.iter().flatten().filter(|_| !class.is_affine).map(|(shape, _)| match shape.is_box() {
            true => degree + (shape.dim() - 1) * order + usize::from(!is_form) * order,
            false => degree + (shape.dim() - usize::from(is_form)) * (order - 1) + 1,
        });
    metric.fold(2 * degree + if is_form { 1 } else { 3 }, |least, wanted| least.max(wanted.saturating_sub(1)))
}

impl Plan {
    pub fn new(definition: &Definition, trial: &Layout, test: &Layout) -> Result<Self> {
        let (mesh, is_form) = (&test.mesh, !definition.tests.is_empty());
        let ranks = patch_ranks(mesh.cell_count());
        let mut members: Vec<Vec<(usize, Vec<Member>)>> = vec![Vec::new(); ranks.len()];
        let (mut scripts, mut tables) = (Vec::new(), Tables::default());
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
                let rule = rule_degree(&integral.measure, class, degree, is_form, mesh.order());
                require!(
                    rule <= MAX_RULE_DEGREE,
                    "{} asks for a rule of degree {rule}; the highest is {MAX_RULE_DEGREE}",
                    inputs.name
                );
                let author =
                    Author::new(Builder::new(class, degree, rule, &mut tables), &inputs, trial, test);
                *number = scripts.len();
                scripts.push(author.write(&integral.kernel, &analysis)?);
            }
            for (members, classes) in members.iter_mut().zip(classes) {
                members.extend(classes.into_iter().map(|(class, members)| (numbers[&class], members)));
            }
        }
        let patches = ranks
            .into_par_iter()
            .zip(members)
            .map(|(ranks, members)| patch(ranks, &members, &scripts, test))
            .collect();
        Ok(Self { scripts, patches })
    }
}

fn patch(
    ranks: Range<usize>,
    members: &[(usize, Vec<Member>)],
    scripts: &[Script],
    layout: &Layout,
) -> Patch {
    let mut batches = Vec::new();
    for (script, members) in members {
        for chunk in members.chunks(LANES) {
            let lanes = std::array::from_fn(|lane| *chunk.get(lane).unwrap_or(&chunk[0]));
            batches.push((Batch::new(*script, &lanes, chunk.len(), layout, &ranks), lanes));
        }
    }
    batches.sort_by_key(|(batch, _)| batch.reach);
    let mut geometry =
        vec![Pack::default(); batches.iter().map(|(batch, _)| scripts[batch.script].geometry.len).sum()];
    let mut start = 0;
    for (batch, lanes) in &mut batches {
        let stored = &scripts[batch.script].geometry;
        stored.store(&layout.mesh, lanes, &mut geometry[start..]);
        (batch.geometry, start) = (start, start + stored.len);
    }
    let mut batches: Vec<_> = batches.into_iter().map(|(batch, _)| batch).collect();
    batches.shrink_to_fit();
    Patch { ranks, batches, geometry }
}
