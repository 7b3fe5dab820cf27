//! Rewrites a transition as expressions over its source state, for back ends without statements.
