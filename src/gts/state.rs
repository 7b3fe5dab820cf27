//! States in plain form, independent of any bound or layout.

use std::sync::Arc;

use super::VariableId;
use crate::gts::ids::IdVec;

pub type State = IdVec<VariableId, Datum>;

/// A scalar, or an endless array. An array keeps no trailing zeros and one of only zeros is
/// [`Datum::ZERO`], so that equal contents compare equal.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Datum {
    Scalar(i64),
    Array(Arc<Vec<Datum>>),
}

impl Datum {
    pub const ZERO: Datum = Datum::Scalar(0);

    pub fn array(items: impl IntoIterator<Item = Datum>) -> Self {
        let mut array = Self::Array(Arc::new(items.into_iter().collect()));
        array.trim();
        array
    }

    /// The items up to the last that is not zero.
    pub fn items(&self) -> &[Datum] {
        match self {
            Self::Scalar(_) => &[],
            Self::Array(items) => items,
        }
    }

    pub fn get(&self, indices: impl IntoIterator<Item = i64>) -> i64 {
        let found = indices.into_iter().try_fold(self, |datum, index| datum.items().get(usize::try_from(index).ok()?));
        match found {
            Some(Self::Scalar(value)) => *value,
            _ => 0,
        }
    }

    /// Writes a scalar, or zeroes a whole sub-array when given fewer indices and 0.
    pub fn set(&mut self, indices: &[usize], value: i64) {
        let Some((&index, inner)) = indices.split_first() else {
            *self = Self::Scalar(value);
            return;
        };
        if value == 0 && index >= self.items().len() {
            return;
        }
        let items = self.items_mut();
        if items.len() <= index {
            items.resize(index + 1, Self::ZERO);
        }
        items[index].set(inner, value);
        self.trim();
    }

    pub fn remove(&mut self, index: usize) {
        if index < self.items().len() {
            self.items_mut().remove(index);
            self.trim();
        }
    }

    /// Calls `visit` with the indices and the value of each scalar that is kept.
    pub fn for_each(&self, visit: &mut impl FnMut(&[usize], i64)) {
        self.visit_from(&mut Vec::new(), visit);
    }

    fn visit_from(&self, indices: &mut Vec<usize>, visit: &mut impl FnMut(&[usize], i64)) {
        match self {
            Self::Scalar(value) => visit(indices, *value),
            Self::Array(items) => {
                for (index, item) in items.iter().enumerate().filter(|(_, item)| **item != Self::ZERO) {
                    indices.push(index);
                    item.visit_from(indices, visit);
                    indices.pop();
                }
            }
        }
    }

    fn items_mut(&mut self) -> &mut Vec<Datum> {
        match self {
            Self::Array(items) => Arc::make_mut(items),
            Self::Scalar(_) => {
                *self = Self::Array(Arc::default());
                self.items_mut()
            }
        }
    }

    fn trim(&mut self) {
        match self.items().iter().rposition(|item| *item != Self::ZERO) {
            Some(last) => self.items_mut().truncate(last + 1),
            None => *self = Self::ZERO,
        }
    }
}
