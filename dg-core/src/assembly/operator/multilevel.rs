//! An operator as multigrid sees it: which hierarchy it gets, and whether that needs its matrix.

use std::sync::Arc;

use super::{Linearized, Operator};
use crate::Result;
use crate::algebra::{
    BlockMatrix, Character, Condensation, Held, LinearMap, Map, Multilevel, add_scaled, chirp, norm,
};
use crate::assembly::multigrid::{Hierarchy, Jacobian, Level, Source};
use crate::error::require;
use crate::form::Definition;
use crate::space::{Field, Support};

/// The ‖Jx − Jᵀx‖/‖Jx‖ of round-off, and the most that multigrid is expected to bear.
const ROUND_OFF: f64 = 1e-10;
const SLIGHT: f64 = 0.02;

impl Operator {
    /// One multigrid cycle for J(u), to precondition a solve of your own with [`linearized`](Self::linearized).
    pub fn multigrid(&self, u: &[f64]) -> Result<Box<dyn LinearMap + Send>> {
        self.require_unknowns(u)?;
        crate::algebra::require_whole(&self.linearized(u), "this multigrid")?;
        require!(self.trial.matches(&self.test), "multigrid needs the same trial and test spaces");
        require!(
            self.hybrid().is_none(),
            "the cycle of a hybrid form is for its condensed matrix; use LinearSolver::Multigrid"
        );
        self.unheld_cycle(u, self.character(u)?)
    }

    /// A product with the Jacobian or its transpose, with the identity in the held unknowns of a null space.
    pub(crate) fn apply_held(&self, jacobian: Linearized, x: &[f64], y: &mut [f64]) -> Result<()> {
        if self.modes.held.is_empty() {
            return jacobian.apply(x, y);
        }
        self.require_unknowns(x)?;
        let mut free = x.to_vec();
        self.modes.held.iter().for_each(|&unknown| free[unknown] = 0.0);
        jacobian.apply(&free, y)?;
        self.modes.held.iter().for_each(|&unknown| y[unknown] = x[unknown]);
        Ok(())
    }

    fn asymmetry(&self, u: &[f64]) -> Result<f64> {
        let (x, [mut product, mut transposed]) = (chirp(u.len()), [(); 2].map(|()| vec![0.0; u.len()]));
        self.jacobian_product(u, &x, &mut product)?;
        self.transpose_product(u, &x, &mut transposed)?;
        add_scaled(&mut transposed, -1.0, &product);
        // The identity of the boundary values has no units.
        self.dirichlet.rows.iter().for_each(|&row| product[row] = 0.0);
        Ok(norm(&transposed) / norm(&product))
    }

    /// Whether the cycle is made without the Jacobian's matrix. That of a nonlinear form is cheaper to apply
    /// than the form, unless its blocks are large.
    fn has_levels_of_forms(&self) -> bool {
        let (layout, is_plain) =
            (&self.trial, self.lifted.is_none() && self.trial.mesh.highest_enrichment() == 0);
        is_plain
            && Level::can_be(layout)
            && layout.matches(&self.test)
            && (self.is_linear()
                || layout.prolongation.is_some()
                || Level::new(layout, &[]).has_large_boxes())
    }

    fn is_condensed_on_facets(&self) -> bool {
        let mut shared = self.trial.parts.iter().filter(|part| part.is_shared());
        shared.all(|part| part.family.support == Support::Facets && part.family.degree > 0)
            && self.hybrid().is_some()
    }

