//! The pages of the manual, so that their programs run as doctests.

macro_rules! pages {
    ($($page:ident)*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!(concat!("../../docs/", stringify!($page), ".md"))]
        mod $page {}
    )*};
}
pages!(adaptivity checkpoints hdg language meshes models output parallel polytopes solvers spaces time tutorial);

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
mod readme {}
