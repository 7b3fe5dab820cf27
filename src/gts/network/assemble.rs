//! Turns the root's offers into transitions.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::compose::Composer;
use super::offer::{Offer, Part};
use super::{Event, Member, Move, Partner, Update};
use crate::gts::ids::Id;
use crate::gts::solver::rewrite::{lies_within, variables};
use crate::gts::{
    ComponentId, Condition, ConditionKind, Expr, LabelTerm, Mover, Operand, Place, Range, Role, Stmt, Temporary,
    TemporaryId, Transition, TransitionId, VariableId,
};
use crate::source::{Diagnostic, Span};

/// A body being written.
#[derive(Default)]
struct Body {
    /// The choices and their tests, which come before any write.
    choices: Vec<Stmt>,
    choices_made: usize,
    effects: Vec<Stmt>,
    written: FxHashSet<VariableId>,
}

impl Composer<'_> {
    /// Gives the transitions that are coincidences.
    pub fn assemble(&mut self, offers: &[Offer]) -> Result<Vec<TransitionId>, Diagnostic> {
        let (mut choosers, mut coincidences) = (Vec::new(), Vec::new());
        for offer in offers {
            self.refuse_clashes(offer)?;
            match offer.parts.as_slice() {
                [Part { event, only_if: None }] => self.add_lone_event(offer, &self.network.events[*event]),
                _ => self.add_vector(offer, &mut choosers)?,
            }
            coincidences.extend(self.gts.transitions.ids().next_back().filter(|_| offer.coincidence));
        }
        if let Some(free) = self.gts.variables.iter().find(|variable| variable.role == Role::Free) {
            let epsilon = self.transition(&Offer::empty(&free.origin), Vec::new(), Vec::new());
            self.gts.transitions.push(Transition { name: "epsilon".into(), must_change: true, ..epsilon });
        }
        Ok(coincidences)
    }

    fn refuse_clashes(&self, offer: &Offer) -> Result<(), Diagnostic> {
        let mut writers = FxHashMap::default();
        for (at, part) in offer.parts.iter().enumerate() {
            if let Some(variable) = self.written(part).find(|&variable| *writers.entry(variable).or_insert(at) != at) {
                let name = |part: &Part| &self.network.events[part.event].name;
                let (one, other) = (name(&offer.parts[writers[&variable]]), name(part));
                let message = format!(
                    "`{one}` and `{other}` fire together, and both assign `{}`",
                    self.gts.variables[variable].name
                );
                return Err(Diagnostic::error(message).at(&offer.origin));
            }
        }
        Ok(())
    }

    /// Nothing is multiplied here, so each move can be a transition of its own.
    fn add_lone_event(&mut self, offer: &Offer, event: &Event) {
        for each in &event.moves {
            let (mut body, mut all) = (each.checks.clone(), offer.clone());
            body.push(label(event));
            for Partner { event, when, fired } in &each.partners {
                let signs = vec![label(&self.network.events[*event]), Stmt::Mark(*fired)];
                body.extend(Stmt::branch(when.clone(), signs, Vec::new()));
                all.parts.push(Part { event: *event, only_if: (!when.is_true()).then(|| when.clone()) });
            }
            body.extend(self.effects(each, &FxHashSet::default()));
            let transition = self.transition(&all, each.guard.clone(), body);
            self.gts.transitions.push(Transition { origin: each.origin.clone(), ..transition });
        }
    }

    fn add_vector(&mut self, offer: &Offer, choosers: &mut Vec<TemporaryId>) -> Result<(), Diagnostic> {
        let mut body = Body::default();
        for part in &offer.parts {
            self.spend(self.network.events[part.event].moves.len(), &offer.origin)?;
            self.add_part(part, &mut body, choosers);
        }
        let mandatory = offer.parts.iter().filter(|part| part.only_if.is_none());
        let guard = mandatory.map(|part| self.member_condition(part)).collect();
        body.choices.append(&mut body.effects);
        let transition = self.transition(offer, guard, body.choices);
        self.gts.transitions.push(transition);
        Ok(())
    }

    fn transition(&self, offer: &Offer, mut guard: Vec<Condition>, body: Vec<Stmt>) -> Transition {
        guard.extend_from_slice(&offer.conditions);
        guard.retain(|condition| !condition.test.is_true());
        let mut movers: IndexMap<ComponentId, Vec<Expr>> = IndexMap::new();
        for Part { event, only_if } in &offer.parts {
            movers
                .entry(self.network.events[*event].component)
                .or_default()
                .push(only_if.clone().unwrap_or(true.into()));
        }
        let members = offer.parts.iter().map(|part| Member { event: part.event, optional: part.only_if.is_some() });
        Transition {
            name: self.network.show_members(members),
            owner: ComponentId::from_index(0),
            movers: movers
                .into_iter()
                .map(|(component, when)| Mover { component, takes_part: Expr::any(when) })
                .collect(),
            guard,
            body,
            must_change: false,
            origin: offer.origin.clone(),
        }
    }

    fn member_condition(&self, part: &Part) -> Condition {
        let event = &self.network.events[part.event];
        let mut seen = FxHashSet::default();
        let operands = event.moves.iter().flat_map(|each| &each.guard).flat_map(|condition| &condition.operands);
        let operands: Vec<Operand> = operands.filter(|operand| seen.insert(&operand.text)).cloned().collect();
        Condition {
            operands,
            ..Condition::new(ConditionKind::Member, &*event.name, self.readiness[part.event].any.clone())
        }
    }

    fn add_part(&mut self, part: &Part, body: &mut Body, choosers: &mut Vec<TemporaryId>) {
        let event = &self.network.events[part.event];
        let takes_part = part.only_if.clone().unwrap_or(true.into());
        let mut arms: Vec<Vec<Stmt>> = event.moves.iter().map(|each| self.effects(each, &body.written)).collect();
        let mut effects = vec![label(event)];
        if self.readiness[part.event].exclusive {
            // The member is ready, so its last move needs no test.
            let last = arms.pop().unwrap_or_default();
            let guards = self.readiness[part.event].each.iter().map(|guard| at_source(guard, &body.written));
            effects
                .extend(guards.zip(arms).rfold(last, |otherwise, (guard, then)| Stmt::branch(guard, then, otherwise)));
        } else {
            let chooser = Expr::from(self.choose(part, &takes_part, body, choosers));
            for (at, then) in (0_i64..).zip(arms) {
                effects.extend(Stmt::branch(chooser.clone().equals(at), then, Vec::new()));
            }
        }
        body.effects.extend(Stmt::branch(at_source(&takes_part, &body.written), effects, Vec::new()));
        body.written.extend(self.written(part));
    }

    /// Picks any enabled move of a part, and gives the temporary that holds its number.
    fn choose(
        &mut self,
        part: &Part,
        takes_part: &Expr,
        body: &mut Body,
        choosers: &mut Vec<TemporaryId>,
    ) -> TemporaryId {
        if body.choices_made == choosers.len() {
            let name = format!("move{}", choosers.len() + 1).into();
            choosers.push(self.gts.temporaries.push(Temporary { name, dimensions: Vec::new() }));
        }
        let chooser = choosers[body.choices_made];
        body.choices_made += 1;
        let guards = &self.readiness[part.event].each;
        let enabled = (0..).zip(guards).map(|(at, guard): (i64, _)| Expr::from(chooser).equals(at).and(guard.clone()));
        let high = takes_part.clone().select(guards.len() as i64 - 1, 0);
        body.choices.push(Stmt::Choose { target: Place::scalar(chooser), low: 0.into(), high });
        body.choices.push(Stmt::Assume((!takes_part.clone()).or(Expr::any(enabled))));
        chooser
    }

    fn effects(&self, each: &Move, written: &FxHashSet<VariableId>) -> Vec<Stmt> {
        let mut own = FxHashSet::default();
        let mut effects: Vec<Stmt> = each.fired.map(Stmt::Mark).into_iter().collect();
        for Update { variable, value } in &each.updates {
            let value = at_source(&at_source(value, written), &own);
            effects.extend(self.overflow_check(*variable, &value, &each.origin));
            effects.push(Stmt::Assign(Place::scalar(*variable), value));
            own.insert(*variable);
        }
        effects
    }

    /// While composing, the domain of a growing variable is as far as it may ever grow.
    fn overflow_check(&self, variable: VariableId, value: &Expr, origin: &Span) -> Vec<Stmt> {
        let variable = &self.gts.variables[variable];
        if variable.role != Role::Growing {
            return Vec::new();
        }
        let give_up = Stmt::Exceed {
            reason: format!("`{}` leaves the range {}", variable.name, variable.domain),
            origin: origin.clone(),
        };
        Stmt::branch(!lies_within(value, Range::ANY, variable.domain), vec![give_up], Vec::new())
    }
}

fn label(event: &Event) -> Stmt {
    Stmt::Emit(LabelTerm::plain(event.name.clone()))
}

/// The expression's value in the state that the step leaves, after those variables were written.
fn at_source(expr: &Expr, written: &FxHashSet<VariableId>) -> Expr {
    match variables(expr).iter().any(|variable| written.contains(variable)) {
        true => expr.clone().before(),
        false => expr.clone(),
    }
}
