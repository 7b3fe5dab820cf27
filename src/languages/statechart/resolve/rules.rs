//! Resolves abstraction rules.

use super::expressions::{Scope, literal};
use super::{Resolved, Resolver, unknown};
use crate::gts::{Name, Operator};
use crate::languages::statechart::ast::{self, Ident, Pattern};
use crate::languages::statechart::model::{
    ActionRule, Constant, Expr, ExprKind, Happening, ObjectId, Operand, Rule, RuleCondition,
};
use crate::source::{Diagnostic, Span};

const PSEUDO_EVENTS: [(&str, Happening); 4] = [
    ("accept", Happening::Accept),
    ("lostevent", Happening::Discard),
    ("assign", Happening::Assign),
    ("return", Happening::Reply),
];

struct RuleScope<'a, 'r> {
    resolver: &'a mut Resolver<'r>,
    bound: Vec<Name>,
}

impl Resolver<'_> {
    pub(super) fn rules(&mut self, written: &[ast::Rule], start: &Span) -> Resolved<()> {
        if written.is_empty() {
            self.model.action_rules.push(every_message(start));
        }
        for rule in written {
            let mut scope = RuleScope { resolver: self, bound: Vec::new() };
            match &rule.step {
                Some(step) => scope.action_rule(step, rule).map(|rule| self.model.action_rules.push(rule))?,
                None => scope.rule(rule).map(|rule| self.model.state_rules.push(rule))?,
            }
        }
        Ok(())
    }

    /// Whether an object is in a state whose full name ends in `path`.
    pub(super) fn states_named(&self, object: ObjectId, path: &[&Ident]) -> Resolved<ExprKind> {
        let words: Vec<&str> = path.iter().map(|name| &*name.text).collect();
        let all = || {
            self.model.class_of(object).chart.iter().flat_map(|chart| chart.states().map(move |state| (chart, state)))
        };
        let states: Vec<_> =
            all().filter(|(chart, state)| chart.is_named(*state, &words)).map(|(_, state)| state).collect();
        if states.is_empty() {
            let name = Ident { text: words.join(".").into(), span: path[0].span.to(&path[path.len() - 1].span) };
            let what = format!("state of `{}`", self.model.objects[object].name);
            return Err(unknown(&what, &name, all().map(|(chart, state)| &chart[state].name)));
        }
        Ok(ExprKind::InState(object, states))
    }

    pub(super) fn field(&self, owner: Expr, name: &Ident) -> Resolved<ExprKind> {
        let model = &self.model;
        let (what, classes) = match *owner.kind {
            ExprKind::Constant(Constant::Object(object)) => {
                (format!("variable of `{}`", model.objects[object].name), vec![model.class_of(object)])
            }
            _ => ("variable".into(), model.classes.iter().collect()),
        };
        if classes.iter().any(|class| class.attribute(&name.text).is_some()) {
            Ok(ExprKind::Field(owner, name.text.clone()))
        } else if name.is("queuesize") {
            Ok(ExprKind::QueueSizeOf(owner))
        } else {
            Err(unknown(&what, name, classes.iter().flat_map(|class| class.attributes.iter()).map(|known| &known.name)))
        }
    }
}

/// The names of `a.b.c`, if that is all it is.
pub(super) fn dotted_path(written: &ast::Expr) -> Option<Vec<&Ident>> {
    let ast::ExprKind::Name { of, name, arguments: None } = &*written.kind else { return None };
    let mut path = of.as_ref().map_or(Some(Vec::new()), dotted_path)?;
    path.push(name);
    Some(path)
}

/// `Action $1($*) -> $1($*)`, the rule of a model that has none.
fn every_message(span: &Span) -> ActionRule {
    let event = || Operand::Variable("$1".into());
    let rule = Rule { conditions: Vec::new(), name: event(), arguments: vec![Operand::Rest], span: span.clone() };
    let (sender, receiver) = (Operand::Any, Operand::Any);
    ActionRule { sender, receiver, happening: Happening::Send, event: event(), arguments: vec![Operand::Rest], rule }
}

