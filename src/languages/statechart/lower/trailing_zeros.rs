//! UMC 4.4 drops the zeros at the end of a vector, and later versions keep them.
//!
//! Under that dialect this does the same. Under any other it marks where the two would part.

use super::Lowering;
use super::shape::{Holder, Key};
use super::value::{NULL, Val};
use super::write::Position;
use crate::gts::{Expr, MarkId, MarkKind, Stmt};
use crate::languages::statechart::ast::Dialect;
use crate::languages::statechart::model::{Constant, ObjectId};
use crate::source::Span;

impl Lowering<'_> {
    /// `v[i][j] := value`, as the model's dialect has it.
    pub fn assign_item(&mut self, key: &Key, indices: &[Expr], value: &Val, origin: &Span, out: &mut Vec<Stmt>) {
        let Some((last, outer)) = indices.split_last() else { return self.write_item(key, indices, value, out) };
        let is_trimming = self.model.dialect == Dialect::Umc4_4;
        if is_trimming {
            self.spread_scalars(key, indices, out);
        }
        let vector = self.store(key).read(outer.len(), outer);
        let is_zero = value.is_exactly(&self.universe.zero());
        let ends_in_zero = is_zero.clone().and(vector.ends_by(&(last.clone() + 1)));
        if !is_trimming {
            if self.is_final_pass && !is_zero.is_false() {
                let mark = self.mark_trailing_zero(key, outer.len(), is_zero.is_true(), origin);
                out.extend(Stmt::branch(ends_in_zero, Vec::from_iter(mark.map(Stmt::Mark)), Vec::new()));
            }
            return self.write_item(key, indices, value, out);
        }
        let mut written = Vec::new();
        match is_zero.is_true() {
            true => self.write(key, &Position::at(indices), value, &mut written),
            false => self.write_item(key, indices, value, &mut written),
        }
        let trimmed = if is_zero.is_false() { Vec::new() } else { self.trim(key, outer, last, &vector) };
        out.extend(Stmt::branch(ends_in_zero, trimmed, written));
    }

    /// Writes 0 at an index that no item follows. One beyond the end leaves a vector as it is.
    fn trim(&mut self, key: &Key, outer: &[Expr], last: &Expr, vector: &Val) -> Vec<Stmt> {
        let (zero, position) = (self.universe.zero(), Position::at(outer));
        let mut emptied = Vec::new();
        if !vector.is_vector.is_true() {
            self.write_item(key, outer, &self.universe.literal(Vec::new()), &mut emptied);
        }
        let (back, mut shortened) = (self.universe.binder(), Vec::new());
        self.write(key, &position.item(last), &zero, &mut shortened);
        let zeros = Expr::find(back, last.clone(), !vector.item(&(last.clone() - 1 - back)).is_exactly(&zero));
        let length = self.remember("length", last.clone() - zeros, &mut shortened);
        self.set_length(key, &position, length, &mut shortened);
        let within = Stmt::branch(last.clone().less(vector.length.clone()), shortened, Vec::new());
        Stmt::branch(vector.is_vector.clone(), within, emptied)
    }

    /// To write into `false` or a reference first makes it a vector of `false` or of `null`. A vector
    /// of a class starts as `null` in UMC 4.4, so this is how it gets its first items.
    fn spread_scalars(&mut self, key: &Key, indices: &[Expr], out: &mut Vec<Stmt>) {
        for (depth, index) in indices.iter().enumerate() {
            let (old, position) = (self.store(key).read(depth, &indices[..depth]), Position::at(&indices[..depth]));
            let [falsity, null] = [Constant::Bool(false), Constant::Null].map(|it| self.universe.constant(&it));
            let is_reference = old.code_within(NULL, self.universe.last_name()).and(old.kinds.has_reference().into());
            for (applies, filler) in [(old.is_exactly(&falsity), falsity), (is_reference, null)] {
                if !applies.is_false() {
                    let mut spread = Vec::new();
                    let vector = self.universe.vector(index.clone() + 1, move |_| filler.clone());
                    self.write(key, &position, &vector, &mut spread);
                    out.extend(Stmt::branch(applies, spread, Vec::new()));
                }
            }
        }
    }

    /// Marks the initial values that UMC 4.4 would shorten.
    pub fn mark_initial_zeros(&mut self, object: ObjectId) {
        let model = self.model;
        for (attribute, initial) in model.objects[object].initial.entries() {
            let Some(depth) = initial.trailing_zero_depth() else { continue };
            let (key, own) = (Key(object, Holder::Attribute(attribute)), &model.class_of(object).attributes[attribute]);
            if self.is_noticed(&key, depth, true) {
                let text = format!("`{}` starts with a 0 at its end, which {ADVICE}", own.name);
                let mark = self.mark(MarkKind::Dialect, object, text, &own.span);
                self.gts.marks[mark].when = Some(true.into());
            }
        }
    }

    fn mark_trailing_zero(&mut self, key: &Key, depth: usize, is_sure: bool, origin: &Span) -> Option<MarkId> {
        let text = format!("a 0 is written at the end of a vector, which {ADVICE}");
        self.is_noticed(key, depth, is_sure).then(|| self.mark(MarkKind::Dialect, key.0, text, origin))
    }

    /// Whether the model can tell a vector from one without its last zeros: to read an item gives 0
    /// either way. If it cannot, a formula still may, and is warned if there `is_sure` to be such a zero.
    fn is_noticed(&mut self, key: &Key, depth: usize, is_sure: bool) -> bool {
        let (model, class) = (self.model, self.model.class_of(key.0));
        let Some(variable) = key.declared(model).filter(|_| !class.is_drawn) else { return false };
        let is_measured = self.depths.is_measured(variable, depth);
        if let (Holder::Attribute(attribute), false, true) = (&key.1, is_measured, is_sure) {
            let name = format!("{}.{}", model.objects[key.0].name, class.attributes[*attribute].name);
            self.gts.glossary.trimmed.insert(name.into());
        }
        is_measured
    }
}

const ADVICE: &str = "`--dialect umc-4.4` drops";
