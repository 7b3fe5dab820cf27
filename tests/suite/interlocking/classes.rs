//! Which of a user's classes are verified by shapes, and which on the whole plan.

use super::{FORK, broken, failures, properties};

const WHOLE_PLAN: &str = "each configuration is verified on the whole plan";
const SETS_THE_POINT: &str = "reversed := conf[route]; ";

#[test]
fn classes_that_could_tell_one_part_of_the_plan_from_another_get_the_whole_model() {
    let idle = "  Idle -> Idle { vacate / train := null }";
    for (change, why) in [
        ((SETS_THE_POINT, "reversed := conf[route] and route < 9; "), "does more with a route's number"),
        ((SETS_THE_POINT, "reversed := conf[2]; "), "reads a table otherwise"),
        ((SETS_THE_POINT, "reversed := conf[route] and conf.length > 1; "), "reads a table otherwise"),
        ((SETS_THE_POINT, "reversed := conf[route] or (prev[route] < null and false); "), "uses an object as a number"),
        ((idle, "  Idle -> Blocked\n  Idle -> Idle { vacate / train := null }"), "can move before any train"),
        (("State Top = Red, Green", "State Top = Green, Red"), "a signal starts green"),
        (("end Train;", "end Train;\nObjects: spare: Signal;"), "may concern any element"),
    ] {
        let ran = broken(FORK, change, &["--routes", "1", "--output", "model.umc"]);
        assert!(ran.err.contains(WHOLE_PLAN) && ran.err.contains(why), "{why}: {}", ran.err);
    }
    let remembers = ("train := comer }", "train := comer; behind := [comer, self][0]; behind := null }");
    assert_eq!(broken(FORK, remembers, &["--routes", "1", "--output", "model.umc"]).err, "");
}

/// In a shape, the route would have another number.
#[test]
fn a_fault_that_depends_on_a_route_s_number_is_found() {
    let ran = broken(FORK, (SETS_THE_POINT, "reversed := conf[route] and route /= 4; "), &["--trains", "1", "--json"]);
    assert_eq!(failures(&ran), ["no train on a moving or wrongly set point"]);
    assert_eq!(properties(&ran)[1]["configuration"][0], 4);
}
