//! Resolves the model's values in a formula, the arithmetic on them, and comparisons between them.

use super::ast::{Atom, Form, Relation, Selector, Tree};
use super::overflow::Calculation;
use super::value::{self, Number};
use super::{Resolved, Resolver, fractions};
use crate::gts::{Expr, Name, Operator, Sort, Term, Value};
use crate::source::{Diagnostic, Span};

/// A value that a formula reads.
#[derive(Clone)]
pub struct Operand {
    pub term: Term,
    /// False where it is read through something that is no object, such as `null`. As in a rule,
    /// no comparison holds there, not even `/=`.
    pub exists: Expr,
}

impl From<Term> for Operand {
    fn from(term: Term) -> Self {
        Self { term, exists: true.into() }
    }
}

impl Operand {
    pub fn truth(&self, span: &Span) -> Resolved<Expr> {
        if !value::admits(&self.term, &Value::Bool(true)) && !self.exists.is_false() {
            let error = Diagnostic::error(format!("`{}` is not true or false", span.one_line())).at(span);
            return Err(error.note("compare it with a value to make a formula"));
        }
        Ok(self.exists.clone().and(value::truth(&self.term)))
    }
}

impl Resolver<'_> {
    /// A value to show, which is `null` where there is none.
    pub fn term(&mut self, tree: &Tree) -> Resolved<Term> {
        let Operand { term, exists } = self.operand(tree)?;
        Ok(Term::select(exists, term, Term::Constant(value::null())))
    }

    pub(super) fn operand(&mut self, tree: &Tree) -> Resolved<Operand> {
        match leading_minus_outermost(tree).filter(|_| self.vocabulary.is_of_statecharts()) {
            Some(regrouped) => self.inner_operand(&regrouped),
            None => self.inner_operand(tree),
        }
    }

    /// One that does not start a sum.
    fn inner_operand(&mut self, tree: &Tree) -> Resolved<Operand> {
        Ok(match &*tree.form {
            Form::Group(inner) => self.operand(inner)?,
            Form::Literal(value) => Term::Constant(self.literal(value, &tree.span)).into(),
            Form::Bound(atom) => self.bound_operand(atom)?,
            Form::Arithmetic(operator, left, right) => self.arithmetic(*operator, [left, right], &tree.span)?,
            Form::Atom(atom) if atom.arguments.is_none() => self.named(atom)?,
            _ => Term::Scalar(self.condition(tree)?, Sort::Bool).into(),
        })
    }

    /// A variable may hold a value of any sort, so it is no mistake if one lacks what is selected.
    fn bound_operand(&mut self, atom: &Atom) -> Resolved<Operand> {
        let start = Operand::from(Term::Constant(self.bound(&atom.first, &atom.span)?));
        atom.selectors.iter().try_fold(start, |operand, selector| {
            let Operand { term, exists } = self.select(&operand.term, selector, true, atom)?;
            Ok(Operand { term, exists: operand.exists.and(exists) })
        })
    }

    fn named(&mut self, atom: &Atom) -> Resolved<Operand> {
        let symbol = atom.as_word().and_then(|word| self.symbol(word));
        match (self.view(atom), symbol) {
            (Ok(Some(operand)), _) => Ok(operand),
            (_, Some(symbol)) => Ok(Term::Constant(symbol).into()),
            (Err(error), _) => Err(error),
            _ => match self.state_label(atom)? {
                Some(condition) => Ok(Term::Scalar(condition, Sort::Bool).into()),
                None => Err(self.unknown_value(atom)),
            },
        }
    }

    fn arithmetic(&mut self, operator: Operator, trees: [&Tree; 2], span: &Span) -> Resolved<Operand> {
        let is_sum = matches!(operator, Operator::Add | Operator::Subtract);
        let left = if is_sum { self.operand(trees[0])? } else { self.inner_operand(trees[0])? };
        let right = self.inner_operand(trees[1])?;
        let ([left, right], denominator) = self.numerators([left, right], span)?;
        for (operand, tree) in [&left, &right].into_iter().zip(trees) {
            if operator != Operator::Add || value::is_vector(&operand.term).is_false() {
                number(operand, tree)?;
            }
        }
        let [one, other] = [&left, &right].map(|operand| Number::of(&operand.term).value);
        self.calculate(Calculation { operator, left: one, right: other, span: span.clone() })?;
        Ok(Operand {
            term: fractions::result(operator, value::arithmetic(operator, &left.term, &right.term), denominator, span)?,
            exists: left.exists.and(right.exists),
        })
    }

    pub(super) fn comparison(&mut self, relation: Relation, left: &Tree, right: &Tree) -> Resolved<Expr> {
        let (operator, low, high) = match relation {
            Relation::Equal | Relation::Unequal => return self.equality(relation == Relation::Equal, left, right),
            Relation::Less => (Operator::Less, left, right),
            Relation::AtMost => (Operator::AtMost, left, right),
            Relation::Greater => (Operator::Less, right, left),
            Relation::AtLeast => (Operator::AtMost, right, left),
        };
        let operands = [self.operand(low)?, self.operand(high)?];
        let ([one, other], _) = self.numerators(operands, &left.span.to(&right.span))?;
        let in_order = number(&one, low)?.compare(operator, number(&other, high)?);
        Ok(Expr::all([one.exists, other.exists, in_order]))
    }

    fn equality(&mut self, expected: bool, left: &Tree, right: &Tree) -> Resolved<Expr> {
        let one = self.operand(left)?;
        // In `status = active`, a symbol that fits is meant even if some variable has its name.
        let symbol = match &*right.form {
            Form::Atom(atom) => atom.as_word().and_then(|word| self.symbol(word)),
            Form::Final => self.symbol(right.span.text()),
            _ => None,
        };
        let other = match symbol.filter(|symbol| value::admits(&one.term, symbol) || depends_on_binding(left)) {
            Some(symbol) => Term::Constant(symbol).into(),
            None => self.operand(right)?,
        };
        let ([one, other], _) = self.numerators([one, other], &left.span.to(&right.span))?;
        let exist = one.exists.and(other.exists);
        let mut equal = value::equal(&one.term, &other.term);
        if self.vocabulary.is_of_statecharts() {
            equal = equal.or(value::zero_and_false(&one.term, &other.term));
        }
        let apart = match (&one.term, &other.term) {
            (Term::Constant(_), Term::Constant(value)) => equal.is_false() && !value::admits(&one.term, value),
            _ => self.vocabulary.rules_out(&equal),
        };
        if apart && !exist.is_false() && !depends_on_binding(left) && !depends_on_binding(right) {
            let message = format!("`{}` can never equal `{}`", left.span.one_line(), right.span.one_line());
            self.warn(Diagnostic::warning(message).at(&left.span.to(&right.span)));
        }
        Ok(exist.and(if expected { equal } else { !equal }))
    }

    /// The value that the longest possible start of the atom names, with the other selectors applied.
    pub(super) fn view(&mut self, atom: &Atom) -> Resolved<Option<Operand>> {
        for (used, spelling) in atom.spellings().iter().enumerate().rev() {
            if let Some(term) = self.vocabulary.value(spelling, &atom.span)? {
                let operand = self.select_all(term.clone(), &atom.selectors[used..], atom)?;
                self.warn_of_trailing_zeros(spelling, &operand, atom);
                return Ok(Some(operand));
            }
        }
        Ok(None)
    }

    fn warn_of_trailing_zeros(&mut self, variable: &str, operand: &Operand, atom: &Atom) {
        let is_length =
            matches!(atom.selectors.last(), Some(Selector::Field(part)) if part.eq_ignore_ascii_case("length"));
        let is_meant =
            |full: &Name| full.strip_suffix(variable).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'));
        if (is_length || !value::is_vector(&operand.term).is_false())
            && self.vocabulary.gts.glossary.trimmed.iter().any(is_meant)
        {
            let warning = format!("`{variable}` can end in a 0, which `--dialect umc-4.4` drops");
            self.warn(Diagnostic::warning(warning).at(&atom.span));
        }
    }

    pub(super) fn select_all(&mut self, start: Term, selectors: &[Selector], atom: &Atom) -> Resolved<Operand> {
        // To look for the items of a variable that is never a vector is a mistake. Further on it need
        // not be: what an empty vector or `null` gives has no parts, and says nothing of what was meant.
        let mut may_lack_items = start.is(&value::null()).is_true();
        let mut operand = Operand::from(start);
        for selector in selectors {
            let Operand { term, exists } = self.select(&operand.term, selector, may_lack_items, atom)?;
            (operand, may_lack_items) = (Operand { term, exists: operand.exists.and(exists) }, true);
        }
        if operand.exists.is_false() && !selectors.iter().any(is_bound_index) {
            let message = format!("`{}` never has a value, so no comparison with it holds", atom.span.one_line());
            self.warn(Diagnostic::warning(message).at(&atom.span));
        }
        Ok(operand)
    }

    fn select(&mut self, term: &Term, selector: &Selector, may_lack_items: bool, atom: &Atom) -> Resolved<Operand> {
        let is_vector = !value::is_vector(term).is_false();
        let selected = match selector {
            Selector::Index(index) if is_vector || may_lack_items => {
                let Operand { term: index, exists } = self.operand(index)?;
                let position = value::position(&index, &self.vocabulary.gts.glossary.objects);
                Some(Operand { term: value::item(term, &position), exists })
            }
            Selector::Index(_) => None,
            Selector::Field(field) => {
                let part = match &*field.to_lowercase() {
                    "length" => Some(value::length(term)),
                    "head" => Some(value::item(term, &0.into())),
                    "tail" => Some(value::tail(term)),
                    _ => None,
                };
                match part.map(Operand::from) {
                    Some(part) if is_vector => Some(part),
                    part => self.attribute(term, field).or(part.filter(|_| may_lack_items)),
                }
            }
        };
        selected.ok_or_else(|| self.unknown_value(atom))
    }

    /// An attribute of whichever object the term refers to. `None` if no object has one of that name.
    fn attribute(&self, reference: &Term, field: &str) -> Option<Operand> {
        let owners = self.vocabulary.symbols.iter().filter_map(|(spelling, object)| {
            let attribute = self.vocabulary.value_in_full(&format!("{spelling}.{field}"))?;
            Some((reference.is(&Value::Symbol(object.clone())), attribute.clone()))
        });
        let (refers, attributes): (Vec<Expr>, Vec<Term>) = owners.unzip();
        let mut cases = refers.iter().cloned().zip(attributes);
        let first = cases.next()?.1;
        let term = cases.fold(first, |others, (refers, attribute)| Term::select(refers, attribute, others));
        Some(Operand { term, exists: Expr::any(refers) })
    }
}

