//! The parts of a transition that UML runs concurrently: regions that are entered or left together, and
//! the branches of a fork. The rules are those of the OMG's Precise Semantics of UML State Machines (PSSM).

use rustc_hash::FxHashMap;

use super::Resolved;
use super::passage::{Actions, Passage, action, branch};
use super::pending::{is_set, set};
use crate::gts::{Assumption, ChartStateId as StateId};
use crate::languages::statechart::analysis::{Contested, MAX_ORDERS};
use crate::languages::statechart::chart::StateKind;
use crate::languages::statechart::model::{Action, ActionKind, ArrowId, Variable};
use crate::source::{Diagnostic, Span};

/// What happens in one region.
pub(super) struct Thread {
    actions: Vec<Action>,
    /// The arrow by which it goes on out of its region, if it may.
    escape: Option<Span>,
    region: StateId,
}

impl Passage<'_, '_, '_> {
    /// Follows what `build` does, and notes whether that leaves the region.
    pub(super) fn thread(&mut self, region: StateId, build: impl FnOnce(&mut Self) -> Actions) -> Resolved<Thread> {
        let earlier = self.scopes.len();
        let actions = build(self)?;
        let escape = self.scopes[earlier..].iter().find(|(scope, _)| !self.chart.contains(region, *scope));
        Ok(Thread { actions, escape: escape.map(|(_, arrow)| arrow.clone()), region })
    }

    /// Enters or leaves regions.
    pub(super) fn in_regions(&mut self, regions: &[StateId], build: impl Fn(&mut Self, StateId) -> Actions) -> Actions {
        let threads = regions.iter().map(|&region| self.thread(region, |passage| build(passage, region)));
        let threads = threads.collect::<Resolved<_>>()?;
        self.together(threads)
    }

    /// In text, threads run in the order given. One that goes on out of its region waits for the others.
    fn together(&mut self, threads: Vec<Thread>) -> Actions {
        let (escaping, staying): (Vec<_>, Vec<_>) = threads.into_iter().partition(|thread| thread.escape.is_some());
        if let [Thread { escape: Some(arrow), region, .. }, _, ..] = &escaping[..] {
            let name = self.chart.short_name(*region);
            let error = Diagnostic::error(format!("this leaves `{name}` before the regions beside it are entered"));
            return Err(error.at(arrow));
        }
        let span = staying.first().map(|first| self.chart[first.region].span.clone());
        let staying: Vec<Vec<Action>> = staying.into_iter().map(|thread| thread.actions).collect();
        let mut out = match span.filter(|_| self.body.class.is_drawn) {
            Some(span) => self.in_any_order(staying, &span),
            None => staying.into_iter().flatten().collect(),
        };
        out.extend(escaping.into_iter().flat_map(|thread| thread.actions));
        Ok(out)
    }

    fn in_any_order(&mut self, threads: Vec<Vec<Action>>, span: &Span) -> Vec<Action> {
        let blocks: Vec<&[Action]> = threads.iter().map(Vec::as_slice).collect();
        let contested = Contested::among(&blocks);
        if !contested.is_empty() {
            if contested.with_nested(&blocks).orders(&blocks) <= MAX_ORDERS {
                return vec![action(ActionKind::Concurrently(threads), span)];
            }
            let text = "the behaviours of this region and those beside it have too many orders, so they run in one";
            self.body.assumption(&Assumption::lossy(text, span));
        }
        threads.into_iter().flatten().collect()
    }

    /// Takes all the arrows from a fork, or one from the border of a parallel state. Each runs its effect and
    /// enters its target. A state on the way of several is entered by the first to get there, and its
    /// regions that no arrow leads into are then entered by default.
    pub(super) fn spread(&mut self, origin: StateId, arrows: &[ArrowId]) -> Actions {
        let (chart, drawing) = (self.chart, self.body.drawing);
        let target = |arrow: ArrowId| drawing.arrows[arrow].route.targets[0];
        let scope = arrows.iter().map(|&it| drawing.arrows[it].route.scope).reduce(|one, it| chart.around(one, it));
        let Some(scope) = scope else { return Ok(Vec::new()) };
        let mut out = self.leave_content(scope, &[origin])?;
        let mut branches = arrows.to_vec();
        while let Some(at) = branches.iter().position(|&arrow| self.is_fork_beside(target(arrow), scope)) {
            let arrow = branches.remove(at);
            out.extend(self.effect(arrow)?);
            branches.extend(drawing.outgoing(target(arrow)));
        }
        let targets: Vec<StateId> = branches.iter().map(|&arrow| target(arrow)).collect();
        let is_shared = |state: &StateId| targets.iter().filter(|&&it| chart.contains(*state, it)).count() > 1;
        let mut flags = FxHashMap::default();
        let mut threads = Vec::new();
        for &arrow in &branches {
            let mut way: Vec<StateId> = chart.ancestry(target(arrow)).take_while(|&state| state != scope).collect();
            way.reverse();
            let (shared, own) = way.split_at(way.iter().take_while(|state| is_shared(state)).count());
            for &state in shared {
                flags.entry(state).or_insert_with(|| self.flag(state, &mut out));
            }
            let mut start = self.effect(arrow)?;
            for state in shared {
                let (flag, span) = (flags[state], &chart[*state].span);
                let first = [vec![set(flag, true, span)], self.arrive(*state)?];
                start.push(self.once(flag, first.into_iter().flatten().collect(), span));
            }
            let region = own.first().copied().unwrap_or(scope);
            let rest =
                |passage: &mut Self| own.first().map_or(Ok(Vec::new()), |&it| passage.enter(it, &way[way.len() - 1..]));
            let mut thread = self.thread(region, rest)?;
            thread.actions.splice(..0, start);
            threads.push(thread);
        }
        let mut parallel: Vec<StateId> =
            flags.keys().copied().chain([scope]).filter(|&it| chart[it].is_parallel).collect();
        parallel.sort();
        for state in parallel {
            for region in
                chart.children(state).into_iter().filter(|&it| !targets.iter().any(|&end| chart.contains(it, end)))
            {
                let (mut thread, span) =
                    (self.thread(region, |passage| passage.enter(region, &[]))?, &chart[region].span);
                let wait = flags.get(&state).map(|&flag| action(ActionKind::Await(is_set(flag, span)), span));
                thread.actions.splice(..0, wait);
                threads.push(thread);
            }
        }
        out.extend(self.together(threads)?);
        Ok(out)
    }

    /// Whether it is a fork that can be passed without entering a state.
    fn is_fork_beside(&self, vertex: StateId, scope: StateId) -> bool {
        self.chart[vertex].kind == StateKind::Fork && self.chart.parent(vertex) == Some(scope)
    }

    fn flag(&mut self, state: StateId, out: &mut Vec<Action>) -> Variable {
        let flag = self.body.temporary(format!("{}.entered", self.chart[state].name).into());
        out.push(set(flag, false, &self.chart[state].span));
        flag
    }

    /// As one behaviour, so that no other branch finds the state entered before its entry action has run.
    fn once(&self, flag: Variable, actions: Vec<Action>, span: &Span) -> Action {
        action(ActionKind::Behaviour(branch(is_set(flag, span), Vec::new(), actions)), span)
    }
}
