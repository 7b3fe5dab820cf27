//! Spells out, as actions, all that a transition does on its way from state to state.
//!
//! Each arrow leaves the states below its scope from the inside out, runs its own actions, and
//! enters its targets from the outside in. Where it reaches a pseudostate the transition goes on
//! in the same step, along the arrows that leave it or into the states that a history recalls.

use super::Resolved;
use super::actions::Body;
use super::guards::Bounds;
use super::pending::set;
use super::transitions::Segment;
use crate::gts::ChartStateId as StateId;
use crate::languages::statechart::ast::{self, Guard};
use crate::languages::statechart::chart::{Chart, StateKind};
use crate::languages::statechart::model::{Action, ActionKind, ArrowId, Expr, ExprKind, Variable};
use crate::source::syntax::{MAX_NESTING, too_deep};
use crate::source::{Diagnostic, Span, grouped};

/// Choices in a row multiply the arrows to spell out.
const MAX_ARROWS: usize = 10_000;

pub(super) struct Passage<'p, 'a, 'r> {
    pub body: &'p mut Body<'a, 'r>,
    pub chart: &'a Chart,
    /// The arrows through junctions that are still to come. Their guards were tested before the step.
    decided: &'p [ArrowId],
    /// The pseudostates passed on the way here.
    trail: Vec<StateId>,
    /// The scope and the place of each arrow spelled out so far.
    pub scopes: Vec<(StateId, Span)>,
    /// The machine is terminating, so no exit action runs.
    is_abrupt: bool,
}

pub(super) type Actions = Resolved<Vec<Action>>;

impl<'a, 'r> Body<'a, 'r> {
    pub(super) fn follow(&mut self, way: &[ArrowId]) -> Actions {
        self.passage(&way[1..]).traverse(way[0])
    }

    pub(super) fn enter_root(&mut self) -> Actions {
        let root = self.drawing.chart.root();
        self.passage(&[]).enter(root, &[])
    }

    fn passage<'p>(&'p mut self, decided: &'p [ArrowId]) -> Passage<'p, 'a, 'r> {
        Passage {
            chart: self.drawing.chart,
            body: self,
            decided,
            trail: Vec::new(),
            scopes: Vec::new(),
            is_abrupt: false,
        }
    }
}

pub(super) fn action(kind: ActionKind, span: &Span) -> Action {
    Action { kind, span: span.clone() }
}

pub(super) fn branch(condition: Expr, then: Vec<Action>, otherwise: Vec<Action>) -> Vec<Action> {
    let span = condition.span.clone();
    vec![action(ActionKind::If { condition, then, otherwise }, &span)]
}

