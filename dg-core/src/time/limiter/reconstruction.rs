//! A limited gradient G from the means of the neighbours.
//!
//! A neighbour at the offset x with the difference d asks that G·x lie between 0 and d. A boundary
//! acts as a mirror image of the cell.

use nalgebra::Matrix3;

use super::cell::{Cell, Cells};
use crate::Result;
use crate::algebra::invert_rows;
use crate::assembly::Pointwise;
use crate::error::require;
use crate::form::Expression;
use crate::mesh::cofactors;
use crate::ragged::{Ragged, subsets};
use crate::reference::Vector;

/// How a troubled cell gets its slopes. Both kinds reproduce linear data away from the boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reconstruction {
    /// The steepest of the gradients through D neighbours, each scaled down to suit the others
    /// (Dedner and Klöfkorn). Among rectangles it is minmod along each axis, as the other kind is.
    Minmod,
    /// The admissible gradient that fits the neighbours best in the 1-norm (May and Berger).
    LinearProgram,
}

pub(super) struct Stencils {
    /// By rank.
    kinds: Vec<Reconstruction>,
    dim: usize,
    components: usize,
    /// By rank: the rank and the offset of each neighbour.
    neighbours: Ragged<(usize, Vector)>,
    /// By rank, at the centroid.
    jacobians: Vec<Matrix3<f64>>,
    variables: Option<Pointwise>,
}

impl Stencils {
    pub fn new(kind: Reconstruction, cells: &Cells, variables: Option<&dyn Expression>) -> Result<Self> {
        let (layout, mesh) = (&cells.layout, &cells.layout.mesh);
        let centroid = |rank: usize| mesh.position(cells.get(rank).id, cells.get(rank).centroid());
        let (mut neighbours, mut jacobians) = (Ragged::default(), Vec::new());
        for cell in (0..mesh.cell_count()).map(|rank| cells.get(rank)) {
            let jacobian = mesh.jacobian(cell.id, cell.centroid());
            neighbours.push(mesh.cell_sides(cell.id).map(|(id, side)| {
                let face = mesh.face(id);
                let Some(minus) = face.minus else {
                    let normal = mesh.face_vector_area(side).normalize();
                    return (
                        cell.rank,
                        normal * 2.0 * normal.dot(&(mesh.face_centre(id) - centroid(cell.rank))),
                    );
                };
                let is_plus = face.plus == side;
                let motion = face.transform.map(|id| *mesh.transform(id)).unwrap_or_default();
                let (other, motion) =
                    if is_plus { (minus.cell, motion) } else { (face.plus.cell, motion.inverse()) };
                // The means of vectors are not turned, so across a rotation the cell is its own neighbour.
                let source = if motion.rotation.angle() > 1e-14 { cell.rank } else { layout.rank(other) };
                (source, motion * centroid(layout.rank(other)) - centroid(cell.rank))
            }));
            jacobians.push(jacobian);
        }
        // Scaling the whole gradient would let a ripple along one axis flatten a slope along another.
        let is_square = |a: &Vector, b: &Vector| {
            a.dot(b).abs() * a.cross(b).norm() <= 1e-6 * a.norm_squared() * b.norm_squared()
        };
        let is_cartesian =
            |around: &[(usize, Vector)]| around.iter().all(|a| around.iter().all(|b| is_square(&a.1, &b.1)));
        let kinds = (0..mesh.cell_count())
            .map(|rank| if is_cartesian(&neighbours[rank]) { Reconstruction::LinearProgram } else { kind })
            .collect();
        let variables =
            variables.map(|variables| Pointwise::new(variables, mesh, cells.components)).transpose()?;
        require!(
            variables.as_ref().is_none_or(|variables| variables.outputs() == cells.components),
            "the variables of a limiter must be as many as the components of the state"
        );
        Ok(Self { kinds, dim: mesh.dim(), components: cells.components, neighbours, jacobians, variables })
    }

