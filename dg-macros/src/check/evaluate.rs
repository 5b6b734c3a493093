//! The value of each kind of expression.

use std::cell::Cell;
use std::ops::Range;

use proc_macro2::Ident;
use syn::Result;

use super::algebra;
use super::shape::Member;
use super::tensor::{Axis, Facts, Tensor};
use super::term::Term;
use crate::error::{Place, fail, suggestion};
use crate::graph::{Graph, Leaf, Op};
use crate::syntax::{Expr, Kind, Let, Pattern, Source};

/// Limits that stop a runaway expansion early, far above what a real form needs.
const LARGEST_INDEX: usize = 1000;
const LARGEST_GRAPH: usize = 300_000;
const DEEPEST_CALL: usize = 32;

#[derive(Clone)]
pub enum Value {
    Tensor(Tensor),
    Condition(Tensor),
    Integrals(Vec<Term>),
    /// A parameter that names regions or faces.
    Group(Ident),
    Model(usize),
}

/// The names in force, the latest last.
pub type Scope = Vec<(String, Value)>;

/// Evaluates the expressions of one item in one dimension.
pub struct Checker<'a> {
    pub source: &'a Source,
    pub graph: &'a Graph,
    pub dim: usize,
    pub members: Vec<Member>,
    /// The declarations that have values at points, but no derivatives.
    pub pointwise: Vec<usize>,
    /// The declarations that live on facets. If they have one value there, it counts as that on '+'.
    pub facet_fields: Vec<usize>,
    pub depth: Cell<usize>,
}

const BUILT_IN: [&str; 16] = [
    "D",
    "pi",
    "I",
    "x",
    "t",
    "n",
    "h",
    "degree",
    "cell_measure",
    "face_measure",
    "face_distance",
    "dx",
    "dS",
    "ds",
    "dF",
    "dK",
];

