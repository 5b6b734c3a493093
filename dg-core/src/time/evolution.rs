//! An equation in time on a space, and its stages.

use std::sync::atomic::{AtomicBool, Ordering};

use super::implicit::{Implicit, StageSolver};
use super::limiter::{Limiter, Limiting};
use super::mass::mass_form;
use super::stepper::{Sealed, advance_by_parts, require_lengths};
use super::{Stages, Terms};
use crate::algebra::LinearMap;
use crate::assembly::{ByCell, InverseMass, Operator};
use crate::error::require;
use crate::form::{Coefficient, Definition, Form};
use crate::mesh::{CellId, Mesh};
use crate::parallel::Reduction;
use crate::reference::Basis;
use crate::space::{Field, Space};
use crate::{Error, Result};

/// The largest Σᵢ λᵢ/hᵢ among the cells of each enrichment.
pub(super) type Crossings = [f64; Space::MAX_DEGREE + 1];

/// ∂m(u)/∂t + E(u) + I(u) = 0 on a space, with its present time.
///
/// An IMEX stepper treats E explicitly and I implicitly. Other steppers treat both alike.
pub struct Evolution {
    space: Space,
    pub(super) time: f64,
    /// By [`Terms`]. Operators are built when a stepper first asks for them.
    definitions: [Definition; 3],
    operators: [Option<Operator>; 3],
    /// The last is for the mass alone.
    stages: [Option<Implicit>; 4],
    mass: Definition,
    has_usual_mass: bool,
    mass_operator: Option<Operator>,
    /// Of a mass that is linear and stays within the cells.
    inverse: Option<InverseMass>,
    solver: StageSolver,
    tolerance: f64,
    speeds: Option<ByCell>,
    limiting: Option<Limiting>,
    /// Whether the stage to be limited is a mean of Euler steps without I, which keeps bounds if it is short.
    is_monotone: bool,
    /// For E and I: the vector of a power iteration, and room for its image.
    modes: [[Vec<f64>; 2]; 2],
    zero: Field,
}

impl Evolution {
    /// With only E.
    pub fn explicit(form: impl Form, space: &Space) -> Result<Self> {
        Self::new(form.definition(space.mesh())?, Definition::default(), space)
    }

    /// With only I.
    pub fn implicit(form: impl Form, space: &Space) -> Result<Self> {
        Self::new(Definition::default(), form.definition(space.mesh())?, space)
    }

    /// With E and I.
    pub fn split(explicit: impl Form, implicit: impl Form, space: &Space) -> Result<Self> {
        Self::new(explicit.definition(space.mesh())?, implicit.definition(space.mesh())?, space)
    }

    fn new(explicit: Definition, implicit: Definition, space: &Space) -> Result<Self> {
        let mut all = explicit.clone().plus(implicit.clone())?;
        let operator = Operator::new(&all, space, space)?;
        require!(
            operator.trial.matches(&operator.test),
            "an evolution needs one test function for each unknown, of its shape"
        );
        all.requirements.clear();
        let part = |own: Definition| Definition {
            integrals: own.integrals,
            liftings: own.liftings,
            defining: own.defining,
            ..all.clone()
        };
        Ok(Self {
            space: space.clone(),
            time: 0.0,
            mass: mass_form(&all, &operator.trial),
            definitions: [part(explicit), part(implicit), all],
            inverse: InverseMass::new(&operator.trial),
            zero: operator.zero(),
            operators: [None, None, Some(operator)],
            stages: Default::default(),
            has_usual_mass: true,
            mass_operator: None,
            solver: StageSolver::default(),
            tolerance: 1e-8,
            speeds: None,
            limiting: None,
            is_monotone: false,
            modes: Default::default(),
        })
    }

    /// Sets the form of m, which is ∫ u·v by default. Equations that it leaves out are constraints.
    pub fn mass(self, form: impl Form) -> Result<Self> {
        require!(self.limiting.is_none(), "a limiter needs the usual mass");
        let mass = form.definition(self.space.mesh())?;
        let mut changed =
            Self { mass, has_usual_mass: false, mass_operator: None, stages: Default::default(), ..self };
        changed.inverse = InverseMass::of_form(changed.mass_operator()?)?;
        Ok(changed)
    }

