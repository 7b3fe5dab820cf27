//! The names that a formula shares with the rules, though no component has them.

use std::collections::BTreeSet;

use crate::gts::{Glossary, Name, Value};
use crate::languages::statechart::model::{ActionRule, Constant, Happening, Model, Operand};

pub fn of(model: &Model, trimmed: BTreeSet<Name>) -> Glossary {
    let named = model.constants.iter().map(|(name, constant)| (name.clone(), value(model, constant)));
    let mut constants: Vec<_> = named.collect();
    for (id, object) in model.objects.entries().filter(|&(id, _)| model.class_of(id).chart.is_none()) {
        let mut add = |name: &str, value| constants.push((format!("{}.{name}", object.name).into(), value));
        add("queuesize", Value::Int(0));
        for (attribute, initial) in model.class_of(id).attributes.iter().zip(object.initial.iter()) {
            add(&attribute.name, value(model, initial));
        }
    }
    let labels = model.action_rules.iter().flat_map(|rule| label_names(model, rule)).collect();
    Glossary { objects: model.objects.iter().map(|object| object.name.clone()).collect(), constants, trimmed, labels }
}

/// The names that a rule could give its label.
fn label_names(model: &Model, rule: &ActionRule) -> Vec<Name> {
    let variable = match &rule.rule.name {
        Operand::Word(word, _) => return vec![word.clone()],
        Operand::Variable(variable) => variable,
        _ => return Vec::new(),
    };
    // A send has its event apart. What else happens has the event or the attribute as its first argument.
    let subject = if rule.happening == Happening::Send { Some(&rule.event) } else { rule.arguments.first() };
    let names_subject = matches!(subject, Some(Operand::Variable(own)) if own == variable);
    match rule.happening {
        Happening::Send | Happening::Accept | Happening::Discard if names_subject => {
            model.events.iter().map(|event| event.name.clone()).collect()
        }
        Happening::Assign if names_subject => {
            model.classes.iter().flat_map(|class| class.attributes.iter()).map(|own| own.name.clone()).collect()
        }
        _ => model.objects.iter().map(|object| object.name.clone()).collect(),
    }
}

fn value(model: &Model, constant: &Constant) -> Value {
    match constant {
        Constant::Number(number) => Value::Int(*number),
        Constant::Bool(truth) => Value::Bool(*truth),
        Constant::Null => Value::Symbol("null".into()),
        Constant::Object(object) => Value::Symbol(model.objects[*object].name.clone()),
        Constant::Vector(items) => Value::List(items.iter().map(|item| value(model, item)).collect()),
    }
}
