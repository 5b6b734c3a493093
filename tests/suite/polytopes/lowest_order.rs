//! The G-method, ccG and SUSHI.

use std::f64::consts::{PI, TAU};

use dg_core::prelude::*;
use dg_core::reference::Vector;
use dg_models::lowest_order::{Diffusion, Method, Stokes};
use dg_models::prelude::*;

use super::{horseshoe, voronoi};
use crate::forms::{Load, Wave};
use crate::support::{assert_close, assert_derivatives, assert_refused, noise};

const METHODS: [Method; 4] = [Method::G, Method::Ccg, Method::SushiHybrid, Method::SushiCellCentred];

dg_form! {
    let g = sin(1 + 2 * x[0]) * cos(x[1] + 1);

    expression Porous<D in 2> { unknown u: scalar; value (1 + u^2) * I; }
    expression Seeping<D in 2> { value (1 + g^2) * dot(grad(g), n); }
    expression Pressing<D in 2> {
        unknown u: scalar;
        value g^3 - u^3 - div((1 + g^2) * grad(g));
    }
}

fn error_at_centroids(u: &Field, exact: impl Into<Coefficient>) -> Result<f64> {
    Field::at_centroids(u.mesh(), u)?.l2_error(Field::at_centroids(u.mesh(), exact)?)
}

fn solve(problem: &Diffusion, mesh: &Mesh) -> Result<Field> {
    problem.solve(&problem.space(mesh)?)
}

fn skewed(cells: usize) -> Result<Mesh> {
    let wave = |x: Point| 0.1 * (TAU * x.x).sin() * (TAU * x.y).sin();
    Grid::new(Shape::Quadrilateral, &[cells; 2])
        .mapped(1, |x| x + Vector::new(1.0, 1.0, 0.0) * wave(x))
        .build()
}

/// The unit box, shaken so that its sides and the plane x = ½ stay flat.
fn shaken(shape: Shape) -> Result<Mesh> {
    let shake = |x: Point| {
        let shifts = noise((x.coords.dot(&Vector::new(4.0, 20.0, 100.0))) as u64, 3);
        let is_free = |axis: usize| x[axis] > 0.0 && x[axis] < 1.0 && (axis > 0 || x.x != 0.5);
        x + Vector::from_fn(|axis, _| if is_free(axis) { 0.05 * shifts[axis] } else { 0.0 })
    };
    let simplices =
        if shape.is_polytope() { [Shape::Triangle, Shape::Tetrahedron][shape.dim() - 2] } else { shape };
    let mesh = Grid::new(simplices, &vec![4; shape.dim()])
        .mapped(1, shake)
        .build()?
        .with_region("west", |x| x.x < 0.5);
    Ok(if shape.is_polytope() { mesh.dual()? } else { mesh }.with_flat_faces()?.renumbered(2))
}

#[test]
fn piecewise_affine_solutions_are_exact_across_a_tensor_jump() -> Result<()> {
    const TENSORS: [[[f64; 3]; 3]; 2] = [
        [[2.0, 0.5, 0.3], [0.5, 1.0, -0.2], [0.3, -0.2, 1.5]],
        [[30.0, -9.0, 4.0], [-9.0, 10.0, 1.0], [4.0, 1.0, 7.0]],
    ];
    for shape in [
        Shape::Triangle,
        Shape::Quadrilateral,
        Shape::Polygon,
        Shape::Tetrahedron,
        Shape::Hexahedron,
        Shape::Polyhedron,
    ] {
        let (mesh, dim) = (shaken(shape)?, shape.dim());
        let side = |x: Point| usize::from(x.x > 0.5);
        // Across x = ½ the tangential gradient and the flux are continuous.
        let slope = move |x: Point| {
            let (along, kappa) = (Vector::new(0.0, -0.7, 0.4 * (dim - 2) as f64), TENSORS[side(x)]);
            along + Vector::x() * (1.0 - Vector::from(kappa[0]).dot(&along)) / kappa[0][0]
        };
        let value = move |x: Point| 1.0 + slope(x).dot(&(x - Point::new(0.5, 0.0, 0.0)));
        let flux = move |x: Point, axis: usize| Vector::from(TENSORS[side(x)][axis]).dot(&slope(x));
        let kappa = Coefficient::from_fn(move |x| {
            Vec::from_iter(TENSORS[side(x)][..dim].iter().map(|row| row[..dim].to_vec()))
        });
        let exact = Coefficient::from_fn(value);
        for method in METHODS {
            let problem = Diffusion::new(method, kappa.clone(), 0.0);
            let mixed = problem
                .clone()
                .boundary(&["left", "bottom", "back", "front"][..2 * dim - 2], Dirichlet(exact.clone()))
                .boundary("top", Neumann(Coefficient::from_fn(move |x| flux(x, 1))))
                .boundary("right", Robin(2.0, Coefficient::from_fn(move |x| flux(x, 0) + 2.0 * value(x))));
            for problem in [problem.whole_boundary(Dirichlet(exact.clone())), mixed] {
                let error = error_at_centroids(&solve(&problem, &mesh)?, exact.clone())?;
                assert!(error < 1e-11, "{method:?} on {shape:?}: {error:e}");
            }
        }
    }
    Ok(())
}

