//! Reference cells, with their nodes, quadrature rules and polynomial bases.

mod children;
mod element;
mod lagrange;
mod polynomials;
mod quadrature;
mod shape;

pub(crate) use children::{DIAGONALS, Midpoint};
pub(crate) use element::Argument;
pub use element::Basis;
pub(crate) use element::{Element, differentiate, lobatto_node};
pub use lagrange::Lagrange;
pub use quadrature::Rule;
pub use shape::{Orientation, Point, Shape, Vector};
