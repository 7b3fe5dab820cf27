//! Small systems to test engines on.

use fastrand::Rng;

use crate::gts::ids::Id;
use crate::gts::*;
use crate::logic::random::Formulas;
use crate::source::Source;

/// A system and formulas about it: mostly an arbitrary small graph, sometimes a random program.
pub fn case(seed: u64) -> (Gts, Formulas) {
    if seed % 5 == 4 {
        let gts = Gts::random(seed);
        let formulas = Formulas::new(&gts, seed);
        return (gts, formulas);
    }
    let mut random = Rng::with_seed(seed);
    let (gts, size) = arbitrary_graph(&mut random);
    let at = Expr::from(VariableId::from_index(0));
    let mut subset = |_| Expr::any((0..size).filter(|_| random.bool()).map(|state| at.clone().equals(state)));
    (gts, Formulas::over((0..4).map(&mut subset).collect(), seed))
}

fn arbitrary_graph(random: &mut Rng) -> (Gts, i64) {
    let (mut gts, origin, size) = (Gts::default(), Source::new("graph", "").span(0..0), random.i64(1..8));
    for name in ["one", "two", "three"] {
        let (name, origin) = (Name::from(name), origin.clone());
        gts.components.push(Component { type_name: name.clone(), name, parent: None, chart: None, origin });
    }
    let initial = (random.u32(..4) > 0).then_some(Datum::ZERO);
    let at = gts.variables.push(Variable {
        name: "at".into(),
        component: ComponentId::from_index(0),
        sort: Sort::Int,
        role: Role::Bounded,
        domain: Range::new(0, size - 1),
        dimensions: Vec::new(),
        initial: initial.clone(),
        description: String::new(),
        origin: origin.clone(),
    });
    gts.solver.initial.extend(initial.is_none().then(|| Stmt::Choose {
        target: Place::scalar(at),
        low: 0.into(),
        high: (size - 1).into(),
    }));
    let value = Term::Scalar(at.into(), Sort::Int);
    gts.views.push(View { name: "at".into(), component: ComponentId::from_index(0), kind: ViewKind::Stored, value });
    let label = LabelTerm::plain("anywhere");
    gts.state_labels.push(StateLabel { label, condition: true.into(), origin: origin.clone() });
    for source in 0..size {
        for _ in 0..[0, 1, 1, 2, 2, 2, 3][random.usize(..7)] {
            let mut body = vec![Stmt::Assign(Place::scalar(at), random.i64(0..size).into())];
            for name in ["a", "b", "a"] {
                let arguments = vec![Term::Constant(Value::Int(random.i64(0..3)))];
                body.extend((random.u32(..3) == 0).then(|| Stmt::Emit(LabelTerm { name: name.into(), arguments })));
            }
            let movers = (0..1 + random.usize(..4) / 3).map(|_| ComponentId::from_index(random.usize(..3)));
            let movers: Vec<_> = movers.map(|component| Mover { component, takes_part: true.into() }).collect();
            let guard = vec![Condition::new(ConditionKind::Location, "", Expr::from(at).equals(source))];
            let (name, owner, origin) = (String::new(), movers[0].component, origin.clone());
            gts.transitions.push(Transition { name, owner, movers, guard, body, must_change: false, origin });
        }
    }
    (gts, size)
}
