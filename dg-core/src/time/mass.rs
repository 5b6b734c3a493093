//! The usual mass, ∫ u·v.

use crate::assembly::metric_degree;
use crate::form::{Bindings, Definition, Domain, Kernel, Measure, PointKernel, Points, Side, Sizes};
use crate::scalar::{Active, Real};
use crate::space::Layout;

/// u·v, for any shape.
struct Product;

impl PointKernel for Product {
    const SIZES: Option<Sizes> = None;

    #[inline(always)]
    fn run<P: Real, A: Active<P>>(points: &impl Points<P, A>) {
        for component in 0..points.sizes().states {
            for point in 0..points.count() {
                points.put(Side::Plus, 0, component, point, points.state(Side::Plus, 0, component, point));
            }
        }
    }
}

/// The form ∫ u·v of the unknowns of another.
pub(super) fn mass_form(like: &Definition, layout: &Layout) -> Definition {
    let mut bindings = Bindings::new("the mass", layout.mesh.dim());
    bindings.unknowns.clone_from(&like.unknowns);
    let raised = 2 * usize::from(layout.parts.iter().any(|part| part.family.is_vectorial()));
    let quadrature = Some([2, (metric_degree(&layout.mesh) + raised) as i32]);
    let measure =
        Measure { domain: Domain::Cells, groups: Vec::new(), sides: Default::default(), quadrature };
    Definition::new(bindings, like.tests.clone(), vec![(measure, Kernel::new::<Product>())])
}
