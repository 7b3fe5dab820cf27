//! Evaluates domains and the sizes of arrays.

use indexmap::IndexSet;

use super::ast::{self, Declaration, Element, Expression, Word};
use super::scope::Scope;
use super::value::{Domain, INTEGERS, Tree, Type};
use super::world::{Lowered, Names, declare};
use crate::gts::{Range, Value};
use crate::source::{Diagnostic, Span, grouped};

/// How many elements one array may have, those of its inner arrays included.
const MAX_ELEMENTS: usize = 100_000;

impl Scope<'_> {
    pub fn domain(&self, domain: &ast::Domain) -> Lowered<Domain> {
        let element = match &domain.element {
            Element::Named(name) => self.named_domain(name)?,
            Element::Range(ends) => {
                let range = Range::new(self.constant_integer(&ends[0])?, self.constant_integer(&ends[1])?);
                if range.low > range.high {
                    return Err(Diagnostic::error(format!("the range [{}, {}] is empty", range.low, range.high))
                        .at(&domain.span));
                }
                Tree::Leaf(Type::integers(range))
            }
            Element::Enumeration(symbols) => {
                self.world.grow(symbols.len(), &domain.span)?;
                Tree::Leaf(self.enumeration(symbols))
            }
            Element::Structure(fields) => self.record(fields, &[], "")?,
            Element::Link { fields, inverse } => self.record(fields, inverse, "^")?,
        };
        self.array_of(element, &domain.sizes, &domain.span)
    }

    /// Repeats an element. The sizes are given innermost first.
    pub fn array_of<T: Clone>(&self, mut element: Tree<T>, sizes: &[Expression], span: &Span) -> Lowered<Tree<T>> {
        let (mut leaves, mut nodes) = (element.leaves().len(), element.size());
        self.world.grow(nodes, span)?;
        for written in sizes {
            let size = self.constant_integer(written)?;
            leaves = leaves.saturating_mul(size.max(0) as usize);
            if !(1..=MAX_ELEMENTS).contains(&leaves) {
                let message = format!("an array must have between 1 and {} elements in all", grouped(MAX_ELEMENTS));
                return Err(Diagnostic::error(message).label(&written.span, format!("this size is {}", grouped(size))));
            }
            self.world.grow(nodes * (size as usize - 1) + 1, span)?;
            nodes = nodes * size as usize + 1;
            element = Tree::Array(vec![element; size as usize]);
        }
        Ok(element)
    }

    fn named_domain(&self, name: &Word) -> Lowered<Domain> {
        if let Some(domain) = self.world.domains.get(&name.text) {
            return Ok(domain.clone());
        }
        let is_abstract =
            |declaration: &Declaration| matches!(declaration, Declaration::Abstract(sort) if sort.text == name.text);
        let refusal = match name.text.to_ascii_lowercase().as_str() {
            "bool" | "boolean" => return Ok(Tree::Leaf(Type::BOOL)),
            "integer" | "int" => return Ok(Tree::Leaf(Type::integers(INTEGERS))),
            "float" | "real" => "variables over the real numbers cannot be checked".into(),
            _ if self.world.model.declarations.iter().any(is_abstract) => {
                format!("`{}` is an abstract sort, whose values cannot be explored", name.text)
            }
            _ => format!("no domain `{}` is declared before this point", name.text),
        };
        let known = self.world.domains.keys().map(|name| &**name).chain(["bool", "integer"]);
        Err(Diagnostic::error(refusal).at(&name.span).suggest(&name.text, known))
    }

    fn enumeration(&self, symbols: &[Word]) -> Type {
        let mut distinct = IndexSet::new();
        for symbol in symbols.iter().filter(|symbol| !distinct.insert(Value::Symbol(symbol.text.clone()))) {
            let warning =
                || Diagnostic::warning(format!("the enumeration already has `{}`", symbol.text)).at(&symbol.span);
            self.world.warn(&symbol.span, warning);
        }
        Type::enumeration(distinct.into_iter().collect())
    }

    fn record(&self, fields: &[ast::Variable], inverse: &[ast::Variable], mark: &str) -> Lowered<Domain> {
        let mut record = Names::default();
        for (at, field) in fields.iter().chain(inverse).enumerate() {
            let turn = &mut |own: &Type| Type { inverse: own.inverse != (at >= fields.len()), ..own.clone() };
            declare(&mut record, &field.name, self.domain(&field.domain)?.map(turn))?;
        }
        Ok(Tree::Record(record.into_iter().map(|(name, domain)| (format!("{mark}{name}").into(), domain)).collect()))
    }
}
