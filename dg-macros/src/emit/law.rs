//! A model in one dimension, as methods that are generic over the scalar.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::call::components;
use super::code::{Code, Inputs, index};
use super::layout::Layout;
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

/// The items of `impl Law<D>`.
pub fn law(layout: &Layout, state: &Shape, methods: &[(usize, Vec<Id>)]) -> TokenStream {
    let (arguments, laws) = (Arguments(layout), layout.laws());
    let methods = methods.iter().map(|(method, entries)| {
        let code = Code::new(layout, &arguments, entries);
        let ((uniform, varying), name) = (code.statements(), format_ident!("{}", METHODS[*method].name));
        let mut arrays: Vec<_> = entries
            .chunks(state.node_count())
            .map(|array| components(state, array.iter().map(|&id| code.converted(id, true)).collect()))
            .collect();
        arrays.resize(3, quote!(|_| A::from(0.0)));
        quote! {
            #[inline(always)]
            fn #name<P: dg::Real, A: dg::Active<P>>(
                parameter: impl Fn(usize) -> P,
                coefficient: impl Fn(dg::Side, usize, usize) -> P,
                place: &[P],
                states: &[dg::Array<Self::State, A>],
            ) -> [dg::Array<Self::State, A>; 3] {
                #uniform
                #varying
                [#(<Self::State as dg::Width>::array(#arrays)),*]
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
            Statement::Declare(_) | Statement::Let(_) => {}
        }
    }
    let base = base.map(|base| layout.law(base)).into_iter();
    quote!(fn states(clause: &str) -> bool { false #(|| clause == #keywords)* #(|| #base::states(clause))* })
}
