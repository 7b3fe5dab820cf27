//! The steps that take the exits of a modality, and those that miss them.

use std::rc::Rc;

use super::branching::{Bound, Checker};
use super::diagram::{Bdd, Direction, Result};
use super::subgraph::Subgraph;
use crate::logic::{Action, Exit, Formula};

/// The steps that match an action and lead into a set.
pub struct ExitSet {
    pub action: Action,
    pub targets: Bdd,
}

impl Checker<'_, '_> {
    /// One for each exit, or for each value that it binds in a step from the states cared for.
    pub fn exit_sets(&mut self, exits: &[Exit], bound: Bound) -> Result<Vec<ExitSet>> {
        let mut sets = Vec::new();
        for Exit { action, then } in exits {
            let Some(template) = then.template() else {
                let is_whole = self.care == self.system.reached;
                let targets = if is_whole { self.states(then, bound)? } else { self.after(action, then, bound)? };
                sets.push(ExitSet { action: action.clone(), targets });
                continue;
            };
            let labels = self.system.labels(|name| action.mentions(name), &self.care)?;
            for values in self.instantiator.alternatives(template, &labels)? {
                let instance = self.instantiator.instance(then, &values)?;
                sets.push(ExitSet { targets: self.after(&values.action, &instance, bound)?, action: values.action });
            }
        }
        Ok(sets)
    }

    /// Where a formula is true, among the targets of some steps from the states cared for.
    fn after(&mut self, action: &Action, formula: &Formula, bound: Bound) -> Result<Bdd> {
        let targets = self.subgraph(action)?.steps.image(&self.care, Direction::Forward)?.and(&self.system.reached)?;
        self.caring_for(targets.clone(), |this| this.states(formula, bound))?.and(&targets)
    }

    /// The states with a step that takes one of the exits.
    pub fn leaving(&mut self, exits: &[Exit], bound: Bound) -> Result<Bdd> {
        let mut leaving = self.unexplored(bound);
        for ExitSet { action, targets } in self.exit_sets(exits, bound)? {
            leaving.include(&self.subgraph(&action)?.before(&targets)?.and(&self.system.reached)?)?;
        }
        Ok(leaving)
    }

    /// The states with a step that matches `along` and takes none of the exits.
    pub fn missing_exits(&mut self, along: &Action, exits: &[Exit], bound: Bound) -> Result<Bdd> {
        let (mut targets, mut selective) = (self.system.reached.clone(), Vec::new());
        for exit in self.exit_sets(exits, !bound)? {
            match exit.action {
                Action::ANY => targets.exclude(&exit.targets)?,
                _ => selective.push(exit),
            }
        }
        self.subgraph_outside(along, selective)?
            .before(&targets)?
            .and(&self.system.reached)?
            .or(&self.unexplored(bound))
    }

    /// The steps that match `along` and take none of the exits.
    pub fn subgraph_avoiding(&mut self, along: &Action, exits: &[Exit], bound: Bound) -> Result<Rc<Subgraph>> {
        let exits = self.exit_sets(exits, !bound)?;
        self.subgraph_outside(along, exits)
    }

    fn subgraph_outside(&mut self, along: &Action, mut exits: Vec<ExitSet>) -> Result<Rc<Subgraph>> {
        if exits.is_empty() {
            return self.subgraph(along);
        }
        for exit in exits.iter_mut().filter(|exit| exit.targets == self.system.reached) {
            exit.targets = self.system.diagrams.constant(true);
        }
        let subgraph = Subgraph::of(self.system, |each| {
            exits.iter().try_fold(each.runs().matching(along)?, |runs, exit| {
                let matching = each.runs().matching(&exit.action)?;
                if matching.is_false() {
                    Ok(runs)
                } else {
                    runs.without(&matching.and(&exit.targets.after(&each.relation.written)?)?)
                }
            })
        });
        subgraph.map(Rc::new)
    }
}
