//! Multigrid for diffusion, in every kind of space.

use dg_core::mesh::Mark;
use dg_core::prelude::*;
use dg_models::lowest_order::{self, Method};
use dg_models::prelude::*;
use dg_models::{Lifting, hdg};

use super::{MULTIGRID, assert_flat, solve};
use crate::forms::{Diffusion, Load, Wave, poisson};
use crate::support::{assert_close, dot, mixed_square, noise, on_threads, warped_box};

#[test]
fn iterations_are_flat_on_every_shape_and_degree() {
    use Shape::*;
    for (shape, degree, sizes, most) in [
        (Line, 3, [50, 800], 14),
        (Triangle, 1, [16, 48], 20),
        (Triangle, 4, [6, 24], 16),
        (Quadrilateral, 2, [10, 40], 14),
        (Quadrilateral, 9, [3, 9], 16),
        (Tetrahedron, 2, [3, 6], 25),
        (Hexahedron, 2, [4, 10], 14),
        (Hexahedron, 4, [2, 5], 16),
    ] {
        assert_flat(sizes, most, |cells| poisson().on(&Space::dg(&warped_box(shape, cells, 2)?, degree)?));
    }
    assert_flat([6, 24], 16, |cells| poisson().on(&Space::dg(&mixed_square(cells)?, 3)?));
}

#[test]
fn iterations_are_flat_without_a_continuous_subspace() {
    let square = |cells| warped_box(Shape::Quadrilateral, cells, 1);
    assert_flat([8, 32], 35, |cells| poisson().on(&Space::dg(&Mesh::unit_box(Shape::Polygon, cells)?, 3)?));
    assert_flat([8, 32], 35, |cells| {
        poisson().on(&Space::dg(&square(cells)?, 3)?.with_basis(Basis::Orthonormal))
    });
    for (shape, degree, sizes) in
        [(Shape::Triangle, 3, [4, 12]), (Shape::Quadrilateral, 5, [4, 10]), (Shape::Hexahedron, 2, [3, 5])]
    {
        assert_flat(sizes, 70, |cells| {
            let mesh = warped_box(shape, cells, 1)?;
            let marks = noise(2, mesh.cell_count())
                .into_iter()
                .map(|x| if x > 0.5 { Mark::SPLIT } else { Mark::KEEP });
            poisson().on(&Space::dg(&mesh.adapted(&Vec::from_iter(marks))?, degree)?)
        });
    }
    assert_flat([6, 18], 30, |cells| {
        let more = noise(1, cells * cells).iter().map(|x| (4.0 * x.abs()) as u8).collect();
        poisson().on(&Space::dg(&square(cells)?.with_enrichment(more)?, 2)?)
    });
}

#[test]
fn iterations_are_flat_at_the_lowest_order() {
    assert_flat([32, 96], 16, |cells| {
        poisson().on(&Space::dg(&warped_box(Shape::Quadrilateral, cells, 1)?, 0)?)
    });
    for method in [Method::Ccg, Method::SushiHybrid, Method::SushiCellCentred] {
        assert_flat([40, 72], 55, |cells| {
            let problem = lowest_order::Diffusion::new(method, 1.0, Load).whole_boundary(Dirichlet(Wave));
            problem.on(&problem.space(&Mesh::unit_box(Shape::Polygon, cells)?)?)
        });
    }
}

#[test]
fn iterations_are_flat_for_continuous_hybrid_and_lifted_forms() {
    for shape in [Shape::Triangle, Shape::Quadrilateral] {
        let space = |cells| Space::dg(&warped_box(shape, cells, 2)?, 3);
        assert_flat([6, 24], 20, |cells| {
            (poisson() + BoundaryValues::new("u", Wave)).on(&Space::continuous(space(cells)?.mesh(), 4)?)
        });
        assert_flat([6, 24], 20, |cells| {
            let space = space(cells)?;
            hdg::Poisson::new(&space, 1.0, Load).whole_boundary(Dirichlet(Wave)).on(&space)
        });
        assert_flat([5, 15], 20, |cells| {
            let model = dg_models::Poisson { diffusivity: 1.0.into(), f: Load.into() };
            model.lifted(Lifting::Br2, Wave.into()).on(&space(cells)?)
        });
    }
}

#[test]
fn iterations_are_flat_with_a_jump_in_the_coefficient() {
    let kappa = Coefficient::from_fn(|x: Point| if (x[0] < 0.5) == (x[1] < 0.25) { 1.0 } else { 1e4 });
    for degree in [2, 6] {
        assert_flat([4, 16], 20, |cells| {
            let space = Space::dg(&Mesh::unit_box(Shape::Quadrilateral, cells)?, degree)?;
            let kappa = Field::project(&Space::dg(space.mesh(), 0)?, kappa.clone())?.into();
            Diffusion { kappa, ..poisson() }.on(&space)
        });
    }
}

#[test]
fn a_null_space_costs_few_iterations() {
    let constant =
        |parts: &[&str]| NullSpace::constant(parts.iter().copied()).mean(2.0).removing_any_defect();
    assert_flat([6, 30], 16, |cells| {
        let torus = Grid::new(Shape::Triangle, &[cells; 2]).periodic(&[0, 1]).build()?;
        (poisson() + constant(&["u"])).on(&Space::dg(&torus, 3)?)
    });
    assert_flat([3, 9], 16, |cells| {
        let torus = Grid::new(Shape::Hexahedron, &[cells; 3]).periodic(&[0, 1, 2]).build()?;
        (poisson() + constant(&["u"])).on(&Space::dg(&torus, 3)?)
    });
    assert_flat([6, 30], 16, |cells| {
        let space = Space::dg(&warped_box(Shape::Quadrilateral, cells, 1)?, 2)?;
        (hdg::Poisson::new(&space, 1.0, Load).whole_boundary(Neumann(0.0)) + constant(&["u", "ubar"]))
            .on(&space)
    });
}

#[test]
fn the_cycle_is_symmetric_and_positive() -> Result<()> {
    for (shape, degree) in [(Shape::Triangle, 4), (Shape::Hexahedron, 3)] {
        let operator = poisson().on(&Space::dg(&warped_box(shape, 3, 2)?, degree)?)?;
        let cycle = operator.multigrid(operator.zero().values())?;
        let [x, y] = [1, 2].map(|seed| noise(seed, operator.unknowns()));
        let (mut bx, mut by) = (x.clone(), y.clone());
        cycle.apply(&x, &mut bx)?;
        cycle.apply(&y, &mut by)?;
        assert_close(dot(&y, &bx), dot(&x, &by), 1e-9);
        assert!(dot(&x, &bx) > 0.0);
    }
    Ok(())
}

#[test]
fn threads_change_no_bit() -> Result<()> {
    let operator = poisson().on(&Space::dg(&warped_box(Shape::Hexahedron, 7, 1)?, 3)?)?;
    let [one, three] = [1, 3].map(|threads| on_threads(threads, || solve(&operator, MULTIGRID)));
    assert!(one?.0.values() == three?.0.values());
    Ok(())
}
