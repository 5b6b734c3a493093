//! Fields on polytopes, tables and matrices.

use super::shapes;
use crate::algebra::BlockMatrix;
use crate::prelude::*;
use crate::{Table, nalgebra};

fn text_of(name: &str, write: impl FnOnce(&std::path::Path) -> Result<()>) -> String {
    let folder = tempfile::tempdir().unwrap();
    write(&folder.path().join(name)).unwrap();
    std::fs::read_to_string(folder.path().join(name)).unwrap()
}

fn ramp(mesh: &Mesh, degree: usize) -> Result<Field> {
    Field::project(&Space::dg(mesh, degree)?, Coefficient::from_fn(|x| x[0] + 2.0 * x[1]))
}

#[test]
fn a_polytope_stays_whole_at_degree_0_and_is_cut_above() -> Result<()> {
    for shape in [Shape::Polygon, Shape::Polyhedron] {
        let mesh = Mesh::unit_box(shape, 2)?;
        let [whole, cut] = [0, 2].map(|degree| {
            super::parse(text_of("u.vtu", |path| ramp(&mesh, degree)?.write(path)).as_bytes()).unwrap()
        });
        assert_eq!((whole.cell_count(), whole.face_count()), (mesh.cell_count(), mesh.face_count()));
        assert!(shapes(&whole).contains(&shape) && !cut.has_polytopes() && cut.order() == 2);
        assert!((whole.measure() - 1.0).abs() < 1e-13 && (cut.measure() - 1.0).abs() < 1e-13);
    }
    Ok(())
}

#[test]
fn probes_give_tables() -> Result<()> {
    let u = ramp(&Mesh::unit_box(Shape::Triangle, 2)?, 1)?.named("u");
    let points = u.probe([[0.25, 0.5]])?;
    assert_eq!(points.names(), ["x", "y", "u"]);
    assert!((points.column("u")?[0] - 1.25).abs() < 1e-14 && u.probe([[2.0, 0.5]]).is_err());
    let line = u.probe_line(&[0.0, 0.0], &[1.5, 2.0], 3)?;
    assert!((line.column("u")?[1] - 2.75).abs() < 1e-14);
    assert!(line.to_string().starts_with("distance,x,y,u\n") && line.to_string().ends_with("\n2.5,1.5,2,\n"));
    assert!(u.probe_line(&[2.0, 0.0], &[2.0, 1.0], 3).is_err() && line.column("v").is_err());
    Ok(())
}

#[test]
fn csv_keeps_names_and_digits() -> Result<()> {
    let mut table = Table::new(["a, \"b\"", "é"]);
    table.push([0.1 + 0.2, -1e-300])?;
    assert_eq!(
        text_of("t.csv", |path| table.write(path)),
        "\"a, \"\"b\"\"\",é\n0.30000000000000004,-1e-300\n"
    );
    assert!(table.push([1.0]).is_err());
    let study = Convergence::refining(&Mesh::unit_box(Shape::Line, 2)?, 2, |mesh| {
        Ok([("L2", 4.0 / mesh.cell_count().pow(2) as f64)])
    })?;
    assert_eq!(study.table().to_string(), "cells,h,L2,L2 order\n2,0.5,1,\n4,0.25,0.25,2\n");
    Ok(())
}

#[test]
fn matrices_and_vectors_go_to_other_programs() -> Result<()> {
    let mut matrix = BlockMatrix::new(vec![0, 1, 3], vec![0, 2, 4], [vec![1], vec![0]])?;
    matrix.values_mut().copy_from_slice(&[1.0, 2.0, 3.0, 0.0, 5.0, 0.25]);
    assert_eq!(
        text_of("a.mtx", |path| matrix.write(path)),
        "%%MatrixMarket matrix coordinate real general\n3 4 5\n1 3 1e0\n1 4 2e0\n2 1 3e0\n2 2 5e0\n3 2 2.5e-1\n"
    );
    let mut u = ramp(&Mesh::unit_box(Shape::Line, 2)?, 0)?;
    u.vector_mut().copy_from(&nalgebra::Vector2::new(3.0, 4.0));
    assert_eq!(u.vector().norm(), 5.0);
    assert_eq!(
        text_of("u.mtx", |path| u.write_values(path)),
        "%%MatrixMarket matrix array real general\n2 1\n3e0\n4e0\n"
    );
    Ok(())
}

#[test]
fn each_cell_has_its_own_points_and_degree_0_is_cell_data() -> Result<()> {
    let mesh = Mesh::unit_box(Shape::Quadrilateral, 2)?;
    let [constant, cubic] =
        [0, 3].map(|degree| text_of("u.vtu", |path| ramp(&mesh, degree)?.named("u").write(path)));
    let has = |text: &str, section: &str| {
        text.split_once(&format!("<{section}"))
            .and_then(|(_, rest)| rest.split_once(&format!("</{section}>")))
            .is_some_and(|(inside, _)| inside.contains("Name=\"u\""))
    };
    assert!(cubic.contains("NumberOfPoints=\"64\"") && has(&cubic, "PointData") && !has(&cubic, "CellData"));
    assert!(has(&constant, "CellData") && !has(&constant, "PointData"));
    Ok(())
}

#[test]
fn the_name_of_a_field_stays_text() -> Result<()> {
    let u = ramp(&Mesh::unit_box(Shape::Line, 2)?, 1)?.named("é \"a\" <b> & c");
    let text = text_of("u.vtu", |path| u.write(path));
    assert!(text.contains("Name=\"é &#34;a&#34; &#60;b&#62; &#38; c\""), "{text}");
    assert_eq!(super::parse(text.as_bytes()).unwrap().cell_count(), 2);
    Ok(())
}

#[test]
fn a_full_disk_is_an_error_that_leaves_the_old_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.csv");
    std::fs::write(&path, "old").unwrap();
    let outcome = crate::io::write_file(&path, "csv", |file| {
        file.write_all(&[0; 20_000])?;
        Err(std::io::ErrorKind::StorageFull.into())
    });
    assert!(outcome.unwrap_err().to_string().contains("a.csv: no storage space"));
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "old");
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}
