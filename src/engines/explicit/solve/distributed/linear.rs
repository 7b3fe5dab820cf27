//! LTL: the product with the automaton of the formula's negation, read against its edges.

use super::backward::{Backward, Moves, RuleId};
use crate::engines::explicit::graph::{ClassId, Edge, Graph, StateId};
use crate::engines::explicit::solve::Decision;
use crate::engines::explicit::solve::linear::Product;
use crate::engines::explicit::solve::search::Node;
use crate::host::budget::Limit;
use crate::logic::automaton::{Automaton, Transition};
use crate::logic::{Evidence, Ltl};

struct Reversed<'a> {
    graph: &'a Graph<'a>,
    product: &'a Product,
    /// Each transition, with the location that it leaves.
    rules: Vec<(u32, &'a Transition)>,
    /// By location.
    rules_into: Vec<Vec<RuleId>>,
}

/// Only a complete graph shows that the formula holds.
pub fn decide(graph: &Graph, formula: &Ltl, text: &str, fair: bool) -> Result<Option<Decision>, Limit> {
    graph.predecessors()?;
    let product = Product::new(graph, graph.agree(Automaton::refuting_without_pairs(formula, graph.budget()))?)?;
    let reversed = Reversed::new(graph, &product);
    let search = Backward::new(graph, &reversed);
    let is_start = |node: Node| node.location == 0 && (node.state as usize) < graph.initial();
    let mut route = None;
    if let Some(sink) = product.automaton.accepting_sink {
        let sinks = (0..graph.states() as StateId).map(|state| Node { state, location: sink as u32 });
        route = search.shortest(is_start, |_| true, sinks, |_, _| true)?;
    }
    if route.is_none() {
        route = search.lasso(is_start, fair)?;
    }
    let evidence = route.map(|route| Evidence::counterexample(text, route.replay(graph).path));
    Ok((evidence.is_some() || graph.is_complete()).then_some(Decision { holds: evidence.is_none(), evidence }))
}

impl<'a> Reversed<'a> {
    fn new(graph: &'a Graph<'a>, product: &'a Product) -> Self {
        let locations = &product.automaton.locations;
        let leaving = |(from, transitions): (u32, &'a Vec<Transition>)| {
            transitions.iter().map(move |transition| (from, transition))
        };
        let (rules, mut rules_into): (Vec<_>, _) =
            ((0..).zip(locations).flat_map(leaving).collect(), vec![Vec::new(); locations.len()]);
        (0..).zip(&rules).for_each(|(rule, (_, transition))| rules_into[transition.target].push(rule));
        Self { graph, product, rules, rules_into }
    }
}

impl Moves for Reversed<'_> {
    fn locations(&self) -> usize {
        self.rules_into.len()
    }

    fn promises(&self) -> usize {
        self.product.automaton.promises
    }

    fn postpones(&self, rule: RuleId, promise: usize) -> bool {
        self.rules[rule as usize].1.postponed.contains(&promise)
    }

    fn target_location(&self, rule: RuleId) -> u32 {
        self.rules[rule as usize].1.target as u32
    }

    fn rules_into(&self, Node { state, location }: Node, class: Option<ClassId>, visit: impl FnMut(RuleId)) {
        let is_step = class.is_some() || self.graph.deadlocks().binary_search(&state).is_ok();
        let fits = |&rule: &RuleId| match self.rules[rule as usize].1 {
            transition if self.product.reaches_sink(transition) => class.is_none(),
            transition => {
                is_step && self.product.fits_step(transition, state, class.map(|class| Edge { state, class }))
            }
        };
        self.rules_into[location as usize].iter().copied().filter(fits).for_each(visit);
    }

    fn origin(&self, state: StateId, rule: RuleId) -> Option<Node> {
        let (location, transition) = self.rules[rule as usize];
        self.product.fits_state(transition, state).then_some(Node { state, location })
    }
}
