//! The entries of tensors as one graph of operations, with equal subexpressions merged and
//! constants folded.
//!
//! A node is a number or a condition. In an item that is generic over a model it can also be
//! *wide*: one number for each component of a state whose size only rustc will know.

mod calculus;
mod simplify;

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};

use crate::syntax::Side;
pub use simplify::FUNCTIONS;

/// A node. Its arguments have smaller numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(pub usize);

/// The list of fields that a [`Leaf::Field`] belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Family {
    /// The unknowns, and the coefficients that depend on them.
    State,
    Test,
    Coefficient,
    /// All the coefficients of a model, which only its methods read.
    Model,
}

/// One component of a field or of its derivatives, on one side or not yet restricted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Jet {
    pub family: Family,
    pub field: usize,
    /// `None` for all of them, in a wide node.
    pub component: Option<usize>,
    /// The direction, in a wide node of a generic flux.
    pub column: usize,
    pub side: Option<Side>,
    /// The axes of differentiation, in order.
    pub axes: [Option<usize>; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Leaf {
    Position(usize),
    Normal(usize),
    Time,
    Parameter(usize),
    FaceMeasure,
    /// `Size`, `FaceDistance`, `CellMeasure` or `Degree`.
    OfCell(&'static str, Option<Side>),
    /// The condition that a face has two cells.
    Interior,
    Field(Jet),
    /// An argument of a model's method.
    Argument {
        array: usize,
        component: Option<usize>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    Extern(usize),
    /// The arguments are x, t, n, the model's coefficients on two sides, and the method's arrays.
    Method {
        model: usize,
        method: usize,
    },
    /// The extreme eigenvalues of a matrix of this size.
    Spectrum(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Constant(u64),
    Leaf(Leaf),
    Add,
    Mul,
    Neg,
    /// A method of `Real` from numbers to a number.
    Function(&'static str),
    /// A method of `Real` from two numbers to a condition.
    Compare(&'static str),
    And,
    Or,
    Not,
    Select,
    /// The sum of the components of a wide node.
    Total,
    /// Its argument, as something that `diff` can tell from equal expressions.
    Variable(usize),
    /// Rust code that we cannot see, on dual numbers nested `depth` times. Each level doubles the
    /// arguments: the values, then their tangents. The results are the highest mixed derivatives.
    Call {
        callee: Callee,
        depth: usize,
    },
    /// One result of a call.
    Output {
        index: usize,
        wide: bool,
    },
}

#[derive(Clone, Debug)]
pub struct Node {
    pub op: Op,
    pub arguments: Vec<Id>,
    pub wide: bool,
    /// Whether it depends on the unknowns, and so may carry a derivative.
    pub active: bool,
}

#[derive(Default)]
pub struct Graph {
    nodes: RefCell<Vec<Node>>,
    known: RefCell<HashMap<(Op, Vec<Id>), Id>>,
}

impl Graph {
    pub fn len(&self) -> usize {
        self.nodes.borrow().len()
    }

    pub fn get(&self, id: Id) -> Node {
        self.nodes.borrow()[id.0].clone()
    }

    pub fn op(&self, id: Id) -> Op {
        self.nodes.borrow()[id.0].op
    }

    pub fn value(&self, id: Id) -> Option<f64> {
        if let Op::Constant(bits) = self.op(id) { Some(f64::from_bits(bits)) } else { None }
    }

    pub fn is_zero(&self, id: Id) -> bool {
        self.value(id) == Some(0.0)
    }

    /// The nodes that the roots are made of, arguments first.
    pub fn below(&self, roots: &[Id]) -> BTreeSet<Id> {
        let (mut found, mut pending) = (BTreeSet::new(), roots.to_vec());
        while let Some(id) = pending.pop() {
            if found.insert(id) {
                pending.extend(&self.nodes.borrow()[id.0].arguments);
            }
        }
        found
    }

    pub fn leaves(&self, roots: &[Id]) -> Vec<(Id, Leaf)> {
        let leaf = |id| if let Op::Leaf(leaf) = self.op(id) { Some((id, leaf)) } else { None };
        self.below(roots).into_iter().filter_map(leaf).collect()
    }

    fn insert(&self, op: Op, arguments: &[Id]) -> Id {
        *self.known.borrow_mut().entry((op, arguments.to_vec())).or_insert_with(|| {
            let mut nodes = self.nodes.borrow_mut();
            let wide = match op {
                Op::Leaf(Leaf::Field(Jet { component, .. }) | Leaf::Argument { component, .. }) => {
                    component.is_none()
                }
                Op::Output { wide, .. } => wide,
                Op::Total | Op::Call { .. } => false,
                _ => arguments.iter().any(|id| nodes[id.0].wide),
            };
            let active = match op {
                Op::Leaf(Leaf::Field(Jet { family: Family::State, .. }) | Leaf::Argument { .. }) => true,
                _ => arguments.iter().any(|id| nodes[id.0].active),
            };
            nodes.push(Node { op, arguments: arguments.to_vec(), wide, active });
            Id(nodes.len() - 1)
        })
    }

    pub fn constant(&self, value: f64) -> Id {
        self.insert(Op::Constant((value + 0.0).to_bits()), &[])
    }

    pub fn leaf(&self, leaf: Leaf) -> Id {
        self.insert(Op::Leaf(leaf), &[])
    }

    pub fn add(&self, a: Id, b: Id) -> Id {
        self.node(Op::Add, &[a, b])
    }

    pub fn neg(&self, a: Id) -> Id {
        self.node(Op::Neg, &[a])
    }

    pub fn sub(&self, a: Id, b: Id) -> Id {
        self.add(a, self.neg(b))
    }

    pub fn mul(&self, a: Id, b: Id) -> Id {
        self.node(Op::Mul, &[a, b])
    }

    /// As a product, so that quotients by one number share one division.
    pub fn div(&self, a: Id, b: Id) -> Id {
        match (self.value(a), self.value(b)) {
            (Some(a), Some(b)) => self.constant(a / b),
            _ => self.mul(a, self.apply("recip", &[b])),
        }
    }

    pub fn scale(&self, factor: f64, a: Id) -> Id {
        self.mul(self.constant(factor), a)
    }

    pub fn sum(&self, terms: impl IntoIterator<Item = Id>) -> Id {
        terms.into_iter().fold(self.constant(0.0), |sum, term| self.add(sum, term))
    }

    pub fn apply(&self, function: &'static str, arguments: &[Id]) -> Id {
        self.node(Op::Function(function), arguments)
    }

    pub fn compare(&self, relation: &'static str, a: Id, b: Id) -> Id {
        self.node(Op::Compare(relation), &[a, b])
    }

    pub fn select(&self, condition: Id, yes: Id, no: Id) -> Id {
        self.node(Op::Select, &[condition, yes, no])
    }

    /// The roots with `replace` applied to their leaves, and the rest simplified again.
    pub fn substitute(&self, roots: &[Id], replace: impl Fn(Leaf) -> Option<Id>) -> Vec<Id> {
        self.rewrite(roots, |op, _| if let Op::Leaf(leaf) = op { replace(leaf) } else { None })
    }

    /// The roots built again, with `replace` asked first about each operation on its new arguments.
    pub fn rewrite(&self, roots: &[Id], replace: impl Fn(Op, &[Id]) -> Option<Id>) -> Vec<Id> {
        let mut images = HashMap::new();
        for id in self.below(roots) {
            let node = self.get(id);
            let arguments: Vec<Id> = node.arguments.iter().map(|id| images[id]).collect();
            images.insert(id, replace(node.op, &arguments).unwrap_or_else(|| self.node(node.op, &arguments)));
        }
        roots.iter().map(|id| images[id]).collect()
    }
}

impl Leaf {
    /// The leaf with its side changed, if it has one.
    pub fn with_side(self, change: impl Fn(Option<Side>) -> Option<Side>) -> Self {
        match self {
            Self::Field(jet) => Self::Field(Jet { side: change(jet.side), ..jet }),
            Self::OfCell(name, side) => Self::OfCell(name, change(side)),
            other => other,
        }
    }
}
