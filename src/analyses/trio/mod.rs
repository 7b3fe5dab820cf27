//! The TRIO axioms of a real-time model, and timed histories.
//!
//! The schemes are those of Lavazza, Quaroni and Venturelli, "Combining UML and formal notations
//! for modelling real-time systems", section 4.1. They take one transition to fire in an instant.
//! Here several may, so each axiom carries the side conditions that keep it true of every run.
//! The axioms come from the resolved model and never from the GTS, which makes checking a history
//! a second opinion on the lowering.

mod causes;
mod evaluate;
mod formula;
mod history;
mod items;
mod print;
mod reactions;
mod relations;
mod schemes;
mod signals;
mod table;
mod terms;
#[cfg(test)]
mod tests;

use std::fmt::Write;

use self::formula::{Formula, Moment, State};
use self::history::History;
use self::print::Printer;
use self::relations::Subject;
use self::schemes::{Axiom, Bounds, Theory};
use self::signals::Signals;
use crate::host::budget::{Budget, Limit};
use crate::languages::statechart::model::{Model, ObjectId};
use crate::languages::{self, Reading, statechart};
use crate::source::{Diagnostic, Source, Span, grouped, listed};

/// The side conditions of an axiom weigh each transition against the others.
const MAX_TRANSITIONS: usize = 300;

const PREAMBLE: &str = "\
{TRIO axioms, format 1. Each is true at every instant. Time is discrete, and items have the values
 with which an instant ends. Within an object, its own states and variables and the signals that it
 receives go by their names alone. Until_ie is weak: its second operand need never come.
 Start is true at time 0 only, and past(v, t) is the value of v at t units ago.
 since(E) = t ↔ LastTime(E ∨ Start, t), and age(E) = past(since(E), 1) + 1, which is 0 at the start.}
";

/// The result of checking a history.
pub struct Report {
    /// The window is from 0 to this.
    pub end: i64,
    pub axioms: usize,
    /// Those that are evident first.
    pub violations: Result<Vec<Violation>, Limit>,
}

pub struct Violation {
    pub axiom: String,
    pub formula: String,
    pub origin: Span,
    pub instant: i64,
    /// The history up to here is enough to show it.
    pub evident: i64,
}

/// The axioms of a UMC or XMI model, as text.
pub fn axioms(model: &Source, reading: &Reading) -> Result<String, Diagnostic> {
    let model = read(model, reading, &mut Vec::new())?;
    let signals = Signals::new(&model);
    let theory = Theory::of(&signals);
    let mut text = PREAMBLE.to_owned();
    for home in model.objects.ids().map(Some).chain([None]) {
        let printer = Printer { model: &model, home };
        let own = theory.axioms.iter().filter(|axiom| axiom.object == home);
        let mut lines: Vec<(String, String)> = own.map(|it| (it.name.clone(), printer.formula(&it.formula))).collect();
        lines.extend(
            theory
                .moments
                .iter()
                .filter(|it| Some(owner(&it.moment)) == home)
                .flat_map(|it| definition(it, &theory, &printer)),
        );
        if !lines.is_empty() {
            text += &section(&signals, home, &lines);
        }
    }
    Ok(text)
}

