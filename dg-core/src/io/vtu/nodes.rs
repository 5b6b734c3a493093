//! The order of the nodes of VTK's Lagrange cells, as of file version 2.2.

use crate::reference::{Lagrange, Shape};

/// The place of each node in [`Shape::lattice`].
pub fn places(Lagrange { shape, order }: Lagrange) -> Vec<usize> {
    let sites: Vec<_> = shape.lattice(order).map(|[i, j, k]| [k, j, i]).collect();
    lattice(shape, order)
        .into_iter()
        .map(|[i, j, k]| sites.partition_point(|&site| site < [k, j, i]))
        .collect()
}

/// The points of [`Shape::lattice`]: vertices, then edges, faces and the inside.
pub fn lattice(shape: Shape, order: usize) -> Vec<[usize; 3]> {
    if shape.is_box() {
        let mut nodes: Vec<_> = shape.lattice(order).collect();
        nodes.sort_by_key(|&node| entity_of_box(shape.dim(), order, node));
        return nodes;
    }
    simplex(shape.dim() + 1, order).into_iter().map(|[_, i, j, k]| [i, j, k]).collect()
}

/// The dimension and the number of the part of a box that a node is inside.
fn entity_of_box(dim: usize, order: usize, node: [usize; 3]) -> (usize, usize) {
    let is_inside = node.map(|index| 0 < index && index < order);
    let [x, y, z] = node.map(|index| usize::from(index == order));
    let around = [[0, 3], [1, 2]][x][y];
    let number = match is_inside {
        [false, false, false] => around + 4 * z,
        [true, false, false] => 2 * y + 4 * z,
        [false, true, false] => 3 - 2 * x + 4 * z,
        [false, false, true] => 8 + around,
        [false, true, true] => x,
        [true, false, true] => 2 + y,
        _ => 4 + z,
    };
    (is_inside[..dim].iter().filter(|&&is_inside| is_inside).count(), number)
}

/// Barycentric indices. The inside of a face or a cell is a smaller simplex, in the same order.
fn simplex(vertices: usize, order: usize) -> Vec<[usize; 4]> {
    const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];
    const FACES: [[usize; 3]; 4] = [[0, 1, 3], [2, 3, 1], [0, 3, 2], [0, 2, 1]];
    let node = |corners: &[usize], indices: &[usize]| {
        let mut node = [0; 4];
        corners.iter().zip(indices).for_each(|(&corner, &index)| node[corner] = index);
        node
    };
    let inside = |corners: &[usize]| -> Vec<_> {
        let smaller = order.checked_sub(corners.len()).map(|order| simplex(corners.len(), order));
        smaller.into_iter().flatten().map(|indices| node(corners, &indices.map(|index| index + 1))).collect()
    };
    if order == 0 {
        return vec![[0; 4]];
    }
    let mut nodes: Vec<_> = (0..vertices).map(|vertex| node(&[vertex], &[order])).collect();
    for edge in &EDGES[..vertices * (vertices - 1) / 2] {
        nodes.extend((1..order).map(|step| node(edge, &[order - step, step])));
    }
    nodes.extend(FACES.iter().filter(|_| vertices == 4).flat_map(|face| inside(face)));
    nodes.extend(inside(&[0, 1, 2, 3][..vertices]));
    nodes
}
