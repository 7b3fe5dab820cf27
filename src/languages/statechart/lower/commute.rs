//! Tells whether two blocks of statements make the same steps in either order.
//!
//! They do if neither touches what the other writes. Where they do touch it, they still commute if
//! both do the same to it, or both count it up or down. Labels are a set, so they have no order.

use rustc_hash::FxHashMap;

use super::operators::overflows;
use crate::gts::{Expr, LabelTerm, Node, Note, Operator, Place, Stmt, Storage, Term, Value};

/// A block, with what each of its parts touches.
pub struct Block<'a> {
    parts: Vec<Part<'a>>,
    whole: Footprint,
}

/// One statement, or the two that count a variable up or down.
struct Part<'a> {
    statements: &'a [Stmt],
    counts: Option<Operator>,
    footprint: Footprint,
}

#[derive(Default)]
struct Footprint {
    reads: Cells,
    writes: Cells,
    /// The ways in which it can cut its step short. Whichever comes first decides the step.
    endings: Vec<Ending>,
}

/// The indices of each place, where they are constant.
#[derive(Default)]
struct Cells(FxHashMap<Storage, Vec<Vec<Option<i64>>>>);

#[derive(PartialEq)]
enum Ending {
    Drop,
    /// A run-time error with these arguments.
    Fault(Vec<Value>),
    /// One that may be unlike any other.
    Unknown,
}

impl<'a> Block<'a> {
    /// `ignored` only limits the work of a step.
    pub fn new(block: &'a [Stmt], ignored: Storage) -> Self {
        let footprint = |block| {
            let mut footprint = Footprint::default();
            Stmt::walk(block, &mut |stmt| footprint.add(stmt));
            footprint.writes.0.remove(&ignored);
            footprint
        };
        let (mut parts, mut rest) = (Vec::new(), block);
        while !rest.is_empty() {
            let counts = counting(rest);
            let statements = &rest[..if counts.is_some() { 2 } else { 1 }];
            parts.push(Part { statements, counts, footprint: footprint(statements) });
            rest = &rest[statements.len()..];
        }
        Self { parts, whole: footprint(block) }
    }

    pub fn commutes_with(&self, other: &Self) -> bool {
        // The other parts of each block commute with all of the other block, and so with parts of their own that are the same.
        let ((own_counts, own), (other_counts, others)) = (self.contested_by(other), other.contested_by(self));
        let counts = [own_counts, other_counts].concat();
        let commute = |count: &Part, part: &Part| {
            count.counts == part.counts || !count.footprint.interferes_with(&part.footprint)
        };
        own.len() == others.len()
            && own.iter().zip(&others).all(|(one, other)| are_same(one.statements, other.statements))
            && counts.iter().all(|count| counts.iter().chain(&own).all(|part| commute(count, part)))
    }

    pub fn shares_data_with(&self, other: &Self) -> bool {
        self.whole.shares_data_with(&other.whole)
    }

    /// The parts that interfere with another block: those that count, and the rest.
    fn contested_by(&self, other: &Self) -> (Vec<&Part<'a>>, Vec<&Part<'a>>) {
        let contested = self.parts.iter().filter(|part| part.footprint.interferes_with(&other.whole));
        contested.partition(|part| part.counts.is_some())
    }
}

impl Footprint {
    fn add(&mut self, stmt: &Stmt) {
        stmt.exprs().into_iter().for_each(|expr| self.read(expr));
        let ending = match stmt {
            Stmt::Assign(place, _) | Stmt::Clear(place) | Stmt::Choose { target: place, .. } => {
                return self.writes.add(place);
            }
            Stmt::Remove { array, .. } => return self.writes.add(&Place::scalar(*array)),
            // Traces tell what was sent, even where no rule and no queue sees it.
            Stmt::Note(Note::Sent { receiver, message }) => {
                return [receiver, message].into_iter().flat_map(Term::exprs).for_each(|expr| self.read(expr));
            }
            Stmt::Assume(_) => Ending::Drop,
            Stmt::Fault { label, .. } => constant_arguments(label).map_or(Ending::Unknown, Ending::Fault),
            Stmt::Finish => Ending::Unknown,
            // To exceed a limit is no outcome of the model's, so it cannot change which one comes first.
            _ => return,
        };
        if !self.endings.contains(&ending) {
            self.endings.push(ending);
        }
    }

