//! A cell with d of its faces, whose equations fix its gradient G.

use nalgebra::Matrix3;
use smallvec::SmallVec;

use super::{Combination, Unknown};
use crate::mesh::{FaceSide, SKEW};
use crate::reference::Vector;

/// vector·G = other − own v_T.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub vector: Vector,
    pub other: Unknown,
    pub own: f64,
    /// From x_T to the place of the other unknown.
    pub offset: Vector,
}

pub(super) struct Group {
    pub side: FaceSide,
    pub rows: SmallVec<[Row; 3]>,
    /// By columns, the weight of each row's right-hand side in G.
    pub inverse: Matrix3<f64>,
}

impl Group {
    pub fn gradient(&self) -> Combination<Vector> {
        let terms = |(row, weight): (&Row, Vector)| {
            [(row.other, weight), (Unknown::Cell(self.side.cell), -weight * row.own)]
        };
        self.rows.iter().zip(self.inverse.column_iter().map(Into::into)).flat_map(terms).collect()
    }

    /// Σ |cⱼ| |xⱼ − x_F|² over the weights of the trace, which bounds its error. And a number that settles ties.
    pub fn score(&self, to_face: Vector) -> [f64; 2] {
        let (weights, mut own, mut score) = (self.inverse.tr_mul(&to_face), 1.0, [0.0, -to_face.dot(&SKEW)]);
        for (row, weight) in self.rows.iter().zip(&weights) {
            let (distance, is_flux) = ((row.offset - to_face).norm(), matches!(row.other, Unknown::Flux(_)));
            own -= weight * row.own;
            score[0] += weight.abs() * distance * if is_flux { 2.0 * row.vector.norm() } else { distance };
            score[1] += (row.offset - to_face).dot(&SKEW);
        }
        [score[0] + own.abs() * to_face.norm_squared(), score[1]]
    }
}
