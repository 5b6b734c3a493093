//! Values at the vertices, as a coarse space for facets, and for cells that hold no continuous space.
//!
//! Each facet or cell takes the function of degree 1 that fits the values at its vertices best. That is
//! continuous where the mesh allows it, and has small jumps elsewhere, which the coarse matrix penalizes.

use std::collections::BTreeMap;

use faer::Mat;
use rustc_hash::FxHashMap;

use super::cellwise::{inverse, product, projection, values};
use crate::algebra::Sparse;
use crate::reference::{Element, Point};
use crate::space::Layout;

pub(super) struct Vertices {
    pub prolongation: Sparse,
    /// Where the unknowns of each vertex start, and then their number.
    pub starts: Vec<usize>,
    pub modes: Vec<Vec<f64>>,
}

/// The rows of a prolongation, as they are found.
struct Rows<'a> {
    layout: &'a Layout,
    rows: Vec<Vec<(usize, f64)>>,
    /// By part and vertex: the first coarse unknown.
    firsts: FxHashMap<(usize, usize), usize>,
    starts: Vec<usize>,
    places: Vec<(usize, Point)>,
}

impl Vertices {
    pub fn of_cells(layout: &Layout) -> Self {
        let (mesh, mut rows, mut fits) = (&layout.mesh, Rows::new(layout, layout.len()), BTreeMap::new());
        for &cell in mesh.spatial_order() {
            let vertices: Vec<usize> = mesh.cell_vertices(cell).collect();
            for (index, part) in layout.parts.iter().enumerate() {
                let (element, first) = (part.element(mesh.kind(cell), 0), layout.range(index, cell).start);
                if mesh.shape(cell).is_polytope() {
                    let points: Vec<_> =
                        vertices.iter().map(|&vertex| mesh.reference(cell, mesh.node(vertex))).collect();
                    rows.add(index, first, &vertices, &least_squares(element, &points));
                } else {
                    rows.add(index, first, &vertices, fits.entry(element).or_insert_with(|| fit(element)));
                }
            }
        }
        rows.finish(&[])
    }

    /// For the shared unknowns alone. The `fixed` ones are counted among all.
    pub fn of_facets(layout: &Layout, fixed: &[usize]) -> Self {
        let (mesh, own) = (&layout.mesh, layout.block_starts()[layout.mesh.cell_count()]);
        let (mut rows, mut fits) = (Rows::new(layout, layout.len() - own), BTreeMap::new());
        for &cell in mesh.spatial_order() {
            let corners: Vec<usize> = mesh.cell_vertices(cell).collect();
            for (face, side) in mesh.cell_sides(cell).filter(|&(face, side)| mesh.face(face).plus == side) {
                let on_face = mesh.shape(cell).faces()[usize::from(side.local)];
                let vertices: Vec<usize> = on_face.iter().map(|&corner| corners[corner]).collect();
                for (index, part) in layout.parts.iter().enumerate().filter(|(_, part)| part.is_shared()) {
                    let (element, first) =
                        (part.element(mesh.kind(cell), 0), layout.unknowns_on(index, face)[0] - own);
                    rows.add(index, first, &vertices, fits.entry(element).or_insert_with(|| fit(element)));
                }
            }
        }
        rows.finish(&fixed.iter().map(|unknown| unknown - own).collect::<Vec<_>>())
    }
}

/// The coefficients in an element, by columns, for a unit value at each vertex of its shape.
fn fit(element: Element) -> Mat<f64> {
    let linear = Element { degree: element.degree.min(1), ..element };
    let vertices: Vec<_> =
        (0..element.shape.vertex_count()).map(|vertex| element.shape.vertex(vertex)).collect();
    product(projection(linear, element).as_ref(), least_squares(linear, &vertices).as_ref())
}

fn least_squares(element: Element, points: &[Point]) -> Mat<f64> {
    let values = values(element, points);
    product(inverse(&product(values.transpose(), values.as_ref())).as_ref(), values.transpose())
}

impl<'a> Rows<'a> {
    fn new(layout: &'a Layout, count: usize) -> Self {
        Self {
            layout,
            rows: vec![Vec::new(); count],
            firsts: FxHashMap::default(),
            starts: vec![0],
            places: Vec::new(),
        }
    }

    /// Gives the components of a part, from the row `first` on, their fit to some vertices.
    fn add(&mut self, part: usize, first: usize, vertices: &[usize], fit: &Mat<f64>) {
        let components = self.layout.parts[part].components();
        for (&vertex, weights) in vertices.iter().zip(fit.col_iter()) {
            let column = *self.firsts.entry((part, vertex)).or_insert_with(|| {
                let start = self.starts[self.places.len()];
                self.starts.push(start + components);
                self.places.push((part, self.layout.mesh.node(vertex)));
                start
            });
            for (component, rows) in
                self.rows[first..][..components * fit.nrows()].chunks_mut(fit.nrows()).enumerate()
            {
                let entries = rows.iter_mut().zip(weights.iter()).filter(|entry| entry.1.abs() > 1e-13);
                entries.for_each(|(row, &weight)| row.push((column + component, weight)));
            }
        }
    }

    /// A coarse unknown that would change a fixed one changes nothing.
    fn finish(self, fixed: &[usize]) -> Vertices {
        let Self { layout, rows, starts, places, .. } = self;
        let mut is_free = vec![true; starts[places.len()]];
        fixed.iter().flat_map(|&row| &rows[row]).for_each(|&(column, _)| is_free[column] = false);
        let prolongation = Sparse::from_rows(rows.len(), is_free.len(), &|index, row| {
            rows[index]
                .iter()
                .filter(|entry| is_free[entry.0])
                .for_each(|&(column, weight)| row.add(column, weight));
        });
        Vertices { prolongation, starts, modes: modes(layout, &places) }
    }
}

/// What costs no energy, at nodes with these parts and places: a constant in each component, and the
/// rotations of each part that is a vector.
pub(super) fn modes(layout: &Layout, places: &[(usize, Point)]) -> Vec<Vec<f64>> {
    let (dim, centre, mut modes) = (layout.mesh.dim(), layout.mesh.bounding_box()[0], Vec::new());
    for (index, part) in
        layout.parts.iter().enumerate().filter(|&(index, _)| places.iter().any(|place| place.0 == index))
    {
        let mode = |value: &dyn Fn(usize, Point) -> f64| {
            let at = |&(other, x): &(usize, Point)| {
                let components = 0..layout.parts[other].components();
                components.map(move |component| if other == index { value(component, x) } else { 0.0 })
            };
            places.iter().flat_map(at).collect::<Vec<f64>>()
        };
        modes.extend((0..part.components()).map(|own| mode(&|component, _| f64::from(component == own))));
        if part.declaration.shape.extents().eq([dim]) {
            for (a, b) in (0..dim).flat_map(|a| (0..a).map(move |b| (a, b))) {
                modes.push(mode(&|c, x| {
                    f64::from(c == a) * (x[b] - centre[b]) - f64::from(c == b) * (x[a] - centre[a])
                }));
            }
        }
    }
    modes
}
