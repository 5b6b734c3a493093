//! From an item as written to the nodes of its kernels, for one dimension.

mod algebra;
mod calculus;
mod declare;
mod evaluate;
mod functions;
mod measure;
mod model;
mod shape;
mod tensor;
mod term;

use syn::Result;

use crate::error::{Place, fail};
use crate::graph::{Family, Graph, Id, Jet, Leaf, Op};
use crate::syntax::{Clause, Item, ItemKind, Role, Side, Source, Statement};
pub use declare::Declared;
use evaluate::{Checker, Scope, Value};
pub use measure::Domain;
pub use shape::{Extent, Shape};
pub use tensor::Axis;
use tensor::Tensor;
pub use term::{Selection, Tag};

/// The field of the result of a functional or an expression, which no declaration has.
pub const RESULT: usize = usize::MAX;

/// What a kernel writes: the factor of each part of each test function.
pub type Outputs = Vec<(Jet, Id)>;

pub enum Body {
    Integrals(Vec<(Domain, Selection, Outputs)>),
    /// The kernel of the value, and that of the gradient if there is one.
    Expression(Shape, Vec<Outputs>),
    /// The arrays of each method that the model has, or `None` if the generic model's serves as it is.
    Methods(Vec<(usize, Option<Vec<Id>>)>),
}

/// The shapes of the parameters and of the result of a Rust function.
pub type Signature = (Vec<Vec<Axis>>, Vec<Axis>);

/// An item in one dimension.
pub struct Checked {
    pub dim: usize,
    pub graph: Graph,
    pub declared: Vec<Declared>,
    /// For each Rust function whose shapes are valid.
    pub externs: Vec<Option<Signature>>,
    pub body: Body,
    /// The form that defines the liftings.
    pub defining: Option<Box<Checked>>,
}

fn start<'a>(source: &'a Source, graph: &'a Graph, item: &Item, dim: usize) -> (Checker<'a>, Scope) {
    let checker = Checker {
        source,
        graph,
        dim,
        members: Vec::new(),
        pointwise: Vec::new(),
        facet_fields: Vec::new(),
        depth: 0.into(),
    };
    let dimension = Value::Tensor(checker.number(dim as f64, (&item.dimension).into()));
    (checker, vec![(item.dimension.to_string(), dimension)])
}

/// The shape of a declaration alone, which a stub needs even if the rest is wrong.
pub fn shape(source: &Source, item: &Item, shape: &crate::syntax::Expr, dim: usize) -> Option<Shape> {
    let graph = Graph::default();
    let (checker, scope) = start(source, &graph, item, dim);
    checker.shape(shape, &scope).ok()
}

pub fn check(source: &Source, item: &Item, dim: usize) -> Result<Checked> {
    let graph = Graph::default();
    let (mut checker, mut scope) = start(source, &graph, item, dim);
    let declared = checker.declare(item, &scope)?;
    checker.enter(&declared, &mut scope);
    let mut clauses = Vec::new();
    for statement in &item.statements {
        match statement {
            Statement::Let(binding) if item.is_defining => drop(checker.bind(binding, &mut scope)),
            Statement::Let(binding) => checker.bind(binding, &mut scope)?,
            Statement::Clause(clause) => clauses.push((clause, scope.clone())),
            Statement::Extends(name) if item.kind != ItemKind::Model => {
                fail!(name, "only a `model` extends another")
            }
            Statement::Extends(_) | Statement::Declare(_) | Statement::Lifting { .. } => {}
        }
    }
    let body = match item.kind {
        ItemKind::Form => checker.integrals(item, &declared, &clauses, "residual")?,
        ItemKind::Functional => checker.integrals(item, &declared, &clauses, "value")?,
        ItemKind::Expression => checker.expression(item, &clauses)?,
        ItemKind::Model | ItemKind::Flux => checker.model(item, &declared, &clauses, &scope)?,
    };
    let externs = (0..source.externs.len()).map(|index| checker.extern_shapes(index).ok()).collect();
    let defining =
        item.defining.as_ref().map(|defining| check(source, defining, dim).map(Box::new)).transpose()?;
    Ok(Checked { dim, graph, declared, externs, body, defining })
}

type Clauses<'a> = [(&'a Clause, Scope)];

/// Checks that there are clauses, all with this keyword.
fn expect_keyword(item: &Item, clauses: &Clauses, keyword: &str) -> Result<()> {
    let kind = item.kind.keyword();
    match clauses.iter().find(|(clause, _)| clause.keyword != keyword) {
        Some((clause, _)) => {
            fail!(&clause.keyword, "`{kind}` items state a `{keyword}`, not a `{}`", clause.keyword)
        }
        None if clauses.is_empty() => fail!(&item.name, "this {kind} has no `{keyword}`"),
        None => Ok(()),
    }
}

