//! Expressions, as values and as jumps.
//!
//! Expressions are total, so a cheap one is computed in full rather than at the risk of a
//! mispredicted branch. That also leaves its parts at hand for the guards that follow.

use super::{Lowerer, Scope};
use crate::engines::explicit::code::{Address, Cell, Function, Label, Register};
use crate::gts::{Binder, Expr, Node, Operator, Range, TableId};

/// An expression with more nodes still to compute is worth a branch round it.
const CHEAP: usize = 24;

/// A search through no more items is unrolled, if its test is cheap.
const MOST_UNROLLED: i64 = 4;

impl Lowerer<'_> {
    pub(super) fn number(&mut self, expr: &Expr) -> Register {
        if let Some(value) = expr.as_constant() {
            return self.code.constant(value);
        }
        self.known(expr, self.scope).unwrap_or_else(|| {
            let value = self.compute(expr);
            self.numbers.extend(self.code.fact(value).map(|fact| ((expr.clone(), self.scope.epoch), fact)));
            value
        })
    }

    fn known(&self, expr: &Expr, scope: Scope) -> Option<Register> {
        self.code.recall(*self.numbers.get(&(expr.clone(), scope.epoch))?)
    }

    fn compute(&mut self, expr: &Expr) -> Register {
        match expr.node() {
            Node::Constant(value) => self.code.constant(*value),
            Node::Read(place) => self.read(place),
            Node::Lookup(table, indices) => self.lookup(*table, indices),
            Node::Definition(id) => match self.definitions[*id] {
                Some((offset, range)) => {
                    let address = self.code.fixed(offset);
                    self.code.load_settled(address, range)
                }
                None => self.before(self.folder.definition(*id)),
            },
            Node::Before(operand) => self.before(operand),
            Node::Not(operand) => {
                let operand = self.number(operand);
                self.code.apply_constant(Operator::Equal, operand, 0)
            }
            Node::All(operands) | Node::Any(operands) if operands[1..].iter().all(|operand| self.is_cheap(operand)) => {
                let truths: Vec<Register> = operands.iter().map(|operand| self.truth(operand, true)).collect();
                let function = if matches!(expr.node(), Node::All(_)) { Function::And } else { Function::Or };
                truths[1..].iter().fold(truths[0], |so_far, &truth| self.code.apply(function, so_far, truth))
            }
            Node::All(_) | Node::Any(_) => self.either(expr, &true.into(), &false.into()),
            Node::Binary(operator, left, right) => {
                let (left, right) = (self.number(left), self.number(right));
                self.code.apply(*operator, left, right)
            }
            Node::If(condition, then, otherwise) if self.is_cheap(then) && self.is_cheap(otherwise) => {
                let (condition, then, otherwise) = (self.number(condition), self.number(then), self.number(otherwise));
                self.code.select(condition, then, otherwise)
            }
            Node::If(condition, then, otherwise) => self.either(condition, then, otherwise),
            Node::Find { index, count, test } => self.find(*index, count, test),
            Node::Index(binder) => {
                self.binders.iter().rfind(|bound| bound.0 == *binder).expect("an index is inside its binder").1
            }
        }
    }

    fn before(&mut self, expr: &Expr) -> Register {
        let outer = std::mem::replace(&mut self.scope, Scope::SOURCE);
        let value = self.number(expr);
        self.scope = outer;
        value
    }

    /// 1 if the truth of a condition is `wanted`, else 0.
    fn truth(&mut self, condition: &Expr, wanted: bool) -> Register {
        let value = if wanted { self.number(condition) } else { self.number(&!condition.clone()) };
        self.code.apply_constant(Operator::Unequal, value, 0)
    }

    fn either(&mut self, condition: &Expr, then: &Expr, otherwise: &Expr) -> Register {
        let result = self.code.cell();
        self.if_else(condition, |this, truth| {
            let value = this.number(if truth { then } else { otherwise });
            this.code.set(result, value);
        });
        self.code.get(result)
    }

    /// Lowers an arm for each truth of a condition.
    pub(super) fn if_else(&mut self, condition: &Expr, mut arm: impl FnMut(&mut Self, bool)) {
        let (otherwise, end) = (self.code.label(), self.code.label());
        self.jump_if(condition, false, otherwise);
        if self.code.is_reachable() {
            arm(self, true);
        }
        self.code.jump(end);
        self.code.join(otherwise);
        if self.code.is_reachable() {
            arm(self, false);
        }
        self.code.join(end);
    }

    pub(super) fn jump_if(&mut self, condition: &Expr, when: bool, to: Label) {
        let short_cut = !self.is_cheap(condition);
        match (condition.node(), when) {
            (Node::Not(operand), _) => self.jump_if(operand, !when, to),
            (Node::All(operands), false) | (Node::Any(operands), true) if short_cut => {
                self.require(operands, !when, to)
            }
            (Node::All(_), true) | (Node::Any(_), false) if short_cut => {
                let stay = self.code.label();
                self.jump_if(condition, !when, stay);
                self.code.jump(to);
                self.code.join(stay);
            }
            _ => {
                let value = self.number(condition);
                self.code.branch(value, when, to);
            }
        }
    }

    /// Goes on if each condition has the truth `wanted`, and otherwise jumps.
    pub(super) fn require(&mut self, conditions: &[Expr], wanted: bool, otherwise: Label) {
        let nothing = self.code.constant(1);
        let mut pending = nothing;
        let mut rest = conditions;
        while let Some((condition, later)) = rest.split_first() {
            if wanted && let Some((truth, count)) = self.differs_from_several(rest) {
                (pending, rest) = (self.code.apply(Function::And, pending, truth), &rest[count..]);
                continue;
            }
            rest = later;
            if !self.is_cheap(condition) {
                self.code.branch(std::mem::replace(&mut pending, nothing), false, otherwise);
                self.jump_if(condition, !wanted, otherwise);
                continue;
            }
            let truth = self.truth(condition, wanted);
            pending = self.code.apply(Function::And, pending, truth);
            // An equality is seldom true, so a branch on it is foreseen and saves the rest.
            let seldom = if wanted { Operator::Equal } else { Operator::Unequal };
            if matches!(condition.node(), Node::Binary(operator, ..) if *operator == seldom) {
                self.code.branch(std::mem::replace(&mut pending, nothing), false, otherwise);
            }
        }
        self.code.branch(pending, false, otherwise);
    }

    /// Tests leading conditions such as `x != a`, `x != b`, `x != c` all at once, if the values are small
    /// enough to be bits of a word. Guards that differ in `x` then share most of the work.
    /// Returns their truth and their number.
    fn differs_from_several(&mut self, conditions: &[Expr]) -> Option<(Register, usize)> {
        let Node::Binary(Operator::Unequal, subject, _) = conditions[0].node() else { return None };
        let others = conditions.iter().map_while(|condition| match condition.node() {
            Node::Binary(Operator::Unequal, left, right) if left == subject && self.is_cheap(condition) => Some(right),
            _ => None,
        });
        let others = Some(others.collect::<Vec<_>>()).filter(|others| others.len() > 2)?;
        let values: Vec<Register> = [subject].into_iter().chain(others).map(|value| self.number(value)).collect();
        if !values.iter().all(|&value| Range::new(0, 63).covers(self.code.range(value))) {
            return None;
        }
        let one = self.code.constant(1);
        let bits: Vec<Register> =
            values.iter().map(|&value| self.code.apply(Function::ShiftLeft, one, value)).collect();
        let taken = bits[2..].iter().fold(bits[1], |taken, &bit| self.code.apply(Function::Or, taken, bit));
        let clash = self.code.apply(Function::And, taken, bits[0]);
        Some((self.code.apply_constant(Operator::Equal, clash, 0), values.len() - 1))
    }

    fn is_cheap(&self, expr: &Expr) -> bool {
        self.left_after(expr, self.scope, CHEAP).is_some()
    }

    /// What is left of an allowance of nodes once an expression is computed.
    fn left_after(&self, expr: &Expr, scope: Scope, allowance: usize) -> Option<usize> {
        match expr.node() {
            Node::Constant(_) => Some(allowance),
            _ if self.known(expr, scope).is_some() => allowance.checked_sub(1),
            Node::Find { .. } => None,
            Node::Before(operand) => self.left_after(operand, Scope::SOURCE, allowance),
            Node::Definition(id) if self.definitions[*id].is_none() => {
                self.left_after(self.folder.definition(*id), Scope::SOURCE, allowance.checked_sub(1)?)
            }
            _ => {
                let mut children = expr.children().into_iter();
                children.try_fold(allowance.checked_sub(1)?, |left, child| self.left_after(child, scope, left))
            }
        }
    }

    fn find(&mut self, index: Binder, count: &Expr, test: &Expr) -> Register {
        let count = self.number(count);
        let most = self.code.range(count).high;
        if most <= MOST_UNROLLED && self.with_index(index, count, |this| this.is_cheap(test)) {
            let first = (0..most).rev().fold(count, |later, at| {
                let at = self.code.constant(at);
                let passes = self.with_index(index, at, |this| this.number(test));
                self.code.select(passes, at, later)
            });
            return self.code.apply(Function::Least, first, count);
        }
        let counter = self.for_each_index(index, count, None, |this, found| this.jump_if(test, true, found));
        self.code.always_within(counter, Range::new(0, most.max(0)))
    }

    /// Loops over `0..count`, unless the body jumps to the label it is given. Returns where it stopped.
    pub(super) fn for_each_index(
        &mut self,
        index: Binder,
        count: Register,
        changing: Option<Cell>,
        body: impl FnOnce(&mut Self, Label),
    ) -> Register {
        let (counter, zero, end) = (self.code.cell(), self.code.constant(0), self.code.label());
        self.code.set(counter, zero);
        let head = self.code.begin_loop(changing.into_iter().chain([counter]));
        let at = self.code.get(counter);
        let more = self.code.apply(Operator::Less, at, count);
        self.code.branch(more, false, end);
        let inside = self.code.here_within(at, Range::new(0, self.code.range(count).high.max(1) - 1));
        self.with_index(index, inside, |this| body(this, end));
        let next = self.code.apply_constant(Operator::Add, at, 1);
        self.code.set(counter, next);
        self.code.jump(head);
        self.code.join(end);
        at
    }

    fn with_index<T>(&mut self, index: Binder, value: Register, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope;
        self.new_epoch();
        self.binders.push((index, value));
        let result = work(self);
        self.binders.pop();
        self.scope = outer;
        result
    }

    /// A table has one more item in each dimension, which is zero and stands for all outside it.
    fn lookup(&mut self, table: TableId, indices: &[Expr]) -> Register {
        let (offset, range) = self.table(table);
        let mut cell = self.code.constant(0);
        for (index, &size) in indices.iter().zip(&self.gts.tables[table].dimensions) {
            let index = self.number(index);
            let index = self.code.apply_constant(Function::Least, index, size as i64);
            let row = self.code.apply_constant(Operator::Multiply, cell, size as i64 + 1);
            cell = self.code.apply(Operator::Add, row, index);
        }
        self.code.load_settled(Address { index: cell, offset }, range)
    }

    fn table(&mut self, id: TableId) -> (u32, Range) {
        *self.tables.entry(id).or_insert_with(|| {
            let table = &self.gts.tables[id];
            let region = self.code.allocate(table.dimensions.iter().map(|size| size + 1).product());
            let image = self.code.image(region);
            table.content.for_each(&mut |indices, value| {
                let cell =
                    indices.iter().zip(&table.dimensions).fold(0, |cell, (index, size)| cell * (size + 1) + index);
                image[cell] = value as u64;
            });
            (region.offset, table.content.range())
        })
    }
}
