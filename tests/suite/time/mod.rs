//! Evolution in time.

pub mod laws;
mod limiters;
mod steppers;
