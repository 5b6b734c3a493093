//! From an indicator for each cell to what becomes of it.

use crate::Result;
use crate::error::require;
use crate::mesh::{CellId, Change, Mark, Mesh};
use crate::parallel::World;
use crate::space::{Field, Space};

/// The [`Field::roughness`] above which a higher degree gains less than smaller cells.
const ROUGH: f64 = 0.2;

/// Indicators that agree to this part are equal. So symmetric cells fare alike, in any numbering.
const TIE: f64 = 1e-6;

/// A way to mark cells: a [`Marking`], or a closure of the solution and its indicators.
pub trait Marker {
    /// The mark of each cell, in the order of [`Mesh::cells`].
    fn marks(&mut self, u: &Field, indicators: &Field) -> Result<Vec<Mark>>;
}

impl<F: FnMut(&Field, &Field) -> Result<Vec<Mark>>> Marker for F {
    fn marks(&mut self, u: &Field, indicators: &Field) -> Result<Vec<Mark>> {
        self(u, indicators)
    }
}

/// Refines the cells whose indicators, in modulus, reach a threshold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Marking {
    rule: Rule,
    coarsening: f64,
    levels: usize,
    margin: usize,
    top_degree: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Rule {
    Fraction(f64),
    Bulk(f64),
    Threshold(f64),
}

impl Marking {
    fn new(rule: Rule) -> Self {
        Self { rule, coarsening: 0.0, levels: Mesh::MAX_LEVEL, margin: 0, top_degree: None }
    }

    /// This part of the cells, those with the largest indicators.
    pub fn fraction(part: f64) -> Self {
        Self::new(Rule::Fraction(part))
    }

    /// The fewest cells whose indicators make up this part of the sum, as by Dörfler.
    pub fn bulk(part: f64) -> Self {
        Self::new(Rule::Bulk(part))
    }

    /// The cells whose indicators reach this value. With 0 that is uniform refinement.
    pub fn threshold(threshold: f64) -> Self {
        Self::new(Rule::Threshold(threshold))
    }

    /// Also coarsens where the indicator is below this part of the threshold.
    pub fn coarsening(self, part: f64) -> Self {
        Self { coarsening: part, ..self }
    }

    /// Splits no cell beyond this level.
    pub fn max_level(self, levels: usize) -> Self {
        Self { levels, ..self }
    }

    /// Brings so many layers of neighbours towards the level of a marked cell, to leave a feature room to move.
    pub fn margin(self, layers: usize) -> Self {
        Self { margin: layers, ..self }
    }

    /// Raises the degree, up to this one, instead of splitting a cell whose [`Field::roughness`] is below 0.2.
    /// Coarsening lowers the degree of a root.
    pub fn hp(self, top_degree: usize) -> Self {
        Self { top_degree: Some(top_degree), ..self }
    }

    /// The least indicator to be refined, among those of the cells that can be.
    fn cut(&self, world: World, sizes: &[f64]) -> Result<f64> {
        let part = match self.rule {
            Rule::Threshold(threshold) => {
                require!(
                    threshold >= 0.0,
                    "the threshold of a marking is {threshold}, but it cannot be negative"
                );
                return Ok(threshold);
            }
            Rule::Fraction(part) | Rule::Bulk(part) => part,
        };
        require!(
            part > 0.0 && part <= 1.0,
            "the part to be marked is {part}, but it must be above 0 and at most 1"
        );
        let weight = |size: f64| if let Rule::Bulk(_) = self.rule { size } else { 1.0 };
        let from = |least: f64| {
            world.sum(sizes.iter().filter(|&&size| size >= least).map(|&size| weight(size)).sum())
        };
        // Bisection needs no process to see all the sizes. Positive numbers are in the order of their bits.
        let [mut enough, mut too_high] = [f64::MIN_POSITIVE, f64::INFINITY].map(f64::to_bits);
        let wanted = f64::min(part * from(0.0), from(f64::MIN_POSITIVE));
        while enough + 1 < too_high {
            let middle = enough.midpoint(too_high);
            *(if from(f64::from_bits(middle)) >= wanted { &mut enough } else { &mut too_high }) = middle;
        }
        Ok(f64::from_bits(enough) * (1.0 - TIE))
    }

