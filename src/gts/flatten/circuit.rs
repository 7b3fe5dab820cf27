//! Shared expressions over a state.
//!
//! A *wire* is a constant, a cell of the state, or a gate. A gate is one operator over wires, kept
//! once and written as a [`Node::Definition`], so a wire is small however much lies behind it.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::gts::ids::{Id, IdVec};
use crate::gts::{
    Binder, ComponentId, Datum, DefinitionId, Expr, Gts, Name, Node, Operator, Place, Range, Role, Sort, Storage,
    TableId, Variable, VariableId,
};
use crate::host::budget::{Budget, Limit};
use crate::source::{Source, grouped};

/// No other tool could read a text of this many operators.
const MAX_GATES: usize = 2_000_000;
const BYTES_PER_GATE: u64 = 256;
/// The most values that a choice or a search is spelled out for.
const MAX_CASES: i64 = 4096;

/// The wires written to cells. A variable's cell that is absent has its source value.
pub type Store = IndexMap<Place, Expr, FxBuildHasher>;

pub struct Circuit<'a> {
    /// The checked system, with the inputs as further variables.
    pub gts: Gts,
    pub(super) gates: IdVec<DefinitionId, Gate>,
    known: FxHashMap<Expr, DefinitionId>,
    /// The wire of each definition of the system.
    pub(super) flows: IdVec<DefinitionId, Expr>,
    tables: IdVec<TableId, Range>,
    /// Transitions share the input for their nth choice if it has the same range.
    choices: FxHashMap<(usize, Range), VariableId>,
    budget: &'a Budget,
    /// Once it is set, new wires are meaningless and work winds down.
    limit: Option<Limit>,
}

pub(super) struct Gate {
    pub value: Expr,
    pub range: Range,
}

/// The indices of every scalar of an array, with the last running fastest. A scalar has one empty list.
pub fn positions(dimensions: &[usize]) -> impl Iterator<Item = Vec<i64>> {
    (0..dimensions.iter().product()).map(move |offset: usize| {
        let index = |axis: usize| offset / dimensions[axis + 1..].iter().product::<usize>() % dimensions[axis];
        (0..dimensions.len()).map(|axis| index(axis) as i64).collect()
    })
}

/// The places at those positions.
pub fn cells(storage: impl Into<Storage>, dimensions: &[usize]) -> impl Iterator<Item = Place> {
    let storage = storage.into();
    positions(dimensions).map(move |indices| Place::new(storage, indices.into_iter().map(Expr::from).collect()))
}

/// A [`Node::Find`] as a chain of tests, for a count of at most `most`.
pub fn unrolled_find(index: Binder, count: &Expr, test: &Expr, most: i64) -> Expr {
    let stops_at = |at: i64| count.clone().at_most(at).or(test.at(index, &at.into()));
    (0..most).rev().fold(most.max(0).into(), |later, at| stops_at(at).select(at, later))
}

impl<'a> Circuit<'a> {
    pub fn new(gts: &Gts, budget: &'a Budget) -> Self {
        let tables = gts.tables.iter().map(|table| {
            let mut range = Range::point(0);
            table.content.for_each(&mut |_, value| range = range.hull(Range::point(value)));
            range
        });
        let mut circuit = Self {
            gts: gts.checked(&|variable| variable.role == Role::Growing),
            gates: IdVec::default(),
            known: FxHashMap::default(),
            flows: IdVec::default(),
            tables: tables.collect(),
            choices: FxHashMap::default(),
            budget,
            limit: None,
        };
        for definition in gts.definitions.iter() {
            let flow = circuit.translate(&definition.value);
            circuit.flows.push(flow);
        }
        circuit
    }

    /// Fails if a limit was met. The wires may be used only after this has passed.
    pub fn check(&self) -> Result<(), Limit> {
        self.limit.clone().map_or_else(|| self.budget.check(), Err)
    }

    pub(super) fn halted(&self) -> bool {
        self.limit.is_some()
    }

