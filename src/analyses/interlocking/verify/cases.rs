//! Breaks configurations down into cases, each of which is verified once.

use bitvec::vec::BitVec;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::shape::{Positions, Shape};
use super::shorten::shortened;
use crate::analyses::interlocking::configuration::Configuration;
use crate::analyses::interlocking::generate::Reduction;
use crate::analyses::interlocking::plan::Plan;
use crate::analyses::interlocking::routes::{Course, RouteId};
use crate::gts::ids::{Id, IdVec, ids};

ids!(
    /// Cases are numbered in the order in which they are first needed.
    CaseId
);

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Case {
    Shape(Shape),
    /// On the whole plan.
    Whole(Configuration),
}

pub struct Cases<'a> {
    plan: &'a Plan,
    reduction: Reduction,
    /// For each route, the elements that its train can reach or affect.
    footprints: IdVec<RouteId, BitVec>,
    cases: IndexSet<Case, FxBuildHasher>,
    of_group: FxHashMap<Configuration, Vec<CaseId>>,
}

impl<'a> Cases<'a> {
    pub fn new(plan: &'a Plan, reduction: Reduction) -> Self {
        let footprint = |course: &Course| {
            let mut elements = BitVec::repeat(false, plan.elements.len());
            course.footprint().for_each(|place| elements.set(place.element.index(), true));
            elements
        };
        let footprints = plan.routes.iter().map(|route| footprint(&route.course)).collect();
        Self { plan, reduction, footprints, cases: IndexSet::default(), of_group: FxHashMap::default() }
    }

    /// The smallest sets of its trains such that no two sets share an element, in the order of the trains.
    pub fn groups(&self, configuration @ Configuration(routes): &Configuration) -> Vec<Configuration> {
        if self.reduction == Reduction::None {
            return vec![configuration.clone()];
        }
        // Each train is labelled with the first train of its group.
        let mut firsts: Vec<usize> = (0..routes.len()).collect();
        for (train, earlier) in (0..routes.len()).flat_map(|train| (0..train).map(move |earlier| (train, earlier))) {
            let (first, other) = (firsts[train].min(firsts[earlier]), firsts[train].max(firsts[earlier]));
            if first != other && self.meet(routes[train], routes[earlier]) {
                firsts.iter_mut().filter(|label| **label == other).for_each(|label| *label = first);
            }
        }
        let group =
            |first| routes.iter().zip(&firsts).filter(|train| *train.1 == first).map(|train| *train.0).collect();
        (0..routes.len()).filter(|&train| firsts[train] == train).map(|first| Configuration(group(first))).collect()
    }

    fn meet(&self, one: RouteId, other: RouteId) -> bool {
        let [one, other] = [one, other].map(|route| self.footprints[route].as_raw_slice());
        one.iter().zip(other).any(|(one, other)| one & other != 0)
    }

    /// What holds in all of these holds in the group.
    pub fn of(&mut self, group: &Configuration) -> Vec<CaseId> {
        if let Some(known) = self.of_group.get(group) {
            return known.clone();
        }
        let number = |case| CaseId::from_index(self.cases.insert_full(case).0);
        let cases: Vec<CaseId> = break_down(self.plan, group, self.reduction).into_iter().map(number).collect();
        self.of_group.insert(group.clone(), cases.clone());
        cases
    }

    pub fn get(&self, id: CaseId) -> &Case {
        &self.cases[id.index()]
    }

    pub fn len(&self) -> usize {
        self.cases.len()
    }
}

fn break_down(plan: &Plan, group @ Configuration(routes): &Configuration, reduction: Reduction) -> Vec<Case> {
    let courses: Vec<Course> = routes.iter().map(|&route| plan.routes[route].course.clone()).collect();
    match reduction {
        Reduction::None => vec![Case::Whole(group.clone())],
        // What is left out of the shortened routes is verified on each route alone.
        Reduction::ShortenedShapes if routes.len() > 1 => {
            let alone = courses.chunks(1).map(|course| Shape::of(course, Positions::Named));
            alone.chain([Shape::of(&shortened(&courses), Positions::Compared)]).map(Case::Shape).collect()
        }
        _ => vec![Case::Shape(Shape::of(&courses, Positions::Named))],
    }
}
