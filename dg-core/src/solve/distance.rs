//! How far a field is from a coefficient, and the nearest field to one.
//!
//! The kernel here is written by hand, because the shape of the field is known only at run time.

use crate::Result;
use crate::assembly::{Comparison, difference, shape_of, total};
use crate::error::require;
use crate::form::{Coefficient, Domain, Kernel, PointKernel, Points, Side, Sizes};
use crate::scalar::{Active, Real};
use crate::space::{Declaration, Field, Part, Space};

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

impl Field {
    /// The L² projection of a coefficient into a space. Its one part is called `u`.
    pub fn project(space: &Space, value: impl Into<Coefficient>) -> Result<Self> {
        let value = value.into();
        let declaration = Declaration {
            on_facets: space.is_on_facets(),
            ..Declaration::new("u", shape_of(&value, space.mesh())?)
        };
        let mut field = Self::zero(space.layout(&[declaration])?.into());
        field.set(value)?;
        Ok(field)
    }

    /// Sets a field with one part to the L² projection of a coefficient.
    pub fn set(&mut self, value: impl Into<Coefficient>) -> Result<()> {
        let name = self.only_part("the projection")?.declaration.name.clone();
        self.set_part(&name, value)
    }

    /// Sets one part to the L² projection of a coefficient. On a facet that is of the mean of both sides.
    pub fn set_part(&mut self, name: &str, value: impl Into<Coefficient>) -> Result<()> {
        let index = self.layout.part_index(name)?;
        let part = &self.layout.parts[index];
        let comparison = Comparison {
            name: "the projection",
            mesh: self.mesh(),
            part,
            domain: Comparison::domain_of(part),
        };
        let values = comparison.projection(&[(None, value.into())])?.solve()?;
        self.set_unknowns(index, values);
        Ok(())
    }

    /// ‖u − exact‖ in L², over all components. With `0.0` it is the norm of the field.
    pub fn l2_error(&self, exact: impl Into<Coefficient>) -> Result<f64> {
        self.distance("the L² error", &exact.into(), Kernel::without_unknowns::<SquaredDistance<0>>())
    }

    /// ‖∇(u − exact)‖ in L², cell by cell: the broken H¹ seminorm.
    pub fn h1_error(&self, exact: impl Into<Coefficient>) -> Result<f64> {
        self.distance("the H¹ error", &exact.into(), Kernel::without_unknowns::<SquaredDistance<1>>())
    }

    /// The integral of each component of all parts but those on facets.
    pub fn integral(&self) -> Result<Vec<f64>> {
        let [part] = &self.layout.parts[..] else {
            let inside = self.layout.parts.iter().filter(|part| !part.is_on_facets());
            let integrals = inside.map(|part| self.part(&part.declaration.name)?.integral());
            return Ok(integrals.collect::<Result<Vec<_>>>()?.concat());
        };
        let by_cell = Comparison { name: "the integral", mesh: self.mesh(), part, domain: Domain::Cells }
            .cell_integrals(self)?;
        // Two levels of sums keep the round-off of millions of terms small.
        let sum = |component: usize, values: &[f64]| {
            values[component..].iter().step_by(part.components()).sum::<f64>()
        };
        let owned = &by_cell[..self.mesh().owned_cells().len() * part.components()];
        let total =
            |component| owned.chunks(1024 * part.components()).map(|chunk| sum(component, chunk)).sum();
        Ok((0..part.components()).map(|component| self.mesh().world().sum(total(component))).collect())
    }

    fn distance(&self, name: &'static str, value: &Coefficient, kernel: Kernel) -> Result<f64> {
        let comparison =
            Comparison { name, mesh: self.mesh(), part: self.only_part(name)?, domain: Domain::Cells };
        Ok(total(&comparison.integral(value, kernel, &[], Vec::new()), self)?.sqrt())
    }

    fn only_part(&self, purpose: &str) -> Result<&Part> {
        require!(
            self.parts().len() == 1,
            "choose one part for {purpose}, with `part(name)`; this field is {}",
            self.layout.describe()
        );
        Ok(&self.layout.parts[0])
    }
}
