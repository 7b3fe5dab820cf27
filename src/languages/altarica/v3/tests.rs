//! Holds the lowered flows against the propagation itself, run on seeded random assertions.

use fastrand::Rng;

use crate::gts::{Datum, Interpreter, State, Value};
use crate::languages::altarica::compile;
use crate::source::Source;

const SWITCHES: usize = 4;
const FLOWS: usize = 6;

#[derive(Clone)]
enum Formula {
    Truth(bool),
    Switch(usize),
    Flow(usize),
    Not(Box<Formula>),
    /// `and` if its neutral value is true, else `or`.
    Junction(bool, Box<[Formula; 2]>),
}

struct Assignment {
    condition: Formula,
    flow: usize,
    value: Formula,
}

impl Formula {
    fn text(&self) -> String {
        match self {
            Self::Truth(truth) => truth.to_string(),
            Self::Switch(at) => format!("s{at}"),
            Self::Flow(at) => format!("f{at}"),
            Self::Not(operand) => format!("(not {})", operand.text()),
            Self::Junction(neutral, sides) => {
                format!("({} {} {})", sides[0].text(), if *neutral { "and" } else { "or" }, sides[1].text())
            }
        }
    }

    fn value(&self, switches: &[bool], flows: &[Option<bool>]) -> Option<bool> {
        match self {
            Self::Truth(truth) => Some(*truth),
            Self::Switch(at) => Some(switches[*at]),
            Self::Flow(at) => flows[*at],
            Self::Not(operand) => operand.value(switches, flows).map(|truth| !truth),
            Self::Junction(neutral, sides) => match sides.each_ref().map(|side| side.value(switches, flows)) {
                values if values.contains(&Some(!neutral)) => Some(!neutral),
                [one, other] => one.and(other),
            },
        }
    }
}

/// By turns a mesh, a mesh with feeds that may disagree, a loop of `and` and `or`, and anything.
fn assertions(seed: u64) -> Vec<Assignment> {
    let mut random = Rng::with_seed(seed);
    let mut flows = random.fork();
    let mut switch =
        || if random.u8(..4) == 0 { Formula::Truth(true) } else { Formula::Switch(random.usize(..SWITCHES)) };
    let mut all = Vec::new();
    for at in 0..FLOWS + 2 {
        let (flow, other, third) = (at % FLOWS, flows.usize(..FLOWS), flows.usize(..FLOWS));
        let junction = Formula::Junction(flows.bool(), Box::new([Formula::Flow(other), Formula::Flow(third)]));
        let condition = switch();
        match seed % 4 {
            0 if at >= FLOWS => all.push(Assignment { condition, flow: other, value: Formula::Truth(true) }),
            1 if at >= FLOWS => all.push(Assignment { condition, flow: other, value: switch() }),
            0 | 1 => {
                all.push(Assignment { condition: condition.clone(), flow, value: Formula::Flow(other) });
                all.push(Assignment { condition, flow: other, value: Formula::Flow(flow) });
            }
            2 if at >= FLOWS => {}
            2 => all.push(Assignment {
                condition,
                flow,
                value: Formula::Junction(flows.bool(), Box::new([switch(), junction])),
            }),
            _ if flows.u8(..4) == 0 => all.push(Assignment { condition: junction, flow, value: switch() }),
            _ if flows.bool() => all.push(Assignment { condition, flow, value: Formula::Not(Box::new(junction)) }),
            _ => all.push(Assignment { condition, flow, value: junction }),
        }
    }
    all
}

/// The flows, or `None` if the assertions contradict each other. Loops are settled in the order of their dependencies.
fn propagate(assertions: &[Assignment], switches: &[bool], reset: bool) -> Option<Vec<bool>> {
    let of = |flow: usize| assertions.iter().filter(move |own| own.flow == flow);
    let mut reads = [[false; FLOWS]; FLOWS];
    for Assignment { condition, flow, value } in assertions {
        (0..FLOWS)
            .for_each(|other| reads[*flow][other] |= (condition.text() + &value.text()).contains(&format!("f{other}")));
    }
    for (via, from, to) in (0..FLOWS.pow(3)).map(|at| (at / FLOWS / FLOWS, at / FLOWS % FLOWS, at % FLOWS)) {
        reads[from][to] |= reads[from][via] && reads[via][to];
    }
    let mut flows = [None; FLOWS];
    while flows.contains(&None) {
        let unknown = || (0..FLOWS).filter(move |&flow| flows[flow].is_none());
        let learn = |flow: usize| {
            let mut applying = of(flow).filter(|own| own.condition.value(switches, &flows) == Some(true));
            let is_unassigned = of(flow).all(|own| own.condition.value(switches, &flows) == Some(false));
            Some((flow, applying.find_map(|own| own.value.value(switches, &flows)).or(is_unassigned.then_some(reset))?))
        };
        if let Some((flow, value)) = unknown().find_map(learn) {
            flows[flow] = Some(value);
        } else {
            let is_first = |&flow: &usize| unknown().all(|other| !reads[flow][other] || reads[other][flow]);
            unknown().filter(is_first).collect::<Vec<_>>().into_iter().for_each(|flow| flows[flow] = Some(reset));
        }
    }
    let holds = |own: &Assignment| {
        own.condition.value(switches, &flows) == Some(false) || own.value.value(switches, &flows) == flows[own.flow]
    };
    assertions.iter().all(holds).then(|| flows.into_iter().flatten().collect())
}

#[test]
fn flows_and_contradictions_are_those_of_plain_propagation() {
    let (mut settled, mut contradictory) = (0, 0);
    for seed in 0..400 {
        let (assertions, reset) = (assertions(seed), seed % 5 == 0);
        let switches = |state: usize| Vec::from_iter((0..SWITCHES).map(|at| state >> at & 1 == 1));
        let expected = Vec::from_iter((0..1 << SWITCHES).map(|state| propagate(&assertions, &switches(state), reset)));
        // A contradiction in the initial state is refused at once.
        let Some(start) = expected.iter().position(Option::is_some) else { continue };
        let mut text = String::from("block B\n");
        text.extend(switches(start).iter().enumerate().map(|(at, init)| format!("Boolean s{at} (init = {init});\n")));
        text.extend((0..FLOWS).map(|at| format!("Boolean f{at} (reset = {reset});\n")));
        let line = |own: &Assignment| {
            format!("assertion if {} then f{} := {};\n", own.condition.text(), own.flow, own.value.text())
        };
        text.extend(assertions.iter().map(line).chain(["end".into()]));
        let gts = compile(&Source::new("model", &text), None, None, &mut Vec::new()).unwrap();
        for (state, expected) in expected.into_iter().enumerate() {
            let state: State = switches(state).into_iter().map(|truth| Datum::Scalar(truth.into())).collect();
            let interpreter = Interpreter::new(&gts, &state);
            let flows = gts.views[SWITCHES..].iter().map(|view| interpreter.value(&view.value) == Value::Bool(true));
            let found = interpreter.steps().unwrap().is_empty().then(|| flows.collect::<Vec<_>>());
            assert_eq!(found, expected, "{state:?}\n{text}");
            *if found.is_some() { &mut settled } else { &mut contradictory } += 1;
        }
    }
    assert!(settled > 2000 && contradictory > 500, "{settled} and {contradictory}");
}
