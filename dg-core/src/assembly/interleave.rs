//! From the numbers of four cells to packs, and back.

use std::cell::Cell;

use crate::scalar::simd::{LANES, Pack, Packs, Register, by_lane, joined};

/// Memory that several lanes write to.
pub(super) type Numbers = [Cell<f64>];

/// A number of a vector that is only read, or of [`Numbers`].
pub(super) trait Number: Sized {
    fn read(&self) -> f64;
    fn read_all(numbers: &[Self; LANES]) -> Pack;
}

impl Number for f64 {
    #[inline(always)]
    fn read(&self) -> f64 {
        *self
    }

    #[inline(always)]
    fn read_all(numbers: &[Self; LANES]) -> Pack {
        Pack(*numbers)
    }
}

impl Number for Cell<f64> {
    #[inline(always)]
    fn read(&self) -> f64 {
        self.get()
    }

    #[inline(always)]
    fn read_all(numbers: &[Self; LANES]) -> Pack {
        Pack(joined(numbers).get())
    }
}

/// Interleaves the first `to.len()` numbers of each lane, times a factor.
#[inline(always)]
pub(super) fn gather<R: Register, N: Number>(lanes: [&[N]; LANES], factor: &Pack, to: &Packs) {
    let ([a, b, c, d], factor) = (by_lane(|lane| lanes[lane][..to.len()].as_chunks()), R::load(*factor));
    let (blocks, tail) = to.as_chunks::<LANES>();
    for (index, block) in blocks.iter().enumerate() {
        let columns = R::transpose([
            R::load(N::read_all(&a.0[index])),
            R::load(N::read_all(&b.0[index])),
            R::load(N::read_all(&c.0[index])),
            R::load(N::read_all(&d.0[index])),
        ]);
        for lane in 0..LANES {
            block[lane].set(columns[lane].mul(factor).store());
        }
    }
    for (index, pack) in tail.iter().enumerate() {
        let column = Pack([a.1[index].read(), b.1[index].read(), c.1[index].read(), d.1[index].read()]);
        pack.set(R::load(column).mul(factor).store());
    }
}

/// Adds each lane, times a factor, to its first `from.len()` numbers, or overwrites those.
#[inline(always)]
pub(super) fn scatter<R: Register, const ADD: bool>(from: &Packs, factor: &Pack, lanes: [&Numbers; LANES]) {
    let (lanes, factor) = (by_lane(|lane| lanes[lane][..from.len()].as_chunks()), R::load(*factor));
    let (blocks, tail) = from.as_chunks::<LANES>();
    for (index, [a, b, c, d]) in blocks.iter().enumerate() {
        let rows = R::transpose([
            R::load(a.get()).mul(factor),
            R::load(b.get()).mul(factor),
            R::load(c.get()).mul(factor),
            R::load(d.get()).mul(factor),
        ]);
        for lane in 0..LANES {
            let sums = joined(&lanes[lane].0[index]);
            sums.set(if ADD { R::load(Pack(sums.get())).add(rows[lane]) } else { rows[lane] }.store().0);
        }
    }
    for (index, pack) in tail.iter().enumerate() {
        let (Pack(values), Pack(factors)) = (pack.get(), factor.store());
        for lane in 0..LANES {
            let (sum, value) = (&lanes[lane].1[index], values[lane] * factors[lane]);
            sum.set(if ADD { sum.get() + value } else { value });
        }
    }
}
