//! Solves of every family, adjoints, and the adaptive loop.

use dg_core::adapt::{Adjoint, PointValue};
use dg_core::algebra::{BlockIlu, BlockJacobi, Factorization, Gmres};
use dg_core::prelude::*;
use dg_models::Lifting;
use dg_models::hdg::{Flow, divergence};
use dg_models::lowest_order::{Diffusion, Method, Stokes};
use dg_models::prelude::*;

use crate::assert_same;
use crate::meshes::{Wave, cornered, scrambled};
use crate::support::{assert_close, assert_refused, mixed_square, warped_box};

crate::tests!(
    a_nonlinear_form_on_every_space,
    every_solver_agrees_or_says_why_not,
    liftings_reach_across_ranks,
    hybrid_flow_is_condensed,
    a_force_acts_far_from_some_ranks,
    the_lowest_order_methods,
    goals_are_adapted_to_and_differentiated,
);

dg_form! {
    pub form Transport<D in 2, 3> {
        unknown u: scalar;
        test v;
        param kappa, reaction: scalar;
        residual (kappa * dot(grad(u), grad(v)) + reaction * (grad(u)[0] + u + u^3) * v - cos(pi * x[0]) * v) * dx
            + kappa * (20 * degree^2 / h * jump(u) * jump(v) - dot(avg(grad(u)), n) * jump(v) - jump(u) * dot(avg(grad(v)), n)) * dS;
    }

    pub expression Swirl<D in 2, 3> { value [sin(x[1] + t), cos(2 * x[0]), x[0] * x[1]][..D]; }
    expression Layered { value 1 + 9 * x[0] * x[0]; }
}

pub const FORM: Transport = Transport { kappa: 0.3, reaction: 1.0 };

fn digest(u: &Field) -> Result<Vec<f64>> {
    Ok([
        vec![u.total_unknowns() as f64, u.l2_error(0.0)?, u.h1_error(0.0)?],
        u.at(&[0.37, 0.59, 0.4][..u.mesh().dim()])?,
    ]
    .concat())
}

fn a_nonlinear_form_on_every_space() -> Result<()> {
    let torus = Grid::new(Shape::Triangle, &[9, 9]).periodic(&[0, 1]).build()?;
    let free =
        || Transport { reaction: 0.0, ..FORM } + NullSpace::constant(["u"]).mean(2.0).removing_any_defect();
    for mesh in [
        mixed_square(9)?,
        torus,
        warped_box(Shape::Tetrahedron, 3, 2)?,
        Mesh::unit_box(Shape::Quadrilateral, 1)?,
    ] {
        assert_same(&mesh, 1e-8, |mesh| {
            let (broken, continuous) = (Space::dg(mesh, 2)?, Space::continuous(mesh, 2)?);
            let fixed = FORM + BoundaryValues::new("u", Wave);
            let fields = [
                FORM.solve(&broken)?,
                fixed.solve(&continuous)?,
                free().solve(&broken)?,
                free().solve(&continuous)?,
            ];
            Ok(fields.iter().map(digest).collect::<Result<Vec<_>>>()?.concat())
        })?;
    }
    assert_same(&Mesh::unit_box(Shape::Polygon, 7)?, 1e-8, |mesh| digest(&FORM.solve(&Space::dg(mesh, 2)?)?))
}

fn every_solver_agrees_or_says_why_not() -> Result<()> {
    let operator = FORM.on(&Space::dg(&Mesh::unit_box(Shape::Quadrilateral, 4)?.distributed()?, 2)?)?;
    let solve = |solver: LinearSolver| {
        let mut u = operator.zero();
        Newton::default().linear_solver(solver).solve(&operator, &mut u)?;
        u.l2_error(0.0)
    };
    let petsc = |options: &str| LinearSolver::Petsc(options.into());
    let direct = solve(LinearSolver::Direct)?;
    for solver in [
        LinearSolver::multigrid(1e-8),
        LinearSolver::iterative(1e-8),
        LinearSolver::krylov(Gmres::default().restart(200), BlockJacobi::new),
        petsc("-ksp_type bcgs -pc_type bjacobi"),
    ] {
        assert_close(solve(solver)?, direct, 1e-8);
    }
    assert_refused(solve(petsc("-pc_type none -ksp_max_it 3")), &["3 iterations", "DIVERGED_ITS"]);
    assert_refused(solve(petsc("-ksp_type preonly -pc_type hypre")), &["relative residual"]);
    assert_refused(solve(petsc("-pc_type nonsense")), &["PETSc", "nonsense"]);
    assert_refused(solve(LinearSolver::krylov(Gmres::default(), BlockIlu::new)), &["one process"]);
    assert_refused(
        Factorization::new(&operator.jacobian(operator.zero().values())?).map(drop),
        &["one process"],
    );
    Ok(())
}

