//! Says why each party cannot move: the event it waits for, or the false part of each guard.

use indexmap::{IndexMap, IndexSet};

use super::Narrator;
use super::narrator::{Subject, configuration};
use super::prose::Prose;
use super::record::title;
use crate::gts::{ComponentId, Condition, ConditionKind, Interpreter, State, Transition, Value};
use crate::source::listed;

const MOST_PARTIES: usize = 24;
const MOST_OBSTACLES: usize = 16;
const MOST_NAMES: usize = 6;
const MOST_OPERANDS: usize = 8;

/// What holds a component back, or a vector of several.
#[derive(Default)]
struct Plight {
    awaited: IndexSet<String>,
    obstacles: IndexSet<String>,
}

/// Parties that are in the same situation are told together.
#[derive(PartialEq, Eq, Hash)]
struct Situation {
    whereabouts: String,
    awaited: Vec<String>,
    details: Vec<String>,
}

impl Narrator<'_> {
    /// A sure sign of a deadlock that needs no step computed.
    pub fn enables_nothing(&self, state: &State) -> bool {
        let state = Interpreter::new(self.gts, state);
        let is_enabled =
            |transition: &Transition| transition.guard.iter().all(|condition| state.holds(&condition.test));
        !self.gts.transitions.iter().any(is_enabled)
    }

    /// Why nothing can move in a state that has no step.
    pub fn why_stuck(&self, state: &State) -> Prose {
        let state = Interpreter::new(self.gts, state);
        let mut plights: IndexMap<Option<ComponentId>, Plight> =
            self.charts().map(|(id, _)| (Some(id), Plight::default())).collect();
        for transition in self.gts.transitions.iter().filter(|transition| !transition.must_change) {
            self.diagnose(transition, &state, &mut plights);
        }
        let mut situations: IndexMap<Situation, Vec<&str>> = IndexMap::new();
        for (party, plight) in plights {
            let name = party.map_or("synchronisations", |party| self.component_name(party));
            situations.entry(self.situation(party, plight, &state)).or_default().push(name);
        }
        let mut prose = Prose::default();
        let headings = situations.iter().map(|(situation, names)| self.heading(situation, names)).collect();
        let headings = self.detail.shorten(headings, MOST_PARTIES);
        let told_in_full = if headings.len() < situations.len() { MOST_PARTIES } else { headings.len() };
        for (at, (heading, situation)) in headings.into_iter().zip(situations.into_keys()).enumerate() {
            prose.say(0, heading);
            prose.say_each(1, situation.details.into_iter().filter(|_| at < told_in_full));
        }
        prose
    }

    fn diagnose(
        &self,
        transition: &Transition,
        state: &Interpreter,
        plights: &mut IndexMap<Option<ComponentId>, Plight>,
    ) {
        let false_ones: Vec<&Condition> = transition.guard.iter().filter(|part| !state.holds(&part.test)).collect();
        let first = |kind| false_ones.iter().copied().find(|condition| condition.kind == kind);
        if first(ConditionKind::Location).is_some() {
            return;
        }
        let party = if let [only] = transition.movers.as_slice() { Some(only.component) } else { None };
        if let Some(trigger) = first(ConditionKind::Trigger) {
            plights.entry(party).or_default().awaited.insert(trigger.text.clone());
            return;
        }
        let obstacle = match (first(ConditionKind::Guard), first(ConditionKind::Member)) {
            (Some(guard), _) => format!("needs `{}`{}", self.detail.clip(&guard.text), self.operands(guard, state)),
            (None, Some(member)) => format!("waits for {}{}", member.text, self.operands(member, state)),
            (None, None) if false_ones.is_empty() => "would lead to a state that the assertions forbid".into(),
            (None, None) => return,
        };
        let title = title(&transition.origin).map(|title| format!(" ({title})")).unwrap_or_default();
        let told = format!("{}{title} {obstacle}  [{}]", transition.name, transition.origin);
        plights.entry(party).or_default().obstacles.insert(told);
    }

    fn operands(&self, condition: &Condition, state: &Interpreter) -> String {
        let values = condition.operands.iter().map(|operand| {
            format!("{} = {}", self.detail.clip(&operand.text), self.detail.clip(state.value(&operand.value)))
        });
        match self.detail.shorten(values.collect(), MOST_OPERANDS).join(", ") {
            values if values.is_empty() => values,
            values => format!(", but {values}"),
        }
    }

    fn situation(&self, party: Option<ComponentId>, plight: Plight, state: &Interpreter) -> Situation {
        let chart = party.and_then(|party| self.gts.components[party].chart.as_ref());
        let is_own_queue = |subject: &&Subject| subject.is_queue() && Some(subject.component()) == party;
        let pending = self.subjects().iter().filter(is_own_queue).map(|queue| queue.value(state));
        let pending = pending.filter(|queue| *queue != Value::List(Vec::new()));
        let mut details = self.detail.shorten(plight.obstacles.into_iter().collect(), MOST_OBSTACLES);
        details.extend(pending.map(|queue| format!("cannot take what is in its queue: {}", self.detail.clip(queue))));
        Situation {
            whereabouts: chart.map(|chart| format!(" in {}", configuration(chart, state))).unwrap_or_default(),
            awaited: plight.awaited.into_iter().collect(),
            details,
        }
    }

    fn heading(&self, situation: &Situation, names: &[&str]) -> String {
        let who = format!("{}{}", self.detail.list(names, MOST_NAMES), situation.whereabouts);
        let (waits, has) = if names.len() == 1 { ("waits", "has") } else { ("wait", "have") };
        match situation {
            Situation { awaited, .. } if !awaited.is_empty() => format!("{who} {waits} for {}", listed(awaited, "or")),
            Situation { details, .. } if details.is_empty() => format!("{who} {has} no transition to take"),
            _ => format!("{who}:"),
        }
    }
}
