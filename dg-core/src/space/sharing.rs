//! Unknowns that cells share: those of a facet, and those at the nodes of a continuous space.
//!
//! Each cell works on its own copies, in its own basis. Here is how the copies follow from the unknowns.

use nalgebra::{DMatrix, Matrix3};

use super::{Part, Support};
use crate::Result;
use crate::algebra::Term;
use crate::error::require;
use crate::mesh::{CellId, FaceSide, Kind, Mesh};
use crate::ragged::Ragged;
use crate::reference::{Orientation, Point, Rule, Shape, lobatto_node};
use crate::sets::Sets;

/// The facets or the nodes of one part.
pub(super) struct Sites {
    pub count: usize,
    /// For each cell in spatial order, the numbers of its sites, in the order of first use.
    pub of_cells: Ragged<u32>,
}

/// All that the copy of a site's unknowns in a cell depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct View {
    shape: Shape,
    site: usize,
    orientation: Orientation,
    /// The number of a periodic motion that turns the cell's vectors into those of the site.
    rotation: Option<crate::mesh::TransformId>,
}

impl Part {
    /// The unknowns at one site of a mesh with cells of this shape.
    pub(super) fn site_len(&self, cell: Kind) -> usize {
        self.components()
            * if self.family.support == Support::Facets { self.element(cell, 0).len() } else { 1 }
    }

    /// The sites of a cell, in its own numbering, that lie on one of its faces.
    pub(super) fn sites_on(&self, shape: Shape, face: usize) -> Vec<usize> {
        match self.family.support {
            Support::Nodes => nodes_on(shape, self.family.degree, face, Orientation::ALIGNED),
            _ => vec![face],
        }
    }

    pub(super) fn sites(&self, mesh: &Mesh) -> Result<Sites> {
        if let Some(stencils) = &self.family.stencils {
            self.require_no_turn(mesh)?;
            return Ok(Sites { count: stencils.unknowns().len(), of_cells: Ragged::default() });
        }
        let of_cells = match self.family.support {
            Support::Nodes => self.joined_nodes(mesh)?,
            _ => mesh
                .cells()
                .map(|cell| mesh.cell_faces(cell).iter().map(|face| face.index()).collect())
                .collect(),
        };
        let mut numbers = vec![None; of_cells.iter().flatten().max().map_or(0, |last| last + 1)];
        let mut sites = Sites { count: 0, of_cells: Ragged::default() };
        for cell in mesh.spatial_order() {
            sites.of_cells.push(of_cells[cell.index()].iter().map(|&site| {
                *numbers[site].get_or_insert_with(|| {
                    sites.count += 1;
                    sites.count as u32 - 1
                })
            }));
        }
        Ok(sites)
    }

    fn require_no_turn(&self, mesh: &Mesh) -> Result<()> {
        let mut motions = mesh.faces().filter_map(|face| mesh.face(face).transform);
        require!(
            self.declaration.shape.vectors(mesh.dim()).is_empty()
                || motions.all(|id| mesh.transform(id).rotation.angle() <= 1e-14),
            "`{}` holds vectors, which its space {} cannot turn across a periodic rotation",
            self.declaration.name,
            self.family.describe()
        );
        Ok(())
    }

    /// The nodes of each cell. Those that meet on a face get one number, and so do those that this chains.
    fn joined_nodes(&self, mesh: &Mesh) -> Result<Vec<Vec<usize>>> {
        self.require_no_turn(mesh)?;
        let (degree, mut firsts) = (self.family.degree, vec![0]);
        mesh.cells()
            .for_each(|cell| firsts.push(firsts[cell.index()] + self.element(mesh.kind(cell), 0).len()));
        let mut sets = Sets::new(firsts[mesh.cell_count()]);
        let mut known = rustc_hash::FxHashMap::default();
        for face in mesh.faces().map(|face| mesh.face(face)) {
            let Some(minus) = face.minus else { continue };
            let [plus, minus] = [face.plus, minus].map(|FaceSide { cell, local, orientation, .. }| {
                let shape = mesh.shape(cell);
                let nodes = known
                    .entry((shape, local, orientation))
                    .or_insert_with(|| nodes_on(shape, degree, local.into(), orientation));
                nodes.iter().map(|node| firsts[cell.index()] + node).collect::<Vec<_>>()
            });
            plus.into_iter().zip(minus).for_each(|(a, b)| sets.join(a, b));
        }
        Ok(firsts.windows(2).map(|ends| (ends[0]..ends[1]).map(|node| sets.find(node)).collect()).collect())
    }

