//! L² projections, in the domain or on its boundary.

use super::Operator;
use super::centroids::Centroids;
use super::comparison::{Comparison, Data, FINE_RULE};
use crate::Result;
use crate::algebra::{BlockJacobi, Cg, LinearMap};
use crate::form::Domain;
use crate::parallel::Halo;
use crate::space::{Layout, Stencils, Support};

impl Comparison<'_> {
    pub fn projection(&self, data: &Data) -> Result<Projection> {
        if let Some(stencils) = self.part.family.stencils.clone() {
            let is_inside = self.domain == Domain::Cells;
            let domains =
                if is_inside { vec![Domain::Cells, Domain::CellBoundaries] } else { vec![self.domain] };
            let samples =
                domains.into_iter().map(|domain| Centroids::new(&Comparison { domain, ..*self }, data));
            let layout = Layout::new(self.mesh, vec![self.part.clone()])?;
            return Ok(Projection::Interpolation {
                stencils,
                samples: samples.collect::<Result<_>>()?,
                len: layout.len(),
                halo: layout.halo,
                is_inside,
            });
        }
        // Where cells are independent, a weight gives small ones the same say in the solve as large ones.
        let (family, dim) = (&self.part.family, self.mesh.dim() as f64);
        let (parameters, power) = match family.support {
            Support::Cells => ([1.0, 0.0, 0.0], 0.0),
            Support::Facets | Support::Traces => ([0.0, 1.0, 0.0], 0.0),
            Support::Nodes | Support::Stencils | Support::Pyramids => {
                ([0.0, 0.0, 1.0], if self.domain == Domain::Cells { 1.0 } else { 1.0 - 1.0 / dim })
            }
        };
        let operator = self.misfit(data, parameters, FINE_RULE)?;
        let preconditioner: Box<dyn LinearMap + Send> =
            match family.is_vectorial() || self.mesh.has_polytopes() {
                true => Box::new(BlockJacobi::new(&operator.jacobian(operator.zero().values())?)?),
                false => Box::new(ReferenceMass::new(&operator.trial, power)),
            };
        Ok(Projection::LeastSquares(operator.into(), preconditioner))
    }
}

pub(crate) enum Projection {
    /// The misfit, and a preconditioner.
    LeastSquares(Box<Operator>, Box<dyn LinearMap + Send>),
    /// The unknowns of a space of stencils are values at centroids.
    Interpolation { stencils: Stencils, samples: Vec<Centroids>, len: usize, halo: Halo, is_inside: bool },
}

impl Projection {
    pub fn operators(&mut self) -> Vec<&mut Operator> {
        match self {
            Self::LeastSquares(operator, _) => vec![operator],
            Self::Interpolation { samples, .. } => samples.iter_mut().map(|sample| &mut sample.0).collect(),
        }
    }

    /// The unknowns of the part alone.
    pub fn solve(&self) -> Result<Vec<f64>> {
        let (operator, preconditioner) = match self {
            Self::LeastSquares(operator, preconditioner) => (operator, preconditioner),
            Self::Interpolation { stencils, samples, len, halo, is_inside } => {
                let mut values = vec![0.0; *len];
                samples
                    .iter()
                    .try_for_each(|sample| sample.interpolate(stencils, !is_inside, &mut values))?;
                halo.update(&mut values);
                return Ok(values);
            }
        };
        let [mut load, mut values] = [(); 2].map(|()| vec![0.0; operator.unknowns()]);
        operator.residual(&values, &mut load)?;
        operator.check_finite(&values, &load)?;
        load.iter_mut().for_each(|entry| *entry = -*entry);
        let family = &operator.trial.parts[0].family;
        let is_exact = family.support != Support::Nodes
            && !family.is_vectorial()
            && !operator.trial.mesh.has_polytopes();
        let (tolerance, halo) = (if is_exact { 1e-14 } else { 1e-13 }, operator.halo());
        // The preconditioner is often the inverse, which spares the memory of the iteration.
        let mut defect = vec![0.0; load.len()];
        preconditioner.apply(&load, &mut values)?;
        operator.residual(&values, &mut defect)?;
        let is_solved = halo.norm(&defect) <= tolerance * halo.norm(&load);
        if !is_solved {
            drop(defect);
            values.fill(0.0);
            // The misfit is affine, so any state gives its matrix.
            let mass = operator.linearized(&load);
            Cg::default().tolerance(tolerance).solve(&mass, Some(&**preconditioner), &load, &mut values)?;
        }
        Ok(values)
    }
}

/// The inverse diagonal of the mass matrices of the reference cell, each times a power of |K|.
/// On an affine cell with an orthogonal basis it is the exact inverse.
struct ReferenceMass(Vec<f64>);

impl ReferenceMass {
    fn new(layout: &Layout, power: f64) -> Self {
        let (mesh, part) = (&layout.mesh, &layout.parts[0]);
        let (mut known, mut diagonal) =
            (std::collections::HashMap::new(), Vec::with_capacity(layout.broken_len()));
        for (&cell, &end) in mesh.spatial_order().iter().zip(&layout.starts[1..]) {
            let squares =
                known.entry(mesh.kind(cell)).or_insert_with_key(|&kind| part.element(kind, 0).mean_squares());
            let (size, len) = (mesh.cell_measure(cell).powf(power), end - diagonal.len());
            diagonal.extend(squares.iter().cycle().take(len).map(|square| size * square));
        }
        if let Some(prolongation) = &layout.prolongation {
            let broken = std::mem::replace(&mut diagonal, vec![0.0; layout.len()]);
            prolongation.sum_columns(&broken, &mut diagonal, |weight, entry| weight * weight * entry);
        }
        layout.halo.update(&mut diagonal);
        Self(diagonal.into_iter().map(f64::recip).collect())
    }
}

impl LinearMap for ReferenceMass {
    fn rows(&self) -> usize {
        self.0.len()
    }

    fn columns(&self) -> usize {
        self.0.len()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        y.iter_mut().zip(x).zip(&self.0).for_each(|((y, x), inverse)| *y = x * inverse);
        Ok(())
    }
}
