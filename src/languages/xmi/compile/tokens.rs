//! The graph of an activity, and the tokens on its edges.

use crate::gts::Name;
use crate::languages::xmi::code::Term;
use crate::languages::xmi::quote;
use crate::languages::xmi::specification::{self, Specification};
use crate::languages::xmi::xml::Element;

pub struct Graph<'x> {
    pub flows: Vec<Flow<'x>>,
}

pub struct Flow<'x> {
    /// A pin or a node.
    pub source: Element<'x>,
    pub target: Element<'x>,
    /// The nodes that those are, or belong to.
    pub from: Element<'x>,
    pub to: Element<'x>,
    pub guard: Option<Specification<'x>>,
}

#[derive(Clone)]
pub struct Marking<'x> {
    /// Nodes that no edge leads to, and that have not fired.
    pub unstarted: Vec<Element<'x>>,
    pub tokens: Vec<Token>,
    /// The merge nodes that begin the loops around this point, each with the local that asks for another round.
    pub loops: Vec<(Element<'x>, Name)>,
}

#[derive(Clone)]
pub struct Token {
    pub flow: usize,
    /// `None` for control.
    pub value: Option<Term>,
}

impl<'x> Graph<'x> {
    pub fn read(activity: Element<'x>, nodes: &[Element<'x>]) -> Option<Self> {
        let flow = |edge: Element<'x>| {
            let (source, target) = (edge.identify("source").pop()?, edge.identify("target").pop()?);
            let node = |end: Element<'x>| end.ancestry().find(|outer| nodes.contains(outer));
            let is_true = |guard: &Specification| quote(guard.span()) == "true";
            let guard = edge.get("guard").and_then(specification::of).filter(|guard| !is_true(guard));
            let weight = edge.identify("weight").pop().and_then(|weight| weight.word("value"));
            let (from, to) = (node(source)?, node(target)?);
            let is_plain =
                weight.is_none_or(|it| ["0", "1"].contains(&it)) && (guard.is_none() || from.kind() == "DecisionNode");
            (is_plain && matches!(edge.kind(), "ControlFlow" | "ObjectFlow")).then_some(Flow {
                source,
                target,
                from,
                to,
                guard,
            })
        };
        let flows: Vec<Flow> = activity.all("edge").into_iter().map(flow).collect::<Option<_>>()?;
        // The edges from one pin compete for its token.
        let competes =
            |flow: &Flow| flow.source != flow.from && flows.iter().filter(|it| it.source == flow.source).count() > 1;
        (!flows.iter().any(competes)).then_some(Self { flows })
    }

    pub fn leaving(&self, node: Element<'x>) -> impl Iterator<Item = usize> {
        (0..self.flows.len()).filter(move |&flow| self.flows[flow].from == node)
    }

    pub fn is_on_a_loop(&self, node: Element<'x>) -> bool {
        let (mut reached, mut next) = (vec![node], 0);
        while let Some(&from) = reached.get(next) {
            for flow in self.leaving(from) {
                if self.flows[flow].to == node {
                    return true;
                }
                reached.extend(Some(self.flows[flow].to).filter(|to| !reached.contains(to)));
            }
            next += 1;
        }
        false
    }

    /// The positions of the tokens that a node takes, if it can fire.
    pub fn inputs(&self, node: Element<'x>, marking: &Marking) -> Option<Vec<usize>> {
        let offered = |is_it: &dyn Fn(usize) -> bool| marking.tokens.iter().position(|token| is_it(token.flow));
        let reaching = (0..self.flows.len()).filter(|&flow| self.flows[flow].to == node);
        if node.kind().ends_with("Action") || node.kind() == "JoinNode" {
            // Each edge into the node itself needs a token, and so does each pin.
            let is_alike = |one: usize, other: usize| {
                one == other || (self.flows[one].target != node && self.flows[one].target == self.flows[other].target)
            };
            let mut taken = reaching.map(|flow| offered(&|other| is_alike(flow, other))).collect::<Option<Vec<_>>>()?;
            taken.sort();
            taken.dedup();
            return Some(taken);
        }
        offered(&|flow| self.flows[flow].to == node).map(|token| vec![token])
    }
}
