//! The steps from the unknowns of a cell to a field and its derivatives at the points.
//!
//! They are linear. Their transposes, in reverse order, integrate against the test functions.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::Arc;

use super::builder::Builder;
use super::class::Extent;
use super::operand::{Jets, Operand};
use super::rows::Mixing;
use super::stash::{Role, Trace, is_worthwhile};
use super::step::{Slot, Step, Store};
use super::tables::{Site, is_dense, jet_axes};
use super::traces::Traces;
use crate::reference::{Basis, Element, Rule, Shape};
use crate::space::{Field, Support};

/// Components are taken together while their coefficients fill no more packs than this, so that
/// small elements share the cost of each step and large ones stay in the first cache.
const CHUNK: usize = 192;

pub(super) fn chunks(len: usize, components: usize) -> impl Iterator<Item = Range<usize>> {
    let chunk = (CHUNK / len).max(1);
    (0..components).step_by(chunk).map(move |first| first..components.min(first + chunk))
}

/// A matrix of one variable along an axis of a box: the derivative of an order of an element at a site.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Sweep {
    axis: usize,
    element: Element,
    site: Site,
    order: usize,
}

impl Sweep {
    fn points(self) -> usize {
        if self.site.face.is_some() { 1 } else { Rule::gauss_count(self.site.degree) }
    }
}

/// First to the face, then to the Gauss points, and then the derivatives from the values there.
/// With fewer points than coefficients, or on a part of a face, the derivatives must be taken first.
fn sweeps(element: Element, site: Site, axes: &[usize]) -> Vec<Sweep> {
    let (line, points) = (|axis: usize| element.factor(axis), Rule::gauss_count(site.degree));
    let collocated = Element::new(Shape::Line, points - 1, Basis::Gauss);
    let order = |axis: usize| axes.iter().filter(|&&other| other == axis).count();
    let sweep = |axis, element, face, order| Sweep {
        axis,
        element,
        site: Site { shape: Shape::Line, face, child: None, ..site },
        order,
    };
    let normal = site.face.map(|face| {
        sweep(
            usize::from(face / 2),
            line(usize::from(face / 2)),
            Some(face % 2),
            order(usize::from(face / 2)),
        )
    });
    let along = (0..element.shape.dim()).filter(|&axis| normal.is_none_or(|normal| normal.axis != axis));
    let mut sweeps = Vec::from_iter(normal);
    if site.child.is_some() || element.extents().iter().any(|&extent| points < extent) {
        sweeps.extend(along.enumerate().map(|(bit, axis)| {
            let whole = sweep(axis, line(axis), None, order(axis));
            Sweep { site: Site { child: site.child.map(|child| child >> bit & 1), ..whole.site }, ..whole }
        }));
    } else {
        sweeps.extend(
            along
                .clone()
                .filter(|&axis| line(axis) != collocated)
                .map(|axis| sweep(axis, line(axis), None, 0)),
        );
        sweeps.extend(
            along.filter(|&axis| order(axis) > 0).map(|axis| sweep(axis, collocated, None, order(axis))),
        );
    }
    sweeps
}

/// The transpose of some steps. `rows` hold values already, and anything else is scratch.
pub(super) fn transposed(steps: Vec<Step>, rows: Range<usize>) -> Vec<Step> {
    let mut written = BTreeSet::new();
    let transpose = |step: Step| {
        let mut adds_to = |at: usize| rows.contains(&at) || !written.insert(at);
        Some(match step {
            Step::Gather(slot, _) => {
                written.clear();
                Step::Scatter { slot, add: true }
            }
            Step::Scatter { slot, .. } => Step::Gather(slot, None),
            Step::Contract { matrices, extents, scale, from, to, .. } => Step::Contract {
                matrices,
                transposed: true,
                extents,
                scale,
                from: to,
                to: from,
                add: adds_to(from),
            },
            Step::Product(mut product) => {
                product.integrates = Some(adds_to(product.coefficients));
                Step::Product(product)
            }
            Step::Copy { from, to, len, .. } => Step::Copy { from: to, to: from, len, add: adds_to(from) },
            Step::Move(moves) => Step::Move(moves.into_iter().map(|[from, to]| [to, from]).collect()),
            Step::Mix(mixing) => Step::Mix(Mixing { transposed: true, ..mixing }),
            Step::Renumber { numbers, starts, len, spare, .. } => {
                Step::Renumber { numbers, starts, len, spare, inverse: true }
            }
            _ => return None,
        })
    };
    steps.into_iter().rev().filter_map(transpose).collect()
}