pub fn check(
    model: &Source,
    reading: &Reading,
    history: &Source,
    budget: &Budget,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Report, Diagnostic> {
    let model = read(model, reading, warnings)?;
    let signals = Signals::new(&model);
    let (theory, history) = (Theory::of(&signals), History::read(history, &signals, warnings)?);
    warn_of_gaps(&signals, &history, warnings);
    let described = |found: evaluate::Violation| {
        let Axiom { object, name, formula, origin } = found.axiom;
        let axiom = object.map_or(name.clone(), |object| format!("{}: {name}", model.objects[object].name));
        let formula = Printer { model: &model, home: *object }.formula(formula);
        Violation { axiom, formula, origin: origin.clone(), instant: found.instant, evident: found.evident }
    };
    let violations =
        evaluate::violations(&theory, &history, budget).map(|all| all.into_iter().map(described).collect());
    Ok(Report { end: history.end, axioms: theory.axioms.len(), violations })
}

fn read(source: &Source, reading: &Reading, warnings: &mut Vec<Diagnostic>) -> Result<Model, Diagnostic> {
    if !languages::is_statechart(source) {
        return Err(Diagnostic::error(format!("TRIO axioms are for statecharts, and {} is AltaRica", source.name())));
    }
    let model = statechart::read_as(source, reading.umc_dialect(), warnings)?;
    if let Some(excess) = model.classes.iter().find_map(|class| class.transitions.get(MAX_TRANSITIONS)) {
        let message =
            format!("TRIO axioms are written for at most {} transitions in a class", grouped(MAX_TRANSITIONS));
        return Err(Diagnostic::error(message).at(&excess.span));
    }
    Ok(model)
}

const NOT_PROMPT: &str = "calls operations or defers signals, so no axiom says when it moves";

fn section(signals: &Signals, home: Option<ObjectId>, lines: &[(String, String)]) -> String {
    let model = signals.model;
    let title = |object| format!("Object {} of class {}", model.objects[object].name, model.class_of(object).name);
    let mut text = format!("\n{{{}}}\n", home.map_or("Properties".into(), title));
    if home.is_some_and(|it| model.class_of(it).chart.is_some() && !Subject::new(signals, it).is_prompt()) {
        text += &format!("{{It {NOT_PROMPT}.}}\n");
    }
    for run in lines.chunk_by(|one, other| one.0 == other.0) {
        text += &format!("  {{{}}}\n", run[0].0.replace(['{', '}'], " "));
        run.iter().for_each(|(_, formula)| _ = writeln!(text, "  {formula}"));
    }
    text
}

fn owner(moment: &Moment) -> ObjectId {
    let (Moment::Enters(State(object, _)) | Moment::Fires(object, _)) = moment;
    *object
}

/// Nothing for a moment that no axiom speaks of.
fn definition(bounds: &Bounds, theory: &Theory, printer: &Printer) -> Vec<(String, String)> {
    let (name, moment) = (printer.moment(&bounds.moment), Formula::Moment(bounds.moment.clone()));
    let others =
        theory.moments.iter().filter(|other| other.moment != bounds.moment).flat_map(|it| [&it.sure, &it.possible]);
    let is_used =
        theory.axioms.iter().map(|axiom| &axiom.formula).chain(others).any(|formula| formula.reads(&bounds.moment));
    let formulas = match bounds.sure == bounds.possible {
        true => vec![Formula::Equivalent(Box::new(moment), Box::new(bounds.sure.clone()))],
        false => vec![bounds.sure.clone().implies(moment.clone()), moment.implies(bounds.possible.clone())],
    };
    formulas
        .iter()
        .filter(|&it| is_used && *it != formula::TRUE)
        .map(|it| (format!("meaning of {name}"), printer.formula(it)))
        .collect()
}

fn warn_of_gaps(signals: &Signals, history: &History, warnings: &mut Vec<Diagnostic>) {
    let (model, mut unseen) = (signals.model, Vec::new());
    for (object, owner) in model.active_objects().map(|object| (object, &model.objects[object])) {
        if !Subject::new(signals, object).is_prompt() {
            warnings.push(Diagnostic::warning(format!("`{}` {NOT_PROMPT}", owner.name)).at(&owner.span));
        }
        let attributes = model.class_of(object).attributes.entries();
        let missing = attributes.filter(|(id, attribute)| attribute.is_assigned && !history.mentions(object, *id));
        unseen.extend(missing.map(|(_, attribute)| format!("`{}.{}`", owner.name, attribute.name)));
    }
    if !unseen.is_empty() {
        let message = format!("the history gives no value to {}", listed(&unseen, "or"));
        warnings.push(Diagnostic::warning(message).note("what depends on that is not checked"));
    }
}
