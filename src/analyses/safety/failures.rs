//! Decides which events are failures, and makes a model record their occurrence.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::gts::ids::{IdVec, ids};
use crate::gts::reliability::{BasicEvent, Law};
use crate::gts::{
    Datum, Expr, Gts, Name, Place, Range, Role, Sort, Stmt, Temporary, TemporaryId, Variable, VariableId,
};
use crate::source::Diagnostic;

ids!(FailureId);

/// An event that cuts are made of.
#[derive(Clone, Debug)]
pub struct Failure {
    pub name: Name,
    pub law: Option<Law>,
}

pub struct Failures {
    /// In the order of their names.
    pub events: IdVec<FailureId, Failure>,
    instantaneous: FxHashSet<Name>,
}

/// A model with a variable for each failure, which is 1 once it has occurred.
pub struct Recording {
    pub gts: Gts,
    pub records: IdVec<FailureId, VariableId>,
}

impl Failures {
    /// The events that have one of the given names or attributes. If none is given, those with a law,
    /// or all events if none has a law. An instantaneous event is never a failure.
    pub fn select(gts: &Gts, names: &[String]) -> Result<Self, Diagnostic> {
        let declared: FxHashMap<&Name, &BasicEvent> =
            gts.reliability.events.iter().map(|event| (&event.label, event)).collect();
        let instantaneous: FxHashSet<Name> =
            declared.values().filter(|event| event.instantaneous).map(|event| event.label.clone()).collect();
        let labels: BTreeSet<&Name> = gts.transitions.iter().flat_map(|transition| emitted(&transition.body)).collect();
        let failure =
            |name: &Name| Failure { name: name.clone(), law: declared.get(name).and_then(|event| event.law.clone()) };
        let mut events: Vec<Failure> =
            labels.into_iter().filter(|name| !instantaneous.contains(*name)).map(failure).collect();
        let aliases = |event: &Failure| -> Vec<Name> {
            let endings = event.name.match_indices('.').map(|(dot, _)| event.name[dot + 1..].into());
            let attributes = declared.get(&event.name).into_iter().flat_map(|event| &event.attributes);
            endings.chain([event.name.clone()]).chain(attributes.map(|attribute| attribute.name.clone())).collect()
        };
        let known: BTreeSet<Name> = events.iter().flat_map(aliases).collect();
        if let Some(name) = names.iter().find(|name| !known.contains(name.as_str())) {
            let error = Diagnostic::error(format!("no event that can be a failure has the name or attribute `{name}`"));
            return Err(error.suggest(name, known.iter().map(|known| &**known)));
        }
        if !names.is_empty() {
            events.retain(|event| aliases(event).iter().any(|alias| names.iter().any(|name| **alias == *name)));
        } else if events.iter().any(|event| event.law.is_some()) {
            events.retain(|event| event.law.is_some());
        }
        Ok(Self { events: events.into_iter().collect(), instantaneous })
    }

    /// Whether the steps of a body take no time. The first of its events that has a law decides.
    pub(super) fn is_instantaneous(&self, gts: &Gts, body: &[Stmt]) -> bool {
        let has_law =
            |name: &&Name| gts.reliability.events.iter().any(|event| event.label == **name && event.law.is_some());
        !self.instantaneous.is_empty()
            && emitted(body).into_iter().find(has_law).is_some_and(|name| self.instantaneous.contains(name))
    }

    /// A step with several failures, as that of a common cause, counts as the first of them alone.
    pub(super) fn record_in(&self, model: &Gts) -> Recording {
        let mut gts = model.clone();
        let records: IdVec<FailureId, VariableId> =
            self.events.iter().map(|event| gts.variables.push(record(model, event))).collect();
        let recorder = Recorder {
            records: self.events.iter().map(|event| &event.name).zip(records.iter().copied()).collect(),
            recorded: gts.temporaries.push(Temporary { name: "recorded".into(), dimensions: Vec::new() }),
        };
        for transition in
            gts.transitions.iter_mut().filter(|transition| !self.is_instantaneous(model, &transition.body))
        {
            recorder.insert(&mut transition.body);
            transition.body.insert(0, Stmt::Assign(Place::scalar(recorder.recorded), 0.into()));
        }
        Recording { gts, records }
    }
}

fn emitted(body: &[Stmt]) -> Vec<&Name> {
    let mut names = Vec::new();
    Stmt::walk(body, &mut |stmt| {
        if let Stmt::Emit(label) = stmt {
            names.push(&label.name);
        }
    });
    names
}

fn record(gts: &Gts, failure: &Failure) -> Variable {
    let transition = gts.transitions.iter().find(|transition| emitted(&transition.body).contains(&&failure.name));
    let transition = transition.expect("some transition emits each failure");
    Variable {
        name: format!("{} has occurred", failure.name).into(),
        component: transition.movers.first().map_or(transition.owner, |mover| mover.component),
        sort: Sort::Bool,
        role: Role::Bounded,
        domain: Range::BOOL,
        dimensions: Vec::new(),
        initial: Some(Datum::ZERO),
        description: format!("the record of `{}`", failure.name),
        origin: transition.origin.clone(),
    }
}

struct Recorder<'a> {
    records: FxHashMap<&'a Name, VariableId>,
    /// Whether the step has already counted as a failure.
    recorded: TemporaryId,
}

impl Recorder<'_> {
    fn insert(&self, block: &mut Vec<Stmt>) {
        for mut stmt in std::mem::take(block) {
            match &mut stmt {
                Stmt::If { then, otherwise, .. } => [then, otherwise].into_iter().for_each(|arm| self.insert(arm)),
                Stmt::While { body, .. } => self.insert(body),
                Stmt::Emit(label) if let Some(&record) = self.records.get(&label.name) => {
                    let writes = [Place::scalar(record), Place::scalar(self.recorded)]
                        .map(|place| Stmt::Assign(place, 1.into()));
                    block.extend(Stmt::branch(Expr::from(self.recorded).equals(0), writes.into(), Vec::new()));
                }
                _ => {}
            }
            block.push(stmt);
        }
    }
}
