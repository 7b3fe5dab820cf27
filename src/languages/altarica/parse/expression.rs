//! Builds expressions, applying the operators' precedence.

use std::sync::LazyLock;

use pest::pratt_parser::{Assoc, Op, PrattParser};

use super::{Builder, Children, Pair, Parsed, Rule};
use crate::languages::altarica::ast::{Branch, Connective, Expression, Form, Operator, Path, Step};
use crate::source::syntax::{MAX_NESTING, too_deep};
use crate::source::{Diagnostic, Span, grouped};

/// A chain of sums or of branches nests once lowered, though it does not as written.
const MAX_HEIGHT: usize = 10_000;

/// Loosest first.
static PRECEDENCE: LazyLock<PrattParser<Rule>> = LazyLock::new(|| {
    let left = |rule| Op::infix(rule, Assoc::Left);
    PrattParser::new()
        .op(left(Rule::or))
        .op(left(Rule::and))
        .op(Op::infix(Rule::implies, Assoc::Right))
        .op(left(Rule::equal) | left(Rule::unequal))
        .op(left(Rule::less) | left(Rule::at_most) | left(Rule::greater) | left(Rule::at_least))
        .op(left(Rule::add) | left(Rule::subtract))
        .op(left(Rule::multiply) | left(Rule::divide) | left(Rule::modulo))
        .op(Op::prefix(Rule::not) | Op::prefix(Rule::negate))
});

pub fn operator(rule: Rule) -> Operator {
    match rule {
        Rule::implies => Operator::Implies,
        Rule::equal => Operator::Equal,
        Rule::unequal => Operator::Unequal,
        Rule::less => Operator::Less,
        Rule::at_most => Operator::AtMost,
        Rule::greater => Operator::Greater,
        Rule::at_least => Operator::AtLeast,
        Rule::add => Operator::Add,
        Rule::subtract => Operator::Subtract,
        Rule::multiply => Operator::Multiply,
        Rule::divide => Operator::Divide,
        Rule::modulo => Operator::Modulo,
        _ => unreachable!("{rule:?} is no operator"),
    }
}

impl Builder<'_> {
    pub fn expression(&mut self, pair: Pair) -> Parsed<Expression> {
        let span = self.span(&pair);
        refuse_long_recursion(&pair, &span)?;
        let source = self.source;
        self.nested(&span, |builder| {
            PRECEDENCE
                .map_primary(|primary| builder.primary(primary))
                .map_prefix(|sign, operand| {
                    let operand = Box::new(operand?);
                    let span = source.span_of(sign.as_span()).to(&operand.span);
                    build(if sign.as_rule() == Rule::not { Form::Not(operand) } else { Form::Negate(operand) }, span)
                })
                .map_infix(|left, sign, right| infix(left?, sign.as_rule(), right?))
                .parse(pair.into_inner())
        })
    }

    pub fn path(&mut self, pair: Pair) -> Parsed<Path> {
        let mut children = Children::of(pair);
        let mut path = Path::from(self.word(children.pop()));
        for child in children {
            path.span = path.span.to(&self.span(&child));
            path.steps.push(match child.as_rule() {
                Rule::index => Step::Index(self.expression(Children::of(child).pop())?),
                _ => Step::Field(self.word(child)),
            });
        }
        Ok(path)
    }

    pub(super) fn primary(&mut self, pair: Pair) -> Parsed<Expression> {
        let (mut span, text) = (self.span(&pair), pair.as_str());
        let form = match pair.as_rule() {
            Rule::expression => return self.expression(pair),
            Rule::group => {
                return Ok(Expression {
                    span: span.clone(),
                    parenthesised: true,
                    ..cases(self.expressions(pair)?, span)?
                });
            }
            Rule::conditional | Rule::case => return cases(self.expressions(pair)?, span),
            Rule::integer | Rule::real => number(text),
            Rule::truth => Form::Truth(text.eq_ignore_ascii_case("true")),
            Rule::path => {
                let path = self.path(pair)?;
                span = path.span.clone();
                Form::Path(path)
            }
            Rule::array => Form::Array(self.expressions(pair)?),
            rule => self.compound(rule, Children::of(pair))?,
        };
        build(form, span)
    }

    fn compound(&mut self, rule: Rule, mut children: Children) -> Parsed<Form> {
        Ok(match rule {
            Rule::call => {
                let (name, mut arguments) = (self.word(children.pop()), Vec::new());
                for child in children {
                    match child.as_rule() {
                        Rule::arguments => arguments.extend(self.expressions(child)?),
                        _ => arguments.push(self.expression(child)?),
                    }
                }
                Form::Call(name, arguments)
            }
            Rule::record => {
                let mut fields = Vec::new();
                while let Some(name) = children.next() {
                    fields.push((self.word(name), self.expression(children.pop())?));
                }
                Form::Record(fields)
            }
            _ => {
                let connective = if rule == Rule::exists { Connective::Or } else { Connective::And };
                let (names, domain) = (self.words(children.pop()), self.domain(children.pop())?);
                Form::Quantified(connective, names, domain, Box::new(self.expression(children.pop())?))
            }
        })
    }

    fn expressions(&mut self, parent: Pair) -> Parsed<Vec<Expression>> {
        Children::of(parent).only(Rule::expression).map(|pair| self.expression(pair)).collect()
    }
}

