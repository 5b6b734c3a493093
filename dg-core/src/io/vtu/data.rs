//! The numbers of an array, from text, base64 or raw bytes, compressed or not.

use std::cell::Cell;
use std::fmt::Display;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use miniz_oxide::inflate::decompress_to_vec_zlib_with_limit;

use super::document::{Document, Element};
use crate::io::Parsed;
use crate::io::words::{Words, quoted};

/// A file may expand to this many numbers for each of its bytes, and a few million more. That is
/// ten times what the most regular meshes do, and it keeps time and memory linear in the length.
const NUMBERS_PER_BYTE: usize = 16;

const BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

pub(super) struct Data<'a> {
    pub document: Document<'a>,
    appended: &'a [u8],
    is_base64: bool,
    is_big_endian: bool,
    compressor: Option<String>,
    /// The bytes of a size in the header of an array.
    header: usize,
    /// How many more numbers the file may give.
    allowance: Cell<usize>,
}

impl<'a> Data<'a> {
    pub fn new(document: Document<'a>, appended: &'a [u8]) -> Parsed<Self> {
        let is = |element: &Element, key: &str, [default, other]: [&str; 2]| match element.get(key) {
            Some(value) if value.eq_ignore_ascii_case(other) => Ok(true),
            Some(value) if !value.eq_ignore_ascii_case(default) => {
                let cause = format!("{key} is {}, not {default} or {other}", quoted(value.as_bytes()));
                Err(document.fault(element.start, cause))
            }
            _ => Ok(false),
        };
        let root = &document.root;
        Ok(Self {
            is_base64: is(document.appended.as_ref().unwrap_or(root), "encoding", ["raw", "base64"])?,
            is_big_endian: is(root, "byte_order", ["LittleEndian", "BigEndian"])?,
            header: if is(root, "header_type", ["UInt32", "UInt64"])? { 8 } else { 4 },
            compressor: root.get("compressor").filter(|name| !name.is_empty()).map(String::from),
            allowance: Cell::new((1 << 22) + NUMBERS_PER_BYTE * (document.xml.len() + appended.len())),
            document,
            appended,
        })
    }

    pub fn fault(&self, array: &Element, cause: impl Display) -> String {
        self.document.fault(array.start, format!("the array {} {cause}", quoted(array.name().as_bytes())))
    }

    /// Takes some numbers from the allowance, before they are made.
    pub fn spend(&self, numbers: usize) -> Parsed<()> {
        let left = self.allowance.get().checked_sub(numbers).ok_or_else(|| {
            format!("expands beyond the limit of {NUMBERS_PER_BYTE} numbers for each byte of the file")
        })?;
        self.allowance.set(left);
        Ok(())
    }

    /// The numbers of an array. Integers are exact up to 2⁵³.
    pub fn numbers(&self, array: &Element) -> Parsed<Vec<f64>> {
        let xml = self.document.xml.as_bytes();
        let inline: Vec<u8>;
        let stream = match array.get("format").unwrap_or("ascii") {
            "ascii" => {
                let mut numbers = Vec::new();
                for mut words in array.text.iter().map(|run| Words::new(&xml[..run.end], run.start)) {
                    while !words.is_done() {
                        numbers.push(words.number("a number")?);
                    }
                }
                return Ok(numbers);
            }
            "binary" => {
                inline = array.text.iter().flat_map(|run| &xml[run.clone()]).copied().collect();
                Stream { rest: &inline, is_base64: true, decoded: Vec::new() }
            }
            "appended" => {
                let rest =
                    self.appended.get(self.document.count(array, "offset", None)?..).unwrap_or_default();
                Stream { rest, is_base64: self.is_base64, decoded: Vec::new() }
            }
            _ => return Err(self.fault(array, "has a format that is not ascii, binary or appended")),
        };
        self.binary(array.get("type").unwrap_or_default(), stream).map_err(|cause| self.fault(array, cause))
    }

    /// The numbers of an array that has to have `count` of them.
    pub fn exactly(&self, array: &Element, count: usize) -> Parsed<Vec<f64>> {
        match self.numbers(array)? {
            numbers if numbers.len() == count => Ok(numbers),
            numbers => {
                Err(self.fault(array, format!("has {} numbers, but its piece needs {count}", numbers.len())))
            }
        }
    }

