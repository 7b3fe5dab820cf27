//! Writes expressions in the three languages.
//!
//! NuSMV and mCRL2 keep truth values apart from numbers, so an expression is written as one or the
//! other. SPIN and NuSMV compute on 32 bits and round towards zero; mCRL2 has no bound on its numbers.

use indexmap::{IndexMap, IndexSet};

use super::Target;
use super::names::Names;
use crate::gts::ids::{Id, IdVec};
use crate::gts::{
    DefinitionId, Expr, Folder, Gts, Name, Node, Operator, Place, Range, Sort, Storage, TableId, Value, VariableId,
};
use crate::host::budget::Limit;

/// NuSMV cannot write the lowest 32-bit number.
const MACHINE_INTEGERS: Range = Range::new(-(i32::MAX as i64), i32::MAX as i64);

/// How tightly a form binds, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Connective,
    Comparison,
    Sum,
    Product,
    Operand,
}

struct Phrase(String, Binding);

pub struct Notation<'a> {
    target: Target,
    pub gts: &'a Gts,
    pub folder: Folder<'a>,
    pub names: Names,
    pub variables: IdVec<VariableId, String>,
    pub definitions: IdVec<DefinitionId, String>,
    /// The tables and the symbols that have been written so far, to be declared afterwards.
    pub tables: IndexMap<TableId, String>,
    pub symbols: IndexMap<(Name, i64), String>,
    pub read: IndexSet<VariableId>,
    too_wide: Option<String>,
}

impl<'a> Notation<'a> {
    /// The first `own_variables` are the model's; the export added the rest.
    pub fn new(target: Target, gts: &'a Gts, own_variables: usize) -> Self {
        let mut names = Names::default();
        let prefix = |id: VariableId| if id.index() < own_variables { "v" } else { "aux" };
        Self {
            target,
            gts,
            folder: Folder::new(gts),
            variables: gts.variables.entries().map(|(id, variable)| names.fresh(prefix(id), &variable.name)).collect(),
            definitions: gts.definitions.iter().map(|definition| names.fresh("def", &definition.name)).collect(),
            names,
            tables: IndexMap::new(),
            symbols: IndexMap::new(),
            read: IndexSet::new(),
            too_wide: None,
        }
    }

    /// Fails if something that was written does not fit the tool's integers.
    pub fn check(&self) -> Result<(), Limit> {
        self.too_wide.as_ref().map_or(Ok(()), |what| Err(Limit::Other(format!("`{what}` may need more than 32 bits"))))
    }

    pub fn require_fit(&mut self, range: Range, what: impl FnOnce() -> String) {
        if self.target != Target::Mcrl2 && !MACHINE_INTEGERS.covers(range) {
            self.too_wide.get_or_insert_with(what);
        }
    }

    pub fn is_boolean(&self, variable: VariableId) -> bool {
        let variable = &self.gts.variables[variable];
        variable.sort == Sort::Bool && variable.domain == Range::BOOL
    }

    pub fn condition(&mut self, expr: &Expr) -> String {
        self.truth(expr).0
    }

    /// A condition that may stand in a conjunction or a disjunction.
    pub fn clause(&mut self, expr: &Expr) -> String {
        self.truth(expr).at_least(Binding::Comparison)
    }

    pub fn number(&mut self, expr: &Expr) -> String {
        self.amount(expr, &Sort::Int).0
    }

    /// A value for a variable, which may stand beside a comparison sign.
    pub fn value(&mut self, variable: VariableId, expr: &Expr) -> String {
        let gts = self.gts;
        let phrase =
            if self.is_boolean(variable) { self.truth(expr) } else { self.amount(expr, &gts.variables[variable].sort) };
        phrase.at_least(Binding::Sum)
    }

    pub fn definition(&mut self, id: DefinitionId, value: &Expr) -> String {
        let gts = self.gts;
        match &gts.definitions[id].sort {
            Sort::Bool => self.condition(value),
            sort => self.amount(value, sort).0,
        }
    }

    /// Only Promela has arrays with variable indices, all of one dimension.
    pub fn place(&mut self, place: &Place) -> String {
        let name = self.variables[variable_of(place)].clone();
        match self.target {
            _ if place.indices.is_empty() => name,
            Target::Promela => {
                format!("{name}[{}]", self.number(&offset(&place.indices, self.gts.dimensions_of(place.storage))))
            }
            Target::Nusmv => place.indices.iter().fold(name, |name, index| format!("{name}[{}]", self.number(index))),
            Target::Mcrl2 => place.indices.iter().fold(name, |name, index| format!("{name}'{}", self.number(index))),
        }
    }

    fn lookup(&mut self, table: TableId, indices: &[Expr]) -> String {
        let gts = self.gts;
        let name = self.tables.entry(table).or_insert_with(|| self.names.fresh("tab", &gts.tables[table].name)).clone();
        match self.target {
            Target::Mcrl2 => {
                format!("{name}({})", indices.iter().map(|at| self.number(at)).collect::<Vec<_>>().join(", "))
            }
            _ => format!("{name}[{}]", self.number(&offset(indices, &gts.tables[table].dimensions))),
        }
    }

