//! VTK's XML format for unstructured grids.
//!
//! Nothing is allocated on the word of a count, and what a file may expand to is bounded by its length.

mod cell_types;
mod data;
mod document;
mod field;
mod groups;
mod mesh;
mod nodes;
mod piece;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub(super) use field::{write as write_field, write_pieces};
pub(super) use mesh::write as write_mesh;
pub(super) use read::parse;
pub(super) use write::escaped;
