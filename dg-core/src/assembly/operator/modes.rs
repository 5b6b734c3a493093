//! A declared null space Z, with JZ = 0 and ZᵀJ = 0.
//!
//! A solve takes the defect ZᵀR out of the residual, and holds one unknown for each mode, whose equation
//! the others imply. Afterwards it adds the modes that give the solution its means.

use super::Operator;
use super::comparison::Comparison;
use crate::Result;
use crate::algebra::add_scaled;
use crate::error::require;
use crate::form::{Domain, NullSpace};
use crate::parallel::Halo;
use crate::space::{Layout, Support};

/// How far the rules are raised, to tell a defect of quadrature from one of the data.
const FINER: usize = 6;

/// No error of quadrature excuses a larger part of all that enters and leaves.
const LARGEST_DEFECT: f64 = 1e-2;

#[derive(Default)]
pub(super) struct Modes {
    pub vectors: Vec<Vec<f64>>,
    /// Where a defect is taken from. They are dual to the modes.
    spreads: Vec<Vec<f64>>,
    /// The weights of each mean, likewise, and then its value.
    means: Vec<Vec<f64>>,
    /// On a distributed mesh, those of them that this process has.
    pub held: Vec<usize>,
    /// Whether any of them is one of the own unknowns of a cell.
    pub holds_in_cells: bool,
    halo: Halo,
}

/// Gauss-Jordan elimination: vector i gets the measure 1, and the others 0. `None` if it has none.
fn isolate(vectors: &mut [Vec<f64>], i: usize, measure: impl Fn(&[f64]) -> f64, least: f64) -> Option<()> {
    let mut own = std::mem::take(&mut vectors[i]);
    let size = Some(measure(&own)).filter(|size| size.abs() > least)?;
    own.iter_mut().for_each(|entry| *entry /= size);
    for other in vectors.iter_mut().filter(|other| !other.is_empty()) {
        let factor = -measure(other);
        add_scaled(other, factor, &own);
    }
    vectors[i] = own;
    Some(())
}

impl Modes {
    pub fn new(declared: &[NullSpace], layout: &Layout, fixed: &[usize]) -> Result<Self> {
        let (mesh, mut modes) = (&layout.mesh, Self { halo: layout.halo.clone(), ..Self::default() });
        for NullSpace { parts, mean, .. } in declared {
            require!(
                !parts.is_empty() && mean.is_finite(),
                "a null space needs an unknown, and a finite mean"
            );
            let [mut vector, mut spread, mut weights] = [(); 3].map(|()| vec![0.0; layout.len()]);
            for (place, (name, value)) in parts.iter().enumerate() {
                let index = layout.part_index(name)?;
                let part = &layout.parts[index];
                let over = |domain| Comparison { name: "the null space", mesh, part, domain };
                let own = over(Comparison::domain_of(part)).projection(&[(None, value.clone())])?.solve()?;
                let set = |whole: &mut Vec<f64>, domain: Domain| -> Result<()> {
                    let mut moments = vec![0.0; own.len()];
                    over(domain).mass()?.residual(&own, &mut moments)?;
                    whole.fill(0.0);
                    layout.unknowns(index).zip(moments).for_each(|(unknown, moment)| whole[unknown] = moment);
                    Ok(())
                };
                if place == 0 {
                    set(&mut weights, Comparison::domain_of(part))?;
                    spread.clone_from(&weights);
                }
                if part.is_on_facets() && mesh.world().any(mesh.boundary_faces().next().is_some()) {
                    set(&mut spread, Domain::Boundary)?;
                }
                layout.unknowns(index).zip(own).for_each(|(unknown, value)| vector[unknown] = value);
            }
            let largest = layout.halo.max_norm(&vector);
            let is_free = fixed.iter().all(|&unknown| vector[unknown].abs() <= 1e-10 * largest);
            require!(
                is_free,
                "the null space of `{}` changes its boundary values, so it is none",
                parts[0].0
            );
            weights.push(mean * layout.halo.dot(&weights, &vector));
            modes.vectors.push(vector);
            modes.spreads.push(spread);
            modes.means.push(weights);
        }
        let is_independent = modes.separate(layout).is_some();
        require!(is_independent, "a mode of the null space is zero, or a combination of the others");
        Ok(modes)
    }

