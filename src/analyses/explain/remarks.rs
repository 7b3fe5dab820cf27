//! What a search met or never met: dead transitions, states never reached, lost events and hazards.

use std::ops::Range;

use indexmap::IndexMap;

use super::Narrator;
use crate::gts::ids::Id;
use crate::gts::{Mark, MarkKind, Name};
use crate::logic::Survey;
use crate::source::Span;

/// The remarks of one kind.
pub struct Remarks<'a> {
    pub kind: MarkKind,
    pub items: Vec<Remark<'a>>,
}

/// The same thing, said once for all the objects of a class.
pub struct Remark<'a> {
    pub class: &'a Name,
    pub text: &'a str,
    /// A lost event has no one place.
    pub origin: Option<&'a Span>,
    /// Those it happens to. What never happens, happens to none of the class.
    pub objects: Vec<&'a Name>,
}

/// Marks are the same remark if their class, text and place are.
type Key<'a> = (&'a Name, &'a str, Option<Range<usize>>);

impl<'a> Remarks<'a> {
    /// `None` if the search cannot tell, since only a complete one shows that something never happens.
    pub fn gather(narrator: &Narrator<'a>, survey: &Survey, kind: MarkKind) -> Option<Self> {
        let gts = narrator.gts;
        let is_about_never = matches!(kind, MarkKind::Fired | MarkKind::Entered);
        if survey.marks.len() < gts.marks.len() || (is_about_never && !survey.complete) {
            return None;
        }
        let mut alike: IndexMap<Key, Remark> = IndexMap::new();
        for (id, Mark { component, text, origin, .. }) in gts.marks.entries().filter(|(_, mark)| mark.kind == kind) {
            let (class, origin) = (&gts.components[*component].type_name, (kind != MarkKind::Lost).then_some(origin));
            let remark = alike.entry((class, text, origin.map(Span::bytes)));
            let objects = &mut remark.or_insert(Remark { class, text, origin, objects: Vec::new() }).objects;
            let name = narrator.component_name(*component);
            if survey.marks[id.index()] && objects.last() != Some(&name) {
                objects.push(name);
            }
        }
        let items = alike.into_values().filter(|remark| remark.objects.is_empty() == is_about_never).collect();
        Some(Self { kind, items })
    }

    pub fn heading(&self) -> &'static str {
        match self.kind {
            MarkKind::Fired => "Transitions that never fire",
            MarkKind::Entered => "States never reached",
            MarkKind::Lost => "Events that can be lost",
            MarkKind::Hazard => "Hazards",
            MarkKind::Dialect => "Warning: the versions of UMC differ here",
            MarkKind::Assumed => "Assumptions that steps rest on",
        }
    }

    /// A line for each remark, but for lost events and states, which are short, one for each class.
    pub fn lines(&self, narrator: &Narrator) -> Vec<String> {
        const MOST_NAMES: usize = 8;
        const MOST_LINES: usize = 10;
        let detail = narrator.detail;
        let mut by_holder: IndexMap<String, Vec<&str>> = IndexMap::new();
        let mut lines = Vec::new();
        for Remark { class, text, origin, objects } in &self.items {
            let holder = if objects.is_empty() { class.to_string() } else { detail.list(objects, MOST_NAMES / 2) };
            match origin.filter(|_| self.kind != MarkKind::Entered) {
                Some(origin) => lines.push(format!("{holder}: {}  [{origin}]", detail.clip(text))),
                None => by_holder.entry(holder).or_default().push(text),
            }
        }
        lines.extend(by_holder.iter().map(|(holder, texts)| format!("{holder}: {}", detail.list(texts, MOST_NAMES))));
        detail.shorten(lines, MOST_LINES)
    }
}
