//! Rust values that stand for tensors.

use nalgebra::{Dim, Matrix, RawStorage};

use crate::space::TensorShape;

/// A number, nested arrays or vectors of numbers by rows, or a vector or matrix of `nalgebra`.
pub trait TensorValue {
    /// The length of each index.
    fn extents(&self) -> Vec<usize>;

    /// Passes on each component, with the last index fastest.
    fn for_each(&self, take: &mut dyn FnMut(f64));
}

/// The shape and the components. Rows of unequal length give a shape that fits nothing.
pub(super) fn flatten(value: &dyn TensorValue) -> (TensorShape, Vec<f64>) {
    let mut components = Vec::new();
    value.for_each(&mut |component| components.push(component));
    (TensorShape::plain(value.extents()), components)
}

impl TensorValue for f64 {
    fn extents(&self) -> Vec<usize> {
        Vec::new()
    }

    fn for_each(&self, take: &mut dyn FnMut(f64)) {
        take(*self);
    }
}

macro_rules! rows {
    ($([$($generics:tt)*] $type:ty),*) => {$(
        impl<T: TensorValue, $($generics)*> TensorValue for $type {
            fn extents(&self) -> Vec<usize> {
                let row = self.first().map(T::extents).unwrap_or_default();
                let is_ragged = self.iter().any(|other| other.extents() != row);
                [vec![self.len()], if is_ragged { vec![0] } else { row }].concat()
            }

            fn for_each(&self, take: &mut dyn FnMut(f64)) {
                self.iter().for_each(|row| row.for_each(take));
            }
        }
    )*};
}
rows!([const N: usize] [T; N], [] Vec<T>);

impl<R: Dim, C: Dim, S: RawStorage<f64, R, C>> TensorValue for Matrix<f64, R, C, S> {
    fn extents(&self) -> Vec<usize> {
        if C::try_to_usize() == Some(1) { vec![self.nrows()] } else { vec![self.nrows(), self.ncols()] }
    }

    fn for_each(&self, take: &mut dyn FnMut(f64)) {
        (0..self.len()).for_each(|index| take(self[(index / self.ncols(), index % self.ncols())]));
    }
}
