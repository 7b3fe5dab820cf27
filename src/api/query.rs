//! A model with the properties to be checked, exported or compared.

use std::fmt;
use std::path::PathBuf;

use super::{Model, Options};
use crate::host::files;
use crate::host::threads::on_deep_stack;
use crate::logic::{self, Logic, Property, Reservation};
use crate::source::{Diagnostic, Source};

/// Properties as the user writes them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Formula {
    /// One formula of UCTL, such as `AG not FINAL`.
    Uctl(String),
    /// One formula of LTL, such as `G F inState(gate.Open)`.
    Ltl(String),
    /// All that a property file holds.
    File(PathBuf),
}

/// A model and properties of it, ready to be checked, exported or given to several checkers.
pub struct Query<'m> {
    pub(super) model: &'m Model,
    /// Those given, then the model's invariants.
    pub(super) properties: Vec<Property>,
    /// For each property, the verdicts that the model's assumptions leave in doubt.
    pub(super) reservations: Vec<Reservation>,
    /// How many were given.
    pub(super) given: usize,
    warnings: Vec<Diagnostic>,
}

impl Model {
    /// Reads formulas in the model's names. The invariants that the model itself states follow them.
    ///
    /// # Errors
    /// If a formula is malformed, or names something that the model does not have.
    pub fn query(&self, formulas: &[Formula]) -> Result<Query<'_>, Diagnostic> {
        self.read_query(formulas, &mut Vec::new())
    }

    /// `warnings` also gets those that come before an error.
    pub(crate) fn read_query(
        &self,
        formulas: &[Formula],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Query<'_>, Diagnostic> {
        on_deep_stack(|| {
            let mut properties = Vec::new();
            for formula in formulas {
                let mut parse =
                    |text: &str, logic| Property::parse(&Source::new("formula", text), logic, &self.gts, warnings);
                match formula {
                    Formula::Uctl(text) => properties.push(parse(text, Logic::Uctl)?),
                    Formula::Ltl(text) => properties.push(parse(text, Logic::Ltl)?),
                    Formula::File(path) => properties.extend(Property::parse_file(
                        &files::read(self.source.inputs(), path)?,
                        &self.gts,
                        warnings,
                    )?),
                }
            }
            let given = properties.len();
            properties.extend(self.gts.invariants.iter().map(Property::invariant));
            let reservations = properties.iter_mut().map(|property| Reservation::of(property, &self.gts)).collect();
            Ok(Query { model: self, properties, reservations, given, warnings: warnings.clone() })
        })
    }
}

impl Query<'_> {
    /// What is suspect in the formulas, such as a label that nothing produces.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    pub(super) fn under(&self, options: &Options) -> logic::Query<'_> {
        logic::Query { properties: &self.properties, fair: options.fair }
    }
}

impl fmt::Debug for Query<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let formulas: Vec<&String> = self.properties.iter().map(|property| &property.text).collect();
        out.debug_struct("Query").field("model", self.model).field("formulas", &formulas).finish()
    }
}
