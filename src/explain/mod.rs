//! Puts what an engine found into the model's own words.
//!
//! A [`Narrator`] tells single states and steps. An [`Account`] explains one verdict, deadlock or
//! run-time error, after its paths have been replayed on the interpreter. [`Results`] holds the
//! accounts of a whole run, and shows them as text or as JSON.

mod account;
mod fold;
mod json;
mod narrator;
mod prose;
mod record;
mod remarks;
mod replay;
mod results;
mod stuck;

pub use account::Account;
pub use narrator::Narrator;
pub use prose::Detail;
pub use results::{Results, Scope};