    fn read(&mut self, expr: &Expr) {
        match expr.node() {
            Node::Before(_) => return,
            Node::Read(place) => self.reads.add(place),
            _ => {}
        }
        expr.children().into_iter().for_each(|child| self.read(child));
    }

    fn interferes_with(&self, other: &Self) -> bool {
        let differ = |one: &Ending| other.endings.iter().any(|other| one != other || *one == Ending::Unknown);
        self.shares_data_with(other) || self.endings.iter().any(differ)
    }

    fn shares_data_with(&self, other: &Self) -> bool {
        self.writes.overlap(&other.writes) || self.writes.overlap(&other.reads) || self.reads.overlap(&other.writes)
    }
}

impl Cells {
    fn add(&mut self, place: &Place) {
        let (indices, known) = (place.indices.iter().map(Expr::as_constant).collect(), self.0.entry(place.storage));
        let known = known.or_default();
        if !known.contains(&indices) {
            known.push(indices);
        }
    }

    fn overlap(&self, other: &Self) -> bool {
        let may_agree = |pair: (&Option<i64>, &Option<i64>)| !matches!(pair, (Some(one), Some(other)) if one != other);
        self.0.iter().any(|(storage, own)| {
            let mut others = other.0.get(storage).into_iter().flatten();
            others.any(|other| own.iter().any(|one| one.iter().zip(other).all(may_agree)))
        })
    }
}

fn constant_arguments(label: &LabelTerm) -> Option<Vec<Value>> {
    label
        .arguments
        .iter()
        .map(|term| if let Term::Constant(value) = term { Some(value.clone()) } else { None })
        .collect()
}

/// Whether they are sure to do the same, wherever they are written.
fn are_same(one: &[Stmt], other: &[Stmt]) -> bool {
    one.len() == other.len() && one.iter().zip(other).all(|(one, other)| is_same(one, other))
}

fn is_same(one: &Stmt, other: &Stmt) -> bool {
    match (one, other) {
        (Stmt::Assign(place, value), Stmt::Assign(same_place, same_value)) => {
            place == same_place && value == same_value
        }
        (Stmt::Clear(place), Stmt::Clear(same)) => place == same,
        (
            Stmt::If { condition, then, otherwise },
            Stmt::If { condition: same, then: as_then, otherwise: as_otherwise },
        ) => condition == same && are_same(then, as_then) && are_same(otherwise, as_otherwise),
        (Stmt::Fault { label, .. }, Stmt::Fault { label: same, .. }) => {
            constant_arguments(label).is_some_and(|arguments| constant_arguments(same) == Some(arguments))
        }
        (Stmt::Mark(_), Stmt::Mark(_)) => true,
        _ => false,
    }
}

/// The direction, if the first two statements add a positive constant to a scalar or a fixed item, or subtract one.
/// Two such sums overflow in one order if they do in the other.
fn counting(statements: &[Stmt]) -> Option<Operator> {
    let [Stmt::If { condition, then, otherwise }, Stmt::Assign(place, sum), ..] = statements else { return None };
    let Node::Binary(operator @ (Operator::Add | Operator::Subtract), old, step) = sum.node() else { return None };
    let is_checked = *condition == overflows(sum) && matches!((&then[..], &otherwise[..]), ([Stmt::Fault { .. }], []));
    let is_fixed = place.indices.iter().all(|index| index.as_constant().is_some());
    (is_checked && is_fixed && *old == Expr::from(place.clone()) && step.as_constant()? > 0).then_some(*operator)
}