    /// Whether a range is small enough to spell out. If not, that is a limit.
    pub(super) fn can_enumerate(&mut self, range: Range, what: &str) -> bool {
        if range.high.saturating_sub(range.low) > MAX_CASES {
            let reason = format!("{what} ranges over more than {} values", grouped(MAX_CASES));
            self.limit.get_or_insert(Limit::Other(reason));
        }
        !self.halted()
    }

    /// Adds a scalar that the system itself does not write.
    pub fn add_variable(&mut self, name: impl Into<Name>, sort: Sort, domain: Range) -> VariableId {
        self.gts.add_variable(name, sort, domain, Vec::new())
    }

    pub(super) fn choice(&mut self, position: usize, range: Range) -> VariableId {
        let add = || self.gts.add_variable(format!("choice{}", position + 1), Sort::Int, range, Vec::new());
        *self.choices.entry((position, range)).or_insert_with(add)
    }

    pub(super) fn successor(&mut self, free: VariableId) -> VariableId {
        let Variable { name, sort, domain, .. } = self.gts.variables[free].clone();
        self.add_variable(format!("next.{name}"), sort, domain)
    }

    /// The wire for an expression of the system, in the source state.
    pub fn translate(&mut self, expr: &Expr) -> Expr {
        self.evaluate(expr, &Store::default())
    }

    pub(super) fn evaluate(&mut self, expr: &Expr, store: &Store) -> Expr {
        match expr.node() {
            Node::Definition(definition) => self.flows[*definition].clone(),
            Node::Before(operand) => self.translate(operand),
            Node::Read(place) => {
                let indices: Vec<Expr> = place.indices.iter().map(|index| self.evaluate(index, store)).collect();
                self.read(Place::scalar(place.storage), &indices, store)
            }
            Node::Find { index, count, test } => {
                let counts = self.evaluate(count, store);
                let most = self.range(&counts).high;
                let most = if self.can_enumerate(Range::new(0, most), "a search") { most } else { 0 };
                self.evaluate(&unrolled_find(*index, count, test, most), store)
            }
            _ => {
                let operator = expr.map(|child| self.evaluate(child, store));
                self.wire(operator)
            }
        }
    }

    /// Reads at the remaining `indices` below `outer`, whose own are constants.
    fn read(&mut self, outer: Place, indices: &[Expr], store: &Store) -> Expr {
        let Some((index, inner)) = indices.split_first() else { return self.cell(&outer, store) };
        let size = self.gts.dimensions_of(outer.storage)[outer.indices.len()] as i64;
        let range = self.range(index);
        let Some(candidates) = range.meet(Range::new(0, size - 1)) else { return 0.into() };
        let mut value = (candidates != range).then(|| Expr::from(0));
        for at in (candidates.low..=candidates.high).rev() {
            let item = Place::new(outer.storage, outer.indices.iter().cloned().chain([at.into()]).collect());
            let item = self.read(item, inner, store);
            value = Some(match value {
                Some(others) => self.wire(index.clone().equals(at).select(item, others)),
                None => item,
            });
        }
        value.expect("there is a candidate")
    }

    pub(super) fn cell(&self, cell: &Place, store: &Store) -> Expr {
        store.get(cell).cloned().unwrap_or_else(|| self.source(cell))
    }

    pub(super) fn source(&self, cell: &Place) -> Expr {
        match cell.storage {
            Storage::Variable(id) => self.gts.variables[id].domain.as_point().map_or(cell.clone().into(), Expr::from),
            Storage::Temporary(_) => 0.into(),
        }
    }

    /// The wire for operators over wires.
    pub fn wire(&mut self, expr: Expr) -> Expr {
        if let Node::Read(cell) = expr.node() {
            return self.source(cell);
        }
        let value = expr.map(|child| self.wire(child.clone()));
        if matches!(value.node(), Node::Constant(_) | Node::Read(_) | Node::Definition(_)) {
            return value;
        }
        if let Some(gate) = self.known.get(&value) {
            return (*gate).into();
        }
        let range = self.range(&value);
        match range.as_point().map(Expr::from).or_else(|| self.simpler(&value)) {
            Some(simpler) => self.wire(simpler),
            None => self.add_gate(value, range),
        }
    }

