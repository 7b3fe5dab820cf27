//! The state graph itself, for Graphviz and in the Aldebaran format of mCRL2 and CADP.
//!
//! It is explored by the plain interpreter, so that the states get the same numbers on every run.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::put;
use crate::gts::{Chart, ChartState, Gts, Interpreter, Label, State, ViewKind};
use crate::host::budget::{Budget, Limit};
use crate::source::{grouped, printable};

/// Rough costs, for the memory limit: of a variable in a state, and of an edge with its line of text.
const BYTES_PER_VARIABLE: usize = 40;
const BYTES_PER_EDGE: usize = 100;

pub struct Graph<'a> {
    gts: &'a Gts,
    /// In breadth-first order, so the initial ones come first.
    states: IndexSet<State>,
    initial: usize,
    /// The distinct sets of labels.
    label_sets: IndexSet<Vec<Label>>,
    edges: Vec<Edge>,
}

struct Edge {
    source: usize,
    labels: usize,
    target: usize,
}

impl<'a> Graph<'a> {
    pub fn explore(gts: &'a Gts, budget: &Budget) -> Result<Self, Limit> {
        let initial = gts.initial_states().map_err(|exceeded| Limit::Other(exceeded.to_string()))?;
        let states: IndexSet<State> = initial.into_iter().collect();
        let mut graph = Self { gts, initial: states.len(), states, label_sets: IndexSet::new(), edges: Vec::new() };
        let mut source = 0;
        while let Some(state) = graph.states.get_index(source).cloned() {
            budget.check()?;
            let bytes =
                graph.states.len() * gts.variables.len() * BYTES_PER_VARIABLE + graph.edges.len() * BYTES_PER_EDGE;
            budget.afford(bytes as u64)?;
            budget.report(format!("{} states", grouped(graph.states.len())));
            let steps = Interpreter::new(gts, &state).steps().map_err(|exceeded| Limit::Other(exceeded.to_string()))?;
            let mut distinct = IndexSet::new();
            for step in steps {
                let (labels, target) =
                    (graph.label_sets.insert_full(step.labels).0, graph.states.insert_full(step.target).0);
                distinct.insert((gts.transitions[step.transition].owner, labels, target));
            }
            graph.edges.extend(distinct.into_iter().map(|(_, labels, target)| Edge { source, labels, target }));
            source += 1;
        }
        Ok(graph)
    }

    /// Every label that a step has.
    pub fn labels(&self) -> Vec<Label> {
        self.label_sets.iter().flatten().cloned().collect::<BTreeSet<_>>().into_iter().collect()
    }

    fn caption(&self, edge: &Edge, separator: &str) -> String {
        match self.label_sets[edge.labels].as_slice() {
            [] => "tau".into(),
            labels => labels.iter().map(Label::to_string).collect::<Vec<_>>().join(separator),
        }
    }

    /// The format has one initial state, so several get a further one that leads to them by `start`.
    pub fn aut(&self) -> String {
        let has_start = self.initial != 1;
        let (root, starts) = if has_start { (self.states.len(), self.initial) } else { (0, 0) };
        let mut text =
            format!("des ({root},{},{})\n", self.edges.len() + starts, self.states.len() + usize::from(has_start));
        (0..starts).for_each(|state| put!(text, "({root},\"start\",{state})"));
        for edge in &self.edges {
            // The format has no escapes.
            let caption = self.caption(edge, "|").replace('"', "'").replace(char::is_control, " ");
            put!(text, "({},\"{caption}\",{})", edge.source, edge.target);
        }
        text
    }

    pub fn dot(&self) -> String {
        let charts = self.gts.components.iter().filter_map(|it| Some((&*it.name, leaves(it.chart.as_ref()?))));
        let charts: Vec<_> = charts.collect();
        let mut text = String::from("digraph states {\n  node [shape=box, style=rounded];\n");
        for (number, state) in self.states.iter().enumerate() {
            let border = if number < self.initial { ", peripheries=2" } else { "" };
            put!(text, "  {number} [label={}{border}];", quoted(&self.describe(state, &charts)));
        }
        for edge in &self.edges {
            put!(text, "  {} -> {} [label={}];", edge.source, edge.target, quoted(&self.caption(edge, "\n")));
        }
        text + "}\n"
    }

    /// Where each object is, and the values that the model names.
    fn describe(&self, state: &State, charts: &[(&str, Vec<&ChartState>)]) -> String {
        let interpreter = Interpreter::new(self.gts, state);
        let mut lines = Vec::new();
        for (component, leaves) in charts {
            let active = leaves.iter().filter(|leaf| interpreter.holds(&leaf.active)).map(|leaf| &*leaf.name);
            lines.push(format!("{component} in {}", active.collect::<Vec<_>>().join(", ")));
        }
        let views = self.gts.views.iter().filter(|view| view.kind != ViewKind::Auxiliary);
        lines.extend(views.map(|view| format!("{} = {}", view.name, interpreter.value(&view.value))));
        lines.join("\n")
    }
}

fn leaves(chart: &Chart) -> Vec<&ChartState> {
    let parents: FxHashSet<_> = chart.states.iter().filter_map(|state| state.parent).collect();
    chart.states.entries().filter(|(id, _)| !parents.contains(id)).map(|(_, state)| state).collect()
}

fn quoted(text: &str) -> String {
    let text = printable(text);
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('\n', "\\n"))
}
