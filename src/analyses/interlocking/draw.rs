//! Draws a plan as a schematic in SVG, from left to right.
//!
//! Names are letters, digits and `_`, so they need no escaping.

use layout::adt::dag::NodeHandle;
use layout::backends::svg::SVGWriter;
use layout::core::base::Orientation;
use layout::core::geometry::Point;
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element as Node, ShapeKind};
use layout::topo::layout::VisualGraph;

use super::plan::{ElementId, Kind, Plan, Side, SignalId};
use crate::gts::ids::{Id, IdVec};

/// In pixels, like all lengths here. No letter of the font is much wider.
const LETTER: f64 = 8.0;
const LEAST_CIRCUIT: f64 = 70.0;
const ROW: f64 = 16.0;
const MARGIN: f64 = 45.0;

const PEN: &str = r#"fill="none" stroke="currentColor" stroke-linejoin="round""#;
const FONT: &str = r#"font-family="sans-serif" font-size="13" text-anchor="middle" fill="currentColor""#;

/// A plan with a place for each element, and for each bend of the track between them.
struct Schematic<'a> {
    plan: &'a Plan,
    graph: VisualGraph,
    nodes: IdVec<ElementId, NodeHandle>,
}

impl Plan {
    /// Circuits are bars, points dots and crossings diamonds. Reverse legs and diagonals are dashed.
    pub fn draw(&self) -> String {
        let schematic = Schematic::arrange(self);
        let mut shapes: String = self.elements.ids().map(|id| schematic.tracks_from(id)).collect();
        shapes.extend(self.elements.ids().map(|id| schematic.element(id)));
        shapes.extend(self.signals.ids().map(|id| schematic.signal(id)));
        let (corner, size) = schematic.frame();
        let (width, height) = (size.x, size.y);
        let view = format!(r#"width="{width:.0}" viewBox="{} {width:.0} {height:.0}""#, pair(corner));
        format!("<svg xmlns=\"http://www.w3.org/2000/svg\" {view} {FONT}>\n<title>Track plan</title>\n{shapes}</svg>\n")
    }
}

impl<'a> Schematic<'a> {
    fn arrange(plan: &'a Plan) -> Self {
        let mut graph = VisualGraph::new(Orientation::LeftToRight);
        let node = |id| {
            let size = Point::new(width(plan, id), ROW);
            graph.add_node(Node::create(ShapeKind::None, StyleAttr::simple(), Orientation::LeftToRight, size))
        };
        let nodes: IdVec<ElementId, NodeHandle> = plan.elements.ids().map(node).collect();
        for (id, element) in plan.elements.entries() {
            element.links_on(Side::Right).for_each(|link| graph.add_edge(Arrow::default(), nodes[id], nodes[link.to]));
        }
        // The crate places nodes only on the way to a picture of its own, which looks nothing like track.
        graph.do_it(false, false, false, &mut SVGWriter::new());
        Self { plan, graph, nodes }
    }

    fn centre(&self, id: ElementId) -> Point {
        self.graph.pos(self.nodes[id]).center()
    }

    /// Where the track meets an element.
    fn joint(&self, id: ElementId, side: Side) -> Point {
        let reach = if self.plan.elements[id].kind == Kind::Circuit { width(self.plan, id) / 2.0 } else { 0.0 };
        self.centre(id).add(Point::new(sign(side) * reach, 0.0))
    }

    /// The top left corner and the size of the whole.
    fn frame(&self) -> (Point, Point) {
        let boxes = self.graph.iter_nodes().map(|node| self.graph.pos(node).bbox(false));
        let (low, high) = boxes.fold((Point::splat(f64::MAX), Point::splat(f64::MIN)), |(low, high), (from, to)| {
            (Point::new(low.x.min(from.x), low.y.min(from.y)), Point::new(high.x.max(to.x), high.y.max(to.y)))
        });
        (low.sub(Point::splat(MARGIN)), high.sub(low).add(Point::splat(2.0 * MARGIN)))
    }

    fn tracks_from(&self, id: ElementId) -> String {
        let track = |&first: &NodeHandle| {
            let (mut node, mut bends) = (first, vec![pair(self.joint(id, Side::Right))]);
            while self.graph.is_connector(node) {
                bends.push(pair(self.graph.pos(node).center()));
                node = self.graph.succ(node)[0];
            }
            let neighbour = ElementId::from_index(node.get_index());
            bends.push(pair(self.joint(neighbour, Side::Left)));
            let dashes = if self.plan.diverges_between(id, neighbour) { r#" stroke-dasharray="7 4""# } else { "" };
            format!("<path d=\"M {}\" {PEN} stroke-width=\"2\"{dashes}/>\n", bends.join(" L "))
        };
        self.graph.succ(self.nodes[id]).iter().map(track).collect()
    }

    fn element(&self, id: ElementId) -> String {
        let (element, centre) = (&self.plan.elements[id], self.centre(id));
        let shape = match element.kind {
            Kind::Circuit => {
                let [left, right] = [Side::Left, Side::Right].map(|side| pair(self.joint(id, side)));
                format!(r#"<path d="M {left} L {right}" {PEN} stroke-width="7"/>"#)
            }
            Kind::Point => format!(r#"<circle cx="{:.0}" cy="{:.0}" r="5"/>"#, centre.x, centre.y),
            Kind::Crossing => format!(r#"<path d="M {} m -9 0 l 9 -7 9 7 -9 7 z"/>"#, pair(centre)),
        };
        // The name of a point leans towards its stem, out of the way of a leg that rises.
        let lean: f64 = element.links.iter().filter(|link| link.diverges).map(|link| -sign(link.side)).sum();
        let above = centre.add(Point::new(lean * width(self.plan, id) / 3.0, -13.0));
        format!("{shape}\n{}", caption(above, element.name.text()))
    }

    /// An arrowhead under the end of its circuit.
    fn signal(&self, id: SignalId) -> String {
        let signal = &self.plan.signals[id];
        let (tip, back) = (self.joint(signal.circuit, signal.facing).add(Point::new(0.0, 14.0)), -sign(signal.facing));
        let head = format!(r##"<path d="M {} l {} -6 v 12 z" fill="#d33"/>"##, pair(tip), 12.0 * back);
        let under = tip.add(Point::new(back * text_width(signal.name.text()) / 2.0, 20.0));
        format!("{head}\n{}", caption(under, signal.name.text()))
    }
}

/// Room for its name, and for those of its signals side by side.
fn width(plan: &Plan, id: ElementId) -> f64 {
    let own = text_width(plan.name(id).text());
    if plan.elements[id].kind != Kind::Circuit {
        return own;
    }
    let signals = plan.signals.iter().filter(|signal| signal.circuit == id);
    own.max(signals.map(|signal| text_width(signal.name.text()) + LETTER).sum()).max(LEAST_CIRCUIT)
}

fn text_width(text: &str) -> f64 {
    text.chars().count() as f64 * LETTER
}

fn sign(side: Side) -> f64 {
    if side == Side::Left { -1.0 } else { 1.0 }
}

fn caption(at: Point, text: &str) -> String {
    format!("<text x=\"{:.0}\" y=\"{:.0}\">{text}</text>\n", at.x, at.y)
}

fn pair(point: Point) -> String {
    format!("{:.0} {:.0}", point.x, point.y)
}
