//! Several ranks under the real `mpiexec`. Most of it needs `cargo test --features mpi`.

use crate::run::{command, run};

#[cfg(feature = "mpi")]
mod mpi;

#[test]
fn ranks_that_cannot_work_together_say_so_once_and_stop() {
    let as_rank = |rank| {
        run(
            command(&["stats", "corpus/single-line.umc"]).env("SLURM_STEP_NUM_TASKS", "2").env("SLURM_PROCID", rank),
            "",
        )
    };
    let (first, second) = (as_rank("0"), as_rank("1"));
    assert_eq!((first.status, second.status), (2, 2));
    assert!(first.err.contains("this is one of 2 processes, but"), "{}", first.err);
    assert_eq!([first.out, second.out, second.err], ["", "", ""]);
}
