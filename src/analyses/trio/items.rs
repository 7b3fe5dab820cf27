//! What an item of a history names: a state, the value of a variable, or a signal.

use std::collections::BTreeSet;

use super::formula::State;
use super::signals::Signals;
use crate::languages::statechart::model::{AttributeId, Constant, EventId, Model, ObjectId};
use crate::source::{Diagnostic, Span, listed};

/// `None` for a vector, of which the axioms say nothing.
pub type Values = Vec<Option<Constant>>;

#[derive(Clone, PartialEq)]
pub enum Item {
    State(State),
    Value(ObjectId, AttributeId, Option<Constant>),
    Signal(BTreeSet<ObjectId>, EventId, Values),
}

/// An item with one way to spell it, and its name in full.
struct Meaning {
    spelling: String,
    full: String,
    item: Item,
}

impl Item {
    /// Letter case counts only between names that differ in nothing else.
    pub fn parse(cell: &Span, signals: &Signals) -> Result<Self, Diagnostic> {
        let text = cell.text();
        let (name, arguments) = text.split_at(text.find(['(', '=']).unwrap_or(text.len()));
        let name: String = name.split_whitespace().collect();
        let values = values(arguments, signals.model).map_err(|why| Diagnostic::error(why).at(cell))?;
        let all = meanings(signals, &values);
        let spelled = |same: &dyn Fn(&str) -> bool| {
            let mut found: Vec<&Meaning> = all.iter().filter(|meaning| same(&meaning.spelling)).collect();
            found.dedup_by(|one, other| one.item == other.item);
            found
        };
        let exact = spelled(&|spelling| spelling == name);
        match if exact.is_empty() { spelled(&|spelling| spelling.to_lowercase() == name.to_lowercase()) } else { exact }
            [..]
        {
            [only] => Ok(only.item.clone()),
            [] => {
                let what = match values.len() {
                    0 => "state, or signal without arguments,".into(),
                    1 => "variable, or signal with one argument,".into(),
                    many => format!("signal with {many} arguments"),
                };
                let error = Diagnostic::error(format!("the model has no {what} named `{name}`")).at(cell);
                Err(error.suggest(&name, all.iter().map(|meaning| meaning.spelling.as_str())))
            }
            ref several => {
                let names: Vec<String> = several.iter().map(|meaning| format!("`{}`", meaning.full)).collect();
                Err(Diagnostic::error(format!("`{name}` could be {}", listed(&names, "or"))).at(cell))
            }
        }
    }
}

/// Of `(1, true)` or `= 3`.
fn values(text: &str, model: &Model) -> Result<Values, String> {
    let bracketed = || text.strip_prefix('(')?.strip_suffix(')');
    let list = text.strip_prefix('=').or_else(bracketed).or(text.is_empty().then_some(""));
    let mut depth = 0;
    let is_separator = |letter| {
        depth += i32::from(letter == '[') - i32::from(letter == ']');
        depth == 0 && matches!(letter, ',' | ';')
    };
    let list = list.ok_or("the arguments are not closed by `)`")?.trim();
    list.split(is_separator).filter(|_| !list.is_empty()).map(|word| value(word.trim(), model)).collect()
}

fn value(word: &str, model: &Model) -> Result<Option<Constant>, String> {
    let object = |same: &dyn Fn(&str) -> bool| model.objects.ids().find(|&object| same(&model.objects[object].name));
    let object = || object(&|name| name == word).or_else(|| object(&|name| name.to_lowercase() == word.to_lowercase()));
    Ok(Some(match (word.to_lowercase().as_str(), word.parse::<i32>()) {
        (_, Ok(number)) => Constant::Number(number.into()),
        ("true", _) => Constant::Bool(true),
        ("false", _) => Constant::Bool(false),
        ("null", _) => Constant::Null,
        _ if word.starts_with('[') => return Ok(None),
        _ => Constant::Object(object().ok_or(format!("`{word}` is no number, truth value or object"))?),
    }))
}

/// All items with these values. An object's own name, its class's, or none may come before each.
fn meanings(signals: &Signals, values: &Values) -> Vec<Meaning> {
    let (model, mut all) = (signals.model, Vec::new());
    let events = || model.events.entries().filter(|(_, event)| event.parameters() == values.len());
    for (object, owner) in model.objects.entries() {
        let class = model.class_of(object);
        let mut add = |name: &str, item: Item, prefixes: &[&str]| {
            let spelled = |prefix: &&str| if prefix.is_empty() { name.to_owned() } else { format!("{prefix}.{name}") };
            let full = format!("{}.{name}", owner.name);
            all.extend(prefixes.iter().map(|prefix| Meaning {
                spelling: spelled(prefix),
                full: full.clone(),
                item: item.clone(),
            }));
        };
        let prefixes = [&*owner.name, &*class.name, ""];
        for chart in class.chart.iter().filter(|_| values.is_empty()) {
            for state in chart.states().filter(|&state| !chart[state].kind.is_pseudostate()) {
                let full = chart.full_name(state);
                let endings = std::iter::successors(Some(full.as_str()), |name| Some(name.split_once('.')?.1));
                endings.for_each(|ending| add(ending, Item::State(State(object, state)), &prefixes));
            }
        }
        for (id, attribute) in class.attributes.entries().filter(|(_, it)| it.is_assigned && values.len() == 1) {
            add(&attribute.name, Item::Value(object, id, values[0].clone()), &prefixes);
        }
        events().for_each(|(id, event)| {
            add(&event.name, Item::Signal([object].into(), id, values.clone()), &prefixes[..2])
        });
    }
    all.extend(events().map(|(id, event)| {
        let item = Item::Signal(signals.usual_receivers(id), id, values.clone());
        Meaning { spelling: event.name.to_string(), full: event.name.to_string(), item }
    }));
    all
}
