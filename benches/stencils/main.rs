//! The ccG matrix through `dg_form!`, beside a loop that is written by hand for it.
//!
//! `cargo bench --bench stencils -- growth` prints how time and memory grow with the mesh instead, and
//! `-- accuracy` the errors of all methods against their unknowns and nonzeros.

mod accuracy;
mod by_hand;

use std::f64::consts::TAU;
use std::time::Instant;

use by_hand::{ByHand, diffusivity};
use criterion::Criterion;
use dg_core::prelude::*;
use dg_core::reference::Vector;
use dg_core::stencil::{Gradient, Green, LConstruction, Submesh};
use dg_models::lowest_order::{Stiffness, WeightedPenalty};

/// Skewed quadrilaterals, or layers of them.
fn skewed(dim: usize, cells: usize) -> Result<Mesh> {
    let wave = |x: Point| Vector::new(0.1, 0.1, 0.0) * (TAU * x.x).sin() * (TAU * x.y).sin();
    Grid::new([Shape::Quadrilateral, Shape::Hexahedron][dim - 2], &vec![cells; dim])
        .mapped(1, |x| x + wave(x))
        .build()
}

fn ccg(mesh: &Mesh) -> Result<(impl Gradient + use<>, Space, dg_core::Operator)> {
    let groups = LConstruction::new(mesh, Coefficient::from_fn(diffusivity))?;
    let (gradient, kappa) =
        (Green(Submesh::Cells, groups.traces()?), Coefficient::from(groups.diffusivity()));
    let space = Space::from_gradient(&gradient, 1)?;
    let operator =
        (Stiffness { diffusivity: kappa.clone() } + WeightedPenalty { diffusivity: kappa }).on(&space)?;
    Ok((gradient, space, operator))
}

fn compare<const D: usize>(criterion: &mut Criterion, cells: usize) -> Result<()> {
    let (gradient, space, operator) = ccg(&skewed(D, cells)?)?;
    let (wave, mut by_hand) =
        (|x: Point| (9.0 * x.x + 4.0 * x.y * x.y + x.z).sin(), ByHand::<D>::new(&gradient)?);
    let u = Field::project(&space, Coefficient::from_fn(wave))?;
    let (mut matrix, mut image) = (operator.jacobian(u.values())?, u.values().to_vec());
    matrix.apply(u.values(), &mut image)?;
    by_hand.assemble();
    let energy: f64 = image.iter().zip(u.values()).map(|(a, b)| a * b).sum();
    assert!((by_hand.energy(wave) / energy - 1.0).abs() < 1e-9, "the two matrices differ");
    criterion.bench_function(&format!("ccg_{D}d"), |timer| {
        timer.iter(|| operator.assemble_jacobian(u.values(), &mut matrix))
    });
    criterion.bench_function(&format!("ccg_{D}d_by_hand"), |timer| timer.iter(|| by_hand.assemble()));
    Ok(())
}

/// The space, the operator and its matrix, from the mesh on.
fn growth() -> Result<()> {
    for cells in [316, 1000] {
        let (mesh, start, mut outcome) = (skewed(2, cells)?, Instant::now(), Ok(()));
        let memory = allocation_counter::measure(|| {
            outcome =
                ccg(&mesh).and_then(|(_, _, operator)| operator.jacobian(operator.zero().values())).map(drop);
        });
        outcome?;
        println!(
            "{} cells: {:.2?}, at most {} MB",
            mesh.cell_count(),
            start.elapsed(),
            memory.bytes_max / 1_000_000
        );
    }
    Ok(())
}

fn main() -> Result<()> {
    // The one thread is this one, which is where allocations are counted.
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread()
        .build_global()
        .expect("no pool has started");
    if std::env::args().any(|argument| argument == "growth") {
        return growth();
    }
    if std::env::args().any(|argument| argument == "accuracy") {
        return accuracy::print();
    }
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    compare::<2>(&mut criterion, 316)?;
    compare::<3>(&mut criterion, 32)
}
