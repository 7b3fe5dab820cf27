//! Cuts a network into the elements of a plan.
//!
//! Junctions become points and crossings, and each section of the plain track between them a circuit.
//! The section that lies against a junction is part of that, unless a train can stand in it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Read;
use super::network::{End, Label, Network, TableRow, TrackId, distinct_names};
use super::remarks::Remarks;
use super::sections::{self, Section};
use crate::analyses::interlocking::plan::Side::{self, Left, Right};
use crate::analyses::interlocking::plan::{
    Element, ElementId, Item, Kind, Link, MAX_ITEMS, Name, Plan, Signal, too_many_items,
};
use crate::analyses::interlocking::routes::{Row, Setting};
use crate::gts::ids::IdVec;
use crate::source::Diagnostic;

pub struct Cutter<'a> {
    network: &'a Network,
    /// Its names are given last, when all that could share one is known.
    pub plan: Plan,
    labels: Vec<(Item, Label)>,
    /// The circuits of each track that have no name of their own.
    circuits: IdVec<TrackId, Vec<ElementId>>,
    /// What each end meets: another end, or else a leg. Any other is an end of the track.
    pub joints: FxHashMap<End, End>,
    pub legs: FxHashMap<End, Leg>,
    /// How points must lie, reversed or not, for their junction to lead to an end.
    pub settings: FxHashMap<End, Vec<(ElementId, bool)>>,
}

/// A place where an element meets a neighbour.
#[derive(Clone, Copy)]
pub struct Leg {
    pub element: ElementId,
    pub side: Side,
    pub diverges: bool,
}

pub fn into_plan(network: &Network, remarks: &mut Remarks) -> Read<(Plan, Vec<Row>)> {
    let circuits = network.tracks.iter().map(|_| Vec::new()).collect();
    let (plan, labels, joints, legs, settings) = Default::default();
    let mut cutter = Cutter { network, plan, labels, circuits, joints, legs, settings };
    let names = distinct_names(network.junctions.iter().map(|junction| &junction.label));
    network.junctions.iter().zip(names).try_for_each(|(junction, name)| cutter.junction(junction, &name.text))?;
    for point in cutter.plan.elements.iter().filter(|element| element.kind == Kind::Point) {
        remarks.assume("each point is reserved by itself, and its through track is its normal leg", &point.name.origin);
    }
    for row in cutter.rows() {
        cutter.plain_track(&row, remarks)?;
    }
    cutter.give_names(remarks);
    if let Some(row) = network.table.first() {
        remarks.assume("trailing points that the table leaves out are set as the route needs", &row.label.origin);
    }
    let names = distinct_names(network.table.iter().map(|row| &row.label));
    let table = network.table.iter().zip(names).map(|(row, name)| cutter.table_row(row, name)).collect::<Read<_>>()?;
    Ok((cutter.plan, table))
}

impl<'a> Cutter<'a> {
    pub fn add(&mut self, label: Label, kind: Kind) -> Read<ElementId> {
        let id = self.plan.elements.push(Element::new(unnamed(&label), kind));
        self.label(id.into(), label).map(|()| id)
    }

    fn label(&mut self, item: Item, label: Label) -> Read<()> {
        if self.labels.len() == MAX_ITEMS {
            return Err(too_many_items(&label.origin));
        }
        self.labels.push((item, label));
        Ok(())
    }

    pub fn link(&mut self, one: Leg, other: Leg) {
        for (Leg { element, side, diverges }, to) in [(one, other.element), (other, one.element)] {
            let element = &mut self.plan.elements[element];
            element.links.push(Link { to, side, diverges, origin: element.name.origin.clone() });
        }
    }

    /// The longest rows of stretches that plain joints make, each stretch as the end that comes first.
    fn rows(&self) -> Vec<Vec<End>> {
        let (mut rows, mut seen) = (Vec::new(), FxHashSet::default());
        for stretch in self.network.stretches.ids() {
            let after = |end: &End| self.joints.get(&end.opposite()).copied();
            let mut from = |first: Option<End>| -> Vec<End> {
                std::iter::successors(first, after).take_while(|end| seen.insert(end.stretch)).collect()
            };
            let [left, right] = End::both(stretch);
            let (ahead, behind) = (from(Some(left)), from(after(&right)));
            let row: Vec<End> = behind.into_iter().rev().map(End::opposite).chain(ahead).collect();
            rows.extend((!row.is_empty()).then_some(row));
        }
        rows
    }

    fn plain_track(&mut self, row: &[End], remarks: &mut Remarks) -> Read<()> {
        let ends = [row[0], row[row.len() - 1].opposite()];
        let legs = ends.map(|end| self.legs.get(&end).copied());
        let is_ring = self.joints.contains_key(&ends[0]);
        let sections = self.sections_kept(row, legs, is_ring);
        let (mut last, mut circuits) = (legs[0], Vec::new());
        for (at, section) in sections.iter().enumerate() {
            let is_outer = [at == 0, at + 1 == sections.len()];
            let free: Vec<End> =
                (0..2).filter(|&it| is_outer[it] && legs[it].is_none() && !is_ring).map(|it| ends[it]).collect();
            let element = self.circuit(section, &free, remarks)?;
            if let Some(last) = last.replace(Leg { element, side: Right, diverges: false }) {
                self.link(last, Leg { element, side: Left, diverges: false });
            }
            circuits.push(element);
        }
        let closing = if is_ring { Some(Leg { element: circuits[0], side: Left, diverges: false }) } else { legs[1] };
        if let Some((last, closing)) = last.zip(closing) {
            self.link(last, closing);
        }
        Ok(())
    }

