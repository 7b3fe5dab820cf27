//! Shortest paths and lassos. A search against the edges leaves each node its next move, and the ranks
//! then pass the path from one to the next.

use rustc_hash::FxHashSet;

use super::backward::{Backward, Hop, Moves, NodeSet, Place, pair, unpair};
use super::cycles::AcceptanceSet;
use crate::engines::explicit::graph::{ClassId, Graph, Located};
use crate::engines::explicit::solve::search::Node;
use crate::gts::Path;
use crate::host::budget::Limit;
use crate::host::cluster::{Wire, Words};
use crate::logic::oracle::Walk;

/// The same on every rank.
pub struct Route {
    pub start: Place,
    pub hops: Vec<Hop>,
    pub loop_start: Option<usize>,
}

/// A hop in two words. Zero is no hop, so that a table of them takes memory only where it is used.
type Packed = [u64; 2];

impl<M: Moves> Backward<'_, M> {
    /// The fewest moves, at least one, from a start through `allowed` nodes that end with a `wanted` move to a goal.
    pub fn shortest(
        &self,
        is_start: impl Fn(Node) -> bool,
        allowed: impl Fn(Node) -> bool,
        goals: impl IntoIterator<Item = Node>,
        wanted: impl Fn(Node, Hop) -> bool,
    ) -> Result<Option<Route>, Limit> {
        self.graph.predecessors()?;
        self.graph.afford((self.nodes() * size_of::<Packed>()) as u64)?;
        let (mut next, mut layer) = (vec![Packed::default(); self.nodes()], Vec::from_iter(goals));
        for distance in 1.. {
            let had_nodes = self.step(std::mem::take(&mut layer), |from, hop| {
                let known = &mut next[self.index(from)];
                if *known == Packed::default() && allowed(from) && (distance > 1 || wanted(from, hop)) {
                    *known = pack(hop);
                    layer.push(from);
                }
            })?;
            if let Some((rank, node)) = self.cluster.first(layer.iter().copied().find(|&node| is_start(node))) {
                let start = Place { rank, node };
                return Ok(Some(Route {
                    hops: self.follow(&next, start).take(distance).collect(),
                    ..Route::at(start)
                }));
            }
            if !had_nodes {
                break;
            }
        }
        Ok(None)
    }

    /// The moves that a table leads along from a node.
    fn follow(&self, next: &[Packed], mut at: Place) -> impl Iterator<Item = Hop> {
        std::iter::repeat_with(move || {
            let own = self.here(at).map(|node| next[self.index(node)].into());
            let (_, (first, second)): (_, (u64, u64)) = self.cluster.first(own).expect("some rank has the node");
            let hop = self.unpack([first, second]);
            at = hop.to;
            hop
        })
    }

    fn unpack(&self, words: Packed) -> Hop {
        let [(state, class), (rank, rule)] = words.map(unpair);
        let node = Node { state, location: self.moves.target_location(rule) };
        Hop { to: Place { rank: rank as usize - 1, node }, class: class.checked_sub(1), rule }
    }

    /// A way from a start to an accepting cycle, and round it.
    pub fn lasso(&self, is_start: impl Fn(Node) -> bool, fair: bool) -> Result<Option<Route>, Limit> {
        let live = self.reaching_cycles(fair)?;
        let Some((rank, node)) = self.cluster.first(live.iter().find(|&node| is_start(node))) else { return Ok(None) };
        let mut cycle = self.cycle_beyond(Place { rank, node }, &live, fair)?;
        let on_cycle = || cycle.iter().filter_map(|hop| self.here(hop.to));
        let mut route = match self.cluster.first(on_cycle().find(|&node| is_start(node))) {
            Some((rank, node)) => Route::at(Place { rank, node }),
            None => self.shortest(is_start, |_| true, on_cycle(), |_, _| true)?.expect("a start leads to the cycle"),
        };
        let entry = cycle.iter().position(|hop| hop.to == route.end()).expect("the stem ends on the cycle");
        cycle.rotate_left(entry + 1);
        route.loop_start = Some(route.hops.len());
        route.hops.extend(cycle);
        Ok(Some(route))
    }

    /// Visits every acceptance set and tries to return. If it cannot, it has left a component for a later one.
    fn cycle_beyond(&self, mut entry: Place, live: &NodeSet, fair: bool) -> Result<Vec<Hop>, Limit> {
        let mut stride: usize = 1;
        loop {
            let (mut route, mut unvisited) = (Route::at(entry), self.acceptance_sets(fair));
            while let Some(&set) = unvisited.first() {
                let leg = self.leg(route.end(), live, live.iter(), |from, hop| self.is_in(from, hop, set))?;
                route.hops.extend(leg.expect("a live node reaches every acceptance set").hops);
                let visited = self.cluster.any_each(unvisited.iter().map(|&set| self.visits(&route, set)).collect());
                unvisited =
                    unvisited.into_iter().zip(visited).filter(|(_, visited)| !visited).map(|(set, _)| set).collect();
            }
            if route.end() == entry && !route.hops.is_empty() {
                return Ok(route.hops);
            }
            if let Some(back) = self.leg(route.end(), live, self.here(entry), |_, _| true)? {
                return Ok([route.hops, back.hops].concat());
            }
            // The strides double, so that a long chain of components costs few searches.
            let mut next = vec![Packed::default(); self.nodes()];
            self.step(live.iter(), |from, hop| next[self.index(from)] = pack(hop))?;
            let mut seen = FxHashSet::default();
            let onwards = self.follow(&next, route.end()).take(stride).take_while(|hop| seen.insert(pack(*hop)));
            (entry, stride) = (onwards.last().map_or(route.end(), |hop| hop.to), stride.saturating_mul(2));
        }
    }

    fn leg(
        &self,
        from: Place,
        within: &NodeSet,
        goals: impl IntoIterator<Item = Node>,
        wanted: impl Fn(Node, Hop) -> bool,
    ) -> Result<Option<Route>, Limit> {
        self.shortest(|node| Some(node) == self.here(from), |node| within.contains(node), goals, wanted)
    }

    /// By a move that starts on this rank.
    fn visits(&self, route: &Route, set: AcceptanceSet) -> bool {
        let sources = [route.start].into_iter().chain(route.hops.iter().map(|hop| hop.to));
        sources.zip(&route.hops).any(|(from, &hop)| self.here(from).is_some_and(|from| self.is_in(from, hop, set)))
    }
}

