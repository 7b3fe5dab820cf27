//! Small random systems for property tests. Between them they use every statement and expression.
//!
//! Each is finite and has at most a few thousand states. Step labels are `a` and `b`, bare or with
//! one argument, `list`, and `fault`; state labels are `p` and `q`.

use fastrand::Rng;

use super::*;
use crate::gts::ids::Id;
use crate::source::Source;

/// No index that a body writes at reaches this.
const LENGTH: i64 = 3;

impl Gts {
    /// Growing variables start with the least bounds, as a front end leaves them.
    pub fn random(seed: u64) -> Gts {
        let origin = Source::new("random", "").span(0..0);
        let gts = Gts { language: "random", ..Gts::default() };
        let mut generator = Generator { random: Rng::with_seed(seed), gts, origin, scope: Scope::default() };
        generator.declare();
        generator.constrain();
        for _ in 0..generator.random.usize(2..9) {
            generator.transition();
        }
        generator.observe();
        generator.gts
    }

    /// A random condition on the states of a random system.
    pub fn random_condition(&self, random: &mut Rng) -> Expr {
        let origin = self.variables[VariableId::from_index(0)].origin.clone();
        Generator { random: random.fork(), gts: self.clone(), origin, scope: Scope::default() }.condition(2)
    }

    /// Every reachable state in breadth-first order, by the interpreter alone. Bounds grow to fit exactly.
    pub fn reachable_states(&mut self) -> Vec<State> {
        let mut states: indexmap::IndexSet<State> = self.initial_states().unwrap().into_iter().collect();
        let mut done = 0;
        while let Some(state) = states.get_index(done).cloned() {
            states.extend(self.admit_steps(&state).0.into_iter().map(|step| step.target));
            done += 1;
        }
        states.into_iter().collect()
    }
}

struct Generator {
    random: Rng,
    gts: Gts,
    origin: Span,
    scope: Scope,
}

/// What the expression or statement being made may use.
#[derive(Clone, Default)]
struct Scope {
    temporaries: Vec<TemporaryId>,
    binders: Vec<Binder>,
    in_body: bool,
    in_loop: bool,
}

impl Generator {
    fn one_in(&mut self, odds: u32) -> bool {
        self.random.u32(..odds) == 0
    }

    fn pick<I: Id>(&mut self, count: usize) -> I {
        I::from_index(self.random.usize(..count))
    }

    fn within<T>(&mut self, change: impl FnOnce(&mut Scope), make: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.clone();
        change(&mut self.scope);
        let made = make(self);
        self.scope = outer;
        made
    }

    fn declare(&mut self) {
        for index in 0..self.random.usize(1..4) {
            let (name, origin) = (Name::from(format!("c{index}")), self.origin.clone());
            self.gts.components.push(Component { type_name: name.clone(), name, parent: None, chart: None, origin });
        }
        for _ in 0..self.random.usize(2..5) {
            let start = self.random.i64(-1..2);
            match self.one_in(2) {
                true => self.variable(Role::Growing, Range::point(start), vec![], Some(Datum::Scalar(start))),
                false => self.variable(Role::Bounded, Range::new(start, start + 2), vec![], Some(Datum::Scalar(start))),
            };
        }
        if !self.one_in(3) {
            let dimensions = vec![1; self.random.usize(1..3)];
            self.variable(Role::Growing, Range::point(0), dimensions, Some(Datum::ZERO));
        }
        for dimensions in [vec![4], vec![2, 3]] {
            let content = self.content(&dimensions);
            let (name, origin) = (format!("table{}", dimensions.len()).into(), self.origin.clone());
            self.gts.tables.push(Table { name, sort: Sort::Int, content, dimensions, origin });
        }
        for index in 0..self.random.usize(..3) {
            let (name, value, origin) = (format!("d{index}").into(), self.number(2), self.origin.clone());
            self.gts.definitions.push(Definition { name, sort: Sort::Int, value, origin });
        }
    }

    fn variable(&mut self, role: Role, domain: Range, dimensions: Vec<usize>, initial: Option<Datum>) -> VariableId {
        let name = format!("v{}", self.gts.variables.len());
        let (component, origin) = (self.pick(self.gts.components.len()), self.origin.clone());
        let (description, name, sort) = (format!("`{name}`"), name.into(), Sort::Int);
        let variable = Variable { name, component, sort, role, domain, dimensions, initial, description, origin };
        self.gts.variables.push(variable)
    }

