//! CTL and LTL for NuSMV.
//!
//! NuSMV knows only infinite paths, so a state with no step gets one that stays there, and `final`
//! tells it apart. Its CTL cannot look at steps, so `took_n` records in the state whether the last
//! step matched an action. A step that stays matches none.

use crate::export::Unsupported;
use crate::export::vocabulary::{Vocabulary, action_name, invariant, is_local, of_workable_size};
use crate::gts::Expr;
use crate::logic::{Action, Body, Exit, Formula, Goal, Kind, Ltl, Quantifier, Until};

type Text = Result<String, Unsupported>;

/// A specification's keyword and its formula, with a space between them.
pub fn specification(body: &Body, vocabulary: &mut Vocabulary) -> Text {
    let mut writer = Writer(vocabulary);
    Ok(match body {
        Body::Linear(formula) => format!("LTLSPEC {}", writer.linear(formula)),
        Body::Branching(formula) => match invariant(formula).filter(|condition| is_local(condition)) {
            Some(condition) => format!("INVARSPEC {}", writer.branching(condition)?),
            None => format!("CTLSPEC {}", writer.branching(formula)?),
        },
    })
}

struct Writer<'a>(&'a mut Vocabulary);

fn connect(parts: impl IntoIterator<Item = String>, word: &str, neutral: &str) -> String {
    let parts: Vec<String> = parts.into_iter().filter(|part| part != neutral).collect();
    match parts.as_slice() {
        [] => neutral.into(),
        [only] => only.clone(),
        _ => format!("({})", parts.join(word)),
    }
}

fn all(parts: impl IntoIterator<Item = String>) -> String {
    connect(parts, " & ", "TRUE")
}

fn any(parts: impl IntoIterator<Item = String>) -> String {
    connect(parts, " | ", "FALSE")
}

fn letter(quantifier: Quantifier) -> char {
    if quantifier == Quantifier::Exists { 'E' } else { 'A' }
}

/// `hold` until `goal`, on infinite paths.
fn plain_until(until: &Until, hold: &str, goal: &str) -> String {
    let path = letter(until.quantifier);
    match (until.weak, until.quantifier) {
        (false, _) if hold == "TRUE" => format!("({path}F {goal})"),
        (false, _) => format!("{path} [ {hold} U {goal} ]"),
        (true, _) if goal == "FALSE" => format!("({path}G {hold})"),
        (true, Quantifier::Exists) => format!("(E [ {hold} U {goal} ] | (EG {hold}))"),
        (true, Quantifier::ForAll) => format!("(!E [ !{goal} U (!{hold} & !{goal}) ])"),
    }
}

impl Writer<'_> {
    fn atom(&mut self, condition: Expr, text: &str) -> String {
        match condition.as_constant() {
            Some(value) => (value != 0).to_string().to_uppercase(),
            None => self.0.atom(condition, text),
        }
    }

    fn took(&mut self, action: &Action) -> String {
        action_name(self.0.action(action))
    }

    /// The last step matched, given that it was a real one.
    fn matched(&mut self, action: &Action) -> String {
        if *action == Action::Constant(true) { "TRUE".into() } else { self.took(action) }
    }

    fn exits(&mut self, exits: &[Exit]) -> Text {
        let each = exits.iter().map(|exit| Ok(all([self.matched(&exit.action), self.branching(&exit.then)?])));
        Ok(any(each.collect::<Result<Vec<_>, _>>()?))
    }

    fn each(&mut self, parts: &[Formula]) -> Result<Vec<String>, Unsupported> {
        parts.iter().map(|part| self.branching(part)).collect()
    }

    fn branching(&mut self, formula: &Formula) -> Text {
        if let Some(condition) = formula.as_condition() {
            return Ok(self.atom(condition, &formula.text));
        }
        of_workable_size(match &*formula.kind {
            Kind::Atom(_) => unreachable!("an atom is a condition"),
            Kind::Final => "final".into(),
            Kind::Not(part) => format!("(!{})", self.branching(part)?),
            Kind::And(parts) => all(self.each(parts)?),
            Kind::Or(parts) => any(self.each(parts)?),
            Kind::Implies(premise, then) => format!("({} -> {})", self.branching(premise)?, self.branching(then)?),
            Kind::Next(quantifier, exits) => format!("(!final & ({}X {}))", letter(*quantifier), self.exits(exits)?),
            Kind::Necessarily(action, then) => {
                format!("(final | (AX ({} -> {})))", self.matched(action), self.branching(then)?)
            }
            Kind::Until(until) => self.until(until)?,
            Kind::Template(_) => unreachable!("an export is given its formulas in full"),
            Kind::Fixpoint(..) | Kind::Variable(_) => {
                return Err(Unsupported::because("NuSMV has no fixpoint operators"));
            }
        })
    }

    /// With actions, the first state is judged by itself, since the step into it does not count.
    fn until(&mut self, until: &Until) -> Text {
        let (hold, goal) = (self.branching(&until.hold)?, self.branching(&until.goal_state())?);
        let any_step = until.along == Action::Constant(true);
        let arrived = match &until.goal {
            Goal::State(_) if any_step => return Ok(plain_until(until, &hold, &goal)),
            Goal::State(_) => all([self.took(&until.along), goal.clone()]),
            Goal::Step(exits) => {
                let each = exits.iter().map(|exit| Ok(all([self.took(&exit.action), self.branching(&exit.then)?])));
                any(each.collect::<Result<Vec<_>, _>>()?)
            }
        };
        // Staying at the end of a path counts as going along: a strong until never arrives that way.
        let went_along = match any_step {
            true => "TRUE".into(),
            false => format!("!{}", self.took(&Action::Not(until.along.clone().into()))),
        };
        let later = plain_until(until, &all([went_along, hold.clone()]), &arrived);
        Ok(any([goal, all([hold, format!("({}X {later})", letter(until.quantifier))])]))
    }

    fn linear(&mut self, formula: &Ltl) -> String {
        if let Some(condition) = formula.as_condition() {
            return self.atom(condition, "");
        }
        match formula {
            Ltl::Atom(_) => unreachable!("an atom is a condition"),
            Ltl::Final => "final".into(),
            Ltl::Step(action) => format!("(X {})", self.took(action)),
            Ltl::Not(part) => format!("(!{})", self.linear(part)),
            Ltl::And(parts) => all(parts.iter().map(|part| self.linear(part))),
            Ltl::Or(parts) => any(parts.iter().map(|part| self.linear(part))),
            Ltl::Next(part) => format!("(X {})", self.linear(part)),
            Ltl::Always(part) => format!("(G {})", self.linear(part)),
            Ltl::Eventually(part) => format!("(F {})", self.linear(part)),
            Ltl::Until(hold, goal) => format!("({} U {})", self.linear(hold), self.linear(goal)),
        }
    }
}
