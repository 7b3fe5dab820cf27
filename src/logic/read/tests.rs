//! How formulas group, what their atoms mean, and what is said of mistakes.

use std::fmt::Write;

use crate::gts::{Gts, Interpreter, Label, Value};
use crate::host::budget::Budget;
use crate::host::threads::on_deep_stack;
use crate::languages::{Reading, compile};
use crate::logic::*;
use crate::source::Source;

const YARD: &str = "
Class Train is
  Signals go(track: int), halt;
  Vars speed: int := 3; route: int[] := [4, 5, 6]; lit: bool[] := [true]; plan: int[] := [4, 5, 6];
       ahead: obj; aspect: obj := red; moving: bool;
  State Top = Idle, Running(Slow, Fast)
Transitions
  Idle -> Fast {go(track) / speed := track; route := route + [track]; lit := lit + [false]; ahead := self;
                aspect := green; moving := true; OUT.left(track, self)}
  Running -> Idle {halt / OUT.stopped}
end Train;
Class Signaller is
  Vars turn: int; train: obj;
Transitions
  Ready -> Done {- / turn := 1; train := east; east.go(1); west.go(2)}
end Signaller;
Objects red, green: Token; east: Train(ahead => west); west: Train(speed => 7); box: Signaller;
Abstractions {
  State: east.speed = $s -> pace(east, $s)
  State: inState(box.Ready) -> p
  State: inState(box.Done) -> q
  Action: left($track, $who) -> left($track, $who)
  Action: stopped -> a
}";

fn yard() -> Gts {
    compile(&Source::new("yard.umc", YARD), &Reading::default(), &mut Vec::new()).unwrap()
}

fn read(text: &str, logic: Logic, gts: &Gts) -> Property {
    Property::parse(&Source::new("formula", text), logic, gts, &mut Vec::new()).unwrap()
}

/// With every bracket that the reading implies.
fn shape(formula: &Formula) -> String {
    let joined = |word| format!("({})", formula.parts().into_iter().map(shape).collect::<Vec<_>>().join(word));
    let exits = |exits: &[Exit]| {
        exits.iter().map(|exit| format!("{{{}}} {}", exit.action, shape(&exit.then))).collect::<Vec<_>>().join(" | ")
    };
    let letter = |quantifier| if quantifier == Quantifier::Exists { 'E' } else { 'A' };
    match &*formula.kind {
        Kind::Atom(_) | Kind::Final | Kind::Variable(_) | Kind::Template(_) => formula.text.to_string(),
        Kind::Not(part) => format!("not {}", shape(part)),
        Kind::And(_) => joined(" and "),
        Kind::Or(_) => joined(" or "),
        Kind::Implies(..) => joined(" implies "),
        Kind::Next(quantifier, own) => format!("{}X {}", letter(*quantifier), exits(own)),
        Kind::Necessarily(action, then) => format!("[{action}] {}", shape(then)),
        Kind::Fixpoint(extremum, name, body) => format!("{extremum:?} {name}: {}", shape(body)),
        Kind::Until(Until { quantifier, weak, hold, along, goal }) => {
            let goal = match goal {
                Goal::State(goal) => shape(goal),
                Goal::Step(own) => exits(own),
            };
            format!("{}[{} {{{along}}} {} {goal}]", letter(*quantifier), shape(hold), if *weak { 'W' } else { 'U' })
        }
    }
}