fn pack(Hop { to, class, rule }: Hop) -> Packed {
    [pair(to.node.state, class.map_or(0, |class| class + 1)), pair(to.rank as u32 + 1, rule)]
}

impl Route {
    pub fn at(start: Place) -> Self {
        Self { start, hops: Vec::new(), loop_start: None }
    }

    fn end(&self) -> Place {
        self.hops.last().map_or(self.start, |hop| hop.to)
    }

    /// If only the automaton moves on its cycle, the path has ended and has no loop.
    pub fn replay(&self, graph: &Graph) -> Walk<Located> {
        let edges = |hops: &[Hop]| Vec::from_iter(hops.iter().filter_map(|hop| Some((hop.to.located(), hop.class?))));
        let (mut edges, stem): (Vec<(Located, ClassId)>, _) =
            (edges(&self.hops), self.loop_start.map(|at| edges(&self.hops[..at]).len()));
        let mut loop_start = stem.filter(|&stem| stem < edges.len());
        // The automaton may enter its cycle later than the model does.
        let before = |edges: &[(Located, ClassId)], step: usize| {
            step.checked_sub(1).map_or(self.start.located(), |at| edges[at].0)
        };
        while let Some(earlier) = loop_start.and_then(|start| start.checked_sub(1))
            && edges.last() == Some(&edges[earlier])
            && before(&edges, earlier) == before(&edges, edges.len() - 1)
        {
            edges.pop();
            loop_start = Some(earlier);
        }
        let places: Vec<Located> = [self.start.located()].into_iter().chain(edges.iter().map(|edge| edge.0)).collect();
        let mut states = graph.fetch(&places).into_iter();
        let mut path = Path { start: states.next().expect("a path has a start"), steps: Vec::new(), loop_start };
        for (target, (_, class)) in states.zip(edges) {
            path.steps.push(graph.step_to(path.end(), &target, class));
        }
        Walk { path, end: places[places.len() - 1] }
    }
}

impl Wire for Node {
    fn write(&self, message: &mut Vec<u64>) {
        message.push(pair(self.state, self.location));
    }

    fn read(words: &mut Words) -> Self {
        let (state, location) = unpair(Wire::read(words));
        Self { state, location }
    }
}
