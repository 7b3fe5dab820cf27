//! Builds expressions, applying the operators' precedence.

use std::sync::LazyLock;

use pest::pratt_parser::{Assoc, Op, PrattParser};

use super::parse::{Builder, Children, Pair, Rule};
use crate::languages::altarica::ast::{Connective, Expression, Form, Operator, Path, Step};
use crate::languages::altarica::parse::{Parsed, build, cases, connect, number};
use crate::source::syntax::{MAX_NESTING, too_deep};

/// Loosest first. Models write `not mode == OFF`, so `not` is looser than a comparison.
static PRECEDENCE: LazyLock<PrattParser<Rule>> = LazyLock::new(|| {
    let left = |rule| Op::infix(rule, Assoc::Left);
    PrattParser::new()
        .op(left(Rule::or))
        .op(left(Rule::and))
        .op(Op::prefix(Rule::not))
        .op(left(Rule::equal) | left(Rule::unequal))
        .op(left(Rule::less) | left(Rule::at_most) | left(Rule::greater) | left(Rule::at_least))
        .op(left(Rule::add) | left(Rule::subtract))
        .op(left(Rule::multiply) | left(Rule::divide))
        .op(Op::prefix(Rule::negate))
});

impl Builder<'_> {
    pub fn expression(&mut self, pair: Pair) -> Parsed<Expression> {
        let span = self.span(&pair);
        // The precedence parser recurses on prefix operators, up to the next connective.
        let signs: Vec<Rule> = pair.clone().into_inner().map(|child| child.as_rule()).collect();
        let prefixes = |signs: &[Rule]| signs.iter().filter(|sign| matches!(sign, Rule::not | Rule::negate)).count();
        if signs.split(|sign| matches!(sign, Rule::and | Rule::or)).any(|operand| prefixes(operand) > MAX_NESTING) {
            return Err(too_deep(&span));
        }
        self.nested(&span, |builder| {
            PRECEDENCE
                .map_primary(|primary| builder.primary(primary))
                .map_prefix(|sign, operand| {
                    let operand = Box::new(operand?);
                    let span = span.source().span_of(sign.as_span()).to(&operand.span);
                    build(if sign.as_rule() == Rule::not { Form::Not(operand) } else { Form::Negate(operand) }, span)
                })
                .map_infix(|left, sign, right| infix(left?, sign.as_rule(), right?))
                .parse(pair.into_inner())
        })
    }

    pub fn path(&self, pair: Pair) -> Path {
        let mut names = pair.into_inner().map(|name| self.word(name));
        let mut path = Path::from(names.next().expect("a path starts with a name"));
        for name in names {
            path.span = path.span.to(&name.span);
            path.steps.push(Step::Field(name));
        }
        path
    }

    fn primary(&mut self, pair: Pair) -> Parsed<Expression> {
        let span = self.span(&pair);
        match pair.as_rule() {
            Rule::group => Ok(Expression { span, parenthesised: true, ..self.expression(Children::of(pair).pop())? }),
            Rule::conditional | Rule::switch => cases(self.expressions(Children::of(pair))?, span),
            Rule::integer | Rule::real => build(number(pair.as_str()), span),
            Rule::truth => build(Form::Truth(pair.as_str() == "true"), span),
            Rule::call => {
                let mut children = Children::of(pair);
                build(Form::Call(self.word(children.pop()), self.expressions(children)?), span)
            }
            _ => {
                let path = self.path(pair);
                let span = path.span.clone();
                build(Form::Path(path), span)
            }
        }
    }

    fn expressions(&mut self, children: Children) -> Parsed<Vec<Expression>> {
        children.only(Rule::expression).map(|pair| self.expression(pair)).collect()
    }
}

fn infix(left: Expression, sign: Rule, right: Expression) -> Parsed<Expression> {
    let operator = match sign {
        Rule::and => return connect(left, Connective::And, right),
        Rule::or => return connect(left, Connective::Or, right),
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
        _ => unreachable!("the grammar has no other operator"),
    };
    let span = left.span.to(&right.span);
    build(Form::Binary(operator, Box::new([left, right])), span)
}
