//! Checks that a user's classes allow configurations to be verified by their shapes.
//!
//! They do if nothing moves before the trains are placed, nothing ties all objects together, and route
//! numbers and objects are only passed on, compared for equality, and used to look up the tables. An
//! object then learns of no element off the routes in use, and cannot tell one numbering from another.
//! Whatever the check does not understand, it refuses.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::scene::LENGTH_ON_ROUTE;
use crate::gts::ids::Id;
use crate::gts::{ComponentId, Gts, Interpreter, Operator};
use crate::languages::statechart::model::{
    Action, ActionKind, Attribute, AttributeId, Class, ClassId, Constant, EventId, Expr, ExprKind, LocalId, Model,
    Object, Target, Transition, TransitionId, Trigger, Variable,
};
use crate::source::{Diagnostic, Span};

const ROUTE_MISUSED: &str = "this does more with a route's number than pass it on or compare it with another";
const TABLE_MISUSED: &str = "this reads a table otherwise than by the number of a route in use";

type Checked<T = ()> = Result<T, Diagnostic>;

/// What a value can be. A variable has the greatest sort of all that is put into it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Sort {
    /// 0, `false` or `null`, which any sort may hold.
    #[default]
    Nothing,
    Plain,
    /// An object, or a vector with objects in it.
    Object,
    Route,
}

/// A place that holds values, in any object of a class.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Slot {
    Attribute(ClassId, AttributeId),
    Local(ClassId, TransitionId, LocalId),
    Argument(EventId, usize),
    Reply,
}

struct Inference<'a> {
    model: &'a Model,
    sorts: FxHashMap<Slot, Sort>,
    has_grown: bool,
}

/// The transition that is being read.
#[derive(Clone, Copy)]
struct Context<'a> {
    id: ClassId,
    class: &'a Class,
    transition: &'a Transition,
}

/// The warning says what stands in the way. `gts` is `model` lowered, and holds the whole plan.
pub fn check(model: &Model, gts: &Gts, dispatcher: &str, is_generated: &dyn Fn(&Span) -> bool) -> Checked {
    let added =
        model.active_objects().map(|id| &model.objects[id].span).chain(model.state_rules.iter().map(|it| &it.span));
    if let Some(span) = added.into_iter().find(|span| !is_generated(span)) {
        return Err(obstacle("this object or rule may concern any element", span));
    }
    check_rest(gts, dispatcher)?;
    let objects = model.active_objects().map(|id| &model.objects[id]).filter(|object| *object.name != *dispatcher);
    // The objects of a class differ only in what is generated, so one stands for all.
    let classes: BTreeMap<ClassId, &Object> = objects.map(|object| (object.class, object)).collect();
    let mut inference = Inference { model, sorts: FxHashMap::default(), has_grown: true };
    inference.seed_dispatcher_signals(gts)?;
    while std::mem::take(&mut inference.has_grown) {
        classes.values().try_for_each(|object| inference.class(object))?;
    }
    Ok(())
}

/// The elements that a model leaves out must do nothing, and break no requirement by that.
fn check_rest(gts: &Gts, dispatcher: &str) -> Checked {
    let whole = &gts.components[ComponentId::from_index(0)].origin;
    for state in gts.initial_states().map_err(|_| obstacle("the model has too many initial states", whole))? {
        let state = Interpreter::new(gts, &state);
        let mut others = gts.transitions.iter().filter(|it| *gts.components[it.owner].name != *dispatcher);
        if let Some(transition) = others.find(|transition| state.holds(&transition.enabled())) {
            return Err(obstacle("this can move before any train is placed", &transition.origin));
        }
        let mut labels =
            gts.state_labels.iter().filter(|it| ["stuck", "green_into_unreserved"].contains(&&*it.label.name));
        if let Some(label) = labels.find(|label| state.holds(&label.condition)) {
            return Err(obstacle("a signal starts green", &label.origin));
        }
    }
    Ok(())
}

fn obstacle(why: &str, at: &Span) -> Diagnostic {
    let warning = Diagnostic::warning("with these classes, each configuration is verified on the whole plan");
    warning.label(at, why).note("that is much slower; docs/interlocking.md says which classes can do with less")
}

