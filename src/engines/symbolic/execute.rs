//! Runs a transition's body in many states at once.
//!
//! A *run* is a source state with a value for each choice. All runs pass through the statements
//! together, and each statement acts on those that have got that far.

use super::cell_set::CellSet;
use super::diagram::{Bdd, Result};
use super::evaluate::{Evaluator, Frame, Scope};
use super::layout::Choice;
use super::word::Word;
use crate::gts::{Expr, LabelTerm, MarkId, Operator, Place, Role, Stmt, Storage, TransitionId, VariableId};
use crate::source::Span;

const BATCH_NODES: usize = 1000;

/// What a body does. Each diagram in it is a set of runs.
pub struct Effect<'a> {
    /// Those that end normally.
    pub finished: Bdd,
    /// What they leave in the variables.
    frame: Frame,
    pub faults: Vec<(&'a Span, Bdd)>,
    pub emissions: Vec<Emission<'a>>,
    pub marks: Vec<(MarkId, Bdd)>,
    /// Those that make a write which does not fit the bounds.
    pub out_of_bounds: Bdd,
    /// Those that cannot be computed.
    pub exceeded: Bdd,
}

pub struct Emission<'a> {
    pub label: &'a LabelTerm,
    pub when: Bdd,
    /// What the label's arguments see.
    pub frame: Frame,
}

struct Execution<'a, 'e> {
    evaluator: &'e Evaluator<'a>,
    effect: Effect<'a>,
    /// The runs that are at the present statement.
    active: Bdd,
    /// The runs that have left the innermost loop.
    broken: Bdd,
}

impl<'a> Effect<'a> {
    pub fn of(id: TransitionId, evaluator: &Evaluator<'a>) -> Result<Self> {
        let transition = &evaluator.layout.gts.transitions[id];
        let mut enabled = evaluator.care.clone();
        for condition in transition.guard.iter().flat_map(|condition| condition.test.conjuncts()) {
            if !enabled.is_false() {
                enabled.keep(&evaluator.condition(condition, Scope::default())?)?;
            }
        }
        let none = evaluator.diagrams.constant(false);
        let effect = Effect {
            finished: enabled.clone(),
            frame: Frame::default(),
            faults: Vec::new(),
            emissions: Vec::new(),
            marks: Vec::new(),
            out_of_bounds: none.clone(),
            exceeded: none.clone(),
        };
        let mut execution = Execution { evaluator, effect, active: enabled, broken: none };
        for (at, stmt) in transition.body.iter().enumerate() {
            match stmt {
                Stmt::Choose { target, low, high } => execution.choose((id, at), target, low, high)?,
                _ => execution.block(std::slice::from_ref(stmt))?,
            }
        }
        Ok(execution.effect)
    }

    /// The finished runs, each with the next values of the cells that the body may write.
    pub fn outcomes(&self, writes: &CellSet, evaluator: &Evaluator) -> Result<Bdd> {
        let (layout, diagrams) = (evaluator.layout, &evaluator.diagrams);
        let (mut unchanged, mut changes) = (Vec::new(), Vec::new());
        for cell in writes.iter() {
            let variable = layout.cells.owner(cell);
            match self.frame.get(&(variable.into(), cell - layout.cells.of(variable).start)) {
                None => unchanged.extend(layout.of_cell(cell)),
                Some(value) => {
                    let code = value.plus(layout.domain(cell).low.wrapping_neg())?;
                    let bits = layout.of_cell(cell).iter().enumerate();
                    changes.extend(bits.map(|(place, &bit)| (bit, code.bit(place).clone())));
                }
            }
        }
        changes.sort_by_key(|&(bit, _)| std::cmp::Reverse(bit));
        // The outcomes are large and most bits are simple, so those join them in batches.
        let (mut outcomes, mut batch) = (self.finished.clone(), diagrams.unchanged(unchanged)?);
        for (bit, value) in changes {
            if batch.size() > BATCH_NODES {
                outcomes.keep(&std::mem::replace(&mut batch, diagrams.constant(true)))?;
            }
            batch.keep(&diagrams.level(bit.next())?.agrees(&value)?)?;
        }
        outcomes.and(&batch)
    }
}

