//! The loop over steps.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::pace::{MAX_STEPS, Pace};
use super::{Adaptation, Evolution, Stages, Stepper};
use crate::Result;
use crate::error::require;
use crate::io::{Checkpoint, Progress};
use crate::space::Field;

type Callback<'a> = Box<dyn FnMut(f64, &Field) -> Result<()> + 'a>;
type Saver<'a> = Box<dyn FnMut(Checkpoint) -> Result<()> + 'a>;

/// Steps an [`Evolution`] to an end time.
///
/// By default each step is 0.9 of the longest that is stable. One that fails is repeated with half the length.
pub struct Run<'a> {
    pace: Pace<'a>,
    /// With their intervals, where 0 means each step.
    callbacks: Vec<(f64, Callback<'a>)>,
    savers: Vec<(f64, Saver<'a>)>,
    adaptation: Option<Adaptation<'a>>,
    shows_progress: bool,
}

/// How a run went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RunReport {
    /// The steps that were accepted.
    pub steps: usize,
    /// Those that were repeated.
    pub retries: usize,
    /// How often the mesh changed after the start.
    pub adaptations: usize,
    /// The time for indicators, meshes, operators and transfers, with all that finds the first mesh.
    pub adapting: Duration,
}

impl<'a> Run<'a> {
    /// A run with this stepper.
    pub fn new(stepper: impl Stepper + 'a) -> Self {
        Self {
            pace: Pace::new(Box::new(stepper)),
            callbacks: Vec::new(),
            savers: Vec::new(),
            adaptation: None,
            shows_progress: false,
        }
    }

    /// Takes steps of this length, whether or not they are stable. A retry or a `tolerance` still shortens them.
    pub fn step(mut self, dt: f64) -> Self {
        self.pace.step = Some(dt);
        self
    }

    /// Takes this part of the longest stable step. An implicit stepper counts one crossing of a cell as that.
    pub fn cfl(mut self, fraction: f64) -> Self {
        self.pace.cfl = fraction;
        self
    }

