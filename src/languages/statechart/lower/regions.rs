//! Which transitions fire together in parallel regions.
//!
//! Every maximal set of enabled transitions that do not conflict is a step. Listing those would take
//! exponential room, so one GTS transition picks them as it runs. Its members are split into conflict sets,
//! which are more or less the regions, and each conflict set picks one member or none.

use std::ops::Range;

use petgraph::unionfind::UnionFind;

use super::Lowering;
use super::branching::{any_of, each_where};
use super::firing::Firing;
use super::guards::Candidate;
use super::order::Order;
use crate::gts::{ChartStateId as StateId, Condition, ConditionKind, Expr, Place, Stmt, Storage, TemporaryId};
use crate::languages::statechart::chart::Chart;
use crate::languages::statechart::model::{ObjectId, TransitionId};

/// How the members of a firing are picked. A member's number is its position among them, plus one.
pub struct Regions {
    pub conflict_sets: Vec<ConflictSet>,
    /// The most members that can fire together.
    pub width: usize,
    /// An object that may wait remembers its picks, in their order.
    pub kept: Option<Order>,
}

/// Neighbouring members, no two of which fire together.
pub struct ConflictSet {
    pub members: Range<usize>,
    /// The number of the one that fires, or 0.
    pub pick: TemporaryId,
}

/// The numbers of a conflict set's enabled members, after a 0.
struct Shortlist {
    numbers: Storage,
    count: TemporaryId,
}

impl Regions {
    /// Whether the member at this position fires.
    pub fn includes(&self, position: usize) -> Expr {
        match self.kept {
            Some(order) => order.includes(position as i64 + 1),
            None => self.picks(position),
        }
    }

    fn picks(&self, position: usize) -> Expr {
        Expr::from(self.conflict_sets[self.set_of(position)].pick).equals(position as i64 + 1)
    }

    fn set_of(&self, position: usize) -> usize {
        self.conflict_sets.partition_point(|set| set.members.end <= position)
    }
}

impl Shortlist {
    fn add(&self, number: Expr) -> Vec<Stmt> {
        vec![
            Stmt::Assign(Place::scalar(self.count), Expr::from(self.count) + 1),
            Stmt::Assign(Place::new(self.numbers, vec![self.count.into()]), number),
        ]
    }
}