    fn binary(&self, kind: &str, mut stream: Stream) -> Parsed<Vec<f64>> {
        let (size, number): (usize, fn(u64) -> f64) = match kind {
            "Int8" => (1, |bits| (bits as i8).into()),
            "Int16" => (2, |bits| (bits as i16).into()),
            "Int32" => (4, |bits| (bits as i32).into()),
            "Int64" => (8, |bits| bits as i64 as f64),
            "UInt8" => (1, |bits| bits as f64),
            "UInt16" => (2, |bits| bits as f64),
            "UInt32" => (4, |bits| bits as f64),
            "UInt64" => (8, |bits| bits as f64),
            "Float32" => (4, |bits| f32::from_bits(bits as u32).into()),
            "Float64" => (8, f64::from_bits),
            _ => return Err(format!("has the unknown type {}", quoted(kind.as_bytes()))),
        };
        let bytes = match self.compressor.as_deref() {
            None => {
                let length = self.sizes(&mut stream, 1)?[0];
                self.take(&mut stream, length)?
            }
            Some("vtkZLibDataCompressor") => self.inflate(&mut stream, size)?,
            Some(other) => {
                let name = quoted(other.as_bytes());
                return Err(format!("is compressed by {name}; save the file with zlib, or uncompressed"));
            }
        };
        if !bytes.len().is_multiple_of(size) {
            return Err(format!("has {} bytes, which make no whole number of {kind}", bytes.len()));
        }
        Ok(bytes.chunks(size).map(|bytes| number(self.bits(bytes))).collect())
    }

    /// The header gives the number of blocks, their size, that of the last, and their compressed sizes.
    fn inflate(&self, stream: &mut Stream, size: usize) -> Parsed<Vec<u8>> {
        let (header, mut bytes) = (self.sizes(stream, 3)?, Vec::new());
        for (block, compressed) in self.sizes(stream, header[0])?.into_iter().enumerate() {
            let length = if block + 1 == header[0] && header[2] > 0 { header[2] } else { header[1] };
            self.spend(length.div_ceil(size))?;
            match decompress_to_vec_zlib_with_limit(&self.take(stream, compressed)?, length) {
                Ok(inflated) if inflated.len() == length => bytes.extend(inflated),
                _ => return Err(format!("is damaged: block {block} does not inflate to its {length} bytes")),
            }
        }
        Ok(bytes)
    }

    fn sizes(&self, stream: &mut Stream, count: usize) -> Parsed<Vec<usize>> {
        let bytes = self.take(stream, count.saturating_mul(self.header))?;
        Ok(bytes.chunks(self.header).map(|bytes| self.bits(bytes).try_into().unwrap_or(usize::MAX)).collect())
    }

    /// Appended arrays may overlap, so even what is only read counts against the allowance.
    fn take(&self, stream: &mut Stream, length: usize) -> Parsed<Vec<u8>> {
        let before = stream.rest.len();
        let bytes = stream.take(length)?;
        self.spend(before - stream.rest.len())?;
        Ok(bytes)
    }

    fn bits(&self, bytes: &[u8]) -> u64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        if self.is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
    }
}

struct Stream<'a> {
    rest: &'a [u8],
    is_base64: bool,
    /// What the last four letters gave beyond what was asked for.
    decoded: Vec<u8>,
}

impl Stream<'_> {
    /// No more letters are decoded than needed, as a header may be padded on its own.
    fn take(&mut self, length: usize) -> Parsed<Vec<u8>> {
        let truncated = || format!("is truncated: it ends before the next {length} bytes");
        if !self.is_base64 {
            return self.rest.split_off(..length).map(Vec::from).ok_or_else(truncated);
        }
        let letters = length.saturating_sub(self.decoded.len()).div_ceil(3).saturating_mul(4);
        let mut rest = self.rest.iter();
        let letters = rest.by_ref().filter(|letter| !letter.is_ascii_whitespace()).take(letters);
        let letters: Vec<_> = letters.copied().take_while(|&letter| letter != b'<').collect();
        self.rest = rest.as_slice();
        let mut bytes = std::mem::take(&mut self.decoded);
        BASE64.decode_vec(letters, &mut bytes).map_err(|_| "is truncated or is not base64")?;
        if bytes.len() < length {
            return Err(truncated());
        }
        self.decoded = bytes.split_off(length);
        Ok(bytes)
    }
}
