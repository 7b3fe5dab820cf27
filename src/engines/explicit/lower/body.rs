//! The statements of a body.
//!
//! If a body changes few words, they are cells, which end up in machine registers. Only when the step
//! is sure to exist is the source copied out, and those words written over it. A body that changes
//! many works on a copy of the source in the frame, which is much quicker to compile.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Lowerer, Scope};
use crate::engines::explicit::code::{Address, Builder, Cell, Fact, LOG, Label, Region, SOURCE, Status, TOP};
use crate::engines::explicit::header::{Site, SiteId};
use crate::engines::explicit::layout::Field;
use crate::gts::{Expr, Operator, Place, Range, Stmt, Storage, TemporaryId, TransitionId, VariableId};

/// A body that may change more words keeps them in the frame.
const MOST_CELLS: usize = 6;

/// A choice among fewer values looks at the budget only before a further choice.
const SHORT_CHOICE: i64 = 256;

/// The step that the present body is making.
pub(super) struct Draft {
    /// `None` for a solver's program.
    pub transition: Option<TransitionId>,
    pub target: Target,
    /// The variables that may differ from the source by now, and the values of scalars where known.
    pub written: FxHashMap<VariableId, Option<Fact>>,
    pub temporaries: FxHashMap<TemporaryId, Cell>,
    /// The temporary arrays that no longer hold what an earlier step left.
    cleared: FxHashSet<TemporaryId>,
    /// Where in the frame its latest log entry is, or 0.
    pub log_head: Cell,
    /// The sites that every step passes which gets this far.
    pub sites: Vec<SiteId>,
    /// Every step that exists runs the present statement, or ends in a fault before it.
    pub certain: bool,
}

/// Where the words of the step's target are.
#[derive(Clone)]
pub(super) enum Target {
    /// Those that may have changed by now.
    Cells(BTreeMap<usize, Cell>),
    /// In the work region, once the source is copied there.
    Frame { is_copied: bool },
}

/// Where to go from a statement.
#[derive(Clone, Copy)]
struct Exits {
    finish: Label,
    /// To the next choice, or the next transition.
    next: Label,
    leave_loop: Option<Label>,
}

impl Draft {
    pub fn new(code: &mut Builder, transition: Option<TransitionId>) -> Self {
        let (cells, written, temporaries, cleared, sites) = Default::default();
        Self {
            transition,
            target: Target::Cells(cells),
            written,
            temporaries,
            cleared,
            log_head: code.cell(),
            sites,
            certain: true,
        }
    }
}

impl Target {
    pub fn cell(&self, field: &Field) -> Option<Cell> {
        match self {
            Self::Cells(cells) if field.bits > 0 => cells.get(&field.word).copied(),
            _ => None,
        }
    }
}

/// Whether a statement writes a variable or ends the body, so that the target must have a home by then.
fn needs_target(stmt: &Stmt) -> bool {
    let mut needs = false;
    Stmt::walk(std::slice::from_ref(stmt), &mut |stmt| {
        needs |= matches!(stmt, Stmt::Finish | Stmt::Break) || matches!(stmt.written(), Some(Storage::Variable(_)));
    });
    needs
}

fn written_in(block: &[Stmt]) -> IndexSet<Storage> {
    let mut written = IndexSet::new();
    Stmt::walk(block, &mut |stmt| written.extend(stmt.written()));
    written
}

