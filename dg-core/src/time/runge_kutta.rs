//! Runge-Kutta methods from their Butcher tables: explicit, diagonally implicit, or one of each.

use super::{Stages, Stepper, Terms};
use crate::Result;
use crate::algebra::add_scaled;
use crate::error::require;

/// A lower triangular Butcher table. The times of the stages are the sums of its rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Tableau {
    rows: Vec<Vec<f64>>,
    weights: Vec<f64>,
    embedded: Option<(Vec<f64>, usize)>,
}

impl Tableau {
    /// Rows may leave out their zeros on the right. The weights are the last row.
    pub fn new(rows: &[&[f64]]) -> Self {
        let rows: Vec<_> = rows.iter().map(|row| row.to_vec()).collect();
        Self { weights: rows.last().cloned().unwrap_or_default(), rows, embedded: None }
    }

    /// Sets the weights b.
    pub fn weights(self, weights: &[f64]) -> Self {
        Self { weights: weights.to_vec(), ..self }
    }

    /// Adds the weights of a method of a lower order, for the control of the error.
    pub fn embedded(self, weights: &[f64], order: usize) -> Self {
        Self { embedded: Some((weights.to_vec(), order)), ..self }
    }

    fn padded(mut self, is_explicit: bool) -> Result<Self> {
        let count = self.rows.len();
        for (index, row) in self.rows.iter_mut().enumerate() {
            let (free, kind) =
                if is_explicit { (index, "an explicit") } else { (index + 1, "a diagonally implicit") };
            require!(
                row.iter().skip(free).all(|&a| a == 0.0),
                "row {} of {kind} table has too many entries",
                index + 1
            );
            row.resize(count, 0.0);
            require!(
                row.iter().all(|a| a.is_finite()) && row[index] >= 0.0,
                "row {} is not finite, or is negative on the diagonal",
                index + 1
            );
        }
        for weights in
            [&mut self.weights].into_iter().chain(self.embedded.as_mut().map(|embedded| &mut embedded.0))
        {
            let sum: f64 = weights.iter().sum();
            require!(
                weights.len() <= count && (sum - 1.0).abs() < 1e-8,
                "{count} stages have {} weights, whose sum {sum} must be 1",
                weights.len()
            );
            weights.resize(count, 0.0);
        }
        Ok(self)
    }

    /// Whether anything reads the rate of a stage. A last row that is the weights needs no more.
    fn uses(&self, stage: usize, ends_on_a_stage: bool) -> bool {
        let is_weighted = self.embedded.is_some() || !ends_on_a_stage && self.weights[stage] != 0.0;
        is_weighted || self.rows[stage + 1..].iter().any(|row| row[stage] != 0.0)
    }
}

/// A method from one table for all terms, or from an explicit and an implicit one.
#[derive(Clone, Debug)]
pub struct RungeKutta {
    /// The table that may be implicit comes last.
    parts: Vec<Part>,
    /// m(u) at the start, and the known side of a stage.
    memory: [Vec<f64>; 2],
    error: Option<(f64, usize)>,
}

#[derive(Clone, Debug)]
struct Part {
    terms: Terms,
    table: Tableau,
    rates: Vec<Vec<f64>>,
}

impl RungeKutta {
    /// An explicit or diagonally implicit method.
    pub fn new(table: Tableau) -> Result<Self> {
        Ok(Self::from_parts([(Terms::All, table.padded(false)?)]))
    }

    /// An IMEX method. Both tables have the same number of stages.
    pub fn additive(explicit: Tableau, implicit: Tableau) -> Result<Self> {
        require!(
            explicit.rows.len() == implicit.rows.len(),
            "the two tables have different numbers of stages"
        );
        require!(
            explicit.embedded.is_some() == implicit.embedded.is_some(),
            "only one of the tables has embedded weights"
        );
        Ok(Self::from_parts([
            (Terms::Explicit, explicit.padded(true)?),
            (Terms::Implicit, implicit.padded(false)?),
        ]))
    }

    fn from_parts(parts: impl IntoIterator<Item = (Terms, Tableau)>) -> Self {
        let part =
            |(terms, table): (_, Tableau)| Part { terms, rates: vec![Vec::new(); table.rows.len()], table };
        Self { parts: parts.into_iter().map(part).collect(), memory: Default::default(), error: None }
    }
}

/// Adds dt Σ aⱼ kⱼ over the first stages of all parts.
fn add_rates(
    sum: &mut [f64],
    parts: &[Part],
    stages: usize,
    dt: f64,
    entry: impl Fn(&Tableau, usize) -> f64,
) {
    for Part { table, rates, .. } in parts {
        (0..stages)
            .filter(|&j| entry(table, j) != 0.0)
            .for_each(|j| add_scaled(sum, dt * entry(table, j), &rates[j]));
    }
}

impl Stepper for RungeKutta {
    fn step(
        &mut self,
        stages: &mut dyn Stages,
        t: f64,
        dt: f64,
        u: &[f64],
        next: &mut Vec<f64>,
    ) -> Result<()> {
        let Self { parts, memory: [start, known], error } = self;
        let (last, count) = (parts.len() - 1, parts[0].rates.len());
        let ends_on_a_stage = parts.iter().all(|part| part.table.weights == part.table.rows[count - 1]);
        start.resize(u.len(), 0.0);
        stages.moments(u, start)?;
        u.clone_into(next);
        for i in 0..count {
            let time = |part: &Part| t + dt * part.table.rows[i].iter().sum::<f64>();
            let (diagonal, reached) = (dt * parts[last].table.rows[i][i], time(&parts[last]));
            known.clone_from(start);
            add_rates(known, parts, i, dt, |table, j| table.rows[i][j]);
            if i > 0 || diagonal > 0.0 {
                stages.solve(parts[last].terms, reached, diagonal, known, next)?;
                // The equation of the stage gives its rate, which a stiff term would evaluate badly.
                if diagonal > 0.0 {
                    let rate = &mut parts[last].rates[i];
                    rate.resize(u.len(), 0.0);
                    stages.moments(next, rate)?;
                    rate.iter_mut().zip(&*known).for_each(|(rate, known)| *rate = (*rate - known) / diagonal);
                }
                stages.limit(reached, next)?;
            }
            for part in parts
                .iter_mut()
                .filter(|part| part.table.rows[i][i] == 0.0 && part.table.uses(i, ends_on_a_stage))
            {
                part.rates[i].resize(u.len(), 0.0);
                stages.rate(part.terms, time(part), next, &mut part.rates[i])?;
            }
        }
        if !ends_on_a_stage {
            known.clone_from(start);
            add_rates(known, parts, count, dt, |table, j| table.weights[j]);
            stages.solve(Terms::All, t + dt, 0.0, known, next)?;
            stages.limit(t + dt, next)?;
        }
        if let Some((_, order)) = parts[0].table.embedded {
            let size = stages.max_norm(start).max(stages.max_norm(known)).max(f64::MIN_POSITIVE);
            known.fill(0.0);
            let lower =
                |table: &Tableau, j: usize| table.embedded.as_ref().map_or(0.0, |embedded| embedded.0[j]);
            add_rates(known, parts, count, dt, |table, j| table.weights[j] - lower(table, j));
            *error = Some((stages.max_norm(known) / size, order + 1));
        }
        Ok(())
    }

    fn error(&self) -> Option<(f64, usize)> {
        self.error
    }
}
