//! The library's interface: one way to ask each question. The commands and the language server are its clients.
//!
//! Whatever is `pub` here and named in `lib.rs` is a promise to users, so types keep their fields
//! private or are `#[non_exhaustive]`.

mod assumption;
mod check;
mod cuts;
mod diff;
pub(crate) mod editing;
mod error;
mod export;
mod model;
mod options;
mod pending;
mod query;
mod reliability;
mod stats;
mod top_event;
mod trace;

pub use assumption::Assumption;
pub use check::{Finding, Report};
pub use cuts::{Accuracy, Cut, CutOptions, Cuts, Importance, Probability};
pub use diff::{Diff, Opinion};
pub use error::Error;
pub use export::{Attachment, Export, Format};
pub use model::Model;
pub use options::{Monitor, Options};
pub(crate) use pending::Pending;
pub use query::{Formula, Query};
pub use reliability::{Figure, Method, Reliability, ReliabilityOptions};
pub use stats::{Count, Stats};
pub use trace::{Binding, Message, Step, Trace, Value};
