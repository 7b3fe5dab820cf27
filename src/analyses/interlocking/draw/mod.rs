//! Draws a plan in SVG as a signalling plan is drawn: level tracks, slanted turnouts, and a signal
//! beside the track on the driver's right.
//!
//! Each element and signal is a group of its own, which the report's player lights up.

mod across;
mod levels;

use self::across::{Across, Edge, SLANT};
use super::plan::{ElementId, Item, Kind, Plan, Side, SignalId};
use crate::analyses::explain::escaped;
use crate::gts::ids::IdVec;

/// In pixels, like all lengths here. No letter of the font is wider.
const LETTER: f64 = 6.7;
const LEAST_CIRCUIT: f64 = 44.0;
const LEAST_POINT: f64 = 50.0;
const SIGNAL_SYMBOL: f64 = 26.0;
const LEVEL: f64 = 76.0;
const MARGIN: f64 = 44.0;

const FONT: &str = r#"font-family="ui-monospace, 'DejaVu Sans Mono', Menlo, Consolas, monospace" font-size="11""#;
const PEN: &str = r#"fill="none" stroke="currentColor" stroke-linejoin="round""#;

type Point = [f64; 2];

struct Schematic<'a> {
    plan: &'a Plan,
    across: Across,
    y: IdVec<ElementId, f64>,
    /// The track of each element, from its middle to each of its joints.
    legs: IdVec<ElementId, Vec<Leg>>,
}

struct Leg {
    side: Side,
    diverges: bool,
    line: Vec<Point>,
}

impl Plan {
    pub fn draw(&self) -> String {
        self.draw_objects(&|item| self.name(item).text.clone())
    }

    /// Each group says which object of a model it shows.
    pub(super) fn draw_objects(&self, object: &dyn Fn(Item) -> String) -> String {
        let schematic = Schematic::arrange(self);
        let group = |item: Item| {
            let (class, content) = match item {
                Item::Element(id) => (self.elements[id].kind.to_string(), schematic.element(id)),
                Item::Signal(id) => ("signal".into(), schematic.signal(id)),
            };
            format!("<g class=\"{class}\" data-object=\"{}\">\n{content}</g>\n", escaped(&object(item)))
        };
        let returns = schematic.across.returns.iter().map(|edge| schematic.return_line(edge));
        let shapes: String = returns.chain(self.items().map(group)).collect();
        let Across { x, widths, .. } = &schematic.across;
        let width = x.entries().map(|(id, x)| x + widths[id] / 2.0).fold(0.0, f64::max) + 2.0 * MARGIN;
        let height = schematic.y.iter().copied().fold(0.0, f64::max) + 2.0 * MARGIN;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" viewBox=\"-{MARGIN} -{MARGIN} {width:.0} {height:.0}\" \
             {FONT} fill=\"currentColor\">\n<title>Track plan</title>\n{shapes}</svg>\n"
        )
    }
}

impl<'a> Schematic<'a> {
    fn arrange(plan: &'a Plan) -> Self {
        let across = Across::new(plan, plan.elements.ids().map(|id| width(plan, id)).collect());
        let y = levels::levels(plan, &across).iter().map(|&level| level as f64 * LEVEL).collect();
        let mut schematic = Self { plan, across, y, legs: plan.elements.iter().map(|_| Vec::new()).collect() };
        schematic.across.edges.clone().iter().for_each(|edge| schematic.lay(edge));
        plan.elements.ids().for_each(|id| schematic.lay_stubs(id));
        schematic
    }

    fn middle(&self, id: ElementId) -> Point {
        [self.across.x[id], self.y[id]]
    }

    /// Shares the track between two neighbours out to them. A slant belongs to its point, and spare length to a circuit.
    fn lay(&mut self, edge: &Edge) {
        let ([left, right], [from, to]) = (edge.ends.map(|id| self.middle(id)), self.across.slant(edge));
        let [mut near, mut far] = match edge.diverges {
            [true, true] if left[1] == right[1] => {
                let (raised, joint) = (left[1] - LEVEL / 2.0, (from + to) / 2.0);
                [vec![[from + SLANT / 2.0, raised], [joint, raised]], vec![[to - SLANT / 2.0, raised], [joint, raised]]]
            }
            [true, true] => std::array::from_fn(|_| vec![[(from + to) / 2.0, (left[1] + right[1]) / 2.0]]),
            [true, false] => std::array::from_fn(|_| vec![[to, right[1]]]),
            [false, true] => std::array::from_fn(|_| vec![[from, left[1]]]),
            [false, false] => {
                let stretches = self.plan.elements[edge.ends[0]].kind == Kind::Circuit;
                let joint = if stretches { right[0] - self.across.widths[edge.ends[1]] / 2.0 } else { from };
                std::array::from_fn(|_| vec![[joint, left[1]]])
            }
        };
        near.insert(0, left);
        far.insert(0, right);
        self.legs[edge.ends[0]].push(Leg { side: Side::Right, diverges: edge.diverges[0], line: near });
        self.legs[edge.ends[1]].push(Leg { side: Side::Left, diverges: edge.diverges[1], line: far });
    }

    /// Adds the legs that lead to no neighbour beside them: the ends of the track, and of its loops.
    fn lay_stubs(&mut self, id: ElementId) {
        let diverging = self.plan.elements[id].links.iter().filter(|link| link.diverges).map(|link| (link.side, true));
        for (side, diverges) in diverging.chain([(Side::Left, false), (Side::Right, false)]) {
            if self.leg(id, side, diverges).is_none() {
                let ([x, y], rise) = (self.middle(id), if diverges { sign(side) * LEVEL / 3.0 } else { 0.0 });
                let line = vec![[x, y], [x + sign(side) * self.across.widths[id] / 2.0, y - rise]];
                self.legs[id].push(Leg { side, diverges, line });
            }
        }
    }

