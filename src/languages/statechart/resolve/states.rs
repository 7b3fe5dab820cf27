//! Builds a class's chart from its `State` lines and from the states its transitions mention.

use rustc_hash::FxHashMap;

use super::Resolved;
use crate::gts::{ChartStateId as StateId, Name};
use crate::languages::statechart::ast::{self, Ident};
use crate::languages::statechart::chart::{Chart, Route, StateKind};
use crate::source::syntax::{MAX_NESTING, too_deep};
use crate::source::{Diagnostic, closest, listed};

pub struct States {
    pub chart: Chart,
    /// The state that each `State` line is about.
    pub declared: Vec<StateId>,
    /// One for each transition, and `None` for one from `initial`, which only picks a default.
    pub routes: Vec<Option<Route>>,
}

struct Builder<'a> {
    chart: Chart,
    by_name: FxHashMap<Name, Vec<StateId>>,
    /// `initial` is a state only in a class with no transition from it.
    has_initial_arrow: bool,
    is_drawn: bool,
    warnings: &'a mut Vec<Diagnostic>,
}

/// The ends of a transition.
struct Ends<'a> {
    sources: Vec<StateId>,
    targets: Vec<StateId>,
    written: &'a ast::Transition,
}

pub fn resolve(class: &ast::Class, warnings: &mut Vec<Diagnostic>) -> Resolved<States> {
    let first = class.states.first().filter(|first| !first.substates.states.is_empty() || first.path[0].is("top"));
    let root = first.map_or(Ident { text: "Top".into(), span: class.name.span.clone() }, |first| first.path[0].clone());
    let chart = Chart::new(root.text.clone(), &root.span);
    let by_name = FxHashMap::from_iter([(root.text, vec![chart.root()])]);
    let has_initial_arrow = !class.is_drawn && class.transitions.iter().any(is_initial);
    let mut builder = Builder { chart, by_name, has_initial_arrow, is_drawn: class.is_drawn, warnings };

    let declared: Vec<StateId> = class.states.iter().map(|state| builder.declare(state)).collect::<Resolved<_>>()?;
    let listed_states = builder.chart.states().count();
    let ends: Vec<_> = class.transitions.iter().map(|transition| builder.ends(transition)).collect::<Resolved<_>>()?;
    builder.warn_of_misspellings(listed_states);
    if !class.is_drawn {
        builder.infer_parallelism(ends.iter().flatten());
    }
    class
        .states
        .iter()
        .zip(&declared)
        .try_for_each(|(written, &state)| check_kind(&builder.chart, class, written, state))?;
    builder.connect_pseudostates(&ends.iter().flatten().collect::<Vec<_>>())?;
    let routes = ends.into_iter().map(|ends| ends.map(|ends| route(&builder.chart, ends, class.is_drawn)).transpose());
    Ok(States { routes: routes.collect::<Resolved<_>>()?, chart: builder.chart, declared })
}

fn is_initial(transition: &ast::Transition) -> bool {
    matches!(transition.sources.as_slice(), [path] if path.last().is_some_and(|name| &*name.text == "initial"))
}

fn has_trigger(transition: &ast::Transition) -> bool {
    !matches!(transition.trigger, ast::Trigger::Completion)
}

fn check_kind(chart: &Chart, class: &ast::Class, written: &ast::StateDeclaration, state: StateId) -> Resolved<()> {
    let fault = match chart.parent(state) {
        _ if !chart[state].kind.is_pseudostate() => return Ok(()),
        _ if chart.subtree(state).count() > 1 => "has no substates",
        _ if !(written.entry.is_empty() && written.exit.is_empty() && written.defers.is_empty()) => {
            "has no actions and defers nothing"
        }
        Some(parent) if !chart[parent].is_parallel || class.is_drawn => return Ok(()),
        _ => "lies in a region or in a sequential state",
    };
    Err(Diagnostic::error(format!("a pseudostate {fault}")).at(&written.path[written.path.len() - 1].span))
}

