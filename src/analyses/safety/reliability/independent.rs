//! The figures of independent components: each is solved alone, and the diagram combines them.

use super::chain::{Builder, Chain};
use super::{Effort, Grid, Occupancy};
use crate::analyses::safety::Stop;
use crate::analyses::safety::diagram::{Level, Structure};
use crate::analyses::safety::timed::{Delay, Graph, NodeId};
use crate::gts::ids::{Id, IdVec};
use crate::gts::reliability::Law;
use crate::host::budget::{Budget, Limit};

/// About how often a mean evaluates the diagram.
const EVALUATIONS: usize = 600;

/// A panel is halved until that changes its integral by less than this share.
const TOLERANCE: f64 = 1e-9;
const MOST_HALVINGS: usize = 40;

/// The nodes and weights of Gauss and Legendre's rule of five points, on -1 to 1.
const GAUSS: [(f64, f64); 5] = [
    (-0.906_179_845_938_664, 0.236_926_885_056_189_1),
    (-0.538_469_310_105_683_1, 0.478_628_670_499_366_5),
    (0.0, 0.568_888_888_888_888_9),
    (0.538_469_310_105_683_1, 0.478_628_670_499_366_5),
    (0.906_179_845_938_664, 0.236_926_885_056_189_1),
];

/// How the probabilities of a component's states change with time.
pub enum Evolution {
    /// From its first state to its second, once.
    OneEvent(Law),
    /// With the component's state for each of the chain's.
    Chain(Chain, Vec<usize>),
}

impl Evolution {
    pub fn of_one_event(delay: Delay) -> Option<Self> {
        Some(Self::OneEvent(match delay {
            Delay::Zero => Law::Dirac { delay: 0.0 },
            Delay::Exponential { rate } => Law::Exponential { rate },
            Delay::Weibull { scale, shape } => Law::Weibull { scale, shape },
            Delay::Fixed(delay) => Law::Dirac { delay },
            Delay::Uniform { low, high } => Law::Uniform { low, high },
            Delay::Unknown => return None,
        }))
    }

    /// The component's states are the graph's nodes.
    pub fn of_chain<'a>(graph: Graph<'a>, start: NodeId, budget: &'a Budget) -> Result<Option<Self>, Stop> {
        if !graph.model().is_markovian() {
            return Ok(None);
        }
        let mut builder = Builder::new(graph, start, false, usize::MAX, budget)?;
        builder.grow(usize::MAX)?;
        Ok(Some(Self::Chain(builder.chain(), builder.states.iter().map(|(node, _)| node.index()).collect())))
    }

    fn distribution(&self, time: f64, into: &mut [f64], budget: &Budget) -> Result<(), Limit> {
        match self {
            Self::OneEvent(law) => {
                into[1] = law.probability(time).expect("it is a known law");
                into[0] = law.survival(time).expect("it is a known law");
            }
            Self::Chain(chain, states) => {
                states.iter().zip(chain.distribution(time, budget)?).for_each(|(&state, chance)| into[state] = chance);
            }
        }
        Ok(())
    }

    /// The shortest time over which it changes much, and the dates at which it does so abruptly.
    fn pace(&self) -> (f64, Vec<f64>) {
        match *self {
            Self::Chain(ref chain, _) => (1.0 / chain.fastest(), Vec::new()),
            Self::OneEvent(Law::Exponential { rate }) => (1.0 / rate, Vec::new()),
            Self::OneEvent(Law::Weibull { scale, shape }) => (scale, Vec::from_iter((shape > 4.0).then_some(scale))),
            Self::OneEvent(Law::Dirac { delay }) => (f64::INFINITY, vec![delay]),
            Self::OneEvent(Law::Uniform { low, high }) => (f64::INFINITY, vec![low, high]),
            Self::OneEvent(Law::Constant { .. } | Law::Other { .. }) => (f64::INFINITY, Vec::new()),
        }
    }
}

/// The probability of the top event as a function of time.
struct Evaluator<'a> {
    structure: &'a Structure,
    /// Of the components that the top event depends on.
    evolutions: Vec<(Level, &'a Evolution)>,
    chances: IdVec<Level, Vec<f64>>,
    budget: &'a Budget,
}

/// That the top event is true at each time. `None` if a component cannot be solved, or not with this effort.
pub(super) fn probabilities(
    structure: &Structure,
    grid: Grid,
    effort: Effort,
    budget: &Budget,
) -> Result<Option<Vec<f64>>, Limit> {
    let evaluator = Evaluator::new(structure, grid.end, effort.work / (grid.intervals + 1) as f64, budget);
    evaluator.map(|mut evaluator| grid.times().map(|time| evaluator.at(time)).collect()).transpose()
}

