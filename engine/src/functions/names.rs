//! Qualified names and namespaces.

use std::sync::Arc;

use super::context::required;
use super::{CallContext, Function, misrouted};
use crate::error::{Code, Error, Result};
use crate::syntax::chars::split_qname;
use crate::xdm::{Atomic, AtomicType, Item, Node, NodeKind, QName, Sequence, uri};

pub(super) fn call(function: Function, args: &[Sequence], cx: &CallContext) -> Result<Sequence> {
    let name = || {
        Ok::<_, Error>(
            if let Some(Atomic::QName(it)) = cx.rules.typed(&args[0], AtomicType::QName)? {
                Some(it)
            } else {
                None
            },
        )
    };
    let ncname = |text: &Arc<str>| {
        (!text.is_empty()).then(|| Atomic::DerivedString(AtomicType::NcName, text.clone()))
    };
    Ok(Sequence::from(match function {
        Function::PrefixFromQName => name()?.and_then(|name| ncname(&name.prefix)),
        Function::LocalNameFromQName => name()?.and_then(|name| ncname(&name.local)),
        Function::NamespaceUriFromQName => name()?.map(|name| Atomic::AnyUri(name.uri.clone())),
        Function::QName => {
            let uri = cx.text(&args[0])?;
            Some(qualified(
                &cx.rules.string(&args[1])?,
                |_| &uri,
                Code::FOCA0002,
            )?)
        }
        Function::ResolveQName => {
            let element = element(&args[1], cx)?;
            let text = cx.rules.optional_string(&args[0])?;
            text.map(|text| qualified(&text, |prefix| lookup(element, prefix), Code::FONS0004))
                .transpose()?
        }
        Function::NamespaceUriForPrefix => {
            let uri = lookup(element(&args[1], cx)?, &cx.text(&args[0])?);
            (!uri.is_empty()).then(|| Atomic::AnyUri(uri.into()))
        }
        Function::InScopePrefixes => {
            let Node { tree, id } = element(&args[0], cx)?;
            let declared = tree
                .namespaces(tree.scope(*id))
                .into_iter()
                .map(|(prefix, _)| &**prefix);
            return Ok(declared
                .filter(|&prefix| prefix != "xml")
                .chain(["xml"])
                .map(Atomic::string)
                .collect());
        }
        _ => return Err(misrouted(function)),
    }))
}

fn element<'a>(items: &'a [Item], cx: &CallContext) -> Result<&'a Node> {
    required(
        cx.node(items)?
            .filter(|node| node.kind() == NodeKind::Element),
        "an element",
    )
}

fn lookup<'a>(element: &'a Node, prefix: &str) -> &'a str {
    if prefix == "xml" {
        uri::XML
    } else {
        element.tree.lookup(element.tree.scope(element.id), prefix)
    }
}

fn qualified<'a>(
    text: &str,
    resolve: impl FnOnce(&str) -> &'a str,
    unbound: Code,
) -> Result<Atomic> {
    let (prefix, local) = split_qname(text)
        .ok_or_else(|| Error::dynamic(Code::FOCA0002, format!("{text:?} is not a name")))?;
    match resolve(prefix) {
        "" if !prefix.is_empty() => Err(Error::dynamic(
            unbound,
            format!("the prefix `{prefix}` has no namespace"),
        )),
        uri => Ok(Atomic::QName(QName::new(prefix, local, uri).into())),
    }
}
