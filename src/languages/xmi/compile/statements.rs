//! Compiles statements.

use super::build::{action, assign, branch, either, named, number, select, truth, ways};
use super::places::Place;
use super::{Compiler, Slot, Value};
use crate::gts::Name;
use crate::languages::statechart::ast::{Action, ActionKind, Declaration, Expr, ExprKind};
use crate::languages::xmi::code::{Statement, StatementKind, Term, TermKind};
use crate::languages::xmi::log::cited;
use crate::languages::xmi::names::ident;
use crate::languages::xmi::types::Type;
use crate::source::Span;

/// The compiled form of something, or `None` if it has to be replaced as a whole.
pub type Compiled = Option<Vec<Action>>;

impl Compiler<'_, '_> {
    /// What follows an `if` that may return is compiled into both its branches.
    pub(super) fn block(&mut self, statements: &[Statement], is_in_loop: bool) -> Compiled {
        self.scoped(|compiler| {
            let mut out = Vec::new();
            for (at, statement) in statements.iter().enumerate() {
                compiler.burn_fuel()?;
                let then_rest = |block: &[Statement]| [block, &statements[at + 1..]].concat();
                let declares =
                    |block: &[Statement]| block.iter().any(|it| matches!(it.kind, StatementKind::Declare { .. }));
                let is_last = at + 1 == statements.len();
                let last = match &statement.kind {
                    _ if !statement.returns() => {
                        out.extend(compiler.statement(statement, is_in_loop)?);
                        continue;
                    }
                    _ if is_in_loop => return None,
                    StatementKind::Return(None) => Vec::new(),
                    StatementKind::Return(Some(value)) => compiler.hoisted(value)?.0,
                    StatementKind::Block(body) if is_last || !declares(body) => {
                        compiler.block(&then_rest(body), false)?
                    }
                    StatementKind::If(test, then, otherwise) if is_last || !(declares(then) || declares(otherwise)) => {
                        compiler.conditional(test, [&then_rest(then), &then_rest(otherwise)], false)?
                    }
                    _ => return None,
                };
                out.extend(last);
                break;
            }
            Some(out)
        })
    }

    fn statement(&mut self, statement: &Statement, is_in_loop: bool) -> Compiled {
        let span = &statement.span;
        let compiled = match &statement.kind {
            StatementKind::Do(term) if term.target().is_some() => self.hoisted(term).map(|(effects, _)| effects),
            StatementKind::Do(term) => self.invocation(term, false),
            StatementKind::Send(term) => self.invocation(term, true),
            StatementKind::Declare { name, type_name, value } => {
                return self.declaration(name, type_name.as_ref(), value.as_ref(), span);
            }
            StatementKind::If(test, then, otherwise) => return self.conditional(test, [then, otherwise], is_in_loop),
            StatementKind::Block(body) => return self.block(body, is_in_loop),
            StatementKind::While(test, body) => self.attempt(|compiler| compiler.repetition(test, body, span)),
            StatementKind::Break => return is_in_loop.then(|| vec![action(ActionKind::Exit, span)]),
            StatementKind::Return(_) | StatementKind::Opaque => None,
        };
        Some(compiled.unwrap_or_else(|| self.opaque_text(span, None)))
    }

    fn conditional(&mut self, test: &Term, branches: [&[Statement]; 2], is_in_loop: bool) -> Compiled {
        let (mut out, test) = self.hoisted_or_opaque(test);
        let (bounds, span) = (self.condition(&test), &test.span);
        let (then, otherwise) = (self.block(branches[0], is_in_loop)?, self.block(branches[1], is_in_loop)?);
        if bounds.is_exact {
            out.extend(branch(bounds.may, then, otherwise, span));
        } else {
            let assumption = self.doubt_about("condition", &bounds, span);
            let way = |bounds: super::Bounds, body| [bounds.required(Some(&assumption)), body].concat();
            out.extend(either(vec![way(bounds.clone(), then), way(bounds.negated(span), otherwise)], span));
        }
        Some(out)
    }

