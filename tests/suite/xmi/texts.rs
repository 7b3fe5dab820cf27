//! Each text is read in the language that it claims.

use super::*;

/// The machine runs the effect once, and stops.
fn running(language: &str, effect: &str, variables: &[String]) -> String {
    let effect = in_language("effect", language, &format!("<![CDATA[{effect}]]>"));
    let content = [states("Before After"), transition("Before", "After", &[effect])];
    papyrus(&class("M", variables, &[region("Before", &content)]))
}

#[track_caller]
fn leaves(language: &str, effect: &str, outcome: &str) {
    let model =
        running(language, effect, &[integer("a"), integer("b"), typed("p", "Boolean"), typed("small", "uint8_t")]);
    let ran = check(&model, &[&format!("AX ({outcome})")]);
    assert_eq!((ran.verdicts(), assumptions(&ran)), (vec!["holds".into()], Vec::new()), "{effect}");
}

#[test]
fn the_statements_of_c() {
    leaves("C", "--a; b = a--; a += 010 + 0x10;", "a = 22 and b = -1");
    leaves("C++", "p = a && b || 2; a = b = p ? 7 % -2 : 5; small -= 1;", "p and a = 1 and b = 1 and small = 255");
    leaves(
        "Java",
        "for (int i = 0; i < 4; i++) { if (i == 3) break; this.a += i; } do b++; while (b < 0);",
        "a = 3 and b = 1",
    );
    leaves(
        "C",
        "switch (a) { case 0: b++; case 1: b++; break; default: b = 9; } if (b == 2) return; a = 1;",
        "a = 0 and b = 2",
    );
    leaves("C", "a = 6; b = 3; small = 12; a = a & b | small ^ a;", "a = 10");
    leaves("C", "a = 1 // one\nb = !a == 2", "a = 1 and b = 0");
}

/// An expression over `a` and `b` without brackets, and its value. `level` is that of its loosest operator.
fn random_expression(random: &mut fastrand::Rng, level: usize, [a, b]: [i32; 2]) -> (String, i32) {
    const LEVELS: [&[&str]; 9] =
        [&["||"], &["&&"], &["|"], &["^"], &["&"], &["==", "!="], &["<", ">="], &["+", "-"], &["*"]];
    let Some(operators) = LEVELS.get(level) else {
        let small = random.i32(0..20);
        let leaves = [
            ("a", a),
            ("b", b),
            ("~a", !a),
            ("-b", -b),
            ("!a", (a == 0).into()),
            ("(a >> 1)", a >> 1),
            ("(b << 2)", b << 2),
            ("(a % 4)", a % 4),
            ("(b / 3)", b / 3),
        ];
        let leaves = leaves
            .map(|(text, value)| (text.to_owned(), value))
            .into_iter()
            .chain([(format!("0{small:o}"), small), (format!("{small:#x}"), small)]);
        return random.choice(leaves.collect::<Vec<_>>()).unwrap();
    };
    let (text, left) = random_expression(random, level + 1, [a, b]);
    if random.u8(..5) > 0 {
        return (text, left);
    }
    let (operator, (other, right)) =
        (operators[random.usize(..operators.len())], random_expression(random, level + 1, [a, b]));
    let value = match operator {
        "||" => (left != 0 || right != 0).into(),
        "&&" => (left != 0 && right != 0).into(),
        "|" => left | right,
        "^" => left ^ right,
        "&" => left & right,
        "==" => (left == right).into(),
        "!=" => (left != right).into(),
        "<" => (left < right).into(),
        ">=" => (left >= right).into(),
        "+" => left + right,
        "-" => left - right,
        _ => left * right,
    };
    (format!("{text} {operator} {other}"), value)
}

#[test]
fn random_expressions_have_the_values_that_c_gives_them() {
    let mut random = fastrand::Rng::with_seed(14);
    for _ in 0..6 {
        let (mut effect, mut claims, mut variables) = (String::new(), Vec::new(), vec![integer("a"), integer("b")]);
        while claims.len() < 6 {
            let [a, b] = [(); 2].map(|()| random.i32(-40..40));
            let (text, value) = random_expression(&mut random, 0, [a, b]);
            // Bitwise operators on variables nest only so far.
            if text.split(' ').filter(|word| ["&", "|", "^"].contains(word)).count() < 2 && text.len() < 40 {
                let name = format!("r{}", claims.len());
                effect += &format!("a = {a}; b = {b}; {name} = {text};\n");
                variables.push(integer(&name));
                claims.push(format!("AX {name} = {value}"));
            }
        }
        let ran = check(&running("C", &effect, &variables), &claims.iter().map(String::as_str).collect::<Vec<_>>());
        assert_eq!(ran.verdicts(), ["holds"; 6], "{effect}{}", ran.err);
    }
}