#[test]
fn uctl_groups_as_in_umc() {
    let gts = yard();
    let left =
        |track, who: &str| Label { name: "left".into(), arguments: vec![Value::Int(track), Value::Symbol(who.into())] };
    let labels = [left(1, "east"), left(2, "west")];
    for (text, expected) in [
        ("p and q or p implies q", "(p and (q or (p implies q)))"),
        ("p & q && p -> ~q | !p", "(p and q and (p implies (not q or not p)))"),
        ("AG NOT p AND q", "(A[not p {true} W false] and q)"),
        ("AGEF Final;", "A[E[true {true} U Final] {true} W false]"),
        ("ag ef (p)", "A[E[true {true} U p] {true} W false]"),
        ("not east.speed + 1 < 2 * (3 - turn)", "not east.speed + 1 < 2 * (3 - turn)"),
        ("turn < 1 and east.speed > 2", "(turn < 1 and east.speed > 2)"),
        ("(AF {a and not tau or a}) or EX", "(A[true {true} U {a and (not tau or a)} true] or EX {true} true)"),
        ("<a> [] <> AT ET p", "EX {a} [true] EX {true} AX {tau} EX {tau} p"),
        ("<<a>> [[a]] p", "E[true {tau} U {a} not E[true {tau} U {a} not p]]"),
        ("A[[a] p {not a} W {a} E [p U q]]", "A[[a] p {not a} W {a} E[p {true} U q]]"),
        (
            "MAX Y: min Z: (<a> Y or not not <> Z) and p",
            "(Greatest Y: Least Z: (EX {a} Y or not not EX {true} Z) and p)",
        ),
        ("[left($t, *)] %t > 1", "([left(1,*)] 1 > 1 and [left(2,*)] 2 > 1)"),
        ("AX {left(2, $w)} <left(*, %w)>", "AX {left(2,west)} EX {left(*,west)} true"),
        ("EX {left($t, east) and left($t, *)}", "EX {left(1,east) and left(1,*)} true"),
        ("[left(9, $w)] p", "[false] false"),
    ] {
        let Ok(Body::Branching(formula)) = read(text, Logic::Uctl, &gts).ground(&gts, &labels, &Budget::default())
        else {
            panic!()
        };
        assert_eq!(shape(&formula), expected, "{text}");
    }
}

#[test]
fn ltl_groups_as_is_usual() {
    let gts = yard();
    let meaning = |text| match read(text, Logic::Ltl, &gts).ground(&gts, &[], &Budget::default()) {
        Ok(Body::Linear(formula)) => formula,
        _ => panic!("{text}"),
    };
    for (text, bracketed) in [
        ("p and q or q -> p -> q", "((p and q) or q) -> (p -> q)"),
        ("not p U q U p and X q", "((not p) U (q U p)) and (X q)"),
        ("[]<> {a} || GF(p)", "(G (F {a})) or (G (F p))"),
        ("p R q", "not ((not p) U (not q))"),
    ] {
        assert_eq!(meaning(text), meaning(bracketed), "{text}");
    }
    for text in ["F G p", "G p or G q", "F p -> G q", "G X p", "not G p", "F p U q"] {
        assert!(read(text, Logic::Ltl, &gts).as_branching().is_none(), "{text}");
    }
}

#[test]
fn expressions_have_the_values_of_the_model() {
    let gts = yard();
    let start = &gts.initial_states().unwrap()[0];
    for (text, expected) in [
        ("east.speed * 2 - -west.speed mod 4", "5"),
        ("east.route[1] + east.route.length + east.route.tail.head", "13"),
        ("east.route[east.speed]", "0"),
        ("east.plan[east.speed - 1]", "6"),
        ("east.route.tail", "[5,6]"),
        ("east.route = west.route and east.route = east.plan and east.route /= [4, 5]", "true"),
        ("east.route = west.route.tail", "false"),
        ("east.lit[0] and east.lit[3] = false and not east.moving", "true"),
        ("east.ahead.speed", "7"),
        ("west.ahead = NULL and east.ahead = west and train = west.ahead and train /= east.ahead", "true"),
        ("east.aspect = red and green != west.aspect", "true"),
        ("east.queuesize + turn", "0"),
        ("inState(east.Idle) and inState(Ready) and inState(west.Top) and not inState(east.Running.Fast)", "true"),
        ("pace and pace(east, 3) and pace(*, *) and not pace(east, 4) and not pace(east)", "true"),
        ("false and false or true", "true"),
        ("'box'.\"turn\" = 0 -- quoted", "true"),
    ] {
        let term = parse_term(&Source::new("watch", text), &gts, &mut Vec::new()).unwrap();
        assert_eq!(Interpreter::new(&gts, start).value(&term).to_string(), expected, "{text}");
    }
}

