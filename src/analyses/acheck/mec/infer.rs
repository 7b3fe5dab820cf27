//! Finds the domain of a variable that is written without one.

use super::resolve::{Resolved, Resolver};
use super::syntax::{Form, Formula};
use super::term::Type;
use crate::gts::Operator;
use crate::languages::altarica::ast::Word;

impl Resolver<'_> {
    /// The least domain that holds those of the parameters it is passed for, and of the variables it is equated with.
    pub fn infer(&mut self, name: &Word, body: &Formula) -> Resolved<Option<Type>> {
        let mut uses = Vec::new();
        self.find_uses(name, body, &mut Vec::new(), &mut uses)?;
        // Uses that do not agree are reported where they stand, once the first has given the domain.
        Ok(uses.into_iter().reduce(|known, next| match (&known, next) {
            (Type::Scalar(own), Type::Scalar(more)) => own.hull(&more).map_or(known, Type::Scalar),
            _ => known,
        }))
    }

    /// `inner` holds the names that are bound on the way down.
    fn find_uses<'f>(
        &mut self,
        name: &Word,
        formula: &'f Formula,
        inner: &mut Vec<&'f str>,
        uses: &mut Vec<Type>,
    ) -> Resolved<()> {
        let is_it = |operand: &Formula| operand.as_name().is_some_and(|own| own.text == name.text);
        let outer = inner.len();
        match &formula.form {
            Form::Exists(binders, _) if binders.iter().any(|binder| binder.name.text == name.text) => return Ok(()),
            Form::Exists(binders, _) => inner.extend(binders.iter().map(|binder| &*binder.name.text)),
            Form::Application(relation, arguments)
                if relation.node.is_some() || self.relations.contains_key(&relation.name.text) =>
            {
                let id = self.applied(relation)?;
                let passed = self.program.relations[id].parameters.iter().zip(arguments);
                uses.extend(passed.filter(|(_, argument)| is_it(argument)).map(|(own, _)| own.domain.clone()));
            }
            Form::Binary(Operator::Equal | Operator::Unequal, sides) if sides.iter().any(is_it) => {
                let other = sides.iter().find(|side| !is_it(side)).and_then(Formula::as_name);
                let other = other.filter(|other| !inner.contains(&&*other.text));
                uses.extend(other.and_then(|other| self.variable(other)).map(|other| other.domain.clone()));
            }
            _ => {}
        }
        formula.form.operands().iter().try_for_each(|operand| self.find_uses(name, operand, inner, uses))?;
        inner.truncate(outer);
        Ok(())
    }
}

impl Type {
    pub fn is_like(&self, other: &Type) -> bool {
        match (self, other) {
            (Type::Scalar(own), Type::Scalar(other)) => own.hull(other).is_some(),
            _ => self == other,
        }
    }
}
