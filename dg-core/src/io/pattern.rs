//! How the nodes that a file lists for an element make a cell.

use super::Parsed;
use crate::mesh::MeshBuilder;
use crate::reference::{Lagrange, Point, Shape, Vector};

/// A point of [`Shape::lattice`].
pub(super) type Site = [usize; 3];

#[derive(Debug, PartialEq)]
pub(super) enum Pattern {
    /// A standard shape, with the source of each node in lattice order.
    Mapped(Shape, Vec<Source>),
    /// A solid of some order, which has to be straight.
    Straight(Solid, usize),
}

/// Where a node of the lattice comes from.
#[derive(Debug, PartialEq)]
pub(super) enum Source {
    /// The node that the file lists at this place.
    Listed(usize),
    /// A weighted mean of listed nodes.
    Blend(Vec<(usize, f64)>),
}

/// A solid whose first nodes go round its base. Those of its top follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Solid {
    /// With the number of vertices of its base.
    Prism(usize),
    Pyramid,
}

impl Pattern {
    /// For nodes at these sites. A quadratic box may lack those inside its faces and itself.
    pub fn mapped(map: Lagrange, listed: &[Site]) -> Self {
        let source = |site: Site| {
            let place = listed.iter().position(|&other| other == site);
            place.map_or_else(|| Source::Blend(serendipity_weights(site, listed)), Source::Listed)
        };
        Self::Mapped(map.shape, map.shape.lattice(map.order).map(source).collect())
    }

    /// Adds a cell with the listed nodes, which have to exist, and returns its number.
    pub fn add(&self, builder: &mut MeshBuilder, label: u64, listed: &[usize]) -> Parsed<usize> {
        match *self {
            Self::Mapped(shape, ref sources) => {
                let node = |source: &Source| match source {
                    Source::Listed(place) => listed[*place],
                    Source::Blend(weights) => {
                        let point = |place: usize| builder.point(listed[place]);
                        let offsets =
                            weights.iter().map(|&(place, weight)| (point(place) - point(0)) * weight);
                        builder.node(point(0) + offsets.sum::<Vector>())
                    }
                };
                let nodes: Vec<_> = sources.iter().map(node).collect();
                Ok(builder.labelled_cell(label, shape, &nodes))
            }
            Self::Straight(solid, order) => {
                if order > 1
                    && !solid
                        .is_straight(order, &Vec::from_iter(listed.iter().map(|&node| builder.point(node))))
                {
                    return Err(format!(
                        "cell {label} is a curved prism or pyramid, and only straight ones are supported; \
                         mesh the curved parts with tetrahedra or hexahedra, or save the mesh at order 1"
                    ));
                }
                let [base, top] = solid.vertex_counts();
                Ok(builder.solid_over(label, &listed[..base], &listed[base..base + top]))
            }
        }
    }
}

impl Solid {
    /// The vertices of the base and of the top.
    fn vertex_counts(self) -> [usize; 2] {
        match self {
            Self::Prism(sides) => [sides; 2],
            Self::Pyramid => [4, 1],
        }
    }

    /// The nodes of an element that has them only on its edges, and of a complete one.
    pub fn node_counts(self, order: usize) -> [usize; 2] {
        match self {
            Self::Prism(sides) => [sides * (3 * order - 1), (order + 1).pow(2) * (order + 2) * sides / 6],
            Self::Pyramid => [8 * order - 3, (order + 1) * (order + 2) * (2 * order + 3) / 6],
        }
    }

    /// Whether each node is on the lattice that the vertices span. That needs no table of their order.
    fn is_straight(self, order: usize, nodes: &[Point]) -> bool {
        let x: Vec<_> = nodes.iter().map(|node| node - nodes[0]).collect();
        let mut lattice = Vec::new();
        for level in 0..=order {
            let (shape, steps) = match self {
                Self::Prism(_) => (Shape::Triangle, order),
                Self::Pyramid => (Shape::Quadrilateral, order - level),
            };
            for [u, v, _] in shape.lattice(steps).map(|site| site.map(|i| i as f64 / steps.max(1) as f64)) {
                let [base, top] = match self {
                    Self::Prism(_) => [0, 3].map(|i| x[i] * (1.0 - u - v) + x[i + 1] * u + x[i + 2] * v),
                    Self::Pyramid => [x[0].lerp(&x[1], u).lerp(&x[3].lerp(&x[2], u), v), x[4]],
                };
                lattice.push(base.lerp(&top, level as f64 / order as f64));
            }
        }
        let size = x.iter().map(Vector::amax).fold(0.0, f64::max);
        let tolerance = 1e-6 * size + 16.0 * f64::EPSILON * nodes[0].coords.amax();
        x.iter().all(|node| lattice.iter().any(|site| (node - site).amax() <= tolerance))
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
