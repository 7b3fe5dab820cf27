//! Formulas as written, before their names mean anything.

use crate::gts::{Name, Operator, Value};
use crate::logic::{Extremum, Quantifier};
use crate::source::Span;

/// A formula of either logic, or a value inside one.
#[derive(Clone, Debug)]
pub struct Tree {
    pub form: Box<Form>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Form {
    Literal(Value),
    Final,
    /// In brackets, which its span includes.
    Group(Tree),
    Atom(Atom),
    /// `%x`, perhaps with selectors.
    Bound(Atom),
    /// With the variable that holds the object, if it starts with one.
    InState(Option<Name>, Vec<Name>),
    Arithmetic(Operator, Tree, Tree),
    Comparison(Relation, Tree, Tree),
    Not(Tree),
    Junction(Junction, Vec<Tree>),
    Implies(Tree, Tree),
    Modal(Modality, Option<ActionTree>, Tree),
    Until(UntilTree),
    Fixpoint(Extremum, Name, Tree),
    /// `{a}` in LTL.
    Step(ActionTree),
    LinearPrefix(Tense, Tree),
    LinearInfix(Wait, Tree, Tree),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Junction {
    And,
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modality {
    /// `EX`, `AF`, `AG` and so on. `<a>` is `EX {a}`.
    Path(Quantifier, Tense),
    /// `ET` and `AT`.
    Silent(Quantifier),
    Box,
    WeakBox,
    WeakDiamond,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tense {
    Next,
    Eventually,
    Always,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wait {
    Until,
    WeakUntil,
    Release,
}

#[derive(Clone, Debug)]
pub struct UntilTree {
    pub quantifier: Quantifier,
    pub weak: bool,
    pub hold: Tree,
    pub along: Option<ActionTree>,
    pub exit: Option<ActionTree>,
    pub goal: Tree,
}

/// A label, a value of the model, a symbol or a fixpoint's variable.
#[derive(Clone, Debug)]
pub struct Atom {
    pub first: Name,
    pub selectors: Vec<Selector>,
    pub arguments: Option<Vec<Argument>>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Selector {
    Field(Name),
    Index(Tree),
}

#[derive(Clone, Debug)]
pub enum Argument {
    Anything,
    /// `$x`.
    Binder(Name, Span),
    /// `%x`.
    Bound(Name, Span),
    Value(Value, Span),
}

#[derive(Clone, Debug)]
pub struct ActionTree {
    pub form: Box<ActionForm>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ActionForm {
    Constant(bool),
    Tau,
    Label(Atom),
    Not(ActionTree),
    Junction(Junction, Vec<ActionTree>),
}

impl Tree {
    pub fn new(form: Form, span: Span) -> Self {
        Self { form: Box::new(form), span }
    }
}

impl Atom {
    /// Its spelling with no selector, with one, and so on for as long as the indices are plain numbers.
    pub fn spellings(&self) -> Vec<String> {
        let mut spellings = vec![self.first.to_string()];
        for selector in &self.selectors {
            let before = &spellings[spellings.len() - 1];
            spellings.push(match selector {
                Selector::Field(field) => format!("{before}.{field}"),
                Selector::Index(index) => match &*index.form {
                    Form::Literal(number) => format!("{before}[{number}]"),
                    _ => break,
                },
            });
        }
        spellings
    }

    /// Its whole name, unless an index has to be computed.
    pub fn spelling(&self) -> Option<String> {
        self.spellings().into_iter().nth(self.selectors.len())
    }

    pub fn as_word(&self) -> Option<&Name> {
        (self.selectors.is_empty() && self.arguments.is_none()).then_some(&self.first)
    }
}

impl ActionTree {
    pub fn new(form: ActionForm, span: Span) -> Self {
        Self { form: Box::new(form), span }
    }

    /// The place of its first `$x`.
    pub fn binder(&self) -> Option<&Span> {
        match &*self.form {
            ActionForm::Constant(_) | ActionForm::Tau => None,
            ActionForm::Label(atom) => atom.binder(),
            ActionForm::Not(operand) => operand.binder(),
            ActionForm::Junction(_, operands) => operands.iter().find_map(Self::binder),
        }
    }
}

impl Atom {
    /// The place of its first `$x`.
    pub fn binder(&self) -> Option<&Span> {
        self.arguments.iter().flatten().find_map(|argument| match argument {
            Argument::Binder(_, span) => Some(span),
            _ => None,
        })
    }
}
