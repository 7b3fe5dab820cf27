//! Names and declares the variables, temporaries or tables of a store.

use super::Lowering;
use super::queue::SHARED;
use super::shape::{Holder, Key, Shape};
use super::store::{Cells, Level};
use super::value::{FALSE, NULL, TRUE, Val, object_code};
use crate::gts::ids::Id;
use crate::gts::{Datum, Expr, Range, Role, Sort, Table, Temporary, Variable};
use crate::languages::statechart::model::{ClassId, Constant};
use crate::source::Span;

/// What a store is called and how it lives.
struct Plan<'a> {
    key: Key,
    name: String,
    description: String,
    life: Life,
    /// Indices that come before those of the value: 1 for a queue.
    outer_dimensions: usize,
    /// Otherwise it starts, and rests, at all zeros.
    initial: Option<&'a Constant>,
    origin: &'a Span,
}

#[derive(Clone, Copy, PartialEq)]
enum Life {
    Constant,
    State,
    Step,
}

impl<'a> Lowering<'a> {
    fn plan(&self, Key(object, holder): &Key) -> Plan<'a> {
        let (model, object) = (self.model, *object);
        let (owner, class) = (&model.objects[object], model.class_of(object));
        let plan = |name: String, description: String, life| Plan {
            key: Key(object, holder.clone()),
            name: format!("{}.{name}", if life == Life::Step { &class.name } else { &owner.name }),
            description: format!("{description} of `{}`", owner.name),
            life,
            outer_dimensions: 0,
            initial: None,
            origin: &owner.span,
        };
        let is_shared = self.shapes.shared.contains(&object);
        let shared_if_it_is = |plan: Plan<'a>| match is_shared {
            true => Plan {
                name: plan.name.replacen(&*owner.name, SHARED, 1),
                description: format!("{} and others", plan.description),
                ..plan
            },
            false => plan,
        };
        let kept_if = |is_kept| if is_kept { Life::State } else { Life::Step };
        match holder {
            Holder::Attribute(id) => {
                let attribute = &class.attributes[*id];
                let life = if attribute.is_assigned { Life::State } else { Life::Constant };
                let plan = plan(attribute.name.to_string(), format!("`{}`", attribute.name), life);
                Plan { initial: Some(&owner.initial[*id]), origin: &attribute.span, ..plan }
            }
            Holder::Slot(slot) => {
                let name = format!("queue.{:?}{}", slot.category, slot.ordinal + 1).to_lowercase();
                shared_if_it_is(Plan {
                    outer_dimensions: 1,
                    ..plan(name, "an argument in the queue".into(), Life::State)
                })
            }
            Holder::Replies => {
                let outer_dimensions = 1 + usize::from(is_shared);
                shared_if_it_is(Plan {
                    outer_dimensions,
                    ..plan("reply".into(), "a pending reply".into(), Life::State)
                })
            }
            Holder::Received { event, argument, kept } => {
                let event = &model.events[*event].name;
                plan(format!("{event}.argument{}", argument + 1), format!("an argument of `{event}`"), kept_if(*kept))
            }
            Holder::Local(id, local) => {
                let name = &class.transitions[*id].locals[*local].name;
                plan(format!("t{}.{name}", id.index() + 1), format!("`{name}`"), kept_if(class.waits_in(*id)))
            }
            Holder::Scratch(original) => {
                let original = self.plan(&Key(object, (**original).clone()));
                let name = original.name.strip_prefix(&format!("{}.", owner.name)).unwrap_or(&original.name);
                plan(format!("{name}.next"), String::new(), Life::Step)
            }
            Holder::Argument(..) => unreachable!("an argument lies in a slot"),
        }
    }

    pub fn allocate(&mut self, key: &Key, shape: Shape) -> Vec<Level> {
        let (plan, mut levels) = (&self.plan(key), Vec::new());
        for (depth, kinds) in shape.0.into_iter().enumerate() {
            let mut level = Level { sort: self.universe.sort_for(&kinds), kinds, code: None, length: None };
            let stem = format!("{}{}", plan.name, ".item".repeat(depth));
            let whose = if depth == 0 { plan.description.clone() } else { format!("an item of {}", plan.description) };
            let universe = self.universe.clone();
            let content = |encode: &dyn Fn(&Val) -> Expr| {
                plan.initial
                    .map_or(Datum::ZERO, |initial| datum(initial, depth, &|leaf| encode(&universe.constant(leaf))))
            };
            let (codes, lengths) =
                (content(&|value| value.code_as(&level.sort)), content(&|value| level.stored_length(value)));
            if level.kinds.nonzero || level.kinds.boolean || level.kinds.has_reference() {
                let array = Array {
                    name: stem.clone(),
                    description: whose.clone(),
                    sort: level.sort.clone(),
                    content: codes,
                    is_length: false,
                };
                level.code = Some(self.cells(plan, depth, array, name_codes(&level)));
            }
            if level.kinds.vector {
                let (name, description) = (format!("{stem}.length"), format!("the length of {whose}"));
                level.length = Some(self.cells(
                    plan,
                    depth,
                    Array { name, description, sort: Sort::Int, content: lengths, is_length: true },
                    None,
                ));
            }
            levels.push(level);
        }
        levels
    }

    /// Transitions with one scope never fire together, so the locals of the first stand for theirs.
    fn stand_in(&self, Key(object, holder): &Key) -> Holder {
        let Holder::Local(transition, local) = holder else { return holder.clone() };
        let transitions = &self.model.class_of(*object).transitions;
        let first = transitions.iter().find(|first| first.route.scope == transitions[*transition].route.scope);
        Holder::Local(first.map_or(*transition, |first| first.id), *local)
    }

    /// `known` holds every code that can be written, where the shape alone tells.
    fn cells(&mut self, plan: &Plan, depth: usize, array: Array, known: Option<Range>) -> Cells {
        let Array { name, description, sort, content, is_length } = array;
        let mut dimensions = vec![1; plan.outer_dimensions + depth];
        let mut domain = Range::point(if dimensions.is_empty() { content.get([]) } else { 0 });
        content.for_each(&mut |indices, value| {
            domain = domain.hull(Range::point(value));
            dimensions.iter_mut().zip(indices).for_each(|(size, index)| *size = (*size).max(index + 1));
        });
        if plan.life == Life::Step && !dimensions.is_empty() {
            let array = StepArray {
                class: self.model.objects[plan.key.0].class,
                holder: self.stand_in(&plan.key),
                depth,
                is_length,
            };
            if !self.step_arrays.contains_key(&array) {
                let name = self.unique(&name);
                self.step_arrays.insert(array.clone(), self.gts.temporaries.push(Temporary { name, dimensions }));
            }
            return Cells::Written(self.step_arrays[&array].into());
        }
        let (name, origin) = (self.unique(&name), plan.origin.clone());
        match plan.life {
            Life::Constant => Cells::Constant(self.gts.tables.push(Table { name, sort, content, dimensions, origin })),
            Life::Step => Cells::Written(self.gts.temporaries.push(Temporary { name, dimensions }).into()),
            Life::State => {
                let role = if known.is_some() && dimensions.is_empty() { Role::Bounded } else { Role::Growing };
                let (component, domain) =
                    (self.component(plan.key.0), known.map_or(domain, |known| known.hull(domain)));
                let variable = Variable {
                    name,
                    component,
                    sort,
                    role,
                    domain,
                    dimensions,
                    initial: Some(content),
                    description,
                    origin,
                };
                Cells::Written(self.gts.variables.push(variable).into())
            }
        }
    }
}

