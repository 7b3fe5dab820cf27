//! `#include`.
//!
//! A model may come from someone else, and its diagnostics may go back to them. So a file outside the
//! model's folder gets a warning, and no message quotes it unless it reads as UMC.

use std::path::PathBuf;

use super::{Parsed, Reader, Tree};
use crate::host::files;
use crate::languages::statechart::ast::{Expr, ExprKind, Ident};
use crate::source::{Diagnostic, Source, Span};

/// How deep files may include each other.
const MAX_DEPTH: usize = 64;

#[derive(Default)]
pub struct Includes {
    /// That of the model's own file.
    folder: PathBuf,
    /// Every file read so far. Reading one twice could only repeat its declarations, or never end.
    read: Vec<PathBuf>,
    depth: usize,
    outsiders: Vec<Outsider>,
}

/// A file outside the model's folder.
struct Outsider {
    source: Source,
    named_at: Span,
}

impl Includes {
    pub fn of(model: &Source) -> Self {
        let (folder, read) = (files::real_path(&model.path_beside("")), vec![files::real_path(model.path())]);
        Self { folder, read, ..Self::default() }
    }
}

impl Outsider {
    fn refusal(&self) -> Diagnostic {
        let error = Diagnostic::error(format!("{} does not read as UMC", self.source.name())).at(&self.named_at);
        error.note("it is outside the model's folder, so it is not quoted; `turnout compile` on it tells more")
    }
}

impl Reader<'_> {
    pub(super) fn include(&mut self, name: &Tree) -> Parsed<()> {
        let (named_at, includes) = (name.span(), &mut self.includes);
        let refusal = |why: String| Err(Diagnostic::error(why).at(&named_at));
        let path = name.source.path_beside(named_at.text());
        let real = files::real_path(&path);
        if includes.read.contains(&real) {
            return refusal("this file is already part of the model".into());
        } else if includes.depth == MAX_DEPTH {
            return refusal(format!("files include each other more than {MAX_DEPTH} deep"));
        } else if !files::is_file(name.source.inputs(), &path) {
            return refusal(format!("there is no file {}", path.display()));
        }
        let source = files::read_beside(name.source, named_at.text()).map_err(|error| error.at(&named_at))?;
        let outsider = (!real.starts_with(&includes.folder)).then(|| Outsider { source: source.clone(), named_at });
        includes.read.push(real);
        includes.depth += 1;
        let said = self.warnings.len();
        let outcome = self.file(&source);
        self.includes.depth -= 1;
        let Some(outsider) = outsider else { return outcome };
        if outcome.is_err() {
            self.warnings.truncate(said);
            return Err(outsider.refusal());
        }
        let warning = Diagnostic::warning(format!("{} is outside the model's folder", source.name()));
        self.warnings.push(warning.at(&outsider.named_at));
        self.includes.outsiders.push(outsider);
        Ok(())
    }

    /// Any `key: value` has the form of an object's declaration, and any C header that of constants.
    /// They are UMC only if the model has the classes and objects that they name.
    pub(super) fn vet_outsiders(&mut self) -> Parsed<()> {
        let model = &self.model;
        let is_class = |name: &Ident| name.is("Token") || model.classes.iter().any(|it| it.name.text == name.text);
        let is_value = |name: &Ident| {
            ["true", "false", "null", "OUT", "ERR"].iter().any(|word| name.is(word))
                || model.objects.iter().any(|it| it.name.text == name.text)
        };
        for outsider in &self.includes.outsiders {
            let is_in_it = |name: &&Ident| *name.span.source() == outsider.source;
            let classes = model.objects.iter().map(|object| &object.class);
            let values = model.definitions.iter().flat_map(|definition| names(&definition.value));
            if !classes.filter(is_in_it).all(is_class) || !values.filter(is_in_it).all(is_value) {
                self.warnings.clear();
                return Err(outsider.refusal());
            }
        }
        Ok(())
    }
}

fn names(constant: &Expr) -> Vec<&Ident> {
    match &*constant.kind {
        ExprKind::Vector(items) => items.iter().flat_map(names).collect(),
        _ => constant.as_name().into_iter().collect(),
    }
}
