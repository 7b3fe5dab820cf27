//! Regions that run in one order where they commute, beside the same regions in every order.

use fastrand::Rng;

use super::{pick, results};

fn action(random: &mut Rng) -> String {
    let variable = pick(random, &["x", "y", "v[0]", "v[1]", "v[2]", "v[x]", "big"]);
    match random.usize(..9) {
        0 | 1 => format!("{variable} := {variable} {} {}", pick(random, &["+", "+", "-"]), random.usize(1..3)),
        2 => format!("{variable} := {}", pick(random, &["0", "1", "x", "y", "v[1]", "v.length"])),
        3 => format!("{}.{}", pick(random, &["other", "other", "nobody"]), pick(random, &["one", "two"])),
        4 => format!("OUT.saw({variable})"),
        6 if variable != "big" => format!("w{}[{variable} - {}] := 1", random.usize(..3), random.usize(..3)),
        5 => format!("if {variable} = 1 {{ {} }}", action(random)),
        _ => String::new(),
    }
}

/// With `entangled`, each action also doubles, triples and so on a variable that stays 0. No two then seem to commute.
fn model(seed: u64, entangled: bool) -> String {
    let mut random = Rng::with_seed(seed);
    let mut transitions = String::new();
    for (at, ends) in ["a1 -> a2", "a1 -> a2", "b1 -> b2", "c1 -> c2", "d1 -> d2", "c1 -> e", "a2 -> a3", "b2 -> b3"]
        .iter()
        .enumerate()
    {
        let knot = if entangled { format!("zero := zero * {}", at + 2) } else { String::new() };
        transitions += &format!("{ends} {{ - / {}; {}; {knot} }}\n", action(&mut random), action(&mut random));
    }
    format!(
        "Chart other is Signals: one, two; State Top = s Defers one, two end;
         Chart M is Vars: x; y; v := [0, 0]; big := 2147483646; nobody: obj; zero; w0; w1; w2;
         State Top = A[a1, a2, a3], B[b1, b2, b3], E[Q(C[c1, c2], D[d1, d2]), e]
         {transitions} end;"
    )
}

#[test]
fn one_order_of_commuting_regions_gives_every_step() {
    for seed in 0..20 {
        let [reduced, plain] =
            [false, true].map(|entangled| results(&model(seed, entangled), "AF FINAL", &["--engine", "explicit"]));
        assert_eq!(reduced, plain, "{}", model(seed, false));
    }
}
