use crate::source::{Diagnostic, Source};

pub fn survey(_source: &Source, error: Diagnostic, _earlier: &mut Vec<Diagnostic>) -> Diagnostic {
    error
}
