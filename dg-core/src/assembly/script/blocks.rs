//! The blocks of the Jacobian from tables of all the functions, without a pass for each column.

use std::ops::Range;

use super::{Author, Column, Columns};
use crate::assembly::builder::{Block, Builder};
use crate::assembly::feed::first;
use crate::assembly::operand::Operand;
use crate::assembly::rows::Spread;
use crate::assembly::sandwich::Sandwich;
use crate::assembly::step::{Slot, Step, Store};
use crate::assembly::tables::jet_axes;
use crate::form::Row;

/// A box with more functions is quicker by sum factorization, one column at a time.
const LARGEST_BOX: usize = 32;
/// A table of more packs is far beyond the cache.
const LARGEST_TABLE: usize = 1 << 14;

/// The functions of one part on one side. Its components share them, unless they are coupled.
#[derive(Clone)]
struct Functions<'a> {
    operand: Operand<'a>,
    /// Of the part, among the rows of the kernel.
    components: Range<usize>,
    /// How many components a function has values in.
    span: usize,
    len: usize,
    /// The rows of this block are whole tables.
    tables: Block,
    /// The table of the values, if that lies elsewhere.
    values: Option<usize>,
}

impl Functions<'_> {
    /// The first component of each set that has its own functions.
    fn groups(&self) -> impl Iterator<Item = usize> + use<> {
        self.components.clone().step_by(self.span)
    }

    /// The table of a row, if that is one of a group.
    fn table(&self, group: usize, row: Row) -> Option<usize> {
        let is_in = row.side == self.operand.side && (group..group + self.span).contains(&row.component);
        is_in.then(|| {
            self.values.filter(|_| row.jet == 0).unwrap_or(self.tables.row(row.jet, row.component - group))
        })
    }

    fn is_like(&self, other: &Self) -> bool {
        let (a, b) = (&self.operand, &other.operand);
        (a.side, &a.part.family, self.span) == (b.side, &b.part.family, other.span)
            && (self.span == 1 || a.part.declaration.shape == b.part.declaration.shape)
    }
}

impl Author<'_> {
    /// `None` if an element is too large. An entry is an output, a state and the place of the derivative.
    pub(super) fn blocks(&mut self, entries: &[(Row, Row, usize)]) -> Option<Vec<Columns>> {
        let (builder, mut all, mut ends) = (&mut self.builder, Vec::new(), [0; 2]);
        for (end, fields) in [&self.test, &self.tangents].into_iter().enumerate() {
            let demand = fields.demand(entries.iter().map(|entry| [entry.0, entry.1][end]));
            for (&(part, _), operand) in demand.keys().zip(fields.operands(builder, &demand)) {
                let (element, components) = (
                    builder.element(&operand, 0).0,
                    first(&fields.sizes, part)..first(&fields.sizes, part + 1),
                );
                let span = if builder.couples_components(&operand) { components.len() } else { 1 };
                let is_small = !(element.shape.is_box() && element.len() > LARGEST_BOX)
                    && span * element.len() * builder.count <= LARGEST_TABLE;
                if builder.fault.is_some() || !(is_small || element.is_framed()) {
                    return None;
                }
                all.push(Functions {
                    tables: operand.block,
                    operand,
                    components,
                    span,
                    len: span * element.len(),
                    values: None,
                });
            }
            ends[end] = all.len();
        }
        let mut shared = tabulate(builder, &mut all);
        let (tests, trials) = all.split_at(ends[0]);
        let mut columns = Vec::new();
        for (trial, group) in trials.iter().flat_map(|trial| trial.groups().map(move |group| (trial, group)))
        {
            let offset = trial.operand.offset + (group - trial.components.start) / trial.span * trial.len;
            let mut column = Column { offset, results: Default::default() };
            for test in tests {
                column.results[test.operand.side as usize].extend(block(
                    builder,
                    entries,
                    test,
                    (trial, group),
                ));
            }
            let (side, basis) = (trial.operand.side, std::mem::take(&mut shared));
            columns.push(Columns { side, functions: 1, basis, components: vec![column] });
        }
        Some(columns)
    }
}

