//! Builds the expressions of C, C++, Java and OCL, each with its own precedence.

use std::iter::Peekable;

use pest::iterators::{Pair, Pairs};

use super::{Binary, Places, Rule, Term, TermKind};
use crate::gts::Operator;
use crate::source::Span;
use crate::source::syntax::MAX_NESTING;

/// Loosest first. The first groups to the right, and so does `?:`, which comes with it.
const C_LEVELS: [&[&str]; 11] = [
    &["=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>=", ">>>="],
    &["||", "or"],
    &["&&", "and"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", "<=", ">", ">="],
    &["<<", ">>", ">>>"],
    &["+", "-"],
    &["*", "/", "%"],
];

/// As in OCL 2.4, section 7.4.9.
const OCL_LEVELS: [&[&str]; 9] = [
    &[],
    &["implies"],
    &["xor"],
    &["or"],
    &["and"],
    &["=", "<>"],
    &["<", "<=", ">", ">="],
    &["+", "-"],
    &["*", "/", "div", "mod"],
];

struct Climber<'a, 'p> {
    places: &'a Places<'a>,
    parts: Peekable<Pairs<'p, Rule>>,
    is_ocl: bool,
}

/// `None` for an expression that is too long, or has a number that its language does not allow.
pub fn expression(places: &Places, pair: Pair<Rule>) -> Option<Term> {
    let is_ocl = pair.as_rule() == Rule::ocl_expression;
    let parts = Some(pair.into_inner()).filter(|parts| parts.len() <= MAX_NESTING)?;
    Climber { places, parts: parts.peekable(), is_ocl }.above(0)
}

impl<'p> Climber<'_, 'p> {
    /// The operand that comes next, with the operators of this level or tighter.
    fn above(&mut self, loosest: usize) -> Option<Term> {
        let levels: &[&[&str]] = if self.is_ocl { &OCL_LEVELS } else { &C_LEVELS };
        let level = |pair: &Pair<Rule>| levels.iter().position(|level| level.contains(&pair.as_str())).unwrap_or(0);
        let mut left = self.operand()?;
        while let Some(operator) = self.parts.next_if(|pair| level(pair) >= loosest) {
            let right = self.above(if level(&operator) == 0 { 0 } else { level(&operator) + 1 })?;
            let span = left.span.to(&right.span);
            let kind = match (operator.as_rule(), operator.as_str()) {
                (Rule::question, _) => {
                    TermKind::Conditional(left, expression(self.places, operator.into_inner().next()?)?, right)
                }
                (_, "=") if !self.is_ocl => TermKind::Assign(left, right),
                (_, compound) if level(&operator) == 0 => {
                    let value = self.combined(compound.trim_end_matches('='), left.clone(), right);
                    TermKind::Assign(left, Term::new(value, &span))
                }
                (_, operator) => self.combined(operator, left, right),
            };
            left = Term::new(kind, &span);
        }
        Some(left)
    }

    fn combined(&self, operator: &str, left: Term, right: Term) -> TermKind {
        let negated = |term: Term| Term::new(TermKind::Not(term.clone()), &term.span);
        let (binary, left, right) = match operator {
            "&&" | "and" => {
                let TermKind::And(mut operands) = *left.kind else { return TermKind::And(vec![left, right]) };
                operands.push(right);
                return TermKind::And(operands);
            }
            "||" | "or" => {
                let TermKind::Or(mut operands) = *left.kind else { return TermKind::Or(vec![left, right]) };
                operands.push(right);
                return TermKind::Or(operands);
            }
            "implies" => return TermKind::Or(vec![negated(left), right]),
            // OCL's `/` gives a real number, and Java's `>>>` depends on the width of its operand.
            "/" if self.is_ocl => return TermKind::Untracked,
            ">>>" => return TermKind::Opaque,
            ">" => (Binary::Plain(Operator::Less), right, left),
            ">=" => (Binary::Plain(Operator::AtMost), right, left),
            _ => (binary(operator), left, right),
        };
        TermKind::Binary(binary, left, right)
    }

    fn operand(&mut self) -> Option<Term> {
        let first = self.parts.next()?;
        if !matches!(first.as_rule(), Rule::c_prefix | Rule::ocl_prefix | Rule::cast) {
            let primary = self.primary(first)?;
            return self.suffixes(primary);
        }
        let operand = self.operand()?;
        let span = self.places.of(&first).to(&operand.span);
        let number = |number| Term::new(TermKind::Number(number), &span);
        let kind = match (first.as_str(), &*operand.kind) {
            _ if first.as_rule() == Rule::cast => TermKind::Cast(first.into_inner().as_str().into(), operand),
            ("+", _) => *operand.kind,
            ("-", TermKind::Number(number)) => TermKind::Number(-number),
            ("-", _) => *Term::binary(Operator::Subtract, number(0), operand, &span).kind,
            ("~", _) => *Term::binary(Operator::Subtract, number(-1), operand, &span).kind,
            ("!" | "not", _) => TermKind::Not(operand),
            (step @ ("++" | "--"), _) => TermKind::Assign(operand.clone(), stepped(step, operand, &span)),
            _ => TermKind::Opaque,
        };
        Some(Term::new(kind, &span))
    }

    fn primary(&self, pair: Pair<Rule>) -> Option<Term> {
        let span = self.places.of(&pair);
        let is_operand = |part: &Pair<Rule>| part.as_rule() == Rule::ocl_expression;
        let mut operands = pair.clone().into_inner().filter(is_operand).map(|part| expression(self.places, part));
        let mut next = || operands.next().flatten();
        let kind = match pair.as_rule() {
            Rule::number => number(pair.as_str(), self.is_ocl)?,
            Rule::name | Rule::word => TermKind::Name(pair.as_str().into()),
            Rule::literal => TermKind::Untracked,
            Rule::ocl_if => TermKind::Conditional(next()?, next()?, next()?),
            Rule::ocl_let => TermKind::Let(pair.clone().into_inner().nth(1)?.as_str().into(), next()?, next()?),
            _ => return expression(self.places, pair),
        };
        Some(Term::new(kind, &span))
    }

    fn suffixes(&mut self, mut term: Term) -> Option<Term> {
        let is_suffix =
            |pair: &Pair<Rule>| !matches!(pair.as_rule(), Rule::c_operator | Rule::ocl_operator | Rule::question);
        while let Some(suffix) = self.parts.next_if(is_suffix) {
            let span = term.span.to(&self.places.of(&suffix));
            let mut inner = suffix.clone().into_inner();
            let kind = match suffix.as_rule() {
                Rule::member => TermKind::Member(term, inner.as_str().into()),
                Rule::index => TermKind::Index(term, expression(self.places, inner.next()?)?),
                Rule::c_postfix => TermKind::Postfix(term.clone(), stepped(suffix.as_str(), term, &span)),
                Rule::collection => TermKind::Untracked,
                _ => TermKind::Call(term, inner.map(|part| expression(self.places, part)).collect::<Option<_>>()?),
            };
            term = Term::new(kind, &span);
        }
        Some(term)
    }
}

