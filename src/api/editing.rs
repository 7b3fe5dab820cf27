//! What an editor asks about a text, be it a model or a track plan.

use crate::analyses::interlocking::{Plan, TrackPlan};
use crate::languages::symbols::Symbols;
use crate::languages::{self, Reading};
use crate::source::{Diagnostic, Source};

/// The warnings, and then the error if there is one: what `compile` or `layout` would print.
pub fn diagnostics(source: &Source) -> Vec<Diagnostic> {
    let mut diagnostics = Vec::new();
    let error = match is_plan(source) {
        true => Plan::read(source, &mut diagnostics).err(),
        false => languages::compile(source, &Reading::default(), &mut diagnostics).err(),
    };
    diagnostics.extend(error);
    diagnostics
}

pub fn symbols(source: &Source) -> Symbols {
    if is_plan(source) { Symbols::read::<TrackPlan>(source) } else { languages::symbols(source) }
}

/// By its heading, or by its name while that is missing or damaged.
fn is_plan(source: &Source) -> bool {
    let mut words = source.text().lines().flat_map(|line| line.split("--").take(1).flat_map(str::split_whitespace));
    words.next().is_some_and(|word| word.eq_ignore_ascii_case("plan")) || source.name().ends_with(".plan")
}
