//! Guesses the bounds that a search will need. Widening late means new code and repacking every
//! state, whereas a guess that is too wide costs a bit or two. No result depends on a guess.
//!
//! - A variable gets room for the constants, table entries and other variables that are copied to it.
//! - One that is computed, such as a counter, gets room from 0 up to the constants that guards
//!   compare it with, and to the ends of the tables that it indexes.
//! - A queue gets room for a few items, and the arrays that hold the parts of its items grow together.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engines::explicit::layout::ones;
use crate::gts::ids::IdVec;
use crate::gts::{Expr, Gts, Node, Operator, Place, Range, Role, Stmt, Storage, TableId, TransitionId, VariableId};

/// A larger constant in a guard is more likely a check against overflow than a bound.
const LARGEST_CEILING: i64 = 1 << 12;

/// With more, new code costs so much that counters get room to spare. With fewer, it is cheap, and
/// tight bounds make it faster.
const FEW_TRANSITIONS: usize = 32;
const LEAST_COUNTER_BITS: u32 = 3;

/// The most that a length of two bits can count.
const LEAST_QUEUE: usize = 3;

/// A variable, or a temporary as one transition uses it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Holder(Storage, Option<TransitionId>);

#[derive(Default)]
pub struct Estimate {
    ranges: FxHashMap<Holder, Range>,
    /// Where the values of each are copied to.
    copies: FxHashMap<Holder, Vec<Holder>>,
    /// The arrays that items are removed from, by the variable that holds the index where they are added.
    queues: BTreeMap<VariableId, BTreeSet<VariableId>>,
}

/// Gathers an [`Estimate`] from one transition after another.
struct Reader<'a> {
    gts: &'a Gts,
    tables: IdVec<TableId, Range>,
    transition: Option<TransitionId>,
    estimate: Estimate,
    computed: FxHashSet<Holder>,
    ceilings: FxHashMap<Holder, i64>,
    shrinking: BTreeSet<VariableId>,
}

impl Estimate {
    pub fn new(gts: &Gts) -> Self {
        let tables = gts.tables.iter().map(|table| table.content.range()).collect();
        let (transition, estimate, computed, ceilings, shrinking) = Default::default();
        let mut reader = Reader { gts, tables, transition, estimate, computed, ceilings, shrinking };
        for (id, transition) in gts.transitions.entries() {
            reader.transition = Some(id);
            transition.guard.iter().for_each(|condition| reader.bounding(&condition.test));
            Stmt::walk(&transition.body, &mut |stmt| reader.stmt(stmt));
        }
        let Reader { mut estimate, computed, ceilings, shrinking, .. } = reader;
        for holder in computed {
            let mut ceiling = ceilings.get(&holder).copied().unwrap_or(0);
            if gts.transitions.len() > FEW_TRANSITIONS {
                ceiling = ones(Range::new(0, ceiling + 1).bits().max(LEAST_COUNTER_BITS) as usize) as i64;
            }
            estimate.include(holder, Range::new(0, ceiling));
        }
        estimate.queues.retain(|_, arrays| arrays.is_subset(&shrinking));
        estimate
    }

    /// Widens the bounds to what they are likely to come to, given what they are.
    pub fn widen(&mut self, gts: &mut Gts) {
        for (&length, arrays) in &self.queues {
            let room = arrays.iter().map(|&array| gts.variables[array].dimensions[0]).fold(LEAST_QUEUE, usize::max);
            gts.variables[length].domain = gts.variables[length].domain.hull(Range::point(room as i64));
            arrays.iter().for_each(|&array| gts.variables[array].dimensions[0] = room);
        }
        for (id, variable) in gts.variables.entries() {
            self.include(Holder(id.into(), None), variable.domain);
        }
        let mut changed: Vec<Holder> = self.ranges.keys().copied().collect();
        while let Some(holder) = changed.pop() {
            let range = self.ranges[&holder];
            let copies = self.copies.get(&holder).cloned().unwrap_or_default();
            changed.extend(copies.into_iter().filter(|&copy| self.include(copy, range)));
        }
        for id in gts.variables.ids() {
            if gts.variables[id].role == Role::Growing {
                gts.variables[id].domain = self.ranges[&Holder(id.into(), None)];
            }
        }
    }

