//! The names of a model that a formula may use.

use std::collections::{BTreeMap, BTreeSet};

use crate::gts::{Chart, ChartStateId, Expr, Folder, Gts, LabelTerm, Name, Role, StateLabel, Stmt, Term, Value};
use crate::source::{Diagnostic, Span, listed};

/// The label of a step that fails, which a formula may ask for even where none can.
const RUNTIME_ERROR: &str = "Runtime_Error";

/// Names are keyed without their quotes.
pub struct Vocabulary<'a> {
    pub gts: &'a Gts,
    /// What the present bounds decide.
    pub bounds: Folder<'a>,
    values: BTreeMap<String, Term>,
    /// These are known by their full names only.
    constants: BTreeMap<String, Term>,
    pub state_labels: BTreeMap<String, Vec<&'a StateLabel>>,
    pub step_labels: BTreeMap<String, StepLabel>,
    pub symbols: BTreeMap<String, Name>,
    /// Labels are the model's way to be observed, so one that no rule produces is merely false.
    pub forgives_labels: bool,
}

pub struct StepLabel {
    pub name: Name,
    /// Empty if any number of arguments may be asked for.
    pub arities: BTreeSet<usize>,
    /// False if a rule could give it, and yet no transition has it.
    pub is_sent: bool,
    pub is_of_rule: bool,
}

impl StepLabel {
    fn sent(name: Name) -> Self {
        Self { name, arities: BTreeSet::new(), is_sent: true, is_of_rule: false }
    }
}

fn unquoted(name: &str) -> String {
    name.replace(['\'', '"'], "")
}

impl<'a> Vocabulary<'a> {
    pub fn new(gts: &'a Gts) -> Self {
        let mut vocabulary = Self {
            gts,
            bounds: Folder::new(gts),
            values: BTreeMap::new(),
            constants: BTreeMap::new(),
            state_labels: BTreeMap::new(),
            step_labels: BTreeMap::new(),
            symbols: BTreeMap::new(),
            forgives_labels: false,
        };
        vocabulary.add_views();
        vocabulary.add_labels();
        let has_charts = gts.components.iter().any(|component| component.chart.is_some());
        vocabulary.forgives_labels = !gts.state_labels.is_empty() || (has_charts && !vocabulary.step_labels.is_empty());
        for name in &gts.glossary.labels {
            let never_sent = || StepLabel { is_sent: false, ..StepLabel::sent(name.clone()) };
            vocabulary.step_labels.entry(unquoted(name)).or_insert_with(never_sent).is_of_rule = true;
        }
        vocabulary.step_labels.insert(RUNTIME_ERROR.into(), StepLabel::sent(RUNTIME_ERROR.into()));
        for name in gts.glossary.objects.iter().cloned().chain(has_charts.then(|| "null".into())) {
            vocabulary.add_value(&Value::Symbol(name));
        }
        vocabulary
    }

    fn add_views(&mut self) {
        for view in &self.gts.views {
            self.add_symbols(&view.value);
            self.values.insert(unquoted(&view.name), view.value.clone());
        }
        for (name, value) in &self.gts.glossary.constants {
            self.constants.insert(unquoted(name), Term::Constant(value.clone()));
        }
    }

    fn add_labels(&mut self) {
        for rule in &self.gts.state_labels {
            rule.label.arguments.iter().for_each(|argument| self.add_symbols(argument));
            self.state_labels.entry(unquoted(&rule.label.name)).or_default().push(rule);
        }
        // An event that can never fire is no typo.
        let events: Vec<_> = self.gts.network.events.iter().map(|event| LabelTerm::plain(event.name.clone())).collect();
        for label in emitted_labels(self.gts).into_iter().chain(&events) {
            label.arguments.iter().for_each(|argument| self.add_symbols(argument));
            let new = || StepLabel::sent(label.name.clone());
            self.step_labels.entry(unquoted(&label.name)).or_insert_with(new).arities.insert(label.arguments.len());
        }
    }

    fn add_symbols(&mut self, term: &Term) {
        match term {
            Term::Constant(value) => self.add_value(value),
            Term::Scalar(_, sort) => sort.named_values().iter().for_each(|value| self.add_value(value)),
            Term::List { item, .. } => self.add_symbols(item),
            Term::Message(message) => message.arguments.iter().for_each(|argument| self.add_symbols(argument)),
            Term::If(_, then, otherwise) => [then, otherwise].into_iter().for_each(|term| self.add_symbols(term)),
        }
    }

    fn add_value(&mut self, value: &Value) {
        match value {
            Value::Symbol(name) if !self.symbols.contains_key(&**name) => {
                self.symbols.insert(unquoted(name), name.clone());
            }
            Value::List(items) => items.iter().for_each(|item| self.add_value(item)),
            _ => {}
        }
    }

    /// Whether the sorts and domains alone make a condition false.
    pub fn rules_out(&self, condition: &Expr) -> bool {
        let are_final = self.gts.variables.iter().all(|variable| variable.role != Role::Growing);
        condition.is_false() || (are_final && self.bounds.simplify(condition).is_false())
    }

    /// Whether its values are those of UMC, which have no fixed types.
    pub fn is_of_statecharts(&self) -> bool {
        !self.gts.glossary.objects.is_empty()
    }

