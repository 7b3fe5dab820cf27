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
            Conditional(condition, then, otherwise) => vec![condition, then, otherwise],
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
            ActionKind::While { body, .. } | ActionKind::Behaviour(body) => vec![body],
            ActionKind::Choose(ways) | ActionKind::Concurrently(ways) => ways.iter().map(Vec::as_slice).collect(),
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

    /// The expressions that it evaluates itself, but for the delay of a timer.
    pub fn expressions(&self) -> Vec<&Expr> {
        let sent = self.message().into_iter().flat_map(|message| message.arguments.iter().chain([&message.receiver]));
        let own = match &self.kind {
            ActionKind::Assign(target, value) => target.indices.iter().chain([value]).collect(),
            ActionKind::Call { result: Some(target), .. } => target.indices.iter().collect(),
            ActionKind::Reply { caller, value } => vec![caller, value],
            ActionKind::If { condition, .. } | ActionKind::While { condition, .. } => vec![condition],
            ActionKind::Store { value, .. } | ActionKind::Require(value) | ActionKind::Await(value) => vec![value],
            _ => Vec::new(),
        };
        sent.chain(own).collect()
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
            found.extend(action.expressions());
            if let ActionKind::Arm(timer) = action.kind {
                found.extend([self.timers[timer].lower(), &self.timers[timer].latest]);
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
