//! The order in which the transitions of one step run.
//!
//! Every order is a step, but orders that differ only in transitions that commute are the same step, so
//! one of them will do. Conflict sets whose transitions all commute with those of the others simply run in turn.
//! Only an object that waits in a call needs every order, because that is part of its state.

use petgraph::unionfind::UnionFind;

use super::Lowering;
use super::branching::switch;
use super::commute::Block;
use super::firing::Firing;
use super::regions::{ConflictSet, Regions};
use crate::gts::{Datum, Expr, Place, Range, Sort, Stmt, Storage, Table, TableId};
use crate::languages::statechart::model::ObjectId;

/// The numbers of the members that fire, in the order in which they do, and then zeros.
#[derive(Clone, Copy)]
pub struct Order {
    members: Storage,
    /// How many have started.
    started: Storage,
    length: usize,
}

impl Order {
    pub fn includes(self, number: i64) -> Expr {
        Expr::any((0..self.length as i64).map(|turn| self.at(turn.into()).equals(number)))
    }

    fn at(self, turn: Expr) -> Expr {
        Place::new(self.members, vec![turn]).into()
    }
}

impl Lowering<'_> {
    /// An order that is part of the state.
    pub fn kept_order(&mut self, object: ObjectId, members: usize, length: usize) -> Order {
        let numbers = self.variable(object, "order", Sort::Int, Range::new(0, members as i64), 0);
        self.gts.variables[numbers].dimensions = vec![length];
        let started = self.variable(object, "started", Sort::Int, Range::new(0, length as i64), 0);
        Order { members: numbers.into(), started: started.into(), length }
    }

    /// Chooses an order for the picks of some conflict sets. Of two neighbours that `commute`, the earlier conflict set goes first.
    pub fn choose_order(
        &mut self,
        firing: &Firing,
        sets: &[&ConflictSet],
        order: Order,
        commute: Option<TableId>,
    ) -> Vec<Stmt> {
        let (picked, count) = (self.temporary_array("picked", sets.len()), self.temporary("count"));
        let mut out = vec![Stmt::Clear(Place::scalar(picked)), Stmt::Assign(Place::scalar(count), 0.into())];
        for set in sets {
            let add = vec![
                Stmt::Assign(Place::new(picked, vec![count.into()]), set.pick.into()),
                Stmt::Assign(Place::scalar(count), Expr::from(count) + 1),
            ];
            out.extend(Stmt::branch(Expr::from(set.pick).differs(0), add, Vec::new()));
        }
        let member = |position: &Expr| Expr::from(Place::new(picked, vec![position.clone()]));
        let mut positions: Vec<Expr> = Vec::new();
        for turn in 0..order.length as i64 {
            if self.model.class_of(firing.object).nice_parallelism {
                positions.push(turn.into());
                continue;
            }
            let (target, is_taken) = (self.temporary("turn"), Expr::from(count).greater(turn));
            let (low, high) = (is_taken.clone().select(0, turn), is_taken.select(Expr::from(count) - 1, turn));
            let position = Expr::from(target);
            let mut tests: Vec<Expr> =
                positions.iter().map(|earlier| earlier.clone().differs(position.clone())).collect();
            tests.extend(commute.zip(positions.last()).map(|(commute, last)| {
                let matters = Expr::lookup(commute, vec![member(last), member(&position)]).equals(0);
                last.clone().less(position.clone()).or(matters)
            }));
            out.push(Stmt::Choose { target: Place::scalar(target), low, high });
            out.extend(Some(Expr::all(tests)).filter(|test| !test.is_true()).map(Stmt::Assume));
            positions.push(position);
        }
        for (turn, position) in (0i64..).zip(&positions) {
            out.push(Stmt::Assign(Place::new(order.members, vec![turn.into()]), member(position)));
        }
        out.push(Stmt::Assign(Place::scalar(order.started), 0.into()));
        out
    }

    /// Runs the members that fire and have not started, then changes the active states for them all.
    pub fn finish_in_order(&mut self, firing: &Firing, regions: &Regions) -> Vec<Stmt> {
        let bodies: Vec<Vec<Stmt>> = firing.members.iter().map(|&member| self.run(firing, member)).collect();
        let routes: Vec<Vec<Stmt>> = firing.members.iter().map(|&member| self.follow(firing.object, member)).collect();
        let Some(order) = regions.kept else {
            let mut out = self.run_picks(firing, &regions.conflict_sets, &bodies);
            out.extend(regions.conflict_sets.iter().flat_map(|set| by_member(&set.pick.into(), &[set], &routes)));
            return out;
        };
        let sets: Vec<&ConflictSet> = regions.conflict_sets.iter().collect();
        let mut out = self.run_in(order, &sets, &bodies);
        out.extend(self.repeat(0.into(), (order.length as i64).into(), |lowering, turn, out| {
            let current = lowering.remember("current", order.at(turn.clone()), out);
            out.extend(by_member(&current, &sets, &routes));
        }));
        out.extend([Stmt::Clear(Place::scalar(order.members)), Stmt::Assign(Place::scalar(order.started), 0.into())]);
        out
    }

    fn run_picks(&mut self, firing: &Firing, sets: &[ConflictSet], bodies: &[Vec<Stmt>]) -> Vec<Stmt> {
        let sets: Vec<&ConflictSet> = sets.iter().collect();
        if !self.is_final_pass || self.model.class_of(firing.object).nice_parallelism {
            return sets.iter().flat_map(|set| by_member(&set.pick.into(), &[set], bodies)).collect();
        }
        let rounds = self.rounds().into();
        let blocks: Vec<Block> = bodies.iter().map(|body| Block::new(body, rounds)).collect();
        let commuting = self.relation(firing, |one, other| blocks[one].commutes_with(&blocks[other]));
        let apart = self.relation(firing, |one, other| !blocks[one].shares_data_with(&blocks[other]));
        let (mut choices, mut runs, mut commute) = (Vec::new(), Vec::new(), None);
        for group in dependent_groups(&sets, &commuting) {
            let mut parts = Vec::new();
            for part in dependent_groups(&group, &apart) {
                if let [only] = part[..] {
                    parts.push(by_member(&only.pick.into(), &part, bodies));
                    continue;
                }
                let (length, started) = (part.len(), self.temporary("started").into());
                let order = Order { members: self.temporary_array("order", length), started, length };
                commute = commute.or_else(|| Some(self.commutation_table(firing.object, &commuting)));
                choices.extend(self.choose_order(firing, &part, order, commute));
                parts.push(self.run_in(order, &part, bodies));
            }
            runs.extend(self.race_to_fail(parts, &mut choices));
        }
        [choices, runs].concat()
    }

    /// Runs blocks that share no data, so that their order decides only whose run-time error comes first.
    /// Each therefore also runs alone, in a step that is nothing but its error.
    fn race_to_fail(&mut self, blocks: Vec<Vec<Stmt>>, choices: &mut Vec<Stmt>) -> Vec<Stmt> {
        if blocks.len() == 1 {
            return blocks.concat();
        }
        let alone = self.temporary("alone");
        // The first block comes first among all of them too, so 0 stands for that.
        choices.push(Stmt::Choose {
            target: Place::scalar(alone),
            low: 0.into(),
            high: (blocks.len() as i64 - 1).into(),
        });
        let is = |number: i64| Expr::from(alone).equals(number);
        let runs = (0..).zip(blocks).flat_map(|(number, block)| Stmt::branch(is(0).or(is(number)), block, Vec::new()));
        runs.chain([Stmt::Assume(is(0))]).collect()
    }

    /// For each two members, whether `test` holds of them or they cannot both fire.
    fn relation(&self, firing: &Firing, test: impl Fn(usize, usize) -> bool) -> Vec<Vec<bool>> {
        let chart = self.model.chart_of(firing.object);
        let scopes = Vec::from_iter(firing.members.iter().map(|&member| self.scope_of(firing.object, member)));
        let holds = |one: usize, other: usize| !chart.are_orthogonal(scopes[one], scopes[other]) || test(one, other);
        (0..scopes.len()).map(|one| (0..scopes.len()).map(|other| holds(one, other)).collect()).collect()
    }

    fn commutation_table(&mut self, object: ObjectId, commuting: &[Vec<bool>]) -> TableId {
        let from_one = |items: Vec<Datum>| Datum::array([Datum::ZERO].into_iter().chain(items));
        let row = |row: &Vec<bool>| from_one(row.iter().map(|&commutes| Datum::Scalar(commutes.into())).collect());
        let (owner, content) = (&self.model.objects[object], from_one(commuting.iter().map(row).collect()));
        let (name, dimensions) = (self.unique(&format!("{}.commute", owner.name)), vec![commuting.len() + 1; 2]);
        self.gts.tables.push(Table { name, sort: Sort::Int, content, dimensions, origin: owner.span.clone() })
    }

    fn run_in(&mut self, order: Order, sets: &[&ConflictSet], bodies: &[Vec<Stmt>]) -> Vec<Stmt> {
        let (started, current) = (Place::scalar(order.started), self.temporary("current"));
        let next = order.at(started.clone().into());
        let condition = Expr::from(started.clone()).less(order.length as i64).and(next.clone().differs(0));
        let mut body =
            vec![Stmt::Assign(Place::scalar(current), next), Stmt::Assign(started.clone(), Expr::from(started) + 1)];
        body.extend(by_member(&current.into(), sets, bodies));
        vec![Stmt::While { condition, body }]
    }
}

/// The conflict sets, in groups such that all members of different groups are independent.
fn dependent_groups<'a>(sets: &[&'a ConflictSet], independent: &[Vec<bool>]) -> Vec<Vec<&'a ConflictSet>> {
    let mut groups_of = UnionFind::new(sets.len());
    for (at, set) in sets.iter().enumerate() {
        for (before, earlier) in sets[..at].iter().enumerate() {
            if set.members.clone().any(|member| independent[member][earlier.members.clone()].contains(&false)) {
                groups_of.union(at, before);
            }
        }
    }
    let mut groups = vec![Vec::new(); sets.len()];
    sets.iter().zip(groups_of.into_labeling()).for_each(|(&set, group)| groups[group].push(set));
    groups.retain(|group| !group.is_empty());
    groups
}

/// Runs the block of the member with this number, which is 0 or one of these conflict sets'.
fn by_member(number: &Expr, sets: &[&ConflictSet], blocks: &[Vec<Stmt>]) -> Vec<Stmt> {
    let members = sets.iter().flat_map(|set| set.members.clone());
    let cases = switch(number, members.map(|member| (member as i64 + 1, blocks[member].clone())).collect());
    Stmt::branch(number.clone().differs(0), cases, Vec::new())
}
