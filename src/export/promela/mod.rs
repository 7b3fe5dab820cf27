//! The Promela export: one process, whose loop has an indivisible option for each transition.
//!
//! A step never blocks half way, since that would add a state or hide a deadlock. Its guard says
//! whether it can be completed, and each of its choices offers only the values from which it can.

mod bodies;
mod claims;
mod draft;
mod effect;
mod linear;
mod program;
mod statements;

use self::claims::Claims;
use self::draft::Draft;
use self::effect::Effect;
use self::program::{Move, Part, Program};
use self::statements::{D_STEP_WEIGHT, Statements, weight, written_before_fault};
use super::flat::description;
use super::notation::Notation;
use super::vocabulary::{action_name, atom_name, query_name};
use super::{Export, Plan, Target, Task, put};
use crate::gts::flatten::{Circuit, positions};
use crate::gts::ids::Id;
use crate::gts::solver::rewrite::size_within;
use crate::gts::{Datum, Gts, Range, Stmt, VariableId};
use crate::host::budget::{Budget, Limit};

/// The word that tells a failed check on the bounds from a failed claim, in SPIN's report.
pub const BOUNDS_ASSERTION: &str = "bounds_ok";

/// A verifier holds at most 255 claims and processes. So the claims come in groups, and this macro picks one.
pub const CLAIM_GROUP: &str = "CLAIMS";
pub const CLAIMS_PER_GROUP: usize = 250;

const TARGET: Target = Target::Promela;
/// An ending with more operators and operands is written once for all steps. That costs the search
/// a little, but a copy in every step would make the verifier slow to compile.
const MAX_REPEATED_SIZE: usize = 100;
const ENDING_PURPOSE: &str = "Ends every step: chooses the free variables, and updates what is derived from the state.";

const BOUNDS_HELPER: &str = "
hidden byte bounds_ok;  /* always 0: it marks these assertions in SPIN's report */
#define within_bounds(test) assert(bounds_ok || (test))
";

const ARRAY_HELPER: &str = "
hidden int cell, first_cell;
#define for_cells(from, to, action) cell = from; do :: cell < to -> action; cell++ :: else -> break od; skip
";

pub fn export(task: &Task, budget: &Budget) -> Result<Export, Limit> {
    let claims = Claims::new(task, starts_once(&task.gts, budget));
    let draft = Draft::new(&task.gts, &claims, budget)?;
    let program = Program::new(&draft);
    let mut notation = Notation::new(TARGET, &program.gts, task.gts.variables.len());
    for (name, &variable) in &draft.watched {
        notation.variables[variable].clone_from(name);
    }
    let mut writer = Writer { task, claims: &claims, draft: &draft, program: &program, out: Statements::new(notation) };
    let model = writer.model();
    writer.out.notation.check()?;
    let (vector_bytes, Claims { queries, plans, .. }) = (vector_bytes(&program.gts), claims);
    Ok(Export { model, queries, plans, prelude_states: 1, vector_bytes, ..Export::default() })
}

fn starts_once(gts: &Gts, budget: &Budget) -> bool {
    let mut circuit = Circuit::new(&Gts { transitions: Default::default(), ..gts.clone() }, budget);
    let solutions = circuit.initial_solutions();
    circuit.is_unique(&solutions)
}

struct Writer<'a> {
    task: &'a Task,
    claims: &'a Claims,
    draft: &'a Draft<'a>,
    program: &'a Program,
    out: Statements<'a>,
}

impl<'a> Writer<'a> {
    /// The later parts are written first, since they decide what has to be declared.
    fn model(&mut self) -> String {
        let inlines = self.captured(Self::inlines);
        let moves = self.captured(Self::moves);
        let start = self.captured(|this| this.out.indented(|out| out.indented(|out| out.parts(&this.program.start))));
        let (setup, vector) = (self.setup(), vector_bytes(&self.program.gts));
        let mut text = TARGET.comments(self.task.preamble());
        text += &TARGET.comments([
            &format!(
                "Run: spin -a -o3 FILE && gcc -O2 -DVECTORSZ={vector} -o pan pan.c && ./pan -a -m1000000 [-N CLAIM]"
            ),
            "SPIN counts one state more than the model has: the one before the initial state is set up.",
            "Compiled with -DNOCLAIM it reports a deadlock as an invalid end state, or with -E explores everything.",
        ]);
        if self.claims.has_history() {
            text += &TARGET.comments(["The claims need some history in the state: to count, export without them."]);
        }
        text += BOUNDS_HELPER;
        text += if moves.contains("for_cells(") { ARRAY_HELPER } else { "" };
        text += &self.declarations();
        put!(text, "{inlines}\nactive proctype model() {{\n  atomic {{\n{setup}{start}  }};\n{moves}}}");
        text + &self.properties()
    }

    fn captured(&mut self, write: impl FnOnce(&mut Self)) -> String {
        write(self);
        std::mem::take(&mut self.out.text)
    }

