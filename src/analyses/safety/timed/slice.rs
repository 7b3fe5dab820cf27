//! Cuts parts out of a model.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::TimedModel;
use crate::gts::ids::{Id, IdVec};
use crate::gts::solver::rewrite::{as_variable, replace};
use crate::gts::{
    Condition, Definition, DefinitionId, Expr, Gts, LabelTerm, Node, Place, Stmt, Storage, TemporaryId, Transition,
    TransitionId, VariableId,
};

/// A model of some transitions of another.
pub struct Part {
    pub model: TimedModel,
    /// What each of its variables is in the whole.
    pub variables: IdVec<VariableId, VariableId>,
}

impl TimedModel {
    /// A model of its own for some transitions, which no others affect.
    pub fn part(&self, transitions: &[TransitionId], top: &Expr) -> Part {
        Slicer::new(self, &|_| true).part(transitions, top)
    }

    /// Likewise, but with only some variables, in their order and in their components.
    pub(super) fn restricted(&self, transitions: &[TransitionId], is_kept: &dyn Fn(VariableId) -> bool) -> Self {
        let mut slicer = Slicer::new(self, is_kept);
        slicer.gts.components = self.gts.components.clone();
        for id in self.gts.variables.ids().filter(|&id| is_kept(id)) {
            slicer.variable(id);
        }
        slicer.part(transitions, &self.top).model
    }
}

/// Copies transitions with just the variables and definitions that they use.
struct Slicer<'a> {
    whole: &'a TimedModel,
    /// Any other variable keeps its initial value, or is never read.
    is_kept: &'a dyn Fn(VariableId) -> bool,
    gts: Gts,
    variables: IndexSet<VariableId, FxBuildHasher>,
    temporaries: FxHashMap<TemporaryId, TemporaryId>,
    definitions: FxHashMap<DefinitionId, Expr>,
}

impl<'a> Slicer<'a> {
    fn new(whole: &'a TimedModel, is_kept: &'a dyn Fn(VariableId) -> bool) -> Self {
        let gts = Gts { components: whole.gts.components.iter().take(1).cloned().collect(), ..Gts::default() };
        let (variables, temporaries, definitions) = Default::default();
        Self { whole, is_kept, gts, variables, temporaries, definitions }
    }

    fn part(mut self, transitions: &[TransitionId], top: &Expr) -> Part {
        let whole = self.whole;
        for transition in transitions.iter().map(|&id| &whole.gts.transitions[id]) {
            let guard =
                transition.guard.iter().map(|each| Condition::new(each.kind, "", self.expr(&each.test))).collect();
            let (body, name, origin) =
                (self.block(&transition.body), transition.name.clone(), transition.origin.clone());
            let (owner, must_change) = (Id::from_index(0), transition.must_change);
            self.gts.transitions.push(Transition { name, owner, movers: Vec::new(), guard, body, must_change, origin });
        }
        let top = self.expr(top);
        let components = self.gts.components.len();
        for variable in self.gts.variables.iter_mut().filter(|variable| variable.component.index() >= components) {
            variable.component = Id::from_index(0);
        }
        let activities = transitions.iter().map(|&id| whole.activities[id]).collect();
        let model = TimedModel { gts: self.gts, top, clocks: whole.clocks.clone(), activities };
        Part { model, variables: self.variables.into_iter().collect() }
    }

    fn variable(&mut self, id: VariableId) -> VariableId {
        let (index, is_new) = self.variables.insert_full(id);
        if is_new {
            self.gts.variables.push(self.whole.gts.variables[id].clone());
        }
        VariableId::from_index(index)
    }

    fn place(&mut self, place: &Place) -> Place {
        let storage: Storage = match place.storage {
            Storage::Variable(id) => self.variable(id).into(),
            Storage::Temporary(id) => {
                let copy = || self.gts.temporaries.push(self.whole.gts.temporaries[id].clone());
                (*self.temporaries.entry(id).or_insert_with(copy)).into()
            }
        };
        Place::new(storage, place.indices.iter().map(|index| self.expr(index)).collect())
    }

    fn expr(&mut self, expr: &Expr) -> Expr {
        replace(expr, &mut |part| match (part.node(), as_variable(part)) {
            (_, Some(id)) if !(self.is_kept)(id) => Some(self.whole.gts.variables[id].initial.as_ref()?.get([]).into()),
            (Node::Read(place), _) => Some(self.place(place).into()),
            (Node::Definition(id), _) => Some(self.definition(*id)),
            _ => None,
        })
    }

    fn definition(&mut self, id: DefinitionId) -> Expr {
        if let Some(known) = self.definitions.get(&id) {
            return known.clone();
        }
        let definition = &self.whole.gts.definitions[id];
        let value = self.expr(&definition.value);
        let copy = match value.node() {
            Node::Constant(_) | Node::Definition(_) => value,
            _ => self.gts.definitions.push(Definition { value, ..definition.clone() }).into(),
        };
        self.definitions.insert(id, copy.clone());
        copy
    }

    fn block(&mut self, block: &[Stmt]) -> Vec<Stmt> {
        block.iter().filter_map(|stmt| self.stmt(stmt)).collect()
    }

    fn stmt(&mut self, stmt: &Stmt) -> Option<Stmt> {
        Some(match stmt {
            Stmt::Assign(Place { storage: Storage::Variable(id), .. }, _) if !(self.is_kept)(*id) => return None,
            Stmt::Assign(place, value) => Stmt::Assign(self.place(place), self.expr(value)),
            Stmt::Clear(place) => Stmt::Clear(self.place(place)),
            Stmt::If { condition, then, otherwise } => {
                Stmt::If { condition: self.expr(condition), then: self.block(then), otherwise: self.block(otherwise) }
            }
            Stmt::While { condition, body } => Stmt::While { condition: self.expr(condition), body: self.block(body) },
            Stmt::Choose { target, low, high } => {
                Stmt::Choose { target: self.place(target), low: self.expr(low), high: self.expr(high) }
            }
            Stmt::Assume(condition) => Stmt::Assume(self.expr(condition)),
            Stmt::Fault { label, origin } => {
                Stmt::Fault { label: LabelTerm::plain(label.name.clone()), origin: origin.clone() }
            }
            Stmt::Remove { .. } => unreachable!("a timed model has no arrays"),
            Stmt::Break | Stmt::Emit(_) | Stmt::Mark(_) | Stmt::Note(_) | Stmt::Exceed { .. } | Stmt::Finish => {
                stmt.clone()
            }
        })
    }
}
