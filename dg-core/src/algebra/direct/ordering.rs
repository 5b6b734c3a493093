//! The graph of the blocks, and orders of elimination that cause little fill.

use feral_metis::{CscPattern, MetisOptions, OrderingError, metis_order_full};

use crate::Result;
use crate::algebra::map::failure;
use crate::algebra::pattern::Pattern;
use crate::error::require;

/// A part of the graph with no more vertices than this is not dissected.
const LEAF_VERTICES: usize = 60;

/// Joins i and j if A + Aᵀ has a block (i, j) with entries. The ordering crates ask for `i32`.
#[derive(Debug)]
pub(super) struct Graph {
    starts: Vec<i32>,
    neighbours: Vec<i32>,
}

impl Graph {
    pub fn new(pattern: &Pattern) -> Result<Self> {
        let (count, _) = pattern.shape_in_blocks();
        require!(
            pattern.row_starts[count].max(count).max(2 * pattern.block_columns.len()) < i32::MAX as usize,
            "a direct solve takes at most 2³¹ rows and 2³⁰ blocks; use an iterative solver"
        );
        let edges = || pattern.blocks().filter(|(i, j, place)| i != j && !place.is_empty());
        let mut ends = vec![0; count + 1];
        edges().for_each(|(i, j, _)| [i, j].iter().for_each(|vertex| ends[vertex + 1] += 1));
        (0..count).for_each(|vertex| ends[vertex + 1] += ends[vertex]);
        let mut repeated = vec![0; ends[count]];
        for (from, to) in edges().flat_map(|(i, j, _)| [(i, j), (j, i)]) {
            repeated[ends[from]] = to as i32;
            ends[from] += 1;
        }
        let (mut graph, mut start) = (Self { starts: vec![0], neighbours: Vec::new() }, 0);
        for &end in &ends[..count] {
            graph.push(&mut repeated[std::mem::replace(&mut start, end)..end]);
        }
        Ok(graph)
    }

    /// Adds a vertex, whose neighbours may come in any order and with repeats.
    fn push(&mut self, neighbours: &mut [i32]) {
        neighbours.sort_unstable();
        self.neighbours.extend(neighbours.chunk_by(i32::eq).map(|equal| equal[0]));
        self.starts.push(self.neighbours.len() as i32);
    }

    pub fn vertices(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn edges(&self) -> usize {
        self.neighbours.len() / 2
    }

    pub fn neighbours(&self, vertex: usize) -> impl Iterator<Item = usize> {
        let range = self.starts[vertex] as usize..self.starts[vertex + 1] as usize;
        self.neighbours[range].iter().map(|&neighbour| neighbour as usize)
    }

    /// The vertices by approximate minimum degree.
    pub fn minimum_degree(&self) -> Result<Vec<usize>> {
        self.order(feral_amd::amd_order)
    }

    /// The vertices by nested dissection. Each connected part goes to the crate by itself, because
    /// that takes a pass over the whole graph for every part.
    pub fn nested_dissection(&self) -> Result<Vec<usize>> {
        let options = MetisOptions {
            nd_to_amd_switch: LEAF_VERTICES as u32,
            dense_quotient_enabled: true,
            // Fewer trials on a smaller coarsest graph give as good a cut.
            niparts: 2,
            coarsen_floor: 40,
            ..Default::default()
        };
        let (mut order, mut places) = (Vec::new(), vec![-1; self.vertices()]);
        for seed in 0..self.vertices() {
            if places[seed] >= 0 {
                continue;
            }
            places[seed] = 0;
            let (mut members, mut list) = (vec![seed], Vec::new());
            let mut part = Self { starts: vec![0], neighbours: Vec::new() };
            while let Some(&vertex) = members.get(part.vertices()) {
                list.clear();
                for neighbour in self.neighbours(vertex) {
                    if places[neighbour] < 0 {
                        places[neighbour] = members.len() as i32;
                        members.push(neighbour);
                    }
                    list.push(places[neighbour]);
                }
                part.push(&mut list);
            }
            let local = part.order(|graph| Ok(metis_order_full(graph, &options)?.0))?;
            order.extend(local.into_iter().map(|place| members[place]));
        }
        Ok(order)
    }

    fn order(&self, method: impl Fn(&CscPattern) -> Result<Vec<i32>, OrderingError>) -> Result<Vec<usize>> {
        if self.edges() == 0 {
            return Ok((0..self.vertices()).collect());
        }
        let graph = CscPattern::new(self.vertices(), &self.starts, &self.neighbours);
        match graph.ok_or(OrderingError::MalformedInput).and_then(|graph| method(&graph)) {
            Ok(order) => Ok(order.into_iter().map(|vertex| vertex as usize).collect()),
            Err(cause) => Err(failure(format!("the blocks of the matrix could not be ordered: {cause}"))),
        }
    }
}
