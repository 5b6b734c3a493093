//! Distribution, refinement, adaptation and files.

use dg_core::adapt::{Goal, PointValue};
use dg_core::mesh::{Isometry3, Mark, MeshBuilder};
use dg_core::parallel::World;
use dg_core::prelude::*;
use dg_core::reference::Vector;

use crate::assert_same;
use crate::support::{assert_all_close, assert_refused, mixed_square, noise, warp, warped_box};

crate::tests!(
    shares_are_even_and_small,
    every_face_is_counted_once,
    grids_are_made_in_parallel,
    adaptation_moves_roots_and_keeps_the_field,
    any_marks_give_the_same_mesh,
    a_point_on_a_slit_has_one_value,
    groups_are_those_of_the_whole,
    each_rank_writes_a_piece,
);

dg_form! {
    pub expression Wave { value sin(1 + 2 * x[0]) * product(cos(x[i] + i) for i in 1..D); }

    functional Census {
        unknown u: scalar;
        param inside, between, outside: scalar;
        value inside * u^2 * dx + between * (1 + jump(u)^2 / h + norm(avg(grad(u)))) * dS + outside * (2 + u) * ds;
    }
}

fn census(u: &Field) -> Result<Vec<f64>> {
    let (mesh, [least, greatest]) = (u.mesh(), u.extremes()[0]);
    let mut numbers = vec![
        mesh.total_cells() as f64,
        u.total_unknowns() as f64,
        mesh.measure(),
        least,
        greatest,
        u.integral()?[0],
    ];
    for [inside, between, outside] in [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]] {
        numbers.push(Census { inside, between, outside }.evaluate(u)?);
    }
    Ok(numbers)
}

fn wave(mesh: &Mesh) -> Result<Field> {
    Field::project(&Space::dg(mesh, 2)?, Wave)
}

/// The same cells in any numbering.
pub fn marked(mesh: &Mesh, mark: impl Fn(Point) -> Mark) -> Result<Mesh> {
    mesh.adapted(&Vec::from_iter(mesh.cells().map(|cell| mark(mesh.cell_centre(cell)))))
}

pub fn cornered(mesh: &Mesh) -> Result<Mesh> {
    marked(mesh, |x| if x.coords.norm() < 0.61 { Mark::SPLIT } else { Mark::KEEP })
}

fn shares_are_even_and_small() -> Result<()> {
    let grid = Grid::new(Shape::Quadrilateral, &[30, 30]);
    for mesh in [grid.build()?.distributed()?, grid.distributed()?, grid.distributed()?.refined(2)?] {
        let (world, owned) = (mesh.world(), mesh.owned_cells().len() as f64);
        assert_eq!(world.sum(owned), mesh.total_cells() as f64);
        assert!((owned * world.size() as f64 / mesh.total_cells() as f64 - 1.0).abs() < 0.05);
        assert!(
            (mesh.cell_count() as f64) < owned + 5.5 * (mesh.total_cells() as f64).sqrt(),
            "{mesh:?} owns {owned}"
        );
    }
    Ok(())
}

