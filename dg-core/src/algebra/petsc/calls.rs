//! The functions of PETSc that are used, behind handles that are safe.
#![allow(unsafe_code, reason = "PETSc is a C library")]

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::ptr::{null, null_mut};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use mpi::ffi::MPI_Comm;
use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;

use crate::parallel::{World, transport};
use crate::{Error, Result};

type Handle = *mut c_void;
type Code = c_int;
const INSERT_VALUES: c_int = 1;
const DETERMINE: c_int = -1;

unsafe extern "C" {
    fn PetscInitializeNoArguments() -> Code;
    fn PetscFinalize() -> Code;
    fn PetscPopSignalHandler() -> Code;
    fn PetscReturnErrorHandler();
    fn PetscPushErrorHandler(handler: unsafe extern "C" fn(), context: Handle) -> Code;
    fn PetscErrorMessage(code: Code, general: *mut *const c_char, specific: *mut *const c_char) -> Code;
    fn PetscOptionsCreate(options: *mut Handle) -> Code;
    fn PetscOptionsInsertString(options: Handle, text: *const c_char) -> Code;
    fn PetscOptionsUsed(options: Handle, name: *const c_char, is_used: *mut c_int) -> Code;
    fn PetscOptionsPush(options: Handle) -> Code;
    fn PetscOptionsPop() -> Code;
    fn PetscOptionsDestroy(options: *mut Handle) -> Code;
    fn MatCreate(processes: MPI_Comm, matrix: *mut Handle) -> Code;
    fn MatSetSizes(matrix: Handle, rows: c_int, columns: c_int, all_rows: c_int, all_columns: c_int) -> Code;
    fn MatSetType(matrix: Handle, name: *const c_char) -> Code;
    fn MatSetPreallocationCOO(matrix: Handle, count: isize, rows: *mut c_int, columns: *mut c_int) -> Code;
    fn MatSetValuesCOO(matrix: Handle, values: *const f64, mode: c_int) -> Code;
    fn MatCreateVecs(matrix: Handle, x: *mut Handle, b: *mut Handle) -> Code;
    fn MatDestroy(matrix: *mut Handle) -> Code;
    fn VecPlaceArray(vector: Handle, values: *const f64) -> Code;
    fn VecResetArray(vector: Handle) -> Code;
    fn VecDestroy(vector: *mut Handle) -> Code;
    fn KSPCreate(processes: MPI_Comm, solver: *mut Handle) -> Code;
    fn KSPSetOperators(solver: Handle, matrix: Handle, preconditioned: Handle) -> Code;
    fn KSPSetFromOptions(solver: Handle) -> Code;
    fn KSPSetResidualHistory(solver: Handle, values: *mut f64, count: c_int, resets: c_int) -> Code;
    fn KSPSolve(solver: Handle, b: Handle, x: Handle) -> Code;
    fn KSPGetConvergedReason(solver: Handle, reason: *mut c_int) -> Code;
    fn KSPGetConvergedReasonString(solver: Handle, reason: *mut *const c_char) -> Code;
    fn KSPGetIterationNumber(solver: Handle, count: *mut c_int) -> Code;
    fn KSPGetResidualHistory(solver: Handle, values: *mut *const f64, count: *mut c_int) -> Code;
    fn KSPGetTolerances(
        solver: Handle,
        relative: *mut f64,
        absolute: *mut f64,
        growth: *mut f64,
        count: *mut c_int,
    ) -> Code;
    fn KSPDestroy(solver: *mut Handle) -> Code;
}

/// PETSc is not for several threads at once. The lock keeps the solvers that wait to be destroyed.
fn turn() -> MutexGuard<'static, Vec<Handles>> {
    static TURN: Mutex<Vec<Handles>> = Mutex::new(Vec::new());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The solver, its two vectors, its matrix and its options.
struct Handles([Handle; 5]);

// SAFETY: they are used only by the thread that has the turn.
unsafe impl Send for Handles {}

impl Handles {
    fn destroy(Self([mut solver, mut x, mut b, mut matrix, mut options]): Self) {
        // SAFETY: all have been made, none is used again, and the caller has the turn.
        unsafe {
            KSPDestroy(&mut solver);
            VecDestroy(&mut x);
            VecDestroy(&mut b);
            MatDestroy(&mut matrix);
            PetscOptionsDestroy(&mut options);
        }
    }
}

/// A matrix with its solver.
pub(super) struct Ksp {
    world: World,
    /// The rows of this process.
    len: usize,
    options: Handle,
    matrix: Handle,
    vectors: [Handle; 2],
    solver: Handle,
}

/// How a solve has ended.
pub(super) struct Ending {
    /// Why, if it has not converged.
    pub divergence: Option<String>,
    pub iterations: usize,
    /// The relative one that it was given.
    pub tolerance: f64,
    pub residuals: Vec<f64>,
}

/// # Safety
/// The pointer is null, or to a C string.
unsafe fn text(pointer: *const c_char) -> String {
    if pointer.is_null() {
        String::new()
    } else {
        unsafe { CStr::from_ptr(pointer) }.to_string_lossy().into()
    }
}

fn c_string(text: &str) -> Result<CString> {
    CString::new(text).map_err(|_| Error::Invalid(format!("the options {text:?} for PETSc have a zero byte")))
}

