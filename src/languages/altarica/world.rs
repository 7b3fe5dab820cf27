//! Everything that a name can mean once a root is chosen.

use std::cell::{Cell, RefCell};

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Dialect;
use super::ast::{self, Word};
use super::real::Inexact;
use super::value::{Domain, Scalar, Tree, Type};
use crate::gts::ids::{Id, IdVec};
use crate::gts::network::EventId;
use crate::gts::{ComponentId, Expr, Name, VariableId};
use crate::source::{Diagnostic, Span, grouped};

pub type Lowered<T> = Result<T, Diagnostic>;

/// Names in the order of their declaration.
pub type Names<T> = IndexMap<Name, T, FxBuildHasher>;

/// How many instances, scalars, events and expression nodes a model may come to in all.
const MAX_SIZE: usize = 10_000_000;
const MAX_SCALARS: usize = 200_000;

pub struct World<'m> {
    pub model: &'m ast::Model,
    pub dialect: Dialect,
    pub constants: Names<Tree<Member>>,
    pub domains: Names<Domain>,
    pub functions: Names<&'m ast::Node>,
    /// The root first, and each directly before those below it.
    pub instances: IdVec<ComponentId, Instance<'m>>,
    /// Every scalar of a state or a flow, under the number it has until the flows are solved.
    pub slots: IdVec<VariableId, Slot>,
    size: Cell<usize>,
    caveats: RefCell<Caveats>,
    /// By position, so that a node with many instances warns once.
    warnings: RefCell<IndexMap<(String, std::ops::Range<usize>), Diagnostic>>,
}

/// What AltaRica 3.0, whose numbers have no ranges, must know of the expressions just lowered.
#[derive(Default)]
pub struct Caveats {
    /// The first thing in them that is not computed exactly.
    pub inexact: Option<Inexact>,
    pub overflows: Vec<Overflow>,
}

/// The states in which an integer is too large to compute with.
pub struct Overflow {
    pub when: Expr,
    pub origin: Span,
}

pub struct Instance<'m> {
    /// What the names of its members start with: nothing for the root, else its name and a dot.
    pub prefix: String,
    pub node: &'m ast::Node,
    pub parent: Option<ComponentId>,
    pub members: Names<Tree<Member>>,
    pub events: FxHashMap<Name, Tree<EventId>>,
    pub origin: Span,
}

#[derive(Clone)]
pub enum Member {
    Slot(VariableId),
    Constant(Scalar),
    Instance(ComponentId),
}

pub struct Slot {
    /// Dotted.
    pub name: Name,
    pub owner: ComponentId,
    pub kind: SlotKind,
    pub domain: Type,
    pub visibility: Visibility,
    pub initial: Option<i64>,
    /// What reading it gives: first its own number, in the end a variable or a definition of the GTS.
    pub value: Expr,
    /// Why it is left out of the GTS, if it is.
    pub inexact: Option<Inexact>,
    pub origin: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SlotKind {
    State,
    Input,
    Output,
    /// Every flow of the LaBRI dialect and of AltaRica 3.0, and a local one of Data-Flow.
    Flow,
    Parameter,
    Observer,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Visibility {
    Private,
    Parent,
    Public,
}

impl<'m> World<'m> {
    pub fn new(model: &'m ast::Model, dialect: Dialect) -> Self {
        let (constants, domains, functions, instances, slots, size, caveats, warnings) = Default::default();
        Self { model, dialect, constants, domains, functions, instances, slots, size, caveats, warnings }
    }

    /// In Data-Flow a node defines its outputs, and the nodes above it its inputs.
    pub fn may_define(&self, instance: ComponentId, id: VariableId) -> bool {
        let slot = &self.slots[id];
        match slot.kind {
            SlotKind::State | SlotKind::Parameter | SlotKind::Observer => false,
            SlotKind::Input => slot.owner != instance,
            SlotKind::Output => slot.owner == instance,
            SlotKind::Flow => true,
        }
    }

    /// Counts what is about to be built.
    pub fn grow(&self, amount: usize, span: &Span) -> Lowered<()> {
        self.size.set(self.size.get().saturating_add(amount));
        if self.size.get() <= MAX_SIZE {
            return Ok(());
        }
        let limit = format!("written out in full, it may have {} variables, events and operators", grouped(MAX_SIZE));
        Err(Diagnostic::error("the model is too large").label(span, "it passes the limit here").note(limit))
    }

    /// Counts something that has a name of its own.
    pub fn grow_by_name(&self, name: &str, span: &Span) -> Lowered<()> {
        const BYTES_PER_NODE: usize = 32;
        self.grow(1 + name.len() / BYTES_PER_NODE, span)
    }

    /// How much may still be built.
    pub fn room(&self) -> usize {
        MAX_SIZE.saturating_sub(self.size.get())
    }

    pub fn warn(&self, span: &Span, warning: impl FnOnce() -> Diagnostic) {
        self.warnings.borrow_mut().entry((span.source().name().into(), span.bytes())).or_insert_with(warning);
    }

    pub fn note_inexact(&self, inexact: Option<&Inexact>) {
        if let Some(inexact) = inexact {
            self.caveats.borrow_mut().inexact.get_or_insert_with(|| inexact.clone());
        }
    }

    pub fn note_overflow(&self, when: Expr, origin: &Span) {
        self.caveats.borrow_mut().overflows.push(Overflow { when, origin: origin.clone() });
    }

    /// Those since the last call.
    pub fn take_caveats(&self) -> Caveats {
        self.caveats.take()
    }

    /// Adds a scalar that reads as its own number.
    pub fn add_slot(
        &mut self,
        name: &str,
        owner: ComponentId,
        kind: SlotKind,
        domain: Type,
        origin: &Span,
    ) -> Lowered<VariableId> {
        self.grow_by_name(name, origin)?;
        if self.slots.len() >= MAX_SCALARS {
            return Err(
                Diagnostic::error(format!("the model has more than {} variables", grouped(MAX_SCALARS))).at(origin)
            );
        }
        Ok(self.slots.push(Slot {
            name: name.into(),
            owner,
            kind,
            domain,
            visibility: Visibility::Public,
            initial: None,
            value: VariableId::from_index(self.slots.len()).into(),
            inexact: None,
            origin: origin.clone(),
        }))
    }

    pub fn take_warnings(&self) -> impl Iterator<Item = Diagnostic> + use<> {
        self.warnings.take().into_values()
    }
}

/// Adds a name that must be new.
pub fn declare<T>(names: &mut Names<T>, name: &Word, meaning: T) -> Lowered<()> {
    match names.insert(name.text.clone(), meaning) {
        None => Ok(()),
        Some(_) => Err(Diagnostic::error(format!("`{}` is declared twice", name.text)).at(&name.span)),
    }
}

/// Names for a message, the first few of many.
pub fn quoted<'a>(names: impl IntoIterator<Item = &'a Name>) -> String {
    const MOST: usize = 8;
    let mut names: Vec<String> = names.into_iter().map(|name| format!("`{name}`")).collect();
    if names.len() > MOST {
        let more = names.split_off(MOST - 1).len();
        names.push(format!("{more} more"));
    }
    crate::source::listed(&names, "and")
}
