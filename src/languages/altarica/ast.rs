//! An AltaRica text as written, with the sections of each node gathered.

use std::fmt;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::v3;
use crate::gts::Name;
use crate::source::Span;

#[derive(Default)]
pub struct Model {
    pub declarations: Vec<Declaration>,
    pub functions: Vec<Node>,
    pub nodes: Vec<Node>,
    /// Those of every enumeration, wherever it stands.
    pub symbols: FxHashSet<Name>,
    /// It is to be lowered as if every event were public, so that none merely coincide.
    pub interleaved: bool,
}

/// A name where it is written, without its quotes.
#[derive(Clone)]
pub struct Word {
    pub text: Name,
    pub span: Span,
}

pub enum Declaration {
    Constant(Constant),
    Domain(Word, Domain),
    /// A `sort` or a `sig`, which has no meaning of its own.
    Abstract(Word),
}

/// A constant of the file or a parameter of a node.
pub struct Constant {
    pub name: Word,
    pub domain: Option<Domain>,
    pub value: Option<Expression>,
}

#[derive(Clone)]
pub struct Domain {
    pub element: Element,
    /// Innermost first.
    pub sizes: Vec<Expression>,
    pub span: Span,
}

#[derive(Clone)]
pub enum Element {
    Named(Word),
    Range(Box<[Expression; 2]>),
    Enumeration(Vec<Word>),
    Structure(Vec<Variable>),
    /// A Data-Flow record. Its inverse fields run against the flow.
    Link {
        fields: Vec<Variable>,
        inverse: Vec<Variable>,
    },
}

#[derive(Clone)]
pub struct Variable {
    pub name: Word,
    /// Shared by the names of one line.
    pub domain: Rc<Domain>,
    pub attributes: Vec<Word>,
}

/// A node, a class, a block, or a function, which has only flows and assertions.
pub struct Node {
    pub name: Word,
    pub kind: NodeKind,
    pub body: Body,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NodeKind {
    Node,
    Class,
    Block,
}

#[derive(Default)]
pub struct Body {
    pub parameters: Vec<Constant>,
    pub states: Vec<Variable>,
    pub flows: Vec<Variable>,
    pub subnodes: Vec<Subnode>,
    /// Every mention in an event section; a later one may name an event again.
    pub events: Vec<Event>,
    pub rankings: Vec<Ranking>,
    pub transitions: Vec<Transition>,
    pub assertions: Vec<Expression>,
    pub vectors: Vec<Vector>,
    pub initials: Vec<Assignment>,
    pub settings: Vec<Assignment>,
    pub directives: Vec<Directive>,
    /// All that a class or a block holds. In AltaRica 3.0 the order matters, so nothing is gathered.
    pub items: Vec<v3::Item>,
}

pub struct Subnode {
    pub name: Word,
    pub node: Word,
    /// Innermost first.
    pub sizes: Vec<Expression>,
}

pub struct Event {
    pub name: Word,
    pub indices: Vec<Expression>,
    pub priority: Option<Expression>,
    pub attributes: Vec<Word>,
}

/// Positions in [`Body::events`].
pub struct Ranking {
    pub higher: Range<usize>,
    pub lower: Range<usize>,
    pub span: Span,
}

pub struct Transition {
    pub guard: Expression,
    pub outcomes: Vec<Outcome>,
}

pub struct Outcome {
    pub events: Vec<Path>,
    pub assignments: Vec<Assignment>,
}

pub struct Assignment {
    pub target: Path,
    pub value: Expression,
}

pub struct Vector {
    pub members: Vec<Member>,
    pub grouping: Grouping,
    pub bound: Option<(Operator, Expression)>,
    /// Written with `min`.
    pub fewest: bool,
    pub span: Span,
}

pub struct Member {
    pub event: Path,
    pub optional: bool,
}

/// What joins the members: commas, bars or question marks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Grouping {
    Strong,
    Broadcast,
    CommonCause,
}

