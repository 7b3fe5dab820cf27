//! ARC's `modes` and `quot`: two drawings in which a box stands for several states.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::{IndexMap, IndexSet};

use super::bisimulation;
use super::plan::Shown;
use super::print::{Printer, escaped, vector};
use super::valuations::{conditions, cover};
use crate::gts::solver::rewrite::as_variable;
use crate::gts::{Interpreter, Name, Term, Value, View, ViewKind};
use crate::host::budget::Limit;

/// The values of some views in every state.
struct Table<'a> {
    names: Vec<&'a Name>,
    rows: Vec<Vec<Value>>,
}

impl Table<'_> {
    /// A list of conditions for each line.
    fn describe(&self, states: impl IntoIterator<Item = usize>) -> Vec<Vec<String>> {
        let rows: Vec<&[Value]> = states.into_iter().map(|state| &self.rows[state][..]).collect();
        cover(&rows).iter().map(|product| conditions(&self.names, product)).collect()
    }

    /// In ARC's words: `(x = 0)`, or `((x = 0)) and ((y = 1))`.
    fn formula(&self, states: impl IntoIterator<Item = usize>) -> String {
        let joined = |parts: Vec<String>, connective: &str| match &parts[..] {
            [] => "true".into(),
            [only] => only.clone(),
            _ => Vec::from_iter(parts.iter().map(|part| format!("({part})"))).join(connective),
        };
        let conjunction =
            |line: Vec<String>| joined(line.iter().map(|condition| format!("({condition})")).collect(), " and ");
        joined(self.describe(states).into_iter().map(conjunction).collect(), " or ")
    }
}

impl<'a> Printer<'a> {
    fn table(&self, views: impl Iterator<Item = &'a View>) -> Result<Table<'a>, Limit> {
        let (graph, views) = (self.space.graph, Vec::from_iter(views));
        graph.afford((graph.states() * (views.len() + 1) * size_of::<Value>() * 2) as u64)?;
        let row = |state: usize| {
            graph.budget().check()?;
            let state = graph.state(state as u32);
            let interpreter = Interpreter::new(graph.gts(), &state);
            Ok(views.iter().map(|view| interpreter.value(&view.value)).collect())
        };
        let rows = (0..graph.states()).map(row).collect::<Result<_, Limit>>()?;
        Ok(Table { names: views.iter().map(|view| &view.name).collect(), rows })
    }

    fn views(&self, kind: ViewKind) -> impl Iterator<Item = &'a View> + use<'a> {
        self.space.graph.gts().views.iter().filter(move |view| view.kind == kind)
    }

    /// The text of each event vector, and the number of each transition's.
    fn vectors(&self) -> Result<(IndexSet<String>, Vec<usize>), Limit> {
        self.space.graph.afford((self.space.transitions.len() * 8 * size_of::<usize>()) as u64)?;
        let (mut texts, mut numbers) = (IndexSet::new(), IndexMap::new());
        let number = |&transition| {
            let labels = self.space.labels(transition);
            *numbers.entry(labels).or_insert_with(|| texts.insert_full(escaped(&vector(labels))).0)
        };
        let of_transitions = self.space.transitions.iter().map(number).collect();
        Ok((texts, of_transitions))
    }

    /// A box for each value of the state variables. An edge says which flows allow it, unless all do.
    pub fn modes(&self) -> Result<String, Limit> {
        let is_free = |view: &&View| matches!(&view.value, Term::Scalar(code, _) if as_variable(code).is_some());
        let stored = self.table(self.views(ViewKind::Stored))?;
        let flows = self.table(self.views(ViewKind::Flow).filter(is_free))?;
        let mut modes: IndexMap<&[Value], Vec<usize>> = IndexMap::new();
        stored.rows.iter().enumerate().for_each(|(state, row)| modes.entry(row).or_default().push(state));
        let (events, vectors) = self.vectors()?;
        let mut text = heading(&format!("{} (mode automaton)", self.node), self.node);
        for (mode, states) in modes.values().enumerate() {
            self.space.graph.budget().check()?;
            text += &format!("  N{mode} [label=\"{}\"];\n", escaped(&stored.formula([states[0]])));
            let mut edges: BTreeMap<(&String, usize), BTreeSet<usize>> = BTreeMap::new();
            for id in states.iter().flat_map(|&state| self.space.outgoing(state)) {
                let transition = self.space.transitions[id];
                let target = modes.get_index_of(&stored.rows[transition.target()][..]).expect("every state has a mode");
                edges.entry((&events[vectors[id]], target)).or_default().insert(transition.source());
            }
            for ((event, target), sources) in edges {
                let label = match sources.len() == states.len() {
                    true => event.clone(),
                    false => format!("flow = {}\\nevent={event}", escaped(&flows.formula(sources))),
                };
                text += &format!("  N{mode} -> N{target} [label=\"{label}\"];\n");
            }
        }
        Ok(text + "}\n")
    }

    /// A box for each class of bisimilar states. Its tooltip names those of the sets that hold all of it.
    pub fn quotient(&self, sets: &[Shown]) -> Result<String, Limit> {
        let (space, (events, vectors)) = (self.space, self.vectors()?);
        let edges = |state: usize| space.outgoing(state).map(|id| (vectors[id], space.transitions[id].target()));
        let class_of = bisimulation::classes(space.graph.states(), edges, space.graph.budget())?;
        let mut classes: IndexMap<usize, Vec<usize>> = IndexMap::new();
        class_of.iter().enumerate().for_each(|(state, &class)| classes.entry(class).or_default().push(state));
        let table = self.table(self.views(ViewKind::Flow).chain(self.views(ViewKind::Stored)))?;
        let title = format!("{}/Q", self.node);
        let mut text = heading(&title, &format!("{title} ({} classes)", classes.len()));
        for (class, states) in &classes {
            space.graph.budget().check()?;
            let lines =
                Vec::from_iter(table.describe(states.iter().copied()).iter().map(|line| escaped(&line.join(", "))));
            let holding = sets.iter().filter(|named| states.iter().all(|&state| self.sets[named.set][state]));
            let tooltip = Vec::from_iter(["any_s"].into_iter().chain(holding.map(|named| &*named.text))).join(", ");
            text += &format!(
                "  C{class} [label=\"{}\", URL=\"#\", tooltip=\"{}\"];\n",
                lines.join("\\n"),
                escaped(&tooltip)
            );
            for (event, target) in
                BTreeSet::from_iter(edges(states[0]).map(|(event, target)| (&events[event], class_of[target])))
            {
                text += &format!("  C{class} -> C{target} [label=\"{event}\"];\n");
            }
        }
        Ok(text + "}\n")
    }
}

fn heading(title: &str, label: &str) -> String {
    format!("digraph \"{}\" {{\n  label=\"{}\";\n  node[shape=\"box\"];\n", escaped(title), escaped(label))
}
