//! Properties, and what an engine answers about them.

mod answer;
mod assumed;
#[cfg(test)]
pub mod audit;
pub mod automaton;
mod evidence;
mod fixpoint;
mod formula;
mod implied;
mod observe;
pub mod oracle;
mod property;
#[cfg(test)]
pub mod random;
mod read;
mod vacuity;

pub use answer::{Answer, Basis, Evidence, Finding, Survey, Verdict};
pub use assumed::Reservation;
pub use formula::{Action, Exit, Extremum, Formula, Goal, Kind, Ltl, Pattern, Quantifier, Until};
pub use observe::{possible_labels, views_read};
pub use property::{Body, Logic, Property, Query, parse_condition, parse_term};
pub use read::{Instantiator, Template};
pub use vacuity::vacuity;
