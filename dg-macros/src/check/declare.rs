//! Declarations, and the leaves that their names stand for.

use proc_macro2::Ident;
use syn::Result;

use super::evaluate::{Checker, Scope, Value};
use super::shape::{Extent, Member, Shape};
use super::tensor::{Facts, Tensor};
use crate::error::{Place, fail};
use crate::graph::{Family, Jet, Leaf};
use crate::syntax::{Declaration, Expr, Item, ItemKind, Kind, Role, Side, Statement};

pub struct Declared {
    pub name: Ident,
    pub role: Role,
    pub shape: Shape,
    pub on_facets: bool,
    pub is_two_sided: bool,
}

impl Item {
    pub fn declarations(&self) -> impl Iterator<Item = &Declaration> {
        self.statements.iter().filter_map(|statement| match statement {
            Statement::Declare(declaration) => Some(declaration),
            _ => None,
        })
    }
}

impl Checker<'_> {
    pub fn shape(&self, expr: &Expr, scope: &Scope) -> Result<Shape> {
        let spatial = Extent { len: self.dim, vectors: vec![0] };
        let extent = |size: &Expr| match (self.whole(size, scope)?, &*size.kind) {
            (0, _) => fail!(size.place, "this size is 0 when D = {}", self.dim),
            (len, Kind::Name(_)) if len == self.dim => Ok(spatial.clone()),
            (len, _) => Ok(Extent { len, vectors: Vec::new() }),
        };
        Ok(Shape::Known(match &*expr.kind {
            Kind::Name(name) if name == "scalar" => vec![],
            Kind::Name(name) if name == "vector" => vec![spatial],
            Kind::Name(name) if name == "matrix" => vec![spatial; 2],
            Kind::Name(name) if name == "flux" => return Ok(Shape::GenericFlux(self.dim)),
            Kind::Name(name) if name == "group" => return Ok(Shape::Group),
            Kind::Call(name, sizes)
                if name == "vector" && sizes.len() == 1 || name == "matrix" && sizes.len() == 2 =>
            {
                sizes.iter().map(extent).collect::<Result<_>>()?
            }
            Kind::Tuple(parts) if !parts.is_empty() => {
                let mut whole = Extent { len: 0, vectors: Vec::new() };
                for part in parts {
                    match self.shape(part, scope)? {
                        Shape::Known(extents) if extents.len() < 2 => {
                            let start = whole.len;
                            whole.vectors.extend(
                                extents.iter().flat_map(|extent| &extent.vectors).map(|at| start + at),
                            );
                            whole.len += extents.first().map_or(1, |extent| extent.len);
                        }
                        _ => fail!(part.place, "the parts of a state are scalars and vectors"),
                    }
                }
                vec![whole]
            }
            _ => fail!(
                expr.place,
                "expected `scalar`, `vector`, `vector(n)`, `matrix`, `matrix(m, n)` or parts such as `(scalar, vector)`"
            ),
        }))
    }

    /// The shape of each declaration. One that is left out follows the unknown, the state or the model.
    pub fn declare(&self, item: &Item, scope: &Scope) -> Result<Vec<Declared>> {
        let of_role = |role: Role| item.declarations().filter(move |declaration| declaration.role == role);
        let stated = |declaration: &Declaration| {
            declaration.shape.as_ref().map(|shape| self.shape(shape, scope)).transpose()
        };
        let state = of_role(Role::State).next().map(stated).transpose()?.flatten();
        let is_generic = state.is_none() && of_role(Role::Model).any(|model| model.shape.is_none());
        let mut declared: Vec<Declared> = Vec::new();
        for declaration @ Declaration { name, role, .. } in item.declarations() {
            check_role(item, declaration, &declared)?;
            let mut on_facets = declaration.on_facets;
            let shape = match (stated(declaration)?, role) {
                (Some(Shape::Group), role) if *role != Role::Parameter => {
                    fail!(name, "only a `param` can be a `group`")
                }
                (Some(Shape::GenericFlux(_)), _) if !is_generic || !declaration.is_two_sided => {
                    fail!(name, "only a lifting beside a generic `model` has the shape `flux`")
                }
                (Some(shape), _) => Some(shape),
                (None, Role::Test) => {
                    let index = declared.iter().filter(|other| other.role == Role::Test).count();
                    let Some(unknown) = of_role(Role::Unknown).nth(index) else {
                        fail!(
                            name,
                            "`{name}` has no unknown to take its shape from; declare one, or give the shape"
                        )
                    };
                    on_facets |= unknown.on_facets;
                    stated(unknown)?.or(is_generic.then_some(Shape::Generic))
                }
                (None, Role::Parameter) => None,
                (None, Role::Model) => state.clone().or(Some(Shape::Generic)),
                (None, _) => is_generic.then_some(Shape::Generic),
            };
            let Some(shape) = shape else { fail!(name, "`{name}` needs a shape, as in `{name}: scalar`") };
            declared.push(Declared {
                name: name.clone(),
                role: *role,
                shape,
                on_facets,
                is_two_sided: declaration.is_two_sided,
            });
        }
        Ok(declared)
    }

    /// Gives each declared name its value.
    pub fn enter(&mut self, declared: &[Declared], scope: &mut Scope) {
        let (graph, mut parameters) = (self.graph, 0..);
        for (index, Declared { name, role, shape, on_facets, is_two_sided }) in declared.iter().enumerate() {
            let (place, mention) = (Place::from(name), Some((name.to_string(), Place::from(name))));
            let field = |family: Family| {
                let is_single_valued = *on_facets && !is_two_sided;
                let leaf = |(node, component): (usize, Option<usize>)| {
                    graph.leaf(Leaf::Field(Jet {
                        family,
                        field: index,
                        component,
                        column: if component.is_none() { node } else { 0 },
                        side: is_single_valued.then_some(Side::Plus),
                        axes: [None; 2],
                    }))
                };
                let test = mention.clone().filter(|_| family == Family::Test);
                let (unrestricted, facial) =
                    (mention.clone().filter(|_| !is_single_valued), mention.clone().filter(|_| *on_facets));
                let facts = Facts { test, unrestricted, facial, ..Facts::default() };
                Value::Tensor(
                    Tensor::new(shape.axes(), shape.components().enumerate().map(leaf), place)
                        .with_facts(facts),
                )
            };
            self.facet_fields.extend(on_facets.then_some(index));
            let value = match role {
                Role::Unknown | Role::State => field(Family::State),
                Role::Dependent => {
                    self.pointwise.push(index);
                    field(Family::State)
                }
                Role::Test => field(Family::Test),
                Role::Coefficient => field(Family::Coefficient),
                Role::Parameter if *shape == Shape::Group => Value::Group(name.clone()),
                Role::Parameter => {
                    let entries = shape
                        .components()
                        .zip(&mut parameters)
                        .map(|(_, index)| graph.leaf(Leaf::Parameter(index)));
                    Value::Tensor(Tensor::new(shape.axes(), entries, place))
                }
                Role::Model => {
                    self.members.push(Member { name: name.clone(), state: shape.clone() });
                    Value::Model(self.members.len() - 1)
                }
            };
            scope.push((name.to_string(), value));
        }
    }
}

