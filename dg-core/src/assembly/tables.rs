//! Basis functions at quadrature points, computed once for all the batches that share them.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use super::contraction::Contraction;
use crate::reference::{Element, Point, Rule, Shape};

/// The points of a rule, in a cell or on one of its faces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Site {
    pub shape: Shape,
    pub face: Option<u8>,
    /// The part of the face, or else of the shape, that has the points.
    pub child: Option<u8>,
    pub degree: usize,
}

impl Site {
    /// The shape that is integrated over.
    pub fn domain(self) -> Shape {
        self.face.map_or(self.shape, |face| self.shape.face_shape(face.into()))
    }

    pub fn rule(self) -> &'static Rule {
        Rule::shared(self.domain(), self.degree)
    }

    /// In the coordinates of the cell.
    pub fn points(self) -> Vec<Point> {
        let in_cell = |&point: &Point| {
            let point = self.child.map_or(point, |child| self.domain().child_point(child, point));
            self.face.map_or(point, |face| self.shape.face_point(face.into(), point))
        };
        self.rule().points().iter().map(in_cell).collect()
    }
}

/// The axes of differentiation of a jet.
pub(super) fn jet_axes(dim: usize, jet: usize) -> Vec<usize> {
    if jet == 0 { Vec::new() } else { [jet_axes(dim, (jet - 1) / dim), vec![(jet - 1) % dim]].concat() }
}

/// One derivative of an element at a site. Only assembly needs it on boxes, so it is made on demand.
pub(super) struct Table {
    element: Element,
    site: Site,
    axes: Vec<usize>,
    functions: OnceLock<Vec<Vec<f64>>>,
    matrices: OnceLock<Arc<[Contraction; 2]>>,
}

impl Table {
    /// One basis function at the points.
    pub fn function(&self, index: usize) -> &[f64] {
        &self.functions.get_or_init(|| {
            let (len, values) = (self.element.len(), self.element.tabulate(&self.site.points(), &self.axes));
            (0..len).map(|function| values[function..].iter().step_by(len).copied().collect()).collect()
        })[index]
    }

    /// The map from coefficients to values at the points, and its transpose.
    pub fn matrices(&self) -> Arc<[Contraction; 2]> {
        let make = || {
            let (points, functions) = (self.function(0).len(), self.element.len());
            Arc::new([
                Contraction::new(points, functions, |point, function| self.function(function)[point]),
                Contraction::new(functions, points, |function, point| self.function(function)[point]),
            ])
        };
        self.matrices.get_or_init(make).clone()
    }
}

#[derive(Default)]
pub(super) struct Tables(HashMap<(Element, Site, Vec<usize>), Arc<Table>>);

impl Tables {
    pub fn get(&mut self, element: Element, site: Site, mut axes: Vec<usize>) -> Arc<Table> {
        axes.sort_unstable();
        let table = Table {
            element,
            site,
            axes: axes.clone(),
            functions: OnceLock::new(),
            matrices: OnceLock::new(),
        };
        self.0.entry((element, site, axes)).or_insert_with(|| Arc::new(table)).clone()
    }
}

/// Whether an element is evaluated by one product with its table. A box with a small P_k is, as sweeps would fill it up to Q_k.
pub(super) fn is_dense(element: Element) -> bool {
    let len = element.len();
    !element.shape.is_box() || len == 1 || len <= 10 && len < element.extents().iter().product()
}
