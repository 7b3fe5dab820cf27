//! A readable listing of a GTS.

use std::fmt::{self, Display, Formatter};

use super::{
    Datum, Dependencies, Expr, Gts, LabelTerm, Node, Operator, Place, Role, Sort, Stmt, Storage, Term, Transition,
    VariableSet,
};
use crate::gts::ids::Id;

impl Display for Gts {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        writeln!(out, "-- {}", self.language)?;
        if self.variables.iter().any(|variable| variable.role == Role::Growing) {
            writeln!(
                out,
                "-- The transitions are simplified for the bounds shown, which a search widens as it needs."
            )?;
        }
        writeln!(out)?;
        for table in self.tables.iter() {
            let content = datum(&table.content, &table.dimensions, &table.sort);
            writeln!(out, "const {}{} = {content}", table.name, dimensions(&table.dimensions))?;
        }
        for variable in self.variables.iter() {
            let keyword = if variable.role == Role::Free { "free" } else { "var" };
            let (low, high) = (variable.sort.decode(variable.domain.low), variable.sort.decode(variable.domain.high));
            write!(out, "{keyword} {}{}: {low}..{high}", variable.name, dimensions(&variable.dimensions))?;
            if let Some(initial) = &variable.initial {
                write!(out, " = {}", datum(initial, &variable.dimensions, &variable.sort))?;
            }
            writeln!(out, "{}", if variable.role == Role::Growing { "  -- widened on demand" } else { "" })?;
        }
        for definition in self.definitions.iter() {
            writeln!(out, "define {} = {}", definition.name, self.show_as(&definition.value, &definition.sort))?;
        }
        for constraint in &self.constraints {
            writeln!(out, "constraint {}", self.show(&constraint.test))?;
        }
        for rule in &self.state_labels {
            writeln!(
                out,
                "label {} when {}  -- {}",
                self.show_label(&rule.label),
                self.show(&rule.condition),
                rule.origin
            )?;
        }
        self.network.print(self, out)?;
        let dependencies = Dependencies::new(self);
        self.transitions.iter().try_for_each(|transition| self.print_transition(transition, &dependencies, out))
    }
}

fn dimensions(sizes: &[usize]) -> String {
    sizes.iter().map(|size| format!("[{size}]")).collect()
}

fn datum(content: &Datum, dimensions: &[usize], sort: &Sort) -> String {
    let Some((&size, inner)) = dimensions.split_first() else {
        return sort.decode(content.get([])).to_string();
    };
    let item = |at| datum(content.items().get(at).unwrap_or(&Datum::ZERO), inner, sort);
    format!("[{}]", (0..size).map(item).collect::<Vec<_>>().join(", "))
}

/// How tightly a form binds, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Conditional,
    Connective,
    Comparison,
    Sum,
    Product,
    Operand,
}

impl Gts {
    /// An expression in the listing's notation.
    pub fn show(&self, expr: &Expr) -> String {
        self.show_as(expr, &Sort::Int)
    }

    fn show_as(&self, expr: &Expr, sort: &Sort) -> String {
        self.nested(expr, sort, Binding::Conditional)
    }

    fn sort_of(&self, expr: &Expr) -> &Sort {
        match expr.node() {
            Node::Read(place) => self.sort_at(place),
            Node::Lookup(table, _) => &self.tables[*table].sort,
            Node::Definition(definition) => &self.definitions[*definition].sort,
            _ => &Sort::Int,
        }
    }

    fn sort_at(&self, place: &Place) -> &Sort {
        match place.storage {
            Storage::Variable(variable) => &self.variables[variable].sort,
            Storage::Temporary(_) => &Sort::Int,
        }
    }

    fn nested(&self, expr: &Expr, sort: &Sort, at_least: Binding) -> String {
        let operand = |expr, binding| self.nested(expr, &Sort::Int, binding);
        let chain = |operands: &[Expr], word| {
            operands
                .iter()
                .map(|expr| self.nested(expr, &Sort::Bool, Binding::Comparison))
                .collect::<Vec<_>>()
                .join(word)
        };
        let (text, binding) = match expr.node() {
            Node::Constant(value) => (sort.decode(*value).to_string(), Binding::Operand),
            Node::Read(place) => (self.show_place(place), Binding::Operand),
            Node::Lookup(table, indices) => (self.indexed(&self.tables[*table].name, indices), Binding::Operand),
            Node::Definition(definition) => (self.definitions[*definition].name.to_string(), Binding::Operand),
            Node::Index(binder) => (format!("i{}", binder.index()), Binding::Operand),
            Node::Before(inner) => (format!("before({})", self.show(inner)), Binding::Operand),
            Node::Not(inner) => (format!("not {}", operand(inner, Binding::Operand)), Binding::Comparison),
            Node::All(operands) => (chain(operands, " and "), Binding::Connective),
            Node::Any(operands) => (chain(operands, " or "), Binding::Connective),
            Node::Binary(operator, left, right) => {
                let (symbol, own, tighter) = notation(*operator);
                let (left_binding, right_sort) = match operator.is_comparison() {
                    true => (tighter, self.sort_of(left)),
                    false => (own, &Sort::Int),
                };
                (format!("{} {symbol} {}", operand(left, left_binding), self.nested(right, right_sort, tighter)), own)
            }
            Node::If(condition, then, otherwise) => {
                let (then, otherwise) = (self.nested(then, sort, Binding::Connective), self.show_as(otherwise, sort));
                (format!("if {} then {then} else {otherwise}", self.show(condition)), Binding::Conditional)
            }
            Node::Find { index, count, test } => {
                let (index, count) = (index.index(), operand(count, Binding::Sum));
                (format!("first(i{index} < {count}: {})", self.show(test)), Binding::Operand)
            }
        };
        if binding < at_least { format!("({text})") } else { text }
    }

