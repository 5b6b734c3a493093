//! The ways in which a factorization fails, and their messages.

use crate::Error;
use crate::algebra::map::failure;
use crate::algebra::memory::{ALTERNATIVE, gigabytes};

/// Why a factorization ended early.
pub(super) enum Breakdown {
    /// A column vanished.
    Singular,
    /// The diagonal of a symmetric matrix has too few pivots, so rows must be exchanged.
    NeedsExchanges,
    /// It needs at least this many bytes.
    Memory(f64),
}

impl From<Breakdown> for Error {
    fn from(breakdown: Breakdown) -> Self {
        match breakdown {
            Breakdown::Singular | Breakdown::NeedsExchanges => singular("a pivot is zero"),
            Breakdown::Memory(bytes) => failure(format!(
                "the factorization needs at least {}, which is more memory than there is; {ALTERNATIVE}",
                gigabytes(bytes / 8.0)
            )),
        }
    }
}

pub(super) fn singular(evidence: &str) -> Error {
    failure(format!(
        "the matrix is singular ({evidence}). Likely causes: no boundary condition fixes a constant or a \
         rigid motion, as in a pure Neumann or periodic problem, which needs a `NullSpace`; the penalty is too small; an unknown \
         appears in no equation"
    ))
}
