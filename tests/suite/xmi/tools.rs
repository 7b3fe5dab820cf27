//! What tools really write.

use std::io::{Cursor, Write};

use super::*;

fn exported(tool: &str, content: &str) -> String {
    papyrus(&format!("<xmi:Documentation exporter=\"{tool}\"/>{content}"))
}

#[test]
fn enterprise_architect_names_operations_calls_all_local_and_shares_signals() {
    let trigger = |name: &str| {
        element(
            "nestedClassifier",
            "Trigger",
            name,
            "",
            &["<event xmi:type=\"uml:SignalEvent\"><signal xmi:idref=\"Input\"/></event>".into()],
        )
    };
    let entry = "<entry xmi:type=\"uml:Behavior\"><ownedOperation name=\"n = n + 1;\"/><ownedOperation name=\"m = n\"/></entry>";
    let arrow = |target, name: &str, test| {
        transition("Calling", target, &[format!("<trigger xmi:idref=\"{name}\"/>"), guard(test)])
            .replace("<transition", "<transition kind=\"local\"")
    };
    let content = [
        state("Calling", &[entry.into()]),
        states("Off"),
        arrow("Calling", "retry", "n == 1"),
        arrow("Off", "quit", "true"),
    ];
    let radio = class(
        "Radio",
        &[integer("n"), integer("m"), trigger("retry"), trigger("quit")],
        &[region("Calling", &content)],
    );
    let model = exported("Enterprise Architect", &(radio + &element("packagedElement", "Signal", "Input", "", &[])));
    expect(&model, &["holds m = 1 and [retry] m = 2 and [quit] inState(Off) and <retry> true"]);
}

#[test]
fn staruml_has_a_guard_in_an_attribute_and_visual_paradigm_states_beside_the_machine() {
    let arrows = [
        transition("i", "A", &[]),
        transition("A", "B", &["<guard specification=\"n == 1\"/>".into()]),
        transition("A", "C", &[]),
    ];
    let vertices = [pseudostate("i", "initial"), states("A B C")].concat().replace("subvertex", "ownedMember");
    let owner = element("ownedMember", "Class", "Oven", "", &[integer("n"), vertices]);
    let model = papyrus(&(owner + &machine("sm", &[element("region", "Region", "r", "", &arrows)])));
    expect(&model, &["holds inState(Oven.A) and AX inState(C)"]);
}

#[test]
fn two_names_never_become_one() {
    let event = |id: &str, name: &str| {
        format!("<packagedElement xmi:type=\"uml:SignalEvent\" xmi:id=\"{id}\" name=\"{name}\"/>")
    };
    let inner = region("A", &[states("A"), transition("A", "A", &[on("up")])]);
    let content = [state("Outer", &[inner]), states("Left"), transition("Outer", "Left", &[on("down")])];
    let model =
        papyrus(&[machine("M", &[region("Outer", &content)]), event("up", "Move+"), event("down", "Move-")].concat());
    expect(&model, &["holds <Move_2> inState(A) and <Move> inState(Left)"]);
}

#[test]
fn ports_tell_events_apart_and_connectors_carry_them() {
    let port = |id| element("ownedAttribute", "Port", id, "", &[]);
    let through = |port: &str| format!("<trigger event=\"train\" port=\"{port}\"/>");
    let block = [
        states("Free East West"),
        transition("Free", "East", &[through("east")]),
        transition("Free", "West", &[through("west")]),
    ];
    let sensor = [states("S0 S1"), transition("S0", "S1", &[in_language("effect", "C++", "wire.train().send();")])];
    let connector =
        element("ownedConnector", "Connector", "c", "", &["<end role=\"wire\"/><end role=\"west\"/>".into()]);
    let parts = [
        class("Block", &[port("east"), port("west")], &[region("Free", &block)]),
        class("Sensor", &[port("wire")], &[region("S0", &sensor)]),
        element("packagedElement", "Class", "Line", "", &[connector]),
        events("train"),
    ];
    expect(
        &papyrus(&parts.concat()),
        &["holds <east_train> inState(East) and A[not inState(West) W inState(S1)] and EF inState(West)"],
    );
}

