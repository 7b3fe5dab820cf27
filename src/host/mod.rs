//! Time, memory, signals, child processes and files: all that knows the operating system.

pub mod budget;
