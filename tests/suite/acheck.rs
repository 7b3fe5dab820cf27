//! Tests of acheck.
