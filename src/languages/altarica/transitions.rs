//! Lowers the transitions of an instance to moves of its events.

use indexmap::{IndexMap, IndexSet};

use super::ast::{Assignment, Expression, Outcome, Path};
use super::scope::{Meaning, Resolution, Scope};
use super::world::{Lowered, SlotKind, World};
use crate::gts::network::{Move, Network, Update};
use crate::gts::solver::rewrite::{as_variable, for_each_leaf};
use crate::gts::{ComponentId, Condition, ConditionKind, Expr, Gts, Mark, MarkKind, Node, Operand, Term, VariableId};
use crate::source::{Diagnostic, Span};

/// Generated guards run to pages; reports quote this many characters of one.
const LONGEST_QUOTE: usize = 200;

impl World<'_> {
    pub fn lower_transitions(&self, component: ComponentId, gts: &mut Gts, network: &mut Network) -> Lowered<()> {
        let scope = self.behaviour_scope(component);
        for transition in &self.instances[component].node.body.transitions {
            let guard = condition(quote(&transition.guard.span), scope.condition(&transition.guard)?, gts);
            for outcome in &transition.outcomes {
                let mut template = scope.effect(outcome, &transition.guard, gts)?;
                template.guard.insert(0, guard.clone());
                for path in &outcome.events {
                    for id in scope.events(path)? {
                        let event = &mut network.events[id];
                        if event.component != component {
                            let error = Diagnostic::error("a transition takes an event of its own node").at(&path.span);
                            return Err(error.note("use `sync` to fire a subnode's event with it"));
                        }
                        self.grow(1 + template.updates.len() + guard.operands.len(), &path.span)?;
                        let text = format!("{} |- {}", guard.text, event.name);
                        let fired = Mark {
                            kind: MarkKind::Fired,
                            component,
                            text,
                            when: None,
                            origin: template.origin.clone(),
                        };
                        event.moves.push(Move { fired: Some(gts.marks.push(fired)), ..template.clone() });
                    }
                }
            }
        }
        Ok(())
    }
}

impl Scope<'_> {
    /// The updates, guarded by what keeps them in their domains.
    fn effect(&self, outcome: &Outcome, guard: &Expression, gts: &Gts) -> Lowered<Move> {
        let mut values: IndexMap<VariableId, Expr> = IndexMap::new();
        let mut conditions = Vec::new();
        for assignment in &outcome.assignments {
            let fits = self.assign(assignment, &mut values)?;
            if !fits.is_true() {
                let text = format!("{} stays within bounds", quote(&assignment.target.span.to(&assignment.value.span)));
                conditions.push(condition(text, fits, gts));
            }
        }
        let update = |(slot, value): (VariableId, Expr)| Update {
            variable: as_variable(&self.world.slots[slot].value).expect("a state is a variable"),
            value,
        };
        let last_event = outcome.events.last().map(|event| &event.span);
        let end = outcome.assignments.last().map(|last| &last.value.span).or(last_event).unwrap_or(&guard.span);
        Ok(Move::new(conditions, values.into_iter().map(update).collect(), &guard.span.to(end)))
    }

    /// Adds to the new values, and gives the condition under which the assignment can be made.
    fn assign(
        &self,
        Assignment { target, value }: &Assignment,
        values: &mut IndexMap<VariableId, Expr>,
    ) -> Lowered<Expr> {
        let Resolution { meanings, inside } = self.targets(target)?;
        let mut fits = vec![inside];
        for Meaning { when, named: slots } in meanings {
            let new = self.admitted(value, &slots.map(&mut |&id| self.world.slots[id].domain.clone()))?;
            for (&id, new) in slots.leaves().into_iter().zip(new.leaves()) {
                self.refuse_assignment(id, target, when.is_true() && values.contains_key(&id))?;
                let current = values.entry(id).or_insert_with(|| self.world.slots[id].value.clone());
                *current = when.clone().select(new.expr.clone(), current.clone());
            }
            fits.push((!when).or(Expr::all(new.leaves().into_iter().map(|new| new.defined.clone()))));
        }
        Ok(Expr::all(fits))
    }

    fn refuse_assignment(&self, id: VariableId, target: &Path, is_repeated: bool) -> Lowered<()> {
        let slot = &self.world.slots[id];
        let fault = match slot.kind {
            SlotKind::State if Some(slot.owner) != self.instance => {
                "belongs to a subnode, and only its own transitions can assign it"
            }
            SlotKind::State if is_repeated => "is assigned twice in this transition",
            SlotKind::State => return Ok(()),
            _ => "is a flow, which takes its value from the assertions",
        };
        Err(Diagnostic::error(format!("`{}` {fault}", target.span.one_line())).at(&target.span))
    }
}

/// A guard that is explained by the variables and flows it reads.
pub fn condition(text: String, test: Expr, gts: &Gts) -> Condition {
    let mut leaves = IndexSet::new();
    for_each_leaf(&test, &mut |leaf| leaves.extend([leaf.clone()]));
    let operand = |leaf: Expr| {
        let (name, sort) = match leaf.node() {
            Node::Definition(id) => (&gts.definitions[*id].name, &gts.definitions[*id].sort),
            _ => as_variable(&leaf).map(|id| (&gts.variables[id].name, &gts.variables[id].sort))?,
        };
        Some(Operand { text: name.to_string(), value: Term::Scalar(leaf.clone(), sort.clone()) })
    };
    Condition {
        operands: leaves.into_iter().filter_map(operand).collect(),
        ..Condition::new(ConditionKind::Guard, text, test)
    }
}

pub fn quote(span: &Span) -> String {
    let mut text = span.one_line();
    if let Some((cut, _)) = text.char_indices().nth(LONGEST_QUOTE) {
        text.replace_range(cut.., " ...");
    }
    text
}
