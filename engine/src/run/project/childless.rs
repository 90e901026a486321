//! An element that holds nothing but text, taken in one step with its attributes and its text node.

use std::ops::Range;

use twigrep_operators::{Class, Need, Transition};

use super::attributes;
use super::names::name_id;
use super::projection::NONE;
use super::projector::Projector;
use crate::sax::StartTag;
use crate::xdm::{Extent, NameId, NodeKind};

impl Projector {
    /// Says whether it could take the element. If not, nothing has changed.
    #[inline(always)]
    pub(super) fn take_childless(
        &mut self,
        tag: &StartTag<'_>,
        transition: Transition,
        end_tag: Range<u64>,
    ) -> bool {
        let automaton = &self.automaton;
        let projection = &mut self.projection;
        let span = tag.span();
        let action = automaton.action_of(transition);
        if let Some(action) = action
            && let Some(column) = action.column
            && !(projection.is_capturing() || tag.in_entity())
            && let Some((record, text)) = projection.stack.last().zip(tag.leaf_text())
        {
            projection.cells.add(record.node, column, span.start, text);
            projection.matcher.close_unlabelled(projection.depth());
            self.state = action.siblings;
            return true;
        }
        let mut need = action.map_or(Need::NOTHING, |action| action.need);
        if projection.content_from != NONE {
            need |= Need::CONTENT;
        }
        let has_attributes = tag.attributes().len() > 0
            && (need.has(Need::CONTENT)
                || action
                    .is_some_and(|it| attributes::may_want_any(tag, it, automaton.alphabet())));

        let has_text = span.end < end_tag.start;
        let mut text_labels = &[][..];
        let mut has_text_node = has_text && need.has(Need::CONTENT);
        let mut wants_text = need.has(Need::TEXT) || projection.is_capturing();
        if let Some(action) = action.filter(|action| action.leaves && has_text) {
            let on_text = automaton.peek(action.next, Class::TEXT);
            if !on_text.is_settled() {
                return false;
            }
            if let Some(on_text) = automaton.action_of(on_text) {
                text_labels = &on_text.labels;
                has_text_node |= on_text.need != Need::NOTHING;
                wants_text |= on_text.need.has(Need::TEXT) || on_text.need.has(Need::COPY);
            }
        }
        let text = match wants_text {
            true if let Some(text) = tag.leaf_text() => text,
            true => return false,
            false => "",
        };
        // It will not be on the stack, where an element gets its node when one below needs it.
        if projection.navigates && (has_attributes || has_text_node) {
            need |= Need::IDENTITY;
        }

        let depth = projection.depth();
        let mut node = NONE;
        if let Some(action) = action {
            self.state = action.siblings;
        }
        if need != Need::NOTHING {
            let name = name_id(tag.symbol(), || tag.name(), &mut projection.tree);
            let labels = action.map_or(&[][..], |action| &action.labels);
            let extent = Extent {
                start: span.start,
                end: end_tag.end,
            };
            projection.materialise(projection.scope);
            node = projection.open(NodeKind::Element, name, extent, labels, depth);
        }
        if has_attributes {
            let owner = attributes::Owner {
                action,
                node,
                depth,
                keeps_all: need.has(Need::CONTENT),
            };
            attributes::keep(projection, tag, owner, automaton.alphabet());
        }
        if has_text_node {
            let extent = Extent {
                start: span.end,
                end: end_tag.start,
            };
            projection.open(NodeKind::Text, NameId::NONE, extent, text_labels, depth + 1);
            projection.tree.append_text(text);
            projection.close(depth + 1);
        } else if !text.is_empty() {
            projection.tree.append_text(text);
        }
        if node == NONE {
            projection.matcher.close_unlabelled(depth);
            return true;
        }
        projection.close(depth);
        if need.has(Need::COPY) {
            let bounds = [span.start, span.end, end_tag.start, end_tag.end];
            projection.copier.add_leaf(node, bounds);
        }
        true
    }
}
