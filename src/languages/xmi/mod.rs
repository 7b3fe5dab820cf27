//! Reads the state machines of an XMI file into the syntax tree of the text language.
//!
//! Each machine that is no other's submachine becomes a class with one object. `diagram` reads its
//! shape, `reduce` brings that down to what the text language has, and `machine` writes the class.
//!
//! What a text means depends on the others: a signal that no compiled effect sends comes from the
//! environment and has no parameters, and a variable that an uncompiled one assigns is unknown.
//! Either can make more texts uncompilable, so the classes are written again until nothing changes.

mod attributes;
mod diagram;
mod machine;
mod reduce;
mod texts;
mod triggers;
mod xml;

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use self::diagram::Diagram;
use self::reduce::Bundle;
use self::xml::{Element, File};
use crate::gts::Name;
use crate::languages::statechart::ast::{self, Ident};
use crate::languages::umc::fragment;
use crate::source::{Diagnostic, Source, Span};

pub use xml::unescape;

const MACHINES: [&str; 2] = ["StateMachine", "ProtocolStateMachine"];
const OWNERS: [&str; 6] = ["Class", "Component", "Actor", "Interface", "Subsystem", "AssociationClass"];

struct Machine<'x> {
    /// Of its class and of its object.
    name: Ident,
    element: Element<'x>,
    owner: Option<Element<'x>>,
    diagram: Diagram<'x>,
    bundles: Vec<Bundle<'x>>,
}

/// What the texts of all machines can refer to.
struct World<'x> {
    machines: Vec<Machine<'x>>,
    literals: Vec<Ident>,
    /// The parameters of each signal that some machine reacts to.
    signals: BTreeMap<Name, Vec<Ident>>,
    /// In milliseconds, the finest unit that a delay names.
    time_unit: Option<i64>,
}

/// What one writing of the classes assumes, or finds.
#[derive(Clone, Default, PartialEq)]
struct Findings {
    sent: BTreeSet<Name>,
    /// Objects and variables of theirs.
    untracked: BTreeSet<(Name, Name)>,
}

/// Says each thing once, however many copies of a submachine give cause.
#[derive(Default)]
struct Warnings {
    given: Vec<Diagnostic>,
    seen: FxHashSet<(usize, String)>,
}

/// Names that are taken.
#[derive(Default)]
struct Names(FxHashSet<Name>);

pub fn recognises(source: &Source) -> bool {
    source.text().trim_start().starts_with('<')
}

/// What a piece of the file says, on one line. A tag says too much, and nothing of use.
pub fn quote(span: &Span) -> String {
    let is_tag = span.text().starts_with('<') && !span.text().starts_with("<![");
    if is_tag { "?".into() } else { unescape(span).0.split_whitespace().collect::<Vec<_>>().join(" ") }
}

