//! Incompressible flow.

use dg_core::Mapping;
use dg_core::algebra::{Factorization, NonlinearSystem};
use dg_core::prelude::*;
use dg_models::hdg::{Flow, divergence, normal_jump, pressure_error};
use dg_models::prelude::*;

use crate::support::{
    assert_all_close, assert_close, assert_refused, largest, mixed_square, on_threads, warped_box,
};

dg_form! {
    let velocity = if D == 2 { curl(sin(2 * x[0] + 1) * cos(x[1] + 0.5)) } else { [sin(x[1] + x[2]), cos(2 * x[2]), sin(x[0] - x[1])] };
    let pressure = sin(sum(x));

    pub expression Velocity<D in 2, 3> { value velocity; }
    expression Pressure<D in 2, 3> { value pressure; }
    expression Force<D in 2, 3> {
        param viscosity, inertia: scalar;
        value inertia * grad(velocity) * velocity - viscosity * div(grad(velocity)) + grad(pressure);
    }
    expression Traction<D in 2> { value grad(velocity) * n - pressure * n - min(dot(velocity, n), 0) * velocity; }
}

pub fn stokes(mesh: &Mesh, degree: usize, viscosity: f64) -> Result<Flow> {
    Ok(Flow::stokes(mesh, degree, viscosity)?
        .source(Force { viscosity, inertia: 0.0 })
        .whole_boundary(Dirichlet(Velocity)))
}

pub fn navier_stokes(mesh: &Mesh, degree: usize, viscosity: f64) -> Result<Flow> {
    Ok(Flow::navier_stokes(mesh, degree, viscosity)?.source(Force { viscosity, inertia: 1.0 }))
}

fn solve(flow: &Flow) -> Result<Field> {
    flow.solve(&flow.space()?)
}

#[test]
fn only_the_piola_map_conserves_mass_on_curved_cells() -> Result<()> {
    for (&shape, order) in Shape::CELLS[1..].iter().flat_map(|shape| (2..=4).map(move |order| (shape, order)))
    {
        let flow = stokes(&warped_box(shape, 2, order)?, if shape.dim() == 2 { 3 } else { 1 }, 1.0)?;
        let piola = solve(&flow)?;
        assert!(divergence(&piola)? < 1e-11 && normal_jump(&piola)? < 1e-11, "{shape:?}, order {order}");
        if order == 2 {
            assert!(divergence(&solve(&flow.mapping(Mapping::Pullback))?)? > 1e-6, "{shape:?}");
        }
    }
    Ok(())
}

#[test]
fn the_velocity_does_not_feel_the_pressure() -> Result<()> {
    for &shape in &Shape::CELLS[1..] {
        let mesh = warped_box(shape, if shape.dim() == 2 { 4 } else { 2 }, 2)?;
        let error = |viscosity: f64| solve(&stokes(&mesh, 2, viscosity)?)?.part("u")?.l2_error(Velocity);
        assert_close(error(1e-6)?, error(1.0)?, 1e-3);
    }
    Ok(())
}

#[test]
fn orders_with_the_default_penalty() -> Result<()> {
    for (&shape, degree) in
        Shape::CELLS[1..].iter().flat_map(|shape| (1..=3).map(move |degree| (shape, degree)))
    {
        let sizes = if shape.dim() == 2 { [8, 16] } else { [[4, 6], [3, 4], [2, 3]][degree - 1] };
        let mesh = |cells| {
            if shape.dim() == 2 || degree == 2 {
                warped_box(shape, cells, 2)
            } else {
                Ok(Mesh::unit_box(shape, cells)?.renumbered(1))
            }
        };
        let study = Convergence::on(sizes.map(mesh), |mesh| {
            let solution = solve(&stokes(mesh, degree, 1.0)?)?;
            Ok([("u", solution.part("u")?.l2_error(Velocity)?), ("p", pressure_error(&solution, Pressure)?)])
        })?;
        study.assert_order("u", degree as f64 + 1.0).assert_order("p", degree as f64);
    }
    Ok(())
}

#[test]
fn the_default_penalty_holds_on_thin_sheared_cells() -> Result<()> {
    for shape in [Shape::Triangle, Shape::Quadrilateral] {
        let grid = Grid::new(shape, &[3, 3])
            .mapped(1, |p| Point::new(p.x + 0.3 * p.y, 0.01 * p.y * (1.0 + 3.0 * p.x * p.x), 0.0));
        let mesh = grid.build()?;
        let flow = Flow::stokes(&mesh, 1, 1.0)?.whole_boundary(Dirichlet(0.0));
        let operator = flow.on(&flow.space()?)?;
        let (zero, system) = (operator.zero(), operator.condensed().unwrap());
        let mut cells = system.new_matrix()?;
        system.jacobian(zero.values(), &mut cells)?;
        let factors = Factorization::new(&system.hybrid().unwrap().condense(&mut cells, None)?)?;
        // One negative eigenvalue for each pressure but the one that is held, and none for a velocity.
        assert_eq!(factors.negative_eigenvalues(), Some(zero.part("pbar")?.values().len() - 1), "{shape:?}");
    }
    Ok(())
}

