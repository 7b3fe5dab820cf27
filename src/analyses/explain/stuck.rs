//! Says why each party cannot move: the event it waits for, or the false part of each guard.

use indexmap::{IndexMap, IndexSet};

use super::Narrator;
use super::narrator::configuration;
use super::prose::Prose;
use super::record::title;
use crate::gts::{ComponentId, Condition, ConditionKind, Interpreter, State, Transition, Value};
use crate::source::listed;

const MOST_PARTIES: usize = 24;
const MOST_OBSTACLES: usize = 16;
const MOST_REQUIREMENTS: usize = 3;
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
        let obstacle = match [ConditionKind::Trigger, ConditionKind::Guard, ConditionKind::Member].map(first) {
            [Some(trigger), ..] => {
                plights.entry(party).or_default().awaited.insert(trigger.text.clone());
                let Some(obstacle) = self.passed_over(transition, &trigger.text, state) else { return };
                obstacle
            }
            [_, Some(guard), _] => format!("needs `{}`{}", self.detail.clip(&guard.text), self.operands(guard, state)),
            [.., Some(member)] => {
                format!(
                    "waits for {}{}{}",
                    member.text,
                    self.requirements(&member.text, state),
                    self.operands(member, state)
                )
            }
            _ if false_ones.is_empty() => "would lead to a state that the assertions forbid".into(),
            _ => return,
        };
        let title = title(&transition.origin).map(|title| format!(" ({title})")).unwrap_or_default();
        let told = format!("{}{title} {obstacle}  [{}]", transition.name, transition.origin);
        plights.entry(party).or_default().obstacles.insert(told);
    }

    /// An awaited event that is in the queue all the same has been deferred, because the guard is false for it.
    fn passed_over(&self, transition: &Transition, event: &str, state: &Interpreter) -> Option<String> {
        let is_awaited = |message: &&Value| matches!(message, Value::Message(label) if *label.name == *event);
        let message = self.pending(transition.owner, state).iter().find(is_awaited)?.to_string();
        let guard = transition.guard.iter().filter(|condition| condition.kind == ConditionKind::Guard);
        let guard = guard.map(|condition| condition.text.clone()).reduce(|all, next| all + " and " + &next)?;
        Some(format!("needs `{}`, which is false for {}", self.detail.clip(guard), self.detail.clip(message)))
    }

    /// The false part of each transition by which a member could fire.
    fn requirements(&self, member: &str, state: &Interpreter) -> String {
        let moves =
            self.gts.network.events.iter().filter(|event| *event.name == *member).flat_map(|event| &event.moves);
        let unmet = moves.filter_map(|each| each.guard.iter().find(|condition| !state.holds(&condition.test)));
        let unmet: IndexSet<String> =
            unmet.map(|condition| format!("`{}`", self.detail.clip(&condition.text))).collect();
        match listed(&self.detail.shorten(unmet.into_iter().collect(), MOST_REQUIREMENTS), "or") {
            needs if needs.is_empty() => needs,
            needs => format!(", which needs {needs}"),
        }
    }

    fn pending(&self, component: ComponentId, state: &Interpreter) -> Vec<Value> {
        let queue = self.subjects().iter().find(|subject| subject.is_queue() && subject.component() == component);
        match queue.map(|queue| queue.value(state)) {
            Some(Value::List(messages)) => messages,
            _ => Vec::new(),
        }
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
        let pending = self.detail.list(party.map(|party| self.pending(party, state)).unwrap_or_default(), MOST_NAMES);
        let mut details = self.detail.shorten(plight.obstacles.into_iter().collect(), MOST_OBSTACLES);
        details.extend((!pending.is_empty()).then(|| format!("left in the queue: {pending}")));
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
