//! Puts the cells in an order that keeps diagrams small.
//!
//! Cells that a guard, a body, a flow or a constraint uses together form a net, and a good order
//! keeps nets short. Starting from the model's own order, FORCE (Aloul, Markov and Sakallah, GLSVLSI
//! 2003) pulls each cell to the centre of its nets; then each is tried at every place nearby.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::unionfind::UnionFind;

use super::cell_set::{Cell, CellSet};
use super::cells::Cells;
use crate::gts::{Expr, Gts, Node, Stmt, Storage, VariableId};
use crate::host::budget::{Budget, Limit};

/// Comparing or copying numbers with this many bits takes too many nodes unless their bits alternate.
pub const WIDE_BITS: u32 = 7;
/// Values that change together depend on each other most.
const WRITES_WEIGHT: f64 = 8.0;
const FORCE_ROUNDS: usize = 40;
const SIFTING_ROUNDS: usize = 4;
/// About how many visits to nets and blocks one round of sifting may make.
const SIFTING_WORK: usize = 20_000_000;

/// Cells that stay together.
#[derive(Clone)]
pub struct Block {
    pub cells: Vec<Cell>,
    /// Their bits alternate, by significance.
    pub interleaved: bool,
}

/// The blocks, from the root of a diagram to its leaves.
pub fn blocks(gts: &Gts, cells: &Cells, budget: &Budget) -> Result<Vec<Block>, Limit> {
    let blocks = gather(gts, cells);
    let nets = Nets::new(gts, cells, &blocks);
    let declared: Vec<usize> = (0..blocks.len()).collect();
    let forced = nets.sift(nets.force(declared.clone()), budget)?;
    let declared = nets.sift(declared, budget)?;
    let mut order = if nets.cost(&forced) < nets.cost(&declared) { forced } else { declared };
    if nets.leans_to_root(&order) {
        order.reverse();
    }
    Ok(order.into_iter().map(|block| blocks[block].clone()).collect())
}

pub fn block_of_each_cell(blocks: &[Block]) -> Vec<usize> {
    let mut block_of = vec![0; blocks.iter().map(|block| block.cells.len()).sum()];
    for (index, block) in blocks.iter().enumerate() {
        block.cells.iter().for_each(|&cell| block_of[cell] = index);
    }
    block_of
}

/// Groups the cells into blocks, in the model's own order.
fn gather(gts: &Gts, cells: &Cells) -> Vec<Block> {
    let variable = |cell| &gts.variables[cells.owner(cell)];
    let is_wide = |cell: Cell| variable(cell).dimensions.is_empty() && variable(cell).domain.bits() >= WIDE_BITS;
    let mut groups = queues(gts, cells);
    if (0..cells.count()).any(is_wide) {
        let wide = |expr| cells.reads([expr]).iter().filter(|&cell| is_wide(cell)).collect();
        groups.extend(calculations(gts).iter().map(wide));
    }
    let mut joined = UnionFind::<usize>::new(cells.count());
    for pair in groups.iter().flat_map(|group| group.windows(2)) {
        joined.union(pair[0], pair[1]);
    }
    let mut members = BTreeMap::<usize, Vec<Cell>>::new();
    (0..cells.count()).for_each(|cell| members.entry(joined.find(cell)).or_default().push(cell));
    let block = |mut members: Vec<Cell>| {
        // Scalars first, and then the arrays item by item.
        members.sort_by_cached_key(|&cell| cells.indices(cell).first().copied());
        Block { interleaved: members.iter().copied().all(is_wide), cells: members }
    };
    let mut blocks: Vec<Block> = members.into_values().map(block).collect();
    blocks.sort_by_key(|block| (variable(block.cells[0]).component, block.cells[0]));
    blocks
}

