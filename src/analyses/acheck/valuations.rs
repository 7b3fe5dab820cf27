//! Words a set of states in few lines, by joining the values of a variable into ranges.

use std::collections::BTreeMap;

use crate::gts::{Name, Value};

/// The values that each variable has, in every combination.
pub type Product = Vec<Vec<Value>>;

/// Products that do not overlap and make up the set. Each row has a value for each variable.
pub fn cover(rows: &[&[Value]]) -> Vec<Product> {
    if rows.first().is_none_or(|row| row.is_empty()) {
        return Vec::from_iter(rows.first().map(|_| Vec::new()));
    }
    let mut by_first: BTreeMap<&Value, Vec<&[Value]>> = BTreeMap::new();
    rows.iter().for_each(|row| by_first.entry(&row[0]).or_default().push(&row[1..]));
    let mut groups: Vec<(Vec<Value>, Vec<Product>)> = Vec::new();
    for (value, rests) in by_first {
        let rests = cover(&rests);
        match groups.last_mut() {
            Some((values, same)) if *same == rests && values.last().is_some_and(|last| adjoins(last, value)) => {
                values.push(value.clone());
            }
            _ => groups.push((vec![value.clone()], rests)),
        }
    }
    let products = |(values, rests): (Vec<Value>, Vec<Product>)| {
        rests.into_iter().map(move |rest| [vec![values.clone()], rest].concat())
    };
    groups.into_iter().flat_map(products).collect()
}

fn adjoins(last: &Value, next: &Value) -> bool {
    match (last, next) {
        (Value::Int(last), Value::Int(next)) => last + 1 == *next,
        (Value::Int(_), _) => false,
        _ => true,
    }
}

/// `x = 1`, `y in [0, 2]` and `z in {off, on}`.
pub fn conditions(names: &[&Name], product: &Product) -> Vec<String> {
    let condition = |(name, values): (&&Name, &Vec<Value>)| match &values[..] {
        [only] => format!("{name} = {only}"),
        [low @ Value::Int(_), .., high] => format!("{name} in [{low}, {high}]"),
        _ => format!("{name} in {{{}}}", Vec::from_iter(values.iter().map(Value::to_string)).join(", ")),
    };
    names.iter().zip(product).map(condition).collect()
}
