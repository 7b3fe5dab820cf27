//! The network's part of the listing.

use std::fmt::{self, Formatter};

use super::{EventId, Member, Network, Preference, Vector};
use crate::gts::Gts;

impl Network {
    pub(in crate::gts) fn print(&self, gts: &Gts, out: &mut Formatter) -> fmt::Result {
        for event in &gts.reliability.events {
            if let Some(law) = &event.law {
                writeln!(
                    out,
                    "law {} = {law}{}",
                    event.label,
                    if event.instantaneous { "  -- instantaneous" } else { "" }
                )?;
            }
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
