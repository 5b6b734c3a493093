//! Point Jacobi for boxes with Q_k, from a few products with the Jacobian.
//!
//! The diagonal is taken in the Lobatto basis, where a penalty acts only on the nodes of its face. Divided by
//! that of the mass matrix, it is a sum g₀ + Σₐ gₐ(iₐ) over the axes if the cell is a box along them with
//! constant coefficients, and close to such a sum otherwise. So the nodes on the lines through the middle
//! of a cell give all of it: 13 of the 125 at k = 4. Cells that are not coupled are probed together.

use std::collections::VecDeque;

use super::cellwise::{Cellwise, Coefficients, projection};
use super::maps::Pool;
use super::{Jacobian, Level};
use crate::Result;
use crate::algebra::{LinearMap, failure, multiply, require_lengths};
use crate::reference::{Basis, Element};
use crate::space::{Family, Layout, Part};

pub(super) struct InverseDiagonal {
    values: Vec<f64>,
    /// From the Lobatto basis to that of the level, if they differ.
    change: Option<Cellwise>,
    pool: Pool,
}

impl InverseDiagonal {
    pub fn new(level: &Level, jacobian: &Jacobian, pool: Pool) -> Result<Self> {
        let (layout, mut values) = (&level.layout, estimate(jacobian)?);
        if let Some(nodes) = &level.nodes {
            let copies = std::mem::replace(&mut values, vec![0.0; nodes.len()]);
            nodes.sum(&copies, &mut values, false);
            nodes.fixed.iter().for_each(|&unknown| values[unknown] = 1.0);
        }
        if !values.iter().all(|value| value.is_normal() && *value > 0.0) {
            return Err(failure(
                "multigrid needs a positive diagonal; the form may not be elliptic, or its penalty too small",
            ));
        }
        values.iter_mut().for_each(|value| *value = value.recip());
        let change = layout.parts.iter().any(|part| part.family.basis != Basis::Lobatto).then(|| {
            let nodal = |part: &Part| Part {
                family: Family { basis: Basis::Lobatto, ..part.family.clone() },
                ..part.clone()
            };
            let nodal = Layout::broken(&layout.mesh, layout.parts.iter().map(nodal).collect());
            Cellwise::new(Coefficients::of(&nodal), Coefficients::of(layout))
        });
        Ok(Self { values, change, pool })
    }
}

impl LinearMap for InverseDiagonal {
    fn rows(&self) -> usize {
        self.values.len()
    }

    fn columns(&self) -> usize {
        self.rows()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        require_lengths(self.rows(), self.columns(), x, y)?;
        match &self.change {
            Some(change) => self.pool.with(x.len(), |nodal| {
                change.apply(true, x, nodal);
                multiply(nodal, &self.values);
                change.apply(false, nodal, y);
            }),
            None => {
                y.copy_from_slice(x);
                multiply(y, &self.values);
            }
        }
        Ok(())
    }
}

/// The diagonal on the copies.
fn estimate(jacobian: &Jacobian) -> Result<Vec<f64>> {
    let (layout, colours) = (&jacobian.layout, colours(jacobian.plan.pattern().collect()));
    let [mut diagonal, mut probe, mut image] = [(); 3].map(|()| vec![0.0; jacobian.rows()]);
    let kind = layout.mesh.kind(layout.mesh.spatial_order()[0]);
    let elements = layout
        .parts
        .iter()
        .flat_map(|part| (0..part.components()).map(|component| part.element(kind, component)));
    let mut offset = 0;
    for element in elements {
        let (nodal, dim) = (Element { basis: Basis::Lobatto, ..element }, element.shape.dim());
        let (line, indices, masses) =
            (projection(nodal.factor(0), element.factor(0)), nodal.indices(), nodal.mean_squares());
        let differing = |node: usize| {
            (0..dim).filter(|&axis| indices[node][axis] != element.degree / 2).collect::<Vec<_>>()
        };
        let mut probed: Vec<usize> = (0..indices.len()).filter(|&node| differing(node).len() <= 1).collect();
        probed.sort_by_key(|&node| differing(node).len());
        let mut middles = vec![0.0; layout.mesh.cell_count()];
        for (cells, &node) in colours.iter().flat_map(|cells| probed.iter().map(move |node| (cells, node))) {
            let entry =
                |index: &[usize; 3]| (0..dim).map(|axis| line[(index[axis], indices[node][axis])]).product();
            let function: Vec<f64> = indices.iter().map(entry).collect();
            let axis = differing(node).pop();
            let is_reached =
                |&other: &usize| axis.is_none_or(|axis| indices[other][axis] == indices[node][axis]);
            let reached: Vec<usize> = (0..indices.len()).filter(is_reached).collect();
            let place =
                |cell: usize| layout.starts[cell] + offset..layout.starts[cell] + offset + function.len();
            cells.iter().for_each(|&cell| probe[place(cell)].copy_from_slice(&function));
            jacobian.apply(&probe, &mut image)?;
            for &cell in cells {
                let ratio =
                    image[place(cell)].iter().zip(&function).map(|(a, b)| a * b).sum::<f64>() / masses[node];
                // The middle has the least ratio, but for changing coefficients. Too large a diagonal is the safe side.
                let term = if axis.is_some() { (ratio - middles[cell]).max(0.0) } else { ratio };
                middles[cell] = if axis.is_some() { middles[cell] } else { ratio };
                reached.iter().for_each(|&other| diagonal[place(cell).start + other] += term * masses[other]);
                probe[place(cell)].fill(0.0);
            }
        }
        offset += element.len();
    }
    Ok(diagonal)
}

/// Sets of cells without neighbours among them. Taking cells breadth first gives a grid its two.
fn colours(neighbours: Vec<Vec<usize>>) -> Vec<Vec<usize>> {
    let (mut colours, mut of_cells) = (Vec::<Vec<usize>>::new(), vec![None; neighbours.len()]);
    for first in 0..neighbours.len() {
        let mut queue = VecDeque::from([first]);
        while let Some(cell) = queue.pop_front() {
            if of_cells[cell].is_none() {
                let is_free =
                    |&colour: &usize| neighbours[cell].iter().all(|&other| of_cells[other] != Some(colour));
                let colour = (0..colours.len()).find(is_free).unwrap_or(colours.len());
                colours.resize(colours.len().max(colour + 1), Vec::new());
                colours[colour].push(cell);
                of_cells[cell] = Some(colour);
                queue.extend(&neighbours[cell]);
            }
        }
    }
    colours.iter_mut().for_each(|cells| cells.sort_unstable());
    colours
}
