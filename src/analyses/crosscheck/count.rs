//! A number of states, which some tools print only to a few digits.

use std::fmt;

use num_bigint::BigUint;

use crate::source::grouped;

#[derive(Clone, Debug, PartialEq)]
pub enum Count {
    Exact(BigUint),
    /// The true count rounds to `value` at this many significant digits.
    Rounded {
        value: f64,
        digits: usize,
    },
}

impl Count {
    pub fn exact(count: impl Into<BigUint>) -> Self {
        Self::Exact(count.into())
    }

    /// Reads what C's `%g` printed with a precision of `digits`.
    pub fn parse(text: &str, digits: usize) -> Option<Self> {
        let rounded =
            || text.parse().ok().filter(|value: &f64| value.is_finite()).map(|value| Self::Rounded { value, digits });
        text.parse().ok().map(Self::Exact).or_else(rounded)
    }

    pub fn is_zero(&self) -> bool {
        self.approximately() == 0.0
    }

    pub fn approximately(&self) -> f64 {
        match self {
            Self::Exact(count) => count.to_string().parse().expect("digits are a number"),
            Self::Rounded { value, .. } => *value,
        }
    }

    /// Without the states that an export adds before the initial ones.
    pub fn less(self, prelude: u32) -> Self {
        match self {
            Self::Exact(count) => Self::Exact(count.max(prelude.into()) - prelude),
            rounded => rounded,
        }
    }

    /// Whether both can be the same number.
    pub fn is_compatible(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Exact(one), Self::Exact(other)) => one == other,
            _ => (self.approximately() - other.approximately()).abs() <= self.error() + other.error(),
        }
    }

    /// Half a unit of the last digit, and one more for a prelude that could not be taken off.
    fn error(&self) -> f64 {
        match self {
            Self::Exact(_) => 0.0,
            Self::Rounded { value, digits } => 10f64.powf(value.log10().floor() + 1.0 - *digits as f64) / 2.0 + 1.0,
        }
    }
}

impl fmt::Display for Count {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Exact(count) => out.pad(&grouped(count)),
            Self::Rounded { value, digits } => out.pad(&format!("{value:.*e}", digits - 1)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rounded_count_matches_only_what_rounds_to_it() {
        let rounded = Count::parse("1.63654e+06", 6).unwrap();
        assert!(rounded.is_compatible(&Count::exact(1_636_537u32)));
        assert!(!rounded.is_compatible(&Count::exact(1_636_549u32)));
        assert!(!Count::parse("999998", 6).unwrap().is_compatible(&Count::exact(999_999u32)));
        assert_eq!(Count::parse("inf", 6), None);
    }
}
