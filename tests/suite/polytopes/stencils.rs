//! Spaces of linear combinations as a user composes them.

use dg_core::Sum;
use dg_core::mesh::FaceId;
use dg_core::prelude::*;
use dg_core::stencil::{Combination, Green, Hybrid, LConstruction, Submesh, Trace, Unknown};
use dg_models::lowest_order::{Stiffness, WeightedPenalty};

use super::voronoi;
use crate::forms::{Wave, poisson};
use crate::support::{assert_all_close, assert_refused, noise, warped_box};

dg_form! {
    /// Symmetric interior penalties, with one point on each face at degree 1.
    form Laplace<D in 2> {
        unknown u: scalar;
        test v;

        let g = sin(1 + 2 * x[0]) * cos(x[1] + 1);
        let sigma = 6 * degree^2 / h;
        residual (dot(grad(u), grad(v)) + div(grad(g)) * v) * dx
            + (sigma * jump(u) * jump(v) - dot(avg(grad(u)), n) * jump(v) - jump(u) * dot(avg(grad(v)), n)) * dF(quadrature = 4 * degree - 4)
            - g * (sigma * v - dot(grad(v), n)) * ds(quadrature = 4 * degree - 4);
    }

    form TaylorHood<D in 2> {
        unknown u: vector;
        unknown p: scalar;
        test v, q;
        residual (inner(grad(u), grad(v)) - p * div(v) - q * div(u)) * dx;
    }
}

fn ccg(mesh: &Mesh) -> Result<Space> {
    Space::from_gradient(&Green(Submesh::Cells, LConstruction::new(mesh, 1.0)?.traces()?), 1)
}

#[test]
fn one_form_converges_on_three_kinds_of_space() -> Result<()> {
    type Make = fn(&Mesh) -> Result<Space>;
    let spaces: [(Make, f64); 3] =
        [(|mesh| Space::dg(mesh, 2), 2.0), (|mesh| Space::continuous(mesh, 2), 2.0), (ccg, 1.0)];
    for (space, degree) in spaces {
        let errors = Convergence::refining(&warped_box(Shape::Quadrilateral, 12, 1)?, 2, |mesh| {
            let u = Laplace.solve(&space(mesh)?)?;
            Ok([("L²", u.l2_error(Wave)?), ("H¹", u.h1_error(Wave)?)])
        })?;
        errors.assert_order("L²", degree + 1.0).assert_order("H¹", degree);
    }
    Ok(())
}

/// The mean of two cells, which is exact for affine functions on a uniform grid.
struct Midway<'a>(&'a Mesh);

impl Trace for Midway<'_> {
    fn mesh(&self) -> &Mesh {
        self.0
    }

    fn trace(&self, face: FaceId) -> Result<Combination> {
        let halves = self.0.face(face).sides().map(|side| (Unknown::Cell(side.cell), 0.5));
        Ok(if self.0.face(face).minus.is_some() { halves.collect() } else { Unknown::Face(face).into() })
    }
}

#[test]
fn a_trace_of_ones_own_may_keep_some_faces() -> Result<()> {
    let mesh = Mesh::unit_box(Shape::Quadrilateral, 4)?;
    let affine = Coefficient::from_fn(|x| 1.0 + 2.0 * x.x - x.y);
    let trace = Midway(&mesh).keeping(|face| mesh.face_centre(face).x == 0.5);
    for degree in [0, 1] {
        let space = Space::from_gradient(&Green(Submesh::Pyramids, &trace), degree)?;
        let form = Stiffness { diffusivity: [[1.0, 0.0], [0.0, 1.0]].into() }
            + BoundaryValues::new("u", affine.clone());
        let u = form.solve(&space)?;
        assert_eq!(u.values().len(), 16 + 16 + 4);
        assert_all_close(&u.at(&[0.3, 0.6])?, &[[1.125, 1.0][degree]], 1e-13);
    }
    Ok(())
}

#[test]
fn forms_fill_one_matrix_or_one_each() -> Result<()> {
    let (space, kappa) = (ccg(&voronoi(2, 4, 3)?)?, || Coefficient::from([[2.0, 0.5], [0.5, 1.0]]));
    let (cells, faces) = (Stiffness { diffusivity: kappa() }, WeightedPenalty { diffusivity: kappa() });
    let both = Sum(&cells, &faces).on(&space)?;
    let (x, mut sum, mut part) =
        (noise(1, both.unknowns()), vec![0.0; both.unknowns()], vec![0.0; both.unknowns()]);
    for form in [&cells as &dyn Form, &faces] {
        // Each goes into the pattern of the sum.
        let mut matrix = both.new_matrix()?;
        form.on(&space)?.assemble_jacobian(&x, &mut matrix)?;
        matrix.apply(&x, &mut part)?;
        sum.iter_mut().zip(&part).for_each(|(sum, part)| *sum += part);
    }
    both.jacobian_product(&x, &x, &mut part)?;
    assert_all_close(&sum, &part, 1e-13);
    Ok(())
}

#[test]
fn pyramids_refuse_fields_that_they_cannot_read() -> Result<()> {
    let mesh = Mesh::unit_box(Shape::Triangle, 2)?;
    let space = Space::from_gradient(&Green(Submesh::Pyramids, Hybrid(&mesh)), 0)?;
    let kappa = Field::project(&Space::dg(&mesh, 1)?, 1.0)?.into();
    assert_refused(crate::forms::Diffusion { kappa, ..poisson() }.on(&space), &["pyramids", "degree 0"]);
    Ok(())
}

/// The projection of the boundary values lets a little through, although the data do not.
#[test]
fn continuous_velocities_fit_an_enclosed_flow() -> Result<()> {
    let mesh = warped_box(Shape::Quadrilateral, 6, 1)?;
    let space = Space::product([&Space::continuous(&mesh, 2)?, &Space::continuous(&mesh, 1)?])?;
    let flow = |leak: f64| {
        Coefficient::from_fn(move |x| [x.x.exp() * x.y.cos() + leak * x.x, -x.x.exp() * x.y.sin()])
    };
    let solve =
        |leak| (TaylorHood + BoundaryValues::new("u", flow(leak)) + NullSpace::constant(["p"])).solve(&space);
    assert!(solve(0.0)?.part("u")?.l2_error(flow(0.0))? < 2e-4);
    assert_refused(solve(1.0), &["null space of `p`"]);
    Ok(())
}
