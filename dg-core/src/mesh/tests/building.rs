//! Grids, the builder's checks, and groups.

use super::*;
use Shape::{Hexahedron, Line, Quadrilateral, Tetrahedron, Triangle};

const SQUARE: [[f64; 2]; 4] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]];

#[test]
fn grids_fill_their_box_and_name_its_sides() {
    let (low, high, counts) = ([-1.0, 0.0, 2.0], [1.0, 3.0, 7.0], [2, 3, 4]);
    for shape in Shape::CELLS {
        let dim = shape.dim();
        let mesh = Grid::new(shape, &counts[..dim]).bounds(&low[..dim], &high[..dim]).build().unwrap();
        let volume: f64 = (0..dim).map(|axis| high[axis] - low[axis]).product();
        assert_close(mesh.measure(), volume, 1e-14);
        assert_close(
            mesh.cell_count() as f64 * shape.measure(),
            counts[..dim].iter().product::<usize>() as f64,
            1e-14,
        );
        assert!(mesh.cells().all(|cell| mesh.is_affine(cell)));
        for (side, name) in ["left", "right", "bottom", "top", "back", "front"][..2 * dim].iter().enumerate()
        {
            let (axis, faces) = (side / 2, mesh.boundary(*name).unwrap());
            assert_eq!(faces, mesh.boundary(side as u32 + 1).unwrap());
            assert!(faces.iter().all(|&face| mesh.face_centre(face)[axis] == [low, high][side % 2][axis]));
            assert_close(total(&mesh, Ok(faces)), volume / (high[axis] - low[axis]), 1e-14);
        }
        let all = mesh.boundary(Vec::from_iter(1..=2 * dim as u32)).unwrap();
        assert!(mesh.boundary_faces().eq(all));
    }
}

#[test]
fn bad_grids_are_refused() {
    let square = || Grid::new(Quadrilateral, &[2, 2]);
    assert_refused(Mesh::unit_box(Line, 0), "at least 1 cell");
    assert_refused(Mesh::unit_box(Shape::Vertex, 1), "vertices");
    assert_refused(Mesh::unit_box(Tetrahedron, usize::MAX), "the limit is");
    assert_refused(Grid::new(Hexahedron, &[2, 2]).build(), "3 counts");
    assert_refused(square().bounds(&[0.0], &[1.0]).build(), "2 coordinates");
    assert_refused(square().bounds(&[0.0, 1.0], &[1.0, f64::NAN]).build(), "finite");
    assert_refused(square().periodic(&[2]).build(), "below the dimension");
    assert_refused(square().mapped(0, |x| x).build(), "order is 0");
    assert_refused(square().mapped(1, |x| x * 1e200).build(), "beyond 1e60");
    assert_refused(square().mapped(1, |x| x / 0.0).build(), "not finite");
    assert_refused(square().mapped(1, |x| Point::new(x.x, x.y, x.x)).build(), "plane");
    assert_refused(square().build().unwrap().refined(usize::MAX), "the limit is");
}

#[test]
fn inverted_cells_are_turned_with_all_their_nodes() {
    for shape in Shape::CELLS {
        let mirrored = |x| wavy(shape.dim())(x).coords.component_mul(&Vector::new(-1.0, 1.0, 1.0)).into();
        let mesh = Grid::new(shape, &vec![3; shape.dim()]).mapped(3, mirrored).build().unwrap();
        assert_close(mesh.measure(), 1.0, 1e-13);
        assert_faces_agree(&mesh);
    }
}

#[test]
fn shapes_and_orders_mix_if_their_faces_agree() {
    let with_midpoint = |x| {
        let points = [&SQUARE[..], &[[2.0, 0.0], [1.5, -0.15], [x, 0.5], [1.5, 0.5]]].concat();
        plane(&points, &[(Quadrilateral, &[0, 1, 2, 3]), (Triangle, &[1, 5, 4, 6, 7, 3])]).build()
    };
    let mesh = with_midpoint(1.0).unwrap();
    assert_eq!((mesh.order(), mesh.face_count()), (2, 6));
    // Archimedes: a parabolic segment has 2/3 of base times height.
    assert_close(mesh.measure(), 1.5 + 0.1, 1e-14);
    assert_faces_agree(&mesh.refined(1).unwrap().renumbered(3));
    assert_refused(with_midpoint(1.01), "cells 0 and 1 disagree");
}

