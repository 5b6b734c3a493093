//! Files that are not as they were written.

use std::sync::LazyLock;

use proptest::prelude::*;

use super::*;
use crate::io::tests::{damaged, is_refused_or_sound, seeded};
use crate::mesh::{Grid, Mark};
use crate::reference::Shape;

fn bytes_of(mesh: Result<Mesh>) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let (path, field) =
        (folder.path().join("u.chk"), Field::project(&Space::dg(&mesh.unwrap(), 0).unwrap(), 1.5));
    Checkpoint::new(&field.unwrap().named("u")).write(&path).unwrap();
    std::fs::read(path).unwrap()
}

static FILES: LazyLock<[Vec<u8>; 4]> = LazyLock::new(|| {
    let torus = Grid::new(Shape::Quadrilateral, &[2, 1]).periodic(&[0]).build().unwrap();
    let adapted = torus.adapted(&[Mark::SPLIT, Mark::KEEP]).unwrap();
    let [tetrahedra, polygons] = [Shape::Tetrahedron, Shape::Polygon].map(|shape| Mesh::unit_box(shape, 1));
    [Ok(adapted.with_region("all", |_| true)), Ok(adapted), tetrahedra, polygons].map(bytes_of)
});

static BODIES: LazyLock<[&[u8]; 4]> =
    LazyLock::new(|| FILES.each_ref().map(|file| format::body(file).unwrap()));

fn framed(version: u32, body: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    format::frame(version, body, &mut bytes).unwrap();
    bytes
}

fn refusal(bytes: &[u8]) -> String {
    Checkpoint::parse(bytes).unwrap_err()
}

#[test]
fn every_changed_bit_and_every_cut_is_noticed() {
    let file = &FILES[1];
    assert!(Checkpoint::parse(file).is_ok());
    for bit in 0..8 * file.len() {
        let mut bytes = file.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        assert!(refusal(&bytes).contains(if bit < 40 { "not a checkpoint" } else { "damaged" }));
        assert!(refusal(&file[..bit / 8]).contains("truncated"));
    }
    assert!(refusal(&[&file[..], b"\n"].concat()).contains("damaged"));
}

#[test]
fn a_newer_version_is_named() {
    assert!(refusal(&framed(2, BODIES[0])).contains("version 2"));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_right_checksum_is_not_trusted(body in damaged(&*BODIES)) {
        let use_it = |saved: Checkpoint| {
            _ = Space::dg(saved.mesh(), 0).and_then(|space| saved.field("u", &space)?.integral());
            _ = saved.mesh().refined(1);
            saved.mesh
        };
        prop_assert!(is_refused_or_sound(Checkpoint::parse(&framed(1, &body)).map(use_it)));
    }
}
