//! Cuts the state into parts, and the transitions into groups that each touch few of them.
//!
//! A transition group has the transitions of one component. That component's variables make two parts,
//! or more if they are large: those that only it writes, and those that others write too, such as
//! its queue. A send then depends on the receiver's queue, and not on all of the receiver.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use crate::engines::explicit::layout::{Layout, WORD_BITS};
use crate::gts::ids::IdVec;
use crate::gts::{
    ComponentId, Dependencies, Expr, Gts, Node, Role, Stmt, Storage, TemporaryId, TransitionId, VariableId,
};

const MOST_PART_BITS: usize = 4 * WORD_BITS;
/// With one group for all, parts only serve compression. There are then about so many, if they are not too large.
const PARTS_OF_ONE_GROUP: usize = 8;
/// What a growing variable is expected to come to, by its number of dimensions.
const GROWN_BITS: [usize; 4] = [6, 24, 96, 192];

/// Each group computes for itself the definitions that it uses. If that is more than so many times each, there is one group.
const MOST_RECOMPUTED: usize = 4;

pub struct Partition {
    pub parts: Vec<Vec<VariableId>>,
    pub groups: Vec<Dependence>,
    /// By part: the group of its component.
    pub owners: Vec<Option<usize>>,
}

/// A transition group's row of the dependency matrix.
pub struct Dependence {
    pub transitions: Vec<TransitionId>,
    /// Those that it may read or write, in order.
    pub parts: Vec<usize>,
    pub temporaries: Vec<TemporaryId>,
}

impl Partition {
    /// `layout` tells the present sizes. The result suits wider bounds too.
    pub fn new(gts: &Gts, layout: &Layout) -> Self {
        let mut by_owner: IndexMap<ComponentId, Vec<TransitionId>> = IndexMap::new();
        gts.transitions.entries().for_each(|(id, transition)| by_owner.entry(transition.owner).or_default().push(id));
        let bits = |id: VariableId| {
            let variable = &gts.variables[id];
            let expected = GROWN_BITS[variable.dimensions.len().min(GROWN_BITS.len() - 1)];
            layout.fields[id].span(0).max(if variable.role == Role::Growing { expected } else { 0 })
        };
        if gts.solver.after_step.is_empty() && !shares_many_definitions(gts, &by_owner) {
            return Self::by_component(gts, by_owner, bits);
        }
        let even_share = gts.variables.ids().map(bits).sum::<usize>() / PARTS_OF_ONE_GROUP;
        Self::with_one_group(gts, split(gts.variables.ids(), bits, even_share.min(MOST_PART_BITS)))
    }

    pub fn with_one_group(gts: &Gts, parts: Vec<Vec<VariableId>>) -> Self {
        let all = Dependence {
            transitions: gts.transitions.ids().collect(),
            parts: (0..parts.len()).collect(),
            temporaries: gts.temporaries.ids().collect(),
        };
        Self { owners: vec![Some(0); parts.len()], parts, groups: vec![all] }
    }

    fn by_component(
        gts: &Gts,
        by_owner: IndexMap<ComponentId, Vec<TransitionId>>,
        bits: impl Fn(VariableId) -> usize,
    ) -> Self {
        let mut is_shared: IdVec<VariableId, bool> = gts.variables.iter().map(|_| false).collect();
        for transition in gts.transitions.iter() {
            Stmt::walk(&transition.body, &mut |stmt| {
                if let Some(Storage::Variable(id)) = stmt.written() {
                    is_shared[id] |= gts.variables[id].component != transition.owner;
                }
            });
        }
        let mut by_component: IndexMap<ComponentId, [Vec<VariableId>; 2]> = IndexMap::new();
        for (id, variable) in gts.variables.entries() {
            by_component.entry(variable.component).or_default()[usize::from(is_shared[id])].push(id);
        }
        let kinds = by_component.into_values().flatten();
        let parts: Vec<_> = kinds.flat_map(|variables| split(variables.into_iter(), &bits, MOST_PART_BITS)).collect();
        let owners = parts.iter().map(|part| by_owner.get_index_of(&gts.variables[part[0]].component)).collect();

        let mut part_of: IdVec<VariableId, usize> = gts.variables.iter().map(|_| 0).collect();
        parts.iter().enumerate().for_each(|(index, part)| part.iter().for_each(|&id| part_of[id] = index));
        let dependencies = Dependencies::new(gts);
        let groups = by_owner.into_values().map(|group| Dependence::new(gts, &dependencies, &part_of, group)).collect();
        Self { parts, groups, owners }
    }
}

impl Dependence {
    fn new(
        gts: &Gts,
        dependencies: &Dependencies,
        part_of: &IdVec<VariableId, usize>,
        transitions: Vec<TransitionId>,
    ) -> Self {
        let (mut parts, mut temporaries) = (FxHashSet::default(), FxHashSet::default());
        for transition in transitions.iter().map(|&id| &gts.transitions[id]) {
            let access = dependencies.access(transition);
            let movers = transition.movers.iter().map(|mover| dependencies.reads(&mover.takes_part));
            for variables in movers.chain([access.reads, access.writes]) {
                parts.extend(variables.iter().map(|id| part_of[id]));
            }
            Stmt::walk(&transition.body, &mut |stmt| {
                if let Some(Storage::Temporary(id)) = stmt.written() {
                    temporaries.insert(id);
                }
            });
        }
        let mut parts = Vec::from_iter(parts);
        parts.sort_unstable();
        Self { transitions, parts, temporaries: Vec::from_iter(temporaries) }
    }
}

/// Runs of variables, each of at most so many bits unless it has one variable.
fn split(
    variables: impl Iterator<Item = VariableId>,
    bits: impl Fn(VariableId) -> usize,
    most: usize,
) -> Vec<Vec<VariableId>> {
    let (mut parts, mut used) = (Vec::<Vec<_>>::new(), 0);
    for id in variables {
        used += bits(id);
        match parts.last_mut() {
            Some(part) if used <= most => part.push(id),
            _ => {
                parts.push(vec![id]);
                used = bits(id);
            }
        }
    }
    parts
}

fn shares_many_definitions(gts: &Gts, groups: &IndexMap<ComponentId, Vec<TransitionId>>) -> bool {
    let (most, mut computed) = (MOST_RECOMPUTED * gts.definitions.len(), 0);
    groups.len() > MOST_RECOMPUTED
        && groups.values().any(|group| {
            let (mut pending, mut used) = (Vec::<&Expr>::new(), FxHashSet::default());
            for transition in group.iter().map(|&id| &gts.transitions[id]) {
                pending.extend(transition.guard.iter().map(|condition| &condition.test));
                Stmt::walk(&transition.body, &mut |stmt| pending.extend(stmt.exprs()));
            }
            while let Some(expr) = pending.pop() {
                match *expr.node() {
                    Node::Definition(id) if used.insert(id) => pending.push(&gts.definitions[id].value),
                    _ => pending.extend(expr.children()),
                }
            }
            computed += used.len();
            computed > most
        })
}
