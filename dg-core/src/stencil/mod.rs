//! Lowest-order spaces, after Di Pietro, Gratien and Prud'homme (2013).
//!
//! A space is a degree and a [`Gradient`]. The [`Green`] gradient is made of a [`Submesh`] and a [`Trace`],
//! which says which faces have unknowns and interpolates on the others.

mod green;
mod group;
mod l_construction;

pub use green::Green;
pub use l_construction::LConstruction;

use crate::Result;
use crate::mesh::{FaceId, Mesh};
pub use crate::space::{Combination, Gradient, Submesh, Unknown};

/// The values on the faces of a mesh.
pub trait Trace: Sync {
    /// The mesh that it is on.
    fn mesh(&self) -> &Mesh;

    /// The value at the centroid of a face.
    fn trace(&self, face: FaceId) -> Result<Combination>;

    /// This trace, but the faces that pass a test keep an unknown of their own.
    fn keeping<F: Fn(FaceId) -> bool + Sync>(self, test: F) -> Keeping<Self, F>
    where
        Self: Sized,
    {
        Keeping(self, test)
    }
}

impl<T: Trace + ?Sized> Trace for &T {
    fn mesh(&self) -> &Mesh {
        T::mesh(self)
    }

    fn trace(&self, face: FaceId) -> Result<Combination> {
        T::trace(self, face)
    }
}

/// An unknown on every face of a mesh.
#[derive(Clone, Copy, Debug)]
pub struct Hybrid<'a>(pub &'a Mesh);

impl Trace for Hybrid<'_> {
    fn mesh(&self) -> &Mesh {
        self.0
    }

    fn trace(&self, face: FaceId) -> Result<Combination> {
        Ok(Unknown::Face(face).into())
    }
}

/// The trace of [`Trace::keeping`].
#[derive(Clone, Debug)]
pub struct Keeping<T, F>(T, F);

impl<T: Trace, F: Fn(FaceId) -> bool + Sync> Trace for Keeping<T, F> {
    fn mesh(&self) -> &Mesh {
        self.0.mesh()
    }

    fn trace(&self, face: FaceId) -> Result<Combination> {
        let trace = self.0.trace(face)?;
        // A flux condition has the unknown of its face already.
        let is_taken = trace.terms().iter().any(|term| term.0 == Unknown::Flux(face));
        Ok(if self.1(face) && !is_taken { Unknown::Face(face).into() } else { trace })
    }
}
