//! Limiters: a troubled cell becomes a limited linear function, and any cell is scaled about its mean
//! until its values are admissible. Neither changes a mean.

mod cell;
mod indicator;
mod reconstruction;
mod scaling;
mod transfer;

use std::cell::Cell;
use std::sync::{Arc, Mutex};

use cell::Cells;
pub use indicator::Indicator;
use indicator::Marker;
pub use reconstruction::Reconstruction;
use reconstruction::Stencils;
use scaling::Scaling;

use crate::algebra::for_each_part;
use crate::error::require;
use crate::form::Expression;
use crate::mesh::CellId;
use crate::space::Field;
use crate::{Error, Result};

thread_local! {
    static SCRATCH: Cell<Vec<f64>> = Cell::default();
}

/// What to keep true of the one unknown of an [`Evolution`](super::Evolution), and how. The default does nothing.
#[derive(Clone, Default)]
pub struct Limiter {
    bounds: Option<[f64; 2]>,
    admissible: Option<Arc<dyn Expression>>,
    reconstruction: Option<(Reconstruction, Indicator)>,
    variables: Option<Arc<dyn Expression>>,
}

impl Limiter {
    /// Keeps every component between two numbers, either of which may be infinite.
    pub fn bounds(self, least: f64, greatest: f64) -> Self {
        Self { bounds: Some([least, greatest]), ..self }
    }

    /// Keeps a function of the state positive. The states where it is must be a convex set.
    pub fn admissible(self, function: impl Expression) -> Self {
        Self { admissible: Some(Arc::new(function)), ..self }
    }

    /// Replaces the cells that an indicator marks, and those that are out of bounds or inadmissible.
    pub fn reconstruct(self, reconstruction: Reconstruction, indicator: Indicator) -> Self {
        Self { reconstruction: Some((reconstruction, indicator)), ..self }
    }

    /// The same in every cell, if there is a reconstruction.
    pub(super) fn in_all_cells(&self) -> Option<Self> {
        Some(self.clone().reconstruct(self.reconstruction.as_ref()?.0, Indicator::everywhere()))
    }

    /// Limits the slopes of other variables, which an expression of the state gives.
    pub fn in_variables(self, variables: impl Expression) -> Self {
        Self { variables: Some(Arc::new(variables)), ..self }
    }
}

/// A limiter on a space.
pub(super) struct Limiting {
    cells: Cells,
    scaling: Scaling,
    reconstruction: Option<(Stencils, Marker)>,
    /// By rank and component.
    means: Vec<f64>,
}

impl Limiting {
    pub fn new(limiter: &Limiter, like: &Field) -> Result<Self> {
        let is_plain =
            matches!(&like.layout.parts[..], [part] if !part.is_shared() && !part.family.is_vectorial());
        require!(
            is_plain,
            "a limiter needs one unknown in a space from `Space::dg`, not {}",
            like.layout.describe()
        );
        let cells = Cells::new(&like.layout);
        let reconstruction = limiter.reconstruction.as_ref().map(|(kind, indicator)| -> Result<_> {
            Ok((Stencils::new(*kind, &cells, limiter.variables.as_deref())?, Marker::new(indicator, like)?))
        });
        let means = vec![0.0; like.mesh().cell_count() * cells.components];
        Ok(Self {
            scaling: Scaling::new(limiter, like)?,
            reconstruction: reconstruction.transpose()?,
            cells,
            means,
        })
    }

    pub fn is_finite_volume(&self) -> bool {
        self.reconstruction.as_ref().is_some_and(|(_, marker)| marker.marks_all())
    }

    /// The cells that the indicator marks.
    pub fn troubled(&mut self, t: f64, u: &[f64]) -> Result<Vec<CellId>> {
        let Self { cells, reconstruction: Some((_, marker)), .. } = self else { return Ok(Vec::new()) };
        marker.prepare(t, u)?;
        let all = (0..cells.layout.mesh.owned_cells().len()).map(|rank| cells.get(rank));
        Ok(all
            .filter(|cell| marker.marks(cell, &u[cells.layout.range(0, cell.id)]))
            .map(|cell| cell.id)
            .collect())
    }

    /// A mean outside the bounds is an error only if `is_strict`, when a shorter step would bring it back.
    pub fn apply(&mut self, t: f64, is_strict: bool, u: &mut [f64]) -> Result<()> {
        let Self { cells, scaling, reconstruction, means } = self;
        scaling.detect(t, u)?;
        if let Some((_, marker)) = reconstruction {
            marker.prepare(t, u)?;
        }
        cells.means(u, means);
        let (mesh, first_fault) = (&cells.layout.mesh, Mutex::new(None));
        for_each_part(
            &cells.layout.starts[..=mesh.owned_cells().len()],
            u,
            20 * means.len(),
            &|rank, values| {
                let (mut scratch, mean) =
                    (SCRATCH.take(), &means[rank * cells.components..][..cells.components]);
                let (cell, mut is_suspect) = (cells.get(rank), scaling.is_suspect(rank));
                if let Some((stencils, marker)) = &*reconstruction
                    && (is_suspect
                        || marker.marks(&cell, values)
                        || scaling.leaves_bounds(&cell, values, &mut scratch))
                {
                    stencils.reconstruct(&cell, means, values, &mut scratch);
                    is_suspect = true;
                }
                let (is_admissible, is_within) = scaling.apply(&cell, mean, is_suspect, values, &mut scratch);
                if !is_admissible || is_strict && !is_within {
                    first_fault
                        .lock()
                        .into_iter()
                        .for_each(|mut first| *first = Some(rank.min(first.unwrap_or(rank))));
                }
                SCRATCH.set(scratch);
            },
        );
        cells.layout.halo.update(u);
        let fault = first_fault.into_inner().unwrap_or_default().map(|rank| {
            let (cell, name) = (mesh.spatial_order()[rank], &cells.layout.parts[0].declaration.name);
            let (label, x, mean) = (mesh.cell_label(cell), mesh.cell_centre(cell), &means[rank * cells.components..][..cells.components]);
            let x = &x.coords.as_slice()[..mesh.dim()];
            format!("the mean of `{name}` is {mean:?}, which is not admissible, in cell {label} at x = {x:?}, t = {t}")
        });
        mesh.world().first(fault).map_or(Ok(()), |cause| Err(Error::NotFinite(cause)))
    }
}