#[test]
fn a_condition_names_the_views_it_reads() {
    let gts = yard();
    let condition = parse_condition(&Source::new("top", "pace(*, 1) or west.route[turn] = 2"), &gts, &mut Vec::new());
    let names: Vec<_> = views_read(&gts, &condition.unwrap()).iter().map(|view| &*view.name).collect();
    assert_eq!(names, ["east.speed", "west.route", "box.turn"]);
}

#[test]
fn a_file_has_a_formula_on_each_line_unless_one_goes_on() {
    let gts = yard();
    let texts = |text| {
        let properties = Property::parse_file(&Source::new("file", text), &gts, &mut Vec::new()).unwrap();
        properties.into_iter().map(|property| property.text).collect::<Vec<_>>()
    };
    assert_eq!(texts("// head\n~EF{a}\n~EF{a}\n\n(p)\nEF {a} -- tail\np"), ["~EF{a}", "~EF{a}", "(p)", "EF {a}", "p"]);
    assert_eq!(texts("EF p\n(q)\nEF p\n[a] q\nEF p\n<a> q"), ["EF p", "(q)", "EF p", "[a] q", "EF p", "<a> q"]);
    assert_eq!(texts("AG\np and -- why\nq\nor p\nEF {a}\n  q"), ["AG p and q or p", "EF {a} q"]);
    assert_eq!(texts("AG [a]\np\nEF (<a>\n<a> p)"), ["AG [a] p", "EF (<a> <a> p)"]);
    assert_eq!(texts("EF {a}\nq; p;; /* gap */ q\np;"), ["EF {a} q", "p", "q", "p"]);
}

#[test]
fn a_file_may_mix_the_two_logics() {
    let gts = yard();
    let logics = |text| {
        let properties = Property::parse_file(&Source::new("file", text), &gts, &mut Vec::new()).unwrap();
        let tell = |property: Property| match property.ground(&gts, &[], &Budget::default()) {
            Ok(Body::Linear(_)) => format!("ltl {}", property.text),
            _ => property.text,
        };
        properties.into_iter().map(tell).collect::<Vec<_>>()
    };
    assert_eq!(logics("EF {a}\nG F p -- G\nEF {a};"), ["EF {a}", "ltl G F p", "EF {a}"]);
    assert_eq!(logics("EF {a}\nnot G(p)\nGF(q); AG p"), ["EF {a}", "ltl not G(p)", "ltl GF(q)", "AG p"]);
    assert_eq!(logics("(p or\n q) ->\n\n G\n p\n and F q\nq"), ["ltl (p or q) -> G p and F q", "q"]);
    assert_eq!(logics("p\nU {a}\nE[p U q]\nmin X: <> X\np"), ["ltl p U {a}", "E[p U q]", "min X: <> X", "p"]);
    assert_eq!(logics("[] <> p\nltl [] <> p\nLTL: {a}\n<> p"), ["[] <> p", "ltl [] <> p", "ltl {a}", "<> p"]);
}

#[test]
fn a_variable_that_holds_an_object_reads_its_attributes_and_states() {
    let gts = yard();
    let start = &gts.initial_states().unwrap()[0];
    let left = |who: &str| Label { name: "left".into(), arguments: vec![Value::Int(1), Value::Symbol(who.into())] };
    for (text, expected) in [
        ("%w.speed = 3", [true, false, false]),
        ("%w.speed /= 3", [false, true, false]),
        ("%w.ahead.speed = 7", [true, false, false]),
        ("%w.route[%t] + %w.route.length = 8", [true, true, false]),
        ("%w.lit[0] and not %w.moving", [true, true, false]),
        ("inState(%w.Idle)", [true, true, false]),
        ("inState(%w.Ready) or inState(%w.Running.Fast) or %t.speed = 3", [false, false, true]),
    ] {
        let property = read(&format!("[left($t, $w)] ({text})"), Logic::Uctl, &gts);
        let truths = ["east", "west", "box"].map(|who| {
            let Ok(Body::Branching(formula)) = property.ground(&gts, &[left(who)], &Budget::default()) else {
                panic!()
            };
            Interpreter::new(&gts, start).holds(&formula.parts()[0].as_condition().unwrap())
        });
        assert_eq!(truths, expected, "{text}");
    }
}

