//! Files.

mod gmsh;
mod series;
mod vtu;

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::Path;

pub use series::Series;

use crate::mesh::Mesh;
use crate::space::Field;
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

impl Field {
    /// Writes a `.vtu` file for ParaView, with one array for each part.
    ///
    /// Each cell has its own points, at the full degree of the field and of the geometry, so jumps
    /// show. A part of degree 0 is cell data, and one on facets is left out. A write that fails leaves an older file as it was.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("vtu")) {
            return Err(Error::File {
                path: path.into(),
                cause: "the name of the file must end in .vtu".into(),
            });
        }
        crate::error::require!(
            !self.layout.parts.iter().all(|part| part.is_on_facets()),
            "a field that lives only on facets cannot be written"
        );
        write_file(path, |file| vtu::write(self, file))
            .map_err(|cause| Error::Io { path: path.into(), cause })
    }
}

/// Writes beside the file, and then takes its place.
fn write_file(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut draft = tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
    let mut writer = BufWriter::new(draft.as_file_mut());
    content(&mut writer)?;
    writer.into_inner()?;
    draft.persist(path)?;
    Ok(())
}

/// Reads a regular file. A device or a pipe might never end.
fn read_file(path: &Path) -> io::Result<Vec<u8>> {
    if fs::metadata(path)?.is_file() { fs::read(path) } else { Err(io::Error::other("not a regular file")) }
}
