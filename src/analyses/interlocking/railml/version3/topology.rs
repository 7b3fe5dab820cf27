//! The net elements of railML 3, and the junctions that their relations form.

use indexmap::IndexMap;
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analyses::interlocking::plan::Side::{self, Left, Right};
use crate::analyses::interlocking::railml::Read;
use crate::analyses::interlocking::railml::network::{End, Junction, Network, Stretch, StretchId, Way};
use crate::analyses::interlocking::railml::remarks::Remarks;
use crate::analyses::interlocking::railml::tag::Tag;
use crate::gts::ids::Id;

/// In metres, for an element of unknown length.
const ASSUMED_LENGTH: f64 = 1000.0;

/// The microscopic level, by ids. The other levels repeat it.
#[derive(Default)]
pub struct Topology<'x> {
    pub elements: FxHashMap<&'x str, (Tag<'x>, StretchId)>,
    pub relations: IndexMap<&'x str, Relation<'x>>,
}

#[derive(Clone, Copy)]
pub struct Relation<'x> {
    tag: Tag<'x>,
    pub ends: [End; 2],
    is_navigable: bool,
}

/// Where something stands.
pub struct Spot<'x> {
    pub location: Tag<'x>,
    pub position: f64,
    pub nearer_end: End,
}

impl<'x> Topology<'x> {
    pub fn read(root: Tag<'x>, network: &mut Network, remarks: &mut Remarks) -> Read<Self> {
        let mut topology = Self::default();
        let micro = root.all("level").filter(|level| level.get("descriptionLevel") == Some("Micro"));
        let listed: FxHashSet<&str> = micro.flat_map(Tag::children).filter_map(|it| it.get("ref")).collect();
        for tag in root.all("netElement") {
            let id = tag.require("id")?;
            let is_collection = tag.children().any(|child| child.kind().starts_with("elementCollection"));
            let is_micro = if listed.is_empty() { !is_collection } else { listed.contains(id) };
            if !is_micro {
                continue;
            }
            let (track, length) = (network.tracks.push(tag.label()), tag.number("length")?.unwrap_or(ASSUMED_LENGTH));
            let stretch = network.stretches.push(Stretch { track, length, marks: Vec::new() });
            if let Some((other, _)) = topology.elements.insert(id, (tag, stretch)) {
                return Err(tag.error(format!("`{id}` is not its id alone")).label(&other.span(), "this is the other"));
            }
        }
        let all: FxHashSet<&str> = root.all("netElement").filter_map(|tag| tag.get("id")).collect();
        root.all("netRelation").try_for_each(|tag| topology.add_relation(tag, &all, remarks))?;
        network.junctions = topology.junctions(root, network, remarks)?;
        Ok(topology)
    }

    fn add_relation(&mut self, tag: Tag<'x>, all: &FxHashSet<&str>, remarks: &mut Remarks) -> Read<()> {
        let end = |element, position| {
            let id = tag.reference(element)?;
            let side = match tag.number(position)? {
                _ if !all.contains(id) => return Err(tag.error(format!("the file has no net element `{id}`"))),
                _ if !self.elements.contains_key(id) => return Ok(None),
                Some(0.0) => Some(Left),
                Some(1.0) => Some(Right),
                Some(_) => return Err(tag.error(format!("its `{position}` is neither 0 nor 1"))),
                None => None,
            };
            Ok(Some((self.elements[id].1, side)))
        };
        let ends = match (end("elementA", "positionOnA")?, end("elementB", "positionOnB")?) {
            (Some((one, Some(one_side))), Some((other, Some(other_side)))) => {
                [End { stretch: one, side: one_side }, End { stretch: other, side: other_side }]
            }
            (Some(_), Some(_)) => {
                remarks.ignore("netRelation with no position");
                return Ok(());
            }
            _ => return Ok(()),
        };
        let navigability = tag.require("navigability")?.to_lowercase();
        match navigability.as_str() {
            "both" | "none" => {}
            "ab" | "ba" => remarks.assume("a one-way relation can be passed both ways", &tag.span()),
            _ => return Err(tag.error("its `navigability` is not `Both`, `None`, `AB` or `BA`".into())),
        }
        let id = tag.require("id")?;
        match self.relations.insert(id, Relation { tag, ends, is_navigable: navigability != "none" }) {
            Some(other) => {
                Err(tag.error(format!("`{id}` is not its id alone")).label(&other.tag.span(), "this is the other"))
            }
            None => Ok(()),
        }
    }

