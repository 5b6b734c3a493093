//! Periodic boundaries. Faces are paired through a rigid motion, and no vertices are merged.

use nalgebra::{Isometry3, Matrix3, Rotation3, UnitQuaternion};
use rstar::RTree;
use rstar::primitives::GeomWithData;
use rustc_hash::FxHashSet;

use super::cells::Cells;
use super::corners::{Corners, SideIndex};
use super::{FaceSide, Mesh, Tags, show};
use crate::error::require;
use crate::reference::{Point, Vector};
use crate::{Error, Result};

/// Two parts of the boundary, and the motion that takes the first to the second.
#[derive(Clone, Debug)]
pub(super) struct Seam {
    pub from: Vec<Corners>,
    pub to: Vec<Corners>,
    pub motion: Isometry3<f64>,
    /// Whether the faces are connected, or only declared to be periodic.
    pub joined: bool,
}

/// A seam as a file or a user declares it.
#[derive(Clone, Debug)]
pub(super) struct NodePairs {
    pub pairs: Vec<[u32; 2]>,
    pub motion: Option<Isometry3<f64>>,
}

impl Mesh {
    /// The mesh in which the periodic pairs that the file or the builder declared are neighbours.
    pub fn join_periodic(&self) -> Result<Self> {
        self.require_whole("be joined")?;
        if self.0.seams.is_empty() {
            let cause = "the mesh declares no periodic faces; `join_boundaries` pairs two by a given motion";
            return Err(Error::Mesh(cause.into()));
        }
        self.with_seams(self.0.seams.iter().map(|seam| Seam { joined: true, ..seam.clone() }).collect())
    }

    /// The mesh in which two boundaries are neighbours. `motion` takes `from` to `to`.
    pub fn join_boundaries(
        &self,
        from: impl Into<Tags>,
        to: impl Into<Tags>,
        motion: Isometry3<f64>,
    ) -> Result<Self> {
        let corners = |tags: Tags| -> Result<_> {
            let faces = self.boundary(&tags)?.into_iter();
            Ok(faces.map(|face| Corners::of(&self.0.cells, self.face(face).plus)).collect())
        };
        let seam = Seam { from: corners(from.into())?, to: corners(to.into())?, motion, joined: true };
        self.with_seams(self.0.seams.iter().cloned().chain([seam]).collect())
    }

    fn with_seams(&self, seams: Vec<Seam>) -> Result<Self> {
        self.require_conforming("be joined")?;
        let mut markings = self.markings(|cell| [cell], |face| [face]);
        markings.seams = seams;
        Ok(markings.connect(self.0.cells.clone())?.enriched(self.0.enrichment.clone()))
    }
}

impl NodePairs {
    /// The seam between the boundary faces that the paired nodes span, if there are any.
    pub fn seam(&self, cells: &Cells, index: &SideIndex) -> Option<Seam> {
        let [from, to] = [0, 1].map(|end| {
            let nodes: FxHashSet<_> = self.pairs.iter().map(|pair| pair[end]).collect();
            let near = nodes.iter().flat_map(|&node| index.boundary_from(node));
            let spanned =
                near.filter(|(corners, _)| corners.vertices().iter().all(|node| nodes.contains(node)));
            spanned.map(|&(_, side)| Corners::of(cells, side)).collect::<Vec<_>>()
        });
        if from.is_empty() && to.is_empty() {
            return None;
        }
        let motion = self.motion.unwrap_or_else(|| {
            let places = self.pairs.iter().map(|pair| pair.map(|node| cells.list.points[node as usize]));
            fit_motion(&places.collect::<Vec<_>>(), cells.dim())
        });
        Some(Seam { from, to, motion, joined: false })
    }
}

