//! Reads the constraints on a machine, on its class and on its states as invariants.

use super::code::{self, Language, Term};
use super::compile::{Bounds, Compiler, Position};
use super::diagram::VertexId;
use super::log::cited;
use super::names::{ident, plain};
use super::specification::{self, Specification};
use super::xml::Element;
use crate::gts::Name;
use crate::languages::statechart::ast::{self, Expr, ExprKind};

impl<'x> Compiler<'_, 'x> {
    pub fn invariants(&mut self) -> Vec<ast::Invariant> {
        let (world, machine) = (self.world, &self.world.machines[self.machine]);
        let is_first_of_class =
            world.machines.iter().find(|it| it.owner == machine.owner).is_some_and(|it| std::ptr::eq(it, machine));
        let whole: Vec<Element> =
            machine.diagram.machines.iter().copied().chain(machine.owner.filter(|_| is_first_of_class)).collect();
        let attributes = world.data.variables.iter().filter(|it| it.holder == self.machine).map(|it| it.element);
        let whole: Vec<Element> = whole.into_iter().chain(attributes).collect();
        let mut invariants = Vec::new();
        self.position = Position::Invariant;
        for &(constraint, ref subjects) in &world.constraints {
            if subjects.iter().any(|subject| whole.contains(subject)) {
                invariants.extend(self.constraint(constraint, None));
            }
        }
        for (state, vertex) in machine.diagram.vertices.entries() {
            let Some(drawn) = vertex.drawn_state() else { continue };
            let mut own = drawn.all("stateInvariant");
            let others =
                world.constraints.iter().filter(|(it, subjects)| subjects.contains(&drawn) && !own.contains(it));
            own.extend(others.map(|(it, _)| *it).collect::<Vec<_>>());
            invariants.extend(own.into_iter().flat_map(|constraint| self.constraint(constraint, Some(state))));
        }
        self.position = Position::MidStep;
        invariants
    }

    fn constraint(&mut self, constraint: Element<'x>, state: Option<VertexId>) -> Vec<ast::Invariant> {
        self.world.machines[self.machine].element.adopt(constraint);
        let Some(written) = specification::of(constraint) else { return Vec::new() };
        let (name, own) = (
            constraint.text("name").filter(|name| name.span != *written.span()).map(|name| plain(name.value)),
            self.machine,
        );
        let headed = match &written {
            Specification::Code(code) => code::invariants(&code.span),
            Specification::Value(_) => None,
        };
        let Some(headed) = headed else {
            // An invariant is in OCL unless it says otherwise.
            let as_ocl = match &written {
                Specification::Code(code) if code.claim.is_none() => {
                    code::Code { claim: Some("OCL"), ..code.clone() }.condition().all
                }
                _ => Vec::new(),
            };
            let bounds = match &as_ocl[..] {
                [(Language::Ocl, term)] => self.condition(term),
                _ => self.guard(&written),
            };
            return Vec::from_iter(self.invariant(name, bounds, written.span(), state));
        };
        let mut invariants = Vec::new();
        for code::Invariant { context, name: given, condition } in headed {
            let is_named = |it: &super::Machine| context.as_ref().is_some_and(|context| it.name.text == *context);
            let machine = self.world.machines.entries().find(|(_, it)| is_named(it)).map(|(id, _)| id);
            let condition = if context.is_some() && machine.is_none() {
                Term::new(code::TermKind::Untracked, &condition.span)
            } else {
                condition
            };
            self.machine = machine.filter(|_| state.is_none()).unwrap_or(own);
            let bounds = self.condition(&condition);
            invariants.extend(self.invariant(given.or(name.clone()), bounds, &condition.span, state));
        }
        self.machine = own;
        invariants
    }

    /// Of one that is not known in full, only the known part is checked.
    fn invariant(
        &mut self,
        name: Option<Name>,
        bounds: Bounds,
        span: &crate::source::Span,
        state: Option<VertexId>,
    ) -> Option<ast::Invariant> {
        let machine = &self.world.machines[self.machine];
        let is_trivial = bounds.may.as_name().is_some_and(|name| name.is("true"));
        if !bounds.is_exact {
            let how = if is_trivial {
                "cannot be compiled, so it is not checked"
            } else {
                "is checked only as far as it is known"
            };
            self.log.assume(format!("the constraint {} {how}", cited(span)), span);
        }
        let is_elsewhere =
            state.map(|state| Expr::new(ExprKind::Not(machine.outline.is_active(None, state, span)), span.clone()));
        let condition = Expr::new(ExprKind::Or(is_elsewhere.into_iter().chain([bounds.may]).collect()), span.clone());
        let name = name.or(state.and_then(|state| Some(machine.outline.path(state).pop()?.text)));
        (!is_trivial).then(|| ast::Invariant {
            context: machine.name.clone(),
            name: name.map(|name| ident(name, span)),
            condition,
        })
    }
}
