//! The `export` command.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::formulas::Formulas;
use super::options::Common;
use super::{Outcome, Status, output, progress};
use crate::analyses::crosscheck::{Bounds, prepare};
use crate::analyses::trio;
use crate::export::graph::Graph;
use crate::export::{Export, Target, Task};
use crate::gts::Gts;
use crate::host::budget::{Budget, Limit};
use crate::logic::Query;
use crate::source::{Diagnostic, Source};

#[derive(clap::Args)]
pub struct Arguments {
    /// A UMC, XMI or AltaRica file
    model: PathBuf,
    /// The language to write
    #[arg(long, value_name = "FORMAT")]
    to: Format,
    #[command(flatten)]
    formulas: Formulas,
    /// Write to this file; mCRL2's formulas go beside it [default: standard output]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// For SPIN
    Promela,
    /// For NuSMV
    Nusmv,
    /// For the mCRL2 toolset
    Mcrl2,
    /// The state graph, for Graphviz
    Dot,
    /// The state graph, in the Aldebaran format
    Aut,
    /// The TRIO axioms of a timed statechart
    Trio,
}

/// What an export consists of.
#[derive(Default)]
struct Product {
    text: String,
    /// Files of their own, each with the extension that it takes in place of the main one's.
    formulas: Vec<(String, String)>,
    warnings: Vec<Diagnostic>,
}

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    let budget = common.budget();
    let gts = common.load(&arguments.model)?;
    let properties = arguments.formulas.read(&gts)?;
    let query = Query { properties: &properties, fair: arguments.formulas.fair };
    if !arguments.formulas.is_empty() && arguments.to.target().is_none() {
        return Err(Diagnostic::error("this format has no properties").note("promela, nusmv and mcrl2 have"));
    }
    arguments.output.iter().try_for_each(|file| output::spare_input(&arguments.model, file))?;
    if arguments.to == Format::Trio {
        let product = Product { text: trio::axioms(&Source::read(&arguments.model)?)?, ..Product::default() };
        return product.deliver(arguments.output.as_deref(), common.json).map(|()| Status::Success);
    }
    match progress::during(&budget, || produce(&arguments, &gts, query, &budget)) {
        Ok(product) => product.deliver(arguments.output.as_deref(), common.json).map(|()| Status::Success),
        Err(Limit::Other(reason)) => Err(Diagnostic::error(format!("cannot export this model: {reason}"))),
        Err(limit) => {
            output::diagnose(&Diagnostic::error(format!("nothing was written: {limit}")));
            Ok(Status::Unknown)
        }
    }
}

/// The file's own name: an export should not depend on where the model is kept.
pub fn title(model: &Path) -> String {
    model.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn produce(arguments: &Arguments, gts: &Gts, query: Query, budget: &Budget) -> Result<Product, Limit> {
    let text = match (arguments.to, arguments.to.target()) {
        (_, Some(target)) => {
            let task = prepare(Bounds::settle(gts, budget), &title(&arguments.model), query, budget);
            return Ok(Product::new(target, &task, target.export(&task, budget)?));
        }
        (Format::Dot, _) => Graph::explore(gts, budget)?.dot(),
        (_, None) => Graph::explore(gts, budget)?.aut(),
    };
    Ok(Product { text, ..Product::default() })
}

impl Format {
    fn target(self) -> Option<Target> {
        match self {
            Self::Promela => Some(Target::Promela),
            Self::Nusmv => Some(Target::Nusmv),
            Self::Mcrl2 => Some(Target::Mcrl2),
            Self::Dot | Self::Aut | Self::Trio => None,
        }
    }
}

impl Product {
    fn new(target: Target, task: &Task, export: Export) -> Self {
        let mut warnings = Vec::new();
        if !task.bounds_proved {
            let warning = Diagnostic::warning("the bounds of the export are not proved: the model may outgrow them");
            warnings.push(warning.note("the other tool then trips a check, and its verdicts mean nothing"));
        }
        for (claim, plan) in task.claims.iter().zip(&export.plans) {
            let left_out = |reason: &str| Diagnostic::warning(format!("`{}` is unsupported: {reason}", claim.text));
            warnings.extend(plan.as_ref().err().map(|unsupported| left_out(&unsupported.0)));
        }
        let apart = export.queries.into_iter().filter(|_| target == Target::Mcrl2);
        let formulas = apart.map(|query| (format!("{}.mcf", query.name), query.formula + "\n")).collect();
        Self { text: export.model, formulas, warnings }
    }

    fn deliver(self, path: Option<&Path>, as_json: bool) -> Result<(), Diagnostic> {
        self.warnings.iter().for_each(output::diagnose);
        let Some(path) = path else {
            return if as_json { output::print_json(&json!({ "text": self.text })) } else { output::print(self.text) };
        };
        output::write_file(path, self.text)?;
        let mut files = vec![path.display().to_string()];
        // Nothing belongs beside a device such as /dev/stdout, and the text has the formulas in comments.
        for (extension, formula) in self.formulas.iter().filter(|_| path.is_file() && !path.starts_with("/dev")) {
            output::write_file(&path.with_extension(extension), formula)?;
            files.push(path.with_extension(extension).display().to_string());
        }
        if as_json { output::print_json(&json!({ "files": files })) } else { Ok(()) }
    }
}
