//! A field or a mesh in a plane. Each point of the image is located and evaluated, so jumps, curved
//! cells and the full degree all show.

use std::ops::Range;
use std::path::Path;

use plotters::prelude::*;
use rayon::prelude::*;

use super::canvas::{Canvas, LABELS, MARGIN, span};
use super::scales::{draw_axes, draw_scale, rgb, shade};
use super::window::{Place, Window};
use crate::error::require;
use crate::io::table::component_names;
use crate::mesh::{CellId, Mesh, families};
use crate::reference::{Point, Vector};
use crate::space::{Field, Sampler};
use crate::{Error, Result};

/// The width of the scale of colours, with its numbers.
const SCALE: u32 = 200;

/// A field or a mesh in 2D, or a slice through one in 3D. [`Field::picture`] and [`Mesh::picture`] make it.
#[derive(Clone, Debug)]
#[must_use]
pub struct Picture<'a> {
    mesh: &'a Mesh,
    field: Option<&'a Field>,
    quantity: Option<String>,
    range: Option<Range<f64>>,
    edges: bool,
    slice: Option<(Point, Vector)>,
    window: Option<[Range<f64>; 2]>,
    canvas: Canvas,
}

impl Mesh {
    /// A picture of the cells, coloured by their regions.
    pub fn picture(&self) -> Picture<'_> {
        let canvas = Canvas::default();
        Picture {
            mesh: self,
            field: None,
            quantity: None,
            range: None,
            edges: true,
            slice: None,
            window: None,
            canvas,
        }
    }
}

impl Field {
    /// A picture of the first part, or of its norm if it has several components.
    pub fn picture(&self) -> Picture<'_> {
        Picture { field: Some(self), edges: false, ..self.mesh().picture() }
    }
}

/// Some components of a part. Several give their norm.
struct Quantity<'a> {
    field: &'a Field,
    part: usize,
    components: Range<usize>,
    label: String,
}

impl<'a> Picture<'a> {
    /// Shows another part, such as `"p"`, or one component, such as `"u[1]"`.
    pub fn of(self, quantity: &str) -> Self {
        Self { quantity: Some(quantity.into()), ..self }
    }

    /// Sets the values at the ends of the scale. By default they are the extremes in the picture.
    pub fn range(self, range: Range<f64>) -> Self {
        Self { range: Some(range), ..self }
    }

    /// Draws the edges of the cells too.
    pub fn with_edges(self) -> Self {
        Self { edges: true, ..self }
    }

    /// Sets the plane that cuts a 3D mesh. By default it is that of constant z through the middle.
    pub fn slice(self, point: [f64; 3], normal: [f64; 3]) -> Self {
        Self { slice: Some((point.into(), normal.into())), ..self }
    }

    /// Shows only a rectangle, in the coordinates on the axes of the picture.
    pub fn window(self, across: Range<f64>, up: Range<f64>) -> Self {
        Self { window: Some([across, up]), ..self }
    }

    /// Sets the text above the picture.
    pub fn title(mut self, title: &str) -> Self {
        self.canvas.title = title.into();
        self
    }

    /// Sets the width in pixels, which is 800 by default. The height follows from what is shown.
    pub fn width(mut self, pixels: u32) -> Self {
        self.canvas.width = pixels;
        self
    }

