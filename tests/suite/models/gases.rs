//! The orders of convergence for Euler's and the Navier-Stokes equations.

use dg_core::prelude::*;
use dg_models::gas::*;
use dg_models::*;

use super::{ringleb, solve_from};

const AIR: NavierStokes = NavierStokes::air(1.0);

dg_form! {
    let s = sin(2 * sum(x));
    let g = [s + 4, ..[s / 5 + 4 for i in 0..D], (s + 4)^2];

    expression Exact<D in 2, 3> { value g; }

    expression Imbalance<D in 2, 3> {
        model gas: NavierStokes, state (scalar, vector, scalar);
        value div(gas.convective(g) - gas.viscous(g, grad(g)));
    }
}

pub fn forced(f: impl Into<Coefficient>) -> Forced<NavierStokes> {
    Forced { law: AIR, f: f.into() }
}

fn manufactured() -> Forced<NavierStokes> {
    forced(Imbalance { gas: AIR })
}

/// The errors in the variables of the model, on a box of this size.
fn study(law: impl Model, shape: Shape, degree: usize, size: f64, cells: [usize; 2]) -> Result<Convergence> {
    let (exact, dim) = (Variables { law: law.clone() }.of(Exact), shape.dim());
    let residual =
        (Hyperbolic::new(law.clone()) + Elliptic::new(law)).whole_boundary(Dirichlet(exact.clone()));
    let grid = |cells| Grid::new(shape, &vec![cells; dim]).bounds(&vec![0.0; dim], &vec![size; dim]).build();
    Convergence::on(cells.map(grid), |mesh| {
        let u = solve_from(&residual, &Space::dg(mesh, degree)?, exact.clone())?;
        Ok([("L2", u.l2_error(exact.clone())?), ("H1", u.h1_error(exact.clone())?)])
    })
}

fn assert_full_order(law: impl Model) -> Result<()> {
    for k in 1..=4 {
        let study = study(law.clone(), Shape::Triangle, k, 1.0, [6, 9])?;
        study.assert_order("L2", k as f64 + 1.0).assert_order("H1", k as f64);
    }
    Ok(())
}

#[test]
fn navier_stokes_has_full_order_in_conserved_variables() -> Result<()> {
    assert_full_order(Planar { law: manufactured() })
}

#[test]
fn navier_stokes_has_full_order_in_entropy_variables() -> Result<()> {
    assert_full_order(Planar { law: Entropy { gas: manufactured(), gamma: AIR.gamma } })
}

#[test]
fn navier_stokes_converges_in_three_dimensions() -> Result<()> {
    let study = study(Spatial { law: manufactured() }, Shape::Hexahedron, 1, 0.5, [4, 6])?;
    study.assert_order("L2", 2.0).assert_order("H1", 1.0);
    Ok(())
}

#[test]
fn entropy_variables_have_their_known_values() -> Result<()> {
    let law = Planar { law: Entropy { gas: manufactured(), gamma: AIR.gamma } };
    let space = Space::dg(&Mesh::unit_box(Shape::Triangle, 1)?, 0)?;
    let (state, third) = ([4.0, 4.0, 4.0, 16.0], 1.0 / 3.0);
    let variables = Field::project(&space, Variables { law: law.clone() }.of(state))?;
    assert!(variables.l2_error([1.438862854, third, third, -third])? < 1e-9);
    assert!(Field::project(&space, Conserved { law }.of(variables))?.l2_error(state)? < 1e-12);
    Ok(())
}

/// The slip wall in the supersonic pocket delays the order: for k = 2 it is about 2.5 below 16 cells.
#[test]
fn ringleb_flow_converges_between_curved_walls() -> Result<()> {
    let exact = Coefficient::from_fn(ringleb::state);
    let euler = Hyperbolic::new(Planar { law: Euler::AIR })
        .flux(Roe::default())
        .boundary(["left", "right"], SlipWall)
        .boundary(["bottom", "top"], Dirichlet(exact.clone()));
    for k in 1..=4 {
        let meshes = [16, 24].map(|cells| ringleb::channel(Shape::Quadrilateral, cells, k + 2));
        let study = Convergence::on(meshes, |mesh| {
            Ok([("L2", solve_from(&euler, &Space::dg(mesh, k)?, exact.clone())?.l2_error(exact.clone())?)])
        })?;
        study.assert_order("L2", k as f64 + 1.0);
    }
    Ok(())
}
