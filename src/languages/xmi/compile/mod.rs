//! Compiles guards and effects into the statechart language.
//!
//! What cannot be compiled is replaced by something that allows more. A value may be in doubt, a condition has
//! an upper and a lower bound, and an effect makes all that it can reach `unknown`. Which variables can be
//! unknown depends on the other texts, so the caller compiles them all again until the [`Findings`] stay the same.

mod activity;
mod behaviour;
mod build;
mod conditions;
mod conversions;
mod integers;
mod opaque;
mod places;
mod sends;
mod statements;
mod tokens;
mod values;

use std::collections::BTreeSet;

use super::events::EventId;
use super::log::Log;
use super::names::Names;
use super::types::Type;
use super::variables::VariableId;
use super::xml::ElementId;
use super::{MachineId, World};
use crate::gts::Name;
use crate::languages::statechart::ast::Expr;

pub use build::{action, all, assign, call, named, number, truth};
pub use conditions::Bounds;

/// How many statements and nodes one behaviour may unfold to.
const FUEL: usize = 2_000;

/// What one compilation of all texts assumes, or finds.
#[derive(Clone, Default, PartialEq)]
pub struct Findings {
    /// By a compiled effect, so that the environment does not send them.
    pub sent: BTreeSet<EventId>,
    /// By an effect that is not compiled, for all that is known.
    pub perhaps_sent: BTreeSet<EventId>,
    /// By a compiled effect.
    pub assigned: BTreeSet<VariableId>,
    /// They may hold `unknown`.
    pub doubtful: BTreeSet<Slot>,
    /// They hold nothing else, since they can change at moments that the model does not have.
    pub volatile: BTreeSet<VariableId>,
    pub doubtful_labels: BTreeSet<Name>,
    /// They use another machine's variables, or another uses theirs.
    pub sharing: BTreeSet<MachineId>,
}

/// Something that holds a value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slot {
    Variable(VariableId),
    Parameter(EventId, usize),
    /// By where it is declared.
    Local(usize),
}

pub struct Compiler<'a, 'x> {
    pub world: &'a World<'x>,
    pub machine: MachineId,
    pub assumed: &'a Findings,
    pub found: &'a mut Findings,
    pub log: &'a mut Log,
    labels: &'a mut Names,
    pub position: Position,
    /// Innermost last.
    locals: Vec<Local>,
    declared: usize,
    /// The behaviours that are being compiled in place of a call, outermost first.
    callers: Vec<ElementId>,
    fuel: usize,
    /// The last condition read something that changes while the machine rests: time, a signal or an input.
    pub reads_outside: bool,
}

/// Where a text stands.
#[derive(Clone, Copy, PartialEq)]
pub enum Position {
    /// In a guard that is tested before a step.
    Guard,
    MidStep,
    Invariant,
}

struct Local {
    written: Name,
    value: Value,
    /// `None` if it cannot be assigned.
    slot: Option<Slot>,
}

#[derive(Clone)]
pub struct Value {
    /// It means nothing where `doubt` holds.
    pub expr: Expr,
    pub of_type: Type,
    pub doubt: Expr,
}

impl<'a, 'x> Compiler<'a, 'x> {
    pub fn new(
        world: &'a World<'x>,
        machine: MachineId,
        assumed: &'a Findings,
        found: &'a mut Findings,
        log: &'a mut Log,
        labels: &'a mut Names,
    ) -> Self {
        let (locals, declared, callers, reads_outside) = Default::default();
        let (position, fuel) = (Position::MidStep, FUEL);
        Self { world, machine, assumed, found, log, labels, position, locals, declared, callers, fuel, reads_outside }
    }

    /// Forgets the locals that `work` declares.
    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.locals.len();
        let result = work(self);
        self.locals.truncate(outer);
        result
    }

    /// If `work` gives up, what it found and assumed is forgotten.
    fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let (found, logged) = (self.found.clone(), self.log.count());
        let result = self.scoped(work);
        if result.is_none() {
            *self.found = found;
            self.log.truncate(logged);
        }
        result
    }

    fn burn_fuel(&mut self) -> Option<()> {
        self.fuel = self.fuel.checked_sub(1)?;
        Some(())
    }
}