impl<'a> Execution<'a, '_> {
    fn scope(&self) -> Scope<'_> {
        Scope::of(&self.effect.frame)
    }

    fn word(&self, expr: &Expr) -> Result<Word> {
        self.evaluator.word(expr, self.scope())
    }

    /// The active runs in which a condition is true.
    fn satisfying(&self, condition: &Expr) -> Result<Bdd> {
        self.active.and(&self.evaluator.condition(condition, self.scope())?)
    }

    /// Ends some of the active runs without a normal outcome.
    fn abandon(&mut self, runs: &Bdd) -> Result<()> {
        self.active.exclude(runs)?;
        self.effect.finished.exclude(runs)
    }

    fn block(&mut self, block: &'a [Stmt]) -> Result<()> {
        block.iter().try_for_each(|stmt| if self.active.is_false() { Ok(()) } else { self.stmt(stmt) })
    }

    fn stmt(&mut self, stmt: &'a Stmt) -> Result<()> {
        let (active, none) = (self.active.clone(), self.evaluator.diagrams.constant(false));
        match stmt {
            Stmt::Assign(place, value) => self.write(place, &self.word(value)?)?,
            Stmt::Clear(place) => self.write(place, &self.evaluator.constant(0))?,
            Stmt::Remove { array, index } => self.remove(*array, &self.word(index)?)?,
            Stmt::If { condition, then, otherwise } => {
                self.active = self.satisfying(condition)?;
                let others = active.without(&self.active)?;
                self.block(then)?;
                let through = std::mem::replace(&mut self.active, others);
                self.block(otherwise)?;
                self.active.include(&through)?;
            }
            Stmt::While { condition, body } => {
                let outer = std::mem::replace(&mut self.broken, none);
                while !self.active.is_false() {
                    let staying = self.satisfying(condition)?;
                    self.broken.include(&self.active.without(&staying)?)?;
                    self.active = staying;
                    self.block(body)?;
                }
                self.active = std::mem::replace(&mut self.broken, outer);
            }
            Stmt::Break => self.broken.include(&std::mem::replace(&mut self.active, none))?,
            Stmt::Choose { .. } => unreachable!("a choice stands at the top level of a body"),
            Stmt::Assume(condition) => self.abandon(&active.without(&self.satisfying(condition)?)?)?,
            Stmt::Emit(label) => self.emit(label),
            Stmt::Mark(mark) => self.effect.marks.push((*mark, active)),
            Stmt::Note(_) => {}
            Stmt::Fault { label, origin } => {
                self.effect.emissions.iter_mut().try_for_each(|emission| emission.when.exclude(&active))?;
                self.emit(label);
                self.abandon(&active)?;
                self.effect.faults.push((origin, active));
            }
            Stmt::Exceed { .. } => {
                self.effect.exceeded.include(&active)?;
                self.abandon(&active)?;
            }
            Stmt::Finish => self.active = none,
        }
        Ok(())
    }

    fn emit(&mut self, label: &'a LabelTerm) {
        let frame = if label.arguments.is_empty() { Frame::default() } else { self.effect.frame.clone() };
        self.effect.emissions.push(Emission { label, when: self.active.clone(), frame });
    }

    fn choose(&mut self, choice: Choice, target: &Place, low: &Expr, high: &Expr) -> Result<()> {
        let (low, high, bits) = (self.word(low)?, self.word(high)?, self.evaluator.layout.of_choice(choice));
        let beyond = self.active.and(&low.plus((1 << bits.len()) - 1)?.less(&high)?)?;
        self.effect.exceeded.include(&beyond)?;
        let offset = Word::stored(bits.iter().map(|bit| bit.now()), &self.evaluator.care)?;
        let value = Word::apply(Operator::Add, &low, &offset)?;
        self.abandon(&self.active.and(&high.less(&value)?)?)?;
        self.write(target, &value)
    }

    /// Writes every scalar under a place.
    fn write(&mut self, place: &Place, value: &Word) -> Result<()> {
        let dimensions = self.evaluator.dimensions(place.storage);
        let offsets = self.evaluator.offsets(&place.indices, dimensions, self.scope(), &self.active)?;
        let mut fitting = self.evaluator.diagrams.any(offsets.iter().map(|(_, runs)| Ok(runs.clone())))?;
        if let Storage::Variable(variable) = place.storage {
            let variable = &self.evaluator.layout.gts.variables[variable];
            if variable.role == Role::Growing {
                fitting.keep(&value.is_in(variable.domain)?)?;
            }
        }
        let out_of_bounds = self.active.without(&fitting)?;
        self.effect.out_of_bounds.include(&out_of_bounds)?;
        self.abandon(&out_of_bounds)?;
        let stride: usize = dimensions[place.indices.len()..].iter().product();
        for (outer, runs) in offsets {
            let runs = runs.without(&out_of_bounds)?;
            (outer * stride..(outer + 1) * stride)
                .try_for_each(|offset| self.set(place.storage, offset, value, &runs))?;
        }
        Ok(())
    }

    fn remove(&mut self, array: VariableId, index: &Word) -> Result<()> {
        let (evaluator, storage) = (self.evaluator, Storage::from(array));
        let cells = evaluator.layout.cells.of(array).len();
        let stride = cells / evaluator.dimensions(storage)[0];
        let removing = self.active.without(&index.less(&evaluator.constant(0))?)?;
        for first in (0..cells).step_by(stride) {
            let moved = removing.without(&evaluator.constant((first / stride) as i64).less(index)?)?;
            for offset in first..first + stride {
                let next = (offset + stride < cells).then(|| evaluator.stored(storage, offset + stride, self.scope()));
                self.set(storage, offset, &next.unwrap_or(Ok(evaluator.constant(0)))?, &moved)?;
            }
        }
        Ok(())
    }

    fn set(&mut self, storage: Storage, offset: usize, value: &Word, runs: &Bdd) -> Result<()> {
        let value = match runs {
            _ if runs.is_false() => return Ok(()),
            _ if *runs == self.effect.finished => value.clone(),
            _ => Word::select(runs, value, &self.evaluator.stored(storage, offset, self.scope())?)?,
        };
        self.effect.frame.insert((storage, offset), value);
        Ok(())
    }
}
