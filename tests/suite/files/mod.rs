//! What is stored, and what comes back.

mod checkpoints;
mod restarts;
