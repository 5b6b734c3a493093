//! What all formats share, and the two of the FVCA benchmarks.

mod output;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::{Format, Parsed, parse_as, rf, tiles};
use crate::mesh::Mesh;
use crate::reference::Shape;

/// A square with a hanging node, beside a square and two triangles.
const TYP2: &str = "Vertices\n8\n0 0\n2 0\n2 1.0E+000\n2 2\n0 2\n3 0\n3 1\n3 0.2D1\n\
                    cells\n4\n5 1 2 3 4 5\n4 2 6 7 3\n3 3 7 8\n3 3 4 8\ncenters\n1 1\n";

/// A cube, a pyramid on it, and a tetrahedron on that.
const NODE: &str = "# nodes\n10 3 0 0\n0 0 0 0\n1 1 0 0\n2 1 1 0\n3 0 1 0\n4 0 0 1\n5 1 0 1\n6 1 1 1\n7 0 1 1\n\
                    8 0.5 0.5 2\n9 0.5 -0.5 2\n";
const ELE: &str = "# cells\n3 0\n0 6\n0 4 0 1 5 4\n1 4 0 1 2 3\n2 4 4 5 6 7\n3 4 1 2 6 5\n4 4 7 6 2 3\n5 4 0 3 7 4\n\
                   1 5\n0 4 4 5 6 7\n1 3 4 5 8\n2 3 5 6 8\n3 3 8 7 6\n4 3 7 4 8\n\
                   2 4\n0 3 4 5 8\n1 3 4 5 9\n2 3 5 8 9\n3 3 4 8 9";

pub(super) fn parse(bytes: &[u8]) -> Parsed<Mesh> {
    parse_as(bytes, Format::Gmsh)
}

fn parse_rf(nodes: impl AsRef<[u8]>, cells: impl AsRef<[u8]>) -> Parsed<Mesh> {
    rf::parse_cells(cells.as_ref(), rf::parse_nodes(nodes.as_ref())?)
}

#[track_caller]
pub(super) fn assert_says(result: Parsed<Mesh>, words: &str) {
    let message = result.unwrap_err();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}

pub(super) fn shapes(mesh: &Mesh) -> Vec<Shape> {
    mesh.cells().map(|cell| mesh.shape(cell)).collect()
}

/// The text as editors save it.
pub(super) fn saved(text: &str) -> [Vec<u8>; 6] {
    let marked = format!("\u{feff}{text}");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    [
        text.trim_end().into(),
        marked.replace('\n', " \r\n").into(),
        text.replace('\n', "\r").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked.replace('\n', "\r"), u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
    ]
}

/// One of some files, with a few bytes removed or put in.
pub(super) fn damaged(files: &'static [&'static [u8]]) -> impl Strategy<Value = Vec<u8>> {
    let words =
        ["", " ", "\n", "-", "0", "1", "2", "3", "e300", "e-300", "nan", "4294967296", "$", "\"", "<", "/"];
    let inserted = prop_oneof![
        prop::sample::select(words.to_vec()).prop_map(Vec::from),
        prop::collection::vec(any::<u8>(), 1..3)
    ];
    let edits = prop::collection::vec((any::<Index>(), 0..2usize, inserted), 1..4);
    (prop::sample::select(files), edits).prop_map(|(file, edits)| {
        let mut bytes = file.to_vec();
        for (place, removed, inserted) in edits {
            let start = place.index(bytes.len());
            bytes.splice(start..start + removed, inserted);
        }
        bytes
    })
}

