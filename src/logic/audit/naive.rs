//! The plain twin of every engine: the definitions, applied as they stand to the interpreter's steps.

use indexmap::IndexSet;

use crate::gts::{ComponentId, Gts, Interpreter, Label, Name, Path, State, Step};
use crate::logic::{Action, Exit, Extremum, Formula, Goal, Kind, Ltl, Quantifier, Until};

/// By state.
type Truths = Vec<bool>;

pub struct System<'a> {
    gts: &'a Gts,
    pub fair: bool,
    pub initial: usize,
    pub states: IndexSet<State>,
    arcs: Vec<Vec<Arc>>,
}

pub struct Arc {
    pub step: Step,
    pub target: usize,
    movers: Vec<ComponentId>,
}

/// A state of a run, and the arc that leaves it unless the run has ended.
#[derive(Clone, Copy)]
pub struct Position<'a> {
    pub state: usize,
    pub arc: Option<&'a Arc>,
}

/// After its last position comes the one at `loop_start`.
pub struct Run<'a> {
    pub positions: Vec<Position<'a>>,
    pub loop_start: usize,
}

fn iterate(mut truths: Truths, mut improve: impl FnMut(&Truths) -> Truths) -> Truths {
    loop {
        let next = improve(&truths);
        if next == truths {
            return truths;
        }
        truths = next;
    }
}

impl<'a> System<'a> {
    /// `None` if it has more than `most` states.
    pub fn new(gts: &'a Gts, fair: bool, most: usize) -> Option<Self> {
        let mut states: IndexSet<State> = gts.initial_states().unwrap().into_iter().collect();
        let (initial, mut arcs) = (states.len(), Vec::new());
        while let Some(state) = states.get_index(arcs.len()).cloned() {
            let interpreter = Interpreter::new(gts, &state);
            let arc = |step: Step| {
                let movers = gts.transitions[step.transition].movers.iter();
                let movers = movers.filter(|mover| interpreter.holds(&mover.takes_part)).map(|mover| mover.component);
                Arc { movers: movers.collect(), target: states.insert_full(step.target.clone()).0, step }
            };
            arcs.push(interpreter.steps().ok()?.into_iter().map(arc).collect());
            if states.len() > most {
                return None;
            }
        }
        Some(Self { gts, fair, initial, states, arcs })
    }

    pub fn labels(&self) -> Vec<Label> {
        self.arcs.iter().flatten().flat_map(|arc| arc.step.labels.clone()).collect()
    }

    pub fn arcs(&self, state: usize) -> &[Arc] {
        &self.arcs[state]
    }

    fn each(&self, truth: impl FnMut(usize) -> bool) -> Truths {
        (0..self.states.len()).map(truth).collect()
    }

    pub fn truths(&self, formula: &Formula) -> Truths {
        self.evaluate(formula, &[])
    }

    pub fn holds(&self, formula: &Formula) -> bool {
        self.truths(formula)[..self.initial].iter().all(|&truth| truth)
    }

    fn evaluate(&self, formula: &Formula, scope: &[(Name, Truths)]) -> Truths {
        let parts = || formula.parts().into_iter().map(|part| self.evaluate(part, scope)).collect::<Vec<_>>();
        let parts = if matches!(*formula.kind, Kind::Fixpoint(..)) { Vec::new() } else { parts() };
        match &*formula.kind {
            Kind::Atom(condition) => {
                self.each(|state| Interpreter::new(self.gts, &self.states[state]).holds(condition))
            }
            Kind::Final => self.each(|state| self.arcs[state].is_empty()),
            Kind::Not(_) => self.each(|state| !parts[0][state]),
            Kind::And(_) => self.each(|state| parts.iter().all(|part| part[state])),
            Kind::Or(_) => self.each(|state| parts.iter().any(|part| part[state])),
            Kind::Implies(..) => self.each(|state| !parts[0][state] || parts[1][state]),
            Kind::Next(quantifier, exits) => self.next(*quantifier, |_, arc| takes(arc, exits, &parts)),
            Kind::Necessarily(action, _) => self.each(|state| {
                self.arcs[state].iter().all(|arc| !action.matches(&arc.step.labels) || parts[0][arc.target])
            }),
            Kind::Until(until) => self.until(until, &parts),
            Kind::Fixpoint(extremum, name, body) => iterate(self.each(|_| *extremum == Extremum::Greatest), |truths| {
                self.evaluate(body, &[scope, &[(name.clone(), truths.clone())]].concat())
            }),
            Kind::Template(_) => unreachable!("the twin is given formulas in full"),
            Kind::Variable(name) => scope.iter().rfind(|(bound, _)| bound == name).unwrap().1.clone(),
        }
    }

    fn next(&self, quantifier: Quantifier, good: impl Fn(usize, &Arc) -> bool) -> Truths {
        self.each(|state| match quantifier {
            Quantifier::Exists => self.arcs[state].iter().any(|arc| good(state, arc)),
            Quantifier::ForAll => !self.arcs[state].is_empty() && self.arcs[state].iter().all(|arc| good(state, arc)),
        })
    }

