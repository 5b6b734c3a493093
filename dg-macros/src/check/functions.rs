//! Calls: the functions of the language, the user's, and the methods of models.

use proc_macro2::Ident;
use syn::Result;

use super::algebra::{self, contract};
use super::evaluate::{Checker, Scope, Value};
use super::measure::MEASURES;
use super::tensor::{Axis, Facts, Tensor, entry_count};
use crate::error::{Place, fail, suggestion};
use crate::graph::{Callee, FUNCTIONS, Family, Id, Jet, Leaf, Op};
use crate::methods::{self, METHODS, Reads};
use crate::syntax::{Expr, Side};

/// The functions of tensors, with the least and the most arguments that each takes.
const TENSOR_FUNCTIONS: [(&str, usize, usize); 24] = [
    ("dot", 2, 2),
    ("inner", 2, 2),
    ("outer", 2, 2),
    ("cross", 2, 2),
    ("hadamard", 2, 2),
    ("norm", 1, 1),
    ("transpose", 1, 1),
    ("trace", 1, 1),
    ("det", 1, 1),
    ("inverse", 1, 1),
    ("sym", 1, 1),
    ("skew", 1, 1),
    ("dev", 1, 1),
    ("sum", 1, 1),
    ("product", 1, 1),
    ("min", 1, usize::MAX),
    ("max", 1, usize::MAX),
    ("log", 1, 1),
    ("grad", 1, 1),
    ("div", 1, 1),
    ("curl", 1, 1),
    ("diff", 2, 3),
    ("jump", 1, 1),
    ("avg", 1, 2),
];

fn expect_count(name: &Ident, found: usize, least: usize, most: usize) -> Result<()> {
    let wanted = match most {
        _ if (least..=most).contains(&found) => return Ok(()),
        _ if least == most => format!("{least}"),
        usize::MAX => format!("at least {least}"),
        _ => format!("{least} or {most}"),
    };
    fail!(
        name,
        "`{name}` takes {wanted} argument{}, not {found}",
        if wanted.ends_with('1') { "" } else { "s" }
    )
}

