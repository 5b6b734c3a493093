//! The pages of the manual, so that their programs run as doctests.

macro_rules! pages {
    ($($page:ident)*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!(concat!("../../docs/", stringify!($page), ".md"))]
        mod $page {}
    )*};
}
pages!(language meshes spaces);

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
mod readme {}
