//! The fixtures come from VTK itself, by `make_fixtures.py`.

use proptest::prelude::*;

use crate::io::tests::{assert_says, damaged, is_refused_or_sound, parse, saved, seeded, shapes};
use crate::mesh::{Grid, Mesh};
use crate::reference::Shape::{Hexahedron, Polygon, Polyhedron, Quadrilateral, Tetrahedron, Triangle};
use crate::reference::{Point, Shape, Vector};

const TEXT: &str = include_str!("fixtures/text.vtu");
const HOUSES: [&[u8]; 7] = [
    TEXT.as_bytes(),
    include_bytes!("fixtures/inline.vtu"),
    include_bytes!("fixtures/inline_zlib.vtu"),
    include_bytes!("fixtures/raw.vtu"),
    include_bytes!("fixtures/raw_zlib.vtu"),
    include_bytes!("fixtures/appended.vtu"),
    include_bytes!("fixtures/pieces.vtu"),
];

#[track_caller]
fn assert_is_house(mesh: &Mesh) {
    assert_eq!(shapes(mesh), [Hexahedron, Polyhedron, Polyhedron, Tetrahedron, Polyhedron, Hexahedron]);
    assert_eq!(mesh.face_count() - mesh.boundary_faces().count(), 5);
    assert!((mesh.measure() - 3.5).abs() < 1e-13);
    let region =
        |tag: crate::mesh::Tags| Vec::from_iter(mesh.region(&tag).unwrap().iter().map(|cell| cell.index()));
    assert_eq!(
        [region((-2).into()), region("MaterialID=-2".into()), region("side=1".into())],
        [[1, 3], [1, 3], [2, 3]]
    );
    assert_eq!(mesh.boundary(7).unwrap().len(), 2);
}

/// A text file of points in the plane, with cells as their type and their nodes.
fn plane(points: &str, cells: &[(u8, &str)]) -> String {
    let array = |name: &str, numbers: Vec<String>| {
        format!("<DataArray Name='{name}'>{}</DataArray>\n", numbers.join(" "))
    };
    let end =
        |cell: usize| cells[..=cell].iter().map(|cell| cell.1.split(' ').count()).sum::<usize>().to_string();
    format!(
        "<VTKFile type='UnstructuredGrid'><UnstructuredGrid>\n<Piece NumberOfPoints='{}' NumberOfCells='{}'>\n\
         <Points><DataArray NumberOfComponents='2'>{points}</DataArray></Points><Cells>\n{}{}{}</Cells>\
         </Piece></UnstructuredGrid></VTKFile>",
        points.split_whitespace().count() / 2,
        cells.len(),
        array("connectivity", cells.iter().map(|cell| cell.1.into()).collect()),
        array("offsets", (0..cells.len()).map(end).collect()),
        array("types", cells.iter().map(|cell| cell.0.to_string()).collect()),
    )
}

fn written(mesh: &Mesh) -> Vec<u8> {
    let mut bytes = Vec::new();
    super::write_mesh(mesh, &mut bytes).unwrap();
    bytes
}

#[test]
fn every_encoding_gives_the_same_mesh() {
    let inline = str::from_utf8(HOUSES[2]).unwrap();
    for bytes in HOUSES.map(Vec::from).into_iter().chain(saved(TEXT)).chain(saved(inline)) {
        assert_is_house(&parse(&bytes).unwrap());
    }
}

#[test]
fn nodes_are_where_vtk_has_them() {
    let planes = parse(include_bytes!("fixtures/plane_types.vtu")).unwrap();
    let solids = parse(include_bytes!("fixtures/solid_types.vtu")).unwrap();
    for (mesh, z) in [(&planes, 0.0), (&solids, 0.4)] {
        for (cell, bend) in mesh.cells().zip([0.1, 0.1, 0.1, 0.1, 0.1, 0.0]) {
            let (x, y) = (0.15, 0.3);
            let bent = Point::new(
                3.0 * cell.index() as f64 + x + bend * y * y,
                y + bend * x * x,
                z * (1.0 + bend * x),
            );
            assert!((mesh.position(cell, Point::new(x, y, z)) - bent).norm() < 1e-13, "cell {cell}");
        }
    }
    let polyhedra = || solids.cells().skip(6);
    assert_eq!(Vec::from_iter(polyhedra().map(|cell| solids.cell_faces(cell).len())), [5, 5, 5, 5, 7, 8]);
    assert!(
        polyhedra()
            .zip([2.0, 2.0, 2.0, 3.0])
            .all(|(cell, parts)| (solids.cell_measure(cell) * parts - 1.0).abs() < 1e-13)
    );
}

#[test]
fn plane_cells_take_the_shape_that_they_have() {
    let points = "0 0  1 0  0 1  1 1  2 0  2 1  1.4 0.4";
    let cells = [(6, "0 1 2 3"), (9, "1 4 6 3"), (9, "4 5 6 6"), (7, "6 5 3"), (4, "2 0 1")];
    let mesh = parse(plane(points, &cells).as_bytes()).unwrap();
    assert_eq!(shapes(&mesh), [Triangle, Triangle, Polygon, Triangle, Triangle]);
    assert_eq!((mesh.boundary_faces().count(), mesh.boundary("faces").unwrap().len()), (6, 2));
    let apart = plane("0 0  1 0  0 1  1 0  0 1  1 1", &[(5, "0 1 2"), (5, "3 4 5")]);
    assert_eq!(parse(apart.as_bytes()).unwrap().boundary_faces().count(), 4);
}

