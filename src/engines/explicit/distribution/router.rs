//! Sorts states by their owners, and turns them into messages and back.

use rayon::prelude::*;

use super::Distribution;
use super::dictionary::{Decoder, Encoder, Stream};
use super::placement::{NodeHashes, Placement};
use crate::engines::explicit::encoding::{Encoding, TableFull};
use crate::engines::explicit::store::Batch;
use crate::engines::explicit::threads::PerThread;
use crate::engines::explicit::width::{Exactly, Width, with_width};
use crate::host::cluster::Rank;

/// The slots of one rank's dictionaries in one direction: in all, and at least in each.
const DICTIONARY_SLOTS: usize = if cfg!(test) { 16 } else { 1 << 20 };
const LEAST_SLOTS: usize = if cfg!(test) { 4 } else { 1 << 14 };

/// A message has the caller's header, the number of states, the number of notes, the notes, and the states.
const HEADER_WORDS: usize = 3;

/// It serves until the bounds widen. Each message that it makes must be read, in order, by the owner's router.
pub struct Router {
    rank: Rank,
    placement: Placement,
    hashes: PerThread<NodeHashes>,
    /// By the rank at the other end.
    encoders: Vec<Encoder>,
    decoders: Vec<Decoder>,
    slots: usize,
}

/// By owner.
#[derive(Default)]
pub struct Parcels(Vec<Parcel>);

/// Keys, and for each a word to go with it, or for none.
#[derive(Clone, Default)]
#[repr(align(128))]
struct Parcel {
    keys: Vec<u64>,
    notes: Vec<u64>,
}

/// A message that has come, and how much of it has been read.
pub struct Delivery {
    pub sender: Rank,
    message: Vec<u64>,
    position: usize,
}

impl Router {
    pub fn new(distribution: &Distribution, encoding: &Encoding) -> Self {
        let (rank, ranks) = (distribution.cluster.rank, distribution.cluster.ranks);
        let share = (DICTIONARY_SLOTS / ranks.next_power_of_two()).max(LEAST_SLOTS);
        let slots = if encoding.tree().is_some() { share } else { 0 };
        Self {
            rank,
            placement: Placement::new(&distribution.basis, encoding, ranks),
            hashes: PerThread::new(),
            encoders: (0..ranks).map(|_| Encoder::new(slots)).collect(),
            decoders: (0..ranks).map(|_| Decoder::new(slots)).collect(),
            slots,
        }
    }

    pub fn bytes(&self) -> usize {
        self.encoders.len() * self.slots * (size_of::<u64>() + size_of::<u32>())
    }

    pub fn owns(&self, packed: &[u64]) -> bool {
        self.placement.owner_of_packed(packed) == self.rank
    }

    /// `notes` has a word for each state of the batch, or is empty.
    pub fn sort(&self, encoding: &Encoding, batch: &Batch, notes: &[u64], Parcels(parcels): &mut Parcels) {
        parcels.resize(self.encoders.len(), Parcel::default());
        for Parcel { keys, notes } in parcels.iter_mut() {
            keys.clear();
            notes.clear();
        }
        match encoding.tree() {
            None => with_width!(encoding.words(), |width| {
                distribute(width, batch, notes, parcels, |state| self.placement.owner_of_packed(state));
            }),
            Some(tree) => self.hashes.with(NodeHashes::default, |known| {
                let owner = |key: &[u64]| self.placement.owner_of_key((tree, encoding.layout()), key[0], known);
                distribute(Exactly::<1>, batch, notes, parcels, owner);
            }),
        }
    }

    /// One message for each rank, this one included.
    pub fn messages(&mut self, encoding: &Encoding, header: u64, sorted: &[Parcels]) -> Vec<Vec<u64>> {
        let message = |(owner, encoder): (Rank, &mut Encoder)| {
            let parcels = || sorted.iter().map(|parcels| &parcels.0[owner]);
            let words: usize = parcels().map(|parcel| parcel.keys.len()).sum();
            let notes: usize = parcels().map(|parcel| parcel.notes.len()).sum();
            let mut message = Vec::with_capacity(HEADER_WORDS + notes + words);
            message.extend([header, (words / encoding.words()) as u64, notes as u64]);
            parcels().for_each(|parcel| message.extend_from_slice(&parcel.notes));
            match encoding.tree().filter(|_| owner != self.rank) {
                None => parcels().for_each(|parcel| message.extend_from_slice(&parcel.keys)),
                Some(tree) => {
                    let keys = parcels().flat_map(|parcel| parcel.keys.iter().copied());
                    encoder.encode((tree, encoding.layout()), keys, &mut message);
                }
            }
            message
        };
        self.encoders.par_iter_mut().enumerate().map(message).collect()
    }

    /// Reads each message, in the order of their senders, on into its batch, which is empty at first.
    /// If a table is full, make room and call it again.
    pub fn read(
        &mut self,
        encoding: &Encoding,
        deliveries: &mut [Delivery],
        batches: &mut [Batch],
    ) -> Result<(), TableFull> {
        let has_sent = |rank: Rank| deliveries.binary_search_by_key(&rank, |delivery| delivery.sender).is_ok();
        let decoders = self.decoders.iter_mut().enumerate().filter(|&(rank, _)| has_sent(rank));
        let work = Vec::from_iter(decoders).into_par_iter().zip(deliveries).zip(batches);
        let outcomes = work.map(|(((sender, decoder), delivery), batch)| {
            let (count, words) =
                (delivery.message[1] as usize, &delivery.message[HEADER_WORDS + delivery.notes().len()..]);
            let Some(tree) = encoding.tree().filter(|_| sender != self.rank) else {
                let unread = &words[batch.len() * encoding.words()..];
                with_width!(encoding.words(), |width| batch.extend(width, unread));
                return Ok(());
            };
            let mut stream = Stream { words, position: delivery.position };
            let outcome = (batch.len()..count).try_for_each(|_| {
                batch.push(Exactly::<1>, &[decoder.decode((tree, encoding.layout()), &mut stream)?]);
                Ok(())
            });
            delivery.position = stream.position;
            outcome
        });
        // All are tried, so that what is interned when does not depend on the threads.
        outcomes.collect::<Vec<_>>().into_iter().collect()
    }
}

#[inline(always)]
fn distribute(
    width: impl Width,
    batch: &Batch,
    notes: &[u64],
    parcels: &mut [Parcel],
    mut owner: impl FnMut(&[u64]) -> Rank,
) {
    for (index, key) in batch.states().chunks_exact(width.words()).enumerate() {
        let parcel = &mut parcels[owner(key)];
        parcel.keys.extend_from_slice(key);
        parcel.notes.extend(notes.get(index));
    }
}

impl Delivery {
    pub fn new(sender: Rank, message: Vec<u64>) -> Self {
        Self { sender, message, position: 0 }
    }

    pub fn header(&self) -> u64 {
        self.message[0]
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.message[..])
    }

    pub fn notes(&self) -> &[u64] {
        &self.message[HEADER_WORDS..][..self.message[2] as usize]
    }
}
