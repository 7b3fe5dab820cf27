//! Reads a station from railML 2.x or 3.x.
//!
//! Both versions are read into a [`Network`](network::Network) of tracks and junctions, which is then
//! cut into the elements of a plan.

mod cut;
mod junction;
mod network;
mod remarks;
mod sections;
mod tag;
mod version2;
mod version3;

use self::remarks::Remarks;
use self::tag::Tag;
use super::plan::Plan;
use crate::languages::xml::Xml;
use crate::source::{Diagnostic, Source};

type Read<T> = Result<T, Diagnostic>;

pub fn read(source: &Source, warnings: &mut Vec<Diagnostic>) -> Read<Plan> {
    let xml = Xml::parse(source)?;
    let (root, mut remarks) = (Tag::root(&xml), Remarks::default());
    let network = if root.all("netElement").next().is_some() {
        version3::read(root, &mut remarks)?
    } else if root.all("trackTopology").next().is_some() {
        version2::read(root, &mut remarks)?
    } else {
        let error = Diagnostic::error("this XML holds no railML track").at(&root.span());
        return Err(error.note("railML 2 has it in `trackTopology` elements, and railML 3 in `netElement` elements"));
    };
    let (mut plan, table) = cut::into_plan(&network, &mut remarks)?;
    plan.assumptions = remarks.into_sentences();
    let heading = Diagnostic::warning(format!("reading {} takes some assumptions", source.name()));
    warnings.extend((!plan.assumptions.is_empty()).then(|| plan.assumptions.iter().fold(heading, Diagnostic::note)));
    plan.orient();
    plan.route_by_signals(table, warnings)?;
    Ok(plan)
}