#[test]
fn a_written_mesh_reads_back_the_same() {
    let bent = |x: Point| x + Vector::x() * 0.1 * x.y * x.y;
    let grid = |shape: Shape, order| {
        let mesh =
            Grid::new(shape, &vec![2; shape.dim()]).mapped(order, bent).periodic(&[0]).build().unwrap();
        mesh.with_region("\"west\" <é>: 1", |x| x.x < 0.5)
            .with_region(4, |x| x.y < 0.5)
            .with_region("none", |_| false)
    };
    let curved = [Shape::Line, Triangle, Quadrilateral, Tetrahedron, Hexahedron].map(|shape| grid(shape, 3));
    for mesh in curved.into_iter().chain([grid(Polygon, 1), grid(Polyhedron, 1), parse(HOUSES[0]).unwrap()]) {
        let copy = parse(&written(&mesh)).unwrap();
        assert!(mesh.cells().all(|cell| mesh.cell_faces(cell).len() == copy.cell_faces(cell).len()));
        assert!(mesh.cells().all(|cell| (mesh.cell_centre(cell) - copy.cell_centre(cell)).norm() < 1e-14));
        assert!(mesh.regions().eq(copy.regions()) && mesh.face_count() == copy.face_count());
        let faces = |mesh: &Mesh| -> Vec<_> {
            let centre = |face| <[f64; 3]>::from(mesh.face_centre(face)).map(|x| (1e9 * x).round() as i64);
            let centres =
                |faces: &[_]| std::collections::BTreeSet::from_iter(faces.iter().copied().map(centre));
            mesh.face_groups().map(|group| (group.to_string(), centres(group.members()))).collect()
        };
        assert_eq!(faces(&mesh), faces(&copy));
    }
}

#[test]
fn faults_are_named_and_placed() {
    let good = plane("0 0  1 0  0 1", &[(5, "0 1 2")]);
    let changed = |old, new| parse(good.replacen(old, new, 1).as_bytes());
    assert_says(changed("Points='3'", "Points='900000000'"), "line 3: the array \"Points\" has 6 numbers");
    assert_says(
        changed("Cells='1'", "Cells='900000000000'"),
        "line 2: the piece has 900000000000 cells; the limit",
    );
    assert_says(changed("1 0 ", "1 nan "), "gives point 1 the coordinate NaN");
    assert_says(changed("1 0 ", "1,5 0 "), "line 3: expected a number, but found \"1,5\"");
    assert_says(changed("0 1 2", "0 1 3"), "line 4: the array \"connectivity\" has 3.0 at place 2");
    assert_says(changed(">3<", ">2<"), "\"offsets\" does not end at 3");
    assert_says(changed(">5<", ">9<"), "cell 0 has 3 points, which do not fit its type 9");
    assert_says(changed(">5<", ">76<"), "Bézier");
    assert_says(changed(">5<", ">2<"), "holds no cells");
    assert_says(changed("'types'", "'kinds'"), "no array \"types\"");
    assert_says(changed("</Cells>", "</Cell>"), "line 7: the XML is malformed");
    assert_says(changed("<Cells>", &"<a>".repeat(1000)), "nested too deeply");
    assert_says(
        parse(str::from_utf8(HOUSES[2]).unwrap().replace("ZLib", "LZ4").as_bytes()),
        "save the file with zlib",
    );
}

#[test]
fn compressed_sizes_are_not_trusted() {
    let with_blocks = |header: [u32; 3], block: &[u8], copies: usize| {
        let xml = "<VTKFile type='UnstructuredGrid' compressor='vtkZLibDataCompressor'><Piece NumberOfPoints='1' \
                   NumberOfCells='1'><Points><DataArray type='UInt8' format='appended' offset='0'/></Points></Piece>\
                   <AppendedData>_";
        let sizes = header.into_iter().chain(vec![block.len() as u32; copies]).flat_map(u32::to_le_bytes);
        parse(&Vec::from_iter(xml.bytes().chain(sizes).chain(block.repeat(copies))))
    };
    let zeros = miniz_oxide::deflate::compress_to_vec_zlib(&vec![0; 1 << 20], 6);
    assert_says(with_blocks([100, 1 << 20, 0], &zeros, 100), "expands beyond the limit");
    assert_says(with_blocks([1, 3, 0], &zeros, 1), "does not inflate to its 3 bytes");
    assert_says(with_blocks([u32::MAX, 3, 0], &zeros, 1), "truncated");
}

#[test]
fn a_truncated_file_never_gives_part_of_a_mesh() {
    for bytes in HOUSES {
        (0..bytes.len())
            .step_by(3)
            .filter_map(|length| parse(&bytes[..length]).ok())
            .for_each(|mesh| assert_is_house(&mesh));
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_file_is_refused_or_gives_a_sound_mesh(bytes in damaged(&HOUSES)) {
        prop_assert!(is_refused_or_sound(parse(&bytes)));
    }
}