    /// The cycle of the Jacobian with its null space, or of the form that preconditions it.
    fn unheld_cycle(&self, u: &[f64], character: Character) -> Result<Map<'static>> {
        if let Some(form) = &self.definition.preconditioner {
            let definition = Definition {
                boundary_values: self.definition.boundary_values.clone(),
                ..Definition::clone(form)
            };
            let space = Field::zero(self.trial.clone()).space();
            let mut other = Self::new(&definition, &space, &space)?;
            other.set_condensation(self.hybrid().is_some());
            other.set_clock(self.clock);
            require!(
                other.hybrid().is_some() == self.hybrid().is_some(),
                "{} is hybrid, so the form that preconditions it must be too",
                self.definition.name
            );
            return other.unheld_cycle(u, Character { is_symmetric: true, ..character });
        }
        let hierarchy = self.hierarchy(character);
        if let Some(hybrid) = self.hybrid() {
            let mut cells = self.new_broken_matrix()?;
            self.assemble_broken(u, &mut cells)?;
            let shared = Condensation { fixed: self.dirichlet.columns.clone(), ..hybrid }
                .condense(&mut cells, None)?;
            drop(cells);
            return self.cycle_of_matrix(&hierarchy, shared.into());
        }
        if !self.has_levels_of_forms() {
            return self.cycle_of_matrix(&hierarchy, self.jacobian(u)?.into());
        }
        let level = Level::new(&self.trial, &self.dirichlet.columns);
        let state = (!self.is_linear()).then(|| self.with_state(u, |(_, copies)| copies.to_vec()));
        let (definition, plan, layout) = (self.definition.clone(), self.plan.clone(), self.trial.clone());
        let jacobian = Jacobian { definition, plan, layout, clock: self.clock, state };
        let jacobian = if self.trial.prolongation.is_some() { jacobian.on(&level)? } else { jacobian };
        Ok(Box::new(hierarchy.cycle(level.into(), Source::Form(jacobian.into()))?))
    }

    fn hierarchy(&self, character: Character) -> Hierarchy {
        Hierarchy::new(&self.trial, self.is_linear() && character.is_symmetric)
    }

    fn cycle_of_matrix(&self, hierarchy: &Hierarchy, matrix: Arc<BlockMatrix>) -> Result<Map<'static>> {
        let layout = &self.trial;
        Ok(Box::new(if self.is_condensed_on_facets() {
            hierarchy.on_facets(layout, &matrix, &self.dirichlet.columns)?
        } else if Level::can_be(layout) && layout.prolongation.is_none() && layout.matches(&self.test) {
            hierarchy.cycle(Level::new(layout, &[]).into(), Source::Matrix(matrix))?
        } else {
            hierarchy.algebraic(&matrix)?
        }))
    }
}

impl Multilevel for Operator {
    fn character(&self, u: &[f64]) -> Result<Character> {
        let (layout, is_saddle_point) = (&self.trial, self.definition.preconditioner.is_some());
        let asymmetry = if layout.matches(&self.test) { self.asymmetry(u)? } else { f64::INFINITY };
        let is_lowest = layout.parts.iter().all(|part| part.family.degree == 0 || part.family.has_stencils());
        Ok(Character {
            is_symmetric: asymmetry <= ROUND_OFF,
            suits_multigrid: asymmetry <= SLIGHT
                && (is_lowest || Level::can_be(layout) || self.is_condensed_on_facets()),
            is_saddle_point,
            is_matrix_free: !is_saddle_point && self.has_levels_of_forms(),
        })
    }

    fn product(&self, u: &[f64], direction: &[f64], product: &mut [f64]) -> Result<()> {
        self.apply_held(self.linearized(u), direction, product)
    }

    fn cycle(
        &self,
        u: &[f64],
        character: Character,
        matrix: Option<&Arc<BlockMatrix>>,
    ) -> Result<Box<dyn LinearMap + Send>> {
        self.require_unknowns(u)?;
        // A matrix with held unknowns has lost its null space, which the coarse levels need.
        if let Some(matrix) = matrix.filter(|_| self.modes.held.is_empty()) {
            return self.cycle_of_matrix(&self.hierarchy(character), matrix.clone());
        }
        let cycle = self.unheld_cycle(u, character)?;
        let own = self.unknowns() - cycle.rows();
        let held: Vec<usize> = self.modes.held.iter().map(|unknown| unknown - own).collect();
        Ok(Held::around(
            cycle,
            &held,
            &self.modes.vectors.iter().map(|mode| &mode[own..]).collect::<Vec<_>>(),
        ))
    }
}
