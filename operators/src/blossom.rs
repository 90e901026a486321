//! The BlossomTree: every path of a query as one tree pattern.

use rustc_hash::FxHashMap;

use super::vertex_id::VertexId;
use crate::{Bound, Formula, Kinds, NameTest, NodeKind, Stage, TestId};

/// One of a pattern's distinct name tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NameRef(pub(crate) u32);

/// A test of the caller's on a start tag's attributes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct GateId(pub u32);

/// A column of the caller's rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ColumnId(pub u32);

/// A counter that each parent has, for positions that the caller settles at the start tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CounterId(pub(crate) usize);

/// How a vertex's nodes lie to its parent's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Axis {
    Child,
    Attribute,
    Descendant,
    DescendantOrSelf,
    /// Descendants that lie in no other match of the same vertex.
    Outermost,
    Itself,
    FollowingSibling,
    /// The first following sibling to pass this many of the vertex's stages.
    NextSibling(u8),
}

impl Axis {
    /// Whether the edge is global, so that decomposition cuts it.
    pub fn is_global(self) -> bool {
        matches!(
            self,
            Axis::Descendant | Axis::DescendantOrSelf | Axis::Outermost
        )
    }

    /// Whether the edge leads to a sibling.
    pub fn is_sideways(self) -> bool {
        matches!(self, Axis::FollowingSibling | Axis::NextSibling(_))
    }
}

/// The kinds and names that a vertex accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub struct VertexTest {
    pub kinds: Kinds,
    pub name: NameRef,
}

/// Why a vertex is in the pattern, and so the mode of the edge that leads to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// A mandatory edge on the way to a returning vertex.
    Spine,
    /// A branch of the parent's predicate: one true label is all that counts.
    Witness,
    /// An optional edge: its true labels are grouped under each label of this holder, for the
    /// residual to read.
    Grouped(VertexId),
    /// An optional edge whose nodes are only kept, while a label of this holder needs them, for the
    /// residual to walk.
    Projected(VertexId),
    /// Siblings that a test of another vertex reads. They hold their optional edges from a number
    /// of them before its first undecided label on.
    Neighbour {
        /// The vertex with the test.
        of: VertexId,
        /// How many earlier siblings that reads.
        before: u32,
    },
    /// Its nodes are kept for as long as something below them is.
    Context,
}

/// What must be kept of a vertex's nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Need(u8);

impl Need {
    /// Not even the node.
    pub const NOTHING: Need = Need(0);
    /// The node and its name.
    pub const IDENTITY: Need = Need(1);
    /// Also where it ends in the input.
    pub const EXTENT: Need = Need(1 | 2);
    /// Also the text that has come in this round.
    pub const TEXT: Need = Need(1 | 2 | 32);
    /// Also its whole string value.
    pub const VALUE: Need = Need(1 | 2 | 32 | 4);
    /// Also its whole subtree.
    pub const CONTENT: Need = Need(1 | 2 | 32 | 4 | 8);
    /// The node, and its subtree as output rather than as nodes.
    pub const COPY: Need = Need(1 | 2 | 16);

    /// Whether this includes all of `other`.
    #[inline]
    pub fn has(self, other: Need) -> bool {
        self.0 & other.0 == other.0
    }
}

impl std::ops::BitOrAssign for Need {
    #[inline]
    fn bitor_assign(&mut self, other: Need) {
        self.0 |= other.0;
    }
}

/// One step of a pattern.
#[derive(Clone, Debug)]
pub struct Vertex {
    /// The vertex above; the root is its own.
    pub parent: VertexId,
    /// The edge from the parent.
    pub axis: Axis,
    /// What the node must be.
    pub test: VertexTest,
    /// The edge's mode.
    pub role: Role,
    /// A test that is settled at the start tag, before any stage.
    pub gate: Option<GateId>,
    /// The other predicates, in order.
    pub stages: Vec<Stage>,
    /// What is kept of its nodes.
    pub need: Need,
    /// Whether the caller reads its labels: a blossom.
    pub returning: bool,
    /// What the caller reads of a node once it has ended. With [`Need::NOTHING`], an open node is
    /// let go as soon as its tests are decided.
    pub result_need: Need,
    /// The tests in its stages that read its [text](Need::TEXT) as it passes. They are run in
    /// every round, whatever the stage, and their answers are remembered.
    pub text_tests: Vec<TestId>,
    /// Whether its group is only ever folded, so that [`Matcher::fold`](crate::Matcher::fold) may
    /// use its labels up.
    pub folded: bool,
    /// If nothing reads its nodes but this column of their parent's row. The caller may then take
    /// a node's value as it passes, and give it no label.
    pub column: Option<ColumnId>,
    /// The vertices below.
    pub children: Vec<VertexId>,
}

