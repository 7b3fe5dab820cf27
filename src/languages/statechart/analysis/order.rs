//! Which orders of concurrent behaviours can differ, and how many ways a step has.
//!
//! Two behaviours commute unless one writes what the other reads or writes, or both send to one
//! queue. Only those that do not commute with some concurrent one have to take turns.

use crate::gts::Name;
use crate::languages::statechart::model::{
    Action, ActionKind, AttributeId, Constant, Expr, ExprKind, ObjectId, Variable,
};

/// Regions that have more orders than this run in one, and the loss is reported.
pub const MAX_ORDERS: usize = 10_000;

#[derive(Clone, Copy, PartialEq)]
enum Shared<'a> {
    Own(AttributeId),
    /// A variable of another object.
    Field(&'a Name),
}

#[derive(Clone, Copy)]
enum Access<'a> {
    Read(Shared<'a>),
    /// With the value, if that is a constant.
    Write(Shared<'a>, Option<&'a Constant>),
    /// With the receiver, if that is a constant.
    Send(Option<ObjectId>),
}

/// A behaviour or a test, which nothing interrupts.
struct Atom<'a> {
    action: &'a Action,
    accesses: Vec<Access<'a>>,
}

/// The atoms of some threads that have to take turns.
#[derive(Default)]
pub struct Contested<'a>(Vec<&'a Action>);

/// How many turns some actions take at most, and how many threads of theirs can wait for one at a time.
#[derive(Clone, Copy, Default)]
pub struct Turns {
    pub count: usize,
    pub width: usize,
}

fn constant(expr: &Expr) -> Option<&Constant> {
    if let ExprKind::Constant(constant) = &*expr.kind { Some(constant) } else { None }
}

impl<'a> Access<'a> {
    /// Those of an action itself, without the blocks in it.
    fn of(action: &'a Action) -> Vec<Self> {
        let read = |part: &'a Expr| match &*part.kind {
            ExprKind::Variable(Variable::Attribute(attribute)) => Some(Self::Read(Shared::Own(*attribute))),
            ExprKind::Field(_, name) => Some(Self::Read(Shared::Field(name))),
            _ => None,
        };
        let effect = match &action.kind {
            ActionKind::Assign(target, value) => match target.variable {
                Variable::Attribute(own) => {
                    Some(Self::Write(Shared::Own(own), constant(value).filter(|_| target.indices.is_empty())))
                }
                Variable::Local(_) => None,
            },
            ActionKind::Store { attribute, value, .. } => Some(Self::Write(Shared::Field(attribute), constant(value))),
            ActionKind::Send(message) => match constant(&message.receiver) {
                _ if message.is_outward => None,
                Some(Constant::Object(receiver)) => Some(Self::Send(Some(*receiver))),
                _ => Some(Self::Send(None)),
            },
            _ => None,
        };
        action.expressions().into_iter().flat_map(Expr::parts).filter_map(read).chain(effect).collect()
    }

    fn commutes(self, other: Self) -> bool {
        match (self, other) {
            (Self::Write(one, value), Self::Write(other, same)) => one != other || (value.is_some() && value == same),
            (Self::Read(one), Self::Write(other, _)) | (Self::Write(one, _), Self::Read(other)) => one != other,
            (Self::Send(one), Self::Send(other)) => one.zip(other).is_some_and(|(one, other)| one != other),
            _ => true,
        }
    }
}

impl<'a> Atom<'a> {
    fn all(actions: &'a [Action]) -> Vec<Self> {
        let is_requirement = |action: &&Action| matches!(action.kind, ActionKind::Require(_));
        let mut atoms = Vec::new();
        for action in actions {
            let accesses = match &action.kind {
                ActionKind::Behaviour(body) => Action::all(body).into_iter().flat_map(Access::of).collect(),
                ActionKind::Choose(ways) => ways.iter().flatten().filter(is_requirement).flat_map(Access::of).collect(),
                ActionKind::If { .. } => Access::of(action),
                _ => Vec::new(),
            };
            atoms.extend((!accesses.is_empty()).then_some(Self { action, accesses }));
            if !matches!(action.kind, ActionKind::Behaviour(_)) {
                atoms.extend(action.blocks().into_iter().flat_map(Self::all));
            }
        }
        atoms
    }