/// The steps that add the block of all the test functions of a part and one group of trial functions.
fn block(
    builder: &mut Builder,
    entries: &[(Row, Row, usize)],
    test: &Functions,
    (trial, group): (&Functions, usize),
) -> Vec<Step> {
    let terms = |tested: usize| -> Vec<_> {
        let term =
            |&(output, state, entry)| Some([test.table(tested, output)?, entry, trial.table(group, state)?]);
        entries.iter().filter_map(term).collect()
    };
    if test.groups().all(|tested| terms(tested).is_empty()) {
        return Vec::new();
    }
    let (height, count) = (test.len * test.groups().count(), builder.count);
    builder.release_scratch();
    let at = builder.scratch(height * trial.len);
    let sandwich = |(index, tested): (usize, usize)| {
        builder.release_scratch();
        builder.keep_scratch(at);
        let (shape, to) = ([test.len, trial.len], [at + index * test.len, height]);
        Step::Sandwich(Sandwich::new(terms(tested), shape, to, |functions| {
            builder.scratch(functions * count)
        }))
    };
    let (side, offset) = (test.operand.side, test.operand.offset);
    let slot = Slot { side, store: Store::Vector, offset, len: height, at, scale: None };
    test.groups().enumerate().map(sandwich).chain([Step::AddColumns { slot, columns: trial.len }]).collect()
}

/// The steps that make the tables. Like functions share theirs.
fn tabulate(builder: &mut Builder, all: &mut [Functions]) -> Vec<Step> {
    let mut steps = Vec::new();
    for index in 0..all.len() {
        if let Some(known) = all[..index].iter().find(|known| known.is_like(&all[index])) {
            (all[index].tables, all[index].values) = (known.tables, known.values);
            continue;
        }
        let wanted = all
            .iter()
            .filter(|other| other.is_like(&all[index]))
            .flat_map(|other| other.operand.wanted.clone());
        let mut operand = Operand { wanted: wanted.collect(), ..all[index].operand.clone() };
        let Functions { span, len, .. } = all[index];
        operand.block = builder.tables_of(operand.jets().last().map_or(0, |last| last + 1), span, len);
        let element = builder.element(&operand, 0).0;
        all[index].tables = operand.block;
        all[index].values = (element.is_framed() && span == 1 && operand.wanted.contains(&0))
            .then(|| builder.tabulation(operand.side, element, 0).at);
        steps.extend(tables(builder, &operand, &all[index]));
    }
    steps
}

/// The steps of [`Builder::basis_function`], for all the functions at once.
fn tables(builder: &mut Builder, operand: &Operand, functions: &Functions) -> Vec<Step> {
    let (&Functions { span, len, .. }, count, mut steps) = (functions, builder.count, Vec::new());
    for jet in operand.jets().into_iter().filter(|&jet| jet > 0 || functions.values.is_none()) {
        steps.extend((span > 1).then(|| Step::Fill {
            value: 0.0,
            to: operand.block.row(jet, 0),
            len: span * len * count,
        }));
        for component in 0..span {
            let ((element, site), len) = (builder.element(operand, component), len / span * count);
            let to = operand.block.row(jet, component) + component * len;
            steps.push(if element.is_framed() {
                Step::Copy { from: builder.tabulation(operand.side, element, jet).at, to, len, add: false }
            } else {
                let table = builder.tables.get(element, site, jet_axes(builder.dim, jet));
                let numbers =
                    (0..element.len()).flat_map(|function| table.function(function)).copied().collect();
                let factor = builder.scale(operand, jet.saturating_sub(1), jet.min(1));
                Step::Spread(vec![Spread { factor, numbers, to, add: false }])
            });
        }
    }
    let mapping =
        builder.chain_rule(operand, 0..span).into_iter().chain(builder.carry_to_batch(operand, 0..span));
    steps.extend(mapping.map(|mut step| {
        match &mut step {
            Step::Mix(mixing) => mixing.components *= len,
            Step::Renumber { starts, len: run, .. } => {
                *starts = starts.iter().flat_map(|at| (*at..at + len * *run).step_by(*run)).collect();
            }
            _ => {}
        }
        step
    }));
    steps
}
