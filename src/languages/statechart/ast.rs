//! A UMC model as written.

use super::chart::StateKind;
use crate::gts::{Assumption, Name, Operator};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Ident {
    pub text: Name,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct Model {
    pub dialect: Dialect,
    pub definitions: Vec<Definition>,
    pub classes: Vec<Class>,
    pub objects: Vec<Object>,
    pub rules: Vec<Rule>,
    pub invariants: Vec<Invariant>,
    pub assumptions: Vec<Assumption>,
    /// `None` unless a variable may lose its value.
    pub unknown: Option<Unknown>,
}

/// The value of a variable of which nothing is known.
#[derive(Debug)]
pub struct Unknown {
    /// The object that stands for it.
    pub name: Ident,
    /// The labels that may have it as an argument.
    pub labels: Vec<Name>,
}

/// The version of UMC whose meaning a model has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    Latest,
    /// A send with no receiver goes to the object itself.
    Umc3,
    /// Vectors lose their trailing zeros.
    Umc4_4,
}

/// `#define`. Its uses have been replaced by its value.
#[derive(Clone, Debug)]
pub struct Definition {
    pub name: Ident,
    pub value: Expr,
}

#[derive(Debug)]
pub struct Class {
    pub name: Ident,
    /// Regions fire in the order of their declaration only.
    pub nice_parallelism: bool,
    /// It comes from a modelling tool, so it runs by UML's rules, and nothing is read into the names of its states.
    pub is_drawn: bool,
    /// It uses the variables of another object, or another object uses its own. Only a drawn class can.
    pub shares_variables: bool,
    pub events: Vec<EventDeclaration>,
    pub attributes: Vec<Declaration>,
    pub states: Vec<StateDeclaration>,
    pub transitions: Vec<Transition>,
}

#[derive(Debug)]
pub struct EventDeclaration {
    pub signature: Signature,
    pub is_operation: bool,
    pub has_result: bool,
    pub senders: Senders,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Senders {
    Objects,
    /// No object sends it, and it may come at any time.
    Environment,
    Both,
}

/// An event with its parameters, as declared, deferred or used as a trigger.
#[derive(Debug)]
pub struct Signature {
    pub name: Ident,
    pub parameters: Vec<Declaration>,
}

/// An attribute, a parameter or a temporary.
#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: Ident,
    pub of_type: Option<Type>,
    pub value: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Type {
    pub base: Ident,
    pub is_vector: bool,
    /// The 3 of `Train[3]`.
    pub size: Option<usize>,
}

/// A dotted name of a state; never empty.
pub type Path = Vec<Ident>;

#[derive(Debug)]
pub struct StateDeclaration {
    pub path: Path,
    pub substates: Substates,
    pub kind: Option<StateKind>,
    pub defers: Vec<Signature>,
    pub entry: Vec<Action>,
    pub exit: Vec<Action>,
}

#[derive(Debug, Default)]
pub struct Substates {
    pub are_regions: bool,
    pub states: Vec<Substate>,
}

#[derive(Debug)]
pub struct Substate {
    pub name: Ident,
    pub substates: Substates,
}

#[derive(Debug)]
pub struct Transition {
    pub label: Option<Ident>,
    pub sources: Vec<Path>,
    /// None in an internal transition.
    pub targets: Vec<Path>,
    /// It does not leave its source: it is internal or local.
    pub keeps_source: bool,
    pub trigger: Trigger,
    pub guard: Option<Guard>,
    pub actions: Vec<Action>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Trigger {
    Completion,
    /// A completion whose guard is tested afresh in every state, as in UMC, though its class is drawn.
    PolledCompletion,
    /// An internal transition that stands for the do-activity of its source.
    Activity,
    /// Its guard alone, whether or not its source is complete.
    Change,
    Event(Signature),
    After(Delay),
}

#[derive(Debug)]
pub struct Delay {
    /// Only an interval has one.
    pub earliest: Option<Expr>,
    pub latest: Expr,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Guard {
    Test(Expr),
    Else(Span),
    /// It is false unless `may` holds, true if `must` does, and otherwise either.
    Partial {
        may: Expr,
        must: Expr,
        assumption: Assumption,
    },
}

#[derive(Debug)]
pub struct Invariant {
    /// A class.
    pub context: Ident,
    pub name: Option<Ident>,
    pub condition: Expr,
}

#[derive(Clone, Debug)]
pub struct Action {
    pub kind: ActionKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ActionKind {
    Declare(Declaration),
    /// The value may be a call.
    Assign {
        target: Expr,
        value: Expr,
    },
    /// A send or a call, which reads like an expression.
    Send(Expr),
    Return(Option<Expr>),
    If {
        condition: Expr,
        then: Vec<Action>,
        otherwise: Vec<Action>,
    },
    For {
        counter: Ident,
        first: Expr,
        last: Expr,
        body: Vec<Action>,
    },
    While {
        condition: Expr,
        body: Vec<Action>,
    },
    Exit,
    /// Each way gives a step. No loop holds one.
    Choose(Vec<Vec<Action>>),
    /// There is no such step unless it holds.
    Require(Expr),
    /// The step rests on it.
    Assume(Assumption),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: Box<ExprKind>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Number(i64),
    /// A name, perhaps with arguments, perhaps after a dot: `x`, `v.head`, `o.go(1)`, `inState(o.s)`.
    Name {
        of: Option<Expr>,
        name: Ident,
        arguments: Option<Vec<Expr>>,
    },
    /// The `$x` of a rule.
    Variable(Ident),
    Vector(Vec<Expr>),
    Index(Expr, Expr),
    Not(Expr),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Binary(Operator, Expr, Expr),
    Conditional(Expr, Expr, Expr),
}

#[derive(Debug)]
pub struct Object {
    pub name: Ident,
    pub class: Ident,
    pub settings: Vec<Setting>,
}

#[derive(Clone, Debug)]
pub struct Setting {
    pub attribute: Ident,
    pub value: Expr,
}

#[derive(Debug)]
pub struct Rule {
    /// `None` in a state rule.
    pub step: Option<StepPattern>,
    pub conditions: Vec<Expr>,
    pub label: Application,
    pub span: Span,
}

#[derive(Debug)]
pub struct StepPattern {
    pub sender: Option<Pattern>,
    pub receiver: Option<Pattern>,
    /// `None` matches every step of the sender.
    pub message: Option<Application>,
}

#[derive(Debug)]
pub struct Application {
    pub name: Pattern,
    pub arguments: Option<Vec<Pattern>>,
}

#[derive(Debug)]
pub enum Pattern {
    /// `*`
    Any(Span),
    /// `$*`
    Rest,
    Value(Expr),
}

impl Class {
    pub fn new(name: Ident) -> Self {
        let (events, attributes, states, transitions) = Default::default();
        let (nice_parallelism, is_drawn, shares_variables) = Default::default();
        Self { name, nice_parallelism, is_drawn, shares_variables, events, attributes, states, transitions }
    }
}

impl Guard {
    pub fn span(&self) -> &Span {
        match self {
            Self::Test(Expr { span, .. }) | Self::Else(span) | Self::Partial { may: Expr { span, .. }, .. } => span,
        }
    }
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        Self { kind: Box::new(kind), span }
    }

    /// The name that is the whole expression, if one is.
    pub fn as_name(&self) -> Option<&Ident> {
        match &*self.kind {
            ExprKind::Name { of: None, name, arguments: None } => Some(name),
            _ => None,
        }
    }
}

impl Ident {
    /// Whether it is this keyword, in any letter case.
    pub fn is(&self, keyword: &str) -> bool {
        self.text.eq_ignore_ascii_case(keyword)
    }
}
