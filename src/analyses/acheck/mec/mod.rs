//! Runs specifications written for Mec 5: first-order formulas with fixpoints, over relations.
//!
//! `resolve`, `formula` and `parts` check the types and turn the text into terms, before anything is computed.
//! `encoding` gives each variable its bits, `evaluate` computes each relation as a decision diagram,
//! and `tuples` lists the small ones. See Griffault and Vincent, *The Mec 5 model-checker* (CAV 2004).

mod encoding;
mod evaluate;
mod formula;
mod infer;
mod parts;
mod resolve;
mod syntax;
mod term;
#[cfg(test)]
mod tests;
mod tuples;

use std::fmt;

use num_bigint::BigUint;

use self::encoding::Encoding;
use self::evaluate::Evaluator;
use self::term::Program;
use crate::engines::symbolic::{Diagrams, Layout};
use crate::gts::Name;
use crate::host::budget::{Budget, Limit};
use crate::languages::altarica::ast::Model;
use crate::languages::altarica::{Dialect, without_comments};
use crate::source::{Diagnostic, Source, grouped};

/// A Mec 5 file, ready to run.
pub struct Relations(Program);

/// A relation that has been computed.
pub struct Computed {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub size: BigUint,
    /// With a value for each parameter. `None` if they are too many.
    pub tuples: Option<Vec<Vec<String>>>,
}

/// Whether a specification is Mec 5's: it defines something, and has none of ARC's blocks and sets.
pub fn recognises(spec: &Source) -> bool {
    let text = without_comments(spec.text());
    let mut words =
        text.split(|letter: char| !letter.is_alphanumeric() && letter != '_').filter(|word| !word.is_empty());
    let defines = text.trim_start().starts_with(':') || [":=", "+=", "-="].iter().any(|definer| text.contains(definer));
    defines
        && words.next().is_some_and(|first| !first.eq_ignore_ascii_case("with"))
        && !words.any(|word| matches!(word, "any_s" | "any_t"))
}

impl Relations {
    /// Every fault of the specification is found here.
    pub fn prepare(
        model: &Model,
        spec: &Source,
        dialect: Option<Dialect>,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        resolve::program(&syntax::parse(spec)?, model, dialect, warnings).map(Self)
    }

    /// The first node that it speaks of.
    pub fn node(&self) -> Option<&Name> {
        self.0.nodes.first().map(|node| &node.name)
    }

    /// Adds each relation to `computed` in turn, so that a limit leaves the earlier ones there.
    pub fn run(&self, budget: &Budget, computed: &mut Vec<Computed>) -> Result<(), Limit> {
        let program = &self.0;
        let layouts = program.nodes.iter().map(|node| Layout::new(&node.gts, budget)).collect::<Result<Vec<_>, _>>()?;
        Diagrams::with(Encoding::bits(program, &layouts)?, budget, |diagrams| {
            let mut evaluator = Evaluator::new(program, Encoding::new(program, &layouts, diagrams)?)?;
            for system in &program.systems {
                evaluator.solve(system)?;
                for &id in &system.relations {
                    computed.push(tuples::describe(&program.relations[id], evaluator.value(id), &evaluator.encoding)?);
                }
            }
            Ok(())
        })
    }
}

impl fmt::Display for Computed {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let is_one = self.size == BigUint::from(1u8);
        if self.parameters.is_empty() {
            return writeln!(out, "{}: {is_one}", self.name);
        }
        let (parameters, plural) = (self.parameters.join(", "), if is_one { "" } else { "s" });
        writeln!(out, "{}({parameters}): {} tuple{plural}", self.name, grouped(&self.size))?;
        self.tuples.iter().flatten().try_for_each(|tuple| writeln!(out, "  ({})", tuple.join(", ")))
    }
}
