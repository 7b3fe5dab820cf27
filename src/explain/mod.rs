//! Tells verdicts, traces and deadlocks in the model's own words.
