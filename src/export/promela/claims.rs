//! LTL claims for SPIN, without the next operator, which its usual builds reject.
//!
//! Next distributes over every other operator, so it can be pushed down to the atoms. If the
//! deepest then stands under n of them, the claim starts n steps late, and reads each atom from a
//! variable that remembers its value for as many steps as it lacks. A step that matches an action
//! is the atom "the last step matched it", under one next.

use indexmap::IndexSet;

use super::linear;
use crate::export::vocabulary::{Vocabulary, action_name, depends_on_fairness, query_name};
use crate::export::{Plan, Query, Task, Unsupported};
use crate::logic::{Body, Ltl};

/// SPIN reads a formula into a buffer of 2,048 bytes, after putting brackets around every part.
const MAX_CLAIM_BYTES: usize = 1200;
/// Each step of history multiplies the states.
const MAX_DELAY: usize = 8;

/// The variables that claims read, beside the vocabulary's.
pub const AGE: &str = "age";
pub const FINAL: &str = "is_final";
pub const ROUND_ENDS: &str = "round_ends";

#[derive(Clone, Default)]
pub struct Claims {
    pub vocabulary: Vocabulary,
    /// Variables, each with a number of steps for which it is remembered.
    pub delayed: IndexSet<(String, usize)>,
    /// The most steps that a claim starts late.
    pub horizon: usize,
    pub reads_final: bool,
    pub assumes_fairness: bool,
    pub queries: Vec<Query>,
    pub plans: Vec<Result<Plan, Unsupported>>,
}

/// The name of the variable that has the value which another had some steps ago.
pub fn delayed_name(name: &str, steps: usize) -> String {
    if steps == 0 { name.into() } else { format!("{name}_ago_{steps}") }
}

impl Claims {
    pub fn new(task: &Task, starts_once: bool) -> Self {
        let mut claims = Self::default();
        for (position, claim) in task.claims.iter().enumerate() {
            let mut extended = claims.clone();
            let plan = claim.body.clone().and_then(|body| extended.add(&body, position, starts_once, task.fair));
            if plan.is_ok() {
                claims = extended;
            }
            claims.plans.push(plan);
        }
        claims
    }

    pub fn has_history(&self) -> bool {
        self.horizon > 0 || self.assumes_fairness
    }

    fn add(&mut self, body: &Body, position: usize, starts_once: bool, fair: bool) -> Result<Plan, Unsupported> {
        // Placeholders for the earlier queries, so that the plan numbers the new ones rightly.
        let mut formulas = vec![Ltl::Final; self.queries.len()];
        let plan = linear::plan(body, starts_once, &mut formulas)?;
        let fair = fair && !matches!(body, Body::Branching(formula) if !depends_on_fairness(formula));
        let added = &formulas[self.queries.len()..];
        for (part, formula) in added.iter().enumerate() {
            let suffix = if added.len() > 1 { format!("_{}", part + 1) } else { String::new() };
            let formula = self.claim(formula, fair)?;
            self.queries.push(Query { name: query_name(position) + &suffix, formula });
        }
        Ok(plan)
    }

    /// `age` is 0 before the initial state is set up, and then counts states up to the horizon.
    fn claim(&mut self, formula: &Ltl, fair: bool) -> Result<String, Unsupported> {
        let delay = depth(formula);
        if delay > MAX_DELAY {
            return Err(Unsupported(format!("it looks more than {MAX_DELAY} steps ahead")));
        }
        self.horizon = self.horizon.max(delay);
        self.assumes_fairness |= fair;
        let text = self.text(formula, delay);
        if text.len() > MAX_CLAIM_BYTES {
            return Err(Unsupported::because("its LTL form is too long for SPIN"));
        }
        // Said with two negations, since SPIN's automaton for the plain form doubles the states.
        let claim = format!("! (({AGE} <= {delay}) U (({AGE} > {delay}) && (! {text})))");
        Ok(if fair { format!("([] (<> {ROUND_ENDS})) -> ({claim})") } else { claim })
    }

    fn remembered(&mut self, name: String, steps: usize) -> String {
        self.delayed.extend((1..=steps).map(|steps| (name.clone(), steps)));
        delayed_name(&name, steps)
    }

    fn chain(&mut self, parts: &[Ltl], word: &str, delay: usize) -> String {
        format!("({})", parts.iter().map(|part| self.text(part, delay)).collect::<Vec<_>>().join(word))
    }

    fn text(&mut self, formula: &Ltl, delay: usize) -> String {
        if let Some(condition) = formula.as_condition() {
            if let Some(value) = condition.as_constant() {
                return (value != 0).to_string();
            }
            let name = self.vocabulary.atom(condition, "");
            return self.remembered(name, delay);
        }
        match formula {
            Ltl::Atom(_) => unreachable!("an atom is a condition"),
            Ltl::Final => {
                self.reads_final = true;
                self.remembered(FINAL.into(), delay)
            }
            Ltl::Step(action) => {
                let name = action_name(self.vocabulary.action(action));
                self.remembered(name, delay - 1)
            }
            Ltl::Not(part) => format!("(! {})", self.text(part, delay)),
            Ltl::And(parts) => self.chain(parts, " && ", delay),
            Ltl::Or(parts) => self.chain(parts, " || ", delay),
            Ltl::Next(part) => self.text(part, delay - 1),
            Ltl::Always(part) => format!("([] {})", self.text(part, delay)),
            Ltl::Eventually(part) => format!("(<> {})", self.text(part, delay)),
            Ltl::Until(hold, goal) => format!("({} U {})", self.text(hold, delay), self.text(goal, delay)),
        }
    }
}

/// The most next operators that an atom stands under.
fn depth(formula: &Ltl) -> usize {
    match formula {
        Ltl::Atom(_) | Ltl::Final => 0,
        Ltl::Step(_) => 1,
        Ltl::Next(part) => depth(part) + 1,
        Ltl::Not(part) | Ltl::Always(part) | Ltl::Eventually(part) => depth(part),
        Ltl::And(parts) | Ltl::Or(parts) => parts.iter().map(depth).max().unwrap_or(0),
        Ltl::Until(hold, goal) => depth(hold).max(depth(goal)),
    }
}
