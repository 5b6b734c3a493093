//! The least and the greatest values of a field.

use std::collections::HashMap;

use crate::Result;
use crate::assembly::Pointwise;
use crate::form::Expression;
use crate::reference::Rule;
use crate::space::{Field, Sampler};

impl Field {
    /// `[least, greatest]` of each component of each part in the cells, over the points of the rule of degree 2k + 1.
    pub fn extremes(&self) -> Vec<[f64; 2]> {
        self.extremes_after(|rows, _| rows)
    }

    /// The same for an expression that depends only on this field and on parameters.
    pub fn extremes_of(&self, expression: impl Expression) -> Result<Vec<[f64; 2]>> {
        let components =
            self.layout.parts.iter().filter(|part| !part.is_on_facets()).map(|part| part.components()).sum();
        let pointwise = Pointwise::new(&expression, self.mesh(), components)?;
        Ok(self.extremes_after(|rows, points| {
            let mut results = vec![0.0; points * pointwise.outputs()];
            pointwise.values(&rows, &mut results);
            results
        }))
    }

    /// `map` takes the components at some points, one after another, and their number.
    fn extremes_after(&self, map: impl Fn(Vec<f64>, usize) -> Vec<f64>) -> Vec<[f64; 2]> {
        let mesh = self.mesh();
        let parts = (0..self.parts().len()).filter(|&part| !self.layout.parts[part].is_on_facets());
        let (mut samplers, mut extremes) = (HashMap::new(), Vec::new());
        // A process that owns nothing learns the number of components from a ghost.
        for cell in mesh.cells().take(1).chain(mesh.owned_cells()) {
            let kind = mesh.kind(cell);
            let degree =
                2 * self.layout.parts.iter().map(|part| part.family.degree_in(kind)).max().unwrap_or(0) + 1;
            let own = kind.shape.is_polytope().then(|| mesh.rule(cell, degree).0);
            let points = own.as_deref().unwrap_or_else(|| Rule::shared(kind.shape, degree).points());
            let samplers = samplers
                .entry(kind)
                .or_insert_with(|| Vec::from_iter(parts.clone().map(|part| Sampler::new(self, part))));
            let (count, mut rows) = (points.len(), Vec::new());
            for values in samplers.iter_mut().map(|sampler| sampler.values(cell, points)) {
                rows.extend(
                    (0..values.len()).map(|n| values[n % count * (values.len() / count) + n / count]),
                );
            }
            let rows = map(rows, count);
            extremes.resize(rows.len() / count, [f64::INFINITY, f64::NEG_INFINITY]);
            for (range, row) in extremes.iter_mut().zip(rows.chunks(count)).filter(|_| mesh.owns(cell)) {
                // A NaN stays, where `min` and `max` would drop it.
                *range = row.iter().fold(*range, |[least, greatest], &value| {
                    match value.is_nan() || least.is_nan() {
                        true => [f64::NAN; 2],
                        false => [least.min(value), greatest.max(value)],
                    }
                });
            }
        }
        let world = mesh.world();
        extremes
            .into_iter()
            .map(|[least, greatest]: [f64; 2]| [-world.max(-least), world.max(greatest)])
            .collect()
    }
}
