//! Lays a shape out as GTS variables, temporaries or tables, and reads it back.
//!
//! Each level of the shape has an array of scalar codes and an array of lengths, with one more
//! index than the level above. Arrays are zero beyond their ends, and zeros mean the scalar 0 on
//! every level of items, so a read past the end of a vector needs no test.

use std::rc::Rc;

use super::Lowering;
use super::operators::one_less;
use super::queue::SHARED;
use super::shape::{Holder, Key, Kinds, Shape};
use super::value::{FALSE, NULL, TRUE, Universe, Val, object_code};
use crate::gts::ids::Id;
use crate::gts::{Datum, Expr, Node, Place, Range, Role, Sort, Storage, Table, TableId, Temporary, Variable};
use crate::languages::statechart::model::{AttributeId, ClassId, Constant, ObjectId};
use crate::source::Span;

pub struct Store {
    universe: Universe,
    pub levels: Vec<Level>,
}

pub struct Level {
    pub kinds: Kinds,
    pub sort: Sort,
    /// Absent where the only scalar is 0.
    pub code: Option<Cells>,
    /// Holds 0 for a scalar and one more than the length for a vector, if both can be.
    pub length: Option<Cells>,
}

#[derive(Clone, Copy)]
pub enum Cells {
    Written(Storage),
    Constant(TableId),
}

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

impl Cells {
    fn read(self, indices: &[Expr]) -> Expr {
        match self {
            Self::Written(storage) => Place::new(storage, indices.to_vec()).into(),
            Self::Constant(table) => Expr::lookup(table, indices.to_vec()),
        }
    }

    pub fn storage(self) -> Option<Storage> {
        match self {
            Self::Written(storage) => Some(storage),
            Self::Constant(_) => None,
        }
    }
}

impl Level {
    pub fn stored_length(&self, value: &Val) -> Expr {
        if let (true, Node::Binary(_, _, stored)) = (self.kinds.has_scalar(), value.is_vector.node())
            && matches!(stored.node(), Node::Read(_))
            && decoded_length(stored) == (value.is_vector.clone(), value.length.clone())
        {
            return stored.clone();
        }
        value.is_vector.clone().select(value.length.clone() + i64::from(self.kinds.has_scalar()), 0)
    }
}

/// Whether it is a vector, and how long, on a level that can also hold a scalar.
fn decoded_length(stored: &Expr) -> (Expr, Expr) {
    (stored.clone().greater(0), one_less(stored))
}

impl Store {
    pub fn read(self: &Rc<Self>, depth: usize, indices: &[Expr]) -> Val {
        let Some(level) = self.levels.get(depth) else { return self.universe.zero() };
        let code = level.code.map_or(0.into(), |code| code.read(indices));
        let scalar = self.universe.scalar(level.kinds.clone(), level.sort.clone(), code);
        let Some(stored) = level.length.map(|length| length.read(indices)) else { return scalar };
        let (is_vector, length) = match level.kinds.has_scalar() {
            true => decoded_length(&stored),
            false => (true.into(), stored),
        };
        let (store, indices) = (self.clone(), indices.to_vec());
        scalar.or_vector(is_vector, length, move |index| {
            store.read(depth + 1, &[&indices[..], std::slice::from_ref(index)].concat())
        })
    }

    /// Everything that is written from a level down.
    pub fn storage_from(&self, depth: usize) -> Vec<Storage> {
        self.levels
            .iter()
            .skip(depth)
            .flat_map(|level| [level.code, level.length])
            .filter_map(|cells| cells?.storage())
            .collect()
    }
}

impl<'a> Lowering<'a> {
    pub fn store(&mut self, key: &Key) -> Rc<Store> {
        self.store_shaped_as(key, key)
    }

    /// Room within a step for any one value of a store.
    pub fn scratch_like(&mut self, original: &Key) -> Rc<Store> {
        self.store_shaped_as(&Key(original.0, Holder::Scratch(Box::new(original.1.clone()))), original)
    }

    fn store_shaped_as(&mut self, key: &Key, original: &Key) -> Rc<Store> {
        if let Some(known) = self.stores.get(key) {
            return known.clone();
        }
        let plan = self.plan(key);
        let store = self.allocate(&plan, self.shapes.of(original));
        self.stores.insert(key.clone(), store.clone());
        store
    }

    /// The present value of an attribute.
    pub fn attribute(&mut self, object: ObjectId, attribute: AttributeId) -> Val {
        let key = Key(object, Holder::Attribute(attribute));
        let initial = &self.model.objects[object].initial[attribute];
        match initial {
            _ if self.model.class_of(object).attributes[attribute].is_assigned => self.store(&key).read(0, &[]),
            Constant::Vector(_) => tabulated(&self.store(&key), initial, Vec::new()),
            scalar => self.universe.constant(scalar),
        }
    }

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

    fn allocate(&mut self, plan: &Plan, shape: Shape) -> Rc<Store> {
        let mut levels = Vec::new();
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
        Rc::new(Store { universe: self.universe.clone(), levels })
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

/// A constant that is known exactly as long as its indices are, and is otherwise read from tables.
fn tabulated(store: &Rc<Store>, constant: &Constant, indices: Vec<Expr>) -> Val {
    let Constant::Vector(items) = constant else { return store.universe.constant(constant) };
    let (items, tables) = (items.clone(), store.clone());
    store.universe.vector((items.len() as i64).into(), move |index| {
        let indices = [&indices[..], std::slice::from_ref(index)].concat();
        match index.as_constant().map(|at| items.get(at as usize)) {
            Some(Some(item)) => tabulated(&tables, item, indices),
            Some(None) => tables.universe.zero(),
            None => tables.read(indices.len(), &indices),
        }
    })
}
