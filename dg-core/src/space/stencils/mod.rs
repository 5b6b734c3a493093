//! Spaces whose function on a cell is a linear combination of the unknowns nearby.
//!
//! The loop over batches sees an affine function on each cell or pyramid. The stencils are the rows of the
//! prolongation that makes those.

mod combination;

use std::fmt;
use std::sync::Arc;

pub use combination::{Combination, Unknown};
use rayon::prelude::*;

use super::{Family, Part, Polynomials, Space, Support};
use crate::Result;
use crate::algebra::{Links, Term};
use crate::error::require;
use crate::mesh::{CellId, FaceId, FaceSide, Ghosts, Mesh};
use crate::ragged::Ragged;
use crate::reference::Vector;

/// The pieces on which a [`Gradient`] is constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Submesh {
    /// Whole cells.
    Cells,
    /// The cones from the centroid of each cell to its faces.
    Pyramids,
}

/// A gradient from the unknowns near a cell, which makes a space with [`Space::from_gradient`].
pub trait Gradient: Sync {
    /// The mesh that it is on.
    fn mesh(&self) -> &Mesh;

    /// Where it is constant.
    fn submesh(&self) -> Submesh;

    /// The gradient in a cell, or in each of its pyramids in the order of [`Mesh::cell_sides`].
    fn gradients(&self, cell: CellId) -> Result<Vec<Combination<Vector>>>;

    /// The value that a function of degree 0 has on the base of a pyramid. By default it is that of the cell.
    fn face_value(&self, _face: FaceId, side: FaceSide) -> Result<Combination> {
        Ok(Unknown::Cell(side.cell).into())
    }
}

/// It equals only its clones.
#[derive(Clone)]
pub(crate) struct Stencils(Arc<Table>);

struct Table {
    /// Each cell, and then those of its faces that have an unknown and that it is the first to reach.
    unknowns: Vec<Unknown>,
    /// The numbers of the unknowns of the cells, and then of the faces.
    numbers: Vec<u32>,
    /// By rank: the unknowns of the cell's stencil, its own first.
    stencils: Ragged<u32>,
    /// By rank: for each of those, the coefficients of its function on each piece.
    weights: Ragged<f64>,
}

const NONE: u32 = u32::MAX;

impl Space {
    /// The functions with an unknown v_T in each cell, and with a gradient G from the unknowns nearby.
    ///
    /// At degree 1 the value is v_T + G·(x − x_T), and at degree 0 it is v_T. The faces that the gradient
    /// names have unknowns too. The cells must have straight edges.
    pub fn from_gradient(gradient: &(impl Gradient + ?Sized), degree: usize) -> Result<Self> {
        let mesh = gradient.mesh();
        require!(degree <= 1, "a space from a gradient has the degree 0 or 1, not {degree}");
        mesh.require_straight()?;
        mesh.prepare_frames();
        let is_warped =
            |face| mesh.outline(mesh.face(face).plus).warp() > 1e-6 * mesh.face_measure(face).sqrt();
        if mesh.dim() == 3 && log::log_enabled!(log::Level::Warn) && mesh.faces().any(is_warped) {
            log::warn!(
                "warped faces limit the accuracy of lowest-order methods; use `Mesh::with_flat_faces`"
            );
        }
        let support =
            if gradient.submesh() == Submesh::Cells { Support::Stencils } else { Support::Pyramids };
        let stencils = Some(Stencils(Arc::new(Table::new(gradient, degree)?)));
        Self::new(mesh, Family { degree, support, stencils, ..Family::default() })
    }

    /// The submesh of the first factor that comes [from a gradient](Self::from_gradient).
    pub fn submesh(&self) -> Option<Submesh> {
        let support = self.factors.iter().find(|factor| factor.has_stencils())?.support;
        Some(if support == Support::Pyramids { Submesh::Pyramids } else { Submesh::Cells })
    }

    /// The same unknowns, with functions that are constant on each cell. Other factors stay as they are.
    pub fn constants(&self) -> Self {
        Self::from_factors(&self.mesh, self.factors.iter().map(Family::constants).collect())
    }

