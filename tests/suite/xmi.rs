//! Tests of xmi.
