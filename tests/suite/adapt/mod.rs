//! Adapted meshes, transfer, adjoints, and the loops that use them.

mod goals;
mod loops;
mod orders;
mod runs;
mod transfer;

use dg_core::mesh::Mark;
use dg_core::prelude::*;

use crate::support::noise;

/// The mesh after some rounds in which each cell gets one of these marks by chance.
fn scrambled(mesh: &Mesh, rounds: u64, marks: &[Mark]) -> Result<Mesh> {
    (0..rounds).try_fold(mesh.clone(), |mesh, round| {
        let chosen = noise(round + 1, mesh.cell_count()).into_iter();
        mesh.adapted(&Vec::from_iter(chosen.map(|x| marks[(x.abs() * marks.len() as f64) as usize])))
    })
}

/// About a third of the cells are split in each round.
const SPLITS: &[Mark] = &[Mark::SPLIT, Mark::KEEP, Mark::KEEP];
/// And a third get a higher degree.
const SPLITS_AND_RAISES: &[Mark] = &[Mark::SPLIT, Mark::RAISE, Mark::KEEP];
