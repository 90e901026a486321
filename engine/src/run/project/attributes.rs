//! The attributes of a start tag that are kept.

use twigrep_operators::{Alphabet, Class, Move, NameSet, Need};

use super::names::name_id;
use super::projection::{NONE, Projection};
use crate::sax::StartTag;
use crate::xdm::{Extent, NodeId, NodeKind};

/// The element is the last on the stack. Without an action, it lies in content that is kept.
#[inline(never)]
pub(super) fn keep(
    projection: &mut Projection,
    tag: &StartTag<'_>,
    action: Option<&Move>,
    alphabet: &Alphabet,
) {
    let depth = projection.depth();
    let moves = action.map_or(&[][..], |action| &action.attributes);
    let (wanted, need_of_all) = match projection.content_from {
        NONE => (
            action.map_or(NameSet::NONE, |it| it.attribute_names),
            Need::NOTHING,
        ),
        _ => (NameSet::ALL, Need::VALUE),
    };
    for attribute in tag.attributes() {
        let class = Class(attribute.symbol().class);
        if !alphabet.may_pass(class, wanted) {
            continue;
        }
        let taken = moves.iter().filter(|it| alphabet.passes(class, it.name));
        let mut need = need_of_all;
        let mut has_labels = false;
        for taken in taken.clone() {
            need |= taken.need;
            has_labels |= taken.label.is_some();
        }
        if need == Need::NOTHING {
            continue;
        }
        projection.materialise(projection.scope);
        let name = name_id(
            attribute.symbol(),
            || attribute.name(),
            &mut projection.tree,
        );
        let extent = match attribute.span() {
            Some(span) => Extent {
                start: span.start,
                end: span.end,
            },
            None => Extent {
                start: tag.span().start,
                end: Extent::SHARED,
            },
        };
        let node = projection.open(NodeKind::Attribute, name, extent, &[], depth);
        projection
            .tree
            .set_attribute_type(NodeId(node), attribute.declared_type());
        if let Some(names) = &mut projection.attribute_names
            && extent.end != Extent::SHARED
        {
            names.push((node, extent.start + attribute.leading_space()));
        }
        if need.has(Need::TEXT) || need.has(Need::COPY) {
            attribute.append_value(projection.tree.own_value_mut());
        }
        projection.tree.close();
        if has_labels {
            for vertex in taken.filter_map(|it| it.label) {
                projection.matcher.open(vertex, node, depth);
            }
            projection.matcher.close(depth, node + 1);
        }
    }
}