    /// Gives the CFL step its speeds, as the form ∫ λv/2|K| over the boundaries of the cells.
    ///
    /// Without it, the step comes from the spectral radius of E. A NaN marks a state as inadmissible.
    pub fn speeds(self, form: impl Form) -> Result<Self> {
        Ok(Self { speeds: Some(ByCell::new(&form.definition(self.space.mesh())?, &self.zero)?), ..self })
    }

    /// Limits the first state, every stage and every result.
    ///
    /// Degree 0 with a reconstruction is a finite volume method of second order, whose states have degree 1.
    pub fn limiter(self, limiter: &Limiter) -> Result<Self> {
        require!(
            self.has_usual_mass && self.inverse.is_some(),
            "a limiter needs the usual mass, and a space from `Space::dg`"
        );
        if let Some(limiter) = limiter.in_all_cells().filter(|_| self.space.degree() == 0) {
            let [explicit, implicit, _] = self.definitions;
            let linear = Self::new(
                explicit,
                implicit,
                &Space::dg(self.space.mesh(), 1)?.with_basis(Basis::Orthonormal),
            )?;
            let speeds =
                self.speeds.map(|speeds| ByCell::new(speeds.definition(), &linear.zero)).transpose()?;
            return Self {
                speeds,
                time: self.time,
                solver: self.solver,
                tolerance: self.tolerance,
                ..linear
            }
            .limiter(&limiter);
        }
        Ok(Self { limiting: Some(Limiting::new(limiter, &self.zero)?), ..self })
    }

    /// Sets how implicit stages are solved, and to what error relative to the largest unknown (by default 1e-8).
    pub fn stage_solver(self, solver: StageSolver, tolerance: f64) -> Result<Self> {
        require!(
            tolerance > 0.0 && tolerance < 1.0,
            "the tolerance must lie between 0 and 1, but it is {tolerance}"
        );
        Ok(Self { solver, tolerance, stages: Default::default(), ..self })
    }

    /// The mesh.
    pub fn mesh(&self) -> &Mesh {
        self.space.mesh()
    }

    /// The time of the last good state.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// Sets the time that the next run starts from. It is 0 at first.
    pub fn set_time(&mut self, time: f64) {
        self.time = time;
    }

    /// The state with all unknowns zero.
    pub fn zero(&self) -> Field {
        self.zero.clone()
    }

    /// The state whose first unknown is the projection of a coefficient at the present time.
    pub fn initial(&self, value: impl Into<Coefficient>) -> Result<Field> {
        let mut u = self.zero();
        u.set_part(&self.zero.layout.parts[0].declaration.name, value.into().at_time(self.time))?;
        Ok(u)
    }

    pub(super) fn require_state(&self, u: &Field) -> Result<()> {
        self.operators.iter().flatten().try_for_each(|operator| operator.require_field(u))
    }

    pub(super) fn require_lengths(&self, vectors: &[&[f64]]) -> Result<()> {
        require_lengths(self.zero.values.len(), vectors)
    }

    /// Drops the matrices and the first guesses that earlier steps have left, so that only the state decides the next.
    pub(super) fn forget(&mut self) {
        (self.stages, self.modes) = Default::default();
    }

    /// A state from another mesh, transferred and limited.
    pub(super) fn adopt(&mut self, u: &Field) -> Result<Field> {
        let mut moved = u.transferred(self.mesh())?;
        self.require_state(&moved)?;
        self.limiting
            .iter_mut()
            .try_for_each(|limiting| limiting.admit_children(u.mesh(), &mut moved.values))?;
        self.limit(self.time, &mut moved.values).map(|()| moved)
    }

    /// The cells that the indicator of the limiter marks.
    pub(super) fn troubled(&mut self, t: f64, u: &[f64]) -> Result<Vec<CellId>> {
        self.limiting.as_mut().map_or(Ok(Vec::new()), |limiting| limiting.troubled(t, u))
    }

