//! Cut sets, fault trees and their probabilities.
