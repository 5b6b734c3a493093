//! Text as people save it, read word by word, with the line of any fault.

use std::borrow::Cow;
use std::fmt::Display;
use std::str::FromStr;

use super::Parsed;

/// The file without its byte-order mark, in UTF-8 if it was in UTF-16, and with line feeds if it
/// had only carriage returns.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, [u8]> {
    let utf16 = |units: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<_> = units.as_chunks().0.iter().copied().map(unit).collect();
        Cow::from(String::from_utf16_lossy(&units).into_bytes())
    };
    let mut bytes = match bytes {
        [0xef, 0xbb, 0xbf, rest @ ..] => rest.into(),
        [0xff, 0xfe, rest @ ..] | rest @ [1..=127, 0, ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] | rest @ [0, 1..=127, ..] => utf16(rest, u16::from_be_bytes),
        _ => bytes.into(),
    };
    if !bytes.contains(&b'\n') && !bytes.contains(&0) {
        bytes.to_mut().iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
    }
    bytes
}

/// Text in UTF-8 or, failing that, in Latin-1.
pub(super) fn text(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().copied().map(char::from).collect(), Cow::from)
}

/// The start of a word, for a message.
pub(super) fn quoted(word: &[u8]) -> String {
    format!("{:?}", text(&word[..word.len().min(40)]))
}

pub(super) struct Words<'a> {
    bytes: &'a [u8],
    /// Where the last item began.
    pub mark: usize,
    pub position: usize,
}

impl<'a> Words<'a> {
    pub fn new(bytes: &'a [u8], position: usize) -> Self {
        Self { bytes, mark: position, position }
    }

    /// The cause, after the line of the last item.
    pub fn fault(&self, cause: impl Display) -> String {
        let line = 1 + self.bytes.iter().take(self.mark).filter(|&&byte| byte == b'\n').count();
        format!("line {line}: {cause}")
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    /// Whether only white space is left.
    pub fn is_done(&self) -> bool {
        self.rest().trim_ascii_start().is_empty()
    }

    /// Reads up to and past the next line break.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        let line = self.rest().split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        self.position += line.len();
        line
    }

    /// The next word, which is empty at the end.
    pub fn word(&mut self) -> &'a [u8] {
        let rest = self.rest().trim_ascii_start();
        let length = rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len());
        self.mark = self.bytes.len() - rest.len();
        self.position = self.mark + length;
        &rest[..length]
    }

    /// The next word outside a comment, which runs from `#` to the end of its line.
    pub fn uncommented(&mut self) -> &'a [u8] {
        loop {
            match self.word() {
                [b'#', ..] => self.rest_of_line(),
                word => return word,
            };
        }
    }

    /// Reads a number. Its exponent may begin with Fortran's D.
    pub fn number<T: FromStr>(&mut self, what: &str) -> Parsed<T> {
        let word = self.uncommented();
        let parse = |word: &str| word.parse().or_else(|_| word.replace(['d', 'D'], "e").parse()).ok();
        str::from_utf8(word).ok().and_then(parse).ok_or_else(|| self.unexpected(what, word))
    }

    /// Reads the first `dim` coordinates of a point.
    pub fn point(&mut self, dim: usize) -> Parsed<[f64; 3]> {
        let mut point = [0.0; 3];
        for x in &mut point[..dim] {
            *x = self.number::<f64>("a coordinate")?;
            if !x.is_finite() {
                return Err(self.fault(format!("the coordinate {x} is not finite")));
            }
        }
        Ok(point)
    }

    /// Reads a count, which has to be in a range.
    pub fn count(&mut self, what: &str, [least, most]: [usize; 2]) -> Parsed<usize> {
        match self.number(what)? {
            count if (least..=most).contains(&count) => Ok(count),
            count => Err(self.fault(format!("{what} is {count}, not {least} to {most}"))),
        }
    }

    pub fn unexpected(&self, what: &str, word: &[u8]) -> String {
        match word {
            [] => self.fault(format!("the file is truncated: it ends before {what}")),
            _ => self.fault(format!("expected {what}, but found {}", quoted(word))),
        }
    }
}
