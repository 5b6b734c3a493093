//! The processes of a run, and what they compute together.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Reduction, transport};
use crate::{Error, Result};

/// What can be sent to another process.
pub(crate) trait Message: Serialize + DeserializeOwned {}
impl<T: Serialize + DeserializeOwned> Message for T {}

/// The processes that share a mesh: all of a run, or by default this one alone.
///
/// All of them must call a method that combines their values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct World {
    rank: usize,
    size: usize,
}

impl Default for World {
    fn default() -> Self {
        Self { rank: 0, size: 1 }
    }
}

/// An error on its way. Callers recover from the first two kinds.
#[derive(Serialize, Deserialize)]
enum Fault {
    NotFinite(String),
    Solve(String, Vec<f64>),
    Other(String),
}

impl World {
    /// All the processes that `mpirun` has started. The first call starts MPI, which ends with the program.
    pub fn all() -> Self {
        let [rank, size] = transport::start();
        Self { rank, size }
    }

    /// The number of this process, from 0.
    pub fn rank(self) -> usize {
        self.rank
    }

    /// The number of processes.
    pub fn size(self) -> usize {
        self.size
    }

    pub(crate) fn reduce(self, reduction: Reduction, values: &mut [f64]) {
        if self.size > 1 {
            transport::reduce(reduction, values);
        }
    }

    /// The sum of one number from each.
    pub fn sum(self, value: f64) -> f64 {
        let mut values = [value];
        self.reduce(Reduction::Sum, &mut values);
        values[0]
    }

    /// The largest, or NaN if any is.
    pub fn max(self, value: f64) -> f64 {
        let mut values = [value.max(f64::NEG_INFINITY), value.is_nan().into()];
        self.reduce(Reduction::Max, &mut values);
        if values[1] > 0.0 { f64::NAN } else { values[0] }
    }

    /// Whether a condition holds on any.
    pub fn any(self, condition: bool) -> bool {
        self.sum(condition.into()) > 0.0
    }

    /// Turns an error on any process into one on all, so that all can recover from it alike.
    pub fn agree<T>(self, outcome: Result<T>) -> Result<T> {
        if self.size == 1 {
            return outcome;
        }
        let fault = outcome.as_ref().err().map(|error| match error {
            Error::NotFinite(cause) => Fault::NotFinite(cause.clone()),
            Error::Solve { cause, residuals } => Fault::Solve(cause.clone(), residuals.clone()),
            other => Fault::Other(other.to_string()),
        });
        match self.first(fault) {
            None => outcome,
            Some(Fault::NotFinite(cause)) => Err(Error::NotFinite(cause)),
            Some(Fault::Solve(cause, residuals)) => Err(Error::Solve { cause, residuals }),
            Some(Fault::Other(cause)) => Err(Error::Invalid(cause)),
        }
    }

    /// The value of the first process that has one.
    pub(crate) fn first<T: Message>(self, value: Option<T>) -> Option<T> {
        if self.size == 1 {
            return value;
        }
        let sender = -self.max(if value.is_some() { -(self.rank as f64) } else { f64::NEG_INFINITY });
        let own = value.as_ref().filter(|_| sender == self.rank as f64).map_or_else(Vec::new, encode);
        sender.is_finite().then(|| decode(&self.deliver_bytes(&vec![&own[..]; self.size])[sender as usize]))
    }

    /// Given a count on each process: where that of each starts in their sum, and then the sum.
    pub(crate) fn offsets(self, count: usize) -> Vec<usize> {
        let mut ends = vec![0.0; self.size + 1];
        ends[self.rank + 1..].fill(count as f64);
        self.reduce(Reduction::Sum, &mut ends);
        ends.into_iter().map(|end| end as usize).collect()
    }

    /// Sends a list to each process, and returns that from each.
    pub(crate) fn deliver<T: Message>(self, mut lists: Vec<Vec<T>>) -> Vec<Vec<T>> {
        let kept = std::mem::take(&mut lists[self.rank]);
        let bytes: Vec<_> =
            lists.into_iter().map(|list| if list.is_empty() { Vec::new() } else { encode(&list) }).collect();
        let received = self.deliver_bytes(&Vec::from_iter(bytes.iter().map(Vec::as_slice)));
        let mut lists: Vec<_> = received
            .into_iter()
            .map(|bytes| if bytes.is_empty() { Vec::new() } else { decode(&bytes) })
            .collect();
        lists[self.rank] = kept;
        lists
    }

    /// The lists of all, end to end, on the first process. The others get none.
    pub(crate) fn gather<T: Message>(self, list: Vec<T>) -> Vec<T> {
        let lists = std::iter::once(list).chain((1..self.size).map(|_| Vec::new())).collect();
        let joined = self.deliver(lists).into_iter().reduce(|mut all, more| {
            all.extend(more);
            all
        });
        joined.unwrap_or_default()
    }

    fn deliver_bytes(self, sent: &[&[u8]]) -> Vec<Vec<u8>> {
        if self.size == 1 {
            return vec![sent[0].to_vec()];
        }
        let lengths = transport::transpose(&Vec::from_iter(sent.iter().map(|bytes| bytes.len() as u64)));
        let mut received: Vec<_> = lengths.into_iter().map(|length| vec![0; length as usize]).collect();
        let places = received.iter_mut().map(Vec::as_mut_slice).enumerate().collect();
        transport::swap(&Vec::from_iter(sent.iter().copied().enumerate()), places, &mut || {});
        received
    }
}

fn encode<T: Message>(value: &T) -> Vec<u8> {
    postcard::to_allocvec(value).expect("messages are plain data")
}

fn decode<T: Message>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("all processes make the same calls in the same order")
}