struct Array {
    name: String,
    description: String,
    sort: Sort,
    content: Datum,
    is_length: bool,
}

/// An array that lives within a step. Its like in other objects never does so at the same time, so
/// one serves for all, and a search has to learn its size only once.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct StepArray {
    class: ClassId,
    holder: Holder,
    depth: usize,
    is_length: bool,
}

/// The codes of a level that holds no number but 0.
fn name_codes(level: &Level) -> Option<Range> {
    let kinds = &level.kinds;
    let codes = [
        (kinds.zero || kinds.vector).then_some(0),
        kinds.boolean.then_some(FALSE),
        kinds.boolean.then_some(TRUE),
        kinds.null.then_some(NULL),
        kinds.objects.first().copied().map(object_code),
        kinds.objects.last().copied().map(object_code),
    ];
    match level.sort {
        _ if kinds.nonzero => None,
        Sort::Bool => Some(Range::BOOL),
        _ => codes.into_iter().flatten().map(Range::point).reduce(Range::hull),
    }
}

/// One level of a constant, as the content of an array.
fn datum(constant: &Constant, depth: usize, encode: &dyn Fn(&Constant) -> Expr) -> Datum {
    match (constant, depth) {
        (_, 0) => Datum::Scalar(encode(constant).as_constant().expect("a constant has a constant code")),
        (Constant::Vector(items), _) => Datum::array(items.iter().map(|item| datum(item, depth - 1, encode))),
        _ => Datum::ZERO,
    }
}
