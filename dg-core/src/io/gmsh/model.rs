//! What a file holds, whatever its version, and the mesh that this makes.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;

use nalgebra::{Isometry3, Matrix3, Matrix4, Rotation3};
use rustc_hash::FxHashMap;

use super::Parsed;
use super::element::ElementType;
use super::scanner::Scanner;
use crate::mesh::{Mesh, MeshBuilder};
use crate::ragged::Ragged;
use crate::reference::Point;

/// The most physical groups that one entity may be in. Without a limit, the groups of a file
/// could grow with the square of its length.
const MAX_GROUPS_PER_ENTITY: usize = 256;

/// The dimension and the number of an entity or a physical group.
type Key = (usize, i64);

#[derive(Default)]
pub(super) struct Model {
    pub names: BTreeMap<Key, String>,
    pub entity_groups: FxHashMap<Key, Vec<i64>>,
    points: Vec<Point>,
    node_of_label: FxHashMap<u64, u32>,
    elements: Vec<Element>,
    element_nodes: Ragged<u32>,
    links: Vec<Link>,
}

struct Element {
    label: u64,
    kind: ElementType,
    entity: i64,
}

/// A periodic copy of an entity.
struct Link {
    dim: usize,
    /// The labels of a node of the original and of its copy.
    pairs: Vec<[u64; 2]>,
    motion: Option<Isometry3<f64>>,
}

impl Model {
    /// Reads the coordinates of a node.
    pub fn read_node(&mut self, scanner: &mut Scanner, label: u64) -> Parsed<()> {
        let point = Point::from(scanner.reals("a coordinate of a node")?);
        if let Some(x) = point.iter().find(|x| !x.is_finite()) {
            return Err(scanner.fault(format!("node {label} has the coordinate {x}, which is not finite")));
        }
        if self.points.len() == Mesh::MAX_NODES {
            return Err(scanner.fault(format!("the limit is {} nodes", Mesh::MAX_NODES)));
        }
        let node = *self.node_of_label.entry(label).or_insert(self.points.len() as u32);
        match self.points.get(node as usize) {
            None => self.points.push(point),
            Some(&earlier) if earlier == point => {}
            Some(_) => return Err(scanner.fault(format!("node {label} is defined twice, in two places"))),
        }
        Ok(())
    }

    /// Reads the nodes of an element.
    pub fn read_element(
        &mut self,
        scanner: &mut Scanner,
        label: u64,
        kind: ElementType,
        entity: i64,
    ) -> Parsed<()> {
        let node = |_| {
            let node = scanner.size("a node of an element")?;
            self.node_of_label.get(&node).copied().ok_or_else(|| {
                scanner.fault(format!("element {label} uses node {node}, which the file does not define"))
            })
        };
        self.element_nodes.push((0..kind.node_count).map(node).collect::<Parsed<Vec<_>>>()?);
        self.elements.push(Element { label, kind, entity });
        Ok(())
    }

    /// Reads `$Periodic`, whose versions differ only in how they give the affine map.
    pub fn read_links(
        &mut self,
        scanner: &mut Scanner,
        read_affine: fn(&mut Scanner) -> Parsed<Option<[f64; 16]>>,
    ) -> Parsed<()> {
        for _ in 0..scanner.size("the number of periodic links")? {
            let dim = scanner.dim()?;
            scanner.int("a periodic entity")?;
            scanner.int("the original of a periodic entity")?;
            let motion = read_affine(scanner)?.and_then(rigid_motion);
            let pairs = (0..scanner.size("the number of periodic nodes")?).map(|_| {
                let copy = scanner.size("a periodic node")?;
                Ok([scanner.size("the original of a periodic node")?, copy])
            });
            self.links.push(Link { dim, pairs: pairs.collect::<Parsed<_>>()?, motion });
        }
        Ok(())
    }

