//! ARC's specification language.
