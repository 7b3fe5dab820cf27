//! Works out the offers of each component from those of its children.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::offer::Offer;
use super::{Event, EventId, Move, Network, Priority, Vector};
use crate::gts::ids::IdVec;
use crate::gts::solver::rewrite::{size_within, variables};
use crate::gts::{ComponentId, Definition, Expr, Folder, Gts, Sort, VariableId};
use crate::source::{Diagnostic, Span, grouped};

/// How many sets of events one component may offer.
const MAX_OFFERS: usize = 200_000;

/// How many members, conditions and expression nodes composing may produce in all.
const EFFORT: usize = 4_000_000;

/// A condition that is used in several places gets a definition if it is larger than this.
const SMALL_CONDITION: usize = 12;

/// Guards are compared in pairs only within events that have at most this many moves.
const FEW_MOVES: usize = 24;

pub struct Composer<'a> {
    pub gts: &'a mut Gts,
    pub network: &'a Network,
    pub readiness: IdVec<EventId, Readiness>,
    /// The conjuncts of each component's invariant, by the variables they read.
    pub stakes: FxHashMap<(ComponentId, VariableId), Vec<Expr>>,
    pub effort: usize,
}

/// When an event can fire, in forms that are cheap to repeat.
pub struct Readiness {
    pub any: Expr,
    /// By each of its moves.
    pub each: Vec<Expr>,
    /// No two of its moves are ever enabled together.
    pub exclusive: bool,
}

/// What a component has to work with.
#[derive(Default)]
struct Level<'a> {
    events: Vec<EventId>,
    vectors: Vec<&'a Vector>,
    priorities: Vec<&'a Priority>,
    /// The offers that its children show under an event.
    visible: Vec<Offer>,
    hidden: IndexMap<ComponentId, Vec<Offer>>,
}

/// The offers that a vector can ask for, by event.
pub type Catalogue<'a> = FxHashMap<EventId, Vec<&'a Offer>>;

impl Gts {
    /// Composes the network into transitions. The first component is the root, parents precede their
    /// children, and domains cover every value that the variables will ever have.
    pub fn compose(&mut self, network: Network) -> Result<(), Diagnostic> {
        let folder = Folder::new(self);
        let exclusive: Vec<bool> = network.events.iter().map(|event| are_exclusive(&event.moves, &folder)).collect();
        let mut composer = Composer {
            gts: self,
            network: &network,
            readiness: IdVec::default(),
            stakes: stakes(&network),
            effort: EFFORT,
        };
        for (event, exclusive) in network.events.iter().zip(exclusive) {
            let readiness = composer.readiness_of(event, exclusive);
            composer.readiness.push(readiness);
        }
        let mut offers = composer.offers_of_root()?;
        composer.put_instantaneous_first(&mut offers)?;
        let coincidences = composer.assemble(&offers)?;
        self.network = Network { coincidences, ..network };
        Ok(())
    }
}

fn stakes(network: &Network) -> FxHashMap<(ComponentId, VariableId), Vec<Expr>> {
    let mut stakes: FxHashMap<_, Vec<Expr>> = FxHashMap::default();
    for (&component, invariant) in &network.invariants {
        for conjunct in invariant.conjuncts() {
            for variable in variables(conjunct) {
                stakes.entry((component, variable)).or_default().push(conjunct.clone());
            }
        }
    }
    stakes
}

fn are_exclusive(moves: &[Move], folder: &Folder) -> bool {
    let excludes = |one: &Move, other: &Move| folder.simplify(&one.enabled().and(other.enabled())).is_false();
    moves.len() <= FEW_MOVES
        && moves.iter().enumerate().all(|(at, one)| moves[..at].iter().all(|other| excludes(one, other)))
}

impl<'a> Composer<'a> {
    fn readiness_of(&mut self, event: &Event, exclusive: bool) -> Readiness {
        let name = |at: usize| format!("guard {} of {}", at + 1, event.name);
        let each: Vec<Expr> =
            event.moves.iter().enumerate().map(|(at, one)| self.share(name(at), one.enabled(), &one.origin)).collect();
        Readiness { any: Expr::any(each.iter().cloned()), each, exclusive }
    }

    /// The same condition, cheap to repeat.
    pub fn share(&mut self, name: String, test: Expr, origin: &Span) -> Expr {
        if size_within(&test, SMALL_CONDITION).is_some() {
            return test;
        }
        let name = format!("{name} #{}", self.gts.definitions.len()).into();
        self.gts.definitions.push(Definition { name, sort: Sort::Bool, value: test, origin: origin.clone() }).into()
    }

    pub fn spend(&mut self, effort: usize, origin: &Span) -> Result<(), Diagnostic> {
        self.effort = self.effort.checked_sub(effort).ok_or_else(|| too_many(origin))?;
        Ok(())
    }

