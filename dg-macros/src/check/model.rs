//! The methods of a model: those that it states, derives and inherits.

use proc_macro2::Ident;
use syn::Result;

use super::declare::Declared;
use super::evaluate::{Checker, Scope, Value};
use super::measure::{TWO_VALUES, refuse};
use super::shape::Shape;
use super::tensor::{Axis, Facts, Tensor};
use super::{Body, Clauses, algebra};
use crate::error::{Place, fail};
use crate::graph::{Callee, Family, Id, Jet, Leaf};
use crate::methods::{self, METHODS, Method, Reads, Slot};
use crate::syntax::{Clause, Item, ItemKind, Role, Side, Statement};

struct Model<'a> {
    checker: &'a Checker<'a>,
    shape: &'a Shape,
    state: Tensor,
    clauses: &'a Clauses<'a>,
    base: Option<usize>,
}

/// Clauses that state a method in other words.
const SHORTHANDS: [(&str, &str); 2] = [("speed", "speeds"), ("characteristics", "dissipation")];

fn method_of(clause: &Clause) -> Option<usize> {
    let shorthand = SHORTHANDS.iter().find(|(word, _)| clause.keyword == word);
    methods::find(&shorthand.map_or(clause.keyword.to_string(), |(_, method)| method.to_string()))
}

impl Checker<'_> {
    pub fn model(
        &self,
        item: &Item,
        declared: &[Declared],
        clauses: &Clauses,
        scope: &Scope,
    ) -> Result<Body> {
        let kind = item.kind.keyword();
        let Some(Declared { name, shape, .. }) =
            declared.iter().find(|declared| declared.role == Role::State)
        else {
            fail!(&item.name, "this {kind} has no state; declare one, as in `state u: scalar;`")
        };
        let declaration =
            |name: &Ident| scope.iter().find(|binding| *name == binding.0).map(|binding| binding.1.clone());
        let Some(Value::Tensor(state)) = declaration(name) else {
            fail!(name, "`{name}` names the dimension")
        };
        let mut model = Model { checker: self, shape, state, clauses, base: None };
        let mut flux = None;
        if item.kind == ItemKind::Flux {
            if self.members.is_empty() {
                fail!(&item.name, "this flux has no model; declare one, as in `model law;`")
            }
            (flux, model.base, model.clauses) = (Some(self.only_value(item, clauses)?), Some(0), &[]);
        }
        for statement in &item.statements {
            let Statement::Extends(name) = statement else { continue };
            match declaration(name) {
                Some(Value::Model(base)) if model.base.is_none() && self.members[base].state == *shape => {
                    model.base = Some(base)
                }
                _ => fail!(
                    name,
                    "a model extends one of the models that it declares, which has the same state"
                ),
            }
        }
        for (index, (clause, _)) in model.clauses.iter().enumerate() {
            let Some(method) = method_of(clause) else {
                fail!(&clause.keyword, "a model has no `{}`", clause.keyword)
            };
            if model.clauses[..index].iter().any(|(earlier, _)| method_of(earlier) == Some(method)) {
                fail!(&clause.keyword, "`{}` is stated twice", METHODS[method].name)
            }
        }
        let mut bodies = Vec::new();
        for (index, method) in METHODS.iter().enumerate() {
            let value = match flux.take_if(|_| method.name == "flux") {
                None if model.forwards(method) => {
                    bodies.push((index, None));
                    continue;
                }
                None => model.method(method)?,
                flux => flux,
            };
            if let Some(value) = value {
                bodies.push((index, Some(model.lower(method, &value)?)));
            }
        }
        Ok(Body::Methods(bodies))
    }
}

