//! Gives `$x` variables their values on demand.
//!
//! A formula with few values is written out once for each. With many, the operand of the modality
//! that binds them stays a [`Template`], and an engine asks for the instances that the labels of a
//! step call for. It then needs each only where such a step leads.

use std::cell::OnceCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::actions::Alternative;
use super::ast::{ActionForm, ActionTree, Junction, Tree};
use super::{Binding, Grounding, Resolved, Resolver, Vocabulary};
use crate::gts::{Gts, Label, Name};
use crate::host::budget::{Budget, Limit};
use crate::logic::{Action, Exit, Formula, Kind, Pattern};

/// What follows an action that binds variables. It mentions no enclosing fixpoint's variable.
#[derive(Debug)]
pub struct Template {
    action: ActionTree,
    operand: Tree,
    /// Of the variables bound further out.
    bindings: Vec<Binding>,
    /// All that any variable ranges over.
    labels: Arc<[Label]>,
}

pub struct Instantiator<'a> {
    gts: &'a Gts,
    budget: &'a Budget,
    vocabulary: OnceCell<Vocabulary<'a>>,
    /// By their text, the parts that are the same in all instances.
    shared: FxHashMap<Name, Formula>,
    has_templates: bool,
}

impl Formula {
    /// The template that it is, or is the negation of.
    pub fn template(&self) -> Option<&Template> {
        match &*self.kind {
            Kind::Template(template) => Some(template),
            Kind::Not(operand) => operand.template(),
            _ => None,
        }
    }
}

impl<'a> Instantiator<'a> {
    pub fn new(gts: &'a Gts, budget: &'a Budget) -> Self {
        Self { gts, budget, vocabulary: OnceCell::new(), shared: FxHashMap::default(), has_templates: false }
    }

    /// Writes out a formula for every value. It fails if that takes more than `most_operators`.
    pub(in crate::logic) fn in_full(
        &mut self,
        tree: &Tree,
        labels: &[Label],
        most_operators: usize,
    ) -> Result<Formula, Limit> {
        self.resolve(labels, &[], |resolver| {
            resolver.most_operators = most_operators;
            resolver.branching(tree)
        })
    }

    pub(in crate::logic) fn with_templates(&mut self, tree: &Tree, labels: &[Label]) -> Result<Formula, Limit> {
        self.has_templates = true;
        self.on_demand(tree, &labels.into(), &[])
    }

    pub fn has_templates(&self) -> bool {
        self.has_templates
    }

    /// Whether other instances have this part too.
    pub fn is_shared(&self, formula: &Formula) -> bool {
        self.shared.get(&formula.text).is_some_and(|own| Arc::ptr_eq(&own.kind, &formula.kind))
    }

    /// The ways to give values to the template's variables from these labels.
    pub fn alternatives(&mut self, template: &Template, labels: &[Label]) -> Result<Vec<Alternative>, Limit> {
        self.resolve(labels, &template.bindings, |resolver| resolver.alternatives(&template.action, &[]))
    }

    /// Those that a step with these labels matches.
    pub fn alternatives_of_step(&mut self, template: &Template, labels: &[Label]) -> Result<Vec<Alternative>, Limit> {
        let mut alternatives = self.alternatives(template, labels)?;
        alternatives.retain(|alternative| alternative.action.matches(labels));
        Ok(alternatives)
    }

    /// The operand of a modality, with the values of one alternative.
    pub fn instance(&mut self, operand: &Formula, alternative: &Alternative) -> Result<Formula, Limit> {
        match &*operand.kind {
            Kind::Template(Template { operand, bindings, labels, .. }) => {
                self.on_demand(operand, labels, &[&bindings[..], &alternative.bindings].concat())
            }
            Kind::Not(inner) if inner.template().is_some() => Ok(self.instance(inner, alternative)?.negated()),
            _ => Ok(operand.clone()),
        }
    }

    /// What the operand of a modality stands for after a step with these labels: itself, unless it is a template.
    pub fn after_step(&mut self, operand: &Formula, labels: &[Label]) -> Result<Vec<Formula>, Limit> {
        let Some(template) = operand.template() else { return Ok(vec![operand.clone()]) };
        self.alternatives_of_step(template, labels)?.iter().map(|values| self.instance(operand, values)).collect()
    }

    fn on_demand(&mut self, tree: &Tree, labels: &Arc<[Label]>, bindings: &[Binding]) -> Result<Formula, Limit> {
        self.resolve(labels, bindings, |resolver| {
            resolver.template_labels = Some(labels.clone());
            resolver.branching(tree)
        })
    }

    fn resolve<T>(
        &mut self,
        labels: &[Label],
        bindings: &[Binding],
        work: impl FnOnce(&mut Resolver) -> Resolved<T>,
    ) -> Result<T, Limit> {
        let (vocabulary, budget) = (self.vocabulary.get_or_init(|| Vocabulary::new(self.gts)), self.budget);
        let mut resolver = Resolver::new(vocabulary, Some(Grounding { labels, budget }));
        resolver.shared = std::mem::take(&mut self.shared);
        let resolved = resolver.with(bindings, work);
        self.shared = resolver.shared;
        resolved.map_err(|error| budget.check().err().unwrap_or(Limit::Other(error.message().into())))
    }
}

impl Resolver<'_> {
    /// The one exit that stands for those of all values, if templates are wanted and one will do.
    pub(super) fn template(&mut self, action: &ActionTree, operand: &Tree) -> Option<Exit> {
        let labels = self.template_labels.clone().filter(|_| action.binder().is_some() && !self.recurs_in(operand))?;
        let text = self.text(&operand.span);
        let template =
            Template { action: action.clone(), operand: operand.clone(), bindings: self.bindings.clone(), labels };
        Some(Exit { action: self.for_any_values(action), then: Formula::new(Kind::Template(template), text) })
    }

    /// Matches at least the steps that the action does, whatever its variables.
    fn for_any_values(&self, tree: &ActionTree) -> Action {
        match &*tree.form {
            ActionForm::Label(atom) => Action::Label(Pattern { name: self.step_label(atom), arguments: None }),
            ActionForm::Junction(junction, operands) => {
                let operands = operands.iter().map(|operand| self.for_any_values(operand)).collect();
                if *junction == Junction::And { Action::And(operands) } else { Action::Or(operands) }
            }
            _ => Action::ANY,
        }
    }
}
