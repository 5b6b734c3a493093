//! The cases that other libraries are timed on. Each checks its result once.

mod peers {
    pub mod by_hand;
    pub mod equations;
    pub mod forms;
    pub mod hdg;
    pub mod steady;
    pub mod time;
}

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use peers::{forms, hdg, steady, time};

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn assert_close(found: &[f64], wanted: &[f64], tolerance: f64) {
    let difference: Vec<f64> = found.iter().zip(wanted).map(|(a, b)| a - b).collect();
    let error = (dot(&difference, &difference) / dot(wanted, wanted)).sqrt();
    assert!(error < tolerance, "the relative error is {error:e}");
}

/// Sets a case up only if it is run.
fn case<T>(criterion: &mut Criterion, name: &str, set_up: impl Fn() -> T, iteration: impl Fn(&mut T)) {
    let mut state = None;
    criterion.bench_function(name, |bencher| {
        let state = state.get_or_insert_with(&set_up);
        bencher.iter(|| iteration(black_box(state)));
    });
}

// Many short samples, as the peers take the best of single runs.
criterion_group! {
    name = quick;
    config = Criterion::default().sample_size(200).warm_up_time(Duration::from_secs(1)).measurement_time(Duration::from_millis(1500));
    targets = forms::euler_hex, forms::laplace_hex, time::euler_triangles
}
criterion_group! {
    name = slow;
    config = Criterion::default().sample_size(10);
    targets = forms::poisson_assembly, forms::poisson_solve, steady::navier_stokes_jacobian, hdg::hdg_condensation, hdg::hdg_solve, time::sod
}
criterion_main!(quick, slow);
