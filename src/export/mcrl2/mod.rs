//! The mCRL2 export: one linear process, with a parameter for each cell and a summand for each transition.

mod formulas;
mod functions;

use self::functions::Functions;
use super::flat::{Flat, caption, description, stored_cells, title};
use super::notation::{Notation, variable_of};
use super::vocabulary::{Translation, action_name, atom_name};
use super::{Export, Plan, Target, Task, labels, put};
use crate::gts::flatten::{FlatStep, Listing, positions};
use crate::gts::ids::IdVec;
use crate::gts::{DefinitionId, Expr, Node, Place, Table, VariableId};
use crate::host::budget::{Budget, Limit};

/// The self-loop of a state from which a step would leave the bounds.
pub const BOUNDS_ACTION: &str = "exceeds_bounds";

const TARGET: Target = Target::Mcrl2;
const WORTH_SHARING: usize = 8;

const ARITHMETIC: &str = "\
% Division rounds towards zero, a remainder has the sign of the divisor, and both are 0 for a zero divisor.
map quotient, modulo: Int # Int -> Int;
var a, b: Int;
eqn quotient(a, b) = if(b == 0, 0, if((a < 0) == (b < 0), 1, -1) * (abs(a) div max(1, abs(b))));
    modulo(a, b) = if(b == 0, 0, if(b > 0, a mod max(1, b), -((-a) mod max(1, -b))));
";

pub fn export(task: &Task, budget: &Budget) -> Result<Export, Limit> {
    let has_start = stored_cells(&task.gts).any(|(_, initial)| initial.is_none());
    let translation = translate(task, has_start);
    let mut gts = task.gts.clone();
    let observed = labels::observe(&mut gts, &translation.vocabulary.action_list());
    let mut flat = Flat::new(&gts, &observed, budget)?;
    let atoms: Vec<Expr> = translation.vocabulary.atoms.keys().map(|atom| flat.circuit.translate(atom)).collect();
    flat.circuit.check()?;

    let of_steps = flat
        .steps
        .iter()
        .flat_map(|(_, step)| step.next.values().chain(&step.observed).chain([&step.condition, &step.exceeds]));
    let roots = of_steps.chain(&atoms).chain([&flat.may_exceed, &flat.freedom.consistent]);
    let listing = Listing::new(&flat.circuit, roots, WORTH_SHARING);
    let model = Writer::new(task, &translation, &flat, &listing).specification(&atoms);
    let Translation { queries, plans, .. } = translation;
    Ok(Export { model, queries, plans, prelude_states: has_start.into(), ..Export::default() })
}

/// Translates twice: the first time only to learn how many arguments `step` has.
fn translate(task: &Task, has_start: bool) -> Translation {
    let complete = Translation::new(task, |body, vocabulary| formulas::formula(body, task.fair, vocabulary)).vocabulary;
    Translation::new(task, |body, vocabulary| {
        let formula = formulas::formula(body, task.fair, &mut complete.clone())?;
        vocabulary.clone_from(&complete);
        Ok(if has_start { format!("[start]{formula}") } else { formula })
    })
}

struct Writer<'a> {
    task: &'a Task,
    translation: &'a Translation,
    flat: &'a Flat<'a>,
    listing: &'a Listing,
    notation: Notation<'a>,
    /// A definition uses only those of lower levels.
    levels: IdVec<DefinitionId, usize>,
    functions: Functions,
    /// The cells that the constraints read.
    constrained: Vec<Place>,
}

impl<'a> Writer<'a> {
    fn new(task: &'a Task, translation: &'a Translation, flat: &'a Flat<'a>, listing: &'a Listing) -> Self {
        let mut levels = IdVec::default();
        for definition in listing.gts.definitions.iter() {
            levels.push(level(&definition.value, &levels));
        }
        let cells = stored_cells(&task.gts).map(|(cell, _)| cell);
        let constrained = cells.filter(|cell| flat.circuit.depends(&flat.freedom.consistent, cell)).collect();
        let mut notation = Notation::new(TARGET, &listing.gts, task.gts.variables.len());
        let functions = Functions::new(&mut notation);
        Self { task, translation, flat, listing, notation, levels, functions, constrained }
    }

