//! Vectorized operations on rows of packs, other than contractions.

use std::ops::Range;

use crate::scalar::simd::{LANES, Pack, Packs, Register, View, lanes_of, vectorized};
use crate::scalar::{Lanes, Real};

/// Interleaves `to.len()` numbers from each of the starts.
pub(super) fn gather(source: &[f64], starts: [usize; LANES], to: &Packs) {
    vectorized!(R => {
        let [a, b, c, d] = starts.map(|start| source[start..][..to.len()].as_chunks::<LANES>());
        let (blocks, tail) = to.as_chunks::<LANES>();
        for (index, block) in blocks.iter().enumerate() {
            let rows = [Pack(a.0[index]), Pack(b.0[index]), Pack(c.0[index]), Pack(d.0[index])];
            let columns = R::transpose([R::load(rows[0]), R::load(rows[1]), R::load(rows[2]), R::load(rows[3])]);
            for lane in 0..LANES {
                block[lane].set(columns[lane].store());
            }
        }
        for (index, pack) in tail.iter().enumerate() {
            pack.set(Pack([a.1[index], b.1[index], c.1[index], d.1[index]]));
        }
    })
}

/// Adds each lane to its range, which is as long as `from` or empty.
pub(super) fn scatter(from: &Packs, ranges: [Range<usize>; LANES], target: &mut [f64]) {
    let lanes = target.get_disjoint_mut(ranges).expect("a cell is on one side of a batch at most once");
    vectorized!(R => {
        let (lanes, (blocks, tail)) = (lanes.map(|lane| lane.as_chunks_mut::<LANES>()), from.as_chunks::<LANES>());
        for (index, [a, b, c, d]) in blocks.iter().enumerate() {
            let rows = R::transpose([R::load(a.get()), R::load(b.get()), R::load(c.get()), R::load(d.get())]);
            for lane in 0..LANES {
                if let Some(sums) = lanes[lane].0.get_mut(index) {
                    *sums = R::load(Pack(*sums)).add(rows[lane]).store().0;
                }
            }
        }
        for (lane, (_, sums)) in lanes.into_iter().enumerate() {
            sums.iter_mut().zip(tail).for_each(|(sum, pack)| *sum += pack.get().0[lane]);
        }
    })
}

pub(super) fn fill(to: &Packs, value: Pack) {
    vectorized!(R => for pack in to {
        Lanes::<R>::load(value).set(pack);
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

/// `factor` times each of the numbers.
pub(super) fn spread(numbers: &[f64], factor: Pack, to: &Packs, add: bool) {
    vectorized!(R => for (&number, to) in numbers.iter().zip(to) {
        (Lanes::<R>::load(factor) * number).write(to, add);
    })
}

/// The sum of the products of pairs of rows, point by point.
pub(super) fn combine(arena: &Packs, terms: &[[usize; 2]], to: &Packs) {
    if terms.is_empty() {
        return fill(to, Pack::default());
    }
    vectorized!(R => for (index, &[a, b]) in terms.iter().enumerate() {
        for ((a, b), to) in arena[a..][..to.len()].iter().zip(&arena[b..][..to.len()]).zip(to) {
            (Lanes::<R>::get(a) * Lanes::get(b)).write(to, index > 0);
        }
    })
}

/// Renumbers the points of each row, differently in each lane.
pub(super) fn renumber(rows: &Packs, numbers: [&[usize]; LANES], spare: &Packs, inverse: bool) {
    for row in rows.chunks(numbers[0].len()) {
        copy(row, spare, false);
        let (from, to) = (lanes_of(spare), lanes_of(row));
        for (lane, numbers) in numbers.iter().enumerate() {
            for (point, &number) in numbers.iter().enumerate() {
                let (own, other) = if inverse { (number, point) } else { (point, number) };
                to[own * LANES + lane].set(from[other * LANES + lane].get());
            }
        }
    }
}

/// A square matrix that mixes rows in place, for each of several components.
#[derive(Clone)]
pub(super) struct Mixing {
    /// The start of each row for the first component. Those of the next follow them.
    pub rows: Vec<usize>,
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
        match self.rows.len() {
            1 => vectorized!(R => self.mix::<R, 1>(1, arena, geometry, count)),
            2 => vectorized!(R => self.mix::<R, 2>(2, arena, geometry, count)),
            3 => vectorized!(R => self.mix::<R, 3>(3, arena, geometry, count)),
            size => vectorized!(R => self.mix::<R, MOST_MIXED>(size, arena, geometry, count)),
        }
    }

    #[inline(always)]
    fn mix<R: Register, const N: usize>(&self, size: usize, arena: &Packs, geometry: &[Pack], count: usize) {
        let zero = Lanes::<R>::from(0.0);
        // A matrix that is the same at all points serves them as it serves the components.
        let (repeats, points) =
            if self.per_point { (self.components, count) } else { (self.components * count, 1) };
        let mut rows = [View::new(&arena[self.rows[0]..], [1, repeats, points]); N];
        for (row, &start) in rows[..size].iter_mut().zip(&self.rows[..size]) {
            *row = View::new(&arena[start..], [1, repeats, points]);
        }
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
                    sum.set(rows[i].at(0, repeat, point));
                }
            }
        }
    }
}
