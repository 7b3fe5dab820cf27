//! One tree for the texts of every language. Two trees are equal if they say the same, wherever they are written.

use crate::gts::{Name, Operator};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Term {
    pub kind: Box<TermKind>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TermKind {
    Number(i64),
    Name(Name),
    Member(Term, Name),
    Call(Term, Vec<Term>),
    Index(Term, Term),
    Vector(Vec<Term>),
    Not(Term),
    And(Vec<Term>),
    Or(Vec<Term>),
    Binary(Binary, Term, Term),
    Conditional(Term, Term, Term),
    Cast(Name, Term),
    Let(Name, Term, Term),
    /// Its value is the new one.
    Assign(Term, Term),
    /// The same, but its value is the old one.
    Postfix(Term, Term),
    /// A value that is not followed, such as a string, and that does nothing.
    Untracked,
    /// It may have any value, and do anything.
    Opaque,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Plain(Operator),
    /// Has the sign of the dividend.
    Remainder,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum StatementKind {
    Do(Term),
    /// `^signal` or `send signal`.
    Send(Term),
    Declare {
        name: Name,
        type_name: Option<Name>,
        value: Option<Term>,
    },
    If(Term, Vec<Statement>, Vec<Statement>),
    While(Term, Vec<Statement>),
    Block(Vec<Statement>),
    Break,
    Return(Option<Term>),
    Opaque,
}

impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind
    }
}

impl PartialEq for Statement {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind
    }
}

impl Term {
    pub fn new(kind: TermKind, span: &Span) -> Self {
        Self { kind: Box::new(kind), span: span.clone() }
    }

    pub fn name(name: impl Into<Name>, span: &Span) -> Self {
        Self::new(TermKind::Name(name.into()), span)
    }

    pub fn binary(operator: Operator, left: Self, right: Self, span: &Span) -> Self {
        Self::new(TermKind::Binary(Binary::Plain(operator), left, right), span)
    }

    pub fn as_name(&self) -> Option<&Name> {
        if let TermKind::Name(name) = &*self.kind { Some(name) } else { None }
    }

    /// The names of `a.b.c`, if that is all it is.
    pub fn as_path(&self) -> Option<Vec<&Name>> {
        match &*self.kind {
            TermKind::Name(name) => Some(vec![name]),
            TermKind::Member(of, name) => Some([of.as_path()?, vec![name]].concat()),
            _ => None,
        }
    }

    /// What is called, with no arguments where there are no brackets.
    pub fn as_call(&self) -> (&Self, &[Self]) {
        if let TermKind::Call(callee, arguments) = &*self.kind { (callee, arguments) } else { (self, &[]) }
    }

    pub fn operands_mut(&mut self) -> Vec<&mut Self> {
        use TermKind::*;
        match &mut *self.kind {
            Number(_) | Name(_) | Untracked | Opaque => Vec::new(),
            Member(operand, _) | Not(operand) | Cast(_, operand) => vec![operand],
            Call(callee, arguments) => [callee].into_iter().chain(arguments).collect(),
            Vector(operands) | And(operands) | Or(operands) => operands.iter_mut().collect(),
            Index(one, other) | Binary(_, one, other) | Let(_, one, other) => vec![one, other],
            Assign(target, value) | Postfix(target, value) => vec![target, value],
            Conditional(condition, then, otherwise) => vec![condition, then, otherwise],
        }
    }

    pub fn operands(&self) -> Vec<&Self> {
        use TermKind::*;
        match &*self.kind {
            Number(_) | Name(_) | Untracked | Opaque => Vec::new(),
            Member(operand, _) | Not(operand) | Cast(_, operand) => vec![operand],
            Call(callee, arguments) => [callee].into_iter().chain(arguments).collect(),
            Vector(operands) | And(operands) | Or(operands) => operands.iter().collect(),
            Index(one, other) | Binary(_, one, other) | Let(_, one, other) => vec![one, other],
            Assign(target, value) | Postfix(target, value) => vec![target, value],
            Conditional(condition, then, otherwise) => vec![condition, then, otherwise],
        }
    }

    /// Itself and all that is inside it.
    pub fn parts(&self) -> Vec<&Self> {
        let (mut parts, mut next) = (vec![self], 0);
        while let Some(part) = parts.get(next) {
            parts.extend(part.operands());
            next += 1;
        }
        parts
    }

    pub fn is_bitwise(&self) -> bool {
        matches!(*self.kind, TermKind::Binary(Binary::BitAnd | Binary::BitOr | Binary::BitXor, ..))
    }

    pub fn target(&self) -> Option<&Self> {
        if let TermKind::Assign(target, _) | TermKind::Postfix(target, _) = &*self.kind { Some(target) } else { None }
    }

    /// What it assigns, however deep inside.
    pub fn targets(&self) -> Vec<&Self> {
        self.parts().into_iter().filter_map(Self::target).collect()
    }

    /// Whether its form shows it to be the opposite of another condition.
    pub fn is_complement_of(&self, other: &Self) -> bool {
        use Operator::{AtMost, Equal, Less, Unequal};
        let negates = |one: &Self, other: &Self| match (&*one.kind, &*other.kind) {
            (TermKind::Not(operand), _) if operand == other => true,
            (TermKind::Binary(Binary::Plain(own), a, b), TermKind::Binary(Binary::Plain(opposite), c, d)) => {
                matches!((own, opposite), (Equal, Unequal) if (a, b) == (c, d))
                    || matches!((own, opposite), (Less, AtMost) if (a, b) == (d, c))
            }
            _ => false,
        };
        negates(self, other) || negates(other, self)
    }
}

impl Statement {
    pub fn new(kind: StatementKind, span: &Span) -> Self {
        Self { kind, span: span.clone() }
    }

    /// Whether it is a `break` or holds one, outside any loop of its own.
    pub fn breaks(&self) -> bool {
        match &self.kind {
            StatementKind::If(_, then, otherwise) => then.iter().chain(otherwise).any(Self::breaks),
            StatementKind::Block(body) => body.iter().any(Self::breaks),
            kind => *kind == StatementKind::Break,
        }
    }

    pub fn returns(&self) -> bool {
        match &self.kind {
            StatementKind::If(_, then, otherwise) => then.iter().chain(otherwise).any(Self::returns),
            StatementKind::Block(body) | StatementKind::While(_, body) => body.iter().any(Self::returns),
            kind => matches!(kind, StatementKind::Return(_)),
        }
    }
}
