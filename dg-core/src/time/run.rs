//! The choice of steps.

use indicatif::{ProgressBar, ProgressStyle};

use super::stability::Spectrum;
use super::{Evolution, Stages, Stepper, Terms};
use crate::error::require;
use crate::space::Field;
use crate::{Error, Result};

/// How often in a row a step may be shortened.
const MAX_RETRIES: usize = 10;
/// The factor by which steps grow back after a retry.
const RECOVERY: f64 = 1.05;
/// A run that would need more steps than this has stalled.
const MAX_STEPS: f64 = 1e10;

type Callback<'a> = Box<dyn FnMut(f64, &Field) -> Result<()> + 'a>;

/// Steps an [`Evolution`] to an end time.
///
/// By default each step is 0.9 of the longest that is stable. One that fails is repeated with half the length.
pub struct Run<'a> {
    stepper: Box<dyn Stepper + 'a>,
    step: Option<f64>,
    cfl: f64,
    tolerance: Option<f64>,
    /// With their intervals, where 0 means each step.
    callbacks: Vec<(f64, Callback<'a>)>,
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
}

/// The longest stable steps of a stepper, for rates of 1.
struct Limits {
    crossing: f64,
    /// For the spectral radius of E, and for that of I.
    radii: [f64; 2],
}

impl<'a> Run<'a> {
    /// A run with this stepper.
    pub fn new(stepper: impl Stepper + 'a) -> Self {
        Self {
            stepper: Box::new(stepper),
            step: None,
            cfl: 0.9,
            tolerance: None,
            callbacks: Vec::new(),
            shows_progress: false,
        }
    }

    /// Takes steps of this length, whether or not they are stable. A retry or a `tolerance` still shortens them.
    pub fn step(self, dt: f64) -> Self {
        Self { step: Some(dt), ..self }
    }

    /// Takes this part of the longest stable step. An implicit stepper counts one crossing of a cell as that.
    pub fn cfl(self, fraction: f64) -> Self {
        Self { cfl: fraction, ..self }
    }

    /// Keeps the error of each step below this part of the largest unknown. The stepper must be a pair.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Calls a function at the start, at the end, and at each multiple of an interval, where steps end exactly.
    /// With an interval of 0 it is called after each step.
    pub fn every(mut self, interval: f64, callback: impl FnMut(f64, &Field) -> Result<()> + 'a) -> Self {
        self.callbacks.push((interval, Box::new(callback)));
        self
    }

    /// Shows a bar, if standard error is a terminal.
    pub fn with_progress(self) -> Self {
        Self { shows_progress: true, ..self }
    }

