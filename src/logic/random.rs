//! Random formulas for property tests, over the labels of [`Gts::random`].

use fastrand::Rng;

use super::{Action, Exit, Extremum, Formula, Goal, Kind, Ltl, Pattern, Quantifier, Until};
use crate::gts::{Expr, Gts, Name, Value};

pub struct Formulas {
    atoms: Vec<Expr>,
    random: Rng,
    /// Those of the enclosing fixpoints that may stand here without breaking monotonicity.
    variables: Vec<Name>,
    made: usize,
}

impl Formulas {
    pub fn new(gts: &Gts, seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        Self::over((0..6).map(|_| gts.random_condition(&mut random)).collect(), seed)
    }

    pub fn over(atoms: Vec<Expr>, seed: u64) -> Self {
        Self { atoms, random: Rng::with_seed(seed), variables: Vec::new(), made: 0 }
    }

    /// Each part has a text of its own.
    pub fn branching(&mut self, depth: usize) -> Formula {
        let kind = if depth == 0 { self.leaf() } else { self.operator(depth - 1) };
        self.made += 1;
        Formula::new(kind, format!("f{}", self.made))
    }

    fn atom(&mut self) -> Expr {
        self.atoms[self.random.usize(..self.atoms.len())].clone()
    }

    fn leaf(&mut self) -> Kind {
        match self.random.u32(..10) {
            0..6 if !self.variables.is_empty() => Kind::Variable(self.random.choice(&self.variables).unwrap().clone()),
            6 => Kind::Final,
            7 => Kind::Atom(self.random.bool().into()),
            _ => Kind::Atom(self.atom()),
        }
    }

    fn operator(&mut self, depth: usize) -> Kind {
        let quantifier = if self.random.bool() { Quantifier::Exists } else { Quantifier::ForAll };
        match self.random.u32(..14) {
            0 => self.leaf(),
            1 => Kind::Not(self.closed(depth)),
            2 => Kind::And(vec![self.branching(depth), self.branching(depth)]),
            3 => Kind::Or(vec![self.branching(depth), self.branching(depth)]),
            4 => Kind::Implies(self.closed(depth), self.branching(depth)),
            5 => Kind::Next(quantifier, self.exits(depth)),
            6 => Kind::Necessarily(self.action(1), self.branching(depth)),
            7 | 8 => {
                let name = Name::from(["X", "Y", "Z"][self.random.usize(..3)]);
                self.variables.push(name.clone());
                let body = self.branching(depth + usize::from(self.variables.len() < 3));
                self.variables.pop();
                Kind::Fixpoint(if self.random.bool() { Extremum::Least } else { Extremum::Greatest }, name, body)
            }
            9 => {
                let (hold, goal) = (self.branching(depth), Goal::State(Formula::constant(false)));
                Kind::Until(Until { quantifier, weak: true, hold, along: Action::ANY, goal })
            }
            10 | 11 => {
                let (hold, goal) = (Formula::constant(true), self.goal(depth));
                Kind::Until(Until { quantifier, weak: false, hold, along: Action::ANY, goal })
            }
            _ => {
                let (hold, along, goal) = (self.branching(depth), self.action(1), self.goal(depth));
                Kind::Until(Until { quantifier, weak: self.random.bool(), hold, along, goal })
            }
        }
    }

    fn closed(&mut self, depth: usize) -> Formula {
        let outer = std::mem::take(&mut self.variables);
        let formula = self.branching(depth);
        self.variables = outer;
        formula
    }

    fn goal(&mut self, depth: usize) -> Goal {
        if self.random.bool() { Goal::State(self.branching(depth)) } else { Goal::Step(self.exits(depth)) }
    }

    fn exits(&mut self, depth: usize) -> Vec<Exit> {
        let count = [0, 1, 1, 1, 1, 1, 2, 2][self.random.usize(..8)];
        (0..count).map(|_| Exit { action: self.action(1), then: self.branching(depth) }).collect()
    }

    fn action(&mut self, depth: usize) -> Action {
        let name = Name::from(if self.random.bool() { "a" } else { "b" });
        match self.random.u32(..if depth == 0 { 6 } else { 10 }) {
            0 | 1 => Action::ANY,
            2 => Action::Tau,
            3 | 4 => Action::Label(Pattern { name, arguments: None }),
            5 => Action::Label(Pattern { name, arguments: Some(vec![self.random.bool().then_some(Value::Int(0))]) }),
            6 | 7 => Action::Not(Box::new(self.action(0))),
            8 => Action::Or(vec![self.action(0), self.action(0)]),
            _ => Action::And(vec![self.action(0), self.action(0)]),
        }
    }

