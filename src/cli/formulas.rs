//! The formulas of a command, in the order given.

use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, value_parser};

use super::options::Common;
use super::output;
use crate::host::budget::Budget;
use crate::{Diagnostic, Formula, Model, Options, Query};

/// Declared by hand, because derived arguments lose the order between different flags.
pub struct Formulas {
    given: Vec<Formula>,
    fair: bool,
}

impl Formulas {
    /// Prints their warnings.
    pub fn read<'m>(&self, model: &'m Model) -> Result<Query<'m>, Diagnostic> {
        output::warning(|warnings| model.read_query(&self.given, warnings))
    }

    pub fn options(&self, common: &Common, budget: &Budget) -> Options {
        Options { fair: self.fair, ..common.options(budget) }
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
        let mut placed: Vec<(usize, Formula)> = placed(matches, "property", Formula::Uctl)
            .chain(placed(matches, "ltl", Formula::Ltl))
            .chain(placed(matches, "props", Formula::File))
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
    given: fn(T) -> Formula,
) -> impl Iterator<Item = (usize, Formula)> {
    let values = matches.get_many::<T>(flag).into_iter().flatten().cloned().map(given);
    matches.indices_of(flag).into_iter().flatten().zip(values)
}
