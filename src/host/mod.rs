//! Time, memory, signals, child processes and files: all that knows the operating system.

pub mod budget;
pub mod cluster;
pub mod files;
pub mod folders;
pub mod interim;
mod limits;
pub mod memory;
pub mod pages;
pub mod process;
pub mod save;
pub mod signals;
pub mod subprocess;
pub mod terminal;
pub mod threads;
