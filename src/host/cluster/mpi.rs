//! The transport between ranks that MPI provides.
//!
//! Every operation is non-blocking. A rank that waits thus keeps all its transfers moving, and gives up
//! its core if the wait is long, where MPI's own waits would spin.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::request::{Request, Scope, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Source};
use mpi::{Count, Threading};

use super::{Cluster, Launch, Rank, Transport};

/// A wait yields its core so often before it starts to sleep.
const YIELDS: u32 = 2000;
const LONGEST_SLEEP: Duration = Duration::from_millis(1);

struct Mpi {
    rank: Rank,
    /// Any thread may call MPI, but only one at a time.
    connection: Mutex<Connection>,
}

struct Connection {
    universe: Option<Universe>,
    outgoing: Vec<Transfer>,
    /// By sender, in the order sent.
    incoming: Vec<VecDeque<Transfer>>,
}

// SAFETY: MPI was started with `Threading::Serialized`, under which its handles may pass between threads.
unsafe impl Send for Connection {}

/// A message that MPI may still be reading or writing.
struct Transfer {
    request: Option<Request<'static, [u64]>>,
    /// From a box, which is made again once the request is complete.
    words: *mut [u64],
}

pub fn join(expected_ranks: usize) -> Result<Launch, &'static str> {
    let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized).ok_or("MPI did not start")?;
    let (rank, ranks) = (universe.world().rank() as Rank, universe.world().size() as usize);
    if threading < Threading::Serialized {
        return Err("this MPI library cannot be called from threads");
    }
    if ranks != expected_ranks {
        return Err("MPI does not see the others; start it with the launcher of the MPI that it was built with");
    }
    let incoming = (0..ranks).map(|_| VecDeque::new()).collect();
    let connection = Mutex::new(Connection { universe: Some(universe), outgoing: Vec::new(), incoming });
    let cluster = Cluster { rank, ranks, transport: Arc::new(Mpi { rank, connection }) };
    let machine = mpi::environment::processor_name().unwrap_or_default();
    let neighbours = cluster.gather(&machine).iter().filter(|other| **other == machine).count();
    Ok(Launch::Among { cluster, neighbours })
}

impl Transfer {
    fn start(words: Vec<u64>, start: impl FnOnce(&'static mut [u64]) -> Option<Request<'static, [u64]>>) -> Self {
        let words = Box::into_raw(words.into_boxed_slice());
        // SAFETY: the box is whole until `finish`, and only the request uses it meanwhile.
        Self { request: start(unsafe { &mut *words }), words }
    }

    fn is_complete(&mut self) -> bool {
        self.request = self.request.take().and_then(|request| request.test().err());
        self.request.is_none()
    }

    fn finish(self) -> Vec<u64> {
        assert!(self.request.is_none(), "the transfer is complete");
        // SAFETY: the pointer came from a box, and MPI is done with it.
        unsafe { Box::from_raw(self.words) }.into_vec()
    }
}

impl Connection {
    /// Frees what has been sent, and starts to receive what has been announced.
    fn progress(&mut self) {
        self.outgoing.extract_if(.., Transfer::is_complete).for_each(|sent| drop(sent.finish()));
        while let Some((message, status)) = SimpleCommunicator::world().any_process().immediate_matched_probe() {
            let words = vec![0; status.count(u64::equivalent_datatype()) as usize];
            let transfer =
                Transfer::start(words, |words| Some(message.immediate_matched_receive_into(StaticScope, words)));
            self.incoming[status.source_rank() as usize].push_back(transfer);
        }
    }
}

impl Mpi {
    fn lock(&self) -> MutexGuard<'_, Connection> {
        self.connection.lock().expect("no thread has panicked in a transfer")
    }
}

impl Transport for Mpi {
    fn send(&self, to: Rank, message: Vec<u64>) {
        let (mut connection, world) = (self.lock(), SimpleCommunicator::world());
        if to == self.rank {
            connection.incoming[to].push_back(Transfer::start(message, |_| None));
        } else {
            let receiver = world.process_at_rank(to as Count);
            connection
                .outgoing
                .push(Transfer::start(message, |words| Some(receiver.immediate_send(StaticScope, &*words))));
        }
        connection.progress();
    }

    fn receive(&self, from: Rank) -> Vec<u64> {
        let mut connection = self.lock();
        wait_for(|| {
            let arrived = connection.incoming[from].pop_front_if(Transfer::is_complete);
            arrived.is_none().then(|| connection.progress());
            arrived.map(Transfer::finish)
        })
    }

    fn all_gather(&self, message: Vec<u64>) -> Vec<Vec<u64>> {
        let (connection, world) = (self.lock(), SimpleCommunicator::world());
        let length = Count::try_from(message.len()).expect("what is gathered is small");
        let mut lengths: Vec<Count> = vec![0; connection.incoming.len()];
        mpi::request::scope(|scope| complete(world.immediate_all_gather_into(scope, &length, &mut lengths[..])));

        let starts = Vec::from_iter(lengths.iter().scan(0, |end, length| Some(std::mem::replace(end, *end + length))));
        let mut all = vec![0; lengths.iter().map(|&length| length as usize).sum()];
        let mut parts = PartitionMut::new(&mut all[..], &lengths[..], &starts[..]);
        mpi::request::scope(|scope| {
            complete(world.immediate_all_gather_varcount_into(scope, &message[..], &mut parts))
        });
        starts.iter().zip(&lengths).map(|(&start, &length)| all[start as usize..][..length as usize].to_vec()).collect()
    }

    fn leave(&self) {
        let mut connection = self.lock();
        wait_for(|| {
            connection.progress();
            connection.outgoing.is_empty().then_some(())
        });
        connection.universe = None;
    }
}

fn complete<'a, Data: ?Sized, Within: Scope<'a>>(request: Request<'a, Data, Within>) {
    let mut pending = Some(request);
    wait_for(|| {
        pending = pending.take().and_then(|request| request.test().err());
        pending.is_none().then_some(())
    });
}

fn wait_for<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let mut attempts: u32 = 0;
    loop {
        match (attempt(), attempts.checked_sub(YIELDS)) {
            (Some(result), _) => return result,
            (None, None) => std::thread::yield_now(),
            (None, Some(sleeps)) => std::thread::sleep(Duration::from_micros(sleeps.into()).min(LONGEST_SLEEP)),
        }
        attempts = attempts.saturating_add(1);
    }
}