    /// The degree whose CFL number holds in a cell of this enrichment, and the part of that number which is safe.
    pub(super) fn cfl_degree(&self, enrichment: usize) -> (usize, f64) {
        match self.space.degree() {
            _ if self.limiting.as_ref().is_some_and(Limiting::is_finite_volume) => (0, 0.5),
            0 => (0, 1.0),
            degree => (degree + enrichment, 1.0),
        }
    }

    /// `None` without speeds.
    pub(super) fn crossings(&mut self, t: f64, u: &[f64]) -> Result<Option<Crossings>> {
        let (Some(speeds), mesh) = (&mut self.speeds, self.space.mesh()) else { return Ok(None) };
        let (rates, mut crossings) = (speeds.evaluate(t, u)?, Crossings::default());
        for (rates, &cell) in rates.chunks(rates.len() / mesh.cell_count()).zip(mesh.spatial_order()) {
            let largest = &mut crossings[mesh.enrichment(cell).min(Space::MAX_DEGREE)];
            *largest = rates.iter().fold(*largest, |largest, rate| largest.max(rate.abs()));
        }
        mesh.world().reduce(Reduction::Max, &mut crossings);
        Ok(Some(crossings))
    }

    /// An estimate of the spectral radius of E or I, by a power iteration that goes on from step to step.
    pub(super) fn spectral_radius(&mut self, terms: Terms, t: f64, u: &[f64]) -> Result<f64> {
        if self.definitions[terms as usize].integrals.is_empty() {
            return Ok(0.0);
        }
        self.prepare(terms, t)?;
        let (Some(inverse), Some(operator)) = (&self.inverse, &self.operators[terms as usize]) else {
            return Err(Error::Invalid(
                "no stable step is known for explicit terms with this mass; give the run a `step`".into(),
            ));
        };
        let [mode, image] = &mut self.modes[terms as usize];
        let (iterations, mut radius) = (if mode.is_empty() { 40 } else { 1 }, 0.0);
        mode.resize(u.len(), 0.0);
        image.resize(u.len(), 0.0);
        // A little of every mode lets the iteration follow a stiffness that moves.
        let noise = |index: usize| (index.wrapping_mul(0x9e37_79b9) & 0xffff) as f64 / 32768.0 - 1.0;
        let halo = operator.halo();
        let scale = 1e-2 / (halo.total(u.len()) as f64).sqrt();
        mode.iter_mut().enumerate().for_each(|(index, entry)| *entry += scale * noise(index));
        halo.update(mode);
        for _ in 0..iterations {
            let before = halo.norm(mode);
            operator.jacobian_product(u, mode, image)?;
            inverse.apply(image, mode)?;
            let after = halo.norm(mode);
            mode.iter_mut().for_each(|entry| *entry /= after.max(f64::MIN_POSITIVE));
            radius = after / before.max(f64::MIN_POSITIVE);
        }
        // The iteration approaches the radius from below.
        Ok(1.1 * radius)
    }

    fn prepare(&mut self, terms: Terms, t: f64) -> Result<()> {
        let operator = match &mut self.operators[terms as usize] {
            Some(operator) => operator,
            empty => {
                empty.insert(Operator::new(&self.definitions[terms as usize], &self.space, &self.space)?)
            }
        };
        operator.set_time(t)
    }

    fn mass_operator(&mut self) -> Result<&Operator> {
        Ok(match &mut self.mass_operator {
            Some(operator) => operator,
            empty => {
                empty.insert(Operator::new(&self.mass, &self.space, &self.space).map_err(
                    |error| match error {
                        Error::Invalid(cause) => {
                            Error::Invalid(format!("{cause}; give the evolution a `mass` that fits"))
                        }
                        other => other,
                    },
                )?)
            }
        })
    }

    /// `result` = Σ cᵢuᵢ − dt M⁻¹R(u), or `None` without an inverse mass matrix.
    fn fused(
        &mut self,
        terms: Terms,
        [t, dt]: [f64; 2],
        u: &[f64],
        sum: &[(f64, &[f64])],
        result: &mut [f64],
    ) -> Result<Option<()>> {
        self.prepare(terms, t)?;
        let (Some(inverse), Some(operator)) = (&self.inverse, &self.operators[terms as usize]) else {
            return Ok(None);
        };
        let is_finite = AtomicBool::new(true);
        operator.residual_then(u, result, &|ranks, values| {
            _ = is_finite.fetch_and(inverse.finish(ranks, values, -dt, sum), Ordering::Relaxed)
        })?;
        if self.space.mesh().world().any(!is_finite.into_inner()) {
            operator.check_finite(u, result).map(Some)
        } else {
            Ok(Some(()))
        }
    }
}

