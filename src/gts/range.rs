//! Intervals of integers, and the interval that an operator's result lies in.

use std::fmt;

use super::Operator;

/// Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

impl Range {
    pub const BOOL: Range = Range::new(0, 1);
    pub const ANY: Range = Range::new(i64::MIN, i64::MAX);

    pub const fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub const fn point(value: i64) -> Self {
        Self::new(value, value)
    }

    pub fn as_point(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn contains(self, value: i64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn covers(self, other: Range) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    pub fn hull(self, other: Range) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn meet(self, other: Range) -> Option<Self> {
        let meet = Self::new(self.low.max(other.low), self.high.min(other.high));
        (meet.low <= meet.high).then_some(meet)
    }

    /// How many bits tell its values apart.
    pub fn bits(self) -> u32 {
        u64::BITS - self.high.abs_diff(self.low).leading_zeros()
    }

    pub fn apply(operator: Operator, left: Range, right: Range) -> Range {
        let corners = |combine: fn(i64, i64) -> Option<i64>| {
            let pairs =
                [(left.low, right.low), (left.low, right.high), (left.high, right.low), (left.high, right.high)];
            let points = pairs.map(|(left, right)| combine(left, right).map_or(Self::ANY, Self::point));
            points.into_iter().fold(points[0], Self::hull)
        };
        let decided = |always: bool, never: bool| Self::new(always.into(), (!never).into());
        let same_point = left == right && left.as_point().is_some();
        match operator {
            Operator::Add => corners(i64::checked_add),
            Operator::Subtract => corners(i64::checked_sub),
            Operator::Multiply => corners(i64::checked_mul),
            Operator::Divide if !right.contains(0) => corners(i64::checked_div),
            Operator::Divide if right.low == 0 => left.hull(Self::point(0)),
            Operator::Divide => left.hull(Self::apply(Operator::Subtract, Self::point(0), left)),
            Operator::Modulo if left.low >= 0 && left.high < right.low => left,
            Operator::Modulo => Self::new(right.low.min(-1) + 1, right.high.max(1) - 1),
            Operator::Equal => decided(same_point, left.meet(right).is_none()),
            Operator::Unequal => decided(left.meet(right).is_none(), same_point),
            Operator::Less => decided(left.high < right.low, right.high <= left.low),
            Operator::AtMost => decided(left.high <= right.low, right.high < left.low),
        }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}..{}", self.low, self.high)
    }
}

#[cfg(test)]
mod tests {
    use super::Operator::*;
    use super::*;

    #[test]
    fn a_result_lies_in_the_range_computed_for_it() {
        let ranges = || (-4..=4).flat_map(|low| (low..=4).map(move |high| Range::new(low, high)));
        for operator in [Add, Subtract, Multiply, Divide, Modulo, Equal, Unequal, Less, AtMost] {
            for (left, right) in ranges().flat_map(|left| ranges().map(move |right| (left, right))) {
                let computed = Range::apply(operator, left, right);
                for a in left.low..=left.high {
                    for b in right.low..=right.high {
                        assert!(computed.contains(operator.apply(a, b)), "{operator:?} {left} {right}");
                    }
                }
            }
        }
    }
}
