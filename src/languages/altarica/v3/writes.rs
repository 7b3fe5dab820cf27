//! What an instruction assigns to one variable. Actions and assertions share this.

use indexmap::IndexMap;

use super::ast::Instruction;
use super::errors::{self, RunTimeError};
use super::hierarchy::Setting;
use crate::gts::{Expr, VariableId};
use crate::languages::altarica::ast::{Expression, Path};
use crate::languages::altarica::scope::{Meaning, Scope};
use crate::languages::altarica::value::{Scalar, Tree, Type};
use crate::languages::altarica::world::{Lowered, Member, SlotKind, World};
use crate::source::{Diagnostic, Span};

/// An assignment, or several in branches that exclude each other.
#[derive(Clone)]
pub struct Write {
    pub when: Expr,
    pub value: Scalar,
    pub origin: Span,
}

impl Scope<'_> {
    /// The variables that an instruction assigns, all of the given kind, each with those that its assignments read.
    pub fn assigned(
        &self,
        instruction: &Instruction,
        kind: SlotKind,
    ) -> Lowered<IndexMap<VariableId, Vec<VariableId>>> {
        let mut assigned: IndexMap<VariableId, Vec<VariableId>> = IndexMap::new();
        let mut add = |path: &Path, inputs: &[&Expression]| {
            let target = self.target(path)?;
            let complaint = match self.world.slots[target].kind {
                own if own == kind => None,
                SlotKind::State => Some("is a state variable, which only a transition can assign"),
                SlotKind::Parameter => Some("is a parameter, which nothing can assign"),
                SlotKind::Observer => Some("is an observer, which nothing can assign"),
                _ => Some("is a flow, which takes its value from the assertions"),
            };
            if let Some(complaint) = complaint {
                return Err(Diagnostic::error(format!("`{}` {complaint}", path.span.one_line())).at(&path.span));
            }
            for input in inputs {
                assigned.entry(target).or_default().extend(self.behaviour_inputs(input)?);
            }
            Ok(())
        };
        let mut result = Ok(());
        instruction.for_each_assignment(&mut |path, inputs| {
            if result.is_ok() {
                result = add(path, inputs);
            }
        });
        result.map(|()| assigned)
    }

    fn target(&self, path: &Path) -> Lowered<VariableId> {
        match self.targets(path)?.meanings.as_slice() {
            [Meaning { named: Tree::Leaf(id), .. }] => Ok(*id),
            _ => unreachable!("there are no arrays or structures"),
        }
    }

    /// The variables, parameters and observers that an expression names.
    pub fn inputs<'e>(&self, expression: &'e Expression) -> Lowered<Vec<(VariableId, &'e Span)>> {
        let mut paths = Vec::new();
        expression.for_each_path(&mut |path| paths.push(path));
        self.world.grow(paths.len(), &expression.span)?;
        let mut inputs = Vec::new();
        for path in paths.into_iter().filter(|path| !(path.steps.is_empty() && self.is_symbol(&path.first.text, None)))
        {
            if let [Meaning { named: Tree::Leaf(Member::Slot(id)), .. }] =
                self.resolve(&path.first, &path.steps)?.meanings[..]
            {
                inputs.push((*id, &path.span));
            }
        }
        Ok(inputs)
    }

    /// Those of a guard, an action or an assertion.
    pub fn behaviour_inputs(&self, expression: &Expression) -> Lowered<Vec<VariableId>> {
        let checked = |(id, span): (VariableId, &Span)| match self.world.slots[id].kind {
            SlotKind::Observer => {
                let message =
                    format!("`{}` is an observer, which transitions and assertions cannot read", span.one_line());
                Err(Diagnostic::error(message).at(span).note("make it a flow"))
            }
            _ => Ok(id),
        };
        self.inputs(expression)?.into_iter().map(checked).collect()
    }

    pub fn refuse_variables(&self, expression: &Expression) -> Lowered<()> {
        match self.inputs(expression)?.iter().find(|(id, _)| self.world.slots[*id].kind != SlotKind::Parameter) {
            Some((_, span)) => Err(Diagnostic::error("this must be constant, but it depends on a variable").at(span)),
            None => Ok(()),
        }
    }

    pub fn scalar(&self, expression: &Expression, domain: &Type) -> Lowered<Scalar> {
        match self.admitted(expression, &Tree::Leaf(domain.clone()))? {
            Tree::Leaf(value) if !value.defined.is_false() => Ok(value),
            _ => Err(Diagnostic::error("this value is outside the domain").at(&expression.span)),
        }
    }

    pub fn writes(&self, instruction: &Instruction, target: VariableId, domain: &Type) -> Lowered<Vec<Write>> {
        match instruction {
            Instruction::Assign { target: path, value, span } if self.target(path)? == target => {
                Ok(vec![Write { when: true.into(), value: self.scalar(value, domain)?, origin: span.clone() }])
            }
            Instruction::Assign { span, .. } => self.world.grow(1, span).map(|()| Vec::new()),
            Instruction::Parallel(all) => {
                Ok(all.iter().map(|each| self.writes(each, target, domain)).collect::<Lowered<Vec<_>>>()?.concat())
            }
            Instruction::Branching(branches, otherwise) => {
                branches.iter().try_rfold(self.writes(otherwise, target, domain)?, |rest, (condition, then)| match self
                    .writes(then, target, domain)?
                {
                    then if then.is_empty() && rest.is_empty() => Ok(rest),
                    then => Ok(self.either(&self.condition(condition)?, then, rest)),
                })
            }
        }
    }

    /// Pairs the writes of two branches, so that they need not be shown to agree.
    fn either(&self, condition: &Expr, then: Vec<Write>, otherwise: Vec<Write>) -> Vec<Write> {
        let (mut then, mut otherwise) = (then.into_iter(), otherwise.into_iter());
        let next = || match (then.next(), otherwise.next()) {
            (Some(one), Some(other)) => Some(Write {
                when: condition.clone().select(one.when, other.when),
                value: self.select(condition, &one.value, &other.value, &one.origin)?,
                origin: one.origin,
            }),
            (Some(only), None) => Some(only.only_if(condition)),
            (None, only) => Some(only?.only_if(&!condition.clone())),
        };
        std::iter::from_fn(next).collect()
    }
}

