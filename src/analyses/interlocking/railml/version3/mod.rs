//! railML 3.x, in which relations join the ends of net elements, and all else is placed on those.

mod table;
mod topology;

use rustc_hash::{FxHashMap, FxHashSet};

use self::topology::Topology;
use super::Read;
use super::network::{End, Mark, MarkKind, Network, Terminal};
use super::remarks::Remarks;
use super::tag::Tag;
use crate::analyses::interlocking::plan::Side::{Left, Right};

/// What is read, or only repeats what is, among the lists of the infrastructure and of the interlocking.
const READ: [&str; 11] = [
    "bufferStop",
    "border",
    "crossing",
    "movableCrossing",
    "route",
    "signalIL",
    "signalIS",
    "switchIL",
    "switchIS",
    "track",
    "trainDetectionElement",
];

pub fn read(root: Tag, remarks: &mut Remarks) -> Read<Network> {
    let mut network = Network::default();
    let topology = Topology::read(root, &mut network, remarks)?;
    place_terminals(root, &topology, &mut network, remarks)?;
    place_marks(root, &topology, &mut network, remarks)?;
    network.table = table::read(root, &topology, remarks)?;
    let parts = ["functionalInfrastructure", "assetsForIL", "assetsForInterlocking"].into_iter();
    let listed = parts.flat_map(|part| root.all(part)).flat_map(Tag::children).flat_map(Tag::children);
    listed.filter(|tag| !READ.contains(&tag.kind())).for_each(|tag| remarks.ignore(tag.kind()));
    Ok(network)
}

/// A buffer stop or a border belongs to the nearer free end of its element.
fn place_terminals(root: Tag, topology: &Topology, network: &mut Network, remarks: &mut Remarks) -> Read<()> {
    let joined: FxHashSet<End> = network.junctions.iter().flat_map(|it| &it.ways).flat_map(|way| way.ends).collect();
    for tag in root.all("bufferStop").chain(root.all("border")) {
        let is_buffer_stop = tag.kind() == "bufferStop";
        let end = topology.spot(tag, network)?.and_then(|spot| {
            let ends = [spot.nearer_end, spot.nearer_end.opposite()];
            let is_terminal = is_buffer_stop || matches!(tag.get("isOpenEnd"), Some("true" | "1"));
            ends.into_iter().take(if is_terminal { 2 } else { 1 }).find(|end| !joined.contains(end))
        });
        match end.filter(|end| !network.terminals.contains_key(end)) {
            Some(end) => drop(network.terminals.insert(end, Terminal { label: tag.label(), is_buffer_stop })),
            None => remarks.ignore(format!("{} that ends no track", tag.kind())),
        }
    }
    Ok(())
}

fn place_marks(root: Tag, topology: &Topology, network: &mut Network, remarks: &mut Remarks) -> Read<()> {
    let mut placed = main_signals(root, remarks);
    placed.extend(root.all("trainDetectionElement"));
    for tag in placed {
        let Some(spot) = topology.spot(tag, network)? else {
            remarks.ignore(format!("{} with no place on the track", tag.kind()));
            continue;
        };
        let marks = &mut network.stretches[spot.nearer_end.stretch].marks;
        if tag.kind() != "signalIS" {
            marks.push(Mark { position: spot.position, kind: MarkKind::Detector });
            continue;
        }
        let direction = spot.location.get("applicationDirection");
        let facing = [("normal", Right), ("reverse", Left)].into_iter().find(|it| direction == Some(it.0));
        if facing.is_none() {
            remarks.assume("a signal with no one direction faces both ways", &tag.span());
        }
        marks.extend(Mark::signals(tag.label(), spot.position, facing.map(|it| it.1)));
    }
    for stretch in network.stretches.iter_mut() {
        stretch.marks.sort_by(|one, other| one.position.total_cmp(&other.position));
    }
    Ok(())
}

/// Those of the interlocking, less the kinds that bound no train's route unless the table says they do.
fn main_signals<'x>(root: Tag<'x>, remarks: &mut Remarks) -> Vec<Tag<'x>> {
    let bounds = root.all("routeEntry").chain(root.all("routeExit"));
    let in_table: FxHashSet<&str> = bounds.filter_map(|bound| bound.reference("refersTo").ok()).collect();
    let is_main = |signal: Tag| {
        !matches!(signal.get("function"), Some("distant" | "repeater" | "shunting" | "barrage"))
            || signal.get("id").is_some_and(|id| in_table.contains(id))
    };
    let interlocked: FxHashMap<&str, bool> =
        root.all("signalIL").filter_map(|it| Some((it.reference("refersTo").ok()?, is_main(it)))).collect();
    let is_wanted = |signal: &Tag| match signal.get("id") {
        Some(id) if in_table.contains(id) => true,
        Some(id) if !interlocked.is_empty() => interlocked.get(id) == Some(&true),
        // With no interlocking to go by, a child such as `isSpeedSignal` tells a board.
        _ => {
            let mut roles =
                signal.children().map(Tag::kind).filter(|kind| kind.starts_with("is") && *kind != "isValid");
            signal.child("isTrainMovementSignal").is_some() || roles.next().is_none()
        }
    };
    let (main, others): (Vec<_>, Vec<_>) = root.all("signalIS").partition(is_wanted);
    others.iter().for_each(|_| remarks.ignore("signalIS that is no main signal"));
    main
}
