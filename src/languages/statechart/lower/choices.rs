//! Choices in mid-step.
//!
//! A GTS body can choose only at its top level. So a step first picks a number for each choice it
//! may come to. Each choice then uses up the first pick, and drops the step if its guard is false.

use super::Lowering;
use super::evaluate::Running;
use super::firing::Firing;
use crate::gts::{Expr, Place, Stmt, TemporaryId};
use crate::languages::statechart::model::{Action, ActionKind, ObjectId, TransitionId};

impl Lowering<'_> {
    /// How many choices `width` of these transitions make at most.
    pub fn most_choices(&self, object: ObjectId, members: &[TransitionId], width: usize) -> usize {
        let transitions = &self.model.class_of(object).transitions;
        let mut choices: Vec<usize> = members.iter().map(|&it| Action::choices(&transitions[it].actions)).collect();
        choices.sort();
        choices.iter().rev().take(width).sum()
    }

    pub fn pick_ways(&mut self, firing: &Firing) -> Vec<Stmt> {
        if firing.choices == 0 {
            return Vec::new();
        }
        let transitions = &self.model.class_of(firing.object).transitions;
        let actions = firing.members.iter().flat_map(|&member| Action::all(&transitions[member].actions));
        let ways = actions.map(|action| if let ActionKind::Choose(ways) = &action.kind { ways.len() } else { 1 });
        let last = ways.max().unwrap_or(1) as i64 - 1;
        let pick = |pick| Stmt::Choose { target: Place::scalar(pick), low: 0.into(), high: last.into() };
        self.picks(firing.choices).into_iter().map(pick).collect()
    }

    pub fn take_a_way(&mut self, running: Running, ways: &[Vec<Action>], out: &mut Vec<Stmt>) {
        let picks = self.picks(running.choices);
        let pick = self.remember("way", picks[0].into(), out);
        let later = picks[1..].iter().map(|&pick| Expr::from(pick)).chain([0.into()]);
        out.extend(picks.iter().zip(later).map(|(&pick, next)| Stmt::Assign(Place::scalar(pick), next)));
        out.extend(ways.iter().enumerate().rev().fold(vec![Stmt::Assume(false.into())], |others, (at, way)| {
            Stmt::branch(pick.clone().equals(at as i64), self.actions(running, way), others)
        }));
    }

    /// Otherwise the same step would come once for each value of a pick that no choice used.
    pub fn drop_unused_picks(&mut self, firing: &Firing) -> Vec<Stmt> {
        self.picks(firing.choices).into_iter().map(|pick| Stmt::Assume(Expr::from(pick).equals(0))).collect()
    }

    fn picks(&mut self, count: usize) -> Vec<TemporaryId> {
        (1..=count).map(|number| self.shared_temporary(&format!("choice{number}"))).collect()
    }
}
