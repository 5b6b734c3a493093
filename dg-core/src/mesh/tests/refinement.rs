//! Uniform refinement.

use super::*;

#[test]
fn refinement_keeps_the_geometry_and_the_groups() {
    let mut random = Random(2);
    for shape in Shape::CELLS.into_iter().filter(|shape| shape.dim() > 1) {
        let coarse = sector(shape, 3, 2.0).build().unwrap().renumbered(7);
        let coarse = coarse.with_region("inner", |x| x.xy().coords.norm() < 1.5);
        let fine = coarse.refined(1).unwrap();
        assert_eq!(fine.cell_count(), coarse.cell_count() << shape.dim());
        assert_eq!(fine.boundary_faces().count(), coarse.boundary_faces().count() << (shape.dim() - 1));
        assert_faces_agree(&fine);
        let area = |mesh: &Mesh| mesh.region("inner").unwrap().iter().map(|&c| mesh.cell_measure(c)).sum();
        assert_close(area(&fine), area(&coarse), 1e-13);
        let wall = |mesh: &Mesh| total(mesh, mesh.boundary("right"));
        assert_close(wall(&fine), wall(&coarse), 1e-12);
        for cell in fine.cells() {
            let (parent, _) = coarse.locate(fine.position(cell, random_point(&mut random, shape))).unwrap();
            assert_eq!(parent.index(), cell.index() >> shape.dim());
            assert_eq!(coarse.cell_label(parent), fine.cell_label(cell));
        }
    }
}

#[test]
fn a_refined_grid_is_the_finer_grid() {
    for shape in Shape::CELLS {
        let centres = |mesh: Mesh| {
            let rounded = |cell| <[i64; 3]>::from(mesh.cell_centre(cell).map(|x| (x * 48.0).round() as i64));
            mesh.cells().map(rounded).collect::<BTreeSet<_>>()
        };
        let refined = Mesh::unit_box(shape, 1).unwrap().renumbered(3).refined(2).unwrap();
        assert_eq!(centres(refined), centres(Mesh::unit_box(shape, 4).unwrap()));
    }
}

#[test]
fn tetrahedra_keep_their_quality() {
    let worst = |mesh: &Mesh| {
        let quality = |cell| {
            let area: f64 = mesh.cell_faces(cell).iter().map(|&face| mesh.face_measure(face)).sum();
            mesh.cell_measure(cell) / area.powf(1.5)
        };
        mesh.cells().map(quality).fold(f64::INFINITY, f64::min)
    };
    let mut random = Random(11);
    for _ in 0..8 {
        let mut builder = MeshBuilder::new();
        builder.nodes((0..4).map(|_| [(); 3].map(|()| random.below(1000) as f64)));
        builder.cell(Shape::Tetrahedron, &[0, 1, 2, 3]);
        let once = builder.build().unwrap().refined(1).unwrap();
        assert!(worst(&once.refined(3).unwrap()) > 0.9 * worst(&once));
    }
}