/// Computed independently with NumPy. Ties between groups move those of ccG and cell-centred SUSHI.
#[test]
fn errors_on_skewed_quadrilaterals_are_the_known_ones() -> Result<()> {
    let (mesh, wave) = (skewed(20)?, |factor: f64| {
        Coefficient::from_fn(move |x| factor * (PI * x.x).sin() * (PI * x.y).cos())
    });
    for (method, (known, tolerance)) in
        METHODS.into_iter().zip([(4.868e-3, 2e-4), (7.60e-3, 2e-2), (3.645e-3, 2e-4), (3.25e-3, 2e-2)])
    {
        let u = solve(
            &Diffusion::new(method, 1.0, wave(2.0 * PI * PI)).whole_boundary(Dirichlet(wave(1.0))),
            &mesh,
        )?;
        let size = Field::at_centroids(&mesh, wave(1.0))?.l2_error(0.0)?;
        assert_close(error_at_centroids(&u, wave(1.0))? / size, known, tolerance);
    }
    Ok(())
}

#[test]
fn results_do_not_depend_on_the_numbering() -> Result<()> {
    for (method, mesh) in
        METHODS.into_iter().flat_map(|method| [skewed(6), voronoi(3, 3, 1)].map(|mesh| (method, mesh)))
    {
        let (mesh, problem) = (mesh?, Diffusion::new(method, 1.0, Load).whole_boundary(Dirichlet(Wave)));
        let error = |mesh: &Mesh| error_at_centroids(&solve(&problem, mesh)?, Wave);
        assert_close(error(&mesh.renumbered(4))?, error(&mesh)?, 1e-8);
    }
    Ok(())
}

#[test]
fn nonlinear_problems_have_the_second_order() -> Result<()> {
    for method in METHODS {
        let problem = Diffusion::new(method, 1.0, Pressing)
            .nonlinear(Porous)
            .boundary(["left", "bottom"], Dirichlet(Wave))
            .boundary(["right", "top"], Neumann(Seeping));
        let operator = problem.on(&problem.space(&voronoi(2, 4, 1)?)?)?;
        assert_derivatives(&operator, &noise(1, operator.unknowns()), 1)?;
        let errors = Convergence::on([skewed(24), skewed(48)], |mesh| {
            Ok([("L²", error_at_centroids(&solve(&problem, mesh)?, Wave)?)])
        })?;
        errors.assert_order("L²", 2.0);
    }
    Ok(())
}

#[test]
fn heat_flows_at_the_second_order() -> Result<()> {
    let exact = Coefficient::from_unsteady_fn(|x, t| {
        (-(PI * PI + 1.0) * t).exp() * (PI * x.x).cos() * (x.y + 1.0).sin()
    });
    for method in METHODS {
        let problem = Diffusion::new(method, 1.0, 0.0)
            .boundary(["left", "right"], Neumann(0.0))
            .boundary(["bottom", "top"], Dirichlet(exact.clone()));
        let errors = Convergence::on([skewed(16), skewed(32)], |mesh| {
            let mut evolution = problem.evolution(&problem.space(mesh)?)?;
            let mut u = evolution.initial(exact.clone())?;
            Run::new(RungeKutta::dirk(3)?).step(0.005).until(0.04, &mut evolution, &mut u)?;
            Ok([("L²", error_at_centroids(&u, exact.clone().at_time(0.04))?)])
        })?;
        errors.assert_order("L²", 2.0);
    }
    Ok(())
}

#[test]
fn fluxes_alone_need_a_mean() -> Result<()> {
    let wave = |factor: f64| Coefficient::from_fn(move |x| factor * (TAU * x.x).sin() * (PI * x.y).cos());
    for method in METHODS {
        let problem = Diffusion::new(method, 1.0, wave(5.0 * PI * PI)).whole_boundary(Neumann(0.0));
        let channel = |cells| Grid::new(Shape::Polygon, &[cells; 2]).periodic(&[0]).build();
        let errors = Convergence::on([channel(16), channel(32)], |mesh| {
            let u = dg_core::Sum(&problem, NullSpace::constant(["u"])).solve(&problem.space(mesh)?)?;
            Ok([("L²", error_at_centroids(&u, wave(1.0))?)])
        })?;
        errors.assert_order("L²", 2.0);
    }
    Ok(())
}

