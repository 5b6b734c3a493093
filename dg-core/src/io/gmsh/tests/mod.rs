//! The fixtures come from Gmsh itself, by `make_fixtures.py`.

use proptest::prelude::*;

use super::element::ElementType;
use crate::io::pattern::{Pattern, Source};
use crate::io::tests::{assert_says, damaged, is_refused_or_sound, parse, saved, seeded};
use crate::mesh::Mesh;
use crate::reference::{Point, Shape};

const TEXT_2: &str = include_str!("fixtures/text_2.2.msh");
const TEXT_4: &str = include_str!("fixtures/text_4.1.msh");
const STRIPS: [&[u8]; 6] = [
    TEXT_2.as_bytes(),
    TEXT_4.as_bytes(),
    include_bytes!("fixtures/text_4.0.msh"),
    include_bytes!("fixtures/binary_2.2.msh"),
    include_bytes!("fixtures/binary_4.1.msh"),
    include_bytes!("fixtures/partitioned_4.1.msh"),
];

/// Each type, with the lattice indices that Gmsh gives its nodes.
fn node_orders() -> impl Iterator<Item = (i64, Vec<[usize; 3]>)> {
    include_str!("fixtures/node_orders.txt").lines().map(|line| {
        let (number, nodes) = line.split_once(' ').unwrap();
        let index =
            |node: &str, axis| node.chars().nth(axis).map_or(0, |digit| digit.to_digit(16).unwrap() as usize);
        (
            number.parse().unwrap(),
            nodes.split(' ').map(|node| [0, 1, 2].map(|axis| index(node, axis))).collect(),
        )
    })
}

/// A file of format 2.2 with nodes 10, 20, …, and the given element lines.
fn file(points: &[Point], elements: &[&str]) -> Vec<u8> {
    let node = |(index, x): (usize, &Point)| format!("{} {:e} {:e} {:e}\n", 10 * (index + 1), x.x, x.y, x.z);
    let nodes: String = points.iter().enumerate().map(node).collect();
    let nodes = format!("$Nodes\n{}\n{nodes}$EndNodes\n", points.len());
    let elements = format!("$Elements\n{}\n{}\n$EndElements\n", elements.len(), elements.join("\n"));
    format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{nodes}{elements}").into_bytes()
}

#[track_caller]
fn assert_is_strip(bytes: &[u8]) {
    let mesh = parse(bytes).unwrap();
    assert_eq!((mesh.dim(), mesh.order(), mesh.cell_count(), mesh.boundary_faces().count()), (2, 2, 6, 8));
    assert!((mesh.measure() - 2.0).abs() < 1e-12);
    let west = mesh.region("west").unwrap();
    assert!(west.len() == 4 && west.iter().all(|&cell| mesh.shape(cell) == Shape::Triangle));
    assert_eq!(mesh.region(5).unwrap().len(), 6);
    assert_eq!(mesh.boundary(1).unwrap().len(), 2);
    assert_eq!(mesh.boundary(3).unwrap().len(), 4);
    assert_eq!(mesh.interface("the cut").unwrap().len(), 2);
    assert_eq!(mesh.join_periodic().unwrap().interface(3).unwrap().len(), 2);
}

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, words: &str) {
    assert_says(parse(bytes.as_ref()), words);
}

#[test]
fn node_tables_match_the_positions_that_gmsh_gives() {
    assert_eq!(node_orders().count(), 4 * 10 + 9 + 2);
    for (number, sites) in node_orders() {
        let kind = ElementType::from_number(number).unwrap();
        assert_eq!(kind.node_count, sites.len());
        let Pattern::Mapped(_, sources) = kind.pattern() else { panic!("type {number} is not mapped") };
        for (source, site) in sources.into_iter().zip(kind.map.shape.lattice(kind.map.order)) {
            match source {
                Source::Listed(place) => assert_eq!(sites[place], site, "type {number}"),
                Source::Blend(_) => assert!(!sites.contains(&site)),
            }
        }
    }
}

