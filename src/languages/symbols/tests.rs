use super::{Role, Symbols};
use crate::languages;
use crate::source::Source;

const YARD: &str = "\
Class Gate is
  Signals: lower(depth: int); raise;
  Vars: angle: int; box: Box; peer;
  State Top = Up, Down
  State Down = Moving, Still
  Transitions:
    Up -> Down.Still { lower(depth) / angle := depth; box.raise; peer.raise } -- angle
    Down -> Up { raise [angle > 0] / self.angle := 0 }
end Gate
Class Box is
  Signals: raise;
  Vars: angle: int; gate: Gate;
  Transitions:
    Idle -> Idle { raise / gate.lower(angle) }
end Box
Objects:
  gate: Gate (box => box)
  box: Box (gate => gate)
Abstractions { State: gate.angle = 0 -> Open }
";

const PUMPS: &str = "\
domain Mode = {on, off};
domain Pair = struct low, high : bool tcurts;
node Pump
  state mode : Mode; range : Pair;
  event stop;
  trans mode = on |- stop -> mode := off;
edon
node Main
  sub pumps : Pump[2];
  event stop;
  sync <stop, pumps[0].stop>;
  assert pumps[1].range.low;
edon
";

const PLANT: &str = "\
domain Health {WORKING, FAILED}
class Part
  Health health (init = WORKING);
  parameter Real rate = 1e-3;
  event fail (delay = exponential(rate));
  transition fail: health == WORKING -> health := FAILED;
end
class Pump extends Part; end
block Plant
  block Line Pump pump (rate = 1e-2); end
  clones Line as Spare;
  event both;
  transition both: !Line.pump.fail & !Spare.pump.fail;
end
";

fn symbols(text: &str) -> Symbols {
    languages::symbols(&Source::new("model", text))
}

/// The offset of the `¦` in `place`, which is otherwise a piece of the text.
fn cursor(text: &str, place: &str) -> usize {
    text.find(&place.replacen('¦', "", 1)).unwrap_or_else(|| panic!("no {place}")) + place.find('¦').unwrap()
}

/// The lines that declare the name at a place.
fn definitions(text: &str, place: &str) -> Vec<usize> {
    let symbols = symbols(text);
    let meanings = symbols.name_at(cursor(text, place)).map(|name| name.meanings.clone()).unwrap_or_default();
    meanings.into_iter().map(|id| symbols.symbols[id].name.line()).collect()
}

fn candidates(text: &str, place: &str) -> Vec<String> {
    let symbols = symbols(text);
    symbols.candidates(cursor(text, place)).0.into_iter().map(|id| symbols.symbols[id].name.text().into()).collect()
}

#[test]
fn umc_names_mean_what_their_place_says() {
    for (place, lines) in [
        ("/ ¦angle := depth", &[3][..]),
        (":= ¦depth", &[7]),
        ("box.¦raise", &[11]),
        ("peer.¦raise", &[2, 11]),
        ("self.¦angle", &[3]),
        ("lower(¦angle)", &[12]),
        ("Down.¦Still", &[5]),
        ("Idle -> ¦Idle", &[14]),
        ("(¦box => box)", &[3]),
        ("(box => ¦box)", &[18]),
        ("gate.¦angle = 0", &[3]),
        ("box: ¦Box;", &[10]),
        ("-- ¦angle", &[]),
    ] {
        assert_eq!(definitions(YARD, place), lines, "{place}");
    }
}

#[test]
fn altarica_names_mean_what_their_place_says() {
    for (place, line) in
        [(":= ¦off", 1), ("<¦stop", 10), ("[0].¦stop", 5), ("range.¦low", 2), (": ¦Pump[", 3), ("trans ¦mode", 4)]
    {
        assert_eq!(definitions(PUMPS, place), [line], "{place}");
    }
}

#[test]
fn altarica3_names_follow_extends_and_clones() {
    for (place, line) in
        [(":= ¦FAILED", 1), ("pump (¦rate", 4), ("Spare.pump.¦fail", 5), ("!¦Spare", 11), ("¦Health health", 1)]
    {
        assert_eq!(definitions(PLANT, place), [line], "{place}");
    }
    let text = PLANT.replace("pump.fail;", "pump.");
    assert_eq!(candidates(&text, "Spare.pump.¦"), ["health", "rate", "fail"]);
}

#[test]
fn references_leave_out_namesakes() {
    let symbols = symbols(YARD);
    let name = symbols.name_at(cursor(YARD, "Vars: ¦angle")).unwrap();
    assert_eq!(symbols.occurrences(name).map(|token| token.span.line()).collect::<Vec<_>>(), [3, 7, 8, 8, 19]);
}

#[test]
fn a_line_that_is_being_typed_completes_and_hides_nothing() {
    let text = YARD.replace("box.raise; peer.raise }", "box.");
    assert_eq!(candidates(&text, "box.¦ "), ["raise", "angle", "gate", "Idle"]);
    assert_eq!(definitions(&text, "/ ¦angle := depth"), [3]);
    assert_eq!(definitions(&text, "gate.¦lower"), [2]);
    assert_eq!(candidates(YARD, "Down.¦Still"), ["Moving", "Still"]);

    let text = PUMPS.replace("range.low;\nedon", "");
    assert_eq!(candidates(&text, "pumps[1].¦"), ["mode", "range", "stop"]);
}

#[test]
fn any_damage_leaves_the_tokens_in_order_and_the_declarations_before_it() {
    let mut random = fastrand::Rng::with_seed(1);
    for (text, first) in [(YARD, "Gate"), (PUMPS, "Mode")].into_iter().cycle().take(120) {
        let mut damaged = text.to_owned();
        let at = random.usize(text.len() / 2..text.len());
        let scrap = random.choice(["{", "}", "(", "/*", "é𝄞", ".", "->", "\n", "'", ""]).unwrap();
        damaged.replace_range(at..text.len().min(at + random.usize(..30)), scrap);
        let symbols = symbols(&damaged);
        let tokens = &symbols.files[0].tokens;
        assert!(tokens.is_sorted_by(|one, next| one.span.bytes().end <= next.span.bytes().start), "{damaged}");
        let is_declared =
            tokens.iter().any(|token| token.span.text() == first && matches!(token.role, Role::Declaration(_)));
        assert!(is_declared, "{damaged}");
        (0..=damaged.len())
            .filter(|&at| damaged.is_char_boundary(at))
            .step_by(7)
            .for_each(|at| drop(symbols.candidates(at)));
    }
}