    pub fn value_in_full(&self, name: &str) -> Option<&Term> {
        self.values.get(name).or_else(|| self.constants.get(name))
    }

    /// The value with this full name, or else the only one whose name ends so.
    pub fn value(&self, name: &str, span: &Span) -> Result<Option<&Term>, Diagnostic> {
        if let Some(term) = self.value_in_full(name) {
            return Ok(Some(term));
        }
        let ending = format!(".{name}");
        let found: Vec<_> = self.values.iter().filter(|(full, _)| full.ends_with(&ending)).collect();
        match found.as_slice() {
            [] => Ok(None),
            [(_, term)] => Ok(Some(term)),
            _ => Err(ambiguous(name, found.iter().map(|(full, _)| full.to_string()), span)),
        }
    }

    /// Whether a label, a symbol or a value goes by this word.
    pub fn has_word(&self, word: &str) -> bool {
        self.state_labels.contains_key(word)
            || self.step_labels.contains_key(word)
            || self.symbols.contains_key(word)
            || self.value_spellings().any(|own| own == word)
    }

    /// Every way to write the name of a value, for suggestions.
    pub fn value_spellings(&self) -> impl Iterator<Item = &str> {
        self.values.keys().flat_map(|full| endings(full))
    }

    /// The condition of `inState`: `path` is an optional object, then consecutive names of nested states.
    pub fn in_state(&self, path: &[Name], span: &Span) -> Result<Expr, Diagnostic> {
        let written = path.join(".");
        let of_named_object = self.charts().find_map(|(object, chart)| {
            let inner = written.strip_prefix(&**object)?.strip_prefix('.')?;
            observed(chart, inner)
        });
        if let Some(condition) = of_named_object {
            return Ok(condition);
        }
        let mut found: Vec<_> =
            self.charts().filter_map(|(object, chart)| Some((object, observed(chart, &written)?))).collect();
        if found.len() > 1 {
            return Err(ambiguous(&written, found.iter().map(|(object, _)| format!("{object}.{written}")), span));
        }
        found.pop().map(|(_, condition)| condition).ok_or_else(|| self.no_such_state(&written, span))
    }

    /// Likewise for the object that a variable holds. It is false for any other value, and where the object has no such state.
    pub fn value_in_state(&self, value: &Value, path: &[Name], span: &Span) -> Result<Expr, Diagnostic> {
        let written = path.join(".");
        let own = self.charts().find(|(object, _)| matches!(value, Value::Symbol(name) if name == *object));
        match own.and_then(|(_, chart)| observed(chart, &written)) {
            Some(condition) => Ok(condition),
            None if self.charts().any(|(_, chart)| observed(chart, &written).is_some()) => Ok(false.into()),
            None => Err(self.no_such_state(&written, span)),
        }
    }

    fn charts(&self) -> impl Iterator<Item = (&Name, &Chart)> {
        self.gts.components.iter().filter_map(|object| Some((&object.name, object.chart.as_ref()?)))
    }

    fn no_such_state(&self, written: &str, span: &Span) -> Diagnostic {
        let mut known = Vec::new();
        for (object, chart) in self.charts() {
            for full in chart.states.ids().map(|state| full_path(chart, state)) {
                known.extend(endings(&full).flat_map(|ending| [ending.to_owned(), format!("{object}.{ending}")]));
            }
        }
        let error = Diagnostic::error(format!("the model has no state `{written}`")).at(span);
        error.suggest(written, known.iter().map(String::as_str))
    }
}

/// The labels that some transition's body may put on a step.
pub fn emitted_labels(gts: &Gts) -> Vec<&LabelTerm> {
    let mut labels = Vec::new();
    for transition in gts.transitions.iter() {
        Stmt::walk(&transition.body, &mut |stmt| {
            if let Stmt::Emit(label) | Stmt::Fault { label, .. } = stmt {
                labels.push(label);
            }
        });
    }
    labels
}

/// `a.b.c`, `b.c` and `c`.
fn endings(name: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(name), |name| Some(name.split_once('.')?.1))
}

fn full_path(chart: &Chart, state: ChartStateId) -> String {
    let outwards = std::iter::successors(Some(state), |&state| chart.states[state].parent);
    let mut names: Vec<_> = outwards.map(|state| &*chart.states[state].name).collect();
    names.reverse();
    names.join(".")
}

fn observed(chart: &Chart, path: &str) -> Option<Expr> {
    let named = chart.states.entries().filter(|&(id, _)| endings(&full_path(chart, id)).any(|ending| ending == path));
    named.map(|(_, state)| state.observed.clone()).reduce(Expr::or)
}

fn ambiguous(written: &str, meanings: impl ExactSizeIterator<Item = String>, span: &Span) -> Diagnostic {
    const MOST_LISTED: usize = 4;
    let others = meanings.len().saturating_sub(MOST_LISTED);
    let mut shown: Vec<_> = meanings.take(MOST_LISTED).map(|meaning| format!("`{meaning}`")).collect();
    shown.extend((others > 0).then(|| format!("one of {others} more")));
    Diagnostic::error(format!("`{written}` is ambiguous")).at(span).note(format!("write {}", listed(&shown, "or")))
}
