//! Jacobians against differences, and assembled against matrix-free.

use dg_core::prelude::*;
use proptest::prelude::*;

use crate::support::{
    assert_all_close, assert_derivatives, dot, largest, mixed_square, noise, on_threads, residual, seeded,
    warped_box,
};

#[inline(always)]
fn softened<T: Real>(value: T) -> T {
    value / (value * value + 1.0).sqrt()
}

dg_form! {
    extern fn softened(scalar) -> scalar;

    /// No physics: every kind of term, and nothing symmetric.
    pub form Tangle {
        unknown u: scalar;
        unknown w: vector;
        test v, z;
        param drift: vector;
        coefficient bias(u): scalar;

        let slope = dot(grad(softened(u)), drift);
        residual ((1 + u^2) * dot(grad(u), grad(v)) + slope * v + u * inner(grad(w), grad(z)) + dot(w, w) * div(z)) * dx
            + h^2 * div(grad(u)) * (u * v + div(grad(v))) * dx
            + (u('+') * dot(w('-'), n) * jump(v) + dot(avg(grad(w) * n), z('-')) * u('-') + jump(u) * dot(grad(v)('+'), w('+'))) * dS
            + (bias * u * v + dot(grad(u), n) * dot(w, z)) * ds
            + h * u^2 * dot(z, n) * dK;
    }

    expression Bias { unknown u: scalar; value 1 + x[0] * u^2; }

    functional Energy<D in 2> {
        unknown u: scalar;
        value (1 + u^2) * dot(grad(u), grad(u)) * dx + jump(u)^4 * dS + u^3 * ds;
    }

    form Kinks<D in 2> {
        unknown w: vector;
        test z;
        let root = if w[0] > 0 { ln(w[0]) } else { abs(w[1])^0.7 };
        residual (norm(w) + max(w[0], w[1]) + root + norm(grad(w))) * dot(w + x, z) * dx;
    }
}

pub fn tangle(dim: usize) -> Tangle {
    Tangle { drift: [0.3, -0.7, 0.2][..dim].to_vec(), bias: Bias.into() }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn jacobians_agree(shape in 0..6_usize, order in 0..3_usize, degrees in [0..4_usize, 0..3_usize], basis in 0..3_usize, seed: u32) {
        let mesh = match (Shape::CELLS.get(shape), order) {
            (None, _) => mixed_square(7)?,
            (Some(&shape), 0) => Grid::new(shape, &[[70, 9, 2][shape.dim() - 1], 5, 3][..shape.dim()]).periodic(&[0]).build()?,
            (Some(&shape), _) => warped_box(shape, [40, 6, 2][shape.dim() - 1], order)?,
        };
        let (mesh, basis) = (mesh.renumbered(seed.into()), [Basis::Gauss, Basis::Lobatto, Basis::Orthonormal][basis]);
        let space = Space::product(&[Space::dg(&mesh, degrees[0])?.with_basis(basis), Space::dg(&mesh, degrees[1])?])?;
        let test = if seed % 3 == 0 { Space::dg(&mesh, 2)? } else { space.clone() };
        let operator = tangle(mesh.dim()).between(&space, &test)?;
        prop_assert!(!operator.is_linear());
        assert_derivatives(&operator, &noise(seed.into(), operator.unknowns()), seed.into())?;
    }
}

#[test]
fn the_gradient_of_a_functional_is_its_derivative() -> Result<()> {
    let mut u = Field::project(&Space::dg(&mixed_square(3)?, 2)?, 0.0)?;
    let [start, direction] = [1, 2].map(|seed| noise(seed, u.values().len()));
    u.values_mut().copy_from_slice(&start);
    let slope = dot(&Energy.gradient(&u)?, &direction);
    let mut at = |step: f64| {
        u.values_mut()
            .iter_mut()
            .zip(&start)
            .zip(&direction)
            .for_each(|((u, start), d)| *u = start + step * d);
        Energy.evaluate(&u)
    };
    assert_all_close(&[(at(1e-6)? - at(-1e-6)?) / 2e-6], &[slope], 1e-7);
    Ok(())
}

#[test]
fn kinks_and_unused_branches_leave_the_jacobian_finite() -> Result<()> {
    let operator = Kinks.on(&Space::dg(&mixed_square(2)?, 1)?)?;
    assert!(largest(operator.jacobian(operator.zero().values())?.values()).is_finite());
    assert_derivatives(&operator, &noise(4, operator.unknowns()), 4)
}

#[test]
fn threads_change_no_bit() -> Result<()> {
    for mesh in [mixed_square(20)?, warped_box(Shape::Hexahedron, 5, 2)?] {
        let results = || -> Result<_> {
            let operator = tangle(mesh.dim()).on(&Space::dg(&mesh, 2)?)?;
            let (u, mut products) =
                (noise(1, operator.unknowns()), [(); 2].map(|()| vec![0.0; operator.unknowns()]));
            operator.jacobian_product(&u, &u, &mut products[0])?;
            operator.transpose_product(&u, &u, &mut products[1])?;
            Ok((residual(&operator, &u)?, products, operator.jacobian(&u)?.values().to_vec()))
        };
        assert!(on_threads(1, results)? == on_threads(3, results)?);
    }
    Ok(())
}

#[test]
fn the_loops_allocate_nothing() -> Result<()> {
    let operator = tangle(2).on(&Space::dg(&mixed_square(12)?, 3)?)?;
    let (u, mut result) = (noise(1, operator.unknowns()), vec![0.0; operator.unknowns()]);
    let mut passes = || {
        operator.residual(&u, &mut result).unwrap();
        operator.jacobian_product(&u, &u, &mut result).unwrap();
        operator.transpose_product(&u, &u, &mut result).unwrap();
    };
    on_threads(1, || {
        passes();
        assert_eq!(allocation_counter::measure(&mut passes).count_total, 0);
    });
    Ok(())
}
