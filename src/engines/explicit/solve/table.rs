//! What a search remembers of each node.

use super::search::Node;
use crate::engines::explicit::graph::Graph;
use crate::host::budget::Limit;

/// A number for each node, 0 at first. Only the pages in use take memory.
pub struct Table {
    states: usize,
    pages: Vec<Option<Box<[u32]>>>,
    pages_used: usize,
}

const PAGE: usize = if cfg!(test) { 4 } else { 1024 };

impl Table {
    pub fn new(graph: &Graph, locations: usize) -> Result<Self, Limit> {
        let pages = (graph.states() * locations).div_ceil(PAGE);
        graph.afford((pages * size_of::<Option<Box<[u32]>>>()) as u64)?;
        Ok(Self { states: graph.states(), pages: vec![None; pages], pages_used: 0 })
    }

    #[inline(always)]
    pub fn get(&self, node: Node) -> u32 {
        let at = node.location as usize * self.states + node.state as usize;
        self.pages[at / PAGE].as_ref().map_or(0, |page| page[at % PAGE])
    }

    #[inline(always)]
    pub fn set(&mut self, node: Node, value: u32) {
        let at = node.location as usize * self.states + node.state as usize;
        let page = self.pages[at / PAGE].get_or_insert_with(|| {
            self.pages_used += 1;
            vec![0; PAGE].into()
        });
        page[at % PAGE] = value;
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.pages[..]) + self.pages_used * PAGE * size_of::<u32>()
    }
}
