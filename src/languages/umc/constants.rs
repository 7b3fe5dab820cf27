//! Named constants: `#define NAME VALUE`.
//!
//! A name stands for a value and not for a text, so no bracket is ever missing around it.

use rustc_hash::FxHashMap;

use super::{Parsed, Reader, Rule, Tree};
use crate::gts::Name;
use crate::languages::statechart::ast::{self, Expr, ExprKind, Ident};
use crate::languages::statechart::model::Constant;
use crate::source::{Diagnostic, grouped};

/// Vectors that are made of each other can double in size with each definition.
const MAX_EXPANSION: usize = 2_000_000;

#[derive(Default)]
pub struct Constants {
    defined: FxHashMap<Name, ast::Definition>,
    /// How many values their uses have stood for so far.
    expansion: usize,
}

/// Ends each definition with `;` in place of its line's end, which the grammar does not see.
pub fn end_definitions(text: &str) -> String {
    let is_definition = |line: &str| {
        let word = line.trim_start().strip_prefix('#').and_then(|rest| rest.trim_start().get(.."define".len()));
        word.is_some_and(|word| word.eq_ignore_ascii_case("define"))
    };
    text.split_inclusive('\n')
        .map(|line| if is_definition(line) { line.replace('\n', ";") } else { line.into() })
        .collect()
}

impl Constants {
    /// What a name stands for: a constant's value, or else itself.
    pub fn expand(&mut self, name: Ident) -> Parsed<ExprKind> {
        let Some(definition) = self.defined.get(&name.text) else {
            return Ok(ExprKind::Name { of: None, name, arguments: None });
        };
        self.expansion += size(&definition.value);
        if self.expansion > MAX_EXPANSION {
            let message = format!("the constants stand for more than {} values in all", grouped(MAX_EXPANSION));
            return Err(Diagnostic::error(message).at(&name.span).note("keep a long vector in a variable"));
        }
        Ok((*definition.value.kind).clone())
    }

    /// The name of something new, which a constant must not hide.
    pub fn fresh(&self, name: Ident) -> Parsed<Ident> {
        let Some(definition) = self.defined.get(&name.text) else { return Ok(name) };
        let error = Diagnostic::error(format!("`{}` is already a constant", name.text));
        Err(error.at(&name.span).label(&definition.name.span, "defined here"))
    }
}

impl Reader<'_> {
    pub(super) fn definition(&mut self, tree: &Tree) -> Parsed<()> {
        let name = self.constants.fresh(tree.name())?;
        if ["true", "false", "null", "self", "this"].iter().any(|word| name.is(word)) {
            return Err(Diagnostic::error(format!("`{}` already has a meaning", name.text)).at(&name.span));
        }
        let definition = ast::Definition { name, value: computed(&self.expression(&tree.get(Rule::expression))?)? };
        self.model.definitions.push(definition.clone());
        self.constants.defined.insert(definition.name.text.clone(), definition);
        Ok(())
    }
}

/// The same value, made of nothing but numbers, names and vectors.
pub fn computed(written: &Expr) -> Parsed<Expr> {
    let refusal = |why| Err(Diagnostic::error(why).at(&written.span));
    let kind = match &*written.kind {
        ExprKind::Number(_) => return Ok(written.clone()),
        ExprKind::Name { of: None, name, arguments: None } if !name.is("self") && !name.is("this") => {
            return Ok(written.clone());
        }
        ExprKind::Vector(items) => ExprKind::Vector(items.iter().map(computed).collect::<Parsed<_>>()?),
        ExprKind::Binary(operator, left, right) if !operator.is_comparison() => {
            let (ExprKind::Number(left), ExprKind::Number(right)) = (*computed(left)?.kind, *computed(right)?.kind)
            else {
                return refusal("a constant can compute with numbers and earlier constants only");
            };
            match Constant::computed(*operator, left, right) {
                Some(Constant::Number(number)) => ExprKind::Number(number),
                _ => return refusal("this value overflows the 32-bit integers"),
            }
        }
        _ => return refusal("a constant is a number, a truth value, an object or a vector"),
    };
    Ok(Expr::new(kind, written.span.clone()))
}

fn size(value: &Expr) -> usize {
    match &*value.kind {
        ExprKind::Vector(items) => 1 + items.iter().map(size).sum::<usize>(),
        _ => 1,
    }
}
