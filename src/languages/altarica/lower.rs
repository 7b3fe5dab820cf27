//! The passes that turn an unfolded hierarchy into a GTS, in order.

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::assertions::no_solution;
use super::flows::{Assertion, Draft, Solution};
use super::world::{Instance, Lowered, Member, Slot, SlotKind, World};
use crate::gts::ids::{Id, IdVec};
use crate::gts::network::{Network, Timing};
use crate::gts::solver::rewrite::substitute;
use crate::gts::{
    Component, ComponentId, Constraint, Datum, Definition, Expr, Folder, Gts, Name, Range, Role, Sort, Term, Variable,
    VariableId, View, ViewKind,
};
use crate::source::{Diagnostic, Span};

impl World<'_> {
    pub fn lower(&mut self) -> Lowered<Gts> {
        let mut network = Network::default();
        self.instances.ids().try_for_each(|id| self.declare_events(id, &mut network))?;
        self.refuse_ambiguous_names(&network)?;

        let assertions = self.assertions()?;
        let all_stored = Gts { variables: self.slots.iter().map(variable).collect(), ..Gts::default() };
        let flows: Vec<VariableId> = self.slots.ids().filter(|&id| self.slots[id].kind != SlotKind::State).collect();
        let solution = self.draft(&all_stored).solve(&flows, &assertions);
        self.check_free_flows(&solution, &assertions)?;
        let mut gts = Gts { language: self.dialect.title(), components: self.components(), ..Gts::default() };
        self.place_slots(solution, &mut gts)?;

        for id in self.instances.ids() {
            self.lower_transitions(id, &mut gts, &mut network)?;
            self.synchronise(id, &mut network)?;
        }
        gts.reliability = self.reliability(&mut network)?;
        self.add_invariants(&self.draft(&all_stored), &assertions, &mut network);
        gts.compose(network)?;
        gts.plan_solver().map_err(|unsolvable| no_solution(&gts, &unsolvable))?;
        self.complete(gts)
    }

    /// Adds the views, and lets each growing variable start with the least room.
    pub fn complete(&self, mut gts: Gts) -> Lowered<Gts> {
        gts.views = self.views(&gts)?;
        for variable in gts.variables.iter_mut().filter(|variable| variable.role == Role::Growing) {
            variable.domain = Range::point(variable.initial.as_ref().map_or(0, |initial| initial.get([])));
        }
        Ok(gts)
    }

    fn draft<'a>(&'a self, gts: &'a Gts) -> Draft<'a> {
        Draft { world: self, gts, folder: Folder::new(gts) }
    }

    /// A quoted name can spell the dotted name of something else.
    pub fn refuse_ambiguous_names(&self, network: &Network) -> Lowered<()> {
        fn distinct<'a>(mut names: impl Iterator<Item = (&'a str, &'a Span)>) -> Lowered<()> {
            let mut seen = FxHashSet::default();
            match names.find(|(name, _)| !seen.insert(*name)) {
                Some((name, origin)) => {
                    Err(Diagnostic::error(format!("two things are called `{}`", name.trim_end_matches('.'))).at(origin))
                }
                None => Ok(()),
            }
        }
        distinct(self.instances.iter().map(|instance| (instance.prefix.as_str(), &instance.origin)))?;
        distinct(self.slots.iter().map(|slot| (&*slot.name, &slot.origin)))?;
        distinct(network.events.iter().map(|event| (&*event.name, &event.origin)))
    }

    pub fn components(&self) -> IdVec<ComponentId, Component> {
        let is_taken =
            |name: &str| self.instances.iter().any(|instance| instance.prefix.strip_suffix('.') == Some(name));
        let component = |instance: &Instance| {
            let type_name = instance.node.name.text.clone();
            let name = match instance.prefix.strip_suffix('.') {
                Some(dotted) => dotted.into(),
                None if is_taken(&type_name) => format!("{type_name} (root)").into(),
                None => type_name.clone(),
            };
            Component { name, type_name, parent: instance.parent, chart: None, origin: instance.origin.clone() }
        };
        self.instances.iter().map(component).collect()
    }

    /// Makes each slot a variable or a definition. From here on expressions are lowered to those.
    fn place_slots(&mut self, solution: Solution, gts: &mut Gts) -> Lowered<()> {
        for id in self.slots.ids() {
            let slot = &mut self.slots[id];
            if slot.kind == SlotKind::State && slot.domain.is_unbounded() && slot.initial.is_none() {
                let error = Diagnostic::error(format!("the `integer` variable `{}` needs an initial value", slot.name));
                return Err(error.at(&slot.origin));
            }
            if slot.kind == SlotKind::State || solution.free.binary_search(&id).is_ok() {
                slot.value = gts.variables.push(variable(slot)).into();
            }
        }
        for equation in solution.definitions {
            let value = self.placed(&equation.value);
            let slot = &mut self.slots[equation.flow];
            let definition =
                Definition { name: slot.name.clone(), sort: slot.domain.sort.clone(), value, origin: equation.origin };
            slot.value = gts.definitions.push(definition).into();
        }
        let place = |Constraint { test, origin }| Constraint { test: self.placed(&test), origin };
        gts.constraints = solution.constraints.into_iter().map(place).collect();
        Ok(())
    }

    fn placed(&self, over_slots: &Expr) -> Expr {
        substitute(over_slots, |slot| Some(self.slots[slot].value.clone()))
    }

    /// For the instances that have to know whether a step is possible.
    fn add_invariants(&self, draft: &Draft, assertions: &[Assertion], network: &mut Network) {
        let broadcasts = network.vectors.iter().filter(|vector| vector.members.iter().any(|member| member.optional));
        let mut judges: IndexSet<ComponentId> = broadcasts.map(|vector| vector.component).collect();
        judges.extend(network.priorities.iter().map(|priority| priority.component));
        if network.events.iter().any(|event| event.timing == Some(Timing::Instantaneous)) {
            judges.insert(ComponentId::from_index(0));
        }
        for judge in judges {
            let name = &self.instances[judge].node.name;
            match draft.invariant(judge, assertions) {
                Some(invariant) if invariant.is_true() => {}
                Some(invariant) => {
                    network.invariants.insert(judge, self.placed(&invariant));
                }
                None => self.warn(&name.span, || {
                    Diagnostic::warning(format!("the priorities and broadcasts of `{}` look at guards only", name.text))
                        .at(&name.span)
                        .note("its assertions are too intricate to tell beforehand whether a step would break them")
                }),
            }
        }
    }

    /// Variables and flows, then constants and predicates where their names are still free.
    fn views(&self, gts: &Gts) -> Lowered<Vec<View>> {
        let root = ComponentId::from_index(0);
        let view = |slot: &Slot| View {
            name: slot.name.clone(),
            component: slot.owner,
            kind: match slot.kind {
                SlotKind::State => ViewKind::Stored,
                SlotKind::Parameter => ViewKind::Auxiliary,
                _ => ViewKind::Flow,
            },
            value: Term::Scalar(slot.value.clone(), slot.domain.shown_as()),
        };
        let mut views: Vec<View> = self.slots.iter().filter(|slot| slot.inexact.is_none()).map(view).collect();
        let mut taken: FxHashSet<Name> = views.iter().map(|view| view.name.clone()).collect();
        let mut add = |name: Name, component, value| {
            if taken.insert(name.clone()) {
                views.push(View { name, component, kind: ViewKind::Auxiliary, value });
            }
        };
        let tables = self.instances.entries().map(|(id, instance)| (id, instance.prefix.as_str(), &instance.members));
        for (component, prefix, members) in tables.chain([(root, "", &self.constants)]) {
            for (name, member) in members {
                member.try_map_named(&format!("{prefix}{name}"), &mut |name, member| {
                    if let Member::Constant(constant) = member {
                        add(name.into(), component, Term::Scalar(constant.expr.clone(), constant.sort.clone()));
                    }
                    Lowered::Ok(())
                })?;
            }
        }
        for predicate in &gts.reliability.predicates {
            add(predicate.name.clone(), root, Term::Scalar(predicate.test.clone(), Sort::Bool));
        }
        Ok(views)
    }
}

/// An `integer` has its whole range until lowering ends, so that nothing is folded by a bound that may grow.
pub fn variable(slot: &Slot) -> Variable {
    let role = match slot.kind {
        SlotKind::State if slot.domain.is_unbounded() => Role::Growing,
        SlotKind::State => Role::Bounded,
        _ => Role::Free,
    };
    Variable {
        name: slot.name.clone(),
        component: slot.owner,
        sort: slot.domain.shown_as(),
        role,
        domain: slot.domain.range,
        dimensions: Vec::new(),
        initial: slot.initial.map(Datum::Scalar),
        description: format!("`{}`", slot.name),
        origin: slot.origin.clone(),
    }
}
