//! A property as the user gives it, read against a model.

use rustc_hash::FxHashSet;

use super::read::{self, Instantiator, MAX_OPERATORS, Resolver, Tree, Usage, Vocabulary, parser};
use super::{Action, Formula, Goal, Kind, Ltl, Quantifier, Until};
use crate::gts::{Expr, Folder, Gts, Label, Name, Term};
use crate::host::budget::{Budget, Limit};
use crate::source::{Diagnostic, Source};

/// Up to so many times its own size, a formula is written out for each value of its variables.
const FEW_COPIES: usize = if cfg!(test) { 1 } else { 32 };

#[derive(Clone, Debug)]
pub struct Property {
    /// As written.
    pub text: String,
    meaning: Meaning,
    branching: Option<Formula>,
    usage: Usage,
}

#[derive(Clone, Debug)]
enum Meaning {
    Closed(Body),
    /// It has `$x` variables, whose values only the model's steps can tell.
    Open {
        tree: Tree,
        operators: usize,
    },
}

#[derive(Clone, Debug)]
pub enum Body {
    Branching(Formula),
    Linear(Ltl),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Logic {
    Uctl,
    Ltl,
}

/// What to check in one exploration.
#[derive(Clone, Copy, Debug)]
pub struct Query<'a> {
    pub properties: &'a [Property],
    /// Keep only the runs in which no component that stays able to move waits for ever.
    pub fair: bool,
}

impl Property {
    pub fn new(text: impl Into<String>, body: Body) -> Self {
        Self {
            text: text.into(),
            meaning: Meaning::Closed(body),
            branching: None,
            usage: Usage { tau: true, ..Usage::default() },
        }
    }

    /// One that looks at no label of a step, so that a search need record none for it.
    pub fn of_states(text: impl Into<String>, formula: Formula) -> Self {
        Self { usage: Usage::default(), ..Self::new(text, Body::Branching(formula)) }
    }

    /// Reads a source that holds exactly one formula.
    pub fn parse(source: &Source, logic: Logic, gts: &Gts, warnings: &mut Vec<Diagnostic>) -> Result<Self, Diagnostic> {
        let property =
            Self::resolve(parser::formula(source, logic, warnings)?, logic, &Vocabulary::new(gts), warnings)?;
        say_once(warnings);
        let given = source.text().trim();
        Ok(if given.contains('\n') { property } else { Self { text: given.into(), ..property } })
    }

    /// Reads a property file.
    pub fn parse_file(source: &Source, gts: &Gts, warnings: &mut Vec<Diagnostic>) -> Result<Vec<Self>, Diagnostic> {
        let vocabulary = Vocabulary::new(gts);
        let trees = parser::file(source, &|word| vocabulary.has_word(word), warnings)?;
        if trees.is_empty() {
            return Err(Diagnostic::error(format!("{} holds no formula", source.name())));
        }
        let properties =
            trees.into_iter().map(|(logic, tree)| Self::resolve(tree, logic, &vocabulary, warnings)).collect();
        say_once(warnings);
        properties
    }

    fn resolve(
        tree: Tree,
        logic: Logic,
        names: &Vocabulary,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let mut resolver = Resolver::new(names, None);
        let body = match logic {
            Logic::Uctl => Body::Branching(resolver.branching(&tree)?),
            Logic::Ltl => Body::Linear(resolver.linear(&tree)?),
        };
        warnings.append(&mut resolver.warnings);
        let universal = (logic == Logic::Ltl).then(|| tree.on_all_paths()).flatten();
        let branching = universal.map(|tree| Resolver::new(names, None).branching(&tree)).transpose()?;
        let text = read::written(&tree.span);
        let meaning = match resolver.usage.binding.is_empty() {
            true => Meaning::Closed(body),
            false => Meaning::Open { tree, operators: resolver.operators },
        };
        Ok(Self { text, meaning, branching, usage: resolver.usage })
    }

    /// For an LTL property such as `G (p -> F q)`, a UCTL formula with the same verdict.
    pub fn as_branching(&self) -> Option<&Formula> {
        self.branching.as_ref()
    }

    /// The names of the step labels that its `$x` variables take their values from.
    pub fn binding_labels(&self) -> Vec<Name> {
        self.usage.binding.iter().cloned().collect()
    }

    /// The names of the step labels it looks at, or `None` if it needs them all, as `tau` does.
    pub fn observed_labels(&self) -> Option<Vec<Name>> {
        (!self.usage.tau).then(|| self.usage.observed.iter().cloned().collect())
    }

