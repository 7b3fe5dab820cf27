//! Statecharts and node diagrams as one kind of picture: nested frames with links between them.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::placement;
use crate::analyses::explain::Narrator;
use crate::analyses::explain::narrator::{Subject, trigger};
use crate::analyses::explain::record::title;
use crate::gts::ids::Id;
use crate::gts::{Arrow, Chart, ChartState, Component, Expr, Gts, Node, Term, View};

/// A frame lists no more values or self-loops, and a link no more captions.
const MOST_ROWS: usize = 10;
const MOST_CAPTIONS: usize = 3;
const LONGEST_CAPTION: usize = 24;

/// What lights something up: in a chart the arrows that fire, and among nodes the subjects that change.
type Cues = Vec<usize>;

/// The first frame is the outermost, and a frame stands before those inside it.
#[derive(Serialize)]
pub struct Figure {
    pub frames: Vec<Frame>,
    pub links: Vec<Link>,
}

/// A state or a node, at the same position as in the model.
#[derive(Default, Serialize)]
pub struct Frame {
    pub title: String,
    pub parent: Option<usize>,
    /// It is the state that its parent starts in.
    pub initial: bool,
    pub region: bool,
    pub rows: Vec<Row>,
    pub corner: [f64; 2],
    pub size: [f64; 2],
}

/// A line within a frame: a self-loop, or a value.
#[derive(Serialize)]
pub struct Row {
    pub text: String,
    cues: Cues,
    pub subject: Option<usize>,
}

#[derive(Serialize)]
pub struct Link {
    pub from: usize,
    pub to: usize,
    pub kind: LinkKind,
    pub caption: String,
    cues: Cues,
    /// A point, then two controls and a point for each curve. Empty if the link is not drawn.
    pub route: Vec<[f64; 2]>,
    pub caption_at: [f64; 2],
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum LinkKind {
    Transition,
    Sync,
    Flow,
}

/// Links with the same ends are drawn as one.
#[derive(Default)]
struct Bundles(IndexMap<(usize, usize, LinkKind), Bundle>);

#[derive(Default)]
struct Bundle {
    captions: IndexSet<String>,
    cues: Cues,
}

impl Link {
    pub fn new(from: usize, to: usize, kind: LinkKind, caption: String, cues: Cues) -> Self {
        Self { from, to, kind, caption, cues, route: Vec::new(), caption_at: [0.0; 2] }
    }
}

impl Bundles {
    fn add(&mut self, from: usize, to: usize, kind: LinkKind, caption: &str, cue: Option<usize>) {
        let bundle = self.0.entry((from, to, kind)).or_default();
        bundle.captions.extend((!caption.is_empty()).then(|| shortened(caption)));
        bundle.cues.extend(cue);
    }

    fn links(self) -> Vec<Link> {
        let link = |((from, to, kind), Bundle { captions, cues })| {
            let more = (captions.len() > MOST_CAPTIONS).then(|| "…".to_owned());
            let caption = Vec::from_iter(captions.into_iter().take(MOST_CAPTIONS).chain(more)).join("\n");
            Link::new(from, to, kind, caption, cues)
        };
        self.0.into_iter().map(link).collect()
    }
}

fn shortened(text: &str) -> String {
    text.char_indices().nth(LONGEST_CAPTION).map_or(text.into(), |(cut, _)| format!("{}…", &text[..cut]))
}

/// Its trigger, else its title, else its guard.
fn arrow_caption<'a>(gts: &'a Gts, arrow: &'a Arrow) -> &'a str {
    trigger(arrow).or(title(&gts.marks[arrow.fired].origin)).unwrap_or(&arrow.caption)
}

impl Frame {
    fn add_self_loop(&mut self, caption: &str, arrow: usize) {
        let text = if self.rows.len() < MOST_ROWS { format!("↻ {}", shortened(caption)) } else { "↻ …".into() };
        match self.rows.iter_mut().find(|row| row.text == text) {
            Some(row) => row.cues.push(arrow),
            None => self.rows.push(Row { text, cues: vec![arrow], subject: None }),
        }
    }
}

impl Figure {
    pub fn of_chart(gts: &Gts, chart: &Chart) -> Self {
        let frame = |state: &ChartState| {
            let region = state.parent.is_some_and(|parent| chart.states[parent].parallel);
            let (title, parent) = (state.name.to_string(), state.parent.map(Id::index));
            Frame { title, parent, initial: state.default && parent.is_some() && !region, region, ..Frame::default() }
        };
        let (mut frames, mut bundles) = (Vec::from_iter(chart.states.iter().map(frame)), Bundles::default());
        for (at, arrow) in chart.arrows.iter().enumerate() {
            let caption = arrow_caption(gts, arrow);
            for (from, to) in arrow.sources.iter().flat_map(|from| arrow.targets.iter().map(move |to| (from, to))) {
                match (from.index(), to.index()) {
                    (from, to) if from == to => frames[from].add_self_loop(caption, at),
                    (from, to) if placement::siblings(&frames, from, to).is_none() => {
                        let caption = format!("{caption} → {}", frames[to].title);
                        frames[from].add_self_loop(&caption, at);
                    }
                    (from, to) => bundles.add(from, to, LinkKind::Transition, caption, Some(at)),
                }
            }
        }
        placement::placed(Self { frames, links: bundles.links() })
    }

