//! What a one-step method is, and what it may ask of an equation.

use crate::Result;
use crate::error::require;

/// Some of the terms of an evolution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Terms {
    /// E, which an IMEX method treats explicitly.
    Explicit,
    /// I, which it treats implicitly.
    Implicit,
    /// E + I.
    All,
}

/// Keeps other crates from implementing [`Stages`], so that it can gain functions.
pub trait Sealed {}

/// The equation dm(u)/dt = L(u, t), as a stepper sees it.
///
/// With a linear mass on a discontinuous space, m(u) is u itself and L includes the inverse mass matrix.
/// A stepper calls it, and only this crate implements it.
pub trait Stages: Sealed {
    /// Sets `moments` to m(u).
    fn moments(&mut self, u: &[f64], moments: &mut [f64]) -> Result<()>;

    /// Sets `rate` to some terms of L(u, t).
    fn rate(&mut self, terms: Terms, t: f64, u: &[f64], rate: &mut [f64]) -> Result<()>;

    /// Solves m(u) = `known` + dt L(u, t) with some terms of L, from the guess in `u`. dt may be 0.
    fn solve(&mut self, terms: Terms, t: f64, dt: f64, known: &[f64], u: &mut [f64]) -> Result<()>;

    /// Applies the limiter, if there is one. Call it on each stage before L reads it, and on the result.
    fn limit(&mut self, t: f64, u: &mut [f64]) -> Result<()>;

    /// The largest modulus in a vector like u, on any process. A step must be judged alike on them all.
    fn max_norm(&self, values: &[f64]) -> f64 {
        crate::algebra::max_norm(values)
    }

    /// Solves m(`next`) = Σ cᵢ m(uᵢ) + dt L(u, t), where `next` is for the time `t_next`.
    ///
    /// It is an explicit stage, which an evolution does in one pass over its memory.
    fn advance(
        &mut self,
        [t, t_next]: [f64; 2],
        dt: f64,
        u: &[f64],
        sum: &[(f64, &[f64])],
        next: &mut [f64],
    ) -> Result<()> {
        advance_by_parts(self, [t, t_next], dt, u, sum, next)
    }
}

/// Of the vectors from a stepper, which may be the user's.
pub(super) fn require_lengths(wanted: usize, vectors: &[&[f64]]) -> Result<()> {
    for len in vectors.iter().map(|vector| vector.len()) {
        require!(len == wanted, "the stepper has a vector of length {len}, but a state has {wanted} values");
    }
    Ok(())
}

pub(super) fn advance_by_parts(
    stages: &mut (impl Stages + ?Sized),
    [t, t_next]: [f64; 2],
    dt: f64,
    u: &[f64],
    sum: &[(f64, &[f64])],
    next: &mut [f64],
) -> Result<()> {
    let mut known = vec![0.0; u.len()];
    stages.rate(Terms::All, t, u, &mut known)?;
    known.iter_mut().for_each(|entry| *entry *= dt);
    for &(factor, state) in sum.iter().filter(|term| term.0 != 0.0) {
        stages.moments(state, next)?;
        crate::algebra::add_scaled(&mut known, factor, next);
    }
    next.copy_from_slice(u);
    stages.solve(Terms::All, t_next, 0.0, &known, next)
}

/// A one-step method.
///
/// A run also steps the equation of a wave on a uniform grid, to find the method's CFL number.
pub trait Stepper {
    /// Sets `next`, which has the length of `u`, to the state at t + dt.
    fn step(
        &mut self,
        stages: &mut dyn Stages,
        t: f64,
        dt: f64,
        u: &[f64],
        next: &mut Vec<f64>,
    ) -> Result<()>;

    /// For a pair of methods: the relative error of the last step, and the power of dt that it goes with.
    fn error(&self) -> Option<(f64, usize)> {
        None
    }
}

impl<S: Stepper + ?Sized> Stepper for Box<S> {
    fn step(
        &mut self,
        stages: &mut dyn Stages,
        t: f64,
        dt: f64,
        u: &[f64],
        next: &mut Vec<f64>,
    ) -> Result<()> {
        S::step(self, stages, t, dt, u, next)
    }

    fn error(&self) -> Option<(f64, usize)> {
        S::error(self)
    }
}
