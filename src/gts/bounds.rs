//! Widens bounds to fit the values that steps write.

use super::{Gts, Range, Role, Storage, Write};

impl Gts {
    /// Whether a write is within the present bounds.
    pub fn fits(&self, write: &Write) -> bool {
        let (dimensions, domain) = match write.storage {
            Storage::Variable(id) => (&self.variables[id].dimensions, self.variables[id].domain),
            Storage::Temporary(id) => (&self.temporaries[id].dimensions, Range::ANY),
        };
        domain.contains(write.value) && write.indices.iter().zip(dimensions).all(|(index, size)| index < size)
    }

    /// Widens bounds just enough for a write, and says whether any had to.
    pub fn admit(&mut self, write: &Write) -> bool {
        if self.fits(write) {
            return false;
        }
        let dimensions = match write.storage {
            Storage::Variable(id) => {
                let variable = &mut self.variables[id];
                debug_assert_eq!(variable.role, Role::Growing, "{} left its bounds", variable.name);
                variable.domain = variable.domain.hull(Range::point(write.value));
                &mut variable.dimensions
            }
            Storage::Temporary(id) => &mut self.temporaries[id].dimensions,
        };
        for (size, index) in dimensions.iter_mut().zip(&write.indices) {
            *size = (*size).max(index + 1);
        }
        true
    }
}
