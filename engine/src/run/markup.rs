//! XML in the one form that all output has: double quotes, `<a/>`, no CDATA, and only the references that are needed.

use crate::memory::Spool;
use crate::error::Result;
use crate::xdm::{NodeId, NodeKind, QName, Scope, Tree};

/// The target of an instruction that stands for a source's rendered results. No document or query can write it.
pub(super) const PLACEHOLDER: &str = "\0";

#[inline(always)]
fn escape(out: &mut Vec<u8>, text: &[u8], special: impl Fn(&[u8]) -> Option<usize>) {
    let mut rest = text;
    while let Some(at) = special(rest) {
        out.extend_from_slice(&rest[..at]);
        match rest[at] {
            b'&' => out.extend_from_slice(b"&amp;"),
            b'<' => out.extend_from_slice(b"&lt;"),
            b'>' => out.extend_from_slice(b"&gt;"),
            b'"' => out.extend_from_slice(b"&quot;"),
            control => write_control(out, control),
        }
        rest = &rest[at + 1..];
    }
    out.extend_from_slice(rest);
}

/// A reference to a character below 32.
fn write_control(out: &mut Vec<u8>, control: u8) {
    out.extend_from_slice(b"&#");
    out.extend((control >= 10).then_some(b'0' + control / 10));
    out.extend_from_slice(&[b'0' + control % 10, b';']);
}

/// Whether rendered XML refers to a control character that XML 1.0 does not have.
pub(crate) fn needs_xml_1_1(xml: &[u8]) -> bool {
    let is_control = |after: &[u8]| match *after {
        [b'9', b';', ..] | [b'1', b'0' | b'3', b';', ..] => false,
        [b'1'..=b'8', b';', ..] | [b'1' | b'2', b'0'..=b'9', b';', ..] | [b'3', b'0' | b'1', b';', ..] => true,
        _ => false,
    };
    memchr::memmem::find_iter(xml, b"&#").any(|at| is_control(&xml[at + 2..]))
}

/// The first byte that passes the test, found in blocks that the compiler turns into vector code.
#[inline(always)]
fn find(bytes: &[u8], is_special: impl Fn(u8) -> bool) -> Option<usize> {
    let is_plain = |block: &[u8; 16]| block.iter().fold(0, |any, &byte| any | u8::from(is_special(byte))) == 0;
    let plain = 16 * bytes.as_chunks::<16>().0.iter().take_while(|block| is_plain(block)).count();
    // The last block overlaps those before it; a shorter text is looked at as two halves that overlap.
    let halves = || Some([*bytes.first_chunk::<8>()?, *bytes.last_chunk::<8>()?]);
    let last = bytes.last_chunk::<16>().copied().or_else(|| halves()?.as_flattened().try_into().ok());
    if bytes.len() - plain < 16 && last.is_some_and(|block| is_plain(&block)) {
        return None;
    }
    bytes[plain..].iter().position(|&byte| is_special(byte)).map(|at| plain + at)
}

#[inline]
pub(crate) fn escape_text(out: &mut Vec<u8>, text: &[u8]) {
    let is_control = |byte| (byte < b' ') & (byte != b'\n') & (byte != b'\t');
    escape(out, text, |rest| find(rest, |byte| (byte == b'&') | (byte == b'<') | (byte == b'>') | is_control(byte)));
}

#[inline]
pub(crate) fn write_name(out: &mut Vec<u8>, prefix: &str, local: &str) {
    if !prefix.is_empty() {
        out.extend_from_slice(prefix.as_bytes());
        out.push(b':');
    }
    out.extend_from_slice(local.as_bytes());
}

pub(crate) fn write_attribute(out: &mut Vec<u8>, prefix: &str, local: &str, value: &str) {
    out.push(b' ');
    write_name(out, prefix, local);
    out.extend_from_slice(b"=\"");
    escape(out, value.as_bytes(), |rest| {
        find(rest, |byte| (byte == b'&') | (byte == b'<') | (byte == b'"') | (byte < b' '))
    });
    out.push(b'"');
}

#[inline]
pub(crate) fn write_end_tag(out: &mut Vec<u8>, name: &QName) {
    out.extend_from_slice(b"</");
    write_name(out, &name.prefix, &name.local);
    out.push(b'>');
}

/// Declares what `scope` binds and `outer` does not.
pub(super) fn write_declarations(out: &mut Vec<u8>, tree: &Tree, scope: Scope, outer: Scope) {
    if scope == outer {
        return;
    }
    if tree.lookup(scope, "").is_empty() && !tree.lookup(outer, "").is_empty() {
        write_attribute(out, "", "xmlns", "");
    }
    for (prefix, uri) in tree.namespaces(scope) {
        match &**prefix {
            _ if tree.lookup(outer, prefix) == &**uri => {}
            "xml" => {}
            "" => write_attribute(out, "", "xmlns", uri),
            prefix => write_attribute(out, "xmlns", prefix, uri),
        }
    }
}

/// An element's start tag without its `>`, for a place where `outer` is in scope.
pub(crate) fn write_start_tag(out: &mut Vec<u8>, tree: &Tree, element: NodeId, outer: Scope) {
    let name = tree.name(element);
    out.push(b'<');
    write_name(out, &name.prefix, &name.local);
    write_declarations(out, tree, tree.scope(element), outer);
    for attribute in tree.attributes(element) {
        let name = tree.name(attribute);
        write_attribute(out, &name.prefix, &name.local, tree.value(attribute));
    }
}

/// Writes the sibling nodes in `nodes` and all below them. `splice` writes what a placeholder stands for.
pub(crate) fn write_nodes(
    out: &mut Spool,
    tree: &Tree,
    nodes: std::ops::Range<NodeId>,
    outer: Scope,
    splice: &mut dyn FnMut(&mut Spool, &str) -> Result<()>,
) -> Result<()> {
    let mut open = smallvec::SmallVec::<[NodeId; 16]>::new();
    let mut is_empty = false;
    for node in (nodes.start.0..=nodes.end.0).map(NodeId) {
        while let Some(&element) = open.last().filter(|&&element| tree.end(element) <= node) {
            open.pop();
            match std::mem::take(&mut is_empty) {
                true => out.tail().extend_from_slice(b"/>"),
                false => write_end_tag(out.tail(), tree.name(element)),
            }
        }
        if node == nodes.end || matches!(tree.kind(node), NodeKind::Attribute | NodeKind::Document) {
            continue;
        }
        let is_first = std::mem::take(&mut is_empty);
        if is_first {
            out.tail().push(b'>');
        }
        match tree.kind(node) {
            NodeKind::Element => {
                write_start_tag(out.tail(), tree, node, open.last().map_or(outer, |&parent| tree.scope(parent)));
                open.push(node);
                is_empty = true;
            }
            NodeKind::Text => escape_text(out.tail(), tree.value(node).as_bytes()),
            NodeKind::Comment => {
                ["<!--", tree.value(node), "-->"].iter().for_each(|part| out.tail().extend(part.as_bytes()))
            }
            _ if &*tree.name(node).local == PLACEHOLDER => {
                let before = out.end();
                splice(out, tree.value(node))?;
                is_empty = is_first && out.end() == before && out.tail().pop().is_some();
                continue;
            }
            _ => {
                let (target, data) = (&*tree.name(node).local, tree.value(node));
                let space = if data.is_empty() { "" } else { " " };
                ["<?", target, space, data, "?>"].iter().for_each(|part| out.tail().extend(part.as_bytes()));
            }
        }
        out.spill()?;
    }
    Ok(())
}
