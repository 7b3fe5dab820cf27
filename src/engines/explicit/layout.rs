//! Where each variable lies in a packed state.
//!
//! A cell keeps the low bits of its value, as many as tell the values of its domain apart. Zero is
//! thus all zero bits in every domain, and a domain can shift or fill up without any state changing.

use crate::gts::ids::IdVec;
use crate::gts::{Datum, Gts, Range, State, VariableId};
use crate::host::budget::Limit;

pub const WORD_BITS: usize = u64::BITS as usize;

/// The most words in a state or in a temporary array.
const MOST_WORDS: usize = 1 << 20;

/// How many of the latest words are searched for a gap. Few, so that neighbours stay together.
const OPEN_WORDS: usize = 8;

#[derive(Clone, Debug)]
pub struct Layout {
    pub fields: IdVec<VariableId, Field>,
    /// At least 1.
    pub words: usize,
}

/// A scalar or an array, as cells in row-major order. No cell straddles two words.
#[derive(Clone, Debug)]
pub struct Field {
    pub word: usize,
    /// Where it starts in that word.
    pub shift: usize,
    /// Of one cell. A power of two if the field is spread.
    pub bits: usize,
    pub domain: Range,
    pub dimensions: Vec<usize>,
}

/// A word with its lowest `bits` set.
pub fn ones(bits: usize) -> u64 {
    if bits == 0 { 0 } else { u64::MAX >> (WORD_BITS - bits) }
}

impl Field {
    /// A field at the start of word 0, or `None` if it would be too large.
    pub fn new(domain: Range, dimensions: &[usize]) -> Option<Self> {
        let cells = dimensions.iter().try_fold(1, |cells: usize, &size| cells.checked_mul(size))?;
        let mut bits = domain.bits() as usize;
        if cells.checked_mul(bits)? > WORD_BITS {
            bits = bits.next_power_of_two();
        }
        let field = Self { word: 0, shift: 0, bits, domain, dimensions: dimensions.to_vec() };
        (cells.checked_mul(bits)? <= MOST_WORDS * WORD_BITS).then_some(field)
    }

    /// The bits under `depth` indices: all of them under none, and one cell under all.
    pub fn span(&self, depth: usize) -> usize {
        self.dimensions[depth..].iter().product::<usize>() * self.bits
    }

    /// Whether it takes several words, which it then has to itself.
    pub fn is_spread(&self) -> bool {
        self.span(0) > WORD_BITS
    }

    pub fn words(&self) -> usize {
        self.span(0).div_ceil(WORD_BITS)
    }

    fn get(&self, state: &[u64], cell: usize) -> i64 {
        let at = self.shift + cell * self.bits;
        let raw = state[self.word + at / WORD_BITS] >> (at % WORD_BITS);
        (raw.wrapping_sub(self.domain.low as u64) & ones(self.bits)).wrapping_add(self.domain.low as u64) as i64
    }

    /// Writes a cell that is still zero.
    fn put(&self, state: &mut [u64], cell: usize, value: i64) {
        let at = self.shift + cell * self.bits;
        state[self.word + at / WORD_BITS] |= (value as u64 & ones(self.bits)) << (at % WORD_BITS);
    }

    pub fn unpack(&self, state: &[u64]) -> Datum {
        self.unpack_under(state, 0, 0)
    }

    fn unpack_under(&self, state: &[u64], depth: usize, cell: usize) -> Datum {
        match self.dimensions.get(depth) {
            Some(_) if self.bits == 0 => Datum::ZERO,
            Some(&size) => {
                Datum::array((0..size).map(|index| self.unpack_under(state, depth + 1, cell * size + index)))
            }
            None => Datum::Scalar(self.get(state, cell)),
        }
    }

    /// Copies what lies under `depth` indices into a field with bounds at least as wide.
    fn repack(&self, state: &[u64], wider: &Field, into: &mut [u64], depth: usize, cells: (usize, usize)) {
        let Some(&size) = self.dimensions.get(depth) else {
            return wider.put(into, cells.1, self.get(state, cells.0));
        };
        for index in 0..size {
            let inner = (cells.0 * size + index, cells.1 * wider.dimensions[depth] + index);
            self.repack(state, wider, into, depth + 1, inner);
        }
    }