fn number(operand: &Operand, tree: &Tree) -> Resolved<Number> {
    let number = Number::of(&operand.term);
    if number.defined.is_false() && !operand.exists.is_false() && !depends_on_binding(tree) {
        return Err(Diagnostic::error(format!("`{}` is not a number", tree.span.one_line())).at(&tree.span));
    }
    Ok(number)
}

/// In UMC a leading minus covers the whole first product: `-x mod 4` is `-(x mod 4)`.
fn leading_minus_outermost(tree: &Tree) -> Option<Tree> {
    let form = match &*tree.form {
        Form::Literal(Value::Int(number @ ..0)) if *number != i64::MIN => {
            let [zero, magnitude] = [0, -number].map(|it| Tree::new(Form::Literal(Value::Int(it)), tree.span.clone()));
            Form::Arithmetic(Operator::Subtract, zero, magnitude)
        }
        Form::Arithmetic(Operator::Subtract, sign, _) if sign.span.text() == "-" => return Some(tree.clone()),
        Form::Arithmetic(operator @ (Operator::Multiply | Operator::Divide | Operator::Modulo), left, right) => {
            let Form::Arithmetic(minus, sign, left) = *leading_minus_outermost(left)?.form else { return None };
            let product = Tree::new(Form::Arithmetic(*operator, left, right.clone()), tree.span.clone());
            Form::Arithmetic(minus, sign, product)
        }
        _ => return None,
    };
    Some(Tree::new(form, tree.span.clone()))
}

/// Whether its sort may differ from one value of a `%x` to the next, so that a misfit is no mistake.
fn depends_on_binding(tree: &Tree) -> bool {
    match &*tree.form {
        Form::Bound(_) => true,
        Form::Group(inner) => depends_on_binding(inner),
        Form::Arithmetic(_, left, right) => depends_on_binding(left) || depends_on_binding(right),
        Form::Atom(atom) => atom.selectors.iter().any(is_bound_index),
        _ => false,
    }
}

fn is_bound_index(selector: &Selector) -> bool {
    matches!(selector, Selector::Index(index) if depends_on_binding(index))
}
