//! Measures, and the terms that are integrated over them.

use std::collections::HashMap;

use proc_macro2::Ident;
use syn::Result;

use super::algebra;
use super::evaluate::{Checker, Scope, Value};
use super::tensor::{Mention, Tensor};
use super::term::{Selection, Tag, Term};
use crate::error::{Place, fail};
use crate::graph::{Id, Leaf};
use crate::syntax::{Expr, Kind, Side};

pub const MEASURES: [&str; 5] = ["dx", "dS", "ds", "dF", "dK"];

/// The domains that the library integrates over. `dF` is made of the two kinds of face.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Domain {
    Cells,
    Interior,
    Boundary,
    CellBoundaries,
}

/// The sum of all terms on one domain, with every side decided.
pub struct Integral {
    pub domain: Domain,
    pub selection: Selection,
    pub integrand: Id,
}

impl Checker<'_> {
    pub fn measure(&self, name: &Ident, arguments: &[Expr], scope: &Scope) -> Result<Value> {
        let mut selection = Selection::default();
        for argument in arguments {
            match &*argument.kind {
                Kind::Option(option, value) => match option.to_string().as_str() {
                    "quadrature" => selection.quadrature = Some(self.quadrature(value, scope)?),
                    "plus" if name == "dS" => selection.sides[0].push(self.tag(value, scope)?),
                    "minus" if name == "dS" => selection.sides[1].push(self.tag(value, scope)?),
                    _ => fail!(
                        option,
                        "a measure has the option `quadrature`, and `dS` also has `plus` and `minus`"
                    ),
                },
                _ if name == "dF" || name == "dK" => {
                    fail!(argument.place, "`{name}` covers all faces; name a group in `ds` or `dS`")
                }
                _ => selection.groups.push(self.tag(argument, scope)?),
            }
        }
        Ok(Value::Integrals(vec![Term {
            measure: name.clone(),
            selection,
            integrand: self.number(1.0, name.into()),
        }]))
    }

    fn tag(&self, expr: &Expr, scope: &Scope) -> Result<Tag> {
        match &*expr.kind {
            Kind::Text(name) => return Ok(Tag::Name(name.clone())),
            &Kind::Number(number) if f64::from(number as u32) == number => {
                return Ok(Tag::Number(number as u32));
            }
            _ => {}
        }
        match self.value(expr, scope) {
            Ok(Value::Group(name)) => Ok(Tag::Parameter(name)),
            _ => fail!(expr.place, "expected a name in quotes, a number, or a `param` of the shape `group`"),
        }
    }

    fn quadrature(&self, expr: &Expr, scope: &Scope) -> Result<[i32; 2]> {
        let (graph, degree) = (self.graph, Leaf::OfCell("Degree", None));
        let rule = [self.tensor(expr, scope)?.expect_scalar("the degree of a rule")?];
        let slope = graph.derivative(&rule, &HashMap::from([(graph.leaf(degree), graph.constant(1.0))]))[0];
        let offset = graph.substitute(&rule, |leaf| (leaf == degree).then(|| graph.constant(0.0)))[0];
        let whole = |id: Id| {
            graph
                .value(id)
                .filter(|value| value.fract() == 0.0 && value.abs() < 1e3)
                .map(|value| value as i32)
        };
        match (whole(slope), whole(offset)) {
            (Some(slope), Some(offset)) => Ok([slope, offset]),
            _ => {
                fail!(expr.place, "write the degree of a rule with whole numbers, as `7` or `2 * degree + 3`")
            }
        }
    }

    pub fn combine_integrals(
        &self,
        operator: &str,
        a: Value,
        b: Value,
        places: [Place; 2],
    ) -> Result<Vec<Term>> {
        let graph = self.graph;
        let scaled = |terms: Vec<Term>,
                      factor: Value,
                      place: Place,
                      apply: fn(&_, &_, &_) -> Result<Tensor>| {
            let factor = factor.into_tensor(place)?;
            factor.expect_scalar("an integrand")?;
            let scale = |term: Term| {
                Ok(Term { integrand: Tensor { place, ..apply(graph, &term.integrand, &factor)? }, ..term })
            };
            terms.into_iter().map(scale).collect::<Result<Vec<_>>>()
        };
        match (operator, a, b) {
            ("+", Value::Integrals(a), Value::Integrals(b)) => Ok([a, b].concat()),
            ("-", Value::Integrals(a), Value::Integrals(b)) => {
                let negated =
                    |term: Term| Term { integrand: term.integrand.map(|entry| graph.neg(entry)), ..term };
                Ok(a.into_iter().chain(b.into_iter().map(negated)).collect())
            }
            ("+" | "-", a, _) => {
                fail!(
                    places[usize::from(matches!(a, Value::Integrals(_)))],
                    "this term has no measure, such as `* dx`"
                )
            }
            ("*", Value::Integrals(_), Value::Integrals(_)) => {
                fail!(places[1], "this term has a measure already")
            }
            ("*", Value::Integrals(terms), factor) => scaled(terms, factor, places[1], algebra::multiply),
            ("*", factor, Value::Integrals(terms)) => scaled(terms, factor, places[0], algebra::multiply),
            ("/", Value::Integrals(terms), divisor) => scaled(terms, divisor, places[1], algebra::divide),
            _ => fail!(places[0].to(places[1]), "an integral can only be added to others and scaled"),
        }
    }

    /// Adds a term to the integrals. A functional passes the indicator of the cell as `weight`.
    pub fn integrate(&self, term: &Term, weight: Option<Id>, integrals: &mut Vec<Integral>) -> Result<()> {
        let (graph, measure) = (self.graph, term.measure.to_string());
        check_mentions(&term.integrand, &measure)?;
        let weight = weight.map_or(graph.constant(1.0), |weight| match measure.as_str() {
            "dS" | "dF" => {
                let both = [Side::Plus, Side::Minus].map(|side| self.on_side(&[weight], side)[0]);
                graph.scale(0.5, graph.sum(both))
            }
            _ => weight,
        });
        let integrand = graph.mul(weight, term.integrand.entries[0]);
        let mut add = |domain: Domain, integrand: Id| {
            let integrand = self.decide_sides(&[integrand], domain == Domain::Interior)[0];
            match integrals
                .iter_mut()
                .find(|known| known.domain == domain && known.selection == term.selection)
            {
                Some(known) => known.integrand = graph.add(known.integrand, integrand),
                None => integrals.push(Integral { domain, selection: term.selection.clone(), integrand }),
            }
        };
        match measure.as_str() {
            "dx" => add(Domain::Cells, integrand),
            "dS" | "dF" => add(Domain::Interior, integrand),
            "dK" if term.integrand.facts.sided.is_none() => {
                add(Domain::CellBoundaries, integrand);
                return Ok(());
            }
            // With a jump or an average in it, both cells of a face are needed.
            "dK" => {
                let own = self.on_side(&[integrand], Side::Plus)[0];
                add(Domain::Interior, graph.add(own, self.mirrored(own)));
            }
            _ => {}
        }
        if matches!(measure.as_str(), "ds" | "dF" | "dK") {
            add(Domain::Boundary, integrand);
        }
        Ok(())
    }

    /// The same expression as the other cell of the face sees it.
    fn mirrored(&self, integrand: Id) -> Id {
        let graph = self.graph;
        let opposite = |side| Some(if side == Some(Side::Plus) { Side::Minus } else { Side::Plus });
        graph.substitute(&[integrand], |leaf| match leaf {
            Leaf::Normal(_) => Some(graph.neg(graph.leaf(leaf))),
            _ => Some(graph.leaf(leaf.with_side(opposite))),
        })[0]
    }

    /// With one cell, everything is on '+'. With two, `h` is the smaller and `degree` the larger.
    pub fn decide_sides(&self, entries: &[Id], two_cells: bool) -> Vec<Id> {
        let graph = self.graph;
        graph.substitute(entries, |leaf| {
            let on = |side: Side| graph.leaf(leaf.with_side(|_| Some(side)));
            match leaf {
                Leaf::Interior => Some(graph.constant(f64::from(two_cells))),
                _ if !two_cells => Some(on(Side::Plus)),
                Leaf::OfCell(name, None) => Some(graph.apply(
                    if matches!(name, "Size" | "FaceDistance") { "min" } else { "max" },
                    &[on(Side::Plus), on(Side::Minus)],
                )),
                _ => None,
            }
        })
    }
}

/// Refuses what has no meaning under this measure.
fn check_mentions(integrand: &Tensor, measure: &str) -> Result<()> {
    let facts = &integrand.facts;
    if measure == "dx" {
        refuse(&facts.sided, "needs a face, but this is a cell integral")?;
        refuse(&facts.facial, "needs a face, but this is a cell integral")?;
    }
    if measure == "ds" {
        refuse(&facts.sided, "needs two cells, but a boundary face has one; `dF` covers both kinds of face")?;
    }
    if measure == "dF" || measure == "dK" {
        refuse(&facts.outside, "does not exist on the boundary, which this measure includes")?;
    }
    if measure == "dS" || measure == "dF" {
        refuse(&facts.unrestricted, TWO_VALUES)?;
    }
    Ok(())
}

pub const TWO_VALUES: &str =
    "has two values on an interior face; choose with `('+')`, `('-')`, `jump` or `avg`";

pub fn refuse(mention: &Mention, reason: &str) -> Result<()> {
    match mention {
        Some((word, place)) => fail!(*place, "`{word}` {reason}"),
        None => Ok(()),
    }
}
