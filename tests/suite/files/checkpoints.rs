//! Meshes and fields in checkpoints.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use dg_core::Checkpoint;
use dg_core::mesh::Mark;
use dg_core::prelude::*;
use dg_core::stencil::{Green, LConstruction, Submesh};

use crate::support::{assert_all_close, assert_refused, mixed_square, noise, warped_box};
use crate::time::laws::torus;

dg_form! {
    expression Cubic { value 1 + x[0] * (x[0] + 2 * x[D - 1]^2); }
    expression Swirl<D in 2, 3> { value [x[1] * x[D - 1], x[0]^2 - x[1], x[0]][..D]; }
}

fn reloaded(checkpoint: &Checkpoint) -> Result<Checkpoint> {
    let folder = tempfile::tempdir().unwrap();
    checkpoint.write(folder.path().join("é <1>.chk"))?;
    Checkpoint::read(folder.path().join("é <1>.chk"))
}

/// Everything that a user can ask of a mesh.
fn description(mesh: &Mesh) -> String {
    let cell = |cell| {
        let nodes = (Vec::from_iter(mesh.cell_nodes(cell)), Vec::from_iter(mesh.cell_vertices(cell)));
        (
            (mesh.shape(cell), mesh.cell_order(cell)),
            mesh.cell_label(cell),
            mesh.level(cell),
            mesh.enrichment(cell),
            mesh.cell_measure(cell),
            nodes,
        )
    };
    let face = |face| (mesh.face(face), mesh.face(face).transform.map(|motion| mesh.transform(motion)));
    let groups = (Vec::from_iter(mesh.regions()), Vec::from_iter(mesh.face_groups()));
    format!("{:?}", (Vec::from_iter(mesh.cells().map(cell)), Vec::from_iter(mesh.faces().map(face)), groups))
}

fn adapted(mesh: &Mesh) -> Result<Mesh> {
    let marks = [Mark::SPLIT, Mark::KEEP, Mark::RAISE, Mark::KEEP, Mark::KEEP].into_iter().cycle();
    mesh.adapted(&Vec::from_iter(marks.take(mesh.cell_count())))
}

fn spaces(mesh: &Mesh) -> Vec<Space> {
    let stencils =
        |submesh| Space::from_gradient(&Green(submesh, LConstruction::new(mesh, 1.0)?.traces()?), 1);
    let orthonormal = Space::dg(mesh, 2).map(|space| space.with_basis(Basis::Orthonormal));
    let all = [Space::dg(mesh, 0), orthonormal, Space::continuous(mesh, 3), Space::facets(mesh, 2)];
    all.into_iter().chain([stencils(Submesh::Cells)]).flatten().collect()
}

#[test]
fn every_mesh_and_space_comes_back_with_the_same_bits() -> Result<()> {
    let mut meshes = vec![mixed_square(3)?.with_region("\"left\" half", |x| x.x < 0.5)];
    for shape in Shape::CELLS {
        let twice = adapted(&adapted(&torus(shape, 2, 2)?)?)?;
        meshes.extend([warped_box(shape, 2, 1)?, twice.with_region(7, |x| x.x < 0.3), twice]);
    }
    meshes.extend([warped_box(Shape::Polygon, 3, 1)?, warped_box(Shape::Polyhedron, 2, 1)?]);
    let mut count = 0;
    for mesh in meshes {
        for (index, space) in spaces(&mesh).iter().enumerate() {
            let Ok(mut u) = Field::project(space, 0.0).map(|u| u.named("ü")) else { continue };
            let values = noise(count, u.values().len());
            u.values_mut().copy_from_slice(&values);
            let saved = reloaded(&Checkpoint::new(&u).at_time(0.1))?;
            assert_eq!((description(saved.mesh()), saved.time()), (description(&mesh), 0.1));
            assert_eq!(saved.field("ü", &spaces(saved.mesh())[index])?.values(), values);
            count += 1;
        }
        let loaded = reloaded(&Checkpoint::new(&Field::project(&Space::dg(&mesh, 0)?, 0.0)?))?;
        let merged =
            |mesh: &Mesh| mesh.adapted(&vec![Mark::MERGE; mesh.cell_count()]).ok().map(|m| description(&m));
        assert_eq!(merged(loaded.mesh()), merged(&mesh));
    }
    assert!(count > 50, "{count}");
    Ok(())
}

