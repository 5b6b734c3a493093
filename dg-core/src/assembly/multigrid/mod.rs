//! Multigrid from a form: to the continuous space of the same degree, down in degree, and then algebraic.
//!
//! Each level has a Jacobian on the copies in the cells. It is either the form itself on that level's
//! space, without a matrix, or the projection LᵀAL of the matrix of the level above.

mod cellwise;
mod diagonal;
mod jacobian;
mod level;
mod maps;
mod nodes;
mod vertices;

use std::sync::Arc;

pub(super) use jacobian::Jacobian;
pub(super) use level::Level;

use crate::Result;
use crate::algebra::{BlockJacobi, BlockMatrix, Chebyshev, Map, Multigrid, Sparse};
use crate::space::Layout;
use cellwise::{Cellwise, Coefficients};
use maps::{Pool, Summed, Transfer};
use vertices::Vertices;

/// The degree of a smoother. It rises on the matrices of nodes and then of vertices, whose products cost ever less.
const SMOOTHING: usize = 2;
const NODE_SMOOTHING: usize = 3;
const VERTEX_SMOOTHING: usize = 4;

/// The Jacobian of a level on the copies in the cells.
pub(super) enum Source {
    Form(Box<Jacobian>),
    Matrix(Arc<BlockMatrix>),
}

/// What the levels of one cycle share.
pub(super) struct Hierarchy {
    /// The unknowns up to which the algebraic end is factorized.
    coarsest: usize,
    pool: Pool,
}

impl Hierarchy {
    /// Aggregation is at its best for one symmetric equation. Any other system stops at 30√N unknowns,
    /// whose factors in 3D still take work in proportion to the N of the finest level.
    pub fn new(layout: &Layout, is_symmetric: bool) -> Self {
        let is_scalar = layout.parts.iter().all(|part| part.components() == 1);
        let coarsest = if is_scalar && is_symmetric { 0 } else { 30 * layout.len().isqrt() };
        Self { coarsest, pool: Pool::default() }
    }

    /// The cycle of a level and those below it.
    pub fn cycle(&self, level: Arc<Level>, source: Source) -> Result<Multigrid<'static>> {
        let Some(coarse) = level.coarser() else {
            return self.lowest(&level, source.matrix(&level)?);
        };
        let transfer = Transfer::new(level.clone(), coarse, self.pool.clone());
        let coarse = transfer.coarse.clone();
        let is_assembled = level.nodes.is_some() && !level.is_tensor_product();
        let (smoother, below) = match source {
            Source::Form(jacobian) if !is_assembled => {
                let below = Source::Form(jacobian.on(&coarse)?.into());
                (self.matrix_free_smoother(&level, *jacobian)?, below)
            }
            source => {
                let matrix = source.matrix(&level)?;
                let below = Source::Matrix(transfer.cellwise.project(&matrix)?.into());
                (smoother(&level, matrix)?, below)
            }
        };
        let transfer = Arc::new(transfer);
        self.cycle(coarse, below)?.with_level(smoother, transfer.prolongation(), transfer.restriction())
    }

    fn matrix_free_smoother(&self, level: &Arc<Level>, jacobian: Jacobian) -> Result<Chebyshev<'static>> {
        let inverse: Map = if level.nodes.is_some() || level.has_large_boxes() {
            Box::new(diagonal::InverseDiagonal::new(level, &jacobian, self.pool.clone())?)
        } else {
            Box::new(BlockJacobi::new(&jacobian.diagonal_blocks()?)?)
        };
        match level.nodes {
            Some(_) => Chebyshev::new(
                Summed { level: level.clone(), jacobian, pool: self.pool.clone() },
                inverse,
                SMOOTHING,
            ),
            None => Chebyshev::new(jacobian, inverse, SMOOTHING),
        }
    }

    /// The cycle for degree 1.
    fn lowest(&self, level: &Level, matrix: Arc<BlockMatrix>) -> Result<Multigrid<'static>> {
        match &level.nodes {
            Some(nodes) => {
                let (a, modes) =
                    (nodes.assemble(&matrix), vertices::modes(&level.layout, &nodes.places(&level.layout)));
                drop(matrix);
                Multigrid::aggregating(a, &nodes.block_starts(), &modes, self.coarsest, VERTEX_SMOOTHING)
            }
            None => self.over_vertices(&matrix, Vertices::of_cells(&level.layout)),
        }
    }

    /// The cycle for the condensed matrix of unknowns on facets, some of which are fixed.
    pub fn on_facets(
        &self,
        layout: &Layout,
        matrix: &BlockMatrix,
        fixed: &[usize],
    ) -> Result<Multigrid<'static>> {
        self.over_vertices(matrix, Vertices::of_facets(layout, fixed))
    }

    /// The cycle for any matrix, with one constant for each unknown of a block.
    pub fn algebraic(&self, matrix: &BlockMatrix) -> Result<Multigrid<'static>> {
        Multigrid::aggregating(
            Sparse::from_blocks(matrix),
            matrix.row_starts(),
            &[],
            self.coarsest,
            SMOOTHING,
        )
    }

    fn over_vertices(&self, matrix: &BlockMatrix, vertices: Vertices) -> Result<Multigrid<'static>> {
        let (a, Vertices { prolongation, starts, modes }) = (Sparse::from_blocks(matrix), vertices);
        let restriction = prolongation.transpose();
        let coarse = restriction.times(&a.times(&prolongation)).with_unit_empty_rows();
        let smoother = Chebyshev::new(a, BlockJacobi::new(matrix)?, SMOOTHING)?;
        Multigrid::aggregating(coarse, &starts, &modes, self.coarsest, VERTEX_SMOOTHING)?.with_level(
            smoother,
            prolongation,
            restriction,
        )
    }
}

impl Source {
    fn matrix(self, level: &Level) -> Result<Arc<BlockMatrix>> {
        match self {
            Self::Matrix(matrix) => Ok(matrix),
            Self::Form(jacobian) if level.nodes.is_none() || level.is_tensor_product() => {
                Ok(jacobian.matrix()?.into())
            }
            Self::Form(jacobian) => {
                let from_nodes = Cellwise::new(level.coefficients(), Coefficients::of(&level.layout));
                Ok(from_nodes.project(&jacobian.matrix()?)?.into())
            }
        }
    }
}

/// Chebyshev's iteration on the blocks of the cells or nodes.
fn smoother(level: &Level, matrix: Arc<BlockMatrix>) -> Result<Chebyshev<'static>> {
    let Some(nodes) = &level.nodes else {
        return Chebyshev::new(matrix.clone(), BlockJacobi::new(&matrix)?, SMOOTHING);
    };
    let a = nodes.assemble(&matrix);
    let inverse = a.block_jacobi(&nodes.block_starts())?;
    Chebyshev::new(a, inverse, NODE_SMOOTHING)
}
