//! The data model: atomic values and trees.
