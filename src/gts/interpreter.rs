//! The plain interpreter. It defines what a GTS means, and knows nothing of bounds.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use super::{
    Binder, Datum, DefinitionId, Expr, Gts, Label, LabelTerm, MarkId, Node, Note, Place, Role, State, Stmt, Storage,
    TemporaryId, Term, Transition, TransitionId, Value,
};
use crate::gts::ids::IdVec;
use crate::source::Span;

/// Listing more ways to start, or to take one transition, would only fill the memory.
const MOST_CHOICES: usize = 1 << 20;

#[derive(Clone, Debug, PartialEq)]
pub struct Step {
    pub transition: TransitionId,
    /// Sorted, without repeats. Empty on a tau step.
    pub labels: Vec<Label>,
    pub events: Vec<Event>,
    pub marks: Vec<MarkId>,
    /// The place of the run-time error, if this step is one.
    pub fault: Option<Span>,
    pub target: State,
}

/// A [`Note`] with its values.
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    Received(Value),
    Discarded(Value),
    Sent { receiver: Value, message: Value },
}

/// A run of the model. With `loop_start`, the steps from that one on repeat for ever.
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    pub start: State,
    pub steps: Vec<Step>,
    pub loop_start: Option<usize>,
}

/// A step ran [`Stmt::Exceed`], or has too many outcomes to list.
#[derive(Clone, Debug, PartialEq)]
pub struct Exceeded {
    pub reason: String,
    pub origin: Span,
}

/// A value that a body writes, if only for a moment.
#[derive(Clone, Debug, PartialEq)]
pub struct Write {
    pub storage: Storage,
    pub indices: Vec<usize>,
    pub value: i64,
}

impl Path {
    pub fn end(&self) -> &State {
        self.steps.last().map_or(&self.start, |step| &step.target)
    }
}

impl std::fmt::Display for Exceeded {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "{} ({})", self.reason, self.origin)
    }
}

/// Evaluates expressions in one state and computes its steps.
pub struct Interpreter<'a> {
    gts: &'a Gts,
    source: &'a State,
    definitions: IdVec<DefinitionId, OnceCell<i64>>,
}

/// A step under way.
#[derive(Clone)]
struct Frame {
    state: State,
    temporaries: FxHashMap<TemporaryId, Datum>,
    labels: Vec<Label>,
    events: Vec<Event>,
    marks: Vec<MarkId>,
    fault: Option<Span>,
}

/// What an expression can see. Without a frame it sees the source state.
#[derive(Clone, Copy, Default)]
struct Scope<'a> {
    frame: Option<&'a Frame>,
    binding: Option<&'a Binding<'a>>,
}

struct Binding<'a> {
    binder: Binder,
    value: i64,
    outer: Option<&'a Binding<'a>>,
}

/// How a block ends.
#[derive(PartialEq)]
enum Flow {
    Next,
    Break,
    Finish,
    Dropped,
}

type Watcher<'a> = &'a mut dyn FnMut(Write);

impl Gts {
    pub fn initial_states(&self) -> Result<Vec<State>, Exceeded> {
        let start: State =
            self.variables.iter().map(|variable| variable.initial.clone().unwrap_or(Datum::ZERO)).collect();
        let interpreter = Interpreter::new(self, &start);
        let mut frames = Vec::new();
        interpreter.fork(&self.solver.initial, interpreter.frame(), &mut |_| {}, &mut frames)?;
        Ok(frames.into_iter().map(|frame| frame.state).collect())
    }
}

impl<'a> Interpreter<'a> {
    pub fn new(gts: &'a Gts, source: &'a State) -> Self {
        Self { gts, source, definitions: gts.definitions.iter().map(|_| OnceCell::new()).collect() }
    }

    pub fn evaluate(&self, expr: &Expr) -> i64 {
        self.number(expr, Scope::default())
    }

    pub fn holds(&self, condition: &Expr) -> bool {
        self.evaluate(condition) != 0
    }

    pub fn value(&self, term: &Term) -> Value {
        self.term(term, Scope::default())
    }

    /// Every step, in a fixed order. Two may have the same owner, labels and target.
    pub fn steps(&self) -> Result<Vec<Step>, Exceeded> {
        self.watched_steps(&mut |_| {})
    }

    /// Every step, after showing `watcher` each write made on the way, in dropped steps too.
    pub fn watched_steps(&self, watcher: Watcher) -> Result<Vec<Step>, Exceeded> {
        let mut steps = Vec::new();
        for id in self.gts.transitions.ids() {
            steps.extend(self.steps_of(id, watcher)?);
        }
        Ok(steps)
    }

    pub fn is_enabled(&self, transition: &Transition) -> bool {
        transition.guard.iter().all(|condition| self.holds(&condition.test))
    }

