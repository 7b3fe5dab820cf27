//! Reads states as their author would: the active states of each chart, and the named values.

use std::cell::OnceCell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Detail;
use crate::gts::{
    Arrow, Chart, ChartStateId, ComponentId, Dependencies, Expr, Gts, Interpreter, MarkId, Name, State, Value, View,
    ViewKind,
};
use crate::logic::views_read;

/// Tells the states and steps of one model. It prepares nothing until there is something to tell.
pub struct Narrator<'a> {
    pub gts: &'a Gts,
    pub detail: Detail,
    subjects: OnceCell<Vec<Subject<'a>>>,
    arrows: OnceCell<FxHashMap<MarkId, &'a Arrow>>,
    dependencies: OnceCell<Dependencies>,
}

/// Something that has a value in every state, under a name that the modeller knows.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    /// The innermost active states of a component, under the component's own name.
    Chart(ComponentId, &'a Chart),
    View(&'a View),
}

impl Subject<'_> {
    pub fn component(self) -> ComponentId {
        match self {
            Self::Chart(component, _) => component,
            Self::View(view) => view.component,
        }
    }

    pub fn is_queue(self) -> bool {
        matches!(self, Self::View(view) if view.kind == ViewKind::Queue)
    }

    pub fn is_flow(self) -> bool {
        matches!(self, Self::View(view) if view.kind == ViewKind::Flow)
    }

    pub fn value(self, state: &Interpreter) -> Value {
        match self {
            Self::Chart(_, chart) => Value::Symbol(configuration(chart, state).into()),
            Self::View(view) => state.value(&view.value),
        }
    }
}

impl<'a> Narrator<'a> {
    pub fn new(gts: &'a Gts, detail: Detail) -> Self {
        Self { gts, detail, subjects: OnceCell::new(), arrows: OnceCell::new(), dependencies: OnceCell::new() }
    }

    /// Those of one component stand together, its chart first.
    pub fn subjects(&self) -> &[Subject<'a>] {
        self.subjects.get_or_init(|| {
            let charts = self.charts().map(|(id, chart)| Subject::Chart(id, chart));
            let views = self.gts.views.iter().filter(|view| view.kind != ViewKind::Auxiliary).map(Subject::View);
            let mut subjects: Vec<Subject> = charts.chain(views).collect();
            subjects.sort_by_key(|subject| subject.component());
            subjects
        })
    }

    pub fn charts(&self) -> impl Iterator<Item = (ComponentId, &'a Chart)> + use<'a> {
        self.gts.components.entries().filter_map(|(id, component)| Some((id, component.chart.as_ref()?)))
    }

    /// The arrow whose firing a mark stands for.
    pub fn arrow(&self, mark: MarkId) -> Option<&'a Arrow> {
        let index = || self.charts().flat_map(|(_, chart)| &chart.arrows).map(|arrow| (arrow.fired, arrow)).collect();
        self.arrows.get_or_init(index).get(&mark).copied()
    }

    pub fn dependencies(&self) -> &Dependencies {
        self.dependencies.get_or_init(|| Dependencies::new(self.gts))
    }

    pub fn name<'s>(&'s self, subject: Subject<'s>) -> &'s Name {
        match subject {
            Subject::Chart(component, _) => &self.gts.components[component].name,
            Subject::View(view) => &view.name,
        }
    }

    /// The root of a hierarchy may have no name but that of its type.
    pub fn component_name(&self, component: ComponentId) -> &'a Name {
        let component = &self.gts.components[component];
        if component.name.is_empty() { &component.type_name } else { &component.name }
    }

    /// A dotted name as it reads within a component.
    pub fn local_name<'n>(&self, component: ComponentId, name: &'n str) -> &'n str {
        let rest = name.strip_prefix(&*self.gts.components[component].name);
        rest.and_then(|rest| rest.strip_prefix('.')).unwrap_or(name)
    }

    /// The value of each subject.
    pub fn values(&self, state: &State) -> Vec<Value> {
        let state = Interpreter::new(self.gts, state);
        self.subjects().iter().map(|subject| subject.value(&state)).collect()
    }

    /// `gate is in Closed`, `gate.angle = 0`.
    pub fn statement(&self, subject: Subject, state: &Interpreter) -> String {
        let verb = if matches!(subject, Subject::Chart(..)) { "is in" } else { "=" };
        format!("{} {verb} {}", self.name(subject), self.detail.clip(subject.value(state)))
    }

    /// The subjects whose values explain why a condition is true or false.
    pub fn grounds(&self, condition: &Expr) -> Vec<Subject<'a>> {
        let reads = self.dependencies().reads(condition);
        let is_read = |active: &Expr| self.dependencies().reads(active).iter().any(|variable| reads.contains(variable));
        let charts = self.charts().filter(|(_, chart)| chart.states.iter().any(|state| is_read(&state.active)));
        let views = views_read(self.gts, condition).into_iter().map(Subject::View);
        charts.map(|(id, chart)| Subject::Chart(id, chart)).chain(views).collect()
    }

    /// What the model leaves open about its initial state, as this one settles it.
    pub fn initial_choices(&self, state: &State) -> Vec<String> {
        let open = self.gts.variables.entries().filter(|(_, variable)| variable.initial.is_none());
        open.map(|(id, variable)| format!("{} = {}", variable.name, variable.sort.decode(state[id].get([])))).collect()
    }
}

/// The innermost active states.
pub fn configuration(chart: &Chart, state: &Interpreter) -> String {
    let active: Vec<ChartStateId> = chart.states.ids().filter(|&id| state.holds(&chart.states[id].active)).collect();
    let outer: FxHashSet<ChartStateId> = active.iter().filter_map(|&id| chart.states[id].parent).collect();
    let innermost = active.into_iter().filter(|id| !outer.contains(id));
    innermost.map(|id| state_name(chart, id)).collect::<Vec<_>>().join(", ")
}

/// `A -> B`, with a fork's or a join's states in brackets.
pub fn arrow_name(chart: &Chart, arrow: &Arrow) -> String {
    let end = |states: &[ChartStateId]| {
        let names = states.iter().map(|&id| state_name(chart, id)).collect::<Vec<_>>().join(", ");
        if states.len() == 1 { names } else { format!("({names})") }
    };
    format!("{} -> {}", end(&arrow.sources), end(&arrow.targets))
}

/// An arrow's caption without its guard.
pub fn trigger(arrow: &Arrow) -> Option<&str> {
    let trigger = arrow.caption.split('[').next()?.trim_matches(['-', ' ']);
    (!trigger.is_empty()).then_some(trigger)
}

/// With its parent's name before it if another state has the same.
fn state_name(chart: &Chart, id: ChartStateId) -> String {
    let state = &chart.states[id];
    let is_shared = chart.states.entries().any(|(other, namesake)| other != id && namesake.name == state.name);
    match state.parent {
        Some(parent) if is_shared => format!("{}.{}", state_name(chart, parent), state.name),
        _ => state.name.to_string(),
    }
}
