//! Voronoi meshes of a box.
//!
//! Each cell is the box, clipped by the bisectors between its seed and ever farther ones. The cells
//! then find each other by their vertices, which also merges those that symmetric seeds share.

use rayon::prelude::*;
use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::cells::check_size;
use super::clipping::ConvexCell;
use super::derived::Loop;
use super::grid::{BOUNDARIES, check_corners};
use super::weld::{Weld, edges, without_repeats};
use super::{Mesh, MeshBuilder, show};
use crate::error::require;
use crate::reference::{Point, Vector};
use crate::{Error, Result};

impl Mesh {
    /// The box between two corners, cut into the cells of the points nearest to each seed, in the
    /// order of the seeds. Its boundaries have the tags of a [`Grid`](super::Grid).
    ///
    /// ```
    /// let seeds = [[0.2, 0.3], [0.7, 0.2], [0.5, 0.8]];
    /// let mesh = dg_core::mesh::Mesh::voronoi(&[0.0, 0.0], &[1.0, 1.0], &seeds)?;
    /// assert_eq!(mesh.cell_count(), 3);
    /// # Ok::<(), dg_core::Error>(())
    /// ```
    pub fn voronoi(low: &[f64], high: &[f64], seeds: &[impl AsRef<[f64]>]) -> Result<Self> {
        voronoi(low, high, &seeds.iter().map(AsRef::as_ref).collect::<Vec<_>>())
    }
}

fn voronoi(low: &[f64], high: &[f64], seeds: &[&[f64]]) -> Result<Mesh> {
    let dim = low.len();
    require!((2..=3).contains(&dim), "a Voronoi mesh has 2 or 3 dimensions, but its corner is {low:?}");
    check_corners(dim, low, high)?;
    check_size(seeds.len() as f64, 0.0)?;
    for (index, seed) in seeds.iter().enumerate() {
        let is_inside =
            seed.len() == dim && (0..dim).all(|axis| (low[axis]..=high[axis]).contains(&seed[axis]));
        require!(is_inside, "seed {index} at {seed:?} is not in the box from {low:?} to {high:?}");
    }
    let point = |x: &[f64]| Point::from([0, 1, 2].map(|axis| x.get(axis).copied().unwrap_or(0.0)));
    let (corners, seeds) = ([low, high].map(point), Vec::from_iter(seeds.iter().copied().map(point)));
    let mut weld = Weld::within(corners.into_iter());
    for (index, &seed) in seeds.iter().enumerate() {
        let first = weld.number(seed);
        require!(first == index, "seeds {first} and {index} coincide at {}", show(seed, dim));
    }

    let size = (corners[1] - corners[0]).amax();
    let tree = seeds
        .iter()
        .enumerate()
        .map(|(index, seed)| GeomWithData::new(((seed - corners[0]) / size).into(), index));
    let tree: RTree<GeomWithData<[f64; 3], usize>> = RTree::bulk_load(tree.collect());
    let cell = |&seed: &Point| {
        let mut cell = ConvexCell::of_box(dim, corners.map(|corner| (corner - seed) / size));
        for other in tree.nearest_neighbor_iter(((seed - corners[0]) / size).into()).skip(1) {
            if !cell.clip((seeds[other.data] - seed) / size) {
                break;
            }
        }
        cell.polygons
    };
    let merged_within = |fraction: f64| {
        let (mut weld, mut cells) = (Weld::reaching(fraction, corners.into_iter()), Vec::new());
        for seeds in seeds.chunks(1 << 14) {
            for (polygons, seed) in seeds.par_iter().map(cell).collect::<Vec<_>>().into_iter().zip(seeds) {
                let mut node = |x: &Vector| weld.number(snapped(seed + x * size, corners, weld.reach));
                let loops = polygons.iter().map(|polygon| without_repeats(polygon.iter().map(&mut node)));
                cells.push(if dim == 2 { loops.collect() } else { without_slivers(loops.collect()) });
            }
        }
        connect(dim, corners, weld.points, cells)
    };
    // Seeds that are nearly on one sphere give tiny faces, which have to be all kept or all merged away.
    let retry = |mesh: Result<Mesh>, fraction| mesh.or_else(|_| merged_within(fraction));
    [1e-12, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5].into_iter().fold(merged_within(1e-10), retry)
}

/// The point, moved onto the sides of the box that are within reach.
fn snapped(point: Point, corners: [Point; 2], reach: f64) -> Point {
    let snap = |x: f64, wall: f64| if (x - wall).abs() <= reach { wall } else { x };
    corners.iter().fold(point, |point, corner| point.coords.zip_map(&corner.coords, snap).into())
}

/// The faces that have not collapsed, without the vertices that this leaves in the middle of an edge.
fn without_slivers(mut faces: Vec<Loop>) -> Vec<Loop> {
    loop {
        faces.retain(|face| face.len() > 2);
        let all = faces.concat();
        let is_corner = |node: &usize| all.iter().filter(|&other| other == node).count() > 2;
        if all.iter().all(is_corner) {
            return faces;
        }
        faces.iter_mut().for_each(|face| face.retain(is_corner));
    }
}

fn connect(dim: usize, corners: [Point; 2], points: Vec<Point>, cells: Vec<Vec<Loop>>) -> Result<Mesh> {
    let mut builder = MeshBuilder::new();
    builder.nodes(points.iter().copied());
    let mut walls = vec![Vec::new(); 2 * dim];
    let mut name = |face: &[usize]| {
        let is_on =
            |wall: usize| face.iter().all(|&node| points[node][wall / 2] == corners[wall % 2][wall / 2]);
        if let Some(wall) = (0..2 * dim).find(|&wall| is_on(wall)) {
            walls[wall].push(face.to_vec());
        }
    };
    for loops in cells {
        if dim == 2 {
            edges(&loops[0]).for_each(|edge| name(&edge));
            builder.polygon(&loops[0]);
        } else {
            loops.iter().for_each(|face| name(face));
            builder.polyhedron(loops);
        }
    }
    let on_walls: usize = walls.iter().map(Vec::len).sum();
    for (wall, faces) in walls.into_iter().enumerate() {
        builder.new_face_group(Some(wall as i64 + 1), Some(BOUNDARIES[wall]), faces);
    }
    let mesh = builder.build()?;
    if mesh.boundary_faces().count() != on_walls {
        let cause = "the Voronoi cells do not fit: some seeds are very nearly, but not quite, on one sphere";
        return Err(Error::Mesh(cause.into()));
    }
    Ok(mesh)
}