fn result_jet(component: Option<usize>, side: Option<Side>, axis: Option<usize>) -> Jet {
    Jet { family: Family::Test, field: RESULT, component, column: 0, side, axes: [axis, None] }
}

impl Checker<'_> {
    /// The nodes without the marks that `diff` needed.
    fn finished(&self, entries: &[Id]) -> Vec<Id> {
        self.graph.rewrite(entries, |op, arguments| matches!(op, Op::Variable(_)).then(|| arguments[0]))
    }

    /// A functional is a form whose test function is the indicator of a cell.
    fn integrals(
        &self,
        item: &Item,
        declared: &[Declared],
        clauses: &Clauses,
        keyword: &str,
    ) -> Result<Body> {
        expect_keyword(item, clauses, keyword)?;
        let is_form = item.kind == ItemKind::Form;
        if is_form && !declared.iter().any(|declared| declared.role == Role::Test) {
            fail!(&item.name, "this form has no test function; declare one, as in `test v;`")
        }
        let indicator = (!is_form).then(|| self.graph.leaf(Leaf::Field(result_jet(Some(0), None, None))));
        let mut integrals = Vec::new();
        for (clause, scope) in clauses {
            let Value::Integrals(terms) = self.value(&clause.value, scope)? else {
                fail!(clause.value.place, "this has no measure, such as `* dx`")
            };
            for term in terms {
                if is_form && term.integrand.facts.test.is_none() && !term.integrand.is_zero(self.graph) {
                    fail!(term.integrand.place, "this term has no test function")
                }
                self.integrate(&term, indicator, &mut integrals)?;
            }
        }
        let transposed = integrals.into_iter().map(|integral| {
            Ok((
                integral.domain,
                integral.selection,
                self.transpose(integral.integrand, (&item.name).into())?,
            ))
        });
        Ok(Body::Integrals(transposed.collect::<Result<_>>()?))
    }

    /// Writes an integrand as f₀·v + f₁:∇v + …, and returns the factors.
    fn transpose(&self, integrand: Id, place: Place) -> Result<Outputs> {
        let (graph, integrand) = (self.graph, self.finished(&[integrand])[0]);
        let test = |leaf: Leaf| {
            if let Leaf::Field(jet @ Jet { family: Family::Test, .. }) = leaf { Some(jet) } else { None }
        };
        let mut outputs = Outputs::new();
        for (id, jet) in
            graph.leaves(&[integrand]).into_iter().filter_map(|(id, leaf)| Some((id, test(leaf)?)))
        {
            let Some(factor) = graph.factor(integrand, id) else {
                fail!(
                    place,
                    "a generic test function can stand in one product over the state, and in no call"
                )
            };
            outputs
                .push((jet, graph.substitute(&[factor], |leaf| test(leaf).map(|_| graph.constant(0.0)))[0]));
        }
        outputs.retain(|&(_, factor)| !graph.is_zero(factor));
        Ok(outputs)
    }

    /// The one `value` of an expression or a flux.
    fn only_value(&self, item: &Item, clauses: &Clauses) -> Result<Tensor> {
        expect_keyword(item, clauses, "value")?;
        if let Some((second, _)) = clauses.get(1) {
            fail!(&second.keyword, "`value` is stated twice")
        }
        self.tensor(&clauses[0].0.value, &clauses[0].1)
    }

    fn expression(&self, item: &Item, clauses: &Clauses) -> Result<Body> {
        let value = self.only_value(item, clauses)?;
        measure::refuse(&value.facts.sided, "needs two cells, but an expression is taken in one")?;
        let extent = |axis: &Axis| Extent {
            len: axis.len(),
            vectors: Vec::from_iter((axis.len() == self.dim).then_some(0)),
        };
        let shape = match value.axes[..] {
            [Axis::State] => Shape::Generic,
            _ if !value.axes.contains(&Axis::State) => Shape::Known(value.axes.iter().map(extent).collect()),
            _ => fail!(value.place, "an expression cannot be {}", value.described()),
        };
        let outputs = |tensor: Tensor, axes: Vec<Option<usize>>| {
            let jets = shape.components().flat_map(|component| {
                axes.iter().map(move |&axis| result_jet(component, Some(Side::Plus), axis))
            });
            jets.zip(self.finished(&self.decide_sides(&tensor.entries, false))).collect()
        };
        let gradient =
            self.gradient(&value).map(|gradient| outputs(gradient, (0..self.dim).map(Some).collect()));
        let kernels = std::iter::once(outputs(value, vec![None])).chain(gradient).collect();
        Ok(Body::Expression(shape, kernels))
    }
}
