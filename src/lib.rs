//! A model checker for UML statecharts (UMC, XMI) and AltaRica.
//!
//! Read a [`Model`], then check formulas on it. Each gets a [`Verdict`], and the [`Report`]
//! displays as the explanations that `turnout check` prints.
//!
//! ```
//! use turnout::{Model, Options, Verdict};
//!
//! let barrier = "
//!     Chart Barrier is
//!     Vars: closings: int;
//!     Transitions:
//!       Open -> Closed { - [closings < 2] / closings := closings + 1 }
//!       Closed -> Open
//!     end";
//! let model = Model::parse("barrier.umc", barrier)?;
//! let report = model.check(&["AG Barrier.closings <= 2", "AG not FINAL"], &Options::default())?;
//! assert_eq!(report.verdicts(), [Verdict::Holds, Verdict::Fails]);
//! println!("{report}");
//! # Ok::<(), turnout::Diagnostic>(())
//! ```
//!
//! | to do this | call | as does |
//! |---|---|---|
//! | read with a root or a dialect | [`Model::open_with`] | `--root`, `--dialect` |
//! | check UCTL, LTL and property files, and walk a [`Trace`] | [`Model::query`], [`Query::check`] | `turnout check` |
//! | count states | [`Model::stats`] | `turnout stats` |
//! | write for another tool | [`Query::export`] | `turnout export` |
//! | compare checkers | [`Query::diff`] | `turnout diff` |
//! | find minimal cut sets | [`Model::cuts`] | `turnout cuts` |
//! | compute unreliability and PFDavg | [`Model::reliability`] | `turnout reliability` |
//!
//! [`Options`] choose the engine and set limits, and their [`Monitor`] shows progress and cancels.
#![warn(missing_docs)]

mod analyses;
mod api;
mod cli;
mod engines;
mod export;
#[cfg(any(fuzzing, test))]
#[doc(hidden)]
pub mod fuzzing;
mod gts;
mod host;
mod languages;
mod logic;
mod lsp;
mod source;

pub use analyses::crosscheck::{Agreement, Backend, Locations};
pub use api::*;
pub use engines::Engine;
pub use host::budget::Limit;
pub use languages::{Dialect, Reading};
pub use logic::Verdict;
pub use source::Diagnostic;

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;

/// The `turnout` program. It is public only for the binary, and is no part of the library.
#[doc(hidden)]
pub use cli::main as run_command_line;