    /// Says whether that is new.
    fn include(&mut self, holder: Holder, range: Range) -> bool {
        let wider = self.ranges.get(&holder).map_or(range, |known| known.hull(range));
        self.ranges.insert(holder, wider) != Some(wider)
    }
}

impl Reader<'_> {
    fn holder(&self, place: &Place) -> Holder {
        Holder(place.storage, self.transition.filter(|_| matches!(place.storage, Storage::Temporary(_))))
    }

    fn growing(&self, place: &Place) -> Option<VariableId> {
        match place.storage {
            Storage::Variable(id) if self.gts.variables[id].role == Role::Growing => Some(id),
            _ => None,
        }
    }

    fn stmt(&mut self, stmt: &Stmt) {
        match stmt {
            Stmt::Assign(place, value) => {
                self.written(place, value);
                if let Some(Node::Read(index)) = place.indices.first().map(Expr::node)
                    && index.indices.is_empty()
                    && let Some((array, length)) = self.growing(place).zip(self.growing(index))
                {
                    self.estimate.queues.entry(length).or_default().insert(array);
                }
            }
            Stmt::Choose { target, low, high } => [low, high].into_iter().for_each(|end| self.written(target, end)),
            Stmt::Remove { array, .. } => self.shrinking.extend([*array]),
            Stmt::While { condition, .. } => self.bounding(condition),
            Stmt::If { condition, .. } if matches!(condition.node(), Node::Binary(Operator::Equal, ..)) => {
                self.bounding(condition);
            }
            _ => {}
        }
    }

    fn written(&mut self, place: &Place, value: &Expr) {
        let target = self.holder(place);
        if matches!(place.storage, Storage::Variable(_)) && self.growing(place).is_none() {
            return;
        }
        let range = match value.node() {
            Node::Constant(value) => Range::point(*value),
            Node::Lookup(table, _) => {
                self.bounding(value);
                self.tables[*table]
            }
            Node::Read(source) => return self.estimate.copies.entry(self.holder(source)).or_default().push(target),
            Node::Before(operand) => return self.written(place, operand),
            Node::If(_, then, otherwise) => {
                return [then, otherwise].into_iter().for_each(|arm| self.written(place, arm));
            }
            _ if value.is_condition() => Range::BOOL,
            _ => return self.computed.extend([target]),
        };
        self.estimate.include(target, range);
    }

    /// Notes the ceilings that the comparisons and lookups in an expression suggest.
    fn bounding(&mut self, expr: &Expr) {
        match expr.node() {
            Node::Binary(operator, left, right) if operator.is_comparison() => {
                self.ceiling(left, right.as_constant());
                self.ceiling(right, left.as_constant());
            }
            Node::Lookup(table, indices) => {
                for (index, &size) in indices.iter().zip(&self.gts.tables[*table].dimensions) {
                    self.ceiling(index, Some(size as i64 - 1));
                }
            }
            _ => {}
        }
        expr.children().into_iter().for_each(|child| self.bounding(child));
    }

    fn ceiling(&mut self, expr: &Expr, ceiling: Option<i64>) {
        let Some(value) = ceiling.filter(|value| (1..=LARGEST_CEILING).contains(value)) else { return };
        match expr.node() {
            Node::Read(place) => {
                let known = self.ceilings.entry(self.holder(place)).or_insert(value);
                *known = value.max(*known);
            }
            Node::Binary(Operator::Add | Operator::Subtract, one, other) | Node::If(_, one, other) => {
                self.ceiling(one, ceiling);
                self.ceiling(other, ceiling);
            }
            _ => {}
        }
    }
}