impl Lowering<'_> {
    pub fn scope_of(&self, object: ObjectId, transition: TransitionId) -> StateId {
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
        let mut groups_of = UnionFind::new(candidates.len());
        for (count, &one) in in_regions.iter().enumerate() {
            for &other in in_regions[..count].iter().filter(|&&other| chart.are_orthogonal(scope(one), scope(other))) {
                groups_of.union(one, other);
            }
        }
        let mut groups = vec![Vec::new(); candidates.len()];
        candidates.iter().zip(groups_of.into_labeling()).for_each(|(candidate, set)| groups[set].push(candidate));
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
        Condition::new(ConditionKind::Guard, text, any_of(enabled))
    }

    pub fn regions(&mut self, object: ObjectId, members: &[TransitionId], may_wait: bool) -> Regions {
        let chart = self.model.chart_of(object);
        let scopes: Vec<StateId> = members.iter().map(|&member| self.scope_of(object, member)).collect();
        let mut sets: Vec<ConflictSet> = Vec::new();
        for (at, &scope) in scopes.iter().enumerate() {
            match sets.last_mut() {
                Some(set) if scopes[set.members.clone()].iter().all(|&it| !chart.are_orthogonal(it, scope)) => {
                    set.members.end += 1;
                }
                _ => sets.push(ConflictSet { members: at..at + 1, pick: self.temporary("pick") }),
            }
        }
        let width = width(chart, chart.root(), &scopes);
        Regions { conflict_sets: sets, width, kept: may_wait.then(|| self.kept_order(object, members.len(), width)) }
    }

    /// Picks the members that fire, given when each is enabled. There is no step if none is.
    pub fn pick_members(&mut self, firing: &Firing, enabled: Vec<Expr>) -> Vec<Stmt> {
        let Some(regions) = &firing.regions else { return Vec::new() };
        let (class, mut out) = (self.model.class_of(firing.object), Vec::new());
        let is_optional = |member: usize| class.transitions[firing.members[member]].is_optional();
        let rivals = self.rivals(firing, regions);
        let may_stay =
            |set: &ConflictSet| set.members.clone().any(|member| is_optional(member) || !rivals[member].is_empty());
        let has_choice = |set: &ConflictSet| set.members.len() > 1 || may_stay(set);
        let shortlists = self.shortlists(regions, &enabled, has_choice, &mut out);
        // What must hold of the picks, by the last conflict set that it is about, so that a dead end is seen at once.
        let mut demands: Vec<Vec<Expr>> = vec![Vec::new(); regions.conflict_sets.len()];
        for (at, (set, shortlist)) in regions.conflict_sets.iter().zip(shortlists).enumerate() {
            let (Some(shortlist), may_stay) = (shortlist, may_stay(set)) else { continue };
            let (choice, count) = (self.temporary("choice"), Expr::from(shortlist.count));
            let low = if may_stay { 0.into() } else { count.clone().greater(0) };
            out.push(Stmt::Choose { target: Place::scalar(choice), low, high: count });
            out.push(Stmt::Assign(Place::scalar(set.pick), Place::new(shortlist.numbers, vec![choice.into()]).into()));
            for member in set.members.clone().filter(|_| may_stay) {
                let (earlier, later) = rivals[member].split_at(rivals[member].partition_point(|&it| it < member));
                let is_picked = |rivals: &[usize]| Expr::any(rivals.iter().map(|&rival| regions.picks(rival)));
                demands[at].push(!regions.picks(member).and(is_picked(earlier)));
                if !is_optional(member) {
                    let is_displaced =
                        Expr::any([Expr::from(set.pick).differs(0), is_picked(earlier), is_picked(later)]);
                    let last = later.last().map_or(at, |&rival| regions.set_of(rival));
                    demands[last].push(is_displaced.or(!enabled[member].clone()));
                }
            }
            out.extend(Some(Expr::all(demands[at].drain(..))).filter(|all| !all.is_true()).map(Stmt::Assume));
        }
        out.push(Stmt::Assume(Expr::any(regions.conflict_sets.iter().map(|set| Expr::from(set.pick).differs(0)))));
        if let Some(order) = regions.kept {
            out.extend(self.choose_order(firing, &Vec::from_iter(&regions.conflict_sets), order, None));
        }
        out
    }

    /// Finds the enabled members. A conflict set with no choice to make has its pick at once.
    fn shortlists(
        &mut self,
        regions: &Regions,
        enabled: &[Expr],
        has_choice: impl Fn(&ConflictSet) -> bool,
        out: &mut Vec<Stmt>,
    ) -> Vec<Option<Shortlist>> {
        let shortlist = |set: &ConflictSet| {
            if !has_choice(set) {
                out.push(Stmt::Assign(Place::scalar(set.pick), 0.into()));
                return None;
            }
            let (numbers, count) = (self.temporary_array("enabled", set.members.len() + 1), self.temporary("count"));
            out.extend(
                [Place::new(numbers, vec![0.into()]), Place::scalar(count)].map(|it| Stmt::Assign(it, 0.into())),
            );
            Some(Shortlist { numbers, count })
        };
        let shortlists: Vec<Option<Shortlist>> = regions.conflict_sets.iter().map(shortlist).collect();
        let note = |member: usize| {
            let (set, number) = (regions.set_of(member), Expr::from(member as i64 + 1));
            match &shortlists[set] {
                Some(shortlist) => shortlist.add(number),
                None => vec![Stmt::Assign(Place::scalar(regions.conflict_sets[set].pick), number)],
            }
        };
        out.extend(each_where(&Vec::from_iter(
            enabled.iter().enumerate().map(|(at, test)| (test.conjuncts(), note(at))),
        )));
        shortlists
    }

    /// For each member, those of other conflict sets that conflict with it and can be enabled beside it.
    fn rivals(&self, firing: &Firing, regions: &Regions) -> Vec<Vec<usize>> {
        let chart = self.model.chart_of(firing.object);
        let scopes: Vec<StateId> = firing.members.iter().map(|&it| self.scope_of(firing.object, it)).collect();
        let are_rivals = |one: usize, other: usize| {
            regions.set_of(one) != regions.set_of(other)
                && (chart.contains(scopes[one], scopes[other]) || chart.contains(scopes[other], scopes[one]))
        };
        (0..scopes.len()).map(|one| (0..scopes.len()).filter(|&other| are_rivals(one, other)).collect()).collect()
    }
}

/// The most of these scopes, at or below a state, that are pairwise orthogonal.
fn width(chart: &Chart, state: StateId, scopes: &[StateId]) -> usize {
    let below = chart.children(state).into_iter().map(|child| width(chart, child, scopes));
    let below = if chart[state].is_parallel { below.sum() } else { below.max().unwrap_or(0) };
    below.max(scopes.contains(&state).into())
}