    pub(super) fn view(&self, mesh: &Mesh, cell: CellId, site: usize) -> View {
        let aligned =
            View { shape: mesh.shape(cell), site, orientation: Orientation::ALIGNED, rotation: None };
        if self.family.support != Support::Facets {
            return aligned;
        }
        let face = mesh.face(mesh.cell_faces(cell)[site]);
        let minus = face.minus.filter(|minus| (minus.cell, usize::from(minus.slot)) == (cell, site));
        minus.map_or(aligned, |minus| View {
            orientation: minus.orientation,
            rotation: face.transform,
            ..aligned
        })
    }

    /// For each site of a cell that sees them all in this way: the copies, from `offset` on, that it makes.
    pub(super) fn terms(
        &self,
        mesh: &Mesh,
        view: View,
        offset: usize,
        nodal: &mut Option<DMatrix<f64>>,
    ) -> Vec<Term> {
        let (element, components) = (self.element(view.shape.into(), 0), self.components());
        let (scalar, offset) = match self.family.support {
            Support::Facets => (self.reoriented(view), offset + view.site * components * element.len()),
            _ => (
                nodal.get_or_insert_with(|| self.nodal_basis(view.shape)).columns(view.site, 1).into(),
                offset,
            ),
        };
        let turn = view.rotation.map_or(Matrix3::identity(), |id| {
            mesh.transform(id).rotation.inverse().to_rotation_matrix().into()
        });
        let mut mixing = DMatrix::<f64>::identity(components, components);
        for vector in self.declaration.shape.vectors(mesh.dim()) {
            let before = mixing.clone();
            for (i, &row) in vector.iter().enumerate() {
                (0..components).for_each(|c| {
                    mixing[(row, c)] =
                        vector.iter().enumerate().map(|(j, &from)| turn[(i, j)] * before[(from, c)]).sum()
                });
            }
        }
        let (rows, columns) = scalar.shape();
        let term = |(column, row): (usize, usize)| {
            let weight = mixing[(row / rows, column / columns)] * scalar[(row % rows, column % columns)];
            let weight = if (weight - weight.round()).abs() < 1e-14 { weight.round() } else { weight };
            (weight != 0.0).then_some(Term { row: (offset + row) as u32, column: column as u32, weight })
        };
        (0..components * columns)
            .flat_map(|column| (0..components * rows).map(move |row| (column, row)))
            .filter_map(term)
            .collect()
    }

    /// The functions of a facet in the orthogonal basis of a cell that sees it in another orientation.
    fn reoriented(&self, view: View) -> DMatrix<f64> {
        let element = self.element(view.shape.into(), 0);
        let (rule, len) = (Rule::new(element.shape, 2 * element.degree), element.len());
        let seen: Vec<Point> =
            rule.points().iter().map(|&point| view.orientation.apply(element.shape, point)).collect();
        let (own, shared) = (element.tabulate(&seen, &[]), element.tabulate(rule.points(), &[]));
        let product = |i: usize, other: &[f64], j: usize| -> f64 {
            rule.weights()
                .iter()
                .enumerate()
                .map(|(point, weight)| weight * own[point * len + i] * other[point * len + j])
                .sum()
        };
        DMatrix::from_fn(len, len, |i, j| product(i, &shared, j) / product(i, &own, i))
    }

    /// The Lagrange functions of the nodes, by columns, in the basis of a cell.
    fn nodal_basis(&self, shape: Shape) -> DMatrix<f64> {
        let (element, degree) = (self.element(shape.into(), 0), self.family.degree);
        let mut inverse = DMatrix::identity(element.len(), element.len());
        if !shape.is_box() {
            let nodes: Vec<Point> = shape.lattice(degree).map(|index| lobatto_node(degree, index)).collect();
            let values = element.tabulate(&nodes, &[]);
            crate::algebra::invert_rows(&values, inverse.as_mut_slice());
        }
        inverse
    }
}

/// The nodes of a cell on one of its faces, in the order of the face's own.
fn nodes_on(shape: Shape, degree: usize, face: usize, orientation: Orientation) -> Vec<usize> {
    let (lattice, domain) = (shape.lattice(degree).collect::<Vec<_>>(), shape.face_shape(face));
    let node = |index: [usize; 3]| {
        let point =
            shape.face_point(face, orientation.apply(domain, index.map(|i| i as f64 / degree as f64).into()));
        lattice
            .iter()
            .position(|index| *index == [0, 1, 2].map(|axis| (point[axis] * degree as f64).round() as usize))
    };
    domain.lattice(degree).filter_map(node).collect()
}