pub(super) fn occupancy(structure: &Structure, grid: Grid, budget: &Budget) -> Result<Option<Occupancy>, Limit> {
    let Some(mut evaluator) = Evaluator::new(structure, grid.end, Effort::FULL.work / EVALUATIONS as f64, budget)
    else {
        return Ok(None);
    };
    let dates = evaluator.panel_ends(grid);
    let mut panels = Vec::new();
    for ends in dates.windows(2) {
        panels.push((ends[0], ends[1], evaluator.gauss(ends[0], ends[1])?));
    }
    let allowance = TOLERANCE * panels.iter().map(|panel| panel.2).sum::<f64>() / grid.intervals as f64;
    let (mut occupancy, mut spent, mut panels) =
        (Occupancy { at: Vec::new(), mean: Vec::new() }, 0.0, panels.into_iter().peekable());
    for time in grid.times() {
        while let Some((from, to, rough)) = panels.next_if(|&(_, to, _)| to <= time) {
            budget.report(format!("integrating over the mission: {:.0}% done", 100.0 * from / grid.end));
            spent += evaluator.refine(from, to, rough, allowance, MOST_HALVINGS)?;
        }
        let at = evaluator.at(time)?;
        occupancy.at.push(at);
        occupancy.mean.push(if time > 0.0 { spent / time } else { at });
    }
    Ok(Some(occupancy))
}

impl<'a> Evaluator<'a> {
    fn new(structure: &'a Structure, end: f64, most_work: f64, budget: &'a Budget) -> Option<Self> {
        let relevance = structure.relevance();
        let relevant = structure.components.entries().filter(|(level, _)| relevance[*level]);
        let evolutions: Vec<_> =
            relevant.map(|(level, each)| Some((level, each.evolution.as_ref()?))).collect::<Option<_>>()?;
        let work = |(_, evolution): &(Level, &Evolution)| match evolution {
            Evolution::Chain(chain, _) => chain.work(end, 1),
            Evolution::OneEvent(_) => 1.0,
        };
        let chances = structure.components.iter().map(|component| vec![0.0; component.states.len()]).collect();
        (evolutions.iter().map(work).sum::<f64>() <= most_work).then_some(Self {
            structure,
            evolutions,
            chances,
            budget,
        })
    }

    fn at(&mut self, time: f64) -> Result<f64, Limit> {
        self.budget.check()?;
        for &(level, evolution) in &self.evolutions {
            evolution.distribution(time, &mut self.chances[level], self.budget)?;
        }
        let top = &self.structure.top;
        Ok(top.sums(|level, state| self.chances[level][state])[top.root])
    }

    /// The grid, the abrupt changes, and ever shorter panels towards 0, where the fast components settle.
    fn panel_ends(&self, grid: Grid) -> Vec<f64> {
        let (paces, jumps): (Vec<f64>, Vec<Vec<f64>>) = self.evolutions.iter().map(|(_, each)| each.pace()).unzip();
        // Many components together can change faster than any one.
        let shortest = 1.0 / paces.iter().map(|pace| 1.0 / pace).sum::<f64>();
        let shrinking = std::iter::successors(Some(grid.end), |end| (*end > shortest).then_some(end / 4.0));
        let mut ends: Vec<f64> = grid.times().chain(shrinking.take(MOST_HALVINGS)).chain(jumps.concat()).collect();
        ends.retain(|&end| end <= grid.end);
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        ends
    }

    fn gauss(&mut self, from: f64, to: f64) -> Result<f64, Limit> {
        let (middle, half) = (from.midpoint(to), (to - from) / 2.0);
        GAUSS.iter().map(|(node, weight)| Ok(half * weight * self.at(middle + half * node)?)).sum()
    }

    fn refine(&mut self, from: f64, to: f64, rough: f64, allowance: f64, halvings: usize) -> Result<f64, Limit> {
        let middle = from.midpoint(to);
        let (first, second) = (self.gauss(from, middle)?, self.gauss(middle, to)?);
        if halvings == 0 || (first + second - rough).abs() <= allowance.max(TOLERANCE * rough) {
            return Ok(first + second);
        }
        Ok(self.refine(from, middle, first, allowance, halvings - 1)?
            + self.refine(middle, to, second, allowance, halvings - 1)?)
    }
}