impl Checker<'_> {
    pub fn call(&self, name: &Ident, arguments: &[Expr], scope: &Scope, place: Place) -> Result<Value> {
        let (text, count) = (name.to_string(), arguments.len());
        if let Some(function) = self.source.functions.iter().find(|function| function.name == *name) {
            expect_count(name, count, function.parameters.len(), function.parameters.len())?;
            let mut inside = Scope::new();
            for (parameter, argument) in function.parameters.iter().zip(arguments) {
                self.define(parameter, self.value(argument, scope)?, &mut inside);
            }
            return self.nested(name, || self.value(&function.body, &inside));
        }
        if MEASURES.contains(&text.as_str()) {
            return self.measure(name, arguments, scope);
        }
        let elementary = FUNCTIONS.iter().map(|&(name, count, _)| (name, count, count));
        let built_in: Vec<_> = TENSOR_FUNCTIONS.into_iter().chain(elementary).collect();
        let tensor = if let Some(index) =
            self.source.externs.iter().position(|function| function.name == *name)
        {
            self.call_extern(index, name, &self.tensors(arguments, scope)?, place)?
        } else if let Some(&(function, least, most)) = built_in.iter().find(|function| function.0 == text) {
            expect_count(name, count, least, most)?;
            self.built_in(function, &self.tensors(arguments, scope)?, name.into())?
        } else if scope.iter().any(|binding| binding.0 == text) || text == "n" {
            fail!(place, "`{name}` is not a function; a product needs `*`, and a side is '+' or '-'")
        } else {
            let own: Vec<String> =
                self.source.functions.iter().map(|function| function.name.to_string()).collect();
            let known = built_in.iter().map(|function| function.0).chain(own.iter().map(String::as_str));
            fail!(name, "there is no function `{name}`{}", suggestion(&text, known))
        };
        Ok(Value::Tensor(tensor))
    }

    /// A function from scalars to a scalar.
    pub fn elementary(&self, function: &'static str, words: &str, arguments: &[Tensor]) -> Result<Tensor> {
        let purpose = format!("an argument of {words}");
        let entries =
            arguments.iter().map(|argument| argument.expect_scalar(&purpose)).collect::<Result<Vec<_>>>()?;
        let facts = Facts::of_arguments(words, &arguments.iter().collect::<Vec<_>>())?;
        Ok(arguments[0].with_entries([self.graph.apply(function, &entries)]).with_facts(facts))
    }

    fn built_in(&self, name: &'static str, arguments: &[Tensor], place: Place) -> Result<Tensor> {
        let (graph, words) = (self.graph, format!("`{name}`"));
        let (a, b) = (&arguments[0], &arguments[arguments.len() - 1]);
        let halved = |tensor: Tensor| tensor.map(|entry| graph.scale(0.5, entry));
        let transposed = || a.expect_square(name).and_then(|_| algebra::transpose(a));
        match name {
            "dot" => contract(graph, a, b, a.axes.len().max(b.axes.len()).min(1), &words),
            "inner" => contract(graph, a, b, a.axes.len().max(b.axes.len()), &words),
            "outer" => contract(graph, a, b, 0, &words),
            "cross" => match algebra::alternate(graph, &contract(graph, a, b, 0, &words)?) {
                Some(product) if a.axes == b.axes => Ok(product),
                _ => fail!(a.place.to(b.place), "`cross` needs two vectors of length 2 or 3"),
            },
            "hadamard" => algebra::zip(a, b, "multiply", Facts::of_factors(a, b)?, |a, b| graph.mul(a, b)),
            "norm" => {
                Facts::of_arguments(&words, &[a])?;
                self.elementary("sqrt", &words, &[contract(graph, a, a, a.axes.len(), &words)?])
            }
            "transpose" => algebra::transpose(a),
            "trace" => algebra::trace(graph, a, name),
            "det" => algebra::determinant(graph, a, name),
            "inverse" => algebra::inverse(graph, a),
            "sym" => algebra::add(graph, a, &transposed()?).map(halved),
            "skew" => algebra::subtract(graph, a, &transposed()?).map(halved),
            "dev" => {
                let (trace, size) = (algebra::trace(graph, a, name)?, a.axes[0].len());
                let mean = trace.map(|trace| graph.scale(1.0 / size as f64, trace));
                algebra::subtract(
                    graph,
                    a,
                    &algebra::multiply(graph, &mean, &algebra::identity(graph, size, place))?,
                )
            }
            "sum" | "product" => {
                let (combine, empty) = if name == "sum" {
                    (algebra::add as fn(&_, &_, &_) -> _, 0.0)
                } else {
                    (algebra::multiply as _, 1.0)
                };
                let mut rows = a.rows(&words)?.into_iter();
                let first = rows.next().unwrap_or_else(|| self.number(empty, place));
                rows.try_fold(first, |all, row| combine(graph, &all, &row))
            }
            "min" | "max" => {
                let all = if let [vector] = arguments { vector.rows(&words)? } else { arguments.to_vec() };
                let Some(first) = all.first() else { fail!(a.place, "`{name}` of nothing has no value") };
                all.iter().try_fold(first.clone(), |best, next| {
                    self.elementary(name, &words, &[best, next.clone()])
                })
            }
            "log" => self.elementary("ln", &words, arguments),
            "grad" => self.gradient(a),
            "div" => self.divergence(a),
            "curl" => self.curl(a),
            "diff" => self.differentiate(a, &arguments[1], arguments.get(2)),
            "jump" => self.jump(a, place),
            "avg" => self.average(a, arguments.get(1), place),
            _ => self.elementary(name, &words, arguments),
        }
    }

    /// Result `index` of a call of Rust code.
    pub fn output(&self, callee: Callee, arguments: &[Id], index: usize, wide: bool) -> Id {
        self.graph
            .node(Op::Output { index, wide }, &[self.graph.node(Op::Call { callee, depth: 0 }, arguments)])
    }

    fn call_extern(&self, index: usize, name: &Ident, arguments: &[Tensor], place: Place) -> Result<Tensor> {
        let (parameters, result) = self.extern_shapes(index)?;
        expect_count(name, arguments.len(), parameters.len(), parameters.len())?;
        let mut entries = Vec::new();
        for (argument, axes) in arguments.iter().zip(&parameters) {
            entries.extend(argument.expect(axes, format!("this argument of `{name}`"))?);
        }
        let facts = Facts::of_arguments(&format!("`{name}`"), &arguments.iter().collect::<Vec<_>>())?;
        let outputs =
            (0..entry_count(&result)).map(|entry| self.output(Callee::Extern(index), &entries, entry, false));
        Ok(Tensor::new(result, outputs, place).with_facts(facts))
    }

    /// The shapes of the parameters and the result of a Rust function.
    pub fn extern_shapes(&self, index: usize) -> Result<(Vec<Vec<Axis>>, Vec<Axis>)> {
        let function = &self.source.externs[index];
        let axes = |shape: &Expr| Ok(self.shape(shape, &Scope::new())?.axes());
        Ok((function.parameters.iter().map(axes).collect::<Result<_>>()?, axes(&function.result)?))
    }

    pub fn call_method(
        &self,
        model: usize,
        name: &Ident,
        arguments: &[Tensor],
        place: Place,
    ) -> Result<Tensor> {
        let Some(index) = methods::find(&name.to_string()) else {
            fail!(
                name,
                "a model has no method `{name}`{}",
                suggestion(&name.to_string(), METHODS.iter().map(|m| m.name))
            )
        };
        let (graph, method, member) = (self.graph, &METHODS[index], &self.members[model]);
        let slots = method.arguments();
        expect_count(name, arguments.len(), slots.len(), slots.len())?;

        let mut facts = Facts::of_arguments(&format!("`{name}`"), &arguments.iter().collect::<Vec<_>>())?;
        let sides = if method.reads == Reads::BothSides {
            [Some(Side::Plus), Some(Side::Minus)]
        } else {
            facts.unrestricted.get_or_insert((format!("{}.{name}(…)", member.name), place));
            [None; 2]
        };
        if method.has_normal {
            facts.facial.get_or_insert((name.to_string(), name.into()));
        }
        let normal =
            |axis| if method.has_normal { graph.leaf(Leaf::Normal(axis)) } else { graph.constant(0.0) };
        let coefficients = |side| {
            Leaf::Field(Jet {
                family: Family::Model,
                field: model,
                component: None,
                column: 0,
                side,
                axes: [None; 2],
            })
        };
        let mut entries: Vec<Id> = (0..self.dim).map(|axis| graph.leaf(Leaf::Position(axis))).collect();
        entries.push(graph.leaf(Leaf::Time));
        entries.extend((0..self.dim).map(normal).chain(sides.map(|side| graph.leaf(coefficients(side)))));
        for (argument, slot) in arguments.iter().zip(slots) {
            entries.extend(member.state.pack(
                slot,
                self.dim,
                argument,
                &format!("this argument of `{name}`"),
            )?);
        }
        let callee = Callee::Method { model, method: index };
        let result = member.state.unpack(method.result, self.dim, place, |array, component| {
            let index = array * member.state.node_count() + component.unwrap_or(0);
            self.output(callee, &entries, index, component.is_none())
        });
        Ok(result.with_facts(facts))
    }
}