/// Conditions and values alternate, and an odd one out is the value otherwise.
pub fn cases(parts: Vec<Expression>, span: Span) -> Parsed<Expression> {
    let (mut parts, mut branches) = (parts.into_iter(), Vec::new());
    loop {
        match (parts.next(), parts.next()) {
            (Some(condition), Some(value)) => branches.push(Branch { condition, value }),
            (Some(only), None) if branches.is_empty() => return Ok(only),
            (otherwise, _) => return build(Form::Case(branches, otherwise.map(Box::new)), span),
        }
    }
}

/// An integer that is too large for 64 bits counts as a real number.
pub fn number(digits: &str) -> Form {
    let real = |_| Form::Real(digits.parse().expect("the grammar admits only numbers"));
    digits.parse().map_or_else(real, Form::Integer)
}

/// The precedence parser recurses on prefix operators and on implications.
fn refuse_long_recursion(pair: &Pair, span: &Span) -> Parsed<()> {
    let (mut prefixes, mut implications) = (0, 0);
    for child in pair.clone().into_inner() {
        match child.as_rule() {
            Rule::not | Rule::negate => prefixes += 1,
            Rule::implies => implications += 1,
            Rule::and | Rule::or => (prefixes, implications) = (0, 0),
            _ => prefixes = 0,
        }
        if prefixes + implications > MAX_NESTING {
            return Err(too_deep(span));
        }
    }
    Ok(())
}

fn infix(left: Expression, sign: Rule, right: Expression) -> Parsed<Expression> {
    let span = left.span.to(&right.span);
    match sign {
        Rule::and => connect(left, Connective::And, right),
        Rule::or => connect(left, Connective::Or, right),
        _ => build(Form::Binary(operator(sign), Box::new([left, right])), span),
    }
}

/// A chain of one connective stays flat.
pub fn connect(mut left: Expression, connective: Connective, right: Expression) -> Parsed<Expression> {
    let span = left.span.to(&right.span);
    match &mut left.form {
        Form::Connective(same, operands) if *same == connective && !left.parenthesised => {
            let height = left.height.max(right.height + 1);
            operands.push(right);
            Ok(Expression { span, height, ..left })
        }
        _ => build(Form::Connective(connective, vec![left, right]), span),
    }
}

pub fn build(form: Form, span: Span) -> Parsed<Expression> {
    let chained = match &form {
        Form::Call(_, arguments) => arguments.len(),
        Form::Case(branches, _) => branches.len(),
        _ => 0,
    };
    let below = chained + form.operands().into_iter().map(|operand| operand.height).max().unwrap_or(0);
    if below >= MAX_HEIGHT {
        let message = format!("this chains more than {} operators, branches or arguments", grouped(MAX_HEIGHT));
        return Err(Diagnostic::error(message).at(&span));
    }
    Ok(Expression { form, span, parenthesised: false, height: below + 1 })
}
