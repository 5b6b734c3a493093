//! Which cells are troubled.

use std::sync::Arc;

use super::cell::{Cell, dot, elements};
use crate::Result;
use crate::assembly::ByCell;
use crate::error::require;
use crate::form::{Form, Functional};
use crate::mesh::Mesh;
use crate::reference::{Basis, Element, Rule};
use crate::space::{Field, Space};

/// A test for troubled cells.
#[derive(Clone)]
pub struct Indicator(Kind);

#[derive(Clone)]
enum Kind {
    Everywhere,
    Modal(f64),
    Above(Arc<dyn Functional + Send + Sync>, f64),
    Exceeds(Arc<dyn Form + Send + Sync>),
}

impl Indicator {
    /// All cells. At degree 1 that is a finite volume method of second order.
    pub fn everywhere() -> Self {
        Self(Kind::Everywhere)
    }

    /// Cells where the modes of the first component decay more slowly than i^(−2/`tolerance`), after
    /// Klöckner, Warburton and Hesthaven. It needs degree 3 or more.
    pub fn modal(tolerance: f64) -> Self {
        Self(Kind::Modal(tolerance))
    }

    /// Cells whose share of a functional of the state is above a threshold.
    pub fn above(functional: impl Functional + Send + Sync + 'static, threshold: f64) -> Self {
        Self(Kind::Above(Arc::new(functional), threshold))
    }

    /// Cells where |a| > b, for a form of the state with two scalar test functions. Testing it with
    /// the constant 1 on a cell gives a and b.
    pub fn comparing(form: impl Form + Send + Sync + 'static) -> Self {
        Self(Kind::Exceeds(Arc::new(form)))
    }
}

/// An indicator on a space.
pub(super) enum Marker {
    Everywhere,
    Modal { mesh: Mesh, least_decay: f64, modes: Vec<Modes> },
    Above(ByCell, f64),
    Exceeds(ByCell),
}

/// For each orthonormal function of degree 1 or more: its degree, and its product with each basis function.
type Modes = Vec<(usize, Vec<f64>)>;

fn modes(element: Element) -> Modes {
    let (modal, rule) = (
        Element::new(element.shape, element.degree, Basis::Orthonormal),
        Rule::new(element.shape, 2 * element.degree),
    );
    let [own, others] = [element, modal].map(|element| element.tabulate(rule.points(), &[]));
    let product = |mode: usize, function: usize| -> f64 {
        let terms = rule.weights().iter().zip(own.chunks(element.len())).zip(others.chunks(modal.len()));
        terms.map(|((weight, own), others)| weight * own[function] * others[mode]).sum::<f64>()
            / element.shape.measure()
    };
    let mode = |(mode, index): (usize, [usize; 3])| {
        (index.iter().sum(), (0..element.len()).map(|function| product(mode, function)).collect())
    };
    modal.indices().into_iter().enumerate().skip(1).map(mode).collect()
}

/// The s in qᵢ ≈ c i⁻ˢ, from the mean square of the modes of each degree from 1 on.
fn decay(squares: &[f64]) -> f64 {
    let (degree, total) = (squares.len(), squares.iter().sum::<f64>());
    // A baseline that decays as fast as the degree can show keeps noise from looking rough.
    let baseline = |i: usize| ((i + 1) as f64).powi(-2 * degree as i32);
    let scale = total / (0..degree).map(baseline).sum::<f64>();
    let skyline =
        |i: usize| (i.min(degree - 2)..degree).map(|j| squares[j] + scale * baseline(j)).fold(0.0, f64::max);
    let x = |i: usize| ((i + 1) as f64).ln();
    let mean = (0..degree).map(x).sum::<f64>() / degree as f64;
    -(0..degree).map(|i| (x(i) - mean) * 0.5 * skyline(i).ln()).sum::<f64>()
        / (0..degree).map(|i| (x(i) - mean).powi(2)).sum::<f64>()
}

impl Marker {
    pub fn new(indicator: &Indicator, like: &Field) -> Result<Self> {
        Ok(match &indicator.0 {
            Kind::Everywhere => Self::Everywhere,
            &Kind::Modal(tolerance) => {
                require!(
                    like.layout.degree() >= 3,
                    "the modal indicator needs degree 3 or more, not {}",
                    like.layout.degree()
                );
                require!(
                    tolerance > 0.0,
                    "the tolerance of the modal indicator must be positive, but it is {tolerance}"
                );
                let modes = elements(&like.layout).into_iter().map(modes).collect();
                Self::Modal { mesh: like.mesh().clone(), least_decay: 2.0 / tolerance, modes }
            }
            Kind::Above(functional, threshold) => {
                Self::Above(ByCell::new(&functional.definition(like.mesh())?, like)?, *threshold)
            }
            Kind::Exceeds(form) => {
                let sums = ByCell::new(&form.definition(like.mesh())?, like)?;
                require!(
                    sums.values().len() == 2 * like.mesh().cell_count(),
                    "the form of an indicator needs two scalar test functions"
                );
                Self::Exceeds(sums)
            }
        })
    }

    pub fn marks_all(&self) -> bool {
        matches!(self, Self::Everywhere)
    }

    pub fn prepare(&mut self, t: f64, u: &[f64]) -> Result<()> {
        if let Self::Above(sums, _) | Self::Exceeds(sums) = self { sums.update(t, u) } else { Ok(()) }
    }

    /// An indicator that is NaN marks its cell.
    pub fn marks(&self, cell: &Cell, values: &[f64]) -> bool {
        let is_smooth = match self {
            Self::Everywhere => false,
            Self::Above(sums, threshold) => sums.values()[cell.rank] <= *threshold,
            Self::Exceeds(sums) => sums.values()[2 * cell.rank].abs() <= sums.values()[2 * cell.rank + 1],
            Self::Modal { mesh, least_decay, modes } => {
                let ([mut squares, mut counts], modes) = ([[0.0; Space::MAX_DEGREE]; 2], &modes[cell.kind]);
                for (degree, products) in modes {
                    squares[degree - 1] += dot(products, values).powi(2);
                    counts[degree - 1] += 1.0;
                }
                let squares = &mut squares[..modes.last().map_or(0, |mode| mode.0)];
                squares.iter_mut().zip(counts).for_each(|(square, count)| *square /= count);
                let round_off =
                    (1e-12 * dot(cell.means, values)).powi(2) + 1e-28 / mesh.cell_measure(cell.id);
                squares.iter().sum::<f64>() <= round_off || decay(squares) >= *least_decay
            }
        };
        !is_smooth
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_linear_function_has_the_published_decay() {
        assert!((super::decay(&[0.3, 0.0, 0.0, 0.0]) - 3.626627).abs() < 1e-6);
    }
}
