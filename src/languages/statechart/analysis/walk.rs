//! Visits the parts of expressions, actions and transitions.

use crate::gts::ChartStateId as StateId;
use crate::languages::statechart::model::{Action, ActionKind, Class, Expr, ExprKind, Message, Transition, Trigger};

impl Expr {
    pub fn operands(&self) -> Vec<&Expr> {
        use ExprKind::*;
        match &*self.kind {
            Vector(operands) | And(operands) | Or(operands) | Occurs { arguments: operands, .. } => {
                operands.iter().collect()
            }
            Index(left, right) | Binary(_, left, right) => vec![left, right],
            Tail(operand) | Length(operand) | Not(operand) | Field(operand, _) | QueueSizeOf(operand) => vec![operand],
            Constant(_) | Variable(_) | This | QueueSize | Bound(_) | LongestQueue | InState(..) => Vec::new(),
            Active(_) | Recalled(_) | Since { .. } => Vec::new(),
        }
    }

    /// Itself and all that is inside it.
    pub fn parts(&self) -> Vec<&Expr> {
        descendants(vec![self], Self::operands)
    }

    pub fn has(&self, test: impl Fn(&ExprKind) -> bool) -> bool {
        self.parts().iter().any(|part| test(&part.kind))
    }

    pub fn listens(&self) -> bool {
        self.has(|kind| matches!(kind, ExprKind::Occurs { .. }))
    }

    pub fn reads_clock(&self) -> bool {
        self.has(|kind| matches!(kind, ExprKind::Since { .. }))
    }
}

fn descendants<T: Copy>(mut found: Vec<T>, children: impl Fn(T) -> Vec<T>) -> Vec<T> {
    let mut next = 0;
    while let Some(&item) = found.get(next) {
        found.extend(children(item));
        next += 1;
    }
    found
}

impl Action {
    pub fn blocks(&self) -> Vec<&[Action]> {
        match &self.kind {
            ActionKind::If { then, otherwise, .. } => vec![then, otherwise],
            ActionKind::While { body, .. } => vec![body],
            ActionKind::Choose(ways) => ways.iter().map(Vec::as_slice).collect(),
            _ => Vec::new(),
        }
    }

    /// The actions, nested ones included.
    pub fn all(actions: &[Action]) -> Vec<&Action> {
        descendants(actions.iter().collect(), |action| action.blocks().into_iter().flatten().collect())
    }

    pub fn any(actions: &[Action], test: &impl Fn(&ActionKind) -> bool) -> bool {
        actions.iter().any(|action| test(&action.kind) || action.blocks().iter().any(|block| Self::any(block, test)))
    }

    /// The most choices that one run of the actions makes.
    pub fn choices(actions: &[Action]) -> usize {
        let within = |action: &Action| action.blocks().into_iter().map(Self::choices).max().unwrap_or(0);
        actions.iter().map(|action| usize::from(matches!(action.kind, ActionKind::Choose(_))) + within(action)).sum()
    }

    pub fn message(&self) -> Option<&Message> {
        match &self.kind {
            ActionKind::Send(message) | ActionKind::Call { message, .. } => Some(message),
            _ => None,
        }
    }
}

impl Class {
    /// The expressions that some actions evaluate.
    pub fn evaluated<'a>(&'a self, actions: &'a [Action]) -> Vec<&'a Expr> {
        let mut found = Vec::new();
        for action in Action::all(actions) {
            found.extend(
                action.message().iter().flat_map(|message| message.arguments.iter().chain([&message.receiver])),
            );
            match &action.kind {
                ActionKind::Assign(target, value) => found.extend(target.indices.iter().chain([value])),
                ActionKind::Call { result: Some(target), .. } => found.extend(&target.indices),
                ActionKind::Reply { caller, value } => found.extend([caller, value]),
                ActionKind::If { condition, .. } | ActionKind::While { condition, .. } => found.push(condition),
                ActionKind::Require(condition) => found.push(condition),
                ActionKind::Arm(timer) => found.extend([self.timers[*timer].lower(), &self.timers[*timer].latest]),
                _ => {}
            }
        }
        found
    }

    /// The states that a transition may enter.
    pub fn entered_by(&self, transition: &Transition) -> Vec<StateId> {
        let entered = |action: &Action| match action.kind {
            ActionKind::Enter(state) => Some(state),
            _ => None,
        };
        match &self.chart {
            Some(chart) if !self.is_stepwise => chart.entered(transition.route.scope, &transition.route.targets),
            _ => Action::all(&transition.actions).into_iter().filter_map(entered).collect(),
        }
    }

    /// Whether its guard may be tested long after its trigger came, or without one.
    pub fn lingers(&self, transition: &Transition) -> bool {
        let is_deferred =
            |event| self.chart.iter().any(|chart| chart.states().any(|it| chart[it].defers.contains(&event)));
        transition.trigger.is_polled() || matches!(transition.trigger, Trigger::Message(event) if is_deferred(event))
    }
}
