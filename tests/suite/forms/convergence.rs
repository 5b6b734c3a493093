//! Orders of convergence in h and in the degree.

use dg_core::prelude::*;

use super::{Wave, poisson};
use crate::support::{largest, mixed_square, on_threads, residual, warped_box};

fn assert_orders(degree: usize, basis: Basis, meshes: [Result<Mesh>; 2]) -> Result<()> {
    let study = Convergence::on(meshes, |mesh| {
        let u = poisson().solve(&Space::dg(mesh, degree)?.with_basis(basis))?;
        Ok([("L2", u.l2_error(Wave)?), ("H1", u.h1_error(Wave)?)])
    })?;
    study.assert_order("L2", degree as f64 + 1.0).assert_order("H1", degree as f64);
    Ok(())
}

#[test]
fn orders_on_every_shape() -> Result<()> {
    for shape in Shape::CELLS {
        for degree in 1..=4 {
            let sizes = if shape.dim() < 3 { [8, 16] } else { [[6, 9], [4, 6], [3, 5], [3, 4]][degree - 1] };
            let straight = |cells| Ok(Mesh::unit_box(shape, cells)?.renumbered(degree as u64));
            assert_orders(degree, Basis::Gauss, sizes.map(straight))?;
        }
    }
    Ok(())
}

#[test]
fn orders_on_mixed_and_curved_cells() -> Result<()> {
    for degree in 1..=4 {
        assert_orders(degree, Basis::Gauss, [8, 16].map(mixed_square))?;
        for shape in [Shape::Triangle, Shape::Quadrilateral] {
            assert_orders(degree, Basis::Gauss, [8, 16].map(|cells| warped_box(shape, cells, 4)))?;
        }
    }
    [Shape::Tetrahedron, Shape::Hexahedron]
        .into_iter()
        .try_for_each(|shape| assert_orders(2, Basis::Gauss, [4, 6].map(|cells| warped_box(shape, cells, 2))))
}

#[test]
fn orders_in_every_basis() -> Result<()> {
    for basis in [Basis::Lobatto, Basis::Orthonormal] {
        assert_orders(3, basis, [8, 16].map(|cells| warped_box(Shape::Quadrilateral, cells, 1)))?;
        assert_orders(
            2,
            basis,
            [4, 6].map(|cells| Ok(Mesh::unit_box(Shape::Hexahedron, cells)?.renumbered(1))),
        )?;
    }
    Ok(())
}

/// Worker threads have small stacks, and the batches of degree 10 are large.
#[test]
fn errors_fall_exponentially_up_to_degree_ten() -> Result<()> {
    for shape in Shape::CELLS {
        let mesh = Mesh::unit_box(shape, if shape.dim() == 3 { 1 } else { 2 })?.renumbered(5);
        let mut previous = Field::project(&Space::dg(&mesh, 0)?, Wave)?.l2_error(Wave)?;
        for degree in [3, 5, 7, 10] {
            let error = poisson().solve(&Space::dg(&mesh, degree)?)?.l2_error(Wave)?;
            assert!(error < previous / 8.0, "{shape:?}, degree {degree}: {error:e} after {previous:e}");
            previous = error;
        }
        assert!(previous < 1e-8, "{shape:?}: {previous:e}");
    }
    Ok(())
}

#[test]
#[should_panic(expected = "`L2` has the order 2.00, not 3\n    cells")]
fn a_low_order_prints_the_table() {
    let errors = |mesh: &Mesh| Ok([("L2", (mesh.cell_count() as f64).powi(-2))]);
    Convergence::refining(&Mesh::unit_box(Shape::Line, 2).unwrap(), 3, errors)
        .unwrap()
        .assert_order("L2", 3.0);
}

#[test]
fn the_highest_degree_fits_on_the_stack_of_a_worker() -> Result<()> {
    let space = Space::dg(&Mesh::unit_box(Shape::Hexahedron, 2)?, Space::MAX_DEGREE)?;
    let (operator, u) = (poisson().on(&space)?, Field::project(&space, Wave)?);
    let (defect, load) =
        on_threads(2, || (residual(&operator, u.values()), residual(&operator, operator.zero().values())));
    assert!(largest(&defect?) < 1e-10 * largest(&load?));
    Ok(())
}