impl Inference<'_> {
    fn seed_dispatcher_signals(&mut self, gts: &Gts) -> Checked {
        for (id, event) in self.model.events.entries() {
            let sort = match &*event.name {
                "take" => Sort::Route,
                "occupy" => Sort::Object,
                _ => continue,
            };
            if event.is_operation {
                let why = format!("`{}` is an operation, whose reply holds up the other trains", event.name);
                return Err(obstacle(&why, &gts.components[ComponentId::from_index(0)].origin));
            }
            self.sorts.insert(Slot::Argument(id, 0), sort);
        }
        Ok(())
    }

    fn class(&mut self, object: &Object) -> Checked {
        let (id, class) = (object.class, &self.model.classes[object.class]);
        let priority = class.priority.map(|priority| &class.attributes[priority].span);
        if let Some(span) = priority.or(class.timers.first().map(|timer| &timer.span)) {
            return Err(obstacle("priorities and time tie all objects together", span));
        }
        for (attribute, Attribute { name, span, is_assigned, .. }) in class.attributes.entries() {
            let slot = Slot::Attribute(id, attribute);
            match &**name {
                _ if table(class, name).is_some() && *is_assigned => {
                    return Err(obstacle("this table is assigned to", span));
                }
                _ if table(class, name).is_some() => {}
                "circuit" if *class.name == *"Signal" => self.put(slot, Sort::Object, span)?,
                _ => {
                    self.put(slot, if **name == *"route" { Sort::Route } else { Sort::Nothing }, span)?;
                    self.put(slot, self.constant(&object.initial[attribute], span)?, span)?;
                }
            }
        }
        class.transitions.iter().try_for_each(|transition| self.transition(Context { id, class, transition }))
    }

    fn transition(&mut self, context @ Context { transition, .. }: Context) -> Checked {
        match transition.trigger {
            Trigger::Message(event) => {
                let signature = &self.model.events[event];
                for (at, local) in transition.locals.ids().take(signature.arguments.len()).enumerate() {
                    let argument = at.checked_sub(signature.hidden_arguments());
                    let sort = argument.map_or(Sort::Object, |at| self.sort(Slot::Argument(event, at)));
                    self.put(context.slot(Variable::Local(local)), sort, &transition.span)?;
                }
            }
            Trigger::Completion | Trigger::Change => {}
            _ => return Err(obstacle("this needs no message from a train", &transition.span)),
        }
        transition.guard.iter().try_for_each(|conjunct| self.plain(conjunct, context))?;
        Action::all(&transition.actions).into_iter().try_for_each(|action| self.action(action, context))
    }

    fn action(&mut self, action: &Action, context: Context) -> Checked {
        if let Some(message) = action.message() {
            self.no_route(&message.receiver, context)?;
            for (at, argument) in message.arguments.iter().enumerate() {
                self.put(Slot::Argument(message.event, at), self.expression(argument, context)?, &argument.span)?;
            }
        }
        match &action.kind {
            ActionKind::Assign(target, value) => self.assign(target, self.expression(value, context)?, action, context),
            ActionKind::Call { result: Some(target), .. } => {
                self.assign(target, self.sort(Slot::Reply), action, context)
            }
            ActionKind::Reply { value, .. } => self.put(Slot::Reply, self.expression(value, context)?, &action.span),
            ActionKind::While { condition, counter: Some(counter), .. } => {
                self.put(context.slot(Variable::Local(*counter)), Sort::Plain, &action.span)?;
                self.plain(condition, context)
            }
            ActionKind::If { condition, .. } | ActionKind::While { condition, .. } | ActionKind::Require(condition) => {
                self.plain(condition, context)
            }
            ActionKind::Send(_) | ActionKind::Call { .. } | ActionKind::Choose(_) | ActionKind::Exit => Ok(()),
            ActionKind::Traverse(_) | ActionKind::Leave(_) | ActionKind::Enter(_) | ActionKind::Stuck(_) => Ok(()),
            _ => Err(obstacle("this may tie all objects together", &action.span)),
        }
    }

    fn assign(&mut self, target: &Target, sort: Sort, action: &Action, context: Context) -> Checked {
        target.indices.iter().try_for_each(|index| self.plain(index, context))?;
        if sort == Sort::Route && !target.indices.is_empty() {
            return Err(obstacle(ROUTE_MISUSED, &action.span));
        }
        self.put(context.slot(target.variable), sort, &action.span)
    }

    fn sort(&self, slot: Slot) -> Sort {
        self.sorts.get(&slot).copied().unwrap_or_default()
    }

    fn put(&mut self, slot: Slot, sort: Sort, at: &Span) -> Checked {
        let joined = join(self.sort(slot), sort, at)?;
        self.has_grown |= self.sorts.insert(slot, joined) != Some(joined);
        Ok(())
    }

    fn constant(&self, constant: &Constant, at: &Span) -> Checked<Sort> {
        Ok(match constant {
            Constant::Number(0) | Constant::Bool(false) | Constant::Null => Sort::Nothing,
            Constant::Number(_) | Constant::Bool(_) => Sort::Plain,
            Constant::Object(id) if self.model.class_of(*id).chart.is_none() => Sort::Object,
            Constant::Object(_) => return Err(obstacle("this names one object of the plan", at)),
            Constant::Vector(items) => {
                items.iter().try_fold(Sort::Plain, |sort, it| join(sort, self.constant(it, at)?, at))?
            }
        })
    }

    fn expression(&self, expr: &Expr, context: Context) -> Checked<Sort> {
        let plain = || expr.operands().into_iter().try_for_each(|it| self.plain(it, context)).map(|()| Sort::Plain);
        match &*expr.kind {
            ExprKind::Constant(constant) => self.constant(constant, &expr.span),
            ExprKind::This => Ok(Sort::Object),
            ExprKind::Variable(_) if context.table(expr).is_some() => Err(obstacle(TABLE_MISUSED, &expr.span)),
            ExprKind::Variable(variable) => Ok(self.sort(context.slot(*variable))),
            ExprKind::Index(vector, index) => match context.table(vector) {
                Some(sort) if matches!(self.expression(index, context)?, Sort::Route | Sort::Nothing) => Ok(sort),
                Some(_) => Err(obstacle(TABLE_MISUSED, &expr.span)),
                None => self.plain(index, context).and_then(|()| self.no_route(vector, context)),
            },
            ExprKind::Vector(items) => {
                items.iter().try_fold(Sort::Plain, |sort, it| Ok(sort.max(self.no_route(it, context)?)))
            }
            ExprKind::Tail(vector) => self.no_route(vector, context),
            ExprKind::Length(vector) => self.no_route(vector, context).map(|_| Sort::Plain),
            ExprKind::Binary(Operator::Equal | Operator::Unequal, left, right) => {
                join(self.expression(left, context)?, self.expression(right, context)?, &expr.span).map(|_| Sort::Plain)
            }
            // It joins vectors, and makes no number of an object.
            ExprKind::Binary(Operator::Add, left, right) => {
                Ok(Sort::Plain.max(self.no_route(left, context)?).max(self.no_route(right, context)?))
            }
            ExprKind::Binary(..) | ExprKind::Not(_) | ExprKind::And(_) | ExprKind::Or(_) => plain(),
            ExprKind::QueueSize | ExprKind::Active(_) | ExprKind::Recalled(_) => Ok(Sort::Plain),
            _ => Err(obstacle("this may tie all objects together", &expr.span)),
        }
    }

    fn no_route(&self, expr: &Expr, context: Context) -> Checked<Sort> {
        let sort = self.expression(expr, context)?;
        if sort == Sort::Route { Err(obstacle(ROUTE_MISUSED, &expr.span)) } else { Ok(sort) }
    }

    fn plain(&self, expr: &Expr, context: Context) -> Checked {
        match self.no_route(expr, context)? {
            Sort::Object => Err(obstacle("this uses an object as a number", &expr.span)),
            _ => Ok(()),
        }
    }
}

