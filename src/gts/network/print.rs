//! The network's part of the listing.

use std::fmt::{self, Formatter};

use super::{EventId, Member, Network, Preference, Vector};
use crate::gts::Gts;

impl Network {
    pub(in crate::gts) fn print(&self, gts: &Gts, out: &mut Formatter) -> fmt::Result {
        for event in &gts.reliability.events {
            let Some(law) = &event.law else { continue };
            let remarks = [
                event.instantaneous.then(|| "instantaneous".into()),
                (event.priority != 0).then(|| format!("priority {}", event.priority)),
                event.expectation.map(|expectation| format!("expectation {expectation}")),
                event.bucket.map(|bucket| format!("bucket {}", bucket + 1)),
                event.memory.then(|| "with memory".into()),
            ];
            let remarks: Vec<String> = remarks.into_iter().flatten().collect();
            let dashes = if remarks.is_empty() { "" } else { "  -- " };
            writeln!(out, "law {} = {law}{dashes}{}", event.label, remarks.join(", "))?;
        }
        if gts.reliability.delay_per_transition {
            writeln!(out, "-- each transition draws its own delay")?;
        }
        if !self.coincidences.is_empty() {
            writeln!(out, "-- events merely coincide in {} of the transitions", self.coincidences.len())?;
        }
        for vector in &self.vectors {
            writeln!(out, "sync {}  -- {}", self.show_vector(vector), vector.origin)?;
        }
        for priority in &self.priorities {
            writeln!(out, "priority {{{}}} > {{{}}}", self.names(&priority.higher), self.names(&priority.lower))?;
        }
        Ok(())
    }

    fn names(&self, events: &[EventId]) -> String {
        events.iter().map(|&event| &*self.events[event].name).collect::<Vec<_>>().join(", ")
    }

    /// `<a, b.e?>`, or a lone event's name.
    pub(super) fn show_members(&self, members: impl Iterator<Item = Member>) -> String {
        let show =
            |member: Member| format!("{}{}", self.events[member.event].name, if member.optional { "?" } else { "" });
        match members.map(show).collect::<Vec<_>>().as_slice() {
            [only] => only.clone(),
            names => format!("<{}>", names.join(", ")),
        }
    }

    fn show_vector(&self, vector: &Vector) -> String {
        let mut text = self.show_members(vector.members.iter().copied());
        if vector.optional().next().is_some() {
            let preference = if vector.preference == Preference::Most { "max" } else { "min" };
            text += &format!(" {}..{} {preference}", vector.quorum.start(), vector.quorum.end());
        }
        if vector.common_cause {
            text += ", common cause";
        }
        text
    }
}