pub fn read(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<ast::Model, Diagnostic> {
    let file = File::parse(source)?;
    let mut of_shape = Warnings::default();
    let world = World::new(&file, &mut of_shape);
    warnings.append(&mut of_shape.given);
    let world = world?;
    let mut assumed = Findings { sent: world.signals.keys().cloned().collect(), ..Findings::default() };
    loop {
        let (mut found, mut of_texts) = (Findings { sent: BTreeSet::new(), ..assumed.clone() }, Warnings::default());
        let classes = world.machines.iter().map(|it| machine::class(&world, it, &assumed, &mut found, &mut of_texts));
        let classes = classes.collect();
        if found == assumed {
            let invariants = world.invariants(&file, &mut of_texts);
            warnings.append(&mut of_texts.given);
            return Ok(ast::Model { classes, objects: world.objects(), invariants, ..ast::Model::default() });
        }
        assumed = found;
    }
}

impl<'x> World<'x> {
    fn new(file: &'x File<'x>, warnings: &mut Warnings) -> Result<Self, Diagnostic> {
        let users = file.elements(&["State", "SubmachineState"]);
        let submachines: FxHashSet<_> = users.filter_map(|state| Some(state.get("submachine")?.id())).collect();
        let is_action = |machine: &Element| matches!(machine.role(), "entry" | "exit" | "doActivity" | "effect");
        let mut elements: Vec<Element> = file.elements(&MACHINES).filter(|machine| !is_action(machine)).collect();
        // If each is used by another they go in a circle, and reading any will say so.
        if elements.iter().any(|machine| !submachines.contains(&machine.id())) {
            elements.retain(|machine| !submachines.contains(&machine.id()));
        }
        let (mut names, mut machines) = (Names::default(), Vec::new());
        names.0.extend(["OUT", "ERR", "Token"].map(Name::from));
        for element in elements {
            machines.extend(Machine::new(element, &mut names, warnings)?);
        }
        if machines.is_empty() {
            let error = Diagnostic::error("this XML holds no UML state machine").at(&file.root().span());
            return Err(error.note("of a Papyrus project, the model is the file that ends in `.uml`"));
        }
        let literals = file.elements(&["Enumeration"]).flat_map(attributes::literals);
        let literals = literals.filter(|literal| names.0.insert(literal.text.clone())).collect();
        let signals = machines.iter().flat_map(Machine::events).filter_map(triggers::signal).collect();
        let time_unit = machines.iter().flat_map(Machine::events).filter_map(triggers::time_unit).min();
        Ok(Self { machines, literals, signals, time_unit })
    }

    fn objects(&self) -> Vec<ast::Object> {
        let object = |name: &Ident, class| ast::Object { name: name.clone(), class, settings: Vec::new() };
        let token = |literal: &Ident| object(literal, Ident { text: "Token".into(), ..literal.clone() });
        let machines = self.machines.iter().map(|machine| object(&machine.name, machine.name.clone()));
        machines.chain(self.literals.iter().map(token)).collect()
    }

    /// The constraints on a machine or on its class.
    fn invariants(&self, file: &'x File<'x>, warnings: &mut Warnings) -> Vec<ast::Invariant> {
        let edges = self.machines.iter().flat_map(|machine| &machine.diagram.edges);
        let guards: FxHashSet<_> = edges.filter_map(|edge| Some(edge.element?.get("guard")?.id())).collect();
        let mut invariants = Vec::new();
        for constraint in file.elements(&["Constraint", "ownedRule"]).filter(|it| !guards.contains(&it.id())) {
            let subject = constraint.get("constrainedElement").or(constraint.owner()).map(Element::id);
            let is_subject =
                |it: &&Machine| [Some(it.element), it.owner].iter().flatten().any(|it| Some(it.id()) == subject);
            let (Some(machine), Some(text)) = (self.machines.iter().find(is_subject), constraint.body()) else {
                continue;
            };
            let Some(own) = fragment::invariants(&text.span, &machine.name) else {
                warnings.add("this constraint is not in the OCL that can be checked, so it is left out", &text.span);
                continue;
            };
            invariants.extend(own.into_iter().map(|it| ast::Invariant { name: it.name.or(name_of(constraint)), ..it }));
        }
        invariants
    }
}

impl<'x> Machine<'x> {
    fn new(element: Element<'x>, names: &mut Names, warnings: &mut Warnings) -> Result<Option<Self>, Diagnostic> {
        let mut diagram = Diagram::read(element, warnings)?;
        let bundles = diagram.reduce(warnings)?;
        if !diagram.children(diagram.root()).iter().any(|&child| diagram.vertices[child].is_state()) {
            warnings.add("this state machine has no states, so it is left out", &element.span());
            return Ok(None);
        }
        let owner = element.get("context").or(element.owner()).filter(|owner| OWNERS.contains(&owner.kind()));
        let name = owner.and_then(name_of).or(name_of(element)).unwrap_or_else(|| ident("Machine", &element.span()));
        Ok(Some(Self { name: names.take(name), element, owner, diagram, bundles }))
    }

    /// The triggers of its transitions, and those that its states defer.
    fn events(&self) -> Vec<Element<'x>> {
        let fired = self.bundles.iter().filter_map(|bundle| bundle.main.element).flat_map(|it| it.all("trigger"));
        fired.chain(self.diagram.vertices.iter().flat_map(|vertex| triggers::deferred(vertex.element))).collect()
    }
}

impl Warnings {
    fn add(&mut self, message: impl Into<String>, span: &Span) {
        self.push(Diagnostic::warning(message).at(span), span);
    }

    fn push(&mut self, warning: Diagnostic, span: &Span) {
        if self.seen.insert((span.bytes().start, warning.message().into())) {
            self.given.push(warning);
        }
    }
}

impl Names {
    /// The name, with a number after it if it is taken.
    fn take(&mut self, wanted: Ident) -> Ident {
        let numbered = (2..).map(|number| Name::from(format!("{}_{number}", wanted.text)));
        let text = [wanted.text.clone()].into_iter().chain(numbered).find(|text| self.0.insert(text.clone()));
        Ident { text: text.expect("some number is free"), span: wanted.span.clone() }
    }
}

/// A name that a formula can spell: each run of other characters becomes one `_`.
fn ident(text: &str, span: &Span) -> Ident {
    let words = text.split(|letter: char| !(letter.is_alphanumeric() || letter == '_')).filter(|word| !word.is_empty());
    let name = words.collect::<Vec<_>>().join("_");
    let starts_well = name.starts_with(|first: char| !first.is_ascii_digit());
    Ident { text: if starts_well { name } else { format!("_{name}") }.into(), span: span.clone() }
}

fn name_of(element: Element) -> Option<Ident> {
    element.text("name").map(|name| ident(name.value, &name.span))
}