    /// Those of one transition.
    pub fn steps_of(&self, id: TransitionId, watcher: Watcher) -> Result<Vec<Step>, Exceeded> {
        let (transition, mut bodies, mut settled) = (&self.gts.transitions[id], Vec::new(), Vec::new());
        if !self.is_enabled(transition) {
            return Ok(Vec::new());
        }
        self.fork(&transition.body, self.frame(), watcher, &mut bodies)?;
        for frame in bodies {
            match frame.fault {
                Some(_) => settled.push(frame),
                None => self.fork(&self.gts.solver.after_step, frame, watcher, &mut settled)?,
            }
        }
        let changed = settled.into_iter().filter(|frame| !transition.must_change || frame.state != *self.source);
        Ok(changed.map(|frame| frame.into_step(id)).collect())
    }

    /// Whether `step` is one of the steps. It tries no other transition, and no other values of
    /// the free variables, of which there may be too many to list.
    pub fn has_step(&self, step: &Step) -> bool {
        let transition = &self.gts.transitions[step.transition];
        let arrival = Interpreter::new(self.gts, &step.target);
        let mut frames = Vec::new();
        let is_possible = self.holds(&transition.enabled())
            && self.fork(&transition.body, self.frame(), &mut |_| {}, &mut frames).is_ok()
            && !(transition.must_change && step.target == *self.source)
            && self.gts.constraints.iter().all(|constraint| arrival.holds(&constraint.test));
        let leads_there = |mut frame: Frame| {
            for (id, variable) in self.gts.variables.entries() {
                if variable.role == Role::Free && step.fault.is_none() {
                    frame.state[id] = step.target[id].clone();
                }
            }
            frame.into_step(step.transition) == *step
        };
        is_possible && frames.into_iter().any(leads_there)
    }

    fn frame(&self) -> Frame {
        Frame {
            state: self.source.clone(),
            temporaries: FxHashMap::default(),
            labels: Vec::new(),
            events: Vec::new(),
            marks: Vec::new(),
            fault: None,
        }
    }

    /// Runs a whole body, once for each way to make its choices.
    fn fork(&self, body: &[Stmt], mut frame: Frame, watcher: Watcher, done: &mut Vec<Frame>) -> Result<(), Exceeded> {
        for (at, stmt) in body.iter().enumerate() {
            if let Stmt::Choose { target, low, high } = stmt {
                for value in self.number(low, frame.scope())..=self.number(high, frame.scope()) {
                    let mut chosen = frame.clone();
                    self.write(target, value, &mut chosen, watcher);
                    self.fork(&body[at + 1..], chosen, watcher, done)?;
                    if done.len() > MOST_CHOICES {
                        let reason = "the model leaves too many values open to list them".into();
                        return Err(Exceeded {
                            reason,
                            origin: self.gts.components.first().expect("something chooses").origin.clone(),
                        });
                    }
                }
                return Ok(());
            }
            match self.execute(stmt, &mut frame, watcher)? {
                Flow::Next => {}
                Flow::Dropped => return Ok(()),
                Flow::Break | Flow::Finish => break,
            }
        }
        done.push(frame);
        Ok(())
    }

    fn block(&self, block: &[Stmt], frame: &mut Frame, watcher: Watcher) -> Result<Flow, Exceeded> {
        for stmt in block {
            let flow = self.execute(stmt, frame, watcher)?;
            if flow != Flow::Next {
                return Ok(flow);
            }
        }
        Ok(Flow::Next)
    }

    fn execute(&self, stmt: &Stmt, frame: &mut Frame, watcher: Watcher) -> Result<Flow, Exceeded> {
        let holds = |condition, frame: &Frame| self.number(condition, frame.scope()) != 0;
        match stmt {
            Stmt::Assign(place, value) => self.write(place, self.number(value, frame.scope()), frame, watcher),
            Stmt::Clear(place) => self.write(place, 0, frame, watcher),
            Stmt::Remove { array, index } => {
                let index = self.number(index, frame.scope());
                frame.state[*array].remove(index as usize);
            }
            Stmt::If { condition, then, otherwise } => {
                return self.block(if holds(condition, frame) { then } else { otherwise }, frame, watcher);
            }
            Stmt::While { condition, body } => {
                while holds(condition, frame) {
                    match self.block(body, frame, watcher)? {
                        Flow::Next => {}
                        Flow::Break => break,
                        flow => return Ok(flow),
                    }
                }
            }
            Stmt::Break => return Ok(Flow::Break),
            Stmt::Choose { .. } => unreachable!("a choice stands at the top level of a body"),
            Stmt::Assume(condition) if holds(condition, frame) => {}
            Stmt::Assume(_) => return Ok(Flow::Dropped),
            Stmt::Emit(label) => frame.labels.push(self.label(label, frame.scope())),
            Stmt::Mark(mark) => frame.marks.push(*mark),
            Stmt::Note(note) => frame.events.push(self.event(note, frame.scope())),
            Stmt::Fault { label, origin } => {
                frame.labels = vec![self.label(label, frame.scope())];
                frame.events.retain(|event| matches!(event, Event::Received(_)));
                frame.state = self.source.clone();
                frame.fault = Some(origin.clone());
                return Ok(Flow::Finish);
            }
            Stmt::Exceed { reason, origin } => return Err(Exceeded { reason: reason.clone(), origin: origin.clone() }),
            Stmt::Finish => return Ok(Flow::Finish),
        }
        Ok(Flow::Next)
    }

