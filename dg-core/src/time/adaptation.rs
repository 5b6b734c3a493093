//! Adaptation during a run, after Dedner and Klöfkorn.
//!
//! Operators are built anew for each mesh, which takes as long as several steps. So the mesh stays while
//! a wave can cross the margin of fine cells that surrounds those that are marked.

use super::pace::Pace;
use super::{Evolution, Stages};
use crate::Result;
use crate::adapt::{Marker, Marking};
use crate::error::require;
use crate::form::Coefficient;
use crate::mesh::{Change, Mark, Mesh};
use crate::space::Field;

/// The layers of fine cells around those that are marked.
const MARGIN: usize = 2;
/// Cells merge below this part of the threshold.
const COARSENING: f64 = 0.1;
/// The steps between adaptations, for an evolution without speeds.
const STEPS: usize = 10;

/// One step of a run, as an indicator sees it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Step<'a> {
    /// The state before it.
    pub old: &'a Field,
    /// The state after it, on the same mesh.
    pub new: &'a Field,
    /// The time after it.
    pub time: f64,
    /// Its length.
    pub dt: f64,
}

impl<'a> Step<'a> {
    /// From `old` to `new`, which is the state at `time`.
    pub fn new(old: &'a Field, new: &'a Field, time: f64, dt: f64) -> Self {
        Self { old, new, time, dt }
    }
}

type Equation<'a> = Box<dyn FnMut(&Mesh) -> Result<Evolution> + 'a>;
type Estimator<'a> = Box<dyn FnMut(&Step) -> Result<Field> + 'a>;

/// How a [`Run`](super::Run) adapts its mesh.
///
/// A cell is refined if its indicator η² is above (Σ η² at the start)·dt/(TN), where T is the length of the run
/// and N the number of cells if all were at the top level. Below a tenth of that it is coarsened.
pub struct Adaptation<'a> {
    equation: Equation<'a>,
    indicator: Estimator<'a>,
    levels: usize,
    top_degree: Option<usize>,
    initial: Option<Coefficient>,
    marker: Option<Box<dyn Marker + 'a>>,
    interval: Option<usize>,
    threshold: Option<f64>,
    /// The length of the run.
    span: f64,
    /// The part of the wait for the next adaptation that is over.
    waited: f64,
}

impl<'a> Adaptation<'a> {
    /// Up to this level. `equation` makes the evolution on any mesh, and `indicator` gives η² for each cell.
    pub fn new(
        levels: usize,
        equation: impl FnMut(&Mesh) -> Result<Evolution> + 'a,
        indicator: impl FnMut(&Step) -> Result<Field> + 'a,
    ) -> Self {
        Self {
            equation: Box::new(equation),
            indicator: Box::new(indicator),
            levels,
            top_degree: None,
            initial: None,
            marker: None,
            interval: None,
            threshold: None,
            span: 0.0,
            waited: 1.0,
        }
    }

    /// Adapts the mesh to this first state before the run, by trial steps, and projects it on each mesh anew.
    pub fn initial(self, value: impl Into<Coefficient>) -> Self {
        Self { initial: Some(value.into()), ..self }
    }

    /// Raises the degree of smooth cells up to this one, as [`Marking::hp`] does. A cell that the limiter
    /// finds troubled loses a degree instead, and is split if it is marked.
    pub fn hp(self, top_degree: usize) -> Self {
        Self { top_degree: Some(top_degree), ..self }
    }

    /// Marks in this way, with its own levels and degrees.
    pub fn marking(self, marker: impl Marker + 'a) -> Self {
        Self { marker: Some(Box::new(marker)), ..self }
    }

    /// Adapts after so many steps. By default it waits until the fastest wave may have crossed two cells.
    pub fn every_steps(self, steps: usize) -> Self {
        Self { interval: Some(steps), ..self }
    }

    /// What it carries from step to step.
    pub(super) fn memory(&self) -> (Option<f64>, f64) {
        (self.threshold, self.waited)
    }

    /// Gets ready for a run of some length, which may go on from an earlier one.
    pub(super) fn prepare(&mut self, span: f64, memory: Option<(Option<f64>, f64)>) -> Result<()> {
        let most = Mesh::MAX_LEVEL;
        require!(self.levels <= most, "an adaptation has at most {most} levels, not {}", self.levels);
        require!(self.interval != Some(0), "there is at least one step between two adaptations");
        (self.span, (self.threshold, self.waited)) = (span, memory.unwrap_or(self.memory()));
        Ok(())
    }