    /// Keeps the error of each step below this part of the largest unknown. The stepper must be a pair.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.pace.tolerance = Some(tolerance);
        self
    }

    /// Calls a function at the start, at the end, and at each multiple of an interval, where steps end exactly.
    /// With an interval of 0 it is called after each step.
    pub fn every(mut self, interval: f64, callback: impl FnMut(f64, &Field) -> Result<()> + 'a) -> Self {
        self.callbacks.push((interval, Box::new(callback)));
        self
    }

    /// Hands a checkpoint to a function at the times of [`every`](Self::every), except at the start.
    ///
    /// An implicit stepper makes its matrices anew after each, as it must in a run that resumes there.
    pub fn saving(mut self, interval: f64, save: impl FnMut(Checkpoint) -> Result<()> + 'a) -> Self {
        self.savers.push((interval, Box::new(save)));
        self
    }

    /// Adapts the mesh on the way. The evolution and the state are then replaced by those on the new one.
    pub fn adapting(self, adaptation: Adaptation<'a>) -> Self {
        Self { adaptation: Some(adaptation), ..self }
    }

    /// Shows a bar, if standard error is a terminal.
    pub fn with_progress(self) -> Self {
        Self { shows_progress: true, ..self }
    }

    /// Takes `u` from the time of the evolution to `end`. A failure leaves the last good state and its time.
    pub fn until(mut self, end: f64, evolution: &mut Evolution, u: &mut Field) -> Result<RunReport> {
        let (start, mut report) = (evolution.time, RunReport::default());
        self.require_feasible(start, end)?;
        evolution.require_state(u)?;
        evolution.limit(start, &mut u.values)?;
        self.pace.prepare(evolution, u)?;
        if let Some(adaptation) = &mut self.adaptation {
            adaptation.prepare(end - start, None)?;
            timed(&mut report.adapting, || adaptation.start(end, &mut self.pace, evolution, u))?;
        }
        self.callbacks.iter_mut().try_for_each(|callback| callback.1(start, u))?;
        self.march([start, end], report, evolution, u)
    }

    /// Sets `u` and the time to those of a checkpoint, and goes on to `end`. The evolution is on its mesh.
    ///
    /// With the options and the number of processes of the run that saved it, every later state has the same
    /// bits as in that run. Callbacks are not called for the saved state again, and the report counts from the first start.
    pub fn resume(
        mut self,
        checkpoint: &Checkpoint,
        end: f64,
        evolution: &mut Evolution,
        u: &mut Field,
    ) -> Result<RunReport> {
        self.require_feasible(checkpoint.time(), end)?;
        evolution.require_state(u)?;
        checkpoint.restore(u)?;
        evolution.time = checkpoint.time();
        evolution.forget();
        let Some(Progress { start, steps, retries, adaptations, accurate, caution, adaptation: memory }) =
            checkpoint.progress
        else {
            return self.until(end, evolution, u);
        };
        let is_sound = start <= evolution.time && start.is_finite() && accurate > 0.0 && caution > 0.0;
        require!(
            is_sound && steps.max(retries).max(adaptations) < 1 << 60,
            "the checkpoint's run is damaged"
        );
        (self.pace.caution, self.pace.retries) = (caution, retries);
        self.pace.accurate = self.pace.tolerance.map_or(f64::INFINITY, |_| accurate);
        self.pace.prepare(evolution, u)?;
        self.adaptation.iter_mut().try_for_each(|adaptation| adaptation.prepare(end - start, memory))?;
        self.march([start, end], RunReport { steps, adaptations, ..RunReport::default() }, evolution, u)
    }

    fn intervals(&self) -> impl Iterator<Item = f64> {
        self.callbacks.iter().map(|callback| callback.0).chain(self.savers.iter().map(|saver| saver.0))
    }

    fn require_feasible(&self, start: f64, end: f64) -> Result<()> {
        require!(start <= end && (end - start).is_finite(), "a run cannot go from t = {start} to {end}");
        let least = f64::max((end - start) / MAX_STEPS, 1e-14 * start.abs().max(end.abs()));
        let is_feasible = |interval: f64| interval == 0.0 || interval.is_finite() && interval > least;
        require!(self.intervals().all(is_feasible), "the interval of a callback is negative, or too short");
        Ok(())
    }

    fn march(
        mut self,
        [start, end]: [f64; 2],
        mut report: RunReport,
        evolution: &mut Evolution,
        u: &mut Field,
    ) -> Result<RunReport> {
        let bar = if self.shows_progress { ProgressBar::new(1000) } else { ProgressBar::hidden() };
        ProgressStyle::with_template("{wide_bar} {percent}%, {eta} left")
            .into_iter()
            .for_each(|style| bar.set_style(style));
        let first = evolution.time;
        while evolution.time < end {
            let t = evolution.time;
            let due = |interval: f64| {
                // Far from 0, the quotient may round below a multiple that has been reached.
                let count = (t / interval + 1e-9).floor() + 1.0;
                interval * (count + f64::from(interval * count <= t))
            };
            let stop = self.intervals().filter(|&interval| interval > 0.0).map(due);
            let stop = stop.filter(|&stop| stop < end - 1e-12 * (end - start)).fold(end, f64::min);
            self.pace.advance([start, stop, end], evolution, u)?;
            (report.steps, report.retries) = (report.steps + 1, self.pace.retries);
            let now = evolution.time;
            let is_due =
                |interval: f64| interval == 0.0 || now == end || due(interval) <= now + 1e-9 * interval;
            self.callbacks
                .iter_mut()
                .filter(|callback| is_due(callback.0))
                .try_for_each(|callback| callback.1(now, u))?;
            if let Some(adaptation) = self.adaptation.as_mut().filter(|_| now < end) {
                let follow = || adaptation.follow(now - t, &mut self.pace, evolution, u);
                report.adaptations += usize::from(timed(&mut report.adapting, follow)?);
            }
            let progress = self.progress(start, report);
            for (_, save) in self.savers.iter_mut().filter(|saver| is_due(saver.0)) {
                evolution.forget();
                let mut checkpoint = Checkpoint::new(u).at_time(now);
                checkpoint.progress = Some(progress);
                save(checkpoint)?;
            }
            bar.set_position((1000.0 * (now - first) / (end - first)) as u64);
        }
        bar.finish_and_clear();
        Ok(RunReport { retries: self.pace.retries, ..report })
    }

    fn progress(&self, start: f64, RunReport { steps, retries, adaptations, .. }: RunReport) -> Progress {
        let (Pace { accurate, caution, .. }, adaptation) = (&self.pace, self.adaptation.as_ref());
        let adaptation = adaptation.map(Adaptation::memory);
        Progress { start, steps, retries, adaptations, accurate: *accurate, caution: *caution, adaptation }
    }
}

fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let (start, outcome) = (Instant::now(), work());
    *total += start.elapsed();
    outcome
}
