//! Sets of events that fire together, and the conditions under which they can.

use rustc_hash::FxHashMap;

use super::compose::Composer;
use super::{EventId, Update};
use crate::gts::solver::rewrite::{size_within, substitute, variables};
use crate::gts::{ComponentId, Condition, ConditionKind, Expr, VariableId};
use crate::source::{Diagnostic, Span};

/// One way for a component to move.
#[derive(Clone)]
pub struct Offer {
    /// The events by which a vector of the parent can ask for it. With none, it is hidden.
    pub handles: Vec<EventId>,
    pub parts: Vec<Part>,
    /// Beside the readiness of the parts.
    pub conditions: Vec<Condition>,
    /// Some of its parts fire together only because one of them looks like idling.
    pub coincidence: bool,
    pub origin: Span,
}

#[derive(Clone)]
pub struct Part {
    pub event: EventId,
    /// For an optional part, when it takes part. That implies that it is ready.
    pub only_if: Option<Expr>,
}

impl Offer {
    pub fn empty(origin: &Span) -> Self {
        Self {
            handles: Vec::new(),
            parts: Vec::new(),
            conditions: Vec::new(),
            coincidence: false,
            origin: origin.clone(),
        }
    }

    pub fn of(event: EventId, origin: &Span) -> Self {
        Self { handles: vec![event], parts: vec![Part { event, only_if: None }], ..Self::empty(origin) }
    }

    /// Both at once, under the handles of this one.
    pub fn with(mut self, other: &Offer) -> Self {
        self.parts.extend_from_slice(&other.parts);
        self.conditions.extend_from_slice(&other.conditions);
        self.coincidence |= other.coincidence;
        self
    }

    /// Makes it wait for something that is no guard of its events.
    pub fn schedule(&mut self, text: &str, test: Expr) {
        if !test.is_true() {
            self.conditions.push(Condition::new(ConditionKind::Scheduling, text, test));
        }
    }
}

impl Composer<'_> {
    /// The guards allow the offer.
    pub fn ready(&self, offer: &Offer) -> Expr {
        let mandatory = offer.parts.iter().filter(|part| part.only_if.is_none());
        let parts = mandatory.map(|part| self.readiness[part.event].any.clone());
        Expr::all(parts.chain(offer.conditions.iter().map(|condition| condition.test.clone())))
    }

    pub fn any_possible<'o>(
        &mut self,
        offers: impl Iterator<Item = &'o Offer>,
        component: ComponentId,
    ) -> Result<Expr, Diagnostic> {
        offers.map(|offer| self.possible(offer, component)).collect::<Result<Vec<_>, _>>().map(Expr::any)
    }

    /// The guards allow the offer, and it can keep the component's invariant.
    fn possible(&mut self, offer: &Offer, component: ComponentId) -> Result<Expr, Diagnostic> {
        let at_stake = self.at_stake(&offer.parts, component);
        let read = variables(&at_stake);
        let writers: Vec<&Part> =
            offer.parts.iter().filter(|part| self.written(part).any(|variable| read.contains(&variable))).collect();
        let kept = self.can_keep(&at_stake, &writers, &mut Vec::new(), &offer.origin)?;
        Ok(self.ready(offer).and(kept))
    }

    /// The conjuncts of the invariant that the parts could break. The others hold after the step
    /// because they held before it.
    pub fn at_stake(&self, parts: &[Part], component: ComponentId) -> Expr {
        let written = parts.iter().flat_map(|part| self.written(part));
        Expr::all(written.filter_map(|variable| self.stakes.get(&(component, variable))).flatten().cloned())
    }

    pub fn written(&self, part: &Part) -> impl Iterator<Item = VariableId> {
        self.network.events[part.event].moves.iter().flat_map(|each| &each.updates).map(|update| update.variable)
    }

    /// Some choice of a move for each part leads to a state that passes the test.
    fn can_keep(
        &mut self,
        test: &Expr,
        parts: &[&Part],
        chosen: &mut Vec<Update>,
        origin: &Span,
    ) -> Result<Expr, Diagnostic> {
        let Some((part, later)) = parts.split_first() else {
            let values: FxHashMap<VariableId, &Expr> =
                chosen.iter().map(|update| (update.variable, &update.value)).collect();
            let after = substitute(test, |variable| values.get(&variable).copied().cloned());
            self.spend(size_within(&after, self.effort).unwrap_or(usize::MAX), origin)?;
            return Ok(after);
        };
        let mut ways = Vec::new();
        for (at, each) in self.network.events[part.event].moves.iter().enumerate() {
            let earlier = chosen.len();
            chosen.extend_from_slice(&each.updates);
            let kept = self.can_keep(test, later, chosen, origin)?;
            chosen.truncate(earlier);
            ways.push(self.readiness[part.event].each[at].clone().and(kept));
        }
        Ok(match &part.only_if {
            None => Expr::any(ways),
            Some(takes_part) => takes_part.clone().select(Expr::any(ways), self.can_keep(test, later, chosen, origin)?),
        })
    }
}
