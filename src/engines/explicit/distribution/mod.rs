//! What a search needs to run on several ranks, after Stern and Dill, "Parallelizing the Murφ verifier" (CAV 1997).
//!
//! Each state belongs to the one rank that its [`placement`] names, by the bits of a [`basis`].
//! That rank stores and expands it,
//! under a number of its own, and the [`router`] sends the successors to their owners. Compressed states
//! travel through a [`dictionary`], since the numbers of their parts differ from rank to rank.

mod basis;
mod dictionary;
mod placement;
mod router;
#[cfg(test)]
mod tests;
mod wire;

pub use self::basis::Basis;
pub use self::router::{Delivery, Parcels, Router};
use crate::host::budget::Budget;
use crate::host::cluster::{Cluster, Rank};

/// What one rank knows of its part in the search.
pub struct Distribution {
    pub cluster: Cluster,
    pub basis: Basis,
    /// For work that every rank does alike: it has no deadline, and the same memory on all.
    pub common_budget: Budget,
    /// For each block of parents, the rank that has them.
    pub parent_ranks: Vec<Rank>,
    /// The sum, over the levels, of the largest share that a rank had. A level takes as long as that share.
    pub largest_shares: usize,
    /// False once some rank has had no memory for wider bounds.
    pub has_common_layout: bool,
}

impl Distribution {
    /// Collective.
    pub fn new(cluster: &Cluster, basis: Basis, budget: &Budget) -> Self {
        let memory = cluster.gather(&budget.memory).into_iter().min();
        let common_budget = Budget::new(Some(budget.threads), memory, None);
        Self {
            cluster: cluster.clone(),
            basis,
            common_budget,
            parent_ranks: Vec::new(),
            largest_shares: 0,
            has_common_layout: true,
        }
    }
}
