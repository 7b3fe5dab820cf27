//! Small random models, kept apart from the GTS so that their meaning can be computed without it.

use fastrand::Rng;

use crate::gts::reliability::Law;
use crate::gts::{Expr, Gts};
use crate::languages::{self, Reading};
use crate::source::Source;

const VARIABLES: usize = 3;
const VALUES: u8 = 3;

pub type Values = [u8; VARIABLES];

pub struct Plant {
    pub events: Vec<Event>,
    /// Any of these.
    top: Vec<Condition>,
}

#[derive(Clone)]
pub struct Event {
    pub name: String,
    guard: Condition,
    updates: Vec<(usize, u8)>,
    pub law: Law,
    pub priority: i64,
    /// With the event before or after it.
    pub in_bucket: bool,
    pub memory: bool,
}

/// Each variable has its value, or has not.
#[derive(Clone)]
struct Condition(Vec<(usize, bool, u8)>);

#[derive(Clone, Copy, PartialEq)]
pub enum Laws {
    /// Exponential and instantaneous events, and buckets.
    Markovian,
    /// Also fixed, uniform and Weibull delays, and `constant` laws outside buckets.
    Any,
    /// Also delays with memory.
    WithMemory,
}

impl Condition {
    fn holds(&self, values: Values) -> bool {
        self.0.iter().all(|&(variable, has, value)| (values[variable] == value) == has)
    }

    fn text(&self) -> String {
        let test = |&(variable, has, value): &(usize, bool, u8)| {
            format!("x{variable} {} {value}", if has { "=" } else { "!=" })
        };
        self.0.iter().map(test).collect::<Vec<_>>().join(" and ")
    }
}

impl Event {
    pub fn is_enabled(&self, values: Values) -> bool {
        self.guard.holds(values)
    }

    pub fn fire(&self, mut values: Values) -> Values {
        self.updates.iter().for_each(|&(variable, value)| values[variable] = value);
        values
    }

    pub fn is_instantaneous(&self) -> bool {
        self.in_bucket || self.law == Law::Dirac { delay: 0.0 }
    }

    pub fn weight(&self) -> f64 {
        if let (Law::Constant { probability }, true) = (&self.law, self.in_bucket) { *probability } else { 1.0 }
    }

    pub fn is_failure(&self) -> bool {
        !(matches!(self.law, Law::Dirac { .. }) || (self.in_bucket && self.weight() > 0.5))
    }
}

impl Plant {
    /// In every third, no event reads or writes two variables.
    pub fn random(seed: u64, laws: Laws) -> Self {
        let (random, is_independent) = (&mut Rng::with_seed(seed), seed.is_multiple_of(3));
        let test = |random: &mut Rng, variable| (variable, random.bool(), random.u8(..VALUES));
        let mut events: Vec<Event> = Vec::new();
        for at in 0..random.usize(3..8) {
            let (own, other) = (at % VARIABLES, (at + random.usize(1..VARIABLES)) % VARIABLES);
            let from = if at < VARIABLES { 0 } else { random.u8(..VALUES) };
            let (mut guard, mut updates) =
                (vec![(own, true, from)], vec![(own, (from + random.u8(1..VALUES)) % VALUES)]);
            guard.extend((!is_independent && random.bool()).then(|| test(random, other)));
            updates.extend((!is_independent && random.u8(..5) == 0).then(|| (other, random.u8(..VALUES))));
            let size = f64::from(random.u8(1..4));
            let law = match random.u8(if at == 0 {
                0..1
            } else if laws == Laws::Markovian {
                0..6
            } else {
                2..12
            }) {
                0..4 => Law::Exponential { rate: size / 4.0 },
                4 => Law::Dirac { delay: 0.0 },
                5 => Law::Constant { probability: 0.75 },
                6..9 => Law::Dirac { delay: size / 2.0 },
                9 => Law::Uniform { low: size / 2.0, high: size },
                10 => Law::Weibull { scale: 2.0, shape: size - 0.5 },
                _ => Law::Constant { probability: 0.4 },
            };
            let in_bucket = law == Law::Constant { probability: 0.75 };
            // The order of a lone `constant` and its equals is a rule of its own, which the twins do not know.
            let priority = if law == (Law::Constant { probability: 0.4 }) { 9 - at as i64 } else { random.i64(0..2) };
            let memory = laws == Laws::WithMemory && random.bool();
            let event =
                Event { name: format!("e{at}"), guard: Condition(guard), updates, law, priority, in_bucket, memory };
            let refusal = in_bucket.then(|| Event {
                name: format!("e{at}_refused"),
                updates: vec![(own, VALUES - from - event.updates[0].1)],
                law: Law::Constant { probability: 0.25 },
                ..event.clone()
            });
            events.extend([event].into_iter().chain(refusal));
        }
        let cause = |random: &mut Rng| {
            let first = random.usize(..VARIABLES);
            let others = (1..random.usize(1..=VARIABLES)).map(|next| (first + next) % VARIABLES);
            let mut tests = vec![if random.bool() { (first, false, 0) } else { (first, true, random.u8(1..VALUES)) }];
            tests.extend(others.map(|other| if random.bool() { (other, false, 0) } else { test(random, other) }));
            Condition(tests)
        };
        Self { events, top: (0..random.usize(1..3)).map(|_| cause(random)).collect() }
    }

    pub fn is_top(&self, values: Values) -> bool {
        self.top.iter().any(|cause| cause.holds(values))
    }

    pub fn text(&self) -> String {
        let mut text = String::from("node main state x0, x1, x2 : [0, 2]; init x0 := 0, x1 := 0, x2 := 0;\n");
        for Event { name, guard, updates, law, priority, in_bucket, memory } in &self.events {
            let updates: Vec<String> =
                updates.iter().map(|(variable, value)| format!("x{variable} := {value}")).collect();
            text += &format!("event {name}; trans {} |- {name} -> {};", guard.text(), updates.join(", "));
            text += &format!(" extern law <event {name}> = {law}; priority <event {name}> = {priority};");
            if let Some(rival) = name.strip_suffix("_refused").filter(|_| *in_bucket) {
                text += &format!(" bucket {{<event {rival}>, <event {name}>}};");
            }
            text += &if *memory { format!(" preemptible {{<event {name}>}};\n") } else { "\n".into() };
        }
        let top: Vec<String> = self.top.iter().map(|cause| format!("({})", cause.text())).collect();
        text + &format!("extern predicate top = <term({})>; edon", top.join(" or "))
    }

    pub fn compile(&self) -> (Gts, Expr) {
        let mut warnings = Vec::new();
        let gts =
            languages::compile(&Source::new("plant.alt", &self.text()), &Reading::default(), &mut warnings).unwrap();
        assert_eq!(warnings, []);
        let top = gts.reliability.predicates[0].test.clone();
        (gts, top)
    }
}
