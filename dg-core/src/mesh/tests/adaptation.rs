//! Local refinement and coarsening.

use super::*;

fn scrambled(mesh: &Mesh, random: &mut Random, marks: &[Mark]) -> Mesh {
    mesh.adapted(&Vec::from_iter(mesh.cells().map(|_| marks[random.below(marks.len())]))).unwrap()
}

/// The faces of each cell close it, and levels differ by 1 exactly where a face hangs.
fn assert_tiled(mesh: &Mesh, has_levels: bool) {
    assert_faces_agree(mesh);
    for cell in mesh.cells() {
        let share =
            |(_, side): (FaceId, FaceSide)| if side.child.is_some() { 1 } else { 1 << (mesh.dim() - 1) };
        assert_eq!(
            mesh.cell_sides(cell).map(share).sum::<usize>(),
            mesh.shape(cell).faces().len() << (mesh.dim() - 1)
        );
    }
    for Face { plus, minus, .. } in mesh.faces().map(|face| *mesh.face(face)).filter(|_| has_levels) {
        let levels = [plus, minus.unwrap_or(plus)]
            .map(|side| mesh.level(side.cell) + usize::from(side.child.is_some()));
        assert!(levels[0].abs_diff(levels[1]) <= usize::from(mesh.dim() == 1));
    }
}

#[test]
fn random_marks_keep_the_geometry_the_groups_and_the_pairs() {
    let mut random = Random(3);
    for shape in Shape::CELLS {
        let dim = shape.dim();
        let tori = [1, 2].map(|count| {
            Grid::new(shape, &vec![count; dim]).mapped(2, wavy(dim)).periodic(&[0, 1, 2][..dim])
        });
        let ring = (dim > 1).then(|| sector(shape, 2, 2.0).periodic(&[1]));
        for grid in tori.iter().chain(&ring) {
            let roots = grid.build().unwrap().renumbered(2).with_region("near", |x| x.x < 0.6);
            let sizes = |mesh: &Mesh| {
                let faces = mesh
                    .face_groups()
                    .map(|group| group.members().iter().map(|&face| mesh.face_measure(face)).sum());
                let cells = mesh
                    .regions()
                    .map(|group| group.members().iter().map(|&cell| mesh.cell_measure(cell)).sum());
                faces.chain(cells).chain([mesh.measure()]).collect::<Vec<f64>>()
            };
            let mut mesh = roots.clone();
            for round in 0..[10, 5, 3][dim - 1] {
                let marks = [Mark::SPLIT, Mark::MERGE, Mark::MERGE, Mark::MERGE, Mark::MERGE, Mark::MERGE];
                mesh = scrambled(&mesh, &mut random, &marks[..2 + 2 * (round % 3)]);
                assert_tiled(&mesh, true);
            }
            for other in [&mesh, &mesh.renumbered(4)] {
                assert_tiled(other, false);
                sizes(other)
                    .into_iter()
                    .zip(sizes(&roots))
                    .for_each(|(new, old)| assert_close(new, old, 1e-10));
            }
            let rebuilt =
                roots.with_levels(mesh.cells().map(|cell| mesh.level(cell) as u8).collect()).unwrap();
            assert!(mesh.cells().all(|cell| mesh.cell_nodes(cell).eq(rebuilt.cell_nodes(cell))));
            let merged = (0..10).fold(mesh, |mesh, _| scrambled(&mesh, &mut random, &[Mark::MERGE]));
            assert!(roots.cells().all(|cell| roots.cell_nodes(cell).eq(merged.cell_nodes(cell))));
        }
    }
}

#[test]
fn an_adapted_mesh_can_be_tagged_and_adapted_further() {
    let mut random = Random(5);
    for &shape in &Shape::CELLS[1..] {
        let marks = [Mark::SPLIT, Mark::MERGE, Mark::KEEP];
        let adapted = scrambled(&Mesh::unit_box(shape, 2).unwrap().renumbered(1), &mut random, &marks);
        let tagged = adapted.with_boundary("strip", |x| x.y == 0.0 && x.x < 0.3);
        assert!(tagged.has_hanging_faces() && tagged.roots().same_as(&tagged));
        let strip = |mesh: &Mesh| total(mesh, mesh.boundary("strip"));
        let further = (0..2).fold(tagged.clone(), |mesh, _| scrambled(&mesh, &mut random, &marks));
        for mesh in [further, tagged.refined(1).unwrap()] {
            assert_tiled(&mesh, false);
            assert_close(strip(&mesh), strip(&tagged), 1e-13);
        }
        assert_refused(
            adapted.join_boundaries("left", "right", Isometry3::translation(1.0, 0.0, 0.0)),
            "hanging faces",
        );
        assert_refused(Mesh::glue([&adapted]), "hanging faces");
    }
}

#[test]
fn a_corner_can_be_refined_to_the_highest_level() {
    let corner = |mesh: Mesh, _| {
        let mark = |cell| {
            if mesh.cell_nodes(cell).any(|x| x == Point::new(1.0, 1.0, 0.0)) {
                Mark::SPLIT
            } else {
                Mark::KEEP
            }
        };
        mesh.adapted(&Vec::from_iter(mesh.cells().map(mark))).unwrap()
    };
    let mesh = (0..Mesh::MAX_LEVEL + 2).fold(Mesh::unit_box(Shape::Quadrilateral, 1).unwrap(), corner);
    assert_eq!(mesh.cell_count(), 3 * Mesh::MAX_LEVEL + 1);
    assert!(mesh.cells().all(|cell| mesh.is_affine(cell)));
}

#[test]
fn degrees_are_inherited() {
    let lines = Mesh::unit_box(Shape::Line, 2).unwrap();
    let degrees = |mesh: &Mesh| Vec::from_iter(mesh.cells().map(|cell| mesh.enrichment(cell)));
    let split = lines.adapted(&[Mark { degree: Change::Up, ..Mark::SPLIT }, Mark::LOWER]).unwrap();
    assert_eq!(degrees(&split), [1, 1, 0]);
    let raised = split.adapted(&[Mark::KEEP, Mark::RAISE, Mark::MERGE]).unwrap();
    assert_eq!(degrees(&raised.refined(1).unwrap()), [1, 1, 2, 2, 0, 0]);
    assert_eq!(degrees(&raised.adapted(&[Mark::MERGE; 3]).unwrap()), [2, 0]);
    assert!(raised.adapted(&[Mark::MERGE, Mark::KEEP, Mark::LOWER]).unwrap().same_as(&raised));
}

#[test]
fn wrong_levels_and_polygons_are_refused() {
    let lines = Mesh::unit_box(Shape::Line, 2).unwrap();
    assert_refused(lines.adapted(&[Mark::SPLIT]), "1 marks, but the mesh has 2 cells");
    assert_refused(lines.with_levels(vec![1, 0, 0]), "entry 1 has to be 1 or more");
    assert_refused(lines.with_levels(vec![0]), "do not fill cell 1");
    assert_refused(lines.with_levels(vec![0; 3]), "the first 2 of 3");
    assert_refused(lines.with_levels(vec![1, 2, 2, 0]), "entry 3 of the levels is 2 or more below");
    assert_refused(lines.with_levels(vec![200]), "above the highest");
    let pentagon = plane(
        &[[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [1.0, 2.0], [0.0, 1.0]],
        &[(Shape::Polygon, &[0, 1, 2, 3, 4])],
    );
    assert_refused(
        pentagon.build().unwrap().adapted(&[Mark::SPLIT]),
        "cell 0 is a Polygon, which cannot be refined",
    );
}
