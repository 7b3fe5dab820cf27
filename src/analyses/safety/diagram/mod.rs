//! The top event as a decision diagram over the states of independent components.
//!
//! Each component is explored alone, and becomes one variable of a multi-valued diagram ([`store`]).
//! The flows are then evaluated on diagrams ([`translate`]), in an [`order`] that keeps every module of the
//! fault tree together, so that the sizes of modules add up rather than multiply. No state of the
//! whole system is ever listed.

mod component;
mod family;
mod order;
mod store;
mod translate;

pub use self::component::Component;
pub use self::family::{Families, Family};
pub use self::store::{Diagram, Function, Level, Store, Vertex};
use self::translate::Translator;
use super::timed::TimedModel;
use super::{Stop, attempted};
use crate::gts::ids::{Id, IdVec};
use crate::host::budget::Budget;

pub struct Structure {
    pub components: IdVec<Level, Component>,
    pub top: Diagram,
    /// Once the top event is true, no step of any component makes it false.
    pub is_lasting: bool,
}

impl Structure {
    /// `None` if a component has too many states, or the diagram too many nodes.
    pub fn of(model: &TimedModel, budget: &Budget) -> Result<Option<Self>, Stop> {
        if !model.is_separable() {
            return Ok(None);
        }
        budget.report("exploring each component".into());
        let Some(components) = Component::explore_all(model, budget)? else { return Ok(None) };
        budget.report("building the decision diagram".into());
        for order in order::candidates(model, &components) {
            let ordered: IdVec<Level, &Component> = order.iter().map(|&at| &components[at]).collect();
            let mut store = Store::new(ordered.iter().map(|component| component.states.len()).collect(), budget);
            let Some(top) = attempted(Translator::new(model, &ordered, &mut store).function(&model.top))? else {
                continue;
            };
            let Some(is_lasting) = attempted(store.is_monotone(top, |level| &ordered[level].successions))? else {
                continue;
            };
            let top = store.extract(top);
            let mut components: Vec<Option<Component>> = components.into_iter().map(Some).collect();
            let components = order.iter().filter_map(|&at| components[at].take()).collect();
            return Ok(Some(Self { components, top, is_lasting }));
        }
        Ok(None)
    }

    /// For each component, whether the top event depends on it.
    pub fn relevance(&self) -> IdVec<Level, bool> {
        let mut relevant = vec![false; self.components.len()];
        self.top.branches().for_each(|(_, level, _)| relevant[level.index()] = true);
        relevant.into_iter().collect()
    }
}
