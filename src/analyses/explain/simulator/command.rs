//! The simulator's commands: a word, and at most one argument.

use std::path::PathBuf;
use std::str::FromStr;

use crate::analyses::explain::Prose;
use crate::source::Diagnostic;

pub enum Command {
    List,
    Take(usize),
    TakeMatching(String),
    Back(usize),
    Next(usize),
    Random(usize),
    Seed(u64),
    Start(Option<usize>),
    State(String),
    Print(String),
    Watch(String),
    Unwatch,
    Trace,
    Save(PathBuf),
    Load(PathBuf),
    Help,
    Quit,
}

/// Each command's word, argument and purpose.
const MANUAL: [(&str, &str, &str); 16] = [
    ("list", "", "list all the steps that are enabled"),
    ("take", "N|TEXT", "take a step, by its number or a part of its text; a bare number does too"),
    ("back", "[N]", "undo steps"),
    ("next", "[N]", "go on along the steps that were undone or loaded"),
    ("random", "[N]", "take steps at random"),
    ("seed", "N", "make the random steps repeatable"),
    ("start", "[N]", "go back to the start; with N, to that initial state"),
    ("state", "[TEXT]", "show the active states, values, flows and queues whose names contain TEXT"),
    ("print", "EXPR", "show the value of an expression"),
    ("watch", "EXPR", "show it now and whenever it changes"),
    ("unwatch", "", "forget the watched expressions"),
    ("trace", "", "show the steps taken so far"),
    ("save", "FILE", "save them"),
    ("load", "FILE", "go to the start of a saved trace, to follow it with `next`"),
    ("help", "", "show this list"),
    ("quit", "", "leave"),
];

impl Command {
    /// `None` for a blank line or a `#` comment.
    pub fn parse(line: &str) -> Result<Option<Self>, Diagnostic> {
        let line = line.trim();
        if line.is_empty() || line.starts_with('#') {
            return Ok(None);
        }
        if let Ok(number) = line.parse() {
            return Ok(Some(Self::Take(number)));
        }
        let (word, rest) = line.split_once(char::is_whitespace).map_or((line, ""), |(word, rest)| (word, rest.trim()));
        let Some((_, argument, _)) = MANUAL.iter().find(|entry| entry.0 == word) else {
            let error = Diagnostic::error(format!("there is no command `{word}`"));
            return Err(error.suggest(word, MANUAL.map(|entry| entry.0)).note("`help` lists the commands"));
        };
        let usage = || Diagnostic::error(format!("expected `{}`", format!("{word} {argument}").trim_end()));
        Self::with_argument(word, Some(rest).filter(|rest| !rest.is_empty())).map(Some).ok_or_else(usage)
    }

    fn with_argument(word: &str, argument: Option<&str>) -> Option<Self> {
        let count = || argument.map_or(Some(1), number);
        Some(match (word, argument) {
            ("list", None) => Self::List,
            ("take", Some(text)) => number(text).map_or_else(|| Self::TakeMatching(text.into()), Self::Take),
            ("back", _) => Self::Back(count()?),
            ("next", _) => Self::Next(count()?),
            ("random", _) => Self::Random(count()?),
            ("seed", Some(seed)) => Self::Seed(number(seed)?),
            ("start", None) => Self::Start(None),
            ("start", Some(which)) => Self::Start(Some(number(which)?)),
            ("state", _) => Self::State(argument.unwrap_or_default().into()),
            ("print", Some(text)) => Self::Print(text.into()),
            ("watch", Some(text)) => Self::Watch(text.into()),
            ("unwatch", None) => Self::Unwatch,
            ("trace", None) => Self::Trace,
            ("save", Some(file)) => Self::Save(file.into()),
            ("load", Some(file)) => Self::Load(file.into()),
            ("help", None) => Self::Help,
            ("quit", None) => Self::Quit,
            _ => return None,
        })
    }

    /// Whether it may lead to another state.
    pub fn moves(&self) -> bool {
        use Command::*;
        matches!(self, Take(_) | TakeMatching(_) | Back(_) | Next(_) | Random(_) | Start(_) | Load(_))
    }

    pub fn manual() -> Prose {
        let mut prose = Prose::default();
        prose.say_each(0, MANUAL.map(|(word, argument, does)| format!("{:14}{does}", format!("{word} {argument}"))));
        prose
    }
}

fn number<Number: FromStr>(text: &str) -> Option<Number> {
    text.parse().ok()
}
