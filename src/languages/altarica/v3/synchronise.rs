//! Multiplies out `!`, `?` and `&`, so that each event has plain guarded transitions.

use std::rc::Rc;

use super::writes::Write;
use crate::gts::ids::IdVec;
use crate::gts::network::{EventId, Member, Network, Partner, Vector};
use crate::gts::solver::prove::always;
use crate::gts::{Condition, Expr, Gts, VariableId};
use crate::languages::altarica::transitions::condition;
use crate::languages::altarica::world::{Lowered, World, quoted};
use crate::source::{Diagnostic, Span, grouped};

/// How many transitions one synchronisation may come to.
const MOST_FIRINGS: usize = 100_000;

/// How many synchronisations may each be a member of the next.
const MAX_DEPTH: usize = 200;

/// Guards are compared in pairs only within events that have at most this many transitions.
const FEW_FIRINGS: usize = 24;

/// One transition of an event, as written.
pub enum Alternative {
    Guarded(Firing),
    Vector(Partner, Vector),
}

/// One way for an event to fire.
#[derive(Clone)]
pub struct Firing {
    pub guard: Vec<Condition>,
    pub writes: Vec<(VariableId, Write)>,
    /// The event itself first.
    pub participants: Vec<Partner>,
    pub origin: Span,
}

pub struct Synchroniser<'a> {
    world: &'a World<'a>,
    gts: &'a Gts,
    network: &'a Network,
    alternatives: &'a IdVec<EventId, Vec<Alternative>>,
    firings: IdVec<EventId, Option<Rc<[Firing]>>>,
    /// The events whose members are being worked out.
    open: Vec<EventId>,
}

impl Firing {
    fn empty(origin: &Span) -> Self {
        Self { guard: Vec::new(), writes: Vec::new(), participants: Vec::new(), origin: origin.clone() }
    }

    fn enabled(&self) -> Expr {
        Expr::all(self.guard.iter().map(|condition| condition.test.clone()))
    }

    fn with(mut self, other: &Firing) -> Self {
        self.guard.extend_from_slice(&other.guard);
        self.writes.extend_from_slice(&other.writes);
        self.participants.extend_from_slice(&other.participants);
        self
    }

    /// `if guard then action`, which is always enabled.
    fn if_enabled(&self) -> Self {
        let enabled = self.enabled();
        let participant = |own: &Partner| Partner { when: enabled.clone().and(own.when.clone()), ..own.clone() };
        Self {
            writes: self.writes.iter().map(|(target, write)| (*target, write.clone().only_if(&enabled))).collect(),
            participants: self.participants.iter().map(participant).collect(),
            ..Self::empty(&self.origin)
        }
    }

    fn size(&self) -> usize {
        let tests =
            self.guard.iter().map(|condition| &condition.test).chain(self.participants.iter().map(|own| &own.when));
        tests.map(Expr::size).fold(self.writes.len(), usize::saturating_add)
    }
}

impl<'a> Synchroniser<'a> {
    pub fn new(
        world: &'a World<'a>,
        gts: &'a Gts,
        network: &'a Network,
        alternatives: &'a IdVec<EventId, Vec<Alternative>>,
    ) -> Self {
        Self {
            world,
            gts,
            network,
            alternatives,
            firings: alternatives.iter().map(|_| None).collect(),
            open: Vec::new(),
        }
    }

    pub fn firings(&mut self, event: EventId) -> Lowered<Rc<[Firing]>> {
        if let Some(known) = &self.firings[event] {
            return Ok(known.clone());
        }
        self.open.push(event);
        let mut firings = Vec::new();
        for alternative in &self.alternatives[event] {
            match alternative {
                Alternative::Guarded(firing) => firings.push(firing.clone()),
                Alternative::Vector(head, vector) => firings.extend(self.product(head, vector)?),
            }
        }
        self.open.pop();
        Ok(self.firings[event].insert(firings.into()).clone())
    }

    fn product(&mut self, head: &Partner, Vector { members, origin, .. }: &Vector) -> Lowered<Vec<Firing>> {
        let mut product = vec![Firing { participants: vec![head.clone()], ..Firing::empty(origin) }];
        let mut possible = Vec::new();
        for &Member { event, optional } in &members[1..] {
            self.refuse_nesting(event, origin)?;
            let own = self.firings(event)?;
            possible.extend(own.iter().map(Firing::enabled));
            let choices = if optional { self.as_optional(event, &own, origin).into() } else { own };
            if product.len().saturating_mul(choices.len()) > MOST_FIRINGS {
                let message = format!("this synchronisation comes to more than {} transitions", grouped(MOST_FIRINGS));
                return Err(Diagnostic::error(message).at(origin));
            }
            product = match &*choices {
                [only] => product.into_iter().map(|firing| firing.with(only)).collect(),
                _ => {
                    product.iter().flat_map(|firing| choices.iter().map(|choice| firing.clone().with(choice))).collect()
                }
            };
            self.world
                .grow(choices.iter().map(Firing::size).max().unwrap_or(0).saturating_mul(product.len()), origin)?;
        }
        if members[1..].iter().all(|member| member.optional) {
            let names =
                quoted(members[1..].iter().map(|member| &self.network.events[member.event].name)).replace('`', "");
            let some = condition(format!("one of {names} can fire"), Expr::any(possible), self.gts);
            product.iter_mut().for_each(|firing| firing.guard.insert(0, some.clone()));
        }
        Ok(product)
    }

    fn refuse_nesting(&self, member: EventId, origin: &Span) -> Lowered<()> {
        let complaint = match self.open.contains(&member) {
            true => format!("`{}` is synchronised with itself", self.network.events[member].name),
            false if self.open.len() > MAX_DEPTH => format!("synchronisations nest more than {MAX_DEPTH} deep"),
            false => return Ok(()),
        };
        Err(Diagnostic::error(complaint).at(origin))
    }

    /// An optional member fires by any one of its transitions that is enabled, and stays put if none is.
    fn as_optional(&self, event: EventId, firings: &[Firing], origin: &Span) -> Vec<Firing> {
        let excludes = |one: &Firing, other: &Firing| always(self.gts, &!one.enabled().and(other.enabled()));
        let are_exclusive = firings.len() <= FEW_FIRINGS
            && firings.iter().enumerate().all(|(at, one)| firings[..at].iter().all(|other| excludes(one, other)));
        if are_exclusive {
            return vec![firings.iter().fold(Firing::empty(origin), |all, one| all.with(&one.if_enabled()))];
        }
        let text = format!("{} cannot fire", self.network.events[event].name);
        let idle = condition(text, !Expr::any(firings.iter().map(Firing::enabled)), self.gts);
        firings.iter().cloned().chain([Firing { guard: vec![idle], ..Firing::empty(origin) }]).collect()
    }
}
