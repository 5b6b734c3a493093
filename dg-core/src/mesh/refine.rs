//! Uniform refinement: the forest in which all leaves have one level.

use super::Mesh;
use crate::Result;

impl Mesh {
    /// The mesh with each cell cut into 2, 4 or 8, so many times. They replace it in the order of the cells.
    /// Curved geometry, groups, periodic pairs and degrees are kept. The new cells are [`roots`](Self::roots).
    pub fn refined(&self, times: usize) -> Result<Self> {
        if times == 0 {
            return Ok(self.clone());
        }
        self.check_growth(self.cell_count() as f64 * (self.dim() as f64 * times as f64).exp2())?;
        if self.is_distributed() && times > 1 {
            // Each level sheds the ghosts that it does not need.
            return (0..times).try_fold(self.clone(), |mesh, _| mesh.refined(1));
        }
        if self.has_polytopes() {
            self.require_whole("have its polygons or polyhedra refined")?;
            return (0..times).try_fold(self.clone(), |mesh, _| mesh.refine_polytopes());
        }
        let count = 1 << (self.dim() * times);
        let enrichment = self.0.enrichment.iter().flat_map(|&more| std::iter::repeat_n(more, count));
        let mesh = self.replanted().with_levels(vec![times as u8; count * self.cell_count()])?;
        mesh.replanted().enriched(enrichment.collect()).trimmed()
    }
}