impl Lowerer<'_> {
    pub(super) fn body(&mut self, transition: Option<TransitionId>, body: &[Stmt]) {
        if !self.code.is_reachable() {
            return;
        }
        self.draft = Draft::new(&mut self.code, transition);
        let zero = self.code.constant(0);
        self.code.set(self.draft.log_head, zero);
        let (words, has_spread) = self.words_written(body);
        if has_spread || words.len() > MOST_CELLS {
            self.draft.target = Target::Frame { is_copied: false };
        }
        if let Some(transition) = transition {
            self.record_movers(transition);
        }
        self.scope.before = false;
        self.rest(body);
        self.scope = Scope::SOURCE;
    }

    /// The words where the fields start that statements write, and whether one of those is spread.
    fn words_written(&self, block: &[Stmt]) -> (BTreeSet<usize>, bool) {
        let fields = written_in(block).into_iter().filter_map(|storage| match storage {
            Storage::Variable(id) => Some(&self.view.fields[&id]).filter(|field| field.bits > 0),
            Storage::Temporary(_) => None,
        });
        (fields.clone().map(|field| field.word).collect(), fields.into_iter().any(Field::is_spread))
    }

    fn make_writable(&mut self, block: &[Stmt]) {
        let (words, _) = self.words_written(block);
        match &mut self.draft.target {
            Target::Cells(cells) => {
                for word in words {
                    cells.entry(word).or_insert_with(|| {
                        let (cell, address) = (self.code.cell(), self.code.fixed(SOURCE + word as u32));
                        let value = self.code.load_settled(address, Range::ANY);
                        self.code.set(cell, value);
                        cell
                    });
                }
            }
            Target::Frame { is_copied } if !*is_copied && !words.is_empty() => {
                *is_copied = true;
                let work = self.code.fixed(self.work.offset);
                self.code.copy(work, Region { offset: SOURCE, ..self.work });
            }
            Target::Frame { .. } => {}
        }
    }

    /// Lowers the rest of a body from a point at its top level, and makes the steps.
    fn rest(&mut self, body: &[Stmt]) {
        let exits = Exits { finish: self.code.label(), next: self.code.label(), leave_loop: None };
        let before_next_choice = body.split_inclusive(|stmt| matches!(stmt, Stmt::Choose { .. })).next().unwrap_or(&[]);
        let first_need = before_next_choice.iter().position(needs_target);
        for (at, stmt) in body.iter().enumerate() {
            if !self.code.is_reachable() {
                break;
            }
            if first_need == Some(at) {
                self.make_writable(before_next_choice);
            }
            self.clear_stale_arrays(stmt);
            if let Stmt::Choose { target, low, high } = stmt {
                self.choose(target, (low, high), &body[at + 1..], exits.next);
                break;
            }
            self.stmt(stmt, exits);
        }
        self.code.join(exits.finish);
        self.commit(None);
        self.code.join(exits.next);
    }

    /// A temporary array starts each step as zeros.
    fn clear_stale_arrays(&mut self, stmt: &Stmt) {
        for storage in written_in(std::slice::from_ref(stmt)) {
            if let Storage::Temporary(id) = storage
                && !self.gts.temporaries[id].dimensions.is_empty()
                && self.draft.cleared.insert(id)
                && !matches!(stmt, Stmt::Clear(place) if place.indices.is_empty())
            {
                self.clear(&Place::scalar(id));
            }
        }
    }

    fn clear(&mut self, place: &Place) {
        let zero = self.code.constant(0);
        self.write(place, zero);
    }

    fn choose(&mut self, target: &Place, (low, high): (&Expr, &Expr), rest: &[Stmt], next: Label) {
        let (low, high, counter) = (self.number(low), self.number(high), self.code.cell());
        let mut changing = written_in(rest);
        changing.insert(target.storage);
        let mut cells = self.cells_of(&changing);
        cells.retain(|&cell| self.code.is_set(cell));
        let saved: Vec<_> = cells.iter().map(|&cell| self.code.get(cell)).collect();
        let in_frame = matches!(self.draft.target, Target::Frame { is_copied: true });
        let snapshot = in_frame.then(|| self.code.allocate(self.view.words));
        if let Some(snapshot) = snapshot {
            let to = self.code.fixed(snapshot.offset);
            self.code.copy(to, self.work);
        }
        self.code.set(counter, low);

        let head = self.code.begin_loop([counter]);
        let choice = self.code.get(counter);
        let more = self.code.apply(Operator::AtMost, choice, high);
        self.code.branch(more, false, next);
        let (lowest, highest) = (self.code.range(low).low, self.code.range(high).high);
        let is_short = highest.saturating_sub(lowest) < SHORT_CHOICE;
        if !is_short {
            self.code.poll();
        }
        let following = self.code.apply_constant(Operator::Add, choice, 1);
        self.code.set(counter, following);
        let choice = self.code.here_within(choice, Range::new(lowest, highest.max(lowest)));
        self.write(target, choice);
        // Most choices fail the assumptions that follow, and then have nothing to undo.
        let (rejected, outer_target, mut rest) = (self.code.label(), self.draft.target.clone(), rest);
        while let [Stmt::Assume(condition), later @ ..] = rest {
            self.jump_if(condition, false, rejected);
            rest = later;
        }
        if is_short && rest.iter().any(|stmt| matches!(stmt, Stmt::Choose { .. })) {
            self.code.poll();
        }
        self.rest(rest);
        self.draft.target = outer_target;
        cells.iter().zip(saved).for_each(|(&cell, value)| self.code.set(cell, value));
        if let Some(snapshot) = snapshot {
            let to = self.code.fixed(self.work.offset);
            self.code.copy(to, snapshot);
        }
        self.code.join(rejected);
        self.code.jump(head);
    }

    /// The cells that statements may change which write these.
    fn cells_of(&mut self, written: &IndexSet<Storage>) -> Vec<Cell> {
        let log_head = self.draft.log_head;
        let cells: IndexSet<Cell> =
            written.iter().filter_map(|&storage| self.cell_of(storage)).chain([log_head]).collect();
        cells.into_iter().collect()
    }

    fn nested(&mut self, block: &[Stmt], exits: Exits) {
        let certain = std::mem::replace(&mut self.draft.certain, false);
        let mut may_finish = false;
        Stmt::walk(block, &mut |stmt| may_finish |= matches!(stmt, Stmt::Finish));
        for stmt in block {
            if self.code.is_reachable() {
                self.stmt(stmt, exits);
            }
        }
        self.draft.certain = certain && !may_finish;
    }

    fn stmt(&mut self, stmt: &Stmt, exits: Exits) {
        match stmt {
            Stmt::Assign(place, value) => {
                let value = self.number(value);
                self.write(place, value);
            }
            Stmt::Clear(place) => self.clear(place),
            Stmt::Remove { array, index } => self.remove(*array, index),
            Stmt::If { condition, then, otherwise } if otherwise.is_empty() => {
                let end = self.code.label();
                self.jump_if(condition, false, end);
                self.nested(then, exits);
                self.code.join(end);
            }
            Stmt::If { condition, then, otherwise } => {
                self.if_else(condition, |this, truth| this.nested(if truth { then } else { otherwise }, exits));
            }
            Stmt::While { condition, body } => self.repeat(condition, body, exits),
            Stmt::Break => self.code.jump(exits.leave_loop.unwrap_or(exits.finish)),
            Stmt::Choose { .. } => unreachable!("a choice stands at the top level of a body"),
            Stmt::Assume(condition) => self.jump_if(condition, false, exits.next),
            Stmt::Emit(label) if self.observer.sees(&label.name) => self.record(Site::Label(label.clone())),
            Stmt::Mark(mark) if self.observer.marks => self.record(Site::Mark(*mark)),
            Stmt::Emit(_) | Stmt::Mark(_) | Stmt::Note(_) => {}
            Stmt::Fault { label, origin } => {
                let label = self.observer.sees(&label.name).then(|| label.clone());
                self.commit(Some(Site::Fault { label, origin: origin.clone() }));
                self.code.jump(exits.next);
            }
            Stmt::Exceed { .. } => {
                let out_of_bounds = self.code.exit(Status::OutOfBounds);
                self.code.jump(out_of_bounds);
            }
            Stmt::Finish => self.code.jump(exits.finish),
        }
    }

    fn repeat(&mut self, condition: &Expr, body: &[Stmt], exits: Exits) {
        let (written, end) = (written_in(body), self.code.label());
        let changing = self.cells_of(&written);
        written.into_iter().for_each(|storage| self.wrote(storage, None));
        let head = self.code.begin_loop(changing);
        self.jump_if(condition, false, end);
        self.nested(body, Exits { leave_loop: Some(end), ..exits });
        self.code.jump(head);
        self.code.join(end);
    }

    /// Appends the step. A fault leads back to the source.
    fn commit(&mut self, fault: Option<Site>) {
        if !self.code.is_reachable() {
            return;
        }
        let (faults, words) = (fault.is_some(), self.view.words as u32);
        let header = self.header(fault);
        let (top, log) = (self.code.fixed(TOP), self.code.fixed(LOG));
        let (index, limit) = (self.code.load(top), self.code.load(log));
        let end = self.code.apply_constant(Operator::Add, index, i64::from(words) + 1);
        let fits = self.code.apply(Operator::AtMost, end, limit);
        self.insist(fits, Status::Full);
        self.code.store(top, end);
        self.code.store(Address { index, offset: words }, header);
        let no_cells = BTreeMap::new();
        let (from, cells) = match &self.draft.target {
            Target::Cells(cells) if !faults => (SOURCE, cells),
            Target::Frame { is_copied: true } if !faults => (self.work.offset, &no_cells),
            _ => (SOURCE, &no_cells),
        };
        if cells.len() < words as usize {
            self.code.copy(Address { index, offset: 0 }, Region { offset: from, words });
        }
        for (&word, &cell) in cells {
            let value = self.code.get(cell);
            self.code.store(Address { index, offset: word as u32 }, value);
        }
    }
}