fn binary(operator: &str) -> Binary {
    Binary::Plain(match operator {
        "+" => Operator::Add,
        "-" => Operator::Subtract,
        "*" => Operator::Multiply,
        "/" | "div" => Operator::Divide,
        "=" | "==" => Operator::Equal,
        "!=" | "<>" | "xor" => Operator::Unequal,
        "<" => Operator::Less,
        "<=" => Operator::AtMost,
        "%" | "mod" => return Binary::Remainder,
        "&" => return Binary::BitAnd,
        "|" => return Binary::BitOr,
        "^" => return Binary::BitXor,
        "<<" => return Binary::ShiftLeft,
        ">>" => return Binary::ShiftRight,
        _ => unreachable!("the grammar has no operator `{operator}`"),
    })
}

fn stepped(step: &str, variable: Term, span: &Span) -> Term {
    let operator = if step == "++" { Operator::Add } else { Operator::Subtract };
    Term::binary(operator, variable, Term::new(TermKind::Number(1), span), span)
}

fn number(written: &str, is_ocl: bool) -> Option<TermKind> {
    let written = written.to_lowercase().replace('_', "");
    let (digits, radix) = match (written.trim_end_matches(['u', 'l']), is_ocl) {
        (_, true) => (written.as_str(), 10),
        (digits, _) if digits.starts_with("0x") => (&digits[2..], 16),
        (digits, _) if digits.starts_with("0b") => (&digits[2..], 2),
        (digits, _) => (digits, if digits.starts_with('0') { 8 } else { 10 }),
    };
    let is_number = !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(radix));
    is_number.then(|| i64::from_str_radix(digits, radix).map_or(TermKind::Untracked, TermKind::Number))
}