    /// Finds the first mesh.
    pub(super) fn start(
        &mut self,
        end: f64,
        pace: &mut Pace,
        evolution: &mut Evolution,
        u: &mut Field,
    ) -> Result<()> {
        let start = evolution.time;
        let Some(initial) = self.initial.clone().filter(|_| end > start) else { return Ok(()) };
        let degrees = self.top_degree.map_or(0, |top| top.saturating_sub(u.layout.degree()));
        for _ in 0..=self.levels.saturating_add(degrees) {
            let mut trial = u.clone();
            pace.advance([start, end, end], evolution, &mut trial)?;
            let time = std::mem::replace(&mut evolution.time, start);
            self.threshold = None;
            let mesh = self.next_mesh(&Step { old: u, new: &trial, time, dt: time - start }, evolution)?;
            let mut next = self.evolution_on(&mesh, start)?;
            let mut state = next.initial(initial.clone())?;
            next.limit(start, &mut state.values)?;
            (*evolution, *u) = (next, state);
            pace.prepare(evolution, u)?;
        }
        self.waited = 0.0;
        Ok(())
    }

    /// Adapts after a step if it is time, and tells whether the mesh has changed.
    pub(super) fn follow(
        &mut self,
        dt: f64,
        pace: &mut Pace,
        evolution: &mut Evolution,
        u: &mut Field,
    ) -> Result<bool> {
        self.waited += match (self.interval, pace.crossing_rate()) {
            // The rate sums over the axes.
            (None, Some(rate)) => dt * rate / (MARGIN * u.mesh().dim()) as f64,
            (steps, _) => (1.0 + 1e-9) / steps.unwrap_or(STEPS) as f64,
        };
        if self.waited < 1.0 {
            return Ok(false);
        }
        self.waited = 0.0;
        let (old, time) = (Field { layout: u.layout.clone(), values: pace.previous.clone() }, evolution.time);
        let mesh = self.next_mesh(&Step { old: &old, new: u, time, dt }, evolution)?;
        if mesh.same_as(u.mesh()) {
            return Ok(false);
        }
        let mut next = self.evolution_on(&mesh, time)?;
        (*u, *evolution) = (next.adopt(u)?, next);
        pace.prepare(evolution, u).map(|()| true)
    }

    fn evolution_on(&mut self, mesh: &Mesh, time: f64) -> Result<Evolution> {
        let mut evolution = (self.equation)(mesh)?;
        require!(
            evolution.mesh().same_as(mesh),
            "the equation of an adaptation must use the mesh that it is given"
        );
        evolution.time = time;
        Ok(evolution)
    }

    fn next_mesh(&mut self, step: &Step, evolution: &mut Evolution) -> Result<Mesh> {
        let (mesh, indicators) = (step.new.mesh(), (self.indicator)(step)?);
        if let Some(marker) = &mut self.marker {
            return mesh.adapted(&marker.marks(step.new, &indicators)?);
        }
        let finest = mesh.roots().total_cells() as f64 * ((mesh.dim() * self.levels) as f64).exp2();
        let share =
            indicators.layout.halo.sum(&indicators.values, &indicators.values, |value, _| value.abs())
                * step.dt
                / (self.span * finest);
        // While nothing happens there is no scale, and nothing to refine.
        self.threshold = self.threshold.or((share > 0.0).then_some(share));
        let marking = Marking::threshold(self.threshold.unwrap_or(f64::MAX));
        let mut marking = marking.coarsening(COARSENING).max_level(self.levels).margin(MARGIN);
        let Some(top_degree) = self.top_degree else {
            return mesh.adapted(&marking.marks(step.new, &indicators)?);
        };
        let mut marks = marking.hp(top_degree).marks(step.new, &indicators)?;
        for cell in evolution.troubled(step.time, &step.new.values)? {
            let Mark { level, degree } = &mut marks[cell.index()];
            if std::mem::replace(degree, Change::Down) == Change::Up && mesh.level(cell) < self.levels {
                *level = Change::Up;
            }
        }
        mesh.adapted(&marks)
    }
}
