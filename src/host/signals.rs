//! Requests to stop, and the end of the process.

/// Ends the process at once.
pub fn exit(status: u8) -> ! {
    std::process::exit(status.into())
}
