//! The rules by which a new node may turn out to be an old one.

use super::{Graph, Id, Op};

/// A function of `Real`, with the number of its arguments and its value at constants.
pub type Function = (&'static str, usize, fn(f64, f64) -> f64);

pub const FUNCTIONS: &[Function] = &[
    ("recip", 1, |a, _| a.recip()),
    ("sqrt", 1, |a, _| a.sqrt()),
    ("abs", 1, |a, _| a.abs()),
    ("sign", 1, |a, _| if a == 0.0 { a } else { a.signum() }),
    ("exp", 1, |a, _| a.exp()),
    ("ln", 1, |a, _| a.ln()),
    ("sin", 1, |a, _| a.sin()),
    ("cos", 1, |a, _| a.cos()),
    ("tan", 1, |a, _| a.tan()),
    ("asin", 1, |a, _| a.asin()),
    ("acos", 1, |a, _| a.acos()),
    ("atan", 1, |a, _| a.atan()),
    ("sinh", 1, |a, _| a.sinh()),
    ("cosh", 1, |a, _| a.cosh()),
    ("tanh", 1, |a, _| a.tanh()),
    ("pow", 2, f64::powf),
    ("atan2", 2, f64::atan2),
    ("min", 2, f64::min),
    ("max", 2, f64::max),
];

/// Whole powers up to this one become products.
const LARGEST_PRODUCT: f64 = 64.0;

impl Graph {
    /// The node for an operation. A constant condition is 0 or 1.
    pub fn node(&self, op: Op, arguments: &[Id]) -> Id {
        let mut arguments = arguments.to_vec();
        if matches!(op, Op::Add | Op::Mul | Op::And | Op::Or) {
            arguments.sort_by_key(|&id| (self.value(id).is_none(), id));
        }
        self.fold(op, &arguments)
            .or_else(|| self.reduce(op, &arguments))
            .unwrap_or_else(|| self.insert(op, &arguments))
    }

    /// The result if all arguments are constant.
    fn fold(&self, op: Op, arguments: &[Id]) -> Option<Id> {
        let values: Vec<f64> = arguments.iter().map(|&id| self.value(id)).collect::<Option<_>>()?;
        let (a, b) = (*values.first()?, *values.last()?);
        Some(self.constant(match op {
            Op::Add => a + b,
            Op::Mul => a * b,
            Op::Neg => -a,
            Op::Function(name) => FUNCTIONS.iter().find(|function| function.0 == name)?.2(a, b),
            Op::Compare("less") => f64::from(a < b),
            Op::Compare("less_or_equal") => f64::from(a <= b),
            Op::Compare(_) => f64::from(a == b),
            Op::Not => 1.0 - a,
            Op::Total if a == 0.0 => a,
            _ => return None,
        }))
    }

    /// Identities. A constant argument of a symmetric operation comes first.
    fn reduce(&self, op: Op, arguments: &[Id]) -> Option<Id> {
        let (a, b) = (*arguments.first()?, *arguments.last()?);
        let negated = |id: Id| (self.op(id) == Op::Neg).then(|| self.get(id).arguments[0]);
        match (op, self.value(a)) {
            (Op::Add | Op::Or, Some(0.0)) | (Op::Mul | Op::And, Some(1.0)) | (Op::Select, Some(0.0)) => {
                Some(b)
            }
            (Op::Mul | Op::And, Some(0.0)) | (Op::Or, Some(_)) => Some(a),
            (Op::Select, Some(_)) => Some(arguments[1]),
            (Op::Select, None) => (arguments[1] == b).then_some(b),
            (Op::Neg, _) => negated(a),
            (Op::Add, _) if negated(a) == Some(b) || negated(b) == Some(a) => Some(self.constant(0.0)),
            // Signs move outward, where the two sides of a face can share what is under them.
            (Op::Add, _) => Some(self.neg(self.add(negated(a)?, negated(b)?))),
            (Op::Mul, Some(factor)) if factor < 0.0 => Some(self.neg(self.scale(-factor, b))),
            (Op::Mul, _) => {
                let (inner, other) = negated(a).map(|a| (a, b)).or(negated(b).map(|b| (b, a)))?;
                Some(self.neg(self.mul(inner, other)))
            }
            (Op::Function("min" | "max"), _) => (a == b).then_some(a),
            (Op::Function("pow"), _) => self.simple_power(a, self.value(b)?),
            _ => None,
        }
    }

    fn simple_power(&self, base: Id, exponent: f64) -> Option<Id> {
        if exponent == 0.5 {
            Some(self.apply("sqrt", &[base]))
        } else if exponent.fract() != 0.0 || exponent.abs() > LARGEST_PRODUCT {
            None
        } else if exponent < 0.0 {
            self.simple_power(self.apply("recip", &[base]), -exponent)
        } else if exponent == 0.0 {
            Some(self.constant(1.0))
        } else {
            let root = self.simple_power(base, (exponent / 2.0).floor())?;
            let square = self.mul(root, root);
            Some(if exponent % 2.0 == 1.0 { self.mul(square, base) } else { square })
        }
    }
}
