//! The library as a user meets it. One binary, because each costs a link.

mod adapt;
mod files;
mod forms;
mod hdg;
mod models;
mod polytopes;
mod scale;
mod support;
mod time;
