//! Reads triggers and guards.

use super::texts::Texts;
use super::xml::{Element, Text};
use super::{ident, name_of};
use crate::gts::Name;
use crate::languages::statechart::ast::{self, Expr, ExprKind, Guard, Ident, Trigger};
use crate::languages::umc::fragment;

/// Each with its length in milliseconds.
const TIME_UNITS: [(&[&str], i64); 4] = [
    (&["ms", "msec", "millisecond", "milliseconds"], 1),
    (&["s", "sec", "secs", "second", "seconds"], 1000),
    (&["min", "mins", "minute", "minutes"], 60_000),
    (&["h", "hour", "hours"], 3_600_000),
];

pub(super) fn deferred(state: Element) -> Vec<Element> {
    [state.all("deferrableTrigger"), state.all("deferrableEvent")].concat()
}

/// UML 1 has no trigger apart from its event.
fn event(trigger: Element) -> Element {
    trigger.get("event").unwrap_or(trigger)
}

/// Tools without time events leave people to write `after(5)` as the name of a signal.
fn is_timed(event: Element) -> bool {
    let is_after = |name: &str| name.strip_prefix("after").is_some_and(|rest| rest.trim_start().starts_with('('));
    event.kind() == "TimeEvent" || event.word("name").is_some_and(|name| is_after(&name.to_lowercase()))
}

/// The name and the parameters of what a trigger waits for, if that is a signal or a call.
pub(super) fn signal(trigger: Element) -> Option<(Name, Vec<Ident>)> {
    let event = Some(event(trigger)).filter(|&event| !is_timed(event) && event.kind() != "ChangeEvent")?;
    let subjects = [event.get("signal"), event.get("operation"), Some(event), Some(trigger)];
    let name = subjects.iter().flatten().find_map(|subject| subject.word("name"));
    let name = name
        .map_or_else(|| format!("event_{}", event.span().line()), |name| name.split('(').next().unwrap_or(name).into());
    let lists = subjects
        .into_iter()
        .flatten()
        .flat_map(|it| ["ownedAttribute", "ownedParameter", "parameter"].map(|list| it.all(list)));
    let is_input = |parameter: &Element| parameter.word("direction").or(parameter.word("kind")) != Some("return");
    let parameters = lists.into_iter().find(|list| !list.is_empty()).unwrap_or_default();
    Some((ident(&name, &event.span()).text, parameters.into_iter().filter(is_input).filter_map(name_of).collect()))
}

fn delay_text(event: Element) -> Option<Text> {
    event.get("when").and_then(Element::body).or(event.text("name"))
}

/// The 5 and the 1000 of `after(5 s)`.
fn measured(delay: &str) -> Option<(i64, i64)> {
    let delay = delay.to_lowercase();
    let delay = delay.trim_start_matches("after").trim_matches([' ', '(', ')']);
    let (digits, unit) = delay.split_at(delay.find(|letter: char| !letter.is_ascii_digit())?);
    Some((digits.parse::<i32>().ok()?.into(), TIME_UNITS.iter().find(|(names, _)| names.contains(&unit.trim()))?.1))
}

pub(super) fn time_unit(trigger: Element) -> Option<i64> {
    let event = Some(event(trigger)).filter(|&event| is_timed(event))?;
    Some(measured(delay_text(event)?.value)?.1)
}

impl Texts<'_, '_> {
    /// What comes from the environment has no parameters, since their values could be any.
    pub fn signature(&self, trigger: Element) -> Option<ast::Signature> {
        let (text, _) = signal(trigger)?;
        let parameters = self.world.signals[&text].iter().filter(|_| self.assumed.sent.contains(&text));
        let parameters = parameters.map(|name| ast::Declaration { name: name.clone(), of_type: None, value: None });
        Some(ast::Signature { parameters: parameters.collect(), name: Ident { text, span: trigger.span() } })
    }

