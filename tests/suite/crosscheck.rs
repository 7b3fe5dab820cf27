//! Tests of crosscheck.
