//! What must not matter: numbering, the place of a periodic seam, and the shape of cells under a uniform flow.

use std::f64::consts::FRAC_PI_2;

use dg_core::mesh::{Isometry3, Mark};
use dg_core::prelude::*;
use dg_core::reference::Vector;
use proptest::prelude::*;

use super::derivatives::tangle;
use super::{Wave, poisson};
use crate::support::{
    assert_all_close, assert_derivatives, dot, largest, noise, residual, seeded, warp, warped_box,
};

dg_form! {
    let radius = norm(x[0..2]);
    /// A quarter turn about z leaves it as it is.
    let swirl = [x[0] - radius * x[1], x[1] + radius * x[0], ..x[2..]] * (1 + x[0]^2 * x[1]^2 / 9);

    expression Swirl<D in 2, 3> { value swirl; }

    form VectorLaplace<D in 2, 3> {
        unknown w: vector;
        test z;
        let sigma = 4 * (degree + 1)^2 / h;
        residual (inner(grad(w), grad(z)) + dot(div(grad(swirl)), z)) * dx
            + (dot(sigma * jump(w) - avg(grad(w)) * n, jump(z)) - dot(jump(w), avg(grad(z)) * n)) * dF
            - dot(swirl, sigma * z - grad(z) * n) * ds;
    }

    form Advection<D in 2, 3> {
        unknown u: scalar;
        test v;
        let wind = [1 / (i + 1) for i in 0..D];
        let upwind = if dot(wind, n) > 0 { u('+') } else { u('-') };
        residual -u * dot(wind, grad(v)) * dx + dot(wind, n) * upwind * jump(v) * dS;
    }
}

proptest! {
    #![proptest_config(seeded(15))]

    #[test]
    fn numbering_changes_nothing(shape in 0..5_usize, order in 1..3_usize, degree in 1..4_usize, seed: u64) {
        let shape = Shape::CELLS[shape];
        let mesh = warped_box(shape, [9, 4, 2][shape.dim() - 1], order)?;
        let results = |mesh: &Mesh| -> Result<Vec<f64>> {
            let space = Space::dg(mesh, degree)?;
            let u = poisson().solve(&space)?;
            let w = Field::project(&space, [0.5, 1.0, -1.0][..mesh.dim()].to_vec())?;
            let both = Field::join([&u, &w.named("w")])?;
            let power = dot(&residual(&tangle(mesh.dim()).on(&space)?, both.values())?, both.values());
            Ok(vec![u.at(&[0.31, 0.52, 0.73][..mesh.dim()])?[0], u.l2_error(0.0)?, power])
        };
        assert_all_close(&results(&mesh.renumbered(seed))?, &results(&mesh)?, 1e-9);
    }
}

#[test]
fn vectors_turn_across_a_periodic_rotation() -> Result<()> {
    for (shape, degree, sizes) in
        [(Shape::Triangle, 2, [4, 8]), (Shape::Quadrilateral, 3, [4, 8]), (Shape::Hexahedron, 2, [3, 5])]
    {
        let dim = shape.dim();
        let sector = |cells: usize| {
            let grid = Grid::new(shape, &[cells, 2 * cells, 1][..dim])
                .bounds(&[1.0, 0.0, 0.0][..dim], &[2.0, FRAC_PI_2, 1.0 / cells as f64][..dim])
                .mapped(3, |p| Point::new(p.x * p.y.cos(), p.x * p.y.sin(), p.z));
            grid.build()?.renumbered(2).join_boundaries(
                "bottom",
                "top",
                Isometry3::rotation(Vector::z() * FRAC_PI_2),
            )
        };
        let error = |mesh: &Mesh| -> Result<f64> {
            let w = VectorLaplace.solve(&Space::dg(mesh, degree)?)?;
            Ok(w.l2_error(Swirl)? / w.l2_error(0.0)?)
        };
        let study = Convergence::on(sizes.map(sector), |mesh| Ok([("L2", error(mesh)?)]))?;
        study.slack(0.4).assert_order("L2", degree as f64 + 1.0);
        // With one end split, the faces of the seam hang.
        let whole = sector(sizes[0])?;
        let mark = |cell| if whole.cell_centre(cell).y < 0.5 { Mark::SPLIT } else { Mark::KEEP };
        assert!(error(&whole.adapted(&Vec::from_iter(whole.cells().map(mark)))?)? < error(&whole)?);
        let operator = tangle(dim).on(&Space::dg(&sector(1)?, 2)?)?;
        assert_derivatives(&operator, &noise(0, operator.unknowns()), 0)?;
    }
    Ok(())
}

