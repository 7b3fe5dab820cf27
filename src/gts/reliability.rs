//! The failure laws and named conditions that safety analysis reads.

#[derive(Clone, Debug, Default)]
pub struct Reliability {}