    fn content(&mut self, dimensions: &[usize]) -> Datum {
        match dimensions.split_first() {
            Some((&size, inner)) => Datum::array((0..size).map(|_| self.content(inner))),
            None => Datum::Scalar(self.random.i64(-2..5)),
        }
    }

    /// Now and then adds a free variable, with its constraint and the program that solves it.
    fn constrain(&mut self) {
        if self.one_in(4) {
            let other = self.pick::<VariableId>(2);
            let free = self.variable(Role::Free, Range::BOOL, vec![], None);
            let test = Expr::from(free).differs(other);
            let choose = Stmt::Choose { target: Place::scalar(free), low: 0.into(), high: 1.into() };
            let program = vec![choose, Stmt::Assume(test.clone())];
            self.gts.solver = Solver { initial: program.clone(), after_step: program };
            self.gts.constraints.push(Constraint { test, origin: self.origin.clone() });
        }
    }

    fn observe(&mut self) {
        for name in ["p", "q"] {
            let (label, condition, origin) = (LabelTerm::plain(name), self.condition(1), self.origin.clone());
            self.gts.state_labels.push(StateLabel { label, condition, origin });
        }
        let when = self.condition(2);
        self.mark(MarkKind::Entered, Some(when));
        for (id, variable) in self.gts.variables.entries().filter(|(_, variable)| variable.dimensions.is_empty()) {
            let (name, value) = (variable.name.clone(), Term::Scalar(id.into(), Sort::Int));
            self.gts.views.push(View { name, component: variable.component, kind: ViewKind::Stored, value });
        }
    }

    fn mark(&mut self, kind: MarkKind, when: Option<Expr>) -> MarkId {
        let (component, text) = (ComponentId::from_index(0), format!("m{}", self.gts.marks.len()));
        self.gts.marks.push(Mark { kind, component, text, when, origin: self.origin.clone() })
    }

    fn transition(&mut self) {
        // Neighbours share their first conditions, as they do in real models.
        let earlier = self.gts.transitions.last().map_or(&[][..], |transition| &transition.guard);
        let mut guard = earlier[..self.random.usize(..=earlier.len().min(2))].to_vec();
        for _ in guard.len()..self.random.usize(..3) {
            guard.push(Condition::new(ConditionKind::Guard, "guard", self.condition(1)));
        }
        if self.one_in(8) {
            let subject = self.below(6);
            let apart = Expr::all((0..3).map(|_| subject.clone().differs(self.below(5))));
            guard.push(Condition::new(ConditionKind::Guard, "apart", apart));
        }
        let (owner, partner) = (self.pick(self.gts.components.len()), self.pick(self.gts.components.len()));
        let mut movers = vec![Mover { component: owner, takes_part: true.into() }];
        if partner != owner && self.one_in(3) {
            movers.push(Mover { component: partner, takes_part: self.condition(0) });
        }
        let mut body = Vec::new();
        if self.one_in(2) {
            let counter = self.pick::<VariableId>(2);
            body.push(self.assign(counter, Expr::from(counter) + 1));
        }
        body.extend(self.within(|scope| scope.in_body = true, Self::body));
        let (name, origin) = (format!("t{}", self.gts.transitions.len()), self.origin.clone());
        let must_change = self.one_in(8);
        self.gts.transitions.push(Transition { name, owner, movers, guard, body, must_change, origin });
    }

    fn body(&mut self) -> Vec<Stmt> {
        let mut body = self.block(2);
        if self.one_in(4) {
            let (low, chosen) = (self.below(2), self.temporary(vec![]));
            body.push(Stmt::Choose { target: Place::scalar(chosen), high: low.clone() + self.below(3), low });
            self.scope.temporaries.push(chosen);
        }
        if self.one_in(5) {
            let scratch = self.temporary(vec![1]);
            body.push(Stmt::Clear(Place::scalar(scratch)));
            body.push(Stmt::Assign(Place::new(scratch, vec![self.below(LENGTH)]), self.number(1)));
            self.scope.temporaries.push(scratch);
        }
        body.extend(self.block(1));
        body
    }

    fn temporary(&mut self, dimensions: Vec<usize>) -> TemporaryId {
        self.gts.temporaries.push(Temporary { name: format!("tmp{}", self.gts.temporaries.len()).into(), dimensions })
    }

    fn block(&mut self, depth: u32) -> Vec<Stmt> {
        (0..self.random.usize(1..3)).flat_map(|_| self.stmts(depth)).collect()
    }

