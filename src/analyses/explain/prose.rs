//! Indented lines of text, and the limits that keep them short.

use std::fmt;

use crate::source::{grouped, listed};

/// Where lists are wrapped, not counting the indent.
const WIDTH: usize = 96;

/// A longer value is cut short.
const LONGEST_VALUE: usize = 120;

/// Deeper reasons are indented no further.
const DEEPEST_INDENT: usize = 12;

/// Whether to leave out what is long and says little.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    Brief,
    Full,
}

#[derive(Clone, Debug, Default)]
pub struct Prose(Vec<Line>);

#[derive(Clone, Debug)]
struct Line {
    depth: usize,
    text: String,
    /// It belongs to the listing of a trace, which JSON and the report give in a form of their own.
    is_step: bool,
}

impl Detail {
    /// At most `most` items in brief, and then one that counts the rest.
    pub fn shorten(self, mut items: Vec<String>, most: usize) -> Vec<String> {
        if self == Self::Brief && items.len() > most + 1 {
            let rest = items.len() - most;
            items.truncate(most);
            items.push(format!("{} more", grouped(rest)));
        }
        items
    }

    /// `a, b and 3 more`.
    pub fn list(self, items: impl IntoIterator<Item = impl ToString>, most: usize) -> String {
        listed(&self.shorten(items.into_iter().map(|item| item.to_string()).collect(), most), "and")
    }

    pub fn clip(self, value: impl ToString) -> String {
        let mut text = value.to_string();
        if let (Self::Brief, Some((cut, _))) = (self, text.char_indices().nth(LONGEST_VALUE)) {
            text.replace_range(cut.., " ...");
        }
        text
    }
}

impl Prose {
    pub fn say(&mut self, depth: usize, text: impl Into<String>) {
        self.0.push(Line { depth, text: text.into(), is_step: false });
    }

    pub fn say_each(&mut self, depth: usize, lines: impl IntoIterator<Item = String>) {
        lines.into_iter().for_each(|text| self.say(depth, text));
    }

    pub fn list_steps(&mut self, depth: usize, lines: impl IntoIterator<Item = String>) {
        self.0.extend(lines.into_iter().map(|text| Line { depth, text, is_step: true }));
    }

    pub fn gap(&mut self) {
        if self.0.last().is_some_and(|line| !line.text.is_empty()) {
            self.say(0, "");
        }
    }

    pub fn include(&mut self, depth: usize, other: &Prose) {
        self.0.extend(other.0.iter().map(|line| Line { depth: depth + line.depth, ..line.clone() }));
    }

    pub fn without_steps(&self) -> Prose {
        Self(self.0.iter().filter(|line| !line.is_step).cloned().collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl fmt::Display for Prose {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|Line { depth, text, .. }| {
            let indent = if text.is_empty() { 0 } else { 2 * DEEPEST_INDENT.min(*depth) };
            // A quoted name must not be able to send commands to the terminal.
            writeln!(out, "{:indent$}{}", "", text.replace(char::is_control, " "))
        })
    }
}

/// `1 step`, `1,200 steps`.
pub fn counted(count: impl fmt::Display, noun: &str) -> String {
    let count = grouped(count);
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// The items with commas between them, on as few lines as fit.
pub fn wrapped(items: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for item in items {
        match lines.last_mut() {
            Some(line) if line.len() + item.len() < WIDTH => *line += &format!(", {item}"),
            Some(line) => {
                line.push(',');
                lines.push(item);
            }
            None => lines.push(item),
        }
    }
    lines
}
