//! The solver's searches on a graph that is spread over ranks. Every function here is collective.
//!
//! Depth-first search does not spread, so all rest on one breadth-first step against the edges
//! ([`backward`]): the [`attractor`] of the CTL operators, fair [`cycles`], and the [`paths`] of a [`witness`].

mod attractor;
mod backward;
mod cycles;
pub mod linear;
mod paths;
mod witness;

pub use self::cycles::reaching_fair_cycles;
pub use self::witness::Witnesses;