    fn specification(mut self, atoms: &[Expr]) -> String {
        let gts = &self.listing.gts;
        let names =
            self.flat.steps.iter().map(|(id, _)| self.notation.names.fresh("tr", &title(gts, &gts.transitions[*id])));
        let names: Vec<String> = names.collect();
        let behaviour = [self.constraints(), self.process(&names, atoms), self.start()].concat();
        let behaviour = self.functions.declare_used(&mut self.notation) + &behaviour;
        let mut text = TARGET.comments(self.task.preamble());
        text += &TARGET.comments([
            "Run: mcrl22lps --no-alpha --no-cluster --no-rewrite FILE model.lps".into(),
            format!("lps2lts --verbose --action={BOUNDS_ACTION} model.lps"),
            "lps2pbes --preprocess-modal-operators --formula=FORMULA.mcf model.lps | pbessolve".into(),
        ]);
        text += &self.actions(&names);
        if behaviour.contains("quotient(") || behaviour.contains("modulo(") {
            put!(text, "\n{}", ARITHMETIC.trim_end());
        }
        text + &self.constants() + &behaviour + &self.properties()
    }

    /// Binds the named gates that the expressions behind a text use, unless they are functions.
    fn with_definitions(&mut self, mut text: String, exprs: &[Expr]) -> String {
        let mut needed = self.listing.needed_by(exprs);
        needed.retain(|&id| !self.functions.call(id));
        needed.sort_by_key(|&id| self.levels[id]);
        let layers: Vec<_> = needed.chunk_by(|&one, &other| self.levels[one] == self.levels[other]).collect();
        for layer in layers.into_iter().rev() {
            let bindings = layer.iter().map(|&id| {
                let value = self.notation.definition(id, &self.listing.gts.definitions[id].value);
                format!("{} = {value}", self.notation.definitions[id])
            });
            text = format!("({text}\n        whr {} end)", bindings.collect::<Vec<_>>().join(",\n            "));
        }
        text
    }

    fn condition(&mut self, wire: &Expr) -> String {
        let expr = self.listing.expr(wire);
        let text = self.notation.condition(&expr);
        self.with_definitions(text, &[expr])
    }

    /// `sum` over some variables, and the condition that keeps them in their domains.
    fn sum(&mut self, variables: &[VariableId]) -> (String, Expr) {
        let sums = variables
            .iter()
            .map(|&id| format!("sum {} . ", declaration(&mut self.notation, &Place::scalar(id))))
            .collect();
        let numbers = variables.iter().filter(|&&id| !self.notation.is_boolean(id));
        (sums, Expr::all(numbers.map(|&id| Expr::from(id).within(self.listing.gts.variables[id].domain))))
    }

    fn actions(&self, names: &[String]) -> String {
        let vocabulary = &self.translation.vocabulary;
        let mut text = String::new();
        let transitions = if names.is_empty() { "none".into() } else { names.join("\n  | ") };
        put!(text, "\nsort Transition = struct\n    {transitions};\n");
        for (position, action) in vocabulary.actions.iter().enumerate() {
            put!(text, "{}", TARGET.comment(&format!("{}: the step matches {{{action}}}", action_name(position))));
        }
        put!(text, "act step: Transition{};", " # Bool".repeat(vocabulary.actions.len()));
        put!(text, "    start, {BOUNDS_ACTION};");
        for (position, meaning) in vocabulary.atoms.values().enumerate() {
            put!(text, "    {};  {}", atom_name(position), TARGET.comment(meaning));
        }
        text
    }

    fn constants(&self) -> String {
        let mut text = String::new();
        for ((_, code), name) in &self.notation.symbols {
            put!(text, "map {name}: Int; eqn {name} = {code};");
        }
        text.extend(self.notation.tables.iter().map(|(id, name)| table(&self.listing.gts.tables[*id], name)));
        text
    }

