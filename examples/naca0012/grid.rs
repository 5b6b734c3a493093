//! A C-grid of cubic cells about the NACA0012 profile, which reaches 100 chords.

use dg_core::mesh::MeshBuilder;
use dg_core::prelude::*;

/// From 0 to 100 as `part` goes from 0 to 1, in geometric progression.
fn stretched(part: f64, rate: f64) -> f64 {
    100.0 * (rate * part).exp_m1() / rate.exp_m1()
}

/// The point at a height from 0 to 1 above the inner line, which is the profile for |s| ≤ 1 and then the wake.
fn position(s: f64, height: f64) -> [f64; 3] {
    let (along, distance) = (s.abs().min(1.0), stretched(height, 9.0));
    let root = along + 0.8 * along * along * (1.0 - along);
    let x = root * root;
    let y = 0.6 * (0.2969 * root + x * (-0.1260 + x * (-0.3516 + x * (0.2843 - 0.1036 * x))));
    let (sine, cosine) = root.atan2(0.4 * (1.0 - root).powi(2)).sin_cos();
    [x + stretched(2.0 * (s.abs() - along), 6.5) - distance * cosine, s.signum() * (y + distance * sine), 0.0]
}

/// About `cells` boxes along the inner line, and a third as many across.
pub fn c_grid(shape: Shape, cells: usize) -> Result<Mesh> {
    if shape.dim() != 2 || !(12..=6000).contains(&cells) {
        return Err(Error::Invalid("the built-in grid has 12 to 6000 `tri` or `quad` boxes along it".into()));
    }
    // In nodes: a sixth of the inner line is each side of the wake.
    let wake = 3 * cells.div_ceil(6);
    let (length, height, mut builder) = (6 * wake, 2 * wake, MeshBuilder::new());
    let lattice = |size: [usize; 2]| (0..=size[1]).flat_map(move |j| (0..=size[0]).map(move |i| (i, j)));
    let s = |i: usize| (i as f64 - 3.0 * wake as f64) / (2 * wake) as f64;
    builder.nodes(lattice([length, height]).map(|(i, j)| position(s(i), j as f64 / height as f64)));
    let node = |i: usize, j: usize| if j == 0 && i <= wake { length - i } else { j * (length + 1) + i };
    for (i, j) in lattice([length - 1, height - 1]).filter(|(i, j)| i % 3 == 0 && j % 3 == 0) {
        let steps = || lattice([3, 3]).filter(|(a, b)| shape == Shape::Quadrilateral || a + b <= 3);
        builder.cell(shape, &steps().map(|(a, b)| node(i + a, j + b)).collect::<Vec<_>>());
        if shape == Shape::Triangle {
            builder.cell(shape, &steps().map(|(a, b)| node(i + 3 - a, j + 3 - b)).collect::<Vec<_>>());
        }
    }
    let is_near = |p: Point| p.coords.norm() < 2.0;
    Ok(builder.build()?.with_boundary("airfoil", is_near).with_boundary("farfield", |p| !is_near(p)))
}