    fn write(&self, place: &Place, value: i64, frame: &mut Frame, watcher: Watcher) {
        let index =
            |index| usize::try_from(self.number(index, frame.scope())).expect("a written index is not negative");
        let indices: Vec<usize> = place.indices.iter().map(index).collect();
        let datum = match place.storage {
            Storage::Variable(variable) => &mut frame.state[variable],
            Storage::Temporary(temporary) => frame.temporaries.entry(temporary).or_insert(Datum::ZERO),
        };
        datum.set(&indices, value);
        watcher(Write { storage: place.storage, indices, value });
    }

    fn number(&self, expr: &Expr, scope: Scope) -> i64 {
        let number = |expr| self.number(expr, scope);
        match expr.node() {
            Node::Constant(value) => *value,
            Node::Read(Place { storage, indices }) => {
                let datum = match storage {
                    Storage::Variable(variable) => {
                        Some(&scope.frame.map_or(self.source, |frame| &frame.state)[*variable])
                    }
                    Storage::Temporary(temporary) => scope.frame.and_then(|frame| frame.temporaries.get(temporary)),
                };
                datum.expect("a temporary is written before it is read").get(indices.iter().map(number))
            }
            Node::Lookup(table, indices) => self.gts.tables[*table].content.get(indices.iter().map(number)),
            Node::Definition(id) => {
                *self.definitions[*id].get_or_init(|| self.evaluate(&self.gts.definitions[*id].value))
            }
            Node::Before(operand) => self.evaluate(operand),
            Node::Not(operand) => (number(operand) == 0).into(),
            Node::All(operands) => operands.iter().all(|operand| number(operand) != 0).into(),
            Node::Any(operands) => operands.iter().any(|operand| number(operand) != 0).into(),
            Node::Binary(operator, left, right) => operator.apply(number(left), number(right)),
            Node::If(condition, then, otherwise) => number(if number(condition) != 0 { then } else { otherwise }),
            Node::Find { index, count, test } => {
                let count = number(count);
                (0..count).find(|&at| scope.with(*index, at, |inner| self.number(test, inner)) != 0).unwrap_or(count)
            }
            Node::Index(binder) => {
                let mut bindings = std::iter::successors(scope.binding, |binding| binding.outer);
                bindings.find(|binding| binding.binder == *binder).expect("an index is inside its binder").value
            }
        }
    }

    fn term(&self, term: &Term, scope: Scope) -> Value {
        match term {
            Term::Constant(value) => value.clone(),
            Term::Scalar(code, sort) => sort.decode(self.number(code, scope)),
            Term::List { index, length, item } => {
                let item = |at| scope.with(*index, at, |inner| self.term(item, inner));
                Value::List((0..self.number(length, scope)).map(item).collect())
            }
            Term::Message(message) => Value::Message(self.label(message, scope)),
            Term::If(condition, then, otherwise) => {
                self.term(if self.number(condition, scope) != 0 { then } else { otherwise }, scope)
            }
        }
    }

    fn label(&self, label: &LabelTerm, scope: Scope) -> Label {
        Label {
            name: label.name.clone(),
            arguments: label.arguments.iter().map(|term| self.term(term, scope)).collect(),
        }
    }

    fn event(&self, note: &Note, scope: Scope) -> Event {
        match note {
            Note::Received(message) => Event::Received(self.term(message, scope)),
            Note::Discarded(message) => Event::Discarded(self.term(message, scope)),
            Note::Sent { receiver, message } => {
                Event::Sent { receiver: self.term(receiver, scope), message: self.term(message, scope) }
            }
        }
    }
}

impl Frame {
    fn into_step(self, transition: TransitionId) -> Step {
        let Frame { state, mut labels, events, marks, fault, .. } = self;
        labels.sort();
        labels.dedup();
        Step { transition, labels, events, marks, fault, target: state }
    }

    fn scope(&self) -> Scope<'_> {
        Scope { frame: Some(self), binding: None }
    }
}

impl Scope<'_> {
    fn with<T>(self, binder: Binder, value: i64, work: impl FnOnce(Scope) -> T) -> T {
        work(Scope { frame: self.frame, binding: Some(&Binding { binder, value, outer: self.binding }) })
    }
}
