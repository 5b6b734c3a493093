//! A mesh with its groups. The faces that are in a group follow the cells, as cells of a lower dimension.

use std::collections::HashMap;
use std::io::{Result, Write};

use super::groups::{FAMILY, heading};
use super::nodes;
use super::write::{Topology, array, close, open};
use crate::mesh::{FaceSide, Loop, Mesh, families};
use crate::reference::{Lagrange, Shape};

pub(in crate::io) fn write(mesh: &Mesh, file: &mut dyn Write) -> Result<()> {
    let (mut topology, mut connectivity, mut places) = (Topology::default(), Vec::new(), HashMap::new());
    for cell in mesh.cells() {
        let (map, mut nodes) = (mesh.cell_map(cell), Loop::from_iter(mesh.node_numbers(cell)));
        if !map.shape.is_polytope() {
            let places = places.entry(map).or_insert_with(|| nodes::places(map));
            nodes = places.iter().map(|&place| nodes[place]).collect();
        }
        topology.push(map, nodes.len(), &mesh.polyhedron_faces(cell));
        connectivity.extend(nodes);
    }

    let mut numbers = HashMap::new();
    let mut add_face = |side: FaceSide| {
        *numbers.entry((side.cell, side.local)).or_insert_with(|| {
            let nodes = mesh.loop_of(side);
            topology.push(Lagrange { shape: Shape::of_face(nodes.len()), order: 1 }, nodes.len(), &[]);
            connectivity.extend(nodes);
            topology.cell_count() - 1
        })
    };
    let mut groups: Vec<(String, Vec<usize>)> = Vec::new();
    for region in mesh.regions() {
        groups.push((heading("region", region), region.members().iter().map(|cell| cell.index()).collect()));
    }
    for group in mesh.face_groups() {
        let faces = group.members().iter().map(|&face| add_face(mesh.face(face).plus));
        groups.push((heading("faces", group), faces.collect()));
    }
    let (seams, before_seams) = (mesh.seams(), groups.len());
    for (index, (ends, ..)) in seams.iter().enumerate() {
        for (end, sides) in ["from", "to"].into_iter().zip(ends) {
            groups.push((
                format!("periodic {end}:{index}"),
                sides.iter().copied().map(&mut add_face).collect(),
            ));
        }
    }
    let families = families(topology.cell_count(), groups.iter().map(|(_, members)| members.iter().copied()));

    open(file, "UnstructuredGrid")?;
    writeln!(file, "<FieldData>")?;
    array(file, ("Int64", FAMILY, 1), 1, [[families.iter().max().map_or(0, |&last| last as i64)]])?;
    for (index, (heading, members)) in groups.iter().enumerate() {
        let mut listed: Vec<_> = members.iter().map(|&member| families[member] as i64).collect();
        listed.sort_unstable();
        listed.dedup();
        array(file, ("Int64", heading, 1), listed.len(), [listed])?;
        if let Some(seam) = index.checked_sub(before_seams).filter(|end| end % 2 == 1).map(|end| end / 2) {
            let (_, motion, joined) = &seams[seam];
            let numbers = [
                motion.translation.vector.as_slice(),
                motion.rotation.coords.as_slice(),
                &[f64::from(*joined)],
            ];
            array(file, ("Float64", &format!("periodic motion:{seam}"), 1), 8, numbers)?;
        }
    }
    writeln!(file, "</FieldData>")?;
    let points = mesh.points().iter().map(|point| point.coords.as_slice());
    topology.write(file, (points.len(), points), connectivity.into_iter())?;
    writeln!(file, r#"<CellData Scalars="{FAMILY}">"#)?;
    array(file, ("Int64", FAMILY, 1), families.len(), families.iter().map(|&family| [family as i64]))?;
    writeln!(file, "</CellData>")?;
    close(file)
}
