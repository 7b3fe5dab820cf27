//! Resolves the names of a block, and checks that states and transitions are not mixed up.

use indexmap::IndexMap;

use super::Redirection;
use super::syntax::{Form, Formula, Statement};
use crate::gts::ids::{IdVec, ids};
use crate::gts::{Expr, Name};
use crate::languages::altarica::System;
use crate::languages::altarica::ast::{Expression, Word};
use crate::logic::Extremum;
use crate::source::{Diagnostic, Span};
use Kind::{States, Transitions};

ids!(SetId);

#[derive(Default)]
pub struct Plan {
    /// Each uses only earlier ones.
    pub sets: IdVec<SetId, Definition>,
    pub commands: Vec<Command>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    States,
    Transitions,
}

pub struct Definition {
    pub kind: Kind,
    pub fixpoint: Option<Extremum>,
    pub value: Set,
}

pub enum Set {
    Known(SetId),
    /// The set that the fixpoint defines.
    Itself,
    Selection(Expr),
    /// The transitions that have one of these labels.
    Labelled(Vec<Name>),
    Complement(Box<Set>),
    Union(Vec<Set>),
    Intersection(Vec<Set>),
    Builtin(Builtin, Vec<Set>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Builtin {
    Any(Kind),
    Empty(Kind),
    Initial,
    Loops,
    Epsilon,
    EpsilonLoops,
    Sources,
    Targets,
    Leaving,
    Entering,
    Reach,
    Coreach,
    Unavoidable,
    Cycles,
    Trace,
}

/// Each with the kinds of its arguments and of its result.
const BUILTINS: [(&str, Builtin, &[Kind], Kind); 17] = [
    ("any_s", Builtin::Any(States), &[], States),
    ("any_t", Builtin::Any(Transitions), &[], Transitions),
    ("empty_s", Builtin::Empty(States), &[], States),
    ("empty_t", Builtin::Empty(Transitions), &[], Transitions),
    ("initial", Builtin::Initial, &[], States),
    ("self", Builtin::Loops, &[], Transitions),
    ("epsilon", Builtin::Epsilon, &[], Transitions),
    ("self_epsilon", Builtin::EpsilonLoops, &[], Transitions),
    ("src", Builtin::Sources, &[Transitions], States),
    ("tgt", Builtin::Targets, &[Transitions], States),
    ("rsrc", Builtin::Leaving, &[States], Transitions),
    ("rtgt", Builtin::Entering, &[States], Transitions),
    ("reach", Builtin::Reach, &[States, Transitions], States),
    ("coreach", Builtin::Coreach, &[States, Transitions], States),
    ("unav", Builtin::Unavoidable, &[Transitions, States], States),
    ("loop", Builtin::Cycles, &[Transitions, Transitions], Transitions),
    ("trace", Builtin::Trace, &ROUTE, Transitions),
];

/// From where, by what, and to where.
const ROUTE: [Kind; 3] = [States, Transitions, States];

pub struct Command {
    pub action: Action,
    pub redirection: Option<Redirection>,
}

pub enum Action {
    Show(Vec<Shown>),
    Test(Shown, usize),
    Dot([SetId; 2]),
    DotTrace([SetId; 3]),
    Trace([SetId; 3]),
    Modes,
    /// With the sets of states that have a name so far.
    Quotient(Vec<Shown>),
}

pub struct Shown {
    pub text: String,
    pub kind: Kind,
    pub set: SetId,
}

struct Planner<'a> {
    system: &'a System<'a>,
    plan: Plan,
    names: IndexMap<Name, SetId>,
    /// The fixpoint being defined.
    itself: Option<&'a Name>,
}

/// How a formula's value follows that of a part of it.
#[derive(Clone, Copy, PartialEq)]
pub enum Polarity {
    Positive,
    Negative,
    Neither,
}

impl Plan {
    pub fn new<'a>(statements: &'a [Statement], system: &'a System<'a>, node: &str) -> Result<Self, Diagnostic> {
        let mut planner = Planner { system, plan: Plan::default(), names: IndexMap::default(), itself: None };
        for statement in statements {
            match statement {
                Statement::Definition { name, fixpoint, formula } => {
                    planner.itself = fixpoint.map(|_| &name.text);
                    let set = planner.define(formula, None, *fixpoint)?;
                    planner.itself = None;
                    planner.names.insert(name.text.clone(), set);
                }
                Statement::Command { verb, sets, size, redirection } => {
                    let action = planner.action(verb, sets, size.as_ref())?;
                    let redirection =
                        redirection.clone().map(|own| Redirection { file: own.file.replace("$NODENAME", node), ..own });
                    planner.plan.commands.push(Command { action, redirection });
                }
            }
        }
        Ok(planner.plan)
    }
}

