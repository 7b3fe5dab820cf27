//! What a class or a block holds, as written. Names and expressions are those of the other dialects.

use std::rc::Rc;

use crate::languages::altarica::ast::{Expression, Member, Node, Path, Word};
use crate::source::Span;

/// One for each name, where a line declares several.
pub enum Item {
    Declaration { kind: Kind, path: Path, attributes: Attributes },
    Block(Node),
    Extends { class: Word, attributes: Attributes },
    Clones { source: Path, name: Word, attributes: Attributes },
    Embeds { source: Path, name: Word },
    Behaviour(Behaviour),
}

/// What a declaration declares, with the name of its type.
#[derive(Clone)]
pub enum Kind {
    /// A variable or an instance, which only its type tells apart.
    Typed(Word),
    Event,
    Parameter(Word),
    Observer(Word),
}

pub type Attributes = Rc<[Attribute]>;

pub struct Attribute {
    pub path: Path,
    pub value: Expression,
}

/// The attribute that holds what follows the `=` of a parameter or an observer.
pub const VALUE: &str = "=";

pub enum Behaviour {
    Transition { event: Path, trigger: Trigger, span: Span },
    Hide(Path),
    Assertion(Instruction),
}

pub enum Trigger {
    Guarded {
        guard: Box<Expression>,
        action: Instruction,
    },
    /// One alternative of a `|`.
    Vector(Vec<Member>),
}

pub enum Instruction {
    /// `a :=: b` is two of these.
    Assign { target: Path, value: Box<Expression>, span: Span },
    /// `skip` is an empty one.
    Parallel(Vec<Instruction>),
    /// `if` and `switch`. The first branch whose condition holds counts, else the last instruction.
    Branching(Vec<(Expression, Instruction)>, Box<Instruction>),
}

impl Kind {
    pub fn type_name(&self) -> Option<&Word> {
        match self {
            Self::Typed(name) | Self::Parameter(name) | Self::Observer(name) => Some(name),
            Self::Event => None,
        }
    }

    pub fn is_same_as(&self, other: &Kind) -> bool {
        let type_name = |kind: &Kind| kind.type_name().map(|name| name.text.clone());
        std::mem::discriminant(self) == std::mem::discriminant(other) && type_name(self) == type_name(other)
    }
}

impl Instruction {
    pub const SKIP: Instruction = Instruction::Parallel(Vec::new());

    /// The target of each assignment, with its value and the conditions that lead to it.
    pub fn for_each_assignment<'a>(&'a self, visit: &mut impl FnMut(&'a Path, &[&'a Expression])) {
        self.visit_assignments(&mut Vec::new(), visit);
    }

    fn visit_assignments<'a>(
        &'a self,
        inputs: &mut Vec<&'a Expression>,
        visit: &mut impl FnMut(&'a Path, &[&'a Expression]),
    ) {
        let outer = inputs.len();
        match self {
            Self::Assign { target, value, .. } => {
                inputs.push(value);
                visit(target, inputs);
            }
            Self::Parallel(all) => all.iter().for_each(|each| each.visit_assignments(inputs, visit)),
            Self::Branching(branches, otherwise) => {
                for (condition, then) in branches {
                    inputs.push(condition);
                    then.visit_assignments(inputs, visit);
                }
                otherwise.visit_assignments(inputs, visit);
            }
        }
        inputs.truncate(outer);
    }
}
