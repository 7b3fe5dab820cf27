//! The composed transitions against the definitions, applied state by state with everything multiplied out.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;
use crate::gts::ids::Id;
use crate::gts::solver::tests::{every_state, nowhere, variable};
use crate::gts::{Component, ConditionKind, Constraint, Datum, Gts, Interpreter, Range, Role, State};

/// The root has the children 1, 3 and 5, and the first two of those have a child each.
const PARENTS: [Option<usize>; 6] = [None, Some(0), Some(1), Some(0), Some(3), Some(0)];

/// One step of a component.
#[derive(Clone, Default)]
struct Firing {
    handles: Vec<EventId>,
    events: Vec<EventId>,
    writes: Vec<(VariableId, i64)>,
}

struct Plain<'a> {
    gts: &'a Gts,
    state: &'a State,
}

impl Firing {
    fn with(&self, other: &Firing) -> Firing {
        let (events, writes) = ([&self.events[..], &other.events].concat(), [&self.writes[..], &other.writes].concat());
        Firing { handles: self.handles.clone(), events, writes }
    }
}

fn is_below(mut inner: usize, outer: usize) -> bool {
    while let Some(parent) = PARENTS[inner].filter(|_| inner != outer) {
        inner = parent;
    }
    inner == outer
}

fn children(parent: usize) -> impl Iterator<Item = usize> {
    (0..PARENTS.len()).filter(move |&child| PARENTS[child] == Some(parent))
}

impl Plain<'_> {
    fn target(&self, firing: &Firing) -> State {
        let mut target = self.state.clone();
        firing.writes.iter().for_each(|&(variable, value)| target[variable] = Datum::Scalar(value));
        target
    }

    fn keeps_invariant(&self, firing: &Firing, component: ComponentId) -> bool {
        let invariant = self.gts.network.invariants.get(&component);
        invariant.is_none_or(|invariant| Interpreter::new(self.gts, &self.target(firing)).holds(invariant))
    }

    fn own_firings(&self, component: ComponentId) -> Vec<Firing> {
        let here = Interpreter::new(self.gts, self.state);
        let mut firings = Vec::new();
        for (id, event) in self.gts.network.events.entries().filter(|(_, event)| event.component == component) {
            for each in event.moves.iter().filter(|each| here.holds(&each.enabled())) {
                let writes =
                    each.updates.iter().map(|update| (update.variable, here.evaluate(&update.value))).collect();
                firings.push(Firing { handles: vec![id], events: vec![id], writes });
            }
        }
        firings
    }

    fn vector_firings(&self, vector: &Vector, singles: &[Firing]) -> Vec<Firing> {
        let all: Vec<EventId> = vector.members.iter().map(|member| member.event).collect();
        let has_head = self.gts.network.events[all[0]].component == vector.component;
        let start = Firing { handles: if has_head { vec![all[0]] } else { all }, ..Firing::default() };
        let mut instances = vec![(BTreeSet::new(), start)];
        for member in &vector.members {
            let mut longer = if member.optional { instances.clone() } else { Vec::new() };
            for (chosen, firing) in &instances {
                let chosen: BTreeSet<EventId> =
                    chosen.iter().copied().chain(member.optional.then_some(member.event)).collect();
                let ways = singles.iter().filter(|single| single.handles.contains(&member.event));
                longer.extend(ways.map(|way| (chosen.clone(), firing.with(way))));
            }
            instances = longer;
        }
        instances.retain(|(chosen, _)| vector.quorum.contains(&chosen.len()));
        let is_beaten = |chosen: &BTreeSet<EventId>| {
            let mut rivals = instances
                .iter()
                .filter(|(rival, firing)| rival != chosen && self.keeps_invariant(firing, vector.component));
            rivals.any(|(rival, _)| {
                if vector.preference == Preference::Most { rival.is_superset(chosen) } else { rival.is_subset(chosen) }
            })
        };
        let kept = instances.iter().filter(|(chosen, firing)| !is_beaten(chosen) && !firing.events.is_empty());
        kept.map(|(_, firing)| firing.clone()).collect()
    }

    fn outranks(&self, higher: EventId, lower: EventId) -> bool {
        let rules = self.gts.network.priorities.iter().filter(|rule| rule.higher.contains(&higher));
        rules.flat_map(|rule| &rule.lower).any(|&next| next == lower || self.outranks(next, lower))
    }

    fn firings(&self, at: usize) -> Vec<Firing> {
        let (network, component) = (&self.gts.network, ComponentId::from_index(at));
        let below: Vec<(usize, Vec<Firing>)> = children(at).map(|child| (child, self.firings(child))).collect();
        let mut singles = self.own_firings(component);
        singles
            .extend(below.iter().flat_map(|(_, firings)| firings).filter(|firing| !firing.handles.is_empty()).cloned());
        let vectors = || network.vectors.iter().filter(|vector| vector.component == component);
        let binds = |vector: &Vector, event| {
            vector.members.iter().any(|own| own.event == event && !(own.optional && vector.common_cause))
        };
        let mut all: Vec<Firing> = vectors().flat_map(|vector| self.vector_firings(vector, &singles)).collect();
        all.extend(
            singles
                .into_iter()
                .filter(|single| !single.handles.iter().any(|&event| vectors().any(|vector| binds(vector, event)))),
        );

        let own_head = |firing: &Firing| {
            firing.handles.first().copied().filter(|&head| network.events[head].component == component)
        };
        let possible: Vec<EventId> =
            all.iter().filter(|firing| self.keeps_invariant(firing, component)).filter_map(own_head).collect();
        all.retain(|firing| {
            own_head(firing).is_none_or(|head| !possible.iter().any(|&rival| self.outranks(rival, head)))
        });
        for firing in &mut all {
            firing
                .handles
                .retain(|&event| network.events[event].component == component || network.events[event].public);
        }
        all.push(Firing::default());
        for (child, firings) in &below {
            let is_idle = |firing: &&Firing| {
                !firing.events.iter().any(|&event| is_below(network.events[event].component.index(), *child))
            };
            let hidden = || firings.iter().filter(|firing| firing.handles.is_empty());
            let together: Vec<Firing> =
                all.iter().filter(is_idle).flat_map(|firing| hidden().map(|other| firing.with(other))).collect();
            all.extend(together);
        }
        all.retain(|firing| !firing.events.is_empty());
        all
    }
}

