//! Polygonal meshes from the outlines of their cells.

use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};

use super::cells::MAX_COORDINATE;
use super::derived::Loop;
use super::weld::{Weld, edges, without_repeats};
use super::{Mesh, MeshBuilder};
use crate::Result;
use crate::error::require;
use crate::reference::Point;

impl Mesh {
    /// The 2D mesh whose cells have these outlines, each in either direction.
    ///
    /// Points that coincide to 10⁻¹⁰ of the whole are merged, and an outline that encloses nothing
    /// is left out. A vertex on the edge of another cell becomes a vertex of that cell too, so cells
    /// that touch are neighbours. [`Mesh::cell_label`] is the place of a cell's outline in the list.
    ///
    /// ```
    /// let tall = vec![[0.0, 0.0], [1.0, 0.0], [1.0, 2.0], [0.0, 2.0]];
    /// let tip = vec![[1.0, 0.0], [2.0, 0.0], [1.0, 1.0]];
    /// let mesh = dg_core::mesh::Mesh::from_outlines(&[tall, tip])?;
    /// assert_eq!((mesh.face_count(), mesh.boundary_faces().count()), (7, 6));
    /// # Ok::<(), dg_core::Error>(())
    /// ```
    pub fn from_outlines(outlines: &[impl AsRef<[[f64; 2]]>]) -> Result<Self> {
        from_outlines(&outlines.iter().map(AsRef::as_ref).collect::<Vec<_>>())
    }
}

fn from_outlines(outlines: &[&[[f64; 2]]]) -> Result<Mesh> {
    for (cell, outline) in outlines.iter().enumerate() {
        let is_finite = outline.as_flattened().iter().all(|x| x.abs() <= MAX_COORDINATE);
        require!(is_finite, "outline {cell} has a point that is not finite or is beyond {MAX_COORDINATE:e}");
    }
    let point = |&[x, y]: &[f64; 2]| Point::new(x, y, 0.0);
    let mut weld = Weld::within(outlines.iter().copied().flatten().map(point));
    let numbered = |outline: &&[[f64; 2]]| without_repeats(outline.iter().map(|x| weld.number(point(x))));
    let mut cells: Vec<(u64, Loop)> = (0..).zip(outlines.iter().map(numbered)).collect();
    let Weld { points, reach, .. } = weld;

    // Where the node is along the edge from a to b, if it is on the line through them.
    let along = |[a, b]: [usize; 2], node: usize| {
        let (edge, offset) = (points[b] - points[a], points[node] - points[a]);
        (edge.cross(&offset).z.abs() <= reach * edge.norm()).then(|| edge.dot(&offset) / edge.norm_squared())
    };
    cells.retain(|(_, nodes)| {
        let length = |&[a, b]: &[usize; 2]| (points[b] - points[a]).norm();
        let longest = edges(nodes).max_by(|a, b| length(a).total_cmp(&length(b)));
        longest.is_some_and(|edge| nodes.iter().any(|&node| along(edge, node).is_none()))
    });

    let mut used: Vec<_> = cells.iter().flat_map(|(_, nodes)| nodes).copied().collect();
    used.sort_unstable();
    used.dedup();
    let place = |node: usize| GeomWithData::new([points[node].x, points[node].y], node);
    let tree = RTree::bulk_load(used.into_iter().map(place).collect());
    let with_hanging_nodes = |edge @ [a, b]: [usize; 2]| {
        let [low, high] = [(points[a].inf(&points[b]), -reach), (points[a].sup(&points[b]), reach)]
            .map(|(corner, margin)| [corner.x + margin, corner.y + margin]);
        let near = tree.locate_in_envelope(AABB::from_corners(low, high)).map(|found| found.data);
        let on_line = near.filter(|&node| node != b).filter_map(|node| Some((along(edge, node)?, node)));
        let mut nodes: Vec<_> = on_line.filter(|(along, _)| (0.0..1.0).contains(along)).collect();
        nodes.sort_by(|a, b| a.0.total_cmp(&b.0));
        nodes.into_iter().map(|(_, node)| node)
    };
    let mut builder = MeshBuilder::new();
    builder.nodes(points.iter().copied());
    for (label, nodes) in &cells {
        builder.labelled_polygon(*label, &edges(nodes).flat_map(with_hanging_nodes).collect::<Loop>());
    }
    builder.build()
}
