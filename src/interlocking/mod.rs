//! Generates an interlocking from a track plan, and verifies its configurations.
