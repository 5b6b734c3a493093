//! Marking, and the steady loop with an indicator of the user's.

use dg_core::adapt::{Cycle, Estimate, Marker};
use dg_core::mesh::{CellId, Mark};
use dg_core::prelude::*;

use crate::forms::Diffusion;
use crate::support::assert_refused;

dg_form! {
    let g = norm(x)^(2 / 3) * sin(pi / 2 + 2 / 3 * atan2(-x[0] - x[1], x[1] - x[0]));

    expression Corner<D in 2> { value g; }

    functional Residuals<D in 2> {
        unknown u: scalar;
        value (h / degree * div(grad(u)))^2 * dx + degree^3 / h * (u - g)^2 * ds
            + (h / degree * dot(jump(grad(u)), n)^2 + degree^3 / h * jump(u)^2) * dS;
    }
}

/// The number of unknowns and the true error on each mesh.
fn corner(shape: Shape, marking: Marking, unknowns: usize) -> Result<Vec<[f64; 2]>> {
    let block = |[x, y]: [f64; 2]| Grid::new(shape, &[1, 1]).bounds(&[x, y], &[x + 1.0, y + 1.0]).build();
    let mesh = Mesh::glue(&[block([0.0, 0.0])?, block([-1.0, 0.0])?, block([-1.0, -1.0])?])?;
    let (form, mut errors) = (Diffusion { kappa: 1.0.into(), f: 0.0.into(), g: Corner.into() }, Vec::new());
    let adaptive = Adaptive::new(
        |u| form.solve(&u.space()).map(|solution| *u = solution),
        |u| {
            errors.push(u.h1_error(Corner)?);
            Ok(Estimate::of_norm(Residuals.by_cell(u)?))
        },
    );
    let outcome = adaptive
        .marking(marking)
        .max_unknowns(unknowns)
        .run(&mut Field::project(&Space::dg(&mesh, 2)?, 0.0)?)?;
    let checked = |(cycle, error): (&Cycle, f64)| {
        assert!((1.0..15.0).contains(&(cycle.error / error)), "{cycle:?} for {error:e}");
        [cycle.unknowns as f64, error]
    };
    Ok(outcome.cycles.iter().zip(errors).map(checked).collect())
}

/// The slope of −ln e against a function of the unknowns, between two parts of a history.
fn slope(history: &[[f64; 2]], parts: [f64; 2], abscissa: fn(f64) -> f64) -> f64 {
    let [[n0, e0], [n1, e1]] = parts.map(|part| history[(part * (history.len() - 1) as f64) as usize]);
    (e0 / e1).ln() / (abscissa(n1) - abscissa(n0))
}

#[test]
fn h_refinement_restores_the_order_at_a_corner() -> Result<()> {
    let uniform = slope(&corner(Shape::Triangle, Marking::threshold(0.0), 3000)?, [0.5, 1.0], f64::ln);
    assert!((uniform - 1.0 / 3.0).abs() < 0.02, "{uniform}");
    let adaptive = slope(&corner(Shape::Triangle, Marking::bulk(0.5), 3000)?, [0.5, 1.0], f64::ln);
    assert!(adaptive > 0.95, "{adaptive}");
    Ok(())
}

#[test]
fn hp_refinement_converges_exponentially() -> Result<()> {
    for shape in [Shape::Triangle, Shape::Quadrilateral] {
        let history = corner(shape, Marking::bulk(0.5).hp(10), 6000)?;
        // In the plane the error goes as exp(−b ∛N), so b stays while the algebraic order grows.
        let halves = [[0.2, 0.6], [0.6, 1.0]];
        let ([early, late], orders) = (
            halves.map(|parts| slope(&history, parts, f64::cbrt)),
            halves.map(|parts| slope(&history, parts, f64::ln)),
        );
        assert!(
            late > 0.4 && late > 0.7 * early && orders[1] > orders[0].max(2.0),
            "{shape:?}: {early}, {late}, {orders:?}"
        );
    }
    Ok(())
}

#[test]
fn the_rules_mark_what_they_say() -> Result<()> {
    let mesh = Mesh::unit_box(Shape::Line, 5)?.adapted(&[Mark::SPLIT; 5])?;
    let u = Field::project(&Space::dg(&mesh, 1)?, 0.0)?;
    let sizes = [0.0, 0.1, 1.0, 2.0, -8.0, 4.0, 2.0, 1.0, 0.5, 0.2];
    let indicators = Field::per_cell(&mesh, |cell: CellId| sizes[cell.index()])?;
    let marked = |mut marking: Marking| -> Result<String> {
        let letters = [(Mark::SPLIT, 's'), (Mark::MERGE, 'm'), (Mark::RAISE, 'r'), (Mark::KEEP, '.')];
        let letter = |mark| letters.iter().find(|pair| pair.0 == mark).map_or('?', |pair| pair.1);
        Ok(marking.marks(&u, &indicators)?.into_iter().map(letter).collect())
    };
    assert_eq!(marked(Marking::fraction(0.2))?, "....ss....");
    assert_eq!(marked(Marking::fraction(0.3))?, "...ssss...", "equal cells fare alike");
    assert_eq!(marked(Marking::bulk(0.4))?, "....s.....");
    assert_eq!(marked(Marking::bulk(0.5))?, "....ss....");
    assert_eq!(marked(Marking::threshold(5.0).coarsening(0.11))?, "mm..s...mm");
    assert_eq!(marked(Marking::threshold(5.0).coarsening(1.0).margin(1))?, "mmmsssmmmm");
    assert_eq!(marked(Marking::threshold(5.0).coarsening(1.0).margin(1).max_level(1))?, "mmm...mmmm");
    assert_eq!(marked(Marking::threshold(3.0).hp(2))?, "....rr....");
    assert_refused(marked(Marking::bulk(1.5)), &["1.5"]);
    assert_refused(marked(Marking::bulk(0.5).hp(0)), &["from 1 to 0"]);
    assert_refused(Marking::bulk(0.5).marks(&u, &u), &["one number for each cell"]);
    assert_refused(Marking::bulk(0.5).marks(&u, &Field::per_cell(&mesh, |_| f64::NAN)?), &["cell 0 is NaN"]);
    Ok(())
}
