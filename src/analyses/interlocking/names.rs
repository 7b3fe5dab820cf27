//! The names of a generated model's objects.

use rustc_hash::{FxHashMap, FxHashSet};

use super::plan::{Item, Plan, Routing, is_word_character};

/// Words that mean something to UMC or to a formula where an object's name could stand.
const KEYWORDS: &str = "abstractions action and chart class else emptyqueue end err exit false final for if implies \
    in instate max maxqueuesize min mod not null object objects or out queuesize return self state tau then this \
    token true while";

/// Identifiers as near to the names wanted as UMC allows: `_` stands for what is no letter or digit, and
/// before a name that is taken or starts with a digit.
pub struct Names {
    items: FxHashMap<Item, String>,
    /// For those that are told by another name than their identifier.
    shown: FxHashMap<String, String>,
    pub trains: Vec<String>,
    pub dispatcher: String,
}

/// The words that an object must not share, since a variable would hide it.
#[derive(Clone)]
pub struct Taken(FxHashSet<String>);

impl Taken {
    pub fn by(classes: &[&str]) -> Self {
        Self(classes.iter().flat_map(|text| words(text)).map(String::from).collect())
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains(name) || KEYWORDS.split(' ').any(|keyword| keyword.eq_ignore_ascii_case(name))
    }

    fn claim(&mut self, mut name: String) -> String {
        while self.has(&name) || name.starts_with(|first: char| first.is_ascii_digit()) {
            name.insert(0, '_');
        }
        self.0.insert(name.clone());
        name
    }
}

impl Names {
    pub fn new(wanted: impl Iterator<Item = (Item, String)>, trains: usize, mut taken: Taken) -> Self {
        Self {
            items: wanted.map(|(item, name)| (item, taken.claim(name))).collect(),
            shown: FxHashMap::default(),
            trains: (1..=trains).map(|number| taken.claim(format!("train{number}"))).collect(),
            dispatcher: taken.claim("dispatcher".into()),
        }
    }

    pub fn of_plan(plan: &Plan, trains: usize, taken: &Taken) -> Self {
        let own = || plan.items().map(|item| (item, plan.name(item).text.clone()));
        // Every name of version 1 is a word, and its traces keep the identifiers that they have always had.
        if plan.routing == Routing::EveryPath {
            return Self::new(own(), trains, taken.clone());
        }
        let as_word = |(item, name): (Item, String)| (item, name.replace(|letter| !is_word_character(letter), "_"));
        let mut names = Self::new(own().map(as_word), trains, taken.clone());
        let identifiers: FxHashSet<&String> = names.items.values().chain(&names.trains).collect();
        let is_free = |name: &String| !taken.has(name) && !identifiers.contains(name);
        let shown = own().filter(|(_, name)| is_free(name)).map(|(item, name)| (names.items[&item].clone(), name));
        names.shown = shown.collect();
        names
    }

    pub fn of(&self, item: impl Into<Item>) -> &str {
        &self.items[&item.into()]
    }

    pub fn or_null(&self, item: Option<impl Into<Item>>) -> &str {
        item.map_or("null", |item| self.of(item))
    }

    /// What results call the object that has this identifier.
    pub fn shown<'a>(&'a self, identifier: &'a str) -> &'a str {
        self.shown.get(identifier).map_or(identifier, String::as_str)
    }
}

/// Those outside line comments, and no numbers.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let code = text.lines().filter_map(|line| line.split("--").next()?.split("//").next());
    let words = code.flat_map(|line| line.split(|letter: char| !letter.is_alphanumeric() && letter != '_'));
    words.filter(|word| !word.starts_with(|first: char| first.is_ascii_digit()))
}
