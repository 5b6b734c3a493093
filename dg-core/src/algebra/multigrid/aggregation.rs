//! Groups of strongly coupled nodes, each of which becomes one node of the next level.

use super::sparse::{Sparse, owners};
use crate::algebra::LinearMap;

/// The aggregate of a node that is coupled to nothing, and that the smoother alone takes care of.
pub(super) const NONE: usize = usize::MAX;
/// The share of a node's strongest coupling from which another counts as strong. On stretched
/// bilinear elements, the couplings across the weak direction reach 1/4, and √2/4 at a boundary.
const STRONG: f64 = 0.4;

pub(super) struct Aggregates {
    /// The strong couplings between nodes.
    pub strong: Sparse,
    /// The aggregate of each node, and the nodes of each aggregate.
    pub of_node: Vec<usize>,
    pub members: Vec<Vec<usize>>,
}

impl Aggregates {
    /// First each node whose strong neighbours are all free gathers them. The rest then join the
    /// aggregate to which they are most strongly coupled.
    pub fn new(a: &Sparse, starts: &[usize], modes: &[Vec<f64>]) -> Self {
        let (strong, count) = (strong_couplings(a, starts, modes), starts.len() - 1);
        let (mut of_node, mut aggregates) = (vec![NONE; count], 0);
        for node in 0..count {
            let group = strong.row(node).map(|(other, _)| other).chain([node]);
            if strong.row(node).next().is_some() && group.clone().all(|other| of_node[other] == NONE) {
                group.for_each(|other| of_node[other] = aggregates);
                aggregates += 1;
            }
        }
        let (cores, mut members) = (of_node.clone(), vec![Vec::new(); aggregates]);
        for (node, aggregate) in of_node.iter_mut().enumerate() {
            if *aggregate == NONE {
                let placed = strong.row(node).filter(|&(other, _)| cores[other] != NONE);
                *aggregate =
                    placed.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(NONE, |(other, _)| cores[other]);
            }
            if let Some(members) = members.get_mut(*aggregate) {
                members.push(node);
            }
        }
        Self { strong, of_node, members }
    }
}

/// Couplings are measured in the matrix scaled to a unit diagonal. With one mode m, they count if
/// mᵢaᵢⱼmⱼ < 0, so that a jump between the nodes costs energy. With more, they are norms of blocks.
fn strong_couplings(a: &Sparse, starts: &[usize], modes: &[Vec<f64>]) -> Sparse {
    let (nodes, count, is_scalar) = (owners(starts), starts.len() - 1, modes.len() == 1);
    let weight = |i: usize| {
        let scale = a.row(i).find(|&(j, _)| j == i).map_or(0.0, |(_, diagonal)| diagonal.sqrt().recip());
        scale.copysign(modes[0][i])
    };
    let weights: Vec<f64> = (0..a.rows()).map(weight).collect();
    Sparse::from_rows(count, count, &|node, row| {
        for i in starts[node]..starts[node + 1] {
            for (j, value) in a.row(i).filter(|&(j, _)| nodes[j] != node) {
                let scaled = weights[i] * value * weights[j];
                row.add(nodes[j], if is_scalar { -scaled } else { scaled * scaled });
            }
        }
        let strongest = row.entries.iter().map(|entry| entry.1).fold(0.0, f64::max);
        let least = strongest * if is_scalar { STRONG } else { STRONG * STRONG };
        row.entries.retain(|entry| entry.1 > least);
    })
}