impl Checker<'_> {
    pub fn tensor(&self, expr: &Expr, scope: &Scope) -> Result<Tensor> {
        self.value(expr, scope)?.into_tensor(expr.place)
    }

    pub fn tensors(&self, exprs: &[Expr], scope: &Scope) -> Result<Vec<Tensor>> {
        exprs.iter().map(|expr| self.tensor(expr, scope)).collect()
    }

    pub fn number(&self, value: f64, place: Place) -> Tensor {
        Tensor::scalar(self.graph.constant(value), place)
    }

    /// A whole number that is known at compile time.
    pub fn whole(&self, expr: &Expr, scope: &Scope) -> Result<usize> {
        match self.graph.value(self.tensor(expr, scope)?.expect_scalar("an index or a size")?) {
            Some(value) if value.fract() == 0.0 && (0.0..=LARGEST_INDEX as f64).contains(&value) => {
                Ok(value as usize)
            }
            Some(value) => {
                fail!(expr.place, "expected a whole number from 0 to {LARGEST_INDEX}, but this is {value}")
            }
            None => fail!(expr.place, "an index or a size must be known at compile time"),
        }
    }

    fn condition(&self, expr: &Expr, scope: &Scope) -> Result<Tensor> {
        match self.value(expr, scope)? {
            Value::Condition(condition) => Ok(condition),
            _ => fail!(expr.place, "expected a condition, such as `u > 0`"),
        }
    }

    pub fn value(&self, expr: &Expr, scope: &Scope) -> Result<Value> {
        let (graph, place) = (self.graph, expr.place);
        if graph.len() > LARGEST_GRAPH {
            fail!(place, "this expands to more than {LARGEST_GRAPH} operations")
        }
        let tensor = match &*expr.kind {
            Kind::Number(value) => self.number(*value, place),
            Kind::Name(name) => return self.lookup(name, scope),
            Kind::Prefix("!", operand) => {
                return Ok(Value::Condition(
                    self.condition(operand, scope)?.map(|a| graph.node(Op::Not, &[a])),
                ));
            }
            Kind::Prefix(_, operand) => {
                return self.arithmetic(
                    "*",
                    Value::Tensor(self.number(-1.0, place)),
                    self.value(operand, scope)?,
                    [place; 2],
                );
            }
            Kind::Infix(operator, a, b) => return self.infix(operator, a, b, scope),
            Kind::Restrict(operand, side) => self.restrict(&self.tensor(operand, scope)?, *side, place)?,
            Kind::Call(name, arguments) => return self.call(name, arguments, scope, place),
            Kind::Method(model, method, arguments) => match self.lookup(model, scope)? {
                Value::Model(member) => {
                    self.call_method(member, method, &self.tensors(arguments, scope)?, place)?
                }
                _ => fail!(model, "`{model}` is not a model, so it has no methods"),
            },
            Kind::Index(operand, indices) => self.index(self.tensor(operand, scope)?, indices, scope)?,
            Kind::List(entries) => {
                let rows = entries.iter().map(|entry| match &*entry.kind {
                    Kind::Range(None, Some(spread)) => self.tensor(spread, scope)?.rows("`..`"),
                    _ => Ok(vec![self.tensor(entry, scope)?]),
                });
                algebra::stack(graph, &rows.collect::<Result<Vec<_>>>()?.concat(), place)?
            }
            Kind::For { body, index, range } => {
                let rows = self.range(range, None, scope)?.map(|value| {
                    let binding = (index.to_string(), Value::Tensor(self.number(value as f64, index.into())));
                    self.tensor(body, &[scope.clone(), vec![binding]].concat())
                });
                algebra::stack(graph, &rows.collect::<Result<Vec<_>>>()?, place)?
            }
            Kind::If { condition, yes, no } => {
                return self.choose(self.condition(condition, scope)?, yes, no, scope);
            }
            Kind::Block(bindings, value) => {
                let mut scope = scope.clone();
                bindings.iter().try_for_each(|binding| self.bind(binding, &mut scope))?;
                return self.value(value, &scope);
            }
            Kind::Text(_) => fail!(place, "a name in quotes belongs in a measure, as in `ds(\"inlet\")`"),
            Kind::Range(..) => fail!(place, "a range belongs in an index or after `for`"),
            Kind::Option(name, _) => fail!(name, "only a measure takes named arguments"),
            Kind::Tuple(_) => fail!(place, "write a vector in square brackets"),
        };
        Ok(Value::Tensor(tensor))
    }

    pub fn bind(&self, binding: &Let, scope: &mut Scope) -> Result<()> {
        let value = self.value(&binding.value, scope)?;
        match &binding.pattern {
            Pattern::Name(name) => self.define(name, value, scope),
            Pattern::Parts(parts, place) => {
                let whole = value.into_tensor(binding.value.place)?;
                let len = whole.rows("this pattern")?.len();
                let rests = parts.iter().filter(|part| part.1).count();
                let singles = parts.len() - rests;
                if rests > 1 || singles > len || (rests == 0 && singles < len) {
                    fail!(*place, "this pattern does not fit {}", whole.described())
                }
                let mut start = 0;
                for (name, takes_rest) in parts {
                    let end = start + if *takes_rest { len - singles } else { 1 };
                    self.define(
                        name,
                        Value::Tensor(algebra::slice(&whole, 0, start..end, *takes_rest)),
                        scope,
                    );
                    start = end;
                }
            }
        }
        Ok(())
    }

    pub fn define(&self, name: &Ident, value: Value, scope: &mut Scope) {
        let name = name.to_string();
        let value = match value {
            Value::Tensor(tensor) if self.source.variables.contains(&name) => {
                Value::Tensor(tensor.map(|entry| self.graph.node(Op::Variable(self.graph.len()), &[entry])))
            }
            other => other,
        };
        scope.push((name, value));
    }

    /// Evaluates something defined outside the item, which may refer to itself.
    pub fn nested<T>(&self, name: &Ident, evaluate: impl FnOnce() -> Result<T>) -> Result<T> {
        if self.depth.replace(self.depth.get() + 1) > DEEPEST_CALL {
            fail!(name, "`{name}` refers to itself without end")
        }
        let value = evaluate();
        self.depth.set(self.depth.get() - 1);
        value
    }

    fn lookup(&self, name: &Ident, scope: &Scope) -> Result<Value> {
        let (text, place) = (name.to_string(), Place::from(name));
        if let Some((_, value)) = scope.iter().rfind(|binding| binding.0 == text) {
            return Ok(value.clone().mentioned(&text, place));
        }
        if let Some(binding) =
            self.source.shared.iter().find(|binding| binding.pattern.names().contains(&name))
        {
            let mut scope = Scope::new();
            self.nested(name, || self.bind(binding, &mut scope))?;
            return self.lookup(name, &scope);
        }
        let mention = Some((text.clone(), place));
        let leaf = |leaf: Leaf| Tensor::scalar(self.graph.leaf(leaf), place);
        let vector = |leaf: fn(usize) -> Leaf| {
            Tensor::new(
                vec![Axis::Fixed(self.dim)],
                (0..self.dim).map(|axis| self.graph.leaf(leaf(axis))),
                place,
            )
        };
        Ok(Value::Tensor(match text.as_str() {
            "D" => self.number(self.dim as f64, place),
            "pi" => self.number(std::f64::consts::PI, place),
            "I" => algebra::identity(self.graph, self.dim, place),
            "x" => vector(Leaf::Position),
            "t" => leaf(Leaf::Time),
            "n" => vector(Leaf::Normal).with_facts(Facts { facial: mention, ..Facts::default() }),
            "h" => leaf(Leaf::OfCell("Size", None)),
            "degree" => leaf(Leaf::OfCell("Degree", None)),
            "cell_measure" => leaf(Leaf::OfCell("CellMeasure", None))
                .with_facts(Facts { unrestricted: mention, ..Facts::default() }),
            "face_distance" => leaf(Leaf::OfCell("FaceDistance", None))
                .with_facts(Facts { facial: mention, ..Facts::default() }),
            "face_measure" => {
                leaf(Leaf::FaceMeasure).with_facts(Facts { facial: mention, ..Facts::default() })
            }
            _ if BUILT_IN.contains(&text.as_str()) => return self.measure(name, &[], scope),
            _ => {
                let known = scope.iter().map(|binding| binding.0.as_str()).chain(BUILT_IN);
                fail!(name, "`{name}` is not declared{}", suggestion(&text, known))
            }
        }))
    }

    fn infix(&self, operator: &'static str, a: &Expr, b: &Expr, scope: &Scope) -> Result<Value> {
        let graph = self.graph;
        if matches!(operator, "+" | "-" | "*" | "/" | "^") {
            return self.arithmetic(
                operator,
                self.value(a, scope)?,
                self.value(b, scope)?,
                [a.place, b.place],
            );
        }
        let operand = |expr| {
            if matches!(operator, "&&" | "||") {
                self.condition(expr, scope)
            } else {
                self.tensor(expr, scope)
            }
        };
        let (left, right) = (operand(a)?, operand(b)?);
        let (a, b) = (
            left.expect_scalar("each side of a comparison")?,
            right.expect_scalar("each side of a comparison")?,
        );
        let holds = match operator {
            "&&" => graph.node(Op::And, &[a, b]),
            "||" => graph.node(Op::Or, &[a, b]),
            "<" => graph.compare("less", a, b),
            ">" => graph.compare("less", b, a),
            "<=" => graph.compare("less_or_equal", a, b),
            ">=" => graph.compare("less_or_equal", b, a),
            "==" => graph.compare("equal", a, b),
            _ => graph.node(Op::Not, &[graph.compare("equal", a, b)]),
        };
        let facts = Facts::of_arguments("a condition", &[&left, &right])?;
        Ok(Value::Condition(left.with_entries([holds]).with_facts(facts)))
    }

    fn arithmetic(&self, operator: &str, a: Value, b: Value, places: [Place; 2]) -> Result<Value> {
        if matches!(a, Value::Integrals(_)) || matches!(b, Value::Integrals(_)) {
            return self.combine_integrals(operator, a, b, places).map(Value::Integrals);
        }
        let (graph, a, b) = (self.graph, a.into_tensor(places[0])?, b.into_tensor(places[1])?);
        Ok(Value::Tensor(match operator {
            "+" => algebra::add(graph, &a, &b)?,
            "-" => algebra::subtract(graph, &a, &b)?,
            "*" => algebra::multiply(graph, &a, &b)?,
            "/" => algebra::divide(graph, &a, &b)?,
            _ => self.elementary("pow", "a power", &[a, b])?,
        }))
    }

    /// A branch that the dimension rules out is not even checked.
    fn choose(&self, condition: Tensor, yes: &Expr, no: &Expr, scope: &Scope) -> Result<Value> {
        let (graph, holds) = (self.graph, condition.entries[0]);
        if let Some(constant) = graph.value(holds) {
            return self.value(if constant == 0.0 { no } else { yes }, scope);
        }
        let (yes, no) = (self.tensor(yes, scope)?, self.tensor(no, scope)?);
        Facts::of_terms(graph, &[&yes, &no])?;
        let facts = Facts::of([&condition, &yes, &no]);
        algebra::zip(&yes, &no, "choose between", facts, |yes, no| graph.select(holds, yes, no))
            .map(Value::Tensor)
    }

    fn range(&self, expr: &Expr, len: Option<usize>, scope: &Scope) -> Result<Range<usize>> {
        let Kind::Range(start, end) = &*expr.kind else {
            fail!(expr.place, "expected a range, such as `0..D`")
        };
        let bound = |bound: &Option<Expr>| bound.as_ref().map(|bound| self.whole(bound, scope)).transpose();
        let Some(end) = bound(end)?.or(len) else { fail!(expr.place, "this range needs an end") };
        Ok(bound(start)?.unwrap_or(0)..end)
    }

    fn index(&self, whole: Tensor, indices: &[Expr], scope: &Scope) -> Result<Tensor> {
        let mut part = whole.clone();
        for (axis, index) in indices.iter().enumerate().rev() {
            let len = match (whole.axes.get(axis), &*index.kind) {
                (None, _) => fail!(index.place, "too many indices for {}", whole.described()),
                (_, Kind::Range(None, None)) => continue,
                (Some(Axis::State), _) => {
                    fail!(index.place, "the components of a generic state have no numbers")
                }
                (Some(&Axis::Fixed(len)), _) => len,
            };
            let keep = matches!(*index.kind, Kind::Range(..));
            let range = if keep {
                self.range(index, Some(len), scope)?
            } else {
                self.whole(index, scope).map(|i| i..i + 1)?
            };
            if range.end > len || range.start > range.end {
                fail!(
                    index.place,
                    "this index is outside {} when D = {}; indices start at 0",
                    whole.described(),
                    self.dim
                )
            }
            part = algebra::slice(&part, axis, range, keep);
        }
        Ok(part)
    }
}

impl Value {
    pub fn into_tensor(self, place: Place) -> Result<Tensor> {
        match self {
            Self::Tensor(tensor) => Ok(Tensor { place, ..tensor }),
            Self::Condition(_) => fail!(place, "a condition is not a number; choose one with `if`"),
            Self::Integrals(_) => fail!(place, "an integral can only be added to others and scaled"),
            Self::Group(_) => fail!(place, "a group belongs in a measure, as in `ds(wall)`"),
            Self::Model(_) => fail!(place, "a model is used through its methods, as in `.convective(u)`"),
        }
    }

    /// Moves the facts that a declaration gives to this mention of its name.
    fn mentioned(mut self, name: &str, place: Place) -> Self {
        if let Self::Tensor(Tensor { facts, .. }) = &mut self {
            for (word, at) in
                [&mut facts.test, &mut facts.unrestricted, &mut facts.facial].into_iter().flatten()
            {
                if word == name {
                    *at = place;
                }
            }
        }
        self
    }
}

impl Pattern {
    fn names(&self) -> Vec<&Ident> {
        match self {
            Self::Name(name) => vec![name],
            Self::Parts(parts, _) => parts.iter().map(|part| &part.0).collect(),
        }
    }
}
