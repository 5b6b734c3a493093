//! The geometry that a batch stores: only what its kernel needs, and once if it is affine.

use std::collections::HashMap;
use std::sync::{Arc, RwLock};

use nalgebra::Matrix3;
use rustc_hash::FxHashMap;

use super::batch::{Class, Member};
use super::tables::{Site, jet_axes};
use crate::form::{Side, Uniform, jet_count};
use crate::mesh::{CellId, Mesh, cofactors};
use crate::reference::{Lagrange, Point, Vector, differentiate};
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
    weights: Vec<f64>,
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
        let rounded = |value: f64| ((value + 0.0).to_bits().wrapping_add(32)) >> 6;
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
    pub fn new(class: Class, sites: [Option<Site>; 2], dim: usize, weights: Vec<f64>) -> Self {
        Self { class, dim, sites, weights, quantities: Vec::new(), len: 0, shapes: RwLock::default() }
    }

    fn stored_points(&self) -> usize {
        if self.class.is_affine { 1 } else { self.weights.len() }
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
            Quantity::Rotation => dim * dim,
            Quantity::Measure(_) => 1,
        };
        self.quantities.push((quantity, at));
        at
    }

    fn store(&self, mesh: &Mesh, members: &[Member; LANES], packs: &mut [Pack]) {
        for (lane, member) in members.iter().enumerate() {
            let maps =
                [Side::Plus, Side::Minus].map(|side| self.maps(mesh, side, member.cells[side as usize]));
            for &(quantity, at) in &self.quantities {
                for (pack, value) in packs[at..].iter_mut().zip(self.values(quantity, mesh, member, &maps)) {
                    pack.0[lane] = value;
                }
            }
        }
    }

    fn maps(&self, mesh: &Mesh, side: Side, cell: CellId) -> Vec<Map> {
        let is_asked = |order: usize| {
            self.quantities.iter().any(|known| known.0.derivatives_of_map() == Some((side, order)))
        };
        let Some(site) =
            self.sites[side as usize].filter(|_| side == Side::Plus || is_asked(1) || is_asked(2))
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

    fn values(&self, quantity: Quantity, mesh: &Mesh, member: &Member, maps: &[Vec<Map>; 2]) -> Vec<f64> {
        let (dim, own) = (self.dim, &maps[0]);
        let by_axis = |vectors: Vec<Vector>| {
            (0..dim).flat_map(|axis| vectors.iter().map(move |vector| vector[axis])).collect()
        };
        let reference_normal = self.sites[0].and_then(|site| Some(site.shape.face_normal(site.face?.into())));
        // Nanson's formula: n dS = det J J⁻ᵀ N dŜ.
        let area = |map: &Map| reference_normal.map(|normal| cofactors(&map.jacobian) * normal);
        let rotation = || {
            let transform =
                member.face.and_then(|(_, face)| face.transform).filter(|_| self.class.is_rotated);
            transform.map_or(Matrix3::identity(), |id| {
                mesh.transform(id).rotation.to_rotation_matrix().into_inner()
            })
        };
        let turn = |side: Side| if side == Side::Minus { rotation() } else { Matrix3::identity() };
        let by_rows =
            |matrix: Matrix3<f64>| (0..dim * dim).map(move |entry| matrix[(entry / dim, entry % dim)]);
        match quantity {
            Quantity::Weight => {
                let factors = own
                    .iter()
                    .map(|map| area(map).map_or_else(|| map.jacobian.determinant(), |area| area.norm()));
                factors
                    .zip(&self.weights)
                    .map(|(factor, weight)| if self.class.is_affine { factor } else { factor * weight })
                    .collect()
            }
            Quantity::Position if self.class.is_affine => {
                let columns = (0..dim).map(|axis| own[0].jacobian.column(axis).into());
                by_axis(std::iter::once(own[0].position.coords).chain(columns).collect())
            }
            Quantity::Position => by_axis(own.iter().map(|map| map.position.coords).collect()),
            Quantity::Normal => by_axis(own.iter().filter_map(area).map(|area| area.normalize()).collect()),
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
            Quantity::Measure(which) => vec![measure(which, mesh, member)],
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

fn measure(which: Uniform, mesh: &Mesh, member: &Member) -> f64 {
    let largest =
        || mesh.cell_faces(member.cells[0]).iter().map(|&face| mesh.face_measure(face)).fold(0.0, f64::max);
    let face = || member.face.map_or_else(largest, |(id, _)| mesh.face_measure(id));
    match which {
        Uniform::CellMeasure(side) => mesh.cell_measure(member.cells[side as usize]),
        Uniform::Size(side) => mesh.cell_measure(member.cells[side as usize]) / face(),
        _ => face(),
    }
}