    /// The space whose test functions are its [`constants`](Self::constants) wherever it is used, as in a
    /// finite volume method.
    pub fn tested_by_constants(mut self) -> Self {
        self.factors.iter_mut().for_each(|factor| factor.is_tested_by_constants = factor.has_stencils());
        self
    }

    /// The space that this one stands for as a test space.
    pub(crate) fn of_tests(&self) -> Self {
        let of_tests =
            |factor: &Family| if factor.is_tested_by_constants { factor.constants() } else { factor.clone() };
        Self::from_factors(&self.mesh, self.factors.iter().map(of_tests).collect())
    }
}

impl Family {
    fn constants(&self) -> Self {
        let (support, polynomials, stencils) =
            (Support::Stencils, Polynomials::Constants, self.stencils.clone());
        if self.has_stencils() {
            Self { support, polynomials, stencils, ..Self::default() }
        } else {
            self.clone()
        }
    }
}

/// The unknowns of a cell's stencil, and their weights.
fn stencil<G: Gradient + ?Sized>(
    gradient: &G,
    degree: usize,
    cell: CellId,
) -> Result<(Vec<Unknown>, Vec<f64>)> {
    let (mesh, gradients) = (gradient.mesh(), gradient.gradients(cell)?);
    let (dim, label, has_pyramids) =
        (mesh.dim(), mesh.cell_label(cell), gradient.submesh() == Submesh::Pyramids);
    let pieces = if has_pyramids { mesh.cell_faces(cell).len() } else { 1 };
    require!(
        gradients.len() == pieces,
        "cell {label} has {} gradients, but {pieces} pieces",
        gradients.len()
    );

    let len = dim + 2 - degree;
    let (mut unknowns, mut weights) = (Vec::new(), Vec::new());
    let mut set = |unknown: Unknown, place: usize, weight: f64| {
        let index = unknowns.iter().position(|&known| known == unknown).unwrap_or_else(|| {
            unknowns.push(unknown);
            weights.resize(weights.len() + pieces * len, 0.0);
            unknowns.len() - 1
        });
        weights[index * pieces * len + place] = weight;
    };
    // The linear functions of a frame are √12 (ξ − ½).
    let slopes = mesh.frame(cell).jacobian.transpose() / 12.0_f64.sqrt();
    for ((piece, own), (face, side)) in gradients.iter().enumerate().zip(mesh.cell_sides(cell)) {
        set(Unknown::Cell(cell), piece * len, 1.0);
        // Symmetric meshes leave terms of round-off, which would only widen the stencil.
        let least =
            1e-14 * own.terms().iter().map(|term| (slopes * term.1).amax()).fold(0.0, f64::max).min(1.0);
        for &(unknown, weight) in own.terms() {
            let weight = slopes * weight;
            if weight.amax() > least || weight.sum().is_nan() || !matches!(unknown, Unknown::Cell(_)) {
                (0..dim).for_each(|axis| set(unknown, piece * len + 1 + axis, weight[axis]));
            }
        }
        if degree == 0 {
            let value =
                if has_pyramids { gradient.face_value(face, side)? } else { Unknown::Cell(cell).into() };
            value.terms().iter().for_each(|&(unknown, weight)| set(unknown, piece * len + dim + 1, weight));
        }
    }
    require!(weights.iter().all(|weight| weight.is_finite()), "the gradient in cell {label} is not finite");
    Ok((unknowns, weights))
}

