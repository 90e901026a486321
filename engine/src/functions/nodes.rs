//! The names and the surroundings of nodes.

use std::sync::Arc;

use foldhash::HashSet;

use super::context::required;
use super::{CallContext, Function, boolean, misrouted, resolve_uri};
use crate::error::{Code, Error, Result};
use crate::syntax::Axis;
use crate::syntax::chars::{is_ncname, is_space};
use crate::xdm::{
    Atomic, Direction, Node, NodeId, NodeKind, Sequence, TreeOrigin, Walk, trim, uri,
};

pub(super) fn call(function: Function, args: &[Sequence], cx: &CallContext) -> Result<Sequence> {
    let node = cx.node(&args[args.len() - 1])?;
    let name = node.map(Node::name);
    Ok(match function {
        Function::Name => Sequence::one(Atomic::String(match name {
            Some(name) if !name.prefix.is_empty() => name.to_string().into(),
            _ => name.map_or_else(Arc::default, |name| name.local.clone()),
        })),
        Function::LocalName => Sequence::one(Atomic::String(
            name.map_or_else(Arc::default, |name| name.local.clone()),
        )),
        Function::NamespaceUri => Sequence::one(Atomic::AnyUri(
            name.map_or_else(Arc::default, |name| name.uri.clone()),
        )),
        Function::NodeName => name
            .filter(|it| !it.local.is_empty())
            .map(|it| Atomic::QName(it.clone().into()))
            .into(),
        Function::Nilled => node
            .filter(|node| node.kind() == NodeKind::Element)
            .map(|_| Atomic::Boolean(false))
            .into(),
        Function::Root => node.map(|node| node.at(node.tree.root_of(node.id))).into(),
        Function::BaseUri => node.and_then(base_uri).map(Atomic::AnyUri).into(),
        Function::DocumentUri => {
            let document = node.filter(|node| {
                node.kind() == NodeKind::Document && node.tree.origin != TreeOrigin::Constructed
            });
            document
                .and_then(|node| node.tree.uri(node.id).cloned())
                .map(Atomic::AnyUri)
                .into()
        }
        Function::Lang => {
            let wanted = cx.text(&args[0])?.to_lowercase();
            boolean(
                inherited(required(node, "a node")?, "lang")
                    .next()
                    .is_some_and(|language| {
                        language
                            .to_lowercase()
                            .strip_prefix(&wanted)
                            .is_some_and(|rest| rest.is_empty() || rest.starts_with('-'))
                    }),
            )
        }
        Function::Id | Function::Idref => {
            let node = required(node, "a node")?;
            let root = node.at(node.tree.root_of(node.id));
            if root.kind() != NodeKind::Document {
                return Err(Error::dynamic(
                    Code::FODC0001,
                    "the node is not in a document",
                ));
            }
            let lists = args[0]
                .iter()
                .map(|item| cx.rules.as_string(item.scalar()))
                .collect::<Result<Vec<_>>>()?;
            // Only a schema or a DTD makes an attribute a reference, and the tree keeps the types
            // of neither.
            let ids = lists
                .iter()
                .flat_map(|list| list.split(is_space))
                .filter(|_| function == Function::Id);
            identified(&root, ids.filter(|id| is_ncname(id)).collect())
        }
        _ => return Err(misrouted(function)),
    })
}

/// The value of an element's attribute in the `xml` namespace.
fn xml_attribute<'a>(within: &'a Node, element: NodeId, local: &str) -> Option<&'a str> {
    let tree = &within.tree;
    let found = tree
        .attributes(element)
        .find(|&it| *tree.name(it).local == *local && *tree.name(it).uri == *uri::XML);
    found.map(|attribute| tree.value(attribute))
}

/// The values of such an attribute from a node upwards.
fn inherited<'a>(node: &'a Node, local: &'a str) -> impl Iterator<Item = &'a str> {
    Walk::new(
        &node.tree,
        node.id,
        Axis::AncestorOrSelf,
        Direction::Outward,
    )
    .filter_map(|it| xml_attribute(node, it, local))
}

fn base_uri(node: &Node) -> Option<Arc<str>> {
    let bases: Vec<_> = inherited(node, "base").collect();
    bases
        .into_iter()
        .rfold(node.tree.uri(node.id).cloned(), |outer, base| {
            Some(
                outer
                    .and_then(|outer| resolve_uri(base, &outer))
                    .map_or_else(|| base.into(), Arc::from),
            )
        })
}

/// The first element with each of these values of `xml:id`.
fn identified(root: &Node, mut ids: HashSet<&str>) -> Sequence {
    let count = ids.len();
    Walk::new(&root.tree, root.id, Axis::Descendant, Direction::Outward)
        .filter(|&element| {
            xml_attribute(root, element, "id").is_some_and(|id| ids.remove(trim(id)))
        })
        .take(count)
        .map(|element| root.at(element))
        .collect()
}