    /// A junction is a set of ends that relations tie together, whether or not trains can pass them.
    fn junctions(&self, root: Tag<'x>, network: &Network, remarks: &mut Remarks) -> Read<Vec<Junction>> {
        let number = |end: End| 2 * end.stretch.index() + usize::from(end.side == Right);
        let mut tied = UnionFind::new(2 * network.stretches.len());
        for Relation { ends: [one, other], .. } in self.relations.values() {
            tied.union(number(*one), number(*other));
        }
        let mut fittings = Vec::new();
        for tag in root.all("switchIS").chain(root.all("crossing")) {
            let mut ends: Vec<End> = tag.children().filter_map(|part| Some(self.relation(part)?.ends[0])).collect();
            if ends.is_empty() {
                ends = self.spots(tag, network)?.iter().map(|spot| spot.nearer_end).collect();
            }
            // Nothing else need tie the two paths of a crossing.
            for pair in ends.windows(2).filter(|_| tag.kind() == "crossing") {
                tied.union(number(pair[0]), number(pair[1]));
            }
            fittings.push((tag, ends.first().copied()));
        }
        let mut members: IndexMap<usize, Vec<Relation>> = IndexMap::new();
        for relation in self.relations.values().filter(|relation| relation.is_navigable) {
            members.entry(tied.find(number(relation.ends[0]))).or_default().push(*relation);
        }
        let mut fitted = FxHashMap::default();
        for (tag, end) in fittings {
            match end.map(|end| tied.find(number(end))).filter(|key| members.get(key).is_some_and(|it| it.len() > 1)) {
                Some(key) => drop(fitted.entry(key).or_insert(tag)),
                None => remarks.ignore(format!("{} at which no tracks meet", tag.kind())),
            }
        }
        Ok(members.iter().map(|(key, relations)| junction(relations, fitted.get(key).copied())).collect())
    }

    /// The one that a branch of a switch or a crossing names.
    pub fn relation(&self, branch: Tag) -> Option<&Relation<'x>> {
        self.relations.get(branch.get("netRelationRef").or(branch.get("ref"))?)
    }

    pub fn spot(&self, tag: Tag<'x>, network: &Network) -> Read<Option<Spot<'x>>> {
        Ok(self.spots(tag, network)?.into_iter().next())
    }

    fn spots(&self, tag: Tag<'x>, network: &Network) -> Read<Vec<Spot<'x>>> {
        let mut spots = Vec::new();
        for location in tag.all("spotLocation") {
            let Some(&(element, stretch)) = self.elements.get(location.require("netElementRef")?) else { continue };
            let length = network.stretches[stretch].length;
            let position = match (location.number("pos")?, location.number("intrinsicCoord")?) {
                (Some(metres), share) if share.is_none() || element.get("length").is_some() => metres,
                (_, Some(share)) => share * length,
                _ => share_by_mileage(location, element).ok_or_else(|| location.lacks("pos"))? * length,
            };
            let side = if 2.0 * position < length { Left } else { Right };
            spots.push(Spot { location, position, nearer_end: End { stretch, side } });
        }
        Ok(spots)
    }
}

/// How far along its element a place is that has only a mileage.
fn share_by_mileage(location: Tag, element: Tag) -> Option<f64> {
    let mileage = |tag: Tag| tag.child("linearCoordinate")?.number("measure").ok()?;
    let at = |share| {
        let mut coordinates = element.all("intrinsicCoordinate");
        mileage(coordinates.find(|it| it.number("intrinsicCoord").ok().flatten() == Some(share))?)
    };
    Some((mileage(location)? - at(0.0)?) / (at(1.0)? - at(0.0)?)).filter(|share| share.is_finite())
}

/// `fitting` is the switch or crossing that the file has there.
fn junction(relations: &[Relation], fitting: Option<Tag>) -> Junction {
    let hand = fitting.and_then(hand);
    let is_straight = |relation: &Relation| {
        let mut branches = fitting.into_iter().flat_map(Tag::children);
        match branches.find(|branch| branch.get("netRelationRef") == relation.tag.get("id")).map(Tag::kind) {
            Some("leftBranch") => hand == Some(Right),
            Some("rightBranch") => hand == Some(Left),
            kind => kind == Some("straightBranch"),
        }
    };
    let ways = relations.iter().map(|relation| Way { ends: relation.ends, is_straight: is_straight(relation) });
    Junction { label: fitting.unwrap_or(relations[0].tag).label(), ways: ways.collect(), hand }
}

fn hand(switch: Tag) -> Option<Side> {
    let side =
        |attribute| [("left", Left), ("right", Right)].into_iter().find(|it| switch.get(attribute) == Some(it.0));
    side("branchCourse").map(|it| it.1).or_else(|| Some(side("continueCourse")?.1.opposite()))
}
