//! The passes that turn a class or a block into a GTS, in order.
//!
//! A `Real` state variable starts as a whole number. When a transition gives it a finer value, its
//! denominator is raised and the model is lowered again, until that settles or is given up.

use super::declare::Declarations;
use super::errors::{self, RunTimeError};
use super::hierarchy::Hierarchy;
use crate::gts::reliability::Predicate;
use crate::gts::{Datum, Gts, Sort, VariableId};
use crate::languages::altarica::ast::Node;
use crate::languages::altarica::lower::variable;
use crate::languages::altarica::real::{Inexact, Unit};
use crate::languages::altarica::value::INTEGERS;
use crate::languages::altarica::world::{Lowered, Overflow, Slot, SlotKind, World};
use crate::source::{Diagnostic, Span};

/// The largest denominator of a state variable or of a flow in a loop. It leaves three digits of their 32 bits.
const FINEST: i64 = 1_000_000;

/// One attempt.
pub struct Lowering<'a, 'm> {
    pub world: &'a mut World<'m>,
    pub tree: &'a Hierarchy<'m>,
    pub declared: &'a Declarations<'a, 'm>,
    pub gts: Gts,
    /// Those of the assertions.
    pub errors: Vec<RunTimeError>,
    pub overflows: Vec<Overflow>,
    /// A state variable has turned out finer than was assumed, so the attempt is void.
    pub is_outdated: bool,
}

pub fn lower<'m>(world: &mut World<'m>, root: &'m Node) -> Lowered<Gts> {
    world.declare_domains()?;
    let tree = Hierarchy::new(world, root)?;
    let declared = world.declare_tree(&tree)?;
    loop {
        let gts = Gts { language: world.dialect.title(), components: world.components(), ..Gts::default() };
        let (errors, overflows, is_outdated) = Default::default();
        let lowering = Lowering { world, tree: &tree, declared: &declared, gts, errors, overflows, is_outdated };
        if let Some(gts) = lowering.run()? {
            return Ok(gts);
        }
    }
}

impl Lowering<'_, '_> {
    /// `None` if it has to be done again.
    fn run(mut self) -> Lowered<Option<Gts>> {
        let states: Vec<VariableId> = self.world.slots.ids().filter(|&id| self.is_stored(id)).collect();
        for &id in &states {
            self.world.slots[id].value = self.gts.variables.push(variable(&self.world.slots[id])).into();
        }
        self.define_flows()?;
        for (&id, at) in states.iter().zip(self.gts.variables.ids()) {
            self.gts.variables[at].initial = Some(Datum::Scalar(self.initial_value(id)?));
        }
        let behaviour = self.behaviour()?;
        if self.is_outdated {
            return Ok(None);
        }
        self.gts.reliability = self.delays()?;
        self.gts.reliability.predicates = self.world.slots.iter().filter_map(top_event).collect();
        self.compose(behaviour)?;
        errors::add_reports(&mut self.gts, self.errors, self.overflows)?;
        self.world.slots.iter().for_each(|slot| self.world.warn_if_left_out(slot));
        self.world.complete(self.gts).map(Some)
    }

    pub fn is_stored(&self, id: VariableId) -> bool {
        self.world.slots[id].kind == SlotKind::State && self.world.slots[id].inexact.is_none()
    }

    fn initial_value(&mut self, id: VariableId) -> Lowered<i64> {
        let (declared, span) = (&self.declared.slots[id], &self.declared.slots[id].value.value.span);
        let value = self.world.fixed(declared.value, &declared.domain)?;
        self.is_outdated |= self.make_room(id, value.unit, span);
        let code = match self.world.slots[id].domain.unit {
            Unit::Fraction(denominator) => value.over(denominator, span).and_then(|value| value.as_constant()),
            _ => value.as_constant(),
        };
        match code.filter(|&code| INTEGERS.contains(code)) {
            None if self.is_stored(id) && value.unit == Unit::Whole => {
                Err(Diagnostic::error("this value does not fit in 32 bits").at(span))
            }
            None if self.is_stored(id) => {
                self.leave_out(id, Inexact { name: None, cause: span.clone() });
                self.is_outdated = true;
                Ok(0)
            }
            code => Ok(code.unwrap_or(0)),
        }
    }

    /// What was not exact in the expressions just lowered. If all was, their overflows are kept.
    pub fn inexactness(&mut self) -> Option<Inexact> {
        let caveats = self.world.take_caveats();
        self.overflows.extend(caveats.overflows.into_iter().filter(|_| caveats.inexact.is_none()));
        caveats.inexact
    }

    /// Adapts a variable to the value just lowered for it, and says whether that changed it.
    pub fn make_room(&mut self, id: VariableId, unit: Unit, origin: &Span) -> bool {
        let (inexact, own) = (self.inexactness(), self.world.slots[id].domain.unit);
        match (inexact, own.common_denominator(unit).filter(|&common| common <= FINEST)) {
            _ if self.world.slots[id].inexact.is_some() => return false,
            (None, common) if common == own.denominator() => return false,
            (None, Some(finer)) => self.world.slots[id].domain.unit = Unit::Fraction(finer),
            (inexact, _) => self.leave_out(id, inexact.unwrap_or(Inexact { name: None, cause: origin.clone() })),
        }
        true
    }

    /// From here on, whatever reads it is inexact too.
    pub fn leave_out(&mut self, id: VariableId, inexact: Inexact) {
        let slot = &mut self.world.slots[id];
        slot.inexact = Some(Inexact { name: inexact.name.or(Some(slot.name.clone())), ..inexact });
        if slot.kind != SlotKind::Parameter {
            slot.value = 0.into();
            slot.domain.unit = if slot.domain.unit == Unit::Whole { Unit::Whole } else { Unit::Inexact(None) };
        }
    }
}

fn top_event(slot: &Slot) -> Option<Predicate> {
    let is_condition = slot.kind == SlotKind::Observer && slot.domain.sort == Sort::Bool && slot.inexact.is_none();
    is_condition.then(|| Predicate { name: slot.name.clone(), test: slot.value.clone() })
}

impl World<'_> {
    fn warn_if_left_out(&self, slot: &Slot) {
        let Some(inexact) = slot.inexact.as_ref().filter(|_| slot.kind != SlotKind::Parameter) else { return };
        self.warn(&slot.origin, || {
            Diagnostic::warning(format!("`{}` cannot be computed exactly, so it is left out", slot.name))
                .at(&slot.origin)
                .label(&inexact.cause, Inexact::CAUSE)
                .note("no guard depends on it, so the model runs as it would with it")
        });
    }
}
