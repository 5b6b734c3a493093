//! Measures, face orientations, the spatial order and point location.

use super::*;

#[test]
fn faces_agree_in_every_orientation() {
    for shape in Shape::CELLS {
        let grid = Grid::new(shape, &vec![3; shape.dim()]).mapped(3, wavy(shape.dim())).build().unwrap();
        let mut seen = BTreeSet::new();
        for mesh in (0..4).map(|seed| grid.renumbered(seed)) {
            assert_faces_agree(&mesh);
            assert_close(mesh.measure(), 1.0, 1e-13);
            seen.extend(mesh.faces().filter_map(|face| mesh.face(face).minus).map(|side| side.orientation));
        }
        assert_eq!(seen.len(), Orientation::all(shape.face_shape(0)).count(), "{shape:?}");
    }
}

#[test]
fn curved_measures_are_accurate() {
    // Under the parabola y = 1 + x², whose arc length is known in closed form.
    let arc = 5f64.sqrt() / 2.0 + 2f64.asinh() / 4.0;
    for shape in Shape::CELLS.into_iter().filter(|shape| shape.dim() > 1) {
        let grid = Grid::new(shape, &vec![1; shape.dim()]);
        let mesh = grid.mapped(3, |x| Point::new(x.x, x.y * (1.0 + x.x * x.x), x.z)).build().unwrap();
        assert_close(mesh.measure(), 4.0 / 3.0, 1e-14);
        assert_close(total(&mesh, mesh.boundary("top")), arc, 1e-12);
    }
}

#[test]
fn affine_cells_are_recognized_at_any_scale_and_place() {
    for (scale, shift) in [(1.0, 0.0), (1e-9, 0.0), (100.0, 6e6)] {
        for (order, bend) in [(1, 0.0), (4, 0.0), (1, 1e-6), (4, 1e-6)] {
            let map = |x: Point| {
                let sheared = Point::new(x.x + 0.3 * x.y + bend * x.x * x.y, x.y - 0.7 * x.z, x.z);
                sheared * scale + Vector::repeat(shift)
            };
            let mesh = Grid::new(Shape::Hexahedron, &[3, 3, 1]).mapped(order, map).build().unwrap();
            let mesh = mesh.refined(1).unwrap();
            assert!(mesh.cells().all(|cell| mesh.is_affine(cell) == (bend == 0.0)), "{scale} {order} {bend}");
            assert_close(mesh.measure(), (1.0 + bend / 2.0) * f64::powi(scale, 3), 1e-9);
            assert!(mesh.locate(map(Point::new(1.0, 1.0 / 3.0, 0.0))).is_ok());
        }
    }
}

#[test]
fn aligned_runs_of_the_spatial_order_are_blocks() {
    let mesh = Mesh::unit_box(Shape::Hexahedron, 16).unwrap().renumbered(0);
    for block in [[2, 1, 1], [2, 2, 1], [2, 2, 2], [4, 2, 2], [4, 4, 4], [16, 16, 8]] {
        for run in mesh.spatial_order().chunks(block.iter().product()) {
            let [low, high] = bounds(run.iter().flat_map(|&cell| mesh.cell_nodes(cell)));
            assert_eq!(<[usize; 3]>::from((high - low).map(|length| (16.0 * length) as usize)), block);
        }
    }
    let odd = Mesh::unit_box(Shape::Triangle, 7).unwrap();
    let labels =
        |mesh: &Mesh| mesh.spatial_order().iter().map(|&cell| mesh.cell_label(cell)).collect::<Vec<_>>();
    assert_eq!(labels(&odd), labels(&odd.renumbered(1)));
    assert!(BTreeSet::from_iter(labels(&odd)).into_iter().eq(0..98));
}

#[test]
fn location_inverts_the_map_of_curved_cells() {
    let mut random = Random(5);
    for shape in Shape::CELLS.into_iter().filter(|shape| shape.dim() > 1) {
        let mesh = sector(shape, 3, 5.0).build().unwrap().renumbered(2);
        for cell in mesh.cells() {
            let reference = random_point(&mut random, shape);
            let (found, at) = mesh.locate(mesh.position(cell, reference)).unwrap();
            assert!(found == cell && (at - reference).norm() < 1e-10);
        }
        for side in mesh.boundary_faces().map(|face| mesh.face(face).plus) {
            let on_wall = shape.face_point(side.local.into(), random_point(&mut random, shape.face_shape(0)));
            assert_eq!(mesh.locate(mesh.position(side.cell, on_wall)).unwrap().0, side.cell);
        }
        assert_refused(mesh.locate([0.0, 0.99, 0.0]), "no cell holds the point (0.0, 0.99");
        assert_refused(mesh.locate([1.5, 0.1, 2.0]), "no cell holds the point (1.5, 0.1, 2.0)");
        assert_refused(mesh.locate([f64::NAN; 3]), "not finite");
    }
}

#[test]
fn points_on_faces_and_vertices_do_not_depend_on_numbering() {
    for shape in Shape::CELLS {
        let mesh = Mesh::unit_box(shape, 3).unwrap();
        let other = mesh.renumbered(9);
        for face in mesh.faces() {
            assert_eq!(mesh.locate(mesh.face_centre(face)).unwrap().0, mesh.face(face).plus.cell);
            if let Some(minus) = mesh.face(face).minus {
                let found = mesh.locate_among(mesh.face_centre(face), |cell| cell == minus.cell);
                assert_eq!(found.unwrap().0, minus.cell);
            }
        }
        for point in mesh.cells().flat_map(|cell| mesh.cell_nodes(cell)) {
            let [here, there] = [&mesh, &other].map(|mesh| mesh.cell_label(mesh.locate(point).unwrap().0));
            assert_eq!(here, there);
        }
    }
}

#[test]
fn location_works_in_a_curved_boundary_layer() {
    let mut random = Random(8);
    let grid = sector(Shape::Quadrilateral, 4, TAU).bounds(&[0.0, 0.0], &[1e-7, 1.0]);
    let mesh = grid.build().unwrap().renumbered(1);
    for cell in mesh.cells().cycle().take(400) {
        let reference = random_point(&mut random, Shape::Quadrilateral);
        let (found, at) = mesh.locate(mesh.position(cell, reference)).unwrap();
        assert!(found == cell && (at - reference).norm() < 1e-6);
    }
}