    fn offers_of_root(&mut self) -> Result<Vec<Offer>, Diagnostic> {
        let mut levels: IdVec<ComponentId, Level> = self.gts.components.iter().map(|_| Level::default()).collect();
        self.network.events.entries().for_each(|(id, event)| levels[event.component].events.push(id));
        self.network.vectors.iter().for_each(|vector| levels[vector.component].vectors.push(vector));
        self.network.priorities.iter().for_each(|priority| levels[priority.component].priorities.push(priority));
        for component in self.gts.components.ids().rev() {
            let offers = self.offers_of(component, std::mem::take(&mut levels[component]))?;
            let Some(parent) = self.gts.components[component].parent else { return Ok(offers) };
            // Children come last to first, so each list is built backwards.
            for offer in offers.into_iter().rev() {
                match offer.handles.is_empty() {
                    true => levels[parent].hidden.entry(component).or_default().push(offer),
                    false => levels[parent].visible.push(offer),
                }
            }
        }
        Ok(Vec::new())
    }

    fn offers_of(&mut self, component: ComponentId, level: Level) -> Result<Vec<Offer>, Diagnostic> {
        let events = &self.network.events;
        let own = level.events.iter().filter(|&&event| !events[event].moves.is_empty());
        let mut singles: Vec<Offer> = own.map(|&event| Offer::of(event, &events[event].origin)).collect();
        singles.extend(level.visible.into_iter().rev());
        let mut offers = self.synchronised(&level.vectors, &singles, &level.hidden)?;

        let bound = |vector: &&'_ Vector| {
            let members = vector.members.iter().filter(|member| !(vector.common_cause && member.optional));
            members.map(|member| member.event).collect::<Vec<_>>()
        };
        let bound: FxHashSet<EventId> = level.vectors.iter().flat_map(bound).collect();
        offers.extend(singles.into_iter().filter(|offer| !offer.handles.iter().any(|handle| bound.contains(handle))));
        for offer in &mut offers {
            offer.handles.retain(|&handle| events[handle].component == component || events[handle].public);
        }
        self.apply_priorities(component, &level.priorities, &mut offers)?;
        self.with_hidden(component, offers, &level.hidden)
    }

    fn synchronised(
        &mut self,
        vectors: &[&Vector],
        singles: &[Offer],
        hidden: &IndexMap<ComponentId, Vec<Offer>>,
    ) -> Result<Vec<Offer>, Diagnostic> {
        let mut catalogue = Catalogue::default();
        for offer in singles {
            offer.handles.iter().for_each(|&handle| catalogue.entry(handle).or_default().push(offer));
        }
        let mut offers = Vec::new();
        for vector in vectors {
            let hides = |event| hidden.contains_key(&self.child_towards(vector.component, event));
            let idling_matters = vector.optional().any(hides);
            offers.extend(self.instances(vector, &catalogue, idling_matters)?);
        }
        Ok(offers)
    }

    /// Each of the offers with each of the additions.
    pub fn product(
        &mut self,
        offers: Vec<Offer>,
        additions: &[&Offer],
        origin: &Span,
    ) -> Result<Vec<Offer>, Diagnostic> {
        if offers.len().saturating_mul(additions.len()) > MAX_OFFERS {
            return Err(too_many(origin));
        }
        let Some((last, earlier)) = additions.split_last() else { return Ok(Vec::new()) };
        let added: usize = additions.iter().map(|addition| addition.parts.len()).sum();
        let mut product = Vec::new();
        for offer in offers {
            self.spend(earlier.len() * offer.parts.len() + added, origin)?;
            product.extend(earlier.iter().map(|addition| offer.clone().with(addition)));
            product.push(offer.with(last));
        }
        Ok(product)
    }

    fn with_hidden(
        &mut self,
        component: ComponentId,
        mut offers: Vec<Offer>,
        hidden: &IndexMap<ComponentId, Vec<Offer>>,
    ) -> Result<Vec<Offer>, Diagnostic> {
        for (&child, of_child) in hidden.iter().rev() {
            let origin = self.gts.components[child].origin.clone();
            let additions: Vec<&Offer> = of_child.iter().rev().collect();
            let is_idle =
                |offer: &&Offer| offer.parts.iter().all(|part| self.child_towards(component, part.event) != child);
            let idle: Vec<Offer> =
                offers.iter().filter(is_idle).map(|offer| Offer { coincidence: true, ..offer.clone() }).collect();
            let explained = |error: Diagnostic| error.note(HIDDEN_EVENTS);
            offers.extend(self.product(idle, &additions, &origin).map_err(explained)?);
            offers.extend(additions.into_iter().cloned());
            if offers.len() > MAX_OFFERS {
                return Err(explained(too_many(&origin)));
            }
        }
        Ok(offers)
    }

    /// The child of `component` that an event lies in or below, or else `component` itself.
    fn child_towards(&self, component: ComponentId, event: EventId) -> ComponentId {
        let parent = |id: &ComponentId| self.gts.components[*id].parent;
        let mut upwards = std::iter::successors(Some(self.network.events[event].component), parent);
        upwards.find(|id| parent(id) == Some(component)).unwrap_or(component)
    }
}

const HIDDEN_EVENTS: &str = "an event that its parent node does not synchronise may fire together with any event \
    further up; declare such events `: public` to make them interleave";

pub fn too_many(origin: &Span) -> Diagnostic {
    Diagnostic::error("the events here combine in too many ways")
        .at(origin)
        .note(format!("a node may have {} event vectors, and fewer if they are long", grouped(MAX_OFFERS)))
}
