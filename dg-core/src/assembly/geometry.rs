//! The geometry that a batch stores: only what its kernel needs, and once if it is affine.

use std::collections::HashMap;
use std::sync::{Arc, RwLock};

use nalgebra::Matrix3;
use rustc_hash::FxHashMap;

use super::class::{Class, Extent, Member};
use super::lengths::length;
use super::tables::{Site, jet_axes};
use crate::form::{Side, Uniform, jet_count};
use crate::mesh::{CellId, Mesh, Sample, cofactors};
use crate::reference::{Lagrange, Point, Rule, Vector, differentiate};
use crate::scalar::simd::{LANES, Pack};
use crate::space::{Mapping, inverse_transpose};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    /// The physical measure over the reference one, times the weight if it is stored by point.
    Weight,
    /// By axis. An affine cell stores the image of the origin, and then the Jacobian by columns.
    Position,
    /// By axis.
    Normal,
    /// The matrix from reference derivatives to physical ones, for all jets from 1 up to an order.
    Derivatives(Side, usize),
    /// The same from the coordinates of the cell's frame.
    FrameDerivatives(Side, usize),
    /// The points in those coordinates, by axis.
    Coordinates(Side),
    /// The matrix A of a Piola map.
    Piola(Side, Mapping),
    /// (∂A) A⁻¹ along an axis.
    PiolaRate(Side, Mapping, usize),
    /// The matrix that turns the vectors of the minus side.
    Rotation,
    Measure(Uniform),
}

impl Quantity {
    /// The side whose map it is made of, and the order of the derivatives, unless that is only the plus side's first.
    fn derivatives_of_map(self) -> Option<(Side, usize)> {
        match self {
            Self::Derivatives(side, order) => Some((side, order)),
            Self::Piola(side, _) => Some((side, 1)),
            Self::PiolaRate(side, ..) => Some((side, 2)),
            _ => None,
        }
    }
}

/// The jets of the nodes' functions at the points: by jet, point and node.
type Shapes = Arc<Vec<Vec<f64>>>;

/// What the batches of one class store, and where.
pub(super) struct Geometry {
    class: Class,
    dim: usize,
    sites: [Option<Site>; 2],
    rule: &'static Rule,
    /// Those of the rule in the reference cell, if it has them.
    points: Vec<Point>,
    quantities: Vec<(Quantity, usize)>,
    len: usize,

    shapes: RwLock<HashMap<(Side, Lagrange), Shapes>>,
}

/// The geometry of the batches of a patch. Affine batches that agree to round-off share theirs.
#[derive(Default)]
pub(super) struct Pool {
    packs: Vec<Pack>,
    known: FxHashMap<Vec<u64>, usize>,
}

impl Pool {
    /// Returns where the geometry of these members starts.
    pub fn add(&mut self, geometry: &Geometry, mesh: &Mesh, members: &[Member; LANES]) -> usize {
        let start = self.packs.len();
        self.packs.resize(start + geometry.len, Pack::default());
        geometry.store(mesh, members, &mut self.packs[start..]);
        if !geometry.class.is_affine {
            return start;
        }
        // The last 12 bits are round-off in a grid of a thousand cells across.
        let rounded = |value: f64| ((value + 0.0).to_bits().wrapping_add(1 << 11)) >> 12;
        let found = *self
            .known
            .entry(self.packs[start..].iter().flat_map(|pack| pack.0.map(rounded)).collect())
            .or_insert(start);
        if found < start {
            self.packs.truncate(start);
        }
        found
    }

    pub fn into_packs(mut self) -> Vec<Pack> {
        self.packs.shrink_to_fit();
        self.packs
    }
}

/// The map of a cell at one point.
struct Map {
    position: Point,
    jacobian: Matrix3<f64>,
    /// ∂ₐ∂_b x, if asked for.
    second: Vec<Vector>,
}

impl Geometry {
    pub fn new(class: Class, sites: [Option<Site>; 2], dim: usize, rule: &'static Rule) -> Self {
        let points = sites[0].filter(|_| class.extent == Extent::Reference).map_or(Vec::new(), Site::points);
        Self { class, dim, sites, rule, points, quantities: Vec::new(), len: 0, shapes: RwLock::default() }
    }

    fn stored_points(&self) -> usize {
        if self.class.is_affine { 1 } else { self.rule.points().len() }
    }

