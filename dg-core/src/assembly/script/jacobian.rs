//! The Jacobian at the points, and from it the transposed product and the columns of the matrix.

use std::collections::{BTreeMap, BTreeSet};

use super::{Author, Column, Columns, Pass};
use crate::assembly::feed::{Demand, first};
use crate::assembly::step::Step;
use crate::form::Row;

/// The place of each entry of the Jacobian at the points, by output and state.
pub(super) type Entries = BTreeMap<(Row, Row), usize>;

impl Author<'_> {
    /// Seeds one tangent after another, and keeps the outputs.
    pub(super) fn linearize(&self, entries: &Entries, wanted: &Demand, tangent: &[Step]) -> Vec<Step> {
        let len = self.builder.count;
        let set = |row: Row, value: f64| Step::Fill { value, to: self.tangents.at(row), len };
        let mut steps: Vec<_> =
            self.tangents.rows(&self.builder, wanted).into_iter().map(|row| set(row, 0.0)).collect();
        for seed in entries.keys().map(|pair| pair.1).collect::<BTreeSet<_>>() {
            steps.extend([set(seed, 1.0)].iter().chain(tangent).cloned());
            let kept = entries.iter().filter(|(pair, _)| pair.1 == seed);
            steps.extend(kept.map(|(pair, &to)| Step::Copy {
                from: self.test.at(pair.0),
                to,
                len,
                add: false,
            }));
            steps.push(set(seed, 0.0));
        }
        steps
    }

    pub(super) fn transposed(&mut self, state: Vec<Step>, entries: &Entries) -> Pass {
        let direction =
            self.test.evaluate(&mut self.builder, &self.test.demand(entries.keys().map(|pair| pair.0)));
        let combine = |row: Row, to: usize| {
            let terms = entries
                .iter()
                .filter(|(pair, _)| pair.1 == row)
                .map(|(pair, &entry)| [entry, self.test.at(pair.0)]);
            Some(Step::Combine { terms: terms.collect(), to })
        };
        let results =
            self.tangents.integrate(&mut self.builder, &entries.keys().map(|pair| pair.1).collect(), combine);
        Pass::new(state, direction, results)
    }

    /// The components of a part share one evaluation of a basis function, unless they are coupled.
    pub(super) fn columns(&mut self, entries: &Entries) -> Vec<Columns> {
        // Both cells have a copy of a facet's unknowns. Each meets its own, which keeps a hybrid form local.
        let localized =
            |(&(output, state), &entry): (&(Row, Row), &usize)| match self.tangents.is_on_facets(state) {
                true => (output, Row { side: output.side, ..state }, entry),
                false if self.test.is_on_facets(output) => (Row { side: state.side, ..output }, state, entry),
                false => (output, state, entry),
            };
        let (entries, mut all) = (entries.iter().map(localized).collect::<Vec<_>>(), Vec::new());
        if let Some(blocks) = self.blocks(&entries) {
            return blocks;
        }
        let wanted = self.tangents.demand(entries.iter().map(|entry| entry.1));
        for (&(part, side), operand) in wanted.keys().zip(self.tangents.operands(&self.builder, &wanted)) {
            let functions = operand.part.element(self.builder.kind(side), 0).len();
            let (start, components) = (first(&self.tangents.sizes, part), operand.part.components());
            let is_coupled = self.builder.couples_components(&operand);
            for component in 0..components {
                let reads = if is_coupled { 0..components } else { component..component + 1 };
                if component == 0 || is_coupled {
                    let basis = self.builder.basis_function(&operand, component);
                    all.push(Columns { side, functions, basis, components: Vec::new() });
                }
                let mut terms = BTreeMap::<Row, Vec<[usize; 2]>>::new();
                for &(output, state, entry) in &entries {
                    if state.side == side && reads.contains(&state.component.wrapping_sub(start)) {
                        let row = operand.block.row(state.jet, state.component - start - reads.start);
                        terms.entry(output).or_default().push([entry, row]);
                    }
                }
                let combine = |row: Row, to: usize| {
                    Some(Step::Combine { terms: terms.get(&row).cloned().unwrap_or_default(), to })
                };
                let results =
                    self.test.integrate(&mut self.builder, &terms.keys().copied().collect(), combine);
                if let Some(columns) = all.last_mut() {
                    columns
                        .components
                        .push(Column { offset: operand.offset + component * functions, results });
                }
            }
        }
        all
    }
}
