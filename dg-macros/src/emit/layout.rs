//! Where the components of each declaration lie. The sizes of models are constants that rustc adds up.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use crate::check::{Checked, Declared, RESULT, Shape};
use crate::graph::Jet;
use crate::syntax::{Item, Role, Side, Source};

pub struct Layout<'a> {
    pub source: &'a Source,
    pub item: &'a Item,
    pub checked: &'a Checked,
}

pub fn side(side: Option<Side>) -> TokenStream {
    if side == Some(Side::Minus) { quote!(dg::Side::Minus) } else { quote!(dg::Side::Plus) }
}

impl Item {
    /// The Rust type of each model: the stated one, or a type parameter.
    pub fn model_types(&self) -> Vec<TokenStream> {
        let models = self.declarations().filter(|declaration| declaration.role == Role::Model).enumerate();
        models
            .map(|(index, model)| {
                model.model_type.clone().unwrap_or_else(|| generic(index).into_token_stream())
            })
            .collect()
    }

    pub fn generics(&self) -> Vec<Ident> {
        let models = self.declarations().filter(|declaration| declaration.role == Role::Model).enumerate();
        models.filter(|(_, model)| model.model_type.is_none()).map(|(index, _)| generic(index)).collect()
    }
}

fn generic(index: usize) -> Ident {
    format_ident!("M{index}")
}

impl Layout<'_> {
    pub fn declared(&self, role: Role) -> impl Iterator<Item = &Declared> {
        self.checked.declared.iter().filter(move |declared| declared.role == role)
    }

    /// `<M as Law<D>>`
    pub fn law(&self, model: usize) -> TokenStream {
        let (model, dim) = (&self.item.model_types()[model], self.checked.dim);
        quote!(<#model as dg::Law<#dim>>)
    }

    pub fn laws(&self) -> Vec<TokenStream> {
        (0..self.declared(Role::Model).count()).map(|model| self.law(model)).collect()
    }

    pub fn member_state(&self, model: usize) -> &Shape {
        self.declared(Role::Model).nth(model).map_or(&Shape::Generic, |member| &member.shape)
    }

    /// The model whose state [`Shape::Generic`] stands for.
    pub fn generic_model(&self) -> usize {
        self.declared(Role::Model).position(|member| member.shape == Shape::Generic).unwrap_or_default()
    }

    pub fn generic_width(&self) -> TokenStream {
        let law = self.law(self.generic_model());
        quote!(#law::State)
    }

    /// The array of `component`, an expression in `i`, over the generic state.
    pub fn generic_array(&self, component: TokenStream) -> TokenStream {
        let width = self.generic_width();
        quote!(<#width as dg::Width>::array(#[inline(always)] |i| #component))
    }

    /// The number of components of some shapes together.
    pub fn size<'s>(&self, shapes: impl IntoIterator<Item = &'s Shape>) -> TokenStream {
        let (generic, known): (Vec<_>, Vec<_>) = shapes.into_iter().partition(|shape| shape.is_generic());
        let known = index(known.iter().map(|shape| shape.node_count()).sum());
        let widths = generic.iter().flat_map(|shape| shape.components()).map(|_| self.generic_width());
        quote!(#known #(+ <#widths as dg::Width>::LEN)*)
    }

    pub fn size_of(&self, role: Role) -> TokenStream {
        self.size(self.declared(role).map(|declared| &declared.shape))
    }

    /// The parameters before those of a model. One past the last model gives their number.
    pub fn first_parameter(&self, model: usize) -> TokenStream {
        let (own, before) = (self.size_of(Role::Parameter), &self.laws()[..model]);
        quote!(#own #(+ #before::PARAMETERS)*)
    }

    /// The same for the components of coefficients.
    pub fn first_coefficient(&self, model: usize) -> TokenStream {
        let (own, before) = (self.size_of(Role::Coefficient), &self.laws()[..model]);
        quote!(#own #(+ #before::COEFFICIENTS)*)
    }

    /// The side, the derivative and the component of a jet, among the fields of its family.
    /// Coefficients that depend on the unknowns follow all of those.
    pub fn address(&self, jet: Jet) -> [TokenStream; 3] {
        let (dim, all) = (self.checked.dim, &self.checked.declared);
        let precedes = |&(position, other): &(usize, &Declared)| match (all[jet.field].role, other.role) {
            (Role::Dependent, Role::Unknown) => true,
            (role, other) => role == other && position < jet.field,
        };
        let earlier = all.iter().enumerate().filter(|_| jet.field != RESULT).filter(precedes);
        let first = self.size(earlier.map(|(_, declared)| &declared.shape));
        let (columns, column) =
            (index(all.get(jet.field).map_or(1, |declared| declared.shape.node_count())), index(jet.column));
        let component = jet
            .component
            .map_or(quote!(i * #columns + #column), |component| index(component).into_token_stream());
        let derivative =
            jet.axes.iter().flatten().fold(quote!(0), |jet, axis| quote!(dg::next_jet(#dim, #jet, #axis)));
        [side(jet.side), derivative, quote!(#first + #component)]
    }
}

pub fn index(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}
