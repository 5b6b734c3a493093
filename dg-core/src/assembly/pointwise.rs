//! An expression at given states, without a mesh.

use std::cell::Cell;

use super::source::{Inputs, Setting};
use crate::Result;
use crate::error::require;
use crate::form::{Expression, Frame, Input, Kernel, Row, Run, Sizes, Uniform, jet_count};
use crate::mesh::Mesh;
use crate::scalar::simd::{LANES, Pack, lanes_of};

thread_local! {
    static ARENA: Cell<Vec<Pack>> = Cell::default();
}

/// An expression that depends only on its unknowns and its parameters.
///
/// States and results lie by component, and then by point.
pub(crate) struct Pointwise {
    kernel: Kernel,
    sizes: Sizes,
    uniforms: Vec<f64>,
}

impl Pointwise {
    pub fn new(expression: &dyn Expression, mesh: &Mesh, components: usize) -> Result<Self> {
        let formula = expression.formula(mesh.dim())?;
        let setting = Setting { mesh, unknowns: Some(&formula.bindings.unknowns), time: None };
        let (inputs, kernel) =
            (Inputs::new(&formula.bindings, formula.shape.components(), None, setting)?, formula.kernels[0]);
        let is_given = |input: &Input| {
            matches!(input, Input::Uniform(Uniform::Parameter(_)) | Input::State(Row { jet: 0, .. }))
        };
        require!(
            inputs.analyse(&kernel)?.reads.iter().all(is_given),
            "{} may depend only on the state and on parameters here",
            inputs.name
        );
        require!(
            inputs.sizes.states == components,
            "{} takes {} components, but the state has {components}",
            inputs.name,
            inputs.sizes.states
        );
        Ok(Self {
            kernel,
            sizes: inputs.sizes,
            uniforms: [vec![0.0; Uniform::Parameter(0).index()], inputs.parameters].concat(),
        })
    }

    pub fn outputs(&self) -> usize {
        self.sizes.outputs
    }

    pub fn values(&self, states: &[f64], results: &mut [f64]) {
        self.run(self.kernel.value, states, &[], results);
    }

    /// The derivatives along the seeds.
    pub fn tangents(&self, states: &[f64], seeds: &[f64], results: &mut [f64]) {
        self.run(self.kernel.tangent, states, seeds, results);
    }

    fn run(&self, run: Run, states: &[f64], seeds: &[f64], results: &mut [f64]) {
        let (Sizes { dim, coefficients, states: inputs, outputs, .. }, mut memory) =
            (self.sizes, ARENA.take());
        let points = results.len() / outputs;
        let (count, unread) =
            (points.div_ceil(LANES), 2 * jet_count(dim) * coefficients.max(inputs).max(outputs));
        // Rows that the kernel does not use may overlap others.
        memory.resize(
            memory.len().max(self.uniforms.len() + (1 + 2 * inputs + unread) * count),
            Pack::default(),
        );
        let (uniforms, rest) =
            Cell::from_mut(&mut memory[..]).as_slice_of_cells().split_at(self.uniforms.len());
        let [weights, values, tangents, written] =
            [0, 1, 1 + inputs, 1 + 2 * inputs].map(|row| &rest[row * count..]);
        uniforms.iter().zip(&self.uniforms).for_each(|(pack, &value)| pack.set(Pack::splat(value)));
        weights[..count].iter().for_each(|pack| pack.set(Pack::splat(1.0)));
        written[..outputs * count].iter().for_each(|pack| pack.set(Pack::default()));
        for (rows, given) in [(values, states), (tangents, seeds)] {
            for (row, given) in lanes_of(rows).chunks(count * LANES).zip(given.chunks(points)) {
                row.iter().zip(given.iter().cycle()).for_each(|(lane, &value)| lane.set(value));
            }
        }
        let sizes = self.sizes;
        run(&Frame {
            sizes,
            count,
            uniforms,
            position: rest,
            normal: rest,
            weights,
            coefficients: rest,
            states: values,
            tangents,
            outputs: written,
        });
        for (results, row) in results.chunks_mut(points).zip(lanes_of(written).chunks(count * LANES)) {
            results.iter_mut().zip(row).for_each(|(result, lane)| *result = lane.get());
        }
        ARENA.set(memory);
    }
}

/// Evaluates an [`Expression`] that depends only on its unknowns and its parameters.
pub trait AtState: Expression + Sized {
    /// The components of the value, for the components of the unknowns. The mesh gives the dimension.
    fn at_state(&self, mesh: &Mesh, state: &[f64]) -> Result<Vec<f64>> {
        let pointwise = Pointwise::new(self, mesh, state.len())?;
        let mut results = vec![0.0; pointwise.outputs()];
        pointwise.values(state, &mut results);
        Ok(results)
    }
}

impl<E: Expression> AtState for E {}
