//! Forms with liftings: R(u) = F(u, σ), where σ = M⁻¹D(u) and D is the form that defines them.
//!
//! F and D are ordinary operators, and their derivatives follow from the chain rule.

use std::cell::Cell;

use faer::{Mat, MatRef};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Operator;
use super::inverse_mass::InverseMass;
use crate::Result;
use crate::algebra::{BlockMatrix, add_product, add_scaled};
use crate::error::require;
use crate::form::{Definition, Parameter};
use crate::mesh::Ghosts;
use crate::space::{Family, Layout, Space, Support};

thread_local! {
    static BUFFERS: Cell<[Vec<f64>; 3]> = Cell::default();
}

pub(super) struct Lifted {
    /// Its unknowns on each cell are those of u, and then those of σ.
    pub form: Operator,
    pub defining: Operator,
    inverse: InverseMass,
    /// Whether each lifting is seen only on its own face, so that only neighbours are coupled.
    is_compact: bool,
}

impl Lifted {
    pub fn new(definition: &Definition, trial: &Layout, test: &Space) -> Result<Self> {
        let is_plain = |layout: &Layout| layout.parts.iter().all(|part| !part.is_shared());
        require!(
            is_plain(trial) && !trial.parts.is_empty(),
            "{} has liftings, which need discontinuous unknowns",
            definition.name
        );
        let (like, own) = (
            Family { degree: trial.degree(), basis: trial.parts[0].family.basis, ..Family::default() },
            trial.parts.iter().map(|part| part.family.clone()),
        );
        let support = |on_facets: bool| if on_facets { Support::Traces } else { Support::Cells };
        let lifted = definition
            .liftings
            .iter()
            .map(|lifting| Family { support: support(lifting.on_facets), ..like.clone() });
        let space = |factors: Vec<Family>| Space::from_factors(&trial.mesh, factors);
        let [form, defining] = definition.without_liftings();
        let form = Operator::new(&form, &space(own.clone().chain(lifted.clone()).collect()), test)?;
        let defining = Operator::new(&defining, &space(own.collect()), &space(lifted.collect()))?;
        require!(
            is_plain(&form.test),
            "{} has liftings, which need discontinuous test functions",
            definition.name
        );
        let is_compact = definition.liftings.iter().all(|lifting| lifting.on_facets);
        Ok(Self { inverse: InverseMass::of_cells(&defining.test), form, defining, is_compact })
    }

    /// Where u and σ of each cell start in their own vectors.
    fn starts(&self) -> impl Iterator<Item = [&[usize]; 2]> {
        self.defining.trial.starts.windows(2).zip(self.defining.test.starts.windows(2)).map(Into::into)
    }

    /// Sets `both` to u and M⁻¹ of the moments that a function gives.
    fn join(
        &self,
        u: &[f64],
        moments: impl FnOnce(&mut [f64]) -> Result<()>,
        [both, sigma]: [&mut Vec<f64>; 2],
    ) -> Result<()> {
        sigma.resize(self.defining.equations(), 0.0);
        moments(sigma)?;
        self.inverse.apply_in_place(sigma);
        both.clear();
        for [own, lifted] in self.starts() {
            both.extend_from_slice(&u[own[0]..own[1]]);
            both.extend_from_slice(&sigma[lifted[0]..lifted[1]]);
        }
        Ok(())
    }

    /// Calls a function with (u, σ), and with two vectors to work in.
    pub fn with_state<T>(
        &self,
        u: &[f64],
        visit: impl FnOnce(&[f64], [&mut Vec<f64>; 2]) -> Result<T>,
    ) -> Result<T> {
        let [mut state, mut both, mut sigma] = BUFFERS.take();
        self.join(u, |moments| self.defining.residual(u, moments), [&mut state, &mut sigma])?;
        let outcome = visit(&state, [&mut both, &mut sigma]);
        BUFFERS.set([state, both, sigma]);
        outcome
    }

    pub fn jacobian_product(&self, u: &[f64], direction: &[f64], product: &mut [f64]) -> Result<()> {
        self.with_state(u, |state, [both, sigma]| {
            self.join(
                direction,
                |moments| self.defining.jacobian_product(u, direction, moments),
                [both, sigma],
            )?;
            self.form.jacobian_product(state, both, product)
        })
    }

    pub fn transpose_product(&self, u: &[f64], weights: &[f64], product: &mut [f64]) -> Result<()> {
        self.with_state(u, |state, [both, sigma]| {
            both.resize(state.len(), 0.0);
            self.form.transpose_product(state, weights, both)?;
            for [own, lifted] in self.starts() {
                sigma[lifted[0]..lifted[1]].copy_from_slice(&both[own[1] + lifted[0]..own[1] + lifted[1]]);
            }
            self.inverse.apply_in_place(sigma);
            self.defining.transpose_product(u, sigma, product)?;
            for [own, lifted] in self.starts() {
                add_scaled(&mut product[own[0]..own[1]], 1.0, &both[own[0] + lifted[0]..own[1] + lifted[0]]);
            }
            Ok(())
        })
    }