impl Seam {
    /// Each side of the first part, with the side of the second that its centre moves to.
    pub fn pairs(&self, cells: &Cells, index: &SideIndex) -> Result<Vec<[FaceSide; 2]>> {
        self.check_motion(cells.dim())?;
        let sides = |faces: &[Corners]| faces.iter().filter_map(|face| index.find(face)).collect::<Vec<_>>();
        let (from, to) = (sides(&self.from), sides(&self.to));
        if from.len() != to.len() {
            let (from, to) = (from.len(), to.len());
            return Err(Error::Mesh(format!(
                "periodic boundaries do not match: they have {from} and {to} faces"
            )));
        }
        // In units of the mesh's extent, no squared distance to a point within reach overflows.
        let [low, high] = cells.bounds;
        let scaled = |point: Point| <[f64; 3]>::from((point - low) / (high - low).amax());
        let targets = to.iter().map(|&side| GeomWithData::new(scaled(cells.face_centre(side)), side));
        let targets = RTree::bulk_load(targets.collect());
        let pair = |side: FaceSide| {
            let image = self.motion * cells.face_centre(side);
            let matches = |&other: &FaceSide| {
                let slack = cells.tolerance(other) + cells.round_off(side.cell);
                cells.face_shape(other) == cells.face_shape(side)
                    && (cells.face_centre(other) - image).norm() <= slack
            };
            let within_reach = Some(scaled(image)).filter(|point| point.iter().all(|x| x.abs() < 1e3));
            let nearest = within_reach.and_then(|point| targets.nearest_neighbor(point));
            let other = nearest.map(|target| target.data).filter(matches).ok_or_else(|| {
                Error::Mesh(format!(
                    "periodic boundaries do not match: the face of cell {} at {} moves to {}, where the \
                     other boundary has no such face",
                    cells.label(side),
                    cells.place(side),
                    show(image, cells.dim())
                ))
            })?;
            Ok([side, other])
        };
        from.into_iter().map(pair).collect()
    }

    fn check_motion(&self, dim: usize) -> Result<()> {
        let is_finite = self.motion.to_homogeneous().iter().all(|entry| entry.is_finite());
        require!(is_finite, "the motion between periodic boundaries is not finite");
        let keeps = |axis: Vector| (self.motion * axis - axis).norm() < 1e-9;
        require!(
            (dim..3).all(|axis| keeps(Vector::ith(axis, 1.0))),
            "the motion between periodic boundaries turns the {dim}D mesh out of its own space"
        );
        Ok(())
    }
}

/// The rigid motion that best takes each first point to its second: a translation if one fits,
/// and otherwise the solution of the orthogonal Procrustes problem.
fn fit_motion(pairs: &[[Point; 2]], dim: usize) -> Isometry3<f64> {
    let [first, first_image] = pairs[0];
    let offsets = || pairs.iter().map(|&[point, image]| (point - first, image - first_image));
    let size = offsets().map(|(from, to)| from.amax().max(to.amax())).fold(0.0, f64::max);
    let round_off = 16.0 * f64::EPSILON * first.coords.amax().max(first_image.coords.amax());
    let translation = Isometry3::from(first_image - first);
    if offsets().all(|(from, to)| (to - from).amax() <= 1e-9 * size + round_off) {
        return translation;
    }
    let mut covariance: Matrix3<f64> =
        offsets().map(|(from, to)| (to / size) * (from / size).transpose()).sum();
    // Unused axes stay fixed. A flat boundary leaves one more direction open, which det R = 1 settles.
    for axis in dim..3 {
        covariance[(axis, axis)] = pairs.len() as f64;
    }
    let is_finite = covariance.iter().all(|entry| entry.is_finite());
    let factors = is_finite.then(|| covariance.try_svd(true, true, f64::EPSILON, 200)).flatten();
    let Some((u, v_t)) = factors.and_then(|svd| svd.u.zip(svd.v_t)) else { return translation };
    let handedness = Matrix3::from_diagonal(&Vector::new(1.0, 1.0, (u * v_t).determinant().signum()));
    let rotation = UnitQuaternion::from(Rotation3::from_matrix_unchecked(u * handedness * v_t));
    Isometry3::from_parts((first_image - rotation * first).into(), rotation)
}