fn random_event(rng: &mut Rng, component: usize, number: usize) -> Event {
    let bit = |at: usize| Expr::from(VariableId::from_index(at));
    let mut random_move = |_| {
        let read = bit(rng.usize(..PARENTS.len()));
        let test = rng
            .choice([true.into(), read.clone().equals(0), bit(component).equals(0), bit(component).equals(1)])
            .unwrap();
        let value = rng.choice([0.into(), 1.into(), read.clone(), read.equals(0)]).unwrap();
        let updates = vec![Update { variable: VariableId::from_index(component), value }];
        Move::new(vec![Condition::new(ConditionKind::Guard, "", test)], updates, &nowhere())
    };
    let moves = (0..1 + number % 2).map(&mut random_move).collect();
    let (name, component) = (format!("e{number}").into(), ComponentId::from_index(component));
    Event { name, component, moves, public: rng.bool(), timing: None, origin: nowhere() }
}

fn random_vector(rng: &mut Rng, at: usize) -> Option<Vector> {
    let mut members = Vec::new();
    for component in [at].into_iter().chain(children(at)) {
        if rng.u32(..4) > 0 {
            members.push(Member {
                event: EventId::from_index(3 * component + rng.usize(..3)),
                optional: component != at && rng.bool(),
            });
        }
    }
    let optional = members.iter().filter(|member| member.optional).count();
    let least = rng.usize(..=optional);
    (!members.is_empty()).then(|| Vector {
        component: ComponentId::from_index(at),
        members,
        quorum: least..=if rng.bool() { optional } else { rng.usize(least..=optional) },
        preference: if rng.u32(..4) == 0 { Preference::Fewest } else { Preference::Most },
        common_cause: rng.u32(..4) == 0,
        origin: nowhere(),
    })
}

/// Each component has one bit and three events.
fn random_system(rng: &mut Rng) -> Gts {
    let (mut gts, mut network) = (Gts::default(), Network::default());
    for (at, parent) in PARENTS.into_iter().enumerate() {
        let parent = parent.map(ComponentId::from_index);
        let component = gts.components.push(Component {
            name: "c".into(),
            type_name: "C".into(),
            parent,
            chart: None,
            origin: nowhere(),
        });
        gts.variables.push(variable(Role::Bounded, Range::BOOL, Some(0)));
        let events = [0, 1, 2].map(|number| network.events.push(random_event(rng, at, 3 * at + number)));
        for pair in events.windows(2).filter(|_| rng.u32(..3) == 0) {
            network.priorities.push(Priority {
                component,
                higher: vec![pair[0]],
                lower: vec![pair[1]],
                origin: nowhere(),
            });
        }
        network.vectors.extend((0..children(at).count()).filter_map(|_| random_vector(rng, at)));
    }
    if rng.bool() {
        let inner = Expr::from(VariableId::from_index(1)).at_most(VariableId::from_index(2));
        let outer = (Expr::from(VariableId::from_index(3)) + VariableId::from_index(5)).at_most(1).and(inner.clone());
        network.invariants.extend([(ComponentId::from_index(1), inner), (ComponentId::from_index(0), outer.clone())]);
        gts.constraints.push(Constraint { test: outer, origin: nowhere() });
    }
    gts.compose(network).unwrap();
    gts.plan_solver().unwrap();
    gts
}

#[test]
fn composed_transitions_take_the_steps_that_the_definitions_give() {
    let root = ComponentId::from_index(0);
    for seed in 0..120 {
        let mut rng = Rng::with_seed(seed);
        let gts = random_system(&mut rng);
        for state in rng.choose_multiple(every_state(&gts), 8) {
            let plain = Plain { gts: &gts, state: &state };
            if !plain.keeps_invariant(&Firing::default(), root) {
                continue;
            }
            let names =
                |firing: &Firing| firing.events.iter().map(|&event| gts.network.events[event].name.clone()).collect();
            let firings = plain.firings(0).into_iter().filter(|firing| plain.keeps_invariant(firing, root));
            let expected: BTreeSet<(BTreeSet<Name>, _)> =
                firings.map(|firing| (names(&firing), plain.target(&firing).to_vec())).collect();
            let steps = Interpreter::new(&gts, &state).steps().unwrap().into_iter();
            let found =
                steps.map(|step| (step.labels.into_iter().map(|label| label.name).collect(), step.target.to_vec()));
            assert_eq!(found.collect::<BTreeSet<_>>(), expected, "seed {seed}");
        }
    }
}
