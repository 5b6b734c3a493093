//! The XML of a file: which arrays it has, and where their data are.

use std::fmt::Display;
use std::ops::Range;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::io::Parsed;
use crate::io::words::{Words, quoted};

/// An element of the XML.
#[derive(Default)]
pub(super) struct Element {
    attributes: Vec<(String, String)>,
    /// The name of the element that it is in.
    pub section: String,
    pub start: usize,
    /// Its runs of text, between comments and other elements.
    pub text: Vec<Range<usize>>,
}

pub(super) struct Piece {
    pub element: Element,
    pub arrays: Vec<Element>,
}

#[derive(Default)]
pub(super) struct Document<'a> {
    pub xml: &'a str,
    pub root: Element,
    pub field_data: Vec<Element>,
    pub pieces: Vec<Piece>,
    pub appended: Option<Element>,
}

impl Element {
    fn new(tag: &BytesStart, section: &str, start: usize) -> quick_xml::Result<Self> {
        let mut attributes = Vec::new();
        // The search for repeated names would take quadratic time.
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute?;
            attributes
                .push((attribute.key.0.into(), attribute.normalized_value(XmlVersion::Explicit1_0)?.into()));
        }
        Ok(Self { attributes, section: section.into(), start, text: Vec::new() })
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.attributes.iter().find(|(name, _)| name == key).map(|(_, value)| value.as_str())
    }

    pub fn name(&self) -> &str {
        self.get("Name").unwrap_or(&self.section)
    }
}

impl Piece {
    pub fn array(&self, section: &str, name: &str) -> Option<&Element> {
        self.arrays.iter().find(|array| array.section == section && array.name().eq_ignore_ascii_case(name))
    }
}

/// The XML, and the data after the underscore in `<AppendedData>`, which need not be text.
pub(super) fn split(bytes: &[u8]) -> (&[u8], &[u8]) {
    let tag = b"<AppendedData";
    let start = bytes.windows(tag.len()).position(|window| window == tag).unwrap_or(bytes.len());
    let underscore = bytes[start..].iter().position(|&byte| byte == b'_');
    underscore.map_or((bytes, &[]), |distance| bytes.split_at(start + distance + 1))
}

impl<'a> Document<'a> {
    pub fn parse(xml: &'a str) -> Parsed<Self> {
        let mut document = Self { xml, ..Self::default() };
        let (mut reader, mut open) = (Reader::from_str(xml), Vec::<(String, Element)>::new());
        reader.config_mut().expand_empty_elements = true;
        let mut arrays = Vec::new();
        loop {
            let start = reader.buffer_position() as usize;
            let malformed =
                |error| document.fault(start, format!("the XML is malformed or truncated: {error}"));
            match reader.read_event().map_err(malformed)? {
                Event::Start(tag) => {
                    let section = open.last().map_or("", |(name, _)| name);
                    let (name, element) =
                        (tag.local_name(), Element::new(&tag, section, start).map_err(malformed)?);
                    match (name.as_ref(), open.len()) {
                        (name, 0) => document.check_root(name, &element)?,
                        ("AppendedData", 1) => {
                            let root = open.swap_remove(0).1;
                            return Ok(Self { root, appended: Some(element), ..document });
                        }
                        (name, depth) if depth > 100 || name.len() > 100 => {
                            return Err(document
                                .fault(start, "an element is nested too deeply, or its name is too long"));
                        }
                        _ => {}
                    }
                    open.push((name.as_ref().into(), element));
                }
                Event::Text(_) => {
                    if let Some((_, element)) = open.last_mut() {
                        element.text.push(start..reader.buffer_position() as usize);
                    }
                }
                Event::End(_) => {
                    let (name, element) = open.pop().unwrap_or_default();
                    match name.as_str() {
                        _ if open.is_empty() => return Ok(Self { root: element, ..document }),
                        "DataArray" if element.section == "FieldData" => document.field_data.push(element),
                        "DataArray" => arrays.push(element),
                        "Piece" => {
                            document.pieces.push(Piece { element, arrays: std::mem::take(&mut arrays) })
                        }
                        _ => {}
                    }
                }
                Event::Eof => {
                    return Err(document.fault(start, "the file is truncated: it ends before </VTKFile>"));
                }
                _ => {}
            }
        }
    }

    fn check_root(&self, name: &str, root: &Element) -> Parsed<()> {
        let cause = match (name, root.get("type").unwrap_or_default()) {
            ("VTKFile", "UnstructuredGrid") => return Ok(()),
            ("VTKFile", kind) => format!(
                "the VTK file has the type {}, not \"UnstructuredGrid\"; save it as one .vtu file",
                quoted(kind.as_bytes())
            ),
            _ => format!("not a VTU file: the XML begins with {}, not \"VTKFile\"", quoted(name.as_bytes())),
        };
        Err(self.fault(root.start, cause))
    }

    /// The cause, after the line of a place in the XML.
    pub fn fault(&self, place: usize, cause: impl Display) -> String {
        Words::new(self.xml.as_bytes(), place).fault(cause)
    }

    /// An attribute that is a count.
    pub fn count(&self, element: &Element, key: &str, default: Option<usize>) -> Parsed<usize> {
        let count = element.get(key).map_or(default, |value| value.trim().parse().ok());
        count.ok_or_else(|| self.fault(element.start, format!("{key} is missing or is not a count")))
    }
}
