//! Lowers the attributes that say when an event fires: `delay`, `expectation`, `priority` and `policy`.

use super::hierarchy::{Leaf, Setting};
use super::lower::Lowering;
use crate::gts::Name;
use crate::gts::reliability::{BasicEvent, Law, Reliability};
use crate::languages::altarica::ast::{Expression, Form};
use crate::languages::altarica::value::{INTEGERS, Type};
use crate::languages::altarica::world::Lowered;
use crate::source::Diagnostic;

const LAWS: [&str; 5] = ["exponential", "weibull", "uniform", "dirac", "constant"];

impl Lowering<'_, '_> {
    pub fn delays(&self) -> Lowered<Reliability> {
        let (leaves, events) = (&self.declared.events, &self.declared.network.events);
        // A model that gives no delay at all is about the order of events, and not about time.
        let is_timed = leaves.iter().any(|leaf| leaf.attributes.contains_key("delay"));
        let default = is_timed.then_some(Law::Dirac { delay: 1.0 });
        let events =
            leaves.iter().zip(events.iter()).map(|(leaf, event)| self.basic_event(&event.name, leaf, &default));
        let events = events.collect::<Lowered<_>>()?;
        // Here an estimate is as good as an exact number.
        self.world.take_caveats();
        Ok(Reliability { events, delay_per_transition: true, ..Reliability::default() })
    }

    fn basic_event(&self, name: &Name, leaf: &Leaf, default: &Option<Law>) -> Lowered<BasicEvent> {
        let mut event = BasicEvent { law: default.clone(), ..BasicEvent::new(name.clone()) };
        for (attribute, &setting) in &leaf.attributes {
            let refusal = |complaint: &str| Diagnostic::error(complaint).at(&setting.value.span);
            match &**attribute {
                "delay" => event.law = Some(self.law(setting)?),
                "expectation" => match self.real(setting, setting.value)? {
                    weight if weight >= 0.0 && weight.is_finite() => event.expectation = Some(weight),
                    _ => return Err(refusal("an expectation must be finite and not negative")),
                },
                "priority" => {
                    event.priority = self.world.fixed(setting, &Type::integers(INTEGERS))?.as_constant().unwrap_or(0);
                }
                "policy" => match setting.value.as_name().map(|policy| policy.text.to_lowercase()).as_deref() {
                    Some(policy @ ("memory" | "restart")) => event.memory = policy == "memory",
                    _ => return Err(refusal("a policy is `restart` or `memory`")),
                },
                _ => {}
            }
        }
        Ok(BasicEvent { instantaneous: event.takes_no_time(), ..event })
    }

    /// A plain number is a fixed delay, and so is `constant`.
    fn law(&self, setting: Setting) -> Lowered<Law> {
        let written = setting.value;
        let is_law = |name: &str| LAWS.iter().any(|law| law.eq_ignore_ascii_case(name));
        let (name, arguments) = match &written.form {
            Form::Call(name, arguments) if name.text.eq_ignore_ascii_case("constant") => ("Dirac", &arguments[..]),
            Form::Call(name, arguments) if is_law(&name.text) => (&*name.text, &arguments[..]),
            Form::Call(name, _) if !self.world.scope(setting.scope).is_function(&name.text) => {
                self.world.warn(&written.span, || {
                    Diagnostic::warning("this law is not understood")
                        .at(&written.span)
                        .note("the laws are exponential(rate), Weibull(scale, shape), uniform(low, high) and Dirac(delay)")
                        .note("its event may occur at any time, and has no probability")
                });
                return Ok(Law::Other { name: name.text.clone(), written: written.span.one_line() });
            }
            _ => ("Dirac", std::slice::from_ref(written)),
        };
        let numbers = arguments.iter().map(|argument| self.real(setting, argument)).collect::<Lowered<Vec<_>>>()?;
        let law = Law::named(name, &numbers).unwrap_or(Err("this law takes another number of arguments"));
        law.map_err(|reason| Diagnostic::error(reason).at(&written.span))
    }

    fn real(&self, setting: Setting, value: &Expression) -> Lowered<f64> {
        let number = self.world.fixed(Setting { value, ..setting }, &Type::REAL)?.estimate();
        number.ok_or_else(|| Diagnostic::error("this has no value").at(&value.span))
    }
}
