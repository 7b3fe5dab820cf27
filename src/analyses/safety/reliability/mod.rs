//! How likely the top event is to have occurred, and to be true, over a mission.
//!
//! Each figure comes from the first method that can give it: the diagram of [`independent`] components,
//! the [`markov`] chain, or [`simulation`].

mod chain;
mod history;
mod implicit;
mod independent;
mod markov;
mod plot;
mod simulation;
mod tally;
#[cfg(test)]
mod tests;
mod transient;
mod work;

pub use self::independent::Evolution;
pub use self::plot::plot;
pub use self::simulation::Sampling;
use super::diagram::Structure;
use super::timed::{Machine, TimedModel};
use super::{Failures, Stop, attempted};
use crate::engines::explicit::in_pool;
use crate::gts::{Expr, Gts};
use crate::host::budget::{Budget, Limit};
use crate::source::Diagnostic;

pub struct Question<'a> {
    pub top: &'a Expr,
    pub grid: Grid,
    pub sampling: Sampling,
    /// Even where an exact method would do.
    pub simulate: bool,
}

/// Evenly spaced times, from 0 to the end of the mission.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub end: f64,
    /// At least 1.
    pub intervals: usize,
}

pub struct Analysis {
    pub unreliability: Curve,
    pub unavailability: Curve,
    pub mean_unavailability: Curve,
    /// How many were simulated.
    pub histories: u64,
    /// Every simulated figure has a hit, and has the precision that was asked for.
    pub is_precise: bool,
    /// What ended the simulation, if not its precision or its own limit.
    pub limit: Option<Limit>,
    pub warnings: Vec<Diagnostic>,
}

/// A figure at each time of the grid.
#[derive(Clone, Debug)]
pub struct Curve {
    pub values: Vec<f64>,
    pub method: Method,
    /// For a simulated figure at the end of the mission, with 95% confidence.
    pub interval: Option<(f64, f64)>,
}

/// How a figure was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Exactly, from the decision diagram of independent components.
    Diagram,
    /// Exactly, from the Markov chain.
    Markov,
    /// By simulating histories.
    Simulation,
}

/// The probability that the top event is true at each time, and its mean up to then.
struct Occupancy {
    at: Vec<f64>,
    mean: Vec<f64>,
}

/// How much an exact method may take before it gives way to the next.
#[derive(Clone, Copy)]
struct Effort {
    states: usize,
    /// Multiplications, roughly.
    work: f64,
}

impl Effort {
    const FULL: Self = Self { states: 4_000_000, work: 6e10 };
    const QUICK: Self = Self { states: 20_000, work: 1e8 };
}

impl Grid {
    pub fn times(self) -> impl Iterator<Item = f64> {
        (0..=self.intervals).map(move |at| self.end * (at as f64 / self.intervals as f64))
    }
}

impl Curve {
    fn exact(values: Vec<f64>, method: Method) -> Self {
        Self { values: values.into_iter().map(|value| value.min(1.0)).collect(), method, interval: None }
    }

    pub fn last(&self) -> f64 {
        *self.values.last().expect("a grid has an end")
    }
}

impl Occupancy {
    fn curves(self, method: Method) -> [Curve; 2] {
        [self.at, self.mean].map(|values| Curve::exact(values, method))
    }
}