    fn sort_of(&self, expr: &Expr) -> &'a Sort {
        match expr.node() {
            Node::Read(place) => &self.gts.variables[variable_of(place)].sort,
            Node::Lookup(table, _) => &self.gts.tables[*table].sort,
            Node::Definition(definition) => &self.gts.definitions[*definition].sort,
            _ => &Sort::Int,
        }
    }

    /// Whether the language sees it as a truth value.
    fn is_truth(&self, expr: &Expr) -> bool {
        match expr.node() {
            Node::Read(place) => self.is_boolean(variable_of(place)),
            Node::Definition(_) => *self.sort_of(expr) == Sort::Bool,
            _ => expr.is_condition(),
        }
    }

    fn named(&mut self, expr: &Expr) -> Option<Phrase> {
        let name = match expr.node() {
            Node::Read(place) => {
                self.read.insert(variable_of(place));
                self.place(place)
            }
            Node::Lookup(table, indices) => self.lookup(*table, indices),
            Node::Definition(definition) => self.definitions[*definition].clone(),
            _ => return None,
        };
        Some(Phrase(name, Binding::Operand))
    }

    fn truth(&mut self, expr: &Expr) -> Phrase {
        let smv = self.target == Target::Nusmv;
        match expr.node() {
            Node::Constant(value) => {
                let word = (*value != 0).to_string();
                Phrase(if smv { word.to_uppercase() } else { word }, Binding::Operand)
            }
            Node::Not(operand) => {
                Phrase(format!("!{}", self.truth(operand).at_least(Binding::Operand)), Binding::Comparison)
            }
            Node::All(operands) => self.chain(operands, if smv { " & " } else { " && " }),
            Node::Any(operands) => self.chain(operands, if smv { " | " } else { " || " }),
            Node::If(..) => self.conditional(expr, &mut Self::truth),
            Node::Binary(operator, left, right) if operator.is_comparison() => self.comparison(*operator, left, right),
            _ if self.is_truth(expr) => self.named(expr).expect("what is left is a name"),
            _ => self.comparison(Operator::Unequal, expr, &0.into()),
        }
    }

    fn chain(&mut self, operands: &[Expr], word: &str) -> Phrase {
        Phrase(operands.iter().map(|operand| self.clause(operand)).collect::<Vec<_>>().join(word), Binding::Connective)
    }

    fn comparison(&mut self, operator: Operator, left: &Expr, right: &Expr) -> Phrase {
        let symbol = match operator {
            Operator::Equal if self.target == Target::Nusmv => "=",
            Operator::Equal => "==",
            Operator::Unequal => "!=",
            Operator::Less => "<",
            _ => "<=",
        };
        let on_truths = matches!(operator, Operator::Equal | Operator::Unequal) && self.is_truth(left);
        let (left, right) = match right.as_constant() {
            Some(value @ (0 | 1)) if on_truths => {
                return self.truth(&if operator.apply(1, value) == 1 { left.clone() } else { !left.clone() });
            }
            _ if on_truths && self.is_truth(right) => (self.truth(left), self.truth(right)),
            _ => (self.amount(left, self.sort_of(right)), self.amount(right, self.sort_of(left))),
        };
        Phrase(
            format!("{} {symbol} {}", left.at_least(Binding::Sum), right.at_least(Binding::Sum)),
            Binding::Comparison,
        )
    }

    fn amount(&mut self, expr: &Expr, sort: &Sort) -> Phrase {
        match expr.node() {
            Node::Constant(value) => self.constant(*value, sort),
            _ if self.is_truth(expr) => match (self.target, self.truth(expr)) {
                (Target::Promela, phrase) => phrase,
                (Target::Nusmv, Phrase(truth, _)) => Phrase(format!("({truth} ? 1 : 0)"), Binding::Operand),
                (Target::Mcrl2, Phrase(truth, _)) => Phrase(format!("if({truth}, 1, 0)"), Binding::Operand),
            },
            Node::If(..) => self.conditional(expr, &mut |this, arm| this.amount(arm, sort)),
            Node::Binary(operator, left, right) => {
                let gts = self.gts;
                self.require_fit(self.folder.range(expr), || gts.show(expr));
                self.arithmetic(*operator, left, right)
            }
            _ => self.named(expr).expect("searches and earlier values are spelled out by now"),
        }
    }

    fn constant(&mut self, code: i64, sort: &Sort) -> Phrase {
        self.require_fit(Range::point(code), || code.to_string());
        match sort.decode(code) {
            Value::Symbol(symbol) => {
                let name = self.symbols.entry((symbol.clone(), code)).or_insert_with(|| self.names.fresh("k", &symbol));
                Phrase(name.clone(), Binding::Operand)
            }
            _ => Phrase(code.to_string(), if code < 0 { Binding::Sum } else { Binding::Operand }),
        }
    }

    fn arithmetic(&mut self, operator: Operator, left: &Expr, right: &Expr) -> Phrase {
        let (lefts, rights) = (self.folder.range(left), self.folder.range(right));
        let (first, second) = (self.amount(left, &Sort::Int), self.amount(right, &Sort::Int));
        if let (Operator::Add, Some(negative @ -0x7fff_ffff..0)) = (operator, right.as_constant()) {
            return Phrase(format!("{} - {}", first.at_least(Binding::Sum), -negative), Binding::Sum);
        }
        if let Operator::Add | Operator::Subtract = operator {
            let sign = if operator == Operator::Add { '+' } else { '-' };
            return Phrase(
                format!("{} {sign} {}", first.at_least(Binding::Sum), second.at_least(Binding::Product)),
                Binding::Sum,
            );
        }
        let (a, mut b) = (first.at_least(Binding::Operand), second.at_least(Binding::Operand));
        if self.target == Target::Nusmv && operator != Operator::Multiply && rights.contains(0) {
            // NuSMV objects to a zero divisor even where a guard rules it out.
            b = format!("({b} = 0 ? 1 : {b})");
        }
        let remainder = if self.target == Target::Promela { "%" } else { "mod" };
        let text = match (operator, self.target) {
            (Operator::Multiply, _) => format!("{a} * {b}"),
            (Operator::Divide, Target::Mcrl2) => format!("quotient({a}, {b})"),
            (Operator::Divide, _) => format!("{a} / {b}"),
            (_, Target::Mcrl2) if right.as_constant() > Some(0) => format!("{a} mod {b}"),
            (_, Target::Mcrl2) => format!("modulo({a}, {b})"),
            _ if lefts.low >= 0 && rights.low >= 0 => format!("{a} {remainder} {b}"),
            _ => {
                self.require_fit(Range::apply(Operator::Add, rights, rights), || format!("{a} mod {b}"));
                format!("(({a} {remainder} {b}) + {b}) {remainder} {b}")
            }
        };
        Phrase(text, Binding::Product)
    }

    fn conditional(&mut self, expr: &Expr, arm: &mut dyn FnMut(&mut Self, &Expr) -> Phrase) -> Phrase {
        let (mut cases, mut rest) = (Vec::new(), expr);
        while let Node::If(condition, then, otherwise) = rest.node() {
            cases.push((
                self.truth(condition).at_least(Binding::Comparison),
                arm(self, then).at_least(Binding::Comparison),
            ));
            rest = otherwise;
        }
        let last = arm(self, rest).at_least(Binding::Comparison);
        let text = if self.target == Target::Nusmv && cases.len() > 1 {
            let cases: String = cases.iter().map(|(condition, value)| format!("{condition} : {value}; ")).collect();
            format!("case {cases}TRUE : {last}; esac")
        } else {
            cases.iter().rev().fold(last, |others, (condition, value)| match self.target {
                Target::Promela => format!("({condition} -> {value} : {others})"),
                Target::Nusmv => format!("({condition} ? {value} : {others})"),
                Target::Mcrl2 => format!("if({condition}, {value}, {others})"),
            })
        };
        Phrase(text, Binding::Operand)
    }
}