    fn constraints(&mut self) -> String {
        if self.constrained.is_empty() {
            return String::new();
        }
        let test = self.condition(&self.flat.freedom.consistent);
        let map = function(&mut self.notation, "consistent", &self.constrained, "Bool", &test);
        format!("\n% What every state satisfies.\n{map}")
    }

    /// `test`, and that the constraints hold when cells take the given values.
    fn consistent_with(&mut self, test: Expr, value_of: impl Fn(&Place) -> Expr) -> String {
        let mut clauses: Vec<String> = test.conjuncts().iter().map(|test| self.notation.clause(test)).collect();
        let mut exprs = vec![test];
        if !self.constrained.is_empty() {
            exprs.extend(self.constrained.iter().map(value_of));
            let values = self.constrained.iter().zip(&exprs[1..]);
            let arguments: Vec<String> =
                values.map(|(cell, value)| self.notation.value(variable_of(cell), value)).collect();
            clauses.push(format!("consistent({})", arguments.join(", ")));
        }
        self.with_definitions(clauses.join("\n      && "), &exprs)
    }

    fn process(&mut self, names: &[String], atoms: &[Expr]) -> String {
        let gts = &self.listing.gts;
        let mut summands = Vec::new();
        for ((id, step), name) in self.flat.steps.iter().zip(names) {
            summands.push(format!(
                "{}\n    {}",
                TARGET.comment(&caption(gts, &gts.transitions[*id])),
                self.summand(step, name)
            ));
        }
        let probes = atoms.iter().enumerate().map(|(position, atom)| (atom, atom_name(position)));
        for (condition, action) in probes.chain([(&self.flat.may_exceed, BOUNDS_ACTION.into())]) {
            summands.push(format!("(({}) -> {action} . {})", self.condition(condition), self.call(&[])));
        }
        format!("\nproc Model{} =\n    {};\n", self.parameters(), summands.join("\n\n  + "))
    }

    fn parameters(&mut self) -> String {
        let cells: Vec<Place> = stored_cells(&self.task.gts).map(|(cell, _)| cell).collect();
        let mut text = String::new();
        for (position, cell) in cells.iter().enumerate() {
            let comma = if position + 1 < cells.len() { "," } else { "" };
            let meaning = TARGET.comment(&description(&self.task.gts.variables[variable_of(cell)]));
            put!(text, "    {}{comma}  {meaning}", declaration(&mut self.notation, cell));
        }
        if cells.is_empty() { text } else { format!("(\n{text})") }
    }

    fn call(&self, arguments: &[String]) -> String {
        match stored_cells(&self.task.gts).next() {
            Some(_) => format!("Model({})", arguments.join(",\n        ")),
            None => "Model".into(),
        }
    }

    fn summand(&mut self, step: &FlatStep, name: &str) -> String {
        let (listing, successors) = (self.listing, &self.flat.freedom.successors);
        let mut next = step.next.clone();
        next.extend(successors.iter().map(|&(free, next)| (Place::scalar(free), next.into())));
        let inputs = step.choices.iter().map(|stage| stage.variable).chain(successors.iter().map(|pair| pair.1));
        let (sums, in_range) = self.sum(&inputs.collect::<Vec<_>>());
        let test = Expr::all([listing.expr(&step.condition), !listing.expr(&step.exceeds), in_range]);
        let guard =
            self.consistent_with(test, |cell| next.get(cell).map_or(cell.clone().into(), |wire| listing.expr(wire)));
        let matched: String = step.observed.iter().map(|wire| format!(", {}", self.condition(wire))).collect();
        let updates: Vec<String> = next.iter().map(|(cell, wire)| self.update(cell, listing.expr(wire))).collect();
        format!("({sums}({guard})\n      -> step({name}{matched}) . {})", self.call(&updates))
    }

    fn update(&mut self, cell: &Place, value: Expr) -> String {
        let text = self.notation.value(variable_of(cell), &value);
        format!("{} = {}", self.notation.place(cell), self.with_definitions(text, &[value]))
    }

