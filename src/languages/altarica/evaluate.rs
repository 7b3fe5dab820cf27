//! Checks the types of expressions and lowers them.

use super::Dialect;
use super::ast::{Branch, Connective, Expression, Form, Operator, Word};
use super::real::Unit;
use super::scope::Scope;
use super::value::{Data, Domain, INTEGERS, Scalar, Tree, describe};
use super::world::{Lowered, Member, Names, declare};
use crate::gts::solver::rewrite::size_within;
use crate::gts::{Expr, Sort};
use crate::source::{Diagnostic, Span};

impl Scope<'_> {
    /// A whole guard, assertion or predicate.
    pub fn condition(&self, expression: &Expression) -> Lowered<Expr> {
        let test = self.boolean(expression)?;
        self.account_for(&test, &expression.span)?;
        Ok(test)
    }

    /// Counts an expression as back ends see it, with its shared parts written out.
    pub fn account_for(&self, expr: &Expr, span: &Span) -> Lowered<()> {
        self.world.grow(size_within(expr, self.world.room()).unwrap_or(usize::MAX), span)
    }

    /// The value of an expression for a variable of the domain. It is defined only where it fits.
    pub fn admitted(&self, expression: &Expression, domain: &Domain) -> Lowered<Data> {
        let expected = domain.leaves().first().map(|first| &first.sort);
        let value = match (self.value(expression, expected)?, domain) {
            // One value fills a whole array.
            (Tree::Leaf(only), Tree::Array(_)) => domain.map(&mut |_| only.clone()),
            (value, _) => value,
        };
        let admitted = domain.zip(&value, &mut |own, value| {
            own.admit(&if own.unit == Unit::Whole { self.rounded(value, &expression.span) } else { value.clone() })
        });
        let admitted = admitted.ok_or_else(|| mismatch(&domain.describe(), &value, &expression.span))?;
        for scalar in admitted.leaves() {
            self.account_for(&scalar.expr, &expression.span)?;
            self.account_for(&scalar.defined, &expression.span)?;
        }
        Ok(admitted)
    }

    /// A value that is known before the model runs, and lies in the domain if there is one.
    pub fn constant(&self, expression: &Expression, domain: Option<&Domain>) -> Lowered<Data> {
        let value = match domain {
            Some(domain) => self.admitted(expression, domain)?,
            None => self.value(expression, None)?,
        };
        for scalar in value.leaves() {
            let fault = match scalar.expr.as_constant() {
                None => "this must be constant, but it depends on a variable",
                Some(_) if !scalar.defined.is_true() => "this value is outside the domain",
                Some(number) if !INTEGERS.contains(number) => "this value does not fit in 32 bits",
                Some(_) => continue,
            };
            return Err(Diagnostic::error(fault).at(&expression.span));
        }
        Ok(value)
    }

    pub fn constant_integer(&self, expression: &Expression) -> Lowered<i64> {
        let value = of_sort(self.constant(expression, None)?, &Sort::Int, &expression.span)?;
        Ok(value.as_constant().expect("it was just found constant"))
    }

    /// An integer or a real number.
    pub fn numeric(&self, expression: &Expression) -> Lowered<Scalar> {
        of_sort(self.value(expression, None)?, &Sort::Int, &expression.span)
    }

    /// False where it is undefined.
    pub fn boolean(&self, expression: &Expression) -> Lowered<Expr> {
        let truth = of_sort(self.value(expression, None)?, &Sort::Bool, &expression.span)?;
        Ok(truth.defined.and(truth.expr))
    }

    /// `expected` only settles whether a bare name is a symbol.
    pub fn value(&self, expression: &Expression, expected: Option<&Sort>) -> Lowered<Data> {
        let span = &expression.span;
        self.world.grow(1, span)?;
        let truth = |test| Ok(Tree::Leaf(Scalar::boolean(test)));
        match &expression.form {
            Form::Integer(number) => Ok(Tree::Leaf(Scalar::integer(*number))),
            Form::Real(number) if self.world.dialect == Dialect::Altarica3 => {
                Ok(Tree::Leaf(self.decimal(*number, span)))
            }
            Form::Real(_) => Err(Diagnostic::error("only a law can use a real number, or one this large").at(span)),
            Form::Truth(value) => truth((*value).into()),
            Form::Path(path) if path.steps.is_empty() && self.is_symbol(&path.first.text, expected) => {
                Ok(Tree::Leaf(Scalar::symbol(path.first.text.clone())))
            }
            Form::Path(path) => self.read(path),
            Form::Not(operand) => truth(!self.boolean(operand).map_err(|error| negation_hint(error, operand))?),
            Form::Negate(operand) => {
                self.calculate(Operator::Subtract, Scalar::integer(0), self.numeric(operand)?, span).map(Tree::Leaf)
            }
            Form::Connective(connective, operands) => {
                self.mind_implications(operands);
                truth(connect(
                    *connective,
                    operands.iter().map(|operand| self.boolean(operand)).collect::<Lowered<_>>()?,
                ))
            }
            Form::Binary(operator, sides) => self.binary(*operator, &sides[0], &sides[1], span).map(Tree::Leaf),
            Form::Case(branches, otherwise) => self.case(branches, otherwise.as_deref(), expected, span),
            Form::Call(name, arguments) => self.call(name, arguments, span),
            Form::Quantified(connective, names, domain, body) => {
                truth(self.quantified(*connective, names, &self.domain(domain)?, body)?)
            }
            Form::Array(items) => {
                Ok(Tree::Array(items.iter().map(|item| self.value(item, expected)).collect::<Lowered<_>>()?))
            }
            Form::Record(fields) => {
                let mut record = Names::default();
                fields.iter().try_for_each(|(name, value)| declare(&mut record, name, self.value(value, None)?))?;
                Ok(Tree::Record(record.into_iter().collect()))
            }
        }
    }

    fn binary(&self, operator: Operator, left: &Expression, right: &Expression, span: &Span) -> Lowered<Scalar> {
        let compare: fn(Expr, Expr) -> Expr = match operator {
            Operator::Implies => return Ok(Scalar::boolean((!self.boolean(left)?).or(self.boolean(right)?))),
            Operator::Equal | Operator::Unequal => {
                return self.equality(left, right, operator == Operator::Equal).map(Scalar::boolean);
            }
            Operator::Less => Expr::less,
            Operator::AtMost => Expr::at_most,
            Operator::Greater => Expr::greater,
            Operator::AtLeast => Expr::at_least,
            _ => {
                let result = self.calculate(operator, self.numeric(left)?, self.numeric(right)?, span)?;
                if matches!(operator, Operator::Divide | Operator::Modulo) {
                    // These repeat their operands.
                    self.account_for(&result.defined.clone().select(result.expr.clone(), 0), span)?;
                }
                return Ok(result);
            }
        };
        let (left, right) = self.aligned(&self.numeric(left)?, &self.numeric(right)?, span);
        Ok(Scalar::boolean(Expr::all([left.defined, right.defined, compare(left.expr, right.expr)])))
    }

    fn equality(&self, left: &Expression, right: &Expression, equal: bool) -> Lowered<Expr> {
        let one = self.value(left, None)?;
        let other = self.value(right, one.leaves().first().map(|first| &first.sort))?;
        let mut compare = |one: &Scalar, other: &Scalar| {
            let (one, other) = self.aligned(one, other, &left.span);
            one.compare(&other, equal)
        };
        let tests = one.zip(&other, &mut compare).ok_or_else(|| {
            Diagnostic::error("these two cannot be compared")
                .label(&left.span, one.describe())
                .label(&right.span, other.describe())
        })?;
        Ok(connect(if equal { Connective::And } else { Connective::Or }, tests.leaves().into_iter().cloned().collect()))
    }

    fn case(
        &self,
        branches: &[Branch],
        otherwise: Option<&Expression>,
        expected: Option<&Sort>,
        span: &Span,
    ) -> Lowered<Data> {
        // A branch that a constant condition rules out is not read, for its indices may be out of range.
        let (mut live, mut otherwise) = (Vec::new(), otherwise);
        for Branch { condition, value } in branches {
            let test = self.boolean(condition)?;
            if test.is_true() {
                otherwise = Some(value);
                break;
            }
            if !test.is_false() {
                live.push((test, self.value(value, expected)?, &value.span));
            }
        }
        let last = match (otherwise, live.last()) {
            (Some(otherwise), _) => self.value(otherwise, expected)?,
            (None, None | Some((_, Tree::Leaf(Scalar { sort: Sort::Bool, .. }), _))) => {
                Tree::Leaf(Scalar::boolean(true.into()))
            }
            (None, _) => return Err(Diagnostic::error("this needs an `else` branch").at(span)),
        };
        live.into_iter().try_rfold(last, |rest, (test, value, span)| {
            let chosen = value.zip(&rest, &mut |then, otherwise| self.select(&test, then, otherwise, span));
            chosen.ok_or_else(|| mismatch(&format!("{}, like the next branch", rest.describe()), &value, span))
        })
    }

    fn quantified(&self, connective: Connective, names: &[Word], domain: &Domain, body: &Expression) -> Lowered<Expr> {
        let Some((name, others)) = names.split_first() else { return self.boolean(body) };
        let own = match domain {
            Tree::Leaf(own) if !own.is_unbounded() && others.len() < MAX_QUANTIFIED => own,
            _ => {
                return Err(Diagnostic::error(
                    "a quantifier binds a few names, over a range, an enumeration or `bool`",
                )
                .at(&name.span));
            }
        };
        self.world.grow((own.range.high - own.range.low) as usize, &name.span)?;
        let mut inner = self.clone();
        let instance = |value: i64| {
            inner.locals.insert(name.text.clone(), Tree::Leaf(Member::Constant(own.holding(value.into()))));
            inner.quantified(connective, others, domain, body)
        };
        Ok(connect(connective, (own.range.low..=own.range.high).map(instance).collect::<Lowered<_>>()?))
    }

    fn mind_implications(&self, operands: &[Expression]) {
        let is_bare_implication = |operand: &&Expression| {
            !operand.parenthesised && matches!(operand.form, Form::Binary(Operator::Implies, _))
        };
        if let Some(implication) = operands.iter().find(is_bare_implication) {
            self.world.warn(&implication.span, || {
                Diagnostic::warning("an implication binds tighter than `and` and `or`")
                    .label(&implication.span, "the implication is only this")
                    .note("add parentheses to say what is meant")
            });
        }
    }
}

/// How many names one quantifier may bind.
const MAX_QUANTIFIED: usize = 64;

fn connect(connective: Connective, operands: Vec<Expr>) -> Expr {
    match connective {
        Connective::And => Expr::all(operands),
        Connective::Or => Expr::any(operands),
    }
}

fn of_sort(value: Data, sort: &Sort, span: &Span) -> Lowered<Scalar> {
    match value {
        Tree::Leaf(scalar) if scalar.sort == *sort => Ok(scalar),
        other => Err(mismatch(describe(sort), &other, span)),
    }
}

fn mismatch(expected: &str, found: &Data, span: &Span) -> Diagnostic {
    Diagnostic::error(format!("expected {expected}, found {}", found.describe())).at(span)
}

fn negation_hint(error: Diagnostic, operand: &Expression) -> Diagnostic {
    match operand.form {
        Form::Path(_) if error.message().starts_with("expected a Boolean") => {
            error.note("`not` binds tighter than a comparison: write `not (x = y)`")
        }
        _ => error,
    }
}
