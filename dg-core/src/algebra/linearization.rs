//! The linear model R(u + δ) ≈ R(u) + Jδ, and the measures of a residual that J supplies.

use super::choice::{Method, Methods};
use super::matrices::Matrices;
use super::prepared::Prepared;
use super::vector::{chirp, max_norm, multiply};
use super::{LinearMap, LinearReport, LinearSolver, Multilevel, NonlinearSystem};
use crate::Result;
use crate::parallel::Halo;

/// Without a matrix, this many equations in a row share a weight.
const WINDOW: usize = 16;

/// J⁻¹r, which is to be subtracted from u, and how its solve went.
pub(crate) type Correction = (Vec<f64>, LinearReport);

/// A Jacobian that is ready for solves.
pub(crate) struct Linearization {
    /// The first is in use.
    methods: Methods,
    matrices: Matrices,
    solver: Prepared,
    /// 1 / Σⱼ|Jᵢⱼ|. These weights give every equation the units of u.
    weights: Vec<f64>,
    halo: Halo,
}

impl Matrices {
    /// Sets a method up at `u`, and `sums` to Σⱼ|Jᵢⱼ| or an estimate of that.
    fn prepare(
        &mut self,
        system: &dyn NonlinearSystem,
        u: &[f64],
        method: &Method,
        sums: &mut [f64],
    ) -> Result<Prepared> {
        let (Method::Multigrid(krylov, character), Some(multilevel)) = (method, system.multilevel()) else {
            return Prepared::new(method, self.assemble(system, u, sums)?);
        };
        let cycle = if character.is_matrix_free {
            // The state of a linear system is never read, and zeros that are never written take no memory.
            *self = Self {
                state: if system.is_linear() { vec![0.0; u.len()] } else { u.to_vec() },
                ..Self::default()
            };
            multilevel.product(u, &chirp(u.len()), sums)?;
            sums.chunks_mut(WINDOW).for_each(|window| window.fill(max_norm(window).max(f64::MIN_POSITIVE)));
            multilevel.cycle(u, *character, None)?
        } else if character.is_saddle_point {
            // The matrices that make the cycle are gone before those of the Jacobian come.
            let cycle = multilevel.cycle(u, *character, None)?;
            self.assemble(system, u, sums)?;
            cycle
        } else {
            multilevel.cycle(u, *character, Some(self.assemble(system, u, sums)?))?
        };
        Ok(Prepared::Iterative(krylov.clone(), cycle))
    }

    fn correction(&self, system: &dyn NonlinearSystem, solver: &Prepared, r: &[f64]) -> Result<Correction> {
        let mut correction = vec![0.0; r.len()];
        let product = system.multilevel().map(|system| Product { system, u: &self.state });
        let matrix = self.jacobian.as_ref().map(|matrix| matrix as &dyn LinearMap);
        let Some(jacobian) = matrix.or(product.as_ref().map(|product| product as _)) else {
            unreachable!("only a multilevel system does without a matrix")
        };
        let solve = |b: &[f64], x: &mut [f64]| solver.solve(jacobian, b, x);
        let report = match system.hybrid().zip(self.cells.as_ref()) {
            Some((hybrid, cells)) => hybrid.solve(cells, r, &mut correction, solve)?,
            None => solve(r, &mut correction)?,
        };
        Ok((correction, report))
    }
}

/// A Jacobian without a matrix.
struct Product<'a> {
    system: &'a dyn Multilevel,
    u: &'a [f64],
}

impl LinearMap for Product<'_> {
    fn rows(&self) -> usize {
        self.u.len()
    }

    fn columns(&self) -> usize {
        self.u.len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.system.product(self.u, x, y)
    }
}

impl Linearization {
    /// Linearizes at `u` and solves for the residual `r`, by the first of the solver's methods that works.
    /// The method and the matrices of an earlier state are kept.
    pub fn solve(
        system: &dyn NonlinearSystem,
        u: &[f64],
        r: &[f64],
        solver: &LinearSolver,
        earlier: Option<Self>,
    ) -> Result<(Correction, Self)> {
        let (mut methods, mut matrices) = match earlier.map(|earlier| (earlier.methods, earlier.matrices)) {
            Some(kept) => kept,
            None => {
                let mut matrices = Matrices::default();
                (Methods::for_system(solver, system, u, &mut matrices)?, matrices)
            }
        };
        let mut weights = vec![0.0; u.len()];
        let (correction, solver) = methods.attempt(|method| {
            let solver = matrices.prepare(system, u, method, &mut weights)?;
            Ok((matrices.correction(system, &solver, r)?, solver))
        })?;
        weights.iter_mut().for_each(|sum| *sum = sum.recip());
        Ok((correction, Self { methods, matrices, solver, weights, halo: system.halo() }))
    }

    /// Solves for another residual of the same system.
    pub fn correction(&self, system: &dyn NonlinearSystem, r: &[f64]) -> Result<Correction> {
        self.matrices.correction(system, &self.solver, r)
    }

    pub fn is_direct(&self) -> bool {
        matches!(self.solver, Prepared::Direct(_))
    }

    /// A norm of the residual that does not depend on the units of the equations.
    pub fn merit(&self, r: &[f64]) -> f64 {
        self.halo.norm(&self.weighted(r))
    }

    /// A lower bound of ‖J⁻¹r‖∞ that takes no solve.
    pub fn least_correction(&self, r: &[f64]) -> f64 {
        self.halo.max_norm(&self.weighted(r))
    }

    /// Whether the residual is within a few ε|J||u|, which is what rounding u causes.
    pub fn is_round_off(&self, u: &[f64], r: &[f64]) -> bool {
        let (Some(jacobian), None) = (&self.matrices.jacobian, &self.matrices.cells) else {
            return self.least_correction(r) <= 8.0 * f64::EPSILON * self.halo.max_norm(u);
        };
        let mut terms = vec![0.0; r.len()];
        jacobian.sum_rows(u, &mut terms, |entry, u| (entry * u).abs());
        self.least_correction(r) <= 8.0 * f64::EPSILON * self.least_correction(&terms)
    }

    fn weighted(&self, r: &[f64]) -> Vec<f64> {
        let mut weighted = r.to_vec();
        multiply(&mut weighted, &self.weights);
        weighted
    }
}
