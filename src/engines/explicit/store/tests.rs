//! The store against a plain ordered set.

use indexmap::IndexSet;

use super::*;
use crate::engines::explicit::threads::in_pool;

#[test]
fn states_get_the_numbers_of_their_first_offer_and_keep_them_when_repacked() {
    for threads in 1..4 {
        let budget = Budget::new(Some(threads), None, None);
        in_pool(&budget, || {
            let mut random = fastrand::Rng::with_seed(threads as u64);
            let (mut store, mut plain) = (Store::new(1, &budget).unwrap(), IndexSet::new());
            for words in [1, 2, 5, 3] {
                let spell = |value: u64| Vec::from_iter((0..words).map(|word| value << word));
                store.repack(words, |from, to| to.copy_from_slice(&spell(from[0])), 0, &budget).unwrap();
                for _ in 0..6 {
                    let batch = |_| {
                        let values = Vec::from_iter((0..random.usize(..900)).map(|_| random.u64(..40_000)));
                        plain.extend(values.iter().copied());
                        batch_of(&store, values.into_iter().map(spell))
                    };
                    let batches: Vec<Batch> = (0..4).map(batch).collect();
                    store.insert(&batches, 0, 0, &budget).unwrap();
                }
                let mut ids = Vec::new();
                store.find_all(words, &batch_of(&store, plain.iter().copied().map(spell)), &mut ids);
                assert!(ids.into_iter().eq(0..store.len() as StateId));

                let (mut lookup, mut ids) = (Lookup::new(words), Vec::new());
                for range in [5, 50, plain.len()] {
                    let asked = Vec::from_iter((0..300).map(|_| random.usize(..range)));
                    lookup.find_all(
                        words,
                        &store,
                        &batch_of(&store, asked.iter().map(|&id| spell(plain[id]))),
                        &mut ids,
                    );
                    assert!(ids.iter().map(|&id| id as usize).eq(asked));
                }
            }
        });
    }
}

#[test]
fn states_of_any_width_differ_by_any_one_word() {
    for words in 1..12 {
        let state = Vec::from_iter(1..=words as u64);
        assert!(with_width!(words, |width| width.same(&state, &state.clone())));
        for word in 0..words {
            let mut other = state.clone();
            other[word] ^= 1 << 63;
            assert!(!with_width!(words, |width| width.same(&state, &other)), "word {word} of {words}");
        }
    }
}

fn batch_of(store: &Store, states: impl Iterator<Item = Vec<u64>>) -> Batch {
    let mut batch = Batch::default();
    for state in states {
        batch.add_targets(state.len(), &[state, vec![0]].concat());
    }
    batch.seal(store);
    batch
}
