//! Gives each variable its bits, and each node its diagrams.
//!
//! The variables of one family are interleaved bit by bit, so that a relation between two
//! configurations stays as small as the symbolic engine's own. Its diagrams use the first bits for
//! another purpose, which is harmless: they are renamed, all at once, before they meet any of these.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::term::{Family, NARROW_BITS, NodeId, Program, Type, Variable};
use crate::engines::symbolic::{Bdd, Bit, Diagrams, Layout, Level, Universe, Word};
use crate::gts::ids::{Id, IdVec};
use crate::gts::{Expr, Gts, Label, Name, Range};
use crate::host::budget::Limit;

/// The room for the number of an event vector, and for an integer.
const EVENT_BITS: u32 = 24;
const WIDE_BITS: u32 = 32;

/// Recursion over more bits than this gets deep.
const MAX_BITS: u64 = 100_000;

type Result<T> = std::result::Result<T, Limit>;

pub struct Encoding<'a> {
    pub diagrams: Diagrams,
    program: &'a Program,
    /// The first bit of each family.
    starts: FxHashMap<Family, u32>,
    nodes: IdVec<NodeId, Node<'a>>,
}

struct Node<'a> {
    universe: Universe<'a>,
    /// The steps of each event vector. Epsilon comes first.
    steps: Vec<(Vec<Label>, Bdd)>,
}

/// A scalar, an event vector's number, or one variable of a configuration.
pub struct Field {
    /// They hold its value less the low end of its range, the least significant first.
    pub bits: Vec<Bit>,
    pub range: Range,
}

/// The first bit of each family, and how many bits there are in all.
fn place(program: &Program, layouts: &[Layout]) -> (FxHashMap<Family, u32>, u64) {
    let (mut starts, mut end) = (FxHashMap::default(), 0);
    for (&family, &copies) in BTreeMap::from_iter(&program.copies) {
        let width = match family {
            Family::Event(_) => EVENT_BITS,
            Family::Narrow => NARROW_BITS,
            Family::Wide => WIDE_BITS,
            Family::Configuration(node) => layouts[node.index()].bits,
        };
        starts.insert(family, end as u32);
        end += u64::from(width) * copies as u64;
    }
    (starts, end)
}

impl<'a> Encoding<'a> {
    pub fn bits(program: &Program, layouts: &[Layout]) -> Result<u32> {
        match place(program, layouts) {
            (_, bits) if bits <= MAX_BITS => Ok(bits as u32),
            _ => Err(Limit::Other(format!("the variables in scope take more than {MAX_BITS} bits"))),
        }
    }

    pub fn new(program: &'a Program, layouts: &'a [Layout<'a>], diagrams: Diagrams) -> Result<Self> {
        let node = |layout| {
            let universe = Universe::new(layout, diagrams.clone())?;
            let mut steps = universe.steps_by_labels()?;
            steps.entry(Vec::new()).or_insert(diagrams.constant(false)).include(&universe.idle_steps()?)?;
            if steps.len() > 1 << EVENT_BITS {
                return Err(Limit::Other("a node has too many event vectors to number".into()));
            }
            Ok(Node { universe, steps: steps.into_iter().collect() })
        };
        let nodes = layouts.iter().map(node).collect::<Result<_>>()?;
        Ok(Self { diagrams, program, starts: place(program, layouts).0, nodes })
    }

    pub fn gts(&self, node: NodeId) -> &Gts {
        &self.program.nodes[node].gts
    }

    pub fn vector(&self, node: NodeId, number: usize) -> &[Label] {
        &self.nodes[node].steps[number].0
    }

    /// The bit of a variable at a position from the top of its family's.
    fn bit(&self, variable: &Variable, position: u32) -> Bit {
        let (family, copy) = (variable.domain.family(), variable.copy as u32);
        Bit(self.starts[&family]
            + match family {
                Family::Narrow => copy * NARROW_BITS + position,
                _ => position * self.program.copies[&family] as u32 + copy,
            })
    }

    pub fn fields(&self, variable: &Variable) -> Vec<Field> {
        let number = |range: Range, room: u32| {
            vec![Field { bits: (0..range.bits()).map(|place| self.bit(variable, room - 1 - place)).collect(), range }]
        };
        match &variable.domain {
            Type::Scalar(own) if variable.domain.family() == Family::Narrow => number(own.range, NARROW_BITS),
            Type::Scalar(own) => number(own.range, WIDE_BITS),
            Type::Event(node) => number(Range::new(0, self.nodes[*node].steps.len() as i64 - 1), EVENT_BITS),
            Type::Configuration(node) => {
                let bits =
                    |id| self.nodes[*node].universe.bits_of(id).iter().map(|bit| self.bit(variable, bit.0)).collect();
                self.gts(*node)
                    .variables
                    .entries()
                    .map(|(id, own)| Field { bits: bits(id), range: own.domain })
                    .collect()
            }
        }
    }

    pub fn bits_of(&self, variables: &[Variable]) -> Vec<Bit> {
        variables.iter().flat_map(|variable| self.fields(variable)).flat_map(|field| field.bits).collect()
    }

    /// Of a scalar or an event vector.
    pub fn read(&self, variable: &Variable) -> Result<Word> {
        let Field { bits, range } = &self.fields(variable)[0];
        Word::stored(bits.iter().map(|bit| bit.now()), &self.diagrams.constant(true))?.plus(range.low)
    }

    /// Where the bits of each variable spell a value of its domain.
    pub fn members(&self, variables: &[Variable]) -> Result<Bdd> {
        self.diagrams.all(variables.iter().map(|variable| match variable.domain {
            Type::Configuration(node) => self.renamed(self.nodes[node].universe.states(), [variable; 2]),
            _ => self.read(variable)?.is_in(self.fields(variable)[0].range),
        }))
    }

    /// A diagram of the engine's, about these variables for its source and its target.
    fn renamed(&self, diagram: &Bdd, [source, target]: [&Variable; 2]) -> Result<Bdd> {
        diagram.substitute(|level: Level| {
            let bit = Bit::at(level);
            self.diagrams.level(self.bit(if level == bit.now() { source } else { target }, bit.0).now())
        })
    }

    fn node_of(&self, variable: &Variable) -> &Node<'a> {
        match variable.domain {
            Type::Configuration(node) | Type::Event(node) => &self.nodes[node],
            Type::Scalar(_) => unreachable!("only configurations and event vectors have parts"),
        }
    }

    pub fn view(&self, configuration: &Variable, value: &Expr) -> Result<Word> {
        self.node_of(configuration).universe.value(value)?.map(|bit| self.renamed(bit, [configuration; 2]))
    }

    fn is_vector(&self, event: &Variable, number: usize) -> Result<Bdd> {
        let bits = self.bits_of(std::slice::from_ref(event));
        self.diagrams.assignment(bits.iter().enumerate().map(|(place, bit)| (bit.now(), number >> place & 1 == 1)))
    }

    pub fn fires(&self, event: &Variable, name: &Name) -> Result<Bdd> {
        let vectors = self.node_of(event).steps.iter().enumerate();
        let having = vectors.filter(|(_, (labels, _))| labels.iter().any(|label| label.name == *name));
        self.diagrams.any(having.map(|(number, _)| self.is_vector(event, number)))
    }

    pub fn steps(&self, source: &Variable, event: &Variable, target: &Variable) -> Result<Bdd> {
        let vectors = self.node_of(event).steps.iter().enumerate();
        self.diagrams.any(
            vectors.map(|(number, (_, pairs))| {
                self.is_vector(event, number)?.and(&self.renamed(pairs, [source, target])?)
            }),
        )
    }
}
