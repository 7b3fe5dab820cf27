//! LTL: a formula fails if the product of the graph and the automaton of its negation has an accepted run.
//!
//! See Vardi and Wolper, "An automata-theoretic approach to automatic program verification" (LICS 1986).

use std::cell::Cell;

use super::Decision;
use super::route::Route;
use super::search::{Move, Node, Search, Successors};
use super::set::StateSet;
use super::steps::Steps;
use super::valuation::matching;
use crate::engines::explicit::graph::{Edge, Graph, StateId};
use crate::host::budget::Limit;
use crate::logic::automaton::{Automaton, Guard, Literal, Proposition, StreettPair, Transition};
use crate::logic::{Evidence, Ltl};

pub struct Product {
    pub automaton: Automaton,
    /// By proposition.
    meanings: Vec<Meaning>,
    /// Whether a run of the automaton may go on beyond the frontier.
    left_open: Cell<bool>,
}

enum Meaning {
    States(StateSet),
    Final,
    /// By class.
    Steps(Vec<bool>),
}

pub fn decide(graph: &Graph, formula: &Ltl, text: &str, fair: bool) -> Result<Option<Decision>, Limit> {
    let mut left_open = false;
    for automaton in Automaton::refuting(formula, graph.budget())? {
        let product = Product::new(graph, automaton)?;
        if let Some(route) = product.accepted_run(graph, fair)? {
            let evidence = Some(Evidence::counterexample(text, route.replay(graph)));
            return Ok(Some(Decision { holds: false, evidence }));
        }
        left_open |= product.left_open.get();
    }
    Ok((!left_open).then_some(Decision { holds: true, evidence: None }))
}

impl Product {
    pub fn new(graph: &Graph, automaton: Automaton) -> Result<Self, Limit> {
        graph.afford((automaton.propositions.len() * graph.states() / 8) as u64)?;
        let meanings = automaton.propositions.iter().map(|proposition| match proposition {
            Proposition::Atom(condition) => Ok(Meaning::States(graph.satisfying(condition)?.into())),
            Proposition::Final => Ok(Meaning::Final),
            Proposition::Step(action) => Ok(Meaning::Steps(matching(graph, action))),
        });
        Ok(Self { meanings: meanings.collect::<Result<_, Limit>>()?, automaton, left_open: Cell::new(false) })
    }

    fn accepted_run(&self, graph: &Graph, fair: bool) -> Result<Option<Route>, Limit> {
        let search = Search { steps: Steps::stored(graph)?, successors: self, fair };
        let initial = 0..graph.initial() as StateId;
        if let Some(sink) = self.automaton.accepting_sink
            && let Some(moves) =
                search.shortest(initial.clone().map(Node::from), |_| true, |step| step.to.location as usize == sink)?
        {
            return Ok(Some(Route::of(moves[0].from.state, &moves)));
        }
        search.lasso(initial)
    }

    /// Of a state and the edge that leaves it, or with `None` of a state that has no edge.
    fn is_true(&self, Literal { proposition, truth }: Literal, state: StateId, edge: Option<Edge>) -> bool {
        truth
            == match &self.meanings[proposition] {
                Meaning::States(states) => states.contains(state),
                Meaning::Final => edge.is_none(),
                Meaning::Steps(classes) => edge.is_some_and(|edge| classes[edge.class as usize]),
            }
    }

    fn is_of_state(&self, literal: Literal) -> bool {
        matches!(self.meanings[literal.proposition], Meaning::States(_))
    }

    pub fn fits_state(&self, transition: &Transition, state: StateId) -> bool {
        transition.literals.iter().all(|&literal| !self.is_of_state(literal) || self.is_true(literal, state, None))
    }

    pub fn fits_step(&self, transition: &Transition, state: StateId, edge: Option<Edge>) -> bool {
        transition.literals.iter().all(|&literal| self.is_of_state(literal) || self.is_true(literal, state, edge))
    }

    /// Whether the state alone lets the transition end the matter, so that a counterexample can stop there.
    pub fn reaches_sink(&self, transition: &Transition) -> bool {
        Some(transition.target) == self.automaton.accepting_sink
            && transition.literals.iter().all(|&literal| self.is_of_state(literal))
    }
}

impl Successors for Product {
    fn locations(&self) -> usize {
        self.automaton.locations.len()
    }

    fn promises(&self) -> usize {
        self.automaton.promises
    }

    fn pairs(&self) -> &[StreettPair] {
        &self.automaton.pairs
    }

    fn meets(&self, step: &Move, guard: &Guard) -> bool {
        match guard {
            Guard::Now(literal) => self.is_true(*literal, step.from.state, step.edge),
            Guard::Next(literal) => self.is_true(*literal, step.to.state, None),
            Guard::All(parts) => parts.iter().all(|part| self.meets(step, part)),
            Guard::Any(parts) => parts.iter().any(|part| self.meets(step, part)),
        }
    }

    fn moves<'a>(&'a self, steps: &Steps, from: Node, mut visit: impl FnMut(Move<'a>)) {
        for transition in self.automaton.locations[from.location as usize]
            .iter()
            .filter(|transition| self.fits_state(transition, from.state))
        {
            let mut take = |edge: Option<Edge>| {
                let to = Node { state: edge.map_or(from.state, |edge| edge.state), location: transition.target as u32 };
                visit(Move { from, to, edge, postponed: &transition.postponed });
            };
            if self.reaches_sink(transition) {
                take(None);
            } else if from.state as usize >= steps.graph.expanded() {
                self.left_open.set(true);
            } else {
                let mut edges = steps.of(from.state).map(Some).peekable();
                let stay = edges.peek().is_none().then_some(None);
                edges.chain(stay).filter(|&edge| self.fits_step(transition, from.state, edge)).for_each(take);
            }
        }
    }
}