impl Set {
    fn is_recursive(&self) -> bool {
        match self {
            Self::Itself => true,
            Self::Known(_) | Self::Selection(_) | Self::Labelled(_) => false,
            Self::Complement(operand) => operand.is_recursive(),
            Self::Union(operands) | Self::Intersection(operands) | Self::Builtin(_, operands) => {
                operands.iter().any(Self::is_recursive)
            }
        }
    }
}

impl Planner<'_> {
    fn action(&mut self, verb: &Word, sets: &[Formula], size: Option<&Expression>) -> Result<Action, Diagnostic> {
        if let Some(size) = size {
            let expected = usize::try_from(self.system.integer(size)?);
            let expected = expected.map_err(|_| Diagnostic::error("a size is not negative").at(&size.span))?;
            return Ok(Action::Test(self.shown(&sets[0])?, expected));
        }
        Ok(match &*verb.text {
            "show" => Action::Show(sets.iter().map(|set| self.shown(set)).collect::<Result<_, _>>()?),
            "modes" => Action::Modes,
            "quot" => {
                let named = self.names.iter().filter(|(_, set)| self.plan.sets[**set].kind == States);
                Action::Quotient(
                    named.map(|(name, &set)| Shown { text: name.to_string(), kind: States, set }).collect(),
                )
            }
            "dot" => Action::Dot(self.arguments(verb, sets, [States, Transitions])?),
            "dot-trace" => Action::DotTrace(self.arguments(verb, sets, ROUTE)?),
            _ => Action::Trace(self.arguments(verb, sets, ROUTE)?),
        })
    }

    fn shown(&mut self, formula: &Formula) -> Result<Shown, Diagnostic> {
        let set = self.define(formula, None, None)?;
        let text = match &formula.form {
            Form::Name(name) => name.text.to_string(),
            _ => formula.span.one_line(),
        };
        Ok(Shown { text, kind: self.plan.sets[set].kind, set })
    }

    fn arguments<const N: usize>(
        &mut self,
        verb: &Word,
        sets: &[Formula],
        kinds: [Kind; N],
    ) -> Result<[SetId; N], Diagnostic> {
        check_arity(verb, sets.len(), &kinds)?;
        let sets = sets.iter().zip(kinds).map(|(set, kind)| self.define(set, Some(kind), None));
        Ok(sets.collect::<Result<Vec<SetId>, _>>()?.try_into().expect("the arity is checked"))
    }

    fn define(
        &mut self,
        formula: &Formula,
        kind: Option<Kind>,
        fixpoint: Option<Extremum>,
    ) -> Result<SetId, Diagnostic> {
        // Where nothing tells the kind, either the formula has a fault or any kind will do.
        let kind = kind.or(self.kind_of(formula)).unwrap_or(States);
        let recursion = fixpoint.map(|_| kind);
        let value = self.set(formula, kind, Polarity::Positive, recursion)?;
        Ok(self.plan.sets.push(Definition { kind, fixpoint, value }))
    }

    fn kind_of(&self, formula: &Formula) -> Option<Kind> {
        match &formula.form {
            Form::Name(name) if self.itself == Some(&name.text) => None,
            Form::Name(name) if self.names.contains_key(&name.text) => {
                Some(self.plan.sets[self.names[&name.text]].kind)
            }
            Form::Name(name) | Form::Application(name, _) => {
                BUILTINS.iter().find(|builtin| *builtin.0 == *name.text).map(|builtin| builtin.3)
            }
            Form::Labelled(_) => Some(Transitions),
            Form::Selection(_) => Some(States),
            Form::Complement(operand) => self.kind_of(operand),
            Form::Union(operands) | Form::Intersection(operands) => {
                operands.iter().find_map(|operand| self.kind_of(operand))
            }
        }
    }

    /// `recursion` is the kind of the fixpoint being defined. Within one, what does not depend on it
    /// is defined beforehand, so that it is computed once.
    fn set(
        &mut self,
        formula: &Formula,
        kind: Kind,
        polarity: Polarity,
        recursion: Option<Kind>,
    ) -> Result<Set, Diagnostic> {
        let is_itself = matches!(&formula.form, Form::Name(name) if self.itself == Some(&name.text));
        let is_simple = !matches!(formula.form, Form::Complement(_) | Form::Union(_) | Form::Intersection(_));
        let found = if is_itself { recursion } else { self.kind_of(formula).filter(|_| is_simple) };
        if let Some(found) = found.filter(|&found| found != kind) {
            return Err(
                Diagnostic::error(format!("expected {}, found {}", describe(kind), describe(found))).at(&formula.span)
            );
        }
        let mut all = |operands: &[Formula]| {
            operands.iter().map(|operand| self.set(operand, kind, polarity, recursion)).collect::<Result<_, _>>()
        };
        let value = match &formula.form {
            _ if is_itself && polarity == Polarity::Positive => Set::Itself,
            _ if is_itself => return Err(not_monotone(&formula.span)),
            Form::Union(operands) => Set::Union(all(operands)?),
            Form::Intersection(operands) => Set::Intersection(all(operands)?),
            Form::Name(name) if self.names.contains_key(&name.text) => return Ok(Set::Known(self.names[&name.text])),
            Form::Name(name) => self.builtin(name, &[], polarity, recursion)?,
            Form::Application(name, arguments) => self.builtin(name, arguments, polarity, recursion)?,
            Form::Labelled(event) => Set::Labelled(self.system.labels(event)?),
            Form::Selection(condition) => Set::Selection(self.system.condition(condition)?),
            Form::Complement(operand) => {
                Set::Complement(Box::new(self.set(operand, kind, polarity.opposite(), recursion)?))
            }
        };
        Ok(match recursion {
            Some(_) if !value.is_recursive() => {
                Set::Known(self.plan.sets.push(Definition { kind, fixpoint: None, value }))
            }
            _ => value,
        })
    }

    fn builtin(
        &mut self,
        name: &Word,
        arguments: &[Formula],
        polarity: Polarity,
        recursion: Option<Kind>,
    ) -> Result<Set, Diagnostic> {
        let Some(&(_, builtin, kinds, _)) = BUILTINS.iter().find(|builtin| *builtin.0 == *name.text) else {
            let what = if arguments.is_empty() { "set" } else { "supported operator" };
            let known = self.names.keys().map(|name| &**name).chain(BUILTINS.iter().map(|builtin| builtin.0));
            return Err(Diagnostic::error(format!("there is no {what} `{}`", name.text))
                .at(&name.span)
                .suggest(&name.text, known));
        };
        check_arity(name, arguments.len(), kinds)?;
        let mut arguments: Vec<&Formula> = arguments.iter().collect();
        // Sources disagree on the order of `unav`'s arguments, and their kinds leave no doubt.
        if builtin == Builtin::Unavoidable
            && (self.kind_of(arguments[0]) == Some(States) || self.kind_of(arguments[1]) == Some(Transitions))
        {
            arguments.reverse();
        }
        let argument = |(formula, &kind): (&Formula, &Kind)| {
            let is_monotone = builtin != Builtin::Trace && (builtin, kind) != (Builtin::Unavoidable, Transitions);
            self.set(formula, kind, if is_monotone { polarity } else { Polarity::Neither }, recursion)
        };
        Ok(Set::Builtin(builtin, arguments.into_iter().zip(kinds).map(argument).collect::<Result<_, _>>()?))
    }
}

impl Polarity {
    pub fn opposite(self) -> Self {
        match self {
            Self::Positive => Self::Negative,
            Self::Negative => Self::Positive,
            Self::Neither => Self::Neither,
        }
    }
}

fn describe(kind: Kind) -> &'static str {
    match kind {
        States => "a set of states",
        Transitions => "a set of transitions",
    }
}

fn check_arity(name: &Word, given: usize, kinds: &[Kind]) -> Result<(), Diagnostic> {
    let wanted: Vec<String> = kinds.iter().map(|&kind| describe(kind).into()).collect();
    let wanted = match kinds {
        _ if given == kinds.len() => return Ok(()),
        [] => "no argument".into(),
        _ => crate::source::listed(&wanted, "and"),
    };
    Err(Diagnostic::error(format!("`{}` takes {wanted}", name.text)).at(&name.span))
}

pub fn not_monotone(occurrence: &Span) -> Diagnostic {
    Diagnostic::error("this equation may have no fixpoint")
        .label(occurrence, "as this set grows, the result may shrink")
        .note("the set being defined must stand under an even number of complements and differences")
}