impl Model<'_> {
    fn clause(&self, name: &str) -> Option<&(&Clause, Scope)> {
        self.clauses.iter().find(|(clause, _)| method_of(clause) == methods::find(name))
    }

    /// Whether the method is inherited from the generic model, whose arrays are those of this one.
    fn forwards(&self, method: &Method) -> bool {
        let generic = self.checker.members.iter().position(|member| member.state == Shape::Generic);
        let is_stated =
            [method.name].into_iter().chain(method.follows).any(|name| self.clause(name).is_some());
        generic.is_some() && self.base == generic && !is_stated
    }

    /// The arguments of a method as its clause sees them.
    fn arguments(&self, method: &Method) -> Result<Vec<Tensor>> {
        let (checker, u) = (self.checker, &self.state);
        let mut arguments = match method.reads {
            Reads::Value => vec![u.clone()],
            Reads::Gradient => vec![u.clone(), checker.gradient(u)?],
            Reads::BothSides => {
                vec![checker.restrict(u, Side::Plus, u.place)?, checker.restrict(u, Side::Minus, u.place)?]
            }
        };
        arguments.extend(self.passed(method).drain(arguments.len()..));
        Ok(arguments)
    }

    /// The arguments of a method as they are passed.
    fn passed(&self, method: &Method) -> Vec<Tensor> {
        let (checker, mut first) = (self.checker, 0);
        let argument = |slot: Slot| {
            let leaf =
                |array, component| checker.graph.leaf(Leaf::Argument { array: first + array, component });
            let tensor = self.shape.unpack(slot, checker.dim, self.state.place, leaf);
            first += slot.arrays(checker.dim);
            tensor
        };
        method.arguments().into_iter().map(argument).collect()
    }

    fn stated(&self, name: &str, extra: &[Tensor]) -> Result<Option<Tensor>> {
        let Some((clause, scope)) = self.clause(name) else { return Ok(None) };
        let mut scope = scope.clone();
        for (parameter, argument) in clause.parameters.iter().zip(extra) {
            self.checker.define(parameter, Value::Tensor(argument.clone()), &mut scope);
        }
        let (graph, value) = (self.checker.graph, self.checker.tensor(&clause.value, &scope)?);
        Ok(Some(match clause.keyword.to_string().as_str() {
            "speed" => {
                let speed = value.expect_scalar("`speed`")?;
                value.with(vec![Axis::Fixed(2)], [graph.neg(speed), speed])
            }
            "characteristics" => self.dissipation(&value, extra[1].entries[0])?,
            _ => value,
        }))
    }

    /// `None` if the model lacks the method, and nothing can stand in for it.
    fn method(&self, method: &Method) -> Result<Option<Tensor>> {
        let (checker, u, arguments) = (self.checker, &self.state, self.arguments(method)?);
        let extra = &arguments[arguments.len() - method.extra.len()..];
        if let Some(value) = self.stated(method.name, extra)? {
            return Ok(Some(value));
        }
        let followed = method.follows.map(|name| self.stated(name, &[])).transpose()?.flatten();
        let constant = |value: f64| {
            self.shape.unpack(method.result, checker.dim, u.place, |_, _| checker.graph.constant(value))
        };
        Ok(match (method.name, followed, self.base) {
            ("homogeneity", Some(viscous), _) => {
                Some(checker.differentiate(&viscous, &arguments[1], Some(&extra[0]))?)
            }
            ("speeds", Some(convective), _) => self.spectrum(&convective)?,
            ("velocity", Some(_), _) => {
                let speeds =
                    METHODS.iter().filter(|method| method.name == "speeds").map(|method| self.method(method));
                let middle = |speeds: Tensor| {
                    speeds.with(
                        Vec::new(),
                        [checker.graph.scale(0.5, checker.graph.sum(speeds.entries.clone()))],
                    )
                };
                speeds.collect::<Result<Vec<_>>>()?.pop().flatten().map(middle)
            }
            (_, Some(_), _) => None,
            (name, None, Some(base)) => {
                let name = Ident::new(name, proc_macro2::Span::call_site());
                Some(checker.call_method(base, &name, &arguments, u.place)?)
            }
            ("bounds", ..) => {
                Some(constant(0.0).with_entries(
                    [f64::NEG_INFINITY, f64::INFINITY].map(|bound| checker.graph.constant(bound)),
                ))
            }
            ("discontinuity", ..) if *self.shape == Shape::Generic => None,
            ("discontinuity", ..) => Some(
                constant(0.0)
                    .with_entries([checker.graph.sub(arguments[0].entries[0], arguments[1].entries[0])]),
            ),
            ("conserved" | "variables" | "primitive", ..) => Some(u.clone()),
            ("admissible", ..) => Some(constant(1.0)),
            ("energy" | "mean" | "dissipation" | "flux", ..) => None,
            _ => Some(constant(0.0)),
        })
    }

    /// The least and the greatest eigenvalue of ∂(F·n)/∂U, where U is the conserved state.
    fn spectrum(&self, convective: &Tensor) -> Result<Option<Tensor>> {
        let (checker, graph, u, size) =
            (self.checker, self.checker.graph, &self.state, self.shape.node_count());
        if *self.shape == Shape::Generic {
            return Ok(None);
        }
        let normal = u.with(
            vec![Axis::Fixed(checker.dim)],
            (0..checker.dim).map(|axis| graph.leaf(Leaf::Normal(axis))),
        );
        let jacobian = |of: &Tensor| {
            Ok(u.with(vec![Axis::Fixed(size); 2], checker.differentiate(of, u, None)?.entries))
                as Result<Tensor>
        };
        let mut matrix = jacobian(&algebra::contract(graph, convective, &normal, 1, "`convective`")?)?;
        if let Some(conserved) = self.stated("conserved", &[])? {
            conserved.expect(&u.axes, "`conserved`")?;
            matrix = algebra::multiply(graph, &matrix, &algebra::inverse(graph, &jacobian(&conserved)?)?)?;
        }
        let extreme = |index: usize| checker.output(Callee::Spectrum(size), &matrix.entries, index, false);
        Ok(Some(u.with(vec![Axis::Fixed(2)], [extreme(0), extreme(1)])))
    }

    /// Σ |λ| z over rows `[λ, ..z]`, with Harten's parabola for |λ| < δ.
    fn dissipation(&self, waves: &Tensor, delta: Id) -> Result<Tensor> {
        let (graph, size) = (self.checker.graph, self.shape.node_count());
        if *self.shape == Shape::Generic || waves.axes.get(1..) != Some(&[Axis::Fixed(size + 1)]) {
            fail!(
                waves.place,
                "each row holds a speed and the {size} components of its wave, but this is {}",
                waves.described()
            )
        }
        let modulus = |speed: Id| {
            let parabola = graph.scale(0.5, graph.add(graph.div(graph.mul(speed, speed), delta), delta));
            let modulus = graph.apply("abs", &[speed]);
            graph.select(graph.compare("less", modulus, delta), parabola, modulus)
        };
        let sum = |column: usize| {
            graph.sum(waves.entries.chunks(size + 1).map(|row| graph.mul(modulus(row[0]), row[column])))
        };
        Ok(waves.with(self.shape.axes(), (1..=size).map(sum)))
    }

    /// The arrays of the result, in terms of the arguments as they are passed.
    fn lower(&self, method: &Method, value: &Tensor) -> Result<Vec<Id>> {
        let (checker, name, two_sides) = (self.checker, method.name, method.reads == Reads::BothSides);
        check_mentions(method, &value.facts)?;
        let arrays = self.shape.pack(method.result, checker.dim, value, &format!("`{name}`"))?;
        let decided = |tensors: Vec<Tensor>| {
            checker.decide_sides(
                &tensors.into_iter().flat_map(|tensor| tensor.entries).collect::<Vec<_>>(),
                two_sides,
            )
        };
        let (seen, passed) = (decided(self.arguments(method)?), decided(self.passed(method)));
        let arrays =
            checker.graph.substitute(&checker.finished(&checker.decide_sides(&arrays, two_sides)), |leaf| {
                seen.iter().position(|&id| id == checker.graph.leaf(leaf)).map(|index| passed[index])
            });
        for (_, leaf) in checker.graph.leaves(&arrays) {
            check_leaf(leaf, method, value.place)?;
        }
        Ok(arrays)
    }
}

fn check_mentions(method: &Method, facts: &Facts) -> Result<()> {
    let name = method.name;
    if method.reads == Reads::BothSides {
        refuse(&facts.unrestricted, TWO_VALUES)?;
    } else {
        refuse(&facts.sided, &format!("needs two cells, but `{name}` is taken in one"))?;
    }
    if !method.has_normal {
        refuse(&facts.facial, &format!("needs a face, but `{name}` is taken at any point"))?;
    }
    Ok(())
}

fn check_leaf(leaf: Leaf, method: &Method, place: Place) -> Result<()> {
    let name = method.name;
    match leaf {
        Leaf::Field(Jet { family: Family::State, .. }) if method.reads == Reads::Gradient => {
            fail!(place, "`{name}` cannot depend on second derivatives of the state")
        }
        Leaf::Field(Jet { family: Family::State, .. }) => {
            fail!(place, "`{name}` cannot depend on the gradient of the state")
        }
        Leaf::OfCell(..) | Leaf::FaceMeasure => {
            fail!(place, "a model knows no mesh, so `{name}` cannot use its sizes or degrees")
        }
        _ => Ok(()),
    }
}
