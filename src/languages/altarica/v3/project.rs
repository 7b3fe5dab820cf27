//! Gathers the files of a model: those that a project file lists, and those that a file includes.

use std::path::{Path, PathBuf};

use super::parse;
use crate::host::files;
use crate::languages::altarica::ast::{Model, Word};
use crate::languages::altarica::parse::Parsed;
use crate::source::{Diagnostic, Source};

/// A project also lists what its tools wrote: flattened models, fault trees and results.
const SOURCE_EXTENSIONS: [&str; 3] = ["alt", "ar3", "altarica"];

const MAX_FILES: usize = 1000;

/// The real paths of the files read so far. Each counts once, however often it is named.
struct Project(Vec<PathBuf>);

/// Whether it is a project file of AltaRica Wizard.
pub fn is_project_file(source: &Source) -> bool {
    let mut tags = source.text().split('<').take(4);
    tags.next().is_some_and(|before| before.trim().is_empty())
        && tags.any(|tag| tag.starts_with("!DOCTYPE AltaRicaWizard"))
}

pub fn read(source: &Source) -> Parsed<Model> {
    let (mut project, mut model) = (Project(vec![files::real_path(source.path())]), Model::default());
    if is_project_file(source) {
        listed_files(source)?.iter().try_for_each(|name| project.include(name, &mut model))?;
    } else {
        project.add(source, &mut model)?;
    }
    Ok(model)
}

impl Project {
    fn add(&mut self, source: &Source, model: &mut Model) -> Parsed<()> {
        parse::file(source, model, |name, model| self.include(&name, model))
    }

    fn include(&mut self, name: &Word, model: &mut Model) -> Parsed<()> {
        let (from, relative) = (name.span.source(), name.text.replace('\\', "/"));
        let path = from.path_beside(&relative);
        let real = files::real_path(&path);
        if self.0.contains(&real) {
            return Ok(());
        }
        if !files::is_file(from.inputs(), &path) {
            return Err(Diagnostic::error(format!("there is no file {}", path.display())).at(&name.span));
        }
        if self.0.len() >= MAX_FILES {
            return Err(Diagnostic::error(format!("the model has more than {MAX_FILES} files")).at(&name.span));
        }
        self.0.push(real);
        self.add(&files::read_beside(from, relative).map_err(|error| error.at(&name.span))?, model)
    }
}

fn listed_files(source: &Source) -> Parsed<Vec<Word>> {
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let document = roxmltree::Document::parse_with_options(source.text(), options).map_err(|error| {
        let lines = source.text().split_inclusive('\n').take(error.pos().row as usize - 1);
        let start = lines.map(str::len).sum();
        Diagnostic::error(format!("the project file is not well-formed XML: {error}")).at(&source.span(start..start))
    })?;
    let is_source = |path: &&str| {
        let extension = Path::new(path).extension();
        extension.is_some_and(|extension| SOURCE_EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known)))
    };
    let listed = |file: roxmltree::Node| {
        let path = file.attribute("path").or(file.attribute("name")).filter(is_source)?;
        Some(Word { text: path.into(), span: source.span(file.range()) })
    };
    match Vec::from_iter(document.descendants().filter(|node| node.has_tag_name("file")).filter_map(listed)) {
        none if none.is_empty() => {
            Err(Diagnostic::error("the project lists no `.alt` file").at(&source.span(document.root_element().range())))
        }
        files => Ok(files),
    }
}
