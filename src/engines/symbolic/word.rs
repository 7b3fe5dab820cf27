//! Integers that depend on the state, as a diagram for each bit.

use std::rc::Rc;

use super::diagram::{Bdd, Diagrams, Level, Result};
use crate::gts::{Operator, Range};

/// Two's complement, least significant bit first. The last bit is the sign and repeats for ever,
/// and there are no more bits than that takes.
#[derive(Clone, PartialEq)]
pub struct Word(Rc<[Bdd]>);

impl Word {
    fn new(mut bits: Vec<Bdd>) -> Self {
        while matches!(bits.as_slice(), [.., below, sign] if below == sign) {
            bits.pop();
        }
        Self(bits.into())
    }

    pub fn constant(diagrams: &Diagrams, value: i64) -> Self {
        let width = i64::BITS - (value ^ (value >> 63)).leading_zeros() + 1;
        Self((0..width).map(|place| diagrams.constant(value >> place & 1 == 1)).collect())
    }

    /// The natural number whose bits are at these levels, but 0 outside `care`.
    pub fn stored(levels: impl IntoIterator<Item = Level>, care: &Bdd) -> Result<Self> {
        let diagrams = care.diagrams();
        let bits = levels.into_iter().map(|level| diagrams.level(level)?.and(care));
        Ok(Self::new(bits.chain([Ok(diagrams.constant(false))]).collect::<Result<_>>()?))
    }

    pub fn truth(condition: Bdd) -> Self {
        let sign = condition.diagrams().constant(false);
        Self::new(vec![condition, sign])
    }

    pub fn bit(&self, place: usize) -> &Bdd {
        self.0.get(place).unwrap_or(self.sign())
    }

    /// The same number with each of its diagrams changed.
    pub fn map(&self, change: impl FnMut(&Bdd) -> Result<Bdd>) -> Result<Self> {
        Ok(Self::new(self.0.iter().map(change).collect::<Result<_>>()?))
    }

    fn sign(&self) -> &Bdd {
        &self.0[self.0.len() - 1]
    }

    fn like(&self, value: i64) -> Self {
        Self::constant(&self.sign().diagrams(), value)
    }

