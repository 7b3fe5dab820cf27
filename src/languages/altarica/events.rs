//! Declares events, and lowers their priorities and synchronisation vectors.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use rustc_hash::FxHashSet;

use super::Dialect;
use super::ast::{self, Grouping, Operator, Path, has_attribute};
use super::scope::Scope;
use super::value::Tree;
use super::world::{Lowered, World};
use crate::gts::ComponentId;
use crate::gts::network::{Event, EventId, Member, Move, Network, Preference, Priority, Vector};
use crate::source::Diagnostic;

impl World<'_> {
    pub fn declare_events(&mut self, owner: ComponentId, network: &mut Network) -> Lowered<()> {
        let body = &self.instances[owner].node.body;
        let mut mentions: Vec<Vec<EventId>> = Vec::new();
        for event in &body.events {
            let named = match self.instances[owner].events.get(&event.name.text) {
                Some(known) => self.scope(owner).mentioned_again(known, event)?,
                None => self.declare_event(owner, event, network)?,
            };
            self.grow(named.len(), &event.name.span)?;
            named.iter().for_each(|&id| network.events[id].public |= has_attribute(&event.attributes, "public"));
            mentions.push(named);
        }
        for ast::Ranking { higher, lower, span } in &body.rankings {
            let (higher, lower) = (mentions[higher.clone()].concat(), mentions[lower.clone()].concat());
            network.priorities.push(Priority { component: owner, higher, lower, origin: span.clone() });
        }
        self.rank_by_number(owner, &mentions, network)
    }

    fn declare_event(
        &mut self,
        component: ComponentId,
        event: &ast::Event,
        network: &mut Network,
    ) -> Lowered<Vec<EventId>> {
        let (name, origin) = (&event.name.text, &event.name.span);
        // Unlike a domain's, an event's sizes are written in the order of its indices.
        let sizes: Vec<_> = event.indices.iter().rev().cloned().collect();
        let shape = self.scope(component).array_of(Tree::Leaf(()), &sizes, origin)?;
        let public = self.dialect == Dialect::Dataflow || self.model.interleaved;
        let events = shape.try_map_named(&format!("{}{name}", self.instances[component].prefix), &mut |name, ()| {
            self.grow_by_name(name, origin)?;
            let event =
                Event { name: name.into(), component, moves: Vec::new(), public, timing: None, origin: origin.clone() };
            Lowered::Ok(network.events.push(event))
        })?;
        let named = events.leaves().into_iter().copied().collect();
        self.instances[component].events.insert(name.clone(), events);
        Ok(named)
    }

    /// A larger number wins, and an event without one has 0.
    fn rank_by_number(&self, component: ComponentId, mentions: &[Vec<EventId>], network: &mut Network) -> Lowered<()> {
        let mut numbers: BTreeMap<EventId, i64> = mentions.iter().flatten().map(|&event| (event, 0)).collect();
        let mut origin = None;
        for (event, named) in self.instances[component].node.body.events.iter().zip(mentions) {
            if let Some(written) = &event.priority {
                let number = self.scope(component).constant_integer(written)?;
                numbers.extend(named.iter().map(|&event| (event, number)));
                origin.get_or_insert(&written.span);
            }
        }
        let Some(origin) = origin else { return Ok(()) };
        let mut levels: BTreeMap<i64, Vec<EventId>> = BTreeMap::new();
        numbers.into_iter().for_each(|(event, number)| levels.entry(number).or_default().push(event));
        for (lower, higher) in levels.values().cloned().zip(levels.values().skip(1).cloned()) {
            network.priorities.push(Priority { component, higher, lower, origin: origin.clone() });
        }
        Ok(())
    }

    /// The instance's transitions are lowered already.
    pub fn synchronise(&self, component: ComponentId, network: &mut Network) -> Lowered<()> {
        let first = network.vectors.len();
        for written in &self.instances[component].node.body.vectors {
            let vector = self.scope(component).vector(written, network)?;
            let head = &mut network.events[vector.members[0].event];
            // In Data-Flow a group's name is an event with no transition of its own.
            if self.dialect == Dialect::Dataflow && head.component == component && head.moves.is_empty() {
                head.moves.push(Move::new(Vec::new(), Vec::new(), &written.span));
            }
            if head.component == component && head.moves.is_empty() {
                self.warn_of_dead_vector(written, &self.instances[component].node.name);
            }
            network.vectors.push(vector);
        }
        refuse_groups_of_groups(&network.vectors[first..], network)
    }

    fn warn_of_dead_vector(&self, vector: &ast::Vector, node: &ast::Word) {
        self.warn(&node.span, || {
            Diagnostic::warning(format!(
                "a vector of `{}` never fires, because the node's own event has no transition",
                node.text
            ))
            .at(&vector.span)
            .note("give it one, such as `true |- e -> ;`, which `--dialect dataflow` supplies by itself")
        });
    }
}

