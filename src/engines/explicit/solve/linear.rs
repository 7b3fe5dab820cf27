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
use crate::logic::automaton::{Automaton, Literal, Proposition, Transition};
use crate::logic::{Evidence, Ltl};

struct Product {
    automaton: Automaton,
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
    let product = Product::new(graph, Automaton::refuting(formula, graph.budget())?)?;
    let search = Search { steps: Steps::stored(graph)?, successors: &product, fair };
    let initial = 0..graph.initial() as StateId;
    let mut route = None;
    if let Some(accepting_sink) = product.automaton.accepting_sink {
        let moves = search.shortest(
            initial.clone().map(Node::from),
            |_| true,
            |step| step.to.location as usize == accepting_sink,
        )?;
        route = moves.map(|moves| Route::of(moves[0].from.state, &moves));
    }
    if route.is_none() {
        route = search.lasso(initial)?;
    }
    Ok(match route {
        Some(route) => {
            Some(Decision { holds: false, evidence: Some(Evidence::counterexample(text, route.replay(graph))) })
        }
        None => (!product.left_open.get()).then_some(Decision { holds: true, evidence: None }),
    })
}

impl Product {
    fn new(graph: &Graph, automaton: Automaton) -> Result<Self, Limit> {
        graph.afford((automaton.propositions.len() * graph.states() / 8) as u64)?;
        let meanings = automaton.propositions.iter().map(|proposition| match proposition {
            Proposition::Atom(condition) => Ok(Meaning::States(graph.satisfying(condition)?.into())),
            Proposition::Final => Ok(Meaning::Final),
            Proposition::Step(action) => Ok(Meaning::Steps(matching(graph, action))),
        });
        Ok(Self { meanings: meanings.collect::<Result<_, Limit>>()?, automaton, left_open: Cell::new(false) })
    }

    fn fits_state(&self, transition: &Transition, state: StateId) -> bool {
        transition.literals.iter().all(|&Literal { proposition, truth }| match &self.meanings[proposition] {
            Meaning::States(states) => states.contains(state) == truth,
            _ => true,
        })
    }

    /// Whether the transition allows leaving a state by an edge, or with `None`, staying where there is none.
    fn fits_step(&self, transition: &Transition, edge: Option<Edge>) -> bool {
        transition.literals.iter().all(|&Literal { proposition, truth }| match &self.meanings[proposition] {
            Meaning::States(_) => true,
            Meaning::Final => edge.is_none() == truth,
            Meaning::Steps(classes) => edge.is_some_and(|edge| classes[edge.class as usize]) == truth,
        })
    }

    /// Whether the state alone lets the transition end the matter, so that a counterexample can stop there.
    fn reaches_sink(&self, transition: &Transition) -> bool {
        let of_state = |literal: &Literal| matches!(self.meanings[literal.proposition], Meaning::States(_));
        Some(transition.target) == self.automaton.accepting_sink && transition.literals.iter().all(of_state)
    }
}

impl Successors for Product {
    fn locations(&self) -> usize {
        self.automaton.locations.len()
    }

    fn promises(&self) -> usize {
        self.automaton.promises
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
                edges.chain(stay).filter(|&edge| self.fits_step(transition, edge)).for_each(take);
            }
        }
    }
}
