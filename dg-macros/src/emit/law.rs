//! A model in one dimension, as methods that are generic over the scalar.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::code::{Code, Inputs};
use super::layout::{Layout, index};
use crate::check::Shape;
use crate::graph::{Id, Leaf};
use crate::methods::METHODS;
use crate::syntax::{ItemKind, Role, Statement};

struct Arguments<'a>(&'a Layout<'a>);

impl Inputs for Arguments<'_> {
    fn load(&self, leaf: Leaf) -> TokenStream {
        let dim = self.0.checked.dim;
        match leaf {
            Leaf::Position(axis) => quote!(place[#axis]),
            Leaf::Time => quote!(place[#dim]),
            Leaf::Normal(axis) => quote!(place[#dim + 1 + #axis]),
            Leaf::Parameter(index) => self.parameter(quote!(#index)),
            Leaf::Argument { array, component: Some(component) } => quote!(states[#array][#component]),
            Leaf::Argument { array, component: None } => quote!(states[#array][i]),
            Leaf::Field(jet) => {
                let [side, derivative, component] = self.0.address(jet);
                self.coefficient(side, derivative, component)
            }
            Leaf::FaceMeasure | Leaf::OfCell(..) | Leaf::Interior => {
                unreachable!("checking has refused {leaf:?}")
            }
        }
    }

    fn parameter(&self, index: TokenStream) -> TokenStream {
        quote!(parameter(#index))
    }

    fn coefficient(&self, side: TokenStream, jet: TokenStream, component: TokenStream) -> TokenStream {
        quote!(coefficient(#side, #jet, #component))
    }
}

/// The statements that compute the three arrays of a method.
fn computed(layout: &Layout, state: &Shape, entries: &[Id]) -> TokenStream {
    let arguments = Arguments(layout);
    let code = Code::new(layout, &arguments, entries);
    let (uniform, varying) = code.statements();
    let array = |entries: &[Id]| {
        let entries = entries.iter().map(|&id| code.converted(id, true));
        if *state == Shape::Generic {
            layout.generic_array(quote!(#(#entries)*))
        } else {
            quote!([#(#entries),*])
        }
    };
    let arrays = entries.chunks(state.node_count()).map(array);
    // An array that means nothing is a copy of the first.
    let results = (0..3).map(|array| index(if array < arrays.len() { array } else { 0 })).collect::<Vec<_>>();
    quote! {
        #uniform
        #varying
        let arrays = (#(#arrays,)*);
        [#(arrays.#results),*]
    }
}

/// The call of the same method of the generic model.
fn forwarded(layout: &Layout, name: &Ident) -> TokenStream {
    let base = layout.generic_model();
    let (law, parameters, coefficients) =
        (layout.law(base), layout.first_parameter(base), layout.first_coefficient(base));
    quote! {
        #law::#name::<P, A>(
            #[inline(always)] |i| parameter(#parameters + i),
            #[inline(always)] |side, jet, i| coefficient(side, jet, #coefficients + i),
            place,
            states,
        )
    }
}

/// The items of `impl Law<D>`.
pub fn law(layout: &Layout, state: &Shape, methods: &[(usize, Option<Vec<Id>>)]) -> TokenStream {
    let laws = layout.laws();
    let methods = methods.iter().map(|(method, entries)| {
        let name = format_ident!("{}", METHODS[*method].name);
        let body = entries
            .as_ref()
            .map_or_else(|| forwarded(layout, &name), |entries| computed(layout, state, entries));
        quote! {
            #[inline(always)]
            fn #name<P: dg::Real, A: dg::Active<P>>(
                parameter: impl Fn(usize) -> P,
                coefficient: impl Fn(dg::Side, usize, usize) -> P,
                place: &[P],
                states: &[dg::Array<Self::State, A>],
            ) -> [dg::Array<Self::State, A>; 3] {
                #body
            }
        }
    });
    let len = index(state.node_count());
    let width = if *state == Shape::Generic { layout.generic_width() } else { quote!(dg::Fixed<#len>) };
    let (models, states) = (layout.declared(Role::Model).count(), states(layout));
    let (parameters, coefficients) = (layout.first_parameter(models), layout.first_coefficient(models));
    quote! {
        type State = #width;
        const EXISTS: bool = true #(&& #laws::EXISTS)*;
        const PARAMETERS: usize = #parameters;
        const COEFFICIENTS: usize = #coefficients;
        #states
        #(#methods)*
    }
}

/// The function that tells which clauses the model has, or inherits.
fn states(layout: &Layout) -> TokenStream {
    let (mut keywords, mut base) = (Vec::new(), (layout.item.kind == ItemKind::Flux).then_some(0));
    for statement in &layout.item.statements {
        match statement {
            Statement::Clause(clause) => keywords.push(clause.keyword.to_string()),
            Statement::Extends(name) => {
                base = layout.declared(Role::Model).position(|model| model.name == *name)
            }
            Statement::Declare(_) | Statement::Let(_) | Statement::Lifting { .. } => {}
        }
    }
    let base = base.map(|base| layout.law(base)).into_iter();
    quote!(fn states(clause: &str) -> bool { false #(|| clause == #keywords)* #(|| #base::states(clause))* })
}
