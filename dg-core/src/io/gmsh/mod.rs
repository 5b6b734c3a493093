//! Gmsh's MSH format. The sections fill a [`Model`], which then feeds a mesh builder.
//!
//! Nothing is allocated on the word of a count, and every step of a loop consumes input, so time
//! and memory follow the length of the file.

mod element;
mod model;
mod scanner;
#[cfg(test)]
mod tests;
mod version2;
mod version4;

use super::Parsed;
use super::words::text;
use crate::mesh::Mesh;
use model::Model;
use scanner::{Binary, Scanner};

#[derive(Clone, Copy, PartialEq)]
enum Version {
    V2,
    V40,
    V41,
}

pub(super) fn parse(bytes: &[u8]) -> Parsed<Mesh> {
    let mut scanner = Scanner::new(bytes);
    let mut model = Model::default();
    let mut format = None;
    while !scanner.is_done() {
        let section = match (scanner.open_section(), format) {
            (Ok(section), Some(_)) | (Ok(section @ ("MeshFormat" | "Comments")), None) => section,
            (Ok("NOD"), None) => return Err(unsupported("1")),
            (Err(cause), Some(_)) => return Err(cause),
            (_, None) => return Err(NOT_A_MESH.into()),
        };
        let (version, binary) = format.unwrap_or((Version::V2, None));
        scanner.set_binary(binary);
        match (section, version) {
            ("MeshFormat", _) => format = Some(read_format(&mut scanner)?),
            ("PhysicalNames", _) => read_names(&mut scanner, &mut model)?,
            ("Nodes", Version::V2) => version2::read_nodes(&mut scanner, &mut model, false)?,
            ("ParametricNodes", Version::V2) => version2::read_nodes(&mut scanner, &mut model, true)?,
            ("Elements", Version::V2) => version2::read_elements(&mut scanner, &mut model)?,
            ("Periodic", Version::V2 | Version::V40) => version2::read_periodic(&mut scanner, &mut model)?,
            ("Entities", _) => version4::read_entities(&mut scanner, &mut model, version, false)?,
            ("PartitionedEntities", _) => version4::read_entities(&mut scanner, &mut model, version, true)?,
            ("Nodes", _) => version4::read_nodes(&mut scanner, &mut model, version)?,
            ("Elements", _) => version4::read_elements(&mut scanner, &mut model, version)?,
            ("Periodic", _) => version4::read_periodic(&mut scanner, &mut model)?,
            _ => scanner.skip_section(),
        }
        scanner.close_section()?;
    }
    model.into_mesh()
}

const NOT_A_MESH: &str = "not a Gmsh mesh: it does not begin with $MeshFormat (Gmsh has to mesh a .geo file first); \
     the other formats are .vtu, .typ2, and .ele with .node";

fn unsupported(format: &str) -> String {
    format!("MSH version {format} is not supported; save the mesh as version 4.1 or 2.2")
}

fn read_format(scanner: &mut Scanner) -> Parsed<(Version, Option<Binary>)> {
    scanner.set_binary(None);
    let number = scanner.real("the version")?;
    let (is_binary, size_bytes) = (scanner.int("the file type")? != 0, scanner.int("the data size")?);
    let version = match number {
        2.0..3.0 => Version::V2,
        4.0 if is_binary => return Err(unsupported("4.0 in binary")),
        4.0 => Version::V40,
        4.1 => Version::V41,
        _ => return Err(unsupported(&number.to_string())),
    };
    if !is_binary {
        return Ok((version, None));
    }
    // Format 2 states the size of a real here, and writes every integer in 4 bytes.
    let size_bytes = match (version, size_bytes) {
        (Version::V2, 8) | (Version::V41, 4) => 4,
        (Version::V41, 8) => 8,
        _ => return Err(scanner.fault(format!("a data size of {size_bytes} bytes is not supported"))),
    };
    scanner.rest_of_line();
    scanner.set_binary(Some(Binary { size_bytes, big_endian: false }));
    let big_endian = match scanner.int("the mark of the byte order")? {
        1 => false,
        0x0100_0000 => true,
        _ => return Err(scanner.fault("the mark of the byte order is not 1")),
    };
    Ok((version, Some(Binary { size_bytes, big_endian })))
}

fn read_names(scanner: &mut Scanner, model: &mut Model) -> Parsed<()> {
    scanner.set_binary(None);
    for _ in 0..scanner.size("the number of names")? {
        let (dim, number) = (scanner.dim()?, scanner.int("the number of a physical group")?);
        let line = text(scanner.rest_of_line().trim_ascii());
        let name = line.strip_prefix('"').and_then(|name| name.strip_suffix('"')).unwrap_or(&line);
        if !name.is_empty() {
            model.names.insert((dim, number.abs()), name.into());
        }
    }
    Ok(())
}