impl Sealed for Evolution {}

impl Stages for Evolution {
    fn moments(&mut self, u: &[f64], moments: &mut [f64]) -> Result<()> {
        self.require_lengths(&[u, moments])?;
        if self.inverse.is_none() {
            return self.mass_operator()?.residual(u, moments);
        }
        moments.copy_from_slice(u);
        Ok(())
    }

    fn rate(&mut self, terms: Terms, t: f64, u: &[f64], rate: &mut [f64]) -> Result<()> {
        if let (None, Some(operator)) =
            (self.fused(terms, [t, 1.0], u, &[], rate)?, &self.operators[terms as usize])
        {
            operator.residual(u, rate)?;
            operator.check_finite(u, rate)?;
            rate.iter_mut().for_each(|entry| *entry = -*entry);
        }
        Ok(())
    }

    fn solve(&mut self, terms: Terms, t: f64, dt: f64, known: &[f64], u: &mut [f64]) -> Result<()> {
        self.require_lengths(&[known, u])?;
        let is_explicit = dt == 0.0 || self.definitions[terms as usize].integrals.is_empty();
        if is_explicit && self.inverse.is_some() {
            u.copy_from_slice(known);
            return Ok(());
        }
        let mut tested = known.to_vec();
        if self.inverse.is_some() {
            self.mass_operator()?.residual(known, &mut tested)?;
        }
        let stage = match &mut self.stages[if is_explicit { 3 } else { terms as usize }] {
            Some(stage) => stage,
            empty => {
                let mut own = self.definitions[terms as usize].clone();
                own.integrals.retain(|_| !is_explicit);
                let operator =
                    Operator::new(&own.plus(self.mass.clone().scaled())?, &self.space, &self.space)?;
                empty.insert(Implicit::new(operator, self.solver.clone()))
            }
        };
        let (times, inverse) = ([t, if is_explicit { 1.0 } else { dt }], self.inverse.as_ref());
        if inverse.is_some() {
            return stage.solve_for_state(times, [known, &tested], inverse, self.tolerance, u);
        }
        stage.solve(times, &tested, inverse, self.tolerance, u).map_err(|error| match is_explicit && stage.operator.is_linear() {
            true => Error::Invalid("the mass matrix is singular, so there can be no explicit stage; constraints need `RungeKutta::dirk`".into()),
            false => error,
        })
    }

    fn limit(&mut self, t: f64, u: &mut [f64]) -> Result<()> {
        self.require_lengths(&[u])?;
        let is_strict = std::mem::take(&mut self.is_monotone);
        self.limiting.as_mut().map_or(Ok(()), |limiting| limiting.apply(t, is_strict, u))
    }

    fn max_norm(&self, values: &[f64]) -> f64 {
        self.zero.layout.halo.max_norm(values)
    }

    fn advance(
        &mut self,
        times: [f64; 2],
        dt: f64,
        u: &[f64],
        sum: &[(f64, &[f64])],
        next: &mut [f64],
    ) -> Result<()> {
        self.require_lengths(&[u, next])?;
        sum.iter().filter(|term| term.0 != 0.0).try_for_each(|term| self.require_lengths(&[term.1]))?;
        self.is_monotone = self.definitions[Terms::Implicit as usize].integrals.is_empty();
        if let (0.0, Some(inverse)) = (dt, &self.inverse) {
            next.fill(0.0);
            inverse.finish(0..self.space.mesh().cell_count(), next, 0.0, sum);
            return Ok(());
        }
        self.fused(Terms::All, [times[0], dt], u, sum, next)?
            .map_or_else(|| advance_by_parts(self, times, dt, u, sum, next), Ok)
    }
}

impl std::fmt::Debug for Evolution {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "Evolution({} at t = {})", self.zero.layout.describe(), self.time)
    }
}
