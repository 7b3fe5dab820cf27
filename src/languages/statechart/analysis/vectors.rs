//! How many indices deep each variable is read and written.

use rustc_hash::FxHashMap;

use crate::gts::Name;
use crate::languages::statechart::model::{
    Action, ActionKind, ClassId, Constant, Expr, ExprKind, Model, Operand, RuleCondition, TransitionId, Variable,
};

/// An attribute of a class, or a local of one of its transitions.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Declared {
    class: ClassId,
    transition: Option<TransitionId>,
    variable: Variable,
}

/// The fewest indices that each variable is used with: 0 for `v.length`, and 1 for `v[i] + v[j][k]`.
#[derive(Default)]
pub struct Depths {
    read: FxHashMap<Declared, usize>,
    written: FxHashMap<Declared, usize>,
}

impl Declared {
    pub fn new(class: ClassId, transition: Option<TransitionId>, variable: Variable) -> Self {
        Self { class, transition: transition.filter(|_| matches!(variable, Variable::Local(_))), variable }
    }
}

impl Depths {
    pub fn of(model: &Model) -> Self {
        let mut depths = Self::default();
        let mut fields = FxHashMap::default();
        for expr in observed(model) {
            uses(expr, 0, &mut |kind, depth| {
                if let ExprKind::Field(_, name) = kind {
                    lower(&mut fields, Name::clone(name), depth);
                }
            });
        }
        for (id, class) in model.classes.entries() {
            for (attribute, own) in class.attributes.entries() {
                let declared = Declared::new(id, None, Variable::Attribute(attribute));
                depths.read.extend(fields.get(&own.name).map(|&depth| (declared, depth)));
                // Other objects may assign the attributes of a drawn one.
                depths.written.extend(class.is_drawn.then_some((declared, 0)));
            }
            for transition in class.transitions.iter() {
                let declared = |variable| Declared::new(id, Some(transition.id), variable);
                for expr in class.evaluated(&transition.actions).into_iter().chain(&transition.guard) {
                    uses(expr, 0, &mut |kind, depth| {
                        if let ExprKind::Variable(variable) = kind {
                            lower(&mut depths.read, declared(*variable), depth);
                        }
                    });
                }
                for action in Action::all(&transition.actions) {
                    if let ActionKind::Assign(target, _) | ActionKind::Call { result: Some(target), .. } = &action.kind
                    {
                        lower(&mut depths.written, declared(target.variable), target.indices.len());
                    }
                }
            }
        }
        depths
    }

    /// Whether anything can tell how long the vectors are that lie `depth` indices down in a variable.
    pub fn is_measured(&self, variable: Declared, depth: usize) -> bool {
        self.read.get(&variable).is_some_and(|&least| least <= depth)
    }

    /// Whether an assignment can replace one of those vectors.
    pub fn is_replaced(&self, variable: Declared, depth: usize) -> bool {
        self.written.get(&variable).is_some_and(|&least| least <= depth)
    }
}

fn lower<Key: Eq + std::hash::Hash>(least: &mut FxHashMap<Key, usize>, key: Key, depth: usize) {
    least.entry(key).and_modify(|known| *known = depth.min(*known)).or_insert(depth);
}

/// Visits each part of an expression, with the number of indices that are applied to it.
fn uses(expr: &Expr, depth: usize, visit: &mut impl FnMut(&ExprKind, usize)) {
    if let ExprKind::Index(vector, index) = &*expr.kind {
        uses(vector, depth + 1, visit);
        return uses(index, 0, visit);
    }
    visit(&expr.kind, depth);
    expr.operands().into_iter().for_each(|operand| uses(operand, 0, visit));
}

/// What the rules and the invariants evaluate.
fn observed(model: &Model) -> Vec<&Expr> {
    let mut found: Vec<&Expr> = model.claims().map(|(_, claim)| claim).collect();
    for rule in model.state_rules.iter().chain(model.action_rules.iter().map(|rule| &rule.rule)) {
        found.extend(rule.conditions.iter().filter_map(|condition| match condition {
            RuleCondition::Bind(_, expr) | RuleCondition::Test(expr) => Some(expr),
            _ => None,
        }));
        found.extend(
            rule.arguments.iter().filter_map(|it| if let Operand::Value(expr) = it { Some(expr) } else { None }),
        );
    }
    found
}

impl Constant {
    /// Without the zeros that its vectors end in.
    pub fn trimmed(&self) -> Self {
        let Self::Vector(items) = self else { return self.clone() };
        let length = items.iter().rposition(|item| *item != Self::Number(0)).map_or(0, |last| last + 1);
        Self::Vector(items[..length].iter().map(Self::trimmed).collect())
    }

    /// How many indices down the deepest vector lies that ends in 0.
    pub fn trailing_zero_depth(&self) -> Option<usize> {
        let Self::Vector(items) = self else { return None };
        let inner = items.iter().filter_map(Self::trailing_zero_depth).max().map(|depth| depth + 1);
        inner.or((items.last() == Some(&Self::Number(0))).then_some(0))
    }
}