impl Vertex {
    /// Whether it has no predicate at all.
    pub fn is_bare(&self) -> bool {
        self.gate.is_none() && self.stages.is_empty()
    }
}

/// A tree pattern with any number of returning vertices.
#[derive(Clone, Debug)]
pub struct BlossomTree {
    vertices: Vec<Vertex>,
    names: Vec<NameTest>,
    name_refs: FxHashMap<NameTest, NameRef>,
    pub(crate) counters: usize,
}

impl Default for BlossomTree {
    fn default() -> Self {
        let mut tree = Self {
            vertices: Vec::new(),
            names: Vec::new(),
            name_refs: FxHashMap::default(),
            counters: 0,
        };
        let test = tree.test(Kinds::only(NodeKind::Document), NameTest::Any);
        tree.add(VertexId::ROOT, Axis::Itself, test, Role::Spine);
        tree[VertexId::ROOT].children.clear();
        tree
    }
}

impl BlossomTree {
    /// A vertex's predicates have at most this many branches: one bit each in a label.
    pub const MAX_BRANCHES: usize = 32;
    /// A vertex has at most this many stages.
    pub const MAX_STAGES: usize = 200;
    /// A vertex has at most this many text tests: one bit each in a label.
    pub const MAX_TEXT_TESTS: usize = 16;

    /// Gives each parent one more counter.
    pub fn new_counter(&mut self) -> CounterId {
        self.counters += 1;
        CounterId(self.counters - 1)
    }

    /// Registers a name test.
    pub fn name(&mut self, name: NameTest) -> NameRef {
        *self.name_refs.entry(name).or_insert_with_key(|name| {
            self.names.push(name.clone());
            NameRef(self.names.len() as u32 - 1)
        })
    }

    /// Registers a node test.
    pub fn test(&mut self, kinds: Kinds, name: NameTest) -> VertexTest {
        VertexTest {
            kinds,
            name: self.name(name),
        }
    }

    /// Adds a vertex with no predicate and no need.
    pub fn add(&mut self, parent: VertexId, axis: Axis, test: VertexTest, role: Role) -> VertexId {
        let id = VertexId(self.vertices.len() as u32);
        let stages = Vec::new();
        let children = Vec::new();
        let need = Need::NOTHING;
        self.vertices.push(Vertex {
            parent,
            axis,
            test,
            role,
            gate: None,
            stages,
            need,
            returning: false,
            result_need: Need::NOTHING,
            text_tests: Vec::new(),
            folded: false,
            column: None,
            children,
        });
        self[parent].children.push(id);
        id
    }

    /// Like [`BlossomTree::add`], but gives an equal vertex without predicates if there is one.
    pub fn share(
        &mut self,
        parent: VertexId,
        axis: Axis,
        test: VertexTest,
        role: Role,
    ) -> VertexId {
        let equal = |vertex: &Vertex| {
            (vertex.axis, vertex.test, vertex.role) == (axis, test, role)
                && vertex.is_bare()
                && !vertex.folded
                && vertex.column.is_none()
        };
        let found = self[parent]
            .children
            .iter()
            .copied()
            .find(|&child| equal(&self[child]));
        found.unwrap_or_else(|| self.add(parent, axis, test, role))
    }

    /// Every vertex, parents first.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = VertexId> + ExactSizeIterator + use<> {
        (0..self.vertices.len() as u32).map(VertexId)
    }

    /// The name test behind a reference.
    pub fn name_test(&self, name: NameRef) -> &NameTest {
        &self.names[name.0 as usize]
    }

    pub(crate) fn names(&self) -> &[NameTest] {
        &self.names
    }

    /// Whether a formula may stay undecided after its node has ended.
    pub fn is_late(&self, formula: &Formula) -> bool {
        formula.any(&|leaf| match leaf {
            Formula::Position(_, Bound::FromEnd(_)) | Formula::LateTest(_) => true,
            Formula::Branch(branch) => self[*branch].axis.is_sideways(),
            _ => false,
        })
    }
}

impl std::ops::Index<VertexId> for BlossomTree {
    type Output = Vertex;

    #[inline]
    fn index(&self, id: VertexId) -> &Vertex {
        &self.vertices[id.index()]
    }
}

impl std::ops::IndexMut<VertexId> for BlossomTree {
    fn index_mut(&mut self, id: VertexId) -> &mut Vertex {
        &mut self.vertices[id.index()]
    }
}