#[test]
fn long_and_deep_formulas_are_read_or_refused() {
    on_deep_stack(|| {
        let gts = yard();
        let outcome = |text: String, logic| {
            let read = Property::parse(&Source::new("formula", &text), logic, &gts, &mut Vec::new());
            read.map(drop).map_err(|error| error.message().to_owned())
        };
        let nested = |open: &str, core: &str, close: &str| format!("{}{core}{}", open.repeat(200), close.repeat(200));
        for (open, close) in [("(", ")"), ("E[p U ", "]"), ("A[", " W q]"), ("AG (not ", ")"), ("(p and <a> ", ")")] {
            assert_eq!(outcome(nested(open, "turn = 1", close), Logic::Uctl), Ok(()), "{open}");
            assert!(outcome(nested(open, "turn = ", close), Logic::Uctl).is_err(), "{open}");
        }
        assert_eq!(outcome(format!("{}q", "p or ".repeat(3000)), Logic::Uctl), Ok(()));
        let too_deep = Err("this is nested more than 1000 levels deep".into());
        for link in ["not ", "AG", "p -> ", "p and q or ", "turn + ", "turn."] {
            assert_eq!(
                outcome(format!("{} turn = 1", link.repeat(1100)).replace(". ", "."), Logic::Uctl),
                too_deep,
                "{link}"
            );
        }
        assert_eq!(outcome(format!("EX {{{}a}}", "not ".repeat(3000)), Logic::Uctl), too_deep);
        assert_eq!(outcome(format!("{}p", "X ".repeat(3000)), Logic::Ltl), too_deep);
    });
}

fn diagnostics(logic: Logic, texts: &[&str]) -> String {
    let (gts, mut report) = (yard(), String::new());
    for text in texts {
        let mut said = Vec::new();
        let error = Property::parse(&Source::new("formula", text), logic, &gts, &mut said).err();
        said.extend(error);
        assert!(!said.is_empty(), "{text}");
        said.iter().for_each(|diagnostic| writeln!(report, "{diagnostic}\n").unwrap());
    }
    report
}

#[test]
fn mistakes_of_syntax() {
    let report = diagnostics(
        Logic::Uctl,
        &[
            "",
            "AG",
            "AG (p and )",
            "AG (p and q",
            "AG p q",
            "E[p q]",
            "EF {} p",
            "EF {a p",
            "turn = ",
            "G not p",
            "G (p)",
            "AG {a} p",
            "AG ¬p",
            "turn = 99999999999999999999",
            "p and q implies p",
        ],
    );
    insta::assert_snapshot!(report);
}

#[test]
fn mistakes_of_meaning() {
    let report = diagnostics(
        Logic::Uctl,
        &[
            "EF pase(east, 1)",
            "EF pace(1)",
            "EF pace(eest, 1)",
            "EF {letf}",
            "EF left",
            "EF {p}",
            "EF Idle or EF Ready",
            "east.sped = 1",
            "AG not east.movin",
            "east.aspect = gren",
            "east.speed = red",
            "speed = 1",
            "east.speed",
            "east.moving + 1 > 0",
            "east.speed[0] = 1",
            "inState(east.Fats)",
            "inState(Idle)",
            "(EX p) = q",
            "min Z: not Z",
            "max Z: (Z implies p)",
            "[left($t, *) or a] %t = 1",
            "[not left($t, *)] p",
            "E[p {left($t, *)} U q]",
            "pace(*, $s)",
            "[left(*, $w)] %w.sped = 1",
            "[left(*, $w)] inState(%w.Fats)",
            "inState(%w.Fast)",
        ],
    );
    insta::assert_snapshot!(report);
}

#[test]
fn mistakes_in_ltl() {
    let report = diagnostics(Logic::Ltl, &["G AF p", "F {left($t, *)}", "p U", "G", "A[p U q]"]);
    insta::assert_snapshot!(report);
}
