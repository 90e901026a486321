//! `deep-equal`.

use std::hash::{BuildHasher, Hash, Hasher};

use crate::error::{Code, Error, Result};
use crate::xdm::{FunctionValue, Item, Key, Node, NodeId, NodeKind, Sequence, Tree};

/// The same for any two sequences that are deep-equal.
pub(crate) fn deep_hash(items: &[Item], hasher: &impl BuildHasher) -> u64 {
    let mut state = hasher.build_hasher();
    for item in items {
        match item {
            // Whether two numbers are equal depends on both their types.
            Item::Atomic(value) if value.is_numeric() => state.write_u8(0),
            Item::Atomic(value) => Key(value.clone()).hash(&mut state),
            Item::Function(_) => state.write_u8(1),
            Item::Node(root) => {
                let tree = &root.tree;
                let of = |node| hasher.hash_one((&tree.name(node).local, tree.value(node)));
                for node in significant(root) {
                    state.write_u64(match tree.kind(node) {
                        NodeKind::Document | NodeKind::Element => tree
                            .attributes(node)
                            .map(of)
                            .fold(hasher.hash_one(&tree.name(node).local), u64::wrapping_add),
                        _ => of(node),
                    });
                }
            }
        }
    }
    state.finish()
}

type SameText<'a> = &'a dyn Fn(&str, &str) -> bool;

/// Fails on a function that is no map or array.
pub(crate) fn deep_equal(left: &[Item], right: &[Item]) -> Result<bool> {
    deep_equal_by(left, right, &|a, b| a == b)
}

pub(super) fn deep_equal_by(left: &[Item], right: &[Item], same: SameText) -> Result<bool> {
    let is_closure = |it: &Item| matches!(it, Item::Function(it) if matches!(it.value(), FunctionValue::Closure(_)));
    if left.iter().chain(right).any(is_closure) {
        return Err(Error::dynamic(
            Code::FOTY0015,
            "functions cannot be compared",
        ));
    }
    let same_item = |pair: (&Item, &Item)| match pair {
        (Item::Atomic(a), Item::Atomic(b)) => Ok(a
            .as_str()
            .zip(b.as_str())
            .map_or_else(|| a.is_same(b), |(a, b)| same(a, b))),
        (Item::Node(a), Item::Node(b)) => Ok(same_subtree(a, b, same)),
        (a, b) if let Some((a, b)) = a.as_array().zip(b.as_array()) => Ok(a.len() == b.len()
            && all(a
                .members()
                .zip(b.members())
                .map(|(a, b)| deep_equal_by(a, b, same)))?),
        (a, b) if let Some((a, b)) = a.as_map().zip(b.as_map()) => {
            let has = |(key, value): &(_, Sequence)| {
                b.get(key)
                    .map_or(Ok(false), |it| deep_equal_by(value, it, same))
            };
            Ok(a.len() == b.len() && all(a.entries().map(has))?)
        }
        _ => Ok(false),
    };
    Ok(left.len() == right.len() && all(left.iter().zip(right).map(same_item))?)
}

fn all(mut answers: impl Iterator<Item = Result<bool>>) -> Result<bool> {
    answers
        .find(|it| !matches!(it, Ok(true)))
        .unwrap_or(Ok(true))
}

/// Two trees are the same if their nodes are, in document order, each with the same number of
/// children.
fn same_subtree(left: &Node, right: &Node, same: SameText) -> bool {
    std::iter::zip(significant(left), significant(right))
        .all(|(a, b)| same_node(&left.tree, a, &right.tree, b, same))
}

fn is_content(tree: &Tree, node: NodeId) -> bool {
    matches!(tree.kind(node), NodeKind::Element | NodeKind::Text)
}

fn significant(root: &Node) -> impl Iterator<Item = NodeId> {
    (root.id.0..root.tree.end(root.id).0)
        .map(NodeId)
        .filter(|&node| node == root.id || is_content(&root.tree, node))
}

fn same_node(left: &Tree, a: NodeId, right: &Tree, b: NodeId, same: SameText) -> bool {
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
                    && left.attributes(a).all(|x| {
                        right
                            .attributes(b)
                            .any(|y| same_node(left, x, right, y, same))
                    })
            }
            _ => same(left.value(a), right.value(b)),
        }
}
