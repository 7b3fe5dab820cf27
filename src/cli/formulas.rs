//! The formulas of a command, in the order given.

use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, value_parser};

use super::output;
use crate::gts::Gts;
use crate::logic::{Logic, Property};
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
    /// The properties in the order given. Prints their warnings.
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
            Ok(properties)
        })
    }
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
