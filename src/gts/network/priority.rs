//! Makes offers yield to those of higher priority.

use std::collections::BTreeMap;

use petgraph::Direction;
use petgraph::algo::toposort;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::FxHashMap;

use super::compose::Composer;
use super::offer::Offer;
use super::{EventId, Priority, Timing};
use crate::gts::ids::Id;
use crate::gts::{ComponentId, Condition, ConditionKind, Expr};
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
        let mut levels: BTreeMap<Option<i64>, Vec<&mut Offer>> = BTreeMap::new();
        offers.iter_mut().for_each(|offer| levels.entry(self.urgency(offer)).or_default().push(offer));
        let root = ComponentId::from_index(0);
        let origin = self.gts.components[root].origin.clone();
        let mut pending = Expr::from(false);
        for (urgency, level) in levels.into_iter().rev() {
            let above = self.share("an instantaneous event is possible".into(), pending, &origin);
            let urgent = level.iter().filter(|_| urgency.is_some()).map(|offer| &**offer);
            pending = above.clone().or(self.any_possible(urgent, root)?);
            let text = match urgency {
                Some(_) => "no instantaneous event of higher priority is possible",
                None => "no instantaneous event is possible",
            };
            for offer in level.into_iter().filter(|_| !above.is_false()) {
                offer.conditions.push(Condition::new(ConditionKind::Urgency, text, !above.clone()));
            }
        }
        Ok(())
    }

    /// The priority number of an instantaneous offer.
    fn urgency(&self, offer: &Offer) -> Option<i64> {
        let events = &self.network.events;
        let timed = offer.parts.iter().map(|part| part.event).find(|&event| events[event].timing.is_some())?;
        let priority = self.gts.reliability.events.get(timed.index()).map_or(0, |event| event.priority);
        (events[timed].timing == Some(Timing::Instantaneous)).then_some(priority)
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
