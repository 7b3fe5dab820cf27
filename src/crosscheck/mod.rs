//! Runs several checkers on one model and compares what they say.
