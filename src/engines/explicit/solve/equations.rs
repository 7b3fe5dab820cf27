//! A fixpoint whose variable stands only under connectives and single steps, in linear time.
//!
//! Each part of the body and each state make one unknown, false at first. When one becomes true it
//! tells the part around it, in the same state or in the predecessors; a greatest fixpoint is solved
//! as the least one of its negation. See Cleaveland and Steffen, "A linear-time model-checking
//! algorithm for the alternation-free modal mu-calculus" (FMSD 1993).

use super::set::StateSet;
use super::steps::Poll;
use super::valuation::{Bound, Valuation, matching};
use crate::engines::explicit::graph::{Edge, Graph, StateId};
use crate::gts::Name;
use crate::host::budget::Limit;
use crate::logic::{Action, Exit, Extremum, Formula, Kind, Quantifier};

/// A position in [`Equations::parts`]. The whole body is at 0.
type PartId = usize;

struct Equations<'a> {
    variable: &'a Name,
    bound: Bound,
    parts: Vec<Part>,
    /// Where the variable stands: these are true wherever the body is.
    recursions: Vec<PartId>,
}

struct Part {
    rule: Rule,
    parent: Option<PartId>,
    operands: Vec<PartId>,
    truth: StateSet,
}

enum Rule {
    Junction(Quantifier),
    /// Over the edges of the marked classes.
    SomeStep(Vec<bool>),
    /// With, for each state, how many such edges do not yet lead into the operand.
    EveryStep(Vec<bool>, Vec<u32>),
}

impl Valuation<'_> {
    /// `None` if the variable stands inside another fixpoint or an until, or if there are several ranks.
    pub fn by_propagation(
        &mut self,
        extremum: Extremum,
        variable: &Name,
        body: &Formula,
        bound: Bound,
    ) -> Result<Option<StateSet>, Limit> {
        if !is_shallow(body, variable) || self.graph.cluster().is_some() {
            return Ok(None);
        }
        let least = extremum == Extremum::Least;
        let bound = if least { bound } else { bound.opposite() };
        let mut equations = Equations { variable, bound, parts: Vec::new(), recursions: Vec::new() };
        let root = equations.push(None, Rule::Junction(Quantifier::Exists), self.filled(false));
        equations.add(self, root, body, least)?;
        let solution = equations.solve(self.graph)?;
        Ok(Some(if least { solution } else { solution.complement() }))
    }
}

fn is_shallow(formula: &Formula, variable: &Name) -> bool {
    match &*formula.kind {
        _ if !formula.mentions(variable) => true,
        Kind::Until(_) | Kind::Fixpoint(..) => false,
        Kind::Next(Quantifier::ForAll, exits) if exits.len() > 1 => false,
        _ => formula.parts().into_iter().all(|part| is_shallow(part, variable)),
    }
}

