//! Strong-stability-preserving methods in low storage: convex combinations of Euler steps.

use super::{Stages, Stepper};
use crate::error::require;
use crate::{Error, Result};

/// An explicit method that keeps any convex property of an Euler step.
#[derive(Clone, Debug)]
pub struct Ssp {
    stages: Vec<Stage>,
    /// The latest stage, and an earlier one.
    memory: [Vec<f64>; 2],
}

/// y ← a u + b q + c (y + h dt L(y)), where u starts the step and q is a stage that was kept.
#[derive(Clone, Copy, Debug)]
struct Stage {
    weights: [f64; 3],
    length: f64,
    is_kept: bool,
}

fn euler(length: f64) -> Stage {
    Stage { weights: [0.0, 0.0, 1.0], length, is_kept: false }
}

impl Ssp {
    /// The method of order 1 to 4: Euler's, Heun's, that of Shu and Osher, or Ketcheson's with ten stages.
    pub fn of_order(order: usize) -> Result<Self> {
        let mixed = |start: f64, length: f64| Stage { weights: [start, 0.0, 1.0 - start], ..euler(length) };
        let sixth = euler(1.0 / 6.0);
        Ok(Self::new(match order {
            1 => vec![euler(1.0)],
            2 => vec![euler(1.0), mixed(0.5, 1.0)],
            3 => vec![euler(1.0), mixed(0.75, 1.0), mixed(1.0 / 3.0, 1.0)],
            4 => {
                let (kept, last) =
                    (Stage { is_kept: true, ..sixth }, Stage { weights: [0.04, 0.36, 0.6], ..sixth });
                [&[sixth; 4][..], &[kept, mixed(0.6, 0.0)], &[sixth; 4], &[last]].concat()
            }
            _ => return Err(Error::Invalid(format!("SSP methods have the orders 1 to 4, not {order}"))),
        }))
    }

    /// Ketcheson's method of order 3 with n² stages, whose steps can be n² − n times those of Euler's.
    pub fn third_order(stages: usize) -> Result<Self> {
        let n = stages.isqrt();
        require!(
            n * n == stages && (2..=32).contains(&n),
            "these methods have 4, 9, 16, … or 1024 stages, not {stages}"
        );
        let mut stages = vec![euler(1.0 / (n * n - n) as f64); n * n];
        let (earlier, later) = (n as f64 / (2 * n - 1) as f64, (n - 1) as f64 / (2 * n - 1) as f64);
        stages[n * (n + 1) / 2 - 1].weights =
            if n == 2 { [earlier, 0.0, later] } else { [0.0, earlier, later] };
        if n > 2 {
            stages[(n - 1) * (n - 2) / 2 - 1].is_kept = true;
        }
        Ok(Self::new(stages))
    }

    fn new(stages: Vec<Stage>) -> Self {
        Self { stages, memory: Default::default() }
    }
}

impl Stepper for Ssp {
    fn step(
        &mut self,
        stages: &mut dyn Stages,
        t: f64,
        dt: f64,
        u: &[f64],
        next: &mut Vec<f64>,
    ) -> Result<()> {
        // The times of y and q, in steps, follow the same recursion.
        let ([latest, kept], mut time, mut kept_time) = (&mut self.memory, 0.0, 0.0);
        latest.resize(u.len(), 0.0);
        for (index, &Stage { weights: [a, b, c], length, is_kept }) in self.stages.iter().enumerate() {
            std::mem::swap(latest, next);
            let (y, reached) =
                (if index == 0 { u } else { &latest[..] }, b * kept_time + c * (time + length));
            stages.advance(
                [t + time * dt, t + reached * dt],
                c * length * dt,
                y,
                &[(a, u), (b, kept), (c, y)],
                next,
            )?;
            stages.limit(t + reached * dt, next)?;
            time = reached;
            if is_kept {
                kept.clone_from(next);
                kept_time = time;
            }
        }
        Ok(())
    }
}
