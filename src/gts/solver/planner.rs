//! Orders the unknowns and writes the solver's programs.

use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::pin::{Limit, Pin, Unknown, pinnable};
use super::relax::bounds;
use super::rewrite::{as_variable, for_each_leaf, lies_within, replace, size_within};
use crate::gts::ids::{Id, IdVec};
use crate::gts::{
    DefinitionId, Expr, Folder, Gts, Node, Place, Range, Stmt, Storage, Temporary, TemporaryId, Variable, VariableId,
};

/// A definition up to this size is written out, so that equations show through it.
const SMALL_DEFINITION: usize = 16;

/// The relaxations of one conjunct may have this many nodes together.
const RELAXATION_NODES: usize = 200_000;

/// Trying every value of an unknown with more bits than this is a last resort.
const NARROW_BITS: u32 = 6;

/// Constraints that share unknowns, and the program that solves them.
pub struct Group {
    pub constraints: Vec<usize>,
    pub program: Vec<Stmt>,
}

pub struct Planner<'a> {
    gts: &'a Gts,
    folder: Folder<'a>,
    /// Each definition's value, with the small ones among those it uses written out.
    values: IdVec<DefinitionId, Expr>,
    temporaries: &'a mut IdVec<TemporaryId, Temporary>,
    /// Where a program keeps a definition's value in the state being built.
    holders: FxHashMap<DefinitionId, TemporaryId>,
    progress: Progress,
}

/// What the program being written knows at its present end.
#[derive(Default)]
struct Progress {
    open: FxHashSet<VariableId>,
    /// The unknowns behind each definition that the constraints use.
    supports: FxHashMap<DefinitionId, IndexSet<VariableId>>,
    computed: FxHashSet<DefinitionId>,
    assumed: FxHashSet<Expr>,
    program: Vec<Stmt>,
}

struct Conjunct {
    test: Expr,
    constraint: usize,
    /// Its unknowns that have no value yet.
    waits_for: IndexSet<VariableId>,
    /// How many of those are not wide.
    narrow: usize,
    /// The unknowns that it could fix.
    computable: IndexSet<VariableId>,
    /// Another of its unknowns has a value.
    started: bool,
    /// It is small enough to be tested on intervals meanwhile.
    relaxed: bool,
}

impl Conjunct {
    /// The least goes first. Wide unknowns wait, in the hope that the others will fix or narrow them.
    fn urgency(&self) -> (bool, bool, usize) {
        let computes_last = self.waits_for.len() == 1 && self.computable.contains(&self.waits_for[0]);
        (self.narrow == 0 && !computes_last, !self.started, self.waits_for.len())
    }
}

impl<'a> Planner<'a> {
    pub fn new(gts: &'a Gts, temporaries: &'a mut IdVec<TemporaryId, Temporary>) -> Self {
        let (values, holders, progress) = Default::default();
        let mut planner = Self { gts, folder: Folder::new(gts), values, temporaries, holders, progress };
        for definition in gts.definitions.iter() {
            let value = planner.opened(&definition.value);
            planner.values.push(value);
        }
        planner
    }

    /// Groups without unknowns come first, and unknowns without constraints last.
    pub fn plan(&mut self, is_unknown: impl Fn(&Variable) -> bool) -> Vec<Group> {
        let unknowns: Vec<VariableId> =
            self.gts.variables.ids().filter(|&id| is_unknown(&self.gts.variables[id])).collect();
        self.progress = Progress { open: unknowns.iter().copied().collect(), ..Progress::default() };
        let (decided, undecided): (Vec<_>, Vec<_>) =
            self.conjuncts().into_iter().partition(|conjunct| conjunct.waits_for.is_empty());
        let mut groups = Vec::new();
        for conjunct in decided {
            self.assume(&conjunct.test);
            groups.push(self.close(vec![conjunct.constraint]));
        }
        for conjuncts in connected(undecided, self.gts.variables.len()) {
            let constraints: IndexSet<usize> = conjuncts.iter().map(|conjunct| conjunct.constraint).collect();
            self.solve(conjuncts);
            groups.push(self.close(constraints.into_iter().collect()));
        }
        for variable in unknowns {
            if self.progress.open.contains(&variable) {
                self.settle(variable, &[]);
                groups.push(self.close(Vec::new()));
            }
        }
        groups
    }

