//! Reads the state machines of an XMI file into the syntax tree of the text language.
//!
//! Each machine that is no other's submachine becomes a class with one object. `diagram` reads its shape,
//! `world` gathers what its texts can name, `code` parses those texts, `compile` gives them their meaning,
//! and `machine` writes the class. Nothing is skipped in silence: what cannot be compiled is replaced by
//! something that allows more, and `audit` reports whatever no reader has looked at.

mod audit;
mod code;
mod compile;
mod constraints;
mod delays;
mod diagram;
mod escapes;
mod events;
mod files;
mod flows;
mod log;
mod machine;
mod names;
mod outline;
mod specification;
mod transitions;
mod triggers;
mod types;
mod variables;
mod world;
mod xml;

use self::compile::{Compiler, Findings};
use self::files::{Files, Sources};
use self::log::Log;
use self::world::{Machine, MachineId, World};
use crate::languages::statechart::ast::{self, Ident};
use crate::source::{Diagnostic, Source, Span};

pub use escapes::unescape;

pub fn recognises(source: &Source) -> bool {
    source.text().trim_start().starts_with('<')
}

/// What a piece of the file says, on one line. A tag says too much, and nothing of use.
pub fn quote(span: &Span) -> String {
    let is_tag = span.text().starts_with('<') && !span.text().starts_with("<![");
    if is_tag { "?".into() } else { unescape(span).0.split_whitespace().collect::<Vec<_>>().join(" ") }
}

/// `warnings` gets only what comes before an error. Otherwise that is among the model's assumptions.
pub fn read(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<ast::Model, Diagnostic> {
    let sources = Sources::gather(source)?;
    let (files, mut log) = (Files::parse(&sources)?, Log::default());
    let world = World::read(&files, &mut log).inspect_err(|_| {
        warnings.extend(log.clone().finish().into_iter().map(|it| Diagnostic::warning(it.text).at(&it.origin)));
    })?;
    let (mut model, mut log) = world.compile(&log);
    let roots: Vec<_> = world.machines.iter().flat_map(|it| it.owner.into_iter().chain([it.element])).collect();
    audit::report(&files, &roots, &mut log);
    model.assumptions = log.finish();
    Ok(model)
}

impl World<'_> {
    /// What a text means depends on the others: a signal that none sends has no parameters, and a variable that
    /// one makes unknown is in doubt in all. So they are compiled until they assume just what they find.
    fn compile(&self, log: &Log) -> (ast::Model, Log) {
        let (_, _, first) = self.compile_once(&Findings::default(), log);
        // Until the senders were known, every parameter was in doubt.
        let mut assumed = Findings { sent: first.sent, ..Findings::default() };
        loop {
            match self.compile_once(&assumed, log) {
                (model, log, found) if found == assumed => return (model, log),
                (.., found) => assumed = found,
            }
        }
    }

    fn compile_once(&self, assumed: &Findings, log: &Log) -> (ast::Model, Log, Findings) {
        let (mut found, mut log, mut labels) = (assumed.clone(), log.clone(), self.events.names.clone());
        let mut model = ast::Model::default();
        for machine in self.machines.ids() {
            let mut compiler = Compiler::new(self, machine, assumed, &mut found, &mut log, &mut labels);
            model.classes.push(compiler.class());
            model.invariants.extend(compiler.invariants());
        }
        let has_unknown = !(found.doubtful.is_empty() && found.volatile.is_empty() && found.doubtful_labels.is_empty());
        let labels = found.doubtful_labels.iter().cloned().collect();
        model.unknown = has_unknown.then(|| ast::Unknown { name: self.unknown.clone(), labels });
        model.objects = self.objects(model.unknown.as_ref());
        (model, log, found)
    }

    fn objects(&self, unknown: Option<&ast::Unknown>) -> Vec<ast::Object> {
        let object = |name: &Ident, class| ast::Object { name: name.clone(), class, settings: Vec::new() };
        let literals = self.data.enumerations.iter().flat_map(|it| &it.literals).map(|literal| &literal.name);
        let tokens: indexmap::IndexMap<_, _> =
            literals.chain(unknown.map(|it| &it.name)).map(|name| (&name.text, name)).collect();
        let tokens = tokens.into_values().map(|name| object(name, names::ident("Token", &name.span)));
        self.machines.iter().map(|machine| object(&machine.name, machine.name.clone())).chain(tokens).collect()
    }
}
