//! The points and cells of the pieces of a file, checked and numbered through.

use super::cell_types::POLYHEDRON;
use super::data::Data;
use super::document::{Element, Piece};
use crate::io::Parsed;
use crate::mesh::{Loop, MAX_COORDINATE, Mesh};
use crate::ragged::Ragged;
use crate::reference::Point;

/// All indices in it are in range.
#[derive(Default)]
pub(super) struct Grid {
    pub points: Vec<Point>,
    pub types: Vec<u8>,
    pub nodes: Ragged<usize>,
    /// By cell, the faces of a polyhedron.
    pub faces: Ragged<Loop>,
}

impl Grid {
    pub fn append(&mut self, data: &Data, piece: &Piece) -> Parsed<()> {
        let (document, first) = (&data.document, self.points.len());
        let points = document.count(&piece.element, "NumberOfPoints", None)?;
        let cells = document.count(&piece.element, "NumberOfCells", None)?;
        for (count, before, limit, what) in
            [(points, first, Mesh::MAX_NODES, "points"), (cells, self.types.len(), Mesh::MAX_CELLS, "cells")]
        {
            if count > limit - before {
                let cause = format!("the piece has {count} {what}; the limit is {limit} in all");
                return Err(document.fault(piece.element.start, cause));
            }
        }
        if cells == 0 {
            return Ok(());
        }
        let arrays = Arrays { data, piece, points, first };
        self.points.extend(arrays.points()?);
        let types = arrays.indices("types", 256)?;
        if types.len() != cells {
            let cause = format!("has {} numbers, but its piece needs {cells}", types.len());
            return Err(data.fault(arrays.find("types")?, cause));
        }
        let (nodes, before) = (arrays.nodes("connectivity")?, self.types.len());
        arrays
            .rows("offsets", Some(cells), &nodes)?
            .into_iter()
            .for_each(|row| self.nodes.push(row.iter().copied()));
        self.types.extend(types.into_iter().map(|number| number as u8));

        let types = &self.types[before..];
        let faces = match piece.array("Cells", "polyhedron_to_faces") {
            _ if !types.contains(&POLYHEDRON) => vec![Vec::new(); cells],
            Some(_) => arrays.shared_faces(cells)?,
            None => arrays.streamed_faces(types)?,
        };
        faces.into_iter().for_each(|faces| self.faces.push(faces));
        Ok(())
    }
}

struct Arrays<'a> {
    data: &'a Data<'a>,
    piece: &'a Piece,
    points: usize,
    /// The number of the piece's first point in the whole.
    first: usize,
}

impl Arrays<'_> {
    fn missing(&self, what: &str) -> String {
        self.data.document.fault(self.piece.element.start, format!("the piece has no array {what}"))
    }

    fn find(&self, name: &str) -> Parsed<&Element> {
        self.piece.array("Cells", name).ok_or_else(|| self.missing(&format!("{name:?} in <Cells>")))
    }

    fn points(&self) -> Parsed<Vec<Point>> {
        let array = self.piece.arrays.iter().find(|array| array.section == "Points");
        let array = array.ok_or_else(|| self.missing("in <Points>"))?;
        let dim = self.data.document.count(array, "NumberOfComponents", Some(3))?;
        if !(1..=3).contains(&dim) {
            return Err(self.data.fault(array, format!("has {dim} components, not 1 to 3")));
        }
        let numbers = self.data.exactly(array, dim * self.points)?;
        if let Some(index) = numbers.iter().position(|x| x.is_nan() || x.abs() > MAX_COORDINATE) {
            let (point, x) = (index / dim, numbers[index]);
            let cause =
                format!("gives point {point} the coordinate {x:e}, which is not finite or is too large");
            return Err(self.data.fault(array, cause));
        }
        let point = |x: &[f64]| [0, 1, 2].map(|axis| x.get(axis).copied().unwrap_or(0.0)).into();
        Ok(numbers.chunks(dim).map(point).collect())
    }

    /// Whole numbers below a limit.
    fn indices(&self, name: &str, limit: usize) -> Parsed<Vec<usize>> {
        let array = self.find(name)?;
        let index = |(place, x): (usize, f64)| match x as usize {
            index if index as f64 == x && index < limit => Ok(index),
            _ => Err(self
                .data
                .fault(array, format!("has {x:?} at place {place}, where it needs an index below {limit}"))),
        };
        self.data.numbers(array)?.into_iter().enumerate().map(index).collect()
    }

    fn nodes(&self, name: &str) -> Parsed<Vec<usize>> {
        Ok(self.indices(name, self.points)?.into_iter().map(|node| self.first + node).collect())
    }

    /// The rows of `items` that end where an array says. It may begin with a 0 beyond its count.
    fn rows<'a>(&self, name: &str, count: Option<usize>, items: &'a [usize]) -> Parsed<Vec<&'a [usize]>> {
        let mut ends = self.indices(name, items.len() + 1)?;
        if count.is_none_or(|count| count == ends.len()) {
            ends.insert(0, 0);
        }
        let cause = match count {
            Some(count) if ends.len() != count + 1 || ends[0] != 0 => {
                format!("has {} numbers, but its piece needs {count}", ends.len())
            }
            _ if !ends.is_sorted() => "decreases".into(),
            _ if ends.last() != Some(&items.len()) => {
                format!("does not end at {}, where its data do", items.len())
            }
            _ => return Ok(ends.windows(2).map(|ends| &items[ends[0]..ends[1]]).collect()),
        };
        Err(self.data.fault(self.find(name)?, cause))
    }

    /// The layout since version 2.3: a list of faces, and for each cell its places in that list.
    fn shared_faces(&self, cells: usize) -> Parsed<Vec<Vec<Loop>>> {
        let nodes = self.nodes("face_connectivity")?;
        let faces = self.rows("face_offsets", None, &nodes)?;
        let places = self.indices("polyhedron_to_faces", faces.len())?;
        if places.iter().map(|&place| faces[place].len()).sum::<usize>() > 2 * nodes.len() {
            return Err(self
                .data
                .fault(self.find("polyhedron_to_faces")?, "gives a face to more than two cells"));
        }
        let rows = self.rows("polyhedron_offsets", Some(cells), &places)?;
        Ok(rows.into_iter().map(|row| row.iter().map(|&place| faces[place].to_vec()).collect()).collect())
    }

    /// The older layout: for each polyhedron its count of faces, and for each face its count and
    /// its nodes. So the array `faceoffsets` says nothing new.
    fn streamed_faces(&self, types: &[u8]) -> Parsed<Vec<Vec<Loop>>> {
        let numbers = self.indices("faces", Mesh::MAX_NODES)?;
        let mut rest = numbers.as_slice();
        let mut polyhedron = || -> Option<Vec<Loop>> {
            let count = *rest.split_off_first()?;
            let face = |_| {
                let count = *rest.split_off_first()?;
                rest.split_off(..count)?
                    .iter()
                    .map(|&node| (node < self.points).then_some(self.first + node))
                    .collect()
            };
            (0..count).map(face).collect()
        };
        let array = self.find("faces")?;
        let faces = |(cell, &number): (usize, &u8)| match number {
            POLYHEDRON => polyhedron().ok_or_else(|| {
                self.data
                    .fault(array, format!("ends in cell {cell}, or gives it a point that does not exist"))
            }),
            _ => Ok(Vec::new()),
        };
        let faces = types.iter().enumerate().map(faces).collect::<Parsed<_>>()?;
        if rest.is_empty() {
            Ok(faces)
        } else {
            Err(self.data.fault(array, "goes on after the last polyhedron"))
        }
    }
}