    fn close(&mut self, constraints: Vec<usize>) -> Group {
        Group { constraints, program: std::mem::take(&mut self.progress.program) }
    }

    fn opened(&self, expr: &Expr) -> Expr {
        replace(expr, &mut |part| match part.node() {
            Node::Definition(id) => size_within(&self.values[*id], SMALL_DEFINITION).map(|_| self.values[*id].clone()),
            _ => None,
        })
    }

    fn conjuncts(&mut self) -> Vec<Conjunct> {
        let mut conjuncts = Vec::new();
        for (constraint, source) in self.gts.constraints.iter().enumerate() {
            for test in self.opened(&source.test).conjuncts() {
                let waits_for = self.support(test);
                let relaxed = size_within(test, RELAXATION_NODES / waits_for.len().max(1)).is_some();
                let narrow = waits_for.iter().filter(|&&variable| !self.is_wide(variable)).count();
                let (computable, test) = (pinnable(test), test.clone());
                conjuncts.push(Conjunct { test, constraint, waits_for, narrow, computable, started: false, relaxed });
            }
        }
        conjuncts
    }

    fn support(&mut self, expr: &Expr) -> IndexSet<VariableId> {
        let mut support = IndexSet::new();
        for_each_leaf(expr, &mut |leaf| match leaf.node() {
            Node::Definition(id) => {
                if !self.progress.supports.contains_key(id) {
                    let own = self.support(&self.values[*id].clone());
                    self.progress.supports.insert(*id, own);
                }
                support.extend(&self.progress.supports[id]);
            }
            _ => support.extend(as_variable(leaf).filter(|variable| self.progress.open.contains(variable))),
        });
        support
    }

    fn solve(&mut self, mut conjuncts: Vec<Conjunct>) {
        let mut users: FxHashMap<VariableId, Vec<usize>> = FxHashMap::default();
        for (at, conjunct) in conjuncts.iter().enumerate() {
            conjunct.waits_for.iter().for_each(|&variable| users.entry(variable).or_default().push(at));
        }
        let mut agenda: BTreeSet<_> = conjuncts.iter().map(Conjunct::urgency).zip(0..).collect();
        while let Some(&(_, next)) = agenda.first() {
            let variable = self.first_to_choose(&conjuncts[next]);
            let mut decided = Vec::new();
            for &at in &users[&variable] {
                let conjunct = &mut conjuncts[at];
                agenda.remove(&(conjunct.urgency(), at));
                conjunct.waits_for.swap_remove(&variable);
                conjunct.narrow -= usize::from(!self.is_wide(variable));
                conjunct.started = true;
                match conjunct.waits_for.is_empty() {
                    true => decided.push(conjunct.test.clone()),
                    false => agenda.extend([(conjunct.urgency(), at)]),
                }
            }
            self.settle(variable, &decided);
            for conjunct in users[&variable].iter().map(|&at| &conjuncts[at]) {
                if conjunct.relaxed && !conjunct.waits_for.is_empty() {
                    self.assume_possible(&conjunct.test);
                }
            }
        }
    }

    fn is_wide(&self, variable: VariableId) -> bool {
        self.gts.variables[variable].domain.bits() > NARROW_BITS
    }

    /// Keeps for last the widest of the unknowns that the conjunct could compute.
    fn first_to_choose(&self, conjunct: &Conjunct) -> VariableId {
        let cost = |&variable: &VariableId| {
            (
                self.is_wide(variable),
                conjunct.computable.contains(&variable),
                self.gts.variables[variable].domain.bits(),
                variable,
            )
        };
        conjunct.waits_for.iter().copied().min_by_key(cost).expect("a conjunct on the agenda has an unknown")
    }

