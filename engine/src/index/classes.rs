//! Which path classes of a synopsis each vertex of a pattern may match, whatever its predicates.

use twigrep_operators::{Axis, BlossomTree, Kinds, NameTest, NodeKind, VertexId};

use crate::outline::{Path, Synopsis};

/// Of one class, or of the document, and one vertex.
#[derive(Clone, Copy, Debug, Default)]
struct Match {
    itself: bool,
    /// It or one of its ancestors matches.
    or_above: bool,
}

#[derive(Clone, Debug)]
pub(super) struct ClassMatches {
    vertices: usize,
    /// A row for the document, and one for each class.
    rows: Vec<Match>,
}

/// A synopsis has names as they are written, and `*` for those it had no room for.
fn may_accept(test: &NameTest, written: &str) -> bool {
    let (prefix, local) = written.split_once(':').unwrap_or(("", written));
    written == "*"
        || match test {
            NameTest::Expanded(_, wanted) => **wanted == *local,
            NameTest::Namespace(_) => true,
            _ => test.accepts(prefix, local, ""),
        }
}

/// Whether all nodes of a class pass a test that may accept it.
pub(super) fn is_sure(test: &NameTest, synopsis: &Synopsis, path: &Path) -> bool {
    !path.is_folded()
        && synopsis.name(path) != "*"
        && !matches!(test, NameTest::Expanded(..) | NameTest::Namespace(_))
}

/// Whether some nodes of a class may have such a kind and name.
pub(super) fn may_pass(kinds: Kinds, name: &NameTest, synopsis: &Synopsis, path: &Path) -> bool {
    let kind = if path.is_attribute {
        NodeKind::Attribute
    } else {
        NodeKind::Element
    };
    kinds.has(kind) && may_accept(name, synopsis.name(path))
}

impl ClassMatches {
    /// `None` if an edge leads to a sibling.
    pub(super) fn new(tree: &BlossomTree) -> Option<ClassMatches> {
        let mut rows = Vec::<Match>::new();
        for id in tree.ids() {
            let vertex = &tree[id];
            let is_on_self = matches!(vertex.axis, Axis::Itself | Axis::DescendantOrSelf);
            let itself = id == VertexId::ROOT
                || is_on_self
                    && rows[vertex.parent.index()].itself
                    && vertex.test.kinds.has(NodeKind::Document);
            rows.push(Match {
                itself,
                or_above: itself,
            });
        }
        tree.ids()
            .all(|id| !tree[id].axis.is_sideways())
            .then_some(ClassMatches {
                vertices: rows.len(),
                rows,
            })
    }

    /// Takes up the classes that the synopsis has gained.
    pub(super) fn extend(&mut self, tree: &BlossomTree, synopsis: &Synopsis) {
        for path in &synopsis.paths[self.rows.len() / self.vertices - 1..] {
            let parent_row = path
                .parent()
                .map_or(0, |parent| (parent + 1) * self.vertices);
            let row = self.rows.len();
            for id in tree.ids() {
                let vertex = &tree[id];
                let parent = self.rows[parent_row + vertex.parent.index()];
                let own = || id != VertexId::ROOT && self.rows[row + vertex.parent.index()].itself;
                let is_reached = path.is_folded()
                    || match vertex.axis {
                        Axis::Child => parent.itself && !path.is_attribute,
                        Axis::Attribute => parent.itself && path.is_attribute,
                        Axis::Itself => own(),
                        Axis::DescendantOrSelf => own() || parent.or_above,
                        _ => parent.or_above,
                    };
                let itself = is_reached
                    && may_pass(
                        vertex.test.kinds,
                        tree.name_test(vertex.test.name),
                        synopsis,
                        path,
                    );
                self.rows.push(Match {
                    itself,
                    or_above: itself || self.rows[parent_row + id.index()].or_above,
                });
            }
        }
    }

    pub(super) fn has(&self, vertex: VertexId, class: usize) -> bool {
        self.rows[(class + 1) * self.vertices + vertex.index()].itself
    }

    /// Whether nodes of a class may be those of a vertex, or lie below them.
    pub(super) fn may_lie_in(&self, vertex: VertexId, class: usize, synopsis: &Synopsis) -> bool {
        let mut lineage = std::iter::once(class).chain(synopsis.ancestors(class));
        self.rows[(class + 1) * self.vertices + vertex.index()].or_above
            || lineage.any(|it| synopsis.paths[it].is_folded())
    }

    pub(super) fn of(&self, vertex: VertexId) -> impl Iterator<Item = usize> {
        (0..self.rows.len() / self.vertices - 1).filter(move |&class| self.has(vertex, class))
    }

    pub(super) fn has_document(&self, vertex: VertexId) -> bool {
        self.rows[vertex.index()].itself
    }
}

/// The last vertex of a pattern that is one path to elements or to attributes, with no predicate.
pub(super) fn end_of_plain_path(tree: &BlossomTree) -> Option<VertexId> {
    let last = tree.ids().next_back()?;
    let is_plain = |id: VertexId| {
        let vertex = &tree[id];
        let is_downward = match vertex.axis {
            Axis::Child | Axis::Attribute => true,
            Axis::Descendant | Axis::DescendantOrSelf => {
                id != last || vertex.test.kinds == Kinds::only(NodeKind::Element)
            }
            _ => id == VertexId::ROOT,
        };
        is_downward
            && vertex.is_bare()
            && vertex.children.len() <= 1
            && vertex.returning == (id == last)
    };
    let has_one_kind = [NodeKind::Element, NodeKind::Attribute]
        .map(Kinds::only)
        .contains(&tree[last].test.kinds);
    (has_one_kind && tree.ids().all(is_plain)).then_some(last)
}
