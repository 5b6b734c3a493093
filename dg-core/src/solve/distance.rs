//! How far a field is from a coefficient, and the nearest field to one.
//!
//! The kernels here are written by hand, because the shape of the field is known only at run time.

use crate::Result;
use crate::algebra::{Cg, LinearMap};
use crate::assembly::{Operator, shape_of, total};
use crate::error::require;
use crate::form::{
    Bindings, Coefficient, Definition, Domain, Kernel, Measure, PointKernel, Points, Side, Sizes, Uniform,
};
use crate::scalar::{Active, Real};
use crate::space::{Declaration, Field, Space};

/// The rule for smooth data that are not polynomials.
const FINE_RULE: [i32; 2] = [2, 7];

/// |∇ᵐ(u − g)|² for m = 0 or 1.
struct SquaredDistance<const ORDER: usize>;

impl<const ORDER: usize> PointKernel for SquaredDistance<ORDER> {
    const SIZES: Option<Sizes> = None;

    #[inline(always)]
    fn run<P: Real, A: Active<P>>(points: &impl Points<P, A>) {
        let Sizes { dim, states, .. } = points.sizes();
        for point in 0..points.count() {
            let mut sum = A::from(0.0);
            for jet in ORDER..=ORDER * dim {
                for component in 0..states {
                    let difference = difference(points, jet, component, point);
                    sum = difference.mul_add(difference, sum);
                }
            }
            points.put(Side::Plus, 0, 0, point, sum);
        }
    }
}

/// (u − g)·v/|K|. The factor gives small cells the same say in the solve as large ones.
struct Misfit;

impl PointKernel for Misfit {
    const SIZES: Option<Sizes> = None;

    #[inline(always)]
    fn run<P: Real, A: Active<P>>(points: &impl Points<P, A>) {
        let weight = points.uniform(Uniform::CellMeasure(Side::Plus)).recip();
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

#[inline(always)]
fn difference<P: Real, A: Active<P>>(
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

impl Field {
    /// The L² projection of a coefficient into a space. Its one part is called `u`.
    pub fn project(space: &Space, value: impl Into<Coefficient>) -> Result<Self> {
        let value = value.into();
        let declaration = Declaration::new("u", shape_of(&value, space.mesh())?);
        let mut field = Self::zero(space.layout(&[declaration])?.into());
        field.set(value)?;
        Ok(field)
    }

    /// Sets a field with one part to the L² projection of a coefficient.
    pub fn set(&mut self, value: impl Into<Coefficient>) -> Result<()> {
        let (space, tests) = (self.space(), vec![self.only_part()?.clone()]);
        let definition = self.against("the projection", value.into(), tests, Kernel::new::<Misfit>())?;
        let operator = Operator::new(&definition, &space, &space)?;
        let (zero, mut load) = (vec![0.0; self.values.len()], vec![0.0; self.values.len()]);
        operator.residual(&zero, &mut load)?;
        operator.check_finite(&zero, &load)?;
        load.iter_mut().for_each(|entry| *entry = -*entry);
        let preconditioner = ReferenceMass::new(self);
        self.values.fill(0.0);
        Cg::default().tolerance(1e-14).solve(
            &operator.linearized(&zero),
            Some(&preconditioner),
            &load,
            &mut self.values,
        )?;
        Ok(())
    }

    /// Sets one part to the L² projection of a coefficient.
    pub fn set_part(&mut self, name: &str, value: impl Into<Coefficient>) -> Result<()> {
        let (index, mut part) = (self.part_index(name)?, self.part(name)?);
        part.set(value)?;
        for cell in part.mesh().cells() {
            self.values[self.layout.range(index, cell)].copy_from_slice(part.cell_values(cell));
        }
        Ok(())
    }

    /// ‖u − exact‖ in L², over all components. With `0.0` it is the norm of the field.
    pub fn l2_error(&self, exact: impl Into<Coefficient>) -> Result<f64> {
        let kernel = Kernel::without_unknowns::<SquaredDistance<0>>();
        Ok(total(&self.against("the L² error", exact.into(), Vec::new(), kernel)?, self)?.sqrt())
    }

    /// ‖∇(u − exact)‖ in L², cell by cell: the broken H¹ seminorm.
    pub fn h1_error(&self, exact: impl Into<Coefficient>) -> Result<f64> {
        let kernel = Kernel::without_unknowns::<SquaredDistance<1>>();
        Ok(total(&self.against("the H¹ error", exact.into(), Vec::new(), kernel)?, self)?.sqrt())
    }

    fn only_part(&self) -> Result<&Declaration> {
        require!(
            self.parts().len() == 1,
            "choose one part of this field, which is {}",
            self.layout.describe()
        );
        Ok(&self.layout.parts[0].declaration)
    }

    /// One cell integral whose unknown is this field, and whose coefficient has the same shape.
    fn against(
        &self,
        name: &'static str,
        value: Coefficient,
        tests: Vec<Declaration>,
        kernel: Kernel,
    ) -> Result<Definition> {
        let (mut bindings, unknown) = (Bindings::new(name, self.mesh().dim()), self.only_part()?);
        bindings.unknowns.push(unknown.clone());
        bindings.add_coefficient(unknown.clone(), &value);
        let measure = Measure {
            domain: Domain::Cells,
            groups: Vec::new(),
            sides: Default::default(),
            quadrature: Some(FINE_RULE),
        };
        Ok(Definition::new(bindings, tests, vec![(measure, kernel)]))
    }
}

/// The inverse diagonal of the mass matrix of the reference cell. On an affine cell with an
/// orthogonal basis it is the exact inverse.
struct ReferenceMass(Vec<f64>);

impl ReferenceMass {
    fn new(field: &Field) -> Self {
        let (mesh, part) = (field.mesh(), &field.layout.parts[0]);
        let (mut known, mut inverses) =
            (std::collections::HashMap::new(), Vec::with_capacity(field.values.len()));
        for shape in mesh.spatial_order().iter().map(|&cell| mesh.shape(cell)) {
            let squares = known.entry(shape).or_insert_with(|| part.family.element(shape).mean_squares());
            (0..part.components()).for_each(|_| inverses.extend(squares.iter().map(|square| square.recip())));
        }
        Self(inverses)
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
