//! Runs a routine one operation at a time.

use super::{Address, Cut, Op, Program, Register, Status, Value, has_expired};
use crate::engines::explicit::layout::{WORD_BITS, ones};
use crate::gts::ids::IdVec;
use crate::host::budget::Budget;

impl Program {
    /// Also says how many operations it ran.
    pub(super) fn emulate(
        &self,
        routine: usize,
        frame: &mut [u64],
        registers: &mut IdVec<Register, i64>,
        budget: Option<&Budget>,
    ) -> (Status, usize) {
        let ops = &self.routines[routine];
        let (mut position, mut count) = (0, 0);
        loop {
            let word = |address: Address| registers[address.index] as usize + address.offset as usize;
            match ops[position] {
                Op::Let(result, value) => {
                    registers[result] = match value {
                        Value::Apply(function, left, right) => function.apply(registers[left], registers[right]),
                        Value::Select(condition, then, otherwise) => {
                            registers[if registers[condition] != 0 { then } else { otherwise }]
                        }
                        Value::Load(address) => frame[word(address)] as i64,
                        Value::Get(other) | Value::Same(other) => registers[other],
                        Value::Expired => has_expired(budget) as i64,
                    }
                }
                Op::Set(cell, value) => registers[cell] = registers[value],
                Op::Store(address, value) => frame[word(address)] = registers[value] as u64,
                Op::Copy { to, from } => {
                    frame.copy_within(from.offset as usize..(from.offset + from.words) as usize, word(to));
                }
                Op::Cut { kind, region, start, bits } => {
                    let words = &mut frame[region.offset as usize..][..region.words as usize];
                    kind.apply(words, registers[start] as usize, bits as usize);
                }
                Op::Branch { comparison, left, right, when, to } => {
                    if (comparison.apply(registers[left], registers[right]) != 0) == when {
                        position = self.positions[to] as usize;
                    }
                }
                Op::Jump(to) => position = self.positions[to] as usize,
                Op::Join(_) | Op::Loop(_) => {}
                Op::Stop(status) => return (status, count),
            }
            position += 1;
            count += 1;
        }
    }
}

impl Cut {
    pub(super) fn apply(self, words: &mut [u64], start: usize, bits: usize) {
        let (first, end) = (start / WORD_BITS, start + bits);
        let kept = words[first] & ones(start % WORD_BITS);
        match self {
            Cut::Erase => {
                words[first..end / WORD_BITS].fill(0);
                if let Some(last) = words.get_mut(end / WORD_BITS) {
                    *last &= !ones(end % WORD_BITS);
                }
            }
            Cut::Close => {
                let (skipped, shift) = (bits / WORD_BITS, bits % WORD_BITS);
                let mut low = words.get(first + skipped).copied().unwrap_or(0);
                for at in first..words.len() {
                    let high = words.get(at + skipped + 1).copied().unwrap_or(0);
                    words[at] = low >> shift | high << 1 << (WORD_BITS - 1 - shift);
                    low = high;
                }
                words[first] &= !ones(start % WORD_BITS);
            }
        }
        words[first] |= kept;
    }
}

#[cfg(test)]
mod tests {
    use bitvec::prelude::*;

    use super::*;

    #[test]
    fn a_cut_does_what_it_would_bit_by_bit() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let before: Vec<u64> = (0..random.usize(1..5)).map(|_| random.u64(..)).collect();
            let all = before.view_bits::<Lsb0>();
            let start = random.usize(..all.len());
            let bits = random.usize(1..=all.len() - start);
            let (head, gap, tail) = (&all[..start], &bitvec![u64, Lsb0; 0; bits][..], &all[start + bits..]);
            for (kind, parts) in [(Cut::Erase, [head, gap, tail]), (Cut::Close, [head, tail, gap])] {
                let mut after = before.clone();
                kind.apply(&mut after, start, bits);
                assert!(
                    after.view_bits::<Lsb0>().iter().by_vals().eq(parts.iter().flat_map(|part| part.iter().by_vals()))
                );
            }
        }
    }
}
