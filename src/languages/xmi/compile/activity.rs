//! Compiles an activity by following its tokens.
//!
//! A node fires when each edge into it has a token. Where several that do something can fire, each order is a way.
//! An activity that has more to it, such as waiting for an event, is replaced as a whole.

use super::build::{action, assign, branch, either, named, truth, ways};
use super::sends::{Receiver, Signal};
use super::statements::Compiled;
use super::tokens::{Graph, Marking, Token};
use super::{Bounds, Compiler, Value};
use crate::gts::{Name, Operator};
use crate::languages::statechart::ast::{Action, ActionKind, Declaration};
use crate::languages::xmi::code::{Term, TermKind};
use crate::languages::xmi::names::ident;
use crate::languages::xmi::specification;
use crate::languages::xmi::xml::Element;

/// The properties of actions that hold pins.
const PINS: [&str; 9] =
    ["result", "outputValue", "object", "target", "value", "argument", "inputValue", "insertAt", "first"];
/// Their order against other nodes changes nothing.
#[rustfmt::skip]
const SILENT: [&str; 8] = [
    "InitialNode", "MergeNode", "ForkNode", "JoinNode", "FlowFinalNode", "ReadSelfAction", "ValueSpecificationAction",
    "CentralBufferNode",
];

impl<'x> Compiler<'_, 'x> {
    pub(super) fn activity(&mut self, activity: Element<'x>) -> Compiled {
        let mut nodes = Vec::new();
        for node in ["node", "ownedNode", "structuredNode"].into_iter().flat_map(|role| activity.all(role)) {
            nodes.extend(Some(node).filter(|node| !nodes.contains(node)));
        }
        let is_known = |node: &Element| {
            let is_control =
                matches!(node.kind(), "DecisionNode" | "ActivityFinalNode") || SILENT.contains(&node.kind());
            (is_control || node.kind().ends_with("Action"))
                && !node.kind().starts_with("Accept")
                && !node.has("decisionInput")
                && !node.has("decisionInputFlow")
        };
        let graph =
            Graph::read(activity, &nodes).filter(|_| nodes.iter().all(is_known) && !activity.has("variable"))?;
        activity.identify("group");
        nodes.retain(|&node| {
            (node.kind() == "InitialNode" || node.kind().ends_with("Action"))
                && graph.flows.iter().all(|flow| flow.to != node)
        });
        let compiled = self.run(&graph, Marking { unstarted: nodes, tokens: Vec::new(), loops: Vec::new() })?;
        // What no token reaches does nothing.
        activity
            .peek("node")
            .into_iter()
            .chain(activity.peek("ownedNode"))
            .filter(|node| node.kind().ends_with("Action"))
            .for_each(|node| {
                PINS.iter().for_each(|role| _ = node.identify(role));
            });
        Some(compiled)
    }

    fn run(&mut self, graph: &Graph<'x>, marking: Marking<'x>) -> Compiled {
        self.burn_fuel()?;
        let mut ready: Vec<(Element, Vec<usize>)> = marking.unstarted.iter().map(|&node| (node, Vec::new())).collect();
        for node in marking.tokens.iter().map(|token| graph.flows[token.flow].to) {
            if ready.iter().all(|(known, _)| *known != node) {
                ready.extend(graph.inputs(node, &marking).map(|inputs| (node, inputs)));
            }
        }
        if let Some(silent) = ready.iter().position(|(node, _)| SILENT.contains(&node.kind())) {
            ready = vec![ready.swap_remove(silent)];
        }
        let Some(span) = ready.first().map(|(node, _)| node.span()) else { return Some(Vec::new()) };
        let way = |(node, inputs): (Element<'x>, Vec<usize>)| {
            let mut rest = marking.clone();
            rest.unstarted.retain(|&other| other != node);
            let taken: Vec<Token> = inputs.into_iter().rev().map(|token| rest.tokens.remove(token)).collect();
            self.scoped(|compiler| compiler.fire(graph, node, &taken, rest))
        };
        Some(either(ready.into_iter().map(way).collect::<Option<_>>()?, &span))
    }

    /// What a node does, and all that follows.
    fn fire(&mut self, graph: &Graph<'x>, node: Element<'x>, taken: &[Token], mut marking: Marking<'x>) -> Compiled {
        let (mut out, mut value) = (Vec::new(), taken.iter().find_map(|token| token.value.clone()));
        let is_alone = marking.tokens.is_empty() && marking.unstarted.is_empty() && value.is_none();
        match node.kind() {
            "ActivityFinalNode" => return Some(out),
            "DecisionNode" => return self.decide(graph, node, value, marking),
            "MergeNode" if graph.is_on_a_loop(node) => return is_alone.then(|| self.repeat(graph, node, marking))?,
            kind if kind.ends_with("Action") => value = self.perform(graph, node, taken, &mut out)?,
            _ => {}
        }
        let carries = |flow: usize| graph.flows[flow].source != node || !node.kind().ends_with("Action");
        marking
            .tokens
            .extend(graph.leaving(node).map(|flow| Token { flow, value: value.clone().filter(|_| carries(flow)) }));
        out.extend(self.run(graph, marking)?);
        Some(out)
    }

    /// All that follows the merge node is the body of a loop, and coming back to the node asks for another round.
    fn repeat(&mut self, graph: &Graph<'x>, merge: Element<'x>, mut marking: Marking<'x>) -> Compiled {
        let span = &merge.span();
        if let Some((_, again)) = marking.loops.iter().find(|(start, _)| *start == merge) {
            return Some(vec![assign(named(again.clone(), span), truth(true, span), span)]);
        }
        let again = Name::from(format!("again.{}", marking.loops.len()));
        marking.loops.push((merge, again.clone()));
        marking.tokens.extend(graph.leaving(merge).map(|flow| Token { flow, value: None }));
        let round = self.run(graph, marking).filter(|round| ways(round) == 1)?;
        let body = [vec![assign(named(again.clone(), span), truth(false, span), span)], round].concat();
        let start = Declaration { name: ident(again.clone(), span), of_type: None, value: Some(truth(true, span)) };
        Some(
            [ActionKind::Declare(start), ActionKind::While { condition: named(again, span), body }]
                .map(|kind| action(kind, span))
                .into(),
        )
    }

    /// With a value on the token, each guard is what that has to equal. Where none holds, the token stays.
    fn decide(&mut self, graph: &Graph<'x>, node: Element<'x>, value: Option<Term>, marking: Marking<'x>) -> Compiled {
        let span = &node.span();
        let (mut tested, mut others) = (Vec::new(), Vec::new());
        for flow in graph.leaving(node) {
            let mut next = marking.clone();
            next.tokens.push(Token { flow, value: value.clone() });
            let rest = self.scoped(|compiler| compiler.run(graph, next))?;
            let test = match &graph.flows[flow].guard {
                Some(guard) if guard.is_else() => {
                    others.push(rest);
                    continue;
                }
                Some(guard) => <[Term; 1]>::try_from(self.readings(guard))
                    .map_or(Term::new(TermKind::Untracked, guard.span()), |[only]| only),
                None => Term::name("true", span),
            };
            let test = value
                .clone()
                .map_or(test.clone(), |value| Term::binary(Operator::Equal, value, test.clone(), &test.span));
            tested.push((test.targets().is_empty().then(|| self.condition(&test))?, test, rest));
        }
        let otherwise = if others.is_empty() { self.run(graph, marking)? } else { either(others, span) };
        match &mut tested[..] {
            [(only, _, then)] if only.is_exact => {
                return Some(branch(only.may.clone(), std::mem::take(then), otherwise, span));
            }
            [(first, one, then), (_, other, otherwise)] if first.is_exact && one.is_complement_of(other) => {
                return Some(branch(first.may.clone(), std::mem::take(then), std::mem::take(otherwise), span));
            }
            _ => {}
        }
        let none =
            Bounds::any(&tested.iter().map(|(bounds, ..)| bounds.clone()).collect::<Vec<_>>(), span).negated(span);
        let mut all = Vec::new();
        let mut assumption = None;
        for (bounds, test, rest) in tested {
            assumption = (!bounds.is_exact).then(|| self.doubt_about("guard", &bounds, &test.span)).or(assumption);
            all.push([bounds.required(assumption.as_ref()), rest].concat());
        }
        all.push([none.required(assumption.as_ref()), otherwise].concat());
        Some(either(all, span))
    }

    /// Adds what an action does, and gives its result.
    fn perform(
        &mut self,
        graph: &Graph<'x>,
        node: Element<'x>,
        taken: &[Token],
        out: &mut Vec<Action>,
    ) -> Option<Option<Term>> {
        let span = &node.span();
        let unknown = || Term::new(TermKind::Untracked, span);
        let mut pins = |role: &'static str| -> Vec<Option<Term>> {
            let flowing = |pin: Element| {
                taken
                    .iter()
                    .find(|token| graph.flows[token.flow].target == pin)
                    .map(|token| token.value.clone().unwrap_or_else(unknown))
            };
            let mut written = |pin: Element| {
                Some(self.readings(&specification::of(pin.get("value")?)?).pop().unwrap_or_else(unknown))
            };
            node.identify(role).into_iter().map(|pin| flowing(pin).or_else(|| written(pin))).collect()
        };
        let (object, target) = (pins("object").pop().flatten(), pins("target").pop().flatten());
        let (value, arguments) = (pins("value").pop().flatten(), pins("argument"));
        let arguments: Vec<Term> = arguments.into_iter().map(|argument| argument.unwrap_or_else(unknown)).collect();
        let named_member = |role: &'static str, of: Option<Term>| {
            let name = node.identify(role).pop()?.name()?;
            Some(Term::new(TermKind::Member(of.unwrap_or(Term::name("self", span)), name.into()), span))
        };
        let actions = match node.kind() {
            "ReadSelfAction" => return Some(Some(Term::name("self", span))),
            "ValueSpecificationAction" => {
                let term = self.readings(&specification::of(node.get("value")?)?).pop().unwrap_or_else(unknown);
                let (effects, term) = self.hoisted(&term)?;
                out.extend(effects);
                return Some(Some(self.snapshot(&term, out)));
            }
            "ReadStructuralFeatureAction" => {
                let feature = named_member("structuralFeature", object)?;
                let is_reference = matches!(self.receiver(&feature), Some(Receiver::Machine(_) | Receiver::Port(_)));
                return Some(Some(if is_reference { feature } else { self.snapshot(&feature, out) }));
            }
            "AddStructuralFeatureValueAction" => {
                node.word("isReplaceAll");
                out.extend(self.assignment(
                    &named_member("structuralFeature", object.clone())?,
                    &value.unwrap_or_else(unknown),
                    span,
                )?);
                return Some(object);
            }
            "SendSignalAction" | "BroadcastSignalAction" => self.send_signal(node, target, &arguments)?,
            "CallOperationAction" if !node.has("onPort") => {
                self.invocation(&Term::new(TermKind::Call(named_member("operation", target)?, arguments), span), false)?
            }
            "CallBehaviorAction" if let Some(called) = node.get("behavior").filter(|_| arguments.is_empty()) => {
                self.behaviour(called)
            }
            "OpaqueAction" => self.behaviour(node),
            _ => self.opaque_element(node),
        };
        node.word("isSynchronous");
        out.extend(actions);
        Some(Some(unknown()))
    }

    /// With no target, it goes to all.
    fn send_signal(&mut self, node: Element<'x>, target: Option<Term>, arguments: &[Term]) -> Compiled {
        let signal = node.identify("signal").pop();
        let name = signal.unwrap_or(node).name().filter(|_| signal.is_some() || !node.has("signal"))?;
        let receiver = match (node.identify("onPort").pop(), target) {
            (Some(port), _) => Receiver::Port(port),
            (None, Some(target)) => self.receiver(&target)?,
            (None, None) => Receiver::Everyone,
        };
        let arguments: Vec<Value> = arguments.iter().map(|argument| self.value(argument)).collect();
        Some(self.send(
            receiver,
            &Signal { name, subject: signal.and_then(|it| self.world.events.subject_of(it)) },
            arguments,
            &node.span(),
        ))
    }
}