    /// The place of a quantity, which is stored from now on.
    pub fn request(&mut self, quantity: Quantity) -> usize {
        if let Some(&(_, at)) = self.quantities.iter().find(|known| known.0 == quantity) {
            return at;
        }
        let (dim, points, at) = (self.dim, self.stored_points(), self.len);
        self.len += match quantity {
            Quantity::Weight => points,
            Quantity::Position if self.class.is_affine => dim * (dim + 1),
            Quantity::Position | Quantity::Normal => dim * points,
            Quantity::Derivatives(_, order) => points * [dim, dim + dim * dim][order - 1].pow(2),
            Quantity::Piola(..) | Quantity::PiolaRate(..) => points * dim * dim,
            Quantity::FrameDerivatives(_, order) => [dim, dim + dim * dim][order - 1].pow(2),
            Quantity::Coordinates(_) => dim * self.rule.points().len(),
            Quantity::Rotation => dim * dim,
            Quantity::Measure(_) => 1,
        };
        self.quantities.push((quantity, at));
        at
    }

    /// The points of one lane in the frame of the plus side, if they are stored.
    pub fn coordinates(&self, packs: &[Pack], lane: usize) -> impl Iterator<Item = Point> {
        let count = self.rule.points().len();
        let stored = self.quantities.iter().filter(|known| known.0 == Quantity::Coordinates(Side::Plus));
        let coordinate = move |at: usize, axis: usize| {
            if axis < self.dim { packs[at + axis * count].0[lane] } else { 0.0 }
        };
        stored.flat_map(move |&(_, at)| {
            (at..at + count).map(move |at| [0, 1, 2].map(|axis| coordinate(at, axis)).into())
        })
    }

    fn store(&self, mesh: &Mesh, members: &[Member; LANES], packs: &mut [Pack]) {
        for (lane, member) in members.iter().enumerate() {
            let maps =
                [Side::Plus, Side::Minus].map(|side| self.maps(mesh, side, member.cells[side as usize]));
            let samples = match self.class.extent {
                Extent::Reference => self.samples(&maps[0]),
                extent => member.samples(mesh, extent, self.rule),
            };
            for &(quantity, at) in &self.quantities {
                for (pack, value) in
                    packs[at..].iter_mut().zip(self.values(quantity, mesh, member, &maps, &samples))
                {
                    pack.0[lane] = value;
                }
            }
        }
    }

    fn maps(&self, mesh: &Mesh, side: Side, cell: CellId) -> Vec<Map> {
        let is_asked = |order: usize| {
            self.quantities.iter().any(|known| known.0.derivatives_of_map() == Some((side, order)))
        };
        let gives_points = side == Side::Plus && self.class.extent == Extent::Reference;
        let Some(site) = self.sites[side as usize].filter(|_| gives_points || is_asked(1) || is_asked(2))
        else {
            return Vec::new();
        };
        let (dim, lagrange) = (self.dim, mesh.cell_map(cell));
        let known = self.shapes.read().ok().and_then(|shapes| shapes.get(&(side, lagrange)).cloned());
        let shapes = known.unwrap_or_else(|| {
            let points = if self.class.is_affine { vec![Point::origin()] } else { site.points() };
            let table =
                |jet| differentiate(&points, &jet_axes(dim, jet), |point| lagrange.values(point).collect());
            let shapes = Arc::new(
                (0..if is_asked(2) { jet_count(dim) } else { 1 + dim }).map(table).collect::<Vec<_>>(),
            );
            self.shapes.write().map(|mut all| all.insert((side, lagrange), shapes.clone())).ok();
            shapes
        });
        // Offsets from one node keep their digits far from the origin.
        let origin = mesh.cell_nodes(cell).next().unwrap_or_default();
        let offsets: Vec<Vector> = mesh.cell_nodes(cell).map(|node| node - origin).collect();
        let map = |point: usize| {
            let jet = |jet: usize| -> Vector {
                shapes[jet][point * offsets.len()..]
                    .iter()
                    .zip(&offsets)
                    .map(|(&shape, offset)| offset * shape)
                    .sum()
            };
            let columns =
                [0, 1, 2].map(|axis| if axis < dim { jet(1 + axis) } else { Vector::ith(axis, 1.0) });
            let second = (1 + dim..shapes.len()).map(jet).collect();
            Map { position: origin + jet(0), jacobian: Matrix3::from_columns(&columns), second }
        };
        (0..self.stored_points()).map(map).collect()
    }

    /// The stored points of the plus side. An affine cell leaves out the weight of the rule.
    fn samples(&self, maps: &[Map]) -> Vec<Sample> {
        // Nanson's formula: n dS = det J J⁻ᵀ N dŜ.
        let reference_normal = self.sites[0].and_then(|site| {
            let share = if site.child.is_some() { 0.5_f64.powi(self.dim as i32 - 1) } else { 1.0 };
            Some(site.shape.face_normal(site.face?.into()) * share)
        });
        let sample = |(map, &weight): (&Map, &f64)| {
            let area = reference_normal.map(|normal| cofactors(&map.jacobian) * normal);
            let density = area.map_or_else(|| map.jacobian.determinant(), |area| area.norm());
            let weight = if self.class.is_affine { density } else { density * weight };
            Sample { position: map.position, weight, normal: area.unwrap_or_default() / density }
        };
        maps.iter().zip(self.rule.weights()).map(sample).collect()
    }

