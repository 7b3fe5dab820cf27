//! Counts the states in a decision diagram that NuSMV has dumped, since it prints only six digits itself.
//!
//! The dump is a Graphviz file with a rank for each bit. A scalar `x` of several bits has the ranks
//! `x.2`, `x.1`, `x.0`, where the highest holds the lowest bit of its value's position in its
//! domain. Spare codes repeat some values, so the count goes through the values, not the codes.

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

struct Node<'a> {
    scalar: &'a str,
    bit: u32,
    /// Where it leads if the bit is clear, and if it is set.
    children: [Option<&'a str>; 2],
}

#[derive(Default)]
struct Diagram<'a> {
    /// The scalars that it tests, from the root down.
    order: Vec<&'a str>,
    nodes: FxHashMap<&'a str, Node<'a>>,
    root: Option<&'a str>,
    accepting: Option<&'a str>,
}

/// `scalars` has the number of values of each. The result is `None` for a dump of another form.
pub fn count(dump: &str, scalars: &[(String, u64)]) -> Option<BigUint> {
    let diagram = Diagram::read(dump);
    let mut untested: FxHashMap<&str, u64> = scalars.iter().map(|(name, values)| (name.as_str(), *values)).collect();
    let mut ways = FxHashMap::from_iter([(diagram.root?, BigUint::from(1u32))]);
    for scalar in &diagram.order {
        let values = untested.remove(scalar)?;
        let mut onwards = FxHashMap::<&str, BigUint>::default();
        for (node, count) in &ways {
            for position in 0..values {
                *onwards.entry(diagram.follow(node, scalar, position, values)?).or_default() += count;
            }
        }
        ways = onwards;
    }
    Some(untested.values().fold(ways.remove(diagram.accepting?)?, |count, values| count * values))
}

impl<'a> Diagram<'a> {
    fn read(dump: &'a str) -> Self {
        let (mut diagram, mut rank) = (Self::default(), None);
        for line in dump.lines() {
            let quoted: Vec<&str> = line.split('"').skip(1).step_by(2).map(str::trim).collect();
            match (quoted.as_slice(), rank) {
                ([node, "TRUE"], _) => diagram.accepting = Some(node),
                (["Reachables", root], _) => diagram.root = Some(root),
                (["CONST NODES"], _) => rank = None,
                ([name], _) if line.starts_with("{ rank") => {
                    let (scalar, bit) =
                        name.split_once('.').map_or((*name, 0), |(scalar, bit)| (scalar, bit.parse().unwrap_or(0)));
                    diagram.order.extend((diagram.order.last() != Some(&scalar)).then_some(scalar));
                    rank = Some((scalar, bit));
                }
                ([node], Some((scalar, bit))) => {
                    _ = diagram.nodes.insert(node, Node { scalar, bit, children: [None; 2] })
                }
                ([parent, child], _) if line.contains("->") => {
                    if let Some(parent) = diagram.nodes.get_mut(parent) {
                        parent.children[usize::from(!line.contains("dashed"))] = Some(child);
                    }
                }
                _ => {}
            }
        }
        diagram
    }

    /// Goes down past the bits of one scalar.
    fn follow(&self, mut at: &'a str, scalar: &str, position: u64, values: u64) -> Option<&'a str> {
        let highest = (values - 1).checked_ilog2()?;
        while let Some(node) = self.nodes.get(at).filter(|node| node.scalar == scalar) {
            at = node.children[(position >> highest.checked_sub(node.bit)?) as usize & 1]?;
        }
        Some(at)
    }
}
