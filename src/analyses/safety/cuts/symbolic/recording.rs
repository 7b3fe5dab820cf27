//! Makes a model record which failures have occurred.

use rustc_hash::FxHashMap;

use crate::analyses::safety::failures::emitted;
use crate::analyses::safety::{FailureId, Failures};
use crate::gts::{Expr, Gts, Place, Range, Sort, Stmt, Storage, Temporary, TemporaryId, VariableId};

/// A model with a variable for each failure that it can have, which is 1 once that has occurred.
pub struct Recording {
    pub gts: Gts,
    pub records: FxHashMap<FailureId, VariableId>,
}

struct Recorder<'a> {
    failures: &'a Failures,
    records: &'a FxHashMap<FailureId, VariableId>,
    /// Whether the step has already counted as a failure.
    recorded: TemporaryId,
}

impl Recording {
    /// A step counts as the first failure whose label it emits.
    pub fn new(model: &Gts, failures: &Failures) -> Self {
        let (mut gts, mut records) = (model.clone(), FxHashMap::default());
        for transition in model.transitions.iter() {
            // The record goes beside what the failure changes, for the sake of the variable order.
            let mut component = transition.movers.first().map(|mover| mover.component);
            Stmt::walk(&transition.body, &mut |stmt| {
                if let Some(Storage::Variable(written)) = stmt.written() {
                    component.get_or_insert(model.variables[written].component);
                }
            });
            for failure in emitted(&transition.body).into_iter().filter_map(|name| failures.find(name)) {
                records.entry(failure).or_insert_with(|| {
                    let name = format!("{} has occurred", failures.events[failure].name);
                    let record = gts.add_variable(name, Sort::Bool, Range::BOOL, Vec::new());
                    gts.variables[record].component = component.unwrap_or(transition.owner);
                    record
                });
            }
        }
        let recorded = gts.temporaries.push(Temporary { name: "recorded".into(), dimensions: Vec::new() });
        let recorder = Recorder { failures, records: &records, recorded };
        for transition in gts.transitions.iter_mut() {
            recorder.insert(&mut transition.body);
            transition.body.insert(0, Stmt::Assign(Place::scalar(recorded), 0.into()));
        }
        Self { gts, records }
    }
}

impl Recorder<'_> {
    fn insert(&self, block: &mut Vec<Stmt>) {
        for mut stmt in std::mem::take(block) {
            match &mut stmt {
                Stmt::If { then, otherwise, .. } => [then, otherwise].into_iter().for_each(|arm| self.insert(arm)),
                Stmt::While { body, .. } => self.insert(body),
                Stmt::Emit(label) if let Some(failure) = self.failures.find(&label.name) => {
                    let writes = [Place::scalar(self.records[&failure]), Place::scalar(self.recorded)]
                        .map(|place| Stmt::Assign(place, 1.into()));
                    block.extend(Stmt::branch(Expr::from(self.recorded).equals(0), writes.into(), Vec::new()));
                }
                _ => {}
            }
            block.push(stmt);
        }
    }
}
