//! Ringleb's solution of the Euler equations, in terms of the speed q and the streamline κ.

use dg_core::prelude::*;
use dg_models::gas::Euler;

/// The speed of sound, the density, and the centre J/2 of the circle on which the speed is q.
fn isotach(q: f64) -> (f64, f64, f64) {
    let c = (1.0 - q * q / 5.0).sqrt();
    (c, c.powi(5), (1.0 / c + 1.0 / (3.0 * c.powi(3)) + 1.0 / (5.0 * c.powi(5)) - c.atanh()) / 2.0)
}

/// The channel between κ = 0.6 and 0.98, from the flow angle 88° up to the speed 0.43.
pub fn channel(shape: Shape, cells: usize, order: usize) -> Result<Mesh> {
    let map = |Point { coords: p, .. }| {
        let kappa = ((1.0 - p.x) / 0.6 + p.x / 0.98).recip();
        let cotangent = (1.0 - p.y) / 88_f64.to_radians().tan() + p.y * ((kappa / 0.43).powi(2) - 1.0).sqrt();
        let q = kappa / cotangent.hypot(1.0);
        let (_, rho, centre) = isotach(q);
        Point::new(
            centre + (q.powi(-2) - 2.0 / kappa.powi(2)) / (2.0 * rho),
            cotangent / (kappa.powi(2) * rho),
            0.0,
        )
    };
    Grid::new(shape, &[cells; 2]).mapped(order, map).build()
}

/// The conserved state at a point. Its speed is found by bisection.
pub fn state(p: Point) -> Vec<f64> {
    let (mut low, mut high) = (0.3, 1.1);
    while high - low > 1e-15 {
        let q = f64::midpoint(low, high);
        let (_, rho, centre) = isotach(q);
        if (p.x - centre).hypot(p.y) < 0.5 / (rho * q * q) { low = q } else { high = q }
    }
    let (q, (c, rho, centre)) = (low, isotach(low));
    let kappa = (2.0 / (q.powi(-2) - 2.0 * rho * (p.x - centre))).sqrt();
    Euler::AIR.state(rho, &[q * q * kappa * rho * p.y, q * q / kappa], c.powi(7) / Euler::AIR.gamma)
}
