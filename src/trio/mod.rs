//! The TRIO axioms of a real-time model, and timed histories.
