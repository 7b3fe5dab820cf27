//! Finds the fairness assumptions in a formula, and states each as a Streett pair.
//!
//! `G F p -> G F q` (strong fairness), `F G p -> G F q` (weak fairness), `G F p` and `F G p` say only
//! what happens infinitely often, so the search for cycles can test them directly. That is
//! polynomial in their number: Emerson and Lei, "Modalities for model checking" (POPL 1985).

use super::tableau::{Nnf, NnfId, Tableau, constant};
use super::{Literal, Proposition};

/// So few cost the tableau little, and its counterexamples tend to be shorter.
const FEW_PAIRS: usize = if cfg!(test) { 1 } else { 2 };

/// If a path meets `request` infinitely often, it meets `response` infinitely often.
#[derive(Clone, Debug)]
pub struct StreettPair {
    pub request: Guard,
    pub response: Guard,
}

/// A condition on one position of a path.
#[derive(Clone, Debug)]
pub enum Guard {
    Now(Literal),
    /// Of an atom, in the state that comes next.
    Next(Literal),
    All(Vec<Guard>),
    Any(Vec<Guard>),
}

/// A conjunction of goals for the tableau and of pairs.
pub struct Case {
    pub goals: Vec<NnfId>,
    pub pairs: Vec<StreettPair>,
}

impl Guard {
    fn negated(self) -> Self {
        let opposite = |literal: Literal| Literal { truth: !literal.truth, ..literal };
        match self {
            Self::Now(literal) => Self::Now(opposite(literal)),
            Self::Next(literal) => Self::Next(opposite(literal)),
            Self::All(parts) => Self::Any(parts.into_iter().map(Self::negated).collect()),
            Self::Any(parts) => Self::All(parts.into_iter().map(Self::negated).collect()),
        }
    }
}

impl Tableau {
    /// A path meets the goal if it meets one of these.
    pub fn cases(&self, goal: NnfId) -> Vec<Case> {
        let cases: Vec<Case> = self.disjuncts(goal).into_iter().map(|disjunct| self.case(disjunct)).collect();
        match cases.iter().any(|case| case.pairs.len() > FEW_PAIRS) {
            true => cases,
            false => vec![Case { goals: vec![goal], pairs: Vec::new() }],
        }
    }

    fn case(&self, goal: NnfId) -> Case {
        let mut case = Case { goals: Vec::new(), pairs: Vec::new() };
        for conjunct in self.conjuncts(goal) {
            match self.pairs(conjunct, false) {
                Some(pairs) => case.pairs.extend(pairs),
                None => case.goals.push(conjunct),
            }
        }
        case
    }

    /// Pairs that say the same as the goal, or with `everywhere` as `G goal`.
    fn pairs(&self, goal: NnfId, everywhere: bool) -> Option<Vec<StreettPair>> {
        if let Some(inner) = self.under_always(goal) {
            let each = self.conjuncts(inner).into_iter().map(|conjunct| self.pairs(conjunct, true));
            return Some(each.collect::<Option<Vec<_>>>()?.concat());
        }
        let (mut persistent, mut recurrent) = (None, Vec::new());
        for disjunct in self.disjuncts(goal) {
            let eventually = self.under_eventually(disjunct);
            if let Some(inner) = eventually.and_then(|inner| self.under_always(inner)) {
                // `F G p or F G q` is not `F G (p or q)`, and no pair says it.
                if persistent.replace(self.guard(inner)?).is_some() {
                    return None;
                }
            } else if let Some(inner) = eventually.filter(|_| everywhere) {
                recurrent.push(self.guard(inner)?);
            } else {
                recurrent.push(self.guard(self.under_eventually(self.under_always(disjunct)?)?)?);
            }
        }
        let request = persistent.map_or(Guard::All(Vec::new()), Guard::negated);
        Some(vec![StreettPair { request, response: Guard::Any(recurrent) }])
    }

    fn guard(&self, goal: NnfId) -> Option<Guard> {
        let each = |parts: &[NnfId]| parts.iter().map(|&part| self.guard(part)).collect::<Option<_>>();
        match &self.goals[goal] {
            Nnf::Literal(literal) => Some(Guard::Now(*literal)),
            Nnf::All(parts) => each(parts).map(Guard::All),
            Nnf::Any(parts) => each(parts).map(Guard::Any),
            Nnf::Next(inner) => match self.goals[*inner] {
                Nnf::Literal(literal) if matches!(self.propositions[literal.proposition], Proposition::Atom(_)) => {
                    Some(Guard::Next(literal))
                }
                _ => None,
            },
            Nnf::Until(..) | Nnf::Release(..) => None,
        }
    }

    fn under_always(&self, goal: NnfId) -> Option<NnfId> {
        match self.goals[goal] {
            Nnf::Release(release, inner) if self.goals[release] == constant(false) => Some(inner),
            _ => None,
        }
    }

    fn under_eventually(&self, goal: NnfId) -> Option<NnfId> {
        match self.goals[goal] {
            Nnf::Until(hold, inner) if self.goals[hold] == constant(true) => Some(inner),
            _ => None,
        }
    }

    fn conjuncts(&self, goal: NnfId) -> Vec<NnfId> {
        match &self.goals[goal] {
            Nnf::All(parts) => parts.iter().flat_map(|&part| self.conjuncts(part)).collect(),
            _ => vec![goal],
        }
    }

    fn disjuncts(&self, goal: NnfId) -> Vec<NnfId> {
        match &self.goals[goal] {
            Nnf::Any(parts) => parts.iter().flat_map(|&part| self.disjuncts(part)).collect(),
            _ => vec![goal],
        }
    }
}
