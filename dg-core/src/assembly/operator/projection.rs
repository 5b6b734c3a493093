//! L² projections, in the domain or on its boundary.
//!
//! The kernel is written by hand, because the shape of the field is known only at run time.

use super::centroids::Centroids;
use super::{ByCell, Operator};
use crate::Result;
use crate::algebra::{BlockJacobi, Cg, LinearMap};
use crate::form::{
    Bindings, Coefficient, Definition, Domain, Kernel, Measure, PointKernel, Points, Side, Sizes, Uniform,
};
use crate::mesh::{Mesh, Tags};
use crate::parallel::Halo;
use crate::scalar::{Active, Real};
use crate::space::{Declaration, Field, Layout, Part, Space, Stencils, Support};

/// The rule for smooth data that are not polynomials.
const FINE_RULE: [i32; 2] = [2, 7];

/// (u − g)·v/(a|K| + b|F| + c), with the parameters a, b and c.
struct Misfit;

impl PointKernel for Misfit {
    const SIZES: Option<Sizes> = None;

    #[inline(always)]
    fn run<P: Real, A: Active<P>>(points: &impl Points<P, A>) {
        let cell = points.uniform(Uniform::Parameter(0)) * points.uniform(Uniform::CellMeasure(Side::Plus));
        let face = points.uniform(Uniform::Parameter(1)) * points.uniform(Uniform::FaceMeasure);
        let weight = (cell + face + points.uniform(Uniform::Parameter(2))).recip();
        for component in 0..points.sizes().states {
            for point in 0..points.count() {
                points.put(
                    Side::Plus,
                    0,
                    component,
                    point,
                    difference(points, 0, component, point).scale(weight),
                );
            }
        }
    }
}

/// The first unknown less the first coefficient.
#[inline(always)]
pub(crate) fn difference<P: Real, A: Active<P>>(
    points: &impl Points<P, A>,
    jet: usize,
    component: usize,
    point: usize,
) -> A {
    points.state(Side::Plus, jet, component, point).shift(-points.coefficient(
        Side::Plus,
        jet,
        component,
        point,
    ))
}

/// Each coefficient holds on its groups, or everywhere.
pub(crate) type Data = [(Option<Tags>, Coefficient)];

/// A comparison of one unknown with a coefficient of its shape.
pub(crate) struct Comparison<'a> {
    pub name: &'static str,
    pub mesh: &'a Mesh,
    pub part: &'a Part,
    pub domain: Domain,
}

impl Comparison<'_> {
    /// Where a part lives.
    pub fn domain_of(part: &Part) -> Domain {
        if part.is_on_facets() { Domain::CellBoundaries } else { Domain::Cells }
    }

    pub fn integral(
        &self,
        value: &Coefficient,
        kernel: Kernel,
        parameters: &[f64],
        tests: Vec<Declaration>,
    ) -> Definition {
        let mut bindings = Bindings::new(self.name, self.mesh.dim());
        (bindings.unknowns, bindings.parameters) = (vec![self.part.declaration.clone()], parameters.to_vec());
        bindings.add_coefficient(self.part.declaration.clone(), value);
        let measure = Measure {
            domain: self.domain,
            groups: Vec::new(),
            sides: Default::default(),
            quadrature: Some(FINE_RULE),
        };
        Definition::new(bindings, tests, vec![(measure, kernel)])
    }

    pub(super) fn misfit(&self, data: &Data, parameters: [f64; 3], rule: [i32; 2]) -> Result<Operator> {
        let term = |(tags, value): &(Option<Tags>, Coefficient)| {
            let mut term = self.integral(
                value,
                Kernel::new::<Misfit>(),
                &parameters,
                vec![self.part.declaration.clone()],
            );
            term.integrals[0].measure.quadrature = Some(rule);
            if let Some(tags) = tags { term.over(tags) } else { term }
        };
        let space = Space::new(self.mesh, self.part.family.clone())?;
        Operator::new(
            &data.iter().map(term).try_fold(Definition::default(), Definition::plus)?,
            &space,
            &space,
        )
    }

    /// The integral of each component over each cell.
    pub fn cell_integrals(&self, field: &Field) -> Result<Vec<f64>> {
        let tests = vec![self.part.declaration.clone()];
        let definition = self.integral(&0.0.into(), Kernel::new::<Misfit>(), &[0.0, 0.0, 1.0], tests);
        Ok(ByCell::new(&definition, field)?.evaluate(0.0, &field.values)?.to_vec())
    }

    /// The operator of ∫ u·v.
    pub fn mass(&self) -> Result<Operator> {
        self.misfit(&[(None, 0.0.into())], [0.0, 0.0, 1.0], FINE_RULE)
    }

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
        if halo.norm(&defect) > tolerance * halo.norm(&load) {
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
