//! What can be known of a resolved model without running it.

mod causality;
mod clocks;
mod constants;
mod order;
mod vectors;
mod walk;

use super::model::Model;

pub use causality::{Causality, Pattern, WatchId};
pub use clocks::{Clock, Reading, readings};
pub use order::{Contested, MAX_ORDERS, Turns};
pub use vectors::{Declared, Depths};

/// All that the lowering of time needs to know beforehand.
pub struct Tempo {
    /// How many units of the model's time one unit of a timer or a clock stands for.
    pub unit: i64,
    pub clocks: Vec<Clock>,
    pub causality: Causality,
}

impl Tempo {
    /// `None` for a model without time.
    pub fn of(model: &Model) -> Option<Self> {
        let clocks = clocks::clocks(model);
        let has_timers = model.active_objects().any(|object| !model.class_of(object).timers.is_empty());
        let watches = causality::watches(model);
        (has_timers || !clocks.is_empty() || !watches.is_empty()).then(|| Self {
            unit: clocks::unit(model),
            clocks,
            causality: Causality::new(model, watches),
        })
    }
}
