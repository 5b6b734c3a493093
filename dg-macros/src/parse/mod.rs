//! From tokens to [`Source`].

mod expression;

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Attribute, LitInt, Result, Token, braced, parenthesized};

use crate::error::{fail, suggestion};
use crate::methods;
use crate::syntax::{Clause, Declaration, Extern, Function, Item, ItemKind, Role, Source, Statement};
use expression::{binding, block, expression, list};

pub fn source(tokens: TokenStream) -> Source {
    let mut source = Source::default();
    find_variables(tokens.clone(), &mut source.variables);
    // Each part ends with `;` or, unless it is a `let`, with braces. So reading goes on after a mistake.
    let (mut part, mut is_let, mut tokens) = (TokenStream::new(), false, tokens.into_iter().peekable());
    while let Some(token) = tokens.next() {
        is_let |= matches!(&token, TokenTree::Ident(word) if word == "let");
        let ends = match &token {
            TokenTree::Punct(mark) => mark.as_char() == ';',
            TokenTree::Group(group) => group.delimiter() == Delimiter::Brace && !is_let,
            _ => false,
        };
        part.extend([token]);
        if ends || tokens.peek().is_none() {
            let outcome =
                (|input: ParseStream| add_part(input, &mut source)).parse2(std::mem::take(&mut part));
            (source.mistake, is_let) = (source.mistake.take().or(outcome.err()), false);
        }
    }
    source
}

fn add_part(input: ParseStream, source: &mut Source) -> Result<()> {
    let attributes = input.call(Attribute::parse_outer)?;
    if input.peek(Token![let]) {
        source.shared.push(binding(input)?);
    } else if input.peek(Token![fn]) {
        source.functions.push(function(input)?);
    } else if input.peek(Token![extern]) {
        source.externs.push(external(input)?);
    } else {
        source.items.push(item(attributes, input)?);
    }
    Ok(())
}

/// Collects the name after the first comma of each `diff(…)`.
fn find_variables(tokens: TokenStream, names: &mut Vec<String>) {
    let mut after_diff = false;
    for token in tokens {
        if let TokenTree::Group(group) = &token {
            let is_comma =
                |token: &TokenTree| matches!(token, TokenTree::Punct(mark) if mark.as_char() == ',');
            let second = group.stream().into_iter().skip_while(|token| !is_comma(token)).nth(1);
            if let (true, Delimiter::Parenthesis, Some(name)) = (after_diff, group.delimiter(), second) {
                names.push(name.to_string());
            }
            find_variables(group.stream(), names);
        }
        after_diff = matches!(&token, TokenTree::Ident(name) if name == "diff");
    }
}

fn names(input: ParseStream) -> Result<Vec<Ident>> {
    let inside;
    parenthesized!(inside in input);
    Ok(Punctuated::<Ident, Token![,]>::parse_terminated(&inside)?.into_iter().collect())
}

/// The tokens before the next one that `stop` accepts.
fn tokens_until(input: ParseStream, stop: impl Fn() -> bool) -> Result<TokenStream> {
    std::iter::from_fn(|| (!input.is_empty() && !stop()).then(|| input.parse::<TokenTree>())).collect()
}

fn function(input: ParseStream) -> Result<Function> {
    input.parse::<Token![fn]>()?;
    Ok(Function { name: input.parse()?, parameters: names(input)?, body: block(input)? })
}

fn external(input: ParseStream) -> Result<Extern> {
    input.parse::<Token![extern]>()?;
    let keyword = input.parse::<Token![fn]>()?;
    let path = tokens_until(input, || input.peek(syn::token::Paren))?;
    let Some(TokenTree::Ident(name)) = path.clone().into_iter().last() else {
        fail!(keyword.span, "write a Rust function as `extern fn name(scalar, vector) -> scalar;`")
    };
    let inside;
    parenthesized!(inside in input);
    let parameters = list(&inside)?;
    input.parse::<Token![->]>()?;
    let result = expression(input)?;
    input.parse::<Token![;]>()?;
    Ok(Extern { name, path, parameters, result })
}

