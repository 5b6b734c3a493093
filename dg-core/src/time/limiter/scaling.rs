//! The limiter of Zhang and Shu: u becomes ū + θ(u − ū), with the largest θ that keeps the values admissible
//! at the vertices and at the quadrature points of the cell and of its faces.

use super::Limiter;
use super::cell::Cell;
use crate::Result;
use crate::assembly::{ByCell, Pointwise};
use crate::error::require;
use crate::form::{
    Bindings, Coefficient, Definition, Domain, Kernel, Measure, PointKernel, Points, Side, Sizes, Source,
};
use crate::mesh::Kind;
use crate::reference::{Element, Point, Rule};
use crate::scalar::{Active, Real};
use crate::space::{Declaration, Field, TensorShape};

/// A cell is suspect where the function that must be positive is below this.
const NEARLY_ZERO: f64 = 1e-8;
/// Scaling lifts that function to this part of its value at the mean. Less would make the waves very fast.
const FLOOR: f64 = 1e-3;
const BISECTIONS: usize = 12;

/// 1 where the last of the states, which is the function, is nearly zero or NaN.
struct Violation;

impl PointKernel for Violation {
    const SIZES: Option<Sizes> = None;

    #[inline(always)]
    fn run<P: Real, A: Active<P>>(points: &impl Points<P, A>) {
        for point in 0..points.count() {
            let is_safe = P::from(NEARLY_ZERO)
                .less(points.state(Side::Plus, 0, points.sizes().states - 1, point).value());
            points.put(Side::Plus, 0, 0, point, A::lift(P::select(is_safe, 0.0.into(), 1.0.into())));
        }
    }
}

pub(super) struct Scaling {
    bounds: Option<[f64; 2]>,
    /// The function at single states, and the vectorized search for cells where it is too small.
    admissible: Option<(Pointwise, ByCell)>,
    /// By kind of cell.
    tables: Vec<Table>,
    /// By rank, the points of each polytope.
    points: Vec<Vec<Point>>,
}

enum Table {
    /// Each function at the points.
    Shared(Vec<f64>),
    /// A polytope's is made when it is needed, from the element and its indices.
    Own(Element, Vec<[usize; 3]>),
}

impl Scaling {
    pub fn new(limiter: &Limiter, like: &Field) -> Result<Self> {
        let (mesh, part) = (like.mesh(), &like.layout.parts[0]);
        let is_ordered = limiter.bounds.is_none_or(|[least, greatest]| least <= greatest);
        require!(is_ordered, "the bounds {:?} are not in order", limiter.bounds.unwrap_or_default());

        // The search also finds out which points the forms use.
        let mut bindings = Bindings::new("the limiter", mesh.dim());
        let function = match limiter.admissible.clone() {
            Some(function) => Coefficient(Source::Expression(function, None)),
            None => 1.0.into(),
        };
        bindings.unknowns.push(part.declaration.clone());
        bindings.add_dependent(Declaration::new("admissible", TensorShape::default()), &function);
        let over = |domain| {
            (
                Measure { domain, groups: Vec::new(), sides: Default::default(), quadrature: None },
                Kernel::without_unknowns::<Violation>(),
            )
        };
        let tests = vec![Declaration::new("violation", TensorShape::default())];
        let search = ByCell::new(
            &Definition::new(bindings, tests, vec![over(Domain::Cells), over(Domain::CellBoundaries)]),
            like,
        )?;
        let used = search.points();
        let table = |kind: Kind| {
            let element = part.element(kind, 0);
            if element.is_framed() {
                return Table::Own(element, element.indices());
            }
            let vertices = (0..element.shape.vertex_count()).map(|vertex| element.shape.vertex(vertex));
            let mut points: Vec<_> = used.get(&kind).into_iter().flatten().copied().chain(vertices).collect();
            // On curved cells the forms use other points than `Field::extremes`.
            let usual = Rule::new(element.shape, 2 * element.degree + 1);
            points.extend(Vec::from_iter(usual.points().iter().filter(|point| !points.contains(point))));
            let values = element.tabulate(&points, &[]);
            let function = |function: usize| values[function..].iter().step_by(element.len()).copied();
            Table::Shared((0..element.len()).flat_map(function).collect())
        };
        let tables = mesh.kinds().into_iter().map(table).collect();
        let mut points = if mesh.has_polytopes() { search.points_in_frames() } else { Vec::new() };
        for (points, &cell) in points.iter_mut().zip(mesh.spatial_order()).filter(|pair| !pair.0.is_empty()) {
            points.extend(mesh.cell_nodes(cell).map(|vertex| mesh.reference(cell, vertex)));
        }
        let pointwise = limiter
            .admissible
            .as_deref()
            .map(|function| Pointwise::new(function, mesh, part.components()))
            .transpose()?;
        Ok(Self {
            bounds: limiter.bounds,
            admissible: pointwise.map(|function| (function, search)),
            tables,
            points,
        })
    }

    pub fn detect(&mut self, t: f64, u: &[f64]) -> Result<()> {
        self.admissible.as_mut().map_or(Ok(()), |(_, search)| search.update(t, u))
    }

    pub fn is_suspect(&self, rank: usize) -> bool {
        self.admissible.as_ref().is_some_and(|(_, search)| search.values()[rank] > 0.0)
    }

