//! Tests of altarica.
