//! The methods that a solver stands for, by the size and the kind of a system, in the order of trying.

use super::krylov::{Limits, require_tolerance};
use super::matrices::Matrices;
use super::memory::Room;
use super::{
    BlockIlu, BlockMatrix, Cg, Character, Factorization, Gmres, KrylovMethod, LinearMap, LinearSolver,
    Minres, NonlinearSystem, Preconditioner,
};
use crate::parallel::Halo;
use crate::{Error, Result};

/// A system with no more unknowns is factorized without a look at it.
const SMALL: usize = 5_000;
/// From this many unknowns on, multigrid without a matrix is chosen without a look at the factors.
const LARGE: usize = 200_000;
/// The operations of a factorization that are always affordable, and those for each entry of its matrix
/// that cost as much as an iterative solve: against multigrid without a matrix, with one, and against ILU.
const AFFORDABLE: [[f64; 2]; 3] = [[3e10, 0.0], [3e10, 1e4], [1e12, 1e5]];
/// On a distributed mesh, a larger system is first tried without a factorization.
const DISTRIBUTED_DIRECT: usize = 1_000_000;
/// Multigrid that needs more iterations does not suit the problem. A saddle point may take four times as many.
const MULTIGRID_ITERATIONS: usize = 500;
/// The most numbers in the basis of GMRES. Only the vectors that it reaches take memory.
const BASIS: usize = 1 << 29;

pub(super) enum Method {
    Direct,
    Multigrid(KrylovMethod, Character),
    Given(KrylovMethod, Preconditioner),
    /// With the options that come before those of the environment, and those that come after.
    Petsc([String; 2]),
}

/// At least one.
pub(super) struct Methods(Vec<Method>);

/// What the choice depends on.
#[derive(Clone, Copy)]
struct Problem {
    size: usize,
    is_linear: bool,
    character: Character,
}

impl Methods {
    pub fn for_matrix(solver: &LinearSolver, matrix: &BlockMatrix) -> Result<Self> {
        if let Some(methods) = Self::of_petsc(solver, &matrix.halo(), matrix.rows())? {
            return Ok(methods);
        }
        let problem = Problem { size: matrix.rows(), is_linear: true, character: Character::default() };
        Self::new(solver, problem, &mut || problem.affords_factors(matrix))
    }

    pub fn for_system(
        solver: &LinearSolver,
        system: &dyn NonlinearSystem,
        u: &[f64],
        matrices: &mut Matrices,
    ) -> Result<Self> {
        if let Some(methods) = Self::of_petsc(solver, &system.halo(), u.len())? {
            return Ok(methods);
        }
        let depends_on_kind = match solver {
            LinearSolver::Automatic => u.len() > SMALL,
            other => matches!(other, LinearSolver::Multigrid { .. } | LinearSolver::Iterative { .. }),
        };
        let character = system.multilevel().filter(|_| depends_on_kind).map(|system| system.character(u));
        let character = character.transpose()?.unwrap_or_default();
        let problem = Problem { size: u.len(), is_linear: system.is_linear(), character };
        Self::new(solver, problem, &mut || {
            matrices.pattern(system).is_ok_and(|matrix| problem.affords_factors(matrix))
        })
    }

    /// What stands in for a solver that works on one process, if a vector of this length is shared by several.
    fn of_petsc(solver: &LinearSolver, halo: &Halo, len: usize) -> Result<Option<Self>> {
        let with = |options: String| Method::Petsc([options, String::new()]);
        let iterating = |preconditioner: &str, tolerance: f64| {
            require_tolerance(tolerance)
                .map(|()| with(format!("-pc_type {preconditioner} -ksp_rtol {tolerance:e}")))
        };
        Ok(Some(Self(match *solver {
            _ if !halo.is_shared() => return Ok(None),
            LinearSolver::Automatic if halo.total(len) > DISTRIBUTED_DIRECT => {
                vec![iterating("asm", 1e-10)?, with(String::new())]
            }
            LinearSolver::Automatic | LinearSolver::Direct => vec![with(String::new())],
            LinearSolver::Multigrid { tolerance } => vec![iterating("hypre", tolerance)?],
            LinearSolver::Iterative { tolerance } => vec![iterating("asm", tolerance)?],
            _ => return Ok(None),
        })))
    }

