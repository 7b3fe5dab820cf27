//! Translates a GTS, for its present bounds, into a program over packed states.
//!
//! A routine looks at the source state in the frame and appends steps: the target, then a header
//! word that [`HeaderTable`] explains. Consecutive transitions that start with the same conditions test
//! them once, so that a guard costs next to nothing while its object is elsewhere.

mod body;
mod expr;
mod place;
mod record;
mod view;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use self::body::Draft;
pub use self::view::View;
use super::code::{Builder, Fact, Program, Region, Register, Routines, Status};
use super::header::HeaderTable;
use super::observation::Observer;
use crate::gts::ids::IdVec;
use crate::gts::{Binder, DefinitionId, Expr, Folder, Gts, Node, Range, Stmt, TableId, TemporaryId, TransitionId};
use crate::host::budget::{Budget, Limit};

/// A routine takes no further transition once it is this long. Short ones compile faster, and in parallel.
const ROUTINE_LENGTH: usize = 1000;

/// A row of no more words is erased by a copy, which needs no call.
const MOST_ZEROS_COPIED: usize = 16;

/// What it takes to run a program that makes steps, and to read them.
#[derive(Clone)]
pub struct Stages {
    /// From a state to what each body leaves.
    pub bodies: Routines,
    /// From there to the targets. Empty if there are no constraints to solve.
    pub after_step: Routines,
    pub headers: Arc<HeaderTable>,
    /// A word for each flag of the view. The program only sets them.
    pub flags: Region,
}

/// A program for the steps of some transitions. The view has all that they depend on.
pub fn steps(
    folder: &Folder,
    transitions: &[TransitionId],
    view: &View,
    observer: &Observer,
    budget: &Budget,
) -> Result<(Program, Stages), Limit> {
    let (gts, mut lowerer) = (folder.gts(), Lowerer::new(folder, view, observer));
    let after_step = if gts.solver.after_step.is_empty() { 0..0 } else { lowerer.solver(&gts.solver.after_step) };
    let first = lowerer.code.routines();
    let commands: Vec<Command> = transitions.iter().filter_map(|&id| Command::of(folder, id)).collect();
    let (mut exprs, mut earlier): (Vec<&Expr>, &[Expr]) = Default::default();
    for Command { transition, conjuncts, body } in &commands {
        let shared = conjuncts.iter().zip(earlier).take_while(|(own, other)| own == other).count();
        let movers = gts.transitions[*transition].movers.iter().filter(|_| observer.movers);
        exprs.extend(conjuncts[shared..].iter().chain(movers.map(|mover| &mover.takes_part)));
        Stmt::walk(body, &mut |stmt| exprs.extend(stmt.exprs()));
        earlier = conjuncts;
    }
    lowerer.store_shared_definitions(exprs);
    let mut done = 0;
    while done < commands.len() {
        budget.check()?;
        lowerer.code.begin_routine();
        done += lowerer.transitions(&commands[done..], 0);
        lowerer.end_routine();
    }
    let bodies = first..lowerer.code.routines();
    Ok(lowerer.finish(bodies, after_step))
}

/// A program whose steps lead from the initial values to the initial states, with headers that mean nothing.
pub fn initial_states(folder: &Folder, view: &View) -> (Program, Stages) {
    let observer = Observer::nothing();
    let mut lowerer = Lowerer::new(folder, view, &observer);
    let routines = lowerer.solver(&folder.gts().solver.initial);
    lowerer.finish(routines, 0..0)
}

/// A program whose routines write the truth of each condition to the region returned.
pub fn conditions(folder: &Folder, view: &View, conditions: &[Expr]) -> (Program, Routines, Region) {
    let observer = Observer::nothing();
    let mut lowerer = Lowerer::new(folder, view, &observer);
    let results = lowerer.code.allocate(conditions.len());
    lowerer.store_shared_definitions(conditions.iter().collect());
    lowerer.in_routines(conditions.iter().zip(results.offset..), |lowerer, (condition, offset)| {
        let (truth, address) = (lowerer.number(condition), lowerer.code.fixed(offset));
        lowerer.code.store(address, truth);
    });
    let routines = 0..lowerer.code.routines();
    (lowerer.code.finish(), routines, results)
}

/// A transition as a guarded command, simplified for the present bounds.
struct Command {
    transition: TransitionId,
    conjuncts: Vec<Expr>,
    body: Vec<Stmt>,
}

impl Command {
    /// `None` if its guard is never true.
    fn of(folder: &Folder, transition: TransitionId) -> Option<Self> {
        let simplified = folder.transition(&folder.gts().transitions[transition]);
        let enabled = simplified.enabled();
        (!enabled.is_false()).then(|| Self {
            transition,
            conjuncts: enabled.conjuncts().to_vec(),
            body: simplified.body,
        })
    }
}