/// The arrays that one transition shifts, and each such array with the scalars that say where it is written.
fn queues(gts: &Gts, cells: &Cells) -> Vec<Vec<Cell>> {
    let (mut groups, mut all_shifted, mut written) = (Vec::new(), BTreeSet::new(), Vec::new());
    for transition in gts.transitions.iter() {
        let mut shifted = BTreeSet::new();
        Stmt::walk(&transition.body, &mut |stmt| match stmt {
            Stmt::Remove { array, .. } => _ = shifted.insert(*array),
            Stmt::Assign(place, _) => written.push(place),
            _ => {}
        });
        let component = |array: &VariableId| gts.variables[*array].component;
        for arrays in Vec::from_iter(&shifted).chunk_by(|one, other| component(one) == component(other)) {
            groups.push(arrays.iter().flat_map(|&&array| cells.of(array)).collect());
        }
        all_shifted.extend(shifted);
    }
    for place in written {
        if let Storage::Variable(array) = place.storage
            && all_shifted.contains(&array)
        {
            groups.push(cells.reads(&place.indices).iter().chain([cells.of(array).start]).collect());
        }
    }
    groups
}

/// The largest parts of the model's expressions that calculate or compare. An assignment counts as a comparison.
fn calculations(gts: &Gts) -> Vec<Expr> {
    let mut pending: Vec<Expr> = gts.definitions.iter().map(|definition| definition.value.clone()).collect();
    pending.extend(gts.constraints.iter().map(|constraint| constraint.test.clone()));
    for transition in gts.transitions.iter() {
        pending.push(transition.enabled());
        Stmt::walk(&transition.body, &mut |stmt| match stmt {
            Stmt::Assign(place, value) => pending.push(Expr::from(place.clone()).equals(value.clone())),
            _ => pending.extend(stmt.exprs().into_iter().cloned()),
        });
    }
    let mut calculations = Vec::new();
    while let Some(expr) = pending.pop() {
        match expr.node() {
            Node::Binary(..) => calculations.push(expr),
            _ => pending.extend(expr.children().into_iter().cloned()),
        }
    }
    calculations
}

struct Net {
    blocks: Vec<usize>,
    weight: f64,
}

struct Nets {
    nets: Vec<Net>,
    /// For each block, the nets that it is in.
    incident: Vec<Vec<usize>>,
}

impl Nets {
    fn new(gts: &Gts, cells: &Cells, blocks: &[Block]) -> Self {
        let block_of = block_of_each_cell(blocks);
        let mut weights = BTreeMap::<BTreeSet<usize>, f64>::new();
        let mut add = |used: &CellSet, weight: f64| {
            let known = weights.entry(used.iter().map(|cell| block_of[cell]).collect()).or_default();
            *known = known.max(weight);
        };
        for transition in gts.transitions.iter() {
            let writes = cells.writes(&transition.body);
            add(&writes, WRITES_WEIGHT);
            add(&(cells.all_reads(transition) | &writes), 1.0);
            add(&(cells.body_reads(&transition.body) | &writes), 1.0);
            for condition in transition.guard.iter().flat_map(|condition| condition.test.conjuncts()) {
                add(&(cells.reads([condition]) | &writes), 1.0);
            }
        }
        let flows = gts.definitions.iter().map(|definition| &definition.value);
        for expr in flows.chain(gts.constraints.iter().flat_map(|constraint| constraint.test.conjuncts())) {
            add(&cells.reads([expr]), 1.0);
        }
        // A large net is long in any order, so it says less about where its members belong.
        let net = |(blocks, weight): (BTreeSet<usize>, f64)| Net {
            weight: weight / (blocks.len() as f64).sqrt(),
            blocks: Vec::from_iter(blocks),
        };
        let nets: Vec<Net> = weights.into_iter().filter(|(blocks, _)| blocks.len() > 1).map(net).collect();
        let mut incident = vec![Vec::new(); blocks.len()];
        for (index, net) in nets.iter().enumerate() {
            net.blocks.iter().for_each(|&block| incident[block].push(index));
        }
        Self { nets, incident }
    }

    /// The first and the last position of each net.
    fn extents(&self, order: &[usize]) -> Vec<(usize, usize)> {
        let positions = positions(order);
        let extend =
            |(first, last): (usize, usize), &block: &usize| (first.min(positions[block]), last.max(positions[block]));
        self.nets.iter().map(|net| net.blocks.iter().fold((usize::MAX, 0), extend)).collect()
    }

    fn cost(&self, order: &[usize]) -> f64 {
        self.extents(order).iter().zip(&self.nets).map(|((first, last), net)| (last - first) as f64 * net.weight).sum()
    }

