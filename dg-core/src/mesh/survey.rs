//! What holds for the whole of a mesh, of which a process may see only a part.

use super::{Group, Parts};
use crate::parallel::{Reduction, World};
use crate::reference::Point;

#[derive(Clone, Default)]
pub(super) struct Survey {
    pub order: usize,
    pub highest_enrichment: usize,
    pub has_polytopes: bool,
    pub has_hanging: bool,
    pub measure: f64,
    pub bounds: [Point; 2],
    /// By group: whether a region has cells, and whether a group of faces has any on the boundary, or inside.
    pub has_members: [Vec<bool>; 3],
}

impl Survey {
    pub fn new(parts: &Parts) -> Self {
        let Parts { cells, faces, regions, face_groups, .. } = parts;
        let (world, owned) = parts
            .share
            .as_ref()
            .map_or((World::default(), 0..cells.list.len()), |share| (share.world, share.owned.clone()));
        let largest = |mut values: Vec<f64>| {
            world.reduce(Reduction::Max, &mut values);
            values
        };
        let enrichment = parts.enrichment.iter().copied().max().unwrap_or(0);
        let counts = largest(vec![
            cells.order as f64,
            enrichment.into(),
            cells.has_polytopes.into(),
            faces.has_hanging.into(),
        ]);
        let corners = largest((-cells.bounds[0]).iter().chain(cells.bounds[1].iter()).copied().collect());
        let anywhere = |flags: Vec<bool>| -> Vec<bool> {
            largest(flags.into_iter().map(f64::from).collect()).into_iter().map(|flag| flag > 0.0).collect()
        };
        let outside = |group: &Group<_>| group.members().iter().any(|&face| parts.is_boundary(face));
        let inside = |group: &Group<super::FaceId>| {
            group.members().iter().any(|face| faces.list[face.index()].minus.is_some())
        };
        Self {
            order: counts[0] as usize,
            highest_enrichment: counts[1] as usize,
            has_polytopes: counts[2] > 0.0,
            has_hanging: counts[3] > 0.0,
            // Two levels of sums keep the round-off of millions of terms small.
            measure: world
                .sum(cells.measures[owned].chunks(1024).map(|chunk| chunk.iter().sum::<f64>()).sum()),
            bounds: [-Point::from_slice(&corners[..3]), Point::from_slice(&corners[3..])],
            has_members: [
                regions.iter().map(|region| !region.members().is_empty()).collect(),
                face_groups.iter().map(outside).collect(),
                face_groups.iter().map(inside).collect(),
            ]
            .map(anywhere),
        }
    }
}
