//! What can lead to what within one instant.
//!
//! `occurs` is decided as signals are in Esterel's constructive semantics (Berry, 1999): a guard
//! waits until its signal is sent, or until nothing is left that could send it. A guard that waits
//! may itself lead to a signal that another waits for, so signals are declared absent in the order
//! of this graph. A graph with no cycle also shows that every instant ends.

use std::collections::BTreeSet;

use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxHashMap;

use crate::gts::ids::{IdVec, ids};
use crate::languages::statechart::model::{
    Action, Constant, EventId, Expr, ExprKind, Message, Model, ObjectId, Transition, TransitionId, Trigger,
};

ids!(WatchId);

/// A signal that some guard asks about.
#[derive(PartialEq)]
pub struct Watch {
    pub event: EventId,
    pub pattern: Pattern,
}

#[derive(PartialEq)]
pub enum Pattern {
    /// These arguments, or any if there are none.
    Fixed(Vec<Constant>),
    /// The arguments depend on the state.
    Computed,
}

pub struct Causality {
    pub watches: IdVec<WatchId, Watch>,
    /// No guard that waits for a watch can lead to the signal of one with a lower rank.
    pub ranks: IdVec<WatchId, usize>,
    pub may_stall: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Node {
    Firing(ObjectId, TransitionId),
    Arrival(ObjectId, EventId),
    /// Something in the object has changed, so that what it held back may go on.
    Release(ObjectId),
    Watch(WatchId),
}

type Graph = DiGraphMap<Node, ()>;

impl Watch {
    fn new(model: &Model, object: ObjectId, event: EventId, arguments: &[Expr]) -> Self {
        let fixed: Option<Vec<Constant>> = arguments.iter().map(|argument| model.fixed(object, argument)).collect();
        Self { event, pattern: fixed.map_or(Pattern::Computed, Pattern::Fixed) }
    }

    fn may_match(&self, model: &Model, sender: ObjectId, message: &Message) -> bool {
        let may_be = |(wanted, sent): (&Constant, &Expr)| model.fixed(sender, sent).is_none_or(|sent| sent == *wanted);
        self.event == message.event
            && match &self.pattern {
                Pattern::Fixed(wanted) => wanted.iter().zip(&message.arguments).all(may_be),
                Pattern::Computed => true,
            }
    }
}

fn watched_by(model: &Model, object: ObjectId, transition: &Transition) -> Vec<Watch> {
    let watch = |part: &Expr| match &*part.kind {
        ExprKind::Occurs { event, arguments } => Some(Watch::new(model, object, *event, arguments)),
        _ => None,
    };
    transition.guard.iter().flat_map(Expr::parts).filter_map(watch).collect()
}

pub(super) fn watches(model: &Model) -> IdVec<WatchId, Watch> {
    let listens = |transition: &Transition| transition.guard.iter().any(Expr::listens);
    let listening: BTreeSet<_> =
        model.classes.ids().filter(|&id| model.classes[id].transitions.iter().any(listens)).collect();
    let mut watches = IdVec::default();
    for object in model.active_objects().filter(|&object| listening.contains(&model.objects[object].class)) {
        for watch in model.class_of(object).transitions.iter().flat_map(|it| watched_by(model, object, it)) {
            if !watches.contains(&watch) {
                watches.push(watch);
            }
        }
    }
    watches
}

impl Causality {
    pub(super) fn new(model: &Model, watches: IdVec<WatchId, Watch>) -> Self {
        let mut causality = Self { watches, ranks: IdVec::default(), may_stall: false };
        let mut graph = Graph::new();
        model.active_objects().for_each(|object| add_consequences(&mut graph, model, object));
        causality.may_stall =
            kosaraju_scc(&graph).iter().any(|part| part.len() > 1 || graph.contains_edge(part[0], part[0]));
        model.active_objects().for_each(|object| causality.add_waiting(&mut graph, model, object));
        causality.ranks = causality.rank(&graph);
        causality
    }

