//! A UMC model with its names resolved.

use super::ast::Dialect;
use super::chart::{Chart, Route};
use crate::gts::ids::{IdVec, ids};
use crate::gts::{Assumption, ChartStateId, Name, Operator};
use crate::source::Span;

/// How deep vectors may lie within vectors.
pub const MAX_VECTOR_DEPTH: usize = 8;

ids!(ClassId, ObjectId, EventId, AttributeId, LocalId, ArrowId, TransitionId, CallId, TimerId, AssumptionId);

#[derive(Debug, Default)]
pub struct Model {
    pub dialect: Dialect,
    /// Named by `#define`.
    pub constants: Vec<(Name, Constant)>,
    pub classes: IdVec<ClassId, Class>,
    pub objects: IdVec<ObjectId, Object>,
    /// Shared by all classes: an event is its name and its number of parameters.
    pub events: IdVec<EventId, Event>,
    pub state_rules: Vec<Rule>,
    pub action_rules: Vec<ActionRule>,
    pub invariants: Vec<Invariant>,
    pub assumptions: Vec<Assumption>,
    /// The object that stands for a value of which nothing is known, with the labels that may show it.
    pub unknown: Option<(ObjectId, Vec<Name>)>,
}

#[derive(Debug)]
pub struct Invariant {
    pub name: Option<Name>,
    pub text: String,
    /// What it says of each object of its context.
    pub cases: Vec<(ObjectId, Expr)>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Event {
    pub name: Name,
    pub is_operation: bool,
    /// One for each argument of a message. That of an operation starts with its caller.
    pub arguments: Vec<Category>,
}

/// The declared type of a parameter, roughly. Arguments of one category share room in a queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Category {
    Number,
    Object,
    Vector,
    Other,
}

#[derive(Debug)]
pub struct Class {
    pub name: Name,
    pub attributes: IdVec<AttributeId, Attribute>,
    /// `None` in a passive class, whose objects never move.
    pub chart: Option<Chart>,
    pub arrows: IdVec<ArrowId, Arrow>,
    pub transitions: IdVec<TransitionId, Transition>,
    pub timers: IdVec<TimerId, Timer>,
    /// Its transitions leave and enter states by actions. Otherwise they do so after their last.
    pub is_stepwise: bool,
    /// It runs by UML's rules.
    pub is_drawn: bool,
    /// Those that its steps may rest on.
    pub assumptions: IdVec<AssumptionId, Assumption>,
    /// Every place where a transition waits for a reply.
    pub calls: IdVec<CallId, Call>,
    pub nice_parallelism: bool,
    pub random_queue: bool,
    pub priority: Option<AttributeId>,
}

#[derive(Debug)]
pub struct Attribute {
    pub name: Name,
    /// Otherwise it is a constant of each object.
    pub is_assigned: bool,
    pub span: Span,
}

#[derive(Debug)]
pub struct Call {
    pub transition: TransitionId,
    pub operation: EventId,
    /// The locals that can still be named there.
    pub in_scope: Vec<LocalId>,
}