fn liftings_reach_across_ranks() -> Result<()> {
    for scheme in [Lifting::Br1, Lifting::Br2, Lifting::Ldg, Lifting::Cdg] {
        let form =
            dg_models::Poisson { diffusivity: Layered.into(), f: 1.0.into() }.lifted(scheme, Wave.into());
        assert_same(&mixed_square(8)?, 1e-8, |mesh| {
            digest(&form.solve(&Space::dg(&scrambled(mesh, 0, true)?, 1)?)?)
        })?;
    }
    Ok(())
}

fn hybrid_flow_is_condensed() -> Result<()> {
    for (mesh, splits) in [
        (warped_box(Shape::Triangle, 6, 2)?, true),
        (warped_box(Shape::Hexahedron, 3, 1)?, false),
        (Mesh::unit_box(Shape::Triangle, 1)?, false),
    ] {
        assert_same(&mesh, 1e-7, |mesh| {
            let mesh = if splits { cornered(mesh)? } else { mesh.clone() };
            let flow = Flow::navier_stokes(&mesh, 4 - mesh.dim(), 0.1)?.whole_boundary(Dirichlet(Swirl));
            let solution = flow.solve(&flow.space()?)?;
            assert!(divergence(&solution)? < 1e-10);
            let unknowns = solution.part("ubar")?.total_unknowns() as f64;
            Ok([digest(&solution.part("u")?)?, digest(&solution.part("p")?)?, vec![unknowns]].concat())
        })?;
    }
    Ok(())
}

fn a_force_acts_far_from_some_ranks() -> Result<()> {
    assert_same(&Grid::new(Shape::Quadrilateral, &[24, 2]).build()?, 1e-7, |mesh| {
        let flow = Flow::stokes(mesh, 1, 0.5)?
            .boundary("left", Dirichlet(Swirl))
            .boundary(["right", "top", "bottom"], Dirichlet(Swirl));
        let (force, operator) = (flow.flux_through("left", [1.0, 1.0]), flow.on(&flow.space()?)?);
        let u = flow.solve(&flow.space()?)?;
        let adjoint = Adjoint::new(&operator, &force, &u, &Newton::default())?;
        Ok([vec![force.evaluate(&u)?], adjoint.sensitivity(&operator, &force, "viscosity")?].concat())
    })
}

fn the_lowest_order_methods() -> Result<()> {
    let cube = Mesh::unit_box(Shape::Tetrahedron, 4)?;
    for mesh in [Mesh::unit_box(Shape::Polygon, 12)?, cornered(&warped_box(Shape::Triangle, 12, 1)?)?, cube] {
        for method in [Method::G, Method::Ccg, Method::SushiHybrid, Method::SushiCellCentred] {
            let walls = &["left", "bottom", "back", "front"][..2 * mesh.dim() - 2];
            let problem = Diffusion::new(method, Layered, 1.0).boundary(walls.to_vec(), Dirichlet(Wave));
            let problem = problem.boundary("right", Neumann(0.5)).boundary("top", Robin(Layered, 1.0));
            assert_same(&mesh, 1e-8, |mesh| digest(&problem.solve(&problem.space(mesh)?)?))?;
        }
    }
    assert_same(&warped_box(Shape::Quadrilateral, 12, 1)?, 1e-7, |mesh| {
        let stokes = Stokes::new(1.0).whole_boundary(Dirichlet(Swirl));
        let solution = stokes.solve(&stokes.space(mesh)?)?;
        Ok([digest(&solution.part("u")?)?, digest(&solution.part("p")?)?].concat())
    })
}

fn goals_are_adapted_to_and_differentiated() -> Result<()> {
    assert_same(&warped_box(Shape::Triangle, 5, 1)?, 1e-6, |mesh| {
        let (goal, mut u) = (PointValue::new(&[0.31, 0.43], 0), Field::project(&Space::dg(mesh, 1)?, 0.0)?);
        let marking = Marking::bulk(0.6).hp(3);
        let outcome = Adaptive::for_goal(&FORM, &goal).marking(marking).max_steps(4).run(&mut u)?;
        let operator = FORM.on(&u.space())?;
        let mut numbers =
            Adjoint::new(&operator, &goal, &u, &Newton::default())?.sensitivity(&operator, &goal, "kappa")?;
        numbers.extend(outcome.cycles.iter().flat_map(|cycle| [cycle.unknowns as f64, cycle.error]));
        Ok(numbers)
    })
}
