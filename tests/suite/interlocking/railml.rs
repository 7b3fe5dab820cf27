//! Stations read from railML, and the plans written from them.

use serde_json::json;

use super::{corpus, layout};
use crate::run::Folder;

/// A loop whose track runs against the main line's, a signal with two names alike, and the dirt of real files.
const PASSING_LOOP: &str = "\u{feff}\n  <?xml version=\"1.0\"?>
<infrastructure xmlns=\"http://www.railml.org/schemas/2013\"><tracks>
<track name=\"main line, east\"><trackTopology>
  <trackBegin><openEnd id=\"west\"/></trackBegin><trackEnd pos=\"1000\"><bufferStop id=\"stop\"/></trackEnd>
  <connections>
    <switch id=\"w1\" pos=\"200\"><connection id=\"a\" ref=\"d\" orientation=\"outgoing\" course=\"left\"/></switch>
    <switch id=\"w2\" pos=\"800\"><connection id=\"b\" ref=\"c\" orientation=\"incoming\" course=\"right\"/></switch>
  </connections></trackTopology>
  <ocsElements><signals>
    <signal id=\"s\" name=\"Home &lt;A&gt;\" pos=\"100\" dir=\"up\" type=\"combined\"/>
    <signal id=\"s\" name=\"Exit\" pos=\"800\" dir=\"up\" type=\"main\"/>
    <signal id=\"far\" pos=\"10\" dir=\"up\" type=\"distant\"/><signal id=\"board\" pos=\"500\" dir=\"up\"/>
  </signals><trainDetectionElements>
    <trackCircuitBorder pos=\"101\" dir=\"up\"/><trackCircuitBorder pos=\"101\" dir=\"down\"/>
    <trainDetector pos=\"300\"/><trainDetector pos=\"500\"/>
  </trainDetectionElements></ocsElements></track>
<track id=\"loop\"><trackTopology>
  <trackBegin pos=\"0\"><connection id=\"c\" ref=\"b\"/></trackBegin><trackEnd pos=\"600\"><connection id=\"d\" ref=\"a\"/></trackEnd>
  </trackTopology><ocsElements><signals>
    <signal id=\"s\" name=\"Exit\" pos=\"50\" dir=\"down\" type=\"main\"/>
  </signals><balises><balise pos=\"60\"/></balises></ocsElements></track>
</tracks></infrastructure>";

