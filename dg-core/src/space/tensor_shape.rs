//! The shapes of the values of fields.

use std::fmt;

/// A scalar, a vector or a matrix. Components are numbered with the last index fastest.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct TensorShape {
    /// The length of each index, and where vectors of space start along it.
    axes: Vec<(usize, Vec<usize>)>,
}

/// A named field of a form.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Declaration {
    pub(crate) name: String,
    pub(crate) shape: TensorShape,
    pub(crate) on_facets: bool,
}

impl Declaration {
    pub fn new(name: &str, shape: TensorShape) -> Self {
        Self { name: name.into(), shape, on_facets: false }
    }

    pub fn on_facets(self) -> Self {
        Self { on_facets: true, ..self }
    }
}

impl TensorShape {
    #[doc(hidden)]
    pub fn from_axes(axes: &[(usize, &[usize])]) -> Self {
        Self { axes: axes.iter().map(|&(len, vectors)| (len, vectors.to_vec())).collect() }
    }

    #[doc(hidden)]
    pub fn with_directions(mut self, dim: usize) -> Self {
        self.axes.push((dim, vec![0]));
        self
    }

    pub(crate) fn plain(extents: Vec<usize>) -> Self {
        Self { axes: extents.into_iter().map(|len| (len, Vec::new())).collect() }
    }

    /// The length of each index: none for a scalar, one for a vector, two for a matrix.
    pub fn extents(&self) -> impl Iterator<Item = usize> {
        self.axes.iter().map(|axis| axis.0)
    }

    /// The number of components.
    pub fn components(&self) -> usize {
        self.extents().product()
    }

    /// Whether a value of one shape can stand for the other. Indices of length 1 do not count.
    pub(crate) fn fits(&self, other: &Self) -> bool {
        self.extents().filter(|&len| len != 1).eq(other.extents().filter(|&len| len != 1))
    }

    /// Each run of `dim` components that turns like a vector. Turning them in order turns the tensor.
    pub(crate) fn vectors(&self, dim: usize) -> Vec<Vec<usize>> {
        let (mut runs, mut stride) = (Vec::new(), self.components());
        for (len, starts) in &self.axes {
            stride /= len;
            let firsts =
                (0..self.components()).filter(|component| starts.contains(&(component / stride % len)));
            runs.extend(firsts.map(|first| (0..dim).map(|axis| first + axis * stride).collect::<Vec<_>>()));
        }
        runs
    }
}

impl fmt::Display for TensorShape {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let sizes = self.extents().map(|len| len.to_string()).collect::<Vec<_>>().join("×");
        match self.axes.len() {
            0 => write!(formatter, "a scalar"),
            1 => write!(formatter, "a vector of length {sizes}"),
            _ => write!(formatter, "a {sizes} matrix"),
        }
    }
}
