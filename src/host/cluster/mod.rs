//! The processes that share one search, which MPI calls ranks.
//!
//! Most methods are collective: every rank calls them at the same point, and all get the same result.
//! So a rank never acts alone on what only it knows, such as a limit; it has all [`Cluster::agree`] first.

mod launch;
#[cfg(feature = "mpi")]
mod mpi;
#[cfg(test)]
mod threads;
mod wire;

use std::panic::{Location, RefUnwindSafe};
use std::sync::Arc;

pub use self::launch::{Launch, launch};
pub use self::wire::{Bytes, Wire, Words};
use super::budget::Limit;

/// From 0.
pub type Rank = usize;

/// Messages from one rank to another arrive in the order sent.
trait Transport: Send + Sync + RefUnwindSafe {
    /// Returns at once. The receiver may be the sender.
    fn send(&self, to: Rank, message: Vec<u64>);

    fn receive(&self, from: Rank) -> Vec<u64>;

    /// The message of each rank. No message from `send` is under way.
    fn all_gather(&self, message: Vec<u64>) -> Vec<Vec<u64>>;

    fn leave(&self) {}
}

#[derive(Clone)]
pub struct Cluster {
    pub rank: Rank,
    pub ranks: usize,
    transport: Arc<dyn Transport>,
}

impl Cluster {
    pub fn send(&self, to: Rank, message: Vec<u64>) {
        self.transport.send(to, message);
    }

    pub fn receive(&self, from: Rank) -> Vec<u64> {
        self.transport.receive(from)
    }

    /// Collective: gives each rank its message, and returns the one from each.
    pub fn exchange(&self, messages: Vec<Vec<u64>>) -> Vec<Vec<u64>> {
        messages.into_iter().enumerate().for_each(|(to, message)| self.send(to, message));
        (0..self.ranks).map(|from| self.receive(from)).collect()
    }

    /// Collective: the value of each rank.
    #[track_caller]
    pub fn gather<T: Wire>(&self, own: &T) -> Vec<T> {
        // Ranks that have fallen out of step would misread each other, and might agree on a wrong verdict.
        let place = Location::caller();
        let point = u64::from(place.line()) << 32 | u64::from(place.column()) << 16 | place.file().len() as u64;
        let mut message = vec![point];
        own.write(&mut message);
        let read = |message: Vec<u64>| {
            assert_eq!(message[0], point, "every rank is at {place}");
            T::read(&mut message[1..].iter())
        };
        self.transport.all_gather(message).into_iter().map(read).collect()
    }

    /// Collective.
    #[track_caller]
    pub fn any(&self, own: bool) -> bool {
        self.gather(&own).contains(&true)
    }

    /// Collective: for each of some claims, whether a rank makes it.
    #[track_caller]
    pub fn any_each(&self, own: Vec<bool>) -> Vec<bool> {
        let all = self.gather(&own);
        (0..own.len()).map(|claim| all.iter().any(|claims| claims[claim])).collect()
    }

    /// Collective: the value of the lowest rank that has one, with that rank.
    #[track_caller]
    pub fn first<T: Wire>(&self, own: Option<T>) -> Option<(Rank, T)> {
        self.gather(&own).into_iter().enumerate().find_map(|(rank, value)| Some((rank, value?)))
    }

    /// Collective: a limit that one rank has reached is reached by all.
    #[track_caller]
    pub fn agree<T>(&self, own: Result<T, Limit>) -> Result<T, Limit> {
        match self.first(own.as_ref().err().cloned()) {
            Some((_, limit)) => Err(limit),
            None => own,
        }
    }

    /// Collective, and the last call. It is for the thread that called [`launch`].
    pub fn leave(&self) {
        self.gather(&true);
        self.transport.leave();
    }
}