#[derive(Debug)]
pub struct Object {
    pub name: Name,
    pub class: ClassId,
    pub initial: IdVec<AttributeId, Constant>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Constant {
    Number(i64),
    Bool(bool),
    Null,
    Object(ObjectId),
    Vector(std::rc::Rc<[Constant]>),
}

/// A transition as written.
#[derive(Debug)]
pub struct Arrow {
    /// `Idle -> Busy`, after its label if it has one.
    pub name: String,
    /// Its trigger and guard.
    pub caption: String,
    pub route: Route,
    pub span: Span,
}

/// It starts when its state is entered.
#[derive(Debug)]
pub struct Timer {
    pub state: ChartStateId,
    /// Only an interval has one.
    pub earliest: Option<Expr>,
    pub latest: Expr,
    /// Its transitions leave the state, so that only one of them can fire.
    pub is_shared: bool,
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trigger {
    Completion,
    /// Its guard alone, whether or not its source is complete.
    Change,
    Message(EventId),
    /// A signal from outside the model, which is taken as it comes or not at all.
    Environment(EventId),
    Timeout(TimerId),
    /// A do-activity, which may end at any time.
    Activity,
    /// The object's first step, which enters its initial states.
    Start,
}

/// An arrow, with those that follow it through junctions.
#[derive(Debug)]
pub struct Transition {
    pub id: TransitionId,
    pub name: String,
    pub caption: String,
    pub route: Route,
    pub trigger: Trigger,
    /// Conjuncts.
    pub guard: Vec<Expr>,
    /// Why it may be disabled even though its guard holds.
    pub doubts: Vec<AssumptionId>,
    pub actions: Vec<Action>,
    /// The trigger's arguments come first.
    pub locals: IdVec<LocalId, Local>,
    pub span: Span,
}

/// A parameter or a temporary.
#[derive(Debug)]
pub struct Local {
    pub name: Name,
    pub is_read: bool,
    pub is_assigned: bool,
}

#[derive(Debug)]
pub struct Action {
    pub kind: ActionKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ActionKind {
    Assign(Target, Expr),
    /// Assigns a variable of another object.
    Store {
        object: ObjectId,
        attribute: Name,
        value: Expr,
    },
    Send(Message),
    Call {
        call: CallId,
        message: Message,
        result: Option<Target>,
    },
    Reply {
        caller: Expr,
        value: Expr,
    },
    If {
        condition: Expr,
        then: Vec<Action>,
        otherwise: Vec<Action>,
    },
    /// A `for` loop is a `While` with a counter, which goes up by one after each round.
    While {
        condition: Expr,
        body: Vec<Action>,
        counter: Option<LocalId>,
    },
    Exit,
    Traverse(ArrowId),
    /// Sets `since` of a label to 0.
    Restart(Name),
    /// Also stops the state's timers, and records it for a history.
    Leave(ChartStateId),
    Enter(ChartStateId),
    Arm(TimerId),
    /// Each way gives a step.
    Choose(Vec<Vec<Action>>),
    /// There is no such step unless it holds.
    Require(Expr),
    /// No arrow from this pseudostate has a true guard.
    Stuck(ChartStateId),
    /// The step rests on it.
    Assume(AssumptionId),
    /// An entry action, an exit action or an effect, which no concurrent one interrupts.
    Behaviour(Vec<Action>),
    /// Each order of the threads' behaviours gives a step.
    Concurrently(Vec<Vec<Action>>),
    /// Its thread waits until an earlier thread has made this true.
    Await(Expr),
}

#[derive(Debug)]
pub struct Message {
    pub receiver: Expr,
    /// The receiver is written as `OUT` or `ERR`, or not at all.
    pub is_outward: bool,
    pub event: EventId,
    /// Without the caller.
    pub arguments: Vec<Expr>,
}

#[derive(Debug)]
pub struct Target {
    pub variable: Variable,
    pub indices: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    Attribute(AttributeId),
    Local(LocalId),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: Box<ExprKind>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Constant(Constant),
    Variable(Variable),
    This,
    QueueSize,
    Vector(Vec<Expr>),
    Index(Expr, Expr),
    Tail(Expr),
    Length(Expr),
    Not(Expr),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Binary(Operator, Expr, Expr),
    Conditional(Expr, Expr, Expr),
    Active(ChartStateId),
    /// Of it and its siblings, it was left last.
    Recalled(ChartStateId),
    /// Only an invariant names the object.
    Since {
        object: Option<ObjectId>,
        label: Name,
    },
    /// Without arguments, it matches any.
    Occurs {
        event: EventId,
        arguments: Vec<Expr>,
    },
    /// In rules only: a `$x` that has its value already.
    Bound(Name),
    /// In rules, invariants and drawn classes: an attribute of whichever object the expression gives.
    Field(Expr, Name),
    /// In rules only.
    QueueSizeOf(Expr),
    /// In rules only: `maxqueuesize`.
    LongestQueue,
    /// In rules and invariants: the object is in one of these states.
    InState(ObjectId, Vec<ChartStateId>),
}

#[derive(Debug)]
pub struct Rule {
    pub conditions: Vec<RuleCondition>,
    pub name: Operand,
    pub arguments: Vec<Operand>,
    pub span: Span,
}

#[derive(Debug)]
pub enum RuleCondition {
    Bind(Name, Expr),
    Test(Expr),
    /// `final`: the state has no step.
    IsFinal,
    /// An equality with a word, which may be the name of an event and so no value.
    IsWord {
        variable: Name,
        word: Operand,
        expected: bool,
    },
}

#[derive(Debug)]
pub struct ActionRule {
    pub sender: Operand,
    pub receiver: Operand,
    pub happening: Happening,
    pub event: Operand,
    /// A list that takes any further arguments ends in [`Operand::Rest`].
    pub arguments: Vec<Operand>,
    pub rule: Rule,
}

/// What an action rule watches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Happening {
    Move,
    Send,
    Reply,
    Accept,
    Discard,
    Assign,
}

/// A part of a rule's pattern or of its label.
#[derive(Debug)]
pub enum Operand {
    Any,
    /// `$*`: the remaining arguments.
    Rest,
    Variable(Name),
    /// A name that stands for itself, or for the object of that name.
    Word(Name, Option<ObjectId>),
    Value(Expr),
}

impl Model {
    pub fn class_of(&self, object: ObjectId) -> &Class {
        &self.classes[self.objects[object].class]
    }

