//! The rules of the manual, followed as plainly as can be.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::plant::{Event, Plant, Values};
use crate::gts::reliability::Law;

/// Names of failures.
pub type Set = BTreeSet<String>;

type Distribution = BTreeMap<Values, f64>;

const MOST_ROUNDS: usize = 400;

pub fn least(sets: &BTreeSet<Set>) -> BTreeSet<Set> {
    sets.iter().filter(|set| !sets.iter().any(|other| other != *set && other.is_subset(set))).cloned().collect()
}

/// For plants whose delays are all zero or exponential.
impl Plant {
    /// The events that may fire next, and whether time passes first.
    fn next(&self, values: Values) -> (Vec<&Event>, bool) {
        let enabled = || self.events.iter().filter(|event| event.is_enabled(values));
        match enabled().filter(|event| event.is_instantaneous()).map(|event| event.priority).max() {
            Some(highest) => {
                (enabled().filter(|event| event.is_instantaneous() && event.priority == highest).collect(), false)
            }
            None => (enabled().collect(), true),
        }
    }

    /// Every state that can be reached, with the failures on the way by their first occurrence.
    fn runs(&self) -> BTreeSet<(Values, Vec<String>)> {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![(Values::default(), Vec::new())]);
        while let Some((values, failures)) = pending.pop() {
            if seen.insert((values, failures.clone())) {
                pending.extend(self.next(values).0.into_iter().map(|event| {
                    let new = (event.is_failure() && !failures.contains(&event.name)).then(|| event.name.clone());
                    (event.fire(values), failures.iter().cloned().chain(new).collect())
                }));
            }
        }
        seen
    }

    pub fn sequences(&self) -> BTreeSet<Vec<String>> {
        let is_top = |values| self.is_top(values) && self.next(values).1;
        self.runs().into_iter().filter(|(values, _)| is_top(*values)).map(|(_, failures)| failures).collect()
    }

    /// Where the instantaneous events from a state come to rest. `None` if they need not.
    fn settled(&self, values: Values) -> Option<Distribution> {
        let mut now = Distribution::from([(values, 1.0)]);
        for _ in 0..MOST_ROUNDS {
            if now.iter().all(|(&values, &chance)| self.next(values).1 || chance < 1e-15) {
                now.retain(|&values, _| self.next(values).1);
                return Some(now);
            }
            for (values, chance) in std::mem::take(&mut now) {
                let (events, is_stable) = self.next(values);
                let total: f64 = events.iter().map(|event| event.weight()).sum();
                let moves = events.iter().map(|event| (event.fire(values), event.weight() / total));
                for (target, share) in if is_stable { vec![(values, 1.0)] } else { moves.collect() } {
                    *now.entry(target).or_default() += chance * share;
                }
            }
        }
        None
    }

    pub fn stops_time(&self) -> bool {
        let reached: BTreeSet<Values> = self.runs().into_iter().map(|(values, _)| values).collect();
        reached.into_iter().any(|values| self.settled(values).is_none())
    }

    /// The unreliability, the unavailability and its mean, by the Taylor series of the chain's generator.
    pub fn figures(&self, time: f64) -> [f64; 3] {
        let series = |is_absorbing: bool| {
            let (mut term, mut at, mut mean) = (self.settled(Values::default()).unwrap(), 0.0, 0.0);
            for power in 1..70 {
                let top: f64 = term.iter().filter(|(values, _)| self.is_top(**values)).map(|(_, share)| share).sum();
                (at, mean) = (at + top, mean + top / f64::from(power));
                for (values, share) in std::mem::take(&mut term) {
                    for event in self.next(values).0.into_iter().filter(|_| !(is_absorbing && self.is_top(values))) {
                        let Law::Exponential { rate } = event.law else { unreachable!("the state is stable") };
                        let flow = share * rate * time / f64::from(power);
                        *term.entry(values).or_default() -= flow;
                        for (target, chance) in self.settled(event.fire(values)).unwrap() {
                            *term.entry(target).or_default() += flow * chance;
                        }
                    }
                }
            }
            (at, mean)
        };
        let ((occurred, _), (at, mean)) = (series(true), series(false));
        [occurred, at, mean]
    }
}

/// What one history shows.
pub struct History {
    /// Those before the top event, if it occurred.
    pub failures: Option<Set>,
    /// 0 or 1 for whether it occurred and whether it is true at the end, and the share of the time that it was.
    pub figures: [f64; 3],
}

impl Plant {
    /// Every event has a date of its own. `None` if time stops.
    pub fn simulate(&self, end: f64, random: &mut Rng) -> Option<History> {
        let (mut values, mut now, mut occurred) = (Values::default(), 0.0, Set::new());
        let (mut dates, mut kept) = (vec![None; self.events.len()], vec![None; self.events.len()]);
        let mut history = History { failures: None, figures: [0.0; 3] };
        for _ in 0..MOST_ROUNDS {
            for (at, event) in self.events.iter().enumerate() {
                dates[at] = match (event.is_enabled(values), dates[at]) {
                    (true, None) => Some(now + kept[at].take().unwrap_or_else(|| draw(event, random))),
                    (true, date) => date,
                    (false, date) => {
                        let ages = !event.is_instantaneous() && !matches!(event.law, Law::Constant { .. });
                        kept[at] = date.filter(|_| event.memory && ages).map(|date| date - now).or(kept[at]);
                        None
                    }
                };
            }
            let next: f64 = dates.iter().flatten().copied().fold(f64::INFINITY, f64::min);
            if self.is_top(values) && next > now + 1e-9 {
                history.failures.get_or_insert_with(|| occurred.clone());
                history.figures = [1.0, f64::from(next > end + 1e-9), history.figures[2] + (next.min(end) - now) / end];
            }
            if next > end + 1e-9 {
                return Some(history);
            }
            let rank = |&at: &usize| {
                let event = &self.events[at];
                (event.is_instantaneous() || matches!(event.law, Law::Constant { .. }), event.priority)
            };
            let mut due: Vec<usize> =
                (0..dates.len()).filter(|&at| dates[at].is_some_and(|date| date < next + 1e-9)).collect();
            let highest = due.iter().map(rank).max();
            due.retain(|at| Some(rank(at)) == highest);
            let mut left = random.f64() * due.iter().map(|&at| self.events[at].weight()).sum::<f64>();
            let is_drawn = |&at: &usize| {
                left -= self.events[at].weight();
                left <= 0.0
            };
            let at = due.into_iter().find(is_drawn).unwrap();
            occurred.extend(self.events[at].is_failure().then(|| self.events[at].name.clone()));
            (values, now, dates[at]) = (self.events[at].fire(values), next, None);
        }
        None
    }
}

fn draw(event: &Event, random: &mut Rng) -> f64 {
    match event.law {
        _ if event.is_instantaneous() => 0.0,
        Law::Exponential { rate } => -random.f64().ln() / rate,
        Law::Weibull { scale, shape } => scale * (-random.f64().ln()).powf(1.0 / shape),
        Law::Uniform { low, high } => low + random.f64() * (high - low),
        Law::Dirac { delay } => delay,
        Law::Constant { probability } if random.f64() < probability => 0.0,
        Law::Constant { .. } | Law::Other { .. } => f64::INFINITY,
    }
}