#[test]
fn what_does_not_match_is_refused() -> Result<()> {
    let mesh = Mesh::unit_box(Shape::Quadrilateral, 2)?;
    let u = Field::project(&Space::dg(&mesh, 2)?, Cubic)?.named("u");
    assert_refused(Checkpoint::new(&u).with(&u), &["two parts", "`u`"]);
    let saved = reloaded(&Checkpoint::new(&u))?;
    let space = Space::dg(saved.mesh(), 2)?;
    assert_refused(saved.field("p", &space), &["no `p`", "only `u`"]);
    assert_refused(saved.field("u", &u.space()), &["not on the mesh of the checkpoint"]);
    assert_refused(saved.field("u", &Space::dg(saved.mesh(), 3)?), &["`u`", "degree 2", "degree 3"]);
    assert_refused(saved.field("u", &space.clone().with_basis(Basis::Lobatto)), &["Gauss", "Lobatto"]);
    assert_refused(saved.restore(&mut Field::project(&space, Swirl)?.named("u")), &["a scalar", "a vector"]);
    assert_refused(saved.write("no such folder/u.chk"), &["no such folder/u.chk"]);
    assert_refused(Checkpoint::read("Cargo.toml"), &["Cargo.toml", "not a checkpoint"]);
    Ok(())
}

/// The spaces of the stored files. Each part holds a projection, so its values pin its basis.
fn stored_fields(mesh: &Mesh) -> Result<Vec<Field>> {
    let (space, named) =
        (Space::dg(mesh, 2)?, |field: Result<Field>, name| field.map(|field| field.named(name)));
    let fields = [
        named(Field::project(&space, Cubic), "gauss"),
        named(Field::project(&space.clone().with_basis(Basis::Lobatto), Cubic), "lobatto"),
        named(Field::project(&space.with_basis(Basis::Orthonormal), Swirl), "orthonormal"),
        named(Field::project(&Space::hdiv(mesh, 1)?, Swirl), "flux"),
        named(Field::project(&Space::continuous(mesh, 3)?, Cubic), "continuous"),
        named(Field::project(&Space::facets(mesh, 1)?, Cubic), "trace"),
    ];
    Ok(fields.into_iter().flatten().collect())
}

#[test]
fn files_of_version_1_open() -> Result<()> {
    let meshes = [
        ("plane", mixed_square(2)?.with_boundary("inflow", |x| x.x == 0.0), 6),
        ("adapted", adapted(&torus(Shape::Quadrilateral, 2, 2)?)?, 4),
        ("cube", warped_box(Shape::Hexahedron, 1, 2)?, 6),
        ("tetrahedra", warped_box(Shape::Tetrahedron, 1, 1)?, 6),
        ("polygons", warped_box(Shape::Polygon, 1, 1)?, 3),
    ];
    for (name, mesh, parts) in meshes {
        let path =
            Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/suite/files/version_1/{name}.chk"));
        let saved = Checkpoint::read(path)?;
        assert_eq!((saved.time(), saved.names().len()), (0.25, parts));
        let sizes = |mesh: &Mesh| [mesh.cell_count(), mesh.face_count(), mesh.face_groups().len()];
        assert_eq!(sizes(saved.mesh()), sizes(&mesh));
        for wanted in stored_fields(saved.mesh())? {
            let name = wanted.parts().next().unwrap().0;
            assert_all_close(saved.field(name, &wanted.space())?.values(), wanted.values(), 1e-8);
        }
    }
    Ok(())
}

/// It starts this test again as the writer, and kills that.
#[test]
fn a_writer_that_is_killed_leaves_a_whole_file() -> Result<()> {
    if let Some(path) = std::env::var_os("CHECKPOINT_TO_WRITE") {
        let u = Field::project(&Space::dg(&Mesh::unit_box(Shape::Quadrilateral, 40)?, 8)?, Cubic)?;
        let checkpoint = Checkpoint::new(&u);
        return (0..1000).try_for_each(|_| checkpoint.write(&path));
    }
    for delay in 0..6 {
        let folder = tempfile::tempdir().unwrap();
        let (path, mut writer) =
            (folder.path().join("u.chk"), Command::new(std::env::current_exe().unwrap()));
        let writer = writer.arg("a_writer_that_is_killed").env("CHECKPOINT_TO_WRITE", &path);
        let mut writer = writer.stdout(Stdio::null()).spawn().unwrap();
        while !path.exists() && writer.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(1));
        }
        std::thread::sleep(Duration::from_micros(1700 * delay));
        writer.kill().and_then(|()| writer.wait()).unwrap();
        assert_eq!(Checkpoint::read(&path)?.mesh().cell_count(), 1600);
    }
    Ok(())
}