    fn until(&self, until: &Until, parts: &[Truths]) -> Truths {
        let (hold, after) = (&parts[0], &parts[1..]);
        let at_goal = |state: usize| matches!(until.goal, Goal::State(_)) && after[0][state];
        let along = |arc: &Arc| until.along.matches(&arc.step.labels);
        let solve = |greatest: bool| {
            iterate(self.each(|_| greatest), |truths| {
                let onwards = self.next(until.quantifier, |_, arc| {
                    takes(arc, until.exits(), after) || (along(arc) && truths[arc.target])
                });
                let ended = |state: usize| until.weak && self.arcs[state].is_empty();
                self.each(|state| at_goal(state) || (hold[state] && (ended(state) || onwards[state])))
            })
        };
        if !self.fair || until.weak == (until.quantifier == Quantifier::ForAll) {
            return solve(until.weak);
        }
        // With the other extremum, every endless wait counts the other way; the fair ones are put back.
        let endless = self.fairly_for_ever(|state, arc| {
            hold[state] && !at_goal(state) && along(arc) && !takes(arc, until.exits(), after)
        });
        let finite = solve(!until.weak);
        self.each(|state| if endless[state] { until.weak } else { finite[state] })
    }

    /// The states with an endless fair path of allowed arcs, by Emerson and Lei's nested fixpoint.
    fn fairly_for_ever(&self, allowed: impl Fn(usize, &Arc) -> bool) -> Truths {
        iterate(self.each(|_| true), |endless| {
            let served = self.gts.components.ids().map(|component| {
                iterate(self.each(|_| false), |nearer| {
                    self.next(Quantifier::Exists, |state, arc| {
                        let serves = self.serves(Position { state, arc: Some(arc) }, component);
                        allowed(state, arc) && (nearer[arc.target] || (serves && endless[arc.target]))
                    })
                })
            });
            let served: Vec<_> = served.collect();
            self.each(|state| served.iter().all(|truths| truths[state]))
        })
    }

    fn serves(&self, Position { state, arc }: Position, component: ComponentId) -> bool {
        let moves = |arc: &Arc| arc.movers.contains(&component);
        arc.is_some_and(moves) || !self.arcs[state].iter().any(moves)
    }

    pub fn admits(&self, run: &Run) -> bool {
        let is_served = |component| run.positions[run.loop_start..].iter().any(|&at| self.serves(at, component));
        !self.fair || self.gts.components.ids().all(is_served)
    }

    /// The positions that a path leaves, and the state where it ends. Panics unless the model has that path.
    pub fn follow(&self, path: &Path) -> (Vec<Position<'_>>, usize) {
        let mut state = self.states.get_index_of(&path.start).expect("a path starts in a reachable state");
        let mut positions = Vec::new();
        for step in &path.steps {
            let arc = self.arcs[state].iter().find(|arc| arc.step == *step).expect("the model has the step");
            positions.push(Position { state, arc: Some(arc) });
            state = arc.target;
        }
        assert!(path.loop_start.is_none_or(|start| positions[start].state == state), "a loop closes");
        (positions, state)
    }

    /// Every run that goes on from `positions` at `state` and closes within `more` further positions.
    pub fn runs<'s>(&'s self, positions: &[Position<'s>], state: usize, more: usize, visit: &mut impl FnMut(Run<'s>)) {
        for loop_start in (0..positions.len()).filter(|&at| positions[at].state == state) {
            visit(Run { positions: positions.to_vec(), loop_start });
        }
        if self.arcs[state].is_empty() {
            visit(Run {
                positions: [positions, &[Position { state, arc: None }]].concat(),
                loop_start: positions.len(),
            });
        }
        for arc in self.arcs[state].iter().filter(|_| more > 0) {
            self.runs(&[positions, &[Position { state, arc: Some(arc) }]].concat(), arc.target, more - 1, visit);
        }
    }

    /// By position.
    pub fn on_run(&self, formula: &Ltl, run: &Run) -> Truths {
        let length = run.positions.len();
        let each = |truth: &dyn Fn(usize) -> bool| (0..length).map(truth).collect::<Truths>();
        let after = |at: usize| if at + 1 == length { run.loop_start } else { at + 1 };
        let step_is =
            |action: &Action, at: usize| run.positions[at].arc.is_some_and(|arc| action.matches(&arc.step.labels));
        match formula {
            Ltl::Atom(condition) => {
                each(&|at| Interpreter::new(self.gts, &self.states[run.positions[at].state]).holds(condition))
            }
            Ltl::Final => each(&|at| run.positions[at].arc.is_none()),
            Ltl::Step(action) => each(&|at| step_is(action, at)),
            Ltl::And(parts) | Ltl::Or(parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.on_run(part, run)).collect();
                let needed = if matches!(formula, Ltl::And(_)) { parts.len() } else { 1 };
                each(&|at| parts.iter().filter(|part| part[at]).count() >= needed)
            }
            Ltl::Not(part) | Ltl::Next(part) | Ltl::Always(part) | Ltl::Eventually(part) => {
                let part = self.on_run(part, run);
                let ahead = |at: usize| &part[at.min(run.loop_start)..];
                each(&|at| match formula {
                    Ltl::Not(_) => !part[at],
                    Ltl::Next(_) => part[after(at)],
                    Ltl::Always(_) => !ahead(at).contains(&false),
                    _ => ahead(at).contains(&true),
                })
            }
            Ltl::Until(hold, goal) => {
                let (hold, goal) = (self.on_run(hold, run), self.on_run(goal, run));
                iterate(vec![false; length], |truths| each(&|at| goal[at] || (hold[at] && truths[after(at)])))
            }
        }
    }
}

pub fn takes(arc: &Arc, exits: &[Exit], targets: &[Truths]) -> bool {
    exits.iter().zip(targets).any(|(exit, targets)| exit.action.matches(&arc.step.labels) && targets[arc.target])
}
