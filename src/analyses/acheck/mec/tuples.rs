//! Counts the tuples of a relation, and words them if they are few.

use num_bigint::BigUint;

use super::Computed;
use super::encoding::{Encoding, Field};
use super::term::{Relation, Type, Variable};
use crate::analyses::acheck::print::{valuation, vector};
use crate::engines::symbolic::Bdd;
use crate::gts::Datum;
use crate::host::budget::Limit;

pub fn describe(relation: &Relation, value: &Bdd, encoding: &Encoding) -> Result<Computed, Limit> {
    let Relation { name, parameters, most_listed, .. } = relation;
    let size = value.count(encoding.bits_of(parameters).len());
    let worded =
        |tuple: Vec<Vec<i64>>| parameters.iter().zip(tuple).map(|(own, codes)| word(own, &codes, encoding)).collect();
    let tuples = (size <= BigUint::from(*most_listed)).then(|| tuples(parameters, value, encoding)).transpose()?;
    Ok(Computed {
        name: name.clone(),
        parameters: parameters.iter().map(|parameter| parameter.name.clone()).collect(),
        size,
        tuples: tuples.map(|tuples| tuples.into_iter().map(worded).collect()),
    })
}

/// In order, each with the values of the fields of each parameter.
fn tuples(parameters: &[Variable], value: &Bdd, encoding: &Encoding) -> Result<Vec<Vec<Vec<i64>>>, Limit> {
    let (fields, bits): (Vec<Vec<Field>>, _) =
        (parameters.iter().map(|own| encoding.fields(own)).collect(), encoding.bits_of(parameters));
    let (mut rest, mut tuples) = (value.clone(), Vec::new());
    while let Some(point) = rest.pick() {
        let codes =
            |fields: &Vec<Field>| fields.iter().map(|field| field.range.low + point.number(&field.bits)).collect();
        tuples.push(fields.iter().map(codes).collect());
        rest.exclude(&encoding.diagrams.assignment(bits.iter().map(|&bit| (bit.now(), point.get(bit))))?)?;
    }
    tuples.sort();
    Ok(tuples)
}

fn word(parameter: &Variable, codes: &[i64], encoding: &Encoding) -> String {
    match &parameter.domain {
        Type::Scalar(domain) => domain.sort.decode(codes[0]).to_string(),
        Type::Event(node) => match encoding.vector(*node, codes[0] as usize) {
            [] => "epsilon".into(),
            labels => vector(labels),
        },
        Type::Configuration(node) => {
            let state = codes.iter().copied().map(Datum::Scalar).collect();
            format!("{{{}}}", valuation(encoding.gts(*node), &state).join(", "))
        }
    }
}
