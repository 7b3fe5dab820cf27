//! Places the frames and routes the links of a figure.
//!
//! The layout library knows no nesting, so it is run once for each frame, innermost first, on the
//! frames directly inside it. A link is routed in the frame where its ends part ways, and drawn on
//! from there to an end that lies deeper.

use layout::adt::dag::NodeHandle;
use layout::core::base::Orientation;

use layout::core::geometry::{Point, Position};
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;
use layout::topo::placer::Placer;

use super::figure::{Figure, Frame};

/// These agree with the style sheet, whose figures are set in a font of fixed width.
const LETTER: f64 = 7.3;
const ROW: f64 = 16.0;
const TITLE: f64 = 28.0;
const MARGIN: f64 = 12.0;
const VALUE_LETTERS: usize = 11;
const GAP: Spot = [26.0, 22.0];
const CAPTION_GAP: Spot = [10.0, 10.0];

/// The library takes too long on more than this in one frame, and nobody could read the result.
const MOST_ROUTED_FRAMES: usize = 60;
const MOST_ROUTED_LINKS: usize = 120;

type Spot = [f64; 2];

/// A link, between the frames that stand for its ends at the level where it is routed.
struct Crossing {
    link: usize,
    ends: [usize; 2],
}

/// The frames with one parent that are, or hold, each of two frames. None if one holds the other.
pub fn siblings(frames: &[Frame], from: usize, to: usize) -> Option<[usize; 2]> {
    let from_the_top =
        |frame| Vec::from_iter(std::iter::successors(Some(frame), |&at: &usize| frames[at].parent)).into_iter().rev();
    from_the_top(from).zip(from_the_top(to)).map(<[usize; 2]>::from).find(|[one, other]| one != other)
}

pub fn placed(mut figure: Figure) -> Figure {
    let mut children = vec![Vec::new(); figure.frames.len()];
    for (at, frame) in figure.frames.iter().enumerate() {
        frame.parent.inspect(|&parent| children[parent].push(at));
    }
    let mut crossings: Vec<Vec<Crossing>> = children.iter().map(|_| Vec::new()).collect();
    for (link, own) in figure.links.iter().enumerate() {
        let Some(ends) = siblings(&figure.frames, own.from, own.to) else { continue };
        figure.frames[ends[0]].parent.inspect(|&level| crossings[level].push(Crossing { link, ends }));
    }
    for level in (0..children.len()).rev() {
        let (children, crossings) = (&children[level], &crossings[level]);
        if crossings.is_empty() || children.len() > MOST_ROUTED_FRAMES || crossings.len() > MOST_ROUTED_LINKS {
            figure.tile(children);
        } else {
            figure.route(children, crossings);
        }
        figure.enclose(level, children, crossings);
    }
    for level in 0..children.len() {
        figure.shift(&children[level], &crossings[level], figure.frames[level].corner);
    }
    crossings.iter().flatten().for_each(|crossing| figure.reach_inner_ends(crossing));
    figure.links.retain(|link| !link.route.is_empty());
    figure
}

fn width(text: &str) -> f64 {
    text.lines().map(|line| line.chars().count()).max().unwrap_or(0) as f64 * LETTER
}

impl Figure {
    /// Sets frames out in rows, as near a square as their number allows.
    fn tile(&mut self, children: &[usize]) {
        let mut top = 0.0;
        for row in children.chunks((children.len() as f64).sqrt().ceil().max(1.0) as usize) {
            let (mut left, mut height) = (0.0, 0.0_f64);
            for &child in row {
                let frame = &mut self.frames[child];
                frame.corner = [left, top];
                left += frame.size[0] + MARGIN;
                height = height.max(frame.size[1]);
            }
            top += height + MARGIN;
        }
    }

