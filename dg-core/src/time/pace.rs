//! The choice of steps.

use super::evolution::Crossings;
use super::stability::Spectrum;
use super::{Evolution, Stepper, Terms};
use crate::error::require;
use crate::space::Field;
use crate::{Error, Result};

/// How often in a row a step may be shortened.
const MAX_RETRIES: usize = 10;
/// The factor by which steps grow back after a retry.
const RECOVERY: f64 = 1.05;
/// A run that would need more steps than this has stalled.
pub(super) const MAX_STEPS: f64 = 1e10;

/// A stepper, the options for its steps, and what it carries from one to the next.
pub(super) struct Pace<'a> {
    stepper: Box<dyn Stepper + 'a>,
    pub step: Option<f64>,
    pub cfl: f64,
    pub tolerance: Option<f64>,
    /// By enrichment.
    limits: Vec<Limits>,
    crossings: Option<Crossings>,
    /// The step that would meet the tolerance.
    pub accurate: f64,
    /// The part of the longest step that is taken after a failure, and that failure.
    pub caution: f64,
    fault: Option<Error>,
    /// The values before the last step.
    pub previous: Vec<f64>,
    pub retries: usize,
}

/// The longest stable steps of a stepper, for rates of 1.
struct Limits {
    crossing: f64,
    /// For the spectral radius of E, and for that of I.
    radii: [f64; 2],
}

impl<'a> Pace<'a> {
    pub fn new(stepper: Box<dyn Stepper + 'a>) -> Self {
        Self {
            stepper,
            step: None,
            cfl: 0.9,
            tolerance: None,
            limits: Vec::new(),
            crossings: None,
            accurate: f64::INFINITY,
            caution: 1.0,
            fault: None,
            previous: Vec::new(),
            retries: 0,
        }
    }

    /// Gets ready to step from a state, at the start or on a new mesh.
    pub fn prepare(&mut self, evolution: &mut Evolution, u: &Field) -> Result<()> {
        for (name, value) in
            [("step", self.step), ("CFL fraction", Some(self.cfl)), ("tolerance", self.tolerance)]
        {
            require!(
                value.is_none_or(|value| value > 0.0 && value.is_finite()),
                "the {name} must be positive, but it is {}",
                value.unwrap_or_default()
            );
        }
        self.limits.truncate(u.mesh().highest_enrichment() + 1);
        for enrichment in self.limits.len()..=u.mesh().highest_enrichment() {
            let (degree, safety) = evolution.cfl_degree(enrichment);
            let mut waves = Spectrum::of_advection(degree);
            let crossing = safety * waves.longest_step(&mut self.stepper)?;
            self.limits.push(Limits {
                crossing: if crossing.is_finite() { crossing } else { 1.0 },
                radii: [crossing * waves.radius(), Spectrum::of_diffusion().longest_step(&mut self.stepper)?],
            });
        }
        require!(
            self.tolerance.is_none() || self.stepper.error().is_some(),
            "this stepper has no estimate of its error, so it takes no tolerance"
        );
        (self.crossings, self.previous) = (evolution.crossings(evolution.time, &u.values)?, u.values.clone());
        Ok(())
    }

    /// The largest Σᵢ λᵢ/hᵢ, if there are speeds.
    pub fn crossing_rate(&self) -> Option<f64> {
        self.crossings.map(|rates| rates.into_iter().fold(0.0, f64::max))
    }

    /// Takes one step towards `stop`, in a run from `start` to `end`. A failure leaves `u` as it is.
    pub fn advance(
        &mut self,
        [start, stop, end]: [f64; 3],
        evolution: &mut Evolution,
        u: &mut Field,
    ) -> Result<()> {
        let (t, longest) =
            (evolution.time, self.step.map_or_else(|| self.stable_step(evolution, &u.values), Ok)?);
        for attempt in 0.. {
            let wanted = self.caution * longest.min(self.accurate).min(end - start);
            if wanted * MAX_STEPS < end - start || t + wanted == t {
                let stalled =
                    || format!("the step is {wanted:e} at t = {t}, which is too short to reach {end}");
                return Err(self.fault.take().unwrap_or_else(|| Error::Invalid(stalled())));
            }
            // Equal steps up to a stop leave no sliver before it.
            let count = ((stop - t) / wanted * (1.0 - 1e-9)).ceil();
            let reached = if count <= 1.0 { stop } else { t + (stop - t) / count };
            let outcome = self.stepper.step(evolution, t, reached - t, &u.values, &mut self.previous);
            let outcome = outcome.and_then(|()| evolution.require_lengths(&[&self.previous]));
            match outcome.and_then(|()| evolution.crossings(reached, &self.previous)) {
                Ok(crossings) if self.is_accurate(reached - t) => {
                    (evolution.time, self.crossings) = (reached, crossings);
                    break;
                }
                Ok(_) => {}
                Err(error @ (Error::NotFinite(_) | Error::Solve { .. })) if attempt < MAX_RETRIES => {
                    (self.caution, self.fault) = (0.5 * self.caution * (reached - t) / wanted, Some(error))
                }
                Err(error) => return Err(error),
            }
            self.retries += 1;
        }
        std::mem::swap(&mut u.values, &mut self.previous);
        self.caution = f64::min(1.0, RECOVERY * self.caution);
        self.fault.take_if(|_| self.caution == 1.0);
        Ok(())
    }

    fn stable_step(&self, evolution: &mut Evolution, u: &[f64]) -> Result<f64> {
        let by_degree = self.crossings.iter().flatten().zip(&self.limits);
        let mut rate = by_degree.map(|(rate, limits)| rate / limits.crossing).fold(0.0, f64::max);
        for terms in [Terms::Explicit, Terms::Implicit] {
            let limit =
                self.limits.iter().map(|limits| limits.radii[terms as usize]).fold(f64::INFINITY, f64::min);
            if limit.is_finite() && (terms == Terms::Implicit || self.crossings.is_none()) {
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
    fn is_accurate(&mut self, dt: f64) -> bool {
        let Some((tolerance, (error, order))) = self.tolerance.zip(self.stepper.error()) else { return true };
        self.accurate = dt * (0.9 * (tolerance / error).powf(1.0 / order as f64)).clamp(0.1, 5.0);
        error <= tolerance
    }
}
