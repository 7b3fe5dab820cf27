//! Calls of built-in operators and of the model's functions, which are written out in place.

use rustc_hash::FxHashMap;

use super::Dialect;
use super::ast::{self, Declaration, Expression, Form, Operator, Word, has_attribute};
use super::mathematics::FUNCTIONS;
use super::scope::Scope;
use super::value::{Data, Scalar, Tree, Type};
use super::world::{Lowered, Member};
use crate::gts::{Expr, Range};
use crate::source::{Diagnostic, Span};

/// How many calls may be open at once.
const MAX_CALLS: usize = 32;

impl Scope<'_> {
    pub fn call(&self, name: &Word, arguments: &[Expression], span: &Span) -> Lowered<Data> {
        if let Some(function) = self.world.functions.get(&name.text) {
            return self.apply(function, arguments, span);
        }
        if arguments.is_empty() {
            return Err(Diagnostic::error(format!("there is no function `{}` without arguments", name.text)).at(span));
        }
        Ok(Tree::Leaf(match name.text.to_ascii_lowercase().as_str() {
            "min" => self.extremum(arguments, Expr::at_most, i64::min)?,
            "max" => self.extremum(arguments, Expr::at_least, i64::max)?,
            "#" => self.count(arguments)?,
            "@" => {
                let least = self.numeric(&arguments[0])?;
                Scalar::boolean(least.defined.and(self.count(&arguments[1..])?.expr.at_least(least.expr)))
            }
            _ if self.mathematical_functions().contains(&&*name.text) => {
                let numbers: Vec<_> =
                    arguments.iter().map(|argument| self.numeric(argument)).collect::<Lowered<_>>()?;
                self.mathematical(&name.text, &numbers, span)?
            }
            _ => return Err(self.unknown_function(name)),
        }))
    }

    pub fn is_function(&self, name: &str) -> bool {
        self.function_names().any(|known| known == name)
    }

    fn function_names(&self) -> impl Iterator<Item = &str> {
        let built_in = self.mathematical_functions().iter().copied().chain(["min", "max"]);
        self.world.functions.keys().map(|name| &**name).chain(built_in)
    }

    fn mathematical_functions(&self) -> &[&str] {
        if self.world.dialect == Dialect::Altarica3 { &FUNCTIONS } else { &[] }
    }

    fn unknown_function(&self, name: &Word) -> Diagnostic {
        let is_signature =
            |declaration: &Declaration| matches!(declaration, Declaration::Abstract(own) if own.text == name.text);
        let message = match self.world.model.declarations.iter().any(is_signature) {
            true => format!("`{}` is only a signature, so its value is not known", name.text),
            false => format!("there is no function `{}`", name.text),
        };
        Diagnostic::error(message).at(&name.span).suggest(&name.text, self.function_names())
    }

    /// Halving the list keeps the result quadratic in its length, though each choice repeats both sides.
    fn extremum(
        &self,
        arguments: &[Expression],
        wins: fn(Expr, Expr) -> Expr,
        pick: fn(i64, i64) -> i64,
    ) -> Lowered<Scalar> {
        if let [only] = arguments {
            return self.numeric(only);
        }
        let (first, second) = arguments.split_at(arguments.len() / 2);
        let (one, other) = (self.extremum(first, wins, pick)?, self.extremum(second, wins, pick)?);
        let (left, right) = self.aligned(&one, &other, &second[0].span);
        let range = Range::new(pick(left.range.low, right.range.low), pick(left.range.high, right.range.high));
        let test = wins(left.expr.clone(), right.expr.clone());
        let winner = self.select(&test, &left, &right, &second[0].span).expect("both are numbers");
        self.account_for(&winner.expr, &second[0].span)?;
        Ok(Scalar { defined: one.defined.and(other.defined), range, ..winner })
    }

    fn count(&self, conditions: &[Expression]) -> Lowered<Scalar> {
        conditions.iter().try_fold(Scalar::integer(0), |count, condition| {
            let one = Type::integers(Range::BOOL).holding(self.boolean(condition)?);
            self.calculate(Operator::Add, count, one, &condition.span)
        })
    }

    fn apply(&self, function: &ast::Node, arguments: &[Expression], span: &Span) -> Lowered<Data> {
        let (name, flows) = (&function.name, &function.body.flows);
        let flows_marked = |attribute| flows.iter().filter(move |flow| has_attribute(&flow.attributes, attribute));
        if flows_marked("in").count() != arguments.len() {
            let message =
                format!("`{}` takes {} arguments, not {}", name.text, flows_marked("in").count(), arguments.len());
            return Err(Diagnostic::error(message).at(span).label(&name.span, "declared here"));
        }
        if self.calls >= MAX_CALLS {
            return Err(Diagnostic::error(format!(
                "`{}` calls itself, or calls nest more than {MAX_CALLS} deep",
                name.text
            ))
            .at(span));
        }
        let mut inside = Scope { calls: self.calls + 1, ..self.world.global_scope() };
        for (input, argument) in flows_marked("in").zip(arguments) {
            let value = self.admitted(argument, &inside.domain(&input.domain)?)?;
            inside.bind(&input.name, &value);
        }
        for assertion in &function.body.assertions {
            inside.compute(assertion, function)?;
        }
        let no_output = || Diagnostic::error(format!("the function `{}` has no `out` flow", name.text)).at(&name.span);
        let output = flows_marked("out").next().ok_or_else(no_output)?;
        inside.result(output)
    }

    fn bind(&mut self, name: &Word, value: &Data) {
        self.locals.insert(name.text.clone(), value.map(&mut |scalar| Member::Constant(scalar.clone())));
    }

    /// Gives a flow of a function, or a field of one, the value that an assertion equates it with.
    fn compute(&mut self, assertion: &Expression, function: &ast::Node) -> Lowered<()> {
        let refusal = || Diagnostic::error("an assertion of a function must read `flow = value`").at(&assertion.span);
        let Form::Binary(Operator::Equal, sides) = &assertion.form else { return Err(refusal()) };
        let target = sides[0].as_name().filter(|name| !self.locals.contains_key(&name.text)).ok_or_else(refusal)?;
        let mut parts = target.text.split('^');
        let whole = parts.next().and_then(|whole| function.body.flows.iter().find(|flow| *flow.name.text == *whole));
        let domain = self.domain(&whole.ok_or_else(refusal)?.domain)?;
        let value = self.admitted(&sides[1], parts.try_fold(&domain, Tree::field).ok_or_else(refusal)?)?;
        self.bind(target, &value);
        Ok(())
    }

    fn result(&self, output: &ast::Variable) -> Lowered<Data> {
        let mut scalars = FxHashMap::default();
        for (name, value) in &self.locals {
            value.try_map_named(name, &mut |name, member| {
                Lowered::Ok(scalars.insert(name.to_owned(), member.clone()))
            })?;
        }
        self.domain(&output.domain)?.try_map_named(&output.name.text, &mut |name, _| match scalars.remove(name) {
            Some(Member::Constant(value)) => Ok(value),
            _ => {
                Err(Diagnostic::error(format!("no assertion of the function gives `{name}` a value"))
                    .at(&output.name.span))
            }
        })
    }
}
