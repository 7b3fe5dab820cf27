//! Spells out, as actions, all that a transition does on its way from state to state.
//!
//! Each arrow leaves the states below its scope from the inside out, runs its own actions, and
//! enters its targets from the outside in. Where it reaches a pseudostate the transition goes on
//! in the same step, along the arrows that leave it or into the states that a history recalls.

use super::Resolved;
use super::actions::Body;
use super::transitions::Segment;
use crate::gts::ChartStateId as StateId;
use crate::languages::statechart::ast::{self, Guard};
use crate::languages::statechart::chart::{Chart, StateKind};
use crate::languages::statechart::model::{Action, ActionKind, ArrowId, Expr, ExprKind};
use crate::source::syntax::{MAX_NESTING, too_deep};
use crate::source::{Diagnostic, Span, grouped};

/// Choices in a row multiply the arrows to spell out.
const MAX_ARROWS: usize = 10_000;

struct Passage<'p, 'a, 'r> {
    body: &'p mut Body<'a, 'r>,
    chart: &'a Chart,
    /// The arrows through junctions that are still to come. Their guards were tested before the step.
    decided: &'p [ArrowId],
    /// The pseudostates passed on the way here.
    trail: Vec<StateId>,
    /// A region that must not be left, because its siblings have yet to be entered.
    confinement: Option<StateId>,
    arrows: usize,
}

type Actions = Resolved<Vec<Action>>;

impl<'a, 'r> Body<'a, 'r> {
    pub(super) fn follow(&mut self, way: &[ArrowId]) -> Actions {
        self.passage(&way[1..]).traverse(way[0])
    }

    pub(super) fn enter_root(&mut self) -> Actions {
        let root = self.drawing.chart.root();
        self.passage(&[]).enter(root, &[])
    }

    fn passage<'p>(&'p mut self, decided: &'p [ArrowId]) -> Passage<'p, 'a, 'r> {
        Passage { chart: self.drawing.chart, body: self, decided, trail: Vec::new(), confinement: None, arrows: 0 }
    }
}

fn action(kind: ActionKind, span: &Span) -> Action {
    Action { kind, span: span.clone() }
}

fn branch(condition: Expr, then: Vec<Action>, otherwise: Vec<Action>) -> Vec<Action> {
    let span = condition.span.clone();
    vec![action(ActionKind::If { condition, then, otherwise }, &span)]
}

