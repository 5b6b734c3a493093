//! The typ2 format of the FVCA5 benchmarks: a list of vertices, and then one of polygons.

use super::Parsed;
use super::words::Words;
use crate::mesh::{Mesh, MeshBuilder};

pub(super) fn is_typ2(bytes: &[u8]) -> bool {
    Words::new(bytes, 0).uncommented().eq_ignore_ascii_case(b"vertices")
}

pub(super) fn parse(bytes: &[u8]) -> Parsed<Mesh> {
    let (mut words, mut builder) = (Words::new(bytes, 0), MeshBuilder::new());
    heading(&mut words, &["vertices"])?;
    let nodes = words.count("the number of vertices", [3, Mesh::MAX_NODES])?;
    for _ in 0..nodes {
        builder.node(words.point(2)?);
    }
    if heading(&mut words, &["cells", "control"])? == 1 {
        heading(&mut words, &["volumes"])?;
    }
    for label in 1..=words.count("the number of cells", [1, Mesh::MAX_CELLS])? {
        let count = words.count("the number of vertices of a cell", [3, Mesh::MAX_FACES])?;
        let vertices = (0..count).map(|_| Ok(words.count("a vertex of a cell", [1, nodes])? - 1));
        builder.labelled_polygon(label as u64, &vertices.collect::<Parsed<Vec<_>>>()?);
    }
    // Further sections, such as centres or edges, say nothing new.
    if words.uncommented().first().is_some_and(u8::is_ascii_digit) {
        return Err(words.fault("there are more cells than their count says"));
    }
    builder.build().map_err(|error| error.to_string())
}

/// Reads one of some words, in any case, and returns which.
fn heading(words: &mut Words, choices: &[&str]) -> Parsed<usize> {
    let word = words.uncommented();
    let choice = choices.iter().position(|choice| word.eq_ignore_ascii_case(choice.as_bytes()));
    choice.ok_or_else(|| words.unexpected(&format!("the word {:?}", choices[0]), word))
}
