//! Faces as loops of points, and the cones from a point to them.
//!
//! A face with two to four vertices is one *sheet*, a line, a triangle or a bilinear patch. Any other is
//! the fan of triangles about the mean of its vertices. Areas and volumes have signs, so their sums are
//! right for faces and cells that are not convex.

use nalgebra::Matrix3;
use smallvec::SmallVec;

use crate::reference::{Point, Rule, Shape, Vector};

/// The vertices of a face in order. Its normal follows the right hand, or in the plane lies to the right.
#[derive(Clone, Debug)]
pub(crate) struct Outline(pub SmallVec<[Point; 4]>);

/// x(p) = origin + p₀ e₀ + p₁ e₁ + p₀p₁ e₂.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sheet {
    pub shape: Shape,
    origin: Point,
    edges: [Vector; 3],
}

/// A point of a quadrature rule in space.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub position: Point,
    pub weight: f64,
    /// On a face.
    pub normal: Vector,
}

impl Outline {
    pub fn shape(&self) -> Shape {
        Shape::of_face(self.0.len())
    }

    pub fn mean(&self) -> Point {
        let first = self.0[0];
        first + self.0.iter().map(|point| point - first).sum::<Vector>() / self.0.len() as f64
    }

    pub fn sheet_count(&self) -> usize {
        if self.shape() == Shape::Polygon { self.0.len() } else { 1 }
    }

    pub fn sheet(&self, index: usize) -> Sheet {
        let (shape, origin, edges) = match self.0[..] {
            [a, b] => (Shape::Line, a, [b - a, Vector::z(), Vector::zeros()]),
            [a, b, c] => (Shape::Triangle, a, [b - a, c - a, Vector::zeros()]),
            [a, b, c, d] => (Shape::Quadrilateral, a, [b - a, d - a, (c - d) - (b - a)]),
            _ => {
                let (mean, next) = (self.mean(), self.0[(index + 1) % self.0.len()]);
                (Shape::Triangle, mean, [self.0[index] - mean, next - mean, Vector::zeros()])
            }
        };
        Sheet { shape, origin, edges }
    }

    pub fn sheets(&self) -> impl Iterator<Item = Sheet> {
        (0..self.sheet_count()).map(|index| self.sheet(index))
    }

    /// ∫ n over the face.
    pub fn area(&self) -> Vector {
        self.sheets().map(|sheet| sheet.area(sheet.shape.centre()) * sheet.shape.measure()).sum()
    }

    /// The points of a rule on one sheet. One that faces backwards has a negative weight.
    pub fn samples(&self, index: usize, rule: &Rule) -> impl Iterator<Item = Sample> {
        let (sheet, forwards) = (self.sheet(index), self.area().normalize());
        rule.points().iter().zip(rule.weights()).map(move |(&point, weight)| {
            let area = sheet.area(point);
            let density = area.norm().copysign(area.dot(&forwards));
            let normal = if density.is_normal() { area / density } else { forwards };
            Sample { position: sheet.position(point), weight: weight * density, normal }
        })
    }

    pub fn measure(&self) -> f64 {
        let rule = |sheet: Sheet| Rule::shared(sheet.shape, if sheet.shape.is_box() { 15 } else { 0 });
        let samples = self.sheets().enumerate().flat_map(|(index, sheet)| self.samples(index, rule(sheet)));
        samples.map(|sample| sample.weight).sum()
    }

    /// The centroid of the face's shadow along its mean normal, lifted to the face.
    pub fn centroid(&self) -> Point {
        if self.0.len() < 4 {
            return self.mean();
        }
        let (area, first, mut moment) = (self.area(), self.0[0], Vector::zeros());
        for sheet in self.sheets() {
            let rule = Rule::shared(sheet.shape, 2);
            for (&point, weight) in rule.points().iter().zip(rule.weights()) {
                moment += (sheet.position(point) - first) * (weight * sheet.area(point).dot(&area));
            }
        }
        first + moment / area.norm_squared()
    }

    /// The largest distance of a vertex from the mean plane.
    pub fn warp(&self) -> f64 {
        let (mean, normal) = (self.mean(), self.area().normalize());
        self.0.iter().map(|point| (point - mean).dot(&normal).abs()).fold(0.0, f64::max)
    }
}

impl Sheet {
    pub fn position(&self, p: Point) -> Point {
        self.origin + (self.edges[0] * p.x + self.edges[1] * p.y + self.edges[2] * (p.x * p.y))
    }

    fn tangents(&self, p: Point) -> [Vector; 2] {
        [self.edges[0] + self.edges[2] * p.y, self.edges[1] + self.edges[2] * p.x]
    }

    /// The normal, times the measure here over that of the reference shape.
    pub fn area(&self, p: Point) -> Vector {
        let [a, b] = self.tangents(p);
        a.cross(&b)
    }

    /// The points of a rule of [`Shape::cone`] in the cone from an apex to this sheet.
    pub fn cone(self, apex: Point, rule: &Rule) -> impl Iterator<Item = Sample> {
        rule.points().iter().zip(rule.weights()).map(move |(&p, weight)| {
            let height = p[self.shape.dim()];
            // The sections of a simplex shrink towards its apex, and those of a box are made to.
            let (base, density) = match self.shape {
                Shape::Quadrilateral => (p, (1.0 - height).powi(2)),
                Shape::Line => (Point::new(p.x / (1.0 - height), 0.0, 0.0), 1.0),
                _ => (p / (1.0 - height), 1.0),
            };
            let foot = self.position(base);
            Sample {
                position: foot + (apex - foot) * height,
                weight: weight * density * self.area(base).dot(&(foot - apex)),
                normal: Vector::zeros(),
            }
        })
    }

    /// Where the line through `start` meets this sheet, by Newton's method: its own coordinates, and how far along.
    pub fn meet(&self, start: Point, direction: Vector) -> Option<(Point, f64)> {
        let mut found = self.shape.centre().coords;
        for _ in 0..12 {
            let [a, b] = self.tangents(found.into());
            let miss = (start - self.position(found.into())) + direction * found.z;
            let step = Matrix3::from_columns(&[a, b, -direction]).try_inverse()? * miss;
            found += step;
            if self.shape != Shape::Quadrilateral || step.xy().amax() < 1e-6 {
                return Some((
                    Point::new(found.x, if self.shape == Shape::Line { 0.0 } else { found.y }, 0.0),
                    found.z,
                ));
            }
        }
        // A line that misses the surface leaves the iterates wandering, perhaps across the face.
        None
    }
}
