//! The modal mu-calculus for mCRL2.
//!
//! Every step of the model is the action `step`, whose arguments say which transition it is and
//! which of the properties' actions it matches. Formulas cannot see the state, so a state in which
//! a condition is true has the self-loop `holds_n`. Modalities over `step` ignore those loops.

use crate::export::Unsupported;
use crate::export::vocabulary::{Vocabulary, action_name, depends_on_fairness, of_workable_size};
use crate::gts::Name;
use crate::logic::{Action, Body, Exit, Extremum, Formula, Goal, Kind, Quantifier, Until};

type Text = Result<String, Unsupported>;

/// Adds what a claim speaks of to the vocabulary, if it can be stated.
/// The text is right only once the vocabulary is complete, as `step` has an argument for each action.
pub fn formula(body: &Body, fair: bool, vocabulary: &mut Vocabulary) -> Text {
    match body {
        Body::Linear(_) => Err(Unsupported::because("mCRL2 has no LTL")),
        Body::Branching(formula) if fair && depends_on_fairness(formula) => {
            Err(Unsupported::because("mCRL2 has no fairness constraints"))
        }
        Body::Branching(formula) => Writer { vocabulary, binders: Vec::new() }.state(formula),
    }
}

struct Writer<'a> {
    vocabulary: &'a mut Vocabulary,
    /// The fixpoints around this point, outermost first. An until's has no name.
    binders: Vec<Option<Name>>,
}

/// An action, and the formula that a step which matches it is to lead into.
type Way<'a> = (&'a Action, String);

fn connect(parts: Vec<String>, word: &str, neutral: bool) -> String {
    let parts: Vec<String> = parts.into_iter().filter(|part| *part != neutral.to_string()).collect();
    match parts.as_slice() {
        [] => neutral.to_string(),
        [only] => only.clone(),
        _ => format!("({})", parts.join(word)),
    }
}

fn all(parts: Vec<String>) -> String {
    connect(parts, " && ", true)
}

fn any(parts: Vec<String>) -> String {
    connect(parts, " || ", false)
}

impl Writer<'_> {
    fn state(&mut self, formula: &Formula) -> Text {
        if let Some(condition) = formula.as_condition() {
            return Ok(match condition.as_constant() {
                Some(value) => (value != 0).to_string(),
                None => format!("(<{}>true)", self.vocabulary.atom(condition, &formula.text)),
            });
        }
        of_workable_size(match &*formula.kind {
            Kind::Atom(_) => unreachable!("an atom is a condition"),
            Kind::Final => self.is_final(),
            Kind::Not(part) => format!("(!{})", self.state(part)?),
            Kind::And(parts) => all(parts.iter().map(|part| self.state(part)).collect::<Result<_, _>>()?),
            Kind::Or(parts) => any(parts.iter().map(|part| self.state(part)).collect::<Result<_, _>>()?),
            Kind::Implies(premise, then) => format!("({} => {})", self.state(premise)?, self.state(then)?),
            Kind::Next(quantifier, exits) => {
                let ways = self.ways(exits)?;
                self.next(*quantifier, false, ways)
            }
            Kind::Necessarily(action, then) => format!("([{}]{})", self.matching(action), self.state(then)?),
            Kind::Until(until) => self.fixpoint(until.weak, None, |this, again| this.until(until, again))?,
            Kind::Fixpoint(extremum, name, body) => {
                self.fixpoint(*extremum == Extremum::Greatest, Some(name.clone()), |this, _| this.state(body))?
            }
            Kind::Template(_) => unreachable!("an export is given its formulas in full"),
            Kind::Variable(name) => {
                let binder = self.binders.iter().rposition(|binder| binder.as_ref() == Some(name));
                format!("X{}", binder.expect("a variable is inside its fixpoint"))
            }
        })
    }

    fn fixpoint(&mut self, greatest: bool, name: Option<Name>, body: impl FnOnce(&mut Self, String) -> Text) -> Text {
        let variable = format!("X{}", self.binders.len());
        self.binders.push(name);
        let body = body(self, variable.clone())?;
        self.binders.pop();
        Ok(format!("({} {variable} . {body})", if greatest { "nu" } else { "mu" }))
    }

    fn until(&mut self, until: &Until, again: String) -> Text {
        let mut ways = self.ways(until.exits())?;
        ways.push((&until.along, again));
        let onwards = all(vec![self.state(&until.hold)?, self.next(until.quantifier, until.weak, ways)]);
        match &until.goal {
            Goal::State(goal) => Ok(any(vec![self.state(goal)?, onwards])),
            Goal::Step(_) => Ok(onwards),
        }
    }

    fn ways<'e>(&mut self, exits: &'e [Exit]) -> Result<Vec<Way<'e>>, Unsupported> {
        exits.iter().map(|exit| Ok((&exit.action, self.state(&exit.then)?))).collect()
    }

    /// Some or every step takes one of the ways. A state with no step passes only if it `may_end`.
    fn next(&mut self, quantifier: Quantifier, may_end: bool, ways: Vec<Way>) -> String {
        match quantifier {
            Quantifier::Exists => {
                let some = ways.into_iter().map(|(action, then)| format!("(<{}>{then})", self.matching(action)));
                let mut options: Vec<String> = some.collect();
                options.extend(may_end.then(|| self.is_final()));
                any(options)
            }
            Quantifier::ForAll if may_end => self.every_step(ways),
            Quantifier::ForAll => all(vec![format!("(<{}>true)", self.step(&[], None)), self.every_step(ways)]),
        }
    }

    fn every_step(&mut self, ways: Vec<Way>) -> String {
        let mut bound = Vec::new();
        let options = ways.into_iter().map(|(action, then)| match self.position(action) {
            Some(position) => {
                bound.extend((!bound.contains(&position)).then_some(position));
                all(vec![format!("val({})", action_name(position)), then])
            }
            None => then,
        });
        let then = any(options.collect());
        let quantifiers: String = bound.iter().map(|&at| format!("forall {}: Bool . ", action_name(at))).collect();
        format!("({quantifiers}[{}]{then})", self.step(&bound, None))
    }

    fn is_final(&self) -> String {
        format!("([{}]false)", self.step(&[], None))
    }

    fn position(&mut self, action: &Action) -> Option<usize> {
        (*action != Action::Constant(true)).then(|| self.vocabulary.action(action))
    }

    fn matching(&mut self, action: &Action) -> String {
        let position = self.position(action);
        self.step(&[], position)
    }

    /// Any step whose argument at `matched` is true. Those at `bound` are quantified further out.
    fn step(&self, bound: &[usize], matched: Option<usize>) -> String {
        let (mut open, mut arguments) = (String::new(), String::new());
        for position in 0..self.vocabulary.actions.len() {
            let argument = if matched == Some(position) { "true".into() } else { action_name(position) };
            if matched != Some(position) && !bound.contains(&position) {
                open += &format!(", {argument}: Bool");
            }
            arguments += &format!(", {argument}");
        }
        format!("exists t: Transition{open} . step(t{arguments})")
    }
}
