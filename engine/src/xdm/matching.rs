//! Whether items have a sequence type.

use super::describe::described;
use super::{Item, ItemType, NameTest, NodeTest, Sequence, SequenceType};
use crate::error::{Code, Error, Result};

impl SequenceType {
    /// The items if they match, else an error with this code.
    pub(crate) fn check(&self, items: Sequence, code: Code) -> Result<Sequence> {
        let found = match &*items {
            all if self.matches(all) => return Ok(items),
            [Item::Atomic(value)] => described(value.scalar()),
            [Item::Node(node)] => NodeTest::Kind(node.kind(), NameTest::Any).to_string(),
            [Item::Function(function)] => function.to_string(),
            all => format!("a sequence of {} items", all.len()),
        };
        Err(Error::dynamic(
            code,
            format!("{found} stands where {self} is wanted"),
        ))
    }

    pub(crate) fn matches(&self, items: &[Item]) -> bool {
        self.occurrence.admits(items.len())
            && match &self.item {
                ItemType::Any => true,
                ItemType::Atomic(kind) => items
                    .iter()
                    .all(|it| matches!(it, Item::Atomic(v) if v.kind().is_a(*kind))),
                ItemType::Node(test) => items.iter().all(|it| {
                    it.as_node().is_some_and(|n| {
                        test.accepts(&n.tree, n.id) && (*test == NodeTest::Any || !n.is_namespace())
                    })
                }),
                ItemType::Namespace => items
                    .iter()
                    .all(|it| matches!(it, Item::Node(n) if n.is_namespace())),
                wanted => items
                    .iter()
                    .all(|it| matches!(it, Item::Function(f) if f.is_a(wanted))),
            }
    }
}
