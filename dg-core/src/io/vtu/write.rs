//! The parts that all files share. They have version 2.2, and base64 data in the machine's byte order.

use std::io::{Result, Write};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use bytemuck::Pod;

use super::cell_types;
use crate::mesh::Loop;
use crate::reference::Lagrange;

/// The cells of a file, but for their nodes.
#[derive(Default)]
pub(super) struct Topology {
    types: Vec<u8>,
    ends: Vec<i64>,
    faces: Vec<i64>,
    face_ends: Vec<i64>,
}

impl Topology {
    /// Adds a cell with some number of nodes. Only a polyhedron has `faces`.
    pub fn push(&mut self, map: Lagrange, nodes: usize, faces: &[Loop]) {
        self.types.push(cell_types::number(map));
        self.ends.push((self.node_count() + nodes) as i64);
        if !faces.is_empty() {
            let counted =
                faces.iter().flat_map(|face| std::iter::once(face.len()).chain(face.iter().copied()));
            self.faces.extend(std::iter::once(faces.len()).chain(counted).map(|number| number as i64));
        }
        self.face_ends.push(if faces.is_empty() { -1 } else { self.faces.len() as i64 });
    }

    pub fn cell_count(&self) -> usize {
        self.types.len()
    }

    /// The sum over the cells.
    pub fn node_count(&self) -> usize {
        self.ends.last().map_or(0, |&end| end as usize)
    }

    /// Opens the piece, and writes its points and its cells.
    pub fn write(
        &self,
        file: &mut dyn Write,
        (points, coordinates): (usize, impl Iterator<Item = impl AsRef<[f64]>>),
        nodes: impl Iterator<Item = usize>,
    ) -> Result<()> {
        let cells = self.cell_count();
        writeln!(file, r#"<Piece NumberOfPoints="{points}" NumberOfCells="{cells}"><Points>"#)?;
        array(file, ("Float64", "x", 3), points, coordinates)?;
        writeln!(file, "</Points><Cells>")?;
        array(file, ("Int64", "connectivity", 1), self.node_count(), nodes.map(|node| [node as i64]))?;
        array(file, ("Int64", "offsets", 1), cells, [&self.ends])?;
        array(file, ("UInt8", "types", 1), cells, [&self.types])?;
        if !self.faces.is_empty() {
            array(file, ("Int64", "faces", 1), self.faces.len(), [&self.faces])?;
            array(file, ("Int64", "faceoffsets", 1), cells, [&self.face_ends])?;
        }
        writeln!(file, "</Cells>")
    }
}

pub(super) fn open(file: &mut dyn Write, kind: &str) -> Result<()> {
    let byte_order = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };
    writeln!(file, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        file,
        r#"<VTKFile type="{kind}" version="2.2" byte_order="{byte_order}" header_type="UInt64">"#
    )?;
    writeln!(file, "<{kind}>")
}

pub(super) fn close(file: &mut dyn Write) -> Result<()> {
    writeln!(file, "</Piece></UnstructuredGrid></VTKFile>")
}

/// Streams `count` tuples of a type, a name and a number of components, after their size in bytes.
pub(super) fn array<T: Pod>(
    file: &mut dyn Write,
    (kind, name, components): (&str, &str, usize),
    count: usize,
    chunks: impl IntoIterator<Item = impl AsRef<[T]>>,
) -> Result<()> {
    write!(
        file,
        r#"<DataArray type="{kind}" Name="{}" NumberOfComponents="{components}" NumberOfTuples="{count}" format="binary">"#,
        escaped(name)
    )?;
    let mut encoder = EncoderWriter::new(file, &STANDARD);
    encoder.write_all(&((count * components * size_of::<T>()) as u64).to_ne_bytes())?;
    chunks.into_iter().try_for_each(|chunk| encoder.write_all(bytemuck::cast_slice(chunk.as_ref())))?;
    writeln!(encoder.finish()?, "</DataArray>")
}

/// XML has no way to write most control characters.
pub(in crate::io) fn escaped(text: &str) -> String {
    let escape = |character: char| match character {
        '<' | '>' | '&' | '"' | '\t' | '\n' | '\r' => format!("&#{};", u32::from(character)),
        '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER.into(),
        _ => character.into(),
    };
    text.chars().map(escape).collect()
}
