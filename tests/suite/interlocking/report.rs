//! Plays a counterexample on the track, in headless Chromium.

use serde_json::json;

use super::corpus;
use crate::run::{Folder, browse};

#[test]
fn the_track_shows_trains_reservations_points_and_aspects_at_each_step() {
    let name = "</script><b>\"W1";
    let station = corpus("market-town.railml");
    let station = station.replace("name=\"W2\"", "name=\"&lt;/script>&lt;b>&quot;W1\"");
    let station = station.replace(r#"id="route_3_w2" inPosition="right""#, r#"id="route_3_w2" inPosition="left""#);
    let folder = Folder::with(&[("station.railml", &station)]);
    let ran = folder.turnout(&["layout", "station.railml", "--routes", "3", "--report", "report.html"]);
    assert_eq!(ran.status, 1, "{}", ran.err);
    let Some(sights) = browse(&folder, "report.html", include_str!("watch_track.js")) else { return };
    let sights = sights.as_array().unwrap();
    let nothing = json!({"trains": [], "reserved": [], "moving": [], "reversed": [], "green": []});
    assert_eq!(sights[0], nothing);
    assert!(sights.iter().any(|sight| sight["moving"] == json!([name]) && sight["trains"] == json!(["Eastcote"])));
    // The train has turned off towards the loop, while the main line is reserved for it.
    let reserved = json!([name, "main", "Eastcote"]);
    let astray = json!({"trains": ["W3"], "reserved": reserved, "moving": [], "reversed": [name], "green": ["Home E"]});
    assert_eq!(sights[sights.len() - 1], astray);
}
