//! `#define` and `#include`.

use super::{assert_behaves, diagnostics};
use crate::run::{Folder, Ran};

#[test]
fn a_constant_stands_for_its_value_everywhere() {
    let model = "#define LAST 1 + 1   -- a value, not a text
        #define LIMIT LAST * 3
        #define ROUTE [LAST, red, [true]]
        Chart M is Vars: n; seen: bool[LAST + 1]; way := ROUTE;
        a -> a { - [n < LIMIT] / n++; OUT.at(n, ROUTE[0]) } end;
        red: Token;
        Abstractions { State M.n = LIMIT -> done  Action at(LAST, $x) -> second($x) }";
    assert_behaves(
        model,
        7,
        &["AF (done and M.n = 6 and M.way = ROUTE)", "AX AX {second(2)} M.seen.length = LAST + 1"],
    );
}

#[test]
fn faulty_constants_are_refused() {
    let doubling: String = (0..30).map(|at| format!("#define V{} [V{at}, V{at}]\n", at + 1)).collect();
    let ran = Folder::with(&[("m.umc", &format!("#define V0 0\n{doubling}"))]).turnout(&["compile", "m.umc"]);
    assert!(ran.status == 2 && ran.err.contains("more than 2,000,000 values"), "{}", ran.err);
    let models = [
        "#define N\nChart M is a -> b end",
        "#define N 1\n#define N 2",
        "#define N 2147483647 + 1",
        "#define N 1\nChart M is Vars: N; a -> b end",
        "#define N x + 1",
        "#define N nobody\nChart M is a -> b end",
        "Chart M is a -> b end;\n#define M 1",
        "Chart M is Vars: v: int[N]; a -> b end",
    ];
    insta::assert_snapshot!(diagnostics(&models, 2));
}

/// Compiles `models/m.umc`, beside which lies a folder `parts`.
fn compile(model: &str, files: &[(&str, &str)]) -> Ran {
    let folder = Folder::with(&[]);
    std::fs::create_dir_all(folder.path("models/parts")).unwrap();
    for (name, text) in files.iter().chain([&("models/m.umc", model)]) {
        std::fs::write(folder.path(name), text).unwrap();
    }
    folder.turnout(&["compile", "models/m.umc"])
}

const CLASS: &str = "Class C is Vars: x := N; a -> b end;";

#[test]
fn files_within_the_models_folder_are_included_in_silence() {
    let files = [
        ("models/parts/class.umc", format!("#include ../sizes.umc\n{CLASS}")),
        ("models/sizes.umc", "#define N 2".into()),
    ];
    let ran = compile("#include parts/class.umc\nc: C", &files.each_ref().map(|(name, text)| (*name, text.as_str())));
    assert_eq!((ran.status, ran.err.as_str()), (0, ""));
}

#[test]
fn a_file_outside_the_models_folder_gets_a_warning() {
    let ran = compile("#define N 2\n#include ../class.umc\nc: C", &[("class.umc", CLASS)]);
    assert!(ran.status == 0 && ran.err.contains("class.umc is outside the model's folder"), "{}", ran.err);
    let misspelt = compile("#include ../class.umc\nc: C", &[("class.umc", CLASS)]);
    assert!(misspelt.status == 2 && misspelt.err.contains("x := N"), "{}", misspelt.err);
}

#[test]
fn a_file_outside_is_quoted_only_if_it_reads_as_umc() {
    for text in
        ["root:secret:0:0", "password: secret", "#define KEY secret", "/* secret", "#include secret", "secret → 1"]
    {
        let ran = compile("#include ../private\nChart M is a -> b end", &[("private", text)]);
        assert!(
            ran.status == 2 && ran.err.contains("does not read as UMC") && !ran.err.contains("secret"),
            "{}",
            ran.err
        );
    }
}

#[cfg(unix)]
#[test]
fn a_link_does_not_hide_that_a_file_is_outside() {
    let folder = Folder::with(&[("m.umc", "#include link.umc")]);
    let elsewhere = Folder::with(&[("private", "secret words")]);
    std::os::unix::fs::symlink(elsewhere.path("private"), folder.path("link.umc")).unwrap();
    let ran = folder.turnout(&["compile", "m.umc"]);
    assert!(ran.status == 2 && !ran.err.contains("secret"), "{}", ran.err);
}

#[test]
fn only_a_plain_file_is_included() {
    assert!(compile("#include parts", &[]).err.contains("there is no file"));
}
