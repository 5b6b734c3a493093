//! Files.

mod checkpoint;
mod gmsh;
mod interchange;
mod pattern;
#[cfg(feature = "pictures")]
mod pictures;
mod rf;
mod series;
mod table;
#[cfg(test)]
mod tests;
mod tiles;
mod typ2;
mod vtu;
mod words;

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

pub use checkpoint::Checkpoint;
pub(crate) use checkpoint::Progress;
#[cfg(feature = "pictures")]
pub use pictures::{Picture, Plot};
pub use series::Series;
pub use table::Table;

use crate::mesh::Mesh;
use crate::parallel::World;
use crate::space::Field;
use crate::{Error, Result};
use words::decode;

/// A value, or what is wrong with the file.
type Parsed<T> = std::result::Result<T, String>;

impl Mesh {
    /// Reads a Gmsh, VTU or typ2 file, which it tells by the content, or an RF pair by the name of
    /// its `.ele` or `.node` file.
    ///
    /// The elements of the highest dimension are the cells. Physical groups and integer cell data become
    /// regions and groups of faces. Gmsh's periodic pairs stay apart until [`Mesh::join_periodic`].
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let bytes = read_file(path)?;
        let is_nodes = has_extension(path, "node");
        if Format::of(&decode(&bytes)).is_some() || !(is_nodes || has_extension(path, "ele")) {
            let mut named =
                Format::EXTENSIONS.into_iter().filter(|(_, extension)| has_extension(path, extension));
            return parse_as(&bytes, named.next().map_or(Format::Gmsh, |(format, _)| format))
                .map_err(in_file(path));
        }
        let other = sibling(path, if is_nodes { "ele" } else { "node" });
        let mut files = [(path, bytes), (&other, read_file(&other)?)];
        files.rotate_left(usize::from(!is_nodes));
        let [(node_path, nodes), (cell_path, cells)] = files;
        let nodes = rf::parse_nodes(&decode(&nodes)).map_err(in_file(node_path))?;
        rf::parse_cells(&decode(&cells), nodes).map_err(in_file(cell_path))
    }

    /// Writes a `.vtu` file, which [`Mesh::read`] reads back with the same cells, groups and periodic pairs.
    ///
    /// The format cannot hold hanging faces, so they are an error. A write that fails leaves an older file as it was.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        self.require_whole("be written")?;
        self.require_conforming("be written; write a field on it to see its cells")?;
        write_file(path.as_ref(), "vtu", |file| vtu::write_mesh(self, file))
    }
}

/// The formats of one file.
#[derive(Clone, Copy)]
enum Format {
    Gmsh,
    Vtu,
    Typ2,
}

impl Format {
    const EXTENSIONS: [(Self, &str); 2] = [(Self::Vtu, "vtu"), (Self::Typ2, "typ2")];

    fn of(text: &[u8]) -> Option<Self> {
        match text.trim_ascii_start() {
            [b'$', ..] => Some(Self::Gmsh),
            [b'<', ..] => Some(Self::Vtu),
            _ => typ2::is_typ2(text).then_some(Self::Typ2),
        }
    }
}

/// Reads the format that the content shows, or else the one that is expected.
fn parse_as(bytes: &[u8], expected: Format) -> Parsed<Mesh> {
    let text = decode(bytes);
    match Format::of(&text).unwrap_or(expected) {
        _ if text.trim_ascii().is_empty() => Err("the file is empty".into()),
        _ if text.starts_with(b"# vtk DataFile") => {
            Err("legacy VTK is not supported; save the mesh as .vtu".into())
        }
        _ if text.starts_with(&[0x1f, 0x8b]) => {
            Err("the file is compressed with gzip; unpack it first".into())
        }
        Format::Gmsh => gmsh::parse(&text),
        Format::Vtu => vtu::parse(&text),
        Format::Typ2 => typ2::parse(&text),
    }
}

impl Field {
    /// Writes a `.vtu` file for ParaView, with one array for each part.
    ///
    /// Each cell has its own points, at the full degree of the field and of the geometry, so jumps
    /// show. A part of degree 0 is cell data, and one on facets is left out. A write that fails leaves an older file as it was.
    ///
    /// On a distributed mesh, `u.vtu` stands for `u.pvtu`, which lists a piece `u_0.vtu`, `u_1.vtu`, … from each process.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        crate::error::require!(
            !self.layout.parts.iter().all(|part| part.is_on_facets()),
            "a field that lives only on facets cannot be written"
        );
        let (path, world) = (path.as_ref(), self.mesh().world());
        let stem = path.file_stem().and_then(|stem| stem.to_str());
        let Some(stem) = stem.filter(|_| world.size() > 1 && has_extension(path, "vtu")) else {
            return write_file(path, "vtu", |file| vtu::write_field(self, file));
        };
        let piece = |rank: usize| format!("{stem}_{rank}.vtu");
        world.agree(write_file(&path.with_file_name(piece(world.rank())), "vtu", |file| {
            vtu::write_field(self, file)
        }))?;
        let pieces = (0..world.size()).map(piece);
        write_once(world, &path.with_extension("pvtu"), "pvtu", |file| vtu::write_pieces(self, pieces, file))
    }
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// The file beside this one that has another extension, in lower or upper case.
fn sibling(path: &Path, extension: &str) -> PathBuf {
    let [lower, upper] =
        [extension, &extension.to_uppercase()].map(|extension| path.with_extension(extension));
    if !lower.exists() && upper.exists() { upper } else { lower }
}

fn in_file(path: &Path) -> impl Fn(String) -> Error {
    |cause| Error::File { path: path.into(), cause }
}

/// Writes beside the file, which has to have the extension, and then takes its place.
fn write_file(
    path: &Path,
    extension: &str,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    if !has_extension(path, extension) {
        return Err(in_file(path)(format!("the name of the file must end in .{extension}")));
    }
    let write = || {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut draft = tempfile::Builder::new().make_in(folder, |path| fs::File::create_new(path))?;
        let mut writer = BufWriter::new(draft.as_file_mut());
        content(&mut writer)?;
        // Or a loss of power could leave the name without the bytes.
        writer.into_inner()?.sync_data()?;
        draft.persist(path)?;
        Ok(())
    };
    write().map_err(|cause| Error::io(path, cause))
}

/// The same, by the first process for all.
fn write_once(
    world: World,
    path: &Path,
    extension: &str,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    world.agree(if world.rank() == 0 { write_file(path, extension, content) } else { Ok(()) })
}

/// Reads a regular file. A device or a pipe might never end.
fn read_file(path: &Path) -> Result<Vec<u8>> {
    let read = |metadata: fs::Metadata| match metadata.is_file() {
        true => fs::read(path),
        false => Err(io::Error::other("not a regular file")),
    };
    fs::metadata(path).and_then(read).map_err(|cause| Error::io(path, cause))
}
