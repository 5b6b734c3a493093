//! The blocks of the Jacobian between functions in frames.
//!
//! Their values are in tables already, so a block is one product TᵀJT, without a pass for each column.

use std::collections::BTreeMap;

use super::{Author, Column, Columns};
use crate::assembly::basis::Operand;
use crate::assembly::builder::Builder;
use crate::assembly::feed::first;
use crate::assembly::framed::Sandwich;
use crate::assembly::step::{Slot, Step, Store};
use crate::form::{Row, Side};
use crate::reference::Element;

/// The place of each table of derivatives by x.
type Tables = BTreeMap<(Side, Element, usize), usize>;

impl Author<'_> {
    /// `None` unless every field is in a frame, with components that are independent. An entry is an output,
    /// a state and the place of the derivative.
    pub(super) fn blocks(&mut self, entries: &[(Row, Row, usize)]) -> Option<Vec<Columns>> {
        let (builder, mut tables, mut shared) = (&mut self.builder, Tables::new(), Vec::new());
        let [tests, trials] = [(&self.test, 0), (&self.tangents, 1)].map(|(fields, end)| {
            let demand = fields.demand(entries.iter().map(|entry| [entry.0, entry.1][end]));
            let firsts = demand.keys().map(|&(part, _)| first(&fields.sizes, part));
            firsts.zip(fields.operands(builder, &demand)).collect::<Vec<_>>()
        });
        let operands = || tests.iter().chain(&trials).map(|(_, operand)| operand);
        if !operands()
            .all(|operand| builder.element(operand, 0).0.is_framed() && !builder.couples_components(operand))
        {
            return None;
        }
        operands().for_each(|operand| shared.extend(physical_tables(builder, operand, &mut tables)));
        let is_one_block =
            matches!(&self.test.layout.parts[..], [part] if part.components() == 1 && !part.is_by_face());
        let components = |(first, operand): &(usize, Operand)| *first..first + operand.part.components();
        let mut all = Vec::new();
        for trial in &trials {
            let (side, element) = (trial.1.side, builder.element(&trial.1, 0).0);
            let mut columns =
                Columns { side, functions: 1, basis: std::mem::take(&mut shared), components: Vec::new() };
            for component in components(trial) {
                // If the columns are whole, they follow one another in the matrix.
                let (start, width) = (columns.components.len(), if is_one_block { element.len() } else { 1 });
                let offset = trial.1.offset + (component - trial.0) * element.len();
                let column = |function| Column { offset: offset + function, results: Default::default() };
                columns.components.extend((0..element.len()).step_by(width).map(column));
                for (test, tested) in
                    tests.iter().flat_map(|test| components(test).map(move |tested| (test, tested)))
                {
                    let (own, mut terms) = (builder.element(&test.1, 0).0, BTreeMap::<_, Vec<_>>::new());
                    for &(output, state, entry) in entries {
                        if (output.side, output.component, state.side, state.component)
                            == (test.1.side, tested, side, component)
                        {
                            let term = [entry, tables[&(side, element, state.jet)]];
                            terms.entry(tables[&(output.side, own, output.jet)]).or_default().push(term);
                        }
                    }
                    if terms.is_empty() {
                        continue;
                    }
                    let (len, to) = (width * own.len(), builder.allocate(own.len() * element.len()));
                    let (terms, spare) = (terms.into_iter().collect(), builder.allocate(builder.count));
                    columns.basis.push(Step::Sandwich(Sandwich {
                        terms,
                        shape: [own.len(), element.len()],
                        spare,
                        to,
                    }));
                    for (index, column) in columns.components[start..].iter_mut().enumerate() {
                        let (side, offset) = (test.1.side, test.1.offset + (tested - test.0) * own.len());
                        let slot = Slot {
                            side,
                            store: Store::Vector,
                            offset,
                            len,
                            at: to + index * len,
                            scale: None,
                        };
                        column.results[side as usize].push(Step::Scatter { slot, add: true });
                    }
                }
            }
            all.push(columns);
        }
        Some(all)
    }
}

/// The steps that make the tables of an operand, unless an earlier one had them.
fn physical_tables(builder: &mut Builder, operand: &Operand, tables: &mut Tables) -> Vec<Step> {
    let (side, element, jets) = (operand.side, builder.element(operand, 0).0, operand.jets());
    if jets.iter().all(|&jet| tables.contains_key(&(side, element, jet))) {
        return Vec::new();
    }
    let (at, len) = (
        builder.allocate((jets[jets.len() - 1] + 1) * element.len() * builder.count),
        element.len() * builder.count,
    );
    let (block, mut steps) = (builder.block(at, element.len()), Vec::new());
    for jet in jets {
        let (from, to) = (builder.tabulation(side, element, jet).at, block.row(jet, 0));
        steps.extend((jet > 0).then_some(Step::Copy { from, to, len, add: false }));
        tables.insert((side, element, jet), if jet > 0 { to } else { from });
    }
    steps.extend(builder.chain_rule(&Operand { block, ..operand.clone() }, 0..element.len()));
    steps
}
