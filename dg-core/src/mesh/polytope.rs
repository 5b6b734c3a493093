//! Polygons and polyhedra: their faces, turned outwards and checked.

use rustc_hash::FxHashMap;

use super::Mesh;
use super::outline::Outline;
use crate::reference::{Point, Rule, Vector};

/// The node numbers round each face.
pub(super) type Loops = Vec<Vec<u32>>;

/// What is wrong with a cell, in words that follow its name.
type Fault = &'static str;

fn outline(points: &[Point], face: &[u32]) -> Outline {
    Outline(face.iter().map(|&node| points[node as usize]).collect())
}

fn edges(face: &[u32]) -> impl Iterator<Item = [u32; 2]> {
    (0..face.len()).map(|index| [face[index], face[(index + 1) % face.len()]])
}

fn has_repeats(nodes: &[u32]) -> bool {
    (1..nodes.len()).any(|index| nodes[..index].contains(&nodes[index]))
}

/// Twice the signed area of a triangle in the plane.
fn turn(a: Point, b: Point, c: Point) -> f64 {
    (b - a).xy().perp(&(c - a).xy())
}

/// Whether a loop in the plane turns the same way, and clearly so, at each vertex.
pub(super) fn is_strictly_convex(corners: &[Point]) -> bool {
    let sine = |index: usize| {
        let [a, b, c] = [0, 1, 2].map(|step| corners[(index + step) % corners.len()]);
        turn(a, b, c) / ((b - a).norm() * (c - b).norm())
    };
    [1.0, -1.0].into_iter().any(|sign| (0..corners.len()).all(|index| sign * sine(index) > 1e-6))
}

/// The edges of a polygon, anticlockwise.
pub(super) fn polygon(points: &[Point], nodes: &[u32]) -> Result<Loops, Fault> {
    if !(3..=Mesh::MAX_FACES).contains(&nodes.len()) {
        return Err("does not have 3 to 255 vertices");
    }
    if has_repeats(nodes) {
        return Err("has a vertex twice");
    }
    let ends: Vec<_> = edges(nodes).map(|edge| edge.map(|node| points[node as usize])).collect();
    let parts = |[a, b]: [Point; 2], [c, d]: [Point; 2]| {
        let noise = 1e-10 * (b - a).norm() * ((c - a).norm() + (d - a).norm());
        turn(a, b, c).min(turn(a, b, d)) < -noise && turn(a, b, c).max(turn(a, b, d)) > noise
    };
    if (0..ends.len()).any(|i| (0..i).any(|j| parts(ends[i], ends[j]) && parts(ends[j], ends[i]))) {
        return Err("is tangled: two of its edges cross");
    }
    let is_clockwise = ends.iter().map(|&[a, b]| turn(ends[0][0], a, b)).sum::<f64>() < 0.0;
    let mut nodes = nodes.to_vec();
    if is_clockwise {
        nodes.reverse();
    }
    Ok(edges(&nodes).map(Vec::from).collect())
}

/// The faces of a polyhedron, with their normals outwards.
pub(super) fn polyhedron(points: &[Point], mut faces: Loops) -> Result<Loops, Fault> {
    let is_polygon = |face: &Vec<u32>| (3..=Mesh::MAX_FACES).contains(&face.len()) && !has_repeats(face);
    if !(4..=Mesh::MAX_FACES).contains(&faces.len()) {
        return Err("does not have 4 to 255 faces");
    }
    if !faces.iter().all(is_polygon) {
        return Err("has a face that is not a loop of 3 to 255 different vertices");
    }
    let mut owners = FxHashMap::<[u32; 2], Vec<usize>>::default();
    for (index, face) in faces.iter().enumerate() {
        edges(face).for_each(|[a, b]| owners.entry([a.min(b), a.max(b)]).or_default().push(index));
    }
    // Faces that share an edge run along it in opposite directions. Hanging nodes may part the surface.
    let inside = outline(points, &faces.concat()).mean();
    let mut is_done = vec![false; faces.len()];
    while let Some(first) = is_done.iter().position(|done| !done) {
        let (mut part, mut next) = (vec![first], 0);
        is_done[first] = true;
        while let Some(&face) = part.get(next) {
            for [a, b] in Vec::from_iter(edges(&faces[face])) {
                let &[one, other] = &owners[&[a.min(b), a.max(b)]][..] else { continue };
                let other = if one == face { other } else { one };
                if !std::mem::replace(&mut is_done[other], true) {
                    if edges(&faces[other]).any(|edge| edge == [a, b]) {
                        faces[other].reverse();
                    }
                    part.push(other);
                }
            }
            next += 1;
        }
        if volume(inside, part.iter().map(|&face| outline(points, &faces[face]))) < 0.0 {
            part.iter().for_each(|&face| faces[face].reverse());
        }
    }
    Ok(faces)
}

/// The signed measure of the cones from a point to some faces.
fn volume(apex: Point, faces: impl Iterator<Item = Outline>) -> f64 {
    let of_face = |face: Outline| -> f64 {
        let samples = face.sheets().flat_map(|sheet| sheet.cone(apex, Rule::in_cone(sheet.shape, 0)));
        samples.map(|sample| sample.weight).sum()
    };
    faces.map(of_face).sum()
}

/// The measure of a polytope, if its faces close and enclose something.
pub(super) fn measure(faces: &[Outline]) -> Result<f64, Fault> {
    let (first, vertices) = (faces[0].0[0], || faces.iter().flat_map(|face| &face.0));
    let size = vertices().map(|point| (point - first).amax()).fold(0.0, f64::max);
    let round_off = 16.0 * f64::EPSILON * vertices().map(|point| point.coords.amax()).fold(0.0, f64::max);
    let areas: Vec<Vector> = faces.iter().map(Outline::area).collect();
    let surface: f64 = areas.iter().map(Vector::norm).sum();
    let measure = volume(first, faces.iter().cloned());
    if areas.iter().any(|area| !area.norm().is_normal()) {
        Err("is degenerate: one of its faces has no extent")
    } else if areas.iter().sum::<Vector>().norm() > (1e-8 + round_off / size) * surface {
        Err("is not closed: a face is missing or given twice")
    } else if measure <= round_off * surface {
        Err("is degenerate: it encloses nothing")
    } else {
        Ok(measure)
    }
}
