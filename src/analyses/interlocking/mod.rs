//! Generates a distributed interlocking from a track plan, and verifies it.
//!
//! A [`Plan`] is read, from railML or our own format, and its routes are found. A [`Generator`] joins
//! UMC classes, ours or the user's, with objects and rules made from the plan. A [`Verification`] checks
//! each requirement in all [`Configurations`], the assignments of routes to trains, and a [`Summary`]
//! tells the result.

mod configuration;
mod draw;
mod generate;
mod locality;
mod names;
mod orient;
mod plan;
mod railml;
mod read;
mod report;
mod requirement;
mod routes;
mod scene;
mod summary;
mod verify;
mod write;

pub use configuration::Configurations;
pub use generate::Generator;
pub use plan::Plan;
pub use read::notation::TrackPlan;
pub use summary::Summary;
pub use verify::Verification;