fn every_face_is_counted_once() -> Result<()> {
    let turn = Isometry3::rotation(Vector::z() * std::f64::consts::FRAC_PI_2);
    let mut meshes = vec![
        mixed_square(7)?,
        Mesh::unit_box(Shape::Polygon, 6)?,
        Mesh::unit_box(Shape::Polyhedron, 2)?,
        Mesh::unit_box(Shape::Triangle, 6)?.join_boundaries("bottom", "left", turn)?,
        cornered(&cornered(&warped_box(Shape::Triangle, 6, 2)?)?)?,
        cornered(&warped_box(Shape::Tetrahedron, 3, 1)?)?,
        // Some ranks own nothing.
        Mesh::unit_box(Shape::Hexahedron, 1)?,
        Grid::new(Shape::Line, &[2]).periodic(&[0]).build()?,
    ];
    for shape in Shape::CELLS {
        meshes.push(warped_box(shape, [20, 7, 3][shape.dim() - 1], 2)?);
    }
    for mesh in meshes {
        assert_same(&mesh, 1e-9, |mesh| {
            let (u, points) = (wave(mesh)?, [[0.0; 3], [0.5; 3], [0.3, 0.7, 0.9]]);
            let mut numbers = census(&u)?;
            for point in points.iter().map(|point| &point[..mesh.dim()]) {
                numbers.extend([u.at(point)?, u.mean_at(point)?].concat());
            }
            assert_refused(u.at(&[2.0; 3][..mesh.dim()]), &["no cell holds"]);
            if !mesh.has_polytopes() {
                numbers.extend(census(&wave(&mesh.refined(if mesh.dim() == 3 { 1 } else { 2 })?)?)?);
            }
            Ok(numbers)
        })?;
    }
    Ok(())
}

fn grids_are_made_in_parallel() -> Result<()> {
    for shape in Shape::CELLS {
        let dim = shape.dim();
        for (counts, periodic) in
            [([17, 3, 2], &[][..]), ([17, 2, 1], &[0, 1, 2]), ([1, 1, 1], &[0]), ([7, 13, 1], &[1])]
        {
            let periodic: Vec<_> = periodic.iter().copied().filter(|&axis| axis < dim).collect();
            let grid = Grid::new(shape, &counts[..dim]).periodic(&periodic).mapped(2, |x| warp(dim, x));
            assert_all_close(&census(&wave(&grid.distributed()?)?)?, &census(&wave(&grid.build()?)?)?, 1e-11);
        }
    }
    Ok(())
}

fn adaptation_moves_roots_and_keeps_the_field() -> Result<()> {
    let torus = Grid::new(Shape::Quadrilateral, &[10, 10]).periodic(&[0, 1]).build()?;
    for roots in [torus, warped_box(Shape::Triangle, 8, 2)?, Mesh::unit_box(Shape::Line, 40)?] {
        assert_same(&roots, 1e-9, |roots| {
            let (mut u, mut numbers) = (wave(roots)?, Vec::new());
            for front in [0.13, 0.13, 0.13, 0.52, 0.87, 0.87, 0.87] {
                let mark =
                    |x: Point| match (x - Point::new(front, if roots.dim() > 1 { front } else { 0.0 }, 0.0))
                        .norm()
                    {
                        ..0.11 => Mark::SPLIT,
                        ..0.17 => Mark::RAISE,
                        _ => Mark::MERGE,
                    };
                u = u.transferred(&marked(u.mesh(), mark)?)?;
                numbers.extend(census(&u)?);
            }
            let (mesh, world) = (u.mesh(), u.mesh().world());
            let owned = mesh
                .owned_cells()
                .map(|cell| (2 + mesh.enrichment(cell)).pow(mesh.dim() as u32))
                .sum::<usize>() as f64;
            assert!(world.max(owned) < 1.35 * world.sum(owned) / world.size() as f64, "a load of {owned}");
            Ok(numbers)
        })?;
    }
    Ok(())
}

/// Marks by chance, with most splits in a half that changes from round to round.
pub fn scrambled(mesh: &Mesh, round: usize, raises: bool) -> Result<Mesh> {
    marked(mesh, |x| {
        let seed = x.map(|x| (x * 7919.0 + 0.123).floor()).coords.dot(&Vector::new(3.0, 17.0, 41.0));
        let (chance, is_busy) = (
            noise(seed as u64 + round as u64, 1)[0].abs(),
            (x[round / 2 % 2] < 0.45) == round.is_multiple_of(2),
        );
        match chance {
            _ if chance < if is_busy { 0.4 } else { 0.03 } => Mark::SPLIT,
            0.93.. if raises => Mark::RAISE,
            _ if is_busy => Mark::KEEP,
            _ => Mark::MERGE,
        }
    })
}

