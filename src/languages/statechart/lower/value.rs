//! A UMC value of any kind, as expressions over integers.
//!
//! A scalar is one integer code. Where only numbers can turn up the code is the number, and where
//! only truth values can it is 0 or 1. Elsewhere the codes from 1 on stand for `false`, `true`,
//! `null` and the objects, and the positive numbers follow them. A vector is a length and a way to
//! make its item at any index, so that `v.tail + [x]` is no copy until it is stored.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use super::shape::{Kinds, Shape};
use crate::gts::ids::Id;
use crate::gts::{Binder, Expr, Names, Sort, Term, Value};
use crate::languages::statechart::model::{Constant, Model, ObjectId};

pub const FALSE: i64 = 1;
pub const TRUE: i64 = 2;
pub const NULL: i64 = 3;

/// What all the values of one model share.
#[derive(Clone)]
pub struct Universe {
    names: Arc<Names>,
    binders: Rc<Cell<usize>>,
}

type Items = Rc<dyn Fn(&Expr) -> Val>;

#[derive(Clone)]
pub struct Val {
    pub universe: Universe,
    pub kinds: Kinds,
    sort: Sort,
    /// 0 in a vector.
    code: Expr,
    pub is_vector: Expr,
    /// 0 in a scalar.
    pub length: Expr,
    items: Option<Items>,
}

pub fn object_code(object: ObjectId) -> i64 {
    NULL + 1 + object.index() as i64
}

impl Universe {
    pub fn new(model: &Model) -> Self {
        let literals = [Value::Bool(false), Value::Bool(true), Value::Symbol("null".into())];
        let objects = model.objects.iter().map(|object| Value::Symbol(object.name.clone()));
        let names = Names { first: FALSE, values: literals.into_iter().chain(objects).collect() };
        Self { names: Arc::new(names), binders: Rc::default() }
    }

    pub fn binder(&self) -> Binder {
        Binder::from_index(self.binders.replace(self.binders.get() + 1))
    }

    pub fn mixed(&self) -> Sort {
        Sort::Named(self.names.clone())
    }

    /// The last code that stands for a name.
    pub fn last_name(&self) -> i64 {
        self.names.count()
    }

    /// The plainest encoding for these kinds.
    pub fn sort_for(&self, kinds: &Kinds) -> Sort {
        match (kinds.has_reference(), kinds.boolean) {
            (false, false) => Sort::Int,
            (false, true) if !kinds.has_number() && !kinds.vector => Sort::Bool,
            _ => self.mixed(),
        }
    }

    pub fn scalar(&self, kinds: Kinds, sort: Sort, code: Expr) -> Val {
        Val { universe: self.clone(), kinds, sort, code, is_vector: false.into(), length: 0.into(), items: None }
    }

    pub fn number(&self, number: Expr) -> Val {
        let known = number.as_constant();
        let kinds = Kinds { zero: known.is_none_or(|known| known == 0), nonzero: known != Some(0), ..Kinds::default() };
        self.scalar(kinds, Sort::Int, number)
    }

    pub fn zero(&self) -> Val {
        self.number(0.into())
    }

    pub fn boolean(&self, truth: Expr) -> Val {
        self.scalar(Kinds::of(&Constant::Bool(true)), Sort::Bool, truth)
    }

    pub fn object(&self, object: ObjectId) -> Val {
        self.constant(&Constant::Object(object))
    }

    /// `items` is asked for no negative index, and gives 0 past the end.
    pub fn vector(&self, length: Expr, items: impl Fn(&Expr) -> Val + 'static) -> Val {
        self.scalar(Kinds { vector: true, ..Kinds::default() }, Sort::Int, 0.into()).or_vector(
            true.into(),
            length,
            items,
        )
    }

    pub fn literal(&self, items: Vec<Val>) -> Val {
        let zero = self.zero();
        self.vector((items.len() as i64).into(), move |index| match index.as_constant() {
            Some(at) => items.get(at as usize).unwrap_or(&zero).clone(),
            None => items.iter().enumerate().rev().fold(zero.clone(), |later, (at, item)| {
                Val::select(index.clone().equals(at as i64), item.clone(), later)
            }),
        })
    }

    pub fn constant(&self, constant: &Constant) -> Val {
        match constant {
            Constant::Number(number) => self.number((*number).into()),
            Constant::Bool(truth) => self.boolean((*truth).into()),
            Constant::Null => self.scalar(Kinds::of(constant), self.mixed(), NULL.into()),
            Constant::Object(object) => self.scalar(Kinds::of(constant), self.mixed(), object_code(*object).into()),
            Constant::Vector(items) => self.literal(items.iter().map(|item| self.constant(item)).collect()),
        }
    }
}

impl Val {
    /// This scalar, except where `is_vector` holds.
    pub fn or_vector(self, is_vector: Expr, length: Expr, items: impl Fn(&Expr) -> Val + 'static) -> Val {
        Val { is_vector, length, items: Some(Rc::new(items)), ..self }
    }

    pub fn select(condition: Expr, then: Val, otherwise: Val) -> Val {
        match condition.as_constant() {
            Some(0) => return otherwise,
            Some(_) => return then,
            None => {}
        }
        let kinds = then.kinds.union(&otherwise.kinds);
        let sort = then.universe.sort_for(&kinds);
        let code = condition.clone().select(then.code_as(&sort), otherwise.code_as(&sort));
        let scalar = then.universe.scalar(kinds, sort, code);
        if !scalar.kinds.vector {
            return scalar;
        }
        let is_vector = condition.clone().select(then.is_vector.clone(), otherwise.is_vector.clone());
        let length = condition.clone().select(then.length.clone(), otherwise.length.clone());
        scalar.or_vector(is_vector, length, move |index| {
            Val::select(condition.clone(), then.item(index), otherwise.item(index))
        })
    }

