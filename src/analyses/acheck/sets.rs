//! Computes the sets of a plan. A fixpoint is iterated from the empty or the full set until it stays.

use bitvec::prelude::*;

use super::plan::{Builtin, Definition, Kind, Set, SetId};
use super::space::Space;
use crate::gts::ids::IdVec;
use crate::host::budget::Limit;
use crate::logic::Extremum;

pub type Sets = IdVec<SetId, BitVec>;

struct Evaluator<'a> {
    space: &'a Space<'a>,
    known: Sets,
    itself: BitVec,
}

pub fn evaluate(definitions: &[Definition], space: &Space) -> Result<Sets, Limit> {
    space.graph.afford(definitions.iter().map(|definition| space.size(definition.kind) as u64 / 8).sum())?;
    let mut evaluator = Evaluator { space, known: Sets::default(), itself: BitVec::new() };
    for Definition { kind, fixpoint, value } in definitions {
        evaluator.itself = BitVec::repeat(*fixpoint == Some(Extremum::Greatest), space.size(*kind));
        let mut set = evaluator.set(value)?;
        while fixpoint.is_some() && set != evaluator.itself {
            evaluator.itself = set;
            set = evaluator.set(value)?;
        }
        evaluator.known.push(set);
    }
    Ok(evaluator.known)
}

impl Evaluator<'_> {
    fn set(&self, set: &Set) -> Result<BitVec, Limit> {
        self.space.graph.budget().check()?;
        Ok(match set {
            Set::Known(id) => self.known[*id].clone(),
            Set::Itself => self.itself.clone(),
            Set::Selection(condition) => self.space.graph.satisfying(condition)?,
            Set::Labelled(names) => {
                self.space.labelled(|labels| labels.iter().any(|label| names.contains(&label.name)))
            }
            Set::Complement(operand) => !self.set(operand)?,
            Set::Union(operands) => self.fold(operands, |one, other| one | other)?,
            Set::Intersection(operands) => self.fold(operands, |one, other| one & other)?,
            Set::Builtin(builtin, arguments) => {
                self.builtin(*builtin, &arguments.iter().map(|set| self.set(set)).collect::<Result<Vec<_>, _>>()?)?
            }
        })
    }

    fn fold(&self, operands: &[Set], combine: fn(BitVec, BitVec) -> BitVec) -> Result<BitVec, Limit> {
        operands[1..].iter().try_fold(self.set(&operands[0])?, |all, operand| Ok(combine(all, self.set(operand)?)))
    }

    fn builtin(&self, builtin: Builtin, arguments: &[BitVec]) -> Result<BitVec, Limit> {
        let space = self.space;
        let loops = || space.transitions_where(|transition| transition.source() == transition.target());
        let members = || arguments[0].iter_ones().map(|id| space.transitions[id]);
        Ok(match builtin {
            Builtin::Any(kind) => BitVec::repeat(true, space.size(kind)),
            Builtin::Empty(kind) => space.set_of(kind, []),
            Builtin::Initial => space.set_of(Kind::States, 0..space.graph.initial()),
            Builtin::Loops => loops(),
            Builtin::Epsilon => space.labelled(<[_]>::is_empty),
            Builtin::EpsilonLoops => loops() & space.labelled(<[_]>::is_empty),
            Builtin::Sources => space.set_of(Kind::States, members().map(|transition| transition.source())),
            Builtin::Targets => space.set_of(Kind::States, members().map(|transition| transition.target())),
            Builtin::Leaving => space.transitions_where(|transition| arguments[0][transition.source()]),
            Builtin::Entering => space.transitions_where(|transition| arguments[0][transition.target()]),
            Builtin::Reach => space.reach(&arguments[0], &arguments[1]),
            Builtin::Coreach => space.coreach(&arguments[0], &arguments[1]),
            Builtin::Unavoidable => space.unavoidable(&arguments[0], &arguments[1]),
            Builtin::Cycles => space.cycles(&arguments[0], &arguments[1])?,
            Builtin::Trace => {
                let path = space.shortest_path(&arguments[0], &arguments[1], &arguments[2]);
                space.set_of(Kind::Transitions, path.into_iter().flat_map(|(_, transitions)| transitions))
            }
        })
    }
}
