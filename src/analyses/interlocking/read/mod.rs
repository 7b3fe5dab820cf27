//! Reads a track plan, and refuses one that could not be built or driven.

mod links;
mod listed;
pub mod notation;
mod syntax;

use rustc_hash::FxHashMap;

use self::syntax::{WrittenPlan, WrittenSignal};
use super::plan::{Element, ElementId, Item, Kind, Plan, Signal, SignalId};
use crate::gts::ids::Id;
use crate::source::{Diagnostic, Source, Span};

/// Elements and signals together. The largest stations have a few hundred.
const MAX_ITEMS: usize = 1000;

type Read<T> = Result<T, Diagnostic>;

/// The declared names, each with its place.
struct Directory<'a>(FxHashMap<&'a str, (Item, &'a Span)>);

impl Plan {
    pub fn read(source: &Source) -> Read<Self> {
        let written = syntax::parse(source)?;
        let directory = Directory::of(&written)?;
        let mut plan = Self::default();
        for element in &written.elements {
            let links = links::resolve(element, &directory)?;
            plan.elements.push(Element { name: element.name.clone(), kind: element.kind, links });
        }
        links::refuse_one_sided(&plan)?;
        links::refuse_loop(&plan)?;
        for signal in &written.signals {
            plan.add_signal(signal, &directory)?;
        }
        plan.routes = plan.find_routes(listed::resolve(&plan, &written.routes, &directory)?)?;
        if plan.routes.is_empty() {
            let error = Diagnostic::error(format!("{} has no route", source.name()));
            return Err(error.note("a route needs two circuits with track between them"));
        }
        Ok(plan)
    }

    fn add_signal(&mut self, written: &WrittenSignal, directory: &Directory) -> Read<()> {
        let (name, facing) = (written.name.clone(), written.facing);
        let circuit = self.circuit(&written.circuit, directory, "a signal stands on a circuit")?;
        if let Some(other) = self.signal_at(circuit, facing) {
            let error = Diagnostic::error(format!("`{}` has two signals facing {facing}", written.circuit.text()));
            return Err(error.at(&name).label(self.name(other), "this is the other"));
        }
        self.signals.push(Signal { name, circuit, facing });
        Ok(())
    }

    /// The circuit of a name, where `rule` allows nothing else.
    fn circuit(&self, name: &Span, directory: &Directory, rule: &str) -> Read<ElementId> {
        let what = match directory.get(name)? {
            Item::Element(id) if self.elements[id].kind == Kind::Circuit => return Ok(id),
            Item::Element(id) => self.elements[id].kind.to_string(),
            Item::Signal(_) => "signal".into(),
        };
        Err(Diagnostic::error(format!("{rule}, but `{}` is a {what}", name.text())).at(name))
    }
}

impl<'a> Directory<'a> {
    fn of(written: &'a WrittenPlan) -> Read<Self> {
        let elements = written.elements.iter().enumerate();
        let elements = elements.map(|(index, element)| (ElementId::from_index(index).into(), &element.name));
        let signals = written.signals.iter().enumerate();
        let signals = signals.map(|(index, signal)| (SignalId::from_index(index).into(), &signal.name));
        let mut names = FxHashMap::default();
        for (item, name) in elements.chain(signals) {
            if let Some((_, other)) = names.insert(name.text(), (item, name)) {
                let error = Diagnostic::error(format!("`{}` is declared twice", name.text()));
                return Err(error.at(name).label(other, "this is the other"));
            }
            if names.len() > MAX_ITEMS {
                return Err(Diagnostic::error(format!("a plan has at most {MAX_ITEMS} elements and signals")).at(name));
            }
        }
        Ok(Self(names))
    }

    fn get(&self, name: &Span) -> Read<Item> {
        self.get_or(name, || format!("the plan has nothing called `{}`", name.text()))
    }

    fn get_or(&self, name: &Span, complaint: impl FnOnce() -> String) -> Read<Item> {
        let unknown = || Diagnostic::error(complaint()).at(name).suggest(name.text(), self.0.keys().copied());
        self.0.get(name.text()).map(|&(item, _)| item).ok_or_else(unknown)
    }
}
