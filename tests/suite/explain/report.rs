//! Drives the report in headless Chromium.

use serde_json::{Value, json};

use super::STAFF;
use crate::run::{Folder, browse};

/// What the model's report shows after each key. `None` without a browser.
fn press(model: &str, keys: &[&str]) -> Option<Value> {
    let folder = Folder::with(&[("model", model)]);
    let ran = folder.turnout(&["check", "model", "--report", "report.html"]);
    assert_eq!(ran.status, 1, "{}", ran.err);
    browse(&folder, "report.html", &format!("const keys = {};\n{}", json!(keys), include_str!("press_keys.js")))
}

#[test]
fn keys_move_the_highlights_along_a_trace() {
    let Some(sights) = press(STAFF, &["ArrowRight", "ArrowRight", "o", "End", "ArrowLeft", "Home"]) else { return };
    let each = |key: &str| Value::from_iter(sights.as_array().unwrap().iter().map(|sight| sight[key].clone()));
    assert_eq!(each("step"), json!([["1"], ["2"], ["2"], ["8"], ["7"], []]));
    assert_eq!(each("active"), json!([["Waiting"], ["Lent"], ["Waiting"], ["Waiting"], ["Holding"], ["Holding"]]));
    assert_eq!(each("line"), json!([["22"], ["14"], ["14"], ["22"], ["15"], []]));
    assert_eq!(sights[1]["lit"], json!(["request"]));
    assert!(sights[1]["changed"].as_array().unwrap().contains(&json!("keeper.last = up")));
}

#[test]
fn a_name_that_looks_like_markup_stays_text() {
    let name = "</script><script>document.title=1</script><!--";
    let model = format!(
        "node main state '{name}' : bool; event '<b>{name}';
         trans not '{name}' |- '<b>{name}' -> '{name}' := true; init '{name}' := false; edon"
    );
    let Some(sights) = press(&model, &["ArrowRight"]) else { return };
    for shown in ["headline", "changed"] {
        assert!(sights[0][shown][0].as_str().unwrap().contains(name), "{sights}");
    }
    // The data, the page's script, and the test's.
    assert_eq!(sights[0]["scripts"], 3);
    assert_eq!(sights[0]["title"], "model · Turnout");
}
