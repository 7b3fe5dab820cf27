//! The `layout` command.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::ArgGroup;
use indicatif::{ProgressBar, ProgressStyle};

use super::options::Common;
use super::{Outcome, Status, output};
use crate::analyses::explain::Detail;
use crate::analyses::interlocking::{Configurations, Generator, Plan, Summary, Verification};
use crate::host::budget::Budget;
use crate::source::{Diagnostic, grouped};

/// A model lists its configurations, and one with more would be of no use to any checker.
const MOST_WRITTEN: usize = 100_000;

#[derive(clap::Args)]
#[command(group = ArgGroup::new("placing"))]
pub struct Arguments {
    /// A track plan or a railML file; with no other option, its routes are listed
    plan: PathBuf,
    /// Verify every way to give routes to this many trains
    #[arg(long, group = "placing", value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    trains: Option<u16>,
    /// Verify one configuration, with a train on each of these routes
    #[arg(long, group = "placing", value_name = "N,N,..", value_delimiter = ',')]
    routes: Vec<usize>,
    /// Use these UMC classes in place of the built-in ones
    #[arg(long, requires = "placing", value_name = "FILE")]
    classes: Option<PathBuf>,
    /// Write the UMC model rather than verify it; to FILE.plan, write the track plan
    #[arg(short, long, conflicts_with = "report", value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the plan
    #[arg(long, value_name = "FILE.svg")]
    draw: Option<PathBuf>,
    /// Write a page with the plan, the verdicts and their explanations
    #[arg(long, requires = "placing", value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Show every step of every trace
    #[arg(long, requires = "placing")]
    full: bool,
}

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    let budget = common.budget();
    let (source, classes) =
        (output::read(&arguments.plan)?, arguments.classes.as_deref().map(output::read).transpose()?);
    output::vet([&arguments.output, &arguments.draw, &arguments.report].into_iter().flatten())?;
    let plan = output::warning(|warnings| Plan::read(&source, warnings))?;
    let configurations = match arguments.trains {
        Some(trains) => Some(Configurations::all(&plan, trains.into())?),
        None if arguments.routes.is_empty() => None,
        None => Some(Configurations::only(&plan, &arguments.routes)?),
    };
    let plan_file =
        arguments.output.as_ref().filter(|path| path.extension().is_some_and(|it| it.eq_ignore_ascii_case("plan")));
    if arguments.output.is_some() && plan_file.is_none() && configurations.is_none() {
        let error = Diagnostic::error("a model needs `--trains` or `--routes`");
        return Err(error.note("to write the track plan instead, give `--output` a name that ends in `.plan`"));
    }
    if let Some(path) = &arguments.draw {
        output::write_file(path, plan.draw())?;
    }
    if let Some(path) = plan_file {
        output::write_file(path, plan.text())?;
        return written(&plan, common);
    }
    let Some(configurations) = configurations else {
        return if common.json { output::print_json(&plan.json()) } else { output::print(plan.route_table()) }
            .map(|()| Status::Success);
    };
    let generator = match classes {
        Some(classes) => {
            output::warning(|warnings| Generator::with_classes(classes, &plan, configurations.trains, warnings))?
        }
        None => Generator::new(&plan, configurations.trains),
    };
    match &arguments.output {
        Some(path) => write_model(path, &generator, configurations).and_then(|()| written(&plan, common)),
        None => verify(&generator, configurations, &arguments, common, &budget),
    }
}

fn written(plan: &Plan, common: &Common) -> Outcome {
    if common.json {
        output::print_json(&plan.json())?;
    }
    Ok(Status::Success)
}

fn write_model(path: &Path, generator: &Generator, configurations: Configurations) -> Result<(), Diagnostic> {
    if configurations.count > MOST_WRITTEN.into() {
        let (count, most) = (grouped(&configurations.count), grouped(MOST_WRITTEN));
        let error = Diagnostic::error(format!("there are {count} configurations, and a model holds at most {most}"));
        return Err(error.note("choose one with `--routes`"));
    }
    output::write_file(path, generator.source(&Vec::from_iter(configurations.each)).text())
}

fn verify(
    generator: &Generator,
    configurations: Configurations,
    arguments: &Arguments,
    common: &Common,
    budget: &Budget,
) -> Outcome {
    let bar = progress_bar(&configurations);
    let verification =
        Verification::run(generator, configurations, common.engine, budget, |done| bar.set_position(done as u64));
    bar.finish_and_clear();
    let verification = verification?;
    let summary =
        Summary::new(generator, &verification, if arguments.full { Detail::Full } else { Detail::Brief }, budget);
    if common.json {
        output::print_json(&summary.json())?;
    } else {
        output::print(&summary)?;
    }
    if let Some(path) = &arguments.report {
        output::write_file(path, summary.report(&arguments.plan.file_name().unwrap_or_default().to_string_lossy()))?;
    }
    Ok(Status::of([summary.verdict()]))
}

/// It shows only on a terminal.
fn progress_bar(configurations: &Configurations) -> ProgressBar {
    let template = "{elapsed:>4} {wide_bar} {human_pos} of {human_len} configurations";
    let bar = ProgressBar::new(u64::try_from(&configurations.count).unwrap_or(u64::MAX))
        .with_style(ProgressStyle::with_template(template).expect("the template is valid"));
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}
