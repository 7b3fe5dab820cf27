//! Lowers `extern` sections: the laws and attributes of events, and named predicates.

use super::Dialect;
use super::ast::{self, Declaration, Directive, Expression, Form, Operator, Word};
use super::scope::Scope;
use super::value::Tree;
use super::world::{Lowered, Member, World};
use crate::gts::ids::Id;
use crate::gts::network::{Event, Network, Timing};
use crate::gts::reliability::{Attribute, BasicEvent, Law, Predicate, Reliability};
use crate::gts::{ComponentId, Sort};
use crate::source::Diagnostic;

/// How many parameters may be defined in terms of the next.
const MAX_INDIRECTIONS: usize = 32;

impl World<'_> {
    /// Also tells the network which events are instantaneous.
    pub fn reliability(&self, network: &mut Network) -> Lowered<Reliability> {
        let event = |event: &Event| BasicEvent {
            label: event.name.clone(),
            law: None,
            instantaneous: false,
            attributes: Vec::new(),
        };
        let mut reliability =
            Reliability { events: network.events.iter().map(event).collect(), predicates: Vec::new() };
        // Ancestors come last, so that their laws override.
        for (id, instance) in self.instances.entries().rev() {
            self.keep_attributes(id, &mut reliability);
            let scope = self.scope(id);
            instance
                .node
                .body
                .directives
                .iter()
                .try_for_each(|directive| scope.directive(directive, &mut reliability))?;
        }
        for (basic, event) in reliability.events.iter_mut().zip(network.events.iter_mut()) {
            basic.instantaneous = self.dialect == Dialect::Dataflow && basic.law == Some(Law::Dirac { delay: 0.0 });
            event.timing =
                basic.law.as_ref().map(|_| if basic.instantaneous { Timing::Instantaneous } else { Timing::Delayed });
        }
        Ok(reliability)
    }

    fn keep_attributes(&self, id: ComponentId, reliability: &mut Reliability) {
        let instance = &self.instances[id];
        for ast::Event { name, attributes, .. } in
            instance.node.body.events.iter().filter(|event| !event.attributes.is_empty())
        {
            for event in instance.events[&name.text].leaves() {
                let attribute = |word: &Word| Attribute { name: word.text.clone(), value: None };
                reliability.events[event.index()].attributes.extend(attributes.iter().map(attribute));
            }
        }
    }
}

