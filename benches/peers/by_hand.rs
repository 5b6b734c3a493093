//! The point kernels of `forms::Euler` in plain Rust, on the library's loops.

use dg_core::__private::{
    Active, Bindings, Declaration, Domain, Kernel, Measure, PointKernel, Points, Side, Sizes,
};
use dg_core::prelude::*;
use dg_core::{Definition, TensorShape};

const SIZES: Sizes = Sizes { dim: 3, parameters: 0, coefficients: 0, states: 5, outputs: 5 };

struct Gas<A> {
    state: [A; 5],
    volume: A,
    pressure: A,
}

impl<A: Real> Gas<A> {
    #[inline(always)]
    fn at<P>(points: &impl Points<P, A>, side: Side, point: usize) -> Self {
        let mut state = [A::from(0.0); 5];
        for (component, value) in state.iter_mut().enumerate() {
            *value = points.state(side, 0, component, point);
        }
        let ([_, a, b, c, energy], volume) = (state, state[0].recip());
        let square = a.mul_add(a, b.mul_add(b, c * c));
        Self { state, volume, pressure: square.mul_add(volume * -0.2, energy * 0.4) }
    }

    /// The mass flux along a normal, the speed, and the fastest wave.
    #[inline(always)]
    fn along(&self, n: [A; 3]) -> [A; 3] {
        let mass = self.state[1].mul_add(n[0], self.state[2].mul_add(n[1], self.state[3] * n[2]));
        let speed = mass * self.volume;
        [mass, speed, speed.abs() + (self.pressure * self.volume * 1.4).sqrt()]
    }
}

struct InCells;

impl PointKernel for InCells {
    const SIZES: Option<Sizes> = Some(SIZES);

    #[inline(always)]
    fn run<P: Real, A: Active<P>>(points: &impl Points<P, A>) {
        for point in 0..points.count() {
            let Gas { state, volume, pressure } = Gas::at(points, Side::Plus, point);
            let (volume, enthalpy) = (-volume, state[4] + pressure);
            for axis in 0..3 {
                let against = state[1 + axis] * volume;
                points.put(Side::Plus, 1 + axis, 0, point, -state[1 + axis]);
                points.put(
                    Side::Plus,
                    1 + axis,
                    1 + axis,
                    point,
                    against.mul_add(state[1 + axis], -pressure),
                );
                points.put(Side::Plus, 1 + axis, 4, point, against * enthalpy);
                let (other, shear) = ((axis + 1) % 3, against * state[1 + (axis + 1) % 3]);
                points.put(Side::Plus, 1 + axis, 1 + other, point, shear);
                points.put(Side::Plus, 1 + other, 1 + axis, point, shear);
            }
        }
    }
}

struct OnFaces;

impl PointKernel for OnFaces {
    const SIZES: Option<Sizes> = Some(SIZES);

    #[inline(always)]
    fn run<P: Real, A: Active<P>>(points: &impl Points<P, A>) {
        for point in 0..points.count() {
            let n = [
                A::lift(points.normal(0, point)),
                A::lift(points.normal(1, point)),
                A::lift(points.normal(2, point)),
            ];
            let (a, b) = (Gas::at(points, Side::Plus, point), Gas::at(points, Side::Minus, point));
            let ([mass_a, speed_a, wave_a], [mass_b, speed_b, wave_b]) = (a.along(n), b.along(n));
            let (alpha, pressures) = (wave_a.max(wave_b), a.pressure + b.pressure);
            let (ahead, behind) = (speed_a + alpha, speed_b - alpha);
            let work = a.pressure.mul_add(speed_a, b.pressure * speed_b);
            let rest = [pressures * n[0], pressures * n[1], pressures * n[2], work];
            for component in 0..5 {
                let twice = match component {
                    0 => alpha.mul_add(a.state[0] - b.state[0], mass_a + mass_b),
                    _ => ahead
                        .mul_add(a.state[component], behind.mul_add(b.state[component], rest[component - 1])),
                };
                points.put(Side::Plus, 0, component, point, twice * 0.5);
                points.put(Side::Minus, 0, component, point, twice * -0.5);
            }
        }
    }
}

pub struct EulerByHand;

impl Form for EulerByHand {
    fn definition(&self, _: &Mesh) -> Result<Definition> {
        let declared = |name| vec![Declaration::new(name, TensorShape::from_axes(&[(5, &[1])]))];
        let over =
            |domain| Measure { domain, groups: Vec::new(), sides: Default::default(), quadrature: None };
        let mut bindings = Bindings::new("EulerByHand", 3);
        bindings.unknowns = declared("U");
        let integrals = vec![
            (over(Domain::Cells), Kernel::new::<InCells>()),
            (over(Domain::Interior), Kernel::new::<OnFaces>()),
        ];
        Ok(Definition::new(bindings, declared("V"), integrals))
    }
}
