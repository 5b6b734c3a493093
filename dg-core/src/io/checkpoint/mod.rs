//! Saving a state, and going on from it.

mod format;
#[cfg(test)]
mod tests;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

pub(crate) use format::Progress;
use format::{Contents, SavedPart};

use super::{Parsed, in_file, read_file, write_once};
use crate::error::require;
use crate::mesh::{Archive, CellId, Mesh};
use crate::parallel::World;
use crate::space::{Declaration, Field, Space, TensorShape};
use crate::{Error, Result};

/// A mesh with its refinement, named fields on it, a time, and the state of a run.
///
/// A file is replaced at once or not at all, and loads with the same bits on any number of processes.
#[derive(Clone)]
pub struct Checkpoint {
    mesh: Mesh,
    /// With the values of the cells that this process owns.
    parts: Vec<SavedPart>,
    time: f64,
    pub(crate) progress: Option<Progress>,
    /// What a whole mesh was read from.
    archive: Option<Arc<Archive>>,
}

impl Checkpoint {
    /// A copy of a field and its mesh, at time 0.
    pub fn new(field: &Field) -> Self {
        let parts = (0..field.parts().len()).map(|part| SavedPart::new(field, part)).collect();
        Self { mesh: field.mesh().clone(), parts, time: 0.0, progress: None, archive: None }
    }

    /// Adds another field on the same mesh, whose parts have other names.
    pub fn with(mut self, field: &Field) -> Result<Self> {
        self.require_mesh(field.mesh())?;
        for part in Self::new(field).parts {
            let is_new = self.names().all(|name| name != part.name);
            require!(is_new, "two parts are called `{}`; give one another name with `named`", part.name);
            self.parts.push(part);
        }
        Ok(self)
    }

    /// The same at another time.
    pub fn at_time(self, time: f64) -> Self {
        Self { time, progress: None, ..self }
    }

    /// Writes a `.chk` file. On a distributed mesh the first process collects the whole, and writes it.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let (world, mesh) = (self.mesh.world(), Archive::new(&self.mesh)?);
        let gathered = |SavedPart { name, extents, family, description, counts, values }| {
            let (counts, values) = (world.gather(counts), world.gather(values));
            SavedPart { name, extents, family, description, counts, values }
        };
        let parts = self.parts.iter().cloned().map(gathered).collect();
        let contents = mesh.map(|mesh| Contents { mesh, parts, time: self.time, progress: self.progress });
        write_once(world, path.as_ref(), "chk", |file| {
            contents.iter().try_for_each(|contents| format::encode(contents, file))
        })
    }

    /// Reads a file, with the whole of its mesh.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&read_file(path.as_ref())?).map_err(in_file(path.as_ref()))
    }

    fn parse(bytes: &[u8]) -> Parsed<Self> {
        let Contents { mesh: archive, parts, time, progress } = format::decode(bytes)?;
        let damaged = |cause: &dyn fmt::Display| format!("the checkpoint is damaged: {cause}");
        let mesh = archive.mesh().map_err(|error| damaged(&error))?;
        if let Some(part) = parts.iter().find(|part| !part.fills(&mesh)) {
            return Err(damaged(&format_args!("the values of `{}` do not fit its mesh", part.name)));
        }
        Ok(Self { mesh, parts, time, progress, archive: Some(archive.into()) })
    }

    /// This process's share of a checkpoint that all have read, as [`Mesh::distributed`] gives that of a mesh.
    /// The mesh keeps its roots, so it can still be coarsened.
    pub fn distributed(self) -> Result<Self> {
        if World::all().size() == 1 || self.mesh.is_distributed() {
            return Ok(self);
        }
        let unread =
            || Error::Invalid("only a checkpoint that was read from a file can be distributed".into());
        let (mesh, owned) = self.archive.ok_or_else(unread)?.share(&self.mesh)?;
        let parts = self.parts.into_iter().map(|part| part.of_cells(&owned)).collect();
        Ok(Self { mesh, parts, archive: None, ..self })
    }

    /// The mesh, on which to make the spaces that the fields are restored to.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The time.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The names of the parts of all its fields.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.parts.iter().map(|part| part.name.as_str())
    }

    /// One part, in the space that it was saved from.
    pub fn field(&self, name: &str, space: &Space) -> Result<Field> {
        let declaration = Declaration::new(name, TensorShape::plain(self.part(name)?.extents.clone()));
        let declaration = if space.is_on_facets() { declaration.on_facets() } else { declaration };
        let mut field = Field::zero(space.layout(&[declaration])?.into());
        self.restore(&mut field).map(|()| field)
    }

    /// Sets each part of a field to the one of its name. Their spaces must be the same.
    pub fn restore(&self, field: &mut Field) -> Result<()> {
        self.require_mesh(field.mesh())?;
        let (layout, mut values) = (&field.layout, field.values.clone());
        for (index, name) in field.parts().map(|part| part.0).enumerate() {
            let (saved, own) = (self.part(name)?, SavedPart::new(field, index));
            require!(
                !self.mesh.world().any(!saved.is_like(&own)),
                "`{name}` is {} in the checkpoint, which does not match its space here: {}",
                saved.description,
                own.description
            );
            let unknowns = self.mesh.owned_cells().flat_map(|cell| layout.at_home(index, cell)).flatten();
            unknowns.zip(&saved.values).for_each(|(unknown, &value)| values[unknown] = value);
        }
        layout.halo.update(&mut values);
        field.values = values;
        Ok(())
    }

    fn part(&self, name: &str) -> Result<&SavedPart> {
        self.parts.iter().find(|part| part.name == name).ok_or_else(|| {
            let names = Vec::from_iter(self.names().map(|name| format!("`{name}`"))).join(", ");
            Error::Invalid(format!("the checkpoint has no `{name}`, only {names}"))
        })
    }

    fn require_mesh(&self, mesh: &Mesh) -> Result<()> {
        require!(
            mesh.same_as(&self.mesh),
            "the field is not on the mesh of the checkpoint; build it on `mesh()`"
        );
        Ok(())
    }
}

