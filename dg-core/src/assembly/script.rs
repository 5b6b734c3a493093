//! The passes over a batch: the residual, the products with its Jacobian, and the Jacobian itself.
//!
//! Each is evaluate → point kernel → integrate. The blocks of the Jacobian come from the same steps,
//! applied to one basis function at a time, with the kernel's Jacobian at the points in between.

use std::collections::{BTreeMap, BTreeSet};

use super::basis::{Jets, Operand};
use super::builder::{Block, Builder};
use super::feed::{Demand, Feed, demand, first, sizes};
use super::geometry::Geometry;
use super::source::Inputs;
use super::stash::Role;
use super::step::{Places, Step, merged};
use super::tables::Site;
use crate::form::{Analysis, Input, Integral, Row, Side};
use crate::space::{Layout, Support};
use crate::{Error, Result};

/// A pass from vectors to a vector.
#[derive(Default)]
pub(super) struct Pass {
    /// These read the state u.
    pub state: Vec<Step>,
    /// These read the vector that the Jacobian multiplies.
    pub direction: Vec<Step>,
    /// These add to the cells on each side.
    pub results: [Vec<Step>; 2],
}

/// The columns of the Jacobian for the basis functions of one part on one side.
pub(super) struct Columns {
    pub side: Side,
    pub functions: usize,
    /// These put a basis function into the rows of the tangents.
    pub basis: Vec<Step>,
    pub components: Vec<Column>,
}

/// The column for a basis function in one component.
pub(super) struct Column {
    /// Of the component's first function, within the block of a cell.
    pub offset: usize,
    /// These form the outputs, and add them to the rows of the cells on each side.
    pub results: [Vec<Step>; 2],
}

impl Columns {
    pub fn reaches(&self, side: Side) -> bool {
        self.components.iter().any(|column| !column.results[side as usize].is_empty())
    }
}

pub(super) struct Script {
    pub count: usize,
    pub arena_len: usize,
    pub geometry: Geometry,
    pub site: Site,
    pub stashed_faces: [Option<u8>; 2],
    pub is_affine: bool,
    /// The rows that the kernel writes, with their test functions.
    pub outputs: Vec<(usize, usize)>,
    pub residual: Pass,
    pub product: Pass,
    /// Its first steps leave the Jacobian at the points, which the columns use too.
    pub transposed: Pass,
    pub columns: Vec<Columns>,
}

impl Script {
    /// Whether its part of the Jacobian couples no two cells.
    pub fn is_local(&self) -> bool {
        let other = |side: Side| if side == Side::Plus { Side::Minus } else { Side::Plus };
        self.columns.iter().all(|columns| !columns.reaches(other(columns.side)))
    }

    /// A script that does nothing, in the memory that a builder has laid out.
    pub fn new(builder: Builder) -> Self {
        Self {
            count: builder.count,
            arena_len: builder.arena_len,
            site: builder.site(Side::Plus),
            stashed_faces: builder.stashed_faces,
            geometry: builder.geometry,
            is_affine: true,
            outputs: Vec::new(),
            residual: Pass::default(),
            product: Pass::default(),
            transposed: Pass::default(),
            columns: Vec::new(),
        }
    }
}

/// One integral on one class of batches.
pub(super) struct Author<'a> {
    builder: Builder<'a>,
    inputs: &'a Inputs,
    places: Places,
    trial: Fields<'a>,
    tangents: Fields<'a>,
    test: Fields<'a>,
    is_scaled: bool,
}

/// The parts of a layout, with their rows.
#[derive(Clone)]
struct Fields<'a> {
    layout: &'a Layout,
    sizes: Vec<usize>,
    block: Block,
    role: Option<Role>,
}

impl<'a> Fields<'a> {
    fn stashed(&self, role: Role) -> Self {
        Self { role: Some(role), ..self.clone() }
    }

    fn at(&self, row: Row) -> usize {
        self.block.on(row.side).row(row.jet, row.component)
    }