impl Table {
    fn new<G: Gradient + ?Sized>(gradient: &G, degree: usize) -> Result<Self> {
        let mesh = gradient.mesh();
        let (cells, faces) = (mesh.cell_count(), mesh.face_count());
        let (mut named, mut weights, mut of_faces) =
            (Ragged::default(), Ragged::default(), vec![None; faces]);
        for chunk in mesh.spatial_order().chunks(1 << 14) {
            let stencils: Vec<_> = chunk.par_iter().map(|&cell| stencil(gradient, degree, cell)).collect();
            for stencil in stencils {
                let (unknowns, own) = stencil?;
                for &unknown in &unknowns {
                    let is_known = match unknown {
                        Unknown::Cell(cell) => cell.index() < cells,
                        Unknown::Face(face) | Unknown::Flux(face) => of_faces
                            .get_mut(face.index())
                            .is_some_and(|own| *own.get_or_insert(unknown) == unknown),
                    };
                    require!(
                        is_known,
                        "a gradient names {unknown:?}, which is on another mesh, or is both value and flux"
                    );
                }
                named.push(unknowns);
                weights.push(own);
            }
        }
        let mut table = Self {
            unknowns: Vec::new(),
            numbers: vec![NONE; cells + faces],
            stencils: Ragged::default(),
            weights,
        };
        for &cell in mesh.spatial_order() {
            let on_faces = mesh.cell_faces(cell).iter().filter_map(|face| of_faces[face.index()].take());
            for unknown in std::iter::once(Unknown::Cell(cell)).chain(on_faces) {
                table.numbers[place(cells, unknown)] = table.unknowns.len() as u32;
                table.unknowns.push(unknown);
            }
        }
        (0..cells).for_each(|rank| {
            table.stencils.push(named[rank].iter().map(|&unknown| table.numbers[place(cells, unknown)]))
        });
        table.require_whole_stencils(mesh).map(|()| table)
    }

    /// Checks that the neighbours of this process's cells have the stencils here that their owners give them.
    fn require_whole_stencils(&self, mesh: &Mesh) -> Result<()> {
        let mut sizes = vec![0.0; mesh.cell_count()];
        for (rank, cell) in mesh.spatial_order().iter().enumerate().filter(|_| mesh.is_distributed()) {
            sizes[cell.index()] = self.weights[rank].iter().map(|weight| weight.abs()).sum();
        }
        for (cell, size) in mesh.ask_owners(Ghosts::Near, |cell| sizes[cell.index()]) {
            require!(
                (size - sizes[cell.index()]).abs() <= 1e-8 * size,
                "the stencil of cell {} reaches past the cells that share a vertex with it, which a distributed mesh cannot serve",
                mesh.cell_label(cell)
            );
        }
        Ok(())
    }
}

fn place(cells: usize, unknown: Unknown) -> usize {
    match unknown {
        Unknown::Cell(cell) => cell.index(),
        Unknown::Face(face) | Unknown::Flux(face) => cells + face.index(),
    }
}

impl Stencils {
    pub fn unknowns(&self) -> &[Unknown] {
        &self.0.unknowns
    }

    /// The number of the unknown on a face, if it has one.
    pub fn on_face(&self, face: FaceId) -> Option<usize> {
        let number = self.0.numbers[place(self.0.stencils.len(), Unknown::Face(face))];
        (number != NONE).then_some(number as usize)
    }

    /// Adds the blocks that make a cell's copies of a part, from `offset` on. Its block columns start at `first`.
    pub fn link(&self, part: &Part, rank: usize, [offset, first, len]: [usize; 3], links: &mut Links) {
        let (stencil, weights, components) =
            (&self.0.stencils[rank], &self.0.weights[rank], part.components());
        let (stencil, weights) = match part.family.polynomials {
            Polynomials::Constants => (&stencil[..1], &weights[..1]),
            _ => (stencil, weights),
        };
        for (&number, weights) in stencil.iter().zip(weights.chunks(weights.len() / stencil.len())) {
            let terms = (0..components).flat_map(|component| {
                weights.iter().enumerate().filter(|term| *term.1 != 0.0).map(move |(index, &weight)| {
                    let row = offset + (index / len * components + component) * len + index % len;
                    Term { row: row as u32, column: component as u32, weight }
                })
            });
            let terms = links.keep(terms);
            links.add(first + number as usize, terms);
        }
    }
}

impl PartialEq for Stencils {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Stencils {}

impl fmt::Debug for Stencils {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Stencils({} unknowns)", self.0.unknowns.len())
    }
}
