//! Limiting as part of a transfer.
//!
//! A parent is admissible only at its own points, so the mean of a child may not be, and no scaling of the
//! child could mend that. So siblings are first scaled together about the mean of their parent.

use super::scaling::scale;
use super::{Limiter, Limiting};
use crate::Result;
use crate::mesh::Mesh;
use crate::space::Field;

impl Limiter {
    /// [`Field::transferred`], and then limited without a change of the integral. If the means of `u` are
    /// admissible and within the bounds, so are the values of the result.
    pub fn transfer(&self, u: &Field, mesh: &Mesh) -> Result<Field> {
        let mut moved = u.transferred(mesh)?;
        let mut limiting = Limiting::new(self, &moved)?;
        limiting.admit_children(u.mesh(), &mut moved.values)?;
        limiting.apply(0.0, false, &mut moved.values)?;
        Ok(moved)
    }
}

impl Limiting {
    /// Makes the means admissible in the cells that were cut from those of another mesh.
    pub fn admit_children(&mut self, old: &Mesh, u: &mut [f64]) -> Result<()> {
        let Self { cells, scaling, means, .. } = self;
        let (layout, size, mut children) = (&cells.layout, cells.components, Vec::new());
        let moved = old.distributed_like(&layout.mesh)?;
        Mesh::overlaps([moved.as_ref().unwrap_or(old), &layout.mesh], &mut |overlap| {
            children.extend(
                (overlap.finer == Some(1) && layout.mesh.owns(overlap.cells[1])).then_some(overlap.cells),
            );
        })?;
        cells.means(u, means);
        for family in children.chunk_by(|a, b| a[0] == b[0]) {
            let own = |component: usize| {
                let means = &*means;
                family.iter().map(move |&[_, child]| means[layout.rank(child) * size + component])
            };
            let measures = || family.iter().map(|&[_, child]| layout.mesh.cell_measure(child));
            let mean = |component| {
                own(component).zip(measures()).map(|(mean, measure)| mean * measure).sum::<f64>()
                    / measures().sum::<f64>()
            };
            let mean: Vec<f64> = (0..size).map(mean).collect();
            let theta = scaling.common_factor(&mean, &(0..size).flat_map(own).collect::<Vec<_>>());
            for &[_, child] in family {
                let cell = cells.get(layout.rank(child));
                for (values, &mean) in u[layout.range(0, child)].chunks_mut(cell.one.len()).zip(&mean) {
                    scale(&cell, mean, theta, values);
                }
            }
        }
        layout.halo.update(u);
        Ok(())
    }
}
