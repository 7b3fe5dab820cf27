//! Places the frames and routes the links of a figure.
//!
//! The layout library knows no nesting, so it is run once for each frame, innermost first, on the
//! frames directly inside it. A link is routed in the frame where its ends part ways, and drawn on
//! from there to an end that lies deeper.

use layout::core::base::Orientation;
use layout::core::format::{ClipHandle, RenderBackend};
use layout::core::geometry::{Point, Position};
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;

use super::figure::{Figure, Frame};

/// These agree with the style sheet, whose figures are set in a font of fixed width.
const LETTER: f64 = 7.3;
const ROW: f64 = 16.0;
const TITLE: f64 = 28.0;
const MARGIN: f64 = 12.0;
const VALUE_LETTERS: usize = 11;
const GAP: [f64; 2] = [26.0, 22.0];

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

/// Takes a caption's room. It starts with the link's number, because the library draws captions in
/// an order of its own, and it has more lines, because the library takes letters to be square.
fn stand_in(link: usize, caption: &str) -> String {
    format!("{link}\n{caption}\n{caption}")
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

    fn route(&mut self, children: &[usize], crossings: &[Crossing]) {
        let mut graph = VisualGraph::new(Orientation::TopToBottom);
        let look = StyleAttr { font_size: LETTER as usize, ..StyleAttr::simple() };
        let mut add = |&child: &usize| {
            let size = Point::new(self.frames[child].size[0], self.frames[child].size[1]);
            let element = Element::create(ShapeKind::new_box(""), look.clone(), Orientation::TopToBottom, size);
            let pos = Position::new(Point::zero(), size, Point::zero(), Point::new(GAP[0], GAP[1]));
            graph.add_node(Element { pos, ..element })
        };
        let handles: Vec<_> = children.iter().map(&mut add).collect();
        for Crossing { link, ends } in crossings {
            let room = stand_in(*link, &self.links[*link].caption);
            let [from, to] = ends.map(|end| handles[children.partition_point(|&child| child < end)]);
            graph.add_edge(Arrow { look: look.clone(), ..Arrow::simple(&room) }, from, to);
        }
        let mut plotter = Plotter::default();
        graph.do_it(false, false, false, &mut plotter);
        for (&child, &handle) in children.iter().zip(&handles) {
            self.frames[child].corner = spot(graph.pos(handle).bbox(false).0);
        }
        for (crossing, route) in crossings.iter().zip(plotter.routes) {
            self.links[crossing.link].route = route;
        }
        for (link, at) in plotter.captions {
            self.links[link].caption_at = beside(&self.links[link].route, at);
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
        frame.size = [inner_width + 2.0 * MARGIN, head + content];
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

/// The spot itself, unless the library has let it stray from the route: then the nearest bend.
fn beside(route: &[Spot], wanted: Spot) -> Spot {
    let distance = |spot: &Spot| (spot[0] - wanted[0]).hypot(spot[1] - wanted[1]);
    let bends = route[..route.len() - 1].iter().copied().step_by(3).skip(1);
    let nearest = bends.min_by(|one, other| distance(one).total_cmp(&distance(other)));
    nearest.filter(|bend| distance(bend) > ROW).unwrap_or(wanted)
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

/// Notes where the library would draw each edge, in the order they were added, and each caption.
#[derive(Default)]
struct Plotter {
    routes: Vec<Vec<Spot>>,
    /// Each with the number of its link.
    captions: Vec<(usize, Spot)>,
}

impl RenderBackend for Plotter {
    fn draw_text(&mut self, at: Point, text: &str, _: &StyleAttr) {
        self.captions.extend(text.lines().next().and_then(|link| Some((link.parse().ok()?, spot(at)))));
    }

    /// The path is a point with its control, then for each further point its control and itself.
    fn draw_arrow(
        &mut self,
        path: &[(Point, Point)],
        _: bool,
        heads: (bool, bool),
        _: &StyleAttr,
        _: Option<String>,
        _: &str,
    ) {
        let mut points = Vec::from_iter([path[0].0].into_iter().chain(path[1..].iter().map(|&(_, point)| point)));
        // Edges run downwards, but the library puts the point of a tall caption too low.
        for at in (1..points.len() - 1).rev() {
            points[at].y = points[at].y.min(points[at + 1].y - MARGIN);
        }
        let mut route = curve_through(&points);
        // The library turns some edges round, to break cycles.
        if heads.0 {
            route.reverse();
        }
        self.routes.push(route);
    }

    fn draw_rect(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>, _: Option<ClipHandle>) {}

    fn draw_line(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn draw_circle(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn create_clip(&mut self, _: Point, _: Point, _: usize) -> ClipHandle {
        0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explain::report::figure::{Link, LinkKind};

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
                assert!(route.iter().any(|spot| (spot[0] - x).hypot(spot[1] - y) < ROW + 2.0), "{seed}");
            }
        }
    }
}