    /// Where variables start open, the action `start` chooses the initial state.
    fn start(&mut self) -> String {
        let cells: indexmap::IndexMap<Place, Option<i64>> = stored_cells(&self.task.gts).collect();
        let value_of = |cell: &Place| cells[cell].map_or(cell.clone().into(), Expr::from);
        let values: Vec<String> = cells.keys().map(|cell| self.update(cell, value_of(cell))).collect();
        let open: Vec<VariableId> = cells.keys().filter(|cell| cells[*cell].is_none()).map(variable_of).collect();
        if open.is_empty() {
            return format!("\ninit {};\n", self.call(&values));
        }
        let (sums, in_range) = self.sum(&open);
        format!(
            "\ninit {sums}({})\n      -> start . {};\n",
            self.consistent_with(in_range, value_of),
            self.call(&values)
        )
    }

    fn properties(&self) -> String {
        let mut text = String::new();
        for (claim, plan) in self.task.claims.iter().zip(&self.translation.plans) {
            put!(text, "\n{}", TARGET.comment(&claim.text));
            match plan {
                Ok(Plan::Query(query)) => {
                    let query = &self.translation.queries[*query];
                    put!(text, "% {}: {}", query.name, query.formula);
                }
                Ok(_) => unreachable!("a claim is one query"),
                Err(reason) => put!(text, "{}", TARGET.comment(&format!("unsupported: {}", reason.0))),
            }
        }
        text
    }
}

fn sort(notation: &Notation, cell: &Place) -> &'static str {
    if notation.is_boolean(variable_of(cell)) { "Bool" } else { "Int" }
}

fn declaration(notation: &mut Notation, cell: &Place) -> String {
    format!("{}: {}", notation.place(cell), sort(notation, cell))
}

/// The name applied to the cells.
fn application(notation: &mut Notation, name: &str, cells: &[Place]) -> String {
    let arguments: Vec<String> = cells.iter().map(|cell| notation.place(cell)).collect();
    if cells.is_empty() { name.into() } else { format!("{name}({})", arguments.join(", ")) }
}

/// A map from cells, with one equation.
fn function(notation: &mut Notation, name: &str, cells: &[Place], result: &str, value: &str) -> String {
    let head = application(notation, name, cells);
    if cells.is_empty() {
        return format!("map {name}: {result};\neqn {head} = {value};\n");
    }
    let sorts = Vec::from_iter(cells.iter().map(|cell| sort(notation, cell))).join(" # ");
    let variables = Vec::from_iter(cells.iter().map(|cell| declaration(notation, cell))).join("; ");
    format!("map {name}: {sorts} -> {result};\nvar {variables};\neqn {head} =\n    {value};\n")
}

fn level(expr: &Expr, levels: &IdVec<DefinitionId, usize>) -> usize {
    match expr.node() {
        Node::Definition(definition) => levels[*definition] + 1,
        _ => expr.children().into_iter().map(|child| level(child, levels)).max().unwrap_or(0),
    }
}

/// A function with an equation for each item, which is 0 outside the table.
fn table(table: &Table, name: &str) -> String {
    let indices: Vec<String> = (0..table.dimensions.len()).map(|axis| format!("i{axis}")).collect();
    let mut text = String::new();
    put!(text, "\n{}", TARGET.comment(&format!("{} ({})", table.name, table.origin)));
    put!(text, "map {name}: {} -> Int;", vec!["Int"; indices.len()].join(" # "));
    put!(text, "var {}: Int;\neqn", indices.join(", "));
    for position in positions(&table.dimensions) {
        let at: Vec<String> = position.iter().map(i64::to_string).collect();
        put!(text, "  {name}({}) = {};", at.join(", "), table.content.get(position));
    }
    let outside =
        indices.iter().zip(&table.dimensions).map(|(index, size)| format!("{index} < 0 || {index} >= {size}"));
    put!(text, "  ({}) -> {name}({}) = 0;", outside.collect::<Vec<_>>().join(" || "), indices.join(", "));
    text
}
