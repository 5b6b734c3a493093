//! An integrand with its measure.

use proc_macro2::Ident;

use super::tensor::Tensor;

#[derive(Clone, PartialEq)]
pub enum Tag {
    Name(String),
    Number(u32),
    Parameter(Ident),
}

/// The arguments of a measure.
#[derive(Clone, Default, PartialEq)]
pub struct Selection {
    pub groups: Vec<Tag>,
    /// The regions on the '+' and '-' sides.
    pub sides: [Vec<Tag>; 2],
    /// The rule is exact to degree a·k + b.
    pub quadrature: Option<[i32; 2]>,
}

#[derive(Clone)]
pub struct Term {
    pub measure: Ident,
    pub selection: Selection,
    pub integrand: Tensor,
}
