//! The algebra and the calculus of the language, against identities and known values.

use dg_core::prelude::*;

use crate::support::{assert_all_close, assert_close, warped_box};

#[inline(always)]
fn rotated<T: Real>(angle: T, [a, b]: [T; 2]) -> [T; 2] {
    [angle.cos() * a - angle.sin() * b, angle.sin() * a + angle.cos() * b]
}

dg_form! {
    extern fn rotated(scalar, vector(2)) -> vector(2);

    expression Arithmetic<D in 1> {
        param s: scalar;
        param A: matrix(2, 2);
        let [first, ..rest] = [s, 2 * s, 7];
        value [
            -s^2, 2^s^2, s^-1, 12 / s / 2, 1 - s - 1, first + dot(rest, rest), sum(i * s for i in 0..4), product(rest),
            min(s, 1, 5), max(rest), if s > 2 && !(s >= 4) { 1 } else if s == 0 || s != 3 { 2 } else { 3 },
            det(A), trace(A), (A * rest)[1], dot(rest, A)[1], inverse(A)[0, 1], sym(A)[1, 0], skew(A)[1, 0], dev(A)[0, 0],
            inner(A, transpose(A)), outer(rest, [1, 2])[1, 0], cross(A[0], A[.., 0]), norm([s, 4]), (A * A)[0, 1],
        ];
    }

    fn functions(s) {
        [sqrt(s), exp(s), log(s), sin(s), cos(s), tan(s), asin(s), acos(s), atan(s), sinh(s), cosh(s), tanh(s),
            abs(-s), s^s, atan2(s, 1 - s), 1 / s]
    }

    /// Rows of values and of derivatives.
    expression Elementary<D in 1> {
        param s: scalar;
        value [functions(s), diff(functions(s), s)];
    }

    /// Each entry vanishes.
    expression Identities<D in 3> {
        let s = sin(x[0] * x[1]) + x[2]^3;
        let w = [x[1] * x[2]^2, exp(x[0]), x[0] * x[1] * x[2]];
        let F = I + grad(w) / 5;
        let J = det(F);
        let turned = rotated(x[0], [1, x[1]]);
        value [
            ..curl(grad(s)), div(curl(w)), ..curl(curl(w)) - grad(div(w)) + div(grad(w)),
            div(cross(w, x)) - dot(x, curl(w)), grad(w)[0, 2] - 2 * x[1] * x[2], curl(w)[2] - exp(x[0]) + x[2]^2,
            norm(diff(J, F) - J * transpose(inverse(F))), ..div(diff(J, F)),
            diff(diff(diff(J, F, I), F, I), F, I) - 6, ..div(grad(turned)) + turned,
        ];
    }

    functional Hessian<D in 2, 3> {
        unknown u: scalar;
        let exact = x[0]^2 * x[1];
        value norm(grad(grad(u - exact)))^2 * dx + norm(jump(grad(grad(u))))^2 * dS;
    }

    expression Cubic<D in 2, 3> { value x[0]^2 * x[1]; }

    form Projections<D in 2> {
        unknown S: matrix;
        unknown y: vector(3);
        test T, z;
        coefficient K: matrix;
        coefficient c: vector(3);
        residual (inner(S - K, T) + dot(y - t * c, z)) * dx;
    }

    expression Shear<D in 2> { unknown u: scalar; value outer(grad(u), [1, t]); }
}

fn value(expression: impl Into<Coefficient>) -> Result<Vec<f64>> {
    Field::project(&Space::dg(&Mesh::unit_box(Shape::Line, 1)?, 0)?, expression)?.at(&[0.5])
}

#[test]
fn operators_follow_mathematics() -> Result<()> {
    let wanted = [
        -9.0,
        512.0,
        1.0 / 3.0,
        2.0,
        -3.0,
        88.0,
        18.0,
        42.0,
        1.0,
        7.0,
        1.0,
        -2.0,
        5.0,
        46.0,
        40.0,
        1.0,
        2.5,
        0.5,
        -1.5,
        29.0,
        7.0,
        1.0,
        5.0,
        10.0,
    ];
    assert_all_close(&value(Arithmetic { s: 3.0, A: [[1.0, 2.0], [3.0, 4.0]] })?, &wanted, 1e-15);
    Ok(())
}

#[test]
fn elementary_functions_and_their_derivatives() -> Result<()> {
    let exact = |s: f64| {
        let circular = [s.sin(), s.cos(), s.tan(), s.asin(), s.acos(), s.atan()];
        [
            &[s.sqrt(), s.exp(), s.ln()][..],
            &circular,
            &[s.sinh(), s.cosh(), s.tanh(), s, s.powf(s), s.atan2(1.0 - s), 1.0 / s],
        ]
        .concat()
    };
    let slopes: Vec<_> =
        exact(0.3 + 1e-6).iter().zip(exact(0.3 - 1e-6)).map(|(a, b)| (a - b) / 2e-6).collect();
    let found = value(Elementary { s: 0.3 })?;
    assert_all_close(&found[..16], &exact(0.3), 1e-14);
    assert_all_close(&found[16..], &slopes, 1e-9);
    Ok(())
}

#[test]
fn vector_calculus_holds() -> Result<()> {
    let zero = Field::project(&Space::dg(&Mesh::unit_box(Shape::Hexahedron, 1)?, 1)?, Identities)?;
    assert!(zero.values().iter().all(|value| value.abs() < 1e-13), "{:?}", zero.at(&[0.3; 3]));
    Ok(())
}

/// A cubic of x has the degree 6 on a cell of order 2.
#[test]
fn second_derivatives_are_exact_on_curved_cells() -> Result<()> {
    for shape in &Shape::CELLS[1..] {
        let u = Field::project(&Space::dg(&warped_box(*shape, 2, 2)?, 6)?, Cubic)?;
        assert!(Hessian.evaluate(&u)? < 1e-16, "{shape:?}: {:e}", Hessian.evaluate(&u)?);
    }
    Ok(())
}

#[test]
fn unknowns_of_any_shape_meet_coefficients_of_any_kind() -> Result<()> {
    let mesh = Mesh::unit_box(Shape::Triangle, 2)?;
    let cubic = Field::project(&Space::dg(&mesh, 3)?, Cubic)?;
    let c = Coefficient::from_unsteady_fn(|x, t| [x[0], x[1], t]);
    let space = Space::product(&[Space::dg(&mesh, 2)?, Space::dg(&mesh, 1)?])?;
    let mut operator = Projections { K: Shear.of(&cubic).at_time(5.0), c }.on(&space)?;
    operator.set_time(2.0)?;
    let mut u = operator.zero();
    assert_eq!(Newton::default().solve(&operator, &mut u)?.iterations, 1);
    assert_all_close(&u.part("S")?.at(&[0.3, 0.6])?, &[0.36, 1.8, 0.09, 0.45], 1e-12);
    assert_all_close(&u.part("y")?.at(&[0.3, 0.6])?, &[0.6, 1.2, 4.0], 1e-12);
    assert_close(cubic.h1_error(0.0)?.powi(2), 4.0 / 9.0 + 0.2, 1e-12);
    Ok(())
}
