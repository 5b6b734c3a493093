//! The memory and the geometry of the batches of one class, as their steps are laid out.

use std::ops::Range;
use std::sync::Arc;

use super::class::{Class, Station};
use super::geometry::{Geometry, Quantity};
use super::rows::Spread;
use super::stash::{Role, Stash};
use super::step::{Places, Step};
use super::tables::{Site, Tables};
use super::tabulation::Tabulation;
use crate::form::{Side, Sizes, Uniform, jet_count};
use crate::mesh::Kind;

/// The rows of some fields on one side, in a block that may hold more.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub dim: usize,
    at: usize,
    /// The packs from one jet to the next.
    stride: usize,
    count: usize,
}

impl Block {
    pub fn row(self, jet: usize, component: usize) -> usize {
        self.at + jet * self.stride + component * self.count
    }

    /// The block that starts at a component.
    pub fn from(self, component: usize) -> Self {
        Self { at: self.row(0, component), ..self }
    }

    pub fn on(self, side: Side) -> Self {
        Self { at: self.row(side as usize * jet_count(self.dim), 0), ..self }
    }

    /// From the first row of this many components to their last.
    pub fn span(self, components: usize) -> Range<usize> {
        self.at..self.row(jet_count(self.dim) - 1, components)
    }
}

pub(super) struct Builder<'a> {
    pub class: Class,
    pub dim: usize,
    /// The number of points.
    pub count: usize,
    /// The value of `degree`.
    pub degree: usize,
    pub geometry: Geometry,
    pub tables: &'a mut Tables,
    pub stash: &'a mut Stash,
    /// Whether the integral covers enough faces to gain from the stash.
    pub may_stash: bool,
    /// The face on each side whose traces are in the stash.
    pub stashed_faces: [Option<u8>; 2],
    /// Whether the results in the stash join those of this integral over cells.
    pub lifts: bool,
    /// The vectors and parts whose traces on all faces the steps deal with.
    pub served: Vec<(Role, usize)>,
    /// Why the steps must not run.
    pub fault: Option<&'static str>,
    /// Whether a field differs between the pyramids of a cell, which must then be the members.
    pub reads_pyramids: bool,
    pub tabulations: Vec<Tabulation>,
    pub renumberings: Option<Arc<Vec<[Vec<usize>; 2]>>>,
    pub sites: [Option<Site>; 2],
    position: usize,
    normal: usize,
    /// Scratch buffers, with whether they are in use.
    buffers: Vec<(Range<usize>, bool)>,
    pub arena_len: usize,
}

impl<'a> Builder<'a> {
    pub fn new(
        class: Class,
        degree: usize,
        rule_degree: usize,
        tables: &'a mut Tables,
        stash: &'a mut Stash,
    ) -> Self {
        let site =
            |Station { kind, face, child }| Site { shape: kind.shape, face, child, degree: rule_degree };
        let sites = class.sides.map(|side| side.map(site));
        let own = sites[0].expect("every batch has a plus side");
        let (dim, rule) = (own.shape.dim(), class.extent.rule(rule_degree).unwrap_or_else(|| own.rule()));
        let (count, geometry) = (rule.points().len(), Geometry::new(class, sites, dim, rule));
        let (position, normal, arena_len) = (0, dim * count, 2 * dim * count);
        Self {
            class,
            dim,
            count,
            degree,
            geometry,
            tables,
            stash,
            may_stash: false,
            lifts: false,
            served: Vec::new(),
            stashed_faces: [None; 2],
            reads_pyramids: false,
            tabulations: Vec::new(),
            renumberings: None,
            fault: None,
            sites,
            position,
            normal,
            buffers: Vec::new(),
            arena_len,
        }
    }

    pub fn site(&self, side: Side) -> Site {
        self.sites[side as usize].expect("a kernel reads only the sides of its measure")
    }

    pub fn kind(&self, side: Side) -> Kind {
        self.class.sides[side as usize].expect("a kernel reads only the sides of its measure").kind
    }

