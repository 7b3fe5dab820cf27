//! The `acheck` command.

use std::io;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::options::Common;
use super::{Outcome, Status, output, progress};
use crate::analyses::acheck::mec::{self, Computed, Relations};
use crate::analyses::acheck::{self, Finding, Job, Output, Redirection};
use crate::host::budget::Budget;
use crate::host::{folders, save};
use crate::languages::altarica;
use crate::source::Diagnostic;

#[derive(clap::Args)]
pub struct Arguments {
    /// An AltaRica file
    model: PathBuf,
    /// An ARC specification (`with NODE do ... done`), or relations in the language of Mec 5
    spec: PathBuf,
}

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    let budget = common.budget();
    let (model, spec) = (output::read(&arguments.model)?, output::read(&arguments.spec)?);
    let dialect = common.reading().altarica_dialect();
    if dialect.is_none() && !altarica::recognises(&model) {
        return Err(Diagnostic::error(format!("{} is not an AltaRica model", model.name()))
            .note("the model comes first, then the specification"));
    }
    let model = output::warning(|warnings| altarica::parse::model(&model, dialect, warnings))?;
    if mec::recognises(&spec) {
        let relations = output::warning(|warnings| Relations::prepare(&model, &spec, dialect, warnings))?;
        let node = relations.node().or(model.default_root().map(|root| &root.name.text));
        return run_relations(&relations, node.map(|name| &**name), common, &budget);
    }
    let jobs = output::warning(|warnings| acheck::prepare(&model, &spec, dialect, warnings))?;
    run_jobs(jobs, common, &budget)
}

fn run_relations(relations: &Relations, node: Option<&str>, common: &Common, budget: &Budget) -> Outcome {
    let mut computed = Vec::new();
    let limit = progress::during(budget, || relations.run(budget, &mut computed)).err();
    if common.json {
        let by_name = |value: fn(&Computed) -> Value| -> Value {
            computed.iter().map(|relation| (&*relation.name, value(relation))).collect()
        };
        let (sets, tuples) = (by_name(|own| output::json_count(&own.size)), by_name(|own| json!(own.tuples)));
        let mut report =
            json!({ "nodes": [{ "node": node, "sets": sets, "tuples": tuples }], "complete": limit.is_none() });
        limit.iter().for_each(|limit| report["limit"] = json!(limit.to_string()));
        output::print_json(&report)?;
    } else {
        computed.iter().try_for_each(output::print)?;
    }
    let Some(limit) = limit else { return Ok(Status::Success) };
    output::diagnose(&Diagnostic::warning(format!("stopped before all relations were computed: {limit}")));
    Ok(Status::Unknown)
}

fn run_jobs(jobs: Vec<Job>, common: &Common, budget: &Budget) -> Outcome {
    check_outputs(&jobs)?;
    let (mut status, mut report) = (Status::Success, json!({ "nodes": [], "complete": true }));
    let mut nodes = Vec::new();
    for mut job in jobs {
        let outputs = match progress::during(budget, || job.run(budget)) {
            Ok(outputs) => outputs,
            Err(limit) => {
                output::diagnose(&Diagnostic::warning(format!("stopped at the node `{}`: {limit}", job.node)));
                (report["complete"], report["limit"]) = (json!(false), json!(limit.to_string()));
                status = status.max(Status::Unknown);
                break;
            }
        };
        if outputs.iter().any(|output| output.finding.is_failure()) {
            status = Status::Failure;
        }
        match common.json {
            true => nodes.push(node_json(&job, &outputs)),
            false => outputs.iter().try_for_each(deliver)?,
        }
    }
    if common.json {
        report["nodes"] = nodes.into();
        output::print_json(&report)?;
    }
    Ok(status)
}

/// Refuses a redirection before anything is explored or written.
fn check_outputs(jobs: &[Job]) -> Result<(), Diagnostic> {
    for redirection in jobs.iter().flat_map(Job::redirections) {
        destination(redirection)?;
    }
    if jobs.iter().all(Job::prints_nothing) {
        output::diagnose(
            &Diagnostic::warning("the specification prints nothing")
                .note("`show(any_s, any_t);` prints the sizes of sets"),
        );
    }
    Ok(())
}

fn node_json(job: &Job, outputs: &[Output]) -> Value {
    let (mut sets, mut tests, mut drawings) = (serde_json::Map::new(), Vec::new(), Vec::new());
    for Output { text, finding, redirection } in outputs {
        match finding {
            Finding::Sizes(sizes) => sets.extend(sizes.iter().map(|size| (size.set.clone(), size.count.into()))),
            Finding::Test { size, expected } => {
                tests.push(json!({ "set": size.set, "size": size.count, "expected": expected, "passed": !finding.is_failure() }));
            }
            Finding::Drawing => {
                drawings.push(json!({ "file": redirection.as_ref().map(|own| &own.file), "text": text }))
            }
        }
    }
    json!({ "node": *job.node, "sets": sets, "tests": tests, "drawings": drawings })
}

fn deliver(Output { text, redirection, .. }: &Output) -> Result<(), Diagnostic> {
    let Some(redirection) = redirection else { return output::print_part(text) };
    let path = destination(redirection)?;
    let failure = |error: io::Error| refusal(redirection, &error.to_string());
    path.parent().map_or(Ok(()), folders::create).map_err(failure)?;
    let mut content =
        if redirection.append && path.exists() { folders::get(&path).map_err(failure)? } else { Vec::new() };
    content.extend(text.bytes());
    output::write_file(&path, content)
}

/// The file that a redirection means, with symbolic links followed. A specification may come from
/// anyone, so it writes only below the working directory, and never over its own input.
fn destination(redirection: &Redirection) -> Result<PathBuf, Diagnostic> {
    let path = save::below_working_folder(redirection.file.as_ref())
        .map_err(|error| refusal(redirection, &error.to_string()))?;
    let path = path.ok_or_else(|| refusal(redirection, "a redirection writes only below the working directory"))?;
    if save::is_input(output::inputs(), &path) {
        return Err(refusal(redirection, "it is an input of this run"));
    }
    if path.exists() && !path.is_file() {
        return Err(refusal(redirection, "it is not a plain file"));
    }
    Ok(path)
}

fn refusal(redirection: &Redirection, reason: &str) -> Diagnostic {
    Diagnostic::error(format!("cannot write `{}`: {reason}", redirection.file)).at(&redirection.origin)
}