impl Builder<'_> {
    /// Checks the arrows that leave pseudostates, and lets those of initial ones pick defaults.
    fn connect_pseudostates(&mut self, arrows: &[&Ends]) -> Resolved<()> {
        let chart = &mut self.chart;
        for state in chart.states().filter(|&state| chart[state].kind.is_pseudostate()).collect::<Vec<_>>() {
            let (name, kind) = (chart.short_name(state), chart[state].kind);
            let leaving: Vec<&&Ends> = arrows.iter().filter(|arrow| arrow.sources.contains(&state)).collect();
            let is_odd =
                |arrow: &&&&Ends| has_trigger(arrow.written) || arrow.written.keeps_source || arrow.sources.len() > 1;
            if let Some(odd) = leaving.iter().find(is_odd) {
                let error = Diagnostic::error(format!("`{name}` is a pseudostate, so nothing can wait in it"));
                return Err(error
                    .at(&odd.written.span)
                    .note("a transition from it has no trigger and no other source"));
            }
            if leaving.is_empty() && !kind.is_history() {
                return Err(
                    Diagnostic::error(format!("no transition leaves the pseudostate `{name}`")).at(&chart[state].span)
                );
            }
            if let (StateKind::Initial, Some(parent)) = (kind, chart.parent(state)) {
                let is_plain = leaving.len() == 1 && chart.parent(leaving[0].targets[0]) == Some(parent);
                chart[parent].chosen_default = Some(if is_plain { leaving[0].targets[0] } else { state });
            }
        }
        Ok(())
    }

    fn declare(&mut self, declaration: &ast::StateDeclaration) -> Resolved<StateId> {
        let state = self.state(&declaration.path, &[])?;
        self.chart[state].kind = declaration.kind.unwrap_or(self.chart[state].kind);
        self.fill(state, &declaration.substates)?;
        Ok(state)
    }

    fn fill(&mut self, parent: StateId, substates: &ast::Substates) -> Resolved<()> {
        self.chart[parent].is_parallel |= substates.are_regions;
        for ast::Substate { name, substates } in &substates.states {
            if self.has_initial_arrow && &*name.text == "initial" {
                continue;
            }
            let listed = self.named(name).find(|&state| self.chart.parent(state) == Some(parent));
            if let Some(first) = listed {
                let warning = Diagnostic::warning(format!("the state `{}` is listed twice", name.text)).at(&name.span);
                self.warnings.push(warning.label(&self.chart[first].span, "first here"));
            }
            let state = listed.map_or_else(|| self.add(parent, name), Ok)?;
            self.fill(state, substates)?;
        }
        Ok(())
    }

    fn named(&self, name: &Ident) -> impl Iterator<Item = StateId> {
        self.by_name.get(&name.text).into_iter().flatten().copied()
    }

    fn add(&mut self, parent: StateId, name: &Ident) -> Resolved<StateId> {
        if self.chart.ancestry(parent).count() > MAX_NESTING {
            return Err(too_deep(&name.span));
        }
        let state = self.chart.add(Some(parent), name.text.clone(), &name.span);
        if !self.is_drawn && &*name.text == "final" {
            self.chart[state].kind = StateKind::Final;
        }
        self.by_name.entry(name.text.clone()).or_default().push(state);
        Ok(state)
    }

    /// The state of that name, created if there is none. Of several, it is the sibling of a `neighbour`.
    fn state(&mut self, path: &[Ident], neighbours: &[StateId]) -> Resolved<StateId> {
        let Some((name, prefix)) = path.split_last() else {
            return Ok(self.chart.root());
        };
        if path.len() > MAX_NESTING {
            return Err(too_deep(&name.span));
        }
        let words: Vec<&str> = path.iter().map(|name| &*name.text).collect();
        let found: Vec<StateId> = self.named(name).filter(|&state| self.chart.is_named(state, &words)).collect();
        let is_sibling =
            |state: &StateId| neighbours.iter().any(|&other| self.chart.parent(other) == self.chart.parent(*state));
        let siblings: Vec<StateId> = found.iter().copied().filter(is_sibling).collect();
        match (found.as_slice(), siblings.as_slice()) {
            ([state], _) | (_, [state]) => Ok(*state),
            ([], _) => {
                let parent = self.state(prefix, &[])?;
                self.add(parent, name)
            }
            _ => {
                let names: Vec<String> =
                    found.iter().map(|&state| format!("`{}`", self.chart.full_name(state))).collect();
                let error = Diagnostic::error(format!("`{}` could be {}", words.join("."), listed(&names, "or")));
                Err(error.at(&path[0].span.to(&name.span)).note("put the name of its parent and a dot before it"))
            }
        }
    }

    fn ends<'t>(&mut self, transition: &'t ast::Transition) -> Resolved<Option<Ends<'t>>> {
        if self.has_initial_arrow && is_initial(transition) {
            return self.choose_default(transition).map(|()| None);
        }
        let sources: Vec<_> = transition.sources.iter().map(|path| self.state(path, &[])).collect::<Resolved<_>>()?;
        let targets = transition.targets.iter().map(|path| self.state(path, &sources)).collect::<Resolved<_>>()?;
        Ok(Some(Ends { sources, targets, written: transition }))
    }

    fn choose_default(&mut self, transition: &ast::Transition) -> Resolved<()> {
        if has_trigger(transition) || transition.guard.is_some() || !transition.actions.is_empty() {
            let error = Diagnostic::error("a transition from `initial` can have no trigger, guard or action");
            return Err(error
                .at(&transition.span)
                .note("it only names the default state; for more, declare `State Begin is initial`"));
        }
        let prefix = transition.sources[0].split_last().map_or(&[][..], |(_, prefix)| prefix);
        for path in &transition.targets {
            let target = self.state(path, &[])?;
            let outermost = if prefix.is_empty() { self.chart.parent(target) } else { Some(self.state(prefix, &[])?) };
            let way_up: Vec<StateId> =
                self.chart.ancestry(target).take_while(|&state| Some(state) != outermost).collect();
            for state in way_up {
                if let Some(parent) = self.chart.parent(state) {
                    self.chart[parent].chosen_default = Some(state);
                }
            }
        }
        Ok(())
    }

    /// A transition may create a state, so a misspelt one is no error.
    fn warn_of_misspellings(&mut self, listed_states: usize) {
        let chart = &self.chart;
        for created in chart.states().skip(listed_states) {
            let Some(parent) = chart.parent(created) else { continue };
            let siblings = chart.states().take(listed_states).filter(|&state| chart.parent(state) == Some(parent));
            let name = &chart[created].name;
            if let Some(meant) = closest(name, siblings.map(|state| &*chart[state].name)) {
                let warning = Diagnostic::warning(format!("no `State` line lists `{name}`, so it is a new state"));
                self.warnings.push(warning.at(&chart[created].span).note(format!("did you mean `{meant}`?")));
            }
        }
    }

    /// Composite siblings that no transition connects are regions, however they were declared.
    fn infer_parallelism<'e>(&mut self, transitions: impl Iterator<Item = &'e Ends<'e>>) {
        let connected: Vec<StateId> = transitions.filter_map(|ends| container(&self.chart, ends)).collect();
        for state in self.chart.states() {
            let children = self.chart.children(state);
            let all_composite = children.len() > 1 && children.iter().all(|&child| !self.chart.is_leaf(child));
            self.chart[state].is_parallel |= all_composite && !connected.contains(&state);
        }
    }
}