    fn indexed(&self, name: &str, indices: &[Expr]) -> String {
        indices.iter().fold(name.to_owned(), |text, index| format!("{text}[{}]", self.show(index)))
    }

    fn show_place(&self, place: &Place) -> String {
        let name = match place.storage {
            Storage::Variable(variable) => &self.variables[variable].name,
            Storage::Temporary(temporary) => &self.temporaries[temporary].name,
        };
        self.indexed(name, &place.indices)
    }

    fn show_term(&self, term: &Term) -> String {
        match term {
            Term::Constant(value) => value.to_string(),
            Term::Scalar(code, sort) => self.show_as(code, sort),
            Term::List { index, length, item } => {
                format!("[{} for i{} < {}]", self.show_term(item), index.index(), self.show(length))
            }
            Term::Message(message) => self.show_label(message),
            Term::If(condition, then, otherwise) => {
                format!(
                    "(if {} then {} else {})",
                    self.show(condition),
                    self.show_term(then),
                    self.show_term(otherwise)
                )
            }
        }
    }

    fn show_label(&self, label: &LabelTerm) -> String {
        let arguments: Vec<String> = label.arguments.iter().map(|term| self.show_term(term)).collect();
        if arguments.is_empty() { label.name.to_string() } else { format!("{}({})", label.name, arguments.join(", ")) }
    }

    fn print_transition(
        &self,
        transition: &Transition,
        dependencies: &Dependencies,
        out: &mut Formatter,
    ) -> fmt::Result {
        let owner = &self.components[transition.owner].name;
        writeln!(out, "\ntransition {owner}: {}  -- {}", transition.name, transition.origin)?;
        let access = dependencies.access(transition);
        let names =
            |set: &VariableSet| set.iter().map(|id| format!(" {}", self.variables[id].name)).collect::<String>();
        writeln!(out, "  reads{}\n  writes{}", names(&access.reads), names(&access.writes))?;
        for condition in &transition.guard {
            writeln!(out, "  when {}", self.show_as(&condition.test, &Sort::Bool))?;
        }
        if transition.must_change {
            writeln!(out, "  only if the state changes")?;
        }
        self.print_block(&transition.body, 1, out)
    }

    /// Prints statements, indented by `depth` levels.
    pub fn print_block(&self, block: &[Stmt], depth: usize, out: &mut Formatter) -> fmt::Result {
        let indent = "  ".repeat(depth);
        for stmt in block {
            let line = match stmt {
                Stmt::Assign(place, value) => {
                    format!("{} := {}", self.show_place(place), self.show_as(value, self.sort_at(place)))
                }
                Stmt::Clear(place) => format!("clear {}", self.show_place(place)),
                Stmt::Remove { array, index } => {
                    format!("remove {}[{}]", self.variables[*array].name, self.show(index))
                }
                Stmt::If { condition, then, otherwise } => {
                    writeln!(out, "{indent}if {} {{", self.show(condition))?;
                    self.print_block(then, depth + 1, out)?;
                    if !otherwise.is_empty() {
                        writeln!(out, "{indent}}} else {{")?;
                        self.print_block(otherwise, depth + 1, out)?;
                    }
                    "}".into()
                }
                Stmt::While { condition, body } => {
                    writeln!(out, "{indent}while {} {{", self.show(condition))?;
                    self.print_block(body, depth + 1, out)?;
                    "}".into()
                }
                Stmt::Break => "break".into(),
                Stmt::Choose { target, low, high } => {
                    format!("choose {} in {}..{}", self.show_place(target), self.show(low), self.show(high))
                }
                Stmt::Assume(condition) => format!("assume {}", self.show_as(condition, &Sort::Bool)),
                Stmt::Emit(label) => format!("emit {}", self.show_label(label)),
                Stmt::Fault { label, .. } => format!("fault {}", self.show_label(label)),
                Stmt::Exceed { reason, .. } => format!("give up: {reason}"),
                Stmt::Finish => "finish".into(),
                Stmt::Mark(_) | Stmt::Note(_) => continue,
            };
            writeln!(out, "{indent}{line}")?;
        }
        Ok(())
    }
}

/// An operator's symbol, its binding, and the next tighter one.
fn notation(operator: Operator) -> (&'static str, Binding, Binding) {
    match operator {
        Operator::Add => ("+", Binding::Sum, Binding::Product),
        Operator::Subtract => ("-", Binding::Sum, Binding::Product),
        Operator::Multiply => ("*", Binding::Product, Binding::Operand),
        Operator::Divide => ("/", Binding::Product, Binding::Operand),
        Operator::Modulo => ("mod", Binding::Product, Binding::Operand),
        Operator::Equal => ("=", Binding::Comparison, Binding::Sum),
        Operator::Unequal => ("!=", Binding::Comparison, Binding::Sum),
        Operator::Less => ("<", Binding::Comparison, Binding::Sum),
        Operator::AtMost => ("<=", Binding::Comparison, Binding::Sum),
    }
}
