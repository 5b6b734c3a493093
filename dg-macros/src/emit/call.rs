//! Calls of Rust code that the macro cannot see. Their derivatives come from nested dual numbers.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::code::{Code, name, scalar};
use super::layout::{index, side};
use crate::check::{Axis, Shape};
use crate::graph::{Callee, Family, Id, Jet, Leaf, Node, Op};
use crate::methods::METHODS;

/// One dual number from its 2^depth parts.
fn nest(parts: &[TokenStream]) -> TokenStream {
    if let [part] = parts {
        return part.clone();
    }
    let (value, tangent) = (nest(&parts[..parts.len() / 2]), nest(&parts[parts.len() / 2..]));
    quote!(dg::Real::with_tangent(#value, #tangent))
}

fn nested_type(base: TokenStream, depth: usize) -> TokenStream {
    (0..depth).fold(base, |inner, _| quote!(<#inner as dg::Real>::Dual))
}

/// Nested arrays with the extents of `axes`.
fn arrays(axes: &[Axis], entries: &mut dyn Iterator<Item = TokenStream>) -> TokenStream {
    let Some((first, rest)) = axes.split_first() else { return entries.next().unwrap_or_default() };
    let rows: Vec<_> = (0..first.len()).map(|_| arrays(rest, entries)).collect();
    quote!([#(#rows),*])
}

/// The closure that gives the components of an array of a state's size.
fn components(shape: &Shape, entries: Vec<TokenStream>) -> TokenStream {
    if *shape == Shape::Generic {
        quote!(#[inline(always)] |i| #(#entries)*)
    } else {
        quote!(#[inline(always)] |i| [#(#entries),*][i])
    }
}

impl Code<'_> {
    pub fn model_coefficients(&self, id: Id) -> Option<Jet> {
        match self.graph.op(id) {
            Op::Leaf(Leaf::Field(jet)) if jet.family == Family::Model => Some(jet),
            _ => None,
        }
    }

    fn extern_axes(&self, function: usize) -> (Vec<Vec<Axis>>, Vec<Axis>) {
        self.layout.checked.externs[function].clone().unwrap_or_default()
    }

    /// The argument at `position` of a call, as a dual number whose parts are `part(node)`.
    fn argument(
        &self,
        call: &Node,
        depth: usize,
        position: usize,
        part: impl Fn(Id) -> TokenStream,
    ) -> TokenStream {
        let nodes = call.arguments.iter().skip(position).step_by(call.arguments.len() >> depth);
        nest(&nodes.map(|&id| part(id)).collect::<Vec<_>>())
    }

    pub fn call(&self, callee: Callee, depth: usize, call: &Node) -> TokenStream {
        let number = nested_type(scalar(call.active), depth);
        let mut entries =
            (0..).map(|position| self.argument(call, depth, position, |id| self.converted(id, call.active)));
        match callee {
            Callee::Spectrum(size) => {
                let matrix = arrays(&[Axis::Fixed(size); 2], &mut entries);
                quote!(dg::extreme_eigenvalues::<#number, #size>(#matrix))
            }
            Callee::Extern(function) => {
                let ((parameters, result), path) =
                    (self.extern_axes(function), &self.layout.source.externs[function].path);
                let arguments = parameters.iter().map(|axes| arrays(axes, &mut entries));
                let result =
                    result.iter().rev().map(|axis| axis.len()).fold(number, |row, len| quote!([#row; #len]));
                quote!({ let result: #result = #path(#(#arguments),*); result })
            }
            Callee::Method { model, method } => self.call_method(model, method, depth, call),
        }
    }

    /// A plain call keeps data and state apart. A derivative of one has a single scalar for both.
    fn call_method(&self, model: usize, method: usize, depth: usize, call: &Node) -> TokenStream {
        let (layout, dim) = (self.layout, self.layout.checked.dim);
        let lifts_data = call.active && depth > 0;
        let datum =
            |value: TokenStream| if lifts_data { quote!(<A as dg::Active<P>>::lift(#value)) } else { value };
        let zero = datum(quote!(P::from(0.0)));

        let first = layout.first_parameter(model);
        let mut parameter = vec![zero.clone(); 1 << depth];
        parameter[0] = datum(self.inputs.parameter(quote!(#first + i)));
        let parameter = nest(&parameter);

        let place = (0..=2 * dim)
            .map(|position| self.argument(call, depth, position, |id| self.converted(id, lifts_data)));
        let coefficient = |id: Id| {
            let Some(jet) = self.model_coefficients(id) else { return zero.clone() };
            let derivative = jet
                .axes
                .iter()
                .flatten()
                .fold(quote!(jet), |jet, axis| quote!(dg::next_jet(#dim, #jet, #axis)));
            let first = layout.first_coefficient(model);
            datum(self.inputs.coefficient(side(jet.side), derivative, quote!(#first + i)))
        };
        let [plus, minus] = [1, 2].map(|offset| self.argument(call, depth, 2 * dim + offset, coefficient));

        let (law, shape) = (layout.law(model), layout.member_state(model));
        let states = (2 * dim + 3..call.arguments.len() >> depth).collect::<Vec<_>>();
        let states = states.chunks(shape.node_count()).map(|positions| {
            let entry = |&position: &usize| {
                self.argument(call, depth, position, |id| self.converted(id, call.active))
            };
            let components = components(shape, positions.iter().map(entry).collect());
            quote!(<#law::State as dg::Width>::array(#components))
        });
        let [data_type, state_type] =
            [lifts_data, call.active].map(|active| nested_type(scalar(active), depth));
        let method = format_ident!("{}", METHODS[method].name);
        quote! {
            #law::#method::<#data_type, #state_type>(
                #[inline(always)] |i| #parameter,
                #[inline(always)] |side, jet, i| match side { dg::Side::Plus => #plus, dg::Side::Minus => #minus },
                &[#(#place),*],
                &[#(#states),*],
            )
        }
    }

    /// Result `entry` of a call: its highest mixed derivative.
    pub fn output(&self, call: Id, entry: usize, wide: bool) -> TokenStream {
        let (node, results) = (self.graph.get(call), name(call));
        let Op::Call { callee, depth } = node.op else { return TokenStream::new() };
        let indices: Vec<usize> = match callee {
            Callee::Spectrum(_) => vec![entry],
            Callee::Extern(function) => match self.extern_axes(function).1[..] {
                [_, columns] => vec![entry / columns.len(), entry % columns.len()],
                ref axes => vec![entry; axes.len()],
            },
            Callee::Method { .. } if wide => vec![entry],
            Callee::Method { model, .. } => {
                let count = self.layout.member_state(model).node_count();
                vec![entry / count, entry % count]
            }
        };
        let (indices, component) = (indices.into_iter().map(index), wide.then(|| quote!([i])));
        (0..depth).rev().fold(quote!(#results #([#indices])* #component), |dual, level| {
            let inner = nested_type(scalar(node.active), level);
            quote!(<#inner as dg::Real>::split(#dual).1)
        })
    }
}