impl Equations<'_> {
    fn push(&mut self, parent: Option<PartId>, rule: Rule, truth: StateSet) -> PartId {
        let id = self.parts.len();
        self.parts.push(Part { rule, parent, operands: Vec::new(), truth });
        parent.into_iter().for_each(|parent| self.parts[parent].operands.push(id));
        id
    }

    /// Adds the part that says that `formula` has the value `truth`.
    fn add(&mut self, valuation: &mut Valuation, parent: PartId, formula: &Formula, truth: bool) -> Result<(), Limit> {
        let graph = valuation.graph;
        let counters = self.parts.iter().filter(|part| matches!(part.rule, Rule::EveryStep(..))).count() + 1;
        graph.afford((graph.states() * (counters * size_of::<u32>() + self.parts.len().div_ceil(8))) as u64)?;
        let signed = |quantifier: Quantifier| if truth { quantifier } else { quantifier.dual() };
        if !formula.mentions(self.variable) {
            let known = valuation.set(&if truth { formula.clone() } else { formula.negated() }, self.bound)?;
            self.push(Some(parent), Rule::Junction(Quantifier::Exists), known);
            return Ok(());
        }
        let joined_by = match &*formula.kind {
            Kind::And(_) | Kind::Next(Quantifier::ForAll, _) => Quantifier::ForAll,
            _ => Quantifier::Exists,
        };
        let own = self.push(Some(parent), Rule::Junction(signed(joined_by)), valuation.filled(false));
        match &*formula.kind {
            Kind::Variable(_) => self.recursions.push(own),
            Kind::Not(operand) => self.add(valuation, own, operand, !truth)?,
            Kind::Implies(premise, conclusion) => {
                self.add(valuation, own, premise, !truth)?;
                self.add(valuation, own, conclusion, truth)?;
            }
            Kind::Necessarily(action, then) => {
                let step = self.step(valuation, own, signed(Quantifier::ForAll), action)?;
                self.add(valuation, step, then, truth)?;
            }
            Kind::Next(quantifier, exits) => {
                for Exit { action, then } in exits {
                    let step = self.step(valuation, own, signed(*quantifier), action)?;
                    self.add(valuation, step, then, truth)?;
                }
                if *quantifier == Quantifier::ForAll {
                    self.add(valuation, own, &formula.map(|_| Formula::constant(true)), truth)?;
                }
            }
            _ => formula.parts().into_iter().try_for_each(|operand| self.add(valuation, own, operand, truth))?,
        }
        Ok(())
    }

    fn step(
        &mut self,
        valuation: &Valuation,
        parent: PartId,
        among: Quantifier,
        action: &Action,
    ) -> Result<PartId, Limit> {
        let graph = valuation.graph;
        let (classes, mut truth) =
            (matching(graph, action), valuation.with_frontier(valuation.filled(false), self.bound));
        if among == Quantifier::Exists {
            return Ok(self.push(Some(parent), Rule::SomeStep(classes), truth));
        }
        let (forward, mut poll, mut needed) = (graph.forward()?, Poll::new(graph), Vec::new());
        for state in 0..graph.expanded() as StateId {
            poll.tick()?;
            needed.push(forward.of(state).filter(|edge| classes[edge.class as usize]).count() as u32);
            if needed[state as usize] == 0 {
                truth.insert(state);
            }
        }
        Ok(self.push(Some(parent), Rule::EveryStep(classes, needed), truth))
    }

    fn solve(mut self, graph: &Graph) -> Result<StateSet, Limit> {
        let (backward, mut poll) = (graph.backward()?, Poll::new(graph));
        let seeds: Vec<_> = self.parts.iter().map(|part| part.truth.clone()).collect();
        let mut fresh = Vec::new();
        for seed in seeds.iter().enumerate().flat_map(|(part, states)| states.iter().map(move |state| (part, state))) {
            fresh.push(seed);
            while let Some((part, state)) = fresh.pop() {
                poll.tick()?;
                match self.parts[part].parent {
                    Some(parent) => self.inform(parent, state, backward.of(state), &mut fresh),
                    None => self
                        .recursions
                        .iter()
                        .for_each(|&variable| self.parts[variable].learn(variable, state, &mut fresh)),
                }
            }
        }
        Ok(self.parts.swap_remove(0).truth)
    }

    /// Tells a part that one of its operands has become true in a state.
    fn inform(
        &mut self,
        id: PartId,
        state: StateId,
        into: impl Iterator<Item = Edge>,
        fresh: &mut Vec<(PartId, StateId)>,
    ) {
        if let Rule::Junction(quantifier) = self.parts[id].rule {
            let is_true = |&operand: &PartId| self.parts[operand].truth.contains(state);
            if quantifier == Quantifier::Exists || self.parts[id].operands.iter().all(is_true) {
                self.parts[id].learn(id, state, fresh);
            }
            return;
        }
        let part = &mut self.parts[id];
        for Edge { state: source, class } in into {
            let is_met = match &mut part.rule {
                Rule::EveryStep(classes, needed) if classes[class as usize] => {
                    needed[source as usize] -= 1;
                    needed[source as usize] == 0
                }
                Rule::SomeStep(classes) => classes[class as usize],
                _ => false,
            };
            if is_met {
                part.learn(id, source, fresh);
            }
        }
    }
}

impl Part {
    fn learn(&mut self, id: PartId, state: StateId, fresh: &mut Vec<(PartId, StateId)>) {
        if !self.truth.contains(state) {
            self.truth.insert(state);
            fresh.push((id, state));
        }
    }
}