    /// A step makes a bounded number of choices, so a loop can hold none.
    fn repetition(&mut self, test: &Term, body: &[Statement], span: &Span) -> Compiled {
        let (mut round, test) = self.hoisted(test)?;
        let mut condition = Some(self.condition(&test)).filter(|bounds| bounds.is_exact)?.may;
        if !round.is_empty() {
            let goes_on = std::mem::replace(&mut condition, truth(true, span));
            round.extend(branch(goes_on, Vec::new(), vec![action(ActionKind::Exit, span)], span));
        }
        round.extend(self.block(body, true)?);
        (ways(&round) == 1).then(|| vec![action(ActionKind::While { condition, body: round }, span)])
    }

    fn declaration(&mut self, name: &Name, type_name: Option<&Name>, start: Option<&Term>, span: &Span) -> Compiled {
        let zero = Term::new(TermKind::Number(0), span);
        let (mut out, start) = self.hoisted_or_opaque(start.unwrap_or(&zero));
        let value = self.value(&start);
        match type_name.map_or(Some(Type::Any), |name| self.type_named(name)) {
            Some(Type::Any) if type_name.is_some() => out.extend(self.define(name, value.of_type, value, span)),
            Some(of_type) => out.extend(self.define(name, of_type, value, span)),
            None => self.bind(name.clone(), Value::unknown(span)),
        }
        Some(out)
    }

    /// Declares a local that starts at a value.
    pub(super) fn define(&mut self, written: &Name, of_type: Type, value: Value, span: &Span) -> Option<Action> {
        let (name, slot) = self.declare(written, of_type, span);
        let value = Some(self.stored(value, of_type, slot));
        Some(action(ActionKind::Declare(Declaration { name: ident(name, span), of_type: None, value }), span))
    }

    /// Keeps the present value of a term in a local that no text can name.
    pub(super) fn snapshot(&mut self, term: &Term, out: &mut Vec<Action>) -> Term {
        let (name, value) = (Name::from(format!("value.{}", self.declared)), self.value(term));
        out.extend(self.define(&name, value.of_type, value, &term.span));
        Term::name(name, &term.span)
    }

    /// What a slot gets when a value is assigned to it.
    pub(super) fn stored(&mut self, value: Value, of_type: Type, slot: Slot) -> Expr {
        let value = self.converted(value, of_type);
        self.found.doubtful.extend((!value.is_exact()).then_some(slot));
        let span = value.expr.span.clone();
        select(value.doubt, self.unknown(&span), value.expr, &span)
    }

    pub(super) fn assignment(&mut self, target: &Term, value: &Term, span: &Span) -> Compiled {
        let (mut whole, mut indices) = (target, Vec::new());
        while let TermKind::Index(vector, index) = &*whole.kind {
            indices.insert(0, self.integer(index));
            whole = vector;
        }
        let (storage, of_type, slot) = match self.place(whole) {
            Some(Place::Variable(id)) if self.assumed.volatile.contains(&id) => return Some(Vec::new()),
            Some(Place::Variable(id)) => {
                (self.storage(id, &whole.span), self.world.data.variables[id].of_type, Slot::Variable(id))
            }
            Some(Place::Local(at)) => match (&self.locals[at].value, self.locals[at].slot) {
                (own, Some(slot)) => (own.expr.clone(), own.of_type, slot),
                (_, None) => return Some(Vec::new()),
            },
            _ => return self.untracked_assignment(whole, span),
        };
        if let Slot::Variable(id) = slot {
            self.found.assigned.insert(id);
        }
        let value = self.value(value);
        let value = self.converted(value, of_type);
        let mut out = Vec::new();
        if !indices.is_empty() {
            let is_plain =
                of_type == Type::Any && storage.as_name().is_some() && !self.assumed.doubtful.contains(&slot);
            let item = indices
                .iter()
                .fold(storage, |vector, index| Expr::new(ExprKind::Index(vector, index.expr.clone()), span.clone()));
            return (is_plain && indices.iter().chain([&value]).all(Value::is_exact))
                .then(|| vec![assign(item, value.expr, span)]);
        }
        if !value.is_exact() {
            let how = if value.is_unknown() { "cannot be compiled" } else { "may use a value that is not known" };
            let text = format!("the effect {} {how}, so {} may become anything", cited(span), cited(&target.span));
            let assumed = vec![action(ActionKind::Assume(self.log.assume(text, span)), span)];
            out = branch(value.doubt.clone(), assumed, Vec::new(), span);
        }
        out.push(assign(storage, self.stored(value, of_type, slot), span));
        Some(out)
    }

