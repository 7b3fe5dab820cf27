//! Drives the report in headless Chromium.

use std::process::Command;

use serde_json::{Value, json};

use super::STAFF;
use crate::run::{Folder, has_tool, run};

/// These keep the browser off the network.
const QUIET: [&str; 7] = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
];

/// What the model's report shows after each key. `None` without a browser.
fn press(model: &str, keys: &[&str]) -> Option<Value> {
    let folder = Folder::with(&[("model", model)]);
    let ran = folder.turnout(&["check", "model", "--report", "report.html"]);
    assert_eq!(ran.status, 1, "{}", ran.err);
    let page = folder.path("report.html");
    let script = format!("<script>const keys = {};\n{}</script></body>", json!(keys), include_str!("press_keys.js"));
    std::fs::write(&page, std::fs::read_to_string(&page).unwrap().replace("</body>", &script)).unwrap();
    has_tool("chromium").then(|| {
        let mut browser = Command::new("chromium");
        browser.args(QUIET).arg(format!("--user-data-dir={}", folder.path("profile").display()));
        // Chromium's sandbox cannot start as root.
        browser.args((run(Command::new("id").arg("-u"), "").out.trim() == "0").then_some("--no-sandbox"));
        let dump = run(browser.arg("--dump-dom").arg(page), "");
        let (_, rest) = dump.out.split_once(r#"<script id="sights" type="application/json">"#).expect(&dump.err);
        serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
    })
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
