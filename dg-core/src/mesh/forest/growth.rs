//! The geometry of the leaves, from that of the roots.

use rustc_hash::FxHashMap;

use super::Node;
use super::cut::Cut;
use crate::Result;
use crate::error::require;
use crate::mesh::cells::CellList;
use crate::mesh::patch::Patch;
use crate::mesh::{CellId, SKEW};
use crate::reference::{DIAGONALS, Lagrange, Midpoint, Point, Shape};

/// The sorted vertices of the edge, face or cell that a midpoint is the centre of.
type Support = [u32; 8];

/// The nodes of the children of one kind of cell.
struct Pattern {
    /// Which midpoint each is, if it is a vertex, and the parent's polynomials there.
    nodes: Vec<(Option<Midpoint>, Vec<f64>)>,
    /// Those of each child.
    children: Vec<Vec<usize>>,
}

struct Growth<'a> {
    levels: &'a [u8],
    nodes: Vec<Node>,
    /// One for each of `nodes`.
    cells: CellList,
    /// Its points are those of `cells`.
    leaves: CellList,
    /// Neighbours share their vertices, so that where they conform they can be joined like any cells.
    vertices: FxHashMap<Support, u32>,
    patterns: FxHashMap<(Lagrange, usize), Pattern>,
}

/// The trees whose leaves have these levels, and those leaves.
pub(super) fn grow(roots: &CellList, levels: &[u8]) -> Result<(Vec<Node>, CellList)> {
    let mut growth = Growth {
        levels,
        nodes: roots.maps.iter().map(|map| Node::leaf(map.shape, CellId::new(0))).collect(),
        cells: roots.clone(),
        leaves: CellList::default(),
        vertices: FxHashMap::default(),
        patterns: FxHashMap::default(),
    };
    (0..roots.len()).try_for_each(|root| growth.visit(root, 0))?;
    let Growth { nodes, cells, mut leaves, .. } = growth;
    require!(
        leaves.len() == levels.len(),
        "the first {} of {} levels fill the roots",
        leaves.len(),
        levels.len()
    );
    leaves.points = cells.points;
    Ok((nodes, leaves))
}

impl Growth<'_> {
    fn visit(&mut self, node: usize, level: u8) -> Result<()> {
        let (leaf, label) = (self.leaves.len(), self.cells.labels[node]);
        require!(
            self.levels.get(leaf).is_some_and(|&wanted| wanted >= level),
            "the levels do not fill cell {label}: entry {leaf} has to be {level} or more"
        );
        self.nodes[node].first_leaf = CellId::new(leaf);
        if self.levels[leaf] == level {
            self.leaves.push(self.cells.maps[node], self.cells.nodes[node].iter().copied(), label);
            return Ok(());
        }
        self.split(node);
        self.nodes[node].children().try_for_each(|child| self.visit(child, level + 1))
    }

    fn split(&mut self, node: usize) {
        let (map, label, first_new) =
            (self.cells.maps[node], self.cells.labels[node], self.cells.points.len());
        let parent = Patch::new(map, &self.cells.points, &self.cells.nodes[node]);
        let (diagonal, mut points) = (shortest_diagonal(parent), Vec::new());
        let pattern = self.patterns.entry((map, diagonal)).or_insert_with(|| Pattern::new(map, diagonal));
        let number = |(midpoint, values): &(Option<Midpoint>, Vec<f64>)| {
            let mut add_point = || {
                points.push(parent.vertex(0) + parent.combine(values.iter().copied()));
                (first_new + points.len() - 1) as u32
            };
            match midpoint.map(|midpoint| support(parent, midpoint)) {
                Some([vertex, u32::MAX, ..]) => vertex,
                Some(support) => *self.vertices.entry(support).or_insert_with(add_point),
                None => add_point(),
            }
        };
        let numbers: Vec<_> = pattern.nodes.iter().map(number).collect();
        self.cells.points.extend(points);
        (self.nodes[node].diagonal, self.nodes[node].first_child) = (diagonal as u8, self.nodes.len() as u32);
        for child in &pattern.children {
            self.cells.push(map, child.iter().map(|&node| numbers[node]), label);
            self.nodes.push(Node::leaf(map.shape, CellId::new(0)));
        }
    }
}

impl Pattern {
    fn new(map: Lagrange, diagonal: usize) -> Self {
        let (shape, mut nodes, mut known) = (map.shape, Vec::new(), FxHashMap::default());
        let mut children = Vec::new();
        for (corners, child) in shape.children(diagonal).iter().zip(&Cut::of(shape, diagonal).maps) {
            let number = |node: Point| {
                let place = child.transform_point(&node);
                *known.entry(place.map(|x| (2.0 * x * map.order as f64).round() as usize)).or_insert_with(
                    || {
                        let vertex = (0..corners.len()).find(|&vertex| shape.vertex(vertex) == node);
                        nodes
                            .push((vertex.map(|vertex| corners[vertex]), map.values(place.into()).collect()));
                        nodes.len() - 1
                    },
                )
            };
            children.push(map.nodes().map(number).collect());
        }
        Self { nodes, children }
    }
}

fn support(cell: Patch, [a, b]: Midpoint) -> Support {
    let mut support = [u32::MAX; 8];
    for (vertex, node) in cell.vertices().enumerate() {
        // In a box, a and b span the vertices that agree with them in each bit that they agree in.
        let is_spanned =
            if cell.shape().is_box() { (vertex ^ a) & !(a ^ b) == 0 } else { vertex == a || vertex == b };
        if is_spanned {
            support[vertex] = node;
        }
    }
    support.sort_unstable();
    support
}

/// Cutting along the shortest diagonal keeps tetrahedra from degenerating. Lengths along `SKEW`
/// count a little less, which settles ties by geometry and refines Kuhn's grid into Kuhn's grid.
fn shortest_diagonal(cell: Patch) -> usize {
    if cell.shape() != Shape::Tetrahedron {
        return 0;
    }
    let lengths = DIAGONALS.map(|ends| {
        let [a, b, c, d] = ends.map(|vertex| cell.vertex(vertex));
        let diagonal = (a - c) + (b - d);
        diagonal.norm_squared() - 1e-4 * diagonal.dot(&SKEW).powi(2)
    });
    (0..lengths.len()).min_by(|&a, &b| lengths[a].total_cmp(&lengths[b])).unwrap_or(0)
}