    /// The graph's nodes are the frames, then a caption for each crossing, then the bends of long edges.
    fn route(&mut self, children: &[usize], crossings: &[Crossing]) {
        let mut graph = VisualGraph::new(Orientation::TopToBottom);
        let sizes = children.iter().map(|&child| Point::new(self.frames[child].size[0], self.frames[child].size[1]));
        let handles: Vec<NodeHandle> = sizes.map(|size| graph.add_node(block(size, GAP))).collect();
        let handle = |frame| handles[children.partition_point(|&child| child < frame)];
        let mut captions = Vec::new();
        for Crossing { link, ends } in crossings {
            graph.add_edge(Arrow::simple("caption"), handle(ends[0]), handle(ends[1]));
            let caption = &self.links[*link].caption;
            captions.push(Point::new(width(caption).ceil() + 2.0, caption.lines().count().max(1) as f64 * ROW));
        }
        arrange(&mut graph, &captions);
        for &child in children {
            self.frames[child].corner = spot(graph.pos(handle(child)).bbox(false).0);
        }
        for (Crossing { link, ends }, caption) in crossings.iter().zip(graph.iter_nodes().skip(children.len())) {
            let is_bend = |node: &NodeHandle| node.get_index() >= children.len();
            let upwards = std::iter::successors(Some(caption), |node| is_bend(node).then(|| graph.preds(*node)[0]));
            let downwards = std::iter::successors(Some(caption), |node| is_bend(node).then(|| graph.succ(*node)[0]));
            let mut nodes = Vec::from_iter(Vec::from_iter(upwards).into_iter().rev().chain(downwards.skip(1)));
            // The library turns some edges round, to break cycles.
            if nodes[0] != handle(ends[0]) {
                nodes.reverse();
            }
            let mut points: Vec<Point> = nodes.iter().map(|&node| graph.pos(node).middle()).collect();
            for (end, next) in [(0, 1), (nodes.len() - 1, nodes.len() - 2)] {
                points[end] = port(graph.pos(nodes[end]), points[next]);
            }
            let link = &mut self.links[*link];
            (link.route, link.caption_at) = (curve_through(&points), spot(graph.pos(caption).middle()));
        }
    }

    /// Sizes a frame to its text and its content, and moves the content inside it.
    fn enclose(&mut self, level: usize, children: &[usize], crossings: &[Crossing]) {
        let mut spots: Vec<Spot> = Vec::new();
        for Frame { corner, size, .. } in children.iter().map(|&child| &self.frames[child]) {
            spots.extend([*corner, [corner[0] + size[0], corner[1] + size[1]]]);
        }
        for link in crossings.iter().map(|crossing| &self.links[crossing.link]).filter(|link| !link.route.is_empty()) {
            let ([x, y], reach) = (link.caption_at, width(&link.caption) / 2.0);
            spots.extend(link.route.iter().copied().chain([[x - reach, y], [x + reach, y]]));
        }
        let bound = |pick: fn(f64, f64) -> f64| {
            [0, 1].map(|axis| spots.iter().map(|spot| spot[axis]).reduce(pick).unwrap_or(0.0))
        };
        let (low, high) = (bound(f64::min), bound(f64::max));
        let frame = &mut self.frames[level];
        let rows =
            frame.rows.iter().map(|row| width(&row.text) + row.subject.map_or(0, |_| VALUE_LETTERS) as f64 * LETTER);
        let inner_width = rows.fold(width(&frame.title).max(high[0] - low[0]), f64::max);
        let head = TITLE + frame.rows.len() as f64 * ROW;
        let content = if children.is_empty() { 0.0 } else { high[1] - low[1] + MARGIN + MARGIN / 2.0 };
        frame.size = [inner_width + 2.0 * MARGIN, head + content].map(f64::ceil);
        let left = MARGIN + (inner_width - (high[0] - low[0])) / 2.0;
        self.shift(children, crossings, [left - low[0], head + MARGIN / 2.0 - low[1]]);
    }

    fn shift(&mut self, children: &[usize], crossings: &[Crossing], by: Spot) {
        let shift = |spot: &mut Spot| *spot = [(spot[0] + by[0]).round(), (spot[1] + by[1]).round()];
        children.iter().for_each(|&child| shift(&mut self.frames[child].corner));
        for crossing in crossings {
            let link = &mut self.links[crossing.link];
            link.route.iter_mut().chain([&mut link.caption_at]).for_each(shift);
        }
    }

    /// Draws a link on, from the frames it was routed between to the nearest points of its own ends.
    fn reach_inner_ends(&mut self, crossing: &Crossing) {
        let link = &mut self.links[crossing.link];
        for (end, routed) in [link.to, link.from].into_iter().zip(crossing.ends.into_iter().rev()) {
            if let Some(&last) = link.route.last().filter(|_| end != routed) {
                let Frame { corner, size, .. } = &self.frames[end];
                let nearest = [0, 1].map(|axis| last[axis].clamp(corner[axis], corner[axis] + size[axis]));
                link.route.extend([last, [0, 1].map(|axis| (last[axis] + nearest[axis]) / 2.0), nearest]);
            }
            link.route.reverse();
        }
    }
}

