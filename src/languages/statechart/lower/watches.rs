//! What `occurs` knows within an instant.
//!
//! Each signal that a guard asks about is undecided, sent or absent. A guard waits while it is
//! undecided. When nothing else is due, a step of its own declares the awaited signals absent, and
//! sending one after that is a run-time error. So no order of steps can change what `occurs` says.

use std::rc::Rc;
use std::sync::Arc;

use super::Lowering;
use super::actions::{exceed, named_fault};
use super::dispatch::{Offer, scheduling};
use super::evaluate::{Risks, Scope};
use super::timers::set;
use super::value::Val;
use crate::gts::ids::IdVec;
use crate::gts::{
    Binder, Component, ComponentId, Condition, Expr, Names, Place, Range, Role, Sort, Stmt, Value, VariableId,
};
use crate::languages::statechart::analysis::{Pattern, Tempo, WatchId};
use crate::languages::statechart::model::{self, EventId, ExprKind};
use crate::source::{Diagnostic, Span, grouped};

const UNDECIDED: i64 = 0;
const SENT: i64 = 1;
const ABSENT: i64 = 2;
/// A watch with computed arguments has two cells for each magnitude of them.
const MAX_ARGUMENT: i64 = 10_000;

/// The part of the state that a tick clears.
pub struct Instant {
    pub component: ComponentId,
    /// A scalar, or an array over the arguments.
    watches: IdVec<WatchId, VariableId>,
    /// Some watch is `SENT`.
    has_signal: Option<VariableId>,
    /// Some watch is `ABSENT`.
    closing: Option<VariableId>,
}

/// Where the answer to one `occurs` lies.
pub struct Ear {
    watch: WatchId,
    cell: Place,
}

pub struct Awaited {
    pub ear: Ear,
    pub when: Expr,
}

impl Ear {
    pub fn is_sent(&self) -> Expr {
        Expr::from(self.cell.clone()).equals(SENT)
    }

    pub fn at(&self, binder: Binder, value: &Expr) -> Self {
        let indices = self.cell.indices.iter().map(|index| index.at(binder, value)).collect();
        Self { watch: self.watch, cell: Place::new(self.cell.storage, indices) }
    }
}

fn is_set(flag: Option<VariableId>) -> Expr {
    flag.map_or(false.into(), |flag| Expr::from(flag).differs(0))
}

/// A natural number for each scalar.
fn cell_index(argument: &Val) -> Expr {
    let code = argument.mixed_code();
    code.clone().less(0).select(Expr::from(-1) - code.clone() * 2, code * 2)
}

impl Instant {
    pub fn has_signal(&self) -> Expr {
        is_set(self.has_signal)
    }
}

impl<'a> Lowering<'a> {
    pub fn instant(&mut self, tempo: &Tempo) -> Rc<Instant> {
        if let Some(known) = &self.instant {
            return known.clone();
        }
        let model = self.model;
        let mut names = std::iter::successors(Some("time".to_owned()), |name| Some(format!("{name}_")));
        let name = names.find(|name| model.objects.iter().all(|object| *object.name != **name)).unwrap_or_default();
        let origin = model.objects.iter().next().expect("a model has an object").span.clone();
        let component = Component { name: name.into(), type_name: "Time".into(), parent: None, chart: None, origin };
        let component = self.gts.components.push(component);
        let values = ["undecided", "sent", "absent"].map(|word| Value::Symbol(word.into())).into();
        let sort = Sort::Named(Arc::new(Names { first: UNDECIDED, values }));
        let watches: IdVec<WatchId, VariableId> = (tempo.causality.watches.iter())
            .map(|watch| {
                let (event, domain) = (&model.events[watch.event], Range::new(UNDECIDED, ABSENT));
                let id =
                    self.variable_of(component, &format!("occurs.{}", event.name), sort.clone(), domain, UNDECIDED);
                if watch.pattern == Pattern::Computed {
                    let variable = &mut self.gts.variables[id];
                    (variable.role, variable.dimensions) = (Role::Growing, vec![1; event.parameters()]);
                }
                id
            })
            .collect();
        let [has_signal, closing] = ["has_signal", "closing"]
            .map(|name| (!watches.is_empty()).then(|| self.variable_of(component, name, Sort::Bool, Range::BOOL, 0)));
        self.instant.insert(Rc::new(Instant { component, watches, has_signal, closing })).clone()
    }

    /// Whether a signal was declared absent in this instant.
    pub fn is_closing(&mut self) -> Expr {
        is_set(self.tempo.and_then(|tempo| self.instant(tempo).closing))
    }

    pub fn ear(&mut self, occurs: &model::Expr, scope: Scope) -> Ear {
        let (ExprKind::Occurs { event, arguments }, Some(tempo)) = (&*occurs.kind, self.tempo) else {
            unreachable!("only `occurs` has an ear, and it makes a model timed");
        };
        let watch = tempo.causality.watch(self.model, scope.object(), *event, arguments);
        let mut indices = Vec::new();
        for argument in arguments.iter().filter(|_| tempo.causality.watches[watch].pattern == Pattern::Computed) {
            let value = self.evaluate(argument, scope, &mut Risks::default());
            if value.kinds.vector {
                self.refusal
                    .get_or_insert(Diagnostic::error("`occurs` cannot match a vector that changes").at(&argument.span));
            }
            indices.push(cell_index(&value));
        }
        Ear { watch, cell: Place::new(self.instant(tempo).watches[watch], indices) }
    }

