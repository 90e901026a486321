//! The names and the surroundings of nodes.

use std::sync::Arc;

use super::context::required;
use super::{CallContext, Function, boolean, identifiers, misrouted, resolve_uri, string};
use crate::error::Result;
use crate::syntax::Axis;
use crate::xdm::{
    Atomic, Direction, Item, Node, NodeId, NodeKind, QName, Sequence, TreeOrigin, Walk, uri,
};

pub(super) fn call(function: Function, args: &[Sequence], cx: &CallContext) -> Result<Sequence> {
    if let Function::Innermost | Function::Outermost = function {
        return unnested(function, &args[0]);
    }
    let node = cx.node(&args[args.len() - 1])?;
    let prefix = node
        .filter(|it| it.is_namespace())
        .map(|it| QName::new("", &it.name().local, ""));
    let name = prefix.as_ref().or(node.map(Node::name));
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
            identifiers::call(function, &args[0], required(node, "a node")?, cx)?
        }
        Function::HasChildren => {
            boolean(node.is_some_and(|it| it.tree.children(it.id).next().is_some()))
        }
        Function::Path => node.map(|it| Atomic::string(&path(it))).into(),
        Function::GenerateId => {
            string(&node.map(Node::key).map_or(String::new(), |(rank, place)| {
                format!("d{}n{}t{}", rank.number(), place.offset, place.tie)
            }))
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

fn path(node: &Node) -> String {
    let tree = &*node.tree;
    let step = |id: NodeId| {
        let name = tree.name(id);
        let (uri, local) = (&name.uri, &name.local);
        let is_alike = |&other: &NodeId| {
            tree.kind(other) == tree.kind(id) && tree.name(other).expands_like(name)
        };
        let siblings = tree.children(tree.parent(id)?).take_while(|&it| it <= id);
        let position = siblings.filter(is_alike).count();
        Some(match tree.kind(id) {
            NodeKind::Attribute if uri.is_empty() => format!("/@{name}"),
            NodeKind::Attribute => format!("/@Q{{{uri}}}{local}"),
            // A prefix that was never declared has no URI to stand for it.
            NodeKind::Element if uri.is_empty() && !name.prefix.is_empty() => {
                format!("/{name}[{position}]")
            }
            NodeKind::Element => format!("/Q{{{uri}}}{local}[{position}]"),
            NodeKind::Text => format!("/text()[{position}]"),
            NodeKind::Comment => format!("/comment()[{position}]"),
            _ => format!("/processing-instruction({local})[{position}]"),
        })
    };
    let mut steps: Vec<_> = std::iter::successors(Some(node.id), |&it| tree.parent(it))
        .filter_map(step)
        .collect();
    match tree.kind(tree.root_of(node.id)) {
        NodeKind::Document if steps.is_empty() => steps.push("/".into()),
        NodeKind::Document => {}
        _ => steps.push(format!("Q{{{}}}root()", uri::FUNCTIONS)),
    }
    steps.into_iter().rev().collect()
}

/// `innermost` or `outermost`.
fn unnested(function: Function, items: &[Item]) -> Result<Sequence> {
    let nodes = items.iter().map(|it| required(it.as_node(), "nodes"));
    let mut nodes = nodes.collect::<Result<Vec<_>>>()?;
    nodes.sort();
    nodes.dedup();
    nodes.dedup_by(|later, kept| {
        let is_inside = kept.is_ancestor_of(later);
        if is_inside && function == Function::Innermost {
            *kept = *later;
        }
        is_inside
    });
    Ok(nodes.into_iter().cloned().collect())
}
