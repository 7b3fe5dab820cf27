//! The edges that take the exits of a modality.
//!
//! The operand of one that binds variables has an instance for each value. Each is evaluated only
//! where the edges with that value lead, and forgotten before the next.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::set::StateSet;
use super::steps::{Poll, Steps};
use super::valuation::{Bound, Valuation, is_constant, matching};
use crate::engines::explicit::graph::{Edge, StateId};
use crate::host::budget::Limit;
use crate::logic::{Exit, Formula, Template};

/// The edges whose class is marked and that lead into the targets.
pub struct EdgeSet {
    pub classes: Vec<bool>,
    pub targets: Targets,
}

pub enum Targets {
    Common(StateSet),
    /// Each list is sorted.
    ByClass(Vec<Vec<StateId>>),
}

impl EdgeSet {
    pub fn contains(&self, Edge { state, class }: Edge) -> bool {
        self.classes[class as usize]
            && match &self.targets {
                Targets::Common(states) => states.contains(state),
                Targets::ByClass(lists) => lists[class as usize].binary_search(&state).is_ok(),
            }
    }

    pub fn common_targets(&self) -> Option<&StateSet> {
        match &self.targets {
            Targets::Common(states) => Some(states),
            Targets::ByClass(_) => None,
        }
    }

    pub fn has_whole_classes(&self) -> bool {
        self.common_targets().is_some_and(StateSet::is_full)
    }
}

impl Valuation<'_> {
    /// The exits as sets, without those that no edge can take.
    pub fn edge_sets(&mut self, exits: &[Exit], bound: Bound) -> Result<Vec<EdgeSet>, Limit> {
        let mut edge_sets = Vec::new();
        for Exit { action, then } in exits.iter().filter(|exit| !is_constant(&exit.then, false)) {
            let classes = matching(self.graph, action);
            let targets = match then.template() {
                _ if !classes.contains(&true) => continue,
                Some(template) => Targets::ByClass(self.satisfying_instances(then, template, &classes, bound)?),
                None => match self.set(then, bound)? {
                    targets if self.is_empty(&targets) => continue,
                    targets => Targets::Common(targets),
                },
            };
            edge_sets.push(EdgeSet { classes, targets });
            self.graph.afford((edge_sets.len() * self.graph.states() / 8) as u64)?;
        }
        Ok(edge_sets)
    }

    /// By class, the targets of its edges where the operand is true for some value that the class binds.
    fn satisfying_instances(
        &mut self,
        operand: &Formula,
        template: &Template,
        classes: &[bool],
        bound: Bound,
    ) -> Result<Vec<Vec<StateId>>, Limit> {
        let graph = self.graph;
        let mut classes_by_values = IndexMap::<_, Vec<usize>, FxBuildHasher>::default();
        for (index, class) in graph.classes().iter().enumerate().filter(|&(index, _)| classes[index]) {
            for values in self.instantiator.alternatives_of_step(template, &class.labels)? {
                classes_by_values.entry(values).or_default().push(index);
            }
        }
        let (targets, mut satisfying) = (self.targets_by_class(classes)?, vec![Vec::new(); classes.len()]);
        for (values, classes) in &classes_by_values {
            let (instance, remembered) = (self.instantiator.instance(operand, values)?, self.remembered());
            // A rank cannot follow edges alone, so all compute the whole set.
            let whole = graph.cluster().map(|_| self.set(&instance, bound)).transpose()?;
            self.visiting(self.visits_worth_a_set(), |this| {
                for (class, &target) in
                    classes.iter().flat_map(|&class| targets[class].iter().map(move |to| (class, to)))
                {
                    let holds = whole
                        .as_ref()
                        .map_or_else(|| this.visit(&instance, target, bound), |set| Ok(set.contains(target)));
                    satisfying[class].extend(holds?.then_some(target));
                }
                Ok::<_, Limit>(())
            })?;
            self.forget_since(remembered);
        }
        satisfying.iter_mut().for_each(|list| list.sort_unstable());
        Ok(satisfying)
    }

    fn targets_by_class(&self, classes: &[bool]) -> Result<Vec<Vec<StateId>>, Limit> {
        if self.graph.cluster().is_some() {
            return Ok(self.graph.predecessors()?.targets_by_class(classes));
        }
        let (steps, mut poll) = (Steps::stored(self.graph)?, Poll::new(self.graph));
        let (mut targets, mut count) = (vec![Vec::new(); classes.len()], 0);
        for source in 0..self.graph.expanded() as StateId {
            // With room for those that turn out to satisfy the operand.
            poll.tick_holding(|| 2 * count * size_of::<StateId>())?;
            for edge in steps.of(source).filter(|edge| classes[edge.class as usize]) {
                targets[edge.class as usize].push(edge.state);
                count += 1;
            }
        }
        for list in &mut targets {
            list.sort_unstable();
            list.dedup();
        }
        Ok(targets)
    }
}
