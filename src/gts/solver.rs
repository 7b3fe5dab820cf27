//! Plans how to solve the constraints for the free variables.
