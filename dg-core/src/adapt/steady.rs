//! Solve, estimate, mark, adapt.

use super::{Estimate, Goal, Marker, Marking};
use crate::algebra::Newton;
use crate::assembly::Assemble;
use crate::error::require;
use crate::form::Form;
use crate::space::Field;
use crate::{Error, Result};

type Solver<'a> = Box<dyn FnMut(&mut Field) -> Result<()> + 'a>;
type Estimator<'a> = Box<dyn FnMut(&Field) -> Result<Estimate> + 'a>;

/// The loop that adapts a mesh to a steady solution. It needs a `tolerance`, `max_steps` or `max_unknowns` to end.
pub struct Adaptive<'a> {
    solve: Solver<'a>,
    estimate: Estimator<'a>,
    marker: Box<dyn Marker + 'a>,
    tolerance: Option<f64>,
    steps: Option<usize>,
    max_unknowns: Option<usize>,
}

/// The result on one mesh.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cycle {
    /// The number of cells.
    pub cells: usize,
    /// The number of unknowns.
    pub unknowns: usize,
    /// The goal, if there is one.
    pub value: Option<f64>,
    /// The estimate of the error.
    pub error: f64,
}

/// How an adaptive loop went.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AdaptiveReport {
    /// That of the last solution.
    pub estimate: Estimate,
    /// From the first mesh to the last.
    pub cycles: Vec<Cycle>,
}

impl<'a> Adaptive<'a> {
    /// How many steps a loop takes at most, unless it is told.
    pub(crate) const DEFAULT_STEPS: usize = 200;
    /// How many unknowns it takes at most, unless it is told that or its steps.
    pub(crate) const DEFAULT_UNKNOWNS: usize = 1_000_000;

    /// The loop with these parts. `solve` gets a guess on each mesh, and leaves the solution in its place.
    pub fn new(
        solve: impl FnMut(&mut Field) -> Result<()> + 'a,
        estimate: impl FnMut(&Field) -> Result<Estimate> + 'a,
    ) -> Self {
        Self {
            solve: Box::new(solve),
            estimate: Box::new(estimate),
            marker: Box::new(Marking::bulk(0.5)),
            tolerance: None,
            steps: None,
            max_unknowns: None,
        }
    }

    /// Newton's method for the form, and the dual-weighted residual of the goal.
    pub fn for_goal(form: &'a (impl Form + ?Sized), goal: &'a (impl Goal + ?Sized)) -> Self {
        Self::new(
            |u| Newton::default().solve(&form.on(&u.space())?, u).map(drop),
            |u| Estimate::of_goal(form, goal, u, &Newton::default()),
        )
    }

    /// Marks in this way. The default is `Marking::bulk(0.5)`.
    pub fn marking(self, marker: impl Marker + 'a) -> Self {
        Self { marker: Box::new(marker), ..self }
    }

    /// Ends once the estimate is no larger in modulus. It is an error if anything else ends the loop.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Adapts at most so often. The default is 200.
    pub fn max_steps(self, steps: usize) -> Self {
        Self { steps: Some(steps), ..self }
    }

    /// Ends on the last mesh with at most so many unknowns. Without `max_steps` the default is a million.
    pub fn max_unknowns(self, unknowns: usize) -> Self {
        Self { max_unknowns: Some(unknowns), ..self }
    }

    /// Starts from the guess in `u`, and leaves the last solution there, on its mesh. So does a failure.
    pub fn run(mut self, u: &mut Field) -> Result<AdaptiveReport> {
        let (steps, limit) = self.limits(u)?;
        let (mut guess, mut cycles) = (u.clone(), Vec::new());
        let (estimate, obstacle) = loop {
            (self.solve)(&mut guess)?;
            *u = guess;
            let estimate = (self.estimate)(u)?;
            let (mesh, Estimate { value, error, .. }) = (u.mesh(), &estimate);
            require!(
                error.is_finite(),
                "the estimate of the error on {} cells is {error}",
                mesh.total_cells()
            );
            cycles.push(Cycle {
                cells: mesh.total_cells(),
                unknowns: u.total_unknowns(),
                value: *value,
                error: *error,
            });
            log::debug!("{:?}", cycles[cycles.len() - 1]);
            if self.tolerance.is_some_and(|tolerance| error.abs() <= tolerance) {
                return Ok(AdaptiveReport { estimate, cycles });
            }
            if cycles.len() > steps {
                break (estimate, format!("{steps} steps are the limit"));
            }
            let adapted = mesh.adapted(&self.marker.marks(u, &estimate.indicators)?)?;
            if adapted.same_as(mesh) {
                break (estimate, "the marking changes no cell".into());
            }
            guess = u.transferred(&adapted)?;
            if guess.total_unknowns() > limit {
                break (estimate, format!("the next mesh has more than {limit} unknowns"));
            }
        };
        let Some(tolerance) = self.tolerance else { return Ok(AdaptiveReport { estimate, cycles }) };
        let goal = estimate.value.map_or(String::new(), |value| format!(" in the goal {value:e}"));
        Err(Error::Solve {
            cause: format!(
                "the estimated error{goal} is {:.2e}, above {tolerance:e}, but {obstacle}",
                estimate.error
            ),
            residuals: cycles.iter().map(|cycle| cycle.error.abs()).collect(),
        })
    }

    /// The most steps and the most unknowns.
    fn limits(&self, first: &Field) -> Result<(usize, usize)> {
        require!(
            self.tolerance.is_some() || self.steps.is_some() || self.max_unknowns.is_some(),
            "nothing ends this adaptive loop; give it a `tolerance`, `max_steps` or `max_unknowns`"
        );
        let tolerance = self.tolerance.unwrap_or(1.0);
        require!(tolerance > 0.0, "the tolerance must be positive, but it is {tolerance}");
        let (unknowns, limit) = (first.total_unknowns(), self.max_unknowns.unwrap_or(usize::MAX));
        require!(unknowns <= limit, "the first mesh has {unknowns} unknowns, and the limit is {limit}");
        Ok(match (self.steps, self.max_unknowns) {
            (None, None) => (Self::DEFAULT_STEPS, Self::DEFAULT_UNKNOWNS),
            (steps, _) => (steps.unwrap_or(Self::DEFAULT_STEPS), limit),
        })
    }
}
