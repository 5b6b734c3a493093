//! Polygons and polyhedra, and the lowest-order methods.

mod cells;
mod galerkin;
mod lowest_order;
mod stencils;

use dg_core::prelude::*;

use crate::support::noise;

/// The Voronoi cells of a shaken lattice in the unit box. Some of their faces are tiny.
fn voronoi(dim: usize, count: usize, seed: u64) -> Result<Mesh> {
    let shakes = noise(seed, 3 * count.pow(dim as u32));
    let lattice = [Shape::Quadrilateral, Shape::Hexahedron][dim - 2].lattice(count - 1).zip(shakes.chunks(3));
    let place = |(index, shake): ([usize; 3], &[f64])| {
        Vec::from_iter((0..dim).map(|axis| (index[axis] as f64 + 0.5 + 0.4 * shake[axis]) / count as f64))
    };
    Mesh::voronoi(&[0.0; 3][..dim], &[1.0; 3][..dim], &Vec::from_iter(lattice.map(place)))
}

/// The unit square in a U, which does not hold its centroid, two triangles, and a square with a hanging node.
fn horseshoe() -> Result<Mesh> {
    let u = [[0, 0], [10, 0], [10, 10], [9, 10], [9, 1], [1, 1], [1, 10], [0, 10]];
    let inside: [&[[u8; 2]]; 4] = [
        &u,
        &[[1, 1], [9, 1], [9, 6], [1, 6]],
        &[[1, 6], [5, 6], [1, 10]],
        &[[5, 6], [9, 6], [9, 10], [1, 10]],
    ];
    Mesh::from_outlines(
        &inside.map(|cell| Vec::from_iter(cell.iter().map(|corner| corner.map(|x| f64::from(x) / 10.0)))),
    )
}

/// Meshes of the unit box with every kind of cell and face.
fn assorted() -> Result<Vec<Mesh>> {
    Ok(vec![
        horseshoe()?,
        voronoi(2, 4, 1)?,
        horseshoe()?.extruded(&[0.0, 0.3, 1.0])?,
        voronoi(3, 2, 2)?,
        // Its faces are warped.
        crate::support::warped_box(Shape::Polyhedron, 2, 1)?,
    ])
}
