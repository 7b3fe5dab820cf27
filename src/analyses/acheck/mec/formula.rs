//! Checks the types of formulas, and turns them into terms.

use rustc_hash::FxHashSet;

use super::resolve::{Resolved, Resolver};
use super::syntax::{Form, Formula};
use super::term::{NodeId, RelationId, Scalar, Term, Variable};
use crate::analyses::acheck::plan::{Polarity, not_monotone};
use crate::gts::{Name, Operator, Range, Value};
use crate::languages::altarica::ast::Word;
use crate::languages::altarica::describe_sort;
use crate::source::{Diagnostic, Span};

/// What a formula stands for.
pub enum Typed {
    Scalar(Term, Scalar),
    /// The part of a configuration whose names start with the prefix.
    Configuration(Variable, NodeId, String),
    /// A whole event vector, or with a prefix the events of that subnode itself.
    Event(Variable, NodeId, Option<String>),
    /// A name in quotes, which is an event or a symbol.
    Text(Name),
}

impl Resolver<'_> {
    pub fn condition(&mut self, formula: &Formula, polarity: Polarity) -> Resolved<Term> {
        Ok(self.scalar_like(formula, &Scalar::BOOL, polarity)?.0)
    }

    pub fn constant(&mut self, formula: &Formula) -> Resolved<Value> {
        match self.typed(formula, Polarity::Neither)? {
            Typed::Scalar(Term::Constant(code), domain) => Ok(domain.sort.decode(code)),
            _ => Err(Diagnostic::error("expected a constant").at(&formula.span)),
        }
    }

    pub fn variable(&self, name: &Word) -> Option<&Variable> {
        self.scope.iter().rfind(|variable| variable.name == name.text)
    }

    pub fn scalar_like(&mut self, formula: &Formula, wanted: &Scalar, polarity: Polarity) -> Resolved<(Term, Scalar)> {
        match self.typed(formula, polarity)?.unquoted(&self.symbols) {
            Typed::Scalar(term, domain) if domain.hull(wanted).is_some() => Ok((term, domain)),
            other => Err(self.mismatch(describe_sort(&wanted.sort), &other, &formula.span)),
        }
    }

    pub fn mismatch(&self, expected: &str, found: &Typed, span: &Span) -> Diagnostic {
        Diagnostic::error(format!("expected {expected}, found {}", self.describe(found))).at(span)
    }

    pub fn describe(&self, typed: &Typed) -> String {
        match typed {
            Typed::Scalar(_, domain) => describe_sort(&domain.sort).into(),
            Typed::Configuration(_, node, _) => format!("a configuration of `{}`", self.program.nodes[*node].name),
            Typed::Event(_, node, None) => format!("an event vector of `{}`", self.program.nodes[*node].name),
            Typed::Event(..) => "the event of a subnode".into(),
            Typed::Text(text) => format!("the name \"{text}\""),
        }
    }

    pub fn typed(&mut self, formula: &Formula, polarity: Polarity) -> Resolved<Typed> {
        let mut conditions = |operands: &[Formula]| {
            operands.iter().map(|operand| self.condition(operand, polarity)).collect::<Resolved<Vec<Term>>>()
        };
        let test = match &formula.form {
            Form::Integer(number) => return Ok(literal(&Value::Int(*number))),
            Form::Truth(truth) => Term::Constant((*truth).into()),
            Form::Text(text) => return Ok(Typed::Text(text.text.trim().into())),
            Form::Path(name, selector) => return self.path(name, selector.as_deref(), &formula.span, polarity),
            Form::Application(relation, arguments) => {
                let relation = self.applied(relation)?;
                self.application(relation, arguments, &formula.span, polarity)?
            }
            Form::Not(operand) => self.condition(operand, polarity.opposite())?.negated(),
            Form::All(operands) => Term::all(conditions(operands)?),
            Form::Any(operands) => Term::any(conditions(operands)?),
            Form::Binary(Operator::Equal, sides) => self.equality(sides)?,
            Form::Binary(Operator::Unequal, sides) => self.equality(sides)?.negated(),
            Form::Binary(operator, sides) => return self.arithmetic(*operator, sides, &formula.span),
            Form::If(parts) => return self.choice(parts, polarity),
            Form::Exists(binders, body) => {
                let variables = self.bind(binders, body)?;
                let body = self.condition(body, polarity)?;
                self.scope.truncate(self.scope.len() - variables.len());
                Term::exists(variables, body)
            }
        };
        Ok(Typed::Scalar(test, Scalar::BOOL))
    }

    fn path(&mut self, name: &Word, selector: Option<&str>, span: &Span, polarity: Polarity) -> Resolved<Typed> {
        let Some(variable) = self.variable(name).cloned() else {
            return match (self.constants.get(&name.text), self.relations.get(&name.text)) {
                (Some(value), _) if selector.is_none() => Ok(literal(value)),
                _ if selector.is_none() && self.symbols.contains(&name.text) => {
                    Ok(literal(&Value::Symbol(name.text.clone())))
                }
                (_, Some(&relation)) if selector.is_none() => {
                    Ok(Typed::Scalar(self.application(relation, &[], span, polarity)?, Scalar::BOOL))
                }
                _ => {
                    let known =
                        self.scope.iter().map(|own| &own.name).chain(self.constants.keys()).chain(&self.symbols);
                    Err(Diagnostic::error(format!("`{}` is not a variable, a constant or a symbol here", name.text))
                        .at(&name.span)
                        .suggest(&name.text, known.map(|name| &**name)))
                }
            };
        };
        self.select(variable, selector, span)
    }

    fn application(
        &mut self,
        id: RelationId,
        arguments: &[Formula],
        span: &Span,
        polarity: Polarity,
    ) -> Resolved<Term> {
        let (name, parameters) = (&self.program.relations[id].name, self.program.relations[id].parameters.clone());
        if parameters.len() != arguments.len() {
            let plural = if parameters.len() == 1 { "" } else { "s" };
            let message = format!("`{name}` takes {} argument{plural}, not {}", parameters.len(), arguments.len());
            return Err(Diagnostic::error(message).at(span));
        }
        if self.open.relations.contains(&id) && self.open.fixpoint.is_none() {
            let error = Diagnostic::error(format!("`{name}` is used in its own definition")).at(span);
            return Err(error.note("write `+=` for the least solution, or `-=` for the greatest"));
        }
        if self.open.relations.contains(&id) && polarity != Polarity::Positive {
            return Err(not_monotone(span));
        }
        let mut terms = Vec::new();
        for (parameter, argument) in parameters.iter().zip(arguments) {
            terms.extend(self.argument(argument, &parameter.domain)?);
        }
        Ok(Term::Application(id, terms))
    }

    fn arithmetic(&mut self, operator: Operator, sides: &[Formula; 2], span: &Span) -> Resolved<Typed> {
        let integers = Scalar::integers(Range::ANY);
        let (left, lefts) = self.scalar_like(&sides[0], &integers, Polarity::Neither)?;
        let (right, rights) = self.scalar_like(&sides[1], &integers, Polarity::Neither)?;
        let range = Range::apply(operator, lefts.range, rights.range);
        if range == Range::ANY {
            return Err(Diagnostic::error("this may exceed the 63 bits that are computed with").at(span));
        }
        if matches!(operator, Operator::Divide | Operator::Modulo) && rights.range == Range::point(0) {
            return Err(Diagnostic::error("this divides by zero").at(span));
        }
        let domain = if operator.is_comparison() { Scalar::BOOL } else { Scalar::integers(range) };
        Ok(match (left, right) {
            (Term::Constant(left), Term::Constant(right)) => literal(&domain.sort.decode(operator.apply(left, right))),
            (left, right) => Typed::Scalar(Term::Binary(operator, Box::new([left, right])), domain),
        })
    }

    fn choice(&mut self, [condition, then, otherwise]: &[Formula; 3], polarity: Polarity) -> Resolved<Typed> {
        let test = self.condition(condition, Polarity::Neither)?;
        let (one, own) = match self.typed(then, polarity)?.unquoted(&self.symbols) {
            Typed::Scalar(term, domain) => (term, domain),
            other => return Err(self.mismatch("a Boolean, an integer or a symbol", &other, &then.span)),
        };
        let other = self.scalar_like(otherwise, &own, polarity)?;
        let domain = own.hull(&other.1).expect("they are of one kind");
        Ok(Typed::Scalar(Term::If(Box::new([test, coded((one, own), &domain), coded(other, &domain)])), domain))
    }
}

impl Typed {
    pub fn unquoted(self, symbols: &FxHashSet<Name>) -> Self {
        match self {
            Self::Text(name) if symbols.contains(&name) => literal(&Value::Symbol(name)),
            other => other,
        }
    }
}

fn literal(value: &Value) -> Typed {
    match value {
        Value::Int(number) => Typed::Scalar(Term::Constant(*number), Scalar::integers(Range::point(*number))),
        Value::Bool(truth) => Typed::Scalar(Term::Constant((*truth).into()), Scalar::BOOL),
        symbol => Typed::Scalar(Term::Constant(0), Scalar::symbols([symbol.clone()])),
    }
}

/// A value in the codes of another domain of its kind. A symbol that is not there gets a code outside it.
pub fn coded((term, own): (Term, Scalar), wanted: &Scalar) -> Term {
    if own.sort == wanted.sort {
        return term;
    }
    let codes = own.sort.named_values().iter().map(|symbol| wanted.sort.encode(symbol).unwrap_or(-1));
    Term::Lookup(codes.collect(), Box::new(term))
}
