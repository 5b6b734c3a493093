//! Models: fluxes and sources that forms call without knowing them.

use std::fmt::Debug;
use std::ops::Index;

use super::{Bindings, Side, trace};
use crate::Result;
use crate::scalar::{Active, Real};
use crate::space::TensorShape;

/// The fluxes and sources of ∂U/∂t + div(F_c − F_v) = S: a `model` of `dg_form!`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a `model` of `dg_form!`",
    note = "operators and fluxes take a model, such as `model Name {{ state u: scalar; convective …; }}`"
)]
pub trait Model: Law<1> + Law<2> + Law<3> + Clone + Debug + Send + Sync + 'static {
    /// The parameters, the coefficients and the shape of the state in this dimension.
    #[doc(hidden)]
    fn bind(&self, dim: usize) -> Result<BoundModel>;

    /// The shape of the state in this dimension.
    fn state_shape(&self, dim: usize) -> Result<TensorShape> {
        Ok(self.bind(dim)?.state)
    }

    /// Whether this model, or one that it extends, has a clause with this keyword.
    fn has_clause(&self, keyword: &str) -> bool {
        [<Self as Law<1>>::states, <Self as Law<2>>::states, <Self as Law<3>>::states]
            .iter()
            .any(|states| states(keyword))
    }
}

/// A numerical flux H(u⁺, u⁻, n) for any model: a `flux` of `dg_form!`.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a `flux` of `dg_form!`")]
pub trait NumericalFlux: Clone + Debug + Send + Sync + 'static {
    /// A model that has this flux as its method `flux`, and is `M` otherwise.
    #[doc(hidden)]
    type On<M: Model>: Model;

    /// Gives a model this flux.
    #[doc(hidden)]
    fn on<M: Model>(&self, model: M) -> Self::On<M>;
}

pub struct BoundModel {
    pub bindings: Bindings,
    pub state: TensorShape,
}

/// The size of a state, as a type.
pub trait Width {
    const LEN: usize;
    type Array<T: Copy>: Copy + Index<usize, Output = T>;

    fn array<T: Copy>(component: impl Fn(usize) -> T) -> Self::Array<T>;

    #[inline(always)]
    fn total<T: Real>(term: impl Fn(usize) -> T) -> T {
        let mut sum = term(0);
        for index in 1..Self::LEN {
            sum = sum + term(index);
        }
        sum
    }
}

pub type Array<W, T> = <W as Width>::Array<T>;

pub struct Fixed<const N: usize>;

impl<const N: usize> Width for Fixed<N> {
    const LEN: usize = N;
    type Array<T: Copy> = [T; N];

    /// Not `array::from_fn`, which may stay out of line and so lose the vector instructions. Short
    /// arrays have no loop: it would keep them in memory for most of the optimizer's passes.
    #[inline(always)]
    fn array<T: Copy>(component: impl Fn(usize) -> T) -> [T; N] {
        let mut array = [component(0); N];
        macro_rules! unrolled {
            ($($index:literal)*) => {$(
                if const { $index < N } {
                    array[$index] = component($index);
                }
            )*};
        }
        unrolled!(1 2 3 4 5);
        if const { 6 < N } {
            for (index, entry) in array.iter_mut().enumerate().skip(6) {
                *entry = component(index);
            }
        }
        array
    }
}

macro_rules! methods {
    ($($name:ident $(or $other:ident)?),*) => {$(
        fn $name<P: Real, A: Active<P>>(
            _parameter: impl Fn(usize) -> P,
            _coefficient: impl Fn(Side, usize, usize) -> P,
            _place: &[P],
            _states: &[Array<Self::State, A>],
        ) -> [Array<Self::State, A>; 3] {
            lacks(std::any::type_name::<Self>(), concat!("`", stringify!($name), "`" $(, " or `", stringify!($other), "`")?));
            [Self::State::array(|_| A::from(f64::NAN)); 3]
        }
    )*};
}

/// A model in one dimension. The macro knows what the arrays of each method mean, and `place` is x, t, n.
#[diagnostic::on_unimplemented(message = "`{Self}` is not a `model` of `dg_form!`")]
pub trait Law<const D: usize> {
    type State: Width;
    const EXISTS: bool = false;
    const PARAMETERS: usize = 0;
    const COEFFICIENTS: usize = 0;

    fn states(_clause: &str) -> bool {
        false
    }

    methods!(
        convective, viscous, homogeneity, energy, source, stiff, bounds, primitive, velocity, discontinuity,
        conserved, variables, admissible, speeds or speed, mean,
        dissipation or characteristics, flux
    );
}

/// A method that the model does not give is met first by the analysis of a kernel, which stops there.
fn lacks(model: &str, clause: &str) {
    let name = model.split('<').next().unwrap_or(model).rsplit("::").next().unwrap_or(model);
    trace::fault(format_args!("the model {name} does not state {clause}"));
}
