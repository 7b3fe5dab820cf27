//! Ranks as threads of one process, so that the distributed algorithms are tested without MPI.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};

use super::{Cluster, Rank, Transport};
use crate::host::threads;

/// By the rank at the other end. A rank that panics drops them, and so ends the others.
struct Channels {
    senders: Vec<Sender<Vec<u64>>>,
    receivers: Mutex<Vec<Receiver<Vec<u64>>>>,
}

impl Cluster {
    /// What `work` gives on each of so many ranks.
    pub fn of_threads<T: Send>(ranks: usize, work: impl Fn(Self) -> T + Sync) -> Vec<T> {
        let mut senders: Vec<Vec<_>> = (0..ranks).map(|_| Vec::new()).collect();
        let channel = |from: &mut Vec<_>| {
            let (sender, receiver) = mpsc::channel();
            from.push(sender);
            receiver
        };
        let receivers: Vec<Vec<_>> = (0..ranks).map(|_| senders.iter_mut().map(channel).collect()).collect();
        std::thread::scope(|scope| {
            let start = |(rank, (senders, receivers))| {
                let (transport, work) = (Arc::new(Channels { senders, receivers: Mutex::new(receivers) }), &work);
                threads::spawn(scope, move || work(Self { rank, ranks, transport }))
            };
            let running: Vec<_> = senders.into_iter().zip(receivers).enumerate().map(start).collect();
            running.into_iter().map(|thread| thread.join().expect("no rank panics")).collect()
        })
    }
}

impl Transport for Channels {
    fn send(&self, to: Rank, message: Vec<u64>) {
        self.senders[to].send(message).expect("the rank is running");
    }

    fn receive(&self, from: Rank) -> Vec<u64> {
        self.receivers.lock().unwrap()[from].recv().expect("the rank is running")
    }

    fn all_gather(&self, message: Vec<u64>) -> Vec<Vec<u64>> {
        (0..self.senders.len()).for_each(|to| self.send(to, message.clone()));
        (0..self.senders.len()).map(|from| self.receive(from)).collect()
    }
}