impl Ksp {
    /// The sum of the entries of all processes. This one has `len` rows of it.
    pub fn new(
        world: World,
        len: usize,
        [mut rows, mut columns]: [Vec<c_int>; 2],
        values: &[f64],
        options: &str,
    ) -> Result<Self> {
        static START: Once = Once::new();
        assert!(rows.len() == values.len() && columns.len() == values.len());
        let (options, mut turn) = (c_string(options)?, turn());
        if world.size() > 1 {
            turn.drain(..).for_each(Handles::destroy);
        }
        START.call_once(|| {
            World::all();
            // SAFETY: MPI has started, and ends only after `FINISH`.
            unsafe {
                PetscInitializeNoArguments();
                PetscPopSignalHandler();
                PetscPushErrorHandler(PetscReturnErrorHandler, null_mut());
                transport::FINISH.get_or_init(|| || _ = PetscFinalize());
            }
        });
        let processes =
            if world.size() > 1 { SimpleCommunicator::world() } else { SimpleCommunicator::self_comm() };
        let none = null_mut();
        // What an error leaves half made is not destroyed.
        let mut ksp = std::mem::ManuallyDrop::new(Self {
            world,
            len,
            options: none,
            matrix: none,
            vectors: [none; 2],
            solver: none,
        });
        // SAFETY: each handle is made before it is used, and the arrays have the length that is given.
        unsafe {
            check(world, PetscOptionsCreate(&mut ksp.options))?;
            check(world, PetscOptionsInsertString(ksp.options, options.as_ptr()))?;
            check(world, MatCreate(processes.as_raw(), &mut ksp.matrix))?;
            check(world, MatSetSizes(ksp.matrix, len as c_int, len as c_int, DETERMINE, DETERMINE))?;
            check(world, MatSetType(ksp.matrix, c"aij".as_ptr()))?;
            check(
                world,
                MatSetPreallocationCOO(
                    ksp.matrix,
                    values.len() as isize,
                    rows.as_mut_ptr(),
                    columns.as_mut_ptr(),
                ),
            )?;
            drop((rows, columns));
            check(world, MatSetValuesCOO(ksp.matrix, values.as_ptr(), INSERT_VALUES))?;
            let [x, b] = ksp.vectors.each_mut().map(std::ptr::from_mut);
            check(world, MatCreateVecs(ksp.matrix, x, b))?;
            check(world, KSPCreate(processes.as_raw(), &mut ksp.solver))?;
            check(world, KSPSetOperators(ksp.solver, ksp.matrix, ksp.matrix))?;
            check(world, KSPSetResidualHistory(ksp.solver, null_mut(), DETERMINE, 1))?;
            ksp.with_options(|| KSPSetFromOptions(ksp.solver))?;
        }
        Ok(std::mem::ManuallyDrop::into_inner(ksp))
    }

    fn with_options(&self, call: impl FnOnce() -> Code) -> Result<()> {
        // SAFETY: the options are alive, and the caller has the turn.
        let code = unsafe { (PetscOptionsPush(self.options), call(), PetscOptionsPop()).1 };
        check(self.world, code)
    }

    /// Both vectors have the rows of this process.
    pub fn solve(&self, b: &[f64], x: &mut [f64]) -> Result<Ending> {
        assert!(b.len() == self.len && x.len() == self.len);
        let (world, _turn) = (self.world, turn());
        let (mut b, mut reason, mut name, mut iterations, mut history, mut count) =
            (b.to_vec(), 0, null(), 0, null(), 0);
        // SAFETY: the arrays have the length of the vectors, which give them back before they are dropped.
        unsafe {
            check(world, VecPlaceArray(self.vectors[0], x.as_mut_ptr()))?;
            check(world, VecPlaceArray(self.vectors[1], b.as_mut_ptr()))?;
            let outcome = self.with_options(|| KSPSolve(self.solver, self.vectors[1], self.vectors[0]));
            self.vectors.into_iter().for_each(|vector| _ = VecResetArray(vector));
            outcome?;
            check(world, KSPGetConvergedReason(self.solver, &mut reason))?;
            check(world, KSPGetConvergedReasonString(self.solver, &mut name))?;
            check(world, KSPGetIterationNumber(self.solver, &mut iterations))?;
            check(world, KSPGetResidualHistory(self.solver, &mut history, &mut count))?;
            let mut tolerance = 0.0;
            check(world, KSPGetTolerances(self.solver, &mut tolerance, null_mut(), null_mut(), null_mut()))?;
            let residuals = (0..count as usize).map(|index| *history.add(index)).collect();
            Ok(Ending {
                divergence: (reason < 0).then(|| text(name)),
                iterations: iterations as usize,
                tolerance,
                residuals,
            })
        }
    }

    /// Whether anything has read an option, named without its dash.
    pub fn has_used(&self, option: &str) -> Result<bool> {
        let (name, mut is_used, _turn) = (c_string(option)?, 0, turn());
        // SAFETY: the options are alive.
        check(self.world, unsafe { PetscOptionsUsed(self.options, name.as_ptr(), &mut is_used) })
            .map(|()| is_used != 0)
    }
}

fn check(world: World, code: Code) -> Result<()> {
    if code == 0 {
        return Ok(());
    }
    let [mut general, mut specific] = [null(); 2];
    // SAFETY: both become pointers to static strings, or stay null.
    let message = unsafe {
        PetscErrorMessage(code, &mut general, &mut specific);
        format!("PETSc has failed: {}. {}", text(general), text(specific))
    };
    if world.size() > 1 {
        transport::fail_together(&message);
    }
    Err(Error::Invalid(message))
}

/// Destroying a shared solver takes all processes, and this one may be leaving alone with an error. So that
/// waits until they meet to make the next.
impl Drop for Ksp {
    fn drop(&mut self) {
        let (handles, mut turn) =
            (Handles([self.solver, self.vectors[0], self.vectors[1], self.matrix, self.options]), turn());
        if self.world.size() > 1 { turn.push(handles) } else { Handles::destroy(handles) }
    }
}