fn refuse_groups_of_groups(vectors: &[Vector], network: &Network) -> Lowered<()> {
    let heads = vectors.iter().map(|vector| (vector.members[0].event, vector.component));
    let heads: FxHashSet<EventId> =
        heads.filter(|&(event, own)| network.events[event].component == own).map(|(event, _)| event).collect();
    for vector in vectors {
        if let Some(member) = vector.members[1..].iter().find(|member| heads.contains(&member.event)) {
            let message = format!(
                "`{}` names a group, so it cannot be a member of another in the same node",
                network.events[member.event].name
            );
            return Err(Diagnostic::error(message).at(&vector.origin));
        }
    }
    Ok(())
}

impl Scope<'_> {
    /// An array's name stands for all its events, alone or with its size.
    fn mentioned_again(&self, known: &Tree<EventId>, event: &ast::Event) -> Lowered<Vec<EventId>> {
        let mut named = known;
        for index in &event.indices {
            if matches!(named, Tree::Array(items) if items.len() as i64 == self.constant_integer(index)?) {
                break;
            }
            named = self.element(named, index)?;
        }
        Ok(named.leaves().into_iter().copied().collect())
    }

    fn vector(&self, written: &ast::Vector, network: &Network) -> Lowered<Vector> {
        let component = self.instance.expect("a vector stands in a node");
        let is_own = |member: &Member| network.events[member.event].component == component;
        let mut members = Vec::new();
        let mut speakers = FxHashSet::default();
        for ast::Member { event: path, optional } in &written.members {
            let event = self.member(path, network)?;
            // LaBRI's vectors have a place for each node; Data-Flow's groups are sets of events.
            let (speaker, fault) = match self.world.dialect {
                Dialect::Labri => {
                    ((Some(network.events[event].component), None), "the vector already has an event of this node")
                }
                Dialect::Dataflow | Dialect::Altarica3 => ((None, Some(event)), "the vector already has this event"),
            };
            if !speakers.insert(speaker) {
                return Err(Diagnostic::error(fault).at(&path.span));
            }
            members.push(Member { event, optional: *optional });
        }
        if let Some(head) = members.iter().position(is_own) {
            members[..=head].rotate_right(1);
        }
        let is_group = written.grouping != Grouping::Strong;
        if is_group {
            let named = usize::from(is_own(&members[0]));
            members[named..].iter_mut().for_each(|member| member.optional = true);
        }
        let optional = members.iter().filter(|member| member.optional).count();
        Ok(Vector {
            component,
            members,
            quorum: self.quorum(written, is_group.into()..=optional)?,
            preference: if written.fewest { Preference::Fewest } else { Preference::Most },
            common_cause: written.grouping == Grouping::CommonCause,
            origin: written.span.clone(),
        })
    }

    fn member(&self, path: &Path, network: &Network) -> Lowered<EventId> {
        let &[id] = self.events(path)?.as_slice() else {
            return Err(Diagnostic::error("this is an array of events; give an index").at(&path.span));
        };
        let event = &network.events[id];
        let is_near = [Some(event.component), self.world.instances[event.component].parent].contains(&self.instance);
        if !is_near && !event.public {
            let error =
                Diagnostic::error(format!("the event `{}` is not visible from this node", path.span.one_line()));
            return Err(error.at(&path.span).label(&event.origin, "declare it `: public`"));
        }
        Ok(id)
    }

    fn quorum(&self, written: &ast::Vector, any: RangeInclusive<usize>) -> Lowered<RangeInclusive<usize>> {
        let Some((operator, bound)) = &written.bound else { return Ok(any) };
        let (least, most, number) = (*any.start() as i64, *any.end() as i64, self.constant_integer(bound)?);
        let (low, high) = match operator {
            Operator::Equal => (number, number),
            Operator::Less => (least, number - 1),
            Operator::AtMost => (least, number),
            Operator::Greater => (number + 1, most),
            Operator::AtLeast => (number, most),
            _ => return Err(Diagnostic::error("a bound is one of `<`, `<=`, `=`, `>=` and `>`").at(&bound.span)),
        };
        match (low.max(least), high.min(most)) {
            (low, high) if low <= high => Ok(low as usize..=high as usize),
            _ => {
                Err(Diagnostic::error(format!("no choice among {most} optional events meets this bound"))
                    .at(&bound.span))
            }
        }
    }
}
