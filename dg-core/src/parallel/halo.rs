//! Which entries of a vector a process owns, and how the others get their values.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

use super::{World, transport};

thread_local! {
    /// What is sent, and what is received.
    static BUFFERS: Cell<[Vec<f64>; 2]> = Cell::default();
}

/// How a vector is shared. By default a process owns all of it.
///
/// Each entry has one owner. A process also holds copies of those that its own depend on, and every function
/// of the library leaves those up to date. It may hold further entries, which mean nothing.
#[derive(Clone, Debug, Default)]
pub struct Halo(Option<Arc<Routes>>);

type Runs = Vec<Range<usize>>;

#[derive(Debug)]
struct Routes {
    world: World,
    /// In order.
    owned: Runs,
    /// For each neighbour: the own entries that it has copies of, and the copies here of its entries.
    links: Vec<(usize, [Runs; 2])>,
}

/// Joins each range to the one before, if it goes on from that.
fn joined(ranges: impl IntoIterator<Item = Range<usize>>) -> Runs {
    let mut runs = Runs::new();
    for range in ranges.into_iter().filter(|range| !range.is_empty()) {
        match runs.last_mut() {
            Some(last) if last.end == range.start => last.end = range.end,
            _ => runs.push(range),
        }
    }
    runs
}

fn length(runs: &Runs) -> usize {
    runs.iter().map(Range::len).sum()
}

impl Halo {
    /// A copy is an entry, its owner, and the key by which the owner can `find` its own.
    pub(crate) fn new(
        world: World,
        owned: impl IntoIterator<Item = usize>,
        copies: impl IntoIterator<Item = [usize; 3]>,
        find: impl Fn(usize) -> usize,
    ) -> Self {
        let [mut entries, mut keys] = [(); 2].map(|()| vec![Vec::new(); world.size()]);
        for [entry, owner, key] in copies {
            entries[owner].push(entry);
            keys[owner].push(key);
        }
        let single = |entry: usize| entry..entry + 1;
        let link = |(keys, entries): (Vec<usize>, Vec<usize>)| {
            [joined(keys.into_iter().map(&find).map(single)), joined(entries.into_iter().map(single))]
        };
        let links = world.deliver(keys).into_iter().zip(entries).map(link).enumerate();
        let links = links.filter(|(_, runs)| runs.iter().any(|runs| !runs.is_empty())).collect();
        Self(Some(Arc::new(Routes { world, owned: joined(owned.into_iter().map(single)), links })))
    }

    /// The halo of a vector in which each entry of this one has become a range.
    pub(crate) fn expanded(&self, place: impl Fn(usize) -> Range<usize>) -> Self {
        let Some(routes) = &self.0 else { return Self(None) };
        let expand = |runs: &Runs| joined(runs.iter().cloned().flatten().map(&place));
        let mut owned = expand(&routes.owned);
        owned.sort_unstable_by_key(|run| run.start);
        let links = routes.links.iter().map(|(rank, runs)| (*rank, runs.each_ref().map(expand))).collect();
        Self(Some(Arc::new(Routes { world: routes.world, owned: joined(owned), links })))
    }

    /// The processes that share the vector.
    pub fn world(&self) -> World {
        self.0.as_ref().map_or_else(World::default, |routes| routes.world)
    }

    pub(crate) fn is_shared(&self) -> bool {
        self.0.is_some()
    }

    /// The runs of entries that this process owns, in a vector of this length.
    pub fn owned(&self, len: usize) -> impl Iterator<Item = Range<usize>> + Clone {
        let whole = self.0.is_none().then_some(0..len);
        self.0.iter().flat_map(|routes| &routes.owned).cloned().chain(whole)
    }

    /// Whether it owns an entry.
    pub fn owns(&self, entry: usize) -> bool {
        self.0.as_ref().is_none_or(|routes| {
            let run = routes.owned.get(routes.owned.partition_point(|run| run.end <= entry));
            run.is_some_and(|run| run.contains(&entry))
        })
    }

    /// The length of the whole vector, given that of the one here.
    pub(crate) fn total(&self, len: usize) -> usize {
        self.world().sum(self.owned(len).map(|run| run.len()).sum::<usize>() as f64) as usize
    }

    /// The runs that other processes have copies of.
    pub(crate) fn sent(&self) -> impl Iterator<Item = Range<usize>> {
        self.0.iter().flat_map(|routes| &routes.links).flat_map(|(_, [sent, _])| sent).cloned()
    }

    /// Gives each copy the value that its owner has. Call it after changing entries yourself.
    pub fn update(&self, values: &mut [f64]) {
        self.update_during(values, |_| {});
    }

    /// The same while a function runs, which must not change what is [`sent`](Self::sent).
    pub(crate) fn update_during(&self, values: &mut [f64], meanwhile: impl FnMut(&mut [f64])) {
        self.exchange(values, [0, 1], meanwhile, |copies, values| copies.copy_from_slice(values));
    }

    /// Gives each entry and its copies the sum of them all.
    pub(crate) fn accumulate(&self, values: &mut [f64]) {
        let add =
            |sums: &mut [f64], terms: &[f64]| sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        self.exchange(values, [1, 0], |_| {}, add);
        self.update(values);
    }

    fn exchange(
        &self,
        values: &mut [f64],
        [from, to]: [usize; 2],
        mut meanwhile: impl FnMut(&mut [f64]),
        take: impl Fn(&mut [f64], &[f64]),
    ) {
        let Some(routes) = &self.0 else { return meanwhile(values) };
        let (links, [mut sent, mut received]) = (&routes.links, BUFFERS.take());
        sent.clear();
        links
            .iter()
            .flat_map(|(_, runs)| &runs[from])
            .for_each(|run| sent.extend_from_slice(&values[run.clone()]));
        received.resize(received.len().max(links.iter().map(|(_, runs)| length(&runs[to])).sum()), 0.0);

        let (mut out, mut into) = (&sent[..], &mut received[..]);
        let (mut messages, mut places) = (Vec::new(), Vec::new());
        for (rank, runs) in links {
            messages.push((
                *rank,
                bytemuck::cast_slice(out.split_off(..length(&runs[from])).unwrap_or_default()),
            ));
            places.push((
                *rank,
                bytemuck::cast_slice_mut(into.split_off_mut(..length(&runs[to])).unwrap_or_default()),
            ));
        }
        transport::swap(&messages, places, &mut || meanwhile(values));

        let mut rest = &received[..];
        for run in links.iter().flat_map(|(_, runs)| &runs[to]) {
            take(&mut values[run.clone()], rest.split_off(..run.len()).unwrap_or_default());
        }
        BUFFERS.set([sent, received]);
    }
}
