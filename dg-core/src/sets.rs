//! Disjoint sets of numbers, which can be joined.

pub(crate) struct Sets(Vec<usize>);

impl Sets {
    /// Each number below `count` alone.
    pub fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    /// The least member of a number's set.
    pub fn find(&mut self, mut member: usize) -> usize {
        while self.0[member] != member {
            (self.0[member], member) = (self.0[self.0[member]], self.0[member]);
        }
        member
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b)] = a.min(b);
    }
}