    /// Puts each component at the points first in `scratch`, which gets room for twice as much and a row more.
    fn sample<'a>(
        &self,
        cell: &Cell,
        values: &[f64],
        scratch: &'a mut Vec<f64>,
    ) -> (&'a mut [f64], &'a mut [f64]) {
        let (functions, components) = (cell.one.len(), values.len() / cell.one.len());
        let (count, own) = match &self.tables[cell.kind] {
            Table::Shared(table) => (table.len() / functions, 0),
            Table::Own(..) => (self.points[cell.rank].len(), functions),
        };
        scratch.clear();
        scratch.resize((own + 2 * components + 1) * count, 0.0);
        let (own, scratch) = scratch.split_at_mut(own * count);
        let table: &[f64] = match &self.tables[cell.kind] {
            Table::Shared(table) => table,
            Table::Own(element, indices) => {
                element.tabulate_in_frame(indices, &self.points[cell.rank], own);
                own
            }
        };
        for (samples, coefficients) in scratch.chunks_exact_mut(count).zip(values.chunks(functions)) {
            for (function, coefficient) in table.chunks_exact(count).zip(coefficients) {
                samples.iter_mut().zip(function).for_each(|(sample, value)| *sample += coefficient * value);
            }
        }
        scratch.split_at_mut(components * count)
    }

    pub fn leaves_bounds(&self, cell: &Cell, values: &[f64], scratch: &mut Vec<f64>) -> bool {
        let is_outside = |[least, greatest]: [f64; 2]| {
            self.sample(cell, values, scratch)
                .0
                .iter()
                .any(|&value| value < least - NEARLY_ZERO || value > greatest + NEARLY_ZERO)
        };
        self.bounds.is_some_and(is_outside)
    }

    /// Tells whether the mean is admissible, and whether it is within the bounds.
    pub fn apply(
        &self,
        cell: &Cell,
        mean: &[f64],
        is_suspect: bool,
        values: &mut [f64],
        scratch: &mut Vec<f64>,
    ) -> (bool, bool) {
        let mut is_within = true;
        if let Some([least, greatest]) = self.bounds {
            let samples = self.sample(cell, values, scratch).0;
            let size = [least, greatest]
                .into_iter()
                .filter(|bound| bound.is_finite())
                .fold(0.0, |size: f64, bound| size.max(bound.abs()));
            for ((samples, &mean), values) in
                samples.chunks(samples.len() / mean.len()).zip(mean).zip(values.chunks_mut(cell.one.len()))
            {
                let (theta, width) = bounded_factor([least, greatest], mean, samples);
                scale(cell, mean, theta, values);
                let slack = 1e-13 * size.max(width).max(f64::EPSILON);
                is_within &= (least - slack..=greatest + slack).contains(&mean);
            }
        }
        let Some((function, _)) = self.admissible.as_ref().filter(|_| is_suspect) else {
            return (true, is_within);
        };
        let (samples, rest) = self.sample(cell, values, scratch);
        let (theta, is_admissible) = admissible_factor(function, mean, samples, rest);
        values
            .chunks_mut(cell.one.len())
            .zip(mean)
            .for_each(|(values, &mean)| scale(cell, mean, theta, values));
        (is_admissible, is_within)
    }

    /// One θ for all components that keeps some states, by component, within the bounds and admissible.
    pub fn common_factor(&self, mean: &[f64], states: &[f64]) -> f64 {
        let rows = states.chunks(states.len() / mean.len()).zip(mean);
        let within = self
            .bounds
            .iter()
            .flat_map(|&bounds| rows.clone().map(move |(row, &mean)| bounded_factor(bounds, mean, row).0));
        let admissible = self.admissible.iter().map(|(function, _)| {
            admissible_factor(function, mean, states, &mut vec![0.0; 2 * states.len()]).0
        });
        within.chain(admissible).fold(1.0, f64::min)
    }
}

/// The θ of one component, and the width of its range.
fn bounded_factor([least, greatest]: [f64; 2], mean: f64, samples: &[f64]) -> (f64, f64) {
    let (low, high) =
        samples.iter().fold((mean, mean), |(low, high), &value| (low.min(value), high.max(value)));
    let room = |bound: f64, extreme: f64, is_beyond: bool| {
        if is_beyond { ((bound - mean) / (extreme - mean)).max(0.0) } else { 1.0 }
    };
    (room(least, low, low < least).min(room(greatest, high, high > greatest)).min(1.0), high - low)
}

/// The θ of all components, and whether the mean is admissible. `scratch` has room for the samples and a row more.
fn admissible_factor(
    function: &Pointwise,
    mean: &[f64],
    samples: &[f64],
    scratch: &mut [f64],
) -> (f64, bool) {
    let mut at_mean = [0.0];
    function.values(mean, &mut at_mean);
    let ((scaled, results), count) = (scratch.split_at_mut(samples.len()), samples.len() / mean.len());
    let mut holds = |theta: f64| {
        for ((scaled, samples), mean) in scaled.chunks_mut(count).zip(samples.chunks(count)).zip(mean) {
            scaled
                .iter_mut()
                .zip(samples)
                .for_each(|(scaled, sample)| *scaled = mean + theta * (sample - mean));
        }
        function.values(scaled, &mut results[..count]);
        results[..count].iter().all(|&result| result >= FLOOR * at_mean[0])
    };
    if holds(1.0) {
        return (1.0, at_mean[0] > 0.0);
    }
    let halve = |theta: f64, bit: usize| {
        Some(theta + 0.5_f64.powi(bit as i32)).filter(|&larger| holds(larger)).unwrap_or(theta)
    };
    ((1..=BISECTIONS).fold(0.0, halve), at_mean[0] > 0.0)
}

pub(super) fn scale(cell: &Cell, mean: f64, theta: f64, values: &mut [f64]) {
    if theta < 1.0 {
        values
            .iter_mut()
            .zip(cell.one)
            .for_each(|(value, one)| *value = theta * *value + (1.0 - theta) * mean * one);
    }
}
