//! Simulates one history after another.
//!
//! Histories of a reliable system mostly pass through the same few states, so their moves are computed
//! once and remembered. That changes no draw. The exponential delays need no dates of their own: one
//! draw of hazard is used up at the sum of their rates, and then one of them is picked.

use fastrand::Rng;

use super::tally::Tally;
use super::work::Meter;
use crate::analyses::safety::Stop;
use crate::analyses::safety::timed::{Clock, ClockId, Delay, Graph, LONGEST_CASCADE, Machine, Node, NodeId, Ticks};
use crate::gts::ids::IdVec;
use crate::host::budget::Budget;

/// A thread forgets the states that it knows once they take this much.
const MOST_BYTES: u64 = 128 << 20;

const POLL_INTERVAL: u64 = 1 << 12;

/// No draw is so large, and the sum of a history's hazards is wrong by less than the second.
const UNREACHED_HAZARD: f64 = 64.0;
const HAZARD_ROUNDING: f64 = 1e-7;

pub struct Simulator<'a> {
    graph: Graph<'a>,
    initial: &'a [u64],
    /// The node of the initial state, unless it has been forgotten.
    start: Option<NodeId>,
    timers: Timers<'a>,
    /// Those of the grid.
    dates: &'a [i64],
    /// The chance of a history in which no exponential event occurs, if all those are the same and harmless.
    /// Then they need not be followed.
    uneventful: f64,
    meter: Meter,
    steps: u64,
    budget: &'a Budget,
}

/// The delays that age.
struct Timers<'a> {
    clocks: &'a IdVec<ClockId, Clock>,
    ticks: Ticks,
    /// With the dates at which they run out, in the order of their clocks.
    running: Vec<(ClockId, i64)>,
    /// What is left of those that have memory and are disabled.
    paused: Vec<(ClockId, i64)>,
    spare: Vec<(ClockId, i64)>,
}

/// Of an exponential distribution with mean 1. It is never 0.
fn hazard(random: &mut Rng) -> f64 {
    -(1.0 - random.f64()).ln() + f64::MIN_POSITIVE
}

impl Node {
    /// An edge, by the weights.
    fn pick(&self, random: &mut Rng) -> usize {
        if self.edges.len() == 1 {
            return 0;
        }
        let drawn = (random.f64() * self.total).min(self.total.next_down());
        self.edges.partition_point(|edge| edge.cumulative <= drawn)
    }

    /// Any edge of a clock.
    fn pick_of(&self, clock: ClockId, random: &mut Rng) -> usize {
        let first = self.edges.partition_point(|edge| edge.clock < clock);
        match self.edges[first..].iter().take_while(|edge| edge.clock == clock).count() {
            1 => first,
            count => first + random.u32(..count as u32) as usize,
        }
    }
}

impl<'a> Simulator<'a> {
    pub fn new(
        machine: &'a Machine<'a>,
        initial: &'a [u64],
        ticks: Ticks,
        dates: &'a [i64],
        meter: Meter,
        budget: &'a Budget,
    ) -> Self {
        let (running, paused, spare) = Default::default();
        let timers = Timers { clocks: &machine.model.clocks, ticks, running, paused, spare };
        let mut simulator = Self {
            graph: Graph::new(machine),
            initial,
            start: None,
            timers,
            dates,
            uneventful: 0.0,
            meter,
            steps: 0,
            budget,
        };
        let (mut random, mut tally) = (Rng::with_seed(0), Tally::new(dates.len()));
        let hazard_left = simulator.follow(UNREACHED_HAZARD, &mut random, &mut tally);
        if let (Ok(left), true, false) = (hazard_left, random == Rng::with_seed(0), tally.has_hit()) {
            simulator.uneventful = (left - UNREACHED_HAZARD - HAZARD_ROUNDING).exp();
        }
        simulator
    }

    /// It stops short of so many histories once the meter says that they have taken enough.
    pub fn run(&mut self, seed: u64, histories: u64) -> Result<Tally, Stop> {
        let (mut random, mut tally) = (Rng::with_seed(seed), Tally::new(self.dates.len()));
        self.meter.begin_batch(seed);
        while tally.histories < histories && !self.meter.ends_batch(tally.work) {
            let survival = 1.0 - random.f64();
            if survival >= self.uneventful {
                self.follow(-survival.ln(), &mut random, &mut tally)?;
            }
            tally.end_history();
        }
        Ok(tally)
    }

