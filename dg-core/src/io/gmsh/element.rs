//! Gmsh's element types, and the order of their nodes.

use super::Parsed;
use super::scanner::Scanner;
use crate::io::pattern::{Pattern, Solid};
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

/// The type numbers by order of the solids with nodes only on their edges, and of the complete ones.
const SOLIDS: [(Solid, [[i64; 9]; 2]); 2] = [
    (Solid::Prism(3), [[6, 18, 111, 112, 113, 114, 115, 116, 117], [6, 13, 90, 91, 106, 107, 108, 109, 110]]),
    (
        Solid::Pyramid,
        [[7, 19, 125, 126, 127, 128, 129, 130, 131], [7, 14, 118, 119, 120, 121, 122, 123, 124]],
    ),
];

/// A point of [`Shape::lattice`].
type Site = nalgebra::Vector3<i32>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct ElementType {
    pub map: Lagrange,
    /// The number of nodes in the file.
    pub node_count: usize,
    pub solid: Option<Solid>,
}

impl ElementType {
    pub fn read(scanner: &mut Scanner) -> Parsed<Self> {
        let number = scanner.int("the type of an element")?;
        Self::from_number(number).ok_or_else(|| {
            let (name, advice) = match number {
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
            return Some(Self { map: Lagrange { shape, order: 2 }, node_count, solid: None });
        }
        for (solid, numbers) in SOLIDS {
            if let Some(place) = numbers.as_flattened().iter().position(|&other| other == number) {
                let map = Lagrange { shape: Shape::Polyhedron, order: 1 + place % 9 };
                return Some(Self {
                    map,
                    node_count: solid.node_counts(map.order)[place / 9],
                    solid: Some(solid),
                });
            }
        }
        COMPLETE.iter().find_map(|&(shape, numbers)| {
            let map = Lagrange { shape, order: 1 + numbers.iter().position(|&other| other == number)? };
            Some(Self { map, node_count: map.node_count(), solid: None })
        })
    }

    pub fn dim(self) -> usize {
        self.map.shape.dim()
    }

    pub fn pattern(self) -> Pattern {
        if let Some(solid) = self.solid {
            return Pattern::Straight(solid, self.map.order);
        }
        let sites = sites(self.map.shape, self.map.order as i32).into_iter().take(self.node_count);
        Pattern::mapped(self.map, &Vec::from_iter(sites.map(|site| site.map(|index| index as usize).into())))
    }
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
