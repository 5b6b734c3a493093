//! Derivatives of tensors, and their values on the two sides of a face.

use std::collections::HashMap;

use syn::Result;

use super::algebra;
use super::evaluate::Checker;
use super::tensor::{Axis, Facts, Tensor};
use crate::error::{Place, fail};
use crate::graph::{Family, Id, Jet, Leaf, Op};
use crate::syntax::Side;

impl Checker<'_> {
    /// The last index of the result is the direction.
    pub fn gradient(&self, a: &Tensor) -> Result<Tensor> {
        let (graph, leaves) = (self.graph, self.graph.leaves(&a.entries));
        let along = |axis: usize| {
            let mut seeds = HashMap::new();
            for &(id, leaf) in &leaves {
                let tangent = match leaf {
                    Leaf::Position(own) if own == axis => graph.constant(1.0),
                    Leaf::Normal(_) => fail!(a.place, "this uses the normal, which has no gradient"),
                    Leaf::Field(jet)
                        if jet.family == Family::State && self.pointwise.contains(&jet.field) =>
                    {
                        fail!(a.place, "a coefficient that depends on the unknowns has no gradient")
                    }
                    Leaf::Field(jet)
                        if jet.family != Family::Model && self.facet_fields.contains(&jet.field) =>
                    {
                        fail!(a.place, "this uses a field on facets, which has no gradient")
                    }
                    Leaf::Field(jet) => graph.leaf(Leaf::Field(match jet.axes {
                        [None, _] => Jet { axes: [Some(axis), None], ..jet },
                        [Some(first), None] => {
                            Jet { axes: [first.min(axis), first.max(axis)].map(Some), ..jet }
                        }
                        _ => {
                            fail!(a.place, "a discrete field has two derivatives, and this would be a third")
                        }
                    })),
                    Leaf::Argument { .. } => fail!(a.place, "an argument of a clause has no gradient"),
                    _ => continue,
                };
                seeds.insert(id, tangent);
            }
            Ok(graph.derivative(&a.entries, &seeds))
        };
        Ok(a.with_columns(&[Axis::Fixed(self.dim)], &(0..self.dim).map(along).collect::<Result<Vec<_>>>()?))
    }

    /// Sums over the last index.
    pub fn divergence(&self, a: &Tensor) -> Result<Tensor> {
        if a.axes.last() != Some(&Axis::Fixed(self.dim)) {
            fail!(
                a.place,
                "`div` needs a last index of length D = {}, but this is {}",
                self.dim,
                a.described()
            )
        }
        algebra::contract(
            self.graph,
            &self.gradient(a)?,
            &algebra::identity(self.graph, self.dim, a.place),
            2,
            "`div`",
        )
    }

    /// In the plane, the curl of a vector is a scalar, and that of a scalar is (∂₁, −∂₀).
    pub fn curl(&self, a: &Tensor) -> Result<Tensor> {
        let (graph, gradient) = (self.graph, self.gradient(a)?);
        match algebra::alternate(graph, &gradient) {
            Some(curl) => Ok(curl.map(|entry| graph.neg(entry))),
            None if gradient.axes == [Axis::Fixed(2)] => {
                Ok(gradient.with_entries([gradient.entries[1], graph.neg(gradient.entries[0])]))
            }
            None => fail!(a.place, "`curl` is not defined for {} when D = {}", a.described(), self.dim),
        }
    }

    /// ∂a/∂variable with the variable's indices last, or that applied to a direction.
    pub fn differentiate(&self, a: &Tensor, variable: &Tensor, direction: Option<&Tensor>) -> Result<Tensor> {
        let (graph, entries) = (self.graph, &variable.entries);
        let is_own = |index: usize| {
            matches!(graph.op(entries[index]), Op::Leaf(_) | Op::Variable(_))
                && !entries[..index].contains(&entries[index])
        };
        if !(0..entries.len()).all(is_own) {
            fail!(variable.place, "`diff` needs a name here: give this expression one with `let`, and use it")
        }
        Facts::of_arguments("the variable of `diff`", &[variable])?;
        if let Some(direction) = direction {
            let tangents = direction.expect(&variable.axes, "like its variable, the direction")?;
            let seeds = entries.iter().copied().zip(tangents.iter().copied()).collect();
            return Ok(a
                .with_entries(graph.derivative(&a.entries, &seeds))
                .with_facts(Facts::of_factors(a, direction)?));
        }
        if variable.axes.contains(&Axis::State) {
            fail!(variable.place, "a derivative by a generic state needs a direction, as a third argument")
        }
        let by = |&entry: &Id| graph.derivative(&a.entries, &HashMap::from([(entry, graph.constant(1.0))]));
        Ok(a.with_columns(&variable.axes, &entries.iter().map(by).collect::<Vec<_>>()))
    }

    /// The nodes with everything that has no side yet on this one.
    pub fn on_side(&self, entries: &[Id], side: Side) -> Vec<Id> {
        self.graph.substitute(entries, |leaf| Some(self.graph.leaf(leaf.with_side(|own| own.or(Some(side))))))
    }

    pub fn restrict(&self, a: &Tensor, side: Side, place: Place) -> Result<Tensor> {
        let mut restricted = a.with_entries(self.on_side(&a.entries, side));
        if restricted.entries == a.entries {
            if let Some((word, _)) = &a.facts.sided {
                fail!(place, "this has one value on a face already, because of `{word}`")
            }
            if side == Side::Minus
                && a.entries.iter().any(|&id| matches!(self.graph.op(id), Op::Leaf(Leaf::Normal(_))))
            {
                fail!(place, "a face has one normal `n`, from '+' to '-'; write `-n` for the opposite one")
            }
        }
        let mention = Some((if side == Side::Plus { "('+')" } else { "('-')" }.to_string(), place));
        let facts = &mut restricted.facts;
        facts.outside = facts.outside.take().or(mention.clone().filter(|_| side == Side::Minus));
        (facts.unrestricted, facts.sided) = (None, facts.sided.take().or(mention));
        Ok(restricted)
    }

    /// `combine(a⁺, a⁻)` on an interior face, and a on the boundary.
    fn across(&self, a: &Tensor, word: &str, place: Place, combine: impl Fn(Id, Id) -> Id) -> Tensor {
        let (plus, minus) = (self.on_side(&a.entries, Side::Plus), self.on_side(&a.entries, Side::Minus));
        let interior = self.graph.leaf(Leaf::Interior);
        let entries = plus
            .into_iter()
            .zip(minus)
            .map(|(plus, minus)| self.graph.select(interior, combine(plus, minus), plus));
        a.with_entries(entries).with_facts(Facts {
            unrestricted: None,
            sided: Some((word.into(), place)),
            ..a.facts.clone()
        })
    }

    pub fn jump(&self, a: &Tensor, place: Place) -> Result<Tensor> {
        if let (Some((word, _)), true) = (&a.facts.sided, self.on_side(&a.entries, Side::Plus) == a.entries) {
            fail!(a.place, "this has one value on a face already, because of `{word}`, so it cannot jump")
        }
        Ok(self.across(a, "jump", place, |plus, minus| self.graph.sub(plus, minus)))
    }

    /// (w⁺a⁺ + w⁻a⁻)/(w⁺ + w⁻), with equal weights by default.
    pub fn average(&self, a: &Tensor, weight: Option<&Tensor>, place: Place) -> Result<Tensor> {
        let graph = self.graph;
        let Some(weight) = weight else {
            return Ok(self.across(a, "avg", place, |plus, minus| graph.scale(0.5, graph.add(plus, minus))));
        };
        let own = [weight.expect_scalar("a weight")?];
        Facts::of_arguments("a weight", &[weight])?;
        let (inner, outer) = (self.on_side(&own, Side::Plus)[0], self.on_side(&own, Side::Minus)[0]);
        Ok(self.across(&a.clone().with_facts(Facts::of([a, weight])), "avg", place, |plus, minus| {
            graph.div(graph.add(graph.mul(inner, plus), graph.mul(outer, minus)), graph.add(inner, outer))
        }))
    }
}
