//! The number of a pattern's vertex.

/// A vertex of a pattern. A parent's id is smaller than its children's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VertexId(pub u32);

impl VertexId {
    /// The vertex that matches the document node.
    pub const ROOT: VertexId = VertexId(0);

    /// The id as an index.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}
