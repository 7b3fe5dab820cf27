//! Computes relations. A fixpoint is iterated from the empty or the full relation until it stays.

use rustc_hash::FxHashMap;

use super::encoding::{Encoding, Field};
use super::term::{Meaning, Program, Relation, RelationId, System, Term, Variable};
use crate::engines::symbolic::{Bdd, Word};
use crate::gts::ids::IdVec;
use crate::host::budget::Limit;
use crate::logic::Extremum;
use crate::source::grouped;

type Result<T> = std::result::Result<T, Limit>;

pub struct Evaluator<'a> {
    program: &'a Program,
    pub encoding: Encoding<'a>,
    /// Over the bits of the parameters, and false outside their domains.
    values: IdVec<RelationId, Bdd>,
    /// The relations that change from round to round.
    open: &'a [RelationId],
    /// What does not, by the address of its term.
    settled: FxHashMap<*const Term, Word>,
    /// Likewise for the part of a conjunction that does not.
    settled_conjuncts: FxHashMap<*const Term, Bdd>,
}

impl<'a> Evaluator<'a> {
    pub fn new(program: &'a Program, encoding: Encoding<'a>) -> Result<Self> {
        let value = |Relation { meaning, parameters, .. }: &Relation| match meaning {
            Meaning::Formula(_) => Ok(encoding.diagrams.constant(false)),
            Meaning::Steps => encoding.steps(&parameters[0], &parameters[1], &parameters[2]),
            Meaning::Initial(node) => {
                let starts = encoding.view(&parameters[0], &program.nodes[*node].initial)?;
                starts.is_nonzero()?.and(&encoding.members(parameters)?)
            }
        };
        let values = program.relations.iter().map(value).collect::<Result<_>>()?;
        Ok(Self {
            program,
            encoding,
            values,
            open: &[],
            settled: FxHashMap::default(),
            settled_conjuncts: FxHashMap::default(),
        })
    }

    pub fn value(&self, relation: RelationId) -> &Bdd {
        &self.values[relation]
    }

    pub fn solve(&mut self, system: &'a System) -> Result<()> {
        (self.open, self.settled, self.settled_conjuncts) =
            (&system.relations, FxHashMap::default(), FxHashMap::default());
        let mut equations = Vec::new();
        for &id in &system.relations {
            let Relation { name, parameters, meaning: Meaning::Formula(term), .. } = &self.program.relations[id] else {
                unreachable!("a system is made of definitions");
            };
            let members = self.encoding.members(parameters)?;
            if system.fixpoint == Some(Extremum::Greatest) {
                self.values[id] = members.clone();
            }
            equations.push((id, name, term, members));
        }
        for round in 1_u64.. {
            let mut has_changed = false;
            for (id, name, term, members) in &equations {
                self.encoding.diagrams.budget().report(format!("computing `{name}`, round {}", grouped(round)));
                let value = self.condition(term)?.and(members)?;
                has_changed |= value != std::mem::replace(&mut self.values[*id], value.clone());
            }
            if !has_changed || system.fixpoint.is_none() {
                break;
            }
        }
        Ok(())
    }

    fn condition(&mut self, term: &Term) -> Result<Bdd> {
        self.word(term)?.is_nonzero()
    }

    fn word(&mut self, term: &Term) -> Result<Word> {
        if let Some(known) = self.settled.get(&std::ptr::from_ref(term)) {
            return Ok(known.clone());
        }
        let word = self.compute(term)?;
        if !term.applies_any(self.open) {
            self.settled.insert(term, word.clone());
        }
        Ok(word)
    }

    fn compute(&mut self, term: &Term) -> Result<Word> {
        let diagrams = self.encoding.diagrams.clone();
        let constant = |value: i64| Word::constant(&diagrams, value);
        Ok(Word::truth(match term {
            Term::Constant(value) => return Ok(constant(*value)),
            Term::Read(variable) => return self.encoding.read(variable),
            Term::View(variable, value) => return self.encoding.view(variable, value),
            Term::Lookup(table, index) => {
                let index = self.word(index)?;
                let item = |rest, (at, &item)| Word::select(&index.equals(&constant(at))?, &constant(item), &rest);
                return (0..).zip(table).try_fold(constant(-1), item);
            }
            Term::Binary(operator, sides) => {
                return Word::apply(*operator, &self.word(&sides[0])?, &self.word(&sides[1])?);
            }
            Term::If(parts) => {
                return Word::select(&self.condition(&parts[0])?, &self.word(&parts[1])?, &self.word(&parts[2])?);
            }
            Term::Fires(variable, event) => self.encoding.fires(variable, event)?,
            Term::Not(operand) => self.condition(operand)?.not()?,
            Term::All(conjuncts) => self.exists(term, &[], conjuncts)?,
            Term::Exists(variables, conjuncts) => self.exists(term, variables, conjuncts)?,
            Term::Application(relation, arguments) => self.application(*relation, arguments)?,
        }))
    }

    /// The last conjunct joins as the variables go, so that the whole conjunction is never built.
    fn exists(&mut self, whole: &Term, variables: &[Variable], conjuncts: &[Term]) -> Result<Bdd> {
        let (mut changing, mut settled): (Vec<&Term>, Vec<&Term>) =
            conjuncts.iter().partition(|term| term.applies_any(self.open));
        let last = changing.pop().or_else(|| settled.pop());
        let mut all = match self.settled_conjuncts.get(&std::ptr::from_ref(whole)) {
            Some(known) => known.clone(),
            None => {
                let all = settled
                    .into_iter()
                    .try_fold(self.encoding.members(variables)?, |all, term| all.and(&self.condition(term)?))?;
                self.settled_conjuncts.insert(whole, all.clone());
                all
            }
        };
        changing.into_iter().try_for_each(|term| all.keep(&self.condition(term)?))?;
        let cube = self.encoding.diagrams.cube(self.encoding.bits_of(variables))?;
        match last {
            Some(last) => all.and_exists(&self.condition(last)?, &cube),
            None => all.exists(&cube),
        }
    }

    /// False where an argument is outside the domain of its parameter.
    fn application(&mut self, relation: RelationId, arguments: &[Term]) -> Result<Bdd> {
        let parameters = &self.program.relations[relation].parameters;
        let fields: Vec<Field> = parameters.iter().flat_map(|parameter| self.encoding.fields(parameter)).collect();
        let (mut inside, mut values) = (self.encoding.diagrams.constant(true), FxHashMap::default());
        for (Field { bits, range }, argument) in fields.iter().zip(arguments).rev() {
            let value = self.word(argument)?;
            inside.keep(&value.is_in(*range)?)?;
            let code = value.plus(-range.low)?;
            values.extend(bits.iter().enumerate().map(|(place, bit)| (bit.now(), code.bit(place).clone())));
        }
        self.values[relation].substitute(|level| Ok(values[&level].clone()))?.and(&inside)
    }
}
