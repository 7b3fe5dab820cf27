//! Gives the names of a drawing spellings that a formula can use. Two names never get one spelling.

use rustc_hash::{FxHashMap, FxHashSet};

use super::code::words;
use crate::gts::Name;
use crate::languages::statechart::ast::Ident;
use crate::source::Span;

/// They would be read as something else, in any letter case.
const RESERVED: [&str; 6] = ["true", "false", "null", "self", "this", "return"];

/// One name space.
#[derive(Clone, Default)]
pub struct Names {
    taken: FxHashSet<Name>,
    spellings: FxHashMap<String, Name>,
}

impl Names {
    /// Those of the names that a formula can spell as they are keep their spelling, whatever comes first.
    pub fn of<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let mut all = Self::default();
        names.into_iter().filter(|&name| *plain(name) == *name).for_each(|name| _ = all.spell(name));
        all
    }

    /// The same spelling for the same name.
    pub fn spell(&mut self, name: &str) -> Name {
        if !self.spellings.contains_key(name) {
            let spelling = self.fresh(name);
            self.spellings.insert(name.into(), spelling);
        }
        self.spellings[name].clone()
    }

    /// A spelling that nothing has yet, with a number after it if need be.
    pub fn fresh(&mut self, name: &str) -> Name {
        let wanted = plain(name);
        let numbered = (2..).map(|number| Name::from(format!("{wanted}_{number}")));
        [wanted.clone()]
            .into_iter()
            .chain(numbered)
            .find(|it| self.taken.insert(it.clone()))
            .expect("some number is free")
    }

    /// The spelling of a name for the first that asks, and another for each namesake.
    pub fn claim(&mut self, name: &str) -> Name {
        self.spellings.remove(name).unwrap_or_else(|| self.fresh(name))
    }

    /// The same, for what a text can name where it could also mean `true` or `self`.
    pub fn claim_unreserved(&mut self, name: &str) -> Name {
        let is_reserved = RESERVED.iter().any(|word| plain(name).eq_ignore_ascii_case(word));
        if is_reserved { self.fresh(&format!("{name}_")) } else { self.claim(name) }
    }

    pub fn reserve(&mut self, spelling: &Name) {
        self.taken.insert(spelling.clone());
    }
}

/// Each run of characters that are no letters, digits or `_` becomes one `_`.
pub fn plain(name: &str) -> Name {
    let name = words(name).collect::<Vec<_>>().join("_");
    if name.starts_with(|first: char| !first.is_ascii_digit()) { name } else { format!("_{name}") }.into()
}

pub fn ident(text: impl Into<Name>, span: &Span) -> Ident {
    Ident { text: text.into(), span: span.clone() }
}
