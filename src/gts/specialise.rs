//! Folds away what the present bounds decide.
//!
//! Lowering checks for everything that could happen: overflow, negative indices, reads past the
//! end. Interval analysis, narrowed by the conditions on the way to an expression, shows that most
//! of it cannot. The result has the same steps from every state within the bounds, as long as the
//! back end stops at a write that exceeds them. It must be redone after they grow.

use rustc_hash::FxHashMap;

use super::{Binder, DefinitionId, Expr, Gts, Node, Operator, Place, Range, Stmt, Storage, TableId, Transition};
use crate::gts::ids::IdVec;

impl Gts {
    /// The same system, simplified for its present bounds. Every identifier keeps its meaning.
    pub fn specialised(&self) -> Gts {
        let folder = Folder::new(self);
        let mut folded = self.clone();
        for (definition, (value, _)) in folded.definitions.iter_mut().zip(folder.definitions.iter()) {
            definition.value = value.clone();
        }
        folded.transitions = self.transitions.iter().map(|transition| folder.transition(transition)).collect();
        for when in folded.marks.iter_mut().filter_map(|mark| mark.when.as_mut()) {
            *when = folder.simplify(when);
        }
        folded
    }
}

/// Simplifies expressions over any state within the bounds.
pub struct Folder<'a> {
    gts: &'a Gts,
    definitions: IdVec<DefinitionId, (Expr, Range)>,
    tables: IdVec<TableId, Range>,
}