    fn operands(&self, builder: &Builder, demand: &Demand) -> Vec<Operand<'a>> {
        let operand = |(&(part, side), wanted): (_, &Jets)| Operand {
            part: &self.layout.parts[part],
            offset: self.layout.offset(part, builder.site(side).shape, builder.site(side).face),
            field: None,
            stashed: self.role.map(|role| (role, part)),
            side,
            wanted: wanted.clone(),
            is_aligned: builder.class.is_aligned,
            block: self.block.on(side).from(first(&self.sizes, part)),
        };
        demand.iter().map(operand).collect()
    }

    fn is_on_facets(&self, row: Row) -> bool {
        self.demand([row]).keys().any(|&(part, _)| self.layout.parts[part].family.support == Support::Facets)
    }

    fn demand(&self, rows: impl IntoIterator<Item = Row>) -> Demand {
        demand(&self.sizes, rows)
    }

    /// All the rows that are evaluated or integrated for a demand.
    fn rows(&self, builder: &Builder, demand: &Demand) -> Vec<Row> {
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

    fn evaluate(&self, builder: &mut Builder, demand: &Demand) -> Vec<Step> {
        self.operands(builder, demand).iter().flat_map(|operand| builder.evaluate(operand)).collect()
    }

    /// For each side: the steps that integrate these rows, after `set` has had its say on each row that they read.
    fn integrate(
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

/// The place of each entry of the Jacobian at the points, by output and state.
type Entries = BTreeMap<(Row, Row), usize>;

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
            self.builder.class.normal_axis().map(|axis| (kernel.analyse)(self.inputs.sizes, Some(axis)));
        let analysis = special.as_ref().unwrap_or(general);
        self.is_scaled = *is_scaled;
        let (reads, cleared) = self.pruned(&general.reads, &analysis.reads, &self.trial);
        let values = self.feed(&reads)?;
        let state = [
            cleared,
            self.prepare(&values, Some(Role::State)),
            vec![Step::Kernel(kernel.value, self.places)],
        ]
        .concat();
        let residual =
            Pass { state, direction: Vec::new(), results: self.results(&analysis.outputs, Role::Result) };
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
        let product = Pass {
            state: [cleared.clone(), self.prepare(&slopes, Some(Role::ProductState))].concat(),
            direction: [
                self.tangents.stashed(Role::Direction).evaluate(&mut self.builder, &wanted),
                tangent.clone(),
            ]
            .concat(),
            results: self.results(&couplings.iter().map(|pair| pair.0).collect(), Role::ProductResult),
        };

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

    /// Seeds one tangent after another, and keeps the outputs.
    fn linearize(&self, entries: &Entries, wanted: &Demand, tangent: &[Step]) -> Vec<Step> {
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

    fn transposed(&mut self, state: Vec<Step>, entries: &Entries) -> Pass {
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
        Pass { state, direction, results }
    }

    /// The components of a part share one evaluation of a basis function, unless they are coupled.
    fn columns(&mut self, entries: &Entries) -> Vec<Columns> {
        // Both cells have a copy of a facet's unknowns. Each meets its own, which keeps a hybrid form local.
        let localized =
            |(&(output, state), &entry): (&(Row, Row), &usize)| match self.tangents.is_on_facets(state) {
                true => (output, Row { side: output.side, ..state }, entry),
                false if self.test.is_on_facets(output) => (Row { side: state.side, ..output }, state, entry),
                false => (output, state, entry),
            };
        let (entries, mut all) = (entries.iter().map(localized).collect::<Vec<_>>(), Vec::new());
        let wanted = self.tangents.demand(entries.iter().map(|entry| entry.1));
        for (&(part, side), operand) in wanted.keys().zip(self.tangents.operands(&self.builder, &wanted)) {
            let functions = operand.part.element(self.builder.site(side).shape, 0).len();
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
