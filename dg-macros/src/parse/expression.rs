//! A precedence parser for mathematics: `^` binds tighter than a sign, and to the right.

use proc_macro2::{Delimiter, Group, Ident, Spacing, TokenTree};
use syn::parse::{ParseStream, Parser};
use syn::{Lit, Result, Token, bracketed, token};

use crate::error::{Place, fail};
use crate::syntax::{Expr, Kind, Let, Pattern, Side};

/// The infix operators, longest first, with their precedence.
const INFIX: [(&str, u8); 14] = [
    ("..", RANGE),
    ("||", 2),
    ("&&", 3),
    ("<=", 4),
    (">=", 4),
    ("==", 4),
    ("!=", 4),
    ("<", 4),
    (">", 4),
    ("+", 5),
    ("-", 5),
    ("*", 6),
    ("/", 6),
    ("^", POWER),
];
const RANGE: u8 = 1;
const PREFIX: u8 = 7;
const POWER: u8 = 8;

fn node(kind: Kind, place: impl Into<Place>) -> Expr {
    Expr { kind: Box::new(kind), place: place.into() }
}

/// Whether these punctuation marks come next, with no space between them.
fn peek(input: ParseStream, marks: &str) -> bool {
    let mut cursor = input.cursor();
    marks.char_indices().all(|(index, wanted)| match cursor.punct() {
        Some((mark, rest)) => {
            cursor = rest;
            mark.as_char() == wanted && (index + 1 == marks.len() || mark.spacing() == Spacing::Joint)
        }
        None => false,
    })
}

fn take(input: ParseStream, marks: &str) -> Result<Place> {
    let place = Place::from(input.span());
    marks.chars().try_fold(place, |place, _| Ok(place.to(input.parse::<TokenTree>()?.span())))
}

/// The semicolon after an expression.
pub fn end(input: ParseStream) -> Result<()> {
    if input.parse::<Option<Token![;]>>()?.is_none() {
        fail!(input.span(), "expected an operator or `;` before this")
    }
    Ok(())
}

pub fn expression(input: ParseStream) -> Result<Expr> {
    operation(input, 0)
}

/// Expressions between commas. Each may be `name = value` or `body for index in range`.
pub fn list(input: ParseStream) -> Result<Vec<Expr>> {
    let mut entries = Vec::new();
    while !input.is_empty() {
        let mut entry = expression(input)?;
        if let (Kind::Name(name), true) = (&*entry.kind, input.peek(Token![=])) {
            input.parse::<Token![=]>()?;
            entry = node(Kind::Option(name.clone(), expression(input)?), entry.place);
        } else if input.parse::<Option<Token![for]>>()?.is_some() {
            let index = input.parse()?;
            input.parse::<Token![in]>()?;
            let range = expression(input)?;
            let place = entry.place.to(range.place);
            entry = node(Kind::For { body: entry, index, range }, place);
        }
        entries.push(entry);
        if !input.is_empty() && input.parse::<Option<Token![,]>>()?.is_none() {
            fail!(input.span(), "expected an operator or `,` before this")
        }
    }
    Ok(entries)
}

/// `let pattern = value;`
pub fn binding(input: ParseStream) -> Result<Let> {
    input.parse::<Token![let]>()?;
    let pattern = if input.peek(token::Bracket) {
        let inside;
        let brackets = bracketed!(inside in input);
        let part = |input: ParseStream| {
            let takes_rest = input.parse::<Option<Token![..]>>()?.is_some();
            Ok((input.call(syn::ext::IdentExt::parse_any)?, takes_rest))
        };
        Pattern::Parts(
            inside.parse_terminated(part, Token![,])?.into_iter().collect(),
            brackets.span.join().into(),
        )
    } else {
        Pattern::Name(input.parse()?)
    };
    input.parse::<Token![=]>()?;
    let value = expression(input)?;
    end(input)?;
    Ok(Let { pattern, value })
}

/// `{ let …; value }`
pub fn block(input: ParseStream) -> Result<Expr> {
    let inside;
    let braces = syn::braced!(inside in input);
    let mut bindings = Vec::new();
    while inside.peek(Token![let]) {
        bindings.push(binding(&inside)?);
    }
    let value = expression(&inside)?;
    if !inside.is_empty() {
        fail!(inside.span(), "a block ends with its value, without `;`")
    }
    Ok(node(Kind::Block(bindings, value), braces.span.join()))
}

