//! Resolves what speaks of one state: labels, the model's values, and comparisons between them.

use std::collections::BTreeSet;

use super::ast::{Argument, Atom, Form, Junction, Relation, Selector, Tree};
use super::value::{self, Number};
use super::{Resolved, Resolver};
use crate::gts::{Expr, Name, Operator, Sort, Term, Value};
use crate::logic::Pattern;
use crate::source::{Diagnostic, Span, listed};

impl Resolver<'_> {
    /// A formula with no temporal operator.
    pub fn condition(&mut self, tree: &Tree) -> Resolved<Expr> {
        Ok(match &*tree.form {
            Form::Group(inner) => self.condition(inner)?,
            Form::Atom(atom) => self.proposition(atom)?,
            Form::InState(path) => self.vocabulary.in_state(path, &tree.span)?,
            Form::Comparison(relation, left, right) => self.comparison(*relation, left, right)?,
            Form::Not(operand) => !self.condition(operand)?,
            Form::Implies(premise, conclusion) => (!self.condition(premise)?).or(self.condition(conclusion)?),
            Form::Junction(junction, operands) => {
                let operands = operands.iter().map(|operand| self.condition(operand)).collect::<Resolved<Vec<_>>>()?;
                if *junction == Junction::And { Expr::all(operands) } else { Expr::any(operands) }
            }
            Form::Bound(name) => (self.bound(name, &tree.span)? == Value::Bool(true)).into(),
            Form::Literal(_) | Form::Arithmetic(..) => truth(&self.term(tree)?, &tree.span)?,
            _ => {
                let message = format!("`{}` speaks of steps, and only a state's values fit here", tree.span.one_line());
                return Err(Diagnostic::error(message).at(&tree.span));
            }
        })
    }

    pub fn term(&mut self, tree: &Tree) -> Resolved<Term> {
        Ok(match &*tree.form {
            Form::Group(inner) => self.term(inner)?,
            Form::Literal(value) => Term::Constant(self.literal(value, &tree.span)),
            Form::Bound(name) => Term::Constant(self.bound(name, &tree.span)?),
            Form::Arithmetic(operator, left, right) => {
                self.number(left)?.combine(*operator, self.number(right)?).into_term()
            }
            Form::Atom(atom) if atom.arguments.is_none() => self.named_term(atom)?,
            _ => Term::Scalar(self.condition(tree)?, Sort::Bool),
        })
    }

    fn named_term(&mut self, atom: &Atom) -> Resolved<Term> {
        let symbol = atom.as_word().and_then(|word| self.symbol(word));
        match (self.view(atom), symbol) {
            (Ok(Some(term)), _) => Ok(term),
            (_, Some(symbol)) => Ok(Term::Constant(symbol)),
            (Err(error), _) => Err(error),
            _ => match self.state_label(atom)? {
                Some(condition) => Ok(Term::Scalar(condition, Sort::Bool)),
                None => Err(self.unknown_value(atom)),
            },
        }
    }

    fn number(&mut self, tree: &Tree) -> Resolved<Number> {
        let number = Number::of(&self.term(tree)?);
        if number.defined.is_false() && !depends_on_binding(tree) {
            return Err(Diagnostic::error(format!("`{}` is not a number", tree.span.one_line())).at(&tree.span));
        }
        Ok(number)
    }

    fn comparison(&mut self, relation: Relation, left: &Tree, right: &Tree) -> Resolved<Expr> {
        let (operator, low, high) = match relation {
            Relation::Equal => return self.equality(left, right),
            Relation::Unequal => return Ok(!self.equality(left, right)?),
            Relation::Less => (Operator::Less, left, right),
            Relation::AtMost => (Operator::AtMost, left, right),
            Relation::Greater => (Operator::Less, right, left),
            Relation::AtLeast => (Operator::AtMost, right, left),
        };
        Ok(self.number(low)?.compare(operator, self.number(high)?))
    }

    fn equality(&mut self, left: &Tree, right: &Tree) -> Resolved<Expr> {
        let one = self.term(left)?;
        // In `status = active`, a symbol that fits is meant even if some variable has its name.
        let symbol = match &*right.form {
            Form::Atom(atom) => atom.as_word().and_then(|word| self.symbol(word)),
            Form::Final => self.symbol(right.span.text()),
            _ => None,
        };
        let other = match symbol.filter(|symbol| value::admits(&one, symbol) || depends_on_binding(left)) {
            Some(symbol) => Term::Constant(symbol),
            None => self.term(right)?,
        };
        let equal = value::equal(&one, &other).or(value::zero_and_false(&one, &other));
        let apart = match (&one, &other) {
            (Term::Constant(_), Term::Constant(value)) => equal.is_false() && !value::admits(&one, value),
            _ => self.vocabulary.rules_out(&equal),
        };
        if apart && !depends_on_binding(left) && !depends_on_binding(right) {
            let message = format!("`{}` can never equal `{}`", left.span.one_line(), right.span.one_line());
            self.warn(Diagnostic::warning(message).at(&left.span.to(&right.span)));
        }
        Ok(equal)
    }

    fn proposition(&mut self, atom: &Atom) -> Resolved<Expr> {
        if let Some(condition) = self.state_label(atom)? {
            return Ok(condition);
        }
        if atom.arguments.is_none()
            && let Some(term) = self.view(atom)?
        {
            return truth(&term, &atom.span);
        }
        self.unknown_proposition(atom)?;
        Ok(false.into())
    }

    fn state_label(&mut self, atom: &Atom) -> Resolved<Option<Expr>> {
        if let Some(binder) = atom.binder() {
            let error = Diagnostic::error("only the label of a step can bind a variable").at(binder);
            return Err(error.note("`*` matches any value"));
        }
        let Some(rules) = atom.spelling().and_then(|name| self.vocabulary.state_labels.get(&name)) else {
            return Ok(None);
        };
        self.check_arity(atom, &rules.iter().map(|rule| rule.label.arguments.len()).collect());
        let pattern = self.pattern(rules[0].label.name.clone(), atom)?;
        Ok(Some(Expr::any(rules.iter().map(|rule| rule.condition.clone().and(pattern.condition(&rule.label))))))
    }

    /// A `$x` in it matches any value.
    pub fn pattern(&mut self, name: Name, atom: &Atom) -> Resolved<Pattern> {
        let mut wanted = |argument: &Argument| match argument {
            Argument::Anything | Argument::Binder(..) => Ok(None),
            Argument::Bound(name, span) => self.bound(name, span).map(Some),
            Argument::Value(value, span) => Ok(Some(self.literal(value, span))),
        };
        let arguments = atom.arguments.as_ref().map(|arguments| arguments.iter().map(&mut wanted).collect());
        Ok(Pattern { name, arguments: arguments.transpose()? })
    }

    pub fn check_arity(&mut self, atom: &Atom, arities: &BTreeSet<usize>) {
        let given = atom.arguments.as_ref().map(Vec::len);
        if let Some(given) = given.filter(|given| !arities.is_empty() && !arities.contains(given)) {
            let counts = listed(&arities.iter().map(usize::to_string).collect::<Vec<_>>(), "or");
            let noun = if counts == "1" { "argument" } else { "arguments" };
            let message = format!("`{}` has {counts} {noun}, not {given}, so this never matches", atom.first);
            self.warn(Diagnostic::warning(message).at(&atom.span));
        }
    }

    fn symbol(&self, word: &str) -> Option<Value> {
        let word = if matches!(word, "Null" | "NULL") { "null" } else { word };
        self.vocabulary.symbols.get(word).cloned().map(Value::Symbol)
    }

    fn literal(&mut self, value: &Value, span: &Span) -> Value {
        match value {
            Value::List(items) => Value::List(items.iter().map(|item| self.literal(item, span)).collect()),
            Value::Symbol(word) => self.symbol(word).unwrap_or_else(|| {
                let warning = Diagnostic::warning(format!("nothing in the model has the value `{word}`")).at(span);
                self.warn(warning.suggest(word, self.vocabulary.symbols.keys().map(String::as_str)));
                value.clone()
            }),
            _ => value.clone(),
        }
    }

    /// The value that the longest possible start of the atom names, with the other selectors applied.
    fn view(&mut self, atom: &Atom) -> Resolved<Option<Term>> {
        for (used, spelling) in atom.spellings().iter().enumerate().rev() {
            if let Some(term) = self.vocabulary.value(spelling, &atom.span)? {
                let mut selectors = atom.selectors[used..].iter();
                return selectors.try_fold(term.clone(), |term, selector| self.select(&term, selector, atom)).map(Some);
            }
        }
        Ok(None)
    }

    fn select(&mut self, term: &Term, selector: &Selector, atom: &Atom) -> Resolved<Term> {
        let selected = match selector {
            Selector::Index(index) => {
                let Number { defined, value } = self.number(index)?;
                value::item(term, &defined.select(value, -1))
            }
            Selector::Field(field) => match &*field.to_lowercase() {
                "length" => value::length(term),
                "head" => value::item(term, &0.into()),
                "tail" => value::tail(term),
                _ => None,
            }
            .or_else(|| self.attribute(term, field)),
        };
        // What a bound variable selects may be past the end, and then it is 0 and has no parts.
        let computed = |selector: &Selector| matches!(selector, Selector::Index(index) if depends_on_binding(index));
        let forgiven = || atom.selectors.iter().any(computed).then(value::nothing);
        selected.or_else(forgiven).ok_or_else(|| self.unknown_value(atom))
    }

    /// An attribute of whichever object the term refers to.
    fn attribute(&self, reference: &Term, field: &str) -> Option<Term> {
        let owners = self.vocabulary.symbols.iter().filter_map(|(spelling, object)| {
            let attribute = self.vocabulary.values.get(&format!("{spelling}.{field}"))?;
            let object = Value::Symbol(object.clone());
            value::admits(reference, &object).then(|| (reference.is(&object), attribute.clone()))
        });
        owners.fold(None, |others, (refers, attribute)| {
            Some(Term::select(refers, attribute, others.unwrap_or_else(value::nothing)))
        })
    }

    fn unknown_value(&self, atom: &Atom) -> Diagnostic {
        let written = atom.span.one_line();
        let known = self.vocabulary.value_spellings().chain(self.vocabulary.symbols.keys().map(String::as_str));
        Diagnostic::error(format!("the model has nothing called `{written}`")).at(&atom.span).suggest(&written, known)
    }

    fn unknown_proposition(&mut self, atom: &Atom) -> Resolved<()> {
        let vocabulary = self.vocabulary;
        let name = atom.spelling().unwrap_or_else(|| atom.span.one_line());
        let is_linear = matches!(&*name, "G" | "F" | "X") && atom.arguments.is_some();
        let forgiven = vocabulary.forgives_labels && atom.selectors.is_empty() && !is_linear;
        let report = match forgiven {
            true => Diagnostic::warning(format!("no state has the label `{name}`, so it is false")),
            false => Diagnostic::error(format!("the model has nothing called `{name}`")),
        };
        let report = report.at(&atom.span);
        let report = if is_linear {
            report.note(format!("`{name}` is an operator of LTL, which is given with `--ltl`"))
        } else if vocabulary.step_labels.contains_key(&name) {
            report.note(format!("`{name}` labels steps, and goes in braces: `{{{name}}}`"))
        } else if vocabulary.in_state(&[name.as_str().into()], &atom.span).is_ok() {
            report.note(format!("did you mean `inState({name})`?"))
        } else {
            report
                .suggest(&name, vocabulary.state_labels.keys().map(String::as_str).chain(vocabulary.value_spellings()))
        };
        if !forgiven {
            return Err(report);
        }
        self.warn(report);
        Ok(())
    }
}

fn truth(term: &Term, span: &Span) -> Resolved<Expr> {
    if !value::admits(term, &Value::Bool(true)) && !value::admits(term, &Value::Bool(false)) {
        let error = Diagnostic::error(format!("`{}` is not true or false", span.one_line())).at(span);
        return Err(error.note("compare it with a value to make a formula"));
    }
    Ok(term.is(&Value::Bool(true)))
}

/// Whether its sort may differ from one value of a `%x` to the next, so that a misfit is no mistake.
fn depends_on_binding(tree: &Tree) -> bool {
    match &*tree.form {
        Form::Bound(_) => true,
        Form::Group(inner) => depends_on_binding(inner),
        Form::Arithmetic(_, left, right) => depends_on_binding(left) || depends_on_binding(right),
        Form::Atom(atom) => atom
            .selectors
            .iter()
            .any(|selector| matches!(selector, Selector::Index(index) if depends_on_binding(index))),
        _ => false,
    }
}
