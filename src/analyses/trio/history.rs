//! A history: which states, values and signals there are at the end of each instant from 0 on.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::formula::State;
use super::items::{Item, Values};
use super::signals::Signals;
use super::table::{self, Row};
use crate::gts::ChartStateId as StateId;
use crate::languages::statechart::chart::Chart;
use crate::languages::statechart::model::{AttributeId, Constant, EventId, ObjectId};
use crate::source::{Diagnostic, Source};

/// The instant that stands for all before the start.
pub const PAST: i64 = -1;

pub struct History {
    /// The last instant of its window.
    pub end: i64,
    states: FxHashMap<State, Track<bool>>,
    /// Only those that it mentions.
    values: FxHashMap<(ObjectId, AttributeId), Track<Option<Constant>>>,
    signals: FxHashMap<(i64, ObjectId, EventId), Vec<Occurrence>>,
}

pub struct Occurrence {
    pub arguments: Values,
    /// A predicate cannot be true twice, so the axioms cannot tell what this does.
    pub is_repeated: bool,
}

/// The instants at which something changes, with its new values. The first is [`PAST`].
struct Track<T>(Vec<(i64, T)>);

impl<T: PartialEq> Track<T> {
    /// The latest change up to an instant.
    fn at(&self, time: i64) -> &(i64, T) {
        &self.0[self.0.partition_point(|(since, _)| *since <= time).max(1) - 1]
    }

    fn set(&mut self, time: i64, value: T) {
        if self.at(time).1 != value {
            self.0.push((time, value));
        }
    }
}

impl History {
    pub fn read(source: &Source, signals: &Signals, warnings: &mut Vec<Diagnostic>) -> Result<Self, Diagnostic> {
        let mut instants: BTreeMap<i64, Vec<(Item, Row)>> = BTreeMap::new();
        for row in table::rows(source, &|cell| Item::parse(cell, signals).is_ok())? {
            let items = instants.entry(row.time).or_default();
            if !row.item.text().is_empty() {
                items.push((Item::parse(&row.item, signals)?, row));
            }
        }
        let (states, values, signals_seen) = Default::default();
        let mut history =
            Self { end: instants.keys().last().copied().unwrap_or(0), states, values, signals: signals_seen };
        for object in signals.model.active_objects() {
            let chart = signals.model.chart_of(object);
            let initial = [vec![chart.root()], chart.entered(chart.root(), &[])].concat();
            history
                .states
                .extend(chart.states().map(|it| (State(object, it), Track(vec![(PAST, initial.contains(&it))]))));
        }
        for (time, items) in instants {
            history.add_instant(time, items, signals, warnings)?;
        }
        Ok(history)
    }

    fn add_instant(
        &mut self,
        time: i64,
        items: Vec<(Item, Row)>,
        signals: &Signals,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let (mut named, mut given) = (BTreeMap::<ObjectId, Vec<StateId>>::new(), FxHashMap::default());
        for (item, row) in items {
            match item {
                Item::State(State(object, state)) => named.entry(object).or_default().push(state),
                Item::Value(object, attribute, value) => {
                    if given.insert((object, attribute), value.clone()).is_some_and(|other| other != value) {
                        let error = Diagnostic::error(format!("this variable has another value at {time} already"))
                            .at(&row.item);
                        return Err(error.note("a history gives only the values with which each instant ends"));
                    }
                    let initial = Some(signals.model.objects[object].initial[attribute].clone());
                    self.values.entry((object, attribute)).or_insert(Track(vec![(PAST, initial)])).set(time, value);
                }
                Item::Signal(receivers, event, arguments) => {
                    let repeats =
                        receivers.into_iter().filter(|&receiver| self.add_signal((time, receiver, event), &arguments));
                    if repeats.count() > 0 {
                        let message =
                            format!("this signal comes twice at {time}, so what it causes there is not checked");
                        warnings.push(Diagnostic::warning(message).at(&row.item));
                    }
                }
            }
        }
        for (object, named) in named {
            let chart = signals.model.chart_of(object);
            let active = self.configuration(State(object, chart.root()), chart, &named, time);
            chart.states().for_each(|it| {
                self.states.entry(State(object, it)).or_insert(Track(Vec::new())).set(time, active.contains(&it))
            });
        }
        Ok(())
    }

    /// Says whether it was there already.
    fn add_signal(&mut self, key: (i64, ObjectId, EventId), arguments: &Values) -> bool {
        let occurrences = self.signals.entry(key).or_default();
        let earlier = occurrences.iter_mut().find(|earlier| earlier.arguments == *arguments);
        let is_repeated = earlier.map(|earlier| earlier.is_repeated = true).is_some();
        occurrences.extend((!is_repeated).then(|| Occurrence { arguments: arguments.clone(), is_repeated }));
        is_repeated
    }

    /// A state and those active in it: the ones named, or else the ones as before, or else the default.
    fn configuration(&self, State(object, state): State, chart: &Chart, named: &[StateId], time: i64) -> Vec<StateId> {
        let children = chart.children(state);
        let tests: [&dyn Fn(StateId) -> bool; 3] = [
            &|child| chart[state].is_parallel || named.iter().any(|&it| chart.contains(child, it)),
            &|child| self.is_active(State(object, child), time - 1),
            &|child| chart.default_child(state) == Some(child),
        ];
        let test = tests.into_iter().find(|test| children.iter().any(|&child| test(child)));
        let active = children.iter().filter(|&&child| test.is_some_and(|test| test(child)));
        [state]
            .into_iter()
            .chain(active.flat_map(|&it| self.configuration(State(object, it), chart, named, time)))
            .collect()
    }

    pub fn is_active(&self, state: State, time: i64) -> bool {
        self.states[&state].at(time).1
    }

    /// Whether it is active from one instant to another, both included.
    pub fn is_active_throughout(&self, state: State, from: i64, to: i64) -> bool {
        let &(since, is_active) = self.states[&state].at(to);
        is_active && since <= from.max(PAST)
    }

    /// The first instant from this one on at which it is not active, if the window has one.
    pub fn first_without(&self, state: State, time: i64) -> Option<i64> {
        let changes = &self.states[&state].0;
        let next = changes.get(changes.partition_point(|(since, _)| *since <= time)).map(|(since, _)| *since);
        if self.is_active(state, time) { next } else { Some(time) }
    }

    pub fn mentions(&self, object: ObjectId, attribute: AttributeId) -> bool {
        self.values.contains_key(&(object, attribute))
    }

    pub fn value(&self, object: ObjectId, attribute: AttributeId, time: i64) -> Option<Constant> {
        self.values.get(&(object, attribute))?.at(time).1.clone()
    }

    pub fn occurrences(&self, receiver: ObjectId, event: EventId, time: i64) -> &[Occurrence] {
        self.signals.get(&(time, receiver, event)).map_or(&[], Vec::as_slice)
    }
}
