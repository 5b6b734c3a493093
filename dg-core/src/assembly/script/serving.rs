//! The scripts that only serve the stash.

use super::{Pass, Script};
use crate::assembly::basis::{chunks, transposed};
use crate::assembly::builder::Builder;
use crate::assembly::stash::Role;
use crate::assembly::step::{Slot, Step, Store};
use crate::form::Side;
use crate::space::Layout;

impl Script {
    /// Takes the traces on one face of a cell. Or it takes those on all, and clears the room for their results.
    pub fn taking(mut builder: Builder, trial: &Layout) -> Self {
        let is_own = builder.site(Side::Plus).face.is_none();
        let mut state = |role: Role, result: Role| {
            let cleared = builder.stash.traces.iter().filter(|known| is_own && known.0.role == result);
            let cleared: Vec<_> =
                cleared.map(|&(_, start, len)| Step::Clear(start..start + 2 * builder.dim * len)).collect();
            [traces(&mut builder, role, trial), cleared].concat()
        };
        let residual = Pass { state: state(Role::State, Role::Result), ..Pass::default() };
        let state = state(Role::ProductState, Role::ProductResult);
        let product =
            Pass { state, direction: traces(&mut builder, Role::Direction, trial), ..Pass::default() };
        Self { residual, product, ..Self::new(builder) }
    }

    /// Lifts the results, where no integral over the cells does.
    pub fn lifting(mut builder: Builder, test: &Layout) -> Self {
        let [residual, product] = [Role::Result, Role::ProductResult].map(|role| {
            Pass::new(
                Vec::new(),
                Vec::new(),
                [transposed(traces(&mut builder, role, test), 0..0), Vec::new()],
            )
        });
        Self { residual, product, ..Self::new(builder) }
    }
}

fn traces(builder: &mut Builder, role: Role, layout: &Layout) -> Vec<Step> {
    let (kind, mut steps) = (builder.kind(Side::Plus), Vec::new());
    for (index, part) in layout.parts.iter().enumerate() {
        let (element, traces) = (part.element(kind, 0), builder.traces(role, index));
        for components in chunks(element.len(), part.components()).filter(|_| !traces.is_empty()) {
            builder.release_scratch();
            let at = builder.scratch(components.len() * element.extents().iter().product::<usize>());
            let (offset, len) = (
                layout.offset(index, kind) + components.start * element.len(),
                components.len() * element.len(),
            );
            let slot = Slot { side: Side::Plus, store: Store::Vector, offset, len, at, scale: None };
            steps.extend(builder.coefficients(element, slot, None));
            steps.extend(builder.taking(&traces, element, components, at));
        }
        steps.extend(traces.storing());
    }
    steps
}
