//! Nodes as straight-line Rust, generic over two scalars: `P` for data, and `A` for what depends
//! on the unknowns. Only `A` is ever a dual number, so data cost no derivatives.

use std::collections::{BTreeSet, HashMap};

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::layout::Layout;
use crate::graph::{Graph, Id, Leaf, Op};

/// Where the leaves come from: the rows of a kernel, or the arguments of a model's method.
pub trait Inputs {
    /// Any leaf but the coefficients of a model. A wide one is read at the component `i`.
    fn load(&self, leaf: Leaf) -> TokenStream;

    /// A parameter, counting those of the item's models after its own.
    fn parameter(&self, index: TokenStream) -> TokenStream;

    /// A component of the coefficients, counted in the same way.
    fn coefficient(&self, side: TokenStream, jet: TokenStream, component: TokenStream) -> TokenStream;
}

pub struct Code<'a> {
    pub layout: &'a Layout<'a>,
    pub graph: &'a Graph,
    pub inputs: &'a dyn Inputs,
    nodes: BTreeSet<Id>,
    uses: HashMap<Id, usize>,
}

pub fn name(id: Id) -> Ident {
    format_ident!("v{}", id.0)
}

pub fn scalar(active: bool) -> TokenStream {
    if active { quote!(A) } else { quote!(P) }
}

impl<'a> Code<'a> {
    pub fn new(layout: &'a Layout, inputs: &'a dyn Inputs, roots: &[Id]) -> Self {
        let graph = &layout.checked.graph;
        let (nodes, mut uses) = (graph.below(roots), HashMap::new());
        for id in nodes.iter().flat_map(|&id| graph.get(id).arguments).chain(roots.iter().copied()) {
            *uses.entry(id).or_default() += 1;
        }
        Self { layout, graph, inputs, nodes, uses }
    }

    /// The statements for what is the same at all points of a batch, and those for the rest.
    pub fn statements(&self) -> (TokenStream, TokenStream) {
        let fused: BTreeSet<Id> =
            self.nodes.iter().filter_map(|&id| self.fusion(id)).map(|(product, _)| product).collect();
        let (mut varying, mut statements) = (BTreeSet::new(), [TokenStream::new(), TokenStream::new()]);
        for &id in &self.nodes {
            let node = self.graph.get(id);
            let varies = matches!(
                node.op,
                Op::Leaf(Leaf::Position(_) | Leaf::Normal(_) | Leaf::Field(_) | Leaf::Argument { .. })
            );
            if varies || node.arguments.iter().any(|id| varying.contains(id)) {
                varying.insert(id);
            }
            if fused.contains(&id) || self.model_coefficients(id).is_some() {
                continue;
            }
            let (name, value) = (name(id), self.operation(id));
            let value = if node.wide { self.layout.generic_array(value) } else { value };
            statements[usize::from(varying.contains(&id))].extend(quote!(let #name = #value;));
        }
        statements.into()
    }

    /// The value of a node, or its component `i` if it is wide.
    fn operand(&self, id: Id) -> TokenStream {
        let name = name(id);
        if self.graph.get(id).wide { quote!(#name[i]) } else { quote!(#name) }
    }

    /// The same, converted to `A` or to `P`.
    pub fn converted(&self, id: Id, active: bool) -> TokenStream {
        let operand = self.operand(id);
        match (self.graph.get(id).active, active) {
            (false, true) => quote!(<A as dg::Active<P>>::lift(#operand)),
            (true, false) => quote!(<A as dg::Active<P>>::value(#operand)),
            _ => operand,
        }
    }

    /// The product and the term of a sum that can be one multiply-add.
    fn fusion(&self, id: Id) -> Option<(Id, Id)> {
        let sum = self.graph.get(id);
        let (Op::Add, &[a, b]) = (sum.op, &sum.arguments[..]) else { return None };
        [(b, a), (a, b)].into_iter().find(|&(product, term)| {
            let (factors, term) = (self.graph.get(product), self.graph.get(term));
            factors.op == Op::Mul && self.uses[&product] == 1 && factors.active == term.active
        })
    }

    /// Two operands with the active one first, and whether only that one is.
    fn ordered(&self, pair: &[Id]) -> (TokenStream, TokenStream, bool) {
        let active = [pair[0], pair[1]].map(|id| self.graph.get(id).active);
        let first = usize::from(active[1] && !active[0]);
        (self.operand(pair[first]), self.operand(pair[1 - first]), active[0] != active[1])
    }

    fn operation(&self, id: Id) -> TokenStream {
        let node = self.graph.get(id);
        let all =
            |active: bool| node.arguments.iter().map(|&id| self.converted(id, active)).collect::<Vec<_>>();
        let operand = |position: usize| self.operand(node.arguments[position]);
        let scalar = scalar(node.active);
        if let Some((product, term)) = self.fusion(id) {
            let ((a, b, mixed), term) =
                (self.ordered(&self.graph.get(product).arguments), self.operand(term));
            return if mixed {
                quote!(<A as dg::Active<P>>::scale_add(#a, #b, #term))
            } else {
                quote!(#scalar::mul_add(#a, #b, #term))
            };
        }
        match node.op {
            Op::Constant(bits) => quote!(P::from(f64::from_bits(#bits))),
            Op::Leaf(leaf) => self.inputs.load(leaf),
            Op::Add | Op::Mul => match (node.op, self.ordered(&node.arguments)) {
                (Op::Add, (a, b, true)) => quote!(<A as dg::Active<P>>::shift(#a, #b)),
                (Op::Add, (a, b, false)) => quote!(#a + #b),
                (_, (a, b, true)) => quote!(<A as dg::Active<P>>::scale(#a, #b)),
                (_, (a, b, false)) => quote!(#a * #b),
            },
            Op::Function(function) | Op::Compare(function) => {
                let active = node.active && matches!(node.op, Op::Function(_));
                let (scalar, function, arguments) =
                    (self::scalar(active), format_ident!("{function}"), all(active));
                quote!(#scalar::#function(#(#arguments),*))
            }
            Op::Neg | Op::Not | Op::Variable(_) => {
                let (sign, a) = (if node.op == Op::Neg { quote!(-) } else { quote!(!) }, operand(0));
                if matches!(node.op, Op::Variable(_)) { a } else { quote!(#sign #a) }
            }
            Op::And | Op::Or => {
                let (join, a, b) =
                    (if node.op == Op::And { quote!(&) } else { quote!(|) }, operand(0), operand(1));
                quote!(#a #join #b)
            }
            Op::Select => {
                let (condition, branches) = (operand(0), &all(node.active)[1..]);
                quote!(#scalar::select(#condition, #(#branches),*))
            }
            Op::Total => {
                let (width, term) = (self.layout.generic_width(), operand(0));
                quote!(<#width as dg::Width>::total(#[inline(always)] |i| #term))
            }
            Op::Call { callee, depth } => self.call(callee, depth, &node),
            Op::Output { index, wide } => self.output(node.arguments[0], index, wide),
        }
    }
}
