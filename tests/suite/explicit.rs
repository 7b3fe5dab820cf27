//! Tests of explicit.