fn any_marks_give_the_same_mesh() -> Result<()> {
    let torus =
        |shape, counts: &[usize]| Grid::new(shape, counts).periodic(&[0, 1, 2][..counts.len()]).build();
    for (seed, roots) in [
        torus(Shape::Triangle, &[7, 6])?,
        torus(Shape::Quadrilateral, &[9, 9])?,
        mixed_square(7)?,
        torus(Shape::Tetrahedron, &[5, 1, 1])?,
    ]
    .iter()
    .enumerate()
    {
        assert_same(roots, 1e-9, |roots| {
            // A new group makes roots of cells that hang.
            let roots = scrambled(roots, seed + 1, false)?.with_region("all", |_| true);
            let (mut u, mut numbers) = (Field::project(&Space::dg(&roots, 1)?, Wave)?, Vec::new());
            for round in 0..8 - 2 * roots.dim() {
                u = u.transferred(&scrambled(u.mesh(), seed + round, true)?)?;
                numbers.extend(census(&u)?);
            }
            Ok([numbers, census(&u.transferred(&roots)?)?].concat())
        })?;
    }
    Ok(())
}

fn a_point_on_a_slit_has_one_value() -> Result<()> {
    let mut builder = MeshBuilder::new();
    for block in 0..2 {
        builder
            .nodes(Shape::Quadrilateral.lattice(4).map(|[i, j, _]| [(4 * block + i) as f64, j as f64, 0.0]));
        for [i, j, _] in Shape::Quadrilateral.lattice(3) {
            builder.cell(Shape::Quadrilateral, &[0, 1, 5, 6].map(|corner| 25 * block + 5 * j + i + corner));
        }
    }
    assert_same(&builder.build()?, 1e-12, |mesh| {
        let (u, goal) = (Field::project(&Space::dg(mesh, 0)?, Wave)?, PointValue::new(&[4.0, 1.6], 0));
        Ok(vec![goal.value(&u)?, u.halo().dot(&goal.derivative(&u)?, u.values())])
    })
}

fn groups_are_those_of_the_whole() -> Result<()> {
    let mesh = Grid::new(Shape::Quadrilateral, &[40, 2]).distributed()?;
    let mesh = mesh.with_region("tip", |x| x[0] < 0.05).with_boundary("rest", |x| x[0] > 0.5);
    let count =
        |cells: Vec<_>| mesh.world().sum(cells.into_iter().filter(|&cell| mesh.owns(cell)).count() as f64);
    assert_eq!(count(mesh.region("tip")?), 4.0);
    assert_eq!(
        count(mesh.boundary("rest")?.into_iter().map(|face| mesh.face(face).plus.cell).collect()),
        42.0
    );
    assert_refused(mesh.boundary("wall"), &["left", "right", "rest"]);
    assert_refused(mesh.dual(), &["distributed"]);
    assert_refused(mesh.write("mesh.vtu"), &["distributed"]);
    Ok(())
}

fn each_rank_writes_a_piece() -> Result<()> {
    let (world, folder) = (World::all(), std::path::Path::new(env!("CARGO_TARGET_TMPDIR")));
    let u = wave(&Mesh::unit_box(Shape::Triangle, 5)?.distributed()?)?;
    dg_core::Series::new(folder.join("run.pvd"))?.write(0.5, &u)?;
    let text = |name: &str| std::fs::read_to_string(folder.join(name)).unwrap();
    assert!(text("run.pvd").contains("run_0000.pvtu"));
    assert_eq!(text("run_0000.pvtu").matches("<Piece Source=\"run_0000_").count(), world.size());
    let piece = Mesh::read(folder.join(format!("run_0000_{}.vtu", world.rank())))?;
    assert_all_close(
        &[world.sum(piece.measure()), world.sum(piece.cell_count() as f64)],
        &[1.0, 50.0],
        1e-14,
    );
    assert_refused(u.write(folder.join("missing/u.vtu")), &["missing"]);
    Ok(())
}
