//! Finds the flows that assertions define, so that they need not be stored or searched for.
//!
//! 1. Each assertion suggests equations: a value that it forces on a flow, in every state.
//! 2. Starting from the state variables, a flow is defined by the first of its equations whose
//!    inputs are all known.
//! 3. What remains waits on itself. Taking the loops in dependency order, one flow at a time is
//!    left free until the others follow from it.
//! 4. An assertion stays as a constraint unless the definitions made from it imply it.

use std::collections::VecDeque;

use indexmap::IndexMap;
use petgraph::algo::{kosaraju_scc, toposort};
use petgraph::graphmap::DiGraphMap;
use petgraph::visit::Reversed;
use rustc_hash::{FxHashMap, FxHashSet};

use super::world::{SlotKind, World};
use crate::gts::solver::pin::{Pin, Unknown, pinnable};
use crate::gts::solver::prove::always;
use crate::gts::solver::rewrite::{lies_within, reads, substitute, variables};
use crate::gts::{ComponentId, Constraint, Expr, Folder, Gts, VariableId};
use crate::source::Span;

/// One conjunct of an assertion.
pub struct Assertion {
    pub test: Expr,
    pub by: ComponentId,
    pub origin: Span,
}

#[derive(Clone)]
pub struct Equation {
    pub flow: VariableId,
    pub value: Expr,
    /// The assertions it follows from.
    sources: Vec<usize>,
    /// The flow is what an assertion names first.
    leads: bool,
    pub origin: Span,
}

pub struct Solution {
    /// Each uses only state variables, free flows and earlier ones.
    pub definitions: Vec<Equation>,
    pub free: Vec<VariableId>,
    /// The equations around each loop that had to be cut.
    pub loops: Vec<Vec<Equation>>,
    pub constraints: Vec<Constraint>,
}

/// The model with every state and every flow as a variable.
pub struct Draft<'a> {
    pub world: &'a World<'a>,
    pub gts: &'a Gts,
    pub folder: Folder<'a>,
}

/// The progress of steps 2 and 3.
struct Propagation<'a> {
    equations: &'a [Equation],
    /// For each equation, how many of its inputs are not known yet.
    missing: Vec<usize>,
    users: FxHashMap<VariableId, Vec<usize>>,
    known: FxHashSet<VariableId>,
    chosen: IndexMap<VariableId, &'a Equation>,
}

