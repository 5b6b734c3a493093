//! The code that describes an item to the library at set-up, in one dimension.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::kernel::kernel;
use super::layout::Layout;
use crate::check::{Body, Declared, Extent, Selection, Shape, Tag};
use crate::syntax::{ItemKind, Role};

fn shape(shape: &Shape) -> TokenStream {
    let extents = match shape {
        Shape::Known(extents) => extents,
        Shape::GenericFlux(dim) => return quote!(generic.clone().with_directions(#dim)),
        _ => return quote!(generic.clone()),
    };
    let axes = extents.iter().map(|Extent { len, vectors }| quote!((#len, &[#(#vectors),*])));
    quote!(dg::TensorShape::from_axes(&[#(#axes),*]))
}

fn declaration(declared: &Declared) -> TokenStream {
    let (name, shape) = (declared.name.to_string(), shape(&declared.shape));
    let place = declared.on_facets.then(|| quote!(.on_facets()));
    quote!(dg::Declaration::new(#name, #shape) #place)
}

fn tags(tags: &[Tag]) -> TokenStream {
    let tags = tags.iter().map(|tag| match tag {
        Tag::Name(name) => quote!(dg::Tags::from(#name)),
        Tag::Number(number) => quote!(dg::Tags::from(#number)),
        Tag::Parameter(name) => quote!(self.#name.clone()),
    });
    quote!(dg::vec![#(#tags),*])
}

/// Statements that leave the item's parameters and coefficients in `bindings`, its own first.
fn bindings(layout: &Layout) -> TokenStream {
    let (name, dim) = (layout.item.name.to_string(), layout.checked.dim);
    let models = layout.declared(Role::Model).enumerate().map(|(index, Declared { name, shape: state, .. })| {
        let (model, text) = (format_ident!("model{index}"), name.to_string());
        let is_first = *state == Shape::Generic && index == layout.generic_model();
        let (generic, state) = (is_first.then(|| quote!(let generic = #model.state.clone();)), shape(state));
        quote!(let #model = dg::Model::bind(&self.#name, #dim)?; #generic bindings.expect_state(#text, &#model, &#state)?;)
    });
    let own = layout.checked.declared.iter().map(|declared| {
        let (name, declaration) = (&declared.name, declaration(declared));
        match declared.role {
            Role::Parameter if declared.shape != Shape::Group => {
                quote!(bindings.add_parameter(#declaration, &self.#name)?;)
            }
            Role::Coefficient => quote!(bindings.add_coefficient(#declaration, &self.#name);),
            Role::Dependent => quote!(bindings.add_dependent(#declaration, &self.#name);),
            Role::Unknown => quote!(bindings.unknowns.push(#declaration);),
            _ => TokenStream::new(),
        }
    });
    let members = (0..layout.laws().len()).map(|index| format_ident!("model{index}"));
    quote! {
        let mut bindings = dg::Bindings::new(#name, #dim);
        #(#models)*
        #(#own)*
        #(bindings.add_model(#members);)*
    }
}

/// A block whose value is the item's `Definition`, `Formula` or `BoundModel`.
pub fn definition(layout: &Layout) -> TokenStream {
    let (bindings, laws) = (bindings(layout), layout.laws());
    let described = match &layout.checked.body {
        Body::Integrals(integrals) => {
            let tests: Vec<&Declared> = layout.declared(Role::Test).collect();
            let scalar = Shape::Known(Vec::new());
            let is_form = layout.item.kind == ItemKind::Form;
            let shapes = if is_form { tests.iter().map(|test| &test.shape).collect() } else { vec![&scalar] };
            let integrals = integrals.iter().map(|(domain, Selection { groups, sides, quadrature }, outputs)| {
                let (domain, kernel) = (format_ident!("{domain:?}"), kernel(layout, outputs, &shapes));
                let [groups, plus, minus] = [groups, &sides[0], &sides[1]].map(|list| tags(list));
                let quadrature = quadrature.map_or(quote!(None), |[slope, offset]| quote!(Some([#slope, #offset])));
                quote! {(
                    dg::Measure { domain: dg::Domain::#domain, groups: #groups, sides: [#plus, #minus], quadrature: #quadrature },
                    #kernel,
                )}
            });
            let tests = tests.iter().map(|test| declaration(test));
            let liftings = layout.item.defining.as_deref().zip(layout.checked.defining.as_deref()).map(
                |(item, checked)| {
                    let defining = definition(&Layout { item, checked, ..*layout });
                    quote!(.with_liftings((|| { #defining Err(dg::wrong_dimension("", &[], dim)) })()?))
                },
            );
            quote!(dg::Definition::new(bindings, dg::vec![#(#tests),*], dg::vec![#(#integrals),*]) #liftings)
        }
        Body::Expression(result, kernels) => {
            let (kernels, result) =
                (kernels.iter().map(|outputs| kernel(layout, outputs, &[result])), shape(result));
            quote!(dg::Formula::new(bindings, #result, dg::vec![#(#kernels),*]))
        }
        Body::Methods(_) => {
            let state = layout.declared(Role::State).map(|state| shape(&state.shape));
            quote!(dg::BoundModel { bindings, state: #(#state)* })
        }
    };
    // Kernels are not compiled for a dimension that a model lacks, and `bind` has refused it by then.
    quote!({
        #bindings
        if const { true #(&& #laws::EXISTS)* } { return Ok(#described); }
    })
}
