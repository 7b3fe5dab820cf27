//! Builds the tree of paths that explains a verdict, whichever engine reached it.
//!
//! The walk follows the formula. A claim about some path (an `E` that is true, an `A` that is false)
//! is shown by a path from the engine, and the walk goes on with the operands where that path ends.
//! A claim about all paths has nothing to show, and is a leaf. This is the tree-like counterexample
//! of Clarke, Jha, Lu and Veith, "Tree-like counterexamples in model checking" (LICS 2002).

use super::oracle::{Oracle, PathConstraint, Start, Walk};
use super::{Action, Basis, Evidence, Exit, Extremum, Formula, Goal, Kind, Quantifier, Until};
use crate::gts::{Expr, Label, Name, Path};
use crate::host::budget::Limit;

/// How far a `min` or `max` is unrolled in search of a finite reason.
const MOST_UNROLLINGS: usize = 500;

/// Past this many nodes, a tree gets no more reasons.
const MOST_NODES: usize = 5000;

type Built = Result<Option<Evidence>, Limit>;

struct Builder<'a, Engine> {
    oracle: &'a mut Engine,
    nodes: usize,
}

/// That a formula has a value.
#[derive(Clone, Copy)]
struct Claim<'a> {
    formula: &'a Formula,
    holds: bool,
}

impl Evidence {
    /// Why `formula` holds, or fails. `None` if it holds and no particular path shows that.
    pub fn gather(oracle: &mut impl Oracle, formula: &Formula, holds: bool) -> Built {
        if holds && !Claim::new(formula, holds).may_have_path() {
            return Ok(None);
        }
        let evidence = Builder { oracle, nodes: 0 }.explain(Claim::new(formula, holds), None)?;
        Ok(evidence.filter(|evidence| !holds || evidence.has_path()))
    }

    /// The failure of an LTL formula on a path.
    pub fn counterexample(formula: impl Into<Name>, path: Path) -> Self {
        Self { formula: formula.into(), holds: false, basis: Basis::Path, path, reasons: Vec::new(), from_dive: false }
    }

    /// The single path that explains the verdict, if there is one. It runs on through nested
    /// reasons until it loops or they part ways.
    pub fn trace(&self) -> Option<Path> {
        let mut trace = Path { start: self.path.start.clone(), steps: Vec::new(), loop_start: None };
        for part in self.spine() {
            trace.loop_start = part.path.loop_start.map(|at| trace.steps.len() + at);
            trace.steps.extend_from_slice(&part.path.steps);
        }
        let shown = self.spine().any(|part| part.basis == Basis::Path);
        (shown || !self.has(&|part| matches!(part.basis, Basis::Path | Basis::AllPaths))).then_some(trace)
    }

    /// The nodes whose paths make up the trace, from this one inwards.
    pub fn spine(&self) -> impl Iterator<Item = &Evidence> {
        std::iter::successors(Some(self), |part| {
            part.only_reason(Evidence::has_path).filter(|_| part.path.loop_start.is_none())
        })
    }

    /// The labels and comparisons that it rests on.
    pub fn conditions(&self) -> Vec<Expr> {
        match &self.basis {
            Basis::Condition(condition) => vec![condition.clone()],
            _ => self.reasons.iter().flat_map(Self::conditions).collect(),
        }
    }

    fn only_reason(&self, test: impl Fn(&Evidence) -> bool) -> Option<&Evidence> {
        let mut passing = self.reasons.iter().filter(|reason| test(reason));
        passing.next().filter(|_| passing.next().is_none())
    }

    fn has_path(&self) -> bool {
        self.has(&|part| part.basis == Basis::Path)
    }

    fn has(&self, test: &impl Fn(&Evidence) -> bool) -> bool {
        test(self) || self.reasons.iter().any(|reason| reason.has(test))
    }
}

impl<'a> Claim<'a> {
    fn new(formula: &'a Formula, holds: bool) -> Self {
        Self { formula, holds }
    }

    fn as_formula(self) -> Formula {
        if self.holds { self.formula.clone() } else { self.formula.negated() }
    }

