//! Tests of symbolic.
