//! Checkpoints between numbers of processes.

use std::path::Path;

use dg_core::Checkpoint;
use dg_core::parallel::World;
use dg_core::prelude::*;
use dg_core::time::Adaptation;
use dg_models::residual_indicator;

use crate::evolution::{Balance, Bump, equation};
use crate::meshes::{Wave, scrambled};
use crate::support::{assert_all_close, warped_box};

crate::tests!(a_run_resumes_with_the_same_bits, a_file_loads_on_any_ranks);

fn a_run_resumes_with_the_same_bits() -> Result<()> {
    let run = |name: &'static str| -> Result<_> {
        let adaptation = Adaptation::new(2, equation, residual_indicator(Balance)).initial(Bump);
        let save = move |saved: Checkpoint| saved.write(format!("{name}{}.chk", saved.time()));
        Ok(Run::new(Ssp::of_order(3)?).adapting(adaptation).saving(0.125, save))
    };
    let grid = Grid::new(Shape::Quadrilateral, &[3, 3]).periodic(&[0, 1]).mapped(1, |x| x * 0.9);
    let mut evolution = equation(&grid.build()?.distributed()?.refined(1)?)?;
    let mut u = evolution.initial(Bump)?;
    run("unbroken")?.until(0.25, &mut evolution, &mut u)?;

    let saved = Checkpoint::read("unbroken0.125.chk")?.distributed()?;
    let mut evolution = equation(saved.mesh())?;
    let mut u = evolution.zero();
    run("resumed")?.resume(&saved, 0.25, &mut evolution, &mut u)?;
    assert!(std::fs::read("unbroken0.25.chk").unwrap() == std::fs::read("resumed0.25.chk").unwrap());

    // On one process the mesh is joined again, so that others can be derived from it.
    let whole = Checkpoint::read("resumed0.25.chk")?.mesh().roots().renumbered(1);
    assert_eq!((whole.cell_count(), whole.face_count(), whole.boundary_faces().count()), (36, 72, 0));
    Ok(())
}

fn spaces(mesh: &Mesh) -> Result<Vec<(&'static str, Space)>> {
    let mut spaces = vec![("broken", Space::dg(mesh, 2)?), ("trace", Space::facets(mesh, 1)?)];
    spaces.extend((!mesh.has_hanging_faces()).then_some(("continuous", Space::continuous(mesh, 3)?)));
    Ok(spaces)
}

/// The launch on three ranks finds the files of that on two.
fn a_file_loads_on_any_ranks() -> Result<()> {
    let meshes = [
        warped_box(Shape::Tetrahedron, 2, 2)?.distributed()?,
        scrambled(&warped_box(Shape::Quadrilateral, 6, 2)?.distributed()?, 0, false)?,
        Mesh::unit_box(Shape::Triangle, 1)?.distributed()?,
    ];
    for (index, mesh) in meshes.iter().enumerate() {
        let project = |(name, space): &(&str, Space)| Ok(Field::project(space, Wave)?.named(name));
        let fields: Vec<_> = spaces(mesh)?.iter().map(project).collect::<Result<_>>()?;
        let name = |ranks: usize| format!("mesh{index}_on_{ranks}.chk");
        Checkpoint::new(&Field::join(&fields)?).write(name(World::all().size()))?;
        for path in [name(2), name(3)].into_iter().filter(|path| Path::new(path).exists()) {
            let (whole, share) = (Checkpoint::read(&path)?, Checkpoint::read(&path)?.distributed()?);
            for (own, shared) in spaces(whole.mesh())?.iter().zip(spaces(share.mesh())?) {
                let [a, b] = [whole.field(own.0, &own.1)?, share.field(own.0, &shared.1)?];
                assert_all_close(a.values(), project(own)?.values(), 1e-7);
                // Saved again and read whole, it has the same values in some order.
                Checkpoint::new(&b).write("again.chk")?;
                let again = Checkpoint::read("again.chk")?;
                let space = spaces(again.mesh())?.into_iter().find(|space| space.0 == own.0).unwrap();
                let c = again.field(own.0, &space.1)?;
                assert_all_close(c.values(), project(&space)?.values(), 1e-7);
                let bits = |field: &Field| {
                    let mut bits = Vec::from_iter(field.values().iter().map(|value| value.to_bits()));
                    bits.sort_unstable();
                    bits
                };
                assert!(bits(&a) == bits(&c), "{path}: {}", own.0);
            }
        }
    }
    Ok(())
}
