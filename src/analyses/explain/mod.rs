//! Puts what an engine found into the model's own words.
//!
//! A [`Narrator`] tells single states and steps. An [`Account`] explains one verdict, deadlock or
//! run-time error, after its paths have been replayed on the interpreter. [`Results`] holds the
//! accounts of a whole run, and shows them as text or as JSON; a [`Page`] shows them as HTML. The
//! [`Simulator`] lets a user take the steps.

mod account;
mod fold;
mod json;
mod narrator;
mod prose;
mod record;
mod remarks;
mod replay;
mod report;
mod results;
mod simulator;
mod stuck;
pub mod trace_file;

pub use account::Account;
pub use json::Told;
pub use narrator::Narrator;
pub use prose::{Detail, Prose, counted};
pub use report::{Page, escaped};
pub use results::{Results, Ruling, Scope};
pub use simulator::{Command, Simulator};