#[test]
fn navier_stokes_converges_with_an_opening_that_has_backflow() -> Result<()> {
    let study = Convergence::on([4, 8].map(|cells| warped_box(Shape::Triangle, cells, 1)), |mesh| {
        let flow = navier_stokes(mesh, 2, 1.0)?
            .boundary(["left", "bottom"], Dirichlet(Velocity))
            .boundary(["right", "top"], Neumann(Traction));
        let solution = solve(&flow)?;
        Ok([("u", solution.part("u")?.l2_error(Velocity)?), ("p", solution.part("p")?.l2_error(Pressure)?)])
    })?;
    study.assert_order("u", 3.0).assert_order("p", 2.0);
    Ok(())
}

#[test]
fn momentum_is_conserved_in_each_cell() -> Result<()> {
    for mesh in [mixed_square(4)?, warped_box(Shape::Triangle, 3, 3)?, warped_box(Shape::Hexahedron, 2, 1)?] {
        let flow = navier_stokes(&mesh, 2, 0.1)?.whole_boundary(Dirichlet(Velocity));
        let mut solution = solve(&flow)?;
        assert!(
            largest(flow.momentum_imbalance(&solution)?.values()) < 1e-12 && divergence(&solution)? < 1e-11
        );
        solution.set_part("pbar", Pressure)?;
        assert!(largest(flow.momentum_imbalance(&solution)?.values()) > 1e-6);
    }
    Ok(())
}

#[test]
fn condensation_and_threads_change_nothing() -> Result<()> {
    for mesh in [mixed_square(7)?, warped_box(Shape::Tetrahedron, 2, 2)?] {
        let flow = navier_stokes(&mesh, 2, 0.1)?.whole_boundary(Dirichlet(Velocity));
        let mut operator = flow.on(&flow.space()?)?;
        let (condensed, mut whole) = (on_threads(1, || solve(&flow))?, operator.zero());
        assert!(condensed.values() == on_threads(3, || solve(&flow))?.values());
        operator.set_condensation(false);
        Newton::default().solve(&operator, &mut whole)?;
        assert_all_close(condensed.values(), whole.values(), 1e-9);
    }
    Ok(())
}

#[test]
fn poiseuille_flow_drags_its_walls() -> Result<()> {
    let parabola = Coefficient::from_fn(|x| [x[1] * (1.0 - x[1]), 0.0]);
    let flow = Flow::navier_stokes(&Mesh::unit_box(Shape::Quadrilateral, 2)?, 2, 0.5)?
        .boundary(["left", "top", "bottom"], Dirichlet(parabola.clone()))
        .boundary("right", Outflow);
    let solution = solve(&flow)?;
    assert!(solution.part("u")?.l2_error(parabola)? < 1e-12);
    assert_close(flow.flux_through("top", [1.0, 0.0]).evaluate(&solution)?, 0.5, 1e-11);
    assert_close(flow.flux_through("top", [0.0, 1.0]).evaluate(&solution)?, 0.5, 1e-11);
    Ok(())
}

#[test]
fn a_net_flux_into_a_closed_box_is_refused_and_one_of_quadrature_is_removed() -> Result<()> {
    let flow = Flow::stokes(&Mesh::unit_box(Shape::Triangle, 2)?, 1, 1.0)?;
    for leak in [1.0, 1e-7] {
        let through = Coefficient::from_fn(move |x| [1.0 + leak * x[0], 0.0]);
        assert_refused(solve(&flow.clone().whole_boundary(Dirichlet(through))), &["net flux"]);
    }
    let rough = Coefficient::from_fn(|x| {
        [9.0 * (13.0 * x[0] + 9.0 * x[1]).cos(), -13.0 * (13.0 * x[0] + 9.0 * x[1]).cos()]
    });
    assert!(divergence(&solve(&flow.clone().whole_boundary(Dirichlet(rough)))?)? < 1e-11);
    assert_refused(solve(&flow.clone().boundary("top", Dirichlet(0.0))), &["no boundary condition", "left"]);
    let jet = Coefficient::from_fn(|x| [f64::from(x[0] < 0.5 && (x[1] - 0.5).abs() < 0.1), 0.0]);
    let filling = flow.clone().whole_boundary(Dirichlet(jet));
    assert_refused(solve(&filling), &["net flux"]);
    let solution = (filling + NullSpace::constant(["p", "pbar"]).mean(2.0).removing_any_defect())
        .solve(&flow.space()?)?;
    assert_close(solution.part("p")?.integral()?[0], 2.0, 1e-12);
    assert_refused(
        flow.clone().whole_boundary(Outflow).solve(&Space::dg(solution.mesh(), 1)?),
        &["flow.space()"],
    );
    assert_refused(solve(&flow.viscosity(0.0)), &["viscosity"]);
    Ok(())
}
