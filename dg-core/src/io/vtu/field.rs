//! A field. Each cell has its own points, so that jumps show.
//!
//! VTK has polynomials only on the standard shapes, so a polytope with point data is cut into simplices.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{Result, Write};

use super::nodes;
use super::write::{Topology, array, close, escaped, open};
use crate::io::tiles::simplices;
use crate::mesh::{CellId, Loop, Mesh};
use crate::reference::{Lagrange, Point, Shape};
use crate::space::{Field, Part, Sampler};

type Parts<'a> = Vec<(usize, &'a Part)>;

/// The parts that are cell data, and those that are point data.
fn sections(field: &Field) -> (Parts<'_>, Parts<'_>) {
    let parts = field.layout.parts.iter().enumerate().filter(|(_, part)| !part.is_on_facets());
    parts.partition(|(_, part)| part.family.highest_degree() == 0 && !part.family.is_vectorial())
}

/// The list of the files that the processes have written.
pub(in crate::io) fn write_pieces(
    field: &Field,
    pieces: impl Iterator<Item = String>,
    file: &mut dyn Write,
) -> Result<()> {
    let (constant, varying) = sections(field);
    open(file, "PUnstructuredGrid")?;
    writeln!(file, r#"<PPoints><PDataArray type="Float64" NumberOfComponents="3"/></PPoints>"#)?;
    for (section, parts) in [("PPointData", varying), ("PCellData", constant)] {
        writeln!(file, "<{section}>")?;
        for (_, Part { declaration, .. }) in parts {
            let (name, count) = (
                escaped(&declaration.name),
                padded(declaration.shape.extents().collect(), field.mesh().dim()).len(),
            );
            writeln!(file, r#"<PDataArray type="Float64" Name="{name}" NumberOfComponents="{count}"/>"#)?;
        }
        writeln!(file, "</{section}>")?;
    }
    pieces.into_iter().try_for_each(|piece| writeln!(file, r#"<Piece Source="{}"/>"#, escaped(&piece)))?;
    writeln!(file, "</PUnstructuredGrid></VTKFile>")
}

/// The cells that this process owns.
pub(in crate::io) fn write(field: &Field, file: &mut dyn Write) -> Result<()> {
    let mesh = field.mesh();
    let (constant, varying) = sections(field);
    let degree =
        varying.iter().map(|(_, part)| part.family.highest_degree() + mesh.highest_enrichment()).max();
    let drawing = Drawing::new(mesh, degree);
    let mut topology = Topology::default();
    let copies: Vec<_> = mesh.owned_cells().map(|cell| drawing.add(cell, &mut topology)).collect();

    let points = topology.node_count();
    open(file, "UnstructuredGrid")?;
    topology.write(file, (points, mesh.owned_cells().map(drawing.positions())), 0..points)?;
    for (section, parts, count) in
        [("PointData", varying, points), ("CellData", constant, topology.cell_count())]
    {
        writeln!(file, "<{section}>")?;
        for (index, part) in parts {
            let components = padded(part.declaration.shape.extents().collect(), mesh.dim());
            let mut sampler = Sampler::new(field, index);
            let values = |(cell, &copies): (CellId, &usize)| -> Vec<f64> {
                let values = match section {
                    "PointData" => sampler.values(cell, &drawing.references(cell)),
                    _ => sampler.values(cell, &[mesh.shape(cell).centre()]).repeat(copies),
                };
                let tuples = values.chunks(part.components());
                tuples
                    .flat_map(|tuple| components.iter().map(|own| own.map_or(0.0, |own| tuple[own])))
                    .collect()
            };
            array(
                file,
                ("Float64", &part.declaration.name, components.len()),
                count,
                mesh.owned_cells().zip(&copies).map(values),
            )?;
        }
        writeln!(file, "</{section}>")?;
    }
    close(file)
}

/// The cells and points of the file that stand for each cell of the mesh.
struct Drawing<'a> {
    mesh: &'a Mesh,
    order: usize,
    /// The reference coordinates of VTK's nodes.
    nodes: HashMap<Shape, Vec<Point>>,
    /// What a polytope is cut into, unless it stays whole.
    simplex: Option<Shape>,
}

impl<'a> Drawing<'a> {
    /// For point data of a degree, or for none.
    fn new(mesh: &'a Mesh, degree: Option<usize>) -> Self {
        let order = degree.unwrap_or(0).max(mesh.order());
        let place = |node: [usize; 3]| node.map(|index| index as f64 / order as f64).into();
        let nodes =
            Shape::CELLS.map(|shape| (shape, nodes::lattice(shape, order).into_iter().map(place).collect()));
        let simplex = degree.map(|_| if mesh.dim() == 2 { Shape::Triangle } else { Shape::Tetrahedron });
        Self { mesh, order, nodes: nodes.into(), simplex }
    }

    /// Adds the cells that stand for one, and returns how many they are.
    fn add(&self, cell: CellId, topology: &mut Topology) -> usize {
        let (shape, count) = match (self.mesh.shape(cell), self.simplex) {
            (shape, _) if !shape.is_polytope() => (shape, 1),
            (_, Some(simplex)) => (simplex, simplices(self.mesh, cell).len()),
            (_, None) => {
                let (vertices, first) =
                    (Loop::from_iter(self.mesh.cell_vertices(cell)), topology.node_count());
                let own: HashMap<_, _> = vertices.iter().zip(first..).collect();
                let mut faces = self.mesh.polyhedron_faces(cell);
                faces.iter_mut().flatten().for_each(|node| *node = own[node]);
                topology.push(self.mesh.cell_map(cell), vertices.len(), &faces);
                return 1;
            }
        };
        (0..count).for_each(|_| {
            topology.push(Lagrange { shape, order: self.order }, self.nodes[&shape].len(), &[])
        });
        count
    }

    fn in_polytope(&self, cell: CellId) -> Vec<Point> {
        let Some(simplex) = self.simplex else { return self.mesh.cell_nodes(cell).collect() };
        let nodes = |corners: Vec<Point>| {
            self.nodes[&simplex].iter().map(move |&node| simplex.affine_image(|vertex| corners[vertex], node))
        };
        simplices(self.mesh, cell).into_iter().flat_map(nodes).collect()
    }

    fn references(&self, cell: CellId) -> Cow<'_, [Point]> {
        match self.nodes.get(&self.mesh.shape(cell)) {
            Some(nodes) => nodes.into(),
            None => self.in_polytope(cell).into_iter().map(|x| self.mesh.reference(cell, x)).collect(),
        }
    }

    fn positions(&self) -> impl FnMut(CellId) -> Vec<f64> {
        let mut tables = HashMap::new();
        move |cell| {
            let (map, corners) = (self.mesh.cell_map(cell), Vec::from_iter(self.mesh.cell_nodes(cell)));
            if map.shape.is_polytope() {
                return self.in_polytope(cell).into_iter().flat_map(<[f64; 3]>::from).collect();
            }
            let table = tables.entry(map).or_insert_with(|| {
                self.nodes[&map.shape].iter().flat_map(|&node| map.values(node.into())).collect::<Vec<f64>>()
            });
            let position = |row: &[f64]| {
                row.iter()
                    .zip(&corners)
                    .fold(corners[0], |x, (&weight, node)| x + (node - corners[0]) * weight)
            };
            table.chunks(corners.len()).flat_map(|row| <[f64; 3]>::from(position(row))).collect()
        }
    }
}

/// The component behind each one in the file. ParaView's vectors and tensors have three dimensions.
fn padded(extents: Vec<usize>, dim: usize) -> Vec<Option<usize>> {
    match extents[..] {
        [len] if len == dim => (0..3).map(|i| (i < dim).then_some(i)).collect(),
        [rows, columns] if rows == dim && columns == dim => {
            (0..9).map(|n| (n / 3 < dim && n % 3 < dim).then_some(n / 3 * dim + n % 3)).collect()
        }
        _ => (0..extents.iter().product()).map(Some).collect(),
    }
}
