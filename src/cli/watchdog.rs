//! Enforces the limits in the phases that do not look at the budget, such as lowering a model.
//!
//! The engines stop by themselves, and then tell what they know. So the watchdog ends only a run
//! that is well past a limit and has not begun to give its result.

use std::thread;
use std::time::{Duration, Instant};

use serde_json::json;

use super::{Status, output};
use crate::host::budget::{Budget, Limit};
use crate::host::memory::resident_bytes;
use crate::source::Diagnostic;

const PATROL_EVERY: Duration = Duration::from_millis(20);

/// A run that should have ended gets this long, and a tenth of the time it took, to tell what it knows.
const LEAST_GRACE: Duration = Duration::from_secs(3);

/// The engines count neither the model nor the program. Those get this, or an eighth of the limit.
const LEAST_SPARE_BYTES: u64 = 128 << 20;

pub fn start(budget: Budget, as_json: bool) {
    // Without the thread the engines still keep to the limits.
    let _ = thread::Builder::new().spawn(move || {
        let limit = overrun(&budget);
        let warning = Diagnostic::warning(format!("the run ended with no result: {limit}"));
        let object = json!({ "complete": false, "limit": limit.to_string() });
        output::exit_unless_begun(Status::Unknown.code(), &warning, as_json.then_some(&object));
    });
}

/// Waits until the run is well past a limit.
fn overrun(budget: &Budget) -> Limit {
    let (started, mut deadline) = (Instant::now(), None);
    let most_bytes = budget.memory.saturating_add(LEAST_SPARE_BYTES.max(budget.memory / 8));
    loop {
        thread::sleep(PATROL_EVERY);
        if resident_bytes().is_some_and(|bytes| bytes > most_bytes) {
            return Limit::Memory(budget.memory);
        }
        if let Err(limit) = budget.check()
            && *deadline.get_or_insert_with(|| Instant::now() + LEAST_GRACE + started.elapsed() / 10) <= Instant::now()
        {
            return limit;
        }
    }
}
