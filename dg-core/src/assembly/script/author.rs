//! Writes the script of one integral.

use std::collections::{BTreeMap, BTreeSet};

use super::fields::Fields;
use super::jacobian::Entries;
use super::{Pass, Script};
use crate::assembly::builder::Builder;
use crate::assembly::feed::{Feed, demand, sizes};
use crate::assembly::source::Inputs;
use crate::assembly::stash::Role;
use crate::assembly::step::{Places, Step, merged};
use crate::form::{Analysis, Input, Integral, Row};
use crate::space::Layout;
use crate::{Error, Result};

/// One integral on one class of batches.
pub(in crate::assembly) struct Author<'a> {
    pub(super) builder: Builder<'a>,
    inputs: &'a Inputs,
    places: Places,
    pub(super) trial: Fields<'a>,
    pub(super) tangents: Fields<'a>,
    pub(super) test: Fields<'a>,
    is_scaled: bool,
}

impl<'a> Author<'a> {
    pub fn new(mut builder: Builder<'a>, inputs: &'a Inputs, trial: &'a Layout, test: &'a Layout) -> Self {
        let places = builder.places(inputs.sizes);
        let fields = |layout: &'a Layout, at: usize, components: usize| Fields {
            layout,
            sizes: layout.parts.iter().map(|part| part.components()).collect(),
            block: builder.block(at, components),
            role: None,
        };
        let (states, outputs) = (inputs.sizes.states, inputs.sizes.outputs);
        let [trial, tangents] = [places.states, places.tangents].map(|at| fields(trial, at, states));
        Self {
            test: fields(test, places.outputs, outputs),
            trial,
            tangents,
            builder,
            inputs,
            places,
            is_scaled: false,
        }
    }

    /// `general` holds for any normal. One along an axis multiplies the other derivatives by zero, so
    /// their rows are cleared instead of evaluated.
    pub fn write(
        mut self,
        Integral { kernel, is_scaled, .. }: &Integral,
        general: &Analysis,
    ) -> Result<Script> {
        let special =
            self.builder.class.normal_axis().map(|axis| kernel.analyse(self.inputs.sizes, Some(axis)));
        let analysis = special.as_ref().unwrap_or(general);
        self.is_scaled = *is_scaled;
        let (reads, cleared) = self.pruned(&general.reads, &analysis.reads, &self.trial);
        let values = self.feed(&reads)?;
        let prepared = self.prepare(&values, Some(Role::State));
        let state =
            [self.hoisted(&cleared, prepared), vec![Step::Kernel(kernel.value, self.places)]].concat();
        let residual = Pass::new(state, Vec::new(), self.results(&analysis.outputs, Role::Result));
        let test_of = |&row: &Row| self.test.demand([row]).into_keys().map(move |(part, _)| (row, part));
        let outputs =
            analysis.outputs.iter().flat_map(test_of).map(|(row, part)| (self.test.at(row), part)).collect();
        let (is_affine, couplings) = (analysis.is_affine && values.is_affine, self.couplings(analysis)?);
        if couplings.is_empty() {
            return Ok(Script { is_affine, outputs, residual, ..self.finish()? });
        }

        // Coefficients that depend on the unknowns are always evaluated, as their tangents need that.
        let (own, coupled) = (self.inputs.unknown_components, general.couplings.values().flatten());
        let dependent = coupled.filter(|row| row.component >= own).map(|&row| Input::State(row));
        let (reads, cleared) = self.pruned(&general.tangent_reads, &analysis.tangent_reads, &self.trial);
        let slopes = self.feed(&reads.into_iter().chain(dependent).collect())?;
        let states = |analysis: &Analysis| {
            analysis.couplings.values().flatten().map(|&row| Input::State(row)).collect()
        };
        let unseeded = self.pruned(&states(general), &states(analysis), &self.tangents).1;
        let tangent = [slopes.tangents.clone(), vec![Step::Kernel(kernel.tangent, self.places)]].concat();
        let wanted = self.tangents.demand(couplings.iter().map(|pair| pair.1));
        let cleared = [cleared, unseeded].concat();
        let prepared = self.prepare(&slopes, Some(Role::ProductState));
        let product = Pass::new(
            self.hoisted(&cleared, prepared),
            [self.tangents.stashed(Role::Direction).evaluate(&mut self.builder, &wanted), tangent.clone()]
                .concat(),
            self.results(&couplings.iter().map(|pair| pair.0).collect(), Role::ProductResult),
        );

        let entries: Entries =
            couplings.into_iter().map(|pair| (pair, self.builder.allocate(self.builder.count))).collect();
        let state =
            [cleared, self.prepare(&slopes, None), self.linearize(&entries, &wanted, &tangent)].concat();
        let (transposed, columns) = (self.transposed(state, &entries), self.columns(&entries));
        Ok(Script { is_affine, outputs, residual, product, transposed, columns, ..self.finish()? })
    }

    fn finish(self) -> Result<Script> {
        match self.builder.fault {
            Some(fault) => Err(Error::Invalid(format!("{} cannot be evaluated: {fault}", self.inputs.name))),
            None => Ok(Script::new(self.builder)),
        }
    }

    /// The inputs without the derivatives of unknowns that do not `matter`, and the steps that clear those.
    fn pruned(
        &self,
        inputs: &BTreeSet<Input>,
        matter: &BTreeSet<Input>,
        fields: &Fields,
    ) -> (BTreeSet<Input>, Vec<Step>) {
        let (mut kept, mut steps) = (inputs.clone(), Vec::new());
        for input in inputs.difference(matter) {
            if let &Input::State(row @ Row { jet: 1.., component, .. }) = input
                && component < self.inputs.unknown_components
            {
                kept.remove(input);
                steps.push(Step::Fill { value: 0.0, to: fields.at(row), len: self.builder.count });
            }
        }
        (kept, merged(steps))
    }

    fn feed(&mut self, reads: &BTreeSet<Input>) -> Result<Feed> {
        let mut feed = Feed::new(&self.builder, &self.places, self.trial.sizes.clone());
        feed.inputs(&mut self.builder, self.inputs, &self.places, reads, None)?;
        Ok(feed)
    }

    /// The steps before the kernel.
    fn prepare(&mut self, feed: &Feed, role: Option<Role>) -> Vec<Step> {
        let unknowns = Fields { role, ..self.trial.clone() }.evaluate(&mut self.builder, &feed.demand);
        merged(
            [
                unknowns,
                vec![self.builder.weights(self.places.weights)],
                Vec::from_iter(self.is_scaled.then_some(Step::Scale { at: self.places.weights })),
                feed.values.clone(),
            ]
            .concat(),
        )
    }

    /// Puts the steps first that depend on the geometry alone, and whose rows nothing changes.
    fn hoisted(&self, cleared: &[Step], prepared: Vec<Step>) -> Vec<Step> {
        let (spreads, rest) =
            prepared.into_iter().partition(|step| matches!(step, Step::Spread(_)) && !self.is_scaled);
        [vec![Step::Once(merged([cleared.to_vec(), spreads].concat()))], rest].concat()
    }

    /// The steps after the kernel, which has written these rows.
    fn results(&mut self, written: &BTreeSet<Row>, role: Role) -> [Vec<Step>; 2] {
        let len = self.builder.count;
        let clear =
            |row: Row, to: usize| (!written.contains(&row)).then_some(Step::Fill { value: 0.0, to, len });
        self.test.stashed(role).integrate(&mut self.builder, written, clear)
    }

    /// The outputs and the rows of the unknowns that they change with, directly or through a coefficient.
    fn couplings(&mut self, analysis: &Analysis) -> Result<BTreeSet<(Row, Row)>> {
        let (mut pairs, mut behind) = (BTreeSet::new(), BTreeMap::new());
        for (&output, &state) in analysis
            .couplings
            .iter()
            .flat_map(|(output, states)| states.iter().map(move |state| (output, state)))
        {
            if state.component < self.inputs.unknown_components {
                pairs.insert((output, state));
                continue;
            }
            let coefficient = demand(&sizes(&self.inputs.states), [state]);
            if !behind.contains_key(&coefficient) {
                let unknowns = self.feed(&BTreeSet::from([Input::State(state)]))?.demand;
                behind.insert(coefficient.clone(), self.trial.rows(&self.builder, &unknowns));
            }
            pairs.extend(behind[&coefficient].iter().map(|&unknown| (output, unknown)));
        }
        Ok(pairs)
    }
}
