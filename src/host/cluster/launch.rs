//! Finds out whether a launcher has started this process as one of several.

use super::Cluster;
#[cfg(feature = "mpi")]
use super::mpi::join;

/// How MPICH's, Open MPI's and Slurm's launchers tell the number of ranks, and the rank.
const VARIABLES: [[&str; 2]; 3] = [
    ["PMI_SIZE", "PMI_RANK"],
    ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
    ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"],
];

pub enum Launch {
    Alone,
    #[cfg_attr(not(feature = "mpi"), expect(dead_code))]
    Among {
        cluster: Cluster,
        /// How many ranks share this machine, this one included.
        neighbours: usize,
    },
    /// There are several, and they cannot work together. Only the first should say so.
    Unconnected {
        reason: String,
        is_first: bool,
    },
}

/// Call it once, on the main thread.
pub fn launch() -> Launch {
    let number = |name| std::env::var(name).ok()?.parse::<usize>().ok();
    let Some((ranks @ 2.., rank)) = VARIABLES.iter().find_map(|&[ranks, rank]| Some((number(ranks)?, number(rank))))
    else {
        return Launch::Alone;
    };
    join(ranks).unwrap_or_else(|why| Launch::Unconnected {
        reason: format!("this is one of {ranks} processes, but {why}"),
        is_first: rank.is_none_or(|rank| rank == 0),
    })
}

#[cfg(not(feature = "mpi"))]
fn join(_ranks: usize) -> Result<Launch, &'static str> {
    Err("this build has no MPI; build it with `--features mpi`")
}