impl RuleScope<'_, '_> {
    fn action_rule(&mut self, step: &ast::StepPattern, written: &ast::Rule) -> Resolved<ActionRule> {
        let (sender, receiver) = (self.party(step.sender.as_ref())?, self.party(step.receiver.as_ref())?);
        let (mut happening, mut event, mut arguments) = (Happening::Move, Operand::Any, vec![Operand::Rest]);
        if let Some(message) = &step.message {
            (happening, event) = (Happening::Send, self.pattern(&message.name)?);
            if let Some(patterns) = &message.arguments {
                arguments = patterns.iter().map(|pattern| self.pattern(pattern)).collect::<Resolved<_>>()?;
            }
        }
        if let Some(last @ Operand::Any) = arguments.last_mut() {
            *last = Operand::Rest;
        }
        if let Operand::Word(word, _) = &event
            && let Some(&(_, pseudo)) = PSEUDO_EVENTS.iter().find(|(name, _)| **word == **name)
        {
            happening = pseudo;
            // `lostevent(e)` names only the event, and takes whatever arguments it has.
            if matches!(pseudo, Happening::Accept | Happening::Discard)
                && !matches!(arguments[..], [] | [Operand::Rest] | [_, _, ..])
            {
                arguments.push(Operand::Rest);
            }
        }
        Ok(ActionRule { sender, receiver, happening, event, arguments, rule: self.rule(written)? })
    }

    fn party(&mut self, written: Option<&Pattern>) -> Resolved<Operand> {
        if let Some(Pattern::Value(value)) = written
            && let Some(name) = value.as_name().filter(|name| !self.resolver.objects.contains_key(&name.text))
        {
            let warning =
                Diagnostic::warning(format!("there is no object named `{}`, so this rule never applies", name.text));
            let objects = self.resolver.objects.keys().map(|known| &**known);
            self.resolver.warnings.push(warning.at(&name.span).suggest(&name.text, objects));
        }
        written.map_or(Ok(Operand::Any), |pattern| self.pattern(pattern))
    }

    fn pattern(&mut self, written: &Pattern) -> Resolved<Operand> {
        if let Pattern::Value(value) = written
            && let ast::ExprKind::Variable(variable) = &*value.kind
        {
            self.bound.push(variable.text.clone());
        }
        self.operand(written)
    }

    fn operand(&mut self, written: &Pattern) -> Resolved<Operand> {
        Ok(match written {
            Pattern::Any(_) => Operand::Any,
            Pattern::Rest => Operand::Rest,
            Pattern::Value(value) => match (&*value.kind, value.as_name()) {
                (ast::ExprKind::Variable(variable), _) => {
                    self.variable(variable).map(|_| Operand::Variable(variable.text.clone()))?
                }
                (_, Some(name)) if literal(name).is_none() => self.word(name),
                _ => Operand::Value(self.expression(value)?),
            },
        })
    }

    fn word(&self, name: &Ident) -> Operand {
        Operand::Word(name.text.clone(), self.resolver.objects.get(&name.text).copied())
    }

    fn rule(&mut self, written: &ast::Rule) -> Resolved<Rule> {
        let is_action = written.step.is_some();
        let conditions =
            written.conditions.iter().map(|test| self.condition(test, is_action)).collect::<Resolved<_>>()?;
        let mut parts = Vec::new();
        for part in [&written.label.name].into_iter().chain(written.label.arguments.iter().flatten()) {
            if let Pattern::Any(span) = part {
                return Err(Diagnostic::error("`*` matches anything, so it cannot be part of a label").at(span));
            }
            parts.push(self.operand(part)?);
        }
        Ok(Rule { conditions, name: parts.remove(0), arguments: parts, span: written.span.clone() })
    }

