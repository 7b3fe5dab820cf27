//! Quotes a statechart's source, whichever notation it is in.

use super::umc::comments::blank;
use super::xmi;
use crate::source::{Source, Span};

/// A piece of source on one line and without its comments, for traces and diagrams.
pub fn plain(span: &Span) -> String {
    if xmi::recognises(span.source()) {
        return xmi::quote(span);
    }
    let text = span.text();
    let has_comment = ["--", "//", "/*"].iter().any(|opening| text.contains(opening));
    let blanked = has_comment.then(|| blank(&Source::new("", text)).ok()).flatten();
    blanked.as_deref().unwrap_or(text).split_whitespace().collect::<Vec<_>>().join(" ")
}