    /// Those that become circuits.
    fn sections_kept(&self, row: &[End], legs: [Option<Leg>; 2], is_ring: bool) -> Vec<Section<'a>> {
        let mut sections = sections::along(self.network, row);
        let (track, count) = (sections[0].track, sections.len());
        let mut numbers = 0..;
        sections.retain(|section| {
            let at = numbers.next();
            let met = [(at == Some(0), legs[0]), (at == Some(count - 1), legs[1])].into_iter().filter(|end| end.0);
            let met: Vec<Option<Leg>> = met.map(|end| end.1).collect();
            met.is_empty() || met.iter().any(Option::is_none) || section.signals.iter().any(Option::is_some)
        });
        // An element knows its legs by the neighbours that they lead to, so those must differ.
        let least = match legs.map(|leg| leg.map(|leg| leg.element)) {
            [Some(one), Some(other)] if one == other => 2,
            [Some(one), Some(other)] => usize::from(self.plan.elements[one].link_to(other).is_some()),
            _ if is_ring => 3,
            _ => 0,
        };
        while sections.len() < least {
            sections.push(Section { track, signals: [None; 2] });
        }
        sections
    }

    /// `free` are the ends of the track that are on it.
    fn circuit(&mut self, section: &Section, free: &[End], remarks: &mut Remarks) -> Read<ElementId> {
        let track = &self.network.tracks[section.track];
        let terminal = free.iter().find_map(|end| self.network.terminals.get(end));
        if !free.is_empty() && terminal.is_none() {
            remarks.assume("a track that just stops has an open end", &track.origin);
        }
        let own = terminal.map(|terminal| &terminal.label).filter(|label| label.name.is_some() || label.id.is_some());
        let circuit = self.add(own.unwrap_or(track).clone(), Kind::Circuit)?;
        self.circuits[section.track].extend(own.is_none().then_some(circuit));
        self.plan.elements[circuit].has_buffer_stop = terminal.is_some_and(|terminal| terminal.is_buffer_stop);
        for (label, facing) in section.signals.into_iter().zip([Left, Right]) {
            if let Some(label) = label {
                let signal = self.plan.signals.push(Signal { name: unnamed(label), circuit, facing });
                self.label(signal.into(), label.clone())?;
            }
        }
        Ok(circuit)
    }

    /// A circuit has the name of its terminal, or else that of its track, with a number if there are several.
    fn give_names(&mut self, remarks: &mut Remarks) {
        for (circuits, track) in self.circuits.iter().zip(distinct_names(self.network.tracks.iter())) {
            for (number, &circuit) in (1..).zip(circuits) {
                let (_, label) = self.labels.iter_mut().find(|it| it.0 == circuit.into()).expect("it was added");
                *label = match circuits.len() {
                    1 => Label { name: Some(track.text.clone()), id: None, ..label.clone() },
                    _ => label.part(&track.text, number),
                };
            }
        }
        for ((item, label), name) in self.labels.iter().zip(distinct_names(self.labels.iter().map(|it| &it.1))) {
            if label.name.as_ref().is_some_and(|own| *own != name.text) {
                remarks.assume("what shares its name goes by its id, or else gets a number", &label.origin);
            }
            match *item {
                Item::Element(id) => self.plan.elements[id].name = name,
                Item::Signal(id) => self.plan.signals[id].name = name,
            }
        }
    }

    fn table_row(&self, row: &TableRow, name: Name) -> Read<Row> {
        let find = |id: &String| self.labels.iter().find(|(_, label)| label.id.as_ref() == Some(id)).map(|it| it.0);
        let refusal = |why| Diagnostic::error(format!("cannot read the route {name}: {why}")).at(&name.origin);
        let Some(Item::Signal(entry)) = find(&row.entry) else {
            return Err(refusal(format!("it starts at `{}`, which is no main signal on the track", row.entry)));
        };
        let is_exit = |item: &Item| !matches!(*item, Item::Element(id) if self.plan.elements[id].kind != Kind::Circuit);
        let Some(exit) = find(&row.exit).filter(is_exit) else {
            return Err(refusal(format!("it ends at `{}`, which is no main signal and no end of the track", row.exit)));
        };
        let mut settings = Vec::new();
        for (end, origin) in &row.settings {
            let lying = self.settings.get(end).into_iter().flatten();
            settings.extend(lying.map(|&(point, reversed)| Setting { point, reversed, origin: origin.clone() }));
        }
        Ok(Row { name, entry, exit, settings, is_itinerary: false })
    }
}

fn unnamed(label: &Label) -> Name {
    Name { text: String::new(), origin: label.origin.clone() }
}
