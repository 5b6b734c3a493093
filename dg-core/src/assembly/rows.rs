//! Vectorized operations on rows of packs, other than contractions.

use crate::scalar::simd::{LANES, Pack, Packs, Register, View, by_lane, lanes_of, vectorized};
use crate::scalar::{Lanes, Real};

pub(super) fn fill(to: &Packs, value: f64) {
    vectorized!(R => for pack in to {
        Lanes::<R>::from(value).set(pack);
    })
}

pub(super) fn copy(from: &Packs, to: &Packs, add: bool) {
    vectorized!(R => for (from, to) in from.iter().zip(to) {
        Lanes::<R>::get(from).write(to, add);
    })
}

pub(super) fn load(from: &[Pack], to: &Packs) {
    vectorized!(R => for (&from, to) in from.iter().zip(to) {
        Lanes::<R>::load(from).set(to);
    })
}

/// The same numbers in every lane, times a factor.
pub(super) fn broadcast(numbers: &[f64], factor: &Pack, to: &Packs) {
    vectorized!(R => for (&number, to) in numbers.iter().zip(to) {
        (Lanes::<R>::load(*factor) * number).set(to);
    })
}

/// Some numbers, times a pack of the geometry if there is one.
#[derive(Clone)]
pub(super) struct Spread {
    pub factor: Option<usize>,
    pub numbers: Vec<f64>,
    pub to: usize,
    pub add: bool,
}

pub(super) fn spread(spreads: &[Spread], geometry: &[Pack], arena: &Packs) {
    vectorized!(R => for &Spread { factor, ref numbers, to, add } in spreads {
        let factor = Lanes::<R>::load(factor.map_or(Pack::splat(1.0), |at| geometry[at]));
        for (&number, to) in numbers.iter().zip(&arena[to..][..numbers.len()]) {
            (factor * number).write(to, add);
        }
    })
}

/// The sum of the products of pairs of rows, point by point.
pub(super) fn combine(arena: &Packs, terms: &[[usize; 2]], to: &Packs) {
    if terms.is_empty() {
        fill(to, 0.0);
    }
    for (index, terms) in terms.chunks(4).enumerate() {
        match terms.len() {
            1 => vectorized!(R => add_products::<R, 1>(arena, terms, to, index > 0)),
            2 => vectorized!(R => add_products::<R, 2>(arena, terms, to, index > 0)),
            3 => vectorized!(R => add_products::<R, 3>(arena, terms, to, index > 0)),
            _ => vectorized!(R => add_products::<R, 4>(arena, terms, to, index > 0)),
        }
    }
}

#[inline(always)]
fn add_products<R: Register, const N: usize>(arena: &Packs, terms: &[[usize; 2]], to: &Packs, add: bool) {
    let mut rows = [[to; 2]; N];
    for (pair, starts) in rows.iter_mut().zip(&terms[..N]) {
        *pair = [&arena[starts[0]..][..to.len()], &arena[starts[1]..][..to.len()]];
    }
    for (point, to) in to.iter().enumerate() {
        let mut sum = Lanes::<R>::get(&rows[0][0][point]) * Lanes::get(&rows[0][1][point]);
        for [a, b] in &rows[1..] {
            sum = Lanes::<R>::get(&a[point]).mul_add(Lanes::get(&b[point]), sum);
        }
        sum.write(to, add);
    }
}

/// Renumbers the points of each row. `numbers` gives the source of each point in each lane.
pub(super) fn renumber(rows: &Packs, numbers: [&[usize]; LANES], spare: &Packs) {
    vectorized!(R => {
        for (from, to) in rows.iter().zip(spare) {
            Lanes::<R>::get(from).set(to);
        }
        let [repeats, count] = [rows.len() / numbers[0].len(), numbers[0].len()];
        let (from, to) = (View::new(spare, [1, repeats, count]), View::new(rows, [1, repeats, count]));
        let source = |lane: usize, point: usize| numbers[lane][point].min(count - 1);
        for point in 0..count {
            let sources = by_lane(|lane| source(lane, point));
            for row in 0..repeats {
                let pack = by_lane(|lane| lanes_of(std::slice::from_ref(from.at(0, row, sources[lane])))[lane].get());
                Lanes::<R>::load(Pack(pack)).set(to.at(0, row, point));
            }
        }
    })
}

/// A square matrix that mixes rows in place, for each of several components.
#[derive(Clone)]
pub(super) struct Mixing {
    /// The start of each row for the first component. Those of the next follow them.
    pub rows: Vec<usize>,
    /// Other rows that the product is added to, instead.
    pub onto: Option<Vec<usize>>,
    pub components: usize,
    /// The place of the matrix in the geometry of a batch, by rows.
    pub matrix: usize,
    pub per_point: bool,
    pub transposed: bool,
}

/// The gradient and the Hessian in three dimensions.
const MOST_MIXED: usize = 12;

impl Mixing {
    pub fn apply(&self, arena: &Packs, geometry: &[Pack], count: usize) {
        match (self.rows.len(), self.onto.is_some()) {
            (2, false) => vectorized!(R => self.mix::<R, 2, false>(2, arena, geometry, count)),
            (3, false) => vectorized!(R => self.mix::<R, 3, false>(3, arena, geometry, count)),
            (size @ ..=3, true) => vectorized!(R => self.mix::<R, 3, true>(size, arena, geometry, count)),
            (1, _) => vectorized!(R => self.mix::<R, 1, false>(1, arena, geometry, count)),
            (size, _) => vectorized!(R => self.mix::<R, MOST_MIXED, false>(size, arena, geometry, count)),
        }
    }

    #[inline(always)]
    fn mix<R: Register, const N: usize, const ADD: bool>(
        &self,
        size: usize,
        arena: &Packs,
        geometry: &[Pack],
        count: usize,
    ) {
        let zero = Lanes::<R>::from(0.0);
        // A matrix that is the same at all points serves them as it serves the components.
        let (repeats, points) =
            if self.per_point { (self.components, count) } else { (self.components * count, 1) };
        let views = |starts: &[usize]| {
            let mut views = [View::new(&arena[starts[0]..], [1, repeats, points]); N];
            for (view, &start) in views[..size].iter_mut().zip(&starts[..size]) {
                *view = View::new(&arena[start..], [1, repeats, points]);
            }
            views
        };
        let [rows, targets] = match &self.onto {
            Some(onto) if ADD && self.transposed => [views(onto), views(&self.rows)],
            Some(onto) if ADD => [views(&self.rows), views(onto)],
            _ => [views(&self.rows); 2],
        };
        for point in 0..points {
            let (entries, mut matrix) =
                (&geometry[self.matrix + point * size * size..][..size * size], [[zero; N]; N]);
            for (index, &entry) in entries.iter().enumerate() {
                let (i, j) = (index / size, index % size);
                matrix[i][j] = Lanes::load(if self.transposed { entries[j * size + i] } else { entry });
            }
            for repeat in 0..repeats {
                let mut values = [zero; N];
                for j in 0..size {
                    values[j] = Lanes::get(rows[j].at(0, repeat, point));
                }
                for i in 0..size {
                    let mut sum = matrix[i][0] * values[0];
                    for j in 1..size {
                        sum = matrix[i][j].mul_add(values[j], sum);
                    }
                    sum.write(if ADD { targets[i] } else { rows[i] }.at(0, repeat, point), ADD);
                }
            }
        }
    }
}
