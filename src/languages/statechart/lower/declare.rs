//! Adds named parts to the GTS.

use super::Lowering;
use crate::gts::{
    Component, ComponentId, Condition, Datum, Definition, Expr, Mark, MarkId, MarkKind, Mover, Name, Place, Range,
    Role, Sort, Stmt, Storage, Temporary, TemporaryId, Transition, TransitionId, Variable, VariableId,
};
use crate::languages::quote;
use crate::languages::statechart::model::ObjectId;
use crate::source::Span;

impl Lowering<'_> {
    /// The name, with a number after it if it is taken.
    pub fn unique(&mut self, wanted: &str) -> Name {
        let uses = self.names.entry(wanted.into()).or_default();
        *uses += 1;
        match *uses {
            1 => wanted.into(),
            uses => self.unique(&format!("{wanted}_{uses}")),
        }
    }

    pub fn component(&mut self, id: ObjectId) -> ComponentId {
        let (object, class) = (&self.model.objects[id], self.model.class_of(id));
        *self.components.entry(id).or_insert_with(|| {
            let (name, type_name, origin) = (object.name.clone(), class.name.clone(), object.span.clone());
            self.gts.components.push(Component { name, type_name, parent: None, chart: None, origin })
        })
    }

    /// A bounded scalar for an object's bookkeeping.
    pub fn variable(&mut self, object: ObjectId, name: &str, sort: Sort, domain: Range, initial: i64) -> VariableId {
        let component = self.component(object);
        self.variable_of(component, name, sort, domain, initial)
    }

    pub fn variable_of(
        &mut self,
        component: ComponentId,
        name: &str,
        sort: Sort,
        domain: Range,
        initial: i64,
    ) -> VariableId {
        let Component { name: owner, origin, .. } = &self.gts.components[component];
        let (name, origin) = (format!("{owner}.{name}"), origin.clone());
        let name = self.unique(&name);
        self.gts.variables.push(Variable {
            description: format!("`{name}`"),
            name,
            component,
            sort,
            role: Role::Bounded,
            domain,
            dimensions: Vec::new(),
            initial: Some(Datum::Scalar(initial)),
            origin,
        })
    }

    /// A scalar that nothing else in this transition uses. Later transitions use it again.
    pub fn temporary(&mut self, name: &str) -> TemporaryId {
        let uses = self.temporaries_in_use.entry(name.into()).or_default();
        *uses += 1;
        let name = format!("{name}{uses}");
        self.shared_temporary(&name)
    }

    pub fn temporary_array(&mut self, name: &str, length: usize) -> Storage {
        let name = self.unique(name);
        self.gts.temporaries.push(Temporary { name, dimensions: vec![length] }).into()
    }

    /// The count of the rounds that the loops of this step have run.
    pub fn rounds(&mut self) -> TemporaryId {
        self.shared_temporary("rounds")
    }

    pub fn shared_temporary(&mut self, name: &str) -> TemporaryId {
        let temporary = || Temporary { name: name.into(), dimensions: Vec::new() };
        *self.temporaries.entry(name.into()).or_insert_with(|| self.gts.temporaries.push(temporary()))
    }

    /// Keeps the present value of an expression, whatever is written later.
    pub fn remember(&mut self, name: &str, value: Expr, out: &mut Vec<Stmt>) -> Expr {
        if value.as_constant().is_some() {
            return value;
        }
        let temporary = self.temporary(name);
        out.push(Stmt::Assign(Place::scalar(temporary), value));
        temporary.into()
    }

    /// Names a function of the state, so that it is computed once.
    pub fn define(&mut self, name: &str, sort: Sort, value: Expr, origin: &Span) -> Expr {
        if value.size() == 1 {
            return value;
        }
        let name = self.unique(name);
        self.gts.definitions.push(Definition { name, sort, value, origin: origin.clone() }).into()
    }

    pub fn define_for(&mut self, object: ObjectId, name: &str, sort: Sort, value: Expr) -> Expr {
        let owner = &self.model.objects[object];
        self.define(&format!("{}.{name}", owner.name), sort, value, &owner.span)
    }

    pub fn mark(&mut self, kind: MarkKind, object: ObjectId, text: String, origin: &Span) -> MarkId {
        let component = self.component(object);
        self.gts.marks.push(Mark { kind, component, text, when: None, origin: origin.clone() })
    }

    pub fn past_end_mark(&mut self, object: ObjectId, origin: &Span) -> MarkId {
        /// A longer text is better read at its place in the file.
        const LONGEST_QUOTE: usize = 60;
        let quote = Some(quote::plain(origin)).filter(|quote| quote.len() <= LONGEST_QUOTE);
        let subject = quote.map_or("an expression".into(), |quote| format!("`{quote}`"));
        self.mark(MarkKind::Hazard, object, format!("{subject} reads past the end of a vector, which gives 0"), origin)
    }

    pub fn add_transition(
        &mut self,
        object: ObjectId,
        name: String,
        guard: Vec<Condition>,
        body: Vec<Stmt>,
        origin: &Span,
    ) {
        let owner = self.component(object);
        self.add_transition_of(owner, name, guard, body, origin);
    }

    pub fn add_transition_of(
        &mut self,
        owner: ComponentId,
        name: String,
        mut guard: Vec<Condition>,
        body: Vec<Stmt>,
        origin: &Span,
    ) -> TransitionId {
        self.temporaries_in_use.clear();
        guard.retain(|condition| !condition.test.is_true());
        let movers = vec![Mover { component: owner, takes_part: true.into() }];
        self.gts.transitions.push(Transition {
            name,
            owner,
            movers,
            guard,
            body,
            must_change: false,
            origin: origin.clone(),
        })
    }
}
