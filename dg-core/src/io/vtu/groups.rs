//! Groups from cell data.
//!
//! An array of integers gives a group for each of its values. Groups that have names or that overlap
//! need more: the cell array `family` numbers the combinations of groups, and for each group an array
//! in `<FieldData>` lists its families. Both stay true when a filter removes or reorders cells.

use std::collections::BTreeMap;

use nalgebra::{Isometry3, Quaternion, UnitQuaternion};
use rustc_hash::FxHashMap;

use super::data::Data;
use super::document::Element;
use crate::io::Parsed;
use crate::mesh::{Group, Loop, MeshBuilder};
use crate::ragged::Ragged;

pub(super) const FAMILY: &str = "family";

/// An array with more values than this numbers the cells, and does not group them.
const MAX_VALUES: usize = 10_000;

/// What the arrays of regions are called, in the order of preference.
const USUAL_NAMES: [&str; 7] =
    ["region", "physical", "material", "subdomain", "entity", "marker", "attribute"];

/// By cell of the file, the cells and the faces that it has become.
#[derive(Default)]
pub(super) struct Made {
    pub cells: Ragged<usize>,
    pub faces: Ragged<Loop>,
}

impl Made {
    fn cells(&self, members: &[usize]) -> Vec<usize> {
        members.iter().flat_map(|&member| &self.cells[member]).copied().collect()
    }

    fn faces(&self, members: &[usize]) -> Vec<Loop> {
        members.iter().flat_map(|&member| &self.faces[member]).cloned().collect()
    }
}

/// The name of the array that lists the families of a group.
pub(super) fn heading<T>(kind: &str, group: &Group<T>) -> String {
    let number = group.number().map_or(String::new(), |number| number.to_string());
    format!("{kind}:{number}{}", group.name().map_or(String::new(), |name| format!(":{name}")))
}

/// By cell, whether it is only the copy of a cell in another piece.
pub(super) fn ghosts(data: &Data) -> Parsed<Vec<bool>> {
    let mut ghosts = Vec::new();
    for piece in &data.document.pieces {
        let count = data.document.count(&piece.element, "NumberOfCells", None)?;
        match piece.array("CellData", "vtkGhostType").filter(|_| data.document.pieces.len() > 1 && count > 0)
        {
            Some(array) => {
                ghosts.extend(data.exactly(array, count)?.into_iter().map(|bits| bits as u8 & 1 == 1))
            }
            None => ghosts.resize(ghosts.len() + count, false),
        }
    }
    Ok(ghosts)
}

/// The cells of the file that have each value.
type Values = BTreeMap<i64, Vec<usize>>;

pub(super) fn read(data: &Data, made: &Made, builder: &mut MeshBuilder) -> Parsed<()> {
    let mut arrays = integer_arrays(data)?;
    let is_listed = data.document.field_data.iter().any(|array| array.name() == FAMILY);
    if let Some((_, families)) = arrays.iter().find(|(name, _)| is_listed && *name == FAMILY) {
        return read_families(data, families, made, builder);
    }
    arrays.retain(|(name, values)| {
        if values.len() > MAX_VALUES {
            log::warn!("the array {name:?} has more than {MAX_VALUES} values, and gives no regions");
        }
        values.len() <= MAX_VALUES
    });
    let rank = |name: &str| USUAL_NAMES.iter().position(|usual| name.to_lowercase().contains(usual));
    let main = arrays.iter().map(|array| array.0).min_by_key(|name| rank(name).unwrap_or(usize::MAX));
    for (array, values) in &arrays {
        for (&value, members) in values {
            let (number, name) = ((main == Some(array)).then_some(value), format!("{array}={value}"));
            let (cells, faces) = (made.cells(members), made.faces(members));
            if !cells.is_empty() {
                builder.new_region(number, Some(&name), cells);
            }
            if !faces.is_empty() {
                builder.new_face_group(number, Some(&name), faces);
            }
        }
    }
    if arrays.is_empty() && !made.faces.items().is_empty() {
        builder.face_group("faces", made.faces.items());
    }
    Ok(())
}

fn integer_arrays<'a>(data: &'a Data) -> Parsed<Vec<(&'a str, Values)>> {
    let (mut arrays, mut places, mut first) = (Vec::new(), FxHashMap::default(), 0);
    for piece in &data.document.pieces {
        let count = data.document.count(&piece.element, "NumberOfCells", None)?;
        let gives_groups = |array: &&Element| {
            array.section == "CellData"
                && array.get("type").is_some_and(|kind| kind.contains("Int"))
                && array.get("NumberOfComponents").is_none_or(|components| components.trim() == "1")
                && !array.name().starts_with("vtk")
                && array.name().len() <= 256
        };
        for array in piece.arrays.iter().filter(gives_groups).filter(|_| count > 0) {
            let place = *places.entry(array.name()).or_insert_with(|| {
                arrays.push((array.name(), Values::new()));
                arrays.len() - 1
            });
            for (cell, value) in (first..).zip(data.exactly(array, count)?) {
                if value as i64 as f64 != value {
                    return Err(
                        data.fault(array, format!("has the value {value:?}, which is not an integer"))
                    );
                }
                arrays[place].1.entry(value as i64).or_default().push(cell);
            }
        }
        first += count;
    }
    Ok(arrays)
}

fn read_families(data: &Data, families: &Values, made: &Made, builder: &mut MeshBuilder) -> Parsed<()> {
    let mut ends = [Vec::new(), Vec::new()];
    for array in &data.document.field_data {
        let mut parts = array.name().splitn(3, ':');
        let (kind, number, name) =
            (parts.next(), parts.next().and_then(|number| number.parse().ok()), parts.next());
        let members = || -> Parsed<Vec<usize>> {
            let mut members = Vec::new();
            for family in data.numbers(array)?.into_iter().filter_map(|family| families.get(&(family as i64)))
            {
                let size = |&member: &usize| 1 + made.cells[member].len() + made.faces[member].len();
                data.spend(family.iter().map(size).sum()).map_err(|cause| data.fault(array, cause))?;
                members.extend(family);
            }
            Ok(members)
        };
        match kind.filter(|_| number.is_some() || name.is_some()) {
            Some("region") => builder.new_region(number, name, made.cells(&members()?)),
            Some("faces") => builder.new_face_group(number, name, made.faces(&members()?)),
            Some("periodic from") => ends[0] = made.faces(&members()?),
            Some("periodic to") => ends[1] = made.faces(&members()?),
            Some("periodic motion") => {
                let &[x, y, z, i, j, k, w, joined] = &data.numbers(array)?[..] else {
                    return Err(data.fault(array, "does not have 8 numbers"));
                };
                let rotation = UnitQuaternion::new_normalize(Quaternion::new(w, i, j, k));
                builder.seam(
                    std::mem::take(&mut ends),
                    Isometry3::from_parts([x, y, z].into(), rotation),
                    joined != 0.0,
                );
            }
            _ => {}
        }
    }
    Ok(())
}
