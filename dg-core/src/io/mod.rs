//! Files.

mod gmsh;

use std::path::Path;
use std::{fs, io};

use crate::mesh::Mesh;
use crate::{Error, Result};

impl Mesh {
    /// Reads a Gmsh file: format 2.2 or 4.1, text or binary, or format 4.0 as text.
    ///
    /// The elements of the highest dimension are the cells. Physical groups become regions and
    /// groups of faces. Periodic pairs stay apart until [`Mesh::join_periodic`].
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let bytes = read_file(path).map_err(|cause| Error::Io { path: path.into(), cause })?;
        gmsh::parse(&bytes).map_err(|cause| Error::File { path: path.into(), cause })
    }
}

/// Reads a regular file. A device or a pipe might never end.
fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    if fs::metadata(path)?.is_file() { fs::read(path) } else { Err(io::Error::other("not a regular file")) }
}
