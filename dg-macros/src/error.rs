//! A mistake in the notation, with the tokens that it is about.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

/// The first and the last token of a phrase. Stable Rust cannot join their spans.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    first: Span,
    last: Span,
}

impl Place {
    pub fn to(self, end: impl Into<Place>) -> Self {
        Self { first: self.first, last: end.into().last }
    }

    pub fn error(self, message: impl std::fmt::Display) -> syn::Error {
        let (first, last) = (Ident::new("_", self.first), Ident::new("_", self.last));
        let ends: TokenStream = quote!(#first #last);
        syn::Error::new_spanned(ends, message)
    }
}

impl From<Span> for Place {
    fn from(span: Span) -> Self {
        Self { first: span, last: span }
    }
}

impl From<&Ident> for Place {
    fn from(name: &Ident) -> Self {
        name.span().into()
    }
}

/// Returns an error at a [`Place`].
macro_rules! fail {
    ($place:expr, $($message:tt)+) => {
        return Err($crate::error::Place::from($place).error(format!($($message)+)))
    };
}
pub(crate) use fail;

/// "; did you mean `x`?" if one of the known names is a slip of the pen away.
pub fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let distances = known.into_iter().map(|other| (strsim::osa_distance(name, other), other));
    match distances.min() {
        Some((distance, other)) if 3 * distance <= name.len() => format!("; did you mean `{other}`?"),
        _ => String::new(),
    }
}
