//! Compiles the elements that are behaviours, however a tool writes them, and the methods that texts call.

use super::build::{action, either, ways};
use super::places::Place;
use super::sends::{Receiver, Signal};
use super::statements::Compiled;
use super::{Compiler, FUEL, Value};
use crate::gts::Name;
use crate::languages::statechart::ast::{Action, ActionKind};
use crate::languages::xmi::code::{Code, Language, Readings, Statement, StatementKind, Term, TermKind};
use crate::languages::xmi::log::cited;
use crate::languages::xmi::specification::{self, Specification};
use crate::languages::xmi::types::{Type, lineage};
use crate::languages::xmi::xml::Element;

/// A text with more ways through it than this is replaced as a whole.
const MAX_WAYS: usize = 64;
/// Those whose meaning is their text, or else their name.
#[rustfmt::skip]
const TEXTUAL: [&str; 14] = [
    "OpaqueBehavior", "FunctionBehavior", "Behavior", "Activity", "OpaqueAction", "UninterpretedAction", "CallAction",
    "Action", "Method", "effect", "entry", "exit", "doActivity", "method",
];

impl<'x> Compiler<'_, 'x> {
    /// The behaviours that a state or a transition has in a role.
    pub fn behaviours(&mut self, holder: Element<'x>, role: &'static str) -> Vec<Action> {
        let mut out = Vec::new();
        for behaviour in holder.all(role) {
            self.fuel = FUEL;
            out.extend(self.scoped(|compiler| compiler.behaviour(behaviour)));
        }
        let text = holder.texts(role).into_iter().flatten().next();
        if !holder.dangling(role).is_empty() && out.is_empty() {
            // Some tools write the text where a reference belongs.
            let code = text.map(|text| Code { span: text.span, claim: None });
            out = match code.filter(|code| !code.span.text().contains('#')) {
                Some(code) => self.code(&code, None),
                None => self.missing_behaviour(holder, role),
            };
        }
        out
    }

    pub(super) fn behaviour(&mut self, element: Element<'x>) -> Vec<Action> {
        if self.callers.contains(&element.id()) || self.burn_fuel().is_none() {
            return self.opaque_element(element);
        }
        self.callers.push(element.id());
        let compiled =
            self.attempt(|compiler| compiler.known_behaviour(element).filter(|actions| ways(actions) <= MAX_WAYS));
        self.callers.pop();
        compiled.unwrap_or_else(|| self.opaque_element(element))
    }

    fn known_behaviour(&mut self, element: Element<'x>) -> Compiled {
        let nodes = ["node", "ownedNode", "structuredNode"].iter().any(|role| element.has(role));
        match element.kind() {
            _ if nodes => return self.activity(element),
            "ActionSequence" => {
                return Some(element.all("action").into_iter().flat_map(|it| self.behaviour(it)).collect());
            }
            "SendAction" => return self.send_action(element),
            kind if !TEXTUAL.contains(&kind) => return None,
            _ => {}
        }
        // Enterprise Architect writes each line as the name of an operation.
        let lines =
            element.all("ownedOperation").into_iter().filter_map(|it| specification::body(it).or(name_as_code(it)));
        let lines: Vec<Code> = lines.collect();
        let script = element.get("script").and_then(specification::body);
        let operation = [element.identify("specification"), element.identify("operation")].concat().pop();
        let own = specification::body(element).or(script);
        let named = || operation.and_then(name_as_code).or(name_as_code(element)).filter(|_| lines.is_empty());
        let name = own.as_ref().and(element.name());
        let codes: Vec<Code> = own.or_else(named).into_iter().chain(lines).collect();
        Some(codes.iter().flat_map(|code| self.code(code, name)).collect())
    }

    /// UML 1 has the signal, or only a text.
    fn send_action(&mut self, element: Element<'x>) -> Compiled {
        let (script, span) = (element.get("script").and_then(specification::body), element.span());
        let mut term_of = |element: Element| self.readings(&specification::of(element)?).pop();
        let target = element.get("target").and_then(&mut term_of);
        let unknown = || Term::new(TermKind::Untracked, &span);
        let arguments: Vec<Term> = element
            .all("actualArgument")
            .into_iter()
            .map(|it| it.get("value").and_then(&mut term_of).unwrap_or_else(unknown))
            .collect();
        let Some(signal) = element.identify("signal").pop() else {
            let message = self.readings(&Specification::Code(script.or(name_as_code(element))?)).pop()?;
            return self.invocation(&message, true);
        };
        let receiver = target.map_or(Some(Receiver::Everyone), |target| self.receiver(&target))?;
        let arguments = arguments.iter().map(|argument| self.value(argument)).collect();
        Some(self.send(
            receiver,
            &Signal { name: signal.name()?, subject: self.world.events.subject_of(signal) },
            arguments,
            &span,
        ))
    }

    /// `name` is that of its behaviour.
    pub(super) fn code(&mut self, code: &Code, name: Option<&str>) -> Vec<Action> {
        let Readings { all, remark } = code.statements();
        let compile = |compiler: &mut Self| {
            let each = all.iter().map(|(_, statements)| compiler.block(&outward(statements, code), false));
            let ways = each.collect::<Option<Vec<_>>>().filter(|ways| !ways.is_empty())?;
            let remark =
                remark.map(|remark| compiler.log.assume(format!("{} {remark}", cited(&code.span)), &code.span));
            let assumed = remark.map(|remark| action(ActionKind::Assume(remark), &code.span));
            Some(assumed.into_iter().chain(either(ways, &code.span)).collect())
        };
        self.attempt(compile).unwrap_or_else(|| self.opaque_text(&code.span, name))
    }

    /// The operation of its own class that a text calls.
    pub(super) fn operation(&self, callee: &Term) -> Option<Element<'x>> {
        let name = match &*callee.kind {
            TermKind::Name(name) => name,
            TermKind::Member(of, name) if matches!(self.place(of), Some(Place::Machine(it)) if it == self.machine) => {
                name
            }
            _ => return None,
        };
        let machine = &self.world.machines[self.machine];
        let classes = lineage(machine.owner.unwrap_or(machine.element)).into_iter().rev();
        let mut namesakes = classes.flat_map(|class| class.peek("ownedOperation")).filter(|it| it.name() == Some(name));
        namesakes.next().filter(|first| namesakes.all(|other| other.owner() != first.owner()))
    }

    /// The behaviour that implements it, with the operation.
    pub(super) fn method(&self, callee: &Term) -> Option<Element<'x>> {
        let operation = self.operation(callee)?;
        let implements = |it: &Element| it.peek("specification").contains(&operation);
        let method = operation
            .peek("method")
            .pop()
            .or_else(|| operation.owner()?.peek("ownedBehavior").into_iter().find(implements))?;
        Some(method).filter(|method| method.texts("body").iter().any(Option::is_some) || method.has("node"))
    }

    /// Those of the operation that a method implements, if all are passed by value.
    fn inputs(&self, method: Element<'x>) -> Option<Vec<(Name, Type)>> {
        let implemented =
            || method.owner()?.peek("ownedOperation").into_iter().find(|it| it.peek("method").contains(&method));
        let holder = method.peek("specification").pop().or_else(implemented).unwrap_or(method);
        let parameters = holder.peek("ownedParameter").into_iter().filter(|it| it.word("direction") != Some("return"));
        let input = |it: Element| {
            Some((it.name()?.into(), self.parameter_type(it)?))
                .filter(|_| it.word("direction").is_none_or(|it| it == "in"))
        };
        parameters.map(input).collect()
    }

    /// A method sees none of its caller's locals.
    fn within<T>(&mut self, method: Element<'x>, work: impl FnOnce(&mut Self) -> T) -> T {
        self.world.machines[self.machine].element.adopt(method);
        method.identify("specification");
        let callers = std::mem::take(&mut self.locals);
        let result = work(self);
        self.locals = callers;
        result
    }

    pub(super) fn inlined(&mut self, method: Element<'x>, arguments: Vec<Value>) -> Compiled {
        let inputs = self.inputs(method).filter(|inputs| inputs.len() == arguments.len())?;
        self.within(method, |compiler| {
            let define = |((name, of_type), value): ((Name, Type), Value)| {
                let span = value.expr.span.clone();
                compiler.define(&name, of_type, value, &span)
            };
            let mut out: Vec<Action> = inputs.into_iter().zip(arguments).flat_map(define).collect();
            out.extend(compiler.behaviour(method));
            Some(out)
        })
    }

    /// The value of a method that does nothing but compute it.
    pub(super) fn result_of(&mut self, method: Element<'x>, arguments: &[Term]) -> Option<Value> {
        /// Each level multiplies the work by the calls that it makes.
        const MAX_DEPTH: usize = 6;
        let inputs = self.inputs(method).filter(|it| {
            it.len() == arguments.len() && self.callers.len() < MAX_DEPTH && !self.callers.contains(&method.id())
        })?;
        let [(_, result)] = specification::body(method)?.condition().all.try_into().ok()?;
        let result: Term = result;
        let arguments: Vec<Value> = arguments.iter().map(|argument| self.value(argument)).collect();
        self.callers.push(method.id());
        let value = self.within(method, |compiler| {
            for ((name, of_type), value) in inputs.into_iter().zip(arguments) {
                compiler.bind(name, compiler.converted(value, of_type));
            }
            let is_pure =
                !result.parts().into_iter().any(|part| part.target().is_some() || compiler.may_have_effects(part));
            is_pure.then(|| compiler.value(&result))
        });
        self.callers.pop();
        value
    }
}

pub(super) fn name_as_code(element: Element) -> Option<Code> {
    element.text("name").map(|name| Code { span: name.span, claim: None })
}

/// In a text that claims to be UMC, a message with no receiver goes outside.
fn outward(statements: &[Statement], code: &Code) -> Vec<Statement> {
    let each = |statement: &Statement| {
        let kind = match &statement.kind {
            kind if code.language() != Some(Language::Umc) => kind.clone(),
            StatementKind::Do(term) if let (Some(name), arguments) = (term.as_call().0.as_name(), term.as_call().1) => {
                let callee = Term::new(TermKind::Member(Term::name("OUT", &term.span), name.clone()), &term.span);
                StatementKind::Do(Term::new(TermKind::Call(callee, arguments.to_vec()), &term.span))
            }
            StatementKind::If(test, then, otherwise) => {
                StatementKind::If(test.clone(), outward(then, code), outward(otherwise, code))
            }
            StatementKind::While(test, body) => StatementKind::While(test.clone(), outward(body, code)),
            StatementKind::Block(body) => StatementKind::Block(outward(body, code)),
            kind => kind.clone(),
        };
        Statement::new(kind, &statement.span)
    };
    statements.iter().map(each).collect()
}
