//! Makes the bounds part of the system, for tools that would otherwise wrap a value or block a step.

use crate::gts::{Expr, Gts, Name, Place, Range, Stmt, Storage, Temporary, Variable};
use crate::source::Span;

/// Adds the checks to the bodies of one system.
struct Checker<'a> {
    gts: Gts,
    may_overflow: &'a dyn Fn(&Variable) -> bool,
}

impl Gts {
    /// The specialised system, in which a write that would not fit runs [`Stmt::Exceed`] instead.
    /// The values of a variable are checked only if it `may_overflow`.
    pub fn checked(&self, may_overflow: &dyn Fn(&Variable) -> bool) -> Gts {
        let mut checker = Checker { gts: self.clone(), may_overflow };
        for (id, transition) in self.transitions.entries() {
            checker.gts.transitions[id].body = checker.block(&transition.body, &transition.origin);
        }
        checker.gts.specialised()
    }

    pub fn name_of(&self, storage: Storage) -> &Name {
        match storage {
            Storage::Variable(variable) => &self.variables[variable].name,
            Storage::Temporary(temporary) => &self.temporaries[temporary].name,
        }
    }

    pub fn dimensions_of(&self, storage: Storage) -> &[usize] {
        match storage {
            Storage::Variable(variable) => &self.variables[variable].dimensions,
            Storage::Temporary(temporary) => &self.temporaries[temporary].dimensions,
        }
    }
}

impl Checker<'_> {
    fn block(&mut self, block: &[Stmt], origin: &Span) -> Vec<Stmt> {
        let mut checked = Vec::new();
        for stmt in block {
            match stmt {
                Stmt::Assign(place, value) => checked.extend(self.write(place, value, stmt, origin)),
                Stmt::Clear(place) => checked.extend(self.write(place, &0.into(), stmt, origin)),
                Stmt::Choose { target: target @ Place { storage: Storage::Variable(_), .. }, low, high } => {
                    let chosen = self.gts.temporaries.push(Temporary { name: "chosen".into(), dimensions: Vec::new() });
                    checked.push(Stmt::Choose { target: Place::scalar(chosen), low: low.clone(), high: high.clone() });
                    checked.extend(self.block(&[Stmt::Assign(target.clone(), chosen.into())], origin));
                }
                _ => checked.push(stmt.map_blocks(|inner| self.block(inner, origin))),
            }
        }
        checked
    }

    fn write(&self, place: &Place, value: &Expr, write: &Stmt, origin: &Span) -> Vec<Stmt> {
        let sizes = self.gts.dimensions_of(place.storage);
        let inside = place.indices.iter().zip(sizes).map(|(index, &size)| index.clone().less(size as i64));
        let in_domain = match place.storage {
            Storage::Variable(id) if (self.may_overflow)(&self.gts.variables[id]) => {
                value.within(self.gts.variables[id].domain)
            }
            _ => true.into(),
        };
        let reason = format!("`{}` leaves its bounds", self.gts.name_of(place.storage));
        let mut checked = Stmt::require(Expr::all(inside).and(in_domain), reason, origin);
        checked.push(write.clone());
        checked
    }
}

impl Expr {
    pub fn within(&self, range: Range) -> Expr {
        Expr::from(range.low).at_most(self.clone()).and(self.clone().at_most(range.high))
    }
}

impl Stmt {
    /// Runs [`Stmt::Exceed`] unless the condition holds.
    pub fn require(condition: Expr, reason: String, origin: &Span) -> Vec<Stmt> {
        Stmt::branch(!condition, vec![Stmt::Exceed { reason, origin: origin.clone() }], Vec::new())
    }

    /// The same statement over changed inner blocks.
    pub fn map_blocks(&self, mut change: impl FnMut(&[Stmt]) -> Vec<Stmt>) -> Stmt {
        match self {
            Stmt::If { condition, then, otherwise } => {
                Stmt::If { condition: condition.clone(), then: change(then), otherwise: change(otherwise) }
            }
            Stmt::While { condition, body } => Stmt::While { condition: condition.clone(), body: change(body) },
            _ => self.clone(),
        }
    }
}