/// The innermost state that properly contains all the ends, which the root never does for itself.
fn container(chart: &Chart, ends: &Ends) -> Option<StateId> {
    let parents: Option<Vec<StateId>> =
        ends.sources.iter().chain(&ends.targets).map(|&end| chart.parent(end)).collect();
    parents?.into_iter().reduce(|one, other| chart.around(one, other))
}

/// The scope that UML gives a local transition, and one from an entry point or to an exit point.
fn inner_scope(chart: &Chart, ends: &Ends) -> Option<StateId> {
    let (&[source], &[target]) = (&ends.sources[..], &ends.targets[..]) else { return None };
    let region = |outer: StateId, inner: StateId| {
        let is_around = |&region: &StateId| chart[outer].is_parallel && region != inner;
        chart.child_towards(outer, inner).filter(is_around).unwrap_or(outer)
    };
    match (chart[source].kind, chart[target].kind) {
        (_, StateKind::ExitPoint) => {
            chart.parent(target).filter(|&state| chart.contains(state, source)).map(|state| region(state, source))
        }
        (StateKind::EntryPoint, _) => Some(target).filter(|&state| chart.parent(source) == Some(state)),
        _ if !ends.written.keeps_source => None,
        _ if chart.contains(source, target) => Some(region(source, target)),
        _ => Some(region(target, source)),
    }
}

fn route(chart: &Chart, ends: Ends, is_drawn: bool) -> Resolved<Route> {
    for states in [&ends.sources, &ends.targets] {
        let mut pairs =
            states.iter().enumerate().flat_map(|(at, &one)| states[..at].iter().map(move |&other| (other, one)));
        if let Some((one, other)) = pairs.find(|&(one, other)| !chart.are_orthogonal(one, other)) {
            let (one, other) = (chart.short_name(one), chart.short_name(other));
            let error =
                Diagnostic::error(format!("`{one}` and `{other}` are not in different regions of a parallel state"));
            return Err(error.at(&ends.written.span).note("a fork or a join needs states that can be active together"));
        }
    }
    let source = ends.sources[0];
    if let Some(scope) = inner_scope(chart, &ends).filter(|_| is_drawn) {
        return Ok(Route { sources: ends.sources, targets: ends.targets, scope, left: scope });
    }
    if ends.written.keeps_source {
        if let Some(&outside) = ends.targets.iter().find(|&&target| !chart.contains(source, target)) {
            let (outside, source) = (chart.short_name(outside), chart.short_name(source));
            let error = Diagnostic::error(format!("`{outside}` is not in `{source}`")).at(&ends.written.span);
            return Err(error.note("a transition that starts with `in` stays within its source"));
        }
        return Ok(Route { targets: ends.targets, ..Route::within(source) });
    }
    if let ([_], [target]) = (ends.sources.as_slice(), ends.targets.as_slice())
        && chart.are_orthogonal(source, *target)
    {
        let parallel = chart.short_name(chart.around(source, *target));
        return Err(Diagnostic::error(format!("this transition goes from one region of `{parallel}` to another"))
            .at(&ends.written.span));
    }
    let scope = match container(chart, &ends) {
        // Within a parallel state it re-enters the one region that holds its ends, or else them all.
        Some(parallel) if chart[parallel].is_parallel => {
            ends.sources.iter().chain(&ends.targets).fold(source, |around, &end| chart.around(around, end))
        }
        container => container.unwrap_or(chart.root()),
    };
    let left = chart.child_towards(scope, source).filter(|_| !chart[scope].is_parallel).unwrap_or(scope);
    Ok(Route { sources: ends.sources, targets: ends.targets, scope, left })
}
