//! Applies the abstraction rules. Patterns are matched here, once, against each place where
//! something happens, so that a step only tests what depends on the state.

use super::Lowering;
use super::evaluate::{Risks, Scope};
use super::value::Val;
use crate::gts::{Expr, LabelTerm, Name, StateLabel, Stmt, Term, Transition, Value};
use crate::languages::statechart::model::{Happening, ObjectId, Operand, Rule, RuleCondition};
use crate::source::Diagnostic;

/// Something that a step does.
pub struct Occurrence {
    happening: Happening,
    sender: Subject,
    receiver: Subject,
    /// Only a send has one: the other happenings are their own events.
    event: Option<Subject>,
    arguments: Vec<Subject>,
}

/// What a part of a pattern meets.
#[derive(Clone)]
pub enum Subject {
    Value(Val),
    /// The name of an event or of a variable.
    Word(Name),
}

#[derive(Default)]
pub struct Bindings {
    variables: Vec<(Name, Subject)>,
    rest: Vec<Subject>,
}

impl Occurrence {
    /// `name` is the event that is sent, accepted or discarded, or the variable assigned.
    pub fn new(happening: Happening, sender: Val, receiver: Val, name: Option<&Name>, values: &[Val]) -> Self {
        let name = name.cloned().map(Subject::Word);
        let (event, first) = if happening == Happening::Send { (name, None) } else { (None, name) };
        let arguments = first.into_iter().chain(values.iter().cloned().map(Subject::Value)).collect();
        Self { happening, sender: Subject::Value(sender), receiver: Subject::Value(receiver), event, arguments }
    }
}

impl Bindings {
    /// A repeated variable keeps its first value.
    fn get(&self, variable: &Name) -> Option<&Subject> {
        self.variables.iter().find(|(name, _)| name == variable).map(|(_, subject)| subject)
    }

    pub fn value(&self, variable: &Name) -> Option<Val> {
        match self.get(variable)? {
            Subject::Value(value) => Some(value.clone()),
            Subject::Word(_) => None,
        }
    }
}

impl Subject {
    fn term(&self) -> Term {
        match self {
            Self::Value(value) => value.term(),
            Self::Word(word) => Term::Constant(Value::Symbol(word.clone())),
        }
    }
}

