//! What is done with models and results.

pub mod acheck;
pub mod crosscheck;
pub mod explain;
pub mod interlocking;
pub mod safety;
pub mod trio;
