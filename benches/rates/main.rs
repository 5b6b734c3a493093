//! Unknowns per second on one thread, by degree, mesh and size. Each figure is the best of several runs.
//!
//! `cargo bench --bench rates -- degrees`, or `meshes`, `size`, `reading` or `machine`, prints one table.
//! The cases of a ratio are timed in turns, so that a drift of the machine meets them all.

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

/// Otherwise it is a test, or a count of operations.
fn is_benchmark() -> bool {
    std::env::args().any(|argument| argument == "--bench")
}

/// `count_operations.py` looks for this name.
#[inline(never)]
fn timed(work: &mut dyn FnMut()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// The least seconds of each piece of work. It runs twice in a row, and so also with warm caches.
fn in_turns(rounds: usize, works: &mut [impl FnMut()]) -> Vec<f64> {
    let (mut least, (rounds, runs)) =
        (vec![f64::INFINITY; works.len()], if is_benchmark() { (rounds, 2) } else { (1, 1) });
    for _ in 0..rounds {
        for (work, least) in works.iter_mut().zip(&mut least) {
            *least = (0..runs).map(|_| timed(work)).fold(*least, f64::min);
        }
    }
    least
}

/// The millions of unknowns per second in each residual.
fn rates(cases: &[(Operator, Field)]) -> Vec<f64> {
    let mut results = Vec::from_iter(cases.iter().map(|(operator, _)| vec![0.0; operator.equations()]));
    let residuals = cases
        .iter()
        .zip(&mut results)
        .map(|((operator, u), result)| move || operator.residual(u.values(), black_box(result)).unwrap());
    let seconds = in_turns(15, &mut Vec::from_iter(residuals));
    let is_sane = |result: &Vec<f64>| {
        result.iter().all(|entry| entry.is_finite()) && result.iter().any(|&entry| entry != 0.0)
    };
    assert!(results.iter().all(is_sane));
    results.iter().zip(seconds).map(|(result, seconds)| 1e-6 * result.len() as f64 / seconds).collect()
}

fn euler(space: &Space) -> Result<(Operator, Field)> {
    Ok((Euler.on(space)?, Field::project(space, Gas)?))
}

fn laplace(space: &Space) -> Result<(Operator, Field)> {
    Ok((Laplace.on(space)?, Field::project(space, Wave)?))
}

fn torus<'a>(shape: Shape, cells: usize) -> Grid<'a> {
    Grid::new(shape, &vec![cells; shape.dim()]).periodic(&[0, 1, 2][..shape.dim()])
}

fn degrees() -> Result<()> {
    let unknowns = if is_benchmark() { 1e6 } else { 5e4 };
    println!("| Degree | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 |");
    for (name, is_gas) in [("Euler", true), ("Laplace", false)] {
        for shape in [Shape::Quadrilateral, Shape::Triangle, Shape::Hexahedron, Shape::Tetrahedron] {
            let case = |degree: usize| {
                let components = if is_gas { shape.dim() + 2 } else { 1 };
                let in_box = (components * shape.lattice(degree).count()) as f64 / shape.measure();
                let cells = (unknowns / in_box).powf(1.0 / shape.dim() as f64).round() as usize;
                let space = Space::dg(&torus(shape, cells).build()?, degree)?;
                if is_gas { euler(&space) } else { laplace(&space) }
            };
            let cases = (1..=8).map(case).collect::<Result<Vec<_>>>()?;
            let row = String::from_iter(rates(&cases).iter().map(|rate| format!(" {rate:.1} |")));
            println!("| {name}, {shape:?} |{row}");
            if !is_benchmark() {
                println!("unknowns: {:?}", Vec::from_iter(cases.iter().map(|(_, u)| u.total_unknowns())));
            }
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
    let meshes = [("Cubes", cubes), ("Curved, in random orientations", curved), ("Adapted", adapted)];
    let rates =
        rates(&meshes.iter().map(|(_, mesh)| euler(&Space::dg(mesh, 4)?)).collect::<Result<Vec<_>>>()?);
    for ((name, mesh), rate) in meshes.iter().zip(&rates) {
        let hanging = mesh.faces().filter(|&face| mesh.face(face).sides().any(|side| side.child.is_some()));
        let (hanging, share) = (100 * hanging.count() / mesh.face_count(), 100.0 * rate / rates[0]);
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
