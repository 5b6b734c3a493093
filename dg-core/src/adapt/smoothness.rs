//! How fast a field converges with its degree, as in Mavriplis's test for hp-refinement.
//!
//! Let eⱼ be the distance from the polynomials of degree j on the reference cell. For an analytic function
//! eⱼ/eⱼ₋₁ stays below a bound that falls with the size of the cell. At a singularity it tends to 1.

use rustc_hash::FxHashMap;

use crate::Result;
use crate::algebra::dot;
use crate::error::require;
use crate::reference::{Basis, Element, Rule};
use crate::space::Field;

/// A distance below this part of the field is round-off.
const ROUND_OFF: f64 = 1e-12;

impl Field {
    /// For each cell of degree k, eₖ₋₁/eₖ₋₂ of the first part: near 0 where it is smooth, and at most 1.
    ///
    /// eⱼ is its distance from the polynomials of degree j. Below degree 2 nothing shows, and the result is 0.
    pub fn roughness(&self) -> Result<Self> {
        let (mesh, part, mut known) = (self.mesh(), &self.layout.parts[0], FxHashMap::default());
        require!(
            !part.is_on_facets() && !mesh.has_polytopes(),
            "the test of smoothness needs a field in cells that are no polygons or polyhedra"
        );
        Self::per_cell(mesh, |cell| {
            let (kind, values, mut squares) = (mesh.kind(cell), self.cell_values(cell), [0.0; 3]);
            let len = part.element(kind, 0).len();
            if part.element(kind, 0).degree < 2 {
                return 0.0;
            }
            for (component, coefficients) in values[self.layout.within_block(0, cell)].chunks(len).enumerate()
            {
                let ladder = known
                    .entry(part.element(kind, component))
                    .or_insert_with_key(|&element| Ladder::new(element));
                squares.iter_mut().zip(ladder.squares(coefficients)).for_each(|(sum, square)| *sum += square);
            }
            let [whole, lower, higher] = squares.map(f64::sqrt);
            if lower > ROUND_OFF * whole { higher / lower } else { 0.0 }
        })
        .map(|roughness| roughness.named("roughness"))
    }
}

/// Functions at the points of a rule, each value times the root of its weight.
struct Ladder {
    /// By function.
    own: Vec<Vec<f64>>,
    /// Orthogonal bases of the degrees k − 2 and k − 1.
    lower: [Vec<Vec<f64>>; 2],
}

impl Ladder {
    fn new(element: Element) -> Self {
        let rule = Rule::new(element.shape, 2 * (element.degree + usize::from(element.raised.is_some())));
        let functions = |element: Element| {
            let (table, len) = (element.tabulate(rule.points(), &[]), element.len());
            let weighted =
                |i: usize| table.chunks(len).zip(rule.weights()).map(|(row, w)| row[i] * w.sqrt()).collect();
            (0..len).map(weighted).collect()
        };
        let basis = if element.basis == Basis::Lobatto { Basis::Gauss } else { element.basis };
        let lower = [2, 1].map(|less| functions(Element { degree: element.degree - less, basis, ..element }));
        Self { own: functions(element), lower }
    }

    /// The squares of the norm, of eₖ₋₂ and of eₖ₋₁.
    fn squares(&self, coefficients: &[f64]) -> [f64; 3] {
        let add = |sums: &mut [f64], factor: f64, function: &[f64]| {
            sums.iter_mut().zip(function).for_each(|(sum, value)| *sum += factor * value)
        };
        let mut rest = vec![0.0; self.own[0].len()];
        self.own
            .iter()
            .zip(coefficients)
            .for_each(|(function, &coefficient)| add(&mut rest, coefficient, function));
        [&[][..], &self.lower[0], &self.lower[1]].map(|basis| {
            for function in basis {
                let part = dot(&rest, function) / dot(function, function);
                add(&mut rest, -part, function);
            }
            dot(&rest, &rest)
        })
    }
}
