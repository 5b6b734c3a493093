//! One mesh from several blocks.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::{Mesh, MeshBuilder, bounds};
use crate::Result;

impl Mesh {
    /// The cells of all the blocks, with nodes that coincide to 10⁻¹⁰ of the whole merged.
    ///
    /// The blocks' groups and periodic pairs do not carry over. Name boundaries with [`Mesh::with_boundary`].
    pub fn glue<'a>(blocks: impl IntoIterator<Item = &'a Mesh>) -> Result<Self> {
        let blocks: Vec<_> = blocks.into_iter().collect();
        let [low, high] = bounds(blocks.iter().flat_map(|block| block.bounding_box()));
        let (reach, mut builder, mut known) =
            (1e-20 * (high - low).norm_squared(), MeshBuilder::new(), RTree::new());
        for (block, cell) in blocks.iter().flat_map(|block| block.cells().map(move |cell| (block, cell))) {
            let number = |node: [f64; 3]| {
                let near = known
                    .locate_within_distance(node, reach)
                    .next()
                    .map(|found: &GeomWithData<_, usize>| found.data);
                near.unwrap_or_else(|| {
                    let number = builder.node(node);
                    known.insert(GeomWithData::new(node, number));
                    number
                })
            };
            let nodes: Vec<usize> = block.cell_nodes(cell).map(Into::into).map(number).collect();
            builder.cell(block.shape(cell), &nodes);
        }
        builder.build()
    }
}