    fn leg(&self, id: ElementId, side: Side, diverges: bool) -> Option<&Leg> {
        self.legs[id].iter().find(|leg| (leg.side, leg.diverges) == (side, diverges))
    }

    fn joint(&self, id: ElementId, side: Side, diverges: bool) -> Point {
        *self.leg(id, side, diverges).and_then(|leg| leg.line.last()).expect("every leg is laid")
    }

    /// A dashed curve for track that cannot be drawn from left to right.
    fn return_line(&self, &Edge { ends: [one, other], .. }: &Edge) -> String {
        let [[from, handle], [to, other_handle]] = [(one, other), (other, one)].map(|(id, neighbour)| {
            let link = self.plan.elements[id].link_to(neighbour).expect("they are neighbours");
            let [x, y] = self.joint(id, link.side, link.diverges);
            [pair([x, y]), pair([x + sign(link.side) * MARGIN, y - MARGIN])]
        });
        format!("<path d=\"M {from} C {handle} {other_handle} {to}\" {PEN} stroke-dasharray=\"5 4\"/>\n")
    }

    fn element(&self, id: ElementId) -> String {
        let (element, [mut x, y], mut shapes) = (&self.plan.elements[id], self.middle(id), String::new());
        for leg in &self.legs[id] {
            let role = match leg.diverges {
                true if element.kind == Kind::Point => " reverse",
                false if element.kind == Kind::Point && element.links_on(leg.side).count() == 2 => " normal",
                _ => "",
            };
            let line: Vec<String> = leg.line.iter().copied().map(pair).collect();
            shapes += &format!("<path class=\"rail{role}\" d=\"M {}\" {PEN} stroke-width=\"3\"/>\n", line.join(" L "));
        }
        let (mut above, mut lean) = (true, 0.0);
        if element.kind == Kind::Circuit {
            shapes.extend([Side::Left, Side::Right].map(|side| self.circuit_end(id, side)));
            x = (self.joint(id, Side::Left, false)[0] + self.joint(id, Side::Right, false)[0]) / 2.0;
        } else if let Some(leg) = self.legs[id].iter().find(|leg| leg.diverges) {
            above = leg.line[1][1] > y;
            // A crossing has a slant on both sides, so its name makes way.
            lean = if element.kind == Kind::Crossing { sign(leg.side) * self.across.widths[id] / 4.0 } else { 0.0 };
        }
        let caption = caption([x + lean, if above { y - 8.0 } else { y + 16.0 }], "middle", &element.name.text);
        format!("{shapes}<circle class=\"middle\" cx=\"{x:.0}\" cy=\"{y:.0}\"/>\n{caption}")
    }

    /// A joint, a buffer stop, or an arrowhead where trains leave the plan.
    fn circuit_end(&self, id: ElementId, side: Side) -> String {
        let (element, out) = (&self.plan.elements[id], sign(side));
        let (shape, width) = match element.links_on(side).next() {
            Some(_) => ("m 0 -5 v 10".into(), 1),
            None if element.has_buffer_stop => (format!("m {0} -8 h {1} v 16 h {0}", 5.0 * out, -5.0 * out), 3),
            None => (format!("m {0} -6 l {1} 6 l {0} 6", -6.0 * out, 6.0 * out), 2),
        };
        format!("<path d=\"M {} {shape}\" {PEN} stroke-width=\"{width}\"/>\n", pair(self.joint(id, side, false)))
    }

    /// It lies along the track at the end of its circuit, with its lamp pointing the way that trains go.
    fn signal(&self, id: SignalId) -> String {
        let signal = &self.plan.signals[id];
        let ([x, y], ahead) = (self.joint(signal.circuit, signal.facing, false), sign(signal.facing));
        let (foot, y) = (x - ahead * (SIGNAL_SYMBOL - 4.0), y + if ahead > 0.0 { 15.0 } else { -26.0 });
        let anchor = if ahead > 0.0 { "end" } else { "start" };
        format!(
            "<path d=\"M {} m 0 -5 v 10 m 0 -5 h {}\" {PEN} stroke-width=\"1.5\"/>\n\
             <circle class=\"lamp\" cx=\"{:.0}\" cy=\"{y:.0}\" r=\"5.5\" fill=\"#d33\" stroke=\"currentColor\"/>\n{}",
            pair([foot, y]),
            9.0 * ahead,
            foot + 14.0 * ahead,
            caption([foot - 4.0 * ahead, y + 4.0], anchor, &signal.name.text),
        )
    }
}

/// Room for its name, and for each of its signals with theirs.
fn width(plan: &Plan, id: ElementId) -> f64 {
    let room = |item: Item| (plan.name(item).text.chars().count() + 1) as f64 * LETTER;
    let signals = [Side::Left, Side::Right].into_iter().filter_map(|side| plan.signal_at(id, side));
    match plan.elements[id].kind {
        Kind::Circuit => {
            signals.map(|it| room(it.into()) + SIGNAL_SYMBOL).fold(LEAST_CIRCUIT.max(room(id.into())), f64::max)
        }
        Kind::Point => LEAST_POINT.max(room(id.into())),
        Kind::Crossing => LEAST_POINT.max(2.0 * room(id.into())),
    }
}

fn sign(side: Side) -> f64 {
    if side == Side::Left { -1.0 } else { 1.0 }
}

fn caption([x, y]: Point, anchor: &str, text: &str) -> String {
    format!("<text x=\"{x:.0}\" y=\"{y:.0}\" text-anchor=\"{anchor}\">{}</text>\n", escaped(text))
}

fn pair([x, y]: Point) -> String {
    format!("{x:.0} {y:.0}")
}
