//! railML 2.x, in which a track runs through its points, and `connection` elements join tracks in pairs.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Read;
use super::network::{End, Junction, Mark, MarkKind, Network, Stretch, TableRow, Terminal, TrackId, Way};
use super::remarks::Remarks;
use super::tag::Tag;
use crate::analyses::interlocking::plan::Side::{self, Left, Right};

struct Reader<'x, 'r> {
    network: Network,
    remarks: &'r mut Remarks,
    /// By their ids, each with the end that it is at.
    connections: IndexMap<&'x str, (Tag<'x>, End)>,
    /// By the id of a switch: the positions that a route can ask for, each with the ends that it leads to.
    positions: FxHashMap<&'x str, FxHashMap<&'x str, Vec<End>>>,
    /// The ids at which the table's routes start and end. Such a signal counts as main.
    route_ends: FxHashSet<&'x str>,
}

pub fn read(root: Tag, remarks: &mut Remarks) -> Read<Network> {
    let route_ends =
        root.all("route").flat_map(|route| [route.get("entryRef"), route.get("exitRef")]).flatten().collect();
    let (network, connections, positions) = Default::default();
    let mut reader = Reader { network, remarks, connections, positions, route_ends };
    for track in root.all("track") {
        track.child("trackTopology").map_or(Ok(()), |topology| reader.track(track, topology))?;
    }
    reader.join_connections()?;
    root.all("route").try_for_each(|route| reader.route(route))?;
    Ok(reader.network)
}

fn position(tag: Tag) -> Read<f64> {
    tag.number("pos")?.ok_or_else(|| tag.lacks("pos"))
}