    fn stmts(&mut self, depth: u32) -> Vec<Stmt> {
        let id = self.pick::<VariableId>(self.gts.variables.len());
        let (rank, role) = (self.gts.variables[id].dimensions.len(), self.gts.variables[id].role);
        let stmt = match self.random.u32(..16) {
            0 | 1 if depth > 0 => {
                let otherwise = if self.one_in(2) { self.block(depth - 1) } else { Vec::new() };
                return Stmt::branch(self.condition(1), self.block(depth - 1), otherwise);
            }
            2 if depth > 0 => return self.counted_loop(depth),
            3 if self.one_in(2) => Stmt::Assume(self.condition(1)),
            4 => {
                let exit = match self.random.u32(..3) {
                    0 => Stmt::Fault { label: LabelTerm::plain("fault"), origin: self.origin.clone() },
                    _ if self.scope.in_loop => Stmt::Break,
                    _ => Stmt::Finish,
                };
                return Stmt::branch(self.condition(1), vec![exit], Vec::new());
            }
            5 => Stmt::Mark(self.mark(MarkKind::Fired, None)),
            6 | 7 => Stmt::Emit(self.label()),
            8 if rank > 0 => Stmt::Clear(Place::new(id, self.indices(rank - 1))),
            9 | 10 if rank > 0 => Stmt::Remove { array: id, index: self.below(LENGTH + 1) },
            _ if role == Role::Free => Stmt::Note(Note::Received(Term::Message(self.label()))),
            _ => {
                let value = self.number(2);
                self.assign(id, value)
            }
        };
        vec![stmt]
    }

    /// Wraps the value into a few, so that the system stays small.
    fn assign(&mut self, id: VariableId, value: Expr) -> Stmt {
        let Variable { role, domain, ref dimensions, .. } = self.gts.variables[id];
        let rank = dimensions.len();
        let (low, size) = match role {
            Role::Growing if rank > 0 => (-self.random.i64(0..8) / 7, 2),
            Role::Growing => (-1, self.random.i64(3..6)),
            _ => (domain.low, 3),
        };
        Stmt::Assign(Place::new(id, self.indices(rank)), Expr::binary(Operator::Modulo, value, size.into()) + low)
    }

    fn counted_loop(&mut self, depth: u32) -> Vec<Stmt> {
        let (rounds, counter) = (self.below(4), self.temporary(vec![]));
        let enter = |scope: &mut Scope| {
            scope.in_loop = true;
            scope.temporaries.push(counter);
        };
        let mut body = self.within(enter, |this| this.block(depth - 1));
        body.push(Stmt::Assign(Place::scalar(counter), Expr::from(counter) + 1));
        let condition = Expr::from(counter).less(rounds);
        vec![Stmt::Assign(Place::scalar(counter), 0.into()), Stmt::While { condition, body }]
    }

    fn label(&mut self) -> LabelTerm {
        let name = if self.one_in(2) { "a" } else { "b" };
        let (name, argument) = match self.random.u32(..6) {
            0 => (name, Term::Scalar(self.below(3), Sort::Int)),
            1 => {
                let number = Term::Scalar(self.below(2), Sort::Int);
                (name, Term::select(self.condition(0), number, Term::Constant(Value::Int(1))))
            }
            2 if self.one_in(2) => {
                let (length, index) = (self.below(3), Binder::from_index(self.scope.binders.len()));
                let item = self.within(|scope| scope.binders.push(index), |this| this.below(2));
                ("list", Term::List { index, length, item: Box::new(Term::Scalar(item, Sort::Int)) })
            }
            _ => return LabelTerm::plain(name),
        };
        LabelTerm { name: name.into(), arguments: vec![argument] }
    }

    fn indices(&mut self, rank: usize) -> Vec<Expr> {
        (0..rank).map(|_| self.below(if rank == 1 { LENGTH } else { 2 })).collect()
    }

    fn below(&mut self, bound: i64) -> Expr {
        Expr::binary(Operator::Modulo, self.number(1), bound.into())
    }

    fn number(&mut self, depth: u32) -> Expr {
        use Operator::*;
        let Some(inner) = depth.checked_sub(1) else { return self.leaf() };
        match self.random.u32(..12) {
            0..4 => {
                let operator = [Add, Add, Subtract, Multiply, Divide, Modulo][self.random.usize(..6)];
                Expr::binary(operator, self.number(inner), self.number(inner))
            }
            4 => self.condition(inner).select(self.number(inner), self.number(inner)),
            5 => {
                let table = self.pick::<TableId>(2);
                Expr::lookup(table, (0..=table.index()).map(|_| self.number(inner)).collect())
            }
            6 => {
                let (count, index) = (self.below(4), Binder::from_index(self.scope.binders.len()));
                Expr::find(index, count, self.within(|scope| scope.binders.push(index), |this| this.condition(inner)))
            }
            7 if self.scope.in_body => {
                self.within(|scope| *scope = Scope::default(), |this| this.number(inner)).before()
            }
            8 => self.condition(inner),
            _ => self.leaf(),
        }
    }

