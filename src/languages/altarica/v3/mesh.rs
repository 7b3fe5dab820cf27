//! Settles a loop whose flows are only joined by `:=:` and all fed with one value.
//!
//! Such flows cannot disagree: each has that value if closed links join it to a feed, and otherwise
//! its `reset` value. That is Gaussian elimination over `and` and `or` (Tarjan, JACM 1981). Taking the
//! flow with the fewest links first keeps it linear for chains, rings and ladders.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::loops::{Loop, Sharing};
use crate::gts::{Expr, Node};
use crate::languages::altarica::world::Lowered;

pub struct Mesh {
    /// When each flow is fed, directly or through flows that are eliminated.
    feeds: Vec<Expr>,
    /// Likewise, when it is joined to each of the others.
    links: Vec<BTreeMap<usize, Expr>>,
    supply: Expr,
}

impl Mesh {
    pub fn of(flows: &Loop) -> Option<Self> {
        let count = flows.equations.len();
        let (mut feeds, mut copies, mut supply) = (vec![Expr::from(false); count], Vec::new(), None);
        let writes =
            flows.equations.iter().enumerate().flat_map(|(at, own)| own.writes.iter().map(move |write| (at, write)));
        let mut cases: Vec<_> = writes.map(|(at, write)| (at, write.when.clone(), write.value.expr.clone())).collect();
        while let Some((at, when, value)) = cases.pop() {
            match (value.node(), flows.flow_in(&value)) {
                _ if !flows.is_outside(&when) => return None,
                _ if flows.is_outside(&value) && *supply.get_or_insert(value.clone()) == value => {
                    feeds[at] = when.or(feeds[at].clone());
                }
                (_, Some(other)) => copies.push((at, other, when)),
                (Node::If(condition, then, otherwise), _) => cases.extend([
                    (at, when.clone().and(condition.clone()), then.clone()),
                    (at, when.and(!condition.clone()), otherwise.clone()),
                ]),
                _ => return None,
            }
        }
        let all: FxHashSet<_> = copies.iter().map(|(one, other, when)| (one, other, when)).collect();
        if !flows.has_one_reset() || copies.iter().any(|(one, other, when)| !all.contains(&(other, one, when))) {
            return None;
        }
        let supply = supply.unwrap_or(flows.equations[0].reset.expr.clone());
        let mut mesh = Self { feeds, links: vec![BTreeMap::new(); count], supply };
        for (one, other, when) in copies.into_iter().filter(|(one, other, _)| one < other) {
            mesh.set_link(one, other, when.or(mesh.link(one, other)));
        }
        Some(mesh)
    }

    fn link(&self, one: usize, other: usize) -> Expr {
        self.links[one].get(&other).cloned().unwrap_or(false.into())
    }

    fn set_link(&mut self, one: usize, other: usize, when: Expr) {
        self.links[one].insert(other, when.clone());
        self.links[other].insert(one, when);
    }

    /// The value of each flow.
    pub fn values(mut self, flows: &Loop, sharing: &mut Sharing) -> Lowered<Vec<Expr>> {
        let mut remaining: BTreeSet<(usize, usize)> = self.links.iter().map(BTreeMap::len).zip(0..).collect();
        let mut eliminated = Vec::new();
        while let Some((_, at)) = remaining.pop_first() {
            let flow = flows.equations[at].flow;
            self.feeds[at] = sharing.condition(self.feeds[at].clone(), flow)?;
            let links = std::mem::take(&mut self.links[at]).into_iter();
            let links: Vec<_> =
                links.map(|(to, when)| Ok((to, sharing.condition(when, flow)?))).collect::<Lowered<_>>()?;
            links.iter().for_each(|&(to, _)| _ = remaining.remove(&(self.links[to].len(), to)));
            for (position, (one, to_one)) in links.iter().enumerate() {
                self.links[*one].remove(&at);
                self.feeds[*one] = self.feeds[*one].clone().or(to_one.clone().and(self.feeds[at].clone()));
                for (other, to_other) in &links[..position] {
                    let joined = self.link(*one, *other).or(to_one.clone().and(to_other.clone()));
                    self.set_link(*one, *other, sharing.condition(joined, flow)?);
                }
            }
            remaining.extend(links.iter().map(|&(to, _)| (self.links[to].len(), to)));
            eliminated.push((at, links));
        }
        for (at, links) in eliminated.into_iter().rev() {
            let through_later = Expr::any(links.into_iter().map(|(to, when)| when.and(self.feeds[to].clone())));
            self.feeds[at] = sharing.condition(self.feeds[at].clone().or(through_later), flows.equations[at].flow)?;
        }
        let supply = sharing.value(self.supply, flows.equations[0].flow)?;
        Ok(self
            .feeds
            .into_iter()
            .map(|is_fed| is_fed.select(supply.clone(), flows.equations[0].reset.expr.clone()))
            .collect())
    }
}
