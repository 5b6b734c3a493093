//! The notation as it is written.

use proc_macro2::{Ident, TokenStream};

use crate::error::Place;

/// One invocation of the macro.
#[derive(Default)]
pub struct Source {
    pub shared: Vec<Let>,
    pub functions: Vec<Function>,
    pub externs: Vec<Extern>,
    pub items: Vec<Item>,
    /// The names that stand as the second argument of a `diff`.
    pub variables: Vec<String>,
    /// The first thing outside the items' bodies that could not be read.
    pub mistake: Option<syn::Error>,
}

/// `fn name(a, b) { … }`
pub struct Function {
    pub name: Ident,
    pub parameters: Vec<Ident>,
    pub body: Expr,
}

/// `extern fn path::name(scalar, vector) -> scalar;`
pub struct Extern {
    pub name: Ident,
    pub path: TokenStream,
    pub parameters: Vec<Expr>,
    pub result: Expr,
}

#[derive(Clone, Copy, PartialEq)]
pub enum ItemKind {
    Form,
    Functional,
    Expression,
    Model,
    Flux,
}

impl ItemKind {
    pub const ALL: [Self; 5] = [Self::Form, Self::Functional, Self::Expression, Self::Model, Self::Flux];

    pub fn keyword(self) -> &'static str {
        ["form", "functional", "expression", "model", "flux"][self as usize]
    }
}

/// `form Name<D in 2, 3> { … }` and its like.
pub struct Item {
    pub attributes: Vec<syn::Attribute>,
    pub visibility: syn::Visibility,
    pub kind: ItemKind,
    pub name: Ident,
    pub dimension: Ident,
    pub dimensions: Vec<usize>,
    pub statements: Vec<Statement>,
    /// The first statement that could not be read. The others still give a stub its fields.
    pub mistake: Option<syn::Error>,
    /// The form that defines the liftings, if there are any. It has the same fields.
    pub defining: Option<Box<Item>>,
    /// Whether this is such a form. It skips the `let`s that use the test functions or the liftings.
    pub is_defining: bool,
}

#[derive(Clone)]
pub enum Statement {
    /// `lifting l(tau): shape = integrals;`, until the parser has split the item.
    Lifting {
        field: Declaration,
        test: Ident,
        definition: Clause,
    },
    Declare(Declaration),
    Let(Let),
    Extends(Ident),
    Clause(Clause),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Unknown,
    State,
    Test,
    Parameter,
    Coefficient,
    /// `coefficient g(u): …`, which may depend on the unknowns.
    Dependent,
    Model,
}

#[derive(Clone)]
pub struct Declaration {
    pub attributes: Vec<syn::Attribute>,
    pub role: Role,
    pub name: Ident,
    /// For a model, the shape of its state.
    pub shape: Option<Expr>,
    pub on_facets: bool,
    /// Whether each cell of a face has its own value there, as for a lifting.
    pub is_two_sided: bool,
    /// The Rust type of a model. Without it the item is generic.
    pub model_type: Option<TokenStream>,
}

/// `keyword(parameters) value;`
#[derive(Clone)]
pub struct Clause {
    pub keyword: Ident,
    pub parameters: Vec<Ident>,
    pub value: Expr,
}

#[derive(Clone)]
pub struct Let {
    pub pattern: Pattern,
    pub value: Expr,
}

#[derive(Clone)]
pub enum Pattern {
    Name(Ident),
    /// `[a, ..b, c]`. The flag marks the name that takes the rest.
    Parts(Vec<(Ident, bool)>, Place),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    Plus,
    Minus,
}

#[derive(Clone)]
pub struct Expr {
    pub kind: Box<Kind>,
    pub place: Place,
}

#[derive(Clone)]
pub enum Kind {
    Number(f64),
    Text(String),
    Name(Ident),
    Prefix(&'static str, Expr),
    Infix(&'static str, Expr, Expr),
    Range(Option<Expr>, Option<Expr>),
    Restrict(Expr, Side),
    Call(Ident, Vec<Expr>),
    /// `name = value`, as an argument.
    Option(Ident, Expr),
    /// `model.method(arguments)`
    Method(Ident, Ident, Vec<Expr>),
    Index(Expr, Vec<Expr>),
    /// `[a, ..b, c]`, where `..b` is a range without a start.
    List(Vec<Expr>),
    Tuple(Vec<Expr>),
    /// `body for index in range`
    For {
        body: Expr,
        index: Ident,
        range: Expr,
    },
    If {
        condition: Expr,
        yes: Expr,
        no: Expr,
    },
    Block(Vec<Let>, Expr),
}
