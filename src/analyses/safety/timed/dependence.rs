//! Finds which transitions affect each other, in linear time.

use indexmap::{IndexMap, IndexSet};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{ClockId, Delay, TimedModel};
use crate::gts::solver::rewrite::{as_variable, for_each_leaf};
use crate::gts::{DefinitionId, Expr, Node, Stmt, Storage, TransitionId, VariableId};

/// What transitions can have in common.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Item {
    Variable(VariableId),
    Definition(DefinitionId),
    Clock(ClockId),
}

#[derive(Default)]
struct Access {
    reads: Vec<Item>,
    writes: Vec<Item>,
}

/// The transitions that write each item.
type Writers = FxHashMap<Item, Vec<TransitionId>>;

fn read_by<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> Vec<Item> {
    let mut items = Vec::new();
    for expr in exprs {
        for_each_leaf(expr, &mut |leaf| match leaf.node() {
            Node::Definition(id) => items.push(Item::Definition(*id)),
            _ => items.extend(as_variable(leaf).map(Item::Variable)),
        });
    }
    items
}

impl TimedModel {
    /// Whether the one initial state is given outright, and no constraint ties variables together.
    pub fn is_separable(&self) -> bool {
        let gts = &self.gts;
        gts.constraints.is_empty() && gts.tables.is_empty() && gts.variables.iter().all(|each| each.initial.is_some())
    }

    /// A transition both reads and writes its clock.
    fn access(&self, id: TransitionId) -> Access {
        let (transition, clock) = (&self.gts.transitions[id], Item::Clock(self.activities[id].clock));
        let mut access = Access { reads: read_by(transition.guard.iter().map(|each| &each.test)), writes: vec![clock] };
        access.reads.push(clock);
        Stmt::walk(&transition.body, &mut |stmt| {
            access.reads.extend(read_by(stmt.exprs()));
            if let Some(Storage::Variable(variable)) = stmt.written() {
                access.writes.push(Item::Variable(variable));
            }
        });
        access
    }

    fn operands(&self, id: DefinitionId) -> Vec<Item> {
        read_by([&self.gts.definitions[id].value])
    }

    fn writers(&self) -> Writers {
        let mut writers = Writers::default();
        for id in self.activities.ids() {
            self.access(id).writes.into_iter().for_each(|item| writers.entry(item).or_default().push(id));
        }
        writers
    }

    /// All that some items depend on. `None` if that includes a transition that is not allowed.
    fn support(
        &self,
        mut pending: Vec<Item>,
        writers: &Writers,
        is_allowed: impl Fn(TransitionId) -> bool,
    ) -> Option<FxHashSet<Item>> {
        let (mut seen, mut taken) = (FxHashSet::default(), FxHashSet::default());
        while let Some(item) = pending.pop() {
            match item {
                _ if !seen.insert(item) => {}
                Item::Definition(id) => pending.extend(self.operands(id)),
                _ => {
                    for &id in writers.get(&item).into_iter().flatten().filter(|&&id| taken.insert(id)) {
                        pending.extend(is_allowed(id).then(|| self.access(id).reads)?);
                    }
                }
            }
        }
        Some(seen)
    }

    /// Leaves out the transitions that can neither change the top event nor stop time.
    pub(super) fn cone_of_influence(self) -> Self {
        if !self.is_separable() {
            return self;
        }
        let (writers, clock) = (self.writers(), |id| Item::Clock(self.activities[id].clock));
        let instantaneous = self.activities.ids().filter(|&id| self.is_instantaneous(id));
        let roots = instantaneous.map(clock).chain(read_by([&self.top])).collect();
        let cone = self.support(roots, &writers, |_| true).expect("every transition is allowed");
        let transitions: Vec<TransitionId> = self.activities.ids().filter(|&id| cone.contains(&clock(id))).collect();
        self.restricted(&transitions, &|id| {
            cone.contains(&Item::Variable(id)) && writers.contains_key(&Item::Variable(id))
        })
    }

    /// Those of the clocks that no other event can enable or disable. Each draws its first delay at the start or never.
    pub fn left_alone(&self, mut clocks: Vec<ClockId>) -> Vec<ClockId> {
        let writers = self.writers();
        clocks.retain(|&clock| {
            let is_own = |id| self.clocks[self.activities[id].clock].event == self.clocks[clock].event;
            self.gts.constraints.is_empty() && self.support(vec![Item::Clock(clock)], &writers, is_own).is_some()
        });
        clocks
    }

