//! `deep-equal`.

use crate::xdm::{Item, Node, NodeId, NodeKind, Tree};

pub(super) fn deep_equal(left: &[Item], right: &[Item]) -> bool {
    left.len() == right.len()
        && left.iter().zip(right).all(|pair| match pair {
            (Item::Atomic(left), Item::Atomic(right)) => left.is_same(right),
            (Item::Node(left), Item::Node(right)) => same_subtree(left, right),
            _ => false,
        })
}

/// Two trees are the same if their nodes are, in document order, each with the same number of
/// children.
fn same_subtree(left: &Node, right: &Node) -> bool {
    std::iter::zip(significant(left), significant(right))
        .all(|(a, b)| same_node(&left.tree, a, &right.tree, b))
}

fn is_content(tree: &Tree, node: NodeId) -> bool {
    matches!(tree.kind(node), NodeKind::Element | NodeKind::Text)
}

fn significant(root: &Node) -> impl Iterator<Item = NodeId> {
    (root.id.0..root.tree.end(root.id).0)
        .map(NodeId)
        .filter(|&node| node == root.id || is_content(&root.tree, node))
}

fn same_node(left: &Tree, a: NodeId, right: &Tree, b: NodeId) -> bool {
    let children = |tree: &Tree, node| {
        tree.children(node)
            .filter(|&child| is_content(tree, child))
            .count()
    };
    left.kind(a) == right.kind(b)
        && left.name(a).expands_like(right.name(b))
        && match left.kind(a) {
            NodeKind::Document | NodeKind::Element => {
                children(left, a) == children(right, b)
                    && left.attributes(a).count() == right.attributes(b).count()
                    && left
                        .attributes(a)
                        .all(|x| right.attributes(b).any(|y| same_node(left, x, right, y)))
            }
            _ => left.value(a) == right.value(b),
        }
}