impl Phrase {
    fn at_least(self, binding: Binding) -> String {
        if self.1 < binding { format!("({})", self.0) } else { self.0 }
    }
}

pub fn variable_of(place: &Place) -> VariableId {
    match place.storage {
        Storage::Variable(variable) => variable,
        Storage::Temporary(_) => unreachable!("temporaries are variables or gone by now"),
    }
}

/// Where the cells under `indices` start, in an array laid out in one row.
pub fn offset(indices: &[Expr], dimensions: &[usize]) -> Expr {
    let stride = |axis: usize| dimensions[axis + 1..].iter().product::<usize>() as i64;
    indices.iter().enumerate().fold(0.into(), |sum, (axis, index)| sum + index.clone() * stride(axis))
}

/// The same value, for tools to which an index outside an array or a zero divisor is an error.
pub fn guarded(expr: &Expr, gts: &Gts, folder: &Folder) -> Expr {
    let expr = expr.map(|child| guarded(child, gts, folder));
    let inside = |indices: &[Expr], dimensions: &[usize]| {
        Expr::all(indices.iter().zip(dimensions).map(|(index, &size)| index.within(Range::new(0, size as i64 - 1))))
    };
    let is_defined = match expr.node() {
        Node::Read(place) => inside(&place.indices, gts.dimensions_of(place.storage)),
        Node::Lookup(table, indices) => inside(indices, &gts.tables[*table].dimensions),
        Node::Binary(Operator::Divide | Operator::Modulo, _, divisor) => divisor.clone().differs(0),
        _ => return expr,
    };
    let open = is_defined.conjuncts().iter().filter(|test| !folder.simplify(test).is_true());
    Expr::all(open.cloned()).select(expr, 0)
}