fn join(one: Sort, other: Sort, at: &Span) -> Checked<Sort> {
    match (one.min(other), one.max(other)) {
        (Sort::Plain | Sort::Object, Sort::Route) => Err(obstacle(ROUTE_MISUSED, at)),
        (_, greater) => Ok(greater),
    }
}

/// The sort of the entries of the generated table that has this name.
fn table(class: &Class, name: &str) -> Option<Sort> {
    match (&*class.name, name) {
        ("Circuit" | "Point" | "Crossing", "prev" | "next") | ("Circuit", "signal") | ("Train", "paths") => {
            Some(Sort::Object)
        }
        ("Point", "conf") | ("Train", "leaves" | LENGTH_ON_ROUTE) => Some(Sort::Plain),
        _ => None,
    }
}

impl Context<'_> {
    fn slot(self, variable: Variable) -> Slot {
        match variable {
            Variable::Attribute(attribute) => Slot::Attribute(self.id, attribute),
            Variable::Local(local) => Slot::Local(self.id, self.transition.id, local),
        }
    }

    fn table(self, expr: &Expr) -> Option<Sort> {
        let ExprKind::Variable(Variable::Attribute(attribute)) = *expr.kind else { return None };
        table(self.class, &self.class.attributes[attribute].name)
    }
}
