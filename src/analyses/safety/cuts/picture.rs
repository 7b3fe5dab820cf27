//! Draws a fault tree as SVG.

use layout::adt::dag::NodeHandle;
use layout::backends::svg::SVGWriter;
use layout::core::base::Orientation;
use layout::core::color::Color;
use layout::core::style::{LineStyleKind, StyleAttr};
use layout::std_shapes::render::get_shape_size;
use layout::std_shapes::shapes::{Arrow, Element, LineEndKind, ShapeKind};
use layout::topo::layout::VisualGraph;

use super::FaultTree;
use super::tree::Gate;
use crate::source::{Diagnostic, grouped};

/// A larger tree cannot be read, and takes long to lay out.
const MAX_BOXES: usize = 1000;
const FONT_SIZE: usize = 14;
/// Sideways, since names are much wider than they are high.
const DIRECTION: Orientation = Orientation::LeftToRight;

impl FaultTree<'_> {
    pub fn svg(&self) -> Result<String, Diagnostic> {
        let boxes = self.root.parts().len();
        if boxes > MAX_BOXES {
            let message = format!(
                "the tree has {} gates and events, and a picture at most {}",
                grouped(boxes),
                grouped(MAX_BOXES)
            );
            return Err(Diagnostic::error(message).note("a lower order limit gives a smaller tree"));
        }
        let mut graph = VisualGraph::new(DIRECTION);
        let top = graph.add_node(shape(self.title, "mistyrose", 0));
        self.draw(&self.root, top, &mut graph);
        let mut writer = SVGWriter::new();
        graph.do_it(false, false, false, &mut writer);
        Ok(writer.finalize())
    }

    fn draw(&self, gate: &Gate, parent: NodeHandle, graph: &mut VisualGraph) {
        let node = graph.add_node(match gate {
            Gate::Failure(id) => shape(&self.failures.events[*id].name, "white", 14),
            Gate::And(inputs) => shape(if inputs.is_empty() { "no failure needed" } else { "AND" }, "lightblue", 0),
            Gate::Or(inputs) => shape(if inputs.is_empty() { "no cut" } else { "OR" }, "lightyellow", 6),
        });
        let line = Arrow::new(
            LineEndKind::None,
            LineEndKind::None,
            LineStyleKind::Normal,
            "",
            &StyleAttr::simple(),
            &None,
            &None,
        );
        graph.add_edge(line, parent, node);
        gate.inputs().iter().for_each(|input| self.draw(input, node, graph));
    }
}

fn shape(text: &str, fill: &str, rounding: usize) -> Element {
    let kind = ShapeKind::new_box(&text.replace(char::is_control, " "));
    let mut size = get_shape_size(DIRECTION, &kind, FONT_SIZE, false);
    // The estimate takes each letter to be as wide as it is high.
    size.x = size.x * 0.55 + FONT_SIZE as f64;
    Element::create(
        kind,
        StyleAttr::new(Color::fast("black"), 1, Some(Color::fast(fill)), rounding, FONT_SIZE),
        DIRECTION,
        size,
    )
}