    /// Saturation gains from transitions that start far from the root.
    fn leans_to_root(&self, order: &[usize]) -> bool {
        self.extents(order).iter().map(|(first, last)| first + last + 1).sum::<usize>() < self.nets.len() * order.len()
    }

    fn force(&self, mut order: Vec<usize>) -> Vec<usize> {
        let mut best = (self.cost(&order), order.clone());
        for _ in 0..FORCE_ROUNDS {
            let positions = positions(&order);
            let centre = |net: &Net| {
                net.blocks.iter().map(|&block| positions[block] as f64).sum::<f64>() / net.blocks.len() as f64
            };
            let centres: Vec<f64> = self.nets.iter().map(centre).collect();
            let pull = |(nets, &position): (&Vec<usize>, &usize)| {
                let weight: f64 = nets.iter().map(|&net| self.nets[net].weight).sum();
                let pulled: f64 = nets.iter().map(|&net| centres[net] * self.nets[net].weight).sum();
                if nets.is_empty() { position as f64 } else { pulled / weight }
            };
            let wanted: Vec<f64> = self.incident.iter().zip(&positions).map(pull).collect();
            order.sort_by(|&one, &other| wanted[one].total_cmp(&wanted[other]));
            let cost = self.cost(&order);
            if cost < best.0 {
                best = (cost, order.clone());
            }
        }
        best.1
    }

    fn sift(&self, order: Vec<usize>, budget: &Budget) -> Result<Vec<usize>, Limit> {
        // Passing a block costs something even if it is in no net.
        let visits: usize = self.incident.iter().map(|nets| nets.len().max(1)).sum();
        let reach = (SIFTING_WORK / 8 / visits.max(1)).max(1);
        let (positions, extents, marked) = (positions(&order), self.extents(&order), vec![false; self.nets.len()]);
        let mut sifter = Sifter { nets: self, order, positions, extents, marked };
        for _ in 0..SIFTING_ROUNDS {
            let before = sifter.order.clone();
            for &block in before.iter().filter(|&&block| !self.incident[block].is_empty()) {
                budget.check()?;
                sifter.settle(block, reach);
            }
            if sifter.order == before {
                break;
            }
        }
        Ok(sifter.order)
    }
}

fn positions(order: &[usize]) -> Vec<usize> {
    let mut positions = vec![0; order.len()];
    order.iter().enumerate().for_each(|(position, &block)| positions[block] = position);
    positions
}

struct Sifter<'a> {
    nets: &'a Nets,
    order: Vec<usize>,
    /// By block.
    positions: Vec<usize>,
    extents: Vec<(usize, usize)>,
    /// Scratch space: the nets of the block that is being passed.
    marked: Vec<bool>,
}

impl Sifter<'_> {
    /// Moves a block to the best position at most `reach` away.
    fn settle(&mut self, block: usize, reach: usize) {
        const ROUNDING: f64 = 1e-9;
        let start = self.positions[block];
        let (first, last) = (start.saturating_sub(reach), (start + reach).min(self.order.len() - 1));
        let mut change: f64 = (first..start).rev().map(|left| self.swap(left)).sum();
        let mut best = (0.0, start);
        for position in first..=last {
            if change < best.0 - ROUNDING {
                best = (change, position);
            }
            change += if position < last { self.swap(position) } else { 0.0 };
        }
        (best.1..last).rev().for_each(|left| _ = self.swap(left));
    }

    /// Exchanges a block with the next, and returns the change in cost.
    fn swap(&mut self, left: usize) -> f64 {
        let mut change = 0.0;
        for (from, to) in [(left, left + 1), (left + 1, left)] {
            let (moved, passed) = (&self.nets.incident[self.order[from]], &self.nets.incident[self.order[to]]);
            passed.iter().for_each(|&net| self.marked[net] = true);
            for &net in moved.iter().filter(|&&net| !self.marked[net]) {
                let (first, last) = self.extents[net];
                let [new_first, new_last] = [first, last].map(|end| if end == from { to } else { end });
                change += ((new_last - new_first) as f64 - (last - first) as f64) * self.nets.nets[net].weight;
                self.extents[net] = (new_first, new_last);
            }
            passed.iter().for_each(|&net| self.marked[net] = false);
        }
        self.positions.swap(self.order[left], self.order[left + 1]);
        self.order.swap(left, left + 1);
        change
    }
}
