//! Saved traces. They speak the model's words, so they outlive an edit that leaves the run as it was.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Map, Value as Json};

use super::Narrator;
use super::json::StepJson;
use super::record::{Moment, state_before};
use crate::gts::{Interpreter, Path, State, Step};
use crate::host::budget::Budget;
use crate::source::{Diagnostic, Source, grouped};

const FORMAT: &str = "turnout-trace";
const VERSION: u64 = 1;

/// How many steps in a row a trace of the first release may leave out.
const MOST_UNTOLD: usize = 4;
/// Between the names of transitions that fire in one step.
const TOGETHER: &str = " | ";

#[derive(Deserialize)]
struct Header {
    format: Option<String>,
    version: Option<u64>,
}

#[derive(Deserialize)]
struct Saved {
    start: Map<String, Json>,
    trace: Vec<StepJson>,
    loop_start: Option<usize>,
}

/// As much of a saved trace as the model can do.
pub struct Loaded {
    pub path: Path,
    /// Why it is not all.
    pub misfit: Option<Diagnostic>,
}

/// One way to take a saved step. There are several if steps differ only in what has no name.
struct Way {
    /// Which of the ways to take the step before it follows.
    previous: usize,
    step: Step,
    moment: Moment,
}

struct Saving<'s, 'a>(&'s Narrator<'a>, &'s Path);

impl Serialize for Saving<'_, '_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("format", FORMAT)?;
        map.serialize_entry("version", &VERSION)?;
        self.0.add_path(self.1, &mut map)?;
        map.end()
    }
}

pub fn write(narrator: &Narrator, path: &Path) -> String {
    serde_json::to_string(&Saving(narrator, path)).expect("every key is a string") + "\n"
}

/// Finds the saved steps among the model's. It stops early, with no misfit, if the budget ends.
pub fn read(narrator: &Narrator, file: &Source, initial: &[State], budget: &Budget) -> Result<Loaded, Diagnostic> {
    let saved = parse(file)?;
    let no_fit = |why: String| Diagnostic::error(format!("the model no longer fits {}: {why}", file.name()));
    let Some(start) = initial.iter().find(|state| saved.known(narrator, narrator.state_json(state)) == saved.start)
    else {
        let difference = initial.first().and_then(|state| difference(&saved.start, &narrator.state_json(state)));
        return Err(difference.into_iter().fold(no_fit("it starts in another state".into()), Diagnostic::note));
    };
    let (mut layers, mut misfit, mut loop_start): (Vec<Vec<Way>>, _, _) = (Vec::new(), None, None);
    for (at, wanted) in saved.trace.iter().enumerate().take_while(|_| budget.check().is_ok()) {
        if saved.loop_start == Some(at) {
            loop_start = Some(layers.len());
        }
        let sources = match layers.last() {
            Some(ways) => ends(ways),
            None => vec![(start, Moment::default())],
        };
        let exactly = ways(narrator, &sources, wanted).map(|ways| vec![ways]);
        match exactly.or_else(|note| saved.retold(narrator, &sources, wanted, MOST_UNTOLD).ok_or(note)) {
            Ok(more) => layers.extend(more),
            Err(note) => {
                misfit = Some(no_fit(format!("it cannot take step {}", grouped(at + 1))).note(note));
                break;
            }
        }
    }
    let mut path = Path { start: start.clone(), steps: thread(layers), loop_start: None };
    path.loop_start = loop_start.filter(|&at| at < path.steps.len() && state_before(&path, at) == path.end());
    Ok(Loaded { path, misfit })
}

fn parse(file: &Source) -> Result<Saved, Diagnostic> {
    let refusal = |why: String| {
        let error = Diagnostic::error(format!("{} is not a saved trace: {why}", file.name()));
        error.note("`--save-trace` writes one, and so does the simulator's `save`")
    };
    let header: Header = serde_json::from_str(file.text()).map_err(|error| refusal(error.to_string()))?;
    match (header.format.as_deref(), header.version) {
        (Some(FORMAT), Some(VERSION)) => serde_json::from_str(file.text()).map_err(|error| refusal(error.to_string())),
        (Some(FORMAT), Some(version)) => Err(Diagnostic::error(format!(
            "{} is a trace of version {version}, and this program reads version {VERSION}",
            file.name()
        ))),
        _ => Err(refusal("it does not give its format and version".into())),
    }
}