impl Passage<'_, '_, '_> {
    fn traverse(&mut self, arrow: ArrowId) -> Actions {
        let (chart, Segment { route, .. }) = (self.chart, &self.body.drawing.arrows[arrow]);
        if !self.body.class.is_stepwise || route.is_internal() {
            return self.effect(arrow);
        }
        let (source, target) = (route.sources[0], route.targets[0]);
        let bordered = |point: StateId, kind| chart.parent(point).filter(|_| chart[point].kind == kind);
        let (entered, exited) = (bordered(source, StateKind::EntryPoint), bordered(target, StateKind::ExitPoint));
        let mut out = Vec::new();
        // An arrow that only runs along the border of a state finds its regions active, and leaves them so.
        let is_along_border = entered == Some(target) || exited.is_some_and(|it| it == source || Some(it) == entered);
        match entered {
            Some(state) if is_along_border => out = self.enter_content(state, &[])?,
            Some(state) if chart[state].is_parallel && route.scope == state => return self.spread(source, &[arrow]),
            _ if is_along_border => {}
            _ => {
                self.is_abrupt = chart[source].kind == StateKind::Terminate;
                out = self.leave_content(route.scope, &route.sources)?;
                self.is_abrupt = false;
            }
        }
        out.extend(self.effect(arrow)?);
        match exited {
            Some(state) if is_along_border => out.extend(self.leave_content(state, &[])?),
            Some(state) if chart.parent(route.scope) == Some(state) => out.extend(self.leave_beside(route.scope)?),
            None if is_along_border => return Ok(out),
            _ => {
                return self
                    .enter_content(route.scope, &route.targets)
                    .map(|rest| out.into_iter().chain(rest).collect());
            }
        }
        out.extend(self.pass(target)?);
        Ok(out)
    }

    /// What an arrow does between leaving and entering.
    pub(super) fn effect(&mut self, arrow: ArrowId) -> Actions {
        let Segment { written, route } = &self.body.drawing.arrows[arrow];
        self.scopes.push((route.scope, written.span.clone()));
        if self.scopes.len() > MAX_ARROWS {
            let message = format!("the choices before this unfold to more than {} arrows", grouped(MAX_ARROWS));
            return Err(Diagnostic::error(message).at(&written.span).note("make one of them an ordinary state"));
        }
        let mut out = vec![action(ActionKind::Traverse(arrow), &written.span)];
        let actions = self.body.block(&written.actions)?;
        out.extend(self.behaviour(actions));
        out.extend(written.label.iter().map(|label| action(ActionKind::Restart(label.text.clone()), &label.span)));
        Ok(out)
    }

    fn behaviour(&self, actions: Vec<Action>) -> Vec<Action> {
        match actions.first().map(|first| first.span.clone()) {
            Some(span) if self.body.class.is_drawn => vec![action(ActionKind::Behaviour(actions), &span)],
            _ => actions,
        }
    }

    /// The actions of states, which see no parameter and no temporary of the transition.
    fn own_actions(&mut self, state: StateId, which: fn(&ast::StateDeclaration) -> &[ast::Action]) -> Actions {
        let mut out = Vec::new();
        for declaration in self.body.drawing.declarations(state) {
            out.extend(self.body.apart(which(declaration))?);
        }
        Ok(self.behaviour(out))
    }

    fn leave(&mut self, state: StateId, sources: &[StateId]) -> Actions {
        let mut out = self.leave_content(state, sources)?;
        out.extend(self.depart(state)?);
        Ok(out)
    }

    /// Leaves a state whose substates have been left.
    fn depart(&mut self, state: StateId) -> Actions {
        let (mut out, span) = (Vec::new(), &self.chart[state].span);
        if !self.is_abrupt {
            out = self.own_actions(state, |declaration| &declaration.exit)?;
        }
        out.extend(self.body.drawing.pending.on_exit(state, span));
        let is_timed = self.body.class.timers.iter().any(|timer| timer.state == state);
        if is_timed || self.chart.is_remembered(state) || !self.chart.is_leaf(state) {
            out.push(action(ActionKind::Leave(state), span));
        }
        Ok(out)
    }

    /// Leaves a region whose substates have been left, and those beside it.
    fn leave_beside(&mut self, emptied: StateId) -> Actions {
        let regions = self.chart.children(self.chart.parent(emptied).expect("a region has a parent"));
        self.in_regions(&regions, |passage, it| if it == emptied { passage.depart(it) } else { passage.leave(it, &[]) })
    }

    /// The sources tell which substates are active. Where they do not, each is tested.
    pub(super) fn leave_content(&mut self, state: StateId, sources: &[StateId]) -> Actions {
        let chart = self.chart;
        match sources.iter().find_map(|&source| chart.child_towards(state, source)) {
            Some(child) if chart[child].kind.is_pseudostate() => return Ok(Vec::new()),
            _ if chart[state].is_parallel => {
                return self.in_regions(&chart.children(state), |passage, region| passage.leave(region, sources));
            }
            Some(child) => return self.leave(child, sources),
            None => {}
        }
        // Only one is active. Where they make choices, a chain of `else` keeps their ways from multiplying.
        let (mut plain, mut choosing) = (Vec::new(), Vec::new());
        for child in chart.children(state) {
            let is_active = Expr::new(ExprKind::Active(child), &chart[child].span);
            match self.leave(child, sources)? {
                leaving if leaving.is_empty() => {}
                leaving if self.body.class.is_drawn && leaving.iter().any(|it| !it.blocks().is_empty()) => {
                    choosing = branch(is_active, leaving, choosing);
                }
                leaving => plain.extend(branch(is_active, leaving, Vec::new())),
            }
        }
        Ok(plain.into_iter().chain(choosing).collect())
    }

    pub(super) fn arrive(&mut self, state: StateId) -> Actions {
        let mut out = vec![action(ActionKind::Enter(state), &self.chart[state].span)];
        out.extend(self.own_actions(state, |declaration| &declaration.entry)?);
        let timers = self.body.class.timers.entries().filter(|(_, timer)| timer.state == state);
        out.extend(timers.map(|(id, timer)| action(ActionKind::Arm(id), &timer.span)));
        out.extend(self.body.note_completion(state));
        out.extend(self.start_activity(state)?);
        Ok(out)
    }

    /// A do-activity is a later step. If more is entered in this one, it may also be over before that.
    fn start_activity(&mut self, state: StateId) -> Actions {
        let (chart, drawing, span) = (self.chart, self.body.drawing, &self.chart[state].span);
        let Some(arrow) = drawing.activity(state) else { return Ok(Vec::new()) };
        let later = vec![set(Variable::Attribute(drawing.pending.activities[&state]), true, span)];
        let is_entered_last = chart.is_leaf(state) && !chart.ancestry(state).any(|outer| chart[outer].is_parallel);
        let at_once = self.body.apart(&drawing.arrows[arrow].written.actions)?;
        let is_felt = |kind: &ActionKind| match kind {
            ActionKind::Send(message) => !message.is_outward,
            kind => matches!(kind, ActionKind::Assign(..) | ActionKind::Store { .. }),
        };
        if is_entered_last || !Action::any(&at_once, &is_felt) {
            return Ok(later);
        }
        let at_once = [action(ActionKind::Traverse(arrow), span)].into_iter().chain(self.behaviour(at_once)).collect();
        Ok(vec![action(ActionKind::Choose(vec![later, at_once]), span)])
    }

    pub(super) fn enter(&mut self, state: StateId, targets: &[StateId]) -> Actions {
        if self.chart[state].kind.is_pseudostate() {
            return self.pass(state);
        }
        let mut out = self.arrive(state)?;
        out.extend(self.enter_content(state, targets)?);
        Ok(out)
    }

    fn enter_content(&mut self, state: StateId, targets: &[StateId]) -> Actions {
        let chart = self.chart;
        let chosen = targets.iter().find_map(|&target| chart.child_towards(state, target));
        if chart[state].is_parallel && chosen.is_none_or(|child| !chart[child].kind.is_pseudostate()) {
            let mut regions = chart.children(state);
            let goes_on =
                |region| targets.iter().any(|&end| chart[end].kind.is_pseudostate() && chart.contains(region, end));
            regions.sort_by_key(|&region| goes_on(region));
            return self.in_regions(&regions, |passage, region| passage.enter(region, targets));
        }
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
            (kind, [next, later @ ..]) if kind.is_junction() && arrows.contains(next) => {
                self.decided = later;
                self.traverse(*next)
            }
            (StateKind::Fork, _) => self.spread(pseudostate, arrows),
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
            _ if self.chart[state].is_parallel => self.in_regions(&children, Self::restore)?,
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
        if guards.iter().all(|guard| matches!(guard, Some(Guard::Test(_) | Guard::Partial { .. }))) {
            let is_open = Bounds::any(tests.iter().flatten().cloned().collect(), span).may;
            out = branch(is_open, Vec::new(), vec![action(ActionKind::Stuck(pseudostate), span)]);
        }
        for (way, test) in ways.iter_mut().zip(&tests) {
            let doubtful = test.iter().filter(|test| !test.doubts.is_empty());
            way.splice(..0, doubtful.flat_map(|test| branch(test.must.clone(), Vec::new(), test.assumptions())));
        }
        match (&guards[..], &tests[..]) {
            ([_], _) => out.append(&mut ways[0]),
            (
                [Some(Guard::Test(_)), Some(Guard::Else(_))] | [Some(Guard::Else(_)), Some(Guard::Test(_))],
                [Some(test), _],
            ) => {
                out.extend(branch(test.may.clone(), ways.remove(0), ways.remove(0)));
            }
            _ => {
                for (way, test) in ways.iter_mut().zip(tests) {
                    way.splice(..0, test.map(|test| action(ActionKind::Require(test.may), span)));
                }
                out.push(action(ActionKind::Choose(ways), span));
            }
        }
        Ok(out)
    }
}