    /// A transition waits only if the rest of its guard holds. `guard` starts with its conjuncts.
    pub fn awaited(
        &mut self,
        transition: &model::Transition,
        scope: Scope,
        at_source: &Condition,
        guard: &[Condition],
    ) -> Vec<Awaited> {
        if self.tempo.is_none() {
            return Vec::new();
        }
        let is_deaf = |(at, _): &(usize, _)| transition.guard.get(*at).is_none_or(|conjunct| !conjunct.listens());
        let rest = guard.iter().enumerate().filter(is_deaf).map(|(_, condition)| condition);
        let matters = Expr::all([at_source].into_iter().chain(rest).map(|condition| condition.test.clone()));
        let parts = transition.guard.iter().flat_map(model::Expr::parts);
        let awaited = |occurs| {
            let ear = self.ear(occurs, scope);
            Awaited { when: matters.clone().and(Expr::from(ear.cell.clone()).equals(UNDECIDED)), ear }
        };
        parts.filter(|part| matches!(*part.kind, ExprKind::Occurs { .. })).map(awaited).collect()
    }

    /// Records that a signal is sent.
    pub fn announce(&mut self, event: EventId, arguments: &[Val], origin: &Span) -> Vec<Stmt> {
        let (Some(tempo), mut out) = (self.tempo, Vec::new()) else { return Vec::new() };
        for (id, watch) in tempo.causality.watches.entries().filter(|(_, watch)| watch.event == event) {
            let (matches, indices) = match &watch.pattern {
                Pattern::Fixed(wanted) => {
                    let same =
                        wanted.iter().zip(arguments).map(|(wanted, sent)| sent.equals(&self.universe.constant(wanted)));
                    (Expr::all(same), Vec::new())
                }
                Pattern::Computed => (
                    !Expr::any(arguments.iter().map(|it| it.is_vector.clone())),
                    arguments.iter().map(cell_index).collect(),
                ),
            };
            let instant = self.instant(tempo);
            let cell = Place::new(instant.watches[id], indices);
            let is_late = Expr::from(cell.clone()).equals(ABSENT);
            let mut record = named_fault(is_late, "SentTooLate", self.model.events[event].name.clone(), origin);
            record.extend(decide(cell, SENT, origin));
            record.extend(instant.has_signal.map(|flag| set(flag, true)));
            out.extend(Stmt::branch(matches, record, Vec::new()));
        }
        out
    }

    /// Adds the step that declares absent those awaited signals that the others cannot lead to.
    /// The intervals that could have sent them are over for this instant.
    pub fn add_closing(&mut self, tempo: &Tempo, offers: &[Offer], is_quiet: Expr) {
        let (instant, ranks) = (self.instant(tempo), &tempo.causality.ranks);
        let (Some(closing), origin) = (instant.closing, self.gts.components[instant.component].origin.clone()) else {
            return;
        };
        let mut awaited: Vec<&Awaited> = offers.iter().flat_map(|offer| &offer.awaited).collect();
        awaited.sort_by_key(|awaited| ranks[awaited.ear.watch]);
        let any = |awaited: &[&Awaited]| Expr::any(awaited.iter().map(|awaited| awaited.when.clone()));
        let mut body = Vec::new();
        for rank in awaited.chunk_by(|one, other| ranks[one.ear.watch] == ranks[other.ear.watch]).rev() {
            let declare = |it: &&Awaited| {
                Stmt::branch(it.when.clone().before(), decide(it.ear.cell.clone(), ABSENT, &origin), Vec::new())
            };
            body = Stmt::branch(any(rank), rank.iter().flat_map(declare).collect(), body);
        }
        body.push(set(closing, true));
        for (countdown, may_fire) in offers.iter().flat_map(|offer| &offer.intervals) {
            let put_off = countdown.wait.iter().map(|&wait| set(wait, 1)).collect();
            body.extend(Stmt::branch(may_fire.clone().and(countdown.is_running()).before(), put_off, Vec::new()));
        }
        let guard =
            vec![scheduling("nothing is due", is_quiet), scheduling("a guard waits for a signal", any(&awaited))];
        self.add_transition_of(instant.component, "no more signals".into(), guard, body, &origin);
    }

    pub fn clear_instant(&mut self, tempo: &Tempo) -> Vec<Stmt> {
        let instant = self.instant(tempo);
        let variables = instant.watches.iter().chain(&instant.has_signal).chain(&instant.closing);
        let clear = |&variable: &VariableId| match self.gts.variables[variable].dimensions[..] {
            [] => set(variable, 0),
            _ => Stmt::Clear(Place::scalar(variable)),
        };
        variables.map(clear).collect()
    }
}

fn decide(cell: Place, status: i64, origin: &Span) -> Vec<Stmt> {
    let is_beyond = Expr::any(cell.indices.iter().map(|index| index.clone().greater(2 * MAX_ARGUMENT)));
    let reason = format!("`occurs` with a computed argument follows values up to about {}", grouped(MAX_ARGUMENT));
    [exceed(is_beyond, reason, origin), vec![Stmt::Assign(cell, status.into())]].concat()
}