    fn leaf(&mut self) -> Expr {
        let (storage, rank): (Storage, _) = match self.random.u32(..9) {
            0 | 1 => return self.random.i64(-1..4).into(),
            2 if !self.gts.definitions.is_empty() => {
                return self.pick::<DefinitionId>(self.gts.definitions.len()).into();
            }
            3..6 if !self.scope.binders.is_empty() => {
                return self.scope.binders[self.random.usize(..self.scope.binders.len())].into();
            }
            4..7 if !self.scope.temporaries.is_empty() => {
                let id = self.scope.temporaries[self.random.usize(..self.scope.temporaries.len())];
                (id.into(), self.gts.temporaries[id].dimensions.len())
            }
            _ => {
                let id = self.pick::<VariableId>(self.gts.variables.len());
                (id.into(), self.gts.variables[id].dimensions.len())
            }
        };
        Place::new(storage, (0..rank).map(|_| self.leaf()).collect()).into()
    }

    fn condition(&mut self, depth: u32) -> Expr {
        use Operator::*;
        match self.random.u32(..7) {
            0 if depth > 0 => self.condition(depth - 1).and(self.condition(depth - 1)),
            1 if depth > 0 => self.condition(depth - 1).or(self.condition(depth - 1)),
            2 if depth > 0 => !self.condition(depth - 1).and(self.condition(0)),
            _ => {
                let operator = [Equal, Unequal, Unequal, Less, AtMost, AtMost][self.random.usize(..6)];
                Expr::binary(operator, self.number(depth), self.leaf())
            }
        }
    }
}

mod tests {
    use super::*;

    const SEEDS: u64 = 150;

    #[test]
    fn specialising_keeps_every_step() {
        let mut visited = 0;
        for seed in 0..SEEDS {
            let mut gts = Gts::random(seed);
            let states = gts.reachable_states();
            let specialised = gts.specialised();
            for state in &states {
                let steps = |gts| Interpreter::new(gts, state).steps();
                assert_eq!(steps(&specialised), steps(&gts), "seed {seed}");
            }
            visited += states.len();
        }
        assert!(visited > 10 * SEEDS as usize, "the systems are too small to show anything: {visited}");
    }

    #[test]
    fn a_transition_depends_on_what_it_reads_and_changes_what_it_writes() {
        for seed in 0..SEEDS {
            let mut gts = Gts::random(seed);
            let states = gts.reachable_states();
            gts.solver.after_step.clear();
            gts.transitions.iter_mut().for_each(|transition| transition.must_change = false);
            let dependencies = Dependencies::new(&gts);
            for (id, transition) in gts.transitions.entries() {
                let crate::gts::access::Access { reads, writes } = dependencies.access(transition);
                let steps = |state: &State| {
                    let mut steps = Interpreter::new(&gts, state).steps().unwrap();
                    steps.retain(|step| step.transition == id);
                    steps
                };
                for (state, other) in states.iter().zip(states.iter().rev()).take(20) {
                    let from = |variable| if reads.contains(variable) { state } else { other };
                    let mixed: State = gts.variables.ids().map(|variable| from(variable)[variable].clone()).collect();
                    let (own, others) = (steps(state), steps(&mixed));
                    assert_eq!(own.len(), others.len(), "seed {seed}");
                    for (step, twin) in own.iter().zip(&others) {
                        assert_eq!(step.labels, twin.labels, "seed {seed}");
                        for variable in gts.variables.ids() {
                            let (after, twin_after) = (&step.target[variable], &twin.target[variable]);
                            assert!(writes.contains(variable) || *after == state[variable], "seed {seed}");
                            assert!(!reads.contains(variable) || after == twin_after, "seed {seed}");
                        }
                    }
                }
            }
        }
    }

    #[test]
    fn a_probe_admits_only_what_is_reachable() {
        for seed in 0..SEEDS / 5 {
            let (mut probed, mut exact) = (Gts::random(seed), Gts::random(seed));
            probed.probe(&crate::host::budget::Budget::default());
            exact.reachable_states();
            for (probed, exact) in probed.variables.iter().zip(exact.variables.iter()) {
                assert!(exact.domain.covers(probed.domain) && probed.dimensions <= exact.dimensions, "seed {seed}");
            }
        }
    }
}