    pub fn allocate(&mut self, len: usize) -> usize {
        self.arena_len += len;
        self.arena_len - len
    }

    /// Memory that lasts until `release_scratch`. Using it again keeps it in the cache.
    pub fn scratch(&mut self, len: usize) -> usize {
        let free =
            self.buffers.iter().position(|(range, in_use)| !in_use && range.len() == len).unwrap_or_else(
                || {
                    let at = self.allocate(len);
                    self.buffers.push((at..at + len, false));
                    self.buffers.len() - 1
                },
            );
        self.buffers[free].1 = true;
        self.buffers[free].0.start
    }

    pub fn release_scratch(&mut self) {
        self.buffers.iter_mut().for_each(|buffer| buffer.1 = false);
    }

    /// Keeps a buffer in use after a release.
    pub fn keep_scratch(&mut self, at: usize) {
        self.buffers.iter_mut().for_each(|buffer| buffer.1 |= buffer.0.start == at);
    }

    /// A block of its own whose rows each hold so many functions.
    pub fn tables_of(&mut self, jets: usize, components: usize, functions: usize) -> Block {
        let count = functions * self.count;
        Block {
            dim: self.dim,
            at: self.allocate(jets * components * count),
            stride: components * count,
            count,
        }
    }

    /// Room for a kernel. Rows that it does not use are never touched.
    pub fn places(&mut self, sizes: Sizes) -> Places {
        let rows = 2 * jet_count(self.dim) * self.count;
        Places {
            sizes,
            position: self.position,
            normal: self.normal,
            uniforms: self.allocate(Uniform::Parameter(sizes.parameters).index()),
            weights: self.allocate(self.count),
            coefficients: self.allocate(sizes.coefficients * rows),
            states: self.allocate(sizes.states * rows),
            tangents: self.allocate(sizes.states * rows),
            outputs: self.allocate(sizes.outputs * rows),
        }
    }

    pub fn block(&self, at: usize, components: usize) -> Block {
        Block { dim: self.dim, at, stride: components * self.count, count: self.count }
    }

    /// The quadrature weights on the mapped cell or face.
    pub fn weights(&mut self, to: usize) -> Step {
        let from = self.geometry.request(Quantity::Weight);
        match self.class.is_affine {
            true => Step::Spread(vec![Spread {
                factor: Some(from),
                numbers: self.site(Side::Plus).rule().weights().to_vec(),
                to,
                add: false,
            }]),
            false => Step::Load { from, to, len: self.count },
        }
    }

    /// The steps that fill the rows of x, and their place.
    pub fn position(&mut self) -> (Vec<Step>, usize) {
        let points = if self.class.is_affine { self.site(Side::Plus).points() } else { Vec::new() };
        let coordinates = (0..self.dim).map(|axis| points.iter().map(|point| point[axis]).collect());
        (self.vector(Quantity::Position, self.position, coordinates.collect()), self.position)
    }

    pub fn normal(&mut self) -> Vec<Step> {
        self.vector(Quantity::Normal, self.normal, Vec::new())
    }

    /// An affine batch stores each component as a constant, and then a factor of each coordinate.
    fn vector(&mut self, quantity: Quantity, at: usize, coordinates: Vec<Vec<f64>>) -> Vec<Step> {
        let (from, count) = (self.geometry.request(quantity), self.count);
        if !self.class.is_affine {
            return vec![Step::Load { from, to: at, len: self.dim * count }];
        }
        let terms = [vec![vec![1.0; count]], coordinates].concat();
        let spread = |index: usize| {
            let (axis, term) = (index / terms.len(), index % terms.len());
            Spread {
                factor: Some(from + index),
                numbers: terms[term].clone(),
                to: at + axis * count,
                add: term > 0,
            }
        };
        vec![Step::Spread((0..self.dim * terms.len()).map(spread).collect())]
    }
}
