//! Seeded random systems for the property tests.
