//! Tests of realtime.
