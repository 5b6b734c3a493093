use super::simd::{Pack, Portable, Register, vectorized};
use super::{Lanes, Real};

#[inline(always)]
fn function<T: Real>(index: usize, x: T) -> T {
    let y = x * x + 0.5;
    let all = [
        x.abs(),
        x.sign() * x * x,
        y.sqrt() / (x + 3.0),
        y.pow(x),
        x.pow(3.0.into()),
        x.atan2(y - 0.7),
        x.asin() + x.acos() * x.atan(),
        x.sin().mul_add(x.cos(), x.tan()),
        x.exp() - y.ln() + y.recip(),
        x.sinh() + x.cosh() * x.tanh(),
        x.min(y - 0.8) + x.max(-x * 2.0),
        T::select(!x.less_or_equal(0.0.into()) & (x.less(y) | x.equal(y)), x.ln(), -x),
    ];
    all[index]
}

#[inline(always)]
fn lanes_agree_with_differences<R: Register>() {
    let points = [-0.6, 0.3, 0.8, -0.1];
    for index in 0..12 {
        let seeded = Lanes::<R>::load(Pack(points)).with_tangent(1.0.into());
        let (values, slopes) = Lanes::<R>::split(function(index, seeded));
        for (lane, x) in points.into_iter().enumerate() {
            let difference = (function(index, x + 1e-6) - function(index, x - 1e-6)) / 2e-6;
            assert!((values.0.store().0[lane] - function(index, x)).abs() < 1e-14, "function {index} at {x}");
            assert!((slopes.0.store().0[lane] - difference).abs() < 1e-8, "function {index} at {x}");
        }
    }
    let rows = [0.0, 4.0, 8.0, 12.0].map(|start| R::load(Pack([0.0, 1.0, 2.0, 3.0].map(|i| start + i))));
    assert_eq!(
        R::transpose(rows).map(|row| row.store().0),
        [0., 1., 2., 3.].map(|i| [i, i + 4., i + 8., i + 12.])
    );
}

#[test]
fn lanes_that_differ_get_their_own_derivatives() {
    lanes_agree_with_differences::<Portable>();
    vectorized!(R => lanes_agree_with_differences::<R>());
}

#[test]
fn derivatives_at_kinks_are_as_documented() {
    let at = |x: f64| x.with_tangent(1.0);
    let zero = at(0.0);
    for flat in [zero.abs(), zero.sqrt(), zero.pow(0.5.into()), zero.pow(1.5.into()), zero.atan2(zero)] {
        assert_eq!(f64::split(flat), (0.0, 0.0));
    }
    assert_eq!(f64::split(zero.pow(1.0.into())), (0.0, 1.0));
    assert_eq!([zero.max(-zero).eps, zero.min(-zero).eps], [1.0, 1.0]);
    assert_eq!([at(1.0).asin().eps, at(1e4).tanh().eps], [0.0, 0.0]);
}
