//! Lowers `extern` sections: the laws, priorities, buckets and attributes of events, and named predicates.

use super::Dialect;
use super::ast::{self, Declaration, Directive, Expression, Form, Operator, Path, Word};
use super::scope::Scope;
use super::value::Tree;
use super::world::{Lowered, Member, World};
use crate::gts::ids::Id;
use crate::gts::network::{EventId, Move, Network};
use crate::gts::reliability::{Attribute, BasicEvent, Law, Predicate, Reliability};
use crate::gts::{ComponentId, Expr, Sort};
use crate::source::{Diagnostic, Span};

/// How many parameters may be defined in terms of the next.
const MAX_INDIRECTIONS: usize = 32;

/// How far the probabilities of a bucket may miss 1 without a warning.
const ROUNDING: f64 = 1e-6;

/// The directives that only describe a model, and so can change no result.
const DESCRIPTIONS: [&str; 5] = ["attribute", "comment", "nodeproperty", "remark", "tag"];

/// The outcomes of one choice on demand.
struct Bucket {
    events: Vec<EventId>,
    origin: Span,
}

impl World<'_> {
    /// Also tells the network which events are instantaneous.
    pub fn reliability(&self, network: &mut Network) -> Lowered<Reliability> {
        let events = network.events.iter().map(|event| BasicEvent::new(event.name.clone())).collect();
        let (mut reliability, mut buckets) = (Reliability { events, ..Reliability::default() }, Vec::new());
        // Ancestors come last, so that their laws override.
        for (id, instance) in self.instances.entries().rev() {
            self.keep_attributes(id, &mut reliability);
            let scope = self.scope(id);
            for directive in &instance.node.body.directives {
                scope.directive(directive, &mut reliability, &mut buckets)?;
            }
        }
        for (number, bucket) in buckets.iter().enumerate() {
            self.fill_bucket(number, bucket, network, &mut reliability);
        }
        for event in &mut reliability.events {
            event.instantaneous = self.dialect == Dialect::Dataflow && event.takes_no_time();
        }
        reliability.set_timing(network);
        Ok(reliability)
    }

    fn fill_bucket(&self, number: usize, bucket: &Bucket, network: &Network, reliability: &mut Reliability) {
        let warn = |message: &str, note: &str| {
            self.warn(&bucket.origin, || Diagnostic::warning(message).at(&bucket.origin).note(note));
        };
        let chance = |event: &EventId| match reliability.events[event.index()].law {
            Some(Law::Constant { probability }) => Some(probability),
            _ => None,
        };
        let Some(total) = bucket.events.iter().map(chance).sum::<Option<f64>>() else {
            return warn("this `bucket` is ignored", "each of its events needs a `constant` law");
        };
        if bucket.events.len() == 1 {
            // A choice between an event and nothing is what its law says already.
            return;
        }
        let guards = |&event: &EventId| Expr::any(network.events[event].moves.iter().map(Move::enabled));
        if (total - 1.0).abs() > ROUNDING {
            warn(&format!("the probabilities in this `bucket` add up to {total}"), "they are scaled to add up to 1");
        } else if bucket.events.iter().any(|event| guards(event) != guards(&bucket.events[0])) {
            warn("the events in this `bucket` have different guards", "the choice is among those that are enabled");
        }
        // The outcomes of one choice are due together.
        let priority = bucket.events.iter().map(|event| reliability.events[event.index()].priority);
        let priority = priority.filter(|&priority| priority != 0).max().unwrap_or(0);
        for event in &bucket.events {
            let event = &mut reliability.events[event.index()];
            (event.bucket, event.priority) = (Some(number), priority);
        }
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
    fn directive(
        &self,
        directive: &Directive,
        reliability: &mut Reliability,
        buckets: &mut Vec<Bucket>,
    ) -> Lowered<()> {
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
                self.remark(name, events, text.as_deref(), reliability, buckets)
            }
            Directive::Predicate { name, test } => reliability.predicates.extend(self.predicate(name, test)?),
            Directive::Parameter { .. } => {}
        }
        Ok(())
    }

    /// Whatever else it does, it becomes an attribute of the events that it names.
    fn remark(
        &self,
        name: &Word,
        paths: &[Path],
        text: Option<&str>,
        reliability: &mut Reliability,
        buckets: &mut Vec<Bucket>,
    ) {
        let events: Vec<EventId> = paths.iter().filter_map(|path| self.events(path).ok()).flatten().collect();
        let attribute = Attribute { name: name.text.clone(), value: text.map(str::to_owned) };
        events.iter().for_each(|event| reliability.events[event.index()].attributes.push(attribute.clone()));
        let ignore = |reason: &str| {
            let warning =
                || Diagnostic::warning(format!("this `{}` is ignored", name.text)).at(&name.span).note(reason);
            self.world.warn(&name.span, warning);
        };
        match name.text.to_ascii_lowercase().as_str() {
            kind if DESCRIPTIONS.contains(&kind) => {}
            "priority" | "bucket" | "preemptible"
                if paths.is_empty() || paths.iter().any(|path| self.events(path).is_err()) =>
            {
                ignore("it must name events of the model, each as `<event name>`");
            }
            "priority" => match text.and_then(|text| self.number(text)).filter(|number| number.fract() == 0.0) {
                Some(number) => {
                    events.iter().for_each(|event| reliability.events[event.index()].priority = number as i64)
                }
                None => ignore("a priority is a whole number, or a parameter that has one"),
            },
            "bucket" => buckets.push(Bucket { events, origin: name.span.clone() }),
            "preemptible" => {
                let memory = !text.is_some_and(|text| text.eq_ignore_ascii_case("false"));
                events.iter().for_each(|event| reliability.events[event.index()].memory = memory);
            }
            _ => {
                ignore("the directives with an effect are law, parameter, predicate, priority, bucket and preemptible")
            }
        }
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
                (name, words.map(|word| self.number(word)).collect())
            }
            _ => ("constant", self.real(written, 0).map(|probability| vec![probability])),
        };
        match arguments.and_then(|arguments| Law::named(name, &arguments)) {
            Some(law) => law.map_err(|reason| Diagnostic::error(reason).at(&written.span)),
            None => {
                self.world.warn(&written.span, || self.unknown_law(written));
                Ok(Law::Other { name: name.into(), written: written.span.one_line() })
            }
        }
    }

    fn unknown_law(&self, written: &Expression) -> Diagnostic {
        match self.unknown_parameter(written) {
            Some(span) => Diagnostic::warning(format!("the parameter `{}` has no value", span.one_line()))
                .at(span)
                .note("declare it under `extern`, as in `parameter rate = 1e-4;`"),
            None => Diagnostic::warning("this law is not understood").at(&written.span).note(
                "the laws are exponential(rate), Weibull(scale, shape), uniform(low, high), Dirac(delay) and constant(p)",
            ),
        }
        .note("its event may occur at any time, and has no probability")
    }

    fn unknown_parameter<'e>(&self, expression: &'e Expression) -> Option<&'e Span> {
        let among = |operands: &'e [Expression]| operands.iter().find_map(|operand| self.unknown_parameter(operand));
        match &expression.form {
            Form::Call(_, arguments) => among(arguments),
            Form::Binary(_, sides) => among(&sides[..]),
            Form::Path(path) if !path.first.text.contains(' ') && self.real(expression, 0).is_none() => {
                Some(&path.span)
            }
            _ => None,
        }
    }

    fn number(&self, word: &str) -> Option<f64> {
        word.parse().ok().or_else(|| self.named_real(word, 0))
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