    fn values(
        &self,
        quantity: Quantity,
        mesh: &Mesh,
        member: &Member,
        maps: &[Vec<Map>; 2],
        samples: &[Sample],
    ) -> Vec<f64> {
        let (dim, own) = (self.dim, &maps[0]);
        let by_axis = |vectors: Vec<Vector>| {
            (0..dim).flat_map(|axis| vectors.iter().map(move |vector| vector[axis])).collect()
        };
        let motion = member.face.and_then(|(_, face)| face.transform).map(|id| mesh.transform(id));
        let rotation = || {
            let turning = motion.filter(|_| self.class.is_rotated);
            turning.map_or(Matrix3::identity(), |motion| motion.rotation.to_rotation_matrix().into_inner())
        };
        let turn = |side: Side| if side == Side::Minus { rotation() } else { Matrix3::identity() };
        let by_rows =
            |matrix: Matrix3<f64>| (0..dim * dim).map(move |entry| matrix[(entry / dim, entry % dim)]);
        match quantity {
            Quantity::Weight => samples.iter().map(|sample| sample.weight).collect(),
            Quantity::Position if self.class.is_affine => {
                let columns = (0..dim).map(|axis| own[0].jacobian.column(axis).into());
                by_axis(std::iter::once(own[0].position.coords).chain(columns).collect())
            }
            Quantity::Position => by_axis(samples.iter().map(|sample| sample.position.coords).collect()),
            Quantity::Normal => by_axis(samples.iter().map(|sample| sample.normal).collect()),
            Quantity::Coordinates(side) => {
                let in_frame = |point: usize| {
                    let x = match self.class.is_affine {
                        true => own[0].position + own[0].jacobian * self.points[point].coords,
                        false => samples[point].position,
                    };
                    let x = motion.filter(|_| side == Side::Minus).map_or(x, |motion| motion.inverse() * x);
                    mesh.reference(member.cells[side as usize], x).coords
                };
                by_axis((0..self.rule.points().len()).map(in_frame).collect())
            }
            Quantity::FrameDerivatives(side, order) => {
                let frame = mesh.frame(member.cells[side as usize]);
                let map = Map { position: frame.centroid, jacobian: frame.jacobian, second: Vec::new() };
                map.derivatives(dim, order, &turn(side))
            }
            Quantity::Derivatives(side, order) => {
                maps[side as usize].iter().flat_map(|map| map.derivatives(dim, order, &turn(side))).collect()
            }
            Quantity::Piola(side, mapping) => {
                let matrix = |map: &Map| mapping.matrix(mesh, member.cells[side as usize], &map.jacobian);
                maps[side as usize].iter().map(matrix).flat_map(by_rows).collect()
            }
            Quantity::PiolaRate(side, mapping, axis) => maps[side as usize]
                .iter()
                .flat_map(|map| by_rows(mapping.rate(&map.rate(dim, axis, &turn(side)))))
                .collect(),
            Quantity::Rotation => by_rows(rotation()).collect(),
            Quantity::Measure(which) => vec![length(which, mesh, member)],
        }
    }
}

impl Map {
    /// (∂J) J⁻¹ along an axis of the face's frame.
    fn rate(&self, dim: usize, axis: usize, turn: &Matrix3<f64>) -> Matrix3<f64> {
        let own = inverse_transpose(&self.jacobian);
        let column = |a: usize| {
            (0..dim)
                .filter(|_| a < dim)
                .map(|b| self.second[a * dim + b] * (turn * own)[(axis, b)])
                .sum::<Vector>()
        };
        Matrix3::from_columns(&[0, 1, 2].map(column)) * own.transpose()
    }

    /// With G = J⁻ᵀ: ∂ᵢ = Gᵢₐ ∂̂ₐ, and ∂ᵢ∂ⱼ = Gᵢₐ Gⱼ_b (∂̂ₐ∂̂_b − (∂̂ₐ∂̂_b x)·∇).
    fn derivatives(&self, dim: usize, order: usize, turn: &Matrix3<f64>) -> Vec<f64> {
        let own = inverse_transpose(&self.jacobian);
        let (g, pairs) = (turn * own, if order == 2 { dim * dim } else { 0 });
        let mut entries = Vec::new();
        for i in 0..dim {
            entries.extend((0..dim).map(|a| g[(i, a)]).chain(std::iter::repeat_n(0.0, pairs)));
        }
        for ij in 0..pairs {
            let products = (0..pairs).map(|ab| g[(ij / dim, ab / dim)] * g[(ij % dim, ab % dim)]);
            let bend: Vector =
                products.clone().zip(&self.second).map(|(product, second)| second * product).sum();
            entries.extend((0..dim).map(|c| -bend.dot(&own.column(c))).chain(products));
        }
        entries
    }
}