impl Draft<'_> {
    /// The assertions read no flow but those given.
    pub fn solve(&self, flows: &[VariableId], assertions: &[Assertion]) -> Solution {
        let equations = self.equations(assertions);
        let mut propagation = Propagation::new(&equations, |equation| self.inputs(equation));
        let (mut free, mut loops) = (Vec::new(), Vec::new());
        let open: Vec<VariableId> = flows.iter().copied().filter(|flow| !propagation.known.contains(flow)).collect();
        let mut candidates: FxHashMap<VariableId, Vec<&Equation>> = FxHashMap::default();
        equations.iter().for_each(|equation| candidates.entry(equation.flow).or_default().push(equation));
        let of = |flow: &VariableId| candidates.get(flow).into_iter().flatten().copied();
        for mut knot in kosaraju_scc(&self.graph(&open, open.iter().flat_map(of))) {
            knot.retain(|flow| !propagation.known.contains(flow));
            knot.sort_by_key(|flow| {
                (self.world.slots[*flow].domain.is_unbounded(), of(flow).any(|own| own.leads), *flow)
            });
            if knot.len() > 1 {
                loops.push(knot.iter().filter_map(|flow| of(flow).next().cloned()).collect());
            }
            free.extend(knot.into_iter().filter(|&flow| propagation.learn(flow)));
        }
        let chosen = propagation.chosen;
        // The sort puts later nodes first where it is free to, and the listing should follow the model.
        let backwards: Vec<VariableId> = flows.iter().rev().copied().collect();
        let order = toposort(Reversed(&self.graph(&backwards, chosen.values().copied())), None)
            .expect("an equation is chosen after its inputs");
        let definitions: Vec<Equation> = order.iter().filter_map(|flow| Some((*chosen.get(flow)?).clone())).collect();
        free.sort();
        Solution { constraints: self.constraints(assertions, &definitions), definitions, free, loops }
    }

    /// Edges lead from a flow to those of `flows` that it depends on.
    fn graph<'e>(
        &self,
        flows: &[VariableId],
        equations: impl Iterator<Item = &'e Equation>,
    ) -> DiGraphMap<VariableId, ()> {
        let mut graph = DiGraphMap::new();
        for &flow in flows {
            graph.add_node(flow);
        }
        for equation in equations {
            for input in self.inputs(equation) {
                if graph.contains_node(input) {
                    graph.add_edge(equation.flow, input, ());
                }
            }
        }
        graph
    }

    fn inputs(&self, equation: &Equation) -> Vec<VariableId> {
        variables(&equation.value).into_iter().filter(|&id| self.world.slots[id].kind != SlotKind::State).collect()
    }

    fn equations(&self, assertions: &[Assertion]) -> Vec<Equation> {
        let mut equations = Vec::new();
        // What the assertions of one instance say about a flow in some cases only.
        let mut partial: IndexMap<(ComponentId, VariableId), Vec<(usize, Pin)>> = IndexMap::new();
        for (at, Assertion { test, by, origin }) in assertions.iter().enumerate() {
            for (position, flow) in
                pinnable(test).into_iter().enumerate().filter(|&(_, flow)| self.world.may_define(*by, flow))
            {
                match (Unknown { variable: flow, occurs: &|expr| reads(expr, flow) }).pin(test) {
                    Some(Pin { when, value }) if when.is_true() => {
                        equations.push(Equation {
                            flow,
                            value,
                            sources: vec![at],
                            leads: position == 0,
                            origin: origin.clone(),
                        });
                    }
                    Some(pin) => partial.entry((*by, flow)).or_default().push((at, pin)),
                    None => {}
                }
            }
        }
        for ((_, flow), cases) in partial {
            let (sources, pins): (Vec<usize>, Vec<Pin>) = cases.into_iter().unzip();
            if always(self.gts, &Expr::any(pins.iter().map(|pin| pin.when.clone()))) {
                let value = pins.into_iter().rev().map(|pin| (pin.when, pin.value));
                let value = value.reduce(|(_, rest), (when, value)| (true.into(), when.select(value, rest)));
                let origin = assertions[sources[0]].origin.clone();
                equations.extend(value.map(|(_, value)| Equation { flow, value, sources, leads: true, origin }));
            }
        }
        equations
    }

    fn constraints(&self, assertions: &[Assertion], definitions: &[Equation]) -> Vec<Constraint> {
        let mut defined: Vec<FxHashMap<VariableId, Expr>> = vec![FxHashMap::default(); assertions.len()];
        let mut constraints = Vec::new();
        for Equation { flow, value, sources, origin, .. } in definitions {
            for &source in sources {
                defined[source].insert(*flow, value.clone());
            }
            let (domain, range) = (&self.world.slots[*flow].domain, self.folder.range(value));
            if !domain.is_unbounded() && !always(self.gts, &lies_within(value, range, domain.range)) {
                constraints.push(Constraint {
                    test: lies_within(&(*flow).into(), range, domain.range),
                    origin: origin.clone(),
                });
            }
        }
        for (Assertion { test, origin, .. }, values) in assertions.iter().zip(defined) {
            if values.is_empty() || !always(self.gts, &substitute(test, |flow| values.get(&flow).cloned())) {
                constraints.push(Constraint { test: test.clone(), origin: origin.clone() });
            }
        }
        constraints
    }
}

impl<'a> Propagation<'a> {
    /// Defines all that follows from the state alone.
    fn new(equations: &'a [Equation], inputs: impl Fn(&Equation) -> Vec<VariableId>) -> Self {
        let (missing, users, known, chosen) = Default::default();
        let mut propagation = Self { equations, missing, users, known, chosen };
        for (at, inputs) in equations.iter().map(inputs).enumerate() {
            propagation.missing.push(inputs.len());
            inputs.into_iter().for_each(|input| propagation.users.entry(input).or_default().push(at));
        }
        let ready = (0..equations.len()).filter(|&at| propagation.missing[at] == 0).collect();
        propagation.apply(ready);
        propagation
    }

    /// Takes a flow as given, and says whether that was news.
    fn learn(&mut self, flow: VariableId) -> bool {
        let is_new = self.known.insert(flow);
        if is_new {
            let ready = self.released_by(flow).collect();
            self.apply(ready);
        }
        is_new
    }

    fn apply(&mut self, mut ready: VecDeque<usize>) {
        while let Some(at) = ready.pop_front() {
            let equation = &self.equations[at];
            if self.known.insert(equation.flow) {
                self.chosen.insert(equation.flow, equation);
                ready.extend(self.released_by(equation.flow));
            }
        }
    }

    fn released_by(&mut self, flow: VariableId) -> impl Iterator<Item = usize> {
        self.users.remove(&flow).into_iter().flatten().filter(|&at| {
            self.missing[at] -= 1;
            self.missing[at] == 0
        })
    }
}
