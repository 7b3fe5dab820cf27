//! An object's active states.
//!
//! Each state with a choice of substates has a variable that names the active one, or `-` while
//! the state itself is not active. Testing for any state is then a single comparison.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Lowering;
use crate::gts::ids::{Id, IdVec};
use crate::gts::{
    self, ChartStateId as StateId, Expr, MarkId, MarkKind, Names, Place, Range, Sort, Stmt, Value, VariableId,
};
use crate::languages::statechart::chart::{Chart, Route, StateKind};
use crate::languages::statechart::model::{ArrowId, AssumptionId, CallId, Class, EventId, ObjectId, Trigger};

const INACTIVE: &str = "-";

pub struct Configuration<'a> {
    class: &'a Class,
    pub chart: &'a Chart,
    selectors: FxHashMap<StateId, VariableId>,
    /// The value of its parent's selector when a state is active.
    codes: FxHashMap<StateId, i64>,
    /// The call that the object waits in, counting from 1.
    waiting: Option<VariableId>,
    /// Set until the object has taken the step that enters its initial states, if it has one.
    pub starting: Option<VariableId>,
    /// For each state that a history may come back to, what its parent remembers on leaving it.
    memories: FxHashMap<StateId, Memory>,
    pub fired: IdVec<ArrowId, MarkId>,
    pub assumed: IdVec<AssumptionId, MarkId>,
    entered: FxHashMap<StateId, MarkId>,
}

#[derive(Clone, Copy)]
struct Memory {
    variable: VariableId,
    code: i64,
}

impl<'a> Lowering<'a> {
    pub fn configuration(&mut self, object: ObjectId) -> Rc<Configuration<'a>> {
        if let Some(known) = self.configurations.get(&object) {
            return known.clone();
        }
        let class = self.model.class_of(object);
        let chart = self.model.chart_of(object);
        let fired = class.arrows.iter().map(|arrow| {
            let text = format!("{} {}", arrow.name, arrow.caption);
            self.mark(MarkKind::Fired, object, text.trim_end().into(), &arrow.span)
        });
        let fired = fired.collect();
        let assumed =
            class.assumptions.iter().map(|it| self.mark(MarkKind::Assumed, object, it.text.clone(), &it.origin));
        let (selectors, codes, entered, memories, waiting, starting) = Default::default();
        let mut configuration = Configuration {
            class,
            chart,
            fired,
            assumed: assumed.collect(),
            selectors,
            codes,
            waiting,
            starting,
            memories,
            entered,
        };
        let initial = chart.entered(chart.root(), &[]);
        for state in chart.states().filter(|&state| !chart[state].kind.is_pseudostate()) {
            self.select_within(object, state, &initial, &mut configuration);
            self.remember_within(object, state, &mut configuration);
            if self.is_final_pass && state != chart.root() && !initial.contains(&state) {
                let mark = self.mark(MarkKind::Entered, object, chart.short_name(state), &chart[state].span);
                configuration.entered.insert(state, mark);
            }
        }
        let calls = Range::new(0, class.calls.len() as i64);
        configuration.waiting =
            (!class.calls.is_empty()).then(|| self.variable(object, "waiting", Sort::Int, calls, 0));
        let has_start = class.transitions.last().is_some_and(|last| last.trigger == Trigger::Start);
        configuration.starting = has_start.then(|| self.variable(object, "starting", Sort::Bool, Range::BOOL, 1));
        let configuration = Rc::new(configuration);
        self.configurations.insert(object, configuration.clone());
        configuration
    }

    fn select_within(
        &mut self,
        object: ObjectId,
        state: StateId,
        initial: &[StateId],
        configuration: &mut Configuration,
    ) {
        let chart = configuration.chart;
        let children = chart.children(state);
        if chart[state].is_parallel || children.len() < 2 {
            return;
        }
        let start = children.iter().find(|child| initial.contains(child));
        let may_be_empty = start.is_none() || !configuration.active(state).is_true();
        let mut values = Vec::from_iter(may_be_empty.then(|| Value::Symbol(INACTIVE.into())));
        for &child in &children {
            configuration.codes.insert(child, values.len() as i64);
            values.push(Value::Symbol(chart[child].name.clone()));
        }
        let start = start.map_or(0, |child| configuration.codes[child]);
        let name = if state == chart.root() { "state".into() } else { format!("state.{}", chart[state].name) };
        let domain = Range::new(0, values.len() as i64 - 1);
        let sort = Sort::Named(Arc::new(Names { first: 0, values }));
        configuration.selectors.insert(state, self.variable(object, &name, sort, domain, start));
    }

    fn remember_within(&mut self, object: ObjectId, state: StateId, configuration: &mut Configuration) {
        let (chart, children) = (configuration.chart, configuration.chart.children(state));
        if configuration.class.is_stepwise && children.first().is_some_and(|&child| chart.is_remembered(child)) {
            let names = [INACTIVE.into()].into_iter().chain(children.iter().map(|&child| chart[child].name.clone()));
            let sort = Sort::Named(Arc::new(Names { first: 0, values: names.map(Value::Symbol).collect() }));
            let (name, domain) = (format!("history.{}", chart[state].name), Range::new(0, children.len() as i64));
            let variable = self.variable(object, &name, sort, domain, 0);
            configuration.memories.extend((1..).zip(children).map(|(code, child)| (child, Memory { variable, code })));
        }
    }
}

