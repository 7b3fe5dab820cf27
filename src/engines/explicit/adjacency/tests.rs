//! Stored edges against a plain list for each state.

use fastrand::Rng;

use super::*;

const STATES: StateId = 60;

#[test]
fn stored_edges_are_those_appended_in_both_directions() {
    let budget = Budget::default();
    for seed in 0..40 {
        let (mut random, mut adjacency) = (Rng::with_seed(seed), Adjacency::new(&budget).unwrap());
        let mut plain: Vec<Vec<Edge>> = Vec::new();
        // The classes need more and more bits.
        for classes in [1, 1, 2, 3, 20, 300, 70_000].into_iter().take(random.usize(..8)) {
            let batches = [(); 2].map(|()| random_batch(&mut random, classes));
            plain.extend(batches.iter().flat_map(|batch| (0..batch.ends.len()).map(|at| batch.of(at).collect())));
            let write = |index: usize, states: &mut [StateId]| states.copy_from_slice(&batches[index].states);
            adjacency.append(&batches.each_ref(), write, &budget).unwrap();
        }
        plain.truncate(random.usize(plain.len() / 2..=plain.len()));
        let classes = Vec::from_iter(0..70_000);
        let forward = Edges { adjacency: &adjacency, sources: plain.len(), classes: &classes };
        let reversed = forward.reversed(STATES as usize, &budget).unwrap();
        let backward = Edges { adjacency: &reversed, sources: STATES as usize, classes: &classes };
        for state in 0..STATES {
            assert!(forward.of(state).eq(plain.get(state as usize).cloned().unwrap_or_default()), "seed {seed}");
            let all = (0..).zip(&plain).flat_map(|(source, edges)| edges.iter().map(move |edge| (source, edge)));
            let incoming = all.filter(|(_, edge)| edge.state == state).map(|(state, edge)| Edge { state, ..*edge });
            assert!(backward.of(state).eq(incoming), "seed {seed}");
        }
    }
}

fn random_batch(random: &mut Rng, classes: ClassId) -> EdgeBatch {
    let mut batch = EdgeBatch::default();
    for _ in 0..random.usize(..5) {
        for _ in 0..[0, 1, 3, 40][random.usize(..4)] {
            batch.states.push(random.u32(..STATES));
            batch.classes.extend((classes > 1).then(|| random.u32(..classes)));
        }
        batch.ends.push(batch.states.len());
    }
    batch
}
