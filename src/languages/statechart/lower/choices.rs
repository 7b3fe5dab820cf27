//! Choices in mid-step.
//!
//! A GTS body can choose only at its top level. So a step first picks one number for all the choices
//! that it may come to. Each choice among `n` ways then takes the last digit of that number in base `n`.

use super::Lowering;
use super::evaluate::Running;
use super::firing::Firing;
use crate::gts::{Expr, Operator, Place, Stmt, TemporaryId};
use crate::languages::statechart::model::{Action, ObjectId, TransitionId};
use crate::source::{Diagnostic, grouped};

/// The engines try each number in turn.
const MAX_WAYS: usize = 1 << 20;

/// The product of the `count` greatest.
pub fn greatest_product(factors: impl Iterator<Item = usize>, count: usize) -> usize {
    let mut factors: Vec<usize> = factors.collect();
    factors.sort();
    factors.into_iter().rev().take(count).fold(1, usize::saturating_mul)
}

impl Lowering<'_> {
    /// A bound on the ways in which `width` of these transitions can run, one after the other.
    pub fn most_ways(&self, object: ObjectId, members: &[TransitionId], width: usize) -> usize {
        let transitions = &self.model.class_of(object).transitions;
        greatest_product(members.iter().map(|&member| Action::ways(&transitions[member].actions)), width)
    }

    pub fn pick_ways(&mut self, firing: &Firing) -> Vec<Stmt> {
        if firing.ways > MAX_WAYS {
            let origin = &self.model.class_of(firing.object).transitions[firing.members[0]].span;
            let message = format!("the choices in this step have more than {} outcomes", grouped(MAX_WAYS));
            self.refusal.get_or_insert(Diagnostic::error(message).at(origin));
        }
        let high = Expr::from(firing.ways.min(MAX_WAYS) as i64 - 1);
        Vec::from_iter((firing.ways > 1).then(|| Stmt::Choose {
            target: Place::scalar(self.pick()),
            low: 0.into(),
            high,
        }))
    }

    /// One of `0..count`.
    pub fn next_choice(&mut self, count: Expr, out: &mut Vec<Stmt>) -> Expr {
        let pick = self.pick();
        let way = self.remember("way", Expr::binary(Operator::Modulo, pick.into(), count.clone()), out);
        out.push(Stmt::Assign(Place::scalar(pick), Expr::binary(Operator::Divide, pick.into(), count)));
        way
    }

    pub fn take_a_way(&mut self, running: Running, ways: &[Vec<Action>], out: &mut Vec<Stmt>) {
        let blocks = ways.iter().map(|way| self.actions(running, way)).collect();
        self.one_of(blocks, out);
    }

    pub fn one_of(&mut self, mut blocks: Vec<Vec<Stmt>>, out: &mut Vec<Stmt>) {
        let way = if blocks.len() > 1 { self.next_choice((blocks.len() as i64).into(), out) } else { 0.into() };
        let last = blocks.pop().unwrap_or_default();
        let choose = |others, (at, block)| Stmt::branch(way.clone().equals(at as i64), block, others);
        out.extend(blocks.into_iter().enumerate().rev().fold(last, choose));
    }

    /// Otherwise the same step would come once for each value of the digits that no choice used.
    pub fn drop_unused_picks(&mut self, firing: &Firing) -> Option<Stmt> {
        (firing.ways > 1).then(|| Stmt::Assume(Expr::from(self.pick()).equals(0)))
    }

    fn pick(&mut self) -> TemporaryId {
        self.shared_temporary("choices")
    }
}
