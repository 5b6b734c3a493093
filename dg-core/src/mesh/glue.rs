//! One mesh from several blocks.

use super::weld::Weld;
use super::{Mesh, MeshBuilder};
use crate::Result;

impl Mesh {
    /// The cells of all the blocks, with nodes that coincide to 10⁻¹⁰ of the whole merged.
    ///
    /// The blocks' groups and periodic pairs do not carry over. Name boundaries with [`Mesh::with_boundary`].
    pub fn glue<'a>(blocks: impl IntoIterator<Item = &'a Mesh>) -> Result<Self> {
        let blocks: Vec<_> = blocks.into_iter().collect();
        blocks.iter().try_for_each(|block| block.require_conforming("be glued"))?;
        let mut weld = Weld::within(blocks.iter().flat_map(|block| block.bounding_box()));
        let mut numbers = |block: &Mesh| {
            let mut numbers = vec![0; block.points().len()];
            let used = block.cells().flat_map(|cell| block.node_numbers(cell));
            used.for_each(|node| numbers[node] = weld.number(block.node(node)));
            numbers
        };
        let numbers: Vec<_> = blocks.iter().map(|block| numbers(block)).collect();
        let mut builder = MeshBuilder::new();
        builder.nodes(weld.points);
        for (block, numbers) in blocks.into_iter().zip(numbers) {
            for cell in block.cells() {
                builder.copy(builder.cells.len() as u64, block, cell, |node| numbers[node]);
            }
        }
        builder.build()
    }
}
