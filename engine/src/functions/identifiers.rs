//! `id` and `idref`.

use foldhash::HashSet;

use super::{CallContext, Function};
use crate::error::{Code, Error, Result};
use crate::sax::AttributeType;
use crate::syntax::chars::{is_ncname, is_space};
use crate::xdm::{Item, Node, NodeId, NodeKind, Sequence, trim, uri};

pub(super) fn call(
    function: Function,
    values: &[Item],
    within: &Node,
    cx: &CallContext,
) -> Result<Sequence> {
    let tree = &*within.tree;
    let root = tree.root_of(within.id);
    if tree.kind(root) != NodeKind::Document {
        return Err(Error::dynamic(
            Code::FODC0001,
            "the node is not in a document",
        ));
    }
    let lists = values
        .iter()
        .map(|item| cx.rules.as_string(item.scalar()))
        .collect::<Result<Vec<_>>>()?;
    let attributes = (root.0..tree.end(root).0)
        .map(NodeId)
        .filter(|&it| tree.kind(it) == NodeKind::Attribute);
    if function == Function::Idref {
        let wanted: HashSet<_> = lists
            .iter()
            .map(|it| trim(it))
            .filter(|it| is_ncname(it))
            .collect();
        let refers = |&it: &NodeId| {
            tree.attribute_type(it) == AttributeType::References
                && tree.value(it).split(is_space).any(|it| wanted.contains(it))
        };
        return Ok(attributes.filter(refers).map(|it| within.at(it)).collect());
    }
    let mut wanted: HashSet<_> = lists
        .iter()
        .flat_map(|it| it.split(is_space))
        .filter(|it| is_ncname(it))
        .collect();
    let count = wanted.len();
    let is_id = |&it: &NodeId| {
        tree.attribute_type(it) == AttributeType::Id
            || *tree.name(it).local == *"id" && *tree.name(it).uri == *uri::XML
    };
    // Only the first element with a value counts.
    let found = attributes
        .filter(is_id)
        .filter(|&it| wanted.remove(trim(tree.value(it))))
        .take(count);
    let mut elements: Vec<_> = found.filter_map(|it| tree.parent(it)).collect();
    elements.dedup();
    Ok(elements.into_iter().map(|it| within.at(it)).collect())
}
