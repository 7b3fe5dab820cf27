//! A model checker for UML statecharts (UMC) and AltaRica.

#![allow(dead_code, unused_imports)]

mod acheck;
mod altarica;
mod budget;
mod cli;
mod crosscheck;
mod engine;
mod explain;
mod explicit;
mod export;
mod gts;
mod ids;
mod interlocking;
mod language;
mod logic;
mod safety;
mod source;
mod symbolic;
mod trio;
mod umc;

#[doc(hidden)]
pub use cli::main as run_command_line;