    fn add_gate(&mut self, value: Expr, range: Range) -> Expr {
        if !self.halted() {
            self.limit = self.has_room().err();
        }
        if self.halted() {
            return 0.into();
        }
        let gate = self.gates.push(Gate { value: value.clone(), range });
        self.known.insert(value, gate);
        gate.into()
    }

    fn has_room(&self) -> Result<(), Limit> {
        if self.gates.len() >= MAX_GATES {
            return Err(Limit::Other(format!("its steps take more than {} operators", grouped(MAX_GATES))));
        }
        self.budget.afford(self.gates.len() as u64 * BYTES_PER_GATE)?;
        self.budget.check()
    }

    /// The operator behind a wire.
    pub(super) fn open<'s>(&'s self, wire: &'s Expr) -> &'s Expr {
        match wire.node() {
            Node::Definition(gate) => &self.gates[*gate].value,
            _ => wire,
        }
    }

    /// The rules of [`Expr`]'s constructors that need to see one gate further.
    fn simpler(&self, value: &Expr) -> Option<Expr> {
        let is_condition = |wire| self.open(wire).is_condition();
        match value.node() {
            Node::Not(operand) if matches!(self.open(operand).node(), Node::Not(_) | Node::Binary(..)) => {
                is_condition(operand).then(|| !self.open(operand).clone())
            }
            Node::Binary(operator @ (Operator::Equal | Operator::Unequal), left, right) if is_condition(left) => {
                let wanted = (right.as_constant()? == 1) == (*operator == Operator::Equal);
                Some(if wanted { left.clone() } else { !left.clone() })
            }
            Node::If(condition, then, otherwise) if is_condition(then) || is_condition(otherwise) => {
                let (condition, then, otherwise) = (condition.clone(), then.clone(), otherwise.clone());
                match (then.as_constant(), otherwise.as_constant()) {
                    (Some(0), _) => Some((!condition).and(otherwise)),
                    (Some(1), _) => Some(condition.or(otherwise)),
                    (_, Some(0)) => Some(condition.and(then)),
                    (_, Some(1)) => Some((!condition).or(then)),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// Holds every value of a wire, or of one operator over wires.
    pub fn range(&self, expr: &Expr) -> Range {
        match expr.node() {
            Node::Constant(value) => Range::point(*value),
            Node::Read(Place { storage: Storage::Variable(variable), .. }) => self.gts.variables[*variable].domain,
            Node::Definition(gate) => self.gates[*gate].range,
            Node::Lookup(table, indices) => match indices.iter().map(Expr::as_constant).collect::<Option<Vec<_>>>() {
                Some(indices) => Range::point(self.gts.tables[*table].content.get(indices)),
                None => self.tables[*table],
            },
            Node::Not(_) | Node::All(_) | Node::Any(_) => Range::BOOL,
            Node::Binary(operator, left, right) => Range::apply(*operator, self.range(left), self.range(right)),
            Node::If(_, then, otherwise) => self.range(then).hull(self.range(otherwise)),
            Node::Read(_) | Node::Before(_) | Node::Find { .. } | Node::Index(_) => unreachable!("it is no wire"),
        }
    }
}

impl Gts {
    /// Adds a variable that the model does not have, and that starts at zero.
    pub fn add_variable(
        &mut self,
        name: impl Into<Name>,
        sort: Sort,
        domain: Range,
        dimensions: Vec<usize>,
    ) -> VariableId {
        self.variables.push(Variable {
            name: name.into(),
            component: ComponentId::from_index(0),
            sort,
            role: Role::Bounded,
            domain,
            dimensions,
            initial: Some(Datum::ZERO),
            description: String::new(),
            origin: Source::new("", "").span(0..0),
        })
    }
}