struct Lowerer<'a> {
    gts: &'a Gts,
    folder: &'a Folder<'a>,
    view: &'a View,
    observer: &'a Observer,
    code: Builder,
    headers: HeaderTable,
    /// Where in the frame a definition is kept, unless it is computed where it is used.
    definitions: IdVec<DefinitionId, Option<(u32, Range)>>,
    tables: FxHashMap<TableId, (u32, Range)>,
    arrays: FxHashMap<TemporaryId, Region>,
    /// Laid out like a state. A body that writes much makes its target here.
    work: Region,
    zeros: Region,
    flags: Region,
    /// Where each flag was last set.
    flags_set: FxHashMap<usize, Fact>,
    draft: Draft,
    scope: Scope,
    epochs: u32,
    binders: Vec<(Binder, Register)>,
    numbers: FxHashMap<(Expr, u32), Fact>,
}

/// What expressions see.
#[derive(Clone, Copy)]
struct Scope {
    /// What the body has written so far is hidden.
    before: bool,
    /// An expression has one value throughout an epoch. That of the source state is 0.
    epoch: u32,
}

impl Scope {
    const SOURCE: Self = Self { before: true, epoch: 0 };
}

impl<'a> Lowerer<'a> {
    fn new(folder: &'a Folder<'a>, view: &'a View, observer: &'a Observer) -> Self {
        let (gts, mut code) = (folder.gts(), Builder::new(view.words));
        Self {
            gts,
            folder,
            view,
            observer,
            work: code.allocate(view.words),
            flags: code.allocate(view.flags.values().max().map_or(0, |last| last + 1)),
            zeros: code.allocate(MOST_ZEROS_COPIED),
            flags_set: FxHashMap::default(),
            draft: Draft::new(&mut code, None),
            code,
            headers: HeaderTable::default(),
            definitions: gts.definitions.iter().map(|_| None).collect(),
            tables: FxHashMap::default(),
            arrays: FxHashMap::default(),
            scope: Scope::SOURCE,
            epochs: 0,
            binders: Vec::new(),
            numbers: FxHashMap::default(),
        }
    }

    fn finish(self, bodies: Routines, after_step: Routines) -> (Program, Stages) {
        (self.code.finish(), Stages { bodies, after_step, headers: Arc::new(self.headers), flags: self.flags })
    }

    fn new_epoch(&mut self) {
        self.epochs += 1;
        self.scope.epoch = self.epochs;
    }

    fn end_routine(&mut self) {
        self.code.end_routine();
        self.numbers.clear();
    }

    fn solver(&mut self, program: &[Stmt]) -> Routines {
        let first = self.code.routines();
        self.in_routines([program], |lowerer, program| lowerer.body(None, program));
        first..self.code.routines()
    }

    fn in_routines<T>(&mut self, items: impl IntoIterator<Item = T>, mut lower: impl FnMut(&mut Self, T)) {
        let mut items = items.into_iter().peekable();
        while items.peek().is_some() {
            self.code.begin_routine();
            while let Some(item) = items.next_if(|_| self.code.length() < ROUTINE_LENGTH) {
                lower(self, item);
            }
            self.end_routine();
        }
    }

    /// Computes once for each state the definitions that are used more than once.
    fn store_shared_definitions<'e>(&mut self, mut pending: Vec<&'e Expr>)
    where
        'a: 'e,
    {
        let mut uses: IdVec<DefinitionId, usize> = self.gts.definitions.iter().map(|_| 0).collect();
        while let Some(expr) = pending.pop().filter(|_| !uses.is_empty()) {
            pending.extend(expr.children());
            if let Node::Definition(id) = *expr.node() {
                uses[id] += 1;
                pending.extend((uses[id] == 1).then_some(self.folder.definition(id)));
            }
        }
        self.in_routines(uses.ids().filter(|&id| uses[id] > 1), |lowerer, id| {
            let (value, offset) = (lowerer.number(&id.into()), lowerer.code.allocate(1).offset);
            let address = lowerer.code.fixed(offset);
            lowerer.code.store(address, value);
            lowerer.definitions[id] = Some((offset, lowerer.code.range(value)));
        });
    }

    /// Lowers transitions whose first `depth` conjuncts hold, until the routine is long enough.
    /// Says how many it took.
    fn transitions(&mut self, commands: &[Command], depth: usize) -> usize {
        let mut done = 0;
        while done < commands.len() && (done == 0 || self.code.length() < ROUTINE_LENGTH) {
            let Command { transition, conjuncts, body } = &commands[done];
            let alike =
                |other: &&Command| depth < conjuncts.len() && other.conjuncts.get(depth) == conjuncts.get(depth);
            let others = &commands[done + 1..][..commands[done + 1..].iter().take_while(alike).count()];
            let shared = |&at: &usize| others.iter().all(|other| other.conjuncts.get(at) == conjuncts.get(at));
            let end = depth + (depth..conjuncts.len()).take_while(shared).count();
            let skip = self.code.label();
            self.require(&conjuncts[depth..end], true, skip);
            if others.is_empty() {
                self.body(Some(*transition), body);
                done += 1;
            } else {
                done += self.transitions(&commands[done..=done + others.len()], end);
            }
            self.code.join(skip);
        }
        done
    }

    /// Ends the routine with `status` unless a condition holds.
    fn insist(&mut self, condition: Register, status: Status) {
        let exit = self.code.exit(status);
        self.code.branch(condition, false, exit);
    }
}
