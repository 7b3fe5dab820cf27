//! Resolves expressions. What a name means depends on where the expression stands.

use super::{Resolved, Resolver, unknown};
use crate::gts::Name;
use crate::languages::statechart::ast::{self, Ident};
use crate::languages::statechart::model::{Constant, Expr, ExprKind, MAX_VECTOR_DEPTH, ObjectId};
use crate::source::Diagnostic;

/// Gives the names of an expression their meaning: in a transition, or in a rule.
pub(super) trait Scope: Sized {
    /// A name that is no literal, or one after a dot that is no part of a vector.
    fn name(&mut self, of: Option<&ast::Expr>, name: &Ident, arguments: Option<&[ast::Expr]>) -> Resolved<ExprKind>;

    fn variable(&mut self, variable: &Ident) -> Resolved<ExprKind>;

    /// Whether `of.name` is something of the modeller's own, though it is spelled like `.head`.
    fn overrides(&self, _of: &ast::Expr, _name: &Ident) -> bool {
        false
    }

    fn expressions(&mut self, written: &[ast::Expr]) -> Resolved<Vec<Expr>> {
        written.iter().map(|expr| self.expression(expr)).collect()
    }

    fn expression(&mut self, written: &ast::Expr) -> Resolved<Expr> {
        let span = &written.span;
        let kind = match &*written.kind {
            ast::ExprKind::Number(number) => ExprKind::Constant(Constant::Number(*number)),
            ast::ExprKind::Name { of, name, arguments } => match (of, arguments, literal(name)) {
                (None, None, Some(constant)) => ExprKind::Constant(constant),
                (Some(of), None, _) if self.overrides(of, name) => self.name(Some(of), name, None)?,
                (Some(of), None, _) if name.is("head") => {
                    ExprKind::Index(self.expression(of)?, Expr::constant(Constant::Number(0), span))
                }
                (Some(of), None, _) if name.is("tail") => ExprKind::Tail(self.expression(of)?),
                (Some(of), None, _) if name.is("length") => ExprKind::Length(self.expression(of)?),
                _ => self.name(of.as_ref(), name, arguments.as_deref())?,
            },
            ast::ExprKind::Variable(variable) => self.variable(variable)?,
            ast::ExprKind::Vector(items) => ExprKind::Vector(self.expressions(items)?),
            ast::ExprKind::Index(vector, index) => ExprKind::Index(self.expression(vector)?, self.expression(index)?),
            ast::ExprKind::Not(operand) => ExprKind::Not(self.expression(operand)?),
            ast::ExprKind::And(operands) => ExprKind::And(self.expressions(operands)?),
            ast::ExprKind::Or(operands) => ExprKind::Or(self.expressions(operands)?),
            ast::ExprKind::Conditional(condition, then, otherwise) => {
                ExprKind::Conditional(self.expression(condition)?, self.expression(then)?, self.expression(otherwise)?)
            }
            ast::ExprKind::Binary(operator, left, right) => {
                ExprKind::Binary(*operator, self.expression(left)?, self.expression(right)?)
            }
        };
        Ok(Expr::new(kind, span))
    }
}

pub(super) fn literal(name: &Ident) -> Option<Constant> {
    [("true", Constant::Bool(true)), ("false", Constant::Bool(false)), ("null", Constant::Null)]
        .into_iter()
        .find_map(|(keyword, constant)| name.is(keyword).then_some(constant))
}

pub(super) fn is_self(name: &Ident) -> bool {
    name.is("self") || name.is("this")
}

impl Resolver<'_> {
    pub(super) fn define(&mut self, ast::Definition { name, value }: &ast::Definition) -> Resolved<()> {
        if self.objects.contains_key(&name.text) {
            return Err(Diagnostic::error(format!("`{}` is also the name of an object", name.text)).at(&name.span));
        }
        let value = self.initial_value(value, self.objects[super::OUTSIDE], &|_| None)?;
        self.model.constants.push((name.text.clone(), value));
        Ok(())
    }

    /// `earlier` gives the value of an attribute declared before this one.
    pub(super) fn initial_value(
        &self,
        written: &ast::Expr,
        this: ObjectId,
        earlier: &impl Fn(&Name) -> Option<Constant>,
    ) -> Resolved<Constant> {
        let refusal = |why: String| Err(Diagnostic::error(why).at(&written.span));
        let value = |written| self.initial_value(written, this, earlier);
        match &*written.kind {
            ast::ExprKind::Number(number) => Ok(Constant::Number(*number)),
            ast::ExprKind::Vector(items) => match Constant::Vector(items.iter().map(value).collect::<Resolved<_>>()?) {
                vector if depth(&vector) <= MAX_VECTOR_DEPTH => Ok(vector),
                _ => refusal(format!("vectors nest at most {MAX_VECTOR_DEPTH} deep")),
            },
            ast::ExprKind::Name { of: None, name, arguments: None } => literal(name)
                .or_else(|| self.objects.get(&name.text).copied().map(Constant::Object))
                .or_else(|| earlier(&name.text))
                .or_else(|| is_self(name).then_some(Constant::Object(this)))
                .ok_or_else(|| unknown("object or earlier variable", name, self.objects.keys())),
            ast::ExprKind::Binary(operator, left, right) => match (value(left)?, value(right)?) {
                (Constant::Number(left), Constant::Number(right)) => Constant::computed(*operator, left, right)
                    .map_or_else(|| refusal("this value overflows the 32-bit integers".into()), Ok),
                _ => refusal("an initial value can compute with numbers only".into()),
            },
            _ => refusal(
                "an initial value is a number, a truth value, an object, an earlier variable or a vector".into(),
            ),
        }
    }
}

fn depth(constant: &Constant) -> usize {
    match constant {
        Constant::Vector(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}
