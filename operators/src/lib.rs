//! Tree-pattern operators.

mod node_test;

pub use node_test::{NameTest, NodeKind};

/// A vertex of a pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VertexId(pub u32);
