//! The same answers on one process and on several. This program starts itself under `mpirun`.

mod checkpoints;
mod evolution;
mod meshes;
mod steady;
#[allow(dead_code, reason = "it serves the other suite too")]
#[path = "../suite/support.rs"]
mod support;

use std::path::Path;
use std::process::{Command, Output};

use dg_core::parallel::World;
use dg_core::prelude::*;
use dg_core::time::StageSolver;

type Test = (&'static str, fn() -> Result<()>);

/// Computes some numbers on a whole mesh and on its distribution, which must agree.
#[track_caller]
fn assert_same(mesh: &Mesh, tolerance: f64, compute: impl Fn(&Mesh) -> Result<Vec<f64>>) -> Result<()> {
    let (wanted, found) = (compute(mesh)?, compute(&mesh.distributed()?)?);
    let agree = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * a.abs() + 1e-11;
    assert!(
        wanted.len() == found.len() && wanted.iter().zip(&found).all(agree),
        "{mesh:?}: {found:?}, not {wanted:?}"
    );
    Ok(())
}

/// The folder is for files that outlast one launch.
fn launch(ranks: usize, task: &str, folder: &Path) -> Output {
    let mut command = Command::new("timeout");
    command
        .args(["600", "mpirun", "--oversubscribe", "-n", &ranks.to_string()])
        .arg(std::env::current_exe().unwrap());
    let local = [("OMPI_MCA_btl", "self,vader"), ("OMPI_MCA_oob_tcp_if_include", "lo")];
    let as_root = [("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")];
    command
        .args(["rank", task])
        .current_dir(folder)
        .env("RAYON_NUM_THREADS", "2")
        .envs(local)
        .envs(as_root)
        .output()
        .unwrap()
}

/// Some ranks fail while the rest wait for them, and while a factorization is alive.
fn fail(how: &str) -> Result<()> {
    let space = Space::dg(&Mesh::unit_box(Shape::Triangle, 4)?.distributed()?, 1)?;
    let factorized = StageSolver::Assembled(LinearSolver::Direct);
    let mut evolution = Evolution::implicit(steady::FORM, &space)?.stage_solver(factorized, 1e-8)?;
    let run = Run::new(RungeKutta::dirk(2)?).step(0.01).every(0.0, |t, _| {
        if t > 0.015 && (World::all().rank() == 1) == (how != "others") {
            assert_ne!(how, "panic", "a fault in one place");
            Mesh::read("a fault in one place.msh")?;
        }
        Ok(())
    });
    let mut u = evolution.zero();
    run.until(0.1, &mut evolution, &mut u).map(drop)
}

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["rank", how @ ("error" | "panic" | "others")] => fail(how),
        ["rank", filter] => {
            let tests = [meshes::TESTS, steady::TESTS, evolution::TESTS, checkpoints::TESTS].concat();
            tests.into_iter().filter(|test| test.0.contains(filter)).try_for_each(|(name, test)| {
                if World::all().rank() == 0 {
                    println!("on {} ranks: {name}", World::all().size());
                }
                test()
            })
        }
        ref filter => {
            let folder = tempfile::tempdir().unwrap();
            for ranks in [2, 3] {
                let Output { status, stdout, stderr } =
                    launch(ranks, filter.first().unwrap_or(&""), folder.path());
                print!("{}", String::from_utf8_lossy(&stdout));
                assert!(status.success(), "{}", String::from_utf8_lossy(&stderr));
            }
            for how in ["error", "panic", "others"] {
                let Output { status, stderr, .. } = launch(3, how, folder.path());
                let printed = String::from_utf8_lossy(&stderr);
                assert!(
                    status.code() == Some(1) && printed.contains("a fault in one place"),
                    "{status}: {printed}"
                );
            }
            Ok(())
        }
    }
}

macro_rules! tests {
    ($($name:ident),* $(,)?) => {
        pub const TESTS: &[crate::Test] = &[$((stringify!($name), $name)),*];
    };
}
use tests;
