//! Advection-diffusion, Poisson's and Maxwell's equations.

use dg_core::prelude::*;
use dg_models::*;

use super::solve_from;

dg_form! {
    let g = exp(x[0] - x[1]);

    model Nonlinear<D in 2> {
        state u: scalar;
        convective [1, 1] * u^2;
        viscous (1 + u) * grad(u);
        source div([1, 1] * g^2 - (1 + g) * grad(g));
    }

    pub expression Exact<D in 2> { value g; }
    expression Laplacian<D in 2> { value -div(grad(g)); }
    expression Wave<D in 2> { value [sin(2 * x[1]), sin(2 * x[0])]; }

    expression RobinData<D in 2> {
        param beta: scalar;
        value (1 + g) * dot(grad(g), n) + beta * g;
    }

    /// A state-dependent value, which agrees with u where u = g.
    expression Yielding<D in 2> {
        unknown u: scalar;
        value g + (u - g)^2 / 10;
    }

    form Reaction<D in 2> {
        unknown u: scalar;
        test v;
        residual (u^3 - g^3) * v * dx;
    }
}

pub fn advection_diffusion() -> impl Form {
    let operators = (Hyperbolic::new(Nonlinear) + Elliptic::new(Nonlinear))
        .boundary(1, Dirichlet(Exact))
        .boundary("bottom", Dirichlet(Yielding))
        .boundary("right", Neumann(RobinData { beta: 0.0 }))
        .boundary("top", Robin(2.0, RobinData { beta: 2.0 }));
    operators + Reaction
}

pub fn poisson() -> Elliptic<Planar<Poisson>> {
    Elliptic::new(Planar { law: Poisson { diffusivity: 1.0.into(), f: Laplacian.into() } })
}

/// The orders of the errors on triangles.
fn study(residual: &dyn Form, degree: usize, guess: Coefficient, exact: Coefficient) -> Result<Convergence> {
    Convergence::refining(&Mesh::unit_box(Shape::Triangle, 6)?, 2, |mesh| {
        let u = solve_from(residual, &Space::dg(mesh, degree)?, guess.clone())?;
        Ok([("L2", u.l2_error(exact.clone())?), ("H1", u.h1_error(exact.clone())?)])
    })
}

#[test]
fn advection_diffusion_has_full_order_with_every_kind_of_condition() -> Result<()> {
    for k in 1..=4 {
        let study = study(&advection_diffusion(), k, 1.0.into(), Exact.into())?;
        study.assert_order("L2", k as f64 + 1.0).assert_order("H1", k as f64);
    }
    Ok(())
}

#[test]
fn newton_converges_quadratically() -> Result<()> {
    let space = Space::dg(&Mesh::unit_box(Shape::Quadrilateral, 3)?, 2)?;
    let mut u = Field::project(&space, 1.0)?;
    let residuals = Newton::default().solve(&advection_diffusion().on(&space)?, &mut u)?.residuals;
    let relative: Vec<_> = residuals.iter().map(|residual| residual / residuals[0]).collect();
    assert!(relative.len() >= 4, "{relative:?}");
    assert!(relative.windows(2).all(|pair| pair[1] <= 10.0 * pair[0].powi(2) + 1e-13), "{relative:?}");
    Ok(())
}

#[test]
fn maxwell_has_full_order() -> Result<()> {
    let residual =
        Elliptic::new(Planar { law: Maxwell { wave_number: 2.0 } }).whole_boundary(Dirichlet(Wave));
    for k in 1..=4 {
        study(&residual, k, [0.0; 2].into(), Wave.into())?.assert_order("L2", k as f64 + 1.0);
    }
    Ok(())
}

#[test]
fn every_scheme_converges_in_energy() -> Result<()> {
    for scheme in [InteriorPenalty::Sipg, InteriorPenalty::Nipg, InteriorPenalty::BaumannOden] {
        let residual = poisson().scheme(scheme).whole_boundary(Dirichlet(Exact));
        study(&residual, 3, 0.0.into(), Exact.into())?.assert_order("H1", 3.0);
    }
    Ok(())
}

/// Whether elimination meets only positive pivots.
fn is_coercive(residual: &dyn Form, space: &Space) -> Result<bool> {
    let operator = residual.on(space)?;
    let (matrix, size) = (operator.jacobian(operator.zero().values())?, operator.unknowns());
    let mut rows: Vec<Vec<_>> = (0..size).map(|i| (0..size).map(|j| matrix.entry(i, j)).collect()).collect();
    Ok((0..size).all(|k| {
        let pivot = rows[k].clone();
        for row in &mut rows[k + 1..] {
            let factor = row[k] / pivot[k];
            row.iter_mut().zip(&pivot).for_each(|(entry, above)| *entry -= factor * above);
        }
        pivot[k] > 0.0
    }))
}

#[test]
fn the_default_penalty_is_coercive_on_stretched_sheared_and_curved_cells() -> Result<()> {
    let maps: [fn(Point) -> Point; 3] = [
        |p| Point::new(p.x, 1e-4 * (3.0 * p.y).exp_m1(), 0.0),
        |p| Point::new(p.x + p.y, 0.01 * p.y, 0.0),
        |p| Point::new((2.0 * p.x).cos(), (2.0 * p.x).sin(), 0.0) * (1.0 + 0.05 * p.y),
    ];
    for (map, shape) in maps.into_iter().flat_map(|map| [(map, Shape::Triangle), (map, Shape::Quadrilateral)])
    {
        for k in 1..=4 {
            let space = Space::dg(&Grid::new(shape, &[4, 2]).mapped(3, map).build()?, k)?;
            let operator = poisson().whole_boundary(Dirichlet(0.0));
            assert!(is_coercive(&operator, &space)?, "{shape:?}, degree {k}");
            assert!(!is_coercive(&operator.penalty(0.1), &space)?);
        }
    }
    Ok(())
}