/// railML 2 with four tracks `a` to `d`, whose signals face the junction that is written in the middle of `a`.
fn four_ways(junction: &str) -> String {
    let signal = |name, pos, dir| format!(r#"<signal name="{name}" pos="{pos}" dir="{dir}" type="main"/>"#);
    let track = |id, begin, end, junction, signals: String| {
        format!(
            r#"<track id="{id}"><trackTopology><trackBegin pos="0">{begin}</trackBegin><trackEnd pos="200">{end}</trackEnd>
            <connections>{junction}</connections></trackTopology><ocsElements><signals>{signals}</signals></ocsElements></track>"#
        )
    };
    let tracks = [
        track(
            "main",
            r#"<openEnd id="a"/>"#,
            r#"<openEnd id="c"/>"#,
            junction,
            signal("A", 50, "up") + &signal("C", 150, "down"),
        ),
        track("in", r#"<openEnd id="b"/>"#, r#"<connection id="b1" ref="b2"/>"#, "", signal("B", 150, "up")),
        track("out", r#"<connection id="d1" ref="d2"/>"#, r#"<openEnd id="d"/>"#, "", signal("D", 50, "down")),
    ];
    format!("<railml><infrastructure><tracks>{}</tracks></infrastructure></railml>", tracks.concat())
}

/// railML 3 with elements `a` and `b` on one side of a junction and `c` and `d` on the other, each with a signal.
fn relations(navigable: &[&str], rest: &str) -> String {
    let elements = ["a", "b", "c", "d"].map(|id| format!(r#"<netElement id="{id}"/>"#)).concat();
    let relation = |id: &str| {
        let (one, other, navigability) = (&id[..1], &id[1..], if navigable.contains(&id) { "Both" } else { "None" });
        format!(
            r#"<netRelation id="{id}" positionOnA="1" positionOnB="1" navigability="{navigability}">
            <elementA ref="{one}"/><elementB ref="{other}"/></netRelation>"#
        )
    };
    let signal = |id: &str| {
        let place = format!(r#"netElementRef="{id}" intrinsicCoord="0.5" applicationDirection="normal""#);
        format!(r#"<signalIS id="{}"><spotLocation {place}/></signalIS>"#, id.to_uppercase())
    };
    let [relations, signals] =
        [["ab", "ac", "ad", "bc", "bd", "cd"].map(relation).concat(), ["a", "b", "c", "d"].map(signal).concat()];
    format!("<railML><infrastructure>{elements}{relations}{signals}</infrastructure>{rest}</railML>")
}

/// The first and the last element of each route, sorted.
fn journeys(station: &str) -> String {
    let ran = layout(station, &["--json"]);
    assert_eq!(ran.status, 0, "{}", ran.err);
    let ends = |route: &serde_json::Value| {
        let names: Vec<&str> = route.as_array().unwrap().iter().map(|name| name.as_str().unwrap()).collect();
        format!("{}{}", names[0], names[names.len() - 1])
    };
    let mut journeys: Vec<String> = ran.json()["itineraries"].as_array().unwrap().iter().map(ends).collect();
    journeys.sort();
    journeys.join(" ")
}

#[test]
fn railml_2_is_read_with_its_dirt_and_written_as_a_plan() {
    let folder = Folder::with(&[("station.xml", PASSING_LOOP)]);
    let ran = folder.turnout(&["layout", "station.xml"]);
    assert_eq!(folder.turnout(&["layout", "station.xml", "--output", "station.plan"]).status, 0);
    let plan = std::fs::read_to_string(folder.path("station.plan")).unwrap();
    insta::assert_snapshot!("passing_loop", format!("{}{}\n{plan}", ran.err, ran.out));
    assert_eq!(layout(PASSING_LOOP, &["--trains", "2", "--json"]).verdicts(), ["holds"; 5]);
}

#[test]
fn a_written_plan_has_the_same_routes_and_writes_itself_again() {
    let slip = relations(&["ac", "bd", "ad"], "");
    let [town, listed, balloon] = ["market-town.railml", "station.plan", "balloon.plan"].map(corpus);
    for station in [PASSING_LOOP, &slip, &town, &listed, &listed.replace("version 1", "version 2"), &balloon] {
        let folder = Folder::with(&[("given", station)]);
        let written = |from, to| {
            assert_eq!(folder.turnout(&["layout", from, "--output", to]).status, 0);
            std::fs::read_to_string(folder.path(to)).unwrap()
        };
        assert!(written("given", "once.plan").ends_with(&written("once.plan", "twice.plan")));
        assert_eq!(folder.turnout(&["layout", "once.plan"]).out, folder.turnout(&["layout", "given"]).out);
    }
}

#[test]
fn crossings_slips_and_three_way_points_allow_the_ways_that_they_have() {
    let legs =
        r#"<connection id="b2" ref="b1" orientation="incoming"/><connection id="d2" ref="d1" orientation="outgoing"/>"#;
    let crossing = |kind| four_ways(&format!(r#"<crossing id="X" pos="100" type="{kind}">{legs}</crossing>"#));
    assert_eq!(journeys(&crossing("simpleCrossing")), "ac bd ca db");
    assert_eq!(journeys(&crossing("doubleSwitchCrossing")), "ac ad bc bd ca cb da db");
    let three_way = legs.replace("incoming", "outgoing");
    assert_eq!(journeys(&four_ways(&format!(r#"<switch id="W" pos="100">{three_way}</switch>"#))), "ab ac ad ba ca da");

    assert_eq!(journeys(&relations(&["ac", "bd"], "")), "ac bd ca db");
    assert_eq!(journeys(&relations(&["ac", "bd", "ad"], "")), "ac ad bd ca da db");
    assert_eq!(journeys(&relations(&["ac", "bd", "ad", "bc"], "")), "ac ad bc bd ca cb da db");
    assert_eq!(journeys(&relations(&["ab", "ac", "ad"], "")), "ab ac ad ba ca da");
}

#[test]
fn a_table_sets_a_slip_by_the_legs_of_its_two_switches() {
    let station = |position| {
        let branches = [("straight", "ac"), ("straight", "bd"), ("turning", "ad"), ("turning", "bc")];
        let branches = branches.map(|(kind, id)| format!(r#"<{kind}Branch netRelationRef="{id}"/>"#)).concat();
        let table = format!(
            r#"<switchIS id="X">{branches}</switchIS><bufferStop id="end"><spotLocation netElementRef="d" pos="0"/></bufferStop>
            <switchIL id="far"><refersTo ref="X"/><branchLeft ref="c"/><branchRight ref="d"/></switchIL>
            <route id="r"><facingSwitchInPosition inPosition="{position}"><refersToSwitch ref="far"/></facingSwitchInPosition>
            <routeEntry><refersTo ref="A"/></routeEntry><routeExit><refersTo ref="end"/></routeExit></route>"#
        );
        layout(&relations(&["ac", "bd", "ad", "bc"], &table), &["--json"]).json()["table_faults"].clone()
    };
    assert_eq!(station("right"), json!([]));
    assert_eq!(station("left"), json!(["the route r sets `X/2` normal, but the way to `end` needs it reverse"]));
}

#[test]
fn railml_2_has_route_tables_too() {
    let way = |position| {
        let route = format!(
            r#"<routes><route id="r" entryRef="home" exitRef="stop"><switchAndPosition switchRef="w1" switchPosition="{position}"/>
            </route></routes></infrastructure>"#
        );
        let station = PASSING_LOOP.replacen("id=\"s\"", "id=\"home\"", 1).replace("</infrastructure>", &route);
        layout(&station, &["--json"]).json()["itineraries"][0].to_string()
    };
    assert!(way("left").contains("loop") && !way("straight").contains("loop"));
}

#[test]
fn the_course_of_the_through_track_sets_both_points_of_a_slip() {
    let slip = r#"<crossing id="X" pos="100" type="doubleSwitchCrossing" trackContinueCourse="left">
        <connection id="b2" ref="b1" orientation="incoming" course="right"/>
        <connection id="d2" ref="d1" orientation="outgoing" course="straight"/></crossing>"#;
    let route = |entry, exit| {
        let setting = r#"<switchAndPosition switchRef="X" switchPosition="left"/>"#;
        format!(r#"<route id="{entry}{exit}" entryRef="{entry}" exitRef="{exit}">{setting}</route>"#)
    };
    let table = format!("{}{}{}</infrastructure>", route("A", "c"), route("C", "a"), route("A", "d"));
    let station = four_ways(slip).replace("signal name=", "signal id=").replace("</infrastructure>", &table);
    assert_eq!(
        layout(&station, &["--json"]).json()["table_faults"],
        json!(["the route Ad sets `X/2` normal, but the way to `d` needs it reverse"])
    );
}

#[test]
fn faulty_railml_is_refused_at_the_fault() {
    let town = corpus("market-town.railml");
    for (station, complaint) in [
        ("<html/>".into(), "holds no railML track"),
        (PASSING_LOOP.replace("</tracks>", ""), "not well-formed XML"),
        (PASSING_LOOP.replace("pos=\"200\"", "pos=\"2,5\""), "its `pos` is `2,5`, which is not a number"),
        (PASSING_LOOP.replace(" pos=\"100\"", ""), "cannot read this `signal`: it has no `pos`"),
        (PASSING_LOOP.replace("id=\"d\" ref=\"a\"", "id=\"d\" ref=\"b\""), "does not refer back"),
        (PASSING_LOOP.replace("\"incoming\"", "\"unknown\""), "neither `incoming` nor `outgoing`"),
        (relations(&["ab", "bc", "ac"], ""), "form no point, crossing or slip"),
        (town.replacen("<elementA ref=\"west\"", "<elementA ref=\"wets\"", 1), "no net element `wets`"),
        (town.replacen("ref=\"il_w1\"", "ref=\"il_w9\"", 1), "no switch `il_w9`"),
        (town.replacen("ref=\"eastcote\"", "ref=\"westbury\"", 1), "no way leads from `East 1` to `Westbury`"),
    ] {
        let ran = layout(&station, &[]);
        assert!(
            ran.status == 2 && ran.err.contains(complaint) && ran.err.contains("yard.plan:"),
            "{complaint}: {}",
            ran.err
        );
    }
}