    /// The text of a formula that binds variables, over a value `at` and labels `a` and `b` of one argument.
    pub fn with_variables(&mut self, depth: usize, bound: usize) -> String {
        let value = if bound == 0 { "1".into() } else { format!("%v{}", self.random.usize(..bound)) };
        if depth == 0 {
            let leaves = ["at = %", "at > %", "% = 1", "at < 3", "<a(%)> true", "EF at = 2", "FINAL", "true"];
            return self.random.choice(leaves).unwrap().replace('%', &value);
        }
        let actions = ["a($)", "b($)", "a($) or b($)", "a($) and not b(%)", "a($) and b($)"];
        let action = self.random.choice(actions).unwrap().replace('%', &value).replace('$', &format!("$v{bound}"));
        // `@` is the action, `#` an operand under its variable, and `?` any other operand.
        let binding = "[@] #; AG [@] #; EX {@} #; AX {@} #; EF {@} #; AF {@} #; [[@]] #; <<@>> #; \
            A[? {not b(%)} W {@} #]; E[? {a or tau} W {@} #]; max Z: [@] (# and Z); min Z: (<@> # or <> Z)";
        let plain = "AF ?; EG ?; not ?; AF {b(%)} ?; A[? {not a(%)} U ?]; E[? U ?]; A[? W ?]; ? or ?";
        let shapes: Vec<_> = if bound == 0 || self.random.bool() { binding } else { plain }.split("; ").collect();
        let shape = self.random.choice(shapes).unwrap();
        let expand = |letter| match letter {
            '@' => action.clone(),
            '%' => value.clone(),
            '#' | '?' => format!("({})", self.with_variables(depth - 1, bound + usize::from(letter == '#'))),
            _ => letter.to_string(),
        };
        shape.chars().map(expand).collect()
    }

    /// A claim under two assumptions of fairness, in their usual spellings.
    pub fn under_fairness(&mut self) -> Ltl {
        let assumptions = Ltl::And(vec![self.assumption(), self.assumption()]);
        let mut claim = || {
            let conclusion = if self.random.bool() { self.assumption() } else { self.linear(1) };
            Ltl::Or(vec![Ltl::Not(Box::new(assumptions.clone())), conclusion])
        };
        let claims = [claim(), claim()];
        Ltl::And(claims[self.random.usize(..2)..].to_vec())
    }

    fn assumption(&mut self) -> Ltl {
        let (always, eventually) = (|part| Ltl::Always(Box::new(part)), |part| Ltl::Eventually(Box::new(part)));
        let implies = |premise, conclusion| Ltl::Or(vec![Ltl::Not(Box::new(premise)), conclusion]);
        let (request, response) = (self.linear(0), self.linear(0));
        let response = match self.random.u32(..4) {
            0 => Ltl::And(vec![response, Ltl::Next(Box::new(Ltl::Atom(self.atom())))]),
            _ => response,
        };
        match self.random.u32(..8) {
            0 => always(eventually(response)),
            1 => implies(eventually(always(request)), always(eventually(response))),
            2 => always(implies(always(request), eventually(response))),
            3 => always(implies(always(eventually(request)), eventually(response))),
            _ => implies(always(eventually(request)), always(eventually(response))),
        }
    }

    pub fn linear(&mut self, depth: usize) -> Ltl {
        let choice = self.random.u32(..if depth == 0 { 6 } else { 18 });
        let mut part = || Box::new(self.linear(depth - 1));
        match choice {
            0 => Ltl::Final,
            1 | 2 => Ltl::Step(self.action(1)),
            3..6 => Ltl::Atom(self.atom()),
            6 | 7 => Ltl::Not(part()),
            8 => Ltl::And(vec![*part(), *part()]),
            9 => Ltl::Or(vec![*part(), *part()]),
            10 => Ltl::Next(part()),
            11..14 => Ltl::Always(part()),
            14..16 => Ltl::Eventually(part()),
            _ => Ltl::Until(part(), part()),
        }
    }
}
