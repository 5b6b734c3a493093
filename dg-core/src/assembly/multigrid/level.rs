//! The spaces of a hierarchy, as their cells see them.

use std::sync::Arc;

use super::cellwise::Coefficients;
use super::nodes::Nodes;
use crate::reference::Basis;
use crate::space::{Family, Layout, Part, Polynomials, Support};

/// The most functions of a box whose block a smoother inverts: those of Q₂ on a hexahedron.
const LARGEST_BLOCK: usize = 27;

/// A discontinuous space, or a continuous one.
pub(in crate::assembly) struct Level {
    /// Of the copies.
    pub(super) layout: Arc<Layout>,
    pub(super) nodes: Option<Nodes>,
}

impl Level {
    /// Whether a layout is a level: plain polynomials, all continuous or all discontinuous, and not all constant.
    pub fn can_be(layout: &Layout) -> bool {
        let is_plain =
            |family: &Family| family.polynomials == Polynomials::Complete && !family.is_vectorial();
        let all_in = |support| {
            layout.parts.iter().all(|part| part.family.support == support && is_plain(&part.family))
        };
        layout.degree() > 0
            && (all_in(Support::Cells) || all_in(Support::Nodes) && layout.broken_len() < u32::MAX as usize)
    }

    /// The `fixed` unknowns have the rows and columns of the identity.
    pub fn new(layout: &Layout, fixed: &[usize]) -> Self {
        let mut level = Self {
            layout: Layout::broken(&layout.mesh, layout.parts.clone()).into(),
            nodes: Nodes::new(layout),
        };
        level.nodes.iter_mut().for_each(|nodes| nodes.fix(fixed.to_vec()));
        level
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.as_ref().map_or(self.layout.len(), Nodes::len)
    }

    pub(super) fn coefficients(&self) -> Coefficients<'_> {
        Coefficients { layout: &self.layout, is_nodal: self.nodes.is_some() }
    }

    /// Whether all cells are boxes with Q_k.
    pub(super) fn is_tensor_product(&self) -> bool {
        let mesh = &self.layout.mesh;
        mesh.kinds().into_iter().all(|kind| {
            self.layout.parts.iter().all(|part| part.element(kind, 0).basis != Basis::Orthonormal)
        })
    }

    /// Whether the blocks of the cells are too large to keep, and have the structure to do without.
    pub fn has_large_boxes(&self) -> bool {
        let (layout, mesh) = (&self.layout, &self.layout.mesh);
        self.is_tensor_product() && (layout.degree() + 1).pow(mesh.dim() as u32) > LARGEST_BLOCK
    }

    /// The next subspace: less enriched, or else continuous, or else of half the degree. Nothing is fixed in it yet.
    pub(super) fn coarser(&self) -> Option<Self> {
        let Layout { mesh, parts, .. } = &*self.layout;
        let level = |mesh, family: &dyn Fn(&Family) -> Family| {
            let parts = parts.iter().map(|part| Part { family: family(&part.family), ..part.clone() });
            let layout = Layout::new(mesh, parts.collect()).ok().filter(Self::can_be)?;
            Some(Self::new(&layout, &[]))
        };
        if mesh.highest_enrichment() > 0 {
            let halved = mesh.cells().map(|cell| mesh.enrichment(cell) as u8 / 2).collect();
            return level(&mesh.with_enrichment(halved).ok()?, &Family::clone);
        }
        let continuous =
            |family: &Family| Family { support: Support::Nodes, basis: Basis::Lobatto, ..family.clone() };
        let has_boxes = mesh.dim() > 1 && mesh.kinds().iter().any(|kind| kind.shape.is_box());
        let holds_continuous = |Part { family, .. }: &Part| {
            family.degree > 0
                && !(has_boxes && family.basis == Basis::Orthonormal)
                && continuous(family).require_fit(mesh, "").is_ok()
        };
        // A periodic rotation of vectors has no continuous space either, which only making it shows.
        let joined =
            (self.nodes.is_none() && parts.iter().all(holds_continuous)).then(|| level(mesh, &continuous));
        let halved = |family: &Family| Family {
            degree: (family.degree / 2).max(family.degree.min(1)),
            ..family.clone()
        };
        joined.flatten().or_else(|| (self.layout.degree() > 1).then(|| level(mesh, &halved))?)
    }
}
