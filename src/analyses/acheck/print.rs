//! The text of each command, in ARC's layout.

use bitvec::prelude::*;

use super::plan::{Kind, SetId, Shown};
use super::sets::Sets;
use super::space::{Space, Transition};
use super::{Finding, Size};
use crate::gts::{Gts, Interpreter, Label, State, ViewKind};
use crate::host::budget::Limit;

pub struct Printer<'a> {
    pub node: &'a str,
    pub space: &'a Space<'a>,
    pub sets: &'a Sets,
}

impl Printer<'_> {
    fn size(&self, shown: &Shown) -> Size {
        Size { set: shown.text.clone(), count: self.sets[shown.set].count_ones() }
    }

    pub fn show(&self, shown: &[Shown]) -> (String, Finding) {
        let group = |(kind, title): (Kind, &str)| {
            let sizes = shown.iter().filter(|shown| shown.kind == kind).map(|shown| self.size(shown));
            let lines: Vec<String> = sizes.map(|size| format!(" * {} = {}\n", size.set, size.count)).collect();
            (!lines.is_empty()).then(|| format!(" * # {title} properties : {}\n *\n{}", lines.len(), lines.concat()))
        };
        let groups: Vec<String> =
            [(Kind::States, "state"), (Kind::Transitions, "trans")].into_iter().filter_map(group).collect();
        let text = format!("/*\n * Properties for node : {}\n{} */\n", self.node, groups.join(" *\n"));
        (text, Finding::Sizes(shown.iter().map(|shown| self.size(shown)).collect()))
    }

    pub fn test(&self, tested: &Shown, expected: usize) -> (String, Finding) {
        let size = self.size(tested);
        let verdict =
            if size.count == expected { "[PASSED]".into() } else { format!("[FAILED] actual size = {}", size.count) };
        (format!("TEST({},{expected}) {verdict}\n", size.set), Finding::Test { size, expected })
    }

    /// Draws the states, and those of the transitions that join two of them.
    pub fn dot(&self, states: &BitVec, transitions: &BitVec) -> Result<String, Limit> {
        let mut text = format!("digraph StateGraph {{\n  label=\"{}\";\n", escaped(self.node));
        for state in states.iter_ones() {
            self.space.graph.budget().check()?;
            self.space.graph.afford(text.capacity() as u64)?;
            text += &format!("  N{state} [label=\"{}\"];\n", escaped(&self.values(state).join(", ")));
            let drawn = self.space.outgoing(state).filter(|&id| transitions[id]).map(|id| self.space.transitions[id]);
            let drawn: Vec<Transition> = drawn.filter(|transition| states[transition.target()]).collect();
            for parallel in drawn.chunk_by(|one, other| one.target() == other.target()) {
                let mut events: Vec<String> =
                    parallel.iter().map(|&transition| escaped(&self.event(transition))).collect();
                events.sort();
                text += &format!("  N{state} -> N{} [label=\"{}\"];\n", parallel[0].target(), events.join("\\n"));
            }
        }
        Ok(text + "}\n")
    }

    fn path(&self, [from, by, to]: [SetId; 3]) -> Option<(usize, Vec<usize>)> {
        self.space.shortest_path(&self.sets[from], &self.sets[by], &self.sets[to])
    }

    pub fn dot_trace(&self, route: [SetId; 3]) -> Result<String, Limit> {
        let (start, path) = self.path(route).unzip();
        let path = path.unwrap_or_default();
        let states = start.into_iter().chain(path.iter().map(|&id| self.space.transitions[id].target()));
        self.dot(&self.space.set_of(Kind::States, states), &self.space.set_of(Kind::Transitions, path))
    }

    /// The first state, then each event with the values that it changes.
    pub fn trace(&self, route: [SetId; 3]) -> String {
        let Some((start, path)) = self.path(route) else { return "no path\n".into() };
        let mut text = format!("{}\n", self.values(start).join(", "));
        for transition in path.into_iter().map(|id| self.space.transitions[id]) {
            let values = self.values(transition.source()).into_iter().zip(self.values(transition.target()));
            let changed: Vec<String> =
                values.filter(|(before, after)| before != after).map(|(_, after)| after).collect();
            let event = Some(self.event(transition)).filter(|event| !event.is_empty());
            text += &format!("  |- {} -> {}\n", event.as_deref().unwrap_or("epsilon"), changed.join(", "));
        }
        text
    }

    fn values(&self, state: usize) -> Vec<String> {
        valuation(self.space.graph.gts(), &self.space.graph.state(state as u32))
    }

    fn event(&self, transition: Transition) -> String {
        vector(self.space.labels(transition))
    }
}

/// `x = 1` for each variable and flow.
pub fn valuation(gts: &Gts, state: &State) -> Vec<String> {
    let interpreter = Interpreter::new(gts, state);
    let views = gts.views.iter().filter(|view| view.kind != ViewKind::Auxiliary);
    views.map(|view| format!("{} = {}", view.name, interpreter.value(&view.value))).collect()
}

/// Empty for epsilon.
pub fn vector(labels: &[Label]) -> String {
    let names: Vec<&str> = labels.iter().map(|label| &*label.name).collect();
    if names.len() > 1 { format!("<{}>", names.join(", ")) } else { names.concat() }
}

/// For a quoted string of Graphviz.
pub fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('\n', " ")
}
