//! Reads time events.

use super::code::from_umc;
use super::compile::{Bounds, Compiler, Position, number};
use super::events::Awaited;
use super::specification::{self, Specification};
use super::transitions::Conditions;
use super::xml::Element;
use super::{World, quote};
use crate::languages::statechart::ast::{Delay, Expr, Trigger};
use crate::languages::umc::fragment;

/// Each with its length in milliseconds.
const TIME_UNITS: [(&[&str], i64); 4] = [
    (&["ms", "msec", "millisecond", "milliseconds"], 1),
    (&["s", "sec", "secs", "second", "seconds"], 1000),
    (&["min", "mins", "minute", "minutes"], 60_000),
    (&["h", "hour", "hours"], 3_600_000),
];

fn written(event: Element) -> Option<Specification> {
    event.get("when").and_then(specification::of).or_else(|| specification::of(event))
}

/// The 5 and the 1000 of `after(5 s)`.
fn measured(delay: &Specification) -> Option<(i64, i64)> {
    let delay = quote(delay.span()).to_lowercase();
    let delay = delay.trim_start_matches("after").trim_matches([' ', '(', ')']);
    let (digits, unit) = delay.split_at(delay.find(|letter: char| !letter.is_ascii_digit())?);
    Some((digits.parse::<i32>().ok()?.into(), TIME_UNITS.iter().find(|(names, _)| names.contains(&unit.trim()))?.1))
}

impl World<'_> {
    /// In milliseconds, the finest unit that a delay names.
    pub fn finest_unit(&self) -> Option<i64> {
        let unit = |awaited: &Awaited| {
            if let Awaited::Time(event) = awaited { Some(measured(&written(*event)?)?.1) } else { None }
        };
        self.events.all_awaited().filter_map(unit).min()
    }
}

impl Compiler<'_, '_> {
    pub fn timeout(&mut self, event: Element, conditions: &mut Conditions) -> Trigger {
        let position = std::mem::replace(&mut self.position, Position::MidStep);
        let (span, delay) = (&event.span(), written(event).and_then(|written| self.delay(&written)));
        self.position = position;
        // UML 1 has no such property, and in UML 2 a file leaves it out where it is false.
        let is_absolute = !event.is_set("isRelative") && event.kind() == "TimeEvent" && event.role() != "TimeEvent";
        match delay {
            Some(delay) => {
                if is_absolute && !quote(&delay.span).starts_with("after") {
                    self.log.assume(
                        "this time event is not marked as relative, but counts from the entry to its state",
                        span,
                    );
                }
                Trigger::After(delay)
            }
            None => {
                let assumption = self.log.assume("this delay cannot be compiled, so it may run out at any time", span);
                conditions.add(Bounds::free(span), span, Some(assumption));
                Trigger::Change
            }
        }
    }

    fn delay(&mut self, written: &Specification) -> Option<Delay> {
        let span = written.span();
        let fixed = |delay| Some(Delay { earliest: None, latest: number(delay, span), span: span.clone() });
        match (measured(written), self.world.time_unit, written) {
            (Some((amount, unit)), Some(finest), _) => {
                return fixed(i32::try_from(amount * (unit / finest)).ok()?.into());
            }
            (_, Some(_), _) => {
                _ = self.log.assume("this delay has no unit, so it counts in the finest that another has", span)
            }
            (.., Specification::Value(_)) => return fixed(written.as_number()?),
            _ => {}
        }
        let Delay { earliest, latest, span } = fragment::delay(span)?;
        let mut bound = |bound: Expr| {
            let value = self.value(&from_umc(&bound));
            Some(self.converted(value, super::types::Type::INTEGER))
                .filter(|value| value.is_exact())
                .map(|value| value.expr)
        };
        Some(Delay { earliest: earliest.map_or(Some(None), |it| bound(it).map(Some))?, latest: bound(latest)?, span })
    }
}
