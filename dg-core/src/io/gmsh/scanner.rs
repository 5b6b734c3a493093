//! Numbers and section marks from text or binary data, with the place of any fault.

use std::fmt::Display;
use std::str::FromStr;

use crate::io::Parsed;
use crate::io::words::{Words, quoted};

/// How a binary file writes its numbers.
#[derive(Clone, Copy)]
pub(super) struct Binary {
    pub size_bytes: usize,
    pub big_endian: bool,
}

pub(super) struct Scanner<'a> {
    words: Words<'a>,
    section: &'a str,
    binary: Option<Binary>,
    /// Whether there has been binary data, after which line numbers mean nothing.
    was_binary: bool,
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { words: Words::new(bytes, 0), section: "", binary: None, was_binary: false }
    }

    pub fn is_binary(&self) -> bool {
        self.binary.is_some()
    }

    /// Chooses how the numbers that follow are read. `None` is text.
    pub fn set_binary(&mut self, binary: Option<Binary>) {
        self.binary = binary;
        self.was_binary |= binary.is_some();
    }

    /// The cause, after the line or offset of the last item.
    pub fn fault(&self, cause: impl Display) -> String {
        if self.was_binary { format!("offset {}: {cause}", self.words.mark) } else { self.words.fault(cause) }
    }

    /// Whether only white space is left.
    pub fn is_done(&self) -> bool {
        self.words.is_done()
    }

    /// Reads the line `$Name`, and returns the name.
    pub fn open_section(&mut self) -> Parsed<&'a str> {
        self.section = "";
        let word = self.words.word();
        let name = str::from_utf8(word).ok().and_then(|word| word.strip_prefix('$'));
        let name = name.filter(|name| name.len() < 100 && !name.starts_with("End"));
        self.section = name.ok_or_else(|| self.unexpected("the start of a section", word))?;
        self.rest_of_line();
        Ok(self.section)
    }

    /// Moves to the end mark of the section, or of the file.
    pub fn skip_section(&mut self) {
        let end = format!("$End{}", self.section);
        let distance = self.words.rest().windows(end.len()).position(|window| window == end.as_bytes());
        self.words.position += distance.unwrap_or(self.words.rest().len());
    }

    pub fn close_section(&mut self) -> Parsed<()> {
        let (word, end) = (self.words.word(), format!("$End{}", self.section));
        if word == end.as_bytes() { Ok(()) } else { Err(self.unexpected(&end, word)) }
    }

    /// Reads up to and past the next line break.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        self.words.rest_of_line()
    }

    /// Reads a word if it is the next one.
    pub fn accept(&mut self, word: &str) -> bool {
        let start = self.words.position;
        let found = self.words.word() == word.as_bytes();
        if !found {
            self.words.position = start;
        }
        found
    }

    /// Reads a C `int`.
    pub fn int(&mut self, what: &str) -> Parsed<i64> {
        Ok(i64::from(match self.binary {
            Some(binary) => self.bits(binary, 4, what)? as i32,
            None => self.parse(what)?,
        }))
    }

    /// Reads a count, or the number of a node or an element.
    pub fn size(&mut self, what: &str) -> Parsed<u64> {
        match self.binary {
            Some(binary) => self.bits(binary, binary.size_bytes, what),
            None => self.parse(what),
        }
    }

    pub fn real(&mut self, what: &str) -> Parsed<f64> {
        match self.binary {
            Some(binary) => self.bits(binary, 8, what).map(f64::from_bits),
            None => self.parse(what),
        }
    }

    pub fn reals<const N: usize>(&mut self, what: &str) -> Parsed<[f64; N]> {
        let mut reals = [0.0; N];
        for real in &mut reals {
            *real = self.real(what)?;
        }
        Ok(reals)
    }

    /// Reads a count that is text even in a binary file, where it has a line to itself.
    pub fn text_count(&mut self, what: &str) -> Parsed<u64> {
        let count = self.parse(what)?;
        if self.is_binary() {
            self.rest_of_line();
        }
        Ok(count)
    }

    pub fn skip_reals(&mut self, count: usize, what: &str) -> Parsed<()> {
        (0..count).try_for_each(|_| self.real(what).map(drop))
    }

    /// Reads a count, and then that many `int`s.
    pub fn ints(&mut self, what: &str) -> Parsed<Vec<i64>> {
        (0..self.size(what)?).map(|_| self.int(what)).collect()
    }

    pub fn dim(&mut self) -> Parsed<usize> {
        match self.int("a dimension")? {
            dim @ 0..=3 => Ok(dim as usize),
            dim => Err(self.fault(format!("the dimension {dim} is not 0 to 3"))),
        }
    }

    fn parse<T: FromStr>(&mut self, what: &str) -> Parsed<T> {
        let word = self.words.word();
        // A number at the very end may have lost digits, and no section ends with one.
        let whole = str::from_utf8(word).ok().filter(|_| !self.words.rest().is_empty());
        whole.and_then(|word| word.parse().ok()).ok_or_else(|| self.unexpected(what, word))
    }

    fn bits(&mut self, binary: Binary, length: usize, what: &str) -> Parsed<u64> {
        self.words.mark = self.words.position;
        let bytes = self.words.rest().get(..length).ok_or_else(|| self.truncated(what))?.iter();
        self.words.position += length;
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        Ok(if binary.big_endian { bytes.fold(0, append) } else { bytes.rfold(0, append) })
    }

    fn truncated(&self, what: &str) -> String {
        self.fault(format!("the file is truncated: it ends in ${} before {what}", self.section))
    }

    fn unexpected(&self, what: &str, word: &[u8]) -> String {
        if self.words.rest().is_empty() && !self.section.is_empty() {
            return self.truncated(what);
        }
        let hint =
            if word.starts_with(b"$End") { "; the section is shorter than its count says" } else { "" };
        self.fault(format!("expected {what}, but found {}{hint}", quoted(word)))
    }
}
