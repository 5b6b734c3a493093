//! Point kernels: a loop over the points of a batch.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::code::{Code, Inputs};
use super::layout::{Layout, side};
use crate::check::{Outputs, Shape};
use crate::graph::{Family, Leaf};
use crate::syntax::Role;

struct Rows<'a>(&'a Layout<'a>);

impl Inputs for Rows<'_> {
    fn load(&self, leaf: Leaf) -> TokenStream {
        let uniform = |which: TokenStream| quote!(points.uniform(dg::Uniform::#which));
        match leaf {
            Leaf::Position(axis) => quote!(points.position(#axis, q)),
            Leaf::Normal(axis) => quote!(points.normal(#axis, q)),
            Leaf::Time => uniform(quote!(Time)),
            Leaf::FaceMeasure => uniform(quote!(FaceMeasure)),
            Leaf::Parameter(index) => self.parameter(quote!(#index)),
            Leaf::OfCell(name, which) => {
                let (name, side) = (format_ident!("{name}"), side(which));
                uniform(quote!(#name(#side)))
            }
            Leaf::Field(jet) => {
                let [side, derivative, component] = self.0.address(jet);
                match jet.family {
                    Family::State => quote!(points.state(#side, #derivative, #component, q)),
                    _ => self.coefficient(side, derivative, component),
                }
            }
            Leaf::Interior | Leaf::Argument { .. } => unreachable!("checking has replaced {leaf:?}"),
        }
    }

    fn parameter(&self, index: TokenStream) -> TokenStream {
        quote!(points.uniform(dg::Uniform::Parameter(#index)))
    }

    fn coefficient(&self, side: TokenStream, jet: TokenStream, component: TokenStream) -> TokenStream {
        quote!(points.coefficient(#side, #jet, #component, q))
    }
}

/// An expression for the `Kernel` that writes these outputs, to fields of these shapes.
pub fn kernel(layout: &Layout, outputs: &Outputs, shapes: &[&Shape]) -> TokenStream {
    let rows = Rows(layout);
    let code = Code::new(layout, &rows, &outputs.iter().map(|output| output.1).collect::<Vec<_>>());
    let (uniform, varying) = code.statements();
    let stores = outputs.iter().map(|&(jet, id)| {
        let ([side, derivative, component], value) = (layout.address(jet), code.converted(id, true));
        let store = quote!(points.put(#side, #derivative, #component, q, #value););
        if jet.component.is_some() {
            return store;
        }
        let len = layout.size([&Shape::Generic]);
        quote!(for i in 0..#len { #store })
    });

    let (dim, generics, models) = (layout.checked.dim, layout.item.generics(), layout.laws().len());
    let (parameters, coefficients) = (layout.first_parameter(models), layout.first_coefficient(models));
    let [unknowns, dependents] = [Role::Unknown, Role::Dependent].map(|role| layout.size_of(role));
    let results = layout.size(shapes.iter().copied());
    let constructor =
        if layout.declared(Role::Unknown).next().is_some() { quote!(new) } else { quote!(without_unknowns) };
    quote! {{
        struct K<#(#generics),*>(#(#generics),*);
        impl<#(#generics: dg::Model),*> dg::PointKernel for K<#(#generics),*> {
            const SIZES: Option<dg::Sizes> = Some(dg::Sizes {
                dim: #dim,
                parameters: #parameters,
                coefficients: #coefficients,
                states: #unknowns + #dependents,
                outputs: #results,
            });

            #[inline(always)]
            fn run<P: dg::Real, A: dg::Active<P>>(points: &impl dg::Points<P, A>) {
                #uniform
                for q in 0..points.count() {
                    #varying
                    #(#stores)*
                }
            }
        }
        dg::Kernel::#constructor::<K<#(#generics),*>>()
    }}
}
