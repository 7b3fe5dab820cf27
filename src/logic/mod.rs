//! Properties, and what an engine answers about them.

mod answer;
mod formula;
mod property;
mod read;

pub use answer::{Answer, Evidence, Finding, Survey, Verdict};
pub use formula::{Action, Exit, Extremum, Formula, Goal, Kind, Ltl, Pattern, Quantifier, Until};
pub use property::{Body, Logic, Property, Query, parse_condition, parse_term};