    /// Follows a history whose first exponential event takes this much hazard. Gives what is left of the last draw.
    fn follow(&mut self, mut hazard_left: f64, random: &mut Rng, tally: &mut Tally) -> Result<f64, Stop> {
        let (ticks, end) = (self.timers.ticks, self.dates[self.dates.len() - 1]);
        let mut id = *self.start.get_or_insert_with(|| self.graph.add(self.initial));
        let (mut now, mut cascade) = (0, 0);
        self.timers.running.clear();
        self.timers.paused.clear();
        loop {
            self.steps += 1;
            if self.steps.is_multiple_of(POLL_INTERVAL) {
                id = self.keep_to_limits(id)?;
            }
            let node = self.graph.node(id)?;
            tally.work += self.meter.visit(node);
            self.meter.allow(tally.work)?;
            self.timers.update(&node.ageing, now, random);
            cascade = if node.stable { 0 } else { cascade + 1 };
            let edge = if node.stable {
                let by_chance =
                    if node.total > 0.0 { now + ticks.of(hazard_left / node.total).max(1) } else { i64::MAX };
                let due = self.timers.running.iter().map(|&(_, date)| date).min().unwrap_or(i64::MAX);
                let next = by_chance.min(due);
                if node.top && next > now {
                    tally.record(self.dates, now, next);
                }
                if next > end {
                    return Ok(hazard_left - ticks.time(end - now) * node.total);
                }
                let waited = ticks.time(next - std::mem::replace(&mut now, next));
                if by_chance < due {
                    hazard_left = hazard(random);
                    node.pick(random)
                } else {
                    hazard_left -= waited * node.total;
                    node.pick_of(self.timers.run_out(now, random), random)
                }
            } else if cascade > LONGEST_CASCADE {
                return Err(self.endless(id, random));
            } else {
                node.pick(random)
            };
            id = self.graph.target(id, edge)?;
        }
    }

    #[cold]
    fn keep_to_limits(&mut self, id: NodeId) -> Result<NodeId, Stop> {
        self.budget.check()?;
        if self.graph.bytes() as u64 <= MOST_BYTES.min(self.budget.memory / 4 / self.budget.threads as u64) {
            return Ok(id);
        }
        self.start = None;
        Ok(self.graph.clear_but(id))
    }

    /// Goes on a little, to learn which events they are.
    #[cold]
    fn endless(&mut self, mut id: NodeId, random: &mut Rng) -> Stop {
        let step = |_| {
            let node = self.graph.node(id).ok().filter(|node| !node.stable)?;
            let edge = node.pick(random);
            let clock = node.edges[edge].clock;
            id = self.graph.target(id, edge).ok()?;
            Some(clock)
        };
        let clocks: Vec<ClockId> = (0..POLL_INTERVAL).map_while(step).collect();
        self.graph.model().endless(clocks).into()
    }
}

impl Timers<'_> {
    /// Stops those that are no longer enabled, and starts the new ones.
    #[inline]
    fn update(&mut self, enabled: &[ClockId], now: i64, random: &mut Rng) {
        if self.running.iter().map(|(clock, _)| clock).eq(enabled) {
            return;
        }
        std::mem::swap(&mut self.running, &mut self.spare);
        let stopped = self.spare.iter().filter(|(clock, _)| self.clocks[*clock].memory && !enabled.contains(clock));
        self.paused.extend(stopped.map(|&(clock, date)| (clock, date - now)));
        self.running.clear();
        for &clock in enabled {
            let date = match self.spare.binary_search_by_key(&clock, |&(clock, _)| clock) {
                Ok(at) => self.spare[at].1,
                Err(_) => now + self.draw(clock, random),
            };
            self.running.push((clock, date));
        }
    }

    fn draw(&mut self, clock: ClockId, random: &mut Rng) -> i64 {
        if let Some(at) = self.paused.iter().position(|&(paused, _)| paused == clock) {
            return self.paused.swap_remove(at).1;
        }
        let delay = match self.clocks[clock].delay {
            Delay::Fixed(delay) => delay,
            Delay::Uniform { low, high } => low + (high - low) * random.f64(),
            Delay::Weibull { scale, shape } => scale * hazard(random).powf(1.0 / shape),
            Delay::Zero | Delay::Exponential { .. } | Delay::Unknown => unreachable!("it does not age"),
        };
        self.ticks.of(delay).max(1)
    }

    /// Takes out one of those that are due: of the highest rank, and then by weight.
    fn run_out(&mut self, now: i64, random: &mut Rng) -> ClockId {
        let mut due = self.running.iter().enumerate().filter(|(_, (_, date))| *date == now);
        let (mut chosen, &(first, _)) = due.next().expect("one is due");
        let Clock { mut rank, weight: mut total, .. } = self.clocks[first];
        for (at, clock) in due.map(|(at, &(clock, _))| (at, &self.clocks[clock])) {
            if clock.rank > rank {
                (chosen, rank, total) = (at, clock.rank, clock.weight);
            } else if clock.rank == rank {
                total += clock.weight;
                chosen = if random.f64() * total < clock.weight { at } else { chosen };
            }
        }
        self.running.remove(chosen).0
    }
}
