//! What a verdict is worth on a model that is not quite what its source says.
//!
//! A variable whose value is unknown stands for every value. A condition that reads one is therefore taken
//! to be whichever of true and false is worse for the property, so that `holds` is right for them all.

use super::{Body, Finding, Formula, Kind, Ltl, Property, Quantifier, Verdict};
use crate::gts::{Dependencies, Expr, Gts, Node};
use crate::host::budget::{Budget, Limit};

/// For each answer of an engine that cannot be trusted, the reason.
#[derive(Clone, Debug, Default)]
pub struct Reservation {
    if_it_holds: Option<String>,
    if_it_fails: Option<String>,
}

struct Pessimist<'a> {
    gts: &'a Gts,
    dependencies: Dependencies,
    reads_unknown: bool,
    /// A condition on an unknown value is part of a claim that some path exists.
    needs_witness: bool,
}

/// Where a part stands in a formula.
#[derive(Clone, Copy)]
struct Position {
    is_positive: bool,
    is_existential: bool,
}

const UNKNOWN_VALUE: &str = "it depends on a value that is not known; see the assumptions";

impl Reservation {
    /// Makes a property fit for the model's assumptions, and says which verdicts on it cannot be trusted.
    pub fn of(property: &mut Property, gts: &Gts) -> Self {
        let assumptions = &gts.assumptions;
        let mut reservation = Self::default();
        if assumptions.listed.is_empty() {
            return reservation;
        }
        let is_closed = property.binding_labels().is_empty();
        let body = is_closed.then(|| property.ground(gts, &[], &Budget::new(Some(1), None, None)).ok()).flatten();
        let branching = match &body {
            Some(Body::Branching(formula)) => Some(formula),
            _ => property.as_branching(),
        };
        let witnessed = branching.and_then(verdict_by_reachability);
        let observed = property.observed_labels();
        let sees_unknown = |label| observed.as_ref().is_none_or(|observed| observed.contains(label));
        let has_arguments = property.text.contains('(');
        if (has_arguments && assumptions.unknown_arguments.iter().any(sees_unknown))
            || (body.is_none() && !assumptions.unknown_values.is_empty())
        {
            reservation.withhold_all_but(witnessed, UNKNOWN_VALUE);
        }
        if let Some(loss) = assumptions.loss() {
            reservation
                .withhold_all_but(witnessed, &format!("behaviour may be lost at {}: {}", loss.origin, loss.text));
        }
        let dependencies = Dependencies::new(gts);
        let mut pessimist = Pessimist { gts, dependencies, reads_unknown: false, needs_witness: false };
        if let Some(body) = body.map(|body| pessimist.body(&body)).filter(|_| pessimist.reads_unknown) {
            *property = Property::new(property.text.clone(), body);
            reservation.if_it_fails = reservation.if_it_fails.or(pessimist.needs_witness.then(|| UNKNOWN_VALUE.into()));
        }
        reservation
    }

    fn withhold_all_but(&mut self, trusted: Option<Verdict>, reason: &str) {
        for (verdict, own) in [(Verdict::Holds, &mut self.if_it_holds), (Verdict::Fails, &mut self.if_it_fails)] {
            if trusted != Some(verdict) {
                *own = Some(reason.into());
            }
        }
    }

    /// Why this answer cannot be trusted, if so.
    pub fn about(&self, holds: bool) -> Option<&str> {
        if holds { &self.if_it_holds } else { &self.if_it_fails }.as_deref()
    }

    pub fn apply(&self, finding: &mut Finding) {
        if let Some(reason) =
            self.about(finding.verdict == Verdict::Holds).filter(|_| finding.verdict != Verdict::Unknown)
        {
            let limit = Some(Limit::Other(reason.into()));
            *finding = Finding { verdict: Verdict::Unknown, limit, evidence: None, vacuity: Vec::new() };
        }
    }
}

