//! Time series for ParaView.

use std::path::{Path, PathBuf};

use super::vtu::escaped;
use super::{has_extension, write_once};
use crate::space::Field;
use crate::{Error, Result};

/// A `.pvd` file that lists numbered `.vtu` files beside it, with their times.
///
/// The list is rewritten after each frame, so a run that stops early can still be opened.
#[derive(Clone, Debug)]
pub struct Series {
    path: PathBuf,
    stem: String,
    times: Vec<f64>,
}

impl Series {
    /// An empty series. Nothing is written yet.
    pub fn new(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref().to_path_buf();
        let is_list = has_extension(&path, "pvd");
        match path.file_stem().and_then(|stem| stem.to_str()).filter(|_| is_list) {
            Some(stem) => Ok(Self { stem: stem.into(), path, times: Vec::new() }),
            None => {
                Err(Error::File { path, cause: "the name of the file must be text that ends in .pvd".into() })
            }
        }
    }

    /// Adds a frame.
    pub fn write(&mut self, time: f64, field: &Field) -> Result<()> {
        let (name, mesh) =
            (|frame: usize, kind: &str| format!("{}_{frame:04}.{kind}", self.stem), field.mesh());
        field.write(self.path.with_file_name(name(self.times.len(), "vtu")))?;
        let kind = if mesh.is_distributed() { "pvtu" } else { "vtu" };
        self.times.push(time);
        write_once(mesh.world(), &self.path, "pvd", |file| {
            writeln!(
                file,
                "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<VTKFile type=\"Collection\" version=\"0.1\"><Collection>"
            )?;
            for (frame, time) in self.times.iter().enumerate() {
                writeln!(file, r#"<DataSet timestep="{time:?}" file="{}"/>"#, escaped(&name(frame, kind)))?;
            }
            writeln!(file, "</Collection></VTKFile>")
        })
    }
}