#[test]
fn a_uniform_flow_stays_and_mass_is_conserved_on_curved_periodic_cells() -> Result<()> {
    for (shape, order, degree, cells) in
        Shape::CELLS[1..].iter().flat_map(|&shape| [(shape, 4, 0, 2), (shape, 3, 1, 1), (shape, 2, 3, 3)])
    {
        let (dim, axes) = (shape.dim(), [0, 1, 2]);
        let grid = Grid::new(shape, &vec![cells; dim])
            .mapped(order, |point| warp(dim, point))
            .periodic(&axes[..dim]);
        let space = Space::dg(&grid.build()?.renumbered(1), degree)?;
        let (operator, one) = (Advection.on(&space)?, Field::project(&space, 1.0)?);
        let drift = largest(&residual(&operator, one.values())?);
        let leak = dot(&residual(&operator, Field::project(&space, Wave)?.values())?, one.values());
        assert!(drift < 1e-12 && leak.abs() < 1e-12, "{shape:?}, order {order}: {drift:e}, {leak:e}");
    }
    Ok(())
}

#[test]
fn a_point_on_a_seam_has_the_value_of_its_own_end() -> Result<()> {
    let torus = Grid::new(Shape::Triangle, &[3, 3]).periodic(&[0, 1]).build()?.renumbered(1);
    let u = Field::project(&Space::dg(&torus, 1)?, Coefficient::from_fn(|x| x.x + 2.0 * x.y))?;
    for [x, y] in [[0.0, 0.4], [1.0, 0.4], [0.0, 0.0], [1.0, 1.0]] {
        assert_all_close(
            &[u.at(&[x, y])?[0] + 1.0, u.mean_at(&[x, y])?[0] + 1.0],
            &[x + 2.0 * y + 1.0; 2],
            1e-13,
        );
    }
    assert!(u.at(&[1.01, 0.4]).is_err());
    Ok(())
}

dg_form! {
    fn inside(u, v) { dot(grad(u), grad(v)) }
    fn across(u, v) { jump(u) * jump(v) / h - dot(avg(grad(u)), n) * jump(v) }

    form ByDefault<D in 2, 3> {
        unknown u: scalar;
        test v;
        residual inside(u, v) * dx + across(u, v) * dS + u * grad(v)[0] * ds;
    }

    form ByFineRules<D in 2, 3> {
        unknown u: scalar;
        test v;
        residual inside(u, v) * dx(quadrature = 12) + across(u, v) * dS(quadrature = 12) + u * grad(v)[0] * ds(quadrature = 12);
    }
}

#[test]
fn the_rules_of_a_polynomial_form_are_exact() -> Result<()> {
    for (shape, degree) in
        Shape::CELLS[1..].iter().flat_map(|&shape| (0..=4).map(move |degree| (shape, degree)))
    {
        let space = Space::dg(&Mesh::unit_box(shape, 2)?.renumbered(1), degree)?;
        let (default, fine) = (ByDefault.on(&space)?, ByFineRules.on(&space)?);
        let u = noise(1, fine.unknowns());
        assert_all_close(&residual(&default, &u)?, &residual(&fine, &u)?, 1e-11);
    }
    Ok(())
}