impl<'x> Reader<'x, '_> {
    /// Cuts a track into a stretch between each two of its junctions.
    fn track(&mut self, tag: Tag<'x>, topology: Tag<'x>) -> Read<()> {
        let track = self.network.tracks.push(tag.label());
        let limit = |kind| topology.child(kind).ok_or_else(|| topology.lacks(kind));
        let (begin, end) = (limit("trackBegin")?, limit("trackEnd")?);
        let inner = topology.all("switch").chain(topology.all("crossing"));
        let mut junctions = inner.map(|tag| Ok((position(tag)?, tag))).collect::<Read<Vec<_>>>()?;
        // At one position, a train comes onto the track before it can leave it.
        let is_outgoing = |tag: Tag| tag.all("connection").all(|leg| leg.get("orientation") == Some("outgoing"));
        junctions.sort_by(|one, other| one.0.total_cmp(&other.0).then(is_outgoing(one.1).cmp(&is_outgoing(other.1))));

        let (first, last) = (begin.number("pos")?.unwrap_or(0.0), position(end)?);
        let mut marks = self.marks(tag)?;
        marks.sort_by(|one, other| one.position.total_cmp(&other.position));
        if marks.iter().any(|mark| mark.position < first || mark.position > last) {
            self.remarks.assume("what a track has beyond its ends is on it, in the order given", &tag.span());
        }
        let from = marks.first().map_or(first, |mark| mark.position.min(first));
        let mut stretch = self.stretch(track, from, junctions.first().map(|next| next.0), last, &mut marks);
        self.track_end(begin, stretch[0])?;
        for (at, &(from, junction)) in junctions.iter().enumerate() {
            let next = self.stretch(track, from, junctions.get(at + 1).map(|next| next.0), last, &mut marks);
            self.junction(junction, track, [stretch[1], next[0]])?;
            stretch = next;
        }
        self.track_end(end, stretch[1])
    }

    /// Takes the marks up to the next junction, or all that are left.
    fn stretch(
        &mut self,
        track: TrackId,
        from: f64,
        junction: Option<f64>,
        last: f64,
        rest: &mut Vec<Mark>,
    ) -> [End; 2] {
        // A signal that stands level with a junction protects it.
        let is_before = |mark: &mut Mark| match mark.kind {
            MarkKind::Signal { facing: Left, .. } => junction.is_none_or(|at| mark.position < at),
            _ => junction.is_none_or(|at| mark.position <= at),
        };
        let marks: Vec<Mark> =
            rest.extract_if(.., is_before).map(|mark| Mark { position: mark.position - from, ..mark }).collect();
        let length = marks.iter().map(|mark| mark.position).fold(junction.unwrap_or(last) - from, f64::max).max(0.0);
        End::both(self.network.stretches.push(Stretch { track, length, marks }))
    }

    fn marks(&mut self, track: Tag) -> Read<Vec<Mark>> {
        let mut marks = Vec::new();
        let is_in_table = |signal: Tag| signal.get("id").is_some_and(|id| self.route_ends.contains(id));
        let groups =
            track.children().filter(|part| ["ocsElements", "trackElements", "trackTopology"].contains(&part.kind()));
        let lists = groups.flat_map(Tag::children).filter(|list| !["trackBegin", "trackEnd"].contains(&list.kind()));
        for tag in lists.flat_map(Tag::children) {
            match (tag.kind(), tag.get("type")) {
                ("switch" | "crossing", _) => {}
                ("trainDetector" | "trackCircuitBorder", _) => {
                    marks.push(Mark { position: position(tag)?, kind: MarkKind::Detector });
                }
                ("signal", kind) if matches!(kind, Some("main" | "combined")) || is_in_table(tag) => {
                    let facing = [("up", Right), ("down", Left)].into_iter().find(|it| tag.get("dir") == Some(it.0));
                    if facing.is_none() {
                        self.remarks.assume("a signal with no one direction faces both ways", &tag.span());
                    }
                    marks.extend(Mark::signals(tag.label(), position(tag)?, facing.map(|it| it.1)));
                }
                ("signal", kind) => self.remarks.ignore(format!("{} signal", kind.unwrap_or("untyped"))),
                (other, _) => self.remarks.ignore(other),
            }
        }
        Ok(marks)
    }

    fn track_end(&mut self, tag: Tag<'x>, end: End) -> Read<()> {
        if let Some(connection) = tag.child("connection") {
            return self.connection(connection, end);
        }
        if let Some(terminal) = ["bufferStop", "openEnd", "macroscopicNode"].iter().find_map(|kind| tag.child(kind)) {
            let is_buffer_stop = terminal.kind() == "bufferStop";
            self.network.terminals.insert(end, Terminal { label: terminal.label(), is_buffer_stop });
        }
        Ok(())
    }

    fn connection(&mut self, tag: Tag<'x>, end: End) -> Read<()> {
        let id = tag.require("id")?;
        match self.connections.insert(id, (tag, end)) {
            Some((other, _)) => {
                Err(tag.error(format!("`{id}` is not its id alone")).label(&other.span(), "this is the other"))
            }
            None => Ok(()),
        }
    }

    /// A switch or a crossing, between the two ends of the track that runs through it.
    fn junction(&mut self, tag: Tag<'x>, track: TrackId, through @ [below, above]: [End; 2]) -> Read<()> {
        let mut ways = vec![Way { ends: through, is_straight: true }];
        let (mut legs, mut positions, mut hand) = (Vec::new(), FxHashMap::default(), None);
        for connection in tag.all("connection") {
            // A leg is a stretch of no length, so that it can meet a track or another leg alike.
            let [leg, far] = End::both(self.network.stretches.push(Stretch { track, length: 0.0, marks: Vec::new() }));
            self.connection(connection, far)?;
            let stem = match connection.get("orientation") {
                Some("outgoing") => below,
                Some("incoming") => above,
                _ if tag.kind() == "crossing" && legs.is_empty() => above,
                _ if tag.kind() == "crossing" => below,
                _ => return Err(connection.error("its `orientation` is neither `incoming` nor `outgoing`".into())),
            };
            legs.push(Way { ends: [stem, leg], is_straight: false });
            let course = connection.get("course");
            hand = [("left", Left), ("right", Right)].into_iter().find(|it| course == Some(it.0)).map(|it| it.1);
            positions.extend(course.map(|course| (course, vec![leg])));
        }
        for course in [tag.get("trackContinueCourse"), Some("straight"), hand.map(other_course)].into_iter().flatten() {
            positions.entry(course).or_insert_with(|| through.into());
        }
        match (tag.kind(), legs.as_slice()) {
            (_, []) => self.remarks.assume("a switch or crossing with no connection is plain track", &tag.span()),
            ("switch", _) => ways.extend(&legs),
            (_, [one, other]) => {
                ways.push(Way { ends: [one.ends[1], other.ends[1]], is_straight: true });
                if tag.get("type") == Some("simpleSwitchCrossing") {
                    self.remarks.assume(
                        "a single slip is a double one, as railML 2 does not say which way it turns",
                        &tag.span(),
                    );
                }
                ways.extend(
                    legs.iter().filter(|_| tag.get("type").is_some_and(|kind| kind.ends_with("SwitchCrossing"))),
                );
            }
            _ => return Err(tag.error("it needs two connections".into())),
        }
        self.positions.extend(tag.get("id").map(|id| (id, positions)));
        self.network.junctions.push(Junction { label: tag.label(), ways, hand: hand.filter(|_| legs.len() == 1) });
        Ok(())
    }

    fn join_connections(&mut self) -> Read<()> {
        for (index, (&id, &(tag, end))) in self.connections.iter().enumerate() {
            let reference = tag.require("ref")?;
            let Some((partner, _, &(other, far))) = self.connections.get_full(reference) else {
                self.remarks.assume("a connection to something that is not in the file is an open end", &tag.span());
                continue;
            };
            if other.get("ref") != Some(id) || partner == index {
                return Err(tag.error(format!("`{reference}` does not refer back to it")).label(&other.span(), ""));
            }
            let ways = vec![Way { ends: [end, far], is_straight: true }];
            self.network.junctions.extend((index < partner).then(|| Junction { label: tag.label(), ways, hand: None }));
        }
        Ok(())
    }

    /// As railML 2.5 and the Norwegian extension of 2.4 have it.
    fn route(&mut self, tag: Tag) -> Read<()> {
        if tag.get("entryRef").is_none() {
            self.remarks.ignore("route with no entryRef");
            return Ok(());
        }
        let mut settings = Vec::new();
        for part in tag.children() {
            if part.kind() != "switchAndPosition" {
                self.remarks.ignore(part.kind());
                continue;
            }
            let (switch, wanted) = (part.require("switchRef")?, part.require("switchPosition")?);
            let found = self.positions.get(switch).and_then(|all| all.get(wanted));
            let unknown = || part.error(format!("the file has no switch `{switch}` with a position `{wanted}`"));
            settings.extend(found.ok_or_else(unknown)?.iter().map(|&end| (end, part.span())));
        }
        let (entry, exit) = (tag.require("entryRef")?.into(), tag.require("exitRef")?.into());
        self.network.table.push(TableRow { label: tag.label(), entry, exit, settings });
        Ok(())
    }
}

fn other_course(hand: Side) -> &'static str {
    if hand == Left { "right" } else { "left" }
}