impl SavedPart {
    fn new(field: &Field, index: usize) -> Self {
        let (part, mut counts, mut values) = (&field.layout.parts[index], Vec::new(), Vec::new());
        for cell in field.mesh().owned_cells() {
            let before = values.len();
            field.layout.at_home(index, cell).into_iter().for_each(|own| values.extend(&field.values[own]));
            counts.push((values.len() - before) as u32);
        }
        let Declaration { name, shape, .. } = &part.declaration;
        Self {
            name: name.clone(),
            extents: shape.extents().collect(),
            family: format::code(&part.family),
            description: format!("{shape} {}", part.family.describe()),
            counts,
            values,
        }
    }

    fn fills(&self, mesh: &Mesh) -> bool {
        let components = self.extents.iter().try_fold(1_usize, |product, &len| product.checked_mul(len));
        let is_enough =
            |components| self.counts.iter().all(|&count| (1..=count as usize).contains(&components));
        self.counts.len() == mesh.cell_count()
            && self.counts.iter().map(|&count| u64::from(count)).sum::<u64>() == self.values.len() as u64
            && self.extents.len() <= 4
            && components.is_some_and(is_enough)
    }

    fn is_like(&self, other: &Self) -> bool {
        let shape = |part: &Self| TensorShape::plain(part.extents.clone());
        self.family == other.family && shape(self).fits(&shape(other)) && self.counts == other.counts
    }

    fn of_cells(self, cells: &[CellId]) -> Self {
        let mut starts = vec![0];
        self.counts.iter().for_each(|&count| starts.push(starts[starts.len() - 1] + count as usize));
        let values =
            cells.iter().flat_map(|cell| &self.values[starts[cell.index()]..starts[cell.index() + 1]]);
        let counts = cells.iter().map(|cell| self.counts[cell.index()]).collect();
        Self { values: values.copied().collect(), counts, ..self }
    }
}

impl fmt::Debug for Checkpoint {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (names, cells) = (Vec::from_iter(self.names()), self.mesh.total_cells());
        write!(formatter, "Checkpoint({names:?} on {cells} cells at t = {})", self.time)
    }
}