/// The verdict that a finite path shows, whatever other paths there are: `fails` for `AG p`, and `holds` for `EF p`.
fn verdict_by_reachability(formula: &Formula) -> Option<Verdict> {
    let are_conditions = || formula.parts().iter().all(|part| part.as_condition().is_some());
    match &*formula.kind {
        Kind::Not(part) => verdict_by_reachability(part).map(|verdict| (verdict == Verdict::Fails).into()),
        Kind::Until(until) if are_conditions() => match (until.quantifier, until.weak) {
            (Quantifier::ForAll, true) => Some(Verdict::Fails),
            (Quantifier::Exists, false) => Some(Verdict::Holds),
            _ => None,
        },
        _ => None,
    }
}

impl Pessimist<'_> {
    fn body(&mut self, body: &Body) -> Body {
        match body {
            Body::Branching(formula) => {
                Body::Branching(self.branching(formula, Position { is_positive: true, is_existential: false }))
            }
            Body::Linear(formula) => Body::Linear(self.linear(formula, true)),
        }
    }

    fn condition(&mut self, condition: &Expr, position: Position) -> Expr {
        let mut each = |parts: &[Expr]| parts.iter().map(|part| self.condition(part, position)).collect::<Vec<_>>();
        match condition.node() {
            Node::All(parts) => Expr::all(each(parts)),
            Node::Any(parts) => Expr::any(each(parts)),
            Node::Not(part) => !self.condition(part, Position { is_positive: !position.is_positive, ..position }),
            _ => self.comparison(condition, position),
        }
    }

    fn comparison(&mut self, condition: &Expr, position: Position) -> Expr {
        let reads = self.dependencies.reads(condition);
        let is_read = |is_unknown: &&Expr| self.dependencies.reads(is_unknown).iter().any(|it| reads.contains(it));
        let is_unknown = Expr::any(self.gts.assumptions.unknown_values.iter().filter(is_read).cloned());
        self.reads_unknown |= !is_unknown.is_false();
        self.needs_witness |= !is_unknown.is_false() && position.is_existential;
        if position.is_positive { condition.clone().and(!is_unknown) } else { condition.clone().or(is_unknown) }
    }

    fn branching(&mut self, formula: &Formula, position: Position) -> Formula {
        let opposite = Position { is_positive: !position.is_positive, ..position };
        let under = |quantifier: Quantifier| Position {
            is_existential: position.is_existential || (quantifier == Quantifier::Exists) == position.is_positive,
            ..position
        };
        let inner = match &*formula.kind {
            Kind::Atom(condition) => {
                return Formula::new(Kind::Atom(self.condition(condition, position)), formula.text.clone());
            }
            Kind::Implies(premise, conclusion) => {
                let kind = Kind::Implies(self.branching(premise, opposite), self.branching(conclusion, position));
                return Formula::new(kind, formula.text.clone());
            }
            Kind::Not(_) => opposite,
            Kind::Next(quantifier, _) => under(*quantifier),
            Kind::Until(until) => under(until.quantifier),
            Kind::Necessarily(..) => under(Quantifier::ForAll),
            _ => position,
        };
        formula.map(|part| self.branching(part, inner))
    }

    fn linear(&mut self, formula: &Ltl, is_positive: bool) -> Ltl {
        let mut part = |part: &Ltl| Box::new(self.linear(part, is_positive));
        match formula {
            Ltl::And(parts) => Ltl::And(parts.iter().map(|it| *part(it)).collect()),
            Ltl::Or(parts) => Ltl::Or(parts.iter().map(|it| *part(it)).collect()),
            Ltl::Next(inner) => Ltl::Next(part(inner)),
            Ltl::Always(inner) => Ltl::Always(part(inner)),
            Ltl::Eventually(inner) => Ltl::Eventually(part(inner)),
            Ltl::Until(hold, goal) => Ltl::Until(part(hold), part(goal)),
            Ltl::Not(inner) => Ltl::Not(Box::new(self.linear(inner, !is_positive))),
            Ltl::Atom(condition) => {
                Ltl::Atom(self.condition(condition, Position { is_positive, is_existential: false }))
            }
            Ltl::Final | Ltl::Step(_) => formula.clone(),
        }
    }
}
