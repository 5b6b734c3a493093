//! The ccG matrix of a scalar diffusivity, by a loop that knows nothing else.

use std::ops::Range;

use dg_core::mesh::{CellId, FaceSide};
use dg_core::prelude::*;
use dg_core::reference::Vector;
use dg_core::stencil::{Gradient, Unknown};

/// An unknown, with its weights in a cell's value at the centroid and in its gradient.
type Term<const D: usize> = (u32, f32, [f64; D]);

/// A cell of a face: x_F − x_T, and its weight in the average times κn.
type Side<const D: usize> = (usize, [f64; D], [f64; D]);

pub struct ByHand<const D: usize> {
    /// The place of each unknown.
    places: Vec<Point>,
    /// The stencils of all cells, each in ascending order.
    terms: Vec<Term<D>>,
    /// The terms of each cell, and its measure times its κ.
    cells: Vec<(Range<usize>, f64)>,
    /// With |F| and the penalty.
    faces: Vec<([Side<D>; 2], f64, f64)>,
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

pub fn diffusivity(x: Point) -> f64 {
    1.0 + x.x
}

fn short<const D: usize>(vector: Vector) -> [f64; D] {
    std::array::from_fn(|axis| vector[axis])
}

fn dot<const D: usize>(a: &[f64; D], b: &[f64; D]) -> f64 {
    (1..D).fold(a[0] * b[0], |sum, axis| sum + a[axis] * b[axis])
}

impl<const D: usize> ByHand<D> {
    pub fn new(gradient: &impl Gradient) -> Result<Self> {
        let (mesh, mut places, mut numbers) = (gradient.mesh(), Vec::new(), std::collections::HashMap::new());
        for &cell in mesh.spatial_order() {
            let outside = mesh.cell_sides(cell).filter(|&(face, _)| mesh.face(face).minus.is_none());
            let outside = outside.map(|(face, side)| (Unknown::Face(face), mesh.face_centroid(side)));
            for (unknown, place) in outside.chain([(Unknown::Cell(cell), mesh.cell_centroid(cell))]) {
                numbers.insert(unknown, places.len() as u32);
                places.push(place);
            }
        }
        let (mut cells, mut faces, mut ranks) = (Vec::new(), Vec::new(), vec![0; mesh.cell_count()]);
        let mut terms = Vec::new();
        let kappa = |cell: CellId| diffusivity(mesh.cell_centroid(cell));
        mesh.spatial_order().iter().enumerate().for_each(|(rank, cell)| ranks[cell.index()] = rank);
        for &cell in mesh.spatial_order() {
            let term = |&(unknown, weight): &(Unknown, _)| {
                (numbers[&unknown], f32::from(unknown == Unknown::Cell(cell)), short(weight))
            };
            let mut stencil: Vec<Term<D>> = gradient.gradients(cell)?[0].terms().iter().map(term).collect();
            stencil.sort_by_key(|term| term.0);
            cells.push((terms.len()..terms.len() + stencil.len(), mesh.cell_measure(cell) * kappa(cell)));
            terms.extend(stencil);
            for (face, plus) in mesh.cell_sides(cell).filter(|&(face, side)| mesh.face(face).plus == side) {
                let Some(minus) = mesh.face(face).minus else { continue };
                let (area, gamma) =
                    (mesh.face_vector_area(plus), 2.0 / (1.0 / kappa(cell) + 1.0 / kappa(minus.cell)));
                let side = |side: FaceSide| {
                    (
                        ranks[side.cell.index()],
                        short(mesh.face_centroid(plus) - mesh.cell_centroid(side.cell)),
                        short(area.normalize() * gamma / 2.0),
                    )
                };
                let sides = [plus, minus].map(side);
                let height = sides
                    .iter()
                    .map(|side| dot(&side.1, &short(area)).abs() / area.norm())
                    .fold(f64::INFINITY, f64::min);
                faces.push((sides, area.norm(), (mesh.dim() + 1) as f64 * gamma / height));
            }
        }
        let mut rows = vec![Vec::new(); places.len()];
        for (sides, ..) in &faces {
            let both = || sides.iter().flat_map(|side| &terms[cells[side.0].0.clone()]).map(|term| term.0);
            both().for_each(|row| rows[row as usize].extend(both()));
        }
        let (mut starts, mut columns) = (vec![0], Vec::new());
        for mut row in rows {
            row.sort_unstable();
            row.dedup();
            columns.extend(row);
            starts.push(columns.len());
        }
        Ok(Self { places, terms, cells, faces, starts, values: vec![0.0; columns.len()], columns })
    }

    /// One walk along each sorted row finds all the entries of a cell or a face.
    pub fn assemble(&mut self) {
        let Self { terms, cells, faces, starts, columns, values, .. } = self;
        let (columns, values) = (&columns[..], &mut values[..]);
        let mut both = Vec::<(u32, f64, f64)>::new();
        values.fill(0.0);
        for (stencil, weight) in &*cells {
            let stencil = &terms[stencil.clone()];
            for (row, _, test) in stencil {
                let (mut at, test) = (starts[*row as usize], test.map(|test| test * weight));
                for (column, _, trial) in stencil {
                    while columns[at] != *column {
                        at += 1;
                    }
                    values[at] += dot(&test, trial);
                }
            }
        }
        for (sides, measure, penalty) in &*faces {
            // The jump and the mean flux of each unknown, from a merge of the two stencils.
            let mut rest = sides.each_ref().map(|side| &terms[cells[side.0].0.clone()]);
            both.clear();
            while let Some(next) = rest.iter().filter_map(|terms| terms.first()).map(|term| term.0).min() {
                let (mut jump, mut flux) = (0.0, 0.0);
                for ((terms, side), sign) in rest.iter_mut().zip(sides).zip([1.0, -1.0]) {
                    if let Some((_, value, gradient)) = terms.first().filter(|term| term.0 == next) {
                        jump += sign * (f64::from(*value) + dot(gradient, &side.1));
                        flux += dot(gradient, &side.2);
                        *terms = &terms[1..];
                    }
                }
                both.push((next, jump, flux));
            }
            for &(row, jump, flux) in &both {
                let (mut at, of_jump, of_flux) =
                    (starts[row as usize], measure * (penalty * jump - flux), -measure * jump);
                for &(column, jump, flux) in &both {
                    while columns[at] != column {
                        at += 1;
                    }
                    values[at] += of_jump * jump + of_flux * flux;
                }
            }
        }
    }

    pub fn energy(&self, u: impl Fn(Point) -> f64) -> f64 {
        let row = |row: usize| -> f64 {
            (self.starts[row]..self.starts[row + 1])
                .map(|at| self.values[at] * u(self.places[self.columns[at] as usize]))
                .sum()
        };
        self.places.iter().enumerate().map(|(index, &place)| u(place) * row(index)).sum()
    }
}
