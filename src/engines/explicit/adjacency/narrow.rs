//! A list of numbers, each in as few bits as the greatest needs.

const WORD_BITS: usize = u64::BITS as usize;

pub struct NarrowNumbers {
    /// Never empty.
    words: Vec<u64>,
    /// 0 or a power of two, so that no number straddles two words.
    bits: usize,
    len: usize,
}

impl NarrowNumbers {
    /// So many zeros, with room for numbers up to `greatest`.
    pub fn zeros(len: usize, greatest: u32) -> Self {
        let bits = Self::bits_for(greatest);
        Self { words: vec![0; len * bits / WORD_BITS + 1], bits, len }
    }

    pub fn bits_for(greatest: u32) -> usize {
        greatest.checked_ilog2().map_or(0, |highest| (highest as usize + 1).next_power_of_two())
    }

    /// That there is room for.
    pub fn greatest(&self) -> u32 {
        ((1u64 << self.bits) - 1) as u32
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..])
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> u32 {
        let at = index * self.bits;
        (self.words[at / WORD_BITS] >> (at % WORD_BITS)) as u32 & self.greatest()
    }

    /// Replaces a zero by a number that there is room for.
    #[inline(always)]
    pub fn put(&mut self, index: usize, number: u32) {
        let at = index * self.bits;
        self.words[at / WORD_BITS] |= u64::from(number) << (at % WORD_BITS);
    }

    /// Adds `count` numbers: those given, and then zeros.
    pub fn extend(&mut self, count: usize, numbers: &[u32]) {
        let all_bits = numbers.iter().fold(0, |all, number| all | number);
        if all_bits > self.greatest() {
            let mut wider = Self::zeros(self.len, all_bits);
            (0..self.len).for_each(|index| wider.put(index, self.get(index)));
            *self = wider;
        }
        let first = self.len;
        self.len += count;
        self.words.resize(self.len * self.bits / WORD_BITS + 1, 0);
        if all_bits != 0 {
            (first..).zip(numbers).for_each(|(index, &number)| self.put(index, number));
        }
    }
}
