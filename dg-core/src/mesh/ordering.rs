//! An order of the cells in which neighbours in the list are neighbours in space.

use rayon::prelude::*;

use super::{CellId, Mesh};

/// A cell after its centre, rounded to integers so that round-off does not scatter a layer of cells.
type Site = ([i64; 3], CellId);

impl Mesh {
    /// All cells along a space-filling order, by recursive bisection of their centres. The first
    /// part of each cut is a power of two, so every aligned run of 2^j cells is compact.
    /// The cells that this process owns come first, and its ghosts after them.
    #[doc(hidden)]
    pub fn spatial_order(&self) -> &[CellId] {
        if let Some(order) = self.0.spatial_order.get() {
            return order;
        }
        // Outside the lock, because a thread that waits for rayon may take up a job that asks again.
        let [low, high] = self.bounding_box();
        let unit = (high - low).amax() / f64::from(1 << 30);
        let site = |cell| ((self.cell_centre(cell) - low).map(|x| (x / unit).round() as i64).into(), cell);
        let mut sites: Vec<Site> =
            (0..self.cell_count()).into_par_iter().map(CellId::new).map(site).collect();
        let owned = self.owned_range();
        sites.rotate_left(owned.start);
        let (own, ghosts) = sites.split_at_mut(owned.len());
        bisect(own);
        bisect(ghosts);
        self.0.spatial_order.get_or_init(|| sites.into_iter().map(|(_, cell)| cell).collect())
    }
}

fn bisect(sites: &mut [Site]) {
    if sites.len() < 2 {
        return;
    }
    // The longest axis is cut. A slight bias gives ties to the last one, so that x runs fastest.
    let length = |&axis: &usize| {
        let along = sites.iter().map(|(centre, _)| centre[axis]);
        let (low, high) = along.fold((i64::MAX, i64::MIN), |(low, high), x| (x.min(low), x.max(high)));
        (high - low) * (1000 + axis as i64)
    };
    let axis = (0..3).max_by_key(length).unwrap_or(0);
    let cut = sites.len().next_power_of_two() / 2;
    sites.select_nth_unstable_by_key(cut, |&([x, y, z], cell)| ([x, y, z][axis], z, y, x, cell));
    let (first, second) = sites.split_at_mut(cut);
    if cut < 1024 {
        bisect(first);
        bisect(second);
    } else {
        rayon::join(|| bisect(first), || bisect(second));
    }
}
