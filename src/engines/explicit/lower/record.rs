//! Leaves behind what a [decoder](crate::engines::explicit::header::Decoder) needs to tell a step's labels and marks.

use super::Lowerer;
use crate::engines::explicit::code::{Address, Function, LOG, Register, Status, TOP};
use crate::engines::explicit::header::{Exit, HALF, Site, SiteId};
use crate::gts::ids::Id;
use crate::gts::{Expr, Operator, Term, Transition, TransitionId};

impl Lowerer<'_> {
    pub(super) fn record_movers(&mut self, transition: TransitionId) {
        for mover in self.gts.transitions[transition].movers.iter().filter(|_| self.observer.movers) {
            let end = self.code.label();
            self.jump_if(&mover.takes_part, false, end);
            self.draft.certain = mover.takes_part.is_true();
            self.record(Site::Mover(mover.component));
            self.code.join(end);
        }
        self.draft.certain = true;
    }

    pub(super) fn record(&mut self, site: Site) {
        let unlogged = self.log_site(site, self.draft.certain);
        self.draft.sites.extend(unlogged);
    }

    /// The header of the step, as it stands.
    pub(super) fn header(&mut self, fault: Option<Site>) -> Register {
        let Some(transition) = self.draft.transition else { return self.code.constant(0) };
        let (faults, mut sites) = (fault.is_some(), self.draft.sites.clone());
        sites.extend(fault.and_then(|fault| self.log_site(fault, true)));
        let Transition { owner, must_change, .. } = self.gts.transitions[transition];
        let exit = self.headers.exits.push(Exit { transition, owner, must_change, faults, sites });
        self.under_log_head(exit.index())
    }

    /// Returns the site instead, if it is certain and has no value to log.
    fn log_site(&mut self, site: Site, certain: bool) -> Option<SiteId> {
        let id = self.headers.sites.push(site.clone());
        if certain && site.terms().iter().flat_map(Term::exprs).all(|expr| expr.as_constant().is_some()) {
            return Some(id);
        }
        let mut pending = vec![self.code.constant(id.index() as i64)];
        site.terms().iter().for_each(|term| self.log_term(term, &mut pending));
        self.log(&mut pending);
        None
    }

    fn log_term(&mut self, term: &Term, pending: &mut Vec<Register>) {
        match term {
            Term::Constant(_) => {}
            Term::Scalar(code, _) => self.log_number(code, pending),
            Term::Message(message) => message.arguments.iter().for_each(|term| self.log_term(term, pending)),
            Term::List { index, length, item } => {
                self.log_number(length, pending);
                self.log(pending);
                let length = self.number(length);
                self.for_each_index(*index, length, Some(self.draft.log_head), |this, _| this.log_whole(item));
            }
            Term::If(condition, then, otherwise) => {
                self.log_number(condition, pending);
                self.log(pending);
                self.if_else(condition, |this, truth| this.log_whole(if truth { then } else { otherwise }));
            }
        }
    }

    fn log_whole(&mut self, term: &Term) {
        let mut pending = Vec::new();
        self.log_term(term, &mut pending);
        self.log(&mut pending);
    }

    fn log_number(&mut self, expr: &Expr, pending: &mut Vec<Register>) {
        if expr.as_constant().is_none() {
            pending.push(self.number(expr));
        }
    }

    /// Adds an entry to the step's log.
    fn log(&mut self, pending: &mut Vec<Register>) {
        if pending.is_empty() {
            return;
        }
        let (top, log) = (self.code.fixed(TOP), self.code.fixed(LOG));
        let (limit, end) = (self.code.load(top), self.code.load(log));
        let index = self.code.apply_constant(Operator::Subtract, end, pending.len() as i64 + 1);
        let fits = self.code.apply(Operator::AtMost, limit, index);
        self.insist(fits, Status::Full);
        let link = self.under_log_head(pending.len());
        for (offset, word) in (0..).zip([link].into_iter().chain(pending.drain(..))) {
            self.code.store(Address { index, offset }, word);
        }
        self.code.store(log, index);
        self.code.set(self.draft.log_head, index);
    }

    /// A word with the head of the log in its upper half.
    fn under_log_head(&mut self, lower: usize) -> Register {
        let log_head = self.code.get(self.draft.log_head);
        let upper = self.code.apply_constant(Function::ShiftLeft, log_head, HALF.into());
        self.code.apply_constant(Function::Or, upper, lower as i64)
    }
}