    /// The sets of transitions that share no variable and no clock with any other.
    pub fn independent_sets(&self) -> Vec<Vec<TransitionId>> {
        self.partition(self.activities.ids().map(|id| (id, self.access(id))).collect())
    }

    /// Independent models, such that the top event of this one is true where that of any is.
    pub fn in_series(&self) -> Vec<Self> {
        let mut causes = IndexSet::new();
        self.disjuncts(&self.top, &mut causes, &mut FxHashSet::default());
        if !self.is_separable() || causes.len() < 2 {
            return vec![self.clone()];
        }
        let transitions = self.activities.ids().map(|id| (Ok(id), self.access(id)));
        let causes = causes.iter().map(|cause| (Err(cause), Access { reads: read_by([cause]), ..Access::default() }));
        let model = |members: Vec<Result<TransitionId, &Expr>>| {
            let top = Expr::any(members.iter().filter_map(|member| member.err().cloned()));
            self.part(&members.into_iter().flatten().collect::<Vec<_>>(), &top).model
        };
        self.partition(transitions.chain(causes).collect()).into_iter().map(model).collect()
    }

    fn disjuncts(&self, expr: &Expr, found: &mut IndexSet<Expr>, opened: &mut FxHashSet<Expr>) {
        let (is_negated, operand) = match expr.node() {
            Node::Not(operand) => (true, operand),
            _ => (false, expr),
        };
        let parts = match (operand.node(), is_negated) {
            (Node::Definition(id), _) => std::slice::from_ref(&self.gts.definitions[*id].value),
            (Node::Any(parts), false) | (Node::All(parts), true) => parts,
            _ => return found.extend([expr.clone()]),
        };
        if opened.insert(expr.clone()) {
            let signed = |part: &Expr| if is_negated { !part.clone() } else { part.clone() };
            parts.iter().for_each(|part| self.disjuncts(&signed(part), found, opened));
        }
    }

    /// Sets of transitions such that, of those whose delays can tie, the order of different sets changes nothing.
    /// It could if both enable or disable a delay that ages, so all those take part as readers.
    pub(super) fn interfering_sets(&self, can_tie: impl Fn(Delay) -> bool) -> Vec<Vec<TransitionId>> {
        if !self.gts.constraints.is_empty() {
            return vec![self.activities.ids().collect()];
        }
        let member = |id| {
            let clock = self.activities[id].clock;
            match self.clocks[clock].delay {
                delay if can_tie(delay) => Some((id, self.access(id))),
                delay => delay.ages().then(|| (id, Access { writes: vec![Item::Clock(clock)], ..self.access(id) })),
            }
        };
        self.partition(self.activities.ids().filter_map(member).collect())
    }

    /// Joins the members that have something in common which one of them writes.
    fn partition<T>(&self, members: Vec<(T, Access)>) -> Vec<Vec<T>> {
        let mut changing: IndexSet<Item, FxBuildHasher> =
            members.iter().flat_map(|(_, access)| &access.writes).copied().collect();
        for id in self.gts.definitions.ids() {
            if self.operands(id).iter().any(|item| changing.contains(item)) {
                changing.insert(Item::Definition(id));
            }
        }
        let (mut sets, mut opened) = (UnionFind::new(changing.len() + members.len()), FxHashSet::default());
        for (own, (_, access)) in (changing.len()..).zip(&members) {
            let mut pending = [&access.reads[..], &access.writes[..]].concat();
            while let Some(item) = pending.pop() {
                let Some(place) = changing.get_index_of(&item) else { continue };
                sets.union(own, place);
                if let Item::Definition(definition) = item
                    && opened.insert(definition)
                {
                    pending.extend(self.operands(definition));
                }
            }
        }
        let mut joined: IndexMap<usize, Vec<T>> = IndexMap::new();
        for (own, (member, _)) in (changing.len()..).zip(members) {
            joined.entry(sets.find_mut(own)).or_default().push(member);
        }
        joined.into_values().collect()
    }
}