/// What is known at one point, beyond the domains.
#[derive(Clone, Default)]
struct Facts(FxHashMap<Subject, Range>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Subject {
    Scalar(Storage),
    Index(Binder),
    Definition(DefinitionId),
}

impl Subject {
    fn of(expr: &Expr) -> Option<Self> {
        match expr.node() {
            Node::Read(place) if place.indices.is_empty() => Some(Self::Scalar(place.storage)),
            Node::Index(binder) => Some(Self::Index(*binder)),
            Node::Definition(definition) => Some(Self::Definition(*definition)),
            _ => None,
        }
    }
}

impl<'a> Folder<'a> {
    pub fn new(gts: &'a Gts) -> Self {
        let tables = gts.tables.iter().map(|table| {
            let mut range = Range::point(0);
            table.content.for_each(&mut |_, value| range = range.hull(Range::point(value)));
            range
        });
        let mut folder = Self { gts, definitions: IdVec::default(), tables: tables.collect() };
        for definition in gts.definitions.iter() {
            let folded = folder.fold(&definition.value, &Facts::default());
            folder.definitions.push(folded);
        }
        folder
    }

    pub fn gts(&self) -> &'a Gts {
        self.gts
    }

    /// Its simplified value.
    pub fn definition(&self, id: DefinitionId) -> &Expr {
        &self.definitions[id].0
    }

    pub fn transition(&self, transition: &Transition) -> Transition {
        let (mut guard, mut facts) = (transition.guard.clone(), Some(Facts::default()));
        for condition in &mut guard {
            let Some(known) = facts else { break };
            condition.test = self.fold(&condition.test, &known).0;
            facts = self.assume(known, &condition.test, true);
        }
        guard.retain(|condition| !condition.test.is_true());
        let Transition { name, movers, origin, .. } = transition;
        let (name, movers, origin) = (name.clone(), movers.clone(), origin.clone());
        Transition { name, movers, origin, guard, body: self.block(&transition.body, &mut facts), ..*transition }
    }

    pub fn simplify(&self, expr: &Expr) -> Expr {
        self.fold(expr, &Facts::default()).0
    }

    /// Holds every value that the expression can have. A temporary can be anything.
    pub fn range(&self, expr: &Expr) -> Range {
        self.fold(expr, &Facts::default()).1
    }

    fn domain(&self, storage: Storage) -> Range {
        match storage {
            Storage::Variable(variable) => self.gts.variables[variable].domain,
            Storage::Temporary(_) => Range::ANY,
        }
    }

    fn fold(&self, expr: &Expr, facts: &Facts) -> (Expr, Range) {
        let (folded, mut range) = self.fold_node(expr, facts);
        if let Some(known) = Subject::of(expr).and_then(|subject| facts.0.get(&subject)) {
            range = range.meet(*known).unwrap_or(range);
        }
        match folded.as_constant().or(range.as_point()) {
            Some(value) => (value.into(), Range::point(value)),
            None => (folded, range),
        }
    }

    fn fold_node(&self, expr: &Expr, facts: &Facts) -> (Expr, Range) {
        let children = || expr.map(|child| self.fold(child, facts).0);
        match expr.node() {
            Node::Constant(value) => (expr.clone(), Range::point(*value)),
            Node::Index(_) => (expr.clone(), Range::ANY),
            Node::Definition(definition) => (expr.clone(), self.definitions[*definition].1),
            Node::Read(place) => (children(), self.domain(place.storage)),
            Node::Lookup(table, _) => {
                let folded = children();
                let indices: Option<Vec<i64>> = folded.children().into_iter().map(Expr::as_constant).collect();
                let content = &self.gts.tables[*table].content;
                (folded, indices.map_or(self.tables[*table], |indices| Range::point(content.get(indices))))
            }
            Node::Before(operand) => {
                let (operand, range) = self.fold(operand, &Facts::default());
                (operand.before(), range)
            }
            Node::Not(_) => (children(), Range::BOOL),
            Node::All(operands) => (Expr::all(self.fold_in_turn(operands, facts, true)), Range::BOOL),
            Node::Any(operands) => (Expr::any(self.fold_in_turn(operands, facts, false)), Range::BOOL),
            Node::Binary(operator, left, right) => {
                let ((left, left_range), (right, right_range)) = (self.fold(left, facts), self.fold(right, facts));
                (Expr::binary(*operator, left, right), Range::apply(*operator, left_range, right_range))
            }
            Node::If(condition, then, otherwise) => {
                let condition = self.fold(condition, facts).0;
                let arm = |arm, truth| Some(self.fold(arm, &self.assume(facts.clone(), &condition, truth)?));
                match (arm(then, true), arm(otherwise, false)) {
                    (Some(then), Some(otherwise)) => (condition.select(then.0, otherwise.0), then.1.hull(otherwise.1)),
                    (then, otherwise) => then.or(otherwise).unwrap_or((expr.clone(), Range::ANY)),
                }
            }
            Node::Find { index, count, test } => {
                let (count, counts) = self.fold(count, facts);
                let mut inside = facts.clone();
                inside.0.insert(Subject::Index(*index), Range::new(0, counts.high.max(1) - 1));
                (Expr::find(*index, count, self.fold(test, &inside).0), Range::new(0, counts.high.max(0)))
            }
        }
    }

    /// An operand of a connective matters only where the earlier ones were `neutral`.
    fn fold_in_turn(&self, operands: &[Expr], facts: &Facts, neutral: bool) -> Vec<Expr> {
        let mut facts = facts.clone();
        let mut folded = Vec::new();
        for operand in operands {
            let operand = self.fold(operand, &facts).0;
            match self.assume(facts, &operand, neutral) {
                Some(narrowed) => facts = narrowed,
                None => return vec![(!neutral).into()],
            }
            folded.push(operand);
        }
        folded
    }

    /// The facts where a condition has the given truth, or `None` if it cannot.
    fn assume(&self, facts: Facts, condition: &Expr, truth: bool) -> Option<Facts> {
        match (condition.node(), truth) {
            (Node::Constant(value), _) => ((*value != 0) == truth).then_some(facts),
            (Node::Not(operand), _) => self.assume(facts, operand, !truth),
            (Node::All(operands), true) | (Node::Any(operands), false) => {
                operands.iter().try_fold(facts, |facts, operand| self.assume(facts, operand, truth))
            }
            (Node::Binary(operator, ..), false) if operator.is_comparison() => {
                self.assume(facts, &!condition.clone(), true)
            }
            (Node::Binary(operator, left, right), true) if operator.is_comparison() => {
                self.compare(facts, *operator, left, right)
            }
            _ => narrow(facts, condition, Range::point(truth.into())),
        }
    }

    fn compare(&self, facts: Facts, operator: Operator, left: &Expr, right: &Expr) -> Option<Facts> {
        if Subject::of(left).is_none() && Subject::of(right).is_none() {
            return Some(facts);
        }
        let (lefts, rights) = (self.fold(left, &facts).1, self.fold(right, &facts).1);
        let gap = i64::from(operator == Operator::Less);
        let (left_within, right_within) = match operator {
            Operator::Equal => (rights, lefts),
            Operator::Unequal => (without(lefts, rights), without(rights, lefts)),
            _ => (
                Range::new(i64::MIN, rights.high.saturating_sub(gap)),
                Range::new(lefts.low.saturating_add(gap), i64::MAX),
            ),
        };
        narrow(narrow(facts, left, lefts.meet(left_within)?)?, right, rights.meet(right_within)?)
    }

    /// Folds a block, and leaves in `facts` what holds where it runs to its end.
    fn block(&self, block: &[Stmt], facts: &mut Option<Facts>) -> Vec<Stmt> {
        let mut folded = Vec::new();
        for stmt in block {
            let Some(known) = facts.take() else { break };
            *facts = self.stmt(stmt, known, &mut folded);
        }
        folded
    }

    fn stmt(&self, stmt: &Stmt, mut facts: Facts, out: &mut Vec<Stmt>) -> Option<Facts> {
        let mut fold = |expr: &Expr| self.fold(expr, &facts).0;
        let place = |place: &Place| Place::new(place.storage, place.indices.iter().map(fold).collect());
        match stmt {
            Stmt::Assign(target, value) => {
                let (value, range) = self.fold(value, &facts);
                out.push(Stmt::Assign(place(target), value));
                self.record(&mut facts, target, range);
            }
            Stmt::Clear(target) => {
                out.push(Stmt::Clear(place(target)));
                self.record(&mut facts, target, Range::point(0));
            }
            Stmt::Choose { target, low, high } => {
                let ((low, lows), (high, highs)) = (self.fold(low, &facts), self.fold(high, &facts));
                out.push(Stmt::Choose { target: target.clone(), low, high });
                self.record(&mut facts, target, Range::new(lows.low, highs.high.max(lows.low)));
            }
            Stmt::Remove { array, index } => out.push(Stmt::Remove { array: *array, index: fold(index) }),
            Stmt::If { condition, then, otherwise } => {
                let condition = fold(condition);
                let mut if_true = self.assume(facts.clone(), &condition, true);
                let mut if_false = self.assume(facts, &condition, false);
                let condition =
                    if if_true.is_some() && if_false.is_some() { condition } else { if_true.is_some().into() };
                let (then, otherwise) = (self.block(then, &mut if_true), self.block(otherwise, &mut if_false));
                out.extend(Stmt::branch(condition, then, otherwise));
                return self.join(if_true, if_false);
            }
            Stmt::While { condition, .. } if fold(condition).is_false() => {}
            Stmt::While { condition, body } => {
                forget_written(&mut facts, body);
                let condition = self.fold(condition, &facts).0;
                let body = self.block(body, &mut self.assume(facts.clone(), &condition, true));
                out.push(Stmt::While { condition, body });
            }
            Stmt::Assume(condition) => {
                let condition = fold(condition);
                out.extend((!condition.is_true()).then(|| Stmt::Assume(condition.clone())));
                return self.assume(facts, &condition, true);
            }
            Stmt::Emit(label) => out.push(Stmt::Emit(label.map(&mut fold))),
            Stmt::Mark(_) | Stmt::Note(_) => out.push(stmt.clone()),
            Stmt::Fault { label, origin } => {
                out.push(Stmt::Fault { label: label.map(&mut fold), origin: origin.clone() });
                return None;
            }
            Stmt::Break | Stmt::Exceed { .. } | Stmt::Finish => {
                out.push(stmt.clone());
                return None;
            }
        }
        Some(facts)
    }

    /// What holds whichever of two ways was taken. `None` is a way that cannot be.
    fn join(&self, one: Option<Facts>, other: Option<Facts>) -> Option<Facts> {
        let (Some(Facts(one)), Some(Facts(other))) = (&one, &other) else { return one.or(other) };
        let both = one.iter().filter_map(|(subject, range)| Some((*subject, range.hull(*other.get(subject)?))));
        // Facts are copied at every branch, so those that say nothing must not pile up.
        let tells = |(subject, range): &(Subject, Range)| match subject {
            Subject::Scalar(storage) => !range.covers(self.domain(*storage)),
            Subject::Definition(definition) => !range.covers(self.definitions[*definition].1),
            Subject::Index(_) => true,
        };
        Some(Facts(both.filter(tells).collect()))
    }

    fn record(&self, facts: &mut Facts, target: &Place, range: Range) {
        if target.indices.is_empty() {
            let domain = self.domain(target.storage);
            facts.0.insert(Subject::Scalar(target.storage), range.meet(domain).unwrap_or(domain));
        }
    }
}