impl Builder<'_> {
    /// Where an operand is kept in the stash, if it is: its vector, its part and its face.
    fn stashed(&self, operand: &Operand) -> Option<(Role, usize, u8)> {
        let (site, kind) = (self.site(operand.side), self.kind(operand.side));
        let is_kept = self.may_stash
            && kind.enrichment == 0
            && !operand.part.is_on_facets()
            && is_worthwhile(operand.part.element(kind, 0));
        let (role, part) = operand.stashed.filter(|_| is_kept)?;
        Some((role, part, site.face?))
    }

    /// The element of a component, and the points of the batch in its coordinates.
    pub fn element(&mut self, operand: &Operand, component: usize) -> (Element, Site) {
        let (site, family) = (self.site(operand.side), &operand.part.family);
        let (element, is_value) =
            (family.element(self.kind(operand.side), component), operand.wanted == Jets::from([0]));
        // All pyramids have the same value at the centroid.
        let is_common = is_value && (family.degree == 0 || site.degree == 0);
        self.reads_pyramids |= family.support == Support::Pyramids && !is_common;
        if operand.part.is_on_facets() {
            if site.face.is_none() || !is_value {
                self.fault = Some("a field on facets has no values inside a cell, and no gradient");
            }
            return (element, Site { shape: element.shape, face: None, child: None, ..site });
        }
        if matches!(self.class.extent, Extent::Cone(_)) && !element.is_framed() {
            if element.degree > 0 || family.is_vectorial() {
                self.fault = Some("an integral over pyramids reads other fields only if they have degree 0");
            }
            return (Element::in_frame(self.dim, 0), site);
        }
        (element, site)
    }

    /// The steps that fill the rows of an operand.
    pub fn evaluate(&mut self, operand: &Operand) -> Vec<Step> {
        let ((element, _), all, mut steps) =
            (self.element(operand, 0), operand.part.components(), Vec::new());
        let len = match self.stashed(operand) {
            _ if self.fault.is_some() => return steps,
            _ if element.raised.is_some() => CHUNK,
            Some(_) => self.count,
            None => element.len().max(self.count),
        };
        let lifted = operand.stashed.filter(|(role, _)| self.lifts && role.is_result());
        let traces = lifted.map_or(Traces::default(), |(role, part)| self.traces(role, part));
        for components in chunks(len, all) {
            self.release_scratch();
            steps.extend(self.reference_jets(operand, components, &traces));
        }
        steps.extend(self.chain_rule(operand, 0..all));
        steps.extend(traces.storing());
        steps.extend(self.carry_to_batch(operand, 0..all));
        steps
    }

    /// The steps that add the rows of an operand, tested by its basis functions, to the target.
    pub fn integrate(&mut self, operand: &Operand) -> Vec<Step> {
        transposed(self.evaluate(operand), operand.block.span(operand.part.components()))
    }

    /// The steps that bring coefficients to `slot.at`. On a box they are those of Q_k: P_k gets zeros.
    pub fn coefficients(&mut self, element: Element, slot: Slot, field: Option<Arc<Field>>) -> Vec<Step> {
        let (line, functions, size) = (element.degree + 1, element.len(), element.extents().iter().product());
        if !element.shape.is_box() || functions == size {
            return vec![Step::Gather(slot, field)];
        }
        let (packed, indices) = (self.scratch(slot.len), element.indices());
        let spot = |[i, j, k]: [usize; 3]| i + line * (j + line * k);
        let moves = (0..slot.len)
            .map(|n| [packed + n, slot.at + n / functions * size + spot(indices[n % functions])]);
        let zeros = Step::Fill { value: 0.0, to: slot.at, len: slot.len / functions * size };
        vec![Step::Gather(Slot { at: packed, ..slot }, field), zeros, Step::Move(moves.collect())]
    }

    /// The steps that fill the rows of one component with one of its basis functions.
    pub fn basis_function(&mut self, operand: &Operand, component: usize) -> Vec<Step> {
        let ((element, site), block) = (self.element(operand, component), operand.block);
        let components = if self.couples_components(operand) { 0..operand.part.components() } else { 0..1 };
        let clear =
            |jet: usize| Step::Fill { value: 0.0, to: block.row(jet, 0), len: components.len() * self.count };
        let mut steps: Vec<_> =
            operand.jets().into_iter().filter(|_| components.len() > 1).map(clear).collect();
        let table = |jet: usize| match (element.is_framed(), block.row(jet, component)) {
            (true, to) => Step::Pick { table: self.tabulation(operand.side, element, jet).at, to },
            (false, to) => Step::Column {
                table: self.tables.get(element, site, jet_axes(block.dim, jet)),
                scale: self.scale(operand, jet.saturating_sub(1), jet.min(1)),
                to,
            },
        };
        steps.extend(operand.jets().into_iter().map(table));
        steps.extend(self.chain_rule(operand, component..component + 1));
        steps.extend(self.carry_to_batch(operand, components));
        steps
    }

    fn reference_jets(&mut self, operand: &Operand, components: Range<usize>, traces: &Traces) -> Vec<Step> {
        let ((element, site), block, count) =
            (self.element(operand, components.start), operand.block, components.len());
        let (offset, len) = (operand.offset + components.start * element.len(), count * element.len());
        let slot =
            |at: usize| Slot { side: operand.side, store: Store::Vector, offset, len, at, scale: None };
        if element.is_framed() {
            let slot = slot(self.scratch(len));
            return self.framed_jets(operand, element, slot, components);
        }
        if is_dense(element) {
            let from = self.scratch(len);
            let dense = |jet: usize| Step::Contract {
                matrices: self.tables.get(element, site, jet_axes(block.dim, jet)).matrices(),
                transposed: false,
                extents: [count, 1, count],
                scale: self.scale(operand, jet.saturating_sub(1), jet.min(1)),
                from,
                to: block.row(jet, components.start),
                add: false,
            };
            return std::iter::once(Step::Gather(slot(from), operand.field.clone()))
                .chain(operand.jets().into_iter().map(dense))
                .collect();
        }

        // Jets share the results of the sweeps that they start with, and those lie in the rows if they can.
        let targets: Vec<_> = operand
            .jets()
            .into_iter()
            .map(|jet| (sweeps(element, site, &jet_axes(block.dim, jet)), block.row(jet, components.start)))
            .collect();
        let place = |builder: &mut Self, done: &[Sweep], size: usize| {
            targets
                .iter()
                .find(|target| target.0 == done)
                .map_or_else(|| builder.scratch(count * size), |target| target.1)
        };
        let extents = element.extents();
        let (size, mut start) = (extents.iter().product(), 0);
        let (mut steps, mut results) = (Vec::new(), HashMap::new());
        if let Some((role, part, face)) = self.stashed(operand) {
            self.stashed_faces[operand.side as usize] = Some(face);
            let size = size / extents[0];
            for (chain, _) in &targets {
                results.entry(&chain[..1]).or_insert_with(|| {
                    let trace = Trace { role, part, order: chain[0].order };
                    let kept = self.stash.request(trace, operand.part.components() * size, 2 * block.dim);
                    let (offset, at) = (
                        kept + (usize::from(face) * operand.part.components() + components.start) * size,
                        place(self, &chain[..1], size),
                    );
                    steps.push(Step::Gather(
                        Slot {
                            store: Store::Stash,
                            offset: offset.into(),
                            len: count * size,
                            scale: self.scale(operand, chain[0].axis, chain[0].order),
                            ..slot(at)
                        },
                        None,
                    ));
                    at
                });
            }
        } else {
            start = place(self, &[], size);
            steps = self.coefficients(element, slot(start), operand.field.clone());
            steps.extend(self.taking(traces, element, components.clone(), start));
        }
        for (chain, row) in &targets {
            let (mut from, mut extents) = (start, extents);
            for (index, sweep) in chain.iter().enumerate() {
                extents[sweep.axis] = sweep.points();
                from = *results.entry(&chain[..=index]).or_insert_with(|| {
                    let to = place(self, &chain[..=index], extents.iter().product());
                    let matrices =
                        self.tables.get(sweep.element, sweep.site, vec![0; sweep.order]).matrices();
                    let outer = count * extents[sweep.axis + 1..].iter().product::<usize>();
                    let extents = [outer, extents[..sweep.axis].iter().product(), outer];
                    let scale = self.scale(operand, sweep.axis, sweep.order);
                    steps.push(Step::Contract {
                        matrices,
                        transposed: false,
                        extents,
                        scale,
                        from,
                        to,
                        add: false,
                    });
                    to
                });
            }
            if from != *row {
                steps.push(Step::Copy { from, to: *row, len: count * self.count, add: false });
            }
        }
        steps
    }
}