#[test]
fn curved_elements_reproduce_a_quadratic_map() {
    for (number, sites) in node_orders() {
        let kind = ElementType::from_number(number).unwrap();
        let (dim, order) = (kind.dim(), kind.map.order);
        if !(2..=5).contains(&order) {
            continue;
        }
        let bend = |x: Point| {
            let bent = [
                x.x + 0.1 * x.x * (x.x + x.z) + 0.2 * x.y * x.y,
                x.y - 0.1 * x.x * x.x,
                x.z + 0.1 * x.x * x.y,
            ];
            Point::from([0, 1, 2].map(|axis| if axis < dim { bent[axis] } else { 0.0 }))
        };
        let points: Vec<_> =
            sites.iter().map(|site| bend(site.map(|i| i as f64 / order as f64).into())).collect();
        let nodes: String = (1..=sites.len()).map(|node| format!(" {}", 10 * node)).collect();
        let mesh = parse(&file(&points, &[&format!("7 {number} 0{nodes}")])).unwrap();
        let (cell, at) = (
            mesh.cells().next().unwrap(),
            [0, 1, 2].map(|a| if a < dim { 0.1 + 0.13 * a as f64 } else { 0.0 }),
        );
        assert!((mesh.position(cell, at.into()) - bend(at.into())).norm() < 1e-13, "type {number}");
        assert_eq!(mesh.cell_label(cell), 7);
    }
}

#[test]
fn every_format_gives_the_same_mesh() {
    STRIPS.into_iter().for_each(assert_is_strip);
}

#[test]
fn text_may_be_saved_in_other_ways() {
    saved(TEXT_4).iter().for_each(|bytes| assert_is_strip(bytes));
    assert_is_strip(format!("$Comments\n$Nodes\n$EndComments\n{TEXT_2}$Other\n1\n$EndOther").as_bytes());
    let without_motion: Vec<_> = TEXT_2.lines().filter(|line| !line.starts_with("Affine")).collect();
    assert_is_strip(without_motion.join("\n").as_bytes());
    let accented = TEXT_4.replace("inlet", "entrée");
    for bytes in [accented.chars().map(|letter| letter as u8).collect(), accented.into_bytes()] {
        assert_eq!(parse(&bytes).unwrap().boundary("entrée").unwrap().len(), 2);
    }
}

#[test]
fn binary_files_have_either_byte_order_and_size() {
    for (big_endian, size) in [(false, 4), (false, 8), (true, 4), (true, 8)] {
        let numbers = |length: usize, values: &[u64]| -> Vec<u8> {
            let shift = move |byte| 8 * if big_endian { length - 1 - byte } else { byte };
            values
                .iter()
                .flat_map(|value| (0..length).map(move |byte| (value >> shift(byte)) as u8))
                .collect()
        };
        let bytes = [
            format!("$MeshFormat\n4.1 1 {size}\n").into_bytes(),
            numbers(4, &[1]),
            b"\n$EndMeshFormat\n$Nodes\n".into(),
            numbers(size, &[1, 2, 10, 32]),
            numbers(4, &[1, 1, 0]),
            numbers(size, &[2, 10, 32]),
            numbers(8, &[0.5, 0.0, 0.0, 3.0, 0.0, 0.0].map(f64::to_bits)),
            b"\n$EndNodes\n$Elements\n".into(),
            numbers(size, &[1, 1, 9, 9]),
            numbers(4, &[1, 1, 1]),
            numbers(size, &[1, 9, 32, 10]),
            b"\n$EndElements\n".into(),
        ];
        assert_eq!(parse(&bytes.concat()).unwrap().measure(), 2.5);
    }
}

#[test]
fn unused_coordinates_have_to_be_constant() {
    let triangle = |z| [Point::new(0.0, 0.0, 4.0), Point::new(1.0, 0.0, 4.0), Point::new(0.0, 1.0, z)];
    let mesh = parse(&file(&triangle(4.0), &["1 2 0 10 20 30"])).unwrap();
    assert_eq!(mesh.bounding_box(), [Point::origin(), Point::new(1.0, 1.0, 0.0)]);
    assert_refused(file(&triangle(4.001), &["1 2 0 10 20 30"]), "plane of constant z");
    assert_refused(file(&triangle(4.0), &["1 1 0 10 20", "2 1 0 20 30"]), "add a Physical Surface");
}

#[test]
fn faults_are_named_and_placed() {
    let points = [Point::origin(), Point::new(1.0, 0.0, 0.0), Point::new(0.0, 1.0, 0.0)];
    let good = String::from_utf8(file(&points, &["5 2 0 10 20 30"])).unwrap();
    assert_refused(" \n", "empty");
    assert_refused("Point(1) = {0, 0, 0};", "not a Gmsh mesh");
    assert_refused(good.replace("2.2 0", "3 0"), "version 3 is not");
    assert_refused(good.replace("2.2 0", "4 1"), "4.0 in binary");
    assert_refused(
        good.replace("$Nodes\n3", "$Nodes\n900000000000"),
        "line 9: expected the number of a node",
    );
    assert_refused(good.replace("$Nodes\n3", "$Nodes\n2"), "line 8: expected $EndNodes");
    assert_refused(good.replace("20 1e0", "20 nan"), "line 7: node 20 has the coordinate NaN");
    assert_refused(good.replace("20 1e0", "20 1,5"), "found \"1,5\"");
    assert_refused(good.replace("20 1e0", "10 1e0"), "node 10 is defined twice");
    assert_refused(good.replace("20 30", "20 77"), "line 12: element 5 uses node 77");
    assert_refused(good.replace("20 30", "20 20"), "cell 5 at (0.0, 0.0) is degenerate");
    assert_refused(good.replace("5 2 0", "5 34 0"), "type 34 is a polygon");
    assert_refused(good.replace("5 2 0", "5 999 0"), "type 999 is unknown");
    assert_refused(file(&points, &["1 15 0 10"]), "holds no cells");
    assert_refused(&good[..good.len() - 15], "truncated");
    assert_refused(&STRIPS[4][..1000], "offset");
}