    pub fn item(&self, index: &Expr) -> Val {
        self.items.as_ref().map_or_else(|| self.universe.zero(), |items| items(index))
    }

    /// An item that stands for them all, unless it can have none.
    fn any_item(&self) -> Option<(Binder, Val)> {
        (self.kinds.vector && !self.length.is_false()).then(|| {
            let index = self.universe.binder();
            (index, self.item(&index.into()))
        })
    }

    pub fn shape(&self) -> Shape {
        let mut shape = Shape(vec![self.kinds.clone()]);
        if let Some((_, item)) = self.any_item() {
            shape.join(1, &item.shape());
        }
        shape
    }

    /// The same value, known to be of this narrower shape.
    pub fn narrowed(self, shape: &[Kinds]) -> Val {
        let Some((kinds, inner)) = shape.split_first() else { return self.universe.zero() };
        let scalar = self.universe.scalar(kinds.clone(), self.sort.clone(), self.code.clone());
        if !kinds.vector {
            return scalar;
        }
        let is_vector = if kinds.has_scalar() { self.is_vector.clone() } else { true.into() };
        let inner = inner.to_vec();
        scalar.or_vector(is_vector, self.length.clone(), move |index| self.item(index).narrowed(&inner))
    }

    /// The same scalar with its code computed elsewhere, unless it is a vector or costs nothing.
    pub fn cached(self, cache: impl FnOnce(Expr) -> Expr) -> Val {
        if self.kinds.vector || self.code.size() == 1 { self } else { Val { code: cache(self.code), ..self } }
    }

    /// Whether `test` holds for one of the expressions it is made of.
    pub fn depends(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        [&self.code, &self.is_vector, &self.length].into_iter().any(test)
            || self.any_item().is_some_and(|(_, item)| item.depends(test))
    }

    pub fn size(&self) -> usize {
        let item = self.any_item().map_or(0, |(_, item)| item.size());
        [&self.code, &self.is_vector, &self.length].iter().fold(item, |size, part| size.saturating_add(part.size()))
    }

    /// Its code in an encoding that has room for it.
    pub fn code_as(&self, sort: &Sort) -> Expr {
        let code = self.code.clone();
        match (&self.sort, sort) {
            (_, Sort::Int | Sort::Fraction(_)) | (Sort::Fraction(_), _) => self.number(),
            (Sort::Bool, Sort::Bool) | (Sort::Named(_), Sort::Named(_)) => code,
            (Sort::Int, Sort::Bool) => false.into(),
            (Sort::Named(_), Sort::Bool) => code.equals(TRUE),
            (Sort::Bool, Sort::Named(_)) => code + FALSE,
            (Sort::Int, Sort::Named(_)) => {
                code.clone().greater(0).select(code.clone() + self.universe.last_name(), code)
            }
        }
    }

    pub fn mixed_code(&self) -> Expr {
        self.code_as(&self.universe.mixed())
    }

    pub fn is_number(&self) -> Expr {
        let is_name = match self.kinds.boolean || self.kinds.has_reference() {
            true => self.code_within(FALSE, self.universe.last_name()),
            false => false.into(),
        };
        Expr::all([self.kinds.has_number().into(), !self.is_vector.clone(), !is_name])
    }

    pub fn is_object(&self) -> Expr {
        match &self.kinds {
            kinds if kinds.objects.is_empty() => false.into(),
            kinds if !(kinds.has_number() || kinds.boolean || kinds.null || kinds.vector) => true.into(),
            kinds if !kinds.nonzero => self.mixed_code().greater(NULL),
            _ => self.code_within(NULL + 1, self.universe.last_name()),
        }
    }

    pub fn code_within(&self, low: i64, high: i64) -> Expr {
        self.mixed_code().at_least(low).and(self.mixed_code().at_most(high))
    }

    /// The number it is, or 0 if it is none.
    pub fn number(&self) -> Expr {
        let (code, last_name) = (self.code.clone(), self.universe.last_name());
        match self.sort {
            _ if !self.kinds.nonzero => 0.into(),
            Sort::Named(_) => {
                code.clone().greater(last_name).select(code.clone() - last_name, code.clone().less(0).select(code, 0))
            }
            _ => code,
        }
    }

    /// Anything but `false` and 0 is true.
    pub fn truth(&self) -> Expr {
        let code = self.code.clone();
        let scalar = match self.sort {
            Sort::Bool => code,
            Sort::Int | Sort::Fraction(_) => code.differs(0),
            Sort::Named(_) if !self.kinds.nonzero && !self.kinds.has_reference() => code.equals(TRUE),
            Sort::Named(_) => code.clone().differs(0).and(code.differs(FALSE)),
        };
        scalar.or(self.is_vector.clone())
    }

    pub fn term(&self) -> Term {
        let scalar = match self.code.as_constant() {
            Some(code) => Term::Constant(self.sort.decode(code)),
            None => Term::Scalar(self.code.clone(), self.sort.clone()),
        };
        let vector = match self.any_item() {
            Some((index, item)) => Term::List { index, length: self.length.clone(), item: Box::new(item.term()) },
            None => Term::Constant(Value::List(Vec::new())),
        };
        Term::select(self.is_vector.clone(), vector, scalar)
    }
}
