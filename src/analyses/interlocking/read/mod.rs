//! Reads a track plan, and refuses one that could not be built or driven.

mod links;
mod listed;
pub mod notation;
mod syntax;

use rustc_hash::FxHashMap;

use self::syntax::{Version, WrittenElement, WrittenPlan, WrittenSignal};
use super::plan::{Element, ElementId, Item, Kind, MAX_ITEMS, Name, Plan, Routing, Signal, SignalId, too_many_items};
use super::railml;
use crate::gts::ids::Id;
use crate::source::{Diagnostic, Source, Span};

type Read<T> = Result<T, Diagnostic>;

/// The declared names, each with its place.
struct Directory<'a>(FxHashMap<&'a str, (Item, &'a Span)>);

impl Plan {
    /// Reads railML or our own format, whichever the text is.
    pub fn read(source: &Source, warnings: &mut Vec<Diagnostic>) -> Read<Self> {
        let is_xml = source.text().trim_start().starts_with('<');
        let plan = if is_xml { railml::read(source, warnings) } else { Self::read_own_format(source, warnings) }?;
        if plan.routes.is_empty() {
            return Err(Diagnostic::error(format!("{} has no route", source.name())).note(match plan.routing {
                Routing::EveryPath => "a route needs two circuits with track between them",
                _ if plan.signals.is_empty() => "a route starts at a main signal, and there is none",
                _ => "a route needs a signal with track beyond it",
            }));
        }
        Ok(plan)
    }

    fn read_own_format(source: &Source, warnings: &mut Vec<Diagnostic>) -> Read<Self> {
        let written = syntax::parse(source)?;
        let directory = Directory::of(&written)?;
        let mut plan = Self::default();
        for element in &written.elements {
            plan.add_element(element, &directory)?;
        }
        links::check(&plan, written.version)?;
        for signal in &written.signals {
            plan.add_signal(signal, &directory)?;
        }
        match written.version {
            Version::One => plan.route_every_path(listed::paths(&plan, &written.routes, &directory)?)?,
            Version::Two => {
                let table = listed::table(&plan, &written.routes, &directory)?;
                plan.orient();
                plan.route_by_signals(table, warnings)?;
            }
        }
        Ok(plan)
    }

    fn add_element(&mut self, written: &WrittenElement, directory: &Directory) -> Read<()> {
        let links = links::resolve(written, directory)?;
        if let Some(buffer) = written.buffer.as_ref().filter(|_| written.kind != Kind::Circuit || links.len() > 1) {
            return Err(Diagnostic::error("only a circuit at the end of the track has a buffer stop").at(buffer));
        }
        if let Some((_, hand)) = written.hand.as_ref().filter(|_| written.kind != Kind::Point) {
            return Err(Diagnostic::error("only a point has a hand").at(hand));
        }
        let (has_buffer_stop, hand) = (written.buffer.is_some(), written.hand.as_ref().map(|&(side, _)| side));
        self.elements.push(Element { name: written.name.clone(), kind: written.kind, links, has_buffer_stop, hand });
        Ok(())
    }

    fn add_signal(&mut self, written: &WrittenSignal, directory: &Directory) -> Read<()> {
        let (name, facing) = (written.name.clone(), written.facing);
        let circuit = self.element(&written.circuit, Kind::Circuit, directory, "a signal stands on a circuit")?;
        if let Some(other) = self.signal_at(circuit, facing) {
            let error = Diagnostic::error(format!("`{}` has two signals facing {facing}", written.circuit.text));
            return Err(error.at(&name.origin).label(&self.name(other).origin, "this is the other"));
        }
        self.signals.push(Signal { name, circuit, facing });
        Ok(())
    }

    /// The element of a name, where `rule` allows only one kind.
    fn element(&self, name: &Name, kind: Kind, directory: &Directory, rule: &str) -> Read<ElementId> {
        match directory.get(name)? {
            Item::Element(id) if self.elements[id].kind == kind => Ok(id),
            other => Err(self.misfit(name, other, rule)),
        }
    }

    fn misfit(&self, name: &Name, item: Item, rule: &str) -> Diagnostic {
        let what = match item {
            Item::Element(id) => self.elements[id].kind.to_string(),
            Item::Signal(_) => "signal".into(),
        };
        Diagnostic::error(format!("{rule}, but `{}` is a {what}", name.text)).at(&name.origin)
    }
}

impl<'a> Directory<'a> {
    fn of(written: &'a WrittenPlan) -> Read<Self> {
        let elements = written.elements.iter().enumerate();
        let elements = elements.map(|(index, element)| (ElementId::from_index(index).into(), &element.name));
        let signals = written.signals.iter().enumerate();
        let signals = signals.map(|(index, signal)| (SignalId::from_index(index).into(), &signal.name));
        let mut names = FxHashMap::default();
        for (item, Name { text, origin }) in elements.chain(signals) {
            if let Some((_, other)) = names.insert(text.as_str(), (item, origin)) {
                let error = Diagnostic::error(format!("`{text}` is declared twice"));
                return Err(error.at(origin).label(other, "this is the other"));
            }
            if names.len() > MAX_ITEMS {
                return Err(too_many_items(origin));
            }
        }
        Ok(Self(names))
    }

    fn get(&self, name: &Name) -> Read<Item> {
        self.get_or(name, || format!("the plan has nothing called `{}`", name.text))
    }

    fn get_or(&self, name: &Name, complaint: impl FnOnce() -> String) -> Read<Item> {
        let unknown = || Diagnostic::error(complaint()).at(&name.origin).suggest(&name.text, self.0.keys().copied());
        self.0.get(name.text.as_str()).map(|&(item, _)| item).ok_or_else(unknown)
    }
}