fn spot(point: Point) -> Spot {
    [point.x, point.y]
}

/// The library's layout without its drawing, and with captions as boxes of the given sizes. Its
/// drawing panics where two points coincide, and its straightening where captions come to overlap.
fn arrange(graph: &mut VisualGraph, captions: &[Point]) {
    let frames = graph.num_nodes();
    graph.to_valid_dag();
    graph.split_text_edges();
    graph.split_long_edges(false);
    for (node, &size) in graph.iter_nodes().skip(frames).zip(captions) {
        *graph.element_mut(node) = block(size, CAPTION_GAP);
    }
    Placer::new(graph).layout(false);
}

fn block(size: Point, gap: Spot) -> Element {
    let pos = Position::new(Point::zero(), size, Point::zero(), Point::new(gap[0], gap[1]));
    Element { pos, ..Element::create(ShapeKind::new_box(""), StyleAttr::simple(), Orientation::TopToBottom, size) }
}

/// Where a link that heads for a point meets the edge of a frame.
fn port(frame: Position, towards: Point) -> Point {
    let ((low, high), middle) = (frame.bbox(false), frame.middle());
    let y = towards.y.clamp(low.y, high.y);
    if y == towards.y {
        return Point::new(if towards.x < middle.x { low.x } else { high.x }, y);
    }
    Point::new(towards.x.midpoint(middle.x).clamp(low.x + MARGIN / 2.0, high.x - MARGIN / 2.0), y)
}

/// A smooth route that passes each point in the direction from the one before to the one after.
fn curve_through(points: &[Point]) -> Vec<Spot> {
    let direction = |at: usize| {
        let way = points[(at + 1).min(points.len() - 1)].sub(points[at.saturating_sub(1)]);
        way.scale(1.0 / way.length().max(1.0))
    };
    let curve = |at: usize| {
        let (from, to) = (points[at - 1], points[at]);
        let reach = (from.distance_to(to) / 3.0).min(2.0 * ROW);
        [from.add(direction(at - 1).scale(reach)), to.sub(direction(at).scale(reach)), to]
    };
    [points[0]].into_iter().chain((1..points.len()).flat_map(curve)).map(spot).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analyses::explain::report::figure::{Link, LinkKind};

    fn random_figure(dice: &mut fastrand::Rng) -> Figure {
        let count = dice.usize(2..12);
        let frame = |at: usize| {
            let parent = at.checked_sub(1).map(|last| if dice.bool() { 0 } else { dice.usize(..=last) });
            Frame { title: "s".repeat(dice.usize(1..12)), parent, ..Frame::default() }
        };
        let frames = (0..count).map(frame).collect();
        let link = |_| {
            let caption = "e".repeat(dice.usize(..9));
            Link::new(dice.usize(1..count), dice.usize(1..count), LinkKind::Transition, caption, Vec::new())
        };
        Figure { frames, links: (0..2 * count).map(link).collect() }
    }

    fn is_near(frame: &Frame, spot: Spot) -> bool {
        (0..2).all(|axis| (-2.0..=frame.size[axis] + 2.0).contains(&(spot[axis] - frame.corner[axis])))
    }

    #[test]
    fn frames_nest_and_links_join_their_own_ends_past_their_own_captions() {
        for seed in 0..200 {
            let Figure { frames, links } = placed(random_figure(&mut fastrand::Rng::with_seed(seed)));
            for frame in &frames[1..] {
                let (parent, [x, y]) = (&frames[frame.parent.unwrap()], frame.corner);
                assert!(is_near(parent, [x, y]) && is_near(parent, [x + frame.size[0], y + frame.size[1]]), "{seed}");
            }
            for Link { from, to, route, caption_at: [x, y], .. } in &links {
                assert!(is_near(&frames[*from], route[0]) && is_near(&frames[*to], route[route.len() - 1]), "{seed}");
                assert!(route.iter().any(|spot| (spot[0] - x).hypot(spot[1] - y) < 2.0), "{seed}");
            }
        }
    }
}
