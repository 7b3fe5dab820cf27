//! The coarsest bisimulation of a labelled graph, by refining signatures (Blom and Orzan, 2003).

use indexmap::IndexSet;

use crate::host::budget::{Budget, Limit};

/// The class of each state. Classes are numbered in the order of their first states.
/// `edges` gives the label and the target of each edge that leaves a state.
pub fn classes<Edges: Iterator<Item = (usize, usize)>>(
    states: usize,
    edges: impl Fn(usize) -> Edges,
    budget: &Budget,
) -> Result<Vec<usize>, Limit> {
    let (mut classes, mut count) = (vec![0; states], states.min(1));
    loop {
        let mut signatures = IndexSet::new();
        let mut refined = Vec::with_capacity(states);
        for state in 0..states {
            budget.check()?;
            let mut moves: Vec<_> = edges(state).map(|(label, target)| (label, classes[target])).collect();
            moves.sort_unstable();
            moves.dedup();
            refined.push(signatures.insert_full((classes[state], moves)).0);
        }
        if signatures.len() == count {
            return Ok(classes);
        }
        (classes, count) = (refined, signatures.len());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_states_share_a_class_if_each_can_match_every_move_of_the_other() {
        const STATES: usize = 7;
        for seed in 0..300 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut edges =
                |_| Vec::from_iter((0..random.usize(..3)).map(|_| (random.usize(..2), random.usize(..STATES))));
            let edges: Vec<_> = (0..STATES).map(&mut edges).collect();
            let pairs = || (0..STATES).flat_map(|one| (0..STATES).map(move |other| (one, other)));
            let mut related = [[true; STATES]; STATES];
            let simulates = |related: &[[bool; STATES]; STATES], one: usize, other: usize| {
                edges[one]
                    .iter()
                    .all(|&(label, to)| edges[other].iter().any(|&(same, also)| label == same && related[to][also]))
            };
            while let Some((one, other)) =
                pairs().find(|&(one, other)| related[one][other] && !simulates(&related, one, other))
            {
                (related[one][other], related[other][one]) = (false, false);
            }
            let classes = classes(STATES, |state| edges[state].iter().copied(), &Budget::default()).unwrap();
            assert!(pairs().all(|(one, other)| related[one][other] == (classes[one] == classes[other])), "seed {seed}");
        }
    }
}