    /// Gives a variable its values, and tests the conjuncts that waited for it alone.
    fn settle(&mut self, variable: VariableId, tests: &[Expr]) {
        let occurs = |expr: &Expr| expr.contains(&|node| self.progress.is_open(node));
        let unknown = Unknown { variable, occurs: &occurs };
        let pin = tests.iter().filter_map(|test| unknown.pin(test)).reduce(Pin::join);
        let domain = self.gts.variables[variable].domain;
        let (mut low, mut high) = narrowed(domain, tests.iter().filter_map(|test| unknown.limit(test)));
        if let Some(Pin { when, value }) = pin {
            self.assume(&(!when.clone()).or(lies_within(&value, self.folder.range(&value), domain)));
            (low, high) = (when.clone().select(value.clone(), low), when.select(value, high));
        }
        let (target, low, high) = (Place::scalar(variable), self.computable(&low), self.computable(&high));
        self.progress.program.push(if low == high {
            Stmt::Assign(target, low)
        } else {
            Stmt::Choose { target, low, high }
        });
        self.progress.open.remove(&variable);
        tests.iter().for_each(|test| self.assume(test));
    }

    fn assume_possible(&mut self, test: &Expr) {
        let possible = bounds(test, &|leaf| self.progress.is_open(leaf.node()), &self.folder).high;
        if size_within(&possible, RELAXATION_NODES).is_some() {
            self.assume(&self.folder.simplify(&possible));
        }
    }

    fn assume(&mut self, test: &Expr) {
        if !test.is_true() && self.progress.assumed.insert(test.clone()) {
            let test = self.computable(test);
            self.progress.program.push(Stmt::Assume(test));
        }
    }

    /// Replaces definitions by temporaries, computing each before its first use.
    fn computable(&mut self, expr: &Expr) -> Expr {
        replace(expr, &mut |part| {
            let &Node::Definition(id) = part.node() else { return None };
            let holder = *self.holders.entry(id).or_insert_with(|| {
                let name = format!("next {}", self.gts.definitions[id].name).into();
                self.temporaries.push(Temporary { name, dimensions: Vec::new() })
            });
            if self.progress.computed.insert(id) {
                let value = self.computable(&self.values[id].clone());
                self.progress.program.push(Stmt::Assign(Place::scalar(holder), value));
            }
            Some(holder.into())
        })
    }
}

impl Progress {
    fn is_open(&self, node: &Node) -> bool {
        match node {
            Node::Definition(id) => self.supports[id].iter().any(|variable| self.open.contains(variable)),
            Node::Read(place) => matches!(place.storage, Storage::Variable(id) if self.open.contains(&id)),
            _ => false,
        }
    }
}

/// The ends of a domain, moved in by the constant limits and by one other limit each.
fn narrowed(mut domain: Range, limits: impl Iterator<Item = Limit>) -> (Expr, Expr) {
    let (mut floor, mut ceiling) = (None, None);
    for limit in limits {
        match limit {
            Limit::AtLeast(low) => match low.as_constant() {
                Some(low) => domain.low = domain.low.max(low),
                None => floor = Some(low),
            },
            Limit::AtMost(high) => match high.as_constant() {
                Some(high) => domain.high = domain.high.min(high),
                None => ceiling = Some(high),
            },
        }
    }
    (
        floor.map_or(domain.low.into(), |low| low.clone().less(domain.low).select(domain.low, low)),
        ceiling.map_or(domain.high.into(), |high| high.clone().greater(domain.high).select(domain.high, high)),
    )
}

fn connected(conjuncts: Vec<Conjunct>, variables: usize) -> impl Iterator<Item = Vec<Conjunct>> {
    let mut classes = UnionFind::new(variables);
    for Conjunct { waits_for, .. } in &conjuncts {
        for variable in waits_for {
            classes.union(waits_for[0].index(), variable.index());
        }
    }
    let mut groups: IndexMap<usize, Vec<Conjunct>> = IndexMap::new();
    for conjunct in conjuncts {
        groups.entry(classes.find(conjunct.waits_for[0].index())).or_default().push(conjunct);
    }
    groups.into_values()
}