    pub fn reconstruct(&self, cell: &Cell, means: &[f64], values: &mut [f64], scratch: &mut Vec<f64>) {
        let (neighbours, size) = (&self.neighbours[cell.rank], self.components);
        let count = neighbours.len() + 1;
        scratch.resize(2 * size * count + 3 * size + 4 * size * size, 0.0);
        // By component: the means of the cell and of its neighbours, and the same in the variables.
        let (states, rest) = scratch.split_at_mut(size * count);
        let (limited, rest) = rest.split_at_mut(size * count);
        let (gradients, rest) = rest.split_at_mut(3 * size);
        for (index, state) in states.iter_mut().enumerate() {
            let rank = (index % count).checked_sub(1).map_or(cell.rank, |neighbour| neighbours[neighbour].0);
            *state = means[rank * size + index / count];
        }
        match &self.variables {
            Some(variables) => variables.values(states, limited),
            None => limited.copy_from_slice(states),
        }
        for (gradient, around) in gradients.chunks_mut(3).zip(limited.chunks(count)) {
            gradient.copy_from_slice(self.gradient(self.kinds[cell.rank], neighbours, around).as_slice());
        }
        let mean = &means[cell.rank * size..][..size];
        let back = self.variables.as_ref().map(|variables| inverse_jacobian(variables, mean, rest));
        let (centroid, gradient_of) =
            (cell.centroid(), |variable: usize| Vector::from_column_slice(&gradients[3 * variable..][..3]));
        for (component, coefficients) in values.chunks_mut(cell.one.len()).enumerate() {
            let turned = back.map(|back| {
                (0..size)
                    .map(|variable| gradient_of(variable) * back[variable * size + component])
                    .sum::<Vector>()
            });
            let slopes = self.jacobians[cell.rank].tr_mul(&turned.unwrap_or_else(|| gradient_of(component)));
            let slopes = if slopes.iter().all(|slope| slope.is_finite()) { slopes } else { Vector::zeros() };
            let constant = mean[component] - slopes.dot(&centroid.coords);
            for (index, coefficient) in coefficients.iter_mut().enumerate() {
                *coefficient = constant * cell.one[index]
                    + cell.coordinates.iter().zip(&slopes).map(|(xi, slope)| slope * xi[index]).sum::<f64>();
            }
        }
    }

    /// The optimum of the linear program is a vertex, where D neighbours each have G·x = 0 or d.
    fn gradient(&self, kind: Reconstruction, neighbours: &[(usize, Vector)], means: &[f64]) -> Vector {
        let difference = |neighbour: usize| means[neighbour + 1] - means[0];
        let largest = (0..neighbours.len()).map(|neighbour| difference(neighbour).abs()).fold(0.0, f64::max);
        let (slack, mut best) = (1e-8 * largest + 1e-14 * means[0].abs(), (0.0, Vector::zeros()));
        for subset in subsets(if largest > slack { neighbours.len() } else { 0 }, self.dim) {
            let (mut offsets, mut differences) = (Matrix3::identity(), Vector::zeros());
            for (row, &neighbour) in subset[..self.dim].iter().rev().enumerate() {
                offsets.set_column(row, &neighbours[neighbour].1);
                differences[row] = difference(neighbour);
            }
            let determinant = offsets.determinant();
            if determinant.abs() <= 1e-6 * offsets.column_iter().map(|offset| offset.norm()).product::<f64>()
            {
                continue;
            }
            let (inverse, all) = (cofactors(&offsets) / determinant, (1 << self.dim) - 1);
            for met in if kind == Reconstruction::Minmod { all } else { 1 }..=all {
                let gradient =
                    inverse * Vector::from_fn(|row, _| differences[row] * f64::from(met >> row & 1));
                let rises = || {
                    neighbours
                        .iter()
                        .enumerate()
                        .map(|(neighbour, (_, offset))| (gradient.dot(offset), difference(neighbour)))
                };
                let is_beyond =
                    |&(rise, d): &(f64, f64)| rise < d.min(0.0) - slack || rise > d.max(0.0) + slack;
                let scale =
                    rises().filter(is_beyond).map(|(rise, d)| (d / rise).max(0.0)).fold(1.0, f64::min);
                let merit = match kind {
                    Reconstruction::Minmod => gradient.norm(),
                    Reconstruction::LinearProgram => rises().map(|(rise, _)| rise.abs()).sum(),
                };
                if scale * merit > best.0 {
                    best = (scale * merit, gradient * scale);
                }
            }
        }
        best.1
    }
}

/// ∂state/∂variables at a state, by columns.
fn inverse_jacobian<'a>(variables: &Pointwise, state: &[f64], scratch: &'a mut [f64]) -> &'a [f64] {
    let size = state.len();
    let (states, rest) = scratch.split_at_mut(size * size);
    let (seeds, rest) = rest.split_at_mut(size * size);
    let (jacobian, inverse) = rest.split_at_mut(size * size);
    for index in 0..size * size {
        (states[index], seeds[index]) = (state[index / size], f64::from(index / size == index % size));
    }
    variables.tangents(states, seeds, jacobian);
    invert_rows(jacobian, &mut inverse[..size * size]);
    inverse
}
