//! What a model gives. Its clauses and the calls `model.method(…)` both follow this table.

/// The shape of an argument or a result. It travels as one or more arrays the size of the state.
#[derive(Clone, Copy, PartialEq)]
pub enum Slot {
    State,
    /// A state for each direction.
    Flux,
    Scalar,
    Pair,
}

impl Slot {
    /// The extent of the index that follows those of the state.
    pub fn extent(self, dim: usize) -> Option<usize> {
        match self {
            Self::State | Self::Scalar => None,
            Self::Flux => Some(dim),
            Self::Pair => Some(2),
        }
    }

    pub fn arrays(self, dim: usize) -> usize {
        self.extent(dim).unwrap_or(1)
    }

    pub fn has_state(self) -> bool {
        matches!(self, Self::State | Self::Flux)
    }
}

/// What the clause of a method sees of the state u.
#[derive(Clone, Copy, PartialEq)]
pub enum Reads {
    Value,
    Gradient,
    BothSides,
}

pub struct Method {
    pub name: &'static str,
    pub reads: Reads,
    /// Further arguments, which the clause names.
    pub extra: &'static [Slot],
    pub result: Slot,
    pub has_normal: bool,
    /// A model that restates that method does not inherit this one.
    pub follows: Option<&'static str>,
}

impl Method {
    pub fn arguments(&self) -> Vec<Slot> {
        let state: &[Slot] = match self.reads {
            Reads::Value => &[Slot::State],
            Reads::Gradient => &[Slot::State, Slot::Flux],
            Reads::BothSides => &[Slot::State, Slot::State],
        };
        [state, self.extra].concat()
    }
}

const fn method(name: &'static str, reads: Reads, result: Slot) -> Method {
    Method { name, reads, extra: &[], result, has_normal: false, follows: None }
}

const fn of_waves(name: &'static str, reads: Reads, result: Slot) -> Method {
    Method { has_normal: true, follows: Some("convective"), ..method(name, reads, result) }
}

pub const METHODS: &[Method] = &[
    method("convective", Reads::Value, Slot::Flux),
    method("viscous", Reads::Gradient, Slot::Flux),
    Method {
        extra: &[Slot::Flux],
        follows: Some("viscous"),
        ..method("homogeneity", Reads::Gradient, Slot::Flux)
    },
    Method { follows: Some("viscous"), ..method("energy", Reads::Gradient, Slot::Scalar) },
    method("source", Reads::Gradient, Slot::State),
    method("stiff", Reads::Gradient, Slot::State),
    method("bounds", Reads::Value, Slot::Pair),
    method("primitive", Reads::Value, Slot::State),
    method("discontinuity", Reads::BothSides, Slot::Scalar),
    of_waves("velocity", Reads::Value, Slot::Scalar),
    method("conserved", Reads::Value, Slot::State),
    method("variables", Reads::Value, Slot::State),
    method("admissible", Reads::Value, Slot::Scalar),
    of_waves("speeds", Reads::Value, Slot::Pair),
    of_waves("mean", Reads::BothSides, Slot::State),
    Method { extra: &[Slot::State, Slot::Scalar], ..of_waves("dissipation", Reads::Value, Slot::State) },
    of_waves("flux", Reads::BothSides, Slot::State),
];

/// The clauses that are not methods, with the number of arguments that they name.
const OTHER_CLAUSES: [(&str, usize); 4] =
    [("residual", 0), ("value", 0), ("speed", 0), ("characteristics", 1)];

pub fn find(name: &str) -> Option<usize> {
    METHODS.iter().position(|method| method.name == name)
}

fn clauses() -> impl Iterator<Item = (&'static str, usize)> {
    METHODS.iter().map(|method| (method.name, method.extra.len())).chain(OTHER_CLAUSES)
}

pub fn clause_keywords() -> impl Iterator<Item = &'static str> {
    clauses().map(|(keyword, _)| keyword)
}

pub fn clause_parameters(keyword: &str) -> Option<usize> {
    clauses().find(|clause| clause.0 == keyword).map(|(_, count)| count)
}
