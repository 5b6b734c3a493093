//! The RF ("region, face") format: a `.node` file of vertices, and an `.ele` file of polyhedra.

use rustc_hash::FxHashMap;

use super::Parsed;
use super::words::Words;
use crate::mesh::{Mesh, MeshBuilder};

/// What a `.node` file holds.
pub(super) struct Nodes {
    builder: MeshBuilder,
    of_label: FxHashMap<u64, usize>,
}

pub(super) fn parse_nodes(bytes: &[u8]) -> Parsed<Nodes> {
    let (mut words, mut builder, mut of_label) =
        (Words::new(bytes, 0), MeshBuilder::new(), FxHashMap::default());
    let count = words.count("the number of vertices", [0, Mesh::MAX_NODES])?;
    let dim: usize = words.number("the dimension")?;
    if dim != 3 {
        return Err(words.fault(format!("the dimension is {dim}, but that of an RF mesh is 3")));
    }
    let extras =
        words.count("the number of attributes", [0, 1000])? + words.count("the number of markers", [0, 1])?;
    for _ in 0..count {
        let label = words.number("the number of a vertex")?;
        if of_label.insert(label, builder.node(words.point(3)?)).is_some() {
            return Err(words.fault(format!("vertex {label} is defined twice")));
        }
        (0..extras).try_for_each(|_| words.number::<f64>("an attribute of a vertex").map(drop))?;
    }
    finish(words, "vertices")?;
    Ok(Nodes { builder, of_label })
}

pub(super) fn parse_cells(bytes: &[u8], Nodes { mut builder, of_label }: Nodes) -> Parsed<Mesh> {
    let mut words = Words::new(bytes, 0);
    let count = words.count("the number of cells", [1, Mesh::MAX_CELLS])?;
    if words.number::<u64>("0 after the number of cells")? != 0 {
        let cause =
            "the number of cells is not followed by 0, as in an RF file; TetGen's files are not supported";
        return Err(words.fault(cause));
    }
    for _ in 0..count {
        let label: u64 = words.number("the number of a cell")?;
        let mut faces = vec![Vec::new(); words.count("the number of faces of a cell", [4, Mesh::MAX_FACES])?];
        for face in &mut faces {
            words.number::<u64>("the number of a face")?;
            for _ in 0..words.count("the number of vertices of a face", [3, Mesh::MAX_FACES])? {
                let vertex = words.number("a vertex of a face")?;
                face.push(*of_label.get(&vertex).ok_or_else(|| {
                    words.fault(format!(
                        "cell {label} uses vertex {vertex}, which the .node file does not define"
                    ))
                })?);
            }
        }
        builder.solid(label, faces);
    }
    finish(words, "cells")?;
    builder.build().map_err(|error| error.to_string())
}

fn finish(mut words: Words, items: &str) -> Parsed<()> {
    match words.uncommented() {
        [] => Ok(()),
        _ => Err(words.fault(format!("there are more {items} than their count says"))),
    }
}