/// The values are from NumPy, as above.
#[test]
fn stokes_flow_has_the_known_errors() -> Result<()> {
    let g = Coefficient::from_fn(|x| {
        [-x.y * x.y.cos() - x.y.sin(), x.y * x.y.sin()].map(|factor| factor * x.x.exp())
    });
    let pressure = |mean: f64| Coefficient::from_fn(move |x| 2.0 * x.x.exp() * x.y.sin() - mean);
    let mesh = skewed(20)?;
    let stokes = Stokes::new(1.0).whole_boundary(Dirichlet(g.clone()));
    let solution = stokes.solve(&stokes.space(&mesh)?)?;
    let mean = Field::at_centroids(&mesh, pressure(0.0))?.integral()?[0];
    assert_close(error_at_centroids(&solution.part("u")?, g)?, 1.342e-2, 2e-2);
    assert_close(error_at_centroids(&solution.part("p")?, pressure(mean))?, 1.214e-1, 2e-2);
    Ok(())
}

#[test]
fn what_the_methods_cannot_do_is_refused() -> Result<()> {
    let problem = |kappa: f64| Diffusion::new(Method::Ccg, kappa, 1.0).whole_boundary(Dirichlet(0.0));
    assert_refused(problem(-1.0).space(&skewed(2)?), &["cell 0", "positive definite"]);
    assert_refused(problem(1.0).space(&horseshoe()?), &["cell 0", "star-shaped"]);
    assert_refused(problem(1.0).space(&crate::support::warped_box(Shape::Triangle, 2, 2)?), &["straight"]);
    assert_refused(problem(1.0).on(&Space::dg(&skewed(2)?, 1)?), &["lowest-order", "space"]);
    assert_refused(
        problem(1.0).on(&Diffusion::new(Method::G, 1.0, 0.0).space(&skewed(2)?)?),
        &["its `space`"],
    );
    let unsteady = Diffusion::new(Method::SushiHybrid, Coefficient::from_unsteady_fn(|_, t| 1.0 + t), 0.0);
    assert_refused(unsteady.whole_boundary(Dirichlet(0.0)).definition(&skewed(2)?), &["time"]);
    let notched =
        [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.6, 1.0], [0.6, 0.6], [0.4, 0.6], [0.4, 1.0], [0.0, 1.0]];
    let notched = Mesh::from_outlines(&[&notched[..], &[[1.0, 0.0], [2.0, 0.0], [2.0, 1.0], [1.0, 1.0]]])?;
    assert_refused(problem(1.0).space(&notched), &["cell 0", "star-shaped"]);
    let insulated = Diffusion::new(Method::Ccg, 1.0, 0.0).whole_boundary(Neumann(0.0));
    assert_refused(
        problem(1.0).on(&insulated.space(&skewed(2)?)?),
        &["flux condition", "BoundaryValues::flux"],
    );
    Ok(())
}

#[test]
fn fluxes_count_in_any_units_and_at_any_time() -> Result<()> {
    let tiny = Grid::new(Shape::Triangle, &[4, 4]).bounds(&[0.0; 2], &[1e-6; 2]).build()?;
    let rising = |start: f64| Coefficient::from_unsteady_fn(move |_, t| start + 10.0 * t);
    for method in METHODS {
        let held = |kappa: f64| {
            Diffusion::new(method, kappa, 0.0)
                .boundary("left", Dirichlet(0.0))
                .boundary(["bottom", "top"], Neumann(0.0))
        };
        let u = solve(&held(6e7).boundary("right", Neumann(6e13)), &tiny)?;
        assert!(error_at_centroids(&u, Coefficient::from_fn(|x| 1e6 * x.x))? < 1e-18, "{method:?}");

        let problem = held(1.0).boundary("right", Robin(rising(0.0), rising(1.0)));
        let mut operator = problem.on(&problem.space(&skewed(6)?)?)?;
        let mut u = operator.zero();
        operator.set_time(1.0)?;
        Newton::default().solve(&operator, &mut u)?;
        assert!(error_at_centroids(&u, Coefficient::from_fn(|x| x.x))? < 1e-12, "{method:?}");
    }
    Ok(())
}

#[test]
fn mapped_fields_are_read_at_the_centroids() -> Result<()> {
    let affine = Coefficient::from_fn(|x| x.x - 2.0 * x.y);
    assert!(
        error_at_centroids(&Field::project(&Space::dg(&skewed(6)?, 1)?, affine.clone())?, affine)? < 1e-12
    );
    Ok(())
}
