//! How far the solution of a flow is from conserving mass, and from a known pressure.

use dg_core::prelude::*;

dg_form! {
    functional Defects<D in 2, 3> {
        unknown u: vector;
        param in_cells: scalar;
        value in_cells * div(u)^2 * dx + (1 - in_cells) * dot(jump(u), n)^2 * dS;
    }

    functional Deviation<D in 2, 3> {
        unknown p: scalar;
        coefficient exact: scalar;
        /// Of e = p − exact: the weights of e and of (e − shift)².
        param linear, square, shift: scalar;
        value (linear * (p - exact) + square * (p - exact - shift)^2) * dx(quadrature = 2 * degree + 7);
    }
}

/// ‖div u‖ over the cells.
pub fn divergence(solution: &Field) -> Result<f64> {
    Ok(Defects { in_cells: 1.0 }.evaluate(&solution.part("u")?)?.sqrt())
}

/// ‖⟦u⟧·n‖ over the interior faces.
pub fn normal_jump(solution: &Field) -> Result<f64> {
    Ok(Defects { in_cells: 0.0 }.evaluate(&solution.part("u")?)?.sqrt())
}

/// ‖p − exact‖, with the mean of each removed.
pub fn pressure_error(solution: &Field, exact: impl Into<Coefficient>) -> Result<f64> {
    let (p, total) =
        (solution.part("p")?, Deviation { exact: exact.into(), linear: 1.0, square: 0.0, shift: 0.0 });
    let shift = total.evaluate(&p)? / p.mesh().measure();
    Ok(Deviation { linear: 0.0, square: 1.0, shift, ..total }.evaluate(&p)?.sqrt())
}
