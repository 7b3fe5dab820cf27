//! Builds expressions, with UMC's precedence.

use super::{Parsed, Reader, Rule, Tree};
use crate::gts::Operator;
use crate::languages::statechart::ast::{Expr, ExprKind};
use crate::source::Diagnostic;
use crate::source::syntax::{MAX_NESTING, too_deep};

impl Reader<'_> {
    /// Builds any of the rules from `expression` down to `chain`, or an operand.
    pub(super) fn expression(&mut self, tree: &Tree) -> Parsed<Expr> {
        let mut parts: Vec<Tree> = tree.parts().collect();
        let nests = !matches!(tree.rule(), Rule::expression | Rule::vector);
        if nests && parts.len() > 2 * MAX_NESTING {
            return Err(too_deep(&tree.span()));
        }
        let kind = match tree.rule() {
            Rule::number => ExprKind::Number(number(tree)?),
            Rule::variable => ExprKind::Variable(tree.ident()),
            Rule::name => self.constants.expand(tree.ident())?,
            Rule::vector => ExprKind::Vector(self.each(tree, Rule::expression, Self::expression)?),
            _ if parts.len() == 1 => return self.expression(&parts[0]),
            Rule::expression
                if self.is_ocl || parts.iter().any(|part| matches!(part.rule(), Rule::xor | Rule::implies)) =>
            {
                return self.by_precedence(&parts);
            }
            Rule::expression => return self.connectives(tree, &parts),
            Rule::chain => return self.chain(tree, &parts),
            _ => {
                let operators =
                    parts.iter().take_while(|part| matches!(part.rule(), Rule::not | Rule::minus | Rule::plus));
                let operands = parts.split_off(operators.count());
                let operand = self.left_to_right(tree, &operands)?;
                return Ok(parts.iter().rev().fold(operand, |operand, operator| prefixed(tree, operator, operand)));
            }
        };
        Ok(Expr::new(kind, tree.span()))
    }

    /// `and` and `or` have equal precedence and group to the right.
    fn connectives(&mut self, tree: &Tree, parts: &[Tree]) -> Parsed<Expr> {
        let (last, earlier) = parts.split_last().expect("an expression has an operand");
        let pairs: Vec<&[Tree]> = earlier.chunks(2).collect();
        let runs: Vec<_> = pairs.chunk_by(|one, other| one[1].rule() == other[1].rule()).collect();
        if runs.len() > MAX_NESTING {
            return Err(too_deep(&tree.span()));
        }
        if runs.iter().rev().skip(1).any(|run| run[0][1].rule() == Rule::and) {
            let warning = Diagnostic::warning("`and` and `or` are mixed without brackets").at(&tree.span());
            self.warnings.push(warning.note("in UMC they group to the right: `a and b or c` is `a and (b or c)`"));
        }
        let mut rest = self.expression(last)?;
        for run in runs.into_iter().rev() {
            let mut operands = run.iter().map(|pair| self.expression(&pair[0])).collect::<Parsed<Vec<_>>>()?;
            operands.push(rest);
            let connective = if run[0][1].rule() == Rule::and { ExprKind::And } else { ExprKind::Or };
            rest = Expr::new(connective(operands), run[0][0].span().to(&last.span()));
        }
        Ok(rest)
    }

    fn left_to_right(&mut self, tree: &Tree, parts: &[Tree]) -> Parsed<Expr> {
        let mut left = self.expression(&parts[0])?;
        for pair in parts[1..].chunks(2) {
            let right = self.expression(&pair[1])?;
            let kind = match (pair[0].rule(), pair[0].text()) {
                (Rule::plus, _) => ExprKind::Binary(Operator::Add, left, right),
                (Rule::minus, _) => ExprKind::Binary(Operator::Subtract, left, right),
                (Rule::times, _) => ExprKind::Binary(Operator::Multiply, left, right),
                (Rule::divide, _) => ExprKind::Binary(Operator::Divide, left, right),
                (Rule::modulo, _) => ExprKind::Binary(Operator::Modulo, left, right),
                (Rule::relation, "=" | "==") => ExprKind::Binary(Operator::Equal, left, right),
                (Rule::relation, "<") => ExprKind::Binary(Operator::Less, left, right),
                (Rule::relation, "<=") => ExprKind::Binary(Operator::AtMost, left, right),
                (Rule::relation, ">") => ExprKind::Binary(Operator::Less, right, left),
                (Rule::relation, ">=") => ExprKind::Binary(Operator::AtMost, right, left),
                (Rule::relation, _) => ExprKind::Binary(Operator::Unequal, left, right),
                _ => unreachable!("{:?} has only these operators", tree.rule()),
            };
            left = Expr::new(kind, parts[0].span().to(&pair[1].span()));
        }
        Ok(left)
    }

    fn chain(&mut self, tree: &Tree, parts: &[Tree]) -> Parsed<Expr> {
        let mut chain = self.expression(&parts[0])?;
        for part in &parts[1..] {
            let kind = match part.rule() {
                Rule::arguments => {
                    ExprKind::Name { of: None, name: parts[0].ident(), arguments: Some(self.arguments(part)?) }
                }
                Rule::index => ExprKind::Index(chain, self.expression(&part.get(Rule::expression))?),
                _ => {
                    let arguments = self.maybe(part, Rule::arguments, Self::arguments)?;
                    ExprKind::Name { of: Some(chain), name: part.name(), arguments }
                }
            };
            chain = Expr::new(kind, tree.span().to(&part.span()));
        }
        Ok(chain)
    }

    fn arguments(&mut self, tree: &Tree) -> Parsed<Vec<Expr>> {
        self.each(tree, Rule::expression, Self::expression)
    }
}

fn prefixed(whole: &Tree, operator: &Tree, operand: Expr) -> Expr {
    let kind = match (operator.rule(), &*operand.kind) {
        (Rule::not, _) => ExprKind::Not(operand),
        (Rule::plus, _) => return operand,
        (_, ExprKind::Number(number)) => ExprKind::Number(-number),
        _ => ExprKind::Binary(Operator::Subtract, Expr::new(ExprKind::Number(0), operator.span()), operand),
    };
    Expr::new(kind, operator.span().to(&whole.span()))
}

fn number(tree: &Tree) -> Parsed<i64> {
    let too_large = |_| Diagnostic::error(format!("integers go up to {}", i32::MAX)).at(&tree.span());
    tree.text().parse::<i32>().map(i64::from).map_err(too_large)
}
