//! The built-in mesh: four blocks around the cylinder, and one for the wake.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};

use dg_core::prelude::*;

const CORNERS: [[f64; 2]; 4] = [[0.4, 0.0], [0.4, 0.41], [0.0, 0.41], [0.0, 0.0]];

/// `cells` span the height of the channel.
pub fn channel(shape: Shape, cells: usize) -> Result<Mesh> {
    let around = |side: usize| {
        let [start, end] =
            [side, (side + 1) % 4].map(|corner| Point::new(CORNERS[corner][0], CORNERS[corner][1], 0.0));
        let block = Grid::new(shape, &[cells; 2]).mapped(3, move |p| {
            let angle = (side as f64 + p.y) * FRAC_PI_2 - FRAC_PI_4;
            let wall = Point::new(0.2 + 0.05 * angle.cos(), 0.2 + 0.05 * angle.sin(), 0.0);
            wall.lerp(&start.lerp(&end, p.y), (5.0_f64.powf(p.x) - 1.0) / 4.0)
        });
        block.build()
    };
    let wake = Grid::new(shape, &[cells.saturating_mul(3), cells])
        .mapped(3, |p| Point::new(0.4 + 0.9 * p.x * (1.0 + p.x), 0.41 * p.y, 0.0));
    let blocks = (0..4).map(around).chain([wake.build()]).collect::<Result<Vec<_>>>()?;
    Ok(Mesh::glue(&blocks)?
        .with_boundary("inlet", |x| x[0] < 1e-9)
        .with_boundary("outlet", |x| x[0] > 2.2 - 1e-9)
        .with_boundary("walls", |x| (x[1] - 0.205).abs() > 0.205 - 1e-9)
        .with_boundary("cylinder", |x| (x[0] - 0.2).hypot(x[1] - 0.2) < 0.1))
}
