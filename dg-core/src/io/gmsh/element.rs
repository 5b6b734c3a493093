//! Gmsh's element types, and the order of their nodes.

use super::Parsed;
use super::scanner::Scanner;
use crate::reference::{Lagrange, Shape};

/// The type numbers of the complete elements of order 1, 2, ….
const COMPLETE: [(Shape, &[i64]); 6] = [
    (Shape::Vertex, &[15]),
    (Shape::Line, &[1, 8, 26, 27, 28, 62, 63, 64, 65, 66]),
    (Shape::Triangle, &[2, 9, 21, 23, 25, 42, 43, 44, 45, 46]),
    (Shape::Quadrilateral, &[3, 10, 36, 37, 38, 47, 48, 49, 50, 51]),
    (Shape::Tetrahedron, &[4, 11, 29, 30, 31, 71, 72, 73, 74, 75]),
    (Shape::Hexahedron, &[5, 12, 92, 93, 94, 95, 96, 97, 98]),
];

/// The type numbers and node counts of the quadratic elements with nodes only on their edges.
const SERENDIPITY: [(Shape, i64, usize); 2] = [(Shape::Quadrilateral, 16, 8), (Shape::Hexahedron, 17, 20)];

/// A point of [`Shape::lattice`].
type Site = nalgebra::Vector3<i32>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct ElementType {
    pub map: Lagrange,
    /// The number of nodes in the file.
    pub node_count: usize,
}

/// Where a node of the lattice comes from.
#[derive(Debug, PartialEq)]
pub(super) enum Source {
    /// The node that the file lists at this place.
    Listed(usize),
    /// A weighted mean of listed nodes.
    Blend(Vec<(usize, f64)>),
}

impl ElementType {
    pub fn read(scanner: &mut Scanner) -> Parsed<Self> {
        let number = scanner.int("the type of an element")?;
        Self::from_number(number).ok_or_else(|| {
            let (name, advice) = match number {
                6 | 13 | 18 | 90 | 91 | 106..=117 => ("a prism", ""),
                7 | 14 | 19 | 118..=131 => ("a pyramid", ""),
                34 | 35 => ("a polygon or polyhedron", ""),
                20 | 22 | 24 | 32 | 33 | 39..=41 | 52..=61 | 79..=83 | 99..=105 | 137 => {
                    ("an incomplete element above order 2", "; set Mesh.SecondOrderIncomplete = 0")
                }
                _ => ("unknown", ""),
            };
            scanner.fault(format!("element type {number} is {name}, and is not supported{advice}"))
        })
    }

    pub fn from_number(number: i64) -> Option<Self> {
        if let Some(&(shape, _, node_count)) = SERENDIPITY.iter().find(|entry| entry.1 == number) {
            return Some(Self { map: Lagrange { shape, order: 2 }, node_count });
        }
        COMPLETE.iter().find_map(|&(shape, numbers)| {
            let map = Lagrange { shape, order: 1 + numbers.iter().position(|&other| other == number)? };
            Some(Self { map, node_count: map.node_count() })
        })
    }

    pub fn dim(self) -> usize {
        self.map.shape.dim()
    }

    /// The source of each node, in lattice order.
    pub fn sources(self) -> Vec<Source> {
        let Lagrange { shape, order } = self.map;
        let listed = &sites(shape, order as i32)[..self.node_count];
        let source = |site: [usize; 3]| {
            let site = Site::from(site.map(|index| index as i32));
            let place = listed.iter().position(|&other| other == site);
            place.map_or_else(|| Source::Blend(serendipity_weights(site, listed)), Source::Listed)
        };
        shape.lattice(order).map(source).collect()
    }
}

/// The serendipity polynomials at the centre of a face or a cell. On both, a corner weighs −1/4,
/// and the midpoint of an edge 1/2 or 1/4.
fn serendipity_weights(centre: Site, listed: &[Site]) -> Vec<(usize, f64)> {
    let middles = |site: &Site| site.iter().filter(|&&index| index == 1).count();
    let is_around = |site: &Site| centre.iter().zip(site).all(|(&own, &other)| own == 1 || own == other);
    let edge_weight = if middles(&centre) == 2 { 0.5 } else { 0.25 };
    let around = listed.iter().enumerate().filter(|(_, site)| is_around(site));
    around.map(|(node, site)| (node, if middles(site) == 0 { -0.25 } else { edge_weight })).collect()
}

/// The lattice in Gmsh's order: the vertices, then the inside of each edge, of each face, and of
/// the element. The inside of a face or an element is a smaller element, in the same order.
fn sites(shape: Shape, order: i32) -> Vec<Site> {
    if order <= 0 || shape == Shape::Vertex {
        return vec![Site::zeros(); usize::from(order >= 0)];
    }
    // Gmsh goes round a quadrilateral, where the lattice goes in a Z.
    let vertex = |index: usize| if shape.is_box() { index ^ (index >> 1 & 1) } else { index };
    let corner = |index: usize| shape.vertex(vertex(index)).coords.map(|x| x as i32);
    let mut all: Vec<_> = (0..shape.vertex_count()).map(|index| corner(index) * order).collect();
    for &[a, b] in edges(shape) {
        all.extend((1..order).map(|step| corner(a) * (order - step) + corner(b) * step));
    }
    for face in faces(shape) {
        let origin = corner(face[0]);
        let [u, v] = [face[1], face[face.len() - 1]].map(|end| corner(end) - origin);
        all.extend(inside(shape.face_shape(0), order).map(|site| origin * order + u * site.x + v * site.y));
    }
    if shape.dim() > 1 {
        all.extend(inside(shape, order));
    }
    all
}

fn inside(shape: Shape, order: i32) -> impl Iterator<Item = Site> {
    let shrink = if shape.is_box() { 2 } else { shape.dim() as i32 + 1 };
    let shift = Site::from_fn(|axis, _| i32::from(axis < shape.dim()));
    sites(shape, order - shrink).into_iter().map(move |site| site + shift)
}

#[rustfmt::skip]
fn edges(shape: Shape) -> &'static [[usize; 2]] {
    match shape {
        Shape::Vertex | Shape::Polygon | Shape::Polyhedron => &[],
        Shape::Line => &[[0, 1]],
        Shape::Triangle => &[[0, 1], [1, 2], [2, 0]],
        Shape::Quadrilateral => &[[0, 1], [1, 2], [2, 3], [3, 0]],
        Shape::Tetrahedron => &[[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]],
        Shape::Hexahedron => &[
            [0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3], [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7],
        ],
    }
}

fn faces(shape: Shape) -> &'static [&'static [usize]] {
    match shape {
        Shape::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[3, 1, 2]],
        Shape::Hexahedron => {
            &[&[0, 3, 2, 1], &[0, 1, 5, 4], &[0, 4, 7, 3], &[1, 2, 6, 5], &[2, 3, 7, 6], &[4, 5, 6, 7]]
        }
        _ => &[],
    }
}