fn item(attributes: Vec<Attribute>, input: ParseStream) -> Result<Item> {
    let visibility = input.parse()?;
    let keyword = input.call(Ident::parse_any)?;
    let Some(kind) = ItemKind::ALL.into_iter().find(|kind| keyword == kind.keyword()) else {
        fail!(&keyword, "expected `form`, `functional`, `expression`, `model`, `flux`, `fn` or `let`")
    };
    let name: Ident = input.parse()?;
    let mut item = Item {
        attributes,
        visibility,
        kind,
        dimension: Ident::new("D", name.span()),
        name,
        dimensions: vec![1, 2, 3],
        statements: Vec::new(),
        mistake: None,
        defining: None,
        is_defining: false,
    };
    if input.parse::<Option<Token![<]>>()?.is_some() {
        item.dimension = input.parse()?;
        input.parse::<Token![in]>()?;
        item.dimensions.clear();
        for literal in Punctuated::<LitInt, Token![,]>::parse_separated_nonempty(input)? {
            match literal.base10_parse()? {
                dim @ 1..=3 if !item.dimensions.contains(&dim) => item.dimensions.push(dim),
                _ => {
                    item.mistake = Some(syn::Error::new(
                        literal.span(),
                        "list each of the dimensions 1, 2 and 3 at most once",
                    ))
                }
            }
        }
        input.parse::<Token![>]>()?;
    }
    let body;
    braced!(body in input);
    while !body.is_empty() {
        let mut tokens = tokens_until(&body, || body.peek(Token![;]))?;
        let last = tokens.clone().into_iter().last();
        tokens.extend(body.parse::<Option<TokenTree>>()?.or_else(|| {
            let mut end = proc_macro2::Punct::new(';', proc_macro2::Spacing::Alone);
            end.set_span(last?.span());
            Some(end.into())
        }));
        if let Err(mistake) = (|input: ParseStream| statement(input, &mut item.statements)).parse2(tokens) {
            item.mistake.get_or_insert(mistake);
        }
    }
    Ok(split_liftings(item))
}

/// A lifting is a last unknown of its item, and a test function of a second form.
fn split_liftings(mut item: Item) -> Item {
    let (mut liftings, mut defining) = (Vec::new(), Vec::new());
    item.statements.retain(|statement| {
        match statement {
            Statement::Lifting { field, test, definition } => {
                liftings.push(Statement::Declare(field.clone()));
                defining.push(Statement::Declare(Declaration {
                    name: test.clone(),
                    role: Role::Test,
                    ..field.clone()
                }));
                defining.push(Statement::Clause(definition.clone()));
            }
            Statement::Clause(_) | Statement::Declare(Declaration { role: Role::Test, .. }) => {}
            other => defining.push(other.clone()),
        }
        !matches!(statement, Statement::Lifting { .. })
    });
    if let Some(Statement::Declare(first)) = liftings.first() {
        if !matches!(item.kind, ItemKind::Form | ItemKind::Functional) {
            item.mistake.get_or_insert(syn::Error::new(
                first.name.span(),
                "only a `form` or a `functional` has liftings",
            ));
        }
        item.defining = Some(Box::new(Item {
            attributes: Vec::new(),
            visibility: syn::Visibility::Inherited,
            kind: ItemKind::Form,
            name: item.name.clone(),
            dimension: item.dimension.clone(),
            dimensions: item.dimensions.clone(),
            statements: defining,
            mistake: None,
            defining: None,
            is_defining: true,
        }));
    }
    item.statements.extend(liftings);
    item
}

/// `l(tau): shape = integrals`
fn lifting(keyword: Ident, input: ParseStream) -> Result<Statement> {
    let name = input.parse()?;
    let (Ok([test]), true) =
        (<[Ident; 1]>::try_from(names(input).unwrap_or_default()), input.parse::<Token![:]>().is_ok())
    else {
        fail!(
            &keyword,
            "write a lifting with its test function and its shape, as `lifting l(tau): vector = …;`"
        )
    };
    let (shape, on_facets) = (Some(expression(input)?), is_on_facets(Role::Unknown, input)?);
    input.parse::<Token![=]>()?;
    let field = Declaration {
        attributes: Vec::new(),
        role: Role::Unknown,
        name,
        shape,
        on_facets,
        is_two_sided: true,
        model_type: None,
    };
    let definition = Clause {
        keyword: Ident::new("residual", keyword.span()),
        parameters: Vec::new(),
        value: expression(input)?,
    };
    Ok(Statement::Lifting { field, test, definition })
}

