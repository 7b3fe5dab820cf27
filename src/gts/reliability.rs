//! The failure laws and named conditions that safety analysis reads.

use std::fmt;

use super::{Expr, Name};

#[derive(Clone, Debug, Default)]
pub struct Reliability {
    /// Every event of the model, with a law or not.
    pub events: Vec<BasicEvent>,
    pub predicates: Vec<Predicate>,
}

#[derive(Clone, Debug)]
pub struct BasicEvent {
    /// The label, without arguments, of the steps it takes part in. A step of a vector carries one
    /// for each member, and its body emits that of the event that heads the vector first.
    pub label: Name,
    pub law: Option<Law>,
    /// It goes before every other event, and is no cause of its own.
    pub instantaneous: bool,
    pub attributes: Vec<Attribute>,
}

/// The distribution of the delay after which an enabled event happens.
#[derive(Clone, Debug, PartialEq)]
pub enum Law {
    Exponential {
        rate: f64,
    },
    /// The event has happened by `t` with probability `1 - exp(-(t / scale) ^ shape)`.
    Weibull {
        scale: f64,
        shape: f64,
    },
    /// The same probability at every time.
    Constant {
        probability: f64,
    },
    Dirac {
        delay: f64,
    },
    /// Any other, and one whose arguments are not plain numbers.
    Other {
        name: Name,
        written: String,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Attribute {
    pub name: Name,
    pub value: Option<String>,
}

/// A condition that the modeller named in order to observe it.
#[derive(Clone, Debug)]
pub struct Predicate {
    /// Dotted and unique.
    pub name: Name,
    pub test: Expr,
}

impl fmt::Display for Law {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Exponential { rate } => write!(out, "exponential({rate:e})"),
            Self::Weibull { scale, shape } => write!(out, "Weibull({scale}, {shape})"),
            Self::Constant { probability } => write!(out, "constant({probability})"),
            Self::Dirac { delay } => write!(out, "Dirac({delay})"),
            Self::Other { written, .. } => out.write_str(written),
        }
    }
}
