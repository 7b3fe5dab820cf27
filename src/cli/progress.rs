//! The progress line of a long run, shown only on a terminal.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::host::budget::Budget;
use crate::source::printable;

const REFRESH: Duration = Duration::from_millis(200);

/// Runs `work`, showing what it reports to the budget. A run shorter than a refresh shows nothing.
pub fn during<T>(budget: &Budget, work: impl FnOnce() -> T) -> T {
    let style = ProgressStyle::with_template("{spinner} {elapsed}  {wide_msg}").expect("the template is valid");
    let line = ProgressBar::new_spinner().with_style(style);
    if line.is_hidden() || super::output::is_mute() {
        return work();
    }
    std::thread::scope(|scope| {
        let (_running, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            while ended.recv_timeout(REFRESH) == Err(RecvTimeoutError::Timeout) {
                line.set_message(printable(&budget.progress()).into_owned());
                line.tick();
            }
            line.finish_and_clear();
        });
        work()
    })
}
