//! The residual indicator of Dedner and Klöfkorn.

use dg_core::prelude::*;
use dg_core::time::Step;

dg_form! {
    functional Imbalance {
        /// [η, ..F, S] at both ends of the step.
        coefficient old, new: vector(D + 2);
        param dt: scalar;

        let [eta, ..F, S] = (old + new) / 2;
        let R = (new[0] - old[0]) / dt + sum(grad(F[i])[i] for i in 0..D) - S;
        let width = avg(cell_measure) / face_measure;
        value cell_measure^(2 / D) * R^2 * dx(quadrature = 2 * degree + 1)
            + (width * dot(jump(F), n)^2 + jump(eta)^2 / width) * dS(quadrature = 2 * degree + 1);
    }
}

/// The indicator of an [`Adaptation`](dg_core::time::Adaptation) for a law ∂η/∂t + div F = S that the solution
/// obeys where it is smooth. `balance` is the expression `[η, ..F, S]` of the state, such as
/// [`EntropyBalance`](crate::gas::EntropyBalance).
///
/// A cell gets h²∫R² + ½∫(hₑ⟦F·n⟧² + ⟦η⟧²/hₑ), where R is the residual of the law over the step, h is the
/// D-th root of |K|, and hₑ is {|K|}/|F| on each interior face.
pub fn residual_indicator(balance: impl Expression + Clone) -> impl Fn(&Step) -> Result<Field> {
    move |&Step { old, new: state, time, dt, .. }| {
        let [old, new] =
            [(old, time - dt), (state, time)].map(|(u, time)| balance.clone().of(u).at_time(time));
        Imbalance { old, new, dt }.by_cell(state)
    }
}
