//! The options and the output that all examples share.
#![allow(dead_code, reason = "each example uses a part")]

pub mod adapt;
pub mod flow;
pub mod lowest_order;
mod solver;
pub mod time;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser, ValueEnum};
use dg_core::parallel::World;
use dg_core::prelude::*;

#[derive(Parser)]
pub struct Options<Own: Args> {
    /// A mesh file, in place of the built-in mesh
    #[arg(long)]
    mesh: Option<PathBuf>,
    /// The boxes along x of the built-in mesh
    #[arg(long)]
    cells: Option<usize>,
    /// The cells of the built-in mesh
    #[arg(long)]
    shape: Option<CellShape>,
    /// Uniform refinements of the mesh
    #[arg(long, default_value_t = 0)]
    refine: usize,
    /// The polynomial degree
    #[arg(long)]
    pub degree: Option<usize>,
    /// The linear solver
    #[arg(long)]
    solver: Option<solver::Solver>,
    /// The folder for files
    #[arg(long, default_value = "output")]
    out: PathBuf,
    /// Print the results as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    pub own: Own,
}

/// For an example without options of its own.
#[derive(Args)]
pub struct Nothing {}

#[derive(Clone, Copy, ValueEnum)]
enum CellShape {
    Line,
    Tri,
    Quad,
    Tet,
    Hex,
    /// The dual of the triangles
    Polygon,
    /// The dual of the tetrahedra
    Polyhedron,
}

impl<Own: Args> Options<Own> {
    /// The mesh of `--mesh`, or else the built-in one of the given shape and cells, unless options say otherwise.
    /// Under `mpirun` it is this process's share.
    pub fn mesh_or(
        &self,
        shape: Shape,
        cells: usize,
        built_in: impl Fn(Shape, usize) -> Result<Mesh>,
    ) -> Result<Mesh> {
        match self.coarse_mesh(shape, cells, built_in)? {
            mesh if mesh.has_polytopes() => mesh.refined(self.refine)?.distributed(),
            mesh => mesh.distributed()?.refined(self.refine),
        }
    }

    /// The same, whole on each process.
    pub fn whole_mesh_or(
        &self,
        shape: Shape,
        cells: usize,
        built_in: impl Fn(Shape, usize) -> Result<Mesh>,
    ) -> Result<Mesh> {
        self.coarse_mesh(shape, cells, built_in)?.refined(self.refine)
    }

    fn coarse_mesh(
        &self,
        shape: Shape,
        cells: usize,
        built_in: impl Fn(Shape, usize) -> Result<Mesh>,
    ) -> Result<Mesh> {
        let cells = self.cells.unwrap_or(cells);
        match (&self.mesh, self.shape) {
            (Some(path), _) => Mesh::read(path),
            (_, Some(CellShape::Polygon)) => built_in(Shape::Triangle, cells)?.dual(),
            (_, Some(CellShape::Polyhedron)) => built_in(Shape::Tetrahedron, cells)?.dual(),
            (_, chosen) => built_in(chosen.map_or(shape, |chosen| Shape::CELLS[chosen as usize]), cells),
        }
    }

    /// A built-in grid, of which each process makes only its share, unless its dual is asked for.
    pub fn build(&self, grid: Grid) -> Result<Mesh> {
        if matches!(self.shape, Some(CellShape::Polygon | CellShape::Polyhedron)) {
            grid.build()
        } else {
            grid.distributed()
        }
    }

    /// The boxes along each axis of the unit box.
    pub fn unit_cells(&self) -> usize {
        if matches!(self.shape, Some(CellShape::Tet | CellShape::Hex | CellShape::Polyhedron)) {
            4
        } else {
            16
        }
    }

    /// [`mesh_or`](Self::mesh_or) the unit box.
    pub fn mesh(&self) -> Result<Mesh> {
        self.mesh_or(Shape::Quadrilateral, self.unit_cells(), |shape, cells| {
            self.build(Grid::new(shape, &vec![cells; shape.dim()]))
        })
    }

    /// The polynomials of `--degree`, or else of the given degree.
    pub fn space(&self, mesh: &Mesh, degree: usize) -> Result<Space> {
        Space::dg(mesh, self.degree.unwrap_or(degree))
    }

    /// The place of a file in the folder of `--out`, which is made.
    pub fn path(&self, name: &str) -> Result<PathBuf> {
        std::fs::create_dir_all(&self.out).map_err(|cause| Error::io(&self.out, cause))?;
        Ok(self.out.join(name))
    }

    /// Writes a field for ParaView there.
    pub fn write(&self, field: &Field, name: &str) -> Result<()> {
        let path = self.path(name)?;
        field.write(&path)?;
        let path = if field.mesh().is_distributed() { path.with_extension("pvtu") } else { path };
        say(format!("wrote {}", path.display()));
        #[cfg(feature = "pictures")]
        if field.mesh().dim() > 1 && !field.mesh().is_distributed() {
            let picture = field.picture();
            let is_coarse = field.mesh().cell_count() <= 400;
            if is_coarse { picture.with_edges() } else { picture }.write(path.with_extension("png"))?;
        }
        Ok(())
    }
}

/// Prints a line once, however many processes there are.
pub fn say(line: impl std::fmt::Display) {
    if World::all().rank() == 0 {
        println!("{line}");
    }
}

/// Named numbers, in order.
#[derive(Default)]
pub struct Results(Vec<(&'static str, serde_json::Value)>);

impl Results {
    pub fn with(mut self, key: &'static str, value: impl Into<serde_json::Value>) -> Self {
        self.0.push((key, value.into()));
        self
    }
}

/// Reads the options, runs the example, and prints its results or its error.
pub fn run<Own: Args>(example: impl FnOnce(&Options<Own>) -> Result<Results>) -> ExitCode {
    let options = Options::parse();
    match example(&options) {
        Ok(Results(results)) if options.json => say(serde_json::Value::from_iter(results)),
        Ok(Results(results)) => {
            for (key, value) in results {
                let real = value.as_f64().filter(|_| value.is_f64());
                say(format!("{key:<20} {}", real.map_or(value.to_string(), |real| format!("{real:.6e}"))));
            }
        }
        Err(error) => {
            eprintln!("error: {error}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
