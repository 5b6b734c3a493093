//! From checked items to Rust: a struct for the user, and its implementations for the library.

mod call;
mod code;
mod definition;
mod kernel;
mod law;
mod layout;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::check::{self, Body, Checked, Shape};
use crate::syntax::{Declaration, Item, ItemKind, Role, Source};
use layout::Layout;

/// With no checked dimensions this is a stub, so that one mistake gives one error.
pub fn item(core: &TokenStream, source: &Source, item: &Item, checked: &[Checked]) -> TokenStream {
    let layouts: Vec<_> = checked.iter().map(|checked| Layout { source, item, checked }).collect();
    let (name, is_flux) = (&item.name, item.kind == ItemKind::Flux);
    let structure = structure(core, source, item, name, !is_flux);
    let implementations = match item.kind {
        ItemKind::Model => model(item, name, &layouts),
        ItemKind::Flux => flux(core, source, item, &layouts),
        _ => described(item, &layouts),
    };
    quote! {
        #structure
        #[allow(unused, non_snake_case, unnameable_types, clippy::all, clippy::pedantic)]
        const _: () = {
            use #core::__private as dg;
            #implementations
        };
    }
}

fn is_field(declaration: &&Declaration) -> bool {
    matches!(declaration.role, Role::Parameter | Role::Coefficient | Role::Dependent | Role::Model)
}

/// An index is an array if it has one length in all dimensions. The flag says if the type is `Copy`.
fn parameter_type(
    core: &TokenStream,
    source: &Source,
    item: &Item,
    parameter: &Declaration,
) -> (TokenStream, bool) {
    let shape = |&dim: &usize| check::shape(source, item, parameter.shape.as_ref()?, dim);
    let shapes: Vec<Shape> = item.dimensions.iter().filter_map(shape).collect();
    if shapes.contains(&Shape::Group) {
        return (quote!(#core::mesh::Tags), false);
    }
    let axes = shapes.first().map(Shape::axes).unwrap_or_default();
    axes.iter().enumerate().rev().fold((quote!(f64), true), |(row, is_copy), (position, axis)| {
        let len = axis.len();
        match shapes.iter().all(|shape| shape.axes()[position] == *axis) {
            true => (quote!([#row; #len]), is_copy),
            false => (quote!(::std::vec::Vec<#row>), false),
        }
    })
}

fn structure(
    core: &TokenStream,
    source: &Source,
    item: &Item,
    name: &Ident,
    with_models: bool,
) -> TokenStream {
    let (mut models, mut is_copy) = (item.model_types().into_iter(), true);
    let fields =
        item.declarations().filter(is_field).filter(|field| with_models || field.role != Role::Model);
    let mut names = Vec::new();
    let fields = fields.filter(|field| {
        !names.contains(&&field.name) && {
            names.push(&field.name);
            true
        }
    });
    let fields: Vec<_> = fields
        .map(|field @ Declaration { attributes, name, .. }| {
            let (field_type, copies) = match field.role {
                Role::Parameter => parameter_type(core, source, item, field),
                Role::Model => (models.next().unwrap_or_default(), field.model_type.is_none()),
                _ => (quote!(#core::Coefficient), false),
            };
            is_copy &= copies;
            quote!(#(#attributes)* pub #name: #field_type)
        })
        .collect();
    let generics = if with_models { item.generics() } else { Vec::new() };
    let (Item { attributes, visibility, .. }, copy) = (item, is_copy.then(|| quote!(Copy)));
    let body = if fields.is_empty() { quote!(;) } else { quote!(<#(#generics),*> { #(#fields),* }) };
    quote! {
        #(#attributes)*
        #[derive(Clone, Debug, #copy)]
        #[allow(non_snake_case)]
        #visibility struct #name #body
    }
}

/// The body of a method that describes the item in the dimension `dim`.
fn by_dimension(item: &Item, layouts: &[Layout]) -> TokenStream {
    let (name, listed) = (item.name.to_string(), &item.dimensions);
    let (dims, definitions) =
        (layouts.iter().map(|layout| layout.checked.dim), layouts.iter().map(definition::definition));
    quote! {
        #(if dim == #dims #definitions)*
        Err(dg::wrong_dimension(#name, &[#(#listed),*], dim))
    }
}

/// A form, a functional or an expression.
fn described(item: &Item, layouts: &[Layout]) -> TokenStream {
    let (name, generics, body) = (&item.name, item.generics(), by_dimension(item, layouts));
    let definition = quote! {
        fn definition(&self, mesh: &dg::Mesh) -> dg::Result<dg::Definition> {
            let dim = mesh.dim();
            #body
        }
    };
    let (kind, method) = match item.kind {
        ItemKind::Form => (quote!(Form), definition),
        ItemKind::Functional => (quote!(Functional), definition),
        _ => (quote!(Expression), quote!(fn formula(&self, dim: usize) -> dg::Result<dg::Formula> { #body })),
    };
    let sum = (item.kind != ItemKind::Expression).then(|| {
        quote! {
            impl<#(#generics: dg::Model,)* Other: dg::#kind> ::std::ops::Add<Other> for #name<#(#generics),*> {
                type Output = dg::Sum<Self, Other>;
                fn add(self, other: Other) -> Self::Output {
                    dg::Sum(self, other)
                }
            }
        }
    });
    quote! {
        impl<#(#generics: dg::Model),*> dg::#kind for #name<#(#generics),*> {
            #method
        }
        #sum
    }
}

fn model(item: &Item, name: &Ident, layouts: &[Layout]) -> TokenStream {
    let (generics, body) = (item.generics(), by_dimension(item, layouts));
    let laws = (1..=3_usize).map(|dim| {
        let present = layouts.iter().find(|layout| layout.checked.dim == dim).and_then(|layout| {
            let Body::Methods(methods) = &layout.checked.body else { return None };
            Some(law::law(layout, &layout.declared(Role::State).next()?.shape, methods))
        });
        let items = present.unwrap_or(quote!(
            type State = dg::Fixed<1>;
        ));
        quote!(impl<#(#generics: dg::Model),*> dg::Law<#dim> for #name<#(#generics),*> { #items })
    });
    quote! {
        #(#laws)*
        impl<#(#generics: dg::Model),*> dg::Model for #name<#(#generics),*> {
            fn bind(&self, dim: usize) -> dg::Result<dg::BoundModel> {
                #body
            }
        }
    }
}

/// A flux turns any model into one that has this flux, and inherits the rest.
fn flux(core: &TokenStream, source: &Source, item: &Item, layouts: &[Layout]) -> TokenStream {
    let (name, adaptor) = (&item.name, format_ident!("{}On", item.name));
    if layouts.is_empty() {
        return quote! {
            impl dg::NumericalFlux for #name {
                type On<M: dg::Model> = M;
                fn on<M: dg::Model>(&self, model: M) -> M { model }
            }
        };
    }
    let fields = item.declarations().filter(is_field).map(|Declaration { name, role, .. }| match role {
        Role::Model => quote!(#name: model),
        _ => quote!(#name: self.#name.clone()),
    });
    let (structure, model) = (structure(core, source, item, &adaptor, true), model(item, &adaptor, layouts));
    quote! {
        #structure
        #model
        impl dg::NumericalFlux for #name {
            type On<M: dg::Model> = #adaptor<M>;
            fn on<M: dg::Model>(&self, model: M) -> #adaptor<M> {
                #adaptor { #(#fields),* }
            }
        }
    }
}