    pub fn of_network(narrator: &Narrator) -> Self {
        let gts = narrator.gts;
        let frame = |component: &Component| {
            let name = component.parent.map(|parent| narrator.local_name(parent, &component.name));
            let title = name.map_or(component.type_name.to_string(), |name| format!("{name}: {}", component.type_name));
            Frame { title, parent: component.parent.map(Id::index), ..Frame::default() }
        };
        let mut frames: Vec<Frame> = gts.components.iter().map(frame).collect();
        for (at, &subject) in narrator.subjects().iter().enumerate() {
            let rows = &mut frames[subject.component().index()].rows;
            if rows.len() < MOST_ROWS {
                let text = shortened(narrator.local_name(subject.component(), narrator.name(subject)));
                rows.push(Row { text, cues: vec![at], subject: Some(at) });
            }
        }
        let mut bundles = Bundles::default();
        add_vectors(narrator, &mut bundles);
        add_flows(narrator, &mut bundles);
        placement::placed(Self { frames, links: bundles.links() })
    }
}

/// Joins the last member of each vector to the others.
fn add_vectors(narrator: &Narrator, bundles: &mut Bundles) {
    let network = &narrator.gts.network;
    for vector in &network.vectors {
        let mut events = vector.members.iter().map(|member| &network.events[member.event]);
        let Some(last) = events.next_back() else { continue };
        for event in events {
            let (one, other) = (event.component.index(), last.component.index());
            let caption = narrator.local_name(event.component, &event.name);
            bundles.add(one.min(other), one.max(other), LinkKind::Sync, caption, None);
        }
    }
}

/// Points from each value to the flows that are computed from it.
fn add_flows(narrator: &Narrator, bundles: &mut Bundles) {
    let subjects = narrator.subjects();
    let scalars = subjects.iter().enumerate().filter_map(|(at, subject)| match subject {
        Subject::View(view @ View { value: Term::Scalar(code, _), .. }) => Some((at, *view, code)),
        _ => None,
    });
    let definition = |code: &Expr| match code.node() {
        Node::Definition(id) => Some(&narrator.gts.definitions[*id]),
        _ => None,
    };
    // Flows that are equal share their code, which belongs to the one it is named after, or the first.
    let is_own = |view: &View, code| definition(code).is_none_or(|definition| definition.name == view.name);
    let owned = scalars.clone().rev().filter(|&(_, view, code)| code.as_constant().is_none() && is_own(view, code));
    let owners: FxHashMap<&Expr, usize> = owned.map(|(at, _, code)| (code, at)).collect();
    for (_, view, code) in scalars {
        let (target, caption) = (view.component.index(), narrator.local_name(view.component, &view.name));
        let mut pending = vec![definition(code).filter(|_| is_own(view, code)).map_or(code, |own| &own.value)];
        while let Some(expr) = pending.pop() {
            match owners.get(expr) {
                Some(&at) => bundles.add(subjects[at].component().index(), target, LinkKind::Flow, caption, Some(at)),
                None => pending.extend(expr.children()),
            }
        }
    }
}