    /// What a connective's value rests on, and whether it needs all of that or just one.
    fn parts(self) -> Option<(Vec<Claim<'a>>, Quantifier)> {
        let all_if = |all| if all { Quantifier::ForAll } else { Quantifier::Exists };
        let alike = |parts: &'a [Formula]| parts.iter().map(|part| Claim::new(part, self.holds)).collect();
        Some(match &*self.formula.kind {
            Kind::Not(part) => (vec![Claim::new(part, !self.holds)], Quantifier::Exists),
            Kind::And(parts) => (alike(parts), all_if(self.holds)),
            Kind::Or(parts) => (alike(parts), all_if(!self.holds)),
            Kind::Implies(premise, conclusion) => {
                (vec![Claim::new(premise, !self.holds), Claim::new(conclusion, self.holds)], all_if(!self.holds))
            }
            _ => return None,
        })
    }

    fn may_have_path(self) -> bool {
        match &*self.formula.kind {
            Kind::Next(quantifier, _) | Kind::Until(Until { quantifier, .. }) => {
                (*quantifier == Quantifier::Exists) == self.holds
            }
            Kind::Necessarily(..) => !self.holds,
            Kind::Fixpoint(extremum, ..) => (*extremum == Extremum::Least) == self.holds,
            _ => self.parts().is_some_and(|(parts, _)| parts.into_iter().any(Claim::may_have_path)),
        }
    }

    fn evidence(self, basis: Basis, path: Path, reasons: Vec<Evidence>) -> Evidence {
        Evidence { formula: self.formula.text.clone(), holds: self.holds, basis, path, reasons, from_dive: false }
    }
}

/// A formula that only the oracle sees.
fn internal(kind: Kind) -> Formula {
    Formula::new(kind, "")
}

fn steps<'a>(along: Action, avoiding: &'a [Exit]) -> PathConstraint<'a> {
    PathConstraint { within: Formula::constant(true), along, avoiding }
}

fn empty_path_at(path: &Path) -> Path {
    Path { start: path.start.clone(), steps: Vec::new(), loop_start: None }
}

