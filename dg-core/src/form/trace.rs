//! What a kernel reads and writes, found by running it once on numbers that record their origins.
//!
//! This sees through models and the user's own functions, which the macro cannot. The loops then
//! evaluate only the rows that matter, and know the sparsity of the Jacobian at a point.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use super::kernel::{PointKernel, Points, Side, Sizes, Uniform, jet_count};
use crate::scalar::{Active, Real, with_smooth_functions};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Row {
    pub side: Side,
    pub jet: usize,
    pub component: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Input {
    Uniform(Uniform),
    Position,
    Normal,
    Coefficient(Row),
    State(Row),
}

#[derive(Default)]
pub(crate) struct Analysis {
    /// The outputs that are not zero.
    pub outputs: BTreeSet<Row>,
    /// What they are made of.
    pub reads: BTreeSet<Input>,
    /// The rows of the state that each output changes with.
    pub couplings: BTreeMap<Row, BTreeSet<Row>>,
    /// The values that the derivatives are made of.
    pub tangent_reads: BTreeSet<Input>,
    pub is_affine: bool,
    /// Why the kernel must not run.
    pub fault: Option<String>,
}

/// One operation. Its derivative is made of the derivatives of `terms` and the values of `factors`.
#[derive(Default)]
struct Step {
    input: Option<Input>,
    terms: Vec<usize>,
    factors: Vec<usize>,
    is_active: bool,
    is_zero: bool,
    /// As a polynomial in the state, with 2 for anything beyond affine.
    degree: u8,
}

#[derive(Default)]
struct Tape {
    steps: Vec<Step>,
    outputs: BTreeMap<Row, usize>,
    fault: Option<String>,
}

thread_local! {
    static TAPE: RefCell<Tape> = RefCell::default();
}

/// Refuses the kernel that is being analysed.
#[cold]
pub(super) fn fault(message: std::fmt::Arguments) {
    TAPE.with_borrow_mut(|tape| tape.fault = Some(message.to_string()));
}

#[inline(never)]
fn record(is_active: bool, terms: &[usize], factors: &[usize], is_linear: bool) -> usize {
    TAPE.with_borrow_mut(|Tape { steps, .. }| {
        let degree =
            |operands: &[usize]| operands.iter().map(|&operand| steps[operand].degree).max().unwrap_or(0);
        let (degree, is_zero) = match is_linear {
            true => (degree(terms).max(2 * degree(factors)), terms.iter().all(|&term| steps[term].is_zero)),
            false => (2 * degree(factors), false),
        };
        let (terms, factors) = (terms.to_vec(), factors.to_vec());
        steps.push(Step { input: None, terms, factors, is_active, is_zero, degree: degree.min(2) });
        steps.len() - 1
    })
}

#[inline(never)]
fn product(is_active: bool, a: usize, b: usize) -> usize {
    let id = record(is_active, &[a, b], &[a, b], false);
    TAPE.with_borrow_mut(|Tape { steps, .. }| {
        (steps[id].degree, steps[id].is_zero) =
            ((steps[a].degree + steps[b].degree).min(2), steps[a].is_zero || steps[b].is_zero);
    });
    id
}

#[inline(never)]
fn input(input: Input, dim: usize) -> usize {
    if matches!(input, Input::Coefficient(row) | Input::State(row) if row.jet >= jet_count(dim)) {
        fault(format_args!(
            "a discrete field has two derivatives, but a model's coefficient would need a third"
        ));
    }
    let is_active = matches!(input, Input::State(_));
    TAPE.with_borrow_mut(|Tape { steps, .. }| {
        steps.push(Step { input: Some(input), is_active, degree: is_active.into(), ..Step::default() });
        steps.len() - 1
    })
}

/// A step of the tape. As a condition it is passive.
#[derive(Clone, Copy)]
struct Trace<const ACTIVE: bool>(usize);

impl<const ACTIVE: bool> Trace<ACTIVE> {
    fn linear(terms: &[usize], factors: &[usize]) -> Self {
        Self(record(ACTIVE, terms, factors, true))
    }

    fn function(arguments: &[usize]) -> Self {
        Self(record(ACTIVE, arguments, arguments, false))
    }
}

impl<const ACTIVE: bool> From<f64> for Trace<ACTIVE> {
    fn from(value: f64) -> Self {
        Self(record(ACTIVE, &[], &[], value == 0.0))
    }
}

macro_rules! operators {
    ($($trait:ident $(<$other:ty>)? :: $method:ident($a:ident $(, $b:ident: $type:ty)?) = $body:expr;)*) => {$(
        impl<const ACTIVE: bool> $trait $(<$other>)? for Trace<ACTIVE> {
            type Output = Self;

            fn $method($a $(, $b: $type)?) -> Self {
                $body
            }
        }
    )*};
}

operators! {
    Neg::neg(self) = self;
    Not::not(self) = self;
    Add::add(self, b: Self) = Self::linear(&[self.0, b.0], &[]);
    Sub::sub(self, b: Self) = Self::linear(&[self.0, b.0], &[]);
    Mul::mul(self, b: Self) = Self(product(ACTIVE, self.0, b.0));
    Div::div(self, b: Self) = Self(product(ACTIVE, self.0, b.recip().0));
    BitAnd::bitand(self, b: Self) = Self::function(&[self.0, b.0]);
    BitOr::bitor(self, b: Self) = Self::function(&[self.0, b.0]);
    Add<f64>::add(self, b: f64) = Self::linear(&[self.0, Self::from(b).0], &[]);
    Sub<f64>::sub(self, b: f64) = Self::linear(&[self.0, Self::from(b).0], &[]);
    Mul<f64>::mul(self, _b: f64) = self;
    Div<f64>::div(self, _b: f64) = self;
}

macro_rules! unary {
    ($($name:ident),*) => {$(
        fn $name(self) -> Self {
            Self::function(&[self.0])
        }
    )*};
}

macro_rules! binary {
    ($($name:ident -> $result:ty),*) => {$(
        fn $name(self, other: Self) -> $result {
            <$result>::function(&[self.0, other.0])
        }
    )*};
}

/// A dual number is traced as one number that is made of both its parts.
impl<const ACTIVE: bool> crate::scalar::Sealed for Trace<ACTIVE> {}

impl<const ACTIVE: bool> Real for Trace<ACTIVE> {
    type Mask = Trace<false>;
    type Dual = Self;

    with_smooth_functions!(unary, recip, sqrt, abs);
    binary!(pow -> Self, atan2 -> Self, less -> Self::Mask, less_or_equal -> Self::Mask, equal -> Self::Mask);

    fn with_tangent(self, tangent: Self) -> Self {
        self + tangent
    }

    fn split(dual: Self) -> (Self, Self) {
        (dual, dual)
    }

    fn select(mask: Trace<false>, yes: Self, no: Self) -> Self {
        Self::linear(&[yes.0, no.0], &[mask.0])
    }
}

impl Active<Trace<false>> for Trace<true> {
    fn lift(datum: Trace<false>) -> Self {
        Self::linear(&[datum.0], &[])
    }

    fn value(self) -> Trace<false> {
        Trace::linear(&[self.0], &[])
    }

    fn scale(self, factor: Trace<false>) -> Self {
        let id = product(true, self.0, factor.0);
        TAPE.with_borrow_mut(|tape| tape.steps[id].factors.remove(0));
        Self(id)
    }

    fn shift(self, term: Trace<false>) -> Self {
        Self::linear(&[self.0, term.0], &[])
    }
}

/// One point, and the only axis along which the normal is not zero, if there is one.
struct Sample {
    sizes: Sizes,
    normal_axis: Option<usize>,
}

impl Points<Trace<false>, Trace<true>> for Sample {
    fn sizes(&self) -> Sizes {
        self.sizes
    }

    fn count(&self) -> usize {
        1
    }

    fn uniform(&self, which: Uniform) -> Trace<false> {
        Trace(input(Input::Uniform(which), self.sizes.dim))
    }

    fn position(&self, _: usize, _: usize) -> Trace<false> {
        Trace(input(Input::Position, self.sizes.dim))
    }

    fn normal(&self, axis: usize, _: usize) -> Trace<false> {
        if self.normal_axis.is_some_and(|only| only != axis) {
            0.0.into()
        } else {
            Trace(input(Input::Normal, self.sizes.dim))
        }
    }

    fn coefficient(&self, side: Side, jet: usize, component: usize, _: usize) -> Trace<false> {
        Trace(input(Input::Coefficient(Row { side, jet, component }), self.sizes.dim))
    }

    fn state(&self, side: Side, jet: usize, component: usize, _: usize) -> Trace<true> {
        Trace(input(Input::State(Row { side, jet, component }), self.sizes.dim))
    }

    fn put(&self, side: Side, jet: usize, component: usize, _: usize, value: Trace<true>) {
        TAPE.with_borrow_mut(|tape| tape.outputs.insert(Row { side, jet, component }, value.0));
    }
}

pub(super) fn analyse<K: PointKernel>(sizes: Sizes, normal_axis: Option<usize>) -> Analysis {
    TAPE.take();
    K::run::<Trace<false>, Trace<true>>(&Sample { sizes, normal_axis });
    TAPE.take().into_analysis()
}

impl Tape {
    /// The steps that the roots lead to.
    fn reach(&self, mut pending: Vec<usize>, next: impl Fn(&Step) -> Vec<usize>) -> Vec<&Step> {
        let (mut seen, mut found) = (vec![false; self.steps.len()], Vec::new());
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut seen[id], true) {
                found.push(&self.steps[id]);
                pending.extend(next(&self.steps[id]).into_iter().filter(|&id| !self.steps[id].is_zero));
            }
        }
        found
    }

    fn reads(&self, roots: Vec<usize>) -> BTreeSet<Input> {
        self.reach(roots, |step| [&step.terms[..], &step.factors].concat())
            .iter()
            .filter_map(|step| step.input)
            .collect()
    }

    #[inline(never)]
    fn into_analysis(mut self) -> Analysis {
        self.outputs.retain(|_, id| !self.steps[*id].is_zero);
        let (mut couplings, mut factors) = (BTreeMap::<_, BTreeSet<_>>::new(), Vec::new());
        for (&output, &id) in &self.outputs {
            let mut steps =
                self.reach(vec![id], |step| if step.is_active { step.terms.clone() } else { Vec::new() });
            steps.retain(|step| step.is_active);
            for step in &steps {
                if let Some(Input::State(row)) = step.input {
                    couplings.entry(output).or_default().insert(row);
                }
            }
            if couplings.contains_key(&output) {
                factors.extend(steps.iter().flat_map(|step| &step.factors));
            }
        }
        Analysis {
            outputs: self.outputs.keys().copied().collect(),
            reads: self.reads(self.outputs.values().copied().collect()),
            couplings,
            tangent_reads: self.reads(factors),
            is_affine: self.outputs.values().all(|&id| self.steps[id].degree < 2),
            fault: self.fault,
        }
    }
}
