//! One step against the edges, in the graph or in its product with an automaton.

use bitvec::prelude::*;

use crate::engines::explicit::graph::{ClassId, Edge, Graph, Located, StateId};
use crate::engines::explicit::solve::search::Node;
use crate::engines::explicit::solve::set::StateSet;
use crate::host::budget::Limit;
use crate::host::cluster::{Cluster, Rank};

/// The ranks exchange what they have once there are so many words.
const MESSAGE_WORDS: usize = if cfg!(test) { 8 } else { 1 << 17 };

/// The bits of a message's first word.
const HAD_NODES: u64 = 1;
const HAS_MORE: u64 = 2;
const AT_LIMIT: u64 = 4;

const NO_CLASS: ClassId = ClassId::MAX;

/// A transition of the automaton; 0 if there is none.
pub type RuleId = u32;

/// What is searched. A move needs the consent of both its ends, which may be on different ranks.
pub trait Moves {
    fn locations(&self) -> usize {
        1
    }

    fn promises(&self) -> usize {
        0
    }

    fn postpones(&self, _rule: RuleId, _promise: usize) -> bool {
        false
    }

    fn target_location(&self, _rule: RuleId) -> u32 {
        0
    }

    /// The rules by which an edge of this class, or with `None` staying in the state, may lead to a node.
    fn rules_into(&self, to: Node, class: Option<ClassId>, visit: impl FnMut(RuleId));

    /// The node of a state from which a rule applies.
    fn origin(&self, source: StateId, rule: RuleId) -> Option<Node>;
}

/// The edges that leave a set of states and pass a test.
pub struct Restricted<'a, Test> {
    pub sources: &'a StateSet,
    pub admits: Test,
}

/// A node of any rank.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Place {
    pub rank: Rank,
    pub node: Node,
}

/// A move, without where it starts.
#[derive(Clone, Copy)]
pub struct Hop {
    pub to: Place,
    /// `None` where only the automaton moves.
    pub class: Option<ClassId>,
    pub rule: RuleId,
}

/// Of this rank.
#[derive(Clone, PartialEq)]
pub struct NodeSet {
    bits: BitVec,
    locations: usize,
}

/// A graph with what is searched in it.
pub struct Backward<'a, M> {
    pub graph: &'a Graph<'a>,
    pub cluster: &'a Cluster,
    pub moves: &'a M,
}

impl<Test: Fn(Edge) -> bool> Moves for Restricted<'_, Test> {
    fn rules_into(&self, to: Node, class: Option<ClassId>, mut visit: impl FnMut(RuleId)) {
        if class.is_some_and(|class| (self.admits)(Edge { state: to.state, class })) {
            visit(0);
        }
    }

    fn origin(&self, source: StateId, _: RuleId) -> Option<Node> {
        self.sources.contains(source).then(|| source.into())
    }
}

impl<'a, M: Moves> Backward<'a, M> {
    pub fn new(graph: &'a Graph<'a>, moves: &'a M) -> Self {
        Self { graph, cluster: graph.cluster().expect("the graph is distributed"), moves }
    }

    /// Has the rank where each move into the nodes starts call `arrive`. It says whether any rank had a node.
    pub fn step(
        &self,
        nodes: impl IntoIterator<Item = Node>,
        mut arrive: impl FnMut(Node, Hop),
    ) -> Result<bool, Limit> {
        let (predecessors, mut nodes, mut had_nodes) =
            (self.graph.predecessors()?, nodes.into_iter().peekable(), false);
        loop {
            let own = if nodes.peek().is_some() { HAD_NODES } else { 0 };
            let (mut messages, mut words) = (vec![vec![own]; self.cluster.ranks], 0);
            while let Some(to) = nodes.next_if(|_| words < MESSAGE_WORDS) {
                let stay = (Located { rank: self.cluster.rank, state: to.state }, None);
                for (source, class) in
                    predecessors.of(to.state).map(|(source, class)| (source, Some(class))).chain([stay])
                {
                    self.moves.rules_into(to, class, |rule| {
                        messages[source.rank]
                            .extend([pair(source.state, class.unwrap_or(NO_CLASS)), pair(to.state, rule)]);
                        words += 2;
                    });
                }
                words += 1;
            }
            let (more, time) = (if nodes.peek().is_some() { HAS_MORE } else { 0 }, self.graph.budget().check());
            messages.iter_mut().for_each(|message| message[0] |= more | if time.is_err() { AT_LIMIT } else { 0 });
            let mut flags = 0;
            for (rank, message) in self.cluster.exchange(messages).into_iter().enumerate() {
                flags |= message[0];
                for [(source, class), (state, rule)] in message[1..].as_chunks().0.iter().map(|words| words.map(unpair))
                {
                    let to = Place { rank, node: Node { state, location: self.moves.target_location(rule) } };
                    let hop = Hop { to, class: (class != NO_CLASS).then_some(class), rule };
                    self.moves.origin(source, rule).into_iter().for_each(|from| arrive(from, hop));
                }
            }
            had_nodes |= flags & HAD_NODES != 0;
            if flags & AT_LIMIT != 0 {
                self.graph.agree(time)?;
            }
            if flags & HAS_MORE == 0 {
                return Ok(had_nodes);
            }
        }
    }

    /// Steps from the nodes, and then from those that `joins` accepts, until there are none.
    pub fn spread(&self, mut nodes: Vec<Node>, mut joins: impl FnMut(Node) -> bool) -> Result<(), Limit> {
        while self.step(std::mem::take(&mut nodes), |from, _| nodes.extend(joins(from).then_some(from)))? {}
        Ok(())
    }

    pub fn nodes(&self) -> usize {
        self.graph.states() * self.moves.locations()
    }

    pub fn index(&self, node: Node) -> usize {
        node.state as usize * self.moves.locations() + node.location as usize
    }

    pub fn filled(&self, member: bool) -> NodeSet {
        NodeSet { bits: BitVec::repeat(member, self.nodes()), locations: self.moves.locations() }
    }

    /// The node, if it is on this rank.
    pub fn here(&self, place: Place) -> Option<Node> {
        (place.rank == self.cluster.rank).then_some(place.node)
    }
}

impl Place {
    pub fn located(self) -> Located {
        Located { rank: self.rank, state: self.node.state }
    }
}

impl NodeSet {
    pub fn contains(&self, node: Node) -> bool {
        self.bits[node.state as usize * self.locations + node.location as usize]
    }

    /// Whether that is a change.
    pub fn set(&mut self, node: Node, member: bool) -> bool {
        self.bits.replace(node.state as usize * self.locations + node.location as usize, member) != member
    }

    pub fn iter(&self) -> impl Iterator<Item = Node> {
        self.bits
            .iter_ones()
            .map(|at| Node { state: (at / self.locations) as StateId, location: (at % self.locations) as u32 })
    }
}

pub fn pair(low: u32, high: u32) -> u64 {
    u64::from(high) << u32::BITS | u64::from(low)
}

pub fn unpair(word: u64) -> (u32, u32) {
    (word as u32, (word >> u32::BITS) as u32)
}
