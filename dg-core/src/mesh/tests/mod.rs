//! Properties of whole meshes.

use std::collections::BTreeSet;
use std::f64::consts::{PI, TAU};

use super::renumber::Random;
use super::*;
use crate::reference::Orientation;

/// A smooth map of the unit box onto itself that commutes with whole translations.
fn wavy(dim: usize) -> impl Fn(Point) -> Point {
    move |x| {
        let bump: f64 = (0..dim).map(|axis| (TAU * x[axis]).sin()).product();
        x + Vector::from_fn(|axis, _| if axis < dim { 0.01 * (axis + 1) as f64 * bump } else { 0.0 })
    }
}

/// The sector 1 < r < 2 of the given angle, which runs along axis 1.
fn sector(shape: Shape, order: usize, angle: f64) -> Grid<'static> {
    let polar = move |x: Point| {
        let (sin, cos) = (angle * x.y).sin_cos();
        Point::new((1.0 + x.x) * cos, (1.0 + x.x) * sin, x.z)
    };
    Grid::new(shape, &[2, 8, 1][..shape.dim()]).mapped(order, polar)
}

fn random_point(random: &mut Random, shape: Shape) -> Point {
    let weights: Vec<_> = (0..shape.vertex_count()).map(|_| (1 + random.below(100)).pow(3) as f64).collect();
    let sum: Vector = weights.iter().enumerate().map(|(v, weight)| shape.vertex(v).coords * *weight).sum();
    (sum / weights.iter().sum::<f64>()).into()
}

#[track_caller]
fn assert_close(value: f64, expected: f64, tolerance: f64) {
    assert!((value - expected).abs() <= tolerance * expected.abs(), "{value} is not {expected}");
}

#[track_caller]
fn assert_refused<T: fmt::Debug>(result: Result<T>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}

/// Both sides of each face agree on its points, from either side, and the right one is plus.
fn assert_faces_agree(mesh: &Mesh) {
    let mut random = Random(1);
    for id in mesh.faces() {
        let shape = mesh.face_shape(id);
        let in_cell = |side: FaceSide, point| side.point(mesh.shape(side.cell), point);
        for face in [*mesh.face(id), mesh.reversed(id)] {
            assert_eq!(face.plus.orientation, Orientation::ALIGNED);
            assert_eq!(mesh.cell_faces(face.plus.cell)[usize::from(face.plus.slot)], id);
            let Some(minus) = face.minus else { continue };
            let point = random_point(&mut random, shape);
            let [here, there] = [face.plus, minus].map(|side| mesh.position(side.cell, in_cell(side, point)));
            let there = face.transform.map_or(there, |transform| mesh.transform(transform) * there);
            assert!((here - there).norm() < 1e-11, "face {id}: {here} and {there}");
        }
        let lean = |side: FaceSide| {
            let jacobian =
                mesh.jacobian(side.cell, in_cell(FaceSide { child: None, ..side }, shape.centre()));
            assert!(jacobian.determinant() > 0.0);
            let normal = mesh.shape(side.cell).face_normal(side.local.into());
            (jacobian.try_inverse().unwrap().transpose() * normal).normalize().dot(&SKEW)
        };
        let face = mesh.face(id);
        assert!(face.minus.is_none_or(|minus| lean(face.plus) > lean(minus) - 1e-6));
    }
}

fn total(mesh: &Mesh, faces: Result<Vec<FaceId>>) -> f64 {
    faces.unwrap().into_iter().map(|face| mesh.face_measure(face)).sum()
}

fn plane(points: &[[f64; 2]], cells: &[(Shape, &[usize])]) -> MeshBuilder {
    let mut builder = MeshBuilder::new();
    builder.nodes(points.iter().map(|&[x, y]| [x, y, 0.0]));
    for (shape, nodes) in cells {
        builder.cell(*shape, nodes);
    }
    builder
}

mod adaptation;
mod building;
mod generators;
mod geometry;
mod periodicity;
mod refinement;