#[test]
fn bad_cells_are_refused_by_label() {
    let refused = |cells: &[(Shape, &[usize])], words| {
        let points = [&SQUARE[..], &[[0.3, 0.3], [2.0, 0.0], [0.5, -1.0]]].concat();
        assert_refused(plane(&points, cells).build(), words);
    };
    refused(&[], "no cells");
    refused(&[(Triangle, &[0, 1, 9])], "cell 0 uses node 9");
    refused(&[(Triangle, &[0, 1, 2, 3])], "cell 0 has 4 nodes");
    refused(&[(Triangle, &[0, 1, 2]), (Triangle, &[0, 1, 5])], "cell 1 at (0.0, 0.0) is degenerate");
    refused(&[(Quadrilateral, &[0, 1, 3, 2])], "tangled");
    refused(&[(Quadrilateral, &[0, 1, 2, 4])], "tangled");
    refused(&[(Triangle, &[0, 1, 2]), (Line, &[0, 1])], "dimension");
    refused(&[(Triangle, &[0, 1, 2]), (Triangle, &[2, 1, 0])], "cells 0 and 1 overlap");
    refused(&[(Triangle, &[0, 1, 2]), (Triangle, &[0, 1, 3])], "cells 0 and 1 overlap");
    refused(&[(Triangle, &[0, 1, 2]), (Triangle, &[0, 1, 6]), (Triangle, &[0, 1, 3])], "more than two cells");
}

#[test]
fn bad_groups_are_refused() {
    let refused = |add: fn(&mut MeshBuilder), words| {
        let mut builder = plane(&SQUARE, &[(Quadrilateral, &[0, 1, 2, 3])]);
        add(&mut builder);
        assert_refused(builder.build(), words);
    };
    refused(|builder| builder.region("rock", [1]), "region \"rock\" has cell 1");
    refused(|builder| builder.face_group("wall", [[0, 3]]), "vertices [0, 3], but no cell");
    refused(|builder| builder.face_group("wall", [[0, 4]]), "node 4");
    refused(|builder| builder.face_group("wall", [[0; 0]]), "0 vertices");
    refused(|builder| builder.periodic(&[[0, 7]], None), "node 7");
}

#[test]
fn groups_overlap_and_explain_a_miss() {
    let plain = Mesh::unit_box(Quadrilateral, 4).unwrap();
    let mesh = plain
        .with_region("west", |x| x.x < 0.5)
        .with_region(7, |x| x.y < 0.5)
        .with_region("void", |_| false)
        .with_interface("cut", |x| x.x == 0.5)
        .with_boundary("left", |x| x.y == 0.0);
    assert!(plain.same_as(&plain.clone()) && !plain.same_as(&mesh));
    assert_eq!(mesh.region([Tag::from("west"), 7.into()]).unwrap().len(), 12);
    assert_eq!(mesh.interface("cut").unwrap().len(), 4);
    assert_eq!(mesh.boundary(["left", "bottom"]).unwrap().len(), 8);
    assert_refused(mesh.boundary(["top", "lid"]), "no boundary \"lid\"; the boundaries are \"left\" (1),");
    assert_refused(mesh.boundary("cut"), "\"cut\" is an interface, not a boundary");
    assert_refused(mesh.region("top"), "is a boundary, not a region; the regions are \"west\", 7");
    assert_refused(mesh.region("void"), "is empty");
    assert_refused(mesh.region(Vec::<Tag>::new()), "list of tags is empty");
    assert_refused(plain.interface(9), "no named or numbered interfaces");
}