    /// Takes `u` from the time of the evolution to `end`. A failure leaves the last good state and its time.
    pub fn until(mut self, end: f64, evolution: &mut Evolution, u: &mut Field) -> Result<RunReport> {
        let (start, is_positive) = (evolution.time, |value: f64| value > 0.0 && value.is_finite());
        require!(start <= end && (end - start).is_finite(), "a run cannot go from t = {start} to {end}");
        for (name, value) in
            [("step", self.step), ("CFL fraction", Some(self.cfl)), ("tolerance", self.tolerance)]
        {
            require!(
                value.is_none_or(is_positive),
                "the {name} must be positive, but it is {}",
                value.unwrap_or_default()
            );
        }
        let is_feasible =
            |interval: f64| interval == 0.0 || is_positive(interval) && end - start < MAX_STEPS * interval;
        require!(
            self.callbacks.iter().all(|callback| is_feasible(callback.0)),
            "the interval of a callback is negative, or too short"
        );
        evolution.require_state(u)?;
        let limits = self.limits(evolution)?;
        require!(
            self.tolerance.is_none() || self.stepper.error().is_some(),
            "this stepper has no estimate of its error, so it takes no tolerance"
        );

        evolution.limit(start, &mut u.values)?;
        self.callbacks.iter_mut().try_for_each(|callback| callback.1(start, u))?;
        let bar = if self.shows_progress { ProgressBar::new(1000) } else { ProgressBar::hidden() };
        ProgressStyle::with_template("{wide_bar} {percent}%, {eta} left")
            .into_iter()
            .for_each(|style| bar.set_style(style));
        let (mut report, mut next) = (RunReport::default(), u.values.clone());
        let (mut crossing, mut accurate, mut caution) =
            (evolution.crossing_rate(start, &u.values)?, f64::INFINITY, 1.0);
        // What has made the steps short, if a failure has.
        let mut fault = None;
        while evolution.time < end {
            let t = evolution.time;
            let longest =
                self.step.map_or_else(|| self.stable_step(&limits, crossing, evolution, &u.values), Ok)?;
            let due = |interval: f64| interval * ((t / interval + 1e-9).floor() + 1.0);
            let stop =
                self.callbacks.iter().filter(|callback| callback.0 > 0.0).map(|callback| due(callback.0));
            let stop = stop.filter(|&stop| stop < end - 1e-12 * (end - start)).fold(end, f64::min);
            for attempt in 0.. {
                let wanted = caution * longest.min(accurate).min(end - start);
                if wanted * MAX_STEPS < end - start || t + wanted == t {
                    return Err(fault.unwrap_or_else(|| {
                        Error::Invalid(format!(
                            "the step is {wanted:e} at t = {t}, which is too short to reach {end}"
                        ))
                    }));
                }
                // Equal steps up to a stop leave no sliver before it.
                let count = ((stop - t) / wanted * (1.0 - 1e-9)).ceil();
                let reached = if count <= 1.0 { stop } else { t + (stop - t) / count };
                let outcome = self.stepper.step(evolution, t, reached - t, &u.values, &mut next);
                match outcome.and_then(|()| evolution.crossing_rate(reached, &next)) {
                    Ok(rate) if self.is_accurate(reached - t, &mut accurate) => {
                        (evolution.time, crossing, caution) =
                            (reached, rate, f64::min(1.0, RECOVERY * caution));
                        break;
                    }
                    Ok(_) => {}
                    Err(error @ (Error::NotFinite(_) | Error::Solve { .. })) if attempt < MAX_RETRIES => {
                        (caution, fault) = (0.5 * caution * (reached - t) / wanted, Some(error))
                    }
                    Err(error) => return Err(error),
                }
                report.retries += 1;
            }
            std::mem::swap(&mut u.values, &mut next);
            report.steps += 1;
            fault = fault.filter(|_| caution < 1.0);
            let now = evolution.time;
            let is_due =
                |interval: f64| interval == 0.0 || now == end || due(interval) <= now + 1e-9 * interval;
            self.callbacks
                .iter_mut()
                .filter(|callback| is_due(callback.0))
                .try_for_each(|callback| callback.1(now, u))?;
            bar.set_position((1000.0 * (now - start) / (end - start)) as u64);
        }
        bar.finish_and_clear();
        Ok(report)
    }

    fn limits(&mut self, evolution: &Evolution) -> Result<Limits> {
        let (degree, safety) = evolution.cfl_degree();
        let mut waves = Spectrum::of_advection(degree);
        let (crossing, stiff) = (
            safety * waves.longest_step(&mut self.stepper)?,
            Spectrum::of_diffusion().longest_step(&mut self.stepper)?,
        );
        Ok(Limits {
            crossing: if crossing.is_finite() { crossing } else { 1.0 },
            radii: [crossing * waves.radius(), stiff],
        })
    }

    fn stable_step(
        &self,
        limits: &Limits,
        crossing: Option<f64>,
        evolution: &mut Evolution,
        u: &[f64],
    ) -> Result<f64> {
        let mut rate = crossing.map_or(0.0, |rate| rate / limits.crossing);
        for (terms, limit) in [Terms::Explicit, Terms::Implicit].into_iter().zip(limits.radii) {
            if limit.is_finite() && (terms == Terms::Implicit || crossing.is_none()) {
                rate += evolution.spectral_radius(terms, evolution.time, u)? / limit;
            }
        }
        require!(
            rate > 0.0 || self.tolerance.is_some(),
            "nothing bounds the step at t = {}; give the run a `step` or a `tolerance`",
            evolution.time
        );
        Ok(self.cfl / rate)
    }

    /// Whether the last step meets the tolerance. It sets the length that the next one should have.
    fn is_accurate(&self, dt: f64, length: &mut f64) -> bool {
        let Some((tolerance, (error, order))) = self.tolerance.zip(self.stepper.error()) else { return true };
        *length = dt * (0.9 * (tolerance / error).powf(1.0 / order as f64)).clamp(0.1, 5.0);
        error <= tolerance
    }
}