    pub fn chart_of(&self, object: ObjectId) -> &Chart {
        self.class_of(object).chart.as_ref().expect("only an active object has states")
    }

    pub fn active_objects(&self) -> impl Iterator<Item = ObjectId> {
        self.objects.ids().filter(|&object| self.class_of(object).chart.is_some())
    }

    /// What the invariants say, and of which objects.
    pub fn claims(&self) -> impl Iterator<Item = (ObjectId, &Expr)> {
        self.invariants.iter().flat_map(|invariant| &invariant.cases).map(|(object, claim)| (*object, claim))
    }
}

impl Constant {
    /// `None` beyond the 32-bit integers.
    pub fn computed(operator: Operator, left: i64, right: i64) -> Option<Self> {
        match operator.apply(left, right) {
            result if operator.is_comparison() => Some(Self::Bool(result != 0)),
            result => i32::try_from(result).ok().map(|_| Self::Number(result)),
        }
    }
}

impl Trigger {
    pub fn event(self) -> Option<EventId> {
        match self {
            Self::Message(event) | Self::Environment(event) => Some(event),
            _ => None,
        }
    }

    /// Its guard is tested afresh in every state.
    pub fn is_polled(self) -> bool {
        matches!(self, Self::Completion | Self::Change)
    }
}

impl Transition {
    /// It may be taken or not, so it holds nothing else back.
    pub fn is_optional(&self) -> bool {
        !self.doubts.is_empty()
    }
}

impl Timer {
    /// The least delay.
    pub fn lower(&self) -> &Expr {
        self.earliest.as_ref().unwrap_or(&self.latest)
    }
}

impl Event {
    /// How many of its arguments come before those that the modeller sees.
    pub fn hidden_arguments(&self) -> usize {
        self.is_operation.into()
    }

    pub fn parameters(&self) -> usize {
        self.arguments.len() - self.hidden_arguments()
    }
}

impl Class {
    pub fn attribute(&self, name: &str) -> Option<AttributeId> {
        self.attributes.entries().rfind(|(_, attribute)| *attribute.name == *name).map(|(id, _)| id)
    }

    pub fn waits_in(&self, transition: TransitionId) -> bool {
        self.calls.iter().any(|call| call.transition == transition)
    }
}

impl Expr {
    pub fn new(kind: ExprKind, span: &Span) -> Self {
        Self { kind: Box::new(kind), span: span.clone() }
    }

    pub fn constant(constant: Constant, span: &Span) -> Self {
        Self::new(ExprKind::Constant(constant), span)
    }
}
