//! The delays of events and the named conditions, which safety analysis reads.

use std::fmt;

use super::network::{Network, Timing};
use super::{Expr, Name};

#[derive(Clone, Debug, Default)]
pub struct Reliability {
    /// Every event of the model, with a law or not, in the order of the network's.
    pub events: Vec<BasicEvent>,
    pub predicates: Vec<Predicate>,
    /// Each transition draws a delay of its own, as in AltaRica 3.0. Otherwise those of one event share it.
    pub delay_per_transition: bool,
}

#[derive(Clone, Debug)]
pub struct BasicEvent {
    /// The label, without arguments, of the steps it takes part in. A step of a vector carries one
    /// for each member, and its body emits that of the event that heads the vector first.
    pub label: Name,
    pub law: Option<Law>,
    /// It goes before every other event in the GTS itself, and not only in safety analysis.
    pub instantaneous: bool,
    /// Of events that are due at the same date, one of the highest priority fires.
    pub priority: i64,
    /// Among those, its chance is in proportion to this. `None` counts as 1.
    pub expectation: Option<f64>,
    /// The number of the choice on demand that it is an outcome of. Its `constant` law gives its chance.
    pub bucket: Option<usize>,
    /// When it is disabled, it keeps the rest of its delay.
    pub memory: bool,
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
    /// The delay is zero with this probability, and otherwise endless.
    Constant {
        probability: f64,
    },
    Dirac {
        delay: f64,
    },
    Uniform {
        low: f64,
        high: f64,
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

impl Reliability {
    /// Tells the network which events are instantaneous, before it is composed.
    pub fn set_timing(&self, network: &mut Network) {
        for (basic, event) in self.events.iter().zip(network.events.iter_mut()) {
            let timing = if basic.instantaneous { Timing::Instantaneous } else { Timing::Delayed };
            event.timing = basic.law.as_ref().map(|_| timing);
        }
    }
}

impl BasicEvent {
    /// An event of which nothing is said.
    pub fn new(label: Name) -> Self {
        Self {
            label,
            law: None,
            instantaneous: false,
            priority: 0,
            expectation: None,
            bucket: None,
            memory: false,
            attributes: Vec::new(),
        }
    }

    /// Its chance among the events that are due with it is in proportion to this.
    pub fn weight(&self) -> f64 {
        match self.law {
            Some(Law::Constant { probability }) => probability,
            _ => self.expectation.unwrap_or(1.0),
        }
    }

    /// Whether its law makes it fire as soon as it is enabled.
    pub fn takes_no_time(&self) -> bool {
        self.bucket.is_some() || self.law == Some(Law::Dirac { delay: 0.0 })
    }
}

impl Law {
    /// The law of this name, in any letter case, or `None` if there is none with so many arguments.
    /// Arguments that it cannot have give the reason.
    pub fn named(name: &str, arguments: &[f64]) -> Option<Result<Self, &'static str>> {
        let law = match (name.to_ascii_lowercase().as_str(), arguments) {
            ("exponential" | "exp", &[rate]) => Self::Exponential { rate },
            ("weibull", &[scale, shape]) => Self::Weibull { scale, shape },
            ("constant" | "const", &[probability]) => Self::Constant { probability },
            ("dirac", &[delay]) => Self::Dirac { delay },
            ("uniform", &[low, high]) if low == high => Self::Dirac { delay: low },
            ("uniform", &[low, high]) => Self::Uniform { low, high },
            _ => return None,
        };
        Some(match law {
            _ if !arguments.iter().all(|number| number.is_finite() && *number >= 0.0) => {
                Err("the arguments of this law must be finite and not negative")
            }
            Self::Constant { probability } if probability > 1.0 => Err("a probability is at most 1"),
            Self::Uniform { low, high } if low > high => Err("the shortest delay comes first"),
            Self::Weibull { scale, shape } if scale == 0.0 || shape == 0.0 => Err("a scale and a shape are above 0"),
            _ => Ok(law),
        })
    }

    /// The probability that the delay is at most `time`.
    pub fn probability(&self, time: f64) -> Option<f64> {
        let after_hazard = |hazard: f64| -(-hazard).exp_m1();
        Some(match *self {
            Self::Exponential { rate } => after_hazard(rate * time),
            Self::Weibull { scale, shape } => after_hazard((time / scale).powf(shape)),
            Self::Constant { probability } => probability,
            Self::Dirac { delay } => f64::from(time >= delay),
            Self::Uniform { low, high } => ((time - low) / (high - low)).clamp(0.0, 1.0),
            Self::Other { .. } => return None,
        })
    }

    /// The probability that it is longer, with all its digits however small it is.
    pub fn survival(&self, time: f64) -> Option<f64> {
        match *self {
            Self::Exponential { rate } => Some((-rate * time).exp()),
            Self::Weibull { scale, shape } => Some((-(time / scale).powf(shape)).exp()),
            _ => Some(1.0 - self.probability(time)?),
        }
    }
}

impl fmt::Display for Law {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Exponential { rate } => write!(out, "exponential({rate:e})"),
            Self::Weibull { scale, shape } => write!(out, "Weibull({scale}, {shape})"),
            Self::Constant { probability } => write!(out, "constant({probability})"),
            Self::Dirac { delay } => write!(out, "Dirac({delay})"),
            Self::Uniform { low, high } => write!(out, "uniform({low}, {high})"),
            Self::Other { written, .. } => out.write_str(written),
        }
    }
}