impl Configuration<'_> {
    pub fn active(&self, state: StateId) -> Expr {
        if self.chart[state].kind.is_pseudostate() {
            return false.into();
        }
        let mut choices = self.chart.ancestry(state).filter_map(|state| {
            Some(
                Expr::from(self.selectors[&self.chart.parent(state).filter(|_| self.codes.contains_key(&state))?])
                    .equals(self.codes[&state]),
            )
        });
        choices.next().unwrap_or(true.into())
    }

    /// Whether an active state lets its completion transitions fire.
    pub fn is_complete(&self, state: StateId) -> Expr {
        let children = self.chart.children(state).into_iter();
        if self.chart[state].is_parallel || self.chart.is_leaf(state) {
            return Expr::all(children.map(|region| self.is_complete(region)));
        }
        let passes_on = |child| !self.class.is_drawn && !self.chart.is_leaf(child);
        let endings = children.filter(|&child| passes_on(child) || self.chart[child].kind == StateKind::Final);
        Expr::any(endings.map(|child| self.active(child).and(self.is_complete(child))))
    }

    pub fn defers(&self, event: EventId) -> Expr {
        Expr::any(
            self.chart
                .states()
                .filter(|&state| self.chart[state].defers.contains(&event))
                .map(|state| self.active(state)),
        )
    }

    /// `inState` does not see the leaves that a waiting transition names as its sources.
    pub fn observed(&self, state: StateId) -> Expr {
        let hides = |call: &CallId| {
            let route = &self.class.transitions[self.class.calls[*call].transition].route;
            let is_hidden = |&leaf: &StateId| self.chart.is_leaf(leaf) && self.chart.contains(state, leaf);
            !route.is_internal() && route.sources.iter().any(is_hidden)
        };
        let hiding: Vec<CallId> = self.class.calls.ids().filter(hides).collect();
        if hiding.is_empty() || self.chart.is_leaf(state) {
            self.active(state).and(!Expr::any(hiding.into_iter().map(|call| self.waits_at(Some(call)))))
        } else {
            Expr::any(self.chart.children(state).into_iter().map(|child| self.observed(child)))
        }
    }

    /// With `None`, whether the object is not waiting.
    pub fn waits_at(&self, call: Option<CallId>) -> Expr {
        self.waiting.map_or(0.into(), Expr::from).equals(call_code(call))
    }

    pub fn wait_at(&self, call: Option<CallId>) -> Option<Stmt> {
        self.waiting.map(|waiting| Stmt::Assign(Place::scalar(waiting), call_code(call).into()))
    }

    /// Leaves and enters the states of a route.
    pub fn follow(&self, route: &Route) -> Vec<Stmt> {
        let entered = self.chart.entered(route.scope, &route.targets);
        let left = self.chart.subtree(route.left).filter(|state| *state != route.scope && !entered.contains(state));
        let entered = entered.iter().filter(|&&state| state != route.left);
        left.flat_map(|state| self.leave(state)).chain(entered.flat_map(|&state| self.enter(state))).collect()
    }

    /// Its parent goes on naming it until a sibling is entered or the parent is left.
    pub fn leave(&self, state: StateId) -> Vec<Stmt> {
        let selector = self.selectors.get(&state).map(|&own| Stmt::Assign(Place::scalar(own), 0.into()));
        let memory = self.memories.get(&state).map(|it| Stmt::Assign(Place::scalar(it.variable), it.code.into()));
        selector.into_iter().chain(memory).collect()
    }

    pub fn enter(&self, state: StateId) -> Vec<Stmt> {
        let mut out = Vec::new();
        if let (Some(&code), Some(parent)) = (self.codes.get(&state), self.chart.parent(state)) {
            out.push(Stmt::Assign(Place::scalar(self.selectors[&parent]), code.into()));
        }
        out.extend(self.memories.get(&state).map(|memory| Stmt::Assign(Place::scalar(memory.variable), 0.into())));
        out.extend(self.entered.get(&state).copied().map(Stmt::Mark));
        out
    }

    pub fn recalls(&self, state: StateId) -> Expr {
        Expr::from(self.memories[&state].variable).equals(self.memories[&state].code)
    }

    pub fn is_starting(&self) -> Expr {
        self.starting.map_or(false.into(), |starting| Expr::from(starting).differs(0))
    }

    pub fn outline(&self) -> gts::Chart {
        let chart = self.chart;
        let state = |state| gts::ChartState {
            name: chart[state].name.clone(),
            parent: chart.parent(state),
            parallel: chart[state].is_parallel,
            default: chart
                .parent(state)
                .is_none_or(|parent| chart[parent].is_parallel || chart.default_child(parent) == Some(state)),
            active: self.active(state),
            observed: self.observed(state),
        };
        let arrows = self.class.arrows.entries().map(|(id, arrow)| gts::Arrow {
            sources: arrow.route.sources.clone(),
            targets: if arrow.route.is_internal() { &arrow.route.sources } else { &arrow.route.targets }.clone(),
            caption: arrow.caption.clone(),
            fired: self.fired[id],
        });
        gts::Chart { states: chart.states().map(state).collect(), arrows: arrows.collect() }
    }
}

fn call_code(call: Option<CallId>) -> i64 {
    call.map_or(0, |call| call.index() as i64 + 1)
}
