//! How the time to read a mesh grows with its size.

use std::collections::BTreeSet;
use std::path::Path;

use dg_core::prelude::*;

use crate::in_turns;

pub fn print() -> Result<()> {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let mut files = Vec::new();
    // A short run is the likelier to meet a quiet moment, so ten small files are timed as one.
    for (cells, times) in [(26, 10), (56, 1)] {
        let mesh = Mesh::unit_box(Shape::Tetrahedron, cells)?;
        let [gmsh, vtu] = ["msh", "vtu"].map(|format| folder.path().join(format!("{cells}.{format}")));
        write_gmsh(&mesh, &gmsh)?;
        mesh.write(&vtu)?;
        files.extend([gmsh, vtu].map(|path| (path, mesh.cell_count(), times)));
    }
    let reads = files.iter().map(|(path, cells, times)| {
        move || (0..*times).for_each(|_| assert_eq!(Mesh::read(path).unwrap().cell_count(), *cells))
    });
    for (files, seconds) in files.chunks(2).zip(in_turns(3, &mut Vec::from_iter(reads)).chunks(2)) {
        let (_, cells, times) = files[0];
        let [gmsh, vtu] = [0, 1].map(|format| seconds[format] / f64::from(times));
        println!("| {cells} tetrahedra | {gmsh:.3} s as Gmsh text | {vtu:.3} s as VTU |");
    }
    Ok(())
}

fn write_gmsh(mesh: &Mesh, path: &Path) -> Result<()> {
    let numbers = BTreeSet::from_iter(mesh.cells().flat_map(|cell| mesh.cell_vertices(cell)));
    let node = |&number: &usize| {
        let [x, y, z] = mesh.node(number).into();
        format!("{} {x} {y} {z}\n", number + 1)
    };
    let element = |(index, cell)| {
        let vertices = String::from_iter(mesh.cell_vertices(cell).map(|number| format!(" {}", number + 1)));
        format!("{index} 4 0{vertices}\n")
    };
    let text = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n{}$EndNodes\n$Elements\n{}\n{}$EndElements\n",
        numbers.len(),
        String::from_iter(numbers.iter().map(node)),
        mesh.cell_count(),
        String::from_iter((1..).zip(mesh.cells()).map(element))
    );
    std::fs::write(path, text).map_err(|cause| Error::io(path, cause))
}