    pub fn into_mesh(self) -> Parsed<Mesh> {
        let dim = self.elements.iter().map(|element| element.kind.dim()).max().unwrap_or(0);
        let geometry_dim = self.entity_groups.keys().map(|&(dim, _)| dim).max().unwrap_or(0);
        if dim == 0 || dim < geometry_dim {
            let cells = if geometry_dim == 0 { "cells".into() } else { format!("{geometry_dim}D cells") };
            return Err(format!(
                "the file holds no {cells} of the model; {}",
                how_to_save_cells(geometry_dim)
            ));
        }
        let mut builder = MeshBuilder::new();
        builder.nodes(self.points.iter().copied());
        let cells = self.add_cells(&mut builder, dim)?;
        if let Some(cause) = builder.why_not_flat(dim) {
            return Err(format!("{cause}. If they only bound the model, {}", how_to_save_cells(dim + 1)));
        }
        for (number, elements) in self.groups(dim)? {
            let cells = elements.into_iter().map(|element| cells[element]).collect();
            builder.new_region(Some(number), self.name(dim, number), cells);
        }
        for (number, elements) in self.groups(dim - 1)? {
            let faces = elements.into_iter().map(|element| self.vertices(element)).collect();
            builder.new_face_group(Some(number), self.name(dim - 1, number), faces);
        }
        builder.skip_stray_faces();
        for link in self.links.iter().filter(|link| link.dim == dim - 1) {
            // A link also lists the nodes of parts that were not saved.
            let node = |label| self.node_of_label.get(label).map(|&node| node as usize);
            let pairs = link.pairs.iter().filter_map(|[from, to]| Some([node(from)?, node(to)?]));
            builder.periodic(&pairs.collect::<Vec<_>>(), link.motion);
        }
        drop(self);
        builder.build().map_err(|error| error.to_string())
    }

    /// Adds the elements of one dimension, and returns the cell that each has become. Format 2
    /// repeats an element for each of its groups, so those with the same nodes become one cell.
    fn add_cells(&self, builder: &mut MeshBuilder, dim: usize) -> Parsed<Vec<usize>> {
        let mut node_sets = self.element_nodes.clone();
        node_sets.rows_mut().for_each(<[u32]>::sort_unstable);
        let mut known = FxHashMap::with_capacity_and_hasher(self.elements.len(), Default::default());
        let mut patterns = FxHashMap::default();
        let mut cells = vec![0; self.elements.len()];
        for (index, &Element { label, kind, .. }) in self.elements_of(dim) {
            cells[index] = match known.entry((kind.map.shape, &node_sets[index])) {
                Entry::Occupied(cell) => *cell.get(),
                Entry::Vacant(cell) => {
                    let listed: Vec<_> =
                        self.element_nodes[index].iter().map(|&node| node as usize).collect();
                    let pattern = patterns.entry(kind).or_insert_with(|| kind.pattern());
                    *cell.insert(pattern.add(builder, label, &listed)?)
                }
            };
        }
        Ok(cells)
    }

    /// The elements of each physical group of one dimension.
    fn groups(&self, dim: usize) -> Parsed<BTreeMap<i64, Vec<usize>>> {
        let named = self.names.keys().filter(|key| key.0 == dim);
        let mut groups: BTreeMap<_, _> = named.map(|&(_, number)| (number, Vec::new())).collect();
        for (index, &Element { entity, .. }) in self.elements_of(dim) {
            let numbers = self.entity_groups.get(&(dim, entity)).map_or(&[][..], Vec::as_slice);
            if numbers.len() > MAX_GROUPS_PER_ENTITY {
                let count = numbers.len();
                return Err(format!(
                    "entity {entity} is in {count} groups; the limit is {MAX_GROUPS_PER_ENTITY}"
                ));
            }
            // The sign only says which way round the entity is in the group.
            numbers.iter().for_each(|number| groups.entry(number.abs()).or_default().push(index));
        }
        Ok(groups)
    }

    fn elements_of(&self, dim: usize) -> impl Iterator<Item = (usize, &Element)> {
        self.elements.iter().enumerate().filter(move |(_, element)| element.kind.dim() == dim)
    }

    fn vertices(&self, element: usize) -> Vec<usize> {
        let count = self.elements[element].kind.map.shape.vertex_count();
        self.element_nodes[element][..count].iter().map(|&node| node as usize).collect()
    }

    fn name(&self, dim: usize, number: i64) -> Option<&str> {
        self.names.get(&(dim, number)).map(String::as_str)
    }
}

fn how_to_save_cells(dim: usize) -> String {
    let group = ["Surface or Volume", "Curve", "Surface", "Volume"][dim];
    format!(
        "mesh all of it and add a Physical {group}: once a model has groups, Gmsh saves only their elements"
    )
}

/// The affine map with these rows, if it is a rigid motion. Otherwise the node pairs decide.
fn rigid_motion(rows: [f64; 16]) -> Option<Isometry3<f64>> {
    let affine = Matrix4::from_row_slice(&rows);
    let linear: Matrix3<f64> = affine.fixed_view::<3, 3>(0, 0).into();
    let is_rotation =
        (linear.transpose() * linear - Matrix3::identity()).norm() < 1e-12 && linear.determinant() > 0.0;
    let rotation = Rotation3::from_matrix_unchecked(linear);
    is_rotation.then(|| Isometry3::from_parts(affine.column(3).xyz().into(), rotation.into()))
}