    /// The effects of a term, and a term without effects for its value.
    /// `None` if it matters, and is not plain, in which order its parts are evaluated.
    pub(super) fn hoisted(&mut self, term: &Term) -> Option<(Vec<Action>, Term)> {
        // In Papyrus-RT a send also says whether it went well.
        if let TermKind::Call(callee, _) = &*term.kind
            && super::sends::sent_message(callee).is_some()
        {
            return Some((self.invocation(term, false)?, Term::new(TermKind::Untracked, &term.span)));
        }
        let inner = match &*term.kind {
            TermKind::Assign(_, value) if term.target().is_some_and(|target| target.targets().is_empty()) => value,
            _ => term,
        };
        let count =
            |within: &Term, variable: &Term| within.parts().into_iter().filter(|&part| part == variable).count();
        let is_used_elsewhere = |write: &Term| write.target().is_some_and(|it| count(inner, it) > count(write, it));
        let writes_at_times = |part: &Term| {
            matches!(*part.kind, TermKind::And(_) | TermKind::Or(_) | TermKind::Conditional(..))
                && part.operands()[1..].iter().any(|operand| !operand.targets().is_empty())
        };
        if inner.parts().into_iter().any(|part| is_used_elsewhere(part) || writes_at_times(part)) {
            return None;
        }
        let (mut out, mut pure) = (Vec::new(), term.clone());
        self.hoist(&mut pure, &mut out)?;
        Some((out, pure))
    }

    fn hoisted_or_opaque(&mut self, term: &Term) -> (Vec<Action>, Term) {
        self.hoisted(term)
            .unwrap_or_else(|| (self.opaque_text(&term.span, None), Term::new(TermKind::Untracked, &term.span)))
    }

    fn hoist(&mut self, term: &mut Term, out: &mut Vec<Action>) -> Option<()> {
        let span = term.span.clone();
        if self.may_have_effects(term) {
            out.extend(self.opaque_call(term));
            *term.kind = TermKind::Untracked;
            return Some(());
        }
        term.operands_mut().into_iter().try_for_each(|operand| self.hoist(operand, out))?;
        self.precompute_bits(term, out);
        *term = match &*term.kind {
            TermKind::Assign(target, value) => {
                out.extend(self.assignment(target, value, &span)?);
                target.clone()
            }
            TermKind::Postfix(target, value) => {
                let before = self.snapshot(target, out);
                out.extend(self.assignment(target, value, &span)?);
                before
            }
            _ => return Some(()),
        };
        Some(())
    }

    /// A bitwise operator repeats its operands for each bit, so one that is bitwise too is computed beforehand.
    /// That is safe even where it would not have been evaluated, since it cannot overflow.
    fn precompute_bits(&mut self, term: &mut Term, out: &mut Vec<Action>) {
        let is_safe =
            |part: &Term| part.is_bitwise() || part.as_path().is_some() || matches!(*part.kind, TermKind::Number(_));
        if term.is_bitwise() {
            for operand in
                term.operands_mut().into_iter().filter(|it| it.is_bitwise() && it.parts().into_iter().all(is_safe))
            {
                *operand = self.snapshot(operand, out);
            }
        }
    }

    /// The first value of a variable with no default.
    pub fn zero(&self, of_type: Type, span: &Span) -> Expr {
        match of_type {
            Type::Integer(_) | Type::Any => number(0, span),
            Type::Boolean => truth(false, span),
            Type::Enumeration(id) => named(self.world.data.enumerations[id].literals[0].name.text.clone(), span),
            Type::Machine(machine) => self.object(machine, span),
        }
    }
}