/// The steps that read as `wanted` does, wherever they are now written; or why there is none.
fn ways(narrator: &Narrator, sources: &[(&State, Moment)], wanted: &StepJson) -> Result<Vec<Way>, String> {
    let name = format!("`{}` of {}", wanted.transition, wanted.by.join(", "));
    let (mut ways, mut why) = (IndexMap::new(), format!("{name} is not enabled there"));
    for (previous, &(source, start)) in sources.iter().enumerate() {
        for step in Interpreter::new(narrator.gts, source).steps().map_err(|exceeded| exceeded.to_string())? {
            let moment = narrator.after(start, source, &step);
            let mut found = narrator.step_json(&narrator.record(source, &step, start..moment));
            let is_in_place = std::mem::replace(&mut found.source, wanted.source.clone()) == wanted.source;
            found.assumptions.clone_from(&wanted.assumptions);
            if narrator.gts.transitions[step.transition].name.contains(TOGETHER) {
                overlook_order(&mut found, wanted, step.fault.is_some());
            }
            if found == *wanted && (is_in_place || !ways.contains_key(&step.target)) {
                ways.insert(step.target.clone(), Way { previous, step, moment });
            } else if (&found.by, &found.transition) == (&wanted.by, &wanted.transition) {
                let change = difference(&wanted.changes, &found.changes);
                why = format!("{name} now has other effects{}", change.map_or(String::new(), |how| format!(": {how}")));
            }
        }
    }
    if ways.is_empty() { Err(why) } else { Ok(ways.into_values().collect()) }
}

/// Regions whose actions commute run in one order, and a trace may tell the same step in another.
/// Before a run-time error, that even decides which of them ran.
fn overlook_order(found: &mut StepJson, wanted: &StepJson, is_error: bool) {
    let arrows = |step: &StepJson| step.transition.split(TOGETHER).map(String::from).collect::<BTreeSet<_>>();
    let sent = |step: &StepJson| {
        let mut sent = step.sent.clone();
        sent.sort();
        sent
    };
    if (is_error || arrows(found) == arrows(wanted)) && sent(found) == sent(wanted) {
        (found.transition, found.sent) = (wanted.transition.clone(), wanted.sent.clone());
    }
}

fn ends(ways: &[Way]) -> Vec<(&State, Moment)> {
    ways.iter().map(|way| (&way.step.target, way.moment)).collect()
}

/// The first release told the steps of a drawn machine in other words, and ran a do-activity as a part of the
/// entry. So there a step also fits by what it does, and steps that such a trace cannot tell of may come between.
impl Saved {
    fn known(&self, narrator: &Narrator, mut values: Map<String, Json>) -> Map<String, Json> {
        values.retain(|name, _| self.start.contains_key(name) || !is_drawn(narrator));
        values
    }

    /// The layers that lead to a step with the mover, the trigger and the changes of `wanted`.
    fn retold(
        &self,
        narrator: &Narrator,
        sources: &[(&State, Moment)],
        wanted: &StepJson,
        most_untold: usize,
    ) -> Option<Vec<Vec<Way>>> {
        let (mut fitting, mut untold) = (IndexMap::new(), IndexMap::new());
        for (previous, &(source, start)) in sources.iter().enumerate().filter(|_| is_drawn(narrator)) {
            for step in Interpreter::new(narrator.gts, source).steps().ok()? {
                let moment = narrator.after(start, source, &step);
                let found = narrator.step_json(&narrator.record(source, &step, start..moment));
                let (has_changes, changes) = (!found.changes.is_empty(), self.known(narrator, found.changes));
                let (target, way) = (step.target.clone(), Way { previous, step, moment });
                if (&found.by, &found.received, found.time, &changes)
                    == (&wanted.by, &wanted.received, wanted.time, &wanted.changes)
                {
                    fitting.insert(target, way);
                } else if found.received.is_none() && has_changes && changes.is_empty() {
                    untold.insert(target, way);
                }
            }
        }
        if !fitting.is_empty() {
            return Some(vec![fitting.into_values().collect()]);
        }
        let untold: Vec<Way> = untold.into_values().collect();
        let mut layers = self.retold(narrator, &ends(&untold), wanted, most_untold.checked_sub(1)?)?;
        layers.insert(0, untold);
        Some(layers)
    }
}

fn is_drawn(narrator: &Narrator) -> bool {
    narrator.gts.language.starts_with("XMI")
}

/// One way through all the layers.
fn thread(layers: Vec<Vec<Way>>) -> Vec<Step> {
    let (mut steps, mut chosen) = (Vec::new(), 0);
    for mut ways in layers.into_iter().rev() {
        let way = ways.swap_remove(chosen);
        chosen = way.previous;
        steps.push(way.step);
    }
    steps.reverse();
    steps
}

fn difference(saved: &Map<String, Json>, found: &Map<String, Json>) -> Option<String> {
    let name = saved.keys().chain(found.keys()).find(|&name| saved.get(name) != found.get(name))?;
    let shown = |values: &Map<String, Json>| values.get(name).map_or("no value".into(), Json::to_string);
    Some(format!("the trace gives `{name}` {}, and the model {}", shown(saved), shown(found)))
}
