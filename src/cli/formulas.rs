//! The formulas of a command in the order given, and those that a model carries.

use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, value_parser};

use super::output;
use crate::engines::Engine;
use crate::gts::{Gts, Invariant, InvariantCase};
use crate::host::budget::Budget;
use crate::logic::{Action, Answer, Body, Formula, Goal, Kind, Logic, Property, Quantifier, Query, Until, Verdict};
use crate::source::{Diagnostic, Source};

/// Declared by hand, because derived arguments lose the order between different flags.
pub struct Formulas {
    given: Vec<Given>,
    pub fair: bool,
}

enum Given {
    Text(Logic, String),
    File(PathBuf),
}

impl Formulas {
    /// The properties in the order given, then the model's invariants. Prints their warnings.
    pub fn read(&self, gts: &Gts) -> Result<Vec<Property>, Diagnostic> {
        output::warning(|warnings| {
            let mut properties = Vec::new();
            for given in &self.given {
                match given {
                    Given::Text(logic, text) => {
                        properties.push(Property::parse(&Source::new("formula", text), *logic, gts, warnings)?);
                    }
                    Given::File(path) => properties.extend(Property::parse_file(&Source::read(path)?, gts, warnings)?),
                }
            }
            properties.extend(gts.invariants.iter().map(invariant));
            Ok(properties)
        })
    }

    pub fn is_empty(&self) -> bool {
        self.given.is_empty()
    }

    /// Checks the properties. A loop that stops time would make invariants hold for want of an
    /// instant that ends, so if the model has one, that is added as a property that fails.
    pub fn check(&self, engine: Engine, gts: &mut Gts, properties: &mut Vec<Property>, budget: &Budget) -> Answer {
        let mut answer = engine.check(gts, Query { properties, fair: self.fair }, budget);
        if let Some(timing) = gts.timing.as_ref().filter(|timing| timing.may_stall && answer.survey.complete) {
            let at_rest = Formula::new(Kind::Atom(timing.at_rest.clone()), INSTANT_ENDS);
            let ends = until(Formula::constant(true), at_rest, false, format!("AF {INSTANT_ENDS}"));
            let passes = [Property::new("time never stops", Body::Branching(always(ends)))];
            let findings = engine.check(gts, Query { properties: &passes, fair: self.fair }, budget).findings;
            if findings[0].verdict != Verdict::Holds {
                properties.extend(passes);
                answer.findings.extend(findings);
            }
        }
        answer
    }
}

const INSTANT_ENDS: &str = "the instant ends";

fn invariant(invariant: &Invariant) -> Property {
    let text = invariant.text.as_str();
    let case =
        |case: &InvariantCase| Formula::new(Kind::Atom(case.holds.clone()), format!("{text}, for {}", case.object));
    let mut holds = match invariant.cases.as_slice() {
        [only] => Formula::new(Kind::Atom(only.holds.clone()), text),
        cases => Formula::new(Kind::And(cases.iter().map(case).collect()), text),
    };
    if !invariant.applies.is_true() {
        let applies = Formula::new(Kind::Atom(invariant.applies.clone()), INSTANT_ENDS);
        holds = Formula::new(Kind::Implies(applies, holds), text);
    }
    let name = invariant.name.as_ref().map_or(String::new(), |name| format!(" {name}"));
    Property::new(format!("inv{name}: {text}"), Body::Branching(always(holds)))
}

fn always(hold: Formula) -> Formula {
    let text = format!("AG {}", hold.bracketed());
    until(hold, Formula::constant(false), true, text)
}

fn until(hold: Formula, goal: Formula, weak: bool, text: String) -> Formula {
    let until = Until { quantifier: Quantifier::ForAll, weak, hold, along: Action::ANY, goal: Goal::State(goal) };
    Formula::new(Kind::Until(until), text)
}

impl Args for Formulas {
    fn augment_args(command: Command) -> Command {
        let repeated = |name, value| Arg::new(name).long(name).value_name(value).action(ArgAction::Append);
        command.args([
            repeated("property", "FORMULA").short('p').help("A UCTL formula; may be repeated"),
            repeated("ltl", "FORMULA").help("An LTL formula; may be repeated"),
            repeated("props", "FILE").value_parser(value_parser!(PathBuf)).help("A file of formulas"),
            Arg::new("fair")
                .long("fair")
                .action(ArgAction::SetTrue)
                .help("Keep only the runs in which nothing that stays able to move waits for ever"),
        ])
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Formulas {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut placed: Vec<(usize, Given)> = placed(matches, "property", |text| Given::Text(Logic::Uctl, text))
            .chain(placed(matches, "ltl", |text| Given::Text(Logic::Ltl, text)))
            .chain(placed(matches, "props", Given::File))
            .collect();
        placed.sort_by_key(|&(position, _)| position);
        Ok(Self { given: placed.into_iter().map(|(_, given)| given).collect(), fair: matches.get_flag("fair") })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

/// A flag's values with their positions on the command line.
fn placed<T: Clone + Send + Sync + 'static>(
    matches: &ArgMatches,
    flag: &str,
    given: fn(T) -> Given,
) -> impl Iterator<Item = (usize, Given)> {
    let values = matches.get_many::<T>(flag).into_iter().flatten().cloned().map(given);
    matches.indices_of(flag).into_iter().flatten().zip(values)
}