impl Passage<'_, '_, '_> {
    fn traverse(&mut self, arrow: ArrowId) -> Actions {
        let Segment { written, route } = &self.body.drawing.arrows[arrow];
        self.admit(&written.span, route.scope)?;
        let changes_states = self.body.class.is_stepwise && !route.is_internal();
        let mut out = vec![action(ActionKind::Traverse(arrow), &written.span)];
        if changes_states {
            out.extend(self.leave_content(route.scope, &route.sources)?);
        }
        out.extend(self.body.block(&written.actions)?);
        out.extend(written.label.iter().map(|label| action(ActionKind::Restart(label.text.clone()), &label.span)));
        if changes_states {
            out.extend(self.enter_content(route.scope, &route.targets)?);
        }
        Ok(out)
    }

    fn admit(&mut self, arrow: &Span, scope: StateId) -> Resolved<()> {
        self.arrows += 1;
        if self.arrows > MAX_ARROWS {
            let message = format!("the choices before this unfold to more than {} arrows", grouped(MAX_ARROWS));
            return Err(Diagnostic::error(message).at(arrow).note("make one of them an ordinary state"));
        }
        match self.confinement.filter(|&region| !self.chart.contains(region, scope)) {
            Some(region) => {
                let name = self.chart.short_name(region);
                Err(Diagnostic::error(format!("this leaves `{name}` before the regions beside it are entered"))
                    .at(arrow))
            }
            None => Ok(()),
        }
    }

    /// The actions of states, which see no parameter and no temporary of the transition.
    fn own_actions(&mut self, state: StateId, which: fn(&ast::StateDeclaration) -> &[ast::Action]) -> Actions {
        let mut out = Vec::new();
        for declaration in self.body.drawing.declarations(state) {
            out.extend(self.body.apart(which(declaration))?);
        }
        Ok(out)
    }

    fn leave(&mut self, state: StateId, sources: &[StateId]) -> Actions {
        let mut out = self.leave_content(state, sources)?;
        out.extend(self.own_actions(state, |declaration| &declaration.exit)?);
        let is_timed = self.body.class.timers.iter().any(|timer| timer.state == state);
        if is_timed || self.chart.is_remembered(state) || !self.chart.is_leaf(state) {
            out.push(action(ActionKind::Leave(state), &self.chart[state].span));
        }
        Ok(out)
    }

    /// The sources tell which substates are active. Where they do not, each is tested.
    fn leave_content(&mut self, state: StateId, sources: &[StateId]) -> Actions {
        let chart = self.chart;
        let known = sources.iter().find_map(|&source| chart.child_towards(state, source));
        match known.filter(|_| !chart[state].is_parallel) {
            Some(child) if chart[child].kind.is_pseudostate() => return Ok(Vec::new()),
            Some(child) => return self.leave(child, sources),
            None => {}
        }
        let mut out = Vec::new();
        for child in chart.children(state) {
            out.extend(match self.leave(child, sources)? {
                leaving if chart[state].is_parallel || leaving.is_empty() => leaving,
                leaving => branch(Expr::new(ExprKind::Active(child), &chart[child].span), leaving, Vec::new()),
            });
        }
        Ok(out)
    }

    fn arrive(&mut self, state: StateId) -> Actions {
        let mut out = vec![action(ActionKind::Enter(state), &self.chart[state].span)];
        out.extend(self.own_actions(state, |declaration| &declaration.entry)?);
        let timers = self.body.class.timers.entries().filter(|(_, timer)| timer.state == state);
        out.extend(timers.map(|(id, timer)| action(ActionKind::Arm(id), &timer.span)));
        Ok(out)
    }

    fn enter(&mut self, state: StateId, targets: &[StateId]) -> Actions {
        if self.chart[state].kind.is_pseudostate() {
            return self.pass(state);
        }
        let mut out = self.arrive(state)?;
        out.extend(self.enter_content(state, targets)?);
        Ok(out)
    }

    fn enter_content(&mut self, state: StateId, targets: &[StateId]) -> Actions {
        let chart = self.chart;
        if chart[state].is_parallel {
            let mut regions = chart.children(state);
            let goes_on =
                |region| targets.iter().any(|&end| chart[end].kind.is_pseudostate() && chart.contains(region, end));
            regions.sort_by_key(|&region| goes_on(region));
            return self.in_turn(&regions, |passage, region| passage.enter(region, targets));
        }
        let chosen = targets.iter().find_map(|&target| chart.child_towards(state, target));
        chosen.or_else(|| self.default(state)).map_or(Ok(Vec::new()), |child| self.enter(child, targets))
    }

    /// A default that is a history with nothing to recall gives way to the first substate.
    fn default(&self, state: StateId) -> Option<StateId> {
        let chart = self.chart;
        let initial = chart.pseudostates(state).find(|&child| chart[child].kind == StateKind::Initial);
        let default = initial.or(chart.default_child(state));
        let is_history = |&last: &StateId| chart[last].kind.is_history() && chart.parent(last) == Some(state);
        let has_failed =
            self.trail.last().is_some_and(is_history) && default.is_some_and(|it| self.trail.contains(&it));
        if has_failed { chart.children(state).first().copied() } else { default }
    }

    fn in_turn(&mut self, regions: &[StateId], enter: impl Fn(&mut Self, StateId) -> Actions) -> Actions {
        let (outer, mut out) = (self.confinement, Vec::new());
        for region in regions {
            self.confinement = if regions.last() == Some(region) { outer } else { Some(*region) };
            out.extend(enter(self, *region)?);
        }
        Ok(out)
    }

    fn pass(&mut self, pseudostate: StateId) -> Actions {
        if self.trail.contains(&pseudostate) {
            return Err(self.body.drawing.circular(pseudostate));
        }
        if self.trail.len() > MAX_NESTING {
            return Err(too_deep(&self.chart[pseudostate].span));
        }
        self.trail.push(pseudostate);
        let parent = self.chart.parent(pseudostate).expect("the root is no pseudostate");
        let arrows = self.body.drawing.outgoing(pseudostate);
        let out = match (self.chart[pseudostate].kind, self.decided) {
            (StateKind::Junction, [next, later @ ..]) if arrows.contains(next) => {
                self.decided = later;
                self.traverse(*next)
            }
            (kind, _) if kind.is_history() => {
                let first_time =
                    if arrows.is_empty() { self.enter_content(parent, &[]) } else { self.choose(pseudostate) };
                let mut children = self.chart.children(parent);
                children.retain(|&child| self.chart[child].kind != StateKind::Final);
                self.recall(&children, kind == StateKind::DeepHistory, first_time?)
            }
            _ => self.choose(pseudostate),
        };
        self.trail.pop();
        out
    }

    /// Enters whichever of these siblings was left last.
    fn recall(&mut self, siblings: &[StateId], is_deep: bool, mut otherwise: Vec<Action>) -> Actions {
        for &state in siblings.iter().rev() {
            let then = if is_deep { self.restore(state) } else { self.enter(state, &[]) }?;
            otherwise = branch(Expr::new(ExprKind::Recalled(state), &self.chart[state].span), then, otherwise);
        }
        Ok(otherwise)
    }

    fn restore(&mut self, state: StateId) -> Actions {
        let (mut out, children) = (self.arrive(state)?, self.chart.children(state));
        out.extend(match children.split_last() {
            _ if self.chart[state].is_parallel => self.in_turn(&children, Self::restore)?,
            Some((&last, others)) => self.restore(last).and_then(|last| self.recall(others, true, last))?,
            None => Vec::new(),
        });
        Ok(out)
    }

    /// Takes any arrow whose guard is true by now. Having none is a run-time error.
    fn choose(&mut self, pseudostate: StateId) -> Actions {
        let (drawing, span) = (self.body.drawing, &self.chart[pseudostate].span);
        let arrows = drawing.outgoing(pseudostate);
        let guards: Vec<Option<&Guard>> = arrows.iter().map(|&id| drawing.arrows[id].written.guard.as_ref()).collect();
        let tests = arrows.iter().map(|&arrow| self.body.guard(arrow)).collect::<Resolved<Vec<_>>>()?;
        let mut ways = arrows.iter().map(|&arrow| self.traverse(arrow)).collect::<Resolved<Vec<_>>>()?;
        let mut out = Vec::new();
        if guards.iter().all(|guard| matches!(guard, Some(Guard::Test(_)))) {
            let is_open = Expr::new(ExprKind::Or(tests.iter().flatten().cloned().collect()), span);
            out = branch(is_open, Vec::new(), vec![action(ActionKind::Stuck(pseudostate), span)]);
        }
        match (&guards[..], &tests[..]) {
            ([_], _) => out.append(&mut ways[0]),
            (
                [Some(Guard::Test(_)), Some(Guard::Else(_))] | [Some(Guard::Else(_)), Some(Guard::Test(_))],
                [Some(test), _],
            ) => {
                out.extend(branch(test.clone(), ways.remove(0), ways.remove(0)));
            }
            _ => {
                for (way, test) in ways.iter_mut().zip(tests) {
                    way.splice(..0, test.map(|test| action(ActionKind::Require(test), span)));
                }
                out.push(action(ActionKind::Choose(ways), span));
            }
        }
        Ok(out)
    }
}
