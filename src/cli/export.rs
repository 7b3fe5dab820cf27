//! The `export` command.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::formulas::Formulas;
use super::options::Common;
use super::{Outcome, Status, output, progress};
use crate::host::save;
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
    output::vet(&arguments.output)?;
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
    let mut files = vec![(path.to_owned(), export.text)];
    // Nothing belongs beside a stream such as /dev/stdout, and the text has the formulas in comments.
    if !save::is_stream(path) {
        files.extend(
            export.attachments.into_iter().map(|Attachment { extension, text }| (path.with_extension(extension), text)),
        );
    }
    output::vet(files.iter().map(|(path, _)| path))?;
    files.iter().try_for_each(|(path, text)| output::write_file(path, text))?;
    let files = Vec::from_iter(files.iter().map(|(path, _)| path.display().to_string()));
    if as_json { output::print_json(&json!({ "files": files })) } else { Ok(()) }
}
