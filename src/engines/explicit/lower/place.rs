//! Reads and writes of variables and temporaries, as operations on bits.

use super::Lowerer;
use crate::engines::explicit::code::{Address, Cell, Cut, Function, Region, Register, SOURCE, Status};
use crate::engines::explicit::layout::{Field, WORD_BITS, ones};
use crate::gts::{Expr, Operator, Place, Range, Storage, TemporaryId, VariableId};

/// Where the words of a field are at some point of a body.
#[derive(Clone, Copy)]
enum Home {
    Source(u32),
    Frame(Region),
    Cell(Cell),
}

/// The word of a field that holds a cell, and the bit where it starts.
#[derive(Clone, Copy)]
struct Position {
    word: Register,
    shift: Register,
}

impl Lowerer<'_> {
    pub(super) fn read(&mut self, place: &Place) -> Register {
        let mut written = true;
        if let Storage::Variable(id) = place.storage {
            let latest = self.draft.written.get(&id).filter(|_| !self.scope.before);
            if let Some(value) = latest.and_then(|&fact| self.code.recall(fact?)) {
                return value;
            }
            written = latest.is_some();
        }
        let field = self.field(place.storage);
        if field.bits == 0 {
            return self.code.constant(field.domain.low);
        }
        self.touch(place.storage);
        let home = if written { self.home(place.storage) } else { Home::Source(SOURCE + field.word as u32) };
        let indices: Vec<Register> = place.indices.iter().map(|index| self.number(index)).collect();
        let (inside, zero) = (self.inside(&field, &indices), self.code.constant(0));
        let mut cell = self.cell_number(&field, &indices);
        if field.is_spread() {
            cell = self.code.select(inside, cell, zero);
        }
        let Position { word, shift } = self.position(&field, cell);
        let word = self.load(home, word);
        let raw = self.code.apply(Function::ShiftRight, word, shift);
        let value = self.decode(&field, raw);
        let value = self.code.select(inside, value, zero);
        self.code.always_within(value, field.domain)
    }

    /// Writes a cell, or with fewer indices and the value 0, all the cells under them.
    pub(super) fn write(&mut self, place: &Place, value: Register) {
        self.touch(place.storage);
        let field = self.field(place.storage);
        let indices: Vec<Register> = place.indices.iter().map(|index| self.number(index)).collect();
        let inside = self.inside(&field, &indices);
        self.insist(inside, Status::OutOfBounds);
        let value = self.fitted(value, field.domain);
        let bits = field.span(indices.len());
        if bits > 0 {
            let cell = self.cell_number(&field, &indices);
            match self.home(place.storage) {
                Home::Frame(region) if field.is_spread() && !WORD_BITS.is_multiple_of(bits) => {
                    self.erase(region, &field, cell, bits)
                }
                home => {
                    let position = self.position(&field, cell);
                    self.insert(home, position, bits, value);
                }
            }
        }
        self.wrote(place.storage, field.dimensions.is_empty().then_some(value));
    }

    pub(super) fn remove(&mut self, array: VariableId, index: &Expr) {
        let (field, index, end) = (self.field(array.into()), self.number(index), self.code.label());
        if field.bits == 0 {
            return;
        }
        self.touch(array.into());
        let inside = self.inside(&field, &[index]);
        self.code.branch(inside, false, end);
        let (cell, row) = (self.cell_number(&field, &[index]), field.span(1));
        match self.home(array.into()) {
            Home::Frame(region) if field.is_spread() => self.cut(Cut::Close, region, &field, cell, row),
            home => {
                let (Position { word: at, shift }, all) = (self.position(&field, cell), self.code.constant(-1));
                let (word, own) = (self.load(home, at), (ones(field.span(0)) << field.shift) as i64);
                let upwards = self.code.apply(Function::ShiftLeft, all, shift);
                let moving = self.code.apply_constant(Function::And, upwards, own);
                let later = self.code.apply_constant(Function::And, word, if row == field.span(0) { 0 } else { own });
                let moved = self.code.apply_constant(Function::ShiftRight, later, row as i64);
                let moved = self.code.apply(Function::And, moved, moving);
                self.replace(home, at, moving, moved);
            }
        }
        self.code.join(end);
        self.wrote(array.into(), None);
    }

    /// `value` is what a scalar now holds, if that is known.
    pub(super) fn wrote(&mut self, storage: Storage, value: Option<Register>) {
        if let Storage::Variable(id) = storage {
            self.draft.written.insert(id, value.and_then(|value| self.code.fact(value)));
        }
        self.new_epoch();
    }

    /// The cell that holds something which the body writes, unless the frame does or it has no home yet.
    pub(super) fn cell_of(&mut self, storage: Storage) -> Option<Cell> {
        match storage {
            Storage::Variable(id) => self.draft.target.cell(&self.view.fields[&id]),
            Storage::Temporary(id) if self.gts.temporaries[id].dimensions.is_empty() => Some(self.temporary_cell(id)),
            Storage::Temporary(_) => None,
        }
    }

    fn temporary_cell(&mut self, id: TemporaryId) -> Cell {
        *self.draft.temporaries.entry(id).or_insert_with(|| self.code.cell())
    }

    /// Sets the flag of a variable, if it has one.
    fn touch(&mut self, storage: Storage) {
        let Storage::Variable(id) = storage else { return };
        let Some(&flag) = self.view.flags.get(&id) else { return };
        if self.flags_set.get(&flag).is_none_or(|&fact| self.code.recall(fact).is_none()) {
            let (address, set) = (self.code.fixed(self.flags.offset + flag as u32), self.code.constant(1));
            self.code.store(address, set);
            self.flags_set.extend(self.code.fact(set).map(|fact| (flag, fact)));
        }
    }

    fn field(&self, storage: Storage) -> Field {
        match storage {
            Storage::Variable(id) => self.view.fields[&id].clone(),
            Storage::Temporary(id) => self.temporary_field(id),
        }
    }

    fn temporary_field(&self, id: TemporaryId) -> Field {
        Field::new(Range::ANY, &self.gts.temporaries[id].dimensions).expect("the layout has checked its size")
    }

    /// For something that the body writes.
    fn home(&mut self, storage: Storage) -> Home {
        match (self.cell_of(storage), storage) {
            (Some(cell), _) => Home::Cell(cell),
            (None, Storage::Variable(id)) => {
                let field = &self.view.fields[&id];
                Home::Frame(Region { offset: self.work.offset + field.word as u32, words: field.words() as u32 })
            }
            (None, Storage::Temporary(id)) => {
                let words = self.temporary_field(id).words();
                Home::Frame(*self.arrays.entry(id).or_insert_with(|| self.code.allocate(words)))
            }
        }
    }

    fn inside(&mut self, field: &Field, indices: &[Register]) -> Register {
        let all = self.code.constant(1);
        indices.iter().zip(&field.dimensions).fold(all, |all, (&index, &size)| {
            let inside = self.code.apply_constant(Function::Below, index, size as i64);
            self.code.apply(Function::And, all, inside)
        })
    }

    /// The first cell under some indices.
    fn cell_number(&mut self, field: &Field, indices: &[Register]) -> Register {
        let zero = self.code.constant(0);
        field.dimensions.iter().enumerate().fold(zero, |cell, (depth, &size)| {
            let row = self.code.apply_constant(Operator::Multiply, cell, size as i64);
            self.code.apply(Operator::Add, row, indices.get(depth).copied().unwrap_or(zero))
        })
    }

    fn position(&mut self, field: &Field, mut cell: Register) -> Position {
        let mut word = self.code.constant(0);
        if field.is_spread() {
            let per_word = (WORD_BITS / field.bits) as i64;
            word = self.code.apply_constant(Function::ShiftRight, cell, per_word.ilog2().into());
            cell = self.code.apply_constant(Function::And, cell, per_word - 1);
        }
        let bit = self.code.apply_constant(Operator::Multiply, cell, field.bits as i64);
        Position { word, shift: self.code.apply_constant(Operator::Add, bit, field.shift as i64) }
    }

    fn decode(&mut self, field: &Field, raw: Register) -> Register {
        let mask = ones(field.bits) as i64;
        let low =
            if field.bits == WORD_BITS || Range::new(0, mask).covers(field.domain) { 0 } else { field.domain.low };
        let rebased = self.code.apply_constant(Operator::Subtract, raw, low);
        let distance = self.code.apply_constant(Function::And, rebased, mask);
        self.code.apply_constant(Operator::Add, distance, low)
    }

    /// Stops the routine unless a value lies in a domain.
    fn fitted(&mut self, value: Register, domain: Range) -> Register {
        if domain.covers(self.code.range(value)) {
            return value;
        }
        let distance = self.code.apply_constant(Operator::Subtract, value, domain.low);
        let width = self.code.constant(domain.high.wrapping_sub(domain.low));
        let (outside, out_of_bounds) =
            (self.code.apply(Function::Below, width, distance), self.code.exit(Status::OutOfBounds));
        self.code.branch(outside, true, out_of_bounds);
        self.code.here_within(value, domain)
    }

    /// Zeroes a row of a spread field.
    fn erase(&mut self, region: Region, field: &Field, cell: Register, bits: usize) {
        let whole_words = if bits == field.span(0) { region.words } else { (bits / WORD_BITS) as u32 };
        if (bits == field.span(0) || bits.is_multiple_of(WORD_BITS)) && whole_words <= self.zeros.words {
            let index = self.position(field, cell).word;
            self.code.copy(Address { index, offset: region.offset }, Region { words: whole_words, ..self.zeros });
        } else {
            self.cut(Cut::Erase, region, field, cell, bits);
        }
    }

    fn cut(&mut self, kind: Cut, region: Region, field: &Field, cell: Register, bits: usize) {
        let start = self.code.apply_constant(Operator::Multiply, cell, field.bits as i64);
        self.code.cut(kind, region, start, bits);
    }

    fn insert(&mut self, home: Home, Position { word, shift }: Position, bits: usize, value: Register) {
        let mask = self.code.constant(ones(bits) as i64);
        let raw = self.code.apply(Function::And, value, mask);
        let [mask, raw] = [mask, raw].map(|low| self.code.apply(Function::ShiftLeft, low, shift));
        self.replace(home, word, mask, raw);
    }

    /// Replaces the bits of a word that are under a mask.
    fn replace(&mut self, home: Home, at: Register, mask: Register, bits: Register) {
        let (word, others) = (self.load(home, at), self.code.apply_constant(Function::Xor, mask, -1));
        let kept = self.code.apply(Function::And, word, others);
        let word = self.code.apply(Function::Or, kept, bits);
        match home {
            Home::Cell(cell) => self.code.set(cell, word),
            Home::Frame(region) => self.code.store(Address { index: at, offset: region.offset }, word),
            Home::Source(_) => unreachable!("no body writes its source"),
        }
    }

    fn load(&mut self, home: Home, index: Register) -> Register {
        match home {
            Home::Source(offset) => self.code.load_settled(Address { index, offset }, Range::ANY),
            Home::Frame(region) => self.code.load(Address { index, offset: region.offset }),
            Home::Cell(cell) => self.code.get(cell),
        }
    }
}
