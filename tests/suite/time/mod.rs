//! Evolution in time.

mod limiters;
mod steppers;