    /// What refining means for each cell.
    fn refinements(&self, u: &Field) -> Result<Vec<Mark>> {
        let mesh = u.mesh();
        let split = |cell| if mesh.level(cell) < self.levels { Mark::SPLIT } else { Mark::KEEP };
        let Some(top) = self.top_degree else { return Ok(mesh.cells().map(split).collect()) };
        let (least, most) = (u.layout.degree(), Space::MAX_DEGREE);
        require!(
            least > 0 && (least..=most).contains(&top),
            "hp-refinement goes from a degree of at least 1 up to at most {most}, not from {least} to {top}"
        );
        let roughness = u.roughness()?;
        let is_raised = |cell| least + mesh.enrichment(cell) < top && roughness.cell_values(cell)[0] < ROUGH;
        Ok(mesh.cells().map(|cell| if is_raised(cell) { Mark::RAISE } else { split(cell) }).collect())
    }
}

impl Marker for Marking {
    fn marks(&mut self, u: &Field, indicators: &Field) -> Result<Vec<Mark>> {
        let (mesh, sizes) = (u.mesh(), u.mesh().world().agree(sizes(u.mesh(), indicators))?);
        require!(
            (0.0..=1.0).contains(&self.coarsening),
            "the part for coarsening is {}, but it must lie between 0 and 1",
            self.coarsening
        );
        let mut marks = self.refinements(u)?;
        let candidates = mesh.owned_cells().filter(|cell| marks[cell.index()] != Mark::KEEP);
        let cut = self.cut(mesh.world(), &Vec::from_iter(candidates.map(|cell| sizes[cell.index()])))?;
        // The level that each cell needs, if it or a cell nearby is marked.
        let mut needs = vec![None; marks.len()];
        for (cell, mark) in mesh.cells().zip(&mut marks) {
            match sizes[cell.index()] {
                size if size >= cut => needs[cell.index()] = Some(mesh.level(cell) + mark.level as usize),
                size if size < self.coarsening * cut && mesh.level(cell) > 0 => *mark = Mark::MERGE,
                size if size < self.coarsening * cut && self.top_degree.is_some() => *mark = Mark::LOWER,
                _ => *mark = Mark::KEEP,
            }
        }
        for _ in 0..self.margin.min(mesh.total_cells()) {
            let around = |cell: CellId| {
                mesh.neighbours(cell).chain([cell]).filter_map(|near| needs[near.index()]).max()
            };
            needs = mesh.cells().map(around).collect();
            mesh.update_ghosts(&mut needs);
        }
        for (cell, mark) in mesh.cells().zip(&mut marks) {
            match needs[cell.index()].map(|level| level.min(self.levels)) {
                Some(level) if level > mesh.level(cell) => mark.level = Change::Up,
                Some(level) if level == mesh.level(cell) => mark.level = Change::Keep,
                _ => {}
            }
        }
        Ok(marks)
    }
}

/// The moduli of the indicators, by cell.
fn sizes(mesh: &Mesh, indicators: &Field) -> Result<Vec<f64>> {
    require!(
        indicators.mesh().same_as(mesh)
            && indicators.values.len() == mesh.cell_count()
            && indicators.layout.prolongation.is_none(),
        "indicators are one number for each cell of the solution's mesh, but these are {}",
        indicators.layout.describe()
    );
    let size = |cell: CellId| {
        let value = indicators.values[indicators.layout.rank(cell)];
        require!(value.is_finite(), "the indicator of cell {} is {value}", mesh.cell_label(cell));
        Ok(value.abs())
    };
    mesh.cells().map(size).collect()
}