fn narrow(mut facts: Facts, expr: &Expr, range: Range) -> Option<Facts> {
    if let Some(subject) = Subject::of(expr) {
        let known = facts.0.entry(subject).or_insert(range);
        *known = known.meet(range)?;
    }
    Some(facts)
}

/// `range` less a single excluded value at either of its ends.
fn without(range: Range, excluded: Range) -> Range {
    match excluded.as_point() {
        Some(value) if value == range.low => Range::new(value.saturating_add(1), range.high),
        Some(value) if value == range.high => Range::new(range.low, value.saturating_sub(1)),
        _ => range,
    }
}

/// Keeps the facts that hold in every round of a loop. A counter that only goes up keeps its start.
fn forget_written(facts: &mut Facts, body: &[Stmt]) {
    /// More rounds than any loop can run, and far enough from the end of the integers.
    const COUNTER_CEILING: i64 = 1 << 62;
    Stmt::walk(body, &mut |stmt| {
        let Some(subject) = stmt.written().map(Subject::Scalar) else { return };
        let counts_up = matches!(stmt, Stmt::Assign(target, value) if *value == Expr::from(target.clone()) + 1);
        match facts.0.get_mut(&subject) {
            Some(range) if counts_up && range.high <= COUNTER_CEILING => range.high = COUNTER_CEILING,
            _ => drop(facts.0.remove(&subject)),
        }
    });
}