/// `PROPTEST_CASES` makes a longer run of it.
pub(super) fn seeded() -> ProptestConfig {
    ProptestConfig {
        cases: 4000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

pub(super) fn is_refused_or_sound(result: Parsed<Mesh>) -> bool {
    let is_sound =
        |mesh: Mesh| mesh.cells().all(|cell| mesh.cell_measure(cell) > 0.0) && mesh.measure().is_finite();
    result.map(|mesh| mesh.join_periodic().unwrap_or(mesh)).map_or(true, is_sound)
}

#[test]
fn typ2_is_read_however_it_is_saved() {
    let other_words = TYP2.replace("cells", " Control volumes").replace("Vertices", "# by hand\nVERTICES");
    for bytes in saved(TYP2).into_iter().chain([other_words.into()]) {
        let mesh = parse(&bytes).unwrap();
        assert_eq!(shapes(&mesh), [Shape::Polygon, Shape::Quadrilateral, Shape::Triangle, Shape::Triangle]);
        assert_eq!((mesh.boundary_faces().count(), mesh.measure().round()), (7, 6.0));
    }
}

#[test]
fn faults_of_typ2_are_named_and_placed() {
    let changed = |old, new| parse(TYP2.replacen(old, new, 1).as_bytes());
    assert_says(changed("8", "900000000000"), "line 2: the number of vertices is 900000000000, not 3 to");
    assert_says(changed("8", "900000000"), "line 11: expected a coordinate, but found \"cells\"");
    assert_says(changed("8", "7"), "line 10: expected the word \"cells\"");
    assert_says(changed("3 1", "3 inf"), "line 9: the coordinate inf is not finite");
    assert_says(changed("6 7 3", "6 9 3"), "line 14: a vertex of a cell is 9, not 1 to 8");
    assert_says(changed("cells\n4", "cells\n3"), "line 16: there are more cells");
    assert_says(changed("6 7 3", "7 6 3"), "cell 2 is tangled");
    assert_says(parse(&TYP2.as_bytes()[..70]), "truncated");
}

#[test]
fn an_rf_pair_is_read_by_either_name() {
    let folder = tempfile::tempdir().unwrap();
    let [node, ele] = ["a.1.node", "a.1.ELE"].map(|name| folder.path().join(name));
    std::fs::write(&ele, ELE).unwrap();
    assert!(Mesh::read(&ele).unwrap_err().to_string().contains("a.1.node: "));
    for (nodes, cells) in saved(NODE).into_iter().zip(saved(ELE)) {
        std::fs::write(&node, nodes).and(std::fs::write(&ele, cells)).unwrap();
        for mesh in [&node, &ele].map(|path| Mesh::read(path).unwrap()) {
            assert_eq!(shapes(&mesh), [Shape::Hexahedron, Shape::Polyhedron, Shape::Tetrahedron]);
            assert!((mesh.measure() - 1.5).abs() < 1e-14 && mesh.boundary_faces().count() == 11);
        }
    }
    std::fs::write(&node, NODE.replace("9 0.5", "8 0.5")).unwrap();
    assert!(
        Mesh::read(&ele).unwrap_err().to_string().ends_with("a.1.node: line 12: vertex 8 is defined twice")
    );
}

#[test]
fn faults_of_rf_are_named_and_placed() {
    assert_says(parse_rf(NODE.replace("10 3", "9 3"), ELE), "line 12: there are more vertices");
    assert_says(parse_rf(NODE.replace("10 3", "999999999 3"), ELE), "truncated");
    assert_says(parse_rf(NODE, ELE.replace("8 7 6", "8 7 60")), "line 14: cell 1 uses vertex 60");
    assert_says(parse_rf(NODE, ELE.replace("3 0\n", "3 4 0\n")), "TetGen");
    assert_says(parse_rf(NODE, ELE.replace("8 7 6", "8 7 0")), "is not closed");
}

#[test]
fn a_hexahedron_that_is_not_convex_is_a_polyhedron() {
    let dart = parse_rf(
        NODE.replace("2 1 1 0", "2 0.4 0.4 0").replace("6 1 1 1", "6 0.4 0.4 1"),
        ELE.replace("3 0\n", "1 0\n").split("1 5\n").next().unwrap(),
    );
    assert_eq!(shapes(&dart.unwrap()), [Shape::Polyhedron]);
}

#[test]
fn other_formats_are_refused_by_name() {
    assert_says(parse(b"# vtk DataFile Version 2.0\n"), "legacy VTK");
    assert_says(parse(b"<VTKFile type='PolyData'>"), "\"PolyData\", not \"UnstructuredGrid\"");
    assert_says(parse_as(b"1 2 3", Format::Typ2), "line 1: expected the word \"vertices\"");
}

#[test]
fn simplices_fill_a_polygon_that_does_not_hold_its_centroid() {
    let outline = [[0, 0], [1, 0], [3, 0], [3, 1], [1, 1], [1, 2], [3, 2], [3, 3], [0, 3]];
    let mesh = Mesh::from_outlines(&[outline.map(|point| point.map(f64::from))]).unwrap();
    let triangles = tiles::simplices(&mesh, mesh.cells().next().unwrap());
    let areas = triangles.iter().map(|x| (x[1] - x[0]).cross(&(x[2] - x[0])).norm() / 2.0);
    assert_eq!(areas.sum::<f64>(), 7.0);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn damaged_typ2_is_refused_or_sound(bytes in damaged(const { &[TYP2.as_bytes()] })) {
        prop_assert!(is_refused_or_sound(parse(&bytes)));
    }

    #[test]
    fn damaged_rf_is_refused_or_sound(
        nodes in damaged(const { &[NODE.as_bytes()] }),
        cells in damaged(const { &[ELE.as_bytes()] }),
    ) {
        prop_assert!(is_refused_or_sound(parse_rf(nodes, ELE)) && is_refused_or_sound(parse_rf(NODE, cells)));
    }
}
