//! Data that a form reads at its points.

use std::fmt;
use std::sync::Arc;

use super::value::flatten;
use super::{Expression, TensorValue};
use crate::mesh::Tags;
use crate::reference::Point;
use crate::space::{Field, TensorShape};

/// The value of a `coefficient`: a constant, a [`Field`], an `expression`, values by region, or a closure.
///
/// The first three convert with `.into()`. The constant `0.0` has any shape.
#[derive(Clone)]
pub struct Coefficient(pub(crate) Source);

/// Passes its value at a point and a time to a callback.
pub(crate) type Closure = dyn Fn(Point, f64, &mut dyn FnMut(&dyn TensorValue)) + Send + Sync;

#[derive(Clone)]
pub(crate) enum Source {
    Constant(TensorShape, Vec<f64>),
    ByRegion(Vec<(Tags, TensorShape, Vec<f64>)>),
    Field(Arc<Field>),
    Closure(Arc<Closure>),
    /// With the values of its unknowns, unless they are those of the form.
    Expression(Arc<dyn Expression>, Option<Box<Coefficient>>),
    AtTime(f64, Box<Coefficient>),
    Unknown,
}

impl Coefficient {
    /// The same value everywhere.
    pub fn constant(value: impl TensorValue) -> Self {
        let (shape, components) = flatten(&value);
        Self(Source::Constant(shape, components))
    }

    /// A value for each region. Every cell must get exactly one.
    pub fn by_region(values: impl IntoIterator<Item = (impl Into<Tags>, impl TensorValue)>) -> Self {
        let entries = values.into_iter().map(|(tags, value)| {
            let (shape, components) = flatten(&value);
            (tags.into(), shape, components)
        });
        Self(Source::ByRegion(entries.collect()))
    }

    /// A function of the position. It is called point by point, and has no gradient.
    pub fn from_fn<V: TensorValue>(function: impl Fn(Point) -> V + Send + Sync + 'static) -> Self {
        Self::from_unsteady_fn(move |x, _| function(x)).at_time(0.0)
    }

    /// A function of the position and the time.
    pub fn from_unsteady_fn<V: TensorValue>(
        function: impl Fn(Point, f64) -> V + Send + Sync + 'static,
    ) -> Self {
        Self(Source::Closure(Arc::new(move |x, t, take| take(&function(x, t)))))
    }

    /// The first unknown of the form that reads this, as `coefficient g(u)`.
    pub fn unknown() -> Self {
        Self(Source::Unknown)
    }

    /// This coefficient at a fixed time `t`, whatever the time of the form.
    pub fn at_time(self, time: f64) -> Self {
        Self(Source::AtTime(time, Box::new(self)))
    }
}

impl From<f64> for Coefficient {
    fn from(value: f64) -> Self {
        Self::constant(value)
    }
}

impl<T: TensorValue, const N: usize> From<[T; N]> for Coefficient {
    fn from(value: [T; N]) -> Self {
        Self::constant(value)
    }
}

impl<T: TensorValue> From<Vec<T>> for Coefficient {
    fn from(value: Vec<T>) -> Self {
        Self::constant(value)
    }
}

impl From<Field> for Coefficient {
    fn from(field: Field) -> Self {
        Self(Source::Field(Arc::new(field)))
    }
}

/// Takes a copy of the values.
impl From<&Field> for Coefficient {
    fn from(field: &Field) -> Self {
        field.clone().into()
    }
}

impl<E: Expression> From<E> for Coefficient {
    fn from(expression: E) -> Self {
        Self(Source::Expression(Arc::new(expression), None))
    }
}

impl fmt::Debug for Coefficient {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match &self.0 {
            Source::Constant(_, components) => components.fmt(formatter),
            Source::ByRegion(values) => {
                formatter.debug_map().entries(values.iter().map(|v| (&v.0, &v.2))).finish()
            }
            Source::Field(field) => field.fmt(formatter),
            Source::Closure(_) => formatter.write_str("a closure"),
            Source::Expression(..) => formatter.write_str("an expression"),
            Source::AtTime(time, inner) => write!(formatter, "{inner:?} at t = {time}"),
            Source::Unknown => formatter.write_str("the unknown"),
        }
    }
}
