//! Writes a GTS and its properties in the languages of other tools.
