//! The probabilities of a top event over a mission.

use std::num::NonZeroU64;

use super::top_event::check_time;
use super::{Error, Model, Options};
pub use crate::analyses::safety::reliability::Method;
use crate::analyses::safety::reliability::{self, Curve, Grid, Question, Sampling};
use crate::host::budget::Limit;
use crate::host::threads::on_deep_stack;
use crate::source::Diagnostic;

/// A curve divides the mission into this many intervals.
const INTERVALS: usize = 200;

/// How to compute the figures. Start from the default and set the fields you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReliabilityOptions {
    /// Give each figure at 201 times over the mission, and not only at its start and its end.
    pub curves: bool,
    /// Simulate even where an exact method would do.
    pub simulate: bool,
    /// A simulation depends on nothing else. By default 0.
    pub seed: u64,
    /// A simulation ends once half of each interval is within this share of its figure. By default 0.03.
    pub precision: f64,
    /// It ends after this many in any case. By default, after a fixed amount of work, about a minute on one core.
    pub histories: Option<NonZeroU64>,
}

/// How likely a top event is over a mission.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reliability {
    /// The probability that it occurs by the end.
    pub unreliability: Figure,
    /// The probability that it is true at the end.
    pub unavailability: Figure,
    /// The share of the time for which it is true: PFDavg.
    pub mean_unavailability: Figure,
    /// The times of the curves, from 0 to the end.
    pub times: Vec<f64>,
    /// How many histories were simulated.
    pub histories: u64,
    /// Whether every figure is exact or has the precision that was asked for.
    pub is_precise: bool,
    /// The time limit or the cancellation that ended a simulation. Its intervals are then wider, but hold.
    pub limit: Option<Limit>,
    /// What the figures rest on.
    pub warnings: Vec<Diagnostic>,
    top: String,
}

/// A probability, and how it was found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Figure {
    /// At the end of the mission. Unless it is simulated, its relative error is below 1e-6.
    pub value: f64,
    /// How it was found.
    pub method: Method,
    /// For a simulated value, the lowest and the highest that it can be with 95% confidence.
    pub interval: Option<(f64, f64)>,
    /// The value for a mission that ends at each of [`Reliability::times`].
    pub curve: Vec<f64>,
}

impl Default for ReliabilityOptions {
    fn default() -> Self {
        Self { curves: false, simulate: false, seed: 0, precision: 0.03, histories: None }
    }
}

impl Model {
    /// Computes how likely a top event is within a mission time, which is in the unit of the laws.
    ///
    /// ```
    /// use turnout::{Method, Model, Options, ReliabilityOptions};
    ///
    /// let model = Model::parse("lamp.alt", "
    ///     node main state lit : bool; init lit := true; event fail, mend;
    ///       trans lit |- fail -> lit := false; not lit |- mend -> lit := true;
    ///       extern law <event fail> = exponential(0.001); law <event mend> = exponential(0.099); edon")?;
    /// let found = model.reliability("not lit", 8760.0, &ReliabilityOptions::default(), &Options::default())?;
    /// assert!((found.unavailability.value - 0.01).abs() < 1e-9);
    /// assert_eq!(found.unavailability.method, Method::Markov);
    /// # Ok::<(), turnout::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the top event is not the model's, if an event that bears on it has no law, if instantaneous events
    /// never end, or if a limit is reached before there is a figure.
    pub fn reliability(
        &self,
        top: &str,
        time: f64,
        wanted: &ReliabilityOptions,
        options: &Options,
    ) -> Result<Reliability, Error> {
        check_time(time)?;
        if !(wanted.precision > 0.0 && wanted.precision < 1.0) {
            return Err(Diagnostic::error("a precision is above 0 and below 1").into());
        }
        on_deep_stack(|| {
            let mut warnings = Vec::new();
            let grid = Grid { end: time, intervals: if wanted.curves { INTERVALS } else { 1 } };
            let sampling =
                Sampling { seed: wanted.seed, precision: wanted.precision, most_histories: wanted.histories };
            let question =
                Question { top: &self.top_event(top, &mut warnings)?, grid, sampling, simulate: wanted.simulate };
            let found = reliability::analyse(&self.gts, &question, &options.budget())?;
            warnings.extend(found.warnings);
            let figure = |curve: Curve| Figure {
                value: curve.last(),
                method: curve.method,
                interval: curve.interval,
                curve: curve.values,
            };
            Ok(Reliability {
                unreliability: figure(found.unreliability),
                unavailability: figure(found.unavailability),
                mean_unavailability: figure(found.mean_unavailability),
                times: grid.times().collect(),
                histories: found.histories,
                is_precise: found.is_precise,
                limit: found.limit,
                warnings,
                top: top.trim().into(),
            })
        })
    }
}

impl Reliability {
    /// The three curves as an SVG picture.
    pub fn plot(&self) -> String {
        let curves = self.figures().map(|(name, figure)| (name, &figure.curve[..]));
        reliability::plot(&self.top, self.times.last().copied().unwrap_or(0.0), curves)
    }

    pub(crate) fn figures(&self) -> [(&'static str, &Figure); 3] {
        [
            ("unreliability", &self.unreliability),
            ("unavailability", &self.unavailability),
            ("mean unavailability", &self.mean_unavailability),
        ]
    }
}
