//! AltaRica models as a user meets them: diagnostics, limits and options.

mod version3;

use crate::run::{Folder, Ran, turnout};

fn compile(model: &str) -> Ran {
    Folder::with(&[("m.alt", model)]).turnout(&["compile", "m.alt"])
}

/// Each model above what `compile` says of it.
fn transcript(models: &[&str], status: i32) -> String {
    let entry = |model: &&str| {
        let ran = compile(model);
        assert_eq!(ran.status, status, "{model}\n{}", ran.err);
        format!("{model}\n\n{}", ran.err)
    };
    models.iter().map(entry).collect::<Vec<_>>().join("-----\n")
}

#[test]
fn damaged_text_is_pointed_at() {
    let models = [
        "node n\n  state s : bool\n  t : bool;\nedon",
        "node n\n  event e;\n  trans true |- e s := 1;\nedon",
        "node n\n  event e;\n  trans true ⊢ e -> ;\nedon",
        "node n\n  state s : bool;\nnode m\nedon",
        "node n /* not closed\nedon",
        "node n\n  assert\n    a = (if ((x) then 1 else 2),\n    b = (1 + 2))\n    c = (3;\nedon",
        "node n\n  state s bool;\n  assert a = (1));\nedon",
    ];
    insta::assert_snapshot!(transcript(&models, 2));
}

#[test]
fn wrong_names_and_types_are_explained() {
    let models = [
        "node n state status : bool; assert statuss; edon",
        "node n sub a : Pmup; edon node Pump edon node main sub b : n; edon",
        "node n state s : [0,2]; assert not s = 1; edon",
        "node n state s : {on, off}; assert s = 1; edon",
        "node n state s : [0,2]; init s := 3; edon",
        "node n state s : bool[2]; assert s[2]; edon",
        "node n state s : bool; s : bool; edon",
        "node n state s : integer; edon",
        "node n flow f : bool; event e; trans true |- e -> f := true; edon",
        "node n state s : bool; event e; trans true |- e -> s := true, s := false; edon",
        "node A event a, b; edon node main sub x : A; sync <x.a, x.b>; edon",
        "node A event e; edon node B sub a : A; edon node main sub b : B; sync <b.a.e>; edon",
        "node n event a > b; b > a; edon",
        "node A param p : [0,3]; edon node main sub a : A; edon",
        "node n state s : bool; event g, a, b; trans true |- a, b -> s := true; sync <g ? a ? b>; edon",
        "sort Key; node n state k : Key; edon",
    ];
    insta::assert_snapshot!(transcript(&models, 2));
}

#[test]
fn flows_without_a_value_are_named() {
    let wire = "node Wire flow i : bool : in; o : bool : out; assert o = i; edon\n";
    let models = [
        &format!("{wire}node main sub a, b : Wire;\n  assert a.i = b.o;\n  b.i = a.o;\nedon"),
        &format!("{wire}node main sub a, b : Wire; assert b.i = a.o; edon"),
        "node n flow o : bool : out; state s : bool; assert o = (s or o); edon",
        "node n flow o : bool : out; edon",
        "node n flow a, b : [0,3]; state s : [0,3]; init s := 1;\n  assert a < b;\n  b <= s - 1;\nedon",
        "node n flow f : [0,1]; state s : [0,3]; init s := 3; assert f = s; edon",
        "node n flow f : integer; assert f > 0; edon",
    ];
    insta::assert_snapshot!(transcript(&models, 2));
}

#[test]
fn suspect_models_compile_with_a_warning() {
    let models = [
        "node n flow i : bool : in; edon",
        "node n state s : {a, b, a}; edon",
        "node A state s : bool; edon node main sub a : A; assert a.s; edon",
        "node n flow f : bool; state a, b : bool; assert f = a & b; edon",
        "node n state a, b, c : bool; assert a & b => c; edon",
        "node A event e; trans true |- e -> ; edon node main sub a : A; event g; sync <g, a.e>; edon",
        "node n flow o : [0,1] : out; state s : [0,2]; assert o = s; edon",
    ];
    insta::assert_snapshot!(transcript(&models, 0));
}

