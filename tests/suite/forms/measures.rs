//! Regions, boundaries, interfaces and the sizes of cells.

use dg_core::prelude::*;

use super::Diffusion;
use crate::support::{assert_all_close, assert_close, assert_refused, noise, residual, warped_box};

dg_form! {
    functional Size {
        param cells, wall, seam: group;
        param weights: vector(3);
        value weights[0] * dx(cells) + weights[1] * ds(wall) + weights[2] * dS(seam);
    }

    functional Gauss { value (dot(x, n) * ds + dot(x, n) * dK) / D + 2 * dx("west") + 4 * dx("west", "east"); }

    functional OneSided<D in 2> {
        coefficient c: scalar;
        param side: group;
        value (c('+') + 10 * n[0]) * dS("middle", plus = side) + 100 * c('+') * dS(minus = side);
    }

    functional Counts<D in 2> {
        unknown u: scalar;
        value degree / cell_measure * dx + 100 / face_measure * dF + 10000 * h * ds("left");
    }

    functional Rules<D in 1> { value x[0]^2 * dx(quadrature = 1) + x[0]^5 * dx(quadrature = 2 * degree + 5); }

    /// Polynomials of Legendre on (0, 1), whose squares the Gauss rules with their roots miss.
    functional Highest<D in 1> { unknown u: scalar; value (6 * x[0]^2 - 6 * x[0] + 1)^2 * dx + x[0]^3 * dx; }
    form Lowest<D in 1> { unknown u: scalar; test v; residual (u - (2 * x[0] - 1)^2 - x[0]) * v * dx; }

    form Reaction<D in 2> {
        unknown u: scalar;
        test v;
        param cells: group;
        residual u^3 * v * dx(cells);
    }
}

fn halves(mesh: Mesh) -> Mesh {
    let mesh = mesh.with_region("west", |x| x[0] < 0.5).with_region("east", |x| x[0] > 0.5);
    mesh.with_interface("middle", |x| (x[0] - 0.5).abs() < 1e-9)
}

#[test]
fn groups_have_their_measures_and_count_once() -> Result<()> {
    for shape in Shape::CELLS {
        let mesh = halves(Mesh::unit_box(shape, 4)?.renumbered(1)).with_region("corner", |x| x[0] < 0.25);
        let (cells, wall) = (["west", "corner"].into(), ["left", "right", "left"].into());
        let size = Size { cells, wall, seam: "middle".into(), weights: [1.0, 10.0, 100.0] };
        assert_close(size.integrate(&mesh)?, 120.5, 1e-14);
        assert_close((size.clone() + Gauss + size).integrate(&mesh)?, 241.0 + 7.0, 1e-14);
    }
    Ok(())
}

#[test]
fn the_divergence_theorem_holds_on_curved_cells() -> Result<()> {
    for shape in Shape::CELLS {
        let mesh = warped_box(shape, 2, 3)?.with_region("west", |_| true).with_region("east", |_| true);
        assert_close(Gauss.integrate(&mesh)?, 8.0, 1e-13);
    }
    Ok(())
}

#[test]
fn regions_orient_an_interface() -> Result<()> {
    for seed in 0..4 {
        let mesh = halves(Mesh::unit_box(Shape::Triangle, 4)?.renumbered(seed));
        let c = Coefficient::by_region([("west", 1.0), ("east", 2.0)]);
        assert_close(OneSided { c: c.clone(), side: "west".into() }.integrate(&mesh)?, 211.0, 1e-14);
        assert_close(OneSided { c, side: "east".into() }.integrate(&mesh)?, 92.0, 1e-14);
    }
    Ok(())
}

#[test]
fn sizes_and_rules() -> Result<()> {
    let u = Field::project(&Space::dg(&Grid::new(Shape::Quadrilateral, &[4, 2]).build()?, 3)?, 0.0)?;
    assert_close(Counts.evaluate(&u)?, 3.0 * 8.0 + 100.0 * 22.0 + 2500.0, 1e-14);
    assert_close(Counts.by_cell(&u)?.at(&[0.6, 0.2])?[0], 3.0 + 100.0 * 2.5, 1e-14);
    assert_close(Rules.integrate(&Mesh::unit_box(Shape::Line, 1)?)?, 0.25 + 1.0 / 6.0, 1e-14);
    let constant = Lowest.solve(&Space::dg(&Mesh::unit_box(Shape::Line, 1)?, 0)?)?;
    assert_all_close(&[constant.integral()?[0], Highest.evaluate(&constant)?], &[0.5, 0.25], 1e-14);
    Ok(())
}

#[test]
fn a_jump_in_the_coefficient_is_resolved_exactly() -> Result<()> {
    let g = Coefficient::from_fn(|x| f64::min(100.0 * x[0], 49.5 + x[0]));
    for shape in Shape::CELLS {
        let kappa = Coefficient::by_region([("west", 1.0), ("east", 100.0)]);
        let space = Space::dg(&halves(Mesh::unit_box(shape, 2)?.renumbered(1)), 1)?;
        assert!(Diffusion { kappa, f: 0.0.into(), g: g.clone() }.solve(&space)?.l2_error(g.clone())? < 1e-10);
    }
    Ok(())
}

#[test]
fn the_sum_of_forms_is_the_form_of_the_sum() -> Result<()> {
    let space = Space::dg(&halves(warped_box(Shape::Quadrilateral, 4, 2)?), 2)?;
    let sum = (Reaction { cells: "west".into() } + Reaction { cells: "east".into() }).on(&space)?;
    let (whole, u) = (Reaction { cells: ["east", "west"].into() }.on(&space)?, noise(0, sum.unknowns()));
    assert_all_close(&residual(&sum, &u)?, &residual(&whole, &u)?, 1e-14);
    assert_refused(Reaction { cells: "north".into() }.on(&space), &["north", "west", "east"]);
    Ok(())
}

#[test]
fn a_field_of_several_parts_has_all_their_integrals_and_is_named_where_it_does_not_fit() -> Result<()> {
    let space = Space::dg(&Mesh::unit_box(Shape::Triangle, 2)?, 1)?;
    let u = Field::join([
        &Field::project(&space, [1.0, 2.0])?.named("w"),
        &Field::project(&space, 3.0)?.named("p"),
    ])?;
    assert_all_close(&u.integral()?, &[1.0, 2.0, 3.0], 1e-14);
    assert_refused(Counts.evaluate(&u), &["Counts has the unknowns `u`", "`w`", "`p`", "`part`"]);
    Ok(())
}
