//! Where each variable lies in a packed state.
//!
//! A cell keeps the low bits of its value, as many as tell the values of its domain apart. Zero is
//! thus all zero bits in every domain, and a domain can shift or fill up without any state changing.

use crate::gts::ids::IdVec;
use crate::gts::{Datum, Gts, Range, State, Variable, VariableId};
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
    /// How many it would take without gaps, which tells how wide the model is.
    pub filled_words: usize,
    pub parts: Vec<Part>,
}

/// Variables that have some words to themselves, at least one.
#[derive(Clone, Debug)]
pub struct Part {
    pub variables: Vec<VariableId>,
    pub words: std::ops::Range<usize>,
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

    /// Takes the first gap that is large enough. `used` has the bits taken in each word from `first` on.
    fn place(&mut self, first: usize, used: &mut Vec<usize>) {
        let (bits, mut open) = (self.span(0), used.len().saturating_sub(OPEN_WORDS)..used.len());
        let is_gap = |&word: &usize| used[word] == 0 || used[word] + bits <= WORD_BITS;
        let word = open.find(is_gap).unwrap_or(used.len());
        if self.is_spread() {
            used.truncate(word);
            used.resize(word + self.words(), WORD_BITS);
        } else if bits > 0 {
            used.resize(used.len().max(word + 1), 0);
            self.shift = used[word];
            used[word] += bits;
        }
        self.word = first + word;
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
    /// As tight as it can be, with all variables in one part.
    pub fn new(gts: &Gts) -> Result<Self, Limit> {
        Self::in_parts(gts, &[gts.variables.ids().collect()])
    }

    /// Each variable is in one of the parts.
    pub fn in_parts(gts: &Gts, parts: &[Vec<VariableId>]) -> Result<Self, Limit> {
        if gts.temporaries.iter().any(|temporary| Field::new(Range::ANY, &temporary.dimensions).is_none()) {
            return Err(Limit::Other("a temporary vector has outgrown the largest state".into()));
        }
        let too_large =
            |variable: &Variable| Limit::Other(format!("{} has outgrown the largest state", variable.description));
        let field =
            |variable: &Variable| Field::new(variable.domain, &variable.dimensions).ok_or_else(|| too_large(variable));
        let fields: IdVec<_, Field> = gts.variables.iter().map(field).collect::<Result<_, _>>()?;
        let filled_words = fields.iter().map(|field| field.span(0)).sum::<usize>().div_ceil(WORD_BITS);
        let mut layout = Self { fields, words: 0, filled_words, parts: Vec::new() };
        for variables in parts {
            let (first, mut used) = (layout.words, vec![0]);
            for &id in variables {
                layout.fields[id].place(first, &mut used);
                if first + used.len() > MOST_WORDS {
                    return Err(too_large(&gts.variables[id]));
                }
            }
            layout.words += used.len();
            layout.parts.push(Part { variables: variables.clone(), words: first..layout.words });
        }
        Ok(layout)
    }

    /// Their words count from the start of the part.
    pub fn fields_of(&self, part: usize) -> impl Iterator<Item = Field> {
        let Part { variables, words } = &self.parts[part];
        variables.iter().map(|&id| Field { word: self.fields[id].word - words.start, ..self.fields[id].clone() })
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
}

/// Packs states, or one part of them, afresh for wider bounds.
pub struct Repacker {
    moves: Vec<Move>,
    /// The fields whose cells change in size or in order.
    recoded: Vec<(Field, Field)>,
    has_same_width: bool,
}

/// Bits that stay as they are, within one word on either side. Places count bits from the state's start.
struct Move {
    from: usize,
    to: usize,
    bits: usize,
}

impl Repacker {
    pub fn new(layout: &Layout, wider: &Layout) -> Self {
        Self::of_fields(layout.fields.iter().cloned().zip(wider.fields.iter().cloned()), layout.words == wider.words)
    }

    pub fn of_part(layout: &Layout, wider: &Layout, part: usize) -> Self {
        let has_same_width = layout.parts[part].words.len() == wider.parts[part].words.len();
        Self::of_fields(layout.fields_of(part).zip(wider.fields_of(part)), has_same_width)
    }

    fn of_fields(pairs: impl Iterator<Item = (Field, Field)>, has_same_width: bool) -> Self {
        let (kept, recoded): (Vec<_>, _) = pairs.partition(|(own, other)| own.is_prefix_of(other));
        let mut moves: Vec<Move> = Vec::new();
        for (own, other) in &kept {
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
        Self { moves, recoded, has_same_width }
    }

    pub fn changes_anything(&self) -> bool {
        !self.has_same_width || !self.recoded.is_empty() || self.moves.iter().any(|bits| bits.from != bits.to)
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
