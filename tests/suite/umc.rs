//! Tests of umc.
