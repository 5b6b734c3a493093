//! VTK's cell types, and what each becomes.

use super::nodes;
use crate::io::Parsed;
use crate::io::pattern::{Pattern, Solid};
use crate::mesh::Mesh;
use crate::reference::{Lagrange, Shape};

pub(super) const POLYGON: u8 = 7;
pub(super) const POLYHEDRON: u8 = 42;

/// The types of each shape: linear, quadratic, with nodes only on its edges, and of any order.
const STANDARD: [(Shape, [u8; 4]); 5] = [
    (Shape::Line, [3, 21, 21, 68]),
    (Shape::Triangle, [5, 22, 22, 69]),
    (Shape::Quadrilateral, [9, 28, 23, 70]),
    (Shape::Tetrahedron, [10, 24, 24, 71]),
    (Shape::Hexahedron, [12, 29, 25, 72]),
];

/// The type under which a cell is written.
pub(super) fn number(Lagrange { shape, order }: Lagrange) -> u8 {
    match (STANDARD.iter().find(|entry| entry.0 == shape), shape) {
        (Some((_, [linear, _, _, lagrange])), _) => *if order == 1 { linear } else { lagrange },
        (None, Shape::Polygon) => POLYGON,
        (None, Shape::Polyhedron) => POLYHEDRON,
        (None, _) => 1,
    }
}

/// What the nodes of a cell mean.
pub(super) enum CellType {
    /// Each run of d + 1 nodes is a simplex of dimension d: vertices, a line in parts, or a strip.
    Chain(usize),
    Loop,
    Polyhedron,
    /// Its vertices come first.
    Element(Lagrange, Pattern),
}

impl CellType {
    /// Before version 2.1, a Lagrange hexahedron had two of its edges exchanged.
    pub fn new(number: usize, count: usize, is_old: bool) -> Parsed<Self> {
        let misfit = || format!("has {count} points, which do not fit its type {number}");
        let solid = |solid: Solid, orders: std::ops::RangeInclusive<usize>| {
            let order = orders.into_iter().find(|&order| solid.node_counts(order).contains(&count));
            let order =
                order.filter(|&order| order > 1 || count == solid.node_counts(1)[0]).ok_or_else(misfit)?;
            Ok(Self::Element(Lagrange { shape: Shape::Polyhedron, order }, Pattern::Straight(solid, order)))
        };
        let standard = STANDARD.iter().find_map(|&(shape, numbers)| {
            Some((shape, numbers.iter().position(|&other| usize::from(other) == number)?))
        });
        let (shape, orders) = match (number, standard) {
            (0..=2, _) => return Ok(Self::Chain(0)),
            (4 | 6, _) if count >= number / 2 => return Ok(Self::Chain(number / 2 - 1)),
            (7, _) if count >= 3 => return Ok(Self::Loop),
            (9, _) if count == 4 => return Ok(Self::Loop),
            (4 | 6 | 7, _) => return Err(misfit()),
            (42, _) => return Ok(Self::Polyhedron),
            (12, _) => return solid(Solid::Prism(4), 1..=1),
            (13, _) => return solid(Solid::Prism(3), 1..=1),
            (15 | 16, _) => return solid(Solid::Prism(number - 10), 1..=1),
            (26 | 32, _) => return solid(Solid::Prism(3), 2..=2),
            (73, _) => return solid(Solid::Prism(3), 1..=Mesh::MAX_ORDER),
            (14, _) => return solid(Solid::Pyramid, 1..=1),
            (27, _) => return solid(Solid::Pyramid, 2..=2),
            (8, _) => (Shape::Quadrilateral, 1..=1),
            (11, _) => (Shape::Hexahedron, 1..=1),
            (35, _) => (Shape::Line, 3..=3),
            (_, Some((shape, 0))) => (shape, 1..=1),
            (_, Some((shape, 1 | 2))) => (shape, 2..=2),
            (_, Some((shape, _))) => (shape, 1..=Mesh::MAX_ORDER),
            (75..=81, _) => return Err(format!("is a Bézier cell (type {number}), which is not supported")),
            _ => return Err(format!("has the type {number}, which is not supported")),
        };
        let listed = |map: &Lagrange| match number {
            23 => 8,
            25 => 20,
            _ => map.node_count(),
        };
        let map = orders
            .map(|order| Lagrange { shape, order })
            .find(|map| listed(map) == count)
            .ok_or_else(misfit)?;
        // Pixels and voxels are in the order of the lattice.
        let mut sites = match number {
            8 | 11 => shape.lattice(1).collect(),
            _ => nodes::lattice(shape, map.order),
        };
        if number == 72 && is_old {
            let inner = map.order - 1;
            (8 + 10 * inner..8 + 11 * inner).for_each(|node| sites.swap(node, node + inner));
        }
        Ok(Self::Element(map, Pattern::mapped(map, &sites[..count])))
    }

    pub fn dim(&self) -> usize {
        match self {
            Self::Chain(dim) => *dim,
            Self::Loop => 2,
            Self::Polyhedron => 3,
            Self::Element(map, _) => map.shape.dim(),
        }
    }
}
