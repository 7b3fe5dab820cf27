//! Transitions that fire together in parallel regions.
//!
//! Every maximal set of enabled transitions that do not conflict is a step, in every order of its
//! members. Listing those would take factorial room, so one GTS transition picks them as it runs:
//! each pick is an enabled transition that conflicts with no earlier pick, or none if none is left.

use petgraph::unionfind::UnionFind;

use super::Lowering;
use super::firing::Firing;
use super::guards::Candidate;
use crate::gts::{
    ChartStateId as StateId, Condition, ConditionKind, Datum, Expr, Place, Range, Sort, Stmt, Storage, Table, TableId,
    Temporary,
};
use crate::languages::statechart::chart::Chart;
use crate::languages::statechart::model::{ObjectId, TransitionId};

/// The picks of a step: numbers of members from 1, then zeros. A waiting object remembers them.
pub struct Order {
    picks: Storage,
    /// How many have started.
    started: Storage,
    /// The most members that can fire together.
    pub width: usize,
}

impl Order {
    /// Whether the member at this position fires.
    pub fn includes(&self, position: usize) -> Expr {
        let pick = |at: usize| Expr::from(Place::new(self.picks, vec![(at as i64).into()]));
        Expr::any((0..self.width).map(|at| pick(at).equals(position as i64 + 1)))
    }
}

