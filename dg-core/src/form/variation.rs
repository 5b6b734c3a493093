//! The derivative of a kernel along all its inputs, parameters and coefficients included.
//!
//! It is a kernel too. The derivatives of the parameters follow the parameters, and those of the states
//! and of the coefficients follow the states.

use num_dual::Dual;

use super::kernel::{Frame, Points, Side, Sizes, Uniform, jet_count};
use super::trace::{Analysis, Input, Row};
use crate::scalar::Outlined;
use crate::scalar::simd::{LANES, Packs, lanes_of};

pub(super) type Varied = Outlined<Dual<f64>>;

/// The sizes of the kernel whose variation has these.
pub(super) fn original(sizes: Sizes) -> Sizes {
    Sizes { parameters: sizes.parameters / 2, states: (sizes.states - sizes.coefficients) / 2, ..sizes }
}

/// The input that holds the derivative of another, if that can vary.
fn derivative(input: Input, sizes: Sizes) -> Option<Input> {
    let state = |row: Row, first: usize| Input::State(Row { component: first + row.component, ..row });
    match input {
        Input::Uniform(Uniform::Parameter(index)) => {
            Some(Input::Uniform(Uniform::Parameter(sizes.parameters + index)))
        }
        Input::State(row) => Some(state(row, sizes.states)),
        Input::Coefficient(row) => Some(state(row, 2 * sizes.states)),
        _ => None,
    }
}

/// What the variation of a kernel of these sizes reads and writes. It has no Jacobian.
pub(super) fn analysis(Analysis { outputs, mut reads, fault, .. }: Analysis, sizes: Sizes) -> Analysis {
    reads.extend(reads.clone().into_iter().filter_map(|input| derivative(input, sizes)));
    Analysis { outputs, reads, fault, ..Analysis::default() }
}

/// One lane of a batch.
pub(super) struct Lane<'a> {
    frame: &'a Frame<'a>,
    lane: usize,
}

pub(super) fn for_each_lane(frame: &Frame, kernel: fn(&Lane)) {
    (0..LANES).for_each(|lane| kernel(&Lane { frame, lane }));
}

impl Lane<'_> {
    fn entry<'a>(&self, packs: &'a Packs, row: usize, point: usize) -> &'a std::cell::Cell<f64> {
        &lanes_of(packs)[(row * self.frame.count + point) * LANES + self.lane]
    }

    fn row(&self, Row { side, jet, component }: Row, components: usize) -> usize {
        (side as usize * jet_count(self.frame.sizes.dim) + jet) * components + component
    }

    #[inline(never)]
    fn read(&self, input: Input, axis: usize, point: usize) -> Varied {
        let Frame { sizes, uniforms, position, normal, coefficients, states, .. } = *self.frame;
        let value = |input: Input| match input {
            Input::Uniform(which) => self.entry(uniforms, 0, which.index()).get(),
            Input::Position => self.entry(position, axis, point).get(),
            Input::Normal => self.entry(normal, axis, point).get(),
            Input::Coefficient(row) => {
                self.entry(coefficients, self.row(row, sizes.coefficients), point).get()
            }
            Input::State(row) => self.entry(states, self.row(row, sizes.states), point).get(),
        };
        Outlined(Dual::new(value(input), derivative(input, original(sizes)).map_or(0.0, value)))
    }
}

impl Points<Varied, Varied> for Lane<'_> {
    fn sizes(&self) -> Sizes {
        original(self.frame.sizes)
    }

    fn count(&self) -> usize {
        self.frame.count
    }

    fn uniform(&self, which: Uniform) -> Varied {
        self.read(Input::Uniform(which), 0, 0)
    }

    fn position(&self, axis: usize, point: usize) -> Varied {
        self.read(Input::Position, axis, point)
    }

    fn normal(&self, axis: usize, point: usize) -> Varied {
        self.read(Input::Normal, axis, point)
    }

    fn coefficient(&self, side: Side, jet: usize, component: usize, point: usize) -> Varied {
        self.read(Input::Coefficient(Row { side, jet, component }), 0, point)
    }

    fn state(&self, side: Side, jet: usize, component: usize, point: usize) -> Varied {
        self.read(Input::State(Row { side, jet, component }), 0, point)
    }

    #[inline(never)]
    fn put(&self, side: Side, jet: usize, component: usize, point: usize, value: Varied) {
        let row = self.row(Row { side, jet, component }, self.frame.sizes.outputs);
        let weight = self.entry(self.frame.weights, 0, point).get();
        self.entry(self.frame.outputs, row, point).set(value.0.eps * weight);
    }
}