pub fn analyse(gts: &Gts, question: &Question, budget: &Budget) -> Result<Analysis, Stop> {
    in_pool(budget, || {
        budget.check()?;
        let model = TimedModel::new(gts, question.top, &Failures::default()).ok_or_else(|| {
            Diagnostic::error("the events of this model have no laws").note("`reliability` needs an AltaRica model")
        })?;
        refuse_lawless(&model)?;
        let (mut unreliability, mut occupancy) = (None, None);
        if !question.simulate {
            let structure = attempted(Structure::of(&model, budget))?.flatten();
            occupancy = exact_occupancy(&model, structure.as_ref(), question.grid, budget)?;
            unreliability = match &occupancy {
                Some([at, _]) if structure.as_ref().is_some_and(|structure| structure.is_lasting) => Some(at.clone()),
                _ => exact_unreliability(&model, structure.as_ref(), question.grid, Effort::FULL, budget)?,
            };
        }
        let [unavailability, mean] = occupancy.map_or([None, None], |curves| curves.map(Some));
        let mut analysis = match [unreliability, unavailability, mean] {
            [Some(unreliability), Some(unavailability), Some(mean_unavailability)] => {
                let (histories, limit, warnings) = Default::default();
                Analysis {
                    unreliability,
                    unavailability,
                    mean_unavailability,
                    histories,
                    is_precise: true,
                    limit,
                    warnings,
                }
            }
            known => simulation::complete(known, &Machine::new(&model, budget)?, question, budget)?,
        };
        analysis.warnings.extend(model.ambiguous_clocks().map(|clock| {
            Diagnostic::warning(format!("`{}` can lead to several states, and no law says which", clock.event))
                .at(&clock.origin)
                .note("they are taken to be equally likely")
        }));
        Ok(analysis)
    })
}

/// The unreliability, if it is exact, rests on no assumption, and takes but a moment.
pub(super) fn if_quick(model: &TimedModel, structure: Option<&Structure>, time: f64, budget: &Budget) -> Option<f64> {
    let grid = Grid { end: time, intervals: 1 };
    let curve = exact_unreliability(model, structure, grid, Effort::QUICK, budget).ok()??;
    (model.ambiguous_clocks().next().is_none() && model.gts.constraints.is_empty()).then(|| curve.last())
}

fn exact_unreliability(
    model: &TimedModel,
    structure: Option<&Structure>,
    grid: Grid,
    effort: Effort,
    budget: &Budget,
) -> Result<Option<Curve>, Stop> {
    if let Some(structure) = structure.filter(|structure| structure.is_lasting)
        && let Some(values) = independent::probabilities(structure, grid, effort, budget)?
    {
        return Ok(Some(Curve::exact(values, Method::Diagram)));
    }
    let solved = model.is_markovian().then(|| attempted(markov::unreliability(model, grid, effort, budget)));
    Ok(solved.transpose()?.flatten().map(|values| Curve::exact(values, Method::Markov)))
}

fn exact_occupancy(
    model: &TimedModel,
    structure: Option<&Structure>,
    grid: Grid,
    budget: &Budget,
) -> Result<Option<[Curve; 2]>, Stop> {
    // A diagram of one component adds nothing to that component's chain.
    if let Some(structure) = structure.filter(|structure| structure.components.len() > 1 || !model.is_markovian())
        && let Some(occupancy) = independent::occupancy(structure, grid, budget)?
    {
        return Ok(Some(occupancy.curves(Method::Diagram)));
    }
    let solved = model.is_markovian().then(|| attempted(markov::occupancy(model, grid, budget)));
    Ok(solved.transpose()?.flatten().map(|occupancy| occupancy.curves(Method::Markov)))
}

fn refuse_lawless(model: &TimedModel) -> Result<(), Diagnostic> {
    let Some(clock) = model.lawless_clocks().next() else { return Ok(()) };
    Err(Diagnostic::error(format!("`{}` bears on the top event, and has no law that says when it occurs", clock.event))
        .at(&clock.origin)
        .note("give it one, such as `law <event name> = exponential(1e-4);`, or `Dirac(0)` if it takes no time"))
}

/// The one state in which every history starts.
fn start<'a>(machine: &'a Machine) -> Result<&'a [u64], Diagnostic> {
    match &machine.initial[..] {
        [only] => Ok(only),
        [] => Err(Diagnostic::error("the model has no initial state")),
        [one, other, ..] => {
            let values = machine.values(one).into_iter().zip(machine.values(other));
            let mut variables = machine.model.gts.variables.iter().zip(values);
            let (open, _) = variables.find(|(_, (one, other))| one != other).expect("the states differ");
            Err(Diagnostic::error(format!("`{}` can start at several values, and no law says which", open.name))
                .at(&open.origin)
                .note("give a state variable an `init`, and a flow an equation"))
        }
    }
}