    /// The conditions that an engine will test states for. None if it has variables.
    pub fn conditions(&self) -> Vec<Expr> {
        match (&self.branching, &self.meaning) {
            (Some(formula), _) | (_, Meaning::Closed(Body::Branching(formula))) => formula.conditions(),
            _ => self.linear_conditions(),
        }
    }

    /// The conditions in an LTL formula, which its evidence does not name.
    pub fn linear_conditions(&self) -> Vec<Expr> {
        match &self.meaning {
            Meaning::Closed(Body::Linear(formula)) => formula.conditions(),
            _ => Vec::new(),
        }
    }

    /// The step labels in it that come from the model's rules and that some transition may send.
    pub fn rule_labels(&self) -> impl Iterator<Item = &Name> {
        self.usage.of_rules.iter()
    }

    /// For each of its calculations that can overflow within the bounds of `gts`, the property that it
    /// never does. The text of that is the complaint to make if it fails.
    pub fn overflow_checks(&self, gts: &Gts) -> Vec<Self> {
        if self.usage.calculations.is_empty() || !self.usage.binding.is_empty() {
            return Vec::new();
        }
        let bounds = Folder::new(gts);
        let checks = self.usage.calculations.iter().filter_map(|calculation| {
            let fits = Formula::new(Kind::Atom(!calculation.overflow_within(&bounds)?), "");
            let (along, goal) = (Action::Constant(true), Goal::State(Formula::constant(false)));
            let always = Until { quantifier: Quantifier::ForAll, weak: true, hold: fits, along, goal };
            Some(Self::of_states(calculation.complaint(), Formula::new(Kind::Until(always), "")))
        });
        checks.collect()
    }

    /// Whether it has arithmetic, which may overflow within some bounds.
    pub fn calculates(&self) -> bool {
        !self.usage.calculations.is_empty()
    }

    /// The formula without variables. `labels` has every reachable label among the binding ones.
    /// It fails if they are so many that the formula grows too large.
    pub fn ground(&self, gts: &Gts, labels: &[Label], budget: &Budget) -> Result<Body, Limit> {
        match &self.meaning {
            Meaning::Closed(body) => Ok(body.clone()),
            Meaning::Open { tree, .. } => {
                Instantiator::new(gts, budget).in_full(tree, labels, MAX_OPERATORS).map(Body::Branching)
            }
        }
    }

    /// What an engine is to check. Where its variables have many values, this has templates.
    pub fn body(&self, instantiator: &mut Instantiator, labels: &[Label]) -> Result<Body, Limit> {
        match (&self.branching, &self.meaning) {
            (Some(formula), _) => Ok(Body::Branching(formula.clone())),
            (None, Meaning::Closed(body)) => Ok(body.clone()),
            (None, Meaning::Open { tree, operators }) => instantiator
                .in_full(tree, labels, FEW_COPIES * operators)
                .or_else(|_| instantiator.with_templates(tree, labels))
                .map(Body::Branching),
        }
    }
}

/// A misspelt label tends to be so in many places, and one warning will do.
fn say_once(warnings: &mut Vec<Diagnostic>) {
    let mut said = FxHashSet::default();
    warnings.retain(|warning| said.insert(warning.message().to_owned()));
}

/// Reads a condition on one state, such as `g.etat = 2 and not alarm`.
pub fn parse_condition(source: &Source, gts: &Gts, warnings: &mut Vec<Diagnostic>) -> Result<Expr, Diagnostic> {
    parse_expression(source, gts, warnings, |resolver, tree| resolver.condition(tree))
}

/// Reads a value in one state, such as `o.v[2] + 1` or a condition.
pub fn parse_term(source: &Source, gts: &Gts, warnings: &mut Vec<Diagnostic>) -> Result<Term, Diagnostic> {
    parse_expression(source, gts, warnings, |resolver, tree| resolver.term(tree))
}

fn parse_expression<T>(
    source: &Source,
    gts: &Gts,
    warnings: &mut Vec<Diagnostic>,
    resolve: impl FnOnce(&mut Resolver, &Tree) -> Result<T, Diagnostic>,
) -> Result<T, Diagnostic> {
    let vocabulary = Vocabulary::new(gts);
    let mut resolver = Resolver::new(&vocabulary, None);
    let resolved = resolve(&mut resolver, &parser::expression(source)?);
    warnings.append(&mut resolver.warnings);
    let mut calculations = resolver.usage.calculations.iter();
    match calculations.find(|calculation| calculation.overflow_within(&vocabulary.bounds).is_some()) {
        Some(calculation) => Err(Diagnostic::error(calculation.complaint()).at(&calculation.span)),
        None => resolved,
    }
}
