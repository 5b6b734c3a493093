//! Traces of boxes, kept between the batches of a patch.
//!
//! A face needs only the trace of a cell, but taking it reads all the cell's unknowns. So a cell is
//! read once for all its faces, and their results are lifted back into it together.

use std::sync::Arc;

use super::basis::{chunks, is_dense, transposed};
use super::batch::Duty;
use super::builder::Builder;
use super::contraction::{Contraction, MOST_FIXED};
use super::script::{Pass, Script};
use super::step::{Slot, Step, Store};
use super::tables::Site;
use crate::form::Side;
use crate::reference::{Element, Shape};
use crate::space::Layout;

/// The vector that a trace belongs to. The residual and the product each have their own stash.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    State,
    Result,
    ProductState,
    Direction,
    ProductResult,
}

/// One normal derivative of one part.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Trace {
    pub role: Role,
    pub part: usize,
    pub order: usize,
}

/// What is kept for each cell, and where. A trace lies by face, component and point.
#[derive(Default)]
pub(super) struct Stash {
    traces: Vec<(Trace, usize)>,
    lens: [usize; 2],
}

/// Below degree 2 the traces are no smaller than the cell. At high degrees they cost little beside it.
pub(super) fn is_worthwhile(element: Element) -> bool {
    !element.is_framed()
        && !is_dense(element)
        && element.raised.is_none()
        && element.shape.dim() > 1
        && (2..MOST_FIXED).contains(&element.degree)
}

impl Stash {
    pub fn is_empty(&self) -> bool {
        self.traces.is_empty()
    }

    /// The numbers for one cell.
    pub fn block_len(&self) -> usize {
        self.lens[0].max(self.lens[1])
    }

    /// The place of a trace, which is kept from now on.
    pub fn request(&mut self, trace: Trace, len: usize, faces: usize) -> usize {
        self.traces.iter().find(|known| known.0 == trace).map(|known| known.1).unwrap_or_else(|| {
            let end = &mut self.lens[usize::from(!matches!(trace.role, Role::State | Role::Result))];
            self.traces.push((trace, *end));
            *end += len * faces;
            *end - len * faces
        })
    }
}

impl Builder<'_> {
    /// The script that takes traces on one face of a cell, or on all, or that lifts the results.
    pub fn stash_script(mut self, duty: Duty, trial: &Layout, test: &Layout) -> Script {
        let face = self.site(Side::Plus).face;

        let [residual, product] = [
            (Role::State, None, Role::Result),
            (Role::ProductState, Some(Role::Direction), Role::ProductResult),
        ]
        .map(|(state, direction, result)| {
            let taking = self.traces(result, test);
            if duty == Duty::Lift {
                return Pass { results: [transposed(taking, 0..0), Vec::new()], ..Pass::default() };
            }
            let clear = |step: Step| match step {
                Step::Scatter { slot, .. } if face.is_none() => Some(Step::Clear(slot)),
                _ => None,
            };
            let state =
                self.traces(state, trial).into_iter().chain(taking.into_iter().filter_map(clear)).collect();
            Pass {
                state,
                direction: direction.map_or(Vec::new(), |role| self.traces(role, trial)),
                ..Pass::default()
            }
        });
        Script { residual, product, ..Script::new(self) }
    }

    fn traces(&mut self, role: Role, layout: &Layout) -> Vec<Step> {
        let (Site { shape, face, .. }, mut steps) = (self.site(Side::Plus), Vec::new());
        let faces = face.map_or(0..shape.faces().len(), |face| face.into()..usize::from(face) + 1);
        for (index, part) in layout.parts.iter().enumerate() {
            let is_wanted = |(trace, _): &&(Trace, usize)| (trace.role, trace.part) == (role, index);
            let kept: Vec<_> = self.stash.traces.iter().filter(is_wanted).copied().collect();
            let (element, start) = (part.element(shape.into(), 0), layout.offset(index, shape.into()));
            let (line, all) = (element.degree + 1, part.components());
            let size = line.pow(shape.dim() as u32 - 1);
            self.release_scratch();
            let slot = |&(trace, offset): &(Trace, usize)| {
                let (offset, len) = (offset + faces.start * all * size, faces.len() * all * size);
                (
                    trace.order,
                    Slot {
                        side: Side::Plus,
                        store: Store::Stash,
                        offset: offset.into(),
                        len,
                        at: self.scratch(len),
                        scale: None,
                    },
                )
            };
            let (slots, from) = (kept.iter().map(slot).collect::<Vec<_>>(), self.scratch(all * size * line));
            for components in chunks(element.len(), all).filter(|_| !kept.is_empty()) {
                let (offset, len) =
                    (start + components.start * element.len(), components.len() * element.len());
                let whole =
                    Slot { side: Side::Plus, store: Store::Vector, offset, len, at: from, scale: None };
                steps.extend(self.coefficients(element, whole, None));
                // Opposite faces are taken together.
                for (first, &(order, slot)) in
                    faces.clone().step_by(2).flat_map(|face| slots.iter().map(move |slot| (face, slot)))
                {
                    let end =
                        |face: u8| Site { shape: Shape::Line, face: Some(face % 2), child: None, degree: 0 };
                    let matrices = match face {
                        Some(face) => {
                            self.tables.get(element.factor(0), end(face), vec![0; order]).matrices()
                        }
                        None => both_ends(element.factor(0), order),
                    };
                    let inner = line.pow(first as u32 / 2);
                    let extents = [components.len() * size / inner, inner, all * size / inner];
                    let to = slot.at + ((first - faces.start) * all + components.start) * size;
                    steps.push(Step::Contract {
                        matrices,
                        transposed: false,
                        extents,
                        scale: None,
                        from,
                        to,
                        add: false,
                    });
                }
            }
            steps.extend(slots.into_iter().map(|(_, slot)| Step::Scatter { slot, add: false }));
        }
        steps
    }
}

/// The map from the coefficients on a line to a derivative at its two ends, and its transpose.
fn both_ends(line: Element, order: usize) -> Arc<[Contraction; 2]> {
    let values = line.tabulate(&[0, 1].map(|end| Shape::Line.vertex(end)), &vec![0; order]);
    Arc::new(Contraction::to_planes(line.len(), |end, function| values[end * line.len() + function]))
}