    /// Whether each cell has the same bits and the same distance from the start in both.
    fn is_prefix_of(&self, wider: &Field) -> bool {
        self.bits == wider.bits && self.dimensions.iter().skip(1).eq(wider.dimensions.iter().skip(1))
    }
}

impl Layout {
    pub fn new(gts: &Gts) -> Result<Self, Limit> {
        if gts.temporaries.iter().any(|temporary| Field::new(Range::ANY, &temporary.dimensions).is_none()) {
            return Err(Limit::Other("a temporary vector has outgrown the largest state".into()));
        }
        let mut used = vec![0];
        let mut fields = IdVec::default();
        for variable in gts.variables.iter() {
            let too_large = || Limit::Other(format!("{} has outgrown the largest state", variable.description));
            let mut field = Field::new(variable.domain, &variable.dimensions).ok_or_else(too_large)?;
            let bits = field.span(0);
            let mut open = used.len().saturating_sub(OPEN_WORDS)..used.len();
            field.word = open.find(|&word| used[word] + bits <= WORD_BITS).unwrap_or(used.len());
            if field.is_spread() {
                used.resize(field.word + field.words(), WORD_BITS);
            } else if bits > 0 {
                used.resize(used.len().max(field.word + 1), 0);
                field.shift = used[field.word];
                used[field.word] += bits;
            }
            if used.len() > MOST_WORDS {
                return Err(too_large());
            }
            fields.push(field);
        }
        Ok(Self { fields, words: used.len() })
    }

    /// Each value lies within its bounds, or is overwritten before it is read.
    pub fn pack(&self, state: &State) -> Vec<u64> {
        let mut packed = vec![0; self.words];
        for (field, datum) in self.fields.iter().zip(state.iter()) {
            datum.for_each(&mut |indices, value| {
                let cell = indices.iter().zip(&field.dimensions).fold(0, |cell, (index, size)| cell * size + index);
                field.put(&mut packed, cell, value);
            });
        }
        packed
    }

    pub fn unpack(&self, state: &[u64]) -> State {
        self.fields.iter().map(|field| field.unpack(state)).collect()
    }

    /// Whether a state packed for this layout is packed for a wider one too.
    pub fn agrees_with(&self, wider: &Layout) -> bool {
        let agree = |(own, other): (&Field, &Field)| {
            own.is_prefix_of(other) && (own.bits == 0 || (own.word, own.shift) == (other.word, other.shift))
        };
        self.words == wider.words && self.fields.iter().zip(wider.fields.iter()).all(agree)
    }
}

/// Packs states afresh for wider bounds.
pub struct Repacker<'a> {
    moves: Vec<Move>,
    /// The fields whose cells change in size or in order.
    recoded: Vec<(&'a Field, &'a Field)>,
}

/// Bits that stay as they are, within one word on either side. Places count bits from the state's start.
struct Move {
    from: usize,
    to: usize,
    bits: usize,
}

impl<'a> Repacker<'a> {
    pub fn new(layout: &'a Layout, wider: &'a Layout) -> Self {
        let (kept, recoded): (Vec<_>, _) =
            layout.fields.iter().zip(wider.fields.iter()).partition(|(own, other)| own.is_prefix_of(other));
        let mut moves: Vec<Move> = Vec::new();
        for (own, other) in kept {
            for done in (0..own.span(0)).step_by(WORD_BITS) {
                let [from, to] = [own, other].map(|field| field.word * WORD_BITS + field.shift + done);
                let bits = (own.span(0) - done).min(WORD_BITS);
                let within_words = from % WORD_BITS > 0 && to % WORD_BITS > 0;
                match moves.last_mut() {
                    Some(last) if within_words && (last.from + last.bits, last.to + last.bits) == (from, to) => {
                        last.bits += bits;
                    }
                    _ => moves.push(Move { from, to, bits }),
                }
            }
        }
        Self { moves, recoded }
    }

    /// The words of `into` are zero.
    pub fn repack(&self, state: &[u64], into: &mut [u64]) {
        for &Move { from, to, bits } in &self.moves {
            into[to / WORD_BITS] |= (state[from / WORD_BITS] >> (from % WORD_BITS) & ones(bits)) << (to % WORD_BITS);
        }
        for (own, wider) in &self.recoded {
            own.repack(state, wider, into, 0, (0, 0));
        }
    }
}