    fn new(
        solver: &LinearSolver,
        problem: Problem,
        affords_factors: &mut dyn FnMut() -> bool,
    ) -> Result<Self> {
        let Problem { size, is_linear, character: Character { suits_multigrid, is_matrix_free, .. } } =
            problem;
        Ok(Self(match solver {
            LinearSolver::Automatic => {
                if size <= SMALL || !(size >= LARGE && suits_multigrid && is_matrix_free) && affords_factors()
                {
                    vec![Method::Direct]
                } else {
                    // Newton's method corrects what its steps leave.
                    let limits = problem.limits(if is_linear { 1e-12 } else { 1e-6 })?;
                    let mut methods: Vec<_> =
                        problem.by_kind(Limits { max_iterations: 2_000, ..limits }).collect();
                    // Where multigrid fails, as on an indefinite form, ILU is the less likely to work.
                    methods.insert(1, Method::Direct);
                    methods
                }
            }
            LinearSolver::Direct => vec![Method::Direct],
            &LinearSolver::Multigrid { tolerance } => vec![problem.multigrid(problem.limits(tolerance)?)],
            &LinearSolver::Iterative { tolerance } => problem.by_kind(problem.limits(tolerance)?).collect(),
            LinearSolver::Krylov(method, build) => vec![Method::Given(method.clone(), build.clone())],
            LinearSolver::Petsc(options) => vec![Method::Petsc([String::new(), options.clone()])],
        }))
    }

    /// Drops methods until one works. If none does, the error has the cause of each.
    pub fn attempt<T>(&mut self, mut solve: impl FnMut(&Method) -> Result<T>) -> Result<T> {
        let mut earlier = String::new();
        loop {
            let (cause, residuals) = match solve(&self.0[0]) {
                outcome if self.0.len() == 1 && earlier.is_empty() => return outcome,
                Err(Error::Solve { cause, residuals }) => (cause, residuals),
                Err(Error::Invalid(cause)) => (cause, Vec::new()),
                outcome => return outcome,
            };
            if self.0.len() == 1 {
                return Err(Error::Solve { cause: cause + &earlier, residuals });
            }
            let name = match self.0.remove(0) {
                Method::Direct => "the direct solver",
                Method::Multigrid(..) => "multigrid",
                Method::Given(..) => "block ILU",
                Method::Petsc(_) => "PETSc's additive Schwarz method",
            };
            log::info!("{name} failed, so the next solver is tried: {cause}");
            earlier += &format!(". Before that, {name} failed: {cause}");
        }
    }
}

impl Problem {
    /// Newton's method judges its corrections itself, so it accepts more round-off in their residuals.
    fn limits(self, tolerance: f64) -> Result<Limits> {
        require_tolerance(tolerance)?;
        Ok(Limits { tolerance, floor: if self.is_linear { 1e-6 } else { 1e-2 }, ..Limits::default() })
    }

    fn gmres(self, limits: Limits) -> KrylovMethod {
        Gmres { limits, restart: (BASIS / self.size.max(1)).clamp(20, 200) }.into()
    }

    fn multigrid(self, limits: Limits) -> Method {
        let Character { is_symmetric, is_saddle_point, .. } = self.character;
        let limits =
            Limits { max_iterations: MULTIGRID_ITERATIONS * if is_saddle_point { 4 } else { 1 }, ..limits };
        let method = match (self.is_linear && is_symmetric, is_saddle_point) {
            (true, false) => Cg { limits }.into(),
            (true, true) => Minres { limits }.into(),
            (false, _) => self.gmres(limits),
        };
        Method::Multigrid(method, self.character)
    }

    fn by_kind(self, limits: Limits) -> impl Iterator<Item = Method> {
        let ilu = Method::Given(self.gmres(limits), Preconditioner::new(BlockIlu::new));
        self.character.suits_multigrid.then(|| self.multigrid(limits)).into_iter().chain([ilu])
    }

    /// Whether the factors of a matrix with this pattern fit in memory, and are the quicker way.
    fn affords_factors(self, matrix: &BlockMatrix) -> bool {
        let Character { is_symmetric, suits_multigrid, is_matrix_free, .. } = self.character;
        let [always, by_entry] = AFFORDABLE[if suits_multigrid { usize::from(!is_matrix_free) } else { 2 }];
        let entries = matrix.stored_entries() as f64;
        // A matrix that cannot be analysed gets its error from the direct solver.
        Factorization::cost(matrix, is_symmetric && self.is_linear).map_or(true, |cost| {
            cost.operations <= always.max(by_entry * entries)
                && Room::default().holds(cost.bytes + 8.0 * entries)
        })
    }
}