fn check_role(
    item: &Item,
    Declaration { name, role, model_type, .. }: &Declaration,
    earlier: &[Declared],
) -> Result<()> {
    let (kind, has_state) = (item.kind.keyword(), matches!(item.kind, ItemKind::Model | ItemKind::Flux));
    let is_second = earlier.iter().any(|other| other.role == *role);
    match role {
        _ if earlier.iter().any(|other| other.name == *name) => fail!(name, "`{name}` is declared twice"),
        Role::Test if item.kind != ItemKind::Form => fail!(name, "only a `form` has test functions"),
        Role::State if !has_state => {
            fail!(name, "a `{kind}` has unknowns, not a state; write `unknown {name}`")
        }
        Role::Unknown if has_state => {
            fail!(name, "a `{kind}` has a state, not unknowns; write `state {name}`")
        }
        Role::State if is_second => {
            fail!(name, "a `{kind}` has one state; give it parts, as in `(scalar, vector)`")
        }
        Role::Model if item.kind == ItemKind::Flux && (is_second || model_type.is_some()) => {
            fail!(name, "a `flux` serves one model, of any type; write `model {name};` once")
        }
        Role::Dependent if has_state || item.kind == ItemKind::Expression => {
            fail!(name, "only the coefficients of a `form` or a `functional` can depend on the unknowns")
        }
        _ => Ok(()),
    }
}