impl Lowering<'_> {
    pub fn label_states(&mut self) {
        for rule in &self.model.state_rules {
            for (condition, label) in self.conclude(rule, Bindings::default()) {
                self.gts.state_labels.push(StateLabel { label, condition, origin: rule.span.clone() });
            }
        }
    }

    /// The labels of something that an object does by itself.
    pub fn label_own(
        &mut self,
        object: ObjectId,
        happening: Happening,
        name: Option<&Name>,
        values: &[Val],
    ) -> Vec<Stmt> {
        let own = self.universe.object(object);
        self.label(&Occurrence::new(happening, own.clone(), own, name, values))
    }

    pub fn label(&mut self, occurrence: &Occurrence) -> Vec<Stmt> {
        let (mut out, is_final_pass) = (Vec::new(), self.is_final_pass);
        for rule in
            self.model.action_rules.iter().filter(|rule| is_final_pass && rule.happening == occurrence.happening)
        {
            let mut bindings = Bindings::default();
            let heads = [
                (&rule.sender, Some(&occurrence.sender)),
                (&rule.receiver, Some(&occurrence.receiver)),
                (&rule.event, occurrence.event.as_ref()),
            ];
            let mut tests: Vec<Expr> = heads
                .into_iter()
                .filter_map(|(pattern, subject)| Some(self.meet(pattern, subject?, &mut bindings)))
                .collect();
            tests.push(self.meet_all(&rule.arguments, &occurrence.arguments, &mut bindings));
            let matches = Expr::all(tests);
            if !matches.is_false() {
                for (condition, label) in self.conclude(&rule.rule, bindings) {
                    out.extend(Stmt::branch(matches.clone().and(condition), vec![Stmt::Emit(label)], Vec::new()));
                }
            }
        }
        out
    }

    fn meet_all(&mut self, patterns: &[Operand], subjects: &[Subject], bindings: &mut Bindings) -> Expr {
        match (patterns, subjects) {
            ([Operand::Rest, ..], _) | ([], []) => {
                bindings.rest = subjects.to_vec();
                true.into()
            }
            ([pattern, patterns @ ..], [subject, subjects @ ..]) => {
                self.meet(pattern, subject, bindings).and(self.meet_all(patterns, subjects, bindings))
            }
            _ => false.into(),
        }
    }

    /// The condition under which a pattern matches.
    fn meet(&mut self, pattern: &Operand, subject: &Subject, bindings: &mut Bindings) -> Expr {
        match (pattern, subject) {
            (Operand::Any | Operand::Rest, _) => true.into(),
            (Operand::Variable(variable), _) => {
                bindings.variables.push((variable.clone(), subject.clone()));
                true.into()
            }
            (Operand::Word(word, _), Subject::Word(name)) => (word == name).into(),
            (Operand::Word(_, Some(object)), Subject::Value(value)) => value.is_exactly(&self.universe.object(*object)),
            (Operand::Value(wanted), Subject::Value(value)) => {
                value.is_exactly(&self.evaluate(wanted, Scope::Rule(bindings), &mut Risks::default()))
            }
            _ => false.into(),
        }
    }

    /// The label of a rule whose pattern matched, under its conditions. It is one label for each
    /// object if an object gives it its name.
    fn conclude(&mut self, rule: &Rule, mut bindings: Bindings) -> Vec<(Expr, LabelTerm)> {
        let mut risks = Risks::default();
        let tests: Vec<Expr> =
            rule.conditions.iter().map(|condition| self.test(condition, &mut bindings, &mut risks)).collect();
        let subjects = rule.arguments.iter().flat_map(|argument| self.subjects(argument, &bindings, &mut risks));
        let arguments: Vec<Term> = subjects.map(|subject| subject.term()).collect();
        let names: Vec<(Expr, Name)> = match self.subjects(&rule.name, &bindings, &mut risks).as_slice() {
            [Subject::Word(name)] => vec![(true.into(), name.clone())],
            [Subject::Value(value)] if !(value.kinds.nonzero || value.kinds.boolean || value.kinds.vector) => {
                let named = |&object| {
                    (value.is_exactly(&self.universe.object(object)), self.model.objects[object].name.clone())
                };
                value.kinds.objects.iter().map(named).collect()
            }
            _ => {
                let error = Diagnostic::error("only a name, an event or an object can be the name of a label");
                self.refusal.get_or_insert(error.at(&rule.span));
                Vec::new()
            }
        };
        let holds = Expr::all(tests).and(!risks.undefined);
        names
            .into_iter()
            .map(|(is_named, name)| (holds.clone().and(is_named), LabelTerm { name, arguments: arguments.clone() }))
            .collect()
    }

    fn test(&mut self, condition: &RuleCondition, bindings: &mut Bindings, risks: &mut Risks) -> Expr {
        match condition {
            RuleCondition::Bind(variable, value) => {
                let value = self.evaluate(value, Scope::Rule(bindings), risks);
                bindings.variables.push((variable.clone(), Subject::Value(value)));
                true.into()
            }
            RuleCondition::Test(test) => self.evaluate(test, Scope::Rule(bindings), risks).truth(),
            RuleCondition::IsFinal => !Expr::any(self.gts.transitions.iter().map(Transition::enabled)),
            RuleCondition::IsWord { variable, word, expected } => {
                let subject = bindings.get(variable).cloned();
                let is_word = subject.map_or(false.into(), |subject| self.meet(word, &subject, bindings));
                if *expected { is_word } else { !is_word }
            }
        }
    }

    fn subjects(&mut self, operand: &Operand, bindings: &Bindings, risks: &mut Risks) -> Vec<Subject> {
        match operand {
            Operand::Any => Vec::new(),
            Operand::Rest => bindings.rest.clone(),
            Operand::Variable(variable) => bindings.get(variable).cloned().into_iter().collect(),
            Operand::Word(word, _) => vec![Subject::Word(word.clone())],
            Operand::Value(value) => vec![Subject::Value(self.evaluate(value, Scope::Rule(bindings), risks))],
        }
    }
}
