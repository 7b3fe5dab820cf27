//! The route table of railML 3, which speaks of the interlocking's signals and switches.

use rustc_hash::FxHashMap;

use super::topology::Topology;
use crate::analyses::interlocking::railml::Read;
use crate::analyses::interlocking::railml::network::{End, TableRow};
use crate::analyses::interlocking::railml::remarks::Remarks;
use crate::analyses::interlocking::railml::tag::Tag;

struct Table<'x, 't> {
    topology: &'t Topology<'x>,
    /// What a route can refer to, by its id.
    assets: FxHashMap<&'x str, Tag<'x>>,
}

pub fn read<'x>(root: Tag<'x>, topology: &Topology<'x>, remarks: &mut Remarks) -> Read<Vec<TableRow>> {
    let assets = ["signalIL", "switchIL", "switchIS", "track"].into_iter().flat_map(|kind| root.all(kind));
    let table = Table { topology, assets: assets.filter_map(|tag| Some((tag.get("id")?, tag))).collect() };
    root.all("route").map(|route| table.row(route, remarks)).collect()
}

impl<'x> Table<'x, '_> {
    fn row(&self, route: Tag<'x>, remarks: &mut Remarks) -> Read<TableRow> {
        let mut settings = Vec::new();
        for part in route.children() {
            match part.kind() {
                "facingSwitchInPosition" | "trailingSwitchInPosition" => {
                    settings.extend(self.setting(part)?.into_iter().map(|end| (end, part.span())));
                }
                "routeEntry" | "routeExit" | "designator" | "name" | "handlesRouteType" => {}
                other => remarks.ignore(other),
            }
        }
        let bound = |kind| {
            let id = route.child(kind).ok_or_else(|| route.lacks(kind))?.reference("refersTo")?;
            self.assets.get(id).map_or(Ok(id), |signal| signal.reference("refersTo")).map(String::from)
        };
        Ok(TableRow { label: route.label(), entry: bound("routeEntry")?, exit: bound("routeExit")?, settings })
    }

    /// The ends that a switch is set to join.
    fn setting(&self, tag: Tag<'x>) -> Read<Vec<End>> {
        let asset =
            |id: &str| self.assets.get(id).copied().ok_or_else(|| tag.error(format!("the file has no switch `{id}`")));
        let named = asset(tag.reference("refersToSwitch")?)?;
        let switch = if named.kind() == "switchIL" { asset(named.reference("refersTo")?)? } else { named };
        let [branch, leg] = match tag.require("inPosition")? {
            "left" => ["leftBranch", "branchLeft"],
            "right" => ["rightBranch", "branchRight"],
            _ => return Err(tag.error("its `inPosition` is neither `left` nor `right`".into())),
        };
        if let Some(relation) = switch.child(branch).and_then(|branch| self.topology.relation(branch)) {
            return Ok(relation.ends.into());
        }
        // A slip is two switches to the interlocking, and each names the tracks or elements of its legs.
        let leg = named.reference(leg)?;
        let of_track = self.assets.get(leg).into_iter().flat_map(|track| track.all("associatedNetElement"));
        let ids = of_track.filter_map(|it| it.get("netElementRef")).chain([leg]);
        let stretches: Vec<_> = ids.filter_map(|id| Some(self.topology.elements.get(id)?.1)).collect();
        let ends = switch.children().filter_map(|branch| self.topology.relation(branch)).flat_map(|it| it.ends);
        match ends.into_iter().find(|end| stretches.contains(&end.stretch)) {
            Some(end) => Ok(vec![end]),
            None => Err(tag.error(format!("no branch of its switch leads to `{leg}`"))),
        }
    }
}
