//! Writes what a move does once its choices are made, in one `d_step` or in several.

use super::TARGET;
use super::program::Move;
use super::statements::{D_STEP_WEIGHT, Statements, contains};
use crate::gts::{Stmt, VariableId};

type Writing<'a, 'w> = &'w dyn Fn(&mut Statements<'a>);

pub struct Effect<'a> {
    pub one: &'a Move,
    /// The variables that a run-time error has to put back.
    pub restored: Vec<VariableId>,
    /// Whether it calls `remember()` first, and `settle()` last.
    pub remembers: bool,
    pub settles: bool,
}

impl Effect<'_> {
    pub fn in_one_step(&self, out: &mut Statements) {
        let before = out.text.len();
        self.write(out, Statements::block, |out, write| write(out));
        if out.text.len() == before {
            out.line("skip;");
        }
    }

    pub fn in_many_steps(&self, out: &mut Statements) {
        self.write(out, Statements::steps, |out, write| out.braces("d_step", write));
    }

    fn write<'a>(
        &self,
        out: &mut Statements<'a>,
        block: fn(&mut Statements<'a>, &[Stmt]),
        indivisibly: fn(&mut Statements<'a>, Writing<'a, '_>),
    ) {
        let copy = |out: &mut Statements<'a>, back| {
            for variables in self.restored.chunks(D_STEP_WEIGHT / 10) {
                indivisibly(out, &|out| out.copy(variables, back));
            }
        };
        if self.remembers {
            indivisibly(out, &|out| out.line("remember();"));
        }
        copy(out, false);
        block(out, &self.one.body);
        let faults = contains(&self.one.body, |stmt| matches!(stmt, Stmt::Fault { .. }));
        if faults {
            out.line(format!(
                "goto done_{0};\nundo_{0}: skip;  {1}",
                out.label,
                TARGET.comment("a run-time error changes nothing")
            ));
            copy(out, true);
        }
        if faults || contains(&self.one.body, |stmt| matches!(stmt, Stmt::Finish)) {
            out.line(format!("done_{}: skip;", out.label));
        }
        block(out, &self.one.closing);
        if self.settles {
            indivisibly(out, &|out| out.line("settle();"));
        }
    }
}