    fn condition(&mut self, written: &ast::Expr, is_action: bool) -> Resolved<RuleCondition> {
        if written.as_name().is_some_and(|name| name.is("final") && !is_action && self.name(None, name, None).is_err())
        {
            return Ok(RuleCondition::IsFinal);
        }
        if let ast::ExprKind::Binary(operator @ (Operator::Equal | Operator::Unequal), left, right) = &*written.kind {
            for (one, other) in [(right, left), (left, right)] {
                let ast::ExprKind::Variable(Ident { text: variable, .. }) = &*one.kind else { continue };
                let expected = *operator == Operator::Equal;
                if expected && !self.bound.contains(variable) {
                    let value = self.expression(other)?;
                    self.bound.push(variable.clone());
                    return Ok(RuleCondition::Bind(variable.clone(), value));
                }
                if let Some(word) = other.as_name().filter(|word| is_action && literal(word).is_none())
                    && self.bound.contains(variable)
                {
                    return Ok(RuleCondition::IsWord { variable: variable.clone(), word: self.word(word), expected });
                }
            }
            if let Some(word) = right.as_name().filter(|word| literal(word).is_none())
                && let Err(unknown) = self.name(None, word, None)
            {
                self.expression(left)?;
                self.resolver.warnings.push(unknown.into_warning().note("nothing is equal to it"));
                let truth = Constant::Bool(*operator == Operator::Unequal);
                return Ok(RuleCondition::Test(Expr::constant(truth, &written.span)));
            }
        }
        self.expression(written).map(RuleCondition::Test)
    }

    fn object(&self, written: &ast::Expr) -> Option<ObjectId> {
        self.resolver.objects.get(&written.as_name()?.text).copied()
    }

    /// The object that a name with no prefix belongs to.
    fn only_object(&self) -> Option<ObjectId> {
        let mut active = self.resolver.model.active_objects();
        active.next().filter(|_| active.next().is_none())
    }

    /// A comma may take the place of the dot after the object.
    fn in_state(&self, parts: &[ast::Expr]) -> Resolved<ExprKind> {
        let expected = || Diagnostic::error("expected an object and a state, as in `inState(east.Moving)`");
        let paths = parts.iter().map(|part| dotted_path(part).ok_or_else(|| expected().at(&part.span)));
        let path = paths.collect::<Resolved<Vec<_>>>()?.concat();
        let model = &self.resolver.model;
        let (object, path) = match (self.resolver.objects.get(&path[0].text), self.only_object()) {
            (Some(&object), _) if path.len() > 1 && model.class_of(object).chart.is_some() => (object, &path[1..]),
            (_, Some(object)) => (object, &path[..]),
            _ => {
                return Err(unknown(
                    "object with states",
                    path[0],
                    model.active_objects().map(|id| &model.objects[id].name),
                ));
            }
        };
        self.resolver.states_named(object, path)
    }
}

impl Scope for RuleScope<'_, '_> {
    fn name(&mut self, of: Option<&ast::Expr>, name: &Ident, arguments: Option<&[ast::Expr]>) -> Resolved<ExprKind> {
        let object = |object| Expr::constant(Constant::Object(object), &name.span);
        match (of, arguments, self.resolver.objects.get(&name.text), self.only_object()) {
            (None, Some(parts @ ([_] | [_, _])), ..) if name.is("inState") => self.in_state(parts),
            (_, Some(_), ..) => Err(Diagnostic::error("a rule can call only `inState`, with one state").at(&name.span)),
            (Some(owner), ..) => self.expression(owner).and_then(|owner| self.resolver.field(owner, name)),
            (None, None, Some(&named), _) => Ok(*object(named).kind),
            (None, None, None, _) if name.is("maxqueuesize") => Ok(ExprKind::LongestQueue),
            (None, None, None, Some(only)) => self.resolver.field(object(only), name),
            (None, None, None, None) => Err(unknown("object", name, self.resolver.objects.keys())),
        }
    }

    fn variable(&mut self, variable: &Ident) -> Resolved<ExprKind> {
        if self.bound.contains(&variable.text) {
            return Ok(ExprKind::Bound(variable.text.clone()));
        }
        Err(Diagnostic::error(format!("nothing earlier in this rule gives `{}` a value", variable.text))
            .at(&variable.span))
    }

    fn overrides(&self, of: &ast::Expr, _name: &Ident) -> bool {
        self.object(of).is_some()
    }
}
