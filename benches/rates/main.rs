//! Unknowns per second on one thread, by degree, mesh and size. Each figure is the best of several runs.
//!
//! `cargo bench --bench rates -- degrees`, or `meshes`, `size`, `reading` or `machine`, prints one table.

#[allow(dead_code, reason = "it serves the other benchmark too")]
#[path = "../peers/equations.rs"]
mod equations;
mod machine;
mod reading;

use std::f64::consts::TAU;
use std::hint::black_box;
use std::time::Instant;

use dg_core::Operator;
use dg_core::mesh::Mark;
use dg_core::prelude::*;
use dg_core::reference::Vector;
use equations::{Euler, Gas, Laplace, Wave};

const UNKNOWNS: f64 = 1e6;

fn least_seconds(runs: usize, mut work: impl FnMut()) -> f64 {
    let time = |_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    };
    (0..runs).map(time).fold(f64::INFINITY, f64::min)
}

/// In millions.
fn rate(operator: &Operator, u: &Field) -> f64 {
    let mut result = vec![0.0; operator.equations()];
    let seconds = least_seconds(20, || operator.residual(u.values(), black_box(&mut result)).unwrap());
    assert!(result.iter().all(|entry| entry.is_finite()) && result.iter().any(|&entry| entry != 0.0));
    1e-6 * result.len() as f64 / seconds
}

fn euler(space: &Space) -> Result<f64> {
    Ok(rate(&Euler.on(space)?, &Field::project(space, Gas)?))
}

fn laplace(space: &Space) -> Result<f64> {
    Ok(rate(&Laplace.on(space)?, &Field::project(space, Wave)?))
}

fn torus<'a>(shape: Shape, cells: usize) -> Grid<'a> {
    Grid::new(shape, &vec![cells; shape.dim()]).periodic(&[0, 1, 2][..shape.dim()])
}

fn degrees() -> Result<()> {
    println!("| Degree | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 |");
    for (name, is_gas) in [("Euler", true), ("Laplace", false)] {
        for shape in [Shape::Quadrilateral, Shape::Triangle, Shape::Hexahedron, Shape::Tetrahedron] {
            print!("| {name}, {shape:?} |");
            for degree in 1..=8 {
                let components = if is_gas { shape.dim() + 2 } else { 1 };
                let in_box =
                    components * shape.lattice(degree).count() * (1.0 / shape.measure()).round() as usize;
                let cells = (UNKNOWNS / in_box as f64).powf(1.0 / shape.dim() as f64).round() as usize;
                let space = Space::dg(&torus(shape, cells).build()?, degree)?;
                print!(" {:.0} |", if is_gas { euler(&space)? } else { laplace(&space)? });
            }
            println!();
        }
    }
    Ok(())
}

fn meshes() -> Result<()> {
    let cubes = torus(Shape::Hexahedron, 16).build()?;
    let bend = |x: Point| x + Vector::new(0.04, -0.03, 0.02) * x.map(|x| (TAU * x).sin()).coords.product();
    let curved = torus(Shape::Hexahedron, 16).mapped(2, bend).build()?.renumbered(1);
    let coarse = torus(Shape::Hexahedron, 14).build()?;
    let mark = |cell| {
        if (coarse.cell_centre(cell) - Point::from([0.5; 3])).norm() < 0.33 {
            Mark::SPLIT
        } else {
            Mark::KEEP
        }
    };
    let adapted = coarse.adapted(&Vec::from_iter(coarse.cells().map(mark)))?;
    let mut cartesian = None;
    for (name, mesh) in [("Cubes", cubes), ("Curved, in random orientations", curved), ("Adapted", adapted)] {
        let hanging = mesh.faces().filter(|&face| mesh.face(face).sides().any(|side| side.child.is_some()));
        let (hanging, rate) = (100 * hanging.count() / mesh.face_count(), euler(&Space::dg(&mesh, 4)?)?);
        let share = 100.0 * rate / *cartesian.get_or_insert(rate);
        println!(
            "| {name} | {} cells | {hanging}% of faces hang | {rate:.0} | {share:.0}% |",
            mesh.cell_count()
        );
    }
    Ok(())
}

/// Whole runs of SSP-RK3, from the mesh on.
fn size() -> Result<()> {
    for cells in [12, 26] {
        let run = || -> Result<_> {
            let space = Space::dg(&torus(Shape::Hexahedron, cells).build()?, 4)?;
            let (mut evolution, mut ends) = (Evolution::explicit(Euler, &space)?, Vec::new());
            let mut u = evolution.initial(Gas)?;
            let run = Run::new(Ssp::of_order(3)?).step(1e-4).every(0.0, |_, _| {
                ends.push(Instant::now());
                Ok(())
            });
            run.until(1e-3, &mut evolution, &mut u)?;
            let seconds = ends.windows(2).map(|ends| (ends[1] - ends[0]).as_secs_f64());
            Ok((u.total_unknowns(), seconds.fold(f64::INFINITY, f64::min)))
        };
        let mut outcome = Ok((0, 0.0));
        let memory = allocation_counter::measure(|| outcome = run());
        let (unknowns, seconds) = outcome?;
        let (rate, bytes) = (3e-6 * unknowns as f64 / seconds, memory.bytes_max as f64 / unknowns as f64);
        println!("| {unknowns} unknowns | {rate:.0} in each stage | {bytes:.1} bytes each |");
    }
    Ok(())
}

fn main() -> Result<()> {
    // The one thread is this one, which is where allocations are counted.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread();
    pool.build_global().expect("no pool has started");
    let wanted = Vec::from_iter(std::env::args().skip(1).filter(|argument| !argument.starts_with('-')));
    let tables = [
        ("degrees", degrees as fn() -> _),
        ("meshes", meshes),
        ("size", size),
        ("reading", reading::print),
        ("machine", machine::print),
    ];
    let is_wanted = |name: &str| wanted.is_empty() || wanted.iter().any(|wanted| wanted == name);
    tables.into_iter().filter(|table| is_wanted(table.0)).try_for_each(|table| table.1())
}
