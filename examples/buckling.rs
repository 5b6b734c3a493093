//! A rubber bar of 0.5 × 0.5 × 2, clamped at both ends, one of which moves by (0, 0.07, −0.5).

mod common;

use dg_core::prelude::*;
use dg_models::Forced;
use dg_models::prelude::*;
use dg_models::solid::{NeoHookean, StrainEnergy, lame};

dg_form! {
    expression VolumeRatio<D in 3> {
        unknown u: vector;
        value det(I + grad(u));
    }
}

fn main() -> std::process::ExitCode {
    common::run::<common::adapt::GoalSteps>(|options| {
        let bar = |shape, cells: usize| {
            Grid::new(shape, &[cells, cells, cells.saturating_mul(3)])
                .bounds(&[0.0; 3], &[0.5, 0.5, 2.0])
                .build()
        };
        let space = options.space(&options.mesh_or(Shape::Tetrahedron, 2, bar)?, 2)?;
        let (mu, lambda) = lame(1e8, 0.46);
        let solid = Spatial { law: NeoHookean { mu, lambda } };
        let pushed = |part: f64| {
            // A side load that comes and goes leads off the straight branch, which is unstable once resolved.
            Elliptic::new(Forced { law: solid, f: [0.0, 3e7 * part * (1.0 - part), 0.0].into() })
                .penalty(20.0)
                .boundary("back", Dirichlet(0.0))
                .boundary("front", Dirichlet([0.0, 0.07 * part, -0.5 * part]))
                .boundary(["left", "right", "bottom", "top"], Neumann(0.0))
        };

        let (newton, energy) = (options.newton().max_iterations(12), StrainEnergy { solid });
        let solve = |u: &mut Field| {
            // On an adapted mesh the last solution is the guess. If that fails, the bar is loaded again.
            let own = u.space();
            if !own.same_as(&space)
                && let Ok(report) = newton.solve(&pushed(1.0).on(&own)?, u)
            {
                return Ok(report);
            }
            u.values_mut().fill(0.0);
            newton.solve_by_continuation(5, |part| pushed(part).on(&own), u)
        };
        let mut u = pushed(0.0).on(&space)?.zero();
        let (results, _) = options.own.solve(options, (&pushed(1.0), &energy, 0.1), solve, &mut u)?;

        // On tetrahedra, det F is a polynomial of degree 3(k − 1).
        let exact = Space::dg(u.mesh(), (3 * space.degree().saturating_sub(1)).min(Space::MAX_DEGREE))?;
        let ratio = Field::project(&exact, VolumeRatio.of(&u))?.named("volume_ratio");
        options.write(&Field::join([&u, &ratio])?, "buckling.vtu")?;
        let results = results.with("strain_energy", energy.evaluate(&u)?);
        Ok(results.with("deflection", u.extremes()[1][1]).with("least_volume_ratio", ratio.extremes()[0][0]))
    })
}
