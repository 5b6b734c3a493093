//! Time series for ParaView.

use std::path::{Path, PathBuf};

use quick_xml::Reader;
use quick_xml::events::Event;

use super::vtu::escaped;
use super::{Parsed, decode, has_extension, in_file, read_file, write_once};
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

    /// A series that keeps the frames of an earlier run up to a time, and goes on after them.
    pub fn resume(path: impl AsRef<Path>, time: f64) -> Result<Self> {
        let series = Self::new(path)?;
        let mut times = times_of(&read_file(&series.path)?).map_err(in_file(&series.path))?;
        times.truncate(times.iter().take_while(|&&frame| frame <= time).count());
        Ok(Self { times, ..series })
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

fn times_of(list: &[u8]) -> Parsed<Vec<f64>> {
    let text = decode(list);
    let (mut reader, mut times) = (Reader::from_reader(&text[..]), Vec::new());
    loop {
        let offset = reader.buffer_position();
        match reader.read_event().map_err(|error| format!("offset {offset}: {error}"))? {
            Event::Start(tag) | Event::Empty(tag) if tag.name().0 == "DataSet" => {
                let time =
                    tag.try_get_attribute("timestep").ok().flatten().and_then(|time| time.value.parse().ok());
                times.push(time.ok_or_else(|| format!("offset {offset}: a frame has no time"))?);
            }
            Event::End(tag) if tag.name().0 == "Collection" => return Ok(times),
            Event::Eof => return Err("the file is truncated, or is not a list of frames".into()),
            _ => {}
        }
    }
}