impl Lowering<'_> {
    fn scope_of(&self, object: ObjectId, transition: TransitionId) -> StateId {
        self.model.class_of(object).transitions[transition].route.scope
    }

    /// Splits candidates into groups such that two of different groups never fire together.
    /// The members of each are in the order of their regions.
    pub fn concurrent_groups<'c>(&mut self, object: ObjectId, candidates: &'c [Candidate]) -> Vec<Vec<&'c Candidate>> {
        let chart = self.configuration(object).chart;
        let scope = |at: usize| self.scope_of(object, candidates[at].transition);
        let in_regions =
            (0..candidates.len()).filter(|&at| chart.ancestry(scope(at)).any(|state| chart[state].is_parallel));
        let in_regions: Vec<usize> = in_regions.collect();
        let mut sets = UnionFind::new(candidates.len());
        for (count, &one) in in_regions.iter().enumerate() {
            for &other in in_regions[..count].iter().filter(|&&other| chart.are_orthogonal(scope(one), scope(other))) {
                sets.union(one, other);
            }
        }
        let mut groups = vec![Vec::new(); candidates.len()];
        candidates.iter().zip(sets.into_labeling()).for_each(|(candidate, set)| groups[set].push(candidate));
        groups.retain(|group| !group.is_empty());
        let way_down = |state| chart.ancestry(state).collect::<Vec<_>>().into_iter().rev().collect::<Vec<_>>();
        groups
            .iter_mut()
            .for_each(|group| group.sort_by_cached_key(|member| way_down(self.scope_of(object, member.transition))));
        groups
    }

    pub fn any_region_moves(&self, object: ObjectId, members: &[&Candidate], enabled: &[Expr]) -> Condition {
        let transitions = &self.model.class_of(object).transitions;
        let described = |member: &&Candidate| {
            format!("{} {}", transitions[member.transition].name, transitions[member.transition].caption)
        };
        let text = members.iter().map(|member| described(member).trim_end().to_owned()).collect::<Vec<_>>().join(" | ");
        Condition::new(ConditionKind::Guard, text, Expr::any(enabled.iter().cloned()))
    }

    pub fn order(&mut self, object: ObjectId, members: &[TransitionId], may_wait: bool) -> Order {
        let chart = self.configuration(object).chart;
        let scopes: Vec<StateId> = members.iter().map(|&member| self.scope_of(object, member)).collect();
        let width = width(chart, chart.root(), &scopes);
        if !may_wait {
            return Order {
                picks: self.temporary_array("order", width),
                started: self.temporary("started").into(),
                width,
            };
        }
        let picks = self.variable(object, "order", Sort::Int, Range::new(0, members.len() as i64), 0);
        self.gts.variables[picks].dimensions = vec![width];
        let started = self.variable(object, "started", Sort::Int, Range::new(0, width as i64), 0);
        Order { picks: picks.into(), started: started.into(), width }
    }

    /// Picks the members that fire, given when each is enabled.
    pub fn choose_order(&mut self, firing: &Firing, enabled: Vec<Expr>) -> Vec<Stmt> {
        let Some(order) = &firing.order else { return Vec::new() };
        let (class, count) = (self.model.class_of(firing.object), enabled.len() as i64);
        let (flags, conflicts) = (self.temporary_array("enabled", enabled.len() + 1), self.conflicts(firing));
        let flag = |member: Expr| Place::new(flags, vec![member]);
        let mut out: Vec<Stmt> = (0..)
            .zip([false.into()].into_iter().chain(enabled))
            .map(|(at, test): (i64, _)| Stmt::Assign(flag(at.into()), test))
            .collect();
        let mut picks: Vec<Expr> = Vec::new();
        for _ in 0..order.width {
            let is_open = |member: Expr| {
                let compatible = picks
                    .iter()
                    .map(|earlier| Expr::lookup(conflicts, vec![earlier.clone(), member.clone()]).equals(0));
                Expr::from(flag(member.clone())).differs(0).and(Expr::all(compatible))
            };
            let (pick, other) = (self.temporary("pick"), self.universe.binder());
            let (low, high) = match picks.last() {
                Some(last) => (0.into(), last.clone().equals(0).select(0, count)),
                None => (1.into(), count.into()),
            };
            let mut is_allowed = is_open(pick.into());
            if let Some(last) = picks.last() {
                let is_in_order = Expr::from(!class.nice_parallelism).or(Expr::from(pick).greater(last.clone()));
                let optional =
                    (1..).zip(&firing.members).filter(|(_, member)| class.transitions[**member].is_optional());
                let may_stay = Expr::any(optional.map(|(at, _): (i64, _)| Expr::from(other).equals(at)));
                let is_settled = (!is_open(other.into())).or(may_stay);
                let none_is_left = last.clone().equals(0).or(Expr::for_all(other, (count + 1).into(), is_settled));
                is_allowed = Expr::from(pick).equals(0).select(none_is_left, is_allowed.and(is_in_order));
            }
            out.extend([Stmt::Choose { target: Place::scalar(pick), low, high }, Stmt::Assume(is_allowed)]);
            picks.push(pick.into());
        }
        out.extend(
            (0..).zip(picks).map(|(at, pick): (i64, _)| Stmt::Assign(Place::new(order.picks, vec![at.into()]), pick)),
        );
        out.push(Stmt::Assign(Place::scalar(order.started), 0.into()));
        out
    }

    /// Runs the picks that have not started, then changes the active states for them all.
    pub fn finish_in_order(&mut self, firing: &Firing, order: &Order) -> Vec<Stmt> {
        let (started, current) = (Place::scalar(order.started), self.temporary("current"));
        let pick_at = |at: Expr| Expr::from(Place::new(order.picks, vec![at]));
        let (next, width) = (pick_at(started.clone().into()), order.width as i64);
        let condition = Expr::from(started.clone()).less(width).and(next.clone().differs(0));
        let mut body = vec![
            Stmt::Assign(Place::scalar(current), next),
            Stmt::Assign(started.clone(), Expr::from(started.clone()) + 1),
        ];
        body.extend(self.by_member(firing, current.into(), |lowering, member| lowering.run(firing, member)));
        let mut out = vec![Stmt::While { condition, body }];
        out.extend(self.repeat(0.into(), width.into(), |lowering, at, out| {
            let pick = lowering.remember("current", pick_at(at.clone()), out);
            out.extend(lowering.by_member(firing, pick, |lowering, member| lowering.follow(firing.object, member)));
        }));
        if firing.may_wait {
            out.extend([Stmt::Clear(Place::scalar(order.picks)), Stmt::Assign(started, 0.into())]);
        }
        out
    }

    fn by_member(
        &mut self,
        firing: &Firing,
        pick: Expr,
        lower: impl Fn(&mut Self, TransitionId) -> Vec<Stmt>,
    ) -> Vec<Stmt> {
        firing.members.iter().enumerate().rev().fold(Vec::new(), |later, (at, &member)| {
            Stmt::branch(pick.clone().equals(at as i64 + 1), lower(self, member), later)
        })
    }

    /// Whether two members, numbered from 1, cannot both fire. A member conflicts with itself.
    fn conflicts(&mut self, firing: &Firing) -> TableId {
        let chart = self.configuration(firing.object).chart;
        let scopes: Vec<StateId> = firing.members.iter().map(|&member| self.scope_of(firing.object, member)).collect();
        let from_one = |items: Vec<Datum>| Datum::array([Datum::ZERO].into_iter().chain(items));
        let row = |&one| {
            from_one(scopes.iter().map(|&other| Datum::Scalar((!chart.are_orthogonal(one, other)).into())).collect())
        };
        let (owner, content) = (&self.model.objects[firing.object], from_one(scopes.iter().map(row).collect()));
        let (name, dimensions) = (self.unique(&format!("{}.conflicts", owner.name)), vec![scopes.len() + 1; 2]);
        self.gts.tables.push(Table { name, sort: Sort::Int, content, dimensions, origin: owner.span.clone() })
    }

    fn temporary_array(&mut self, name: &str, length: usize) -> Storage {
        let name = self.unique(name);
        self.gts.temporaries.push(Temporary { name, dimensions: vec![length] }).into()
    }
}

/// The most of these scopes, at or below a state, that are pairwise orthogonal.
fn width(chart: &Chart, state: StateId, scopes: &[StateId]) -> usize {
    let below = chart.children(state).into_iter().map(|child| width(chart, child, scopes));
    let below = if chart[state].is_parallel { below.sum() } else { below.max().unwrap_or(0) };
    below.max(scopes.contains(&state).into())
}
