//! Feeds arbitrary bytes to each reader of user files, and takes what it accepts a little further.
//! `fuzz/run` calls it; the only failures are a panic, a hang and running out of memory.

use std::time::Duration;

use crate::analyses::explain::{Detail, Narrator, Results, Scope, Simulator};
use crate::analyses::interlocking::{Configurations, Generator, Plan};
use crate::analyses::{acheck, trio};
use crate::engines::Engine;
use crate::gts::Gts;
use crate::host::budget::Budget;
use crate::host::threads::on_deep_stack;
use crate::languages::{self, Reading};
use crate::languages::{altarica, statechart};
use crate::logic::{Logic, Property, Query};
use crate::source::{Diagnostic, Source};

const STATECHART: &str = include_str!("../corpus/train-staff.umc");
const TIMED_STATECHART: &str = include_str!("../corpus/railroad-crossing.umc");
const ALTARICA: &str = include_str!("../corpus/level-crossing.alt");

/// A reader of one kind of file. Those that need a model beside it get one of the corpus.
#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Reader {
    Umc,
    Xmi,
    Altarica,
    Altarica3,
    Formula,
    Acheck,
    Mec,
    Plan,
    Railml,
    History,
    Trace,
}

type Warnings = Vec<Diagnostic>;

impl Reader {
    /// `None` if no reader has this name.
    pub fn named(name: &str) -> Option<Self> {
        clap::ValueEnum::from_str(name, false).ok()
    }

    /// Whether it accepts the bytes. Its diagnostics are rendered, and dropped.
    pub fn accepts(self, bytes: &[u8]) -> bool {
        on_deep_stack(|| {
            let mut diagnostics = Vec::new();
            let read = Source::decode("input", bytes).and_then(|source| self.read(&source, &mut diagnostics));
            diagnostics.iter().chain(read.as_ref().err()).for_each(|diagnostic| drop(diagnostic.render(false)));
            read.is_ok()
        })
    }

    fn read(self, source: &Source, warnings: &mut Warnings) -> Result<(), Diagnostic> {
        match self {
            Self::Umc => {
                check(statechart::compile(source, warnings)?, &[]);
                check(statechart::compile_as(source, Some(statechart::ast::Dialect::Umc4_4), warnings)?, &[]);
            }
            Self::Xmi => check(statechart::compile(source, warnings)?, &[]),
            Self::Altarica => check(altarica::compile(source, None, None, warnings)?, &[]),
            Self::Altarica3 => {
                check(altarica::compile(source, None, Some(altarica::Dialect::Altarica3), warnings)?, &[])
            }
            Self::Formula => formulas(source, warnings)?,
            Self::Acheck => {
                let model = altarica::parse::model(&Source::new("model", ALTARICA), None, warnings)?;
                for mut job in acheck::prepare(&model, source, None, warnings)? {
                    drop(job.run(&small_budget()));
                }
            }
            Self::Mec => {
                let model = altarica::parse::model(&Source::new("model", ALTARICA), None, warnings)?;
                let relations = acheck::mec::Relations::prepare(&model, source, None, warnings)?;
                drop(
                    relations
                        .run(&Budget::new(Some(1), Some(16 << 20), Some(Duration::from_millis(100))), &mut Vec::new()),
                );
            }
            Self::Plan | Self::Railml => plan(source, warnings)?,
            Self::History => {
                trio::check(
                    &Source::new("model", TIMED_STATECHART),
                    &Reading::default(),
                    source,
                    &small_budget(),
                    warnings,
                )?;
            }
            Self::Trace => {
                let (gts, budget) = (statechart(), small_budget());
                let mut simulator = Simulator::new(Narrator::new(&gts, Detail::Brief), 0, &budget)?;
                simulator.load(source)?.map_or(Ok(()), Err)?;
                simulator.next(usize::MAX);
            }
        }
        Ok(())
    }
}

fn small_budget() -> Budget {
    Budget::new(Some(1), Some(256 << 10), Some(Duration::from_millis(100)))
}

fn statechart() -> Gts {
    let model = Source::new("model", STATECHART);
    languages::compile(&model, &Reading::default(), &mut Vec::new()).expect("a corpus model compiles")
}

fn check(mut gts: Gts, properties: &[Property]) {
    let budget = small_budget();
    drop(gts.to_string());
    let answer = Engine::Explicit.check(&mut gts, Query { properties, fair: false }, &budget);
    drop(Results::new(&gts, properties, &answer, Scope::Model, Detail::Brief, &budget).to_string());
}

/// As a property file, or else as one LTL formula.
fn formulas(source: &Source, warnings: &mut Warnings) -> Result<(), Diagnostic> {
    let gts = statechart();
    let properties = Property::parse_file(source, &gts, warnings).or_else(|error| {
        warnings.push(error);
        Property::parse(source, Logic::Ltl, &gts, warnings).map(|property| vec![property])
    })?;
    check(gts, &properties);
    Ok(())
}

fn plan(source: &Source, warnings: &mut Warnings) -> Result<(), Diagnostic> {
    let plan = Plan::read(source, warnings)?;
    drop((plan.draw(), plan.route_table()));
    let written = Plan::read(&Source::new("written", &plan.text()), warnings).expect("a written plan reads back");
    assert_eq!(written.route_table(), plan.route_table());
    let first = Vec::from_iter(Configurations::all(&plan, 1)?.each.take(1));
    statechart::compile(&Generator::new(&plan, 1).source(&first), warnings).expect("a generated model compiles");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analyses::explain::trace_file;
    use crate::gts::Path;

    /// A reader that refused even these would leave the fuzzer nothing to explore.
    #[test]
    fn each_reader_accepts_its_kind_of_file_and_refuses_another() {
        let gts = statechart();
        let path = Path { start: gts.initial_states().unwrap().remove(0), steps: Vec::new(), loop_start: None };
        let trace = trace_file::write(&Narrator::new(&gts, Detail::Brief), &path);
        let samples = [
            ("umc", STATECHART),
            ("altarica", ALTARICA),
            ("altarica3", include_str!("../corpus/level-crossing-3.alt")),
            ("formula", "AG not FINAL"),
            ("formula", "G F FINAL"),
            ("acheck", include_str!("../corpus/level-crossing.spe")),
            ("mec", include_str!("../corpus/level-crossing.mec")),
            ("plan", include_str!("../corpus/junction.plan")),
            ("railml", include_str!("../corpus/market-town.railml")),
            ("history", include_str!("../corpus/railroad-crossing.csv")),
            ("trace", &trace),
        ];
        for (name, sample) in samples {
            let reader = Reader::named(name).unwrap();
            assert!(reader.accepts(sample.as_bytes()), "{name}");
            assert!(!reader.accepts(b"} ?"), "{name}");
        }
    }
}
