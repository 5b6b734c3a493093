//! VTK's XML format for unstructured grids.

mod nodes;

use std::collections::HashMap;
use std::io::{Result, Write};

use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use bytemuck::Pod;

use crate::mesh::{CellId, Mesh};
use crate::reference::{Point, Shape};
use crate::space::{Field, Part, Sampler};

pub fn write(field: &Field, file: &mut dyn Write) -> Result<()> {
    let (mesh, parts) = (field.mesh(), &field.layout.parts);
    let degree = |part: &Part| part.family.highest_degree();
    let enriched = |degree: usize| if degree == 0 { 0 } else { degree + mesh.highest_enrichment() };
    let order = parts.iter().map(degree).map(enriched).fold(mesh.order(), usize::max);
    let lattice = |shape: Shape| {
        nodes::lattice(shape, order).into_iter().map(|node| node.map(|i| i as f64 / order as f64).into())
    };
    let nodes: HashMap<Shape, Vec<Point>> =
        Shape::CELLS.into_iter().map(|shape| (shape, lattice(shape).collect())).collect();
    let ends: Vec<i64> = mesh
        .cells()
        .scan(0, |end, cell| {
            *end += nodes[&mesh.shape(cell)].len() as i64;
            Some(*end)
        })
        .collect();
    let (cells, points) = (mesh.cell_count(), ends.last().map_or(0, |&end| end as usize));

    let byte_order = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };
    writeln!(file, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        file,
        r#"<VTKFile type="UnstructuredGrid" version="2.2" byte_order="{byte_order}" header_type="UInt64">"#
    )?;
    writeln!(file, r#"<UnstructuredGrid><Piece NumberOfPoints="{points}" NumberOfCells="{cells}"><Points>"#)?;
    array(file, ("Float64", "x", 3), points, mesh.cells().map(positions(mesh, &nodes)))?;
    writeln!(file, "</Points><Cells>")?;
    array(file, ("Int64", "connectivity", 1), points, (0..points as i64).map(|point| [point]))?;
    array(file, ("Int64", "offsets", 1), cells, [ends])?;
    array(file, ("UInt8", "types", 1), cells, mesh.cells().map(|cell| [nodes::cell_type(mesh.shape(cell))]))?;
    writeln!(file, "</Cells>")?;

    let centres = Shape::CELLS.into_iter().map(|shape| (shape, vec![shape.centre()])).collect();
    for (section, nodes, count) in [("PointData", &nodes, points), ("CellData", &centres, cells)] {
        writeln!(file, "<{section}>")?;
        for (index, part) in parts.iter().enumerate().filter(|(_, part)| {
            !part.is_on_facets()
                && (degree(part) == 0 && !part.family.is_vectorial()) == (section == "CellData")
        }) {
            let components = padded(part.declaration.shape.extents().collect(), mesh.dim());
            let values = mesh.cells().map(samples(field, index, &components, nodes));
            array(file, ("Float64", &part.declaration.name, components.len()), count, values)?;
        }
        writeln!(file, "</{section}>")?;
    }
    writeln!(file, "</Piece></UnstructuredGrid></VTKFile>")
}

/// The component behind each one in the file. ParaView's vectors and tensors have three dimensions.
fn padded(extents: Vec<usize>, dim: usize) -> Vec<Option<usize>> {
    match extents[..] {
        [len] if len == dim => (0..3).map(|i| (i < dim).then_some(i)).collect(),
        [rows, columns] if rows == dim && columns == dim => {
            (0..9).map(|n| (n / 3 < dim && n % 3 < dim).then_some(n / 3 * dim + n % 3)).collect()
        }
        _ => (0..extents.iter().product()).map(Some).collect(),
    }
}

fn positions(mesh: &Mesh, nodes: &HashMap<Shape, Vec<Point>>) -> impl FnMut(CellId) -> Vec<f64> {
    let mut tables = HashMap::new();
    move |cell| {
        let (map, corners) = (mesh.cell_map(cell), mesh.cell_nodes(cell).collect::<Vec<_>>());
        let table = tables.entry(map).or_insert_with(|| {
            nodes[&map.shape].iter().flat_map(|&node| map.values(node.into())).collect::<Vec<f64>>()
        });
        let position = |row: &[f64]| {
            row.iter().zip(&corners).fold(corners[0], |x, (&weight, node)| x + (node - corners[0]) * weight)
        };
        table.chunks(corners.len()).flat_map(|row| <[f64; 3]>::from(position(row))).collect()
    }
}

fn samples(
    field: &Field,
    part: usize,
    components: &[Option<usize>],
    nodes: &HashMap<Shape, Vec<Point>>,
) -> impl FnMut(CellId) -> Vec<f64> {
    let (mut sampler, count) = (Sampler::new(field, part), field.layout.parts[part].components());
    move |cell| {
        let values = sampler.values(cell, &nodes[&field.mesh().shape(cell)]);
        values
            .chunks(count)
            .flat_map(|values| components.iter().map(|own| own.map_or(0.0, |own| values[own])))
            .collect()
    }
}

/// Streams `count` tuples of a type, a name and a number of components, after their size in bytes.
fn array<T: Pod>(
    file: &mut dyn Write,
    (kind, name, components): (&str, &str, usize),
    count: usize,
    chunks: impl IntoIterator<Item = impl AsRef<[T]>>,
) -> Result<()> {
    write!(
        file,
        r#"<DataArray type="{kind}" Name="{}" NumberOfComponents="{components}" format="binary">"#,
        escaped(name)
    )?;
    let mut encoder = EncoderWriter::new(file, &STANDARD);
    encoder.write_all(&((count * components * size_of::<T>()) as u64).to_ne_bytes())?;
    chunks.into_iter().try_for_each(|chunk| encoder.write_all(bytemuck::cast_slice(chunk.as_ref())))?;
    writeln!(encoder.finish()?, "</DataArray>")
}

/// XML has no way to write most control characters.
pub(super) fn escaped(text: &str) -> String {
    let escape = |character: char| match character {
        '<' | '>' | '&' | '"' | '\t' | '\n' | '\r' => format!("&#{};", u32::from(character)),
        '\0'..='\x1f' | '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER.into(),
        _ => character.into(),
    };
    text.chars().map(escape).collect()
}
