//! PNG files, with no other program and no system library.

mod canvas;
mod picture;
mod plot;
mod scales;
mod window;

pub use picture::Picture;
pub use plot::Plot;
