//! The names of a generated model's objects.

use rustc_hash::{FxHashMap, FxHashSet};

use super::plan::{Item, Plan};

/// Words that mean something to UMC or to a formula where an object's name could stand.
const KEYWORDS: &str = "abstractions action and chart class else emptyqueue end err exit false final for if implies \
    in instate max maxqueuesize min mod not null object objects or out queuesize return self state tau then this \
    token true while";

/// The plan's own names, with `_` before any that is taken or starts with a digit.
pub struct Names {
    items: FxHashMap<Item, String>,
    pub trains: Vec<String>,
    pub dispatcher: String,
}

impl Names {
    /// `classes` are the texts whose words an object must not share, since a variable would hide it.
    pub fn new(plan: &Plan, trains: usize, classes: &[&str]) -> Self {
        let mut taken: FxHashSet<String> = classes.iter().flat_map(|text| words(text)).map(String::from).collect();
        let mut claim = |wanted: &str| {
            let mut name = wanted.to_owned();
            while !is_usable(&name) || !taken.insert(name.clone()) {
                name.insert(0, '_');
            }
            name
        };
        Self {
            items: plan.items().map(|item| (item, claim(plan.name(item).text()))).collect(),
            trains: (1..=trains).map(|number| claim(&format!("train{number}"))).collect(),
            dispatcher: claim("dispatcher"),
        }
    }

    pub fn of(&self, item: impl Into<Item>) -> &str {
        &self.items[&item.into()]
    }

    pub fn or_null(&self, item: Option<impl Into<Item>>) -> &str {
        item.map_or("null", |item| self.of(item))
    }
}

fn is_usable(name: &str) -> bool {
    let is_keyword = KEYWORDS.split(' ').any(|keyword| keyword.eq_ignore_ascii_case(name));
    !is_keyword && !name.starts_with(|first: char| first.is_ascii_digit())
}

/// Those outside line comments.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let code = text.lines().filter_map(|line| line.split("--").next()?.split("//").next());
    code.flat_map(|line| line.split(|letter: char| !letter.is_alphanumeric() && letter != '_'))
}