#[test]
fn errors_name_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("STRIP.MSH");
    let message = |path| Mesh::read(path).unwrap_err().to_string();
    assert!(message(path.as_path()).contains("STRIP.MSH: "));
    assert!(message(folder.path()).contains("not a regular file"));
    std::fs::write(&path, "").unwrap();
    assert!(message(path.as_path()).ends_with("STRIP.MSH: the file is empty"));
    std::fs::write(&path, TEXT_4).unwrap();
    assert_eq!(Mesh::read(&path).unwrap().cell_count(), 6);
}

#[test]
fn a_truncated_file_never_gives_part_of_a_mesh() {
    for bytes in STRIPS {
        for mesh in (0..bytes.len()).filter_map(|length| parse(&bytes[..length]).ok()) {
            assert_eq!(mesh.cell_count(), 6);
        }
    }
}

#[test]
fn prisms_and_pyramids_are_polyhedra_while_they_are_straight() {
    let prism = [[0, 0, 0], [2, 0, 0], [0, 2, 0], [0, 0, 2], [2, 0, 2], [0, 2, 2]];
    let prism_edges = [[0, 1], [0, 2], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [3, 5], [4, 5]];
    let pyramid = [[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0], [1, 1, 3]];
    let pyramid_edges = [[0, 1], [0, 3], [0, 4], [1, 2], [1, 4], [2, 3], [2, 4], [3, 4]];
    for (vertices, edges, [linear, quadratic]) in
        [(&prism[..], &prism_edges[..], [6, 18]), (&pyramid, &pyramid_edges, [7, 19])]
    {
        let mut points: Vec<Point> = vertices.iter().map(|vertex| vertex.map(f64::from).into()).collect();
        let element = |number, points: &[Point]| {
            let nodes: String = (1..=points.len()).map(|node| format!(" {}", 10 * node)).collect();
            file(points, &[&format!("7 {number} 0{nodes}")])
        };
        let straight = element(linear, &points);
        points.extend(Vec::from_iter(edges.iter().map(|&[a, b]| nalgebra::center(&points[a], &points[b]))));
        for mesh in [straight, element(quadratic, &points)].map(|bytes| parse(&bytes).unwrap()) {
            assert!(mesh.has_polytopes() && mesh.face_count() == 5 && (mesh.measure() - 4.0).abs() < 1e-13);
        }
        points[8].y -= 0.01;
        assert_refused(element(quadratic, &points), "cell 7 is a curved prism or pyramid");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_file_is_refused_or_gives_a_sound_mesh(bytes in damaged(&STRIPS)) {
        prop_assert!(is_refused_or_sound(parse(&bytes)));
    }
}

#[test]
fn periodic_pairs_chain_through_the_corners() {
    for (dim, element) in [(2, "1 3 0 10 20 40 30"), (3, "1 5 0 10 20 40 30 50 60 80 70")] {
        let corner = |vertex: usize| Point::from([0, 1, 2].map(|axis| (vertex >> axis & 1) as f64));
        let link = |axis: usize| {
            let low = (0..1 << dim).filter(|vertex| vertex >> axis & 1 == 0);
            let pairs: String =
                low.map(|low| format!("{} {}\n", 10 * (low + (1 << axis) + 1), 10 * (low + 1))).collect();
            format!("{} {} {}\n{}\n{pairs}", dim - 1, 2 * axis + 2, 2 * axis + 1, 1 << (dim - 1))
        };
        let links = format!("$Periodic\n{dim}\n{}$EndPeriodic\n", String::from_iter((0..dim).map(link)));
        let bytes =
            [file(&Vec::from_iter((0..1 << dim).map(corner)), &[element]), links.into_bytes()].concat();
        let torus = parse(&bytes).unwrap().join_periodic().unwrap();
        assert_eq!((torus.face_count(), torus.boundary_faces().count()), (dim, 0));
    }
}
