//! What the page's scripts are told of the models and the traces.

use indexmap::IndexMap;
use serde::Serialize;

use super::figure::Figure;
use crate::analyses::explain::narrator::Subject;
use crate::analyses::explain::record::{Record, places, state_before, title};
use crate::analyses::explain::{Detail, Narrator};
use crate::gts::ids::Id;
use crate::gts::{ComponentId, Interpreter, Path, State, Value};
use crate::source::{Source, Span};

/// Of a longer trace the page has only the end.
const MOST_STEPS: usize = 2000;

#[derive(Default, Serialize)]
pub struct Data {
    pub models: Vec<Model>,
    pub traces: Vec<Trace>,
    pub sources: Sources,
}

/// The lines of the files that the traces refer to.
#[derive(Default, Serialize)]
pub struct Sources {
    lines: Vec<Vec<String>>,
    #[serde(skip)]
    files: Vec<Source>,
}

#[derive(Serialize)]
pub struct Model {
    components: Vec<Component>,
    subjects: Vec<Named>,
    figures: Vec<Figure>,
    /// The figure of the whole hierarchy, in a model that has no charts.
    network: Option<usize>,
}

#[derive(Serialize)]
struct Component {
    name: String,
    /// The figure of its chart, which the objects of a class share.
    figure: Option<usize>,
}

#[derive(Serialize)]
struct Named {
    name: String,
    component: usize,
    chart: bool,
}

#[derive(Serialize)]
pub struct Trace {
    model: usize,
    title: String,
    /// How many steps come before the first one here.
    skipped: usize,
    loop_start: Option<usize>,
    /// The value of each subject.
    start: Vec<String>,
    active: Vec<Active>,
    steps: Vec<Step>,
}

#[derive(Serialize)]
struct Active {
    component: usize,
    states: Vec<usize>,
}

#[derive(Serialize)]
struct Step {
    headline: String,
    effects: Vec<String>,
    place: String,
    time: Option<i64>,
    /// It loses a message or is a run-time error.
    alarming: bool,
    movers: Vec<Mover>,
    sent: Vec<Message>,
    /// Each subject that changes, with its new value.
    changes: Vec<(usize, String)>,
    active: Vec<Active>,
    /// The positions in their chart of the arrows that fire.
    arrows: Vec<usize>,
    lines: Vec<Lines>,
}

#[derive(Serialize)]
struct Mover {
    component: usize,
    caption: String,
}

#[derive(Serialize)]
struct Message {
    /// None for a passive object.
    to: Option<usize>,
    receiver: String,
    text: String,
}

#[derive(Serialize)]
struct Lines {
    source: usize,
    first: usize,
    last: usize,
}

impl Sources {
    fn lines_of(&mut self, origin: &Span) -> Lines {
        /// Generated files can have lines of any length.
        const LONGEST_LINE: usize = 400;
        let source = self.files.iter().position(|known| known == origin.source()).unwrap_or_else(|| {
            self.files.push(origin.source().clone());
            self.lines
                .push(origin.source().text().lines().map(|line| line.chars().take(LONGEST_LINE).collect()).collect());
            self.files.len() - 1
        });
        Lines { source, first: origin.line(), last: origin.line() + origin.text().trim_end().matches('\n').count() }
    }
}

impl Model {
    pub fn new(narrator: &Narrator) -> Self {
        let (gts, mut figures) = (narrator.gts, IndexMap::new());
        let component = |id: ComponentId| {
            let own = &gts.components[id];
            let figure = own.chart.as_ref().map(|chart| {
                let entry = figures.entry(&own.type_name);
                let index = entry.index();
                entry.or_insert_with(|| Figure::of_chart(gts, chart));
                index
            });
            Component { name: narrator.component_name(id).to_string(), figure }
        };
        let components: Vec<Component> = gts.components.ids().map(component).collect();
        let named = |&subject: &Subject| Named {
            name: narrator.name(subject).to_string(),
            component: subject.component().index(),
            chart: matches!(subject, Subject::Chart(..)),
        };
        let network = (figures.is_empty() && !components.is_empty()).then(|| Figure::of_network(narrator));
        Self {
            components,
            subjects: narrator.subjects().iter().map(named).collect(),
            network: network.as_ref().map(|_| 0),
            figures: figures.into_values().chain(network).collect(),
        }
    }
}

