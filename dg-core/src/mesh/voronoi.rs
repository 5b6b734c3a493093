//! Voronoi meshes of a box.
//!
//! Each cell is the box, clipped by the bisectors between its seed and ever farther ones. The cells
//! then find each other by their vertices, which also merges those that symmetric seeds share.

use rayon::prelude::*;
use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::cells::check_size;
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

    let (mut weld, size) = (Weld::within(corners.into_iter()), (corners[1] - corners[0]).amax());
    let tree = seeds
        .iter()
        .enumerate()
        .map(|(index, seed)| GeomWithData::new(((seed - corners[0]) / size).into(), index));
    let tree: RTree<GeomWithData<[f64; 3], usize>> = RTree::bulk_load(tree.collect());
    let cell = |&seed: &Point| {
        let mut cell = Cell::of_box(dim, corners.map(|corner| (corner - seed) / size));
        for other in tree.nearest_neighbor_iter(((seed - corners[0]) / size).into()).skip(1) {
            if !cell.clip((seeds[other.data] - seed) / size) {
                break;
            }
        }
        cell.polygons
    };
    let mut node = |mut point: Point| {
        for (axis, corner) in (0..dim).flat_map(|axis| corners.map(|corner| (axis, corner))) {
            if (point[axis] - corner[axis]).abs() <= weld.reach {
                point[axis] = corner[axis];
            }
        }
        weld.number(point)
    };
    let mut cells: Vec<Vec<Loop>> = Vec::new();
    for seeds in seeds.chunks(1 << 14) {
        for (polygons, seed) in seeds.par_iter().map(cell).collect::<Vec<_>>().into_iter().zip(seeds) {
            let loops =
                polygons.iter().map(|polygon| without_repeats(polygon.iter().map(|x| node(seed + x * size))));
            cells.push(loops.filter(|nodes| dim == 2 || nodes.len() > 2).collect());
        }
    }
    connect(dim, corners, weld.points, cells)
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
        let cause = "the Voronoi cells do not fit: some seeds are very nearly, but not quite, on one circle";
        return Err(Error::Mesh(cause.into()));
    }
    Ok(mesh)
}

/// The points x with normal·x ≤ offset.
#[derive(Clone, Copy)]
struct HalfSpace {
    normal: Vector,
    offset: f64,
}

impl HalfSpace {
    /// How far outside a point is. Within round-off it is on the plane, so that no edge which lies
    /// in the plane is cut.
    fn height(self, point: &Vector) -> f64 {
        let height = self.normal.dot(point) - self.offset;
        if height.abs() <= 1e-13 { 0.0 } else { height }
    }

    fn clip(self, polygon: Vec<Vector>) -> Vec<Vector> {
        let mut clipped = Vec::with_capacity(polygon.len() + 1);
        for [a, b] in edges(&polygon) {
            let (here, there) = (self.height(&a), self.height(&b));
            clipped.extend((here <= 0.0).then_some(a));
            clipped.extend((here * there < 0.0).then(|| a + (b - a) * (here / (here - there))));
        }
        clipped
    }

    /// A square in the plane that covers its part of the box.
    fn square(self) -> Vec<Vector> {
        let u = self.normal.cross(&Vector::ith(self.normal.iamin(), 1.0)).normalize() * 2.0;
        let v = self.normal.cross(&u);
        [u + v, v - u, -u - v, u - v].map(|corner| self.normal * self.offset + corner).into()
    }
}

/// A convex cell round the origin, in units of the box: a polygon, or the faces of a polyhedron.
struct Cell {
    polygons: Vec<Vec<Vector>>,
    /// The half-space of each face, in 3D.
    halves: Vec<HalfSpace>,
}

impl Cell {
    fn of_box(dim: usize, corners: [Vector; 2]) -> Self {
        let wall = |wall: usize| {
            let normal = Vector::ith(wall / 2, [-1.0, 1.0][wall % 2]);
            HalfSpace { normal, offset: normal.dot(&corners[wall % 2]) }
        };
        let inside =
            |plane: HalfSpace| (0..2 * dim).map(wall).fold(plane.square(), |all, wall| wall.clip(all));
        if dim == 2 {
            return Self { polygons: vec![inside(wall(5))], halves: Vec::new() };
        }
        Self { polygons: (0..6).map(wall).map(inside).collect(), halves: (0..6).map(wall).collect() }
    }

    /// Keeps what is nearer to the origin than to `other`. False if no seed that far can matter.
    fn clip(&mut self, other: Vector) -> bool {
        let half = HalfSpace { normal: other.normalize(), offset: other.norm() / 2.0 };
        let vertices = || self.polygons.iter().flatten();
        if vertices().all(|vertex| half.height(vertex) <= 0.0) {
            return vertices().any(|vertex| vertex.norm_squared() > half.offset * half.offset);
        }
        self.polygons.iter_mut().for_each(|polygon| *polygon = half.clip(std::mem::take(polygon)));
        if !self.halves.is_empty() {
            self.polygons.push(self.halves.iter().fold(half.square(), |all, half| half.clip(all)));
            self.halves.push(half);
        }
        true
    }
}
