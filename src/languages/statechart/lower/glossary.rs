//! The names that a formula shares with the rules, though no component has them.

use std::collections::BTreeSet;

use crate::gts::{Glossary, Name, Value};
use crate::languages::statechart::model::{Constant, Model};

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
    Glossary { objects: model.objects.iter().map(|object| object.name.clone()).collect(), constants, trimmed }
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
