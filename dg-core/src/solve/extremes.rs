//! The least and the greatest values of a field.

use crate::reference::Rule;
use crate::space::Field;

impl Field {
    /// `[least, greatest]` of each component of each part, over the points of the rule of degree 2k + 1.
    pub fn extremes(&self) -> Vec<[f64; 2]> {
        let (mesh, degree) = (self.mesh(), 2 * self.space().degree() + 1);
        let (mut extremes, mut rules) = (Vec::new(), std::collections::HashMap::new());
        for cell in mesh.cells() {
            let rule = rules.entry(mesh.shape(cell)).or_insert_with_key(|&shape| Rule::new(shape, degree));
            for values in rule.points().iter().map(|&point| self.in_cell(cell, point)) {
                extremes.resize(values.len(), [f64::INFINITY, f64::NEG_INFINITY]);
                for ([least, greatest], value) in extremes.iter_mut().zip(values) {
                    (*least, *greatest) = (least.min(value), greatest.max(value));
                }
            }
        }
        extremes
    }
}
