//! The one error type of the library.

use std::fmt;
use std::path::PathBuf;

/// The result of anything that bad input can make fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, and where.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The system could not read or write a file.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's error.
        cause: std::io::Error,
    },
    /// The name or the content of a file is wrong.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong, after the line or offset if there is one.
        cause: String,
    },
    /// Cells and nodes do not make a mesh.
    #[error("{0}")]
    Mesh(String),
    /// A region, boundary or interface is missing or empty. The text lists those that exist.
    #[error("{0}")]
    Group(String),
    /// An argument is out of range, or does not fit the form, space or mesh that it meets.
    #[error("{0}")]
    Invalid(String),
    /// A value is infinite or not a number. The text gives the place.
    #[error("{0}")]
    NotFinite(String),
    /// A solver gave up. Its last iterate stays with the caller.
    #[error("{cause}")]
    #[non_exhaustive]
    Solve {
        /// Why it gave up.
        cause: String,
        /// The norm of the residual at the start and after each iteration.
        residuals: Vec<f64>,
    },
}

impl Error {
    /// A failure to read or write a file.
    pub fn io(path: impl Into<PathBuf>, cause: std::io::Error) -> Self {
        Self::Io { path: path.into(), cause }
    }

    /// The failure of a solver of your own. A run answers it with a shorter step.
    pub fn solve(cause: impl Into<String>, residuals: Vec<f64>) -> Self {
        Self::Solve { cause: cause.into(), residuals }
    }
}

/// `main` and `unwrap` print errors this way, so it is the message too.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

/// Returns [`Error::Invalid`] with the formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::Invalid(format!($($message)+)));
        }
    };
}
pub(crate) use require;