    /// Also brings the parameters into scope. `rests` says that the source is no pseudostate.
    pub fn trigger_and_guard(
        &mut self,
        transition: Element,
        trigger: Option<Element>,
        rests: bool,
    ) -> (Trigger, Option<Guard>) {
        let signature = trigger.and_then(|trigger| self.signature(trigger));
        self.locals =
            signature.iter().flat_map(|it| &it.parameters).map(|parameter| parameter.name.text.clone()).collect();
        let guard =
            transition.get("guard").or(transition.get("preCondition")).and_then(|guard| self.guard(guard, rests));
        let event = match (signature, trigger) {
            (Some(signature), _) => return (Trigger::Event(signature), guard),
            (None, Some(trigger)) => event(trigger),
            (None, None) if transition.has("trigger") => {
                self.warnings.add("the trigger is not in this file, so this may fire at any time", &transition.span());
                return (Trigger::Change, Some(free(transition.span())));
            }
            (None, None) => return (Trigger::Completion, guard),
        };
        if !is_timed(event) {
            let change = event.get("changeExpression").and_then(|change| self.guard(change, rests));
            return (Trigger::Change, Some(both(change.or_else(|| self.guard(event, rests)), guard, event)));
        }
        match self.delay(event) {
            Some(delay) => (Trigger::After(delay), guard),
            None => {
                self.warnings.add("this delay cannot be compiled, so it may run out at any time", &event.span());
                (Trigger::Change, Some(both(None, guard, event)))
            }
        }
    }

    fn guard(&mut self, constraint: Element, rests: bool) -> Option<Guard> {
        let specification = constraint.get("specification");
        let text = match constraint.body() {
            Some(text) => text,
            // A literal at its default value is saved without one.
            None if specification.is_some_and(|literal| literal.kind() == "LiteralBoolean") => {
                return Some(Guard::Test(Expr::new(ExprKind::Number(0), constraint.span())));
            }
            None => constraint.text("name").or_else(|| specification?.text("name"))?,
        };
        if text.value.trim_matches(['[', ']', ' ']).eq_ignore_ascii_case("else") {
            return Some(Guard::Else(text.span));
        }
        let test = fragment::expression(&text.span, &mut |warning| self.warnings.push(warning, &text.span));
        let test = test.map(|test| match *test.kind {
            ExprKind::Vector(mut bracketed) if bracketed.len() == 1 => bracketed.remove(0),
            _ => test,
        });
        if let Some(test) = test.and_then(|test| self.understood(test, rests)) {
            return Some(Guard::Test(test));
        }
        Some(free(text.span))
    }

    fn delay(&mut self, event: Element) -> Option<ast::Delay> {
        let literal = event.get("when").and_then(|when| when.get("expr")).filter(|it| it.kind() == "LiteralInteger");
        let fixed =
            |delay, span| ast::Delay { earliest: None, latest: Expr::new(ExprKind::Number(delay), event.span()), span };
        if literal.is_some_and(|literal| literal.text("value").is_none()) {
            return Some(fixed(0, event.span()));
        }
        let text = delay_text(event)?;
        if let (Some((amount, unit)), Some(finest)) = (measured(text.value), self.world.time_unit) {
            return Some(fixed(i32::try_from(amount * (unit / finest)).ok()?.into(), text.span));
        }
        let ast::Delay { earliest, latest, span } = fragment::delay(&text.span)?;
        let earliest = earliest.map_or(Some(None), |earliest| self.understood(earliest, false).map(Some))?;
        Some(ast::Delay { earliest, latest: self.understood(latest, false)?, span })
    }
}

/// The conjunction of a condition, which is free if it is absent, and a guard.
fn both(condition: Option<Guard>, guard: Option<Guard>, event: Element) -> Guard {
    match (condition, guard) {
        (Some(Guard::Test(condition)), Some(Guard::Test(guard))) => {
            let span = condition.span.clone();
            Guard::Test(Expr::new(ExprKind::And(vec![condition, guard]), span))
        }
        (Some(condition @ (Guard::Test(_) | Guard::Partial { .. })), None) => condition,
        _ => free(event.text("name").map_or(event.span(), |name| name.span)),
    }
}

fn free(span: crate::source::Span) -> Guard {
    let truth = |truth| Expr::new(ExprKind::Number(truth), span.clone());
    let assumption = crate::gts::Assumption::new("this guard cannot be compiled, so it is a free choice", &span);
    Guard::Partial { may: truth(1), must: truth(0), assumption }
}
