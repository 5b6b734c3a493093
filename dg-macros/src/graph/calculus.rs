//! Forward differentiation. It serves `grad`, `diff`, and the removal of the test functions.
//!
//! Forward mode passes a derivative through a conditional by selection. Reverse mode would multiply
//! the unused branch by 0, and let its NaN through.

use std::collections::HashMap;

use super::{Graph, Id, Op};

impl Graph {
    /// The derivatives of the roots when the seeded nodes change as given, and other leaves stay.
    pub fn derivative(&self, roots: &[Id], seeds: &HashMap<Id, Id>) -> Vec<Id> {
        let tangents = self.tangents(roots, seeds, |tangent| self.node(Op::Total, &[tangent]));
        roots.iter().map(|id| tangents[id]).collect()
    }

    /// The factor f in `root` = f·`leaf` + …, for a root that is linear in the leaf.
    /// A wide leaf must reach the root through one sum over the components, and through no call.
    pub fn factor(&self, root: Id, leaf: Id) -> Option<Id> {
        let tangents =
            self.tangents(&[root], &HashMap::from([(leaf, self.constant(1.0))]), |tangent| tangent);
        let mixes_components = |(&id, &tangent): (&Id, &Id)| {
            let node = self.get(id);
            let is_summed = |argument: &Id| !self.get(*argument).wide && !self.is_zero(tangents[argument]);
            let is_call = matches!(node.op, Op::Call { .. });
            !self.is_zero(tangent) && (is_call || node.wide && node.arguments.iter().any(is_summed))
        };
        (!self.get(leaf).wide || !tangents.iter().any(mixes_components)).then(|| tangents[&root])
    }

    fn tangents(&self, roots: &[Id], seeds: &HashMap<Id, Id>, total: impl Fn(Id) -> Id) -> HashMap<Id, Id> {
        let (zero, mut tangents) = (self.constant(0.0), HashMap::new());
        for id in self.below(roots) {
            let node = self.get(id);
            let (a, da): (_, Vec<Id>) =
                (&node.arguments, node.arguments.iter().map(|id| tangents[id]).collect());
            let tangent = match node.op {
                _ if seeds.contains_key(&id) => seeds[&id],
                _ if da.iter().all(|&tangent| tangent == zero) => zero,
                Op::Add | Op::Neg | Op::Output { .. } => self.node(node.op, &da),
                Op::Mul if a[0] == a[1] => self.mul(self.scale(2.0, a[0]), da[0]),
                Op::Mul => self.add(self.mul(da[0], a[1]), self.mul(a[0], da[1])),
                Op::Function("min") => self.select(self.compare("less", a[1], a[0]), da[1], da[0]),
                Op::Function("max") => self.select(self.compare("less", a[0], a[1]), da[1], da[0]),
                Op::Function(name) => {
                    self.sum((0..a.len()).map(|i| self.mul(self.slope(name, a, id, i), da[i])))
                }
                Op::Select => self.select(a[0], da[1], da[2]),
                Op::Total => total(da[0]),
                Op::Variable(_) => da[0],
                Op::Call { callee, depth } => {
                    self.node(Op::Call { callee, depth: depth + 1 }, &[a.clone(), da].concat())
                }
                Op::Constant(_) | Op::Leaf(_) | Op::Compare(_) | Op::And | Op::Or | Op::Not => zero,
            };
            tangents.insert(id, tangent);
        }
        tangents
    }

    /// The partial derivative of a function by one argument. Kinks follow the rules of `Real`.
    fn slope(&self, function: &str, arguments: &[Id], value: Id, by: usize) -> Id {
        let (a, b) = (arguments[0], arguments[arguments.len() - 1]);
        let (zero, one) = (self.constant(0.0), self.constant(1.0));
        let square = |a: Id| self.mul(a, a);
        let unless = |singular: Id, slope: Id| self.select(singular, zero, slope);
        let inverse = |a: Id| unless(self.compare("equal", a, zero), self.div(one, a));
        match (function, by) {
            ("recip", _) => self.neg(square(value)),
            ("sqrt", _) => self.scale(0.5, inverse(value)),
            ("abs", _) => self.apply("sign", &[a]),
            ("exp", _) => value,
            ("ln", _) => self.div(one, a),
            ("sin", _) => self.apply("cos", &[a]),
            ("cos", _) => self.neg(self.apply("sin", &[a])),
            ("tan", _) => self.add(one, square(value)),
            ("asin", _) => inverse(self.apply("sqrt", &[self.sub(one, square(a))])),
            ("acos", _) => self.neg(self.slope("asin", arguments, value, by)),
            ("atan", _) => self.div(one, self.add(one, square(a))),
            ("sinh", _) => self.apply("cosh", &[a]),
            ("cosh", _) => self.apply("sinh", &[a]),
            ("tanh", _) => self.sub(one, square(value)),
            ("atan2", _) => self.mul([b, self.neg(a)][by], inverse(self.add(square(a), square(b)))),
            ("pow", 0) => unless(
                self.node(Op::And, &[self.compare("equal", a, zero), self.compare("less", b, one)]),
                self.mul(b, self.apply("pow", &[a, self.sub(b, one)])),
            ),
            ("pow", _) => {
                unless(self.compare("less_or_equal", a, zero), self.mul(value, self.apply("ln", &[a])))
            }
            _ => zero,
        }
    }
}
