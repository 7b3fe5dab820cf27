//! Lowers assertions, and reports the flows that they fail to determine.

use indexmap::IndexSet;

use super::Dialect;
use super::flows::{Assertion, Equation, Solution};
use super::world::{Lowered, SlotKind, World, quoted};
use crate::gts::solver::Unsolvable;
use crate::gts::solver::pin::pinnable;
use crate::gts::solver::rewrite::{as_variable, for_each_leaf, reads};
use crate::gts::{self, Constraint, Dependencies, Gts, Name, Node, VariableId};
use crate::source::Diagnostic;

/// How many places one diagnostic shows.
const MOST_LABELS: usize = 6;

const AS_CONSTRAINTS: &str = "with `--dialect labri`, flows take every value that the assertions allow";

impl World<'_> {
    /// In the order of their instances.
    pub fn assertions(&self) -> Lowered<Vec<Assertion>> {
        let mut assertions = Vec::new();
        for (by, instance) in self.instances.entries() {
            let scope = self.behaviour_scope(by);
            for written in &instance.node.body.assertions {
                let test = scope.condition(&scope.as_meant(written))?;
                let conjuncts = test.conjuncts().iter().filter(|conjunct| !conjunct.is_true());
                assertions.extend(conjuncts.map(|test| Assertion {
                    test: test.clone(),
                    by,
                    origin: written.span.clone(),
                }));
            }
        }
        Ok(assertions)
    }

    pub fn check_free_flows(&self, solution: &Solution, assertions: &[Assertion]) -> Lowered<()> {
        if self.dialect == Dialect::Dataflow {
            let is_oriented = |equation: &Equation| self.slots[equation.flow].kind != SlotKind::Flow;
            if let Some(equations) = solution.loops.iter().find(|equations| equations.iter().any(is_oriented)) {
                return Err(self.flow_loop(equations));
            }
            self.check_connections(&solution.free, assertions)?;
            for Constraint { origin, .. } in solution.constraints.iter().filter(|_| solution.free.is_empty()) {
                self.warn(origin, || {
                    Diagnostic::warning("this assertion may rule out states, which Data-Flow does not expect")
                        .at(origin)
                        .note("a step that would break it, or take a flow out of its domain, does not exist")
                });
            }
        }
        match solution.free.iter().map(|&flow| &self.slots[flow]).find(|flow| flow.domain.is_unbounded()) {
            Some(flow) => Err(Diagnostic::error(format!("no equation defines the `integer` flow `{}`", flow.name))
                .at(&flow.origin)
                .note("give it a range, so that its values can be tried")),
            None => Ok(()),
        }
    }

    fn flow_loop(&self, equations: &[Equation]) -> Diagnostic {
        let name = |equation: &Equation| &self.slots[equation.flow].name;
        let error = Diagnostic::error(format!(
            "the flows {} depend on each other in a loop",
            quoted(equations.iter().map(name))
        ));
        let shown = equations.iter().take(MOST_LABELS);
        shown
            .fold(error, |error, equation| error.label(&equation.origin, format!("defines `{}`", name(equation))))
            .note("Data-Flow forbids this; a state variable on the way would break the loop")
            .note(AS_CONSTRAINTS)
    }

    fn check_connections(&self, free: &[VariableId], assertions: &[Assertion]) -> Lowered<()> {
        let mut constrained = IndexSet::new();
        for assertion in assertions.iter().filter(|_| !free.is_empty()) {
            if let Node::Binary(gts::Operator::Equal, left, right) = assertion.test.node()
                && let Some(flow) =
                    as_variable(left).filter(|&flow| reads(right, flow) && free.binary_search(&flow).is_ok())
            {
                let message = format!("the flow `{}` depends on itself in a loop", self.slots[flow].name);
                return Err(Diagnostic::error(message).at(&assertion.origin).note(AS_CONSTRAINTS));
            }
            constrained
                .extend(pinnable(&assertion.test).into_iter().filter(|&flow| self.may_define(assertion.by, flow)));
        }
        let is_dangling = |kind, id: &VariableId| {
            let slot = &self.slots[*id];
            slot.kind == kind
                && !constrained.contains(id)
                && (kind == SlotKind::Output || self.instances[slot.owner].parent.is_some())
        };
        for (kind, complaint) in [
            (SlotKind::Input, "nothing is connected to the input"),
            (SlotKind::Output, "no assertion defines the output"),
        ] {
            let dangling: Vec<_> = free.iter().filter(|id| is_dangling(kind, id)).map(|&id| &self.slots[id]).collect();
            if let Some(first) = dangling.first() {
                let (plural, names) =
                    (if dangling.len() > 1 { "s" } else { "" }, quoted(dangling.iter().map(|slot| &slot.name)));
                let error = Diagnostic::error(format!("{complaint}{plural} {names}")).at(&first.origin);
                let owner = &self.instances[first.owner];
                let error = if owner.parent.is_some() { error.label(&owner.origin, "in this instance") } else { error };
                return Err(error.note(AS_CONSTRAINTS));
            }
        }
        if let Some(first) = free.first().map(|&flow| &self.slots[flow].origin) {
            let names = quoted(free.iter().map(|&flow| &self.slots[flow].name));
            let note =
                "a flow that is not determined takes every value that the assertions allow, and may change at any time";
            self.warn(first, || Diagnostic::warning(format!("no equation determines {names}")).at(first).note(note));
        }
        Ok(())
    }
}

/// Names the variables of assertions that cannot hold, with the initial values among them.
pub fn no_solution(gts: &Gts, unsolvable: &Unsolvable) -> Diagnostic {
    let constraints = || unsolvable.constraints.iter().map(|&at| &gts.constraints[at]);
    let dependencies = Dependencies::new(gts);
    let mut names: IndexSet<&Name> = IndexSet::new();
    let mut values = IndexSet::new();
    for constraint in constraints() {
        for_each_leaf(&constraint.test, &mut |leaf| {
            if let Node::Definition(id) = leaf.node() {
                names.insert(&gts.definitions[*id].name);
            }
        });
        for variable in dependencies.reads(&constraint.test).iter().map(|id| &gts.variables[id]) {
            names.insert(&variable.name);
            let value = variable.initial.as_ref().map(|initial| variable.sort.decode(initial.get([])));
            values.extend(value.map(|value| Name::from(format!("{} = {value}", variable.name))));
        }
    }
    let subject = if names.is_empty() { String::new() } else { format!(" for {}", quoted(names)) };
    let error = Diagnostic::error(format!("the assertions have no solution{subject}, so there is no initial state"));
    let places: IndexSet<_> = constraints().map(|constraint| constraint.origin.bytes()).collect();
    let source = gts.components.first().expect("there is a root").origin.source();
    let error = places.into_iter().take(MOST_LABELS).fold(error, |error, bytes| error.at(&source.span(bytes)));
    if values.is_empty() { error } else { error.note(format!("initially {}", quoted(&values))) }
}
