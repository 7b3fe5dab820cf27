//! Resolves the operators of UCTL and of LTL into the few that engines know.

use super::ast::{ActionTree, Form, Junction, Modality, Tense, Tree, UntilTree, Wait};
use super::{Recursion, Resolved, Resolver, written};
use crate::gts::Name;
use crate::logic::{Action, Exit, Formula, Goal, Kind, Ltl, Quantifier, Until};
use crate::source::{Diagnostic, Span};

impl Resolver<'_> {
    pub fn branching(&mut self, tree: &Tree) -> Resolved<Formula> {
        self.spend(&tree.span)?;
        let is_shared = self.grounding.is_some()
            && !self.bindings.is_empty()
            && !tree.span.text().contains('%')
            && !self.recurs_in(tree);
        if !is_shared {
            return self.operator(tree);
        }
        let text = Name::from(written(&tree.span));
        if !self.shared.contains_key(&text) {
            let formula = self.operator(tree)?;
            self.shared.insert(text.clone(), formula);
        }
        Ok(self.shared[&text].clone())
    }

    /// Whether it may mention the variable of an enclosing fixpoint.
    pub(super) fn recurs_in(&self, tree: &Tree) -> bool {
        let recurs = |name: &Name| self.recursions.iter().any(|recursion| recursion.name == *name);
        match &*tree.form {
            _ if self.recursions.is_empty() => false,
            Form::Atom(atom) => atom.as_word().is_some_and(recurs),
            Form::Group(part) | Form::Not(part) | Form::Modal(.., part) | Form::Fixpoint(.., part) => {
                self.recurs_in(part)
            }
            Form::Implies(first, second) | Form::Until(UntilTree { hold: first, goal: second, .. }) => {
                self.recurs_in(first) || self.recurs_in(second)
            }
            Form::Junction(_, parts) => parts.iter().any(|part| self.recurs_in(part)),
            _ => false,
        }
    }

    fn operator(&mut self, tree: &Tree) -> Resolved<Formula> {
        let kind = match &*tree.form {
            Form::Group(inner) => return self.branching(inner),
            Form::Final => Kind::Final,
            Form::Not(operand) => Kind::Not(self.negated(operand)?),
            Form::Implies(premise, conclusion) => Kind::Implies(self.negated(premise)?, self.branching(conclusion)?),
            Form::Junction(junction, operands) => {
                let operands = operands.iter().map(|operand| self.branching(operand)).collect::<Resolved<_>>()?;
                if *junction == Junction::And { Kind::And(operands) } else { Kind::Or(operands) }
            }
            Form::Modal(modality, action, operand) => self.modal(*modality, action.as_ref(), operand, &tree.span)?,
            Form::Until(until) => Kind::Until(self.until(until)?),
            Form::Fixpoint(extremum, name, body) => {
                self.recursions.push(Recursion { name: name.clone(), negations: self.negations });
                let body = self.branching(body)?;
                self.recursions.pop();
                Kind::Fixpoint(*extremum, name.clone(), body)
            }
            _ => match self.recursion(tree)? {
                Some(name) => Kind::Variable(name),
                None => Kind::Atom(self.condition(tree)?),
            },
        };
        Ok(Formula::new(kind, self.text(&tree.span)))
    }

    /// Resolves an operand that stands under one more negation.
    fn negated(&mut self, tree: &Tree) -> Resolved<Formula> {
        self.negations += 1;
        let formula = self.branching(tree);
        self.negations -= 1;
        formula
    }

    /// The fixpoint's variable that the tree is, if it is one.
    fn recursion(&self, tree: &Tree) -> Resolved<Option<Name>> {
        let Form::Atom(atom) = &*tree.form else { return Ok(None) };
        match self.recursions.iter().rfind(|recursion| Some(&recursion.name) == atom.as_word()) {
            Some(Recursion { name, negations }) if (self.negations - negations) % 2 == 1 => {
                let error = Diagnostic::error(format!("`{name}` is negated inside its own fixpoint")).at(&tree.span);
                Err(error.note("it must stand under an even number of `not` and left sides of `implies`"))
            }
            found => Ok(found.map(|recursion| recursion.name.clone())),
        }
    }

    fn modal(
        &mut self,
        modality: Modality,
        action: Option<&ActionTree>,
        operand: &Tree,
        span: &Span,
    ) -> Resolved<Kind> {
        let (anywhere, nowhere) = (Formula::constant(true), Formula::constant(false));
        let eventually = |quantifier, along, goal| Until { quantifier, weak: false, hold: anywhere, along, goal };
        Ok(match (modality, action) {
            (Modality::Path(_, Tense::Always) | Modality::Silent(_), Some(action)) => {
                let error = Diagnostic::error("`AG`, `EG`, `AT` and `ET` take no action").at(&action.span);
                return Err(error.note("`AG [a] f` says that f holds after every step `a`"));
            }
            (Modality::Path(quantifier, Tense::Always), None) => {
                let hold = self.branching(operand)?;
                Kind::Until(Until { quantifier, weak: true, hold, along: Action::ANY, goal: Goal::State(nowhere) })
            }
            (Modality::Path(quantifier, Tense::Eventually), _) => {
                Kind::Until(eventually(quantifier, Action::ANY, self.goal(action, operand)?))
            }
            (Modality::Path(quantifier, Tense::Next), _) => Kind::Next(quantifier, self.exits(action, operand)?),
            (Modality::Silent(quantifier), None) => {
                Kind::Next(quantifier, vec![Exit { action: self.tau(), then: self.branching(operand)? }])
            }
            (Modality::Box, _) => self.necessarily(action, operand)?,
            (Modality::WeakDiamond, _) => {
                Kind::Until(eventually(Quantifier::Exists, self.tau(), Goal::Step(self.exits(action, operand)?)))
            }
            (Modality::WeakBox, _) => {
                let exits = self.exits(action, operand)?.into_iter();
                let goal = Goal::Step(exits.map(|exit| Exit { then: exit.then.negated(), ..exit }).collect());
                let escape = Kind::Until(eventually(Quantifier::Exists, self.tau(), goal));
                Kind::Not(Formula::new(escape, format!("not {}", self.text(span))))
            }
        })
    }

    fn necessarily(&mut self, action: Option<&ActionTree>, operand: &Tree) -> Resolved<Kind> {
        let mut exits = self.exits(action, operand)?;
        if exits.len() > 1 {
            let each = |Exit { action, then }| {
                let text = format!("[{action}] {}", then.bracketed());
                Formula::new(Kind::Necessarily(action, then), text)
            };
            return Ok(Kind::And(exits.into_iter().map(each).collect()));
        }
        // With no value to bind it still speaks of steps, and so stays open in a state not yet explored.
        let never = || Exit { action: Action::Constant(false), then: Formula::constant(false) };
        let Exit { action, then } = exits.pop().unwrap_or_else(never);
        Ok(Kind::Necessarily(action, then))
    }

    fn until(&mut self, until: &UntilTree) -> Resolved<Until> {
        let along = until.along.as_ref().map(|along| self.action(along, "to the left of `U` or `W`"));
        Ok(Until {
            quantifier: until.quantifier,
            weak: until.weak,
            hold: self.branching(&until.hold)?,
            along: along.transpose()?.unwrap_or(Action::ANY),
            goal: self.goal(until.exit.as_ref(), &until.goal)?,
        })
    }

    fn goal(&mut self, action: Option<&ActionTree>, operand: &Tree) -> Resolved<Goal> {
        match action {
            Some(_) => self.exits(action, operand).map(Goal::Step),
            None => self.branching(operand).map(Goal::State),
        }
    }

    fn exits(&mut self, action: Option<&ActionTree>, operand: &Tree) -> Resolved<Vec<Exit>> {
        let Some(action) = action else {
            return Ok(vec![Exit { action: Action::ANY, then: self.branching(operand)? }]);
        };
        if let Some(exit) = self.template(action, operand) {
            return Ok(vec![exit]);
        }
        let mut exits = Vec::new();
        for alternative in self.alternatives(action, &[])? {
            let then = self.with(&alternative.bindings, |resolver| resolver.branching(operand))?;
            exits.push(Exit { action: alternative.action, then });
        }
        Ok(exits)
    }

    pub fn linear(&mut self, tree: &Tree) -> Resolved<Ltl> {
        self.spend(&tree.span)?;
        let not = |operand| Ltl::Not(Box::new(operand));
        let until = |hold, goal| Ltl::Until(Box::new(hold), Box::new(goal));
        Ok(match &*tree.form {
            Form::Group(inner) => self.linear(inner)?,
            Form::Final => Ltl::Final,
            Form::Step(action) => Ltl::Step(self.action(action, "in LTL")?),
            Form::Not(operand) => not(self.linear(operand)?),
            Form::Implies(premise, conclusion) => Ltl::Or(vec![not(self.linear(premise)?), self.linear(conclusion)?]),
            Form::Junction(junction, operands) => {
                let operands = operands.iter().map(|operand| self.linear(operand)).collect::<Resolved<_>>()?;
                if *junction == Junction::And { Ltl::And(operands) } else { Ltl::Or(operands) }
            }
            Form::LinearPrefix(tense, operand) => {
                let operand = Box::new(self.linear(operand)?);
                match tense {
                    Tense::Next => Ltl::Next(operand),
                    Tense::Eventually => Ltl::Eventually(operand),
                    Tense::Always => Ltl::Always(operand),
                }
            }
            Form::LinearInfix(Wait::Until, left, right) => until(self.linear(left)?, self.linear(right)?),
            Form::LinearInfix(Wait::Release, left, right) => {
                not(until(not(self.linear(left)?), not(self.linear(right)?)))
            }
            Form::LinearInfix(Wait::WeakUntil, left, right) => {
                let broken = Ltl::And(vec![not(self.linear(left)?), not(self.linear(right)?)]);
                not(until(not(self.linear(right)?), broken))
            }
            Form::Modal(..) | Form::Until(_) | Form::Fixpoint(..) => {
                let error = Diagnostic::error("this is an operator of UCTL, not of LTL").at(&tree.span);
                return Err(error.note("LTL has `G`, `F`, `X`, `U`, `W` and `R`; a UCTL formula is given with `-p`"));
            }
            _ => Ltl::Atom(self.condition(tree)?),
        })
    }
}
