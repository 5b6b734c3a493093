//! The value of an expression: a tensor of nodes, and what it says about where it may stand.

use std::fmt;

use syn::Result;

use crate::error::{Place, fail};
use crate::graph::{Graph, Id};

/// One index of a tensor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Axis {
    Fixed(usize),
    /// The components of a model's state, all in one wide node.
    State,
}

impl Axis {
    /// The number of nodes along it.
    pub fn len(self) -> usize {
        match self {
            Self::Fixed(len) => len,
            Self::State => 1,
        }
    }
}

pub fn entry_count(axes: &[Axis]) -> usize {
    axes.iter().map(|axis| axis.len()).product()
}

/// A shape in the words of an error message.
pub struct Described<'a>(pub &'a [Axis]);

impl fmt::Display for Described<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let size = |axis: &Axis| if let Axis::Fixed(len) = axis { len.to_string() } else { "state".into() };
        let sizes = self.0.iter().map(size).collect::<Vec<_>>().join("×");
        match self.0 {
            [] => write!(f, "a scalar"),
            [Axis::State] => write!(f, "a state"),
            [_] => write!(f, "a vector of length {sizes}"),
            [_, _] => write!(f, "a {sizes} matrix"),
            _ => write!(f, "a {sizes} tensor"),
        }
    }
}

/// A word of the user's, and where it stands.
pub type Mention = Option<(String, Place)>;

/// The first mention of each thing that limits where an expression may stand.
#[derive(Clone, Default)]
pub struct Facts {
    /// A test function. An expression that has one is linear in them.
    pub test: Mention,
    /// Something with two values on an interior face.
    pub unrestricted: Mention,
    /// A restriction, a jump or an average.
    pub sided: Mention,
    /// A restriction to '-'.
    pub outside: Mention,
    /// Something that exists only on faces.
    pub facial: Mention,
}

impl Facts {
    pub fn of<'a>(parts: impl IntoIterator<Item = &'a Tensor>) -> Self {
        parts.into_iter().fold(Self::default(), |all, Tensor { facts, .. }| Self {
            test: all.test.or_else(|| facts.test.clone()),
            unrestricted: all.unrestricted.or_else(|| facts.unrestricted.clone()),
            sided: all.sided.or_else(|| facts.sided.clone()),
            outside: all.outside.or_else(|| facts.outside.clone()),
            facial: all.facial.or_else(|| facts.facial.clone()),
        })
    }

    /// The facts of a sum or a choice: all parts have a test function, or none has.
    pub fn of_terms(graph: &Graph, terms: &[&Tensor]) -> Result<Self> {
        let facts = Self::of(terms.iter().copied());
        let lacks_test = |term: &&&Tensor| term.facts.test.is_none() && !term.is_zero(graph);
        match (&facts.test, terms.iter().find(lacks_test)) {
            (Some((test, _)), Some(term)) => {
                fail!(term.place, "this term has no test function, but the others have `{test}`")
            }
            _ => Ok(facts),
        }
    }

    /// The facts of a product: one factor at most has a test function.
    pub fn of_factors(a: &Tensor, b: &Tensor) -> Result<Self> {
        if let (Some((first, _)), Some((second, _))) = (&a.facts.test, &b.facts.test) {
            fail!(
                b.place,
                "this multiplies the test function `{first}` by `{second}`; a form is linear in its test functions"
            )
        }
        Ok(Self::of([a, b]))
    }

    /// The facts of a function that is not linear: no argument has a test function.
    pub fn of_arguments(function: &str, arguments: &[&Tensor]) -> Result<Self> {
        for argument in arguments {
            if let Some((test, _)) = &argument.facts.test {
                fail!(
                    argument.place,
                    "the test function `{test}` stands in {function}; a form is linear in its test functions"
                )
            }
        }
        Ok(Self::of(arguments.iter().copied()))
    }
}

#[derive(Clone)]
pub struct Tensor {
    pub axes: Vec<Axis>,
    /// With the last index fastest.
    pub entries: Vec<Id>,
    pub facts: Facts,
    pub place: Place,
}

impl Tensor {
    pub fn new(axes: Vec<Axis>, entries: impl IntoIterator<Item = Id>, place: Place) -> Self {
        Self { axes, entries: entries.into_iter().collect(), facts: Facts::default(), place }
    }

    pub fn scalar(entry: Id, place: Place) -> Self {
        Self::new(Vec::new(), [entry], place)
    }

    pub fn with_facts(self, facts: Facts) -> Self {
        Self { facts, ..self }
    }

    /// The same facts and place on other entries.
    pub fn with(&self, axes: Vec<Axis>, entries: impl IntoIterator<Item = Id>) -> Self {
        Self::new(axes, entries, self.place).with_facts(self.facts.clone())
    }

    pub fn with_entries(&self, entries: impl IntoIterator<Item = Id>) -> Self {
        self.with(self.axes.clone(), entries)
    }

    pub fn map(&self, function: impl Fn(Id) -> Id) -> Self {
        self.with_entries(self.entries.iter().map(|&entry| function(entry)))
    }

    pub fn described(&self) -> Described<'_> {
        Described(&self.axes)
    }

    pub fn is_zero(&self, graph: &Graph) -> bool {
        self.entries.iter().all(|&entry| graph.is_zero(entry))
    }

    /// The entries, if the shape is the one that `purpose` needs.
    pub fn expect(&self, axes: &[Axis], purpose: impl fmt::Display) -> Result<&[Id]> {
        if self.axes != axes {
            fail!(self.place, "{purpose} must be {}, but this is {}", Described(axes), self.described())
        }
        Ok(&self.entries)
    }

    pub fn expect_scalar(&self, purpose: impl fmt::Display) -> Result<Id> {
        Ok(self.expect(&[], purpose)?[0])
    }

    /// The size of a square matrix.
    pub fn expect_square(&self, function: &str) -> Result<usize> {
        match self.axes[..] {
            [Axis::Fixed(rows), Axis::Fixed(columns)] if rows == columns => Ok(rows),
            _ => fail!(self.place, "`{function}` needs a square matrix, but this is {}", self.described()),
        }
    }

    /// The tensors along the first index.
    pub fn rows(&self, purpose: &str) -> Result<Vec<Self>> {
        let Some((&Axis::Fixed(count), rest)) = self.axes.split_first() else {
            fail!(
                self.place,
                "{purpose} needs a vector or a matrix of known length, but this is {}",
                self.described()
            )
        };
        let len = entry_count(rest);
        Ok((0..count)
            .map(|row| self.with(rest.to_vec(), self.entries[row * len..][..len].to_vec()))
            .collect())
    }

    /// The tensor whose last index runs over `columns`, which all have the shape of this one.
    pub fn with_columns(&self, last: &[Axis], columns: &[Vec<Id>]) -> Self {
        let entries =
            (0..self.entries.len()).flat_map(|entry| columns.iter().map(move |column| column[entry]));
        self.with([&self.axes, last].concat(), entries)
    }
}