#[test]
fn the_environment_changes_inputs_and_several_at_once() {
    let change = |id, test: &str| {
        element(
            "packagedElement",
            "ChangeEvent",
            id,
            "",
            &[format!("<changeExpression><body>{test}</body></changeExpression>")],
        )
    };
    let content = [
        states("Clear Both One Fast"),
        transition("Clear", "Both", &[on("both")]),
        transition("Clear", "One", &[on("one")]),
        transition("Both", "Fast", &[on("fast")]),
    ];
    let detector = class(
        "Detector",
        &[typed("a", "Boolean"), typed("b", "Boolean"), integer("speed")],
        &[region("Clear", &content)],
    );
    let flows =
        ["a", "b", "speed"].map(|id| format!("<FlowProperty base_Property=\"{id}\" direction=\"in\"/>")).concat();
    let model = papyrus(
        &[detector, change("both", "a and b"), change("one", "a != b"), change("fast", "speed > 300"), flows].concat(),
    );
    expect(
        &model,
        &[
            "holds EF inState(Both) and EF inState(One) and EF inState(Fast)",
            "fails AG speed /= 17",
            "fails AG speed < 5",
        ],
    );
}

fn split_model() -> [String; 2] {
    let stop = "<trigger><event href=\"parts/lib.uml#stop\"/></trigger>".to_owned();
    let user = element("subvertex", "State", "A", "", &["<submachine href=\"parts/lib.uml#Sub\"/>".into()]);
    let main = machine("M", &[region("A", &[user, states("B"), transition("A", "B", &[stop])])]);
    [papyrus(&main), papyrus(&(machine("Sub", &[region("Inner", &[states("Inner")])]) + &events("stop")))]
}

#[test]
fn files_beside_the_model_are_read_but_none_above_it() {
    let ([main, library], folder) = (split_model(), Folder::with(&[]));
    std::fs::create_dir_all(folder.path("parts")).unwrap();
    std::fs::create_dir_all(folder.path("below")).unwrap();
    for (name, text) in
        [("model.uml", &main), ("parts/lib.uml", &library), ("below/model.uml", &main.replace("parts/", "../parts/"))]
    {
        std::fs::write(folder.path(name), text).unwrap();
    }
    let ran = folder.turnout(&["check", "model.uml", "--json", "-p", "inState(Inner) and AX {stop} inState(B)"]);
    assert_eq!((ran.verdicts(), assumptions(&ran)), (vec!["holds".into()], Vec::new()));
    assert_eq!(folder.turnout(&["check", "below/model.uml", "--json", "-p", "AF inState(B)"]).verdicts(), ["unknown"]);
}

fn check_archive(members: &[(&str, &[u8])], damage: impl FnOnce(&mut Vec<u8>)) -> Ran {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    let (mut bytes, folder) = (archive.finish().unwrap().into_inner(), Folder::with(&[]));
    damage(&mut bytes);
    std::fs::write(folder.path("model.mdzip"), bytes).unwrap();
    folder.turnout(&["check", "model.mdzip", "--json", "-p", "inState(Inner) and AX {stop} inState(B)"])
}

#[test]
fn an_archive_is_opened_up_to_a_limit() {
    let [main, library] = split_model();
    let members = [
        ("com.nomagic.magicdraw.uml_model.model", main.as_bytes()),
        ("com.nomagic.magicdraw.uml_model.shared_model", library.as_bytes()),
    ];
    assert_eq!(check_archive(&members, |_| ()).verdicts(), ["holds"]);
    let refusals = [
        (check_archive(&[("huge.xmi", &vec![b' '; 65 << 20])], |_| ()), "it unpacks to more than 64 MiB"),
        (check_archive(&[("picture.pgml", b"<pgml/>")], |_| ()), "with no model in XMI"),
        (check_archive(&members, |bytes| bytes.truncate(100)), "cannot be unpacked"),
    ];
    for (ran, reason) in refusals {
        assert!(ran.status == 2 && ran.err.contains(reason), "{}", ran.err);
    }
}