impl<Engine: Oracle> Builder<'_, Engine> {
    fn explain(&mut self, claim: Claim, at: Start<Engine::State>) -> Built {
        self.nodes += 1;
        if let Some((parts, Quantifier::Exists)) = claim.parts() {
            return self.one_part(claim, &parts, at);
        }
        let is_shown = claim.may_have_path();
        if let (Kind::Until(until), true) = (&*claim.formula.kind, is_shown) {
            return if claim.holds { self.witness(claim, until, at) } else { self.counterexample(claim, until, at) };
        }
        let nowhere = PathConstraint { within: Formula::constant(false), ..steps(Action::ANY, &[]) };
        let Some(here) = self.oracle.path(at, &nowhere, &claim.as_formula())? else { return Ok(None) };
        if let Some((parts, _)) = claim.parts() {
            return Ok(Some(claim.evidence(Basis::Parts, here.path.clone(), self.reasons(&parts, &here)?)));
        }
        let basis = match &*claim.formula.kind {
            Kind::Atom(condition) => Basis::Condition(condition.clone()),
            Kind::Final => Basis::Final,
            Kind::Next(Quantifier::Exists, exits) if is_shown => return self.take_exit(claim, here, exits),
            Kind::Next(Quantifier::ForAll, exits) if is_shown => {
                return self.miss_exits(claim, here, Action::ANY, exits);
            }
            Kind::Necessarily(action, then) if is_shown => {
                return self.take_exit(claim, here, &[Exit { action: action.clone(), then: then.negated() }]);
            }
            Kind::Fixpoint(_, variable, body) if is_shown => return self.unrolled(claim, variable, body, here),
            _ => Basis::AllPaths,
        };
        Ok(Some(claim.evidence(basis, here.path, Vec::new())))
    }

    /// A connective that one operand decides: the first that does.
    fn one_part(&mut self, claim: Claim, parts: &[Claim], at: Start<Engine::State>) -> Built {
        for &part in parts {
            if self.oracle.holds(&part.as_formula(), at)? {
                let reason = self.explain(part, at)?;
                return Ok(reason.map(|reason| claim.evidence(Basis::Parts, empty_path_at(&reason.path), vec![reason])));
            }
        }
        Ok(None)
    }

    /// Explains those of the claims that are true where a walk ends. Constants need no explaining.
    fn reasons(&mut self, claims: &[Claim], walk: &Walk<Engine::State>) -> Result<Vec<Evidence>, Limit> {
        let mut reasons = Vec::new();
        for &claim in claims {
            let is_plain = matches!(&*claim.formula.text, "true" | "false");
            if !is_plain && self.nodes < MOST_NODES && self.oracle.holds(&claim.as_formula(), Some(&walk.end))? {
                reasons.extend(self.explain(claim, Some(&walk.end))?);
            }
        }
        Ok(reasons)
    }

    fn shown(&mut self, claim: Claim, walk: Walk<Engine::State>, at_the_end: &[Claim]) -> Built {
        let reasons = self.reasons(at_the_end, &walk)?;
        Ok(Some(claim.evidence(Basis::Path, walk.path, reasons)))
    }

    /// Ends a walk with a step that takes one of the exits.
    fn take_exit(&mut self, claim: Claim, walk: Walk<Engine::State>, exits: &[Exit]) -> Built {
        for Exit { action, then } in exits {
            if let Some(step) = self.oracle.step(&walk.end, &steps(action.clone(), &[]), then)? {
                let (operand, holds) = match &*claim.formula.kind {
                    Kind::Necessarily(_, required) => (required, false),
                    _ => (then, true),
                };
                let instances = self.oracle.after_step(operand, step.labels())?;
                let reasons: Vec<_> = instances.iter().map(|instance| Claim::new(instance, holds)).collect();
                return self.shown(claim, walk.followed_by(step), &reasons);
            }
        }
        Ok(None)
    }

    /// Ends a walk with a step that takes none of the exits, or where there is no step at all.
    fn miss_exits(&mut self, claim: Claim, walk: Walk<Engine::State>, along: Action, exits: &[Exit]) -> Built {
        let Some(step) = self.oracle.step(&walk.end, &steps(along, exits), &Formula::constant(true))? else {
            let deadlock = Formula::new(Kind::Final, "FINAL");
            let goal = if let Kind::Until(until) = &*claim.formula.kind { Some(until.goal_state()) } else { None };
            let unmet = goal.iter().map(|goal| Claim::new(goal, false));
            return self.shown(claim, walk, &unmet.chain([Claim::new(&deadlock, true)]).collect::<Vec<_>>());
        };
        let mut instances = Vec::new();
        for exit in exits.iter().filter(|exit| exit.action.matches(step.labels())) {
            instances.extend(self.oracle.after_step(&exit.then, step.labels())?);
        }
        let unmet: Vec<_> = instances.iter().map(|instance| Claim::new(instance, false)).collect();
        self.shown(claim, walk.followed_by(step), &unmet)
    }

    /// An existential until that holds: its goal is met, or if it is weak, the path ends or loops.
    fn witness(&mut self, claim: Claim, until: &Until, at: Start<Engine::State>) -> Built {
        let constraint = PathConstraint { within: until.hold.clone(), along: until.along.clone(), avoiding: &[] };
        let holding_and = |kind| internal(Kind::And(vec![until.hold.clone(), internal(kind)]));
        match &until.goal {
            Goal::State(goal) => {
                if let Some(walk) = self.oracle.path(at, &constraint, goal)? {
                    return self.shown(claim, walk, &[Claim::new(goal, true)]);
                }
            }
            Goal::Step(exits) => {
                let before_exit = holding_and(Kind::Next(Quantifier::Exists, exits.clone()));
                if let Some(walk) = self.oracle.path(at, &constraint, &before_exit)? {
                    return self.take_exit(claim, walk, exits);
                }
            }
        }
        let constraint = PathConstraint { within: claim.as_formula(), ..constraint };
        let deadlock = Formula::new(Kind::Final, "FINAL");
        let walk = match self.oracle.path(at, &constraint, &holding_and(Kind::Final))? {
            None => self.oracle.lasso(at, &constraint)?,
            found => found,
        };
        walk.map_or(Ok(None), |walk| {
            self.shown(claim, walk, &[Claim::new(&until.hold, true), Claim::new(&deadlock, true)])
        })
    }

    /// A universal until that fails: before its goal, `hold` is false, or a step is not allowed, or if it is
    /// strong, the path ends or loops.
    fn counterexample(&mut self, claim: Claim, until: &Until, at: Start<Engine::State>) -> Built {
        let goal = until.goal_state();
        let constraint = PathConstraint { within: goal.negated(), along: until.along.clone(), avoiding: until.exits() };
        let mut violations = vec![until.hold.negated()];
        if until.along != Action::ANY {
            let continuing = Exit { action: until.along.clone(), then: Formula::constant(true) };
            let allowed = internal(Kind::Next(Quantifier::ForAll, [until.exits(), &[continuing]].concat()));
            violations.push(internal(Kind::Or(vec![internal(Kind::Final), allowed])).negated());
        }
        violations.extend((!until.weak).then(|| internal(Kind::Final)));
        let violation = internal(Kind::And(vec![goal.negated(), internal(Kind::Or(violations))]));
        match self.oracle.path(at, &constraint, &violation)? {
            Some(walk) if self.oracle.holds(&until.hold.negated(), Some(&walk.end))? => {
                self.shown(claim, walk, &[Claim::new(&until.hold, false), Claim::new(&goal, false)])
            }
            Some(walk) => self.miss_exits(claim, walk, Action::Not(Box::new(until.along.clone())), until.exits()),
            None => {
                let lasso = self.oracle.lasso(at, &PathConstraint { within: claim.as_formula(), ..constraint })?;
                lasso.map_or(Ok(None), |walk| self.shown(claim, walk, &[Claim::new(&goal, false)]))
            }
        }
    }

    /// A least fixpoint that holds, or a greatest that fails, does so after finitely many unrollings.
    fn unrolled(&mut self, claim: Claim, variable: &Name, body: &Formula, here: Walk<Engine::State>) -> Built {
        let mut approximation = Formula::constant(!claim.holds);
        for _ in 0..MOST_UNROLLINGS {
            approximation = body.substituted(variable, &approximation);
            let unrolled = Claim::new(&approximation, claim.holds);
            if self.oracle.holds(&unrolled.as_formula(), Some(&here.end))? {
                let tree = self.explain(unrolled, Some(&here.end))?;
                return Ok(tree.map(|tree| rolled_up(claim, &tree, &body.text)));
            }
        }
        Ok(Some(claim.evidence(Basis::AllPaths, here.path, Vec::new())))
    }
}

/// Joins the steps of all unrollings but the last into one path, for as long as they form one.
fn rolled_up(claim: Claim, tree: &Evidence, body: &Name) -> Evidence {
    let (mut path, mut last) = (empty_path_at(&tree.path), tree);
    let (mut part, mut steps) = (tree, Vec::new());
    while part.path.loop_start.is_none()
        && let Some(next) = part.only_reason(|reason| reason.has(&|inner| inner.formula == *body))
    {
        steps.extend_from_slice(&part.path.steps);
        part = next;
        if part.formula == *body {
            path.steps.append(&mut steps);
            last = part;
        }
    }
    claim.evidence(if path.steps.is_empty() { Basis::Parts } else { Basis::Path }, path, vec![last.clone()])
}

impl<State> Walk<State> {
    /// Those of its last step.
    fn labels(&self) -> &[Label] {
        self.path.steps.last().map_or(&[], |step| &step.labels)
    }

    fn followed_by(mut self, next: Self) -> Self {
        self.path.steps.extend(next.path.steps);
        Self { path: self.path, end: next.end }
    }
}