fn is_on_facets(role: Role, input: ParseStream) -> Result<bool> {
    let is_said = input.cursor().ident().is_some_and(|(word, _)| word == "on");
    if is_said {
        let (on, place) = (input.parse::<Ident>()?, input.parse::<Ident>()?);
        if place != "facets" || !matches!(role, Role::Unknown | Role::Test | Role::Coefficient) {
            fail!(&on, "an unknown, a test function or a coefficient can be declared `on facets`")
        }
    }
    Ok(is_said)
}

const ROLES: [(&str, Role); 6] = [
    ("unknown", Role::Unknown),
    ("state", Role::State),
    ("test", Role::Test),
    ("param", Role::Parameter),
    ("coefficient", Role::Coefficient),
    ("model", Role::Model),
];

fn statement(input: ParseStream, statements: &mut Vec<Statement>) -> Result<()> {
    let attributes = input.call(Attribute::parse_outer)?;
    if input.peek(Token![let]) {
        statements.push(Statement::Let(binding(input)?));
        return Ok(());
    }
    let keyword = input.call(Ident::parse_any)?;
    if let Some(&(_, role)) = ROLES.iter().find(|(word, _)| keyword == word) {
        statements.extend(declarations(attributes, role, input)?.into_iter().map(Statement::Declare));
    } else if keyword == "lifting" {
        statements.push(lifting(keyword, input)?);
    } else if keyword == "extends" {
        statements.push(Statement::Extends(input.parse()?));
    } else if let Some(count) = methods::clause_parameters(&keyword.to_string()) {
        let parameters = if count > 0 { names(input)? } else { Vec::new() };
        if parameters.len() != count {
            fail!(&keyword, "`{keyword}` names {count} of its arguments in brackets")
        }
        statements.push(Statement::Clause(Clause { keyword, parameters, value: expression(input)? }));
    } else {
        let known = ROLES
            .iter()
            .map(|role| role.0)
            .chain(["let", "extends", "lifting"])
            .chain(methods::clause_keywords());
        fail!(&keyword, "no statement starts with `{keyword}`{}", suggestion(&keyword.to_string(), known))
    }
    expression::end(input)
}

/// `a, b: shape`, `g(u): shape`, or `name: Type, state shape` for a model.
fn declarations(attributes: Vec<Attribute>, mut role: Role, input: ParseStream) -> Result<Vec<Declaration>> {
    let mut declared = vec![input.parse::<Ident>()?];
    while role != Role::Model && input.parse::<Option<Token![,]>>()?.is_some() {
        declared.push(input.parse()?);
    }
    if role == Role::Coefficient && input.peek(syn::token::Paren) {
        names(input)?;
        role = Role::Dependent;
    }
    let (mut shape, mut model_type) = (None, None);
    let has_colon = input.parse::<Option<Token![:]>>()?.is_some();
    if role == Role::Model {
        if has_colon {
            model_type = Some(quote::ToTokens::into_token_stream(input.parse::<syn::Type>()?));
        }
        if input.parse::<Option<Token![,]>>()?.is_some() {
            let word: Ident = input.parse()?;
            if word != "state" {
                fail!(&word, "expected `state` and the shape of the model's state")
            }
            shape = Some(expression(input)?);
        }
    } else if has_colon {
        shape = Some(expression(input)?);
    }
    let on_facets = is_on_facets(role, input)?;
    let declare = |name| Declaration {
        on_facets,
        is_two_sided: false,
        attributes: attributes.clone(),
        role,
        name,
        shape: shape.clone(),
        model_type: model_type.clone(),
    };
    Ok(declared.into_iter().map(declare).collect())
}
