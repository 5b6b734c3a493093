//! The options of the examples that run in time.

use clap::{Args, ValueEnum};
use dg_core::prelude::*;
use dg_core::time::{Indicator, Reconstruction, RunReport, Stepper};

use super::{Options, Results};

#[derive(Args)]
pub struct Stepping {
    /// The end time
    #[arg(long)]
    pub end: Option<f64>,
    /// A fixed step, in place of the CFL step
    #[arg(long)]
    pub dt: Option<f64>,
    #[arg(long)]
    stepper: Option<Method>,
    #[arg(long)]
    pub limiter: Option<Limiting>,
    #[arg(long, default_value = "jump")]
    indicator: Troubled,
    /// The number of files after that of the first state
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u32).range(1..))]
    frames: u32,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Method {
    Ssp1,
    Ssp2,
    Ssp3,
    Ssp4,
    Dirk1,
    Dirk2,
    Dirk3,
    Dirk4,
    Imex1,
    Imex2,
    Imex3,
    Imex4,
    #[value(name = "ssp3-4")]
    FourStages,
    #[value(name = "ssp3-9")]
    NineStages,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Limiting {
    None,
    Minmod,
    Lp,
    Scaling,
}

#[derive(Clone, Copy, ValueEnum)]
enum Troubled {
    Jump,
    Modal,
}

impl Stepping {
    /// The evolution with the limiter of `--limiter`, or else the given one.
    pub fn limited(&self, evolution: Evolution, model: &impl Model, default: Limiting) -> Result<Evolution> {
        let limiter = dg_models::limiter(model, evolution.mesh())?;
        let indicator = match self.indicator {
            Troubled::Jump => dg_models::jump_indicator(model, 1.0),
            Troubled::Modal => Indicator::modal(1.0),
        };
        match self.limiter.unwrap_or(default) {
            Limiting::None => Ok(evolution),
            Limiting::Minmod => evolution.limiter(&limiter.reconstruct(Reconstruction::Minmod, indicator)),
            Limiting::Lp => evolution.limiter(&limiter.reconstruct(Reconstruction::LinearProgram, indicator)),
            Limiting::Scaling => evolution.limiter(&limiter),
        }
    }

    /// The lowest degree at which the indicator of `--indicator` works.
    pub fn least_degree(&self) -> usize {
        if let Troubled::Modal = self.indicator { 3 } else { 1 }
    }

    /// A run with the stepper of `--stepper`, or else the given one, that writes a series of frames.
    pub fn run<'a>(
        &self,
        options: &Options<impl Args>,
        default: Method,
        end: f64,
        name: &str,
    ) -> Result<Run<'a>> {
        let method = self.stepper.unwrap_or(default) as usize;
        let stepper: Box<dyn Stepper> = match (method / 4, method % 4 + 1) {
            (0, order) => Box::new(Ssp::of_order(order)?),
            (1, order) => Box::new(RungeKutta::dirk(order)?),
            (2, order) => Box::new(RungeKutta::imex(order)?),
            (_, size) => Box::new(Ssp::third_order((size + 1).pow(2))?),
        };
        let path = options.path(&format!("{name}.pvd"))?;
        super::say(format!("writing {}", path.display()));
        // Frames fall on whole steps of a fixed length.
        let (mut series, interval) = (Series::new(path)?, end / f64::from(self.frames));
        let interval = self.dt.map_or(interval, |dt| dt * (interval / dt).ceil());
        let run = Run::new(stepper).with_progress().every(interval, move |t, u| series.write(t, u));
        Ok(if let Some(dt) = self.dt { run.step(dt) } else { run })
    }

    /// Runs to `--end`, or else to the given time.
    pub fn advance(
        &self,
        options: &Options<impl Args>,
        (method, end): (Method, f64),
        name: &str,
        evolution: &mut Evolution,
        u: &mut Field,
    ) -> Result<Results> {
        let end = self.end.unwrap_or(end);
        let report = self.run(options, method, end, name)?.until(end, evolution, u)?;
        Ok(Results::of_run(&report, u))
    }
}

impl Results {
    /// How a run went, and the size of its last state.
    pub fn of_run(report: &RunReport, u: &Field) -> Self {
        let size = Self::default().with("cells", u.mesh().total_cells()).with("unknowns", u.total_unknowns());
        size.with("steps", report.steps).with("retries", report.retries)
    }

    /// Adds the ranges of a gas, and how far its mass and energy have moved from those of the first state.
    pub fn with_gas(self, first: &Field, last: &Field) -> Result<Self> {
        let ranges =
            last.extremes_of(dg_models::gas::Primitive { gamma: dg_models::gas::Euler::AIR.gamma })?;
        let (before, after, energy) = (first.integral()?, last.integral()?, ranges.len() - 1);
        let drift = |component: usize| (after[component] / before[component] - 1.0).abs();
        let results = self
            .with("min_density", ranges[0][0])
            .with("max_density", ranges[0][1])
            .with("min_pressure", ranges[energy][0]);
        Ok(results.with("mass_drift", drift(0)).with("energy_drift", drift(energy)))
    }
}

/// The names of the sides of a box that are parallel to x.
pub fn sides(mesh: &Mesh) -> Vec<&'static str> {
    ["bottom", "top", "back", "front"][..2 * (mesh.dim() - 1)].to_vec()
}