    fn commutes(&self, other: &Self) -> bool {
        self.accesses.iter().all(|own| other.accesses.iter().all(|&access| own.commutes(access)))
    }
}

impl<'a> Contested<'a> {
    /// Of threads that all run together, and of those that they start.
    pub fn among(threads: &[&'a [Action]]) -> Self {
        Self::among_some(threads, |_, _| true)
    }

    /// The same, where only some pairs of the threads can run together.
    pub fn among_some(threads: &[&'a [Action]], are_concurrent: impl Fn(usize, usize) -> bool) -> Self {
        let atoms: Vec<Vec<Atom>> = threads.iter().map(|thread| Atom::all(thread)).collect();
        let mut contested = Vec::new();
        for (at, own) in atoms.iter().enumerate() {
            let rivals = || (0..atoms.len()).filter(|&it| it != at && are_concurrent(at, it)).flat_map(|it| &atoms[it]);
            contested.extend(own.iter().filter(|atom| rivals().any(|it| !atom.commutes(it))).map(|atom| atom.action));
        }
        Self(contested)
    }

    /// Adds what is contested among the threads that these threads start.
    pub fn with_nested(mut self, threads: &[&'a [Action]]) -> Self {
        for action in threads.iter().flat_map(|thread| Action::all(thread)) {
            if matches!(action.kind, ActionKind::Concurrently(_)) {
                self.0.extend(Self::among(&action.blocks()).0);
            }
        }
        self
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, action: &Action) -> bool {
        self.0.iter().any(|&own| std::ptr::eq(own, action))
    }

    pub fn turns(&self, actions: &[Action]) -> Turns {
        let of_action = |action: &Action| {
            let (own, inside) = (self.contains(action).into(), action.blocks().into_iter().map(|it| self.turns(it)));
            let inside = match action.kind {
                ActionKind::Concurrently(_) => inside.fold(Turns::default(), Turns::beside),
                _ => inside.fold(Turns::default(), Turns::or),
            };
            Turns { count: own, width: own }.then(inside)
        };
        actions.iter().map(of_action).fold(Turns::default(), Turns::then)
    }

    /// A bound on the orders of threads that all run together.
    pub fn orders(&self, threads: &[&[Action]]) -> usize {
        threads.iter().map(|thread| self.turns(thread)).fold(Turns::default(), Turns::beside).orders()
    }
}

impl Turns {
    fn then(self, later: Self) -> Self {
        Self { count: self.count + later.count, width: self.width.max(later.width) }
    }

    fn or(self, other: Self) -> Self {
        Self { count: self.count.max(other.count), width: self.width.max(other.width) }
    }

    pub fn beside(self, other: Self) -> Self {
        Self { count: self.count + other.count, width: self.width + other.width }
    }

    /// No more threads wait for a turn than there are turns left.
    pub fn orders(self) -> usize {
        (1..=self.count).fold(1, |orders, left| orders.saturating_mul(left.min(self.width)))
    }
}

impl Action {
    /// A bound on the ways in which the actions can run.
    pub fn ways(actions: &[Action]) -> usize {
        Self::ways_within(actions, false)
    }

    /// The same, but for the orders of their threads.
    pub fn ways_in_any_one_order(actions: &[Action]) -> usize {
        Self::ways_within(actions, true)
    }

    fn ways_within(actions: &[Action], is_scheduled: bool) -> usize {
        let of_action = |action: &Action| {
            let blocks = action.blocks();
            let most = || blocks.iter().map(|block| Self::ways_within(block, is_scheduled)).max().unwrap_or(1);
            match action.kind {
                ActionKind::Choose(_) => blocks.len().saturating_mul(most()),
                ActionKind::Concurrently(_) => {
                    let orders =
                        if is_scheduled { 1 } else { Contested::among(&blocks).with_nested(&blocks).orders(&blocks) };
                    blocks.iter().map(|thread| Self::ways_within(thread, true)).fold(orders, usize::saturating_mul)
                }
                _ => most(),
            }
        };
        actions.iter().map(of_action).fold(1, usize::saturating_mul)
    }
}
