//! Synchronisation vectors and priorities, and their composition into transitions.

use std::fmt;

use super::Gts;

#[derive(Clone, Debug, Default)]
pub struct Network {}

impl Network {
    pub(super) fn print(&self, _gts: &Gts, _out: &mut fmt::Formatter) -> fmt::Result {
        Ok(())
    }
}
