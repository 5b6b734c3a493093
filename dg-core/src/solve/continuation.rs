//! Ways to reach a solution that Newton's method would miss from the first guess.

use crate::algebra::{Newton, NewtonReport};
use crate::assembly::Operator;
use crate::error::require;
use crate::space::Field;
use crate::{Error, Result};

/// How often in a row a step of the parameter may be halved.
const MAX_HALVINGS: i32 = 10;

impl Newton {
    /// Solves R(u) = 0 by following ∂m(u)/∂τ + R(u) = 0 with growing steps, and then by Newton's method.
    ///
    /// `mass` is the form of m, such as ∫ u·v. All steps count towards `max_iterations`.
    pub fn solve_in_pseudo_time(
        &self,
        operator: &Operator,
        mass: &Operator,
        u: &mut Field,
    ) -> Result<NewtonReport> {
        for operator in [operator, mass] {
            operator.require_solvable(u)?;
        }
        let report = self.solve_system_in_pseudo_time(operator, mass, &mut u.values)?;
        operator.settle(&mut u.values)?;
        Ok(report)
    }

    /// Solves R(u; 1) = 0, by raising s from 0 in `steps` equal steps. `u` starts as the solution for s = 0.
    ///
    /// Each guess continues the secant through the last two solutions. A step that fails is halved, and
    /// one that succeeds is doubled again. A failure leaves the last solution in `u`, and names its s.
    pub fn solve_by_continuation(
        &self,
        steps: usize,
        mut operator: impl FnMut(f64) -> Result<Operator>,
        u: &mut Field,
    ) -> Result<NewtonReport> {
        require!(steps > 0, "a continuation needs at least one step");
        // Progress is counted in steps, where halves add up exactly.
        let (mut done, mut length, end) = (0.0, 1.0_f64, steps as f64);
        let (mut slope, mut total) = (vec![0.0; u.values.len()], NewtonReport::default());
        while done < end {
            length = length.min(end - done);
            let mut next = u.clone();
            next.values.iter_mut().zip(&slope).for_each(|(value, slope)| *value += length * slope);
            match self.solve(&operator((done + length) / end)?, &mut next) {
                Ok(report) => {
                    slope =
                        next.values.iter().zip(&u.values).map(|(new, old)| (new - old) / length).collect();
                    (*u, done, length) = (next, done + length, (2.0 * length).min(1.0));
                    total.append(report);
                    log::debug!("continuation has reached s = {}", done / end);
                }
                Err(Error::Solve { .. } | Error::NotFinite(_)) if length > 0.5_f64.powi(MAX_HALVINGS) => {
                    length /= 2.0
                }
                Err(Error::Solve { cause, .. } | Error::NotFinite(cause)) => {
                    let cause = format!("the continuation cannot pass s = {}: {cause}", done / end);
                    return Err(Error::Solve { cause, residuals: total.residuals });
                }
                Err(other) => return Err(other),
            }
        }
        Ok(total)
    }
}
