//! The `export` command.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::formulas::Formulas;
use super::options::Common;
use super::{Outcome, Status, output, progress};
use crate::source::Diagnostic;
use crate::{Attachment, Error, Export, Format};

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

pub fn run(arguments: Arguments, common: &Common) -> Outcome {
    let budget = common.budget();
    let model = common.load(&arguments.model)?;
    let (query, options) = (arguments.formulas.read(&model)?, arguments.formulas.options(common, &budget));
    arguments.output.iter().try_for_each(|file| output::spare_input(&arguments.model, file))?;
    match progress::during(&budget, || query.export(arguments.to, &options)) {
        Ok(export) => deliver(export, arguments.output.as_deref(), common.json).map(|()| Status::Success),
        Err(Error::Input(error)) => Err(error),
        Err(Error::Limit(limit)) => {
            output::diagnose(&Diagnostic::error(format!("nothing was written: {limit}")));
            Ok(Status::Unknown)
        }
    }
}

fn deliver(export: Export, path: Option<&Path>, as_json: bool) -> Result<(), Diagnostic> {
    export.warnings.iter().for_each(output::diagnose);
    let Some(path) = path else {
        return if as_json { output::print_json(&json!({ "text": export.text })) } else { output::print(export.text) };
    };
    output::write_file(path, export.text)?;
    let mut files = vec![path.display().to_string()];
    // Nothing belongs beside a device such as /dev/stdout, and the text has the formulas in comments.
    for Attachment { extension, text } in
        export.attachments.iter().filter(|_| path.is_file() && !path.starts_with("/dev"))
    {
        output::write_file(&path.with_extension(extension), text)?;
        files.push(path.with_extension(extension).display().to_string());
    }
    if as_json { output::print_json(&json!({ "files": files })) } else { Ok(()) }
}
