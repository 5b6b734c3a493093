//! From a file to a mesh.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::cell_types::CellType;
use super::data::Data;
use super::document::{Document, split};
use super::groups::{self, Made};
use super::piece::Grid;
use crate::io::Parsed;
use crate::io::words::text;
use crate::mesh::{Loop, Mesh, MeshBuilder, Weld, without_repeats};
use crate::reference::Shape;

pub(in crate::io) fn parse(bytes: &[u8]) -> Parsed<Mesh> {
    let (xml, appended) = split(bytes);
    let xml = text(xml);
    let data = Data::new(Document::parse(xml.trim_start_matches('\u{feff}'))?, appended)?;
    let mut grid = Grid::default();
    for piece in &data.document.pieces {
        grid.append(&data, piece)?;
    }
    let types = cell_types(&data, &grid)?;
    let type_of = |cell: usize| &types[&(grid.types[cell], grid.nodes[cell].len())];
    let dim =
        types.values().map(CellType::dim).max().filter(|&dim| dim > 0).ok_or("the file holds no cells")?;

    let mut builder = MeshBuilder::new();
    let numbers = add_nodes(&mut builder, &grid, data.document.pieces.len());
    let renamed = |nodes: &[usize]| nodes.iter().map(|&node| numbers[node]).collect::<Loop>();
    let mut made = Made::default();
    for (cell, is_ghost) in groups::ghosts(&data)?.into_iter().enumerate() {
        let (kind, nodes, label) = (type_of(cell), renamed(&grid.nodes[cell]), cell as u64);
        let (mut cells, mut faces) = (Vec::new(), Vec::new());
        match kind {
            _ if is_ghost || kind.dim() + 1 < dim => {}
            CellType::Chain(own) if *own < dim => faces.extend(nodes.windows(dim).map(Vec::from)),
            CellType::Loop if dim == 3 => faces.push(without_repeats(nodes)),
            CellType::Element(map, _) if kind.dim() < dim => {
                faces.push(nodes[..map.shape.vertex_count()].into())
            }
            CellType::Chain(_) => {
                let shape = [Shape::Line, Shape::Triangle][dim - 1];
                cells.extend(nodes.windows(dim + 1).map(|nodes| builder.labelled_cell(label, shape, nodes)));
            }
            CellType::Loop => cells.push(builder.labelled_polygon(label, &without_repeats(nodes))),
            CellType::Polyhedron => {
                cells.push(builder.solid(label, grid.faces[cell].iter().map(|face| renamed(face)).collect()));
            }
            CellType::Element(_, pattern) => cells.push(pattern.add(&mut builder, label, &nodes)?),
        }
        builder.check().map_err(|error| error.to_string())?;
        made.cells.push(cells);
        made.faces.push(faces);
    }
    drop(grid);
    groups::read(&data, &made, &mut builder)?;
    builder.skip_stray_faces();
    builder.build().map_err(|error| error.to_string())
}

/// The meaning of each type and number of nodes that occurs.
fn cell_types(data: &Data, grid: &Grid) -> Parsed<FxHashMap<(u8, usize), CellType>> {
    let version = data.document.root.get("version").and_then(|version| version.trim().parse::<f64>().ok());
    let mut types = FxHashMap::default();
    for (cell, &number) in grid.types.iter().enumerate() {
        let count = grid.nodes[cell].len();
        if let Entry::Vacant(entry) = types.entry((number, count)) {
            let kind = CellType::new(number.into(), count, version.is_none_or(|version| version < 2.1));
            entry.insert(kind.map_err(|cause| format!("cell {cell} {cause}"))?);
        }
    }
    let mut first = 0;
    for piece in &data.document.pieces {
        let count = data.document.count(&piece.element, "NumberOfCells", None)?;
        if let Some(array) = piece.array("CellData", "HigherOrderDegrees") {
            for (cell, degrees) in (first..).zip(data.exactly(array, 3 * count)?.chunks(3)) {
                if (grid.types[cell] == 70 && degrees[0] != degrees[1])
                    || (grid.types[cell] == 72 && degrees != [degrees[0]; 3])
                {
                    return Err(
                        data.fault(array, format!("gives cell {cell} orders that differ by direction"))
                    );
                }
            }
        }
        first += count;
    }
    Ok(types)
}

/// Adds the points, and returns their numbers. Pieces repeat the points between them, and a file of
/// discontinuous data gives each cell its own. Otherwise a repeated point may be meant, as at a crack.
fn add_nodes(builder: &mut MeshBuilder, grid: &Grid, pieces: usize) -> Vec<usize> {
    let mut is_used = vec![false; grid.points.len()];
    let is_shared = grid.nodes.items().iter().any(|&node| std::mem::replace(&mut is_used[node], true));
    if is_shared && pieces == 1 {
        return grid.points.iter().map(|&point| builder.node(point)).collect();
    }
    let mut weld = Weld::within(grid.points.iter().copied());
    let numbers = grid.points.iter().map(|&point| weld.number(point)).collect();
    builder.nodes(weld.points);
    numbers
}
