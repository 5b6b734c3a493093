//! The rows of the unknowns or of the test functions, and the steps to and from them.

use std::collections::BTreeSet;

use crate::assembly::builder::{Block, Builder};
use crate::assembly::feed::{Demand, demand, first};
use crate::assembly::operand::{Jets, Operand};
use crate::assembly::stash::Role;
use crate::assembly::step::Step;
use crate::form::{Row, Side};
use crate::space::{Layout, Support};

/// The parts of a layout, with their rows.
#[derive(Clone)]
pub(super) struct Fields<'a> {
    pub layout: &'a Layout,
    pub sizes: Vec<usize>,
    pub block: Block,
    pub role: Option<Role>,
}

impl<'a> Fields<'a> {
    pub fn stashed(&self, role: Role) -> Self {
        Self { role: Some(role), ..self.clone() }
    }

    pub fn at(&self, row: Row) -> usize {
        self.block.on(row.side).row(row.jet, row.component)
    }

    pub fn operands(&self, builder: &Builder, demand: &Demand) -> Vec<Operand<'a>> {
        let operand = |(&(part, side), wanted): (_, &Jets)| Operand {
            part: &self.layout.parts[part],
            offset: self.layout.offset(part, builder.kind(side)),
            field: None,
            stashed: self.role.map(|role| (role, part)),
            side,
            wanted: wanted.clone(),
            is_aligned: builder.class.is_aligned,
            block: self.block.on(side).from(first(&self.sizes, part)),
        };
        demand.iter().map(operand).collect()
    }

    pub fn is_on_facets(&self, row: Row) -> bool {
        self.demand([row]).keys().any(|&(part, _)| self.layout.parts[part].family.support == Support::Facets)
    }

    pub fn demand(&self, rows: impl IntoIterator<Item = Row>) -> Demand {
        demand(&self.sizes, rows)
    }

    /// All the rows that are evaluated or integrated for a demand.
    pub fn rows(&self, builder: &Builder, demand: &Demand) -> Vec<Row> {
        let mut rows = Vec::new();
        for (&(part, side), operand) in demand.keys().zip(self.operands(builder, demand)) {
            let components = first(&self.sizes, part)..first(&self.sizes, part + 1);
            rows.extend(
                operand
                    .jets()
                    .into_iter()
                    .flat_map(|jet| components.clone().map(move |component| Row { side, jet, component })),
            );
        }
        rows
    }

    pub fn evaluate(&self, builder: &mut Builder, demand: &Demand) -> Vec<Step> {
        self.operands(builder, demand).iter().flat_map(|operand| builder.evaluate(operand)).collect()
    }

    /// For each side: the steps that integrate these rows, after `set` has had its say on each row that they read.
    pub fn integrate(
        &self,
        builder: &mut Builder,
        rows: &BTreeSet<Row>,
        set: impl Fn(Row, usize) -> Option<Step>,
    ) -> [Vec<Step>; 2] {
        [Side::Plus, Side::Minus].map(|side| {
            let demand = self.demand(rows.iter().copied().filter(|row| row.side == side));
            let mut steps: Vec<_> =
                self.rows(builder, &demand).into_iter().filter_map(|row| set(row, self.at(row))).collect();
            steps.extend(
                self.operands(builder, &demand).iter().flat_map(|operand| builder.integrate(operand)),
            );
            steps
        })
    }
}
