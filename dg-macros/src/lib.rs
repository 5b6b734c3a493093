//! The compiler behind `dg_form!`. Use it through `dg-core`.
//!
//! 1. `parse` reads the tokens into `syntax`.
//! 2. `check` evaluates each item once for each of its dimensions. Shapes and the rules of forms are
//!    checked on tensors that keep their spans, whose entries are nodes of a `graph`.
//! 3. `emit` writes the nodes as point kernels that are generic over their scalar.

mod check;
mod emit;
mod error;
mod graph;
mod methods;
mod parse;
mod syntax;

use proc_macro2::TokenStream;

/// Compiles the path of `dg-core`, as one token, followed by the user's items.
#[proc_macro]
pub fn compile(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let mut tokens = TokenStream::from(input).into_iter();
    let core: TokenStream = tokens.next().into_iter().collect();
    let source = parse::source(tokens.collect());
    let mut mistakes = Vec::from_iter(source.mistake.clone());
    let mut output = TokenStream::new();
    for item in &source.items {
        let checked: syn::Result<Vec<_>> = match source.mistake.clone().or(item.mistake.clone()) {
            Some(mistake) => Err(mistake),
            None => item.dimensions.iter().map(|&dim| check::check(&source, item, dim)).collect(),
        };
        output.extend(emit::item(&core, &source, item, checked.as_deref().unwrap_or_default()));
        mistakes.extend(checked.err());
    }
    // A mistake in a shared function is met by every item that calls it.
    mistakes.dedup_by_key(|mistake| format!("{mistake} {:?}", mistake.span()));
    output.extend(mistakes.into_iter().map(syn::Error::into_compile_error));
    output.into()
}
