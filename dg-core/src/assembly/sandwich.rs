//! A block of the Jacobian as one product of tables: Σ testᵢ · entry · trialⱼ over its terms and the points.
//!
//! A table holds each function at each point. The terms that share a table cost one product, as the rest of
//! them is summed first. An interior penalty form thus takes two on a face, and not seven.

use crate::scalar::simd::{Packs, Register, View, vectorized};
use crate::scalar::{Lanes, Real};

/// The table of the test functions, the row of entries, and the table of the trial functions.
pub(super) type Term = [usize; 3];

/// Some terms with one table in common.
#[derive(Clone)]
struct Weighing {
    /// 0 if the tables to be summed are those of the test functions, and 1 if they are the others.
    side: usize,
    /// Rows of entries, each with its table.
    terms: Vec<[usize; 2]>,
}

#[derive(Clone)]
pub(super) struct Sandwich {
    /// The two tables of each product. One is the sum that its weighing makes.
    products: Vec<([usize; 2], Weighing)>,
    shape: [usize; 2],
    /// The place of the block, by columns, and the packs from one of those to the next.
    to: [usize; 2],
    multiply: fn(&Self, &Packs, usize),
}

/// The sums that stay in registers: rows, columns, and the cycles for one point.
const TILES: [[usize; 3]; 4] = [[4, 3, 12], [5, 2, 10], [3, 3, 9], [4, 2, 8]];

impl Sandwich {
    /// `spare` gives room for a table of so many functions.
    pub fn new(
        mut terms: Vec<Term>,
        shape: [usize; 2],
        to: [usize; 2],
        mut spare: impl FnMut(usize) -> usize,
    ) -> Self {
        let mut products = Vec::new();
        // The table with the most terms goes first. At a tie, the sums are of the fewer functions.
        while let Some((shared, table)) =
            (0..2).flat_map(|side| terms.iter().map(move |term| (side, term[2 * side]))).max_by_key(
                |&(side, table)| (terms.iter().filter(|term| term[2 * side] == table).count(), shape[side]),
            )
        {
            let (side, mut tables) = (1 - shared, [table; 2]);
            let own = terms
                .extract_if(.., |term| term[2 * shared] == table)
                .map(|term| [term[1], term[2 * side]])
                .collect();
            tables[side] = spare(shape[side]);
            products.push((tables, Weighing { side, terms: own }));
        }
        macro_rules! kernels {
            ($($tile:literal)*) => { [$(
                |this, arena, count| vectorized!(R => this.multiply::<R, { TILES[$tile][0] }, { TILES[$tile][1] }>(arena, count))
            ),*] };
        }
        let kernels: [fn(&Self, &Packs, usize); TILES.len()] = kernels!(0 1 2 3);
        let cost = |&tile: &usize| {
            shape[0].div_ceil(TILES[tile][0]) * shape[1].div_ceil(TILES[tile][1]) * TILES[tile][2]
        };
        Self { products, shape, to, multiply: kernels[(0..TILES.len()).min_by_key(cost).unwrap_or(0)] }
    }

    pub fn apply(&self, arena: &Packs, count: usize) {
        (self.multiply)(self, arena, count);
    }

    /// A tile at the edge repeats the last row or column.
    #[inline(always)]
    fn multiply<R: Register, const M: usize, const N: usize>(&self, arena: &Packs, count: usize) {
        for (tables, Weighing { side, terms }) in &self.products {
            let sums = View::new(&arena[tables[*side]..], [1, self.shape[*side], count]);
            for (index, terms) in terms.chunks(4).enumerate() {
                match terms.len() {
                    1 => weigh::<R, 1>(arena, terms, sums, index > 0),
                    2 => weigh::<R, 2>(arena, terms, sums, index > 0),
                    3 => weigh::<R, 3>(arena, terms, sums, index > 0),
                    _ => weigh::<R, 4>(arena, terms, sums, index > 0),
                }
            }
        }
        let ([height, width], [to, stride]) = (self.shape, self.to);
        for first_column in (0..width).step_by(N) {
            for first_row in (0..height).step_by(M) {
                let (row, column) = (
                    |i: usize| (first_row + i).min(height - 1),
                    |j: usize| (first_column + j).min(width - 1),
                );
                let mut sums = [[Lanes::<R>::from(0.0); M]; N];
                for ([tests, trials], _) in &self.products {
                    let tests = View::new(&arena[*tests..], [1, height, count]);
                    let trials = View::new(&arena[*trials..], [1, width, count]);
                    for point in 0..count {
                        let mut values = [Lanes::<R>::from(0.0); N];
                        for (j, value) in values.iter_mut().enumerate() {
                            *value = Lanes::get(trials.at(0, column(j), point));
                        }
                        for i in 0..M {
                            let test = Lanes::get(tests.at(0, row(i), point));
                            for (sums, value) in sums.iter_mut().zip(values) {
                                sums[i] = test.mul_add(value, sums[i]);
                            }
                        }
                    }
                }
                for (j, sums) in sums.iter().enumerate() {
                    let results = &arena[to + column(j) * stride..][..height];
                    for (i, sum) in sums.iter().enumerate() {
                        sum.set(&results[row(i)]);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn weigh<R: Register, const N: usize>(arena: &Packs, terms: &[[usize; 2]], sums: View, add: bool) {
    let (extents @ [_, functions, count], mut tables) = (sums.extents(), [sums; N]);
    for (table, term) in tables.iter_mut().zip(&terms[..N]) {
        *table = View::new(&arena[term[1]..], extents);
    }
    for point in 0..count {
        let mut entries = [Lanes::<R>::from(0.0); N];
        for (entry, term) in entries.iter_mut().zip(&terms[..N]) {
            *entry = Lanes::get(&arena[term[0] + point]);
        }
        for function in 0..functions {
            let mut sum = entries[0] * Lanes::get(tables[0].at(0, function, point));
            for term in 1..N {
                sum = entries[term].mul_add(Lanes::get(tables[term].at(0, function, point)), sum);
            }
            sum.write(sums.at(0, function, point), add);
        }
    }
}
