//! Integrals of the difference between a field and some data.
//!
//! The kernel is written by hand, because the shape of the field is known only at run time.

use super::{ByCell, Operator};
use crate::Result;
use crate::form::{
    Bindings, Coefficient, Definition, Domain, Kernel, Measure, PointKernel, Points, Side, Sizes, Uniform,
};
use crate::mesh::{Mesh, Tags};
use crate::scalar::{Active, Real};
use crate::space::{Declaration, Field, Part, Space};

/// The rule for smooth data that are not polynomials.
pub(super) const FINE_RULE: [i32; 2] = [2, 7];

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
}