fn guarded(language: &str, test: &str) -> Ran {
    let test = format!(
        "<guard><specification><language>{language}</language><body><![CDATA[{test}]]></body></specification></guard>"
    );
    let content = [states("A B"), transition("A", "B", &[test])];
    check(&papyrus(&machine("M", &[integer("n"), region("A", &content)])), &["EF inState(B)", "AF inState(B)"])
}

#[test]
fn guards_in_ocl_c_and_umc() {
    let true_ones = [
        ("OCL", "false and false or true"),
        ("OCL", "let m = n - 7 in m.abs() mod 4 = 3 and if self.oclInState(A) then n <> 1 else false endif -- note"),
        ("OCL", "n = 1 implies n = 2 xor false"),
        ("C++", "if (n > 0) return false; else return not (n & 1);"),
        ("C", "(n | n & n ^ 4) == 4"),
        ("UMC", "not (false and false or true)"),
    ];
    for (language, test) in true_ones {
        let ran = guarded(language, test);
        assert_eq!((ran.verdicts(), assumptions(&ran)), (vec!["holds".into(); 2], Vec::new()), "{test}");
    }
}

#[test]
fn readings_that_differ_are_all_explored_and_named() {
    let ran = guarded("", "false && false || true");
    assert_eq!(ran.verdicts(), ["holds", "fails"]);
    assert!(assumptions(&ran)[0].contains("claims no language, and its readings as UMC and as C differ"));
    let ran = check(&running("", "--a;", &[integer("a")]), &["EX a = -1", "EX a = 0"]);
    assert_eq!((ran.verdicts(), assumptions(&ran).len()), (vec!["holds".into(); 2], 1));
}

#[test]
fn a_call_runs_the_method_in_the_file() {
    let operation = |name: &str, body: &str| {
        let parameter = element("ownedParameter", "Parameter", &format!("{name}_by"), "", &[])
            .replace(&format!("name=\"{name}_by\""), "name=\"by\"");
        element("ownedOperation", "Operation", name, &format!("method=\"{name}_body\""), &[parameter])
            + &format!(
                "<ownedBehavior xmi:type=\"uml:OpaqueBehavior\" xmi:id=\"{name}_body\"><language>C</language><body>{body}</body></ownedBehavior>"
            )
    };
    let features = [integer("a"), operation("add", "a += by;"), operation("twice", "return 2 * by;")];
    let ran = check(&running("C", "add(3); add(twice(a));", &features), &["AX a = 9"]);
    assert_eq!((ran.verdicts(), assumptions(&ran)), (vec!["holds".into()], Vec::new()));
}

/// Each node is `Kind id` or an opaque action `id body`, and each edge `source target` with perhaps a guard.
fn activity(nodes: &[&str], edges: &[&str]) -> String {
    let node = |node: &&str| match node.split_once(' ').unwrap() {
        (kind, id) if kind.ends_with("Node") => element("node", kind, id, "", &[]),
        (id, body) => element("node", "OpaqueAction", id, "", &[format!("<language>C</language><body>{body}</body>")]),
    };
    let edge = |edge: &&str| {
        let parts: Vec<&str> = edge.splitn(3, ' ').collect();
        let test =
            parts.get(2).map(|test| format!("<guard xmi:type=\"uml:OpaqueExpression\"><body>{test}</body></guard>"));
        format!(
            "<edge xmi:type=\"uml:ControlFlow\" source=\"{}\" target=\"{}\">{}</edge>",
            parts[0],
            parts[1],
            test.unwrap_or_default()
        )
    };
    let effect = element(
        "effect",
        "Activity",
        "work",
        "",
        &nodes.iter().map(node).chain(edges.iter().map(edge)).collect::<Vec<_>>(),
    );
    papyrus(&machine("M", &[integer("n"), region("A", &[states("A B"), transition("A", "B", &[effect])])]))
}

#[test]
fn an_activity_follows_its_control_flow() {
    let looping = activity(
        &["last n *= 10;", "InitialNode start", "MergeNode again", "step n++;", "DecisionNode more"],
        &["start again", "again step", "step more", "more again n &lt; 3", "more last else"],
    );
    expect(&looping, &["holds AX n = 30"]);
    let forking = activity(
        &["InitialNode start", "ForkNode both", "add n += 1;", "double n *= 2;", "JoinNode met", "last n += 10;"],
        &["start both", "both add", "both double", "add met", "double met", "met last"],
    );
    expect(&forking, &["holds EX n = 11 and EX n = 12 and AX (n = 11 or n = 12)"]);
}