pub enum Directive {
    Law {
        events: Vec<Path>,
        law: Expression,
    },
    Parameter {
        name: Name,
        value: Expression,
    },
    Predicate {
        name: Word,
        test: Expression,
    },
    /// Any other. It becomes an attribute of the events it names.
    Remark {
        name: Word,
        events: Vec<Path>,
        text: Option<String>,
    },
}

#[derive(Clone)]
pub struct Path {
    pub first: Word,
    pub steps: Vec<Step>,
    pub span: Span,
}

#[derive(Clone)]
pub enum Step {
    Field(Word),
    Index(Expression),
}

#[derive(Clone)]
pub struct Expression {
    pub form: Form,
    /// Includes any parentheses around it.
    pub span: Span,
    pub parenthesised: bool,
    /// How deep it is once lowered, as far as its form shows.
    pub height: usize,
}

#[derive(Clone)]
pub enum Form {
    Integer(i64),
    Real(f64),
    Truth(bool),
    Path(Path),
    Not(Box<Expression>),
    Negate(Box<Expression>),
    Connective(Connective, Vec<Expression>),
    Binary(Operator, Box<[Expression; 2]>),
    /// Also `if` and `? :`. The first branch whose condition holds counts.
    Case(Vec<Branch>, Option<Box<Expression>>),
    Call(Word, Vec<Expression>),
    Quantified(Connective, Vec<Word>, Domain, Box<Expression>),
    Array(Vec<Expression>),
    Record(Vec<(Word, Expression)>),
}

#[derive(Clone)]
pub struct Branch {
    pub condition: Expression,
    pub value: Expression,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Connective {
    And,
    Or,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Implies,
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
}

/// Attributes ignore letter case, as keywords do.
pub fn has_attribute(attributes: &[Word], wanted: &str) -> bool {
    attributes.iter().any(|attribute| attribute.text.eq_ignore_ascii_case(wanted))
}

/// For messages: "the class `Pump`".
impl fmt::Display for Node {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let kind = match self.kind {
            NodeKind::Node => "node",
            NodeKind::Class => "class",
            NodeKind::Block => "block",
        };
        write!(out, "the {kind} `{}`", self.name.text)
    }
}

impl From<Word> for Path {
    fn from(first: Word) -> Self {
        Self { span: first.span.clone(), first, steps: Vec::new() }
    }
}

impl Path {
    /// Without the indices.
    pub fn names(&self) -> impl DoubleEndedIterator<Item = &Word> {
        let fields = self.steps.iter().filter_map(|step| match step {
            Step::Field(name) => Some(name),
            Step::Index(_) => None,
        });
        std::iter::once(&self.first).chain(fields)
    }

    pub fn last_name(&self) -> &Word {
        self.names().next_back().unwrap_or(&self.first)
    }
}

impl Form {
    /// The expressions directly within it, but for indices and domains.
    pub fn operands(&self) -> Vec<&Expression> {
        match self {
            Form::Integer(_) | Form::Real(_) | Form::Truth(_) | Form::Path(_) => Vec::new(),
            Form::Not(operand) | Form::Negate(operand) | Form::Quantified(.., operand) => vec![operand],
            Form::Connective(_, operands) | Form::Array(operands) | Form::Call(_, operands) => {
                operands.iter().collect()
            }
            Form::Binary(_, sides) => sides.iter().collect(),
            Form::Record(fields) => fields.iter().map(|(_, value)| value).collect(),
            Form::Case(branches, otherwise) => {
                let parts = branches.iter().flat_map(|branch| [&branch.condition, &branch.value]);
                parts.chain(otherwise.as_deref()).collect()
            }
        }
    }
}

impl Expression {
    pub fn for_each_path<'a>(&'a self, visit: &mut impl FnMut(&'a Path)) {
        match &self.form {
            Form::Path(path) => visit(path),
            form => form.operands().into_iter().for_each(|operand| operand.for_each_path(visit)),
        }
    }

    /// The name, if it is nothing else.
    pub fn as_name(&self) -> Option<&Word> {
        match &self.form {
            Form::Path(path) if path.steps.is_empty() => Some(&path.first),
            _ => None,
        }
    }
}