    /// Writes a `.png` file.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        require!(
            !self.mesh.is_distributed(),
            "a distributed mesh cannot be drawn; write a field for ParaView"
        );
        let (window, quantity) = (self.plane()?, self.field.map(|field| self.quantity(field)).transpose()?);
        let (width, scale) = (self.canvas.drawn_width()?, if quantity.is_some() { SCALE } else { MARGIN });
        // Both axes have one scale, unless that leaves a mere strip.
        let (room, aspect) =
            (f64::from(width - 2 * MARGIN - LABELS[1] - scale), window.aspect().clamp(0.05, 20.0));
        let size = [room / aspect.max(1.0), room * aspect.min(1.0)].map(|points| points.round() as usize);

        let sample = |row| {
            let places = window.row(self.mesh, row, size);
            let values = quantity.as_ref().map_or_else(Vec::new, |quantity| quantity.values(&places));
            (Vec::from_iter(places.iter().map(|place| place.map(|(cell, _)| cell))), values)
        };
        let (cells, values): (Vec<_>, Vec<_>) = (0..size[1]).into_par_iter().map(sample).unzip();
        require!(
            cells.iter().flatten().any(Option::is_some),
            "the picture would be empty: its window or slice misses the mesh"
        );
        let range = self.range.clone().unwrap_or_else(|| span(values.iter().flatten().copied()));
        let regions = self.mesh.regions().map(|region| region.members().iter().map(|cell| cell.index()));
        let families = families(self.mesh.cell_count(), regions);
        let colour = |row: usize, column: usize| {
            let cell: CellId = cells[row][column]?;
            let RGBColor(r, g, b) = match values[row].get(column) {
                Some(&value) => shade(value, &range),
                None => rgb(colorous::PASTEL1[(families[cell.index()] + 1) % colorous::PASTEL1.len()]),
            };
            let around = [
                (row, column + 1),
                (row + 1, column),
                (row, column.wrapping_sub(1)),
                (row.wrapping_sub(1), column),
            ];
            let differs = |&(row, column): &(usize, usize)| {
                cells.get(row).and_then(|row| row.get(column)).is_some_and(|&other| other != Some(cell))
            };
            Some(if self.edges && around.iter().any(differs) {
                RGBColor(r / 3, g / 3, b / 3)
            } else {
                RGBColor(r, g, b)
            })
        };

        let height = size[1] as u32 + 2 * MARGIN + LABELS[0];
        self.canvas.write(path.as_ref(), height, |area| {
            let area = area.margin(MARGIN, MARGIN, MARGIN + (room as u32 - size[0] as u32) / 2, 0);
            let (left, right) = area.split_horizontally(LABELS[1] + size[0] as u32);
            draw_axes(&left, &window, size)?;
            for (row, column) in (0..size[1]).flat_map(|row| (0..size[0]).map(move |column| (row, column))) {
                if let Some(colour) = colour(row, column) {
                    left.draw_pixel((LABELS[1] as i32 + column as i32, row as i32), &colour)?;
                }
            }
            quantity.as_ref().map_or(Ok(()), |quantity| draw_scale(&right, &range, &quantity.label, size[1]))
        })
    }

    fn plane(&self) -> Result<Window> {
        let ([low, high], dim) = (self.mesh.bounding_box(), self.mesh.dim());
        require!(dim > 1, "a picture needs a 2D or 3D mesh; in 1D, plot the table of `probe_line`");
        require!(dim == 3 || self.slice.is_none(), "only a 3D mesh has slices");
        for range in self.range.iter().chain(self.window.iter().flatten()) {
            require!(
                span([range.start, range.end].into_iter()) == *range,
                "{range:?} is not a finite range that increases"
            );
        }
        let (point, normal) = self.slice.unwrap_or((low.lerp(&high, 0.5), Vector::z()));
        let mut window = Window::on(self.mesh, point, normal)?;
        window.ranges = self.window.clone().unwrap_or(window.ranges);
        Ok(window)
    }

    fn quantity(&self, field: &'a Field) -> Result<Quantity<'a>> {
        let mut known = Vec::new();
        for (index, part) in field.layout.parts.iter().enumerate().filter(|(_, part)| !part.is_on_facets()) {
            let (name, count) = (&part.declaration.name, part.components());
            let whole = (name.clone(), 0..count);
            let singles = component_names(part).into_iter().zip((0..count).map(|index| index..index + 1));
            for (name, components) in std::iter::once(whole).chain(singles) {
                if self.quantity.as_ref().is_none_or(|wanted| *wanted == name) {
                    let label = if components.len() > 1 { format!("|{name}|") } else { name };
                    return Ok(Quantity { field, part: index, components, label });
                }
                known.push(name);
            }
        }
        known.dedup();
        Err(Error::Invalid(match &self.quantity {
            Some(wanted) if !known.is_empty() => {
                format!("the field has no {wanted:?} to draw, but it has {known:?}")
            }
            _ => "a field that lives only on facets cannot be drawn".into(),
        }))
    }
}

impl Quantity<'_> {
    fn values(&self, places: &[Place]) -> Vec<f64> {
        let (mut values, count) = (Vec::new(), self.field.layout.parts[self.part].components());
        for run in places.chunk_by(|a, b| a.map(|place| place.0) == b.map(|place| place.0)) {
            let Some((cell, _)) = run[0] else {
                values.resize(values.len() + run.len(), f64::NAN);
                continue;
            };
            let points: Vec<_> = run.iter().flatten().map(|place| place.1).collect();
            let tuples = Sampler::new(self.field, self.part).values(cell, &points);
            values.extend(tuples.chunks(count).map(|tuple| match &tuple[self.components.clone()] {
                &[value] => value,
                several => several.iter().fold(0.0, |norm, value| value.hypot(norm)),
            }));
        }
        values
    }
}
