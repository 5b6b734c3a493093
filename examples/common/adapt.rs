//! The options `--adapt` and `--levels`.

use clap::{Args, ValueEnum};
use dg_core::adapt::{AdaptiveReport, Estimate, Goal};
use dg_core::algebra::NewtonReport;
use dg_core::prelude::*;
use dg_core::time::Adaptation;

use super::time::{Method, Stepping};
use super::{Options, Results, say};

/// For a steady problem with a goal.
#[derive(Args)]
pub struct GoalSteps {
    /// Steps of goal-oriented refinement
    #[arg(long)]
    adapt: Option<usize>,
}

impl GoalSteps {
    /// Solves from the guess in `u`, and again after each step of `--adapt`, which refines this part of the cells.
    pub fn solve(
        &self,
        options: &Options<impl Args>,
        (form, goal, part): (&impl Form, &impl Goal, f64),
        mut solve: impl FnMut(&mut Field) -> Result<NewtonReport>,
        u: &mut Field,
    ) -> Result<(Results, Option<f64>)> {
        let Some(steps) = self.adapt else { return Ok((options.summary(&solve(u)?, u), None)) };
        let mut report = NewtonReport::default();
        let adaptive = Adaptive::new(
            |u| solve(u).map(|last| report = last),
            |u| Estimate::of_goal(form, goal, u, &options.newton()),
        );
        let outcome = adaptive.marking(Marking::fraction(part)).max_steps(steps).run(u)?;
        print_cycles(&outcome);
        let (results, error) = (options.summary(&report, u), outcome.estimate.error);
        Ok((results.with("cells", u.mesh().total_cells()).with("estimate", error), Some(error)))
    }
}

pub fn print_cycles(outcome: &AdaptiveReport) {
    say(format!("{:>8} {:>9} {:>11} {:>16}", "cells", "unknowns", "estimate", "goal"));
    for cycle in &outcome.cycles {
        let goal = cycle.value.map_or(String::new(), |value| format!("{value:.9e}"));
        say(format!("{:>8} {:>9} {:>11.3e} {goal:>16}", cycle.cells, cycle.unknowns, cycle.error));
    }
}

/// For a run in time.
#[derive(Args)]
pub struct Following {
    #[command(flatten)]
    pub stepping: Stepping,
    /// Levels of refinement that follow the solution
    #[arg(long, default_value_t = 0)]
    levels: usize,
    #[arg(long, default_value = "h")]
    adapt: Refinement,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Refinement {
    H,
    /// The degree varies too, up to `--degree`
    Hp,
}

/// What an example that runs in time states.
pub struct Problem<E, B> {
    pub name: &'static str,
    pub mesh: Mesh,
    /// The defaults of `--degree`, `--stepper` and `--end`.
    pub defaults: (usize, Method, f64),
    /// The evolution on any space.
    pub equation: E,
    pub initial: Coefficient,
    /// The law whose residual marks cells.
    pub balance: B,
}

impl Following {
    /// Runs in the orthonormal basis. Returns the first and the last state, and the time of that.
    pub fn run(
        &self,
        options: &Options<impl Args>,
        problem: Problem<impl Fn(&Space) -> Result<Evolution>, impl Expression + Clone>,
    ) -> Result<(Results, [Field; 2], f64)> {
        let Problem { name, mesh, defaults: (degree, method, end), equation, initial, balance } = problem;
        let (top, end, is_hp) = (
            options.degree.unwrap_or(degree),
            self.stepping.end.unwrap_or(end),
            self.adapt == Refinement::Hp,
        );
        let degree = if is_hp { self.stepping.least_degree().min(top) } else { top };
        let equation = |mesh: &Mesh| equation(&Space::dg(mesh, degree)?.with_basis(Basis::Orthonormal));
        let mut evolution = equation(&mesh)?;
        let (mut u, mut first) = (evolution.initial(initial.clone())?, None);

        let mut run = self.stepping.run(options, method, end, name)?.every(f64::MAX, |_, u| {
            first.get_or_insert_with(|| u.clone());
            Ok(())
        });
        if self.levels > 0 || is_hp {
            let adaptation = Adaptation::new(self.levels, equation, dg_models::residual_indicator(balance))
                .initial(initial);
            run = run.adapting(if is_hp { adaptation.hp(top) } else { adaptation });
        }
        let start = std::time::Instant::now();
        let report = run.until(end, &mut evolution, &mut u)?;
        let mut results = Results::of_run(&report, &u);
        if !report.adapting.is_zero() {
            let share = report.adapting.div_duration_f64(start.elapsed());
            results = results.with("adaptations", report.adaptations).with("adaptation_share", share);
        }
        Ok((results, [first.unwrap_or_else(|| u.clone()), u], evolution.time()))
    }
}
