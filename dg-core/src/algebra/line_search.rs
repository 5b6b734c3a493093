//! The search along Newton's direction, on the line u − tδ with δ = J⁻¹R(u).

use super::NonlinearSystem;
use super::linearization::Linearization;
use super::map::failure;
use super::vector::add_scaled;
use crate::{Error, Result};

/// Armijo's rule: a step must achieve this part of the decrease that the Jacobian predicts.
const SUFFICIENT_DECREASE: f64 = 1e-4;
const MAX_HALVINGS: i32 = 40;

/// A finite, admissible state and its residual.
#[derive(Clone)]
pub(super) struct State {
    pub u: Vec<f64>,
    pub r: Vec<f64>,
}

impl State {
    pub fn new(system: &dyn NonlinearSystem, u: Vec<f64>) -> Result<Self> {
        system.halo().require_finite("the state", &u)?;
        let mut r = vec![0.0; u.len()];
        system.residual(&u, &mut r)?;
        system.halo().require_finite("the residual", &r)?;
        Ok(Self { u, r })
    }
}

/// Where a search ends.
pub(super) enum Step {
    /// The full step has at least halved the residual.
    Contracting(State),
    /// A step of this length has reduced the residual.
    Damped(State, f64),
    /// The residual is round-off, and the full step is the last that is worth taking.
    AtFloor(State),
    /// Every step is admissible and none reduces the residual.
    Stuck,
}

pub(super) struct Line<'a> {
    pub system: &'a dyn NonlinearSystem,
    pub model: &'a Linearization,
    pub start: &'a State,
    pub correction: &'a [f64],
}

impl Line<'_> {
    /// The state after a step of this length.
    pub fn at(&self, length: f64) -> Result<State> {
        let mut u = self.start.u.clone();
        add_scaled(&mut u, -length, self.correction);
        State::new(self.system, u)
    }

    /// Halves the step until it is admissible and reduces the residual.
    pub fn search(&self) -> Result<Step> {
        let merit = self.model.merit(&self.start.r);
        let mut obstacle = None;
        for length in (0..=MAX_HALVINGS).map(|halvings| 0.5f64.powi(halvings)) {
            let state = match self.at(length) {
                Ok(state) => state,
                Err(Error::NotFinite(place)) => {
                    obstacle = Some(place);
                    continue;
                }
                Err(other) => return Err(other),
            };
            let reached = self.model.merit(&state.r);
            if length == 1.0 && reached <= 0.5 * merit {
                return Ok(Step::Contracting(state));
            }
            if length == 1.0 && (self.model.is_round_off(&self.start.u, &self.start.r) || self.is_noise()) {
                return Ok(Step::AtFloor(state));
            }
            if reached < (1.0 - SUFFICIENT_DECREASE * length) * merit {
                return Ok(Step::Damped(state, length));
            }
        }
        match obstacle {
            Some(place) => Err(failure(format!("no step is admissible and reduces the residual: {place}"))),
            None => Ok(Step::Stuck),
        }
    }

    /// Whether the residual is round-off from terms that J does not show, as in (1 + u)² − 1 near u = 0.
    ///
    /// Curvature spoils the linear model on long steps, and a wrong Jacobian on all. Only noise spoils
    /// it on short steps and not on long ones. A jump in R would too, so the correction must be small.
    fn is_noise(&self) -> bool {
        let model_holds = |length: f64| {
            self.at(length).is_ok_and(|State { mut r, .. }| {
                add_scaled(&mut r, length - 1.0, &self.start.r);
                self.model.merit(&r) <= 0.1 * length * self.model.merit(&self.start.r)
            })
        };
        let is_small = self.system.halo().max_norm(self.correction)
            <= 1e-6 * self.system.halo().max_norm(&self.start.u).max(1.0);
        is_small && model_holds(100.0) && !model_holds(0.01)
    }
}