    /// The ending of every step, if it is short and plain enough to stand in each `d_step`.
    fn repeated_ending(&self) -> Option<&'a [Stmt]> {
        let [Part::Run(block)] = self.program.settle.as_slice() else { return None };
        let mut exprs = block.iter().flat_map(Stmt::exprs);
        exprs.try_fold(MAX_REPEATED_SIZE, |room, expr| room.checked_sub(size_within(expr, room)?)).map(|_| &block[..])
    }

    fn inlines(&mut self) {
        if !self.draft.remember.is_empty() {
            self.out.line(format!("\n{}", TARGET.comment("Begins every step: moves the history on.")));
            self.out.braces("inline remember()", |out| out.block(&self.draft.remember));
        }
        if let Some(ending) = self.repeated_ending().filter(|ending| !ending.is_empty()) {
            self.out.line(format!("\n{}", TARGET.comment(ENDING_PURPOSE)));
            self.out.braces("inline settle()", |out| out.block(ending));
        }
    }

    fn moves(&mut self) {
        let is_shared = self.repeated_ending().is_none();
        self.out.line(if is_shared { "  do :: atomic { if" } else { "  do" });
        for one in &self.program.moves {
            self.out.label += 1;
            self.out.line(format!("\n  {}", TARGET.comment(&one.caption)));
            self.option(one, is_shared);
        }
        if self.program.moves.is_empty() {
            self.out.line("  :: false");
        }
        if is_shared {
            // It stands here and not in an `inline`, which SPIN limits to 64 KiB.
            self.out.line(format!("  fi;\n\n  {}", TARGET.comment(ENDING_PURPOSE)));
            self.out.indented(|out| out.parts(&self.program.settle));
        }
        self.out.line(if is_shared { "  } od" } else { "  od" });
    }

    fn option(&mut self, one: &Move, in_atomic: bool) {
        let restored = written_before_fault(&one.body, |variable| variable.index() < self.task.gts.variables.len());
        let ending = self.repeated_ending().filter(|ending| !ending.is_empty());
        let blocks = [&one.body[..], &one.closing, &self.draft.remember, ending.unwrap_or_default()];
        let fits = blocks.into_iter().map(weight).sum::<usize>() + 20 * restored.len() <= D_STEP_WEIGHT;
        let effect = Effect { one, restored, remembers: !self.draft.remember.is_empty(), settles: ending.is_some() };
        self.out.indented(|out| {
            if fits && one.choices.is_empty() {
                return out.braces(":: d_step", |out| {
                    out.guard(&one.guard);
                    effect.in_one_step(out);
                });
            }
            out.braces(if in_atomic { "::" } else { ":: atomic" }, |out| {
                out.guard(&one.guard);
                out.parts(&one.choices);
                if fits { out.braces("d_step", |out| effect.in_one_step(out)) } else { effect.in_many_steps(out) }
            });
        });
    }

    /// Fills the arrays, and reads once what nothing else reads: SPIN would leave that out of the state.
    fn setup(&mut self) -> String {
        let (gts, notation) = (&self.program.gts, &mut self.out.notation);
        let mut lines = Vec::new();
        for (id, name) in notation.tables.clone() {
            lines.push(filling(notation, &name, &gts.tables[id].content, &gts.tables[id].dimensions));
        }
        for (id, variable) in self.task.gts.variables.entries() {
            let (name, is_array) = (notation.variables[id].clone(), !variable.dimensions.is_empty());
            if let Some(initial) = variable.initial.as_ref().filter(|_| is_array) {
                lines.push(filling(notation, &name, initial, &variable.dimensions));
            }
            if !notation.read.contains(&id) {
                lines.push(vec![format!("_ = {name}{};", if is_array { "[0]" } else { "" })]);
            }
        }
        const PER_LINE: usize = 8;
        let lines: Vec<String> =
            lines.iter().flat_map(|items| items.chunks(PER_LINE)).map(|line| line.join(" ")).collect();
        let steps = lines.chunks(D_STEP_WEIGHT / PER_LINE);
        steps.map(|lines| format!("    d_step {{\n      {}\n    }};\n", lines.join("\n      "))).collect()
    }

    fn declaration(&mut self, id: VariableId, prefix: &str, hidden: bool) -> String {
        let (variable, notation) = (&self.program.gts.variables[id], &mut self.out.notation);
        notation.require_fit(variable.domain, || variable.name.to_string());
        let kind = if hidden { "hidden int" } else { type_for(variable.domain) };
        let name = format!("{prefix}{}", notation.variables[id]);
        match &variable.initial {
            _ if !variable.dimensions.is_empty() => {
                format!("{kind} {name}[{}];", variable.dimensions.iter().product::<usize>())
            }
            Some(initial) if !hidden && id.index() < self.task.gts.variables.len() => {
                format!("{kind} {name} = {};", notation.value(id, &initial.get([]).into()))
            }
            _ => format!("{kind} {name};"),
        }
    }

    fn declarations(&mut self) -> String {
        let (mut state, mut added, mut scratch) = (String::new(), String::new(), String::new());
        let hidden: indexmap::IndexSet<VariableId> = self.draft.scratch.variables().collect();
        let is_successor = |id| self.draft.flat.freedom.successors.iter().any(|&(_, next)| next == id);
        for (id, variable) in self.program.gts.variables.entries().filter(|(id, _)| !is_successor(*id)) {
            let declaration = self.declaration(id, "", hidden.contains(&id));
            if id.index() < self.task.gts.variables.len() {
                put!(state, "{declaration}  {}", TARGET.comment(&description(variable)));
            } else {
                put!(if hidden.contains(&id) { &mut scratch } else { &mut added }, "{declaration}");
            }
        }
        for id in self.out.saved.clone() {
            put!(scratch, "{}", self.declaration(id, "saved_", true));
        }
        let added_note = TARGET.comment("For choices, derived values and claims.");
        let scratch_note = TARGET.comment("These hold values only within a step.");
        let scratch = if scratch.is_empty() { scratch } else { format!("\n{scratch_note}\n{scratch}") };
        format!("{}\n{state}\n{added_note}\n{added}{scratch}", self.constants())
    }

    fn constants(&self) -> String {
        let mut text = String::from("\n");
        for ((_, code), name) in &self.out.notation.symbols {
            put!(text, "#define {name} ({code})");
        }
        for (id, name) in &self.out.notation.tables {
            let table = &self.program.gts.tables[*id];
            let size: usize = table.dimensions.iter().product();
            put!(text, "hidden int {name}[{size}];  {}", TARGET.comment(&format!("{} ({})", table.name, table.origin)));
        }
        text
    }

    fn properties(&self) -> String {
        let mut text = String::new();
        let vocabulary = &self.claims.vocabulary;
        let atoms = vocabulary
            .atoms
            .keys()
            .enumerate()
            .map(|(at, atom)| format!("{}: {}", atom_name(at), self.task.gts.show(atom)));
        let actions = vocabulary.actions.iter().enumerate();
        let actions = actions.map(|(at, action)| format!("{}: the last step matched {{{action}}}", action_name(at)));
        text += &format!("\n{}", TARGET.comments(atoms.chain(actions)));
        let groups = self.claims.queries.len().div_ceil(CLAIMS_PER_GROUP);
        if groups > 1 {
            let advice =
                format!("Too many claims for one verifier: pick a group with spin -D{CLAIM_GROUP}=1 to {groups}.");
            put!(text, "\n{}\n#ifndef {CLAIM_GROUP}\n#define {CLAIM_GROUP} 1\n#endif", TARGET.comment(&advice));
        }
        let mut queries = self.claims.queries.iter().enumerate().peekable();
        for (position, (claim, plan)) in self.task.claims.iter().zip(&self.claims.plans).enumerate() {
            put!(text, "\n{}", TARGET.comment(&claim.text));
            match plan {
                Ok(Plan::Query(_)) => {}
                Ok(plan) => put!(text, "{}", TARGET.comment(&format!("It holds if {}.", self.reading(plan)))),
                Err(reason) => put!(text, "{}", TARGET.comment(&format!("unsupported: {}", reason.0))),
            }
            let own = query_name(position);
            while let Some((at, query)) = queries.next_if(|(_, query)| query.name.split('_').next() == Some(&own)) {
                let line = format!("ltl {} {{ {} }}", query.name, query.formula);
                match groups {
                    1 => put!(text, "{line}"),
                    _ => put!(text, "#if {CLAIM_GROUP} == {}\n{line}\n#endif", at / CLAIMS_PER_GROUP + 1),
                }
            }
        }
        text
    }

    fn reading(&self, plan: &Plan) -> String {
        let joined = |parts: &[Plan], word| {
            format!("({})", parts.iter().map(|part| self.reading(part)).collect::<Vec<_>>().join(word))
        };
        match plan {
            Plan::Query(query) => format!("{} holds", self.claims.queries[*query].name),
            Plan::Not(part) => match **part {
                Plan::Query(query) => format!("SPIN finds a counterexample to {}", self.claims.queries[query].name),
                _ => format!("not {}", self.reading(part)),
            },
            Plan::All(parts) => joined(parts, " and "),
            Plan::Any(parts) => joined(parts, " or "),
        }
    }
}

/// It counts every cell as an `int`, which covers any padding, and leaves room for the two processes.
fn vector_bytes(gts: &Gts) -> usize {
    const SPINS_DEFAULT: usize = 1024;
    let cells: usize = gts.variables.iter().map(|variable| variable.dimensions.iter().product::<usize>()).sum();
    (cells * size_of::<i32>() + SPINS_DEFAULT / 4).next_multiple_of(SPINS_DEFAULT)
}

fn type_for(domain: Range) -> &'static str {
    let types = [("bit", Range::BOOL), ("byte", Range::new(0, 255)), ("short", Range::new(-32_768, 32_767))];
    types.into_iter().find(|(_, values)| values.covers(domain)).map_or("int", |(name, _)| name)
}

/// An assignment for each cell of an array that is not zero.
fn filling(notation: &mut Notation, name: &str, content: &Datum, dimensions: &[usize]) -> Vec<String> {
    let items = positions(dimensions).map(|at| content.get(at)).enumerate();
    items
        .filter(|(_, item)| *item != 0)
        .map(|(at, item)| format!("{name}[{at}] = {};", notation.number(&item.into())))
        .collect()
}
