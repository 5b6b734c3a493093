//! Joins by translation and rotation.

use super::*;

#[test]
fn boxes_close_up_in_all_directions_with_few_cells_across() {
    for shape in Shape::CELLS {
        let dim = shape.dim();
        for count in 1..=3 {
            let grid = Grid::new(shape, &vec![count; dim]).mapped(2, wavy(dim)).periodic(&[0, 1, 2][..dim]);
            let mesh = grid.build().unwrap();
            for mesh in [mesh.renumbered(count as u64), mesh.refined(1).unwrap().renumbered(0), mesh] {
                assert_eq!(2 * mesh.face_count(), mesh.cell_count() * shape.faces().len());
                assert_faces_agree(&mesh);
                assert_eq!(mesh.interface("left").unwrap(), mesh.interface("right").unwrap());
                assert_close(total(&mesh, mesh.interface("left")), 1.0, 1e-13);
                assert_refused(mesh.boundary("left"), "is an interface");
            }
        }
    }
}

#[test]
fn a_rotation_is_derived_or_given() {
    for shape in Shape::CELLS.into_iter().filter(|shape| shape.dim() > 1) {
        for angle in [0.7, PI, TAU] {
            let derived = sector(shape, 3, angle).periodic(&[1]).build().unwrap();
            let open = sector(shape, 3, angle).build().unwrap().renumbered(4);
            let given =
                open.join_boundaries("bottom", "top", Isometry3::rotation(Vector::z() * angle)).unwrap();
            let plus_cells = [derived, given].map(|mesh| {
                assert_faces_agree(&mesh);
                let seam = mesh.interface("top").unwrap();
                BTreeSet::from_iter(seam.into_iter().map(|face| mesh.cell_label(mesh.face(face).plus.cell)))
            });
            assert_eq!(plus_cells[0], plus_cells[1]);
        }
    }
}

#[test]
fn declared_pairs_wait_for_the_request_through_refinement() {
    let mut builder =
        plane(&[[0., 0.], [2., 0.], [0., 1.], [2., 1.]], &[(Shape::Quadrilateral, &[0, 1, 2, 3])]);
    builder.periodic(&[[0, 1], [2, 3]], None);
    let mesh = builder.build().unwrap().refined(2).unwrap().renumbered(1);
    assert_eq!(mesh.boundary_faces().count(), 16);
    let joined = mesh.join_periodic().unwrap().join_periodic().unwrap();
    assert_eq!(joined.boundary_faces().count(), 8);
    assert_faces_agree(&joined);
}

#[test]
fn boundaries_that_do_not_match_are_refused() {
    let mesh = Grid::new(Shape::Quadrilateral, &[2, 3]).build().unwrap();
    let shift = |x| Isometry3::translation(x, 0.0, 0.0);
    assert_refused(mesh.join_periodic(), "declares no periodic");
    assert_refused(mesh.join_boundaries("left", "top", shift(1.0)), "3 and 2 faces");
    assert_refused(mesh.join_boundaries("left", "right", shift(-1.0)), "moves to (-1.0,");
    assert_refused(mesh.join_boundaries("left", "right", shift(1e300)), "do not match");
    assert_refused(mesh.join_boundaries("left", "right", shift(f64::NAN)), "not finite");
    assert_refused(mesh.join_boundaries("left", "left", shift(0.0)), "with itself");
    assert_refused(
        mesh.join_boundaries("left", "right", Isometry3::rotation(Vector::y())),
        "out of its own space",
    );
    // The ends and the centre of the curved side fit, but not the points between.
    let bent = |x: Point| x + Vector::x() * x.x * x.y * (x.y - 0.5) * (x.y - 1.0);
    let mesh = Grid::new(Shape::Quadrilateral, &[1, 1]).mapped(3, bent).build().unwrap();
    assert_refused(
        mesh.join_boundaries("left", "right", shift(1.0)),
        "disagree on the shape of their periodic face",
    );
}