#[test]
fn a_model_beyond_a_limit_is_refused() {
    let assertion = |text: String| format!("node n state s : [0,1]; assert {text}; edon");
    let doubling: String = (1..40).map(|n| format!("node N{n} sub a, b : N{}; edon\n", n - 1)).collect();
    let leaf = "node A event e, f; trans true |- e, f -> ; edon node B sub a : A; edon";
    let members: String = (0..30).map(|n| format!(", a[{n}].e?")).collect();
    let cases = [
        ("node A edon node main sub a : A[2000000000]; edon".into(), "between 1 and 100,000 elements"),
        ("node n state s : bool[1000][1000]; edon".into(), "between 1 and 100,000 elements"),
        ("node A sub b : B; edon node B sub a : A; edon".into(), "contains itself"),
        (format!("node N0 edon\n{doubling}"), "more than 100,000 instances"),
        (format!("{leaf} node main sub b : B[40]; edon"), "combine in too many ways"),
        (
            format!("{leaf} node main sub a : A[30]; event s; trans true |- s ->; sync <s{members}> <= 15; edon"),
            "too many ways",
        ),
        (assertion(format!("{}true{}", "(".repeat(2000), ")".repeat(2000))), "nested more than"),
        (assertion(format!("{}true", "not ".repeat(2000))), "nested more than"),
        (assertion(format!("{}true", "if true then ".repeat(2000))), "nested more than"),
        (assertion(format!("s{} = 0", " + s".repeat(11_000))), "chains more than"),
        (assertion("[k : [0, 2000000000]] s = k".into()), "too large"),
        (assertion("s * 2000000000 * 2000000000 * 2000000000 = 0".into()), "63 bits"),
        (
            format!("func f flow x : bool : in; f : bool : out; assert f = f(x); cnuf {}", assertion("f(true)".into())),
            "calls itself",
        ),
    ];
    for (model, complaint) in cases {
        let ran = compile(&model);
        assert!(ran.status == 2 && ran.err.contains(complaint), "{complaint}: {}", ran.err);
    }
}

#[test]
fn nested_damage_is_not_parsed_again_at_each_level() {
    for opening in ["if a then b else c + (", "if a then if b then c else (", "case { a : f(", "IF - ", "a[f("] {
        let ran = compile(&format!("node n assert {} $; edon", opening.repeat(60)));
        assert_eq!(ran.status, 2, "{opening}");
    }
}

#[test]
fn the_dialect_is_recognised_and_can_be_forced() {
    let language =
        |arguments: &[&str]| turnout(&[&["compile", "--json"], arguments].concat()).json()["language"].clone();
    assert_eq!(language(&["corpus/level-crossing.alt"]), "AltaRica, LaBRI dialect");
    assert_eq!(language(&["corpus/signal-box-line.alt"]), "AltaRica, Data-Flow dialect");
    assert_eq!(language(&["corpus/signal-box-line.alt", "--dialect", "labri"]), "AltaRica, LaBRI dialect");
}

#[test]
fn any_node_can_be_the_root() {
    let stats = turnout(&["stats", "corpus/level-crossing.alt", "--root", "Track", "--json"]).json();
    // Three places times a free signal. Each state has an epsilon move, and five events fire, into both signals.
    assert_eq!((&stats["states"], &stats["transitions"]), (&6.into(), &(6 + 5 * 2).into()));
    let ran = turnout(&["stats", "corpus/level-crossing.alt", "--root", "Trak"]);
    assert!(ran.status == 2 && ran.err.contains("did you mean `Track`?"), "{}", ran.err);
}

#[test]
fn an_integer_grows_as_far_as_the_model_takes_it() {
    let model =
        |guard| format!("node n state k : integer; init k := 1; event e; trans {guard} |- e -> k := k * -2; edon");
    let stats = |guard| Folder::with(&[("m.alt", &model(guard))]).turnout(&["stats", "m.alt", "--json"]);
    assert_eq!(stats("k < 1000").json()["states"], 11);
    let endless = stats("true");
    assert!(endless.status == 3 && endless.out.contains("`k` leaves the range"), "{}", endless.out);
}

#[test]
fn the_listing_shows_vectors_and_their_composition() {
    insta::assert_snapshot!(turnout(&["compile", "corpus/common-cause.alt"]).out);
}