    pub fn watch(&self, model: &Model, object: ObjectId, event: EventId, arguments: &[Expr]) -> WatchId {
        self.id(&Watch::new(model, object, event, arguments))
    }

    fn id(&self, wanted: &Watch) -> WatchId {
        self.watches.entries().find(|(_, watch)| *watch == wanted).expect("every guard was visited").0
    }

    /// Adds what waits for a watch, and what ends the wait.
    fn add_waiting(&self, graph: &mut Graph, model: &Model, object: ObjectId) {
        let class = model.class_of(object);
        let mut holds_back = !class.calls.is_empty();
        for (id, transition) in class.transitions.entries() {
            let is_timeout = matches!(transition.trigger, Trigger::Timeout(_));
            for watch in watched_by(model, object, transition) {
                let released = if is_timeout { Node::Firing(object, id) } else { Node::Release(object) };
                graph.add_edge(Node::Watch(self.id(&watch)), released, ());
                holds_back |= !is_timeout;
            }
            holds_back |= class.lingers(transition) && !transition.trigger.is_polled();
            for message in Action::all(&transition.actions).into_iter().filter_map(Action::message) {
                for (watch, _) in self.watches.entries().filter(|(_, watch)| watch.may_match(model, object, message)) {
                    graph.add_edge(Node::Firing(object, id), Node::Watch(watch), ());
                }
            }
        }
        for id in class.transitions.ids().filter(|_| holds_back) {
            graph.add_edge(Node::Firing(object, id), Node::Release(object), ());
            graph.add_edge(Node::Release(object), Node::Firing(object, id), ());
        }
    }

    /// The most watches on a way to each, where a cycle counts once.
    fn rank(&self, graph: &Graph) -> IdVec<WatchId, usize> {
        let mut ranks: FxHashMap<Node, usize> = FxHashMap::default();
        for part in kosaraju_scc(graph).into_iter().rev() {
            let causes = part.iter().flat_map(|&node| graph.neighbors_directed(node, petgraph::Direction::Incoming));
            let earlier = causes.filter_map(|cause| ranks.get(&cause)).max().copied().unwrap_or(0);
            let rank = earlier + usize::from(part.iter().any(|node| matches!(node, Node::Watch(_))));
            ranks.extend(part.into_iter().map(|node| (node, rank)));
        }
        self.watches.ids().map(|watch| ranks[&Node::Watch(watch)]).collect()
    }
}

/// Adds an edge from each transition of an object to those that it can enable at once.
fn add_consequences(graph: &mut Graph, model: &Model, object: ObjectId) {
    let class = model.class_of(object);
    let chart = model.chart_of(object);
    for (id, transition) in class.transitions.entries() {
        let (firing, entered) = (Node::Firing(object, id), class.entered_by(transition));
        if let Trigger::Message(event) = transition.trigger {
            graph.add_edge(Node::Arrival(object, event), firing, ());
        }
        for message in Action::all(&transition.actions).into_iter().filter_map(Action::message) {
            for receiver in model.receivers(object, &message.receiver) {
                graph.add_edge(firing, Node::Arrival(receiver, message.event), ());
            }
        }
        for (next_id, next) in class.transitions.entries() {
            let is_entered = next.route.sources.iter().any(|source| entered.contains(source));
            let stays = || next.route.sources.iter().any(|&source| chart.may_outlast(source, &transition.route));
            let follows = match next.trigger {
                Trigger::Completion | Trigger::Change => is_entered || stays(),
                Trigger::Timeout(timer) if is_entered => !model.takes_time(object, &class.timers[timer]),
                Trigger::Timeout(_) => next.trigger != transition.trigger && !next.guard.is_empty() && stays(),
                Trigger::Message(_) | Trigger::Environment(_) | Trigger::Start => false,
                Trigger::Activity => is_entered,
            };
            if follows {
                graph.add_edge(firing, Node::Firing(object, next_id), ());
            }
        }
    }
}