    /// Makes the duals, and chooses the unknowns to hold: shared ones if it can, which outlast condensation.
    fn separate(&mut self, layout: &Layout) -> Option<()> {
        let first_shared = layout.block_starts()[layout.mesh.cell_count()];
        let (mut reduced, before) = (self.vectors.clone(), [self.spreads.clone(), self.means.clone()]);
        for (i, mode) in self.vectors.iter().enumerate() {
            for (duals, before) in [&mut self.spreads, &mut self.means].into_iter().zip(&before) {
                let measure = |dual: &[f64]| layout.halo.dot(&dual[..mode.len()], mode);
                isolate(duals, i, measure, 1e-10 * measure(&before[i]).abs())?;
            }
            let size =
                |&index: &usize| reduced[i][index].abs() * if index < first_shared { 1e-6 } else { 1.0 };
            let (world, mut marks) = (layout.mesh.world(), vec![0.0; mode.len()]);
            let best = layout.halo.owned(mode.len()).flatten().max_by(|a, b| size(a).total_cmp(&size(b)));
            let largest = world.max(best.as_ref().map_or(0.0, size));
            let (rank, held, is_in_cell) = world.first(
                best.filter(|best| size(best) == largest)
                    .map(|best| (world.rank(), best, best < first_shared)),
            )?;
            if rank == world.rank() {
                marks[held] = 1.0;
            }
            layout.halo.update(&mut marks);
            isolate(&mut reduced, i, |vector| layout.halo.dot(vector, &marks), 0.0)?;
            self.held.extend((0..marks.len()).filter(|&index| marks[index] > 0.0));
            self.holds_in_cells |= is_in_cell;
        }
        Some(())
    }

    pub fn remove_defect(&self, residual: &mut [f64]) {
        for (mode, spread) in self.vectors.iter().zip(&self.spreads) {
            add_scaled(residual, -self.halo.dot(mode, residual), spread);
        }
        self.held.iter().for_each(|&index| residual[index] = 0.0);
    }
}

impl Operator {
    /// The rows of the unknowns that a solve holds, one for each mode.
    pub(crate) fn held_rows(&self) -> &[usize] {
        &self.modes.held
    }

    /// Takes from a residual, or a change of it, what does not fit the null space.
    pub(crate) fn remove_defect(&self, residual: &mut [f64]) {
        self.modes.remove_defect(residual);
    }

    /// Turns the derivative of a functional into that of its value once the solution has been given its means.
    pub(crate) fn hold_means(&self, derivative: &mut [f64]) {
        for (mode, weights) in self.modes.vectors.iter().zip(&self.modes.means) {
            add_scaled(derivative, -self.modes.halo.dot(mode, derivative), &weights[..mode.len()]);
        }
    }

    /// Gives a solution its means, and checks that the data fit the null space.
    pub(crate) fn settle(&self, u: &mut [f64]) -> Result<()> {
        let Modes { vectors, means, halo, .. } = &self.modes;
        if vectors.is_empty() {
            return Ok(());
        }
        for (mode, weights) in vectors.iter().zip(means) {
            add_scaled(u, weights[u.len()] - halo.dot(&weights[..u.len()], u), mode);
        }
        // With signs at random nothing cancels, which shows the size of the terms.
        let sign = |index: usize| if index.wrapping_mul(0x9e37_79b9) & 0x8000 == 0 { 1.0 } else { -1.0 };
        let mut scrambled: Vec<f64> =
            u.iter().enumerate().map(|(index, value)| sign(index) * value).collect();
        halo.update(&mut scrambled);
        let [mut residual, mut terms, mut finer, mut data] = [(); 4].map(|()| vec![0.0; u.len()]);
        self.residual(u, &mut residual)?;
        self.jacobian_product(u, &scrambled, &mut terms)?;
        for (mode, declared) in vectors.iter().zip(&self.definition.null_spaces) {
            let round_off = 1e-14 * halo.sum(mode, &terms, |z, term| (z * term).abs());
            let defect = halo.dot(mode, &residual);
            if declared.removes_any_defect || defect.abs() <= round_off {
                continue;
            }
            self.residual_with_finer_rules(FINER, u, &mut finer)?;
            // At rest the residual is the data alone.
            self.residual(&vec![0.0; u.len()], &mut data)?;
            let gross = halo.sum(mode, &data, |z, datum| (z * datum).abs());
            let (exact, name) = (halo.dot(mode, &finer), &declared.parts[0].0);
            // Continuous boundary values keep a flux only to the error of their projection, which no rule shows.
            let has_nodes = self.trial.parts.iter().any(|part| part.family.support == Support::Nodes);
            let change = if has_nodes && !self.definition.boundary_values.is_empty() {
                gross
            } else {
                (defect - exact).abs()
            };
            require!(
                exact.abs() <= round_off + f64::min(10.0 * change, LARGEST_DEFECT * gross),
                "the data do not fit the null space of `{name}`: the net flux and source is {:.3e}, where it must be 0. \
                 Balance or resolve the data, open a boundary, or add the null space with `removing_any_defect`",
                -exact
            );
        }
        Ok(())
    }
}
