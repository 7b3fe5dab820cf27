//! Tests of interlocking.
