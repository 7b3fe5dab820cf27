//! A UMC model as written.

use crate::gts::{Name, Operator};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Ident {
    pub text: Name,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct Model {
    pub classes: Vec<Class>,
    pub objects: Vec<Object>,
    pub rules: Vec<Rule>,
}

#[derive(Debug)]
pub struct Class {
    pub name: Ident,
    /// Regions fire in the order of their declaration only.
    pub nice_parallelism: bool,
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
}

/// An event with its parameters, as declared, deferred or used as a trigger.
#[derive(Debug)]
pub struct Signature {
    pub name: Ident,
    pub parameters: Vec<Declaration>,
}

/// An attribute, a parameter or a temporary.
#[derive(Debug)]
pub struct Declaration {
    pub name: Ident,
    pub of_type: Option<Type>,
    pub value: Option<Expr>,
}

#[derive(Debug)]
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
    pub defers: Vec<Signature>,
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
    pub targets: Vec<Path>,
    pub trigger: Option<Signature>,
    pub guard: Option<Expr>,
    pub actions: Vec<Action>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Action {
    pub kind: ActionKind,
    pub span: Span,
}

#[derive(Debug)]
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
    Rest(Span),
    Value(Expr),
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