impl Write {
    pub fn only_if(self, condition: &Expr) -> Self {
        Self { when: condition.clone().and(self.when), ..self }
    }
}

impl World<'_> {
    /// The value of an attribute that is known before the model runs.
    pub fn fixed(&self, setting: Setting, domain: &Type) -> Lowered<Scalar> {
        let scope = self.scope(setting.scope);
        scope.refuse_variables(setting.value)?;
        scope.scalar(setting.value, domain)
    }

    /// The value of the first write that applies, or else the default.
    pub fn outcome(&self, writes: &[Write], default: Scalar) -> Lowered<Scalar> {
        let scope = self.global_scope();
        writes.iter().try_rfold(default, |rest, Write { when, value, origin }| {
            self.grow(when.size() + value.expr.size(), origin)?;
            Ok(scope.select(when, value, &rest, origin).expect("each value was admitted to the domain"))
        })
    }

    /// Where a write that applies has no value.
    pub fn undefined(&self, target: VariableId, writes: &[Write]) -> Vec<RunTimeError> {
        let error = |write: &Write| {
            let when = write.when.clone().and(!write.value.defined.clone());
            RunTimeError::new(errors::Kind::Undefined, &self.slots[target].name, when, &write.origin)
        };
        writes.iter().filter_map(error).collect()
    }

    /// Where a write disagrees with an earlier one, whose value is the `outcome`.
    pub fn contradictions(&self, target: VariableId, writes: &[Write], outcome: &Scalar) -> Lowered<Vec<RunTimeError>> {
        let mut errors = Vec::new();
        for (at, write) in writes.iter().enumerate() {
            let is_other =
                |earlier: &&Write| earlier.value.expr != write.value.expr || earlier.value.unit != write.value.unit;
            let rivals = Expr::any(writes[..at].iter().filter(is_other).map(|earlier| earlier.when.clone()));
            self.grow(rivals.size(), &write.origin)?;
            errors.extend(self.contradiction(target, &write.clone().only_if(&rivals), outcome));
        }
        Ok(errors)
    }

    /// Where a write applies, and the variable has another value.
    pub fn contradiction(&self, target: VariableId, write: &Write, outcome: &Scalar) -> Option<RunTimeError> {
        let (written, outcome) = self.global_scope().aligned(&write.value, outcome, &write.origin);
        let when = write.when.clone().and(written.expr.differs(outcome.expr));
        RunTimeError::new(errors::Kind::Contradiction, &self.slots[target].name, when, &write.origin)
    }
}
