//! The viscous schemes with liftings.

use dg_core::algebra::{Factorization, LinearMap};
use dg_core::prelude::*;
use dg_models::prelude::*;
use dg_models::{Lifting, Mass, Poisson};

use crate::forms::{Load, Wave};
use crate::support::{
    assert_close, assert_derivatives, assert_refused, dot, mixed_square, noise, warped_box,
};

const SCHEMES: [Lifting; 5] = [Lifting::Br2, Lifting::Cdg2, Lifting::Cdg, Lifting::Ldg, Lifting::Br1];

dg_form! {
    model Porous<D in 2> {
        state u: vector(2);
        convective outer(u, [1, 1]);
        viscous (1 + dot(u, u)) * grad(u) + outer([u[1], 0], grad(u[0]));
    }

    expression Echo<D in 2> { unknown u: vector(2); value [u[1]^2, x[0]]; }
}

fn poisson() -> Poisson {
    Poisson { diffusivity: 1.0.into(), f: Load.into() }
}

/// The eigenvalue that a power iteration on A⁻¹B finds, for a symmetric pair.
fn dominant(
    a: &dg_core::algebra::BlockMatrix,
    b: &dg_core::algebra::BlockMatrix,
    steps: usize,
) -> Result<f64> {
    let (inverse, mut x) = (Factorization::new(a)?, noise(1, a.rows()));
    let [mut ax, mut bx] = [x.clone(), x.clone()];
    for _ in 0..steps {
        b.apply(&x, &mut bx)?;
        let size = dot(&bx, &bx).sqrt();
        inverse.apply(&bx.iter().map(|entry| entry / size).collect::<Vec<_>>(), &mut x)?;
    }
    a.apply(&x, &mut ax)?;
    b.apply(&x, &mut bx)?;
    Ok(dot(&x, &bx) / dot(&x, &ax))
}

/// For 4 × 4 squares and Q₂. The interior penalty has σ = (k + 1)².
#[test]
fn the_six_schemes_have_their_known_eigenvalues() -> Result<()> {
    let space = Space::dg(&Mesh::unit_box(Shape::Quadrilateral, 4)?, 2)?;
    let matrix = |form: &dyn Form| form.on(&space)?.jacobian(&[0.0; 144]);
    let law = Planar { law: poisson() };
    let mut matrices =
        vec![matrix(&Elliptic::new(law.clone()).penalty(2.25).whole_boundary(Dirichlet(0.0)))?];
    for scheme in SCHEMES {
        matrices.push(matrix(&poisson().lifted(scheme, 0.0.into()))?);
    }
    let known = [
        [19.738428, 4486.0],
        [19.746606, 11585.8],
        [19.746606, 11585.8],
        [19.747123, 23984.9],
        [19.740298, 5410.8],
        [19.740152, 2362.9],
    ];
    let mass = matrix(&Mass { law })?;
    for (stiffness, [least, greatest]) in matrices.iter().zip(known) {
        assert_close(dominant(stiffness, &mass, 30)?.recip(), least, 5e-8);
        assert_close(dominant(&mass, stiffness, 3000)?, greatest, 3e-5);
    }
    assert_eq!(matrices[3].stored_entries(), matrices[0].stored_entries());
    Ok(())
}

#[test]
fn every_scheme_converges_on_every_shape() -> Result<()> {
    for (shape, scheme) in Shape::CELLS.into_iter().flat_map(|shape| SCHEMES.map(|scheme| (shape, scheme))) {
        let form = poisson().lifted(scheme, Wave.into());
        let study = Convergence::on(
            if shape.dim() < 3 { [8, 16] } else { [3, 5] }.map(|cells| warped_box(shape, cells, 2)),
            |mesh| Ok([("L2", form.solve(&Space::dg(mesh, 2)?)?.l2_error(Wave)?)]),
        )?;
        study.assert_order("L2", 3.0);
    }
    Ok(())
}

#[test]
fn jacobians_of_a_nonlinear_system_agree_and_it_runs_in_time() -> Result<()> {
    let space = Space::dg(
        &mixed_square(3)?.with_boundary("west", |x| x[0] < 0.3).with_boundary("east", |x| x[0] >= 0.3),
        2,
    )?;
    for (seed, scheme) in (0..).zip(SCHEMES) {
        let form = (Hyperbolic::new(Porous) + Elliptic::new(Porous).scheme(scheme))
            .boundary("west", Dirichlet(Echo))
            .boundary("east", Neumann(0.0));
        let operator = form.on(&space)?;
        assert_derivatives(&operator, &noise(seed, operator.unknowns()), seed)?;

        let [mut explicit, mut split] = [operator.zero(), operator.zero()];
        Run::new(Ssp::of_order(3)?).cfl(0.25).until(0.002, &mut form.evolution(&space)?, &mut explicit)?;
        Run::new(RungeKutta::imex(3)?).step(1e-4).until(0.002, &mut form.evolution(&space)?, &mut split)?;
        assert!(split.l2_error(&explicit)? < 1e-3 * explicit.l2_error(0.0)?, "{scheme:?}");
    }
    let lifted = Elliptic::new(Porous).scheme(Lifting::Br2).whole_boundary(Neumann(0.0));
    assert_refused((lifted.clone() + lifted).on(&space), &["both have liftings"]);
    Ok(())
}