impl Scope<'_> {
    fn directive(&self, directive: &Directive, reliability: &mut Reliability) -> Lowered<()> {
        match directive {
            Directive::Law { events, law } => {
                let law = self.law(law)?;
                for path in events {
                    self.events(path)?
                        .into_iter()
                        .for_each(|event| reliability.events[event.index()].law = Some(law.clone()));
                }
            }
            Directive::Remark { name, events, text } => {
                for event in events.iter().filter_map(|path| self.events(path).ok()).flatten() {
                    reliability.events[event.index()]
                        .attributes
                        .push(Attribute { name: name.text.clone(), value: text.clone() });
                }
            }
            Directive::Predicate { name, test } => reliability.predicates.extend(self.predicate(name, test)?),
            Directive::Parameter { .. } => {}
        }
        Ok(())
    }

    /// `None` for an observer of something other than a condition.
    fn predicate(&self, name: &Word, test: &Expression) -> Lowered<Option<Predicate>> {
        if !matches!(self.value(test, None)?, Tree::Leaf(value) if value.sort == Sort::Bool) {
            self.world.warn(&name.span, || {
                Diagnostic::warning(format!("`{}` is not a condition, so it is ignored", name.text)).at(&test.span)
            });
            return Ok(None);
        }
        let prefix = self.instance.map_or("", |id| &self.world.instances[id].prefix);
        Ok(Some(Predicate { name: format!("{prefix}{}", name.text).into(), test: self.condition(test)? }))
    }

    /// `exponential(1e-4)`, or in the older form `"exp 1e-4"`.
    fn law(&self, written: &Expression) -> Lowered<Law> {
        let (name, arguments): (&str, Option<Vec<f64>>) = match &written.form {
            Form::Call(name, arguments) => {
                (&name.text, arguments.iter().map(|argument| self.real(argument, 0)).collect())
            }
            Form::Path(path) => {
                let mut words = path.first.text.split([' ', ',', '(', ')']).filter(|word| !word.is_empty());
                let name = words.next().unwrap_or_default();
                (name, words.map(|word| word.parse().ok().or_else(|| self.named_real(word, 0))).collect())
            }
            _ => ("constant", self.real(written, 0).map(|probability| vec![probability])),
        };
        let law = match (name.to_ascii_lowercase().as_str(), arguments.as_deref()) {
            ("exponential" | "exp", Some(&[rate])) => Law::Exponential { rate },
            ("weibull", Some(&[scale, shape])) => Law::Weibull { scale, shape },
            ("constant" | "const", Some(&[probability])) => Law::Constant { probability },
            ("dirac", Some(&[delay])) => Law::Dirac { delay },
            _ => return Ok(Law::Other { name: name.into(), written: written.span.one_line() }),
        };
        let in_range = arguments.iter().flatten().all(|number| number.is_finite() && *number >= 0.0);
        match law {
            Law::Constant { probability } if probability > 1.0 => {
                Err(Diagnostic::error("a probability is at most 1").at(&written.span))
            }
            _ if !in_range => {
                Err(Diagnostic::error("the arguments of this law must be finite and not negative").at(&written.span))
            }
            _ => Ok(law),
        }
    }

    fn real(&self, expression: &Expression, indirections: usize) -> Option<f64> {
        self.world.grow(1, &expression.span).ok()?;
        let real = |operand| self.real(operand, indirections);
        match &expression.form {
            Form::Integer(number) => Some(*number as f64),
            Form::Real(number) => Some(*number),
            Form::Negate(operand) => Some(-real(operand)?),
            Form::Path(path) => self.named_real(&path.span.one_line(), indirections),
            Form::Binary(Operator::Add, sides) => Some(real(&sides[0])? + real(&sides[1])?),
            Form::Binary(Operator::Subtract, sides) => Some(real(&sides[0])? - real(&sides[1])?),
            Form::Binary(Operator::Multiply, sides) => Some(real(&sides[0])? * real(&sides[1])?),
            Form::Binary(Operator::Divide, sides) => Some(real(&sides[0])? / real(&sides[1])?),
            _ => None,
        }
    }

    /// A parameter that an ancestor sets by its dotted name, else the nearest of that name, else a constant.
    fn named_real(&self, name: &str, indirections: usize) -> Option<f64> {
        let deeper = Some(indirections + 1).filter(|&depth| depth <= MAX_INDIRECTIONS)?;
        let instances = &self.world.instances;
        let upwards: Vec<ComponentId> = std::iter::successors(self.instance, |&id| instances[id].parent).collect();
        let full = format!("{}{name}", instances[self.instance?].prefix);
        let by_path = upwards.iter().rev().map(|&id| (id, &full[instances[id].prefix.len()..]));
        for (id, wanted) in by_path.chain(upwards.iter().map(|&id| (id, name))) {
            for directive in &instances[id].node.body.directives {
                if let Directive::Parameter { name, value } = directive
                    && **name == *wanted
                {
                    return self.world.scope(id).real(value, deeper);
                }
            }
        }
        if let Some(Tree::Leaf(Member::Constant(value))) = self.lookup(name) {
            return value.as_constant().map(|number| number as f64);
        }
        self.world.model.declarations.iter().find_map(|declaration| match declaration {
            Declaration::Constant(constant) if *constant.name.text == *name => {
                self.real(constant.value.as_ref()?, deeper)
            }
            _ => None,
        })
    }
}