    /// The pairs of bits, as far as either has any.
    fn beside<'a>(&'a self, other: &'a Word) -> impl Iterator<Item = (&'a Bdd, &'a Bdd)> {
        (0..self.0.len().max(other.0.len())).map(|place| (self.bit(place), other.bit(place)))
    }

    pub fn as_constant(&self) -> Option<i64> {
        let sign = -i64::from(self.sign().as_constant()?);
        self.0.iter().try_rfold(sign, |value, bit| Some(value << 1 | i64::from(bit.as_constant()?)))
    }

    pub fn is_nonzero(&self) -> Result<Bdd> {
        self.0[1..].iter().try_fold(self.0[0].clone(), |any, bit| any.or(bit))
    }

    pub fn select(condition: &Bdd, then: &Word, otherwise: &Word) -> Result<Self> {
        let bits = then.beside(otherwise).map(|(then, otherwise)| condition.select(then, otherwise));
        Ok(Self::new(bits.collect::<Result<_>>()?))
    }

    /// As [`Operator::apply`], in every state.
    pub fn apply(operator: Operator, left: &Word, right: &Word) -> Result<Self> {
        if let (Some(one), Some(other)) = (left.as_constant(), right.as_constant()) {
            return Ok(left.like(operator.apply(one, other)));
        }
        let exact = match operator {
            Operator::Add => left.sum(right, false)?,
            Operator::Subtract => left.sum(right, true)?,
            Operator::Multiply if left.as_constant().is_some() => right.product(left)?,
            Operator::Multiply => left.product(right)?,
            Operator::Divide => Self::select(&right.is_nonzero()?, &left.quotient(right)?, &left.like(0))?,
            Operator::Modulo => Self::select(&right.is_nonzero()?, &left.modulo(right)?, &left.like(0))?,
            Operator::Equal => Self::truth(left.equals(right)?),
            Operator::Unequal => Self::truth(left.equals(right)?.not()?),
            Operator::Less => Self::truth(left.less(right)?),
            Operator::AtMost => Self::truth(right.less(left)?.not()?),
        };
        Ok(Self::new(exact.0.iter().take(i64::BITS as usize).cloned().collect()))
    }

    pub fn plus(&self, constant: i64) -> Result<Self> {
        if constant == 0 { Ok(self.clone()) } else { Self::apply(Operator::Add, self, &self.like(constant)) }
    }

    pub fn equals(&self, other: &Word) -> Result<Bdd> {
        self.sign().diagrams().all(self.beside(other).map(|(own, other)| own.agrees(other)))
    }

    pub fn less(&self, other: &Word) -> Result<Bdd> {
        // The most significant difference decides.
        let mut less = self.sign().diagrams().constant(false);
        for (own, other) in self.beside(other) {
            less = own.agrees(other)?.select(&less, other)?;
        }
        self.sign().agrees(other.sign())?.select(&less, self.sign())
    }

    pub fn is_in(&self, range: Range) -> Result<Bdd> {
        self.less(&self.like(range.low))?.or(&self.like(range.high).less(self)?)?.not()
    }

    /// Each value that it takes inside `within`, with the part of `within` where it does.
    pub fn cases(&self, within: &Bdd) -> Result<Vec<(i64, Bdd)>> {
        let mut cases = vec![(0, within.without(self.sign())?), (-1, within.and(self.sign())?)];
        cases.retain(|(_, part)| !part.is_false());
        for bit in self.0.iter().rev().skip(1) {
            for (value, part) in std::mem::take(&mut cases) {
                let halves = [(value << 1, part.without(bit)?), (value << 1 | 1, part.and(bit)?)];
                cases.extend(halves.into_iter().filter(|(_, half)| !half.is_false()));
            }
        }
        Ok(cases)
    }

    fn sum(&self, other: &Word, subtract: bool) -> Result<Self> {
        let mut carry = self.sign().diagrams().constant(subtract);
        let mut bits = Vec::new();
        for (own, other) in self.beside(other).chain([(self.sign(), other.sign())]) {
            let odd = if subtract { own.agrees(other)? } else { own.differs(other)? };
            bits.push(odd.differs(&carry)?);
            carry = odd.select(&carry, own)?;
        }
        Ok(Self::new(bits))
    }

    /// Twice the number, plus a bit.
    fn shifted_in(&self, bit: &Bdd) -> Self {
        Self::new([bit].into_iter().chain(self.0.iter()).cloned().collect())
    }

    fn product(&self, other: &Word) -> Result<Self> {
        let zero = self.like(0);
        let mut product = Self::select(other.sign(), &zero.sum(self, true)?, &zero)?;
        for bit in other.0.iter().rev().skip(1) {
            product = product.shifted_in(zero.sign()).sum(&Self::select(bit, self, &zero)?, false)?;
        }
        Ok(product)
    }

    fn negated_where(&self, condition: &Bdd) -> Result<Self> {
        if condition.is_false() {
            return Ok(self.clone());
        }
        Self::select(condition, &self.like(0).sum(self, true)?, self)
    }

    /// Long division of the magnitudes: the quotient and the remainder.
    fn divide_magnitudes(&self, divisor: &Word) -> Result<(Self, Self)> {
        let (dividend, divisor) = (self.negated_where(self.sign())?, divisor.negated_where(divisor.sign())?);
        let (mut quotient, mut rest) = (self.like(0), self.like(0));
        for bit in dividend.0.iter().rev() {
            rest = rest.shifted_in(bit);
            let reduced = rest.sum(&divisor, true)?;
            quotient = quotient.shifted_in(&reduced.sign().not()?);
            rest = Self::select(reduced.sign(), &rest, &reduced)?;
        }
        Ok((quotient, rest))
    }

    fn quotient(&self, divisor: &Word) -> Result<Self> {
        self.divide_magnitudes(divisor)?.0.negated_where(&self.sign().differs(divisor.sign())?)
    }

    fn modulo(&self, divisor: &Word) -> Result<Self> {
        let rest = self.divide_magnitudes(divisor)?.1.negated_where(self.sign())?;
        let wrong_side = rest.is_nonzero()?.and(&rest.sign().differs(divisor.sign())?)?;
        rest.sum(&Self::select(&wrong_side, divisor, &self.like(0))?, false)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engines::symbolic::diagram::Bit;
    use crate::host::budget::Budget;

    const VALUES: [i64; 8] = [i64::MIN, -7, -1, 0, 1, 3, 1 << 33, i64::MAX];

    #[test]
    fn every_operator_agrees_with_plain_arithmetic() -> Result<()> {
        use Operator::*;
        Diagrams::with(6, &Budget::default(), |diagrams| {
            let everywhere = diagrams.constant(true);
            // Three bits say which of the values an operand has.
            let operand = |first: u32| -> Result<_> {
                let cases =
                    Word::stored((first..first + 3).map(|bit| Bit(bit).now()), &everywhere)?.cases(&everywhere)?;
                let word = cases.iter().try_fold(Word::constant(&diagrams, 0), |word, (index, case)| {
                    Word::select(case, &word.like(VALUES[*index as usize]), &word)
                })?;
                word.cases(&everywhere).map(|cases| (word, cases))
            };
            let ((left, lefts), (right, rights)) = (operand(0)?, operand(3)?);
            assert_eq!(lefts.len(), VALUES.len());
            for operator in [Add, Subtract, Multiply, Divide, Modulo, Equal, Unequal, Less, AtMost] {
                let result = Word::apply(operator, &left, &right)?;
                for ((a, with_a), (b, with_b)) in lefts.iter().flat_map(|a| rights.iter().map(move |b| (a, b))) {
                    let value = result.cases(&with_a.and(with_b)?)?[0].0;
                    assert_eq!(value, operator.apply(*a, *b), "{a} {operator:?} {b}");
                }
            }
            Ok(())
        })
    }
}
