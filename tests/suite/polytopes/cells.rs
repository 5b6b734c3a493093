//! The geometry of polytopes, and the cells that are refused.

use dg_core::mesh::MeshBuilder;
use dg_core::prelude::*;
use dg_core::reference::Vector;

use super::{assorted, horseshoe};
use crate::support::{assert_close, assert_refused, noise, warped_box};

#[test]
fn faces_point_outwards_and_close_each_cell() -> Result<()> {
    let standard = Shape::CELLS[1..].iter().map(|&shape| warped_box(shape, 2, 1));
    for mesh in assorted()?.into_iter().map(Ok).chain(standard) {
        let (mesh, mut moment) = (mesh?.renumbered(5), Vector::zeros());
        for cell in mesh.cells() {
            assert!(
                mesh.cell_sides(cell).map(|(_, side)| mesh.face_vector_area(side)).sum::<Vector>().norm()
                    < 1e-14
            );
            moment += mesh.cell_centroid(cell).coords * mesh.cell_measure(cell);
        }
        let outflow = |face| {
            mesh.face_vector_area(mesh.face(face).plus).dot(&mesh.face_centroid(mesh.face(face).plus).coords)
        };
        assert_close(mesh.boundary_faces().map(outflow).sum(), mesh.dim() as f64, 1e-13);
        assert_close(mesh.measure(), 1.0, 1e-13);
        moment.iter().take(mesh.dim()).for_each(|&moment| assert_close(moment, 0.5, 1e-13));
    }
    Ok(())
}

#[test]
fn points_are_found_in_their_cells() -> Result<()> {
    for mesh in assorted()? {
        let inside = noise(3, 300).into_iter().map(f64::abs).collect::<Vec<_>>();
        let inside = inside.chunks(3).map(|x| Point::new(x[0], x[1], x[2] * (mesh.dim() - 2) as f64));
        for point in inside.chain(mesh.cells().flat_map(|cell| mesh.cell_nodes(cell))) {
            let (cell, reference) = mesh.locate(point)?;
            assert!((mesh.position(cell, reference) - point).norm() < 1e-13);
        }
        assert_refused(mesh.locate([1.001, 0.5, 0.0]), &["no cell holds"]);
    }
    let mesh = horseshoe()?;
    let cell = |x: f64, y: f64| mesh.locate([x, y, 0.0]).map(|found| found.0.index());
    assert_eq!([cell(0.05, 0.9)?, cell(0.5, 0.4)?, cell(0.2, 0.7)?, cell(0.95, 0.9)?], [0, 1, 2, 0]);
    Ok(())
}

#[test]
fn broken_cells_are_refused_by_name() {
    let build = |add: &dyn Fn(&mut MeshBuilder) -> usize| {
        let mut builder = MeshBuilder::new();
        builder.nodes(Shape::Hexahedron.lattice(2).map(|index| index.map(|i| i as f64)));
        add(&mut builder);
        builder.build()
    };
    let pyramid: [&[usize]; 5] = [&[0, 2, 8, 6], &[0, 2, 13], &[2, 8, 13], &[13, 6, 8], &[0, 6, 13]];
    assert_close(build(&|cells| cells.polyhedron(pyramid)).unwrap().measure(), 4.0 / 3.0, 1e-15);
    assert_refused(build(&|cells| cells.labelled_polyhedron(7, &pyramid[1..])), &["cell 7", "not closed"]);
    assert_refused(build(&|cells| cells.polyhedron(&pyramid[2..])), &["4 to 255 faces"]);
    assert_refused(build(&|cells| cells.polygon(&[0, 2, 6, 8])), &["cell 0", "edges cross"]);
    assert_refused(build(&|cells| cells.polygon(&[0, 2, 8, 2, 6])), &["a vertex twice"]);
    assert_refused(build(&|cells| cells.polygon(&[0, 1, 2, 8, 99])), &["node 99"]);
    assert_refused(
        build(&|cells| cells.polygon(&[0, 1, 2, 8, 6]) + cells.polygon(&[0, 1, 4, 7, 3])),
        &["overlap"],
    );
}