fn operation(input: ParseStream, weakest: u8) -> Result<Expr> {
    let mut left = if peek(input, "..") {
        range(None, input)?
    } else if let Some(sign) = ["-", "!"].into_iter().find(|sign| peek(input, sign)) {
        let place = take(input, sign)?;
        let operand = operation(input, PREFIX)?;
        let place = place.to(operand.place);
        node(Kind::Prefix(sign, operand), place)
    } else {
        postfix(input)?
    };
    while let Some((marks, precedence)) = INFIX.into_iter().find(|(marks, _)| peek(input, marks)) {
        if precedence < weakest {
            break;
        } else if peek(input, "**") {
            fail!(take(input, "**")?, "write a power with `^`")
        } else if precedence == RANGE {
            left = range(Some(left), input)?;
            continue;
        }
        take(input, marks)?;
        let right = operation(input, if precedence == POWER { PREFIX } else { precedence + 1 })?;
        let place = left.place.to(right.place);
        left = node(Kind::Infix(marks, left, right), place);
    }
    Ok(left)
}

fn range(start: Option<Expr>, input: ParseStream) -> Result<Expr> {
    let dots = take(input, "..")?;
    let end =
        if input.is_empty() || input.peek(Token![,]) { None } else { Some(operation(input, RANGE + 1)?) };
    let place =
        start.as_ref().map_or(dots, |start| start.place).to(end.as_ref().map_or(dots, |end| end.place));
    Ok(node(Kind::Range(start, end), place))
}

fn group(input: ParseStream) -> Result<(Vec<Expr>, Group)> {
    let group: Group = input.parse()?;
    Ok((list.parse2(group.stream())?, group))
}

/// The side in `('+')` or `('-')`, if that comes next.
fn side(input: ParseStream) -> Option<Side> {
    let (inside, ..) = input.cursor().group(Delimiter::Parenthesis)?;
    match inside.token_stream().to_string().as_str() {
        "'+'" => Some(Side::Plus),
        "'-'" => Some(Side::Minus),
        _ => None,
    }
}

fn postfix(input: ParseStream) -> Result<Expr> {
    let mut value = atom(input)?;
    loop {
        let start = value.place;
        let name = if let Kind::Name(name) = &*value.kind { Some(name.clone()) } else { None };
        value = if let Some(side) = side(input) {
            node(Kind::Restrict(value, side), start.to(input.parse::<Group>()?.span()))
        } else if input.peek(token::Bracket) {
            let (indices, brackets) = group(input)?;
            node(Kind::Index(value, indices), start.to(brackets.span()))
        } else if input.peek(token::Paren) {
            let Some(name) = name else {
                fail!(input.span(), "expected an operator before this; a product needs `*`")
            };
            let (arguments, brackets) = group(input)?;
            node(Kind::Call(name, arguments), start.to(brackets.span()))
        } else if peek(input, ".") && !peek(input, "..") {
            let dot = take(input, ".")?;
            let method: Ident = input.parse()?;
            let (Some(model), true) = (name, input.peek(token::Paren)) else {
                fail!(dot.to(&method), "only a model has methods; write a function, as in `transpose(A)`")
            };
            let (arguments, brackets) = group(input)?;
            node(Kind::Method(model, method, arguments), start.to(brackets.span()))
        } else {
            return Ok(value);
        };
    }
}

fn atom(input: ParseStream) -> Result<Expr> {
    let span = input.span();
    if input.peek(token::Group) || input.peek(token::Paren) {
        let (mut entries, brackets) = group(input)?;
        Ok(node(
            if entries.len() == 1 { *entries.remove(0).kind } else { Kind::Tuple(entries) },
            brackets.span(),
        ))
    } else if input.peek(token::Bracket) {
        let (mut entries, brackets) = group(input)?;
        let is_loop = matches!(&entries[..], [entry] if matches!(*entry.kind, Kind::For { .. }));
        Ok(node(if is_loop { *entries.remove(0).kind } else { Kind::List(entries) }, brackets.span()))
    } else if input.peek(token::Brace) {
        block(input)
    } else if input.parse::<Option<Token![if]>>()?.is_some() {
        let (condition, yes) = (expression(input)?, block(input)?);
        if input.parse::<Option<Token![else]>>()?.is_none() {
            fail!(span, "this `if` needs an `else`, to have a value everywhere")
        }
        let no = if input.peek(Token![if]) { atom(input)? } else { block(input)? };
        let place = Place::from(span).to(no.place);
        Ok(node(Kind::If { condition, yes, no }, place))
    } else if input.peek(Lit) {
        let kind = match input.parse()? {
            Lit::Int(number) if number.suffix().is_empty() => Kind::Number(number.base10_parse()?),
            Lit::Float(number) if number.suffix().is_empty() => Kind::Number(number.base10_parse()?),
            Lit::Int(_) | Lit::Float(_) => fail!(span, "a number has no suffix; a product needs `*`"),
            Lit::Str(text) => Kind::Text(text.value()),
            _ => fail!(
                span,
                "expected a number, a name in double quotes, or the side '+' or '-' after a value"
            ),
        };
        Ok(node(kind, span))
    } else if input.peek(syn::Ident) {
        Ok(node(Kind::Name(input.parse()?), span))
    } else {
        fail!(span, "expected a number, a name or a bracket")
    }
}
