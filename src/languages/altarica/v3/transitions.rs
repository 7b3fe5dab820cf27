//! Lowers guards and actions, and hands the composed transitions to the network.

use indexmap::IndexMap;

use super::ast::{Behaviour, Instruction, Trigger};
use super::lower::Lowering;
use super::synchronise::{Alternative, Firing, Synchroniser};
use super::writes::Write;
use crate::gts::ids::IdVec;
use crate::gts::network::{EventId, Member, Move, Partner, Preference, Update, Vector};
use crate::gts::solver::rewrite::as_variable;
use crate::gts::{ComponentId, Mark, MarkKind, VariableId};
use crate::languages::altarica::ast::{self, Expression, Path};
use crate::languages::altarica::real::Inexact;
use crate::languages::altarica::transitions::{condition, quote};
use crate::languages::altarica::value::Type;
use crate::languages::altarica::world::{Lowered, SlotKind};
use crate::source::{Diagnostic, Span};

/// The transitions as written.
pub struct Transitions {
    alternatives: IdVec<EventId, Vec<Alternative>>,
    hidden: IdVec<EventId, bool>,
    vectors: Vec<Vector>,
}

impl Lowering<'_, '_> {
    pub fn behaviour(&mut self) -> Lowered<Transitions> {
        let (events, tree) = (&self.declared.events, self.tree);
        let hidden = events.iter().map(|event| match event.attributes.get("hidden") {
            Some(&hidden) => Ok(self.world.fixed(hidden, &Type::BOOL)?.expr.is_true()),
            None => Ok(false),
        });
        let (alternatives, hidden) = (events.iter().map(|_| Vec::new()).collect(), hidden.collect::<Lowered<_>>()?);
        let mut all = Transitions { alternatives, hidden, vectors: Vec::new() };
        for (by, instance) in tree.instances.entries() {
            for behaviour in &instance.behaviour {
                match behaviour {
                    Behaviour::Hide(path) => all.hidden[self.event(by, path)?] = true,
                    Behaviour::Transition { event, trigger, span } => {
                        let head = self.head(by, event, trigger, span)?;
                        all.alternatives[head.event].push(match trigger {
                            Trigger::Guarded { guard, action } => {
                                Alternative::Guarded(self.guarded(by, head.clone(), guard, action, span)?)
                            }
                            Trigger::Vector(members) => {
                                let vector = self.vector(by, head.event, members, span)?;
                                all.vectors.push(vector.clone());
                                Alternative::Vector(head.clone(), vector)
                            }
                        });
                    }
                    Behaviour::Assertion(_) => {}
                }
            }
        }
        Ok(all)
    }

    fn event(&self, by: ComponentId, path: &Path) -> Lowered<EventId> {
        Ok(self.world.scope(by).events(path)?[0])
    }

    fn head(&mut self, component: ComponentId, path: &Path, trigger: &Trigger, span: &Span) -> Lowered<Partner> {
        let event = self.event(component, path)?;
        let condition = match trigger {
            Trigger::Guarded { guard, .. } => &guard.span,
            Trigger::Vector(_) => span,
        };
        let text = format!("{}: {}", self.declared.network.events[event].name, quote(condition));
        let fired =
            self.gts.marks.push(Mark { kind: MarkKind::Fired, component, text, when: None, origin: span.clone() });
        Ok(Partner { event, when: true.into(), fired })
    }

    fn guarded(
        &mut self,
        by: ComponentId,
        head: Partner,
        guard: &Expression,
        action: &Instruction,
        span: &Span,
    ) -> Lowered<Firing> {
        self.world.scope(by).behaviour_inputs(guard)?;
        let test = self.world.scope(by).condition(guard)?;
        if let Some(inexact) = self.inexactness() {
            return Err(inexact_guard(&inexact, &guard.span));
        }
        let (guard, mut writes) = (vec![condition(quote(&guard.span), test, &self.gts)], Vec::new());
        for target in self.world.scope(by).assigned(action, SlotKind::State)?.into_keys() {
            let own = self.world.scope(by).writes(action, target, &self.declared.slots[target].domain)?;
            let (slot, origin) = (&self.world.slots[target], own.first().map_or(span, |first| &first.origin));
            let unit = self.world.outcome(&own, slot.domain.holding(slot.value.clone()))?.unit;
            self.is_outdated |= self.make_room(target, unit, origin);
            writes.extend(own.into_iter().filter(|_| self.is_stored(target)).map(|write| (target, write)));
        }
        Ok(Firing { guard, writes, participants: vec![head], origin: span.clone() })
    }

    fn vector(&self, component: ComponentId, head: EventId, written: &[ast::Member], span: &Span) -> Lowered<Vector> {
        let mut members = vec![Member { event: head, optional: false }];
        for ast::Member { event, optional } in written {
            members.push(Member { event: self.event(component, event)?, optional: *optional });
        }
        let optional = written.iter().filter(|member| member.optional).count();
        let quorum = usize::from(optional == written.len())..=optional;
        Ok(Vector {
            component,
            members,
            quorum,
            preference: Preference::Most,
            common_cause: false,
            origin: span.clone(),
        })
    }

    pub fn compose(&mut self, Transitions { alternatives, hidden, vectors }: Transitions) -> Lowered<()> {
        let mut network = self.declared.network.clone();
        let mut synchroniser = Synchroniser::new(self.world, &self.gts, &self.declared.network, &alternatives);
        for event in network.events.ids() {
            let firings = synchroniser.firings(event)?;
            let visible = firings.iter().filter(|_| !hidden[event]);
            network.events[event].moves = visible.map(|firing| self.as_move(firing)).collect::<Lowered<_>>()?;
        }
        self.gts.reliability.set_timing(&mut network);
        self.gts.compose(network)?;
        // They are composed already, and are kept to be shown.
        self.gts.network.vectors = vectors;
        Ok(())
    }

    fn as_move(&self, firing: &Firing) -> Lowered<Move> {
        let mut by_target: IndexMap<VariableId, Vec<Write>> = IndexMap::new();
        firing.writes.iter().for_each(|(target, write)| by_target.entry(*target).or_default().push(write.clone()));
        let (mut updates, mut errors) = (Vec::new(), Vec::new());
        for (target, writes) in by_target {
            let slot = &self.world.slots[target];
            let outcome = self.world.outcome(&writes, slot.domain.holding(slot.value.clone()))?;
            errors.extend(self.world.undefined(target, &writes));
            errors.extend(self.world.contradictions(target, &writes, &outcome)?);
            updates.push(Update {
                variable: as_variable(&slot.value).expect("a state is a variable"),
                value: outcome.expr,
            });
        }
        let (head, partners) = firing.participants.split_first().expect("a transition has an event");
        Ok(Move {
            guard: firing.guard.clone(),
            updates,
            fired: Some(head.fired),
            partners: partners.to_vec(),
            checks: errors.iter().flat_map(|error| error.check(head.fired)).collect(),
            origin: firing.origin.clone(),
        })
    }
}

fn inexact_guard(Inexact { name, cause }: &Inexact, guard: &Span) -> Diagnostic {
    let subject = name.as_ref().map_or("a real number".into(), |name| format!("`{name}`"));
    Diagnostic::error(format!("this guard depends on {subject}, which cannot be computed exactly"))
        .at(guard)
        .label(cause, Inexact::CAUSE)
        .note("a real number must be a multiple of one fraction in every state; `div` divides integers")
}
