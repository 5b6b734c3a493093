//! Indices that cannot stand in for one another.

use std::fmt;

macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            pub(crate) fn new(index: usize) -> Self {
                debug_assert!(u32::try_from(index).is_ok());
                Self(index as u32)
            }

            /// The place in the mesh, counted from 0.
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                self.0.fmt(formatter)
            }
        }
    };
}

index_type! {
    /// A cell of a mesh.
    CellId
}

index_type! {
    /// A face of a mesh.
    FaceId
}

index_type! {
    /// A rigid motion between the two sides of periodic faces.
    TransformId
}

impl TransformId {
    /// A mesh stores each motion beside its inverse.
    pub(super) fn inverse(self) -> Self {
        Self(self.0 ^ 1)
    }
}
