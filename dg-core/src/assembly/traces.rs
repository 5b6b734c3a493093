//! The steps from the coefficients of a box to its traces in the stash. Their transposes lift.

use std::ops::Range;
use std::sync::Arc;

use super::builder::Builder;
use super::contraction::Contraction;
use super::stash::Role;
use super::step::{Slot, Step, Store};
use super::tables::Site;
use crate::form::Side;
use crate::reference::{Element, Shape};

/// What is kept of one part: each order of the normal derivative, with its slot.
#[derive(Default)]
pub(super) struct Traces(Vec<(usize, Slot)>);

impl Traces {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The steps that follow the taking of all components.
    pub fn storing(&self) -> impl Iterator<Item = Step> {
        self.0.iter().map(|&(_, slot)| Step::Scatter { slot, add: false })
    }
}

impl Builder<'_> {
    /// The face of the batch, or else all of them.
    fn faces(&self) -> Range<usize> {
        let face = self.site(Side::Plus).face.map(usize::from);
        face.map_or(0..2 * self.dim, |face| face..face + 1)
    }

    /// Room for the traces of a part.
    pub fn traces(&mut self, role: Role, part: usize) -> Traces {
        self.served.push((role, part));
        let (faces, mut slots) = (self.faces(), Vec::new());
        for (trace, start, len) in self.stash.traces.clone() {
            if (trace.role, trace.part) == (role, part) {
                let (offset, len) = ((start + faces.start * len).into(), faces.len() * len);
                let at = self.allocate(len);
                slots.push((
                    trace.order,
                    Slot { side: Side::Plus, store: Store::Stash, offset, len, at, scale: None },
                ));
            }
        }
        Traces(slots)
    }

    /// The steps that take the traces of some components, whose coefficients lie at `from`.
    pub fn taking(
        &mut self,
        traces: &Traces,
        element: Element,
        components: Range<usize>,
        from: usize,
    ) -> Vec<Step> {
        let (faces, line, mut steps) = (self.faces(), element.degree + 1, Vec::new());
        let size = line.pow(self.dim as u32 - 1);
        // Opposite faces are taken together.
        for first in faces.clone().step_by(2) {
            for &(order, slot) in &traces.0 {
                let end = Site { shape: Shape::Line, face: Some(first as u8 % 2), child: None, degree: 0 };
                let matrices = match faces.len() {
                    1 => self.tables.get(element.factor(0), end, vec![0; order]).matrices(),
                    _ => both_ends(element.factor(0), order),
                };
                let (inner, face_len) = (line.pow(first as u32 / 2), slot.len / faces.len());
                steps.push(Step::Contract {
                    matrices,
                    transposed: false,
                    extents: [components.len() * size / inner, inner, face_len / inner],
                    scale: None,
                    from,
                    to: slot.at + (first - faces.start) * face_len + components.start * size,
                    add: false,
                });
            }
        }
        steps
    }
}

/// The map from the coefficients on a line to a derivative at its two ends, and its transpose.
fn both_ends(line: Element, order: usize) -> Arc<[Contraction; 2]> {
    let values = line.tabulate(&[0, 1].map(|end| Shape::Line.vertex(end)), &vec![0; order]);
    Arc::new(Contraction::to_planes(line.len(), |end, function| values[end * line.len() + function]))
}
