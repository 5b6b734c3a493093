//! The calls of MPI.
//!
//! A process that fails leaves `main`, while the others wait for it. So each counts its operations, and at
//! its exit tells the next how many it has made. One that has begun more knows that they cannot end, and
//! stops the run. By then the message of the failure has been printed.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::request::{Request, Scope, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use mpi::{Tag, Threading};

use super::Reduction;

/// Unusual tags, to stay clear of a program's own messages.
const DATA: Tag = 32_701;
const FAREWELL: Tag = 32_702;
const ALL_LEFT: Tag = 32_703;
/// MPI counts in 32 bits.
const LONGEST: usize = 1 << 30;

static BEGUN: AtomicU64 = AtomicU64::new(0);
/// The count of the process before this one, once that has left.
static LEFT_AFTER: OnceLock<u64> = OnceLock::new();
/// Unless the program has started MPI itself.
static UNIVERSE: Mutex<Option<Universe>> = Mutex::new(None);
/// What has to end before MPI does.
pub static FINISH: OnceLock<fn()> = OnceLock::new();

#[allow(unsafe_code, reason = "the standard library has no hook at the exit")]
unsafe extern "C" {
    safe fn atexit(hook: extern "C" fn()) -> std::ffi::c_int;
}

/// The number of this process, and of all.
pub fn start() -> [usize; 2] {
    static PLACE: OnceLock<[usize; 2]> = OnceLock::new();
    *PLACE.get_or_init(|| {
        // Solvers call from a thread of the pool, but never from two at once.
        if let (Some((universe, _)), Ok(mut kept)) =
            (mpi::initialize_with_threading(Threading::Serialized), UNIVERSE.lock())
        {
            *kept = Some(universe);
            atexit(leave);
        }
        let world = SimpleCommunicator::world();
        [world.rank() as usize, world.size() as usize]
    })
}

extern "C" fn leave() {
    let (world, count) = (SimpleCommunicator::world(), BEGUN.load(Relaxed));
    let [before, next] =
        [world.size() - 1, 1].map(|step| world.process_at_rank((world.rank() + step) % world.size()));
    let receive = || {
        while LEFT_AFTER.get().is_none() || before.immediate_probe_with_tag(ALL_LEFT).is_none() {
            std::thread::sleep(std::time::Duration::from_micros(200));
            watch(&world);
        }
        before.receive_with_tag::<u64>(ALL_LEFT);
    };
    if world.size() > 1 {
        next.send_with_tag(&count, FAREWELL);
        // MPI must not end while a process may still abort. One lap finds that all have left, and one tells them.
        for _ in 0..2 {
            (world.rank() > 0).then(receive);
            next.send_with_tag(&count, ALL_LEFT);
            (world.rank() == 0).then(receive);
        }
    }
    FINISH.get().inspect(|finish| finish());
    drop(UNIVERSE.lock().map(|mut universe| universe.take()));
}

fn watch(world: &SimpleCommunicator) {
    let before = world.process_at_rank((world.rank() + world.size() - 1) % world.size());
    if before.immediate_probe_with_tag(FAREWELL).is_some() {
        LEFT_AFTER.get_or_init(|| before.receive_with_tag(FAREWELL).0);
    }
    if LEFT_AFTER.get().is_some_and(|&count| count < BEGUN.load(Relaxed)) {
        eprintln!("rank {} has stopped, so the others do too", before.rank());
        world.abort(1);
    }
}

fn begin() -> SimpleCommunicator {
    BEGUN.fetch_add(1, Relaxed);
    SimpleCommunicator::world()
}

fn wait<'a, D: ?Sized, S: Scope<'a>>(world: &SimpleCommunicator, mut request: Request<'a, D, S>) {
    while let Err(pending) = request.test() {
        request = pending;
        watch(world);
        std::thread::yield_now();
    }
}

pub fn reduce(reduction: Reduction, values: &mut [f64]) {
    let (world, own) = (begin(), values.to_vec());
    let operation = match reduction {
        Reduction::Sum => SystemOperation::sum(),
        Reduction::Max => SystemOperation::max(),
    };
    scope(|scope| wait(&world, world.immediate_all_reduce_into(scope, &own[..], values, operation)));
}

/// Sends one number to each process, and returns the one from each.
pub fn transpose(counts: &[u64]) -> Vec<u64> {
    let (world, mut received) = (begin(), vec![0; counts.len()]);
    scope(|scope| wait(&world, world.immediate_all_to_all_into(scope, counts, &mut received[..])));
    received
}

/// Sends to some processes and receives from some, while a function runs.
pub fn swap(sent: &[(usize, &[u8])], received: Vec<(usize, &mut [u8])>, meanwhile: &mut dyn FnMut()) {
    let world = begin();
    scope(|scope| {
        let mut requests = Vec::new();
        for (rank, bytes) in received {
            let process = world.process_at_rank(rank as i32);
            let chunks = bytes.chunks_mut(LONGEST);
            requests.extend(chunks.map(|chunk| process.immediate_receive_into_with_tag(scope, chunk, DATA)));
        }
        for &(rank, bytes) in sent {
            let process = world.process_at_rank(rank as i32);
            requests.extend(
                bytes.chunks(LONGEST).map(|chunk| process.immediate_send_with_tag(scope, chunk, DATA)),
            );
        }
        meanwhile();
        requests.into_iter().for_each(|request| wait(&world, request));
    });
}

/// Returns if all processes call this. Otherwise the rest are in another library, where they watch for nothing.
#[cfg(feature = "petsc")]
pub fn fail_together(message: &str) {
    let (world, start) = (begin(), std::time::Instant::now());
    let mut request = world.immediate_barrier();
    while let Err(pending) = request.test() {
        request = pending;
        if start.elapsed().as_secs() >= 10 {
            eprintln!("error on rank {}: {message}", world.rank());
            world.abort(1);
        }
        std::thread::yield_now();
    }
}