impl Trace {
    pub fn new(narrator: &Narrator, model: usize, title: &str, path: &Path, sources: &mut Sources) -> Self {
        let skipped = path.steps.len().saturating_sub(MOST_STEPS);
        let (start, moments) = (state_before(path, skipped), narrator.moments(path, Default::default()));
        let step = |at: usize| {
            let record = narrator.record(state_before(path, at), &path.steps[at], moments[at]..moments[at + 1]);
            Step::new(narrator, &record, sources)
        };
        Self {
            model,
            title: title.into(),
            skipped,
            loop_start: path.loop_start,
            start: narrator.values(start).iter().map(|value| narrator.detail.clip(value)).collect(),
            active: active(narrator, narrator.subjects().iter().copied(), start),
            steps: (skipped..path.steps.len()).map(step).collect(),
        }
    }
}

/// The active states of the charts among the subjects.
fn active<'s>(narrator: &Narrator, subjects: impl Iterator<Item = Subject<'s>>, state: &State) -> Vec<Active> {
    let state = Interpreter::new(narrator.gts, state);
    let of_chart = |subject| {
        let Subject::Chart(component, chart) = subject else { return None };
        let states = chart.states.entries().filter(|(_, own)| state.holds(&own.active)).map(|(id, _)| id.index());
        Some(Active { component: component.index(), states: states.collect() })
    };
    subjects.filter_map(of_chart).collect()
}

impl Step {
    fn new(narrator: &Narrator, record: &Record, sources: &mut Sources) -> Self {
        let (gts, detail) = (narrator.gts, narrator.detail);
        let message = |(receiver, message): (&Value, &Value)| {
            let receiver = receiver.to_string();
            let to = gts.components.iter().position(|component| *component.name == receiver);
            Message { to, receiver, text: detail.clip(message) }
        };
        let arrows = &gts.components[gts.transitions[record.step.transition].owner].chart;
        let position = |mark| arrows.as_ref()?.arrows.iter().position(|arrow| arrow.fired == mark);
        let mover = |&id: &ComponentId| Mover { component: id.index(), caption: caption(narrator, record, id) };
        Self {
            headline: narrator.headline(record),
            effects: narrator.effects(record),
            place: places(&record.origins),
            time: narrator.time(record),
            alarming: record.error().is_some() || record.discarded().is_some(),
            movers: record.movers.iter().filter(|_| !narrator.is_tick(record.step)).map(mover).collect(),
            sent: record.sent().map(message).collect(),
            changes: record.changes.iter().map(|change| (change.index, detail.clip(&change.to))).collect(),
            active: active(narrator, record.changes.iter().map(|change| change.subject), &record.step.target),
            arrows: narrator.fired(record.step).filter_map(position).collect(),
            lines: record.origins.iter().map(|origin| sources.lines_of(origin)).collect(),
        }
    }
}

/// A few words for a mover's lifeline: the state it is now in, or the events it takes part with.
fn caption(narrator: &Narrator, record: &Record, mover: ComponentId) -> String {
    let gts = narrator.gts;
    let Some(chart) = &gts.components[mover].chart else {
        let own = gts.network.events.iter().filter(|event| event.component == mover);
        let fired = own.filter(|event| record.step.labels.iter().any(|label| label.name == event.name));
        let names = Detail::Brief.list(fired.map(|event| narrator.local_name(mover, &event.name)), 2);
        return if names.is_empty() { record.transition.clone() } else { names };
    };
    match (record.error(), record.discarded(), title(record.origins[0])) {
        (Some(_), ..) => "run-time error".into(),
        (_, Some(Value::Message(message)), _) => format!("discards {}", message.name),
        (.., Some(title)) => title.into(),
        _ => Subject::Chart(mover, chart).value(&Interpreter::new(gts, &record.step.target)).to_string(),
    }
}