    /// ∂F/∂p + ∂F/∂σ M⁻¹ ∂D/∂p.
    pub fn derivative_by(&self, parameter: &mut Parameter, u: &[f64]) -> Result<Vec<f64>> {
        let moments = self.defining.derivative_by(parameter, u)?;
        self.with_state(u, |state, [both, sigma]| {
            let mut derivative = self.form.derivative_by(parameter, state)?;
            let mut chained = vec![0.0; derivative.len()];
            let copy = |to: &mut [f64]| {
                to.copy_from_slice(&moments);
                Ok(())
            };
            self.join(&vec![0.0; u.len()], copy, [both, sigma])?;
            self.form.jacobian_product(state, both, &mut chained)?;
            add_scaled(&mut derivative, 1.0, &chained);
            Ok(derivative)
        })
    }

    /// The block columns of each block row of the Jacobian.
    pub fn pattern(&self) -> Vec<Vec<usize>> {
        let [outer, mut inner] =
            [&self.form, &self.defining].map(|operator| operator.plan.pattern().collect::<Vec<_>>());
        let layout = &self.defining.trial;
        for (rank, &ghost) in
            layout.mesh.spatial_order().iter().enumerate().skip(layout.mesh.owned_cells().len())
        {
            inner[rank].extend(layout.mesh.neighbours(ghost).map(|other| layout.rank(other)));
        }
        let row = |(row, cells): (usize, Vec<usize>)| {
            let through = if self.is_compact { &[row][..] } else { &cells };
            through.iter().flat_map(|&cell| &inner[cell]).chain(&cells).copied().collect()
        };
        outer.into_iter().enumerate().map(row).collect()
    }

    /// ∂F/∂u + ∂F/∂σ M⁻¹ ∂D/∂u. Whether the matrix has the blocks for it is checked against the pattern.
    pub fn assemble(&self, u: &[f64], matrix: &mut BlockMatrix) -> Result<bool> {
        let (pattern, cells) = (self.pattern(), self.defining.trial.mesh.cell_count());
        if (0..cells).any(|row| pattern[row].iter().any(|&column| matrix.block(row, column).is_none())) {
            return Ok(false);
        }
        let (outer, mut inner) =
            (self.with_state(u, |state, _| self.form.jacobian(state))?, self.defining.jacobian(u)?);
        let (bounds, lifted) = ((0..=cells).collect::<Vec<_>>(), &self.defining.test.starts);
        inner.split_rows(&bounds).into_par_iter().enumerate().for_each(|(rank, rows)| {
            for column in rows.values.chunks_exact_mut(lifted[rank + 1] - lifted[rank]) {
                self.inverse.finish(rank..rank + 1, column, 1.0, &[]);
            }
        });
        let of_ghosts = self.rows_of_ghosts(&inner);
        matrix.split_rows(&bounds).into_par_iter().enumerate().for_each(|(row, mut rows)| {
            rows.values.fill(0.0);
            for (cell, block) in outer.blocks_of(row) {
                let (by_u, by_sigma) = block.split_at_col(block.ncols() - (lifted[cell + 1] - lifted[cell]));
                rows.block_mut(row, cell).into_iter().for_each(|mut sum| sum += by_u);
                // What a compact pattern leaves out of the product is zero.
                let sent = of_ghosts
                    .get(&cell)
                    .into_iter()
                    .flatten()
                    .map(|(column, block)| (*column, block.as_ref()));
                for (column, lifting) in inner.blocks_of(cell).chain(sent) {
                    rows.block_mut(row, column)
                        .into_iter()
                        .for_each(|sum| add_product(sum, 1.0, by_sigma, lifting));
                }
            }
        });
        Ok(true)
    }

    /// The block rows of the neighbours that other processes own, by rank. They are zero in the matrix here.
    fn rows_of_ghosts(&self, matrix: &BlockMatrix) -> FxHashMap<usize, Vec<(usize, Mat<f64>)>> {
        let (layout, mesh) = (&self.defining.trial, &self.defining.trial.mesh);
        let packed = |(column, block): (usize, MatRef<f64>)| {
            let values = Vec::from_iter(block.col_iter().flat_map(|column| column.iter().copied()));
            (mesh.number(mesh.spatial_order()[column]), block.nrows(), values)
        };
        let unpacked = |(number, height, values): (usize, usize, Vec<f64>)| {
            let block = MatRef::from_column_major_slice(&values, height, values.len() / height);
            Some((layout.rank(mesh.numbered(number)?), block.to_owned()))
        };
        let rows = mesh
            .ask_owners(Ghosts::Near, |cell| Vec::from_iter(matrix.blocks_of(layout.rank(cell)).map(packed)));
        rows.into_iter()
            .map(|(cell, row)| (layout.rank(cell), row.into_iter().filter_map(unpacked).collect()))
            .collect()
    }
}
