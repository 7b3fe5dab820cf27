//! Makes offers yield to those of higher priority.

use petgraph::Direction;
use petgraph::algo::toposort;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxHashMap;

use super::compose::Composer;
use super::offer::Offer;
use super::{EventId, Priority, Timing};
use crate::gts::ids::Id;
use crate::gts::{ComponentId, Expr};
use crate::source::Diagnostic;

/// Edges run from the higher events to their rule, and from the rule to its lower events.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Rank {
    Event(EventId),
    Rule(usize),
}

impl Composer<'_> {
    pub fn apply_priorities(
        &mut self,
        component: ComponentId,
        rules: &[&Priority],
        offers: &mut [Offer],
    ) -> Result<(), Diagnostic> {
        let mut order = DiGraphMap::<Rank, ()>::new();
        for (at, rule) in rules.iter().enumerate() {
            order.extend(rule.higher.iter().map(|&event| (Rank::Event(event), Rank::Rule(at))));
            order.extend(rule.lower.iter().map(|&event| (Rank::Rule(at), Rank::Event(event))));
        }
        let downwards = toposort(&order, None).map_err(|cycle| circular(cycle.node_id(), &order, rules))?;
        let mut headed: FxHashMap<EventId, Vec<usize>> = FxHashMap::default();
        for (at, offer) in offers.iter().enumerate().filter(|_| !rules.is_empty()) {
            offer.handles.iter().for_each(|&handle| headed.entry(handle).or_default().push(at));
        }
        // For each rank, that it or something above it is possible.
        let mut claims: FxHashMap<Rank, Expr> = FxHashMap::default();
        for rank in downwards {
            let above =
                Expr::any(order.neighbors_directed(rank, Direction::Incoming).map(|above| claims[&above].clone()));
            let claim = match rank {
                Rank::Rule(at) => self.share("a higher priority is possible".into(), above, &rules[at].origin),
                Rank::Event(event) => {
                    let own = headed.get(&event).map_or(&[][..], Vec::as_slice);
                    let outranks = order.neighbors(rank).next().is_some();
                    let possible =
                        self.any_possible(own.iter().filter(|_| outranks).map(|&at| &offers[at]), component)?;
                    own.iter()
                        .for_each(|&at| offers[at].schedule("no event of higher priority is possible", !above.clone()));
                    above.or(possible)
                }
            };
            claims.insert(rank, claim);
        }
        Ok(())
    }

    pub fn put_instantaneous_first(&mut self, offers: &mut [Offer]) -> Result<(), Diagnostic> {
        let events = &self.network.events;
        let is_instantaneous = |offer: &Offer| {
            offer.parts.iter().find_map(|part| events[part.event].timing) == Some(Timing::Instantaneous)
        };
        let root = ComponentId::from_index(0);
        let pending = self.any_possible(offers.iter().filter(|offer| is_instantaneous(offer)), root)?;
        let origin = self.gts.components[root].origin.clone();
        let settled = !self.share("an instantaneous event is possible".into(), pending, &origin);
        for offer in offers.iter_mut().filter(|offer| !is_instantaneous(offer)) {
            offer.schedule("no instantaneous event is possible", settled.clone());
        }
        Ok(())
    }
}

fn circular(start: Rank, order: &DiGraphMap<Rank, ()>, rules: &[&Priority]) -> Diagnostic {
    let circles = petgraph::algo::kosaraju_scc(order);
    let circle = circles.iter().find(|circle| circle.len() > 1).map_or(std::slice::from_ref(&start), Vec::as_slice);
    circle.iter().fold(Diagnostic::error("these priorities put an event above itself"), |error, rank| match rank {
        Rank::Rule(at) => error.at(&rules[*at].origin),
        Rank::Event(_) => error,
    })
}
