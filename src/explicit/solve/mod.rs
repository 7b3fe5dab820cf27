//! Decides properties on the explored graph.
