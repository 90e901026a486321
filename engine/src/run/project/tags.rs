//! The projector as a SAX handler: documents, start tags and end tags.

use std::ops::Range;
use std::sync::Arc;

use twigrep_operators::{Class, Need, StateId, Transition};

use super::attributes;
use super::names::{UNLISTED, name_id};
use super::projection::NONE;
use super::projector::Projector;
use crate::error::Note;
use crate::plan::physical::Holding;
use crate::sax::{Content, Handler, Interest, Name, StartTag, Symbol};
use crate::xdm::Extent;
use crate::xdm::{NameId, NodeKind, Rank, Scope};

impl Projector {
    /// `rank` places the input among the documents that the query opens, if it is one of them.
    pub(in crate::run) fn begin_document(&mut self, uri: Option<Arc<str>>, rank: Option<Rank>) {
        let tree = &mut self.projection.tree;
        tree.rank = rank.unwrap_or(tree.rank);
        match self.plan.holding {
            Holding::Records => tree.set_uri(uri),
            Holding::Document => tree.add_uri(uri),
        }
        self.state = StateId::START;
        self.entity_end = 0;
        self.earlier_inputs = self.next_input;
        let transition = self.transition(Class::DOCUMENT, None);
        let mut node = NONE;
        let mut leaves = false;
        if let Some(next) = transition.plain() {
            self.state = next;
        } else {
            let action = self.automaton.action(transition);
            let projection = &mut self.projection;
            node = projection.open(
                NodeKind::Document,
                NameId::NONE,
                Extent { start: 0, end: 0 },
                &action.labels,
                0,
            );
            projection.capture(action.need, 0);
            if action.need.has(Need::COPY) {
                projection.copier.begin(node, 0, 0);
            }
            self.state = action.next;
            leaves = action.leaves;
        }
        self.projection
            .enter(StateId::START, NameId::NONE, Scope::EMPTY, node, 0);
        self.is_busy = self.projection.is_capturing();
        self.top_level = if self.is_busy || leaves {
            Interest::Everything
        } else {
            Interest::Elements
        };
    }

    /// `end` is the length of the input.
    pub(in crate::run) fn end_document(&mut self, end: u64) {
        self.end(end..end);
        self.next_input += end + 1;
    }

    /// An element that matches nothing, in something that is being kept. Mostly that is a value, to
    /// which it only adds its text.
    #[inline(never)]
    fn start_unmatched(&mut self, tag: &StartTag<'_>, transition: Transition) -> Interest {
        let only_value =
            self.is_busy && self.leaf.is_none() && self.projection.content_from == NONE;
        let (true, Some(next), Some(name)) = (only_value, transition.plain(), self.known_name(tag))
        else {
            return self.start_tested(tag, transition);
        };
        let projection = &mut self.projection;
        if let Some(text) = tag.leaf_text() {
            projection.tree.append_text(text);
            projection.matcher.close_unlabelled(projection.depth());
            return Interest::Skip;
        }
        self.enter_unkept(tag, name, next);
        Interest::Everything
    }

    /// The name for an element's stack entry, unless it or its namespaces must be added to the tree.
    #[inline(always)]
    fn known_name(&self, tag: &StartTag<'_>) -> Option<NameId> {
        match tag.symbol().name {
            _ if !self.tracks_names => Some(NameId::NONE),
            UNLISTED => None,
            name => tag.declarations().next().is_none().then_some(NameId(name)),
        }
    }

    #[inline(always)]
    fn enter_unkept(&mut self, tag: &StartTag<'_>, name: NameId, next: StateId) {
        let projection = &mut self.projection;
        projection.enter(self.state, name, projection.scope, NONE, tag.span().start);
        self.state = next;
    }

    /// An element that may match something, or lies in something that is being kept.
    #[inline(never)]
    fn start_tested(&mut self, tag: &StartTag<'_>, mut transition: Transition) -> Interest {
        if self.leaf.is_some() {
            self.end_text_at(tag);
            transition = self.automaton.peek(self.state, Class(tag.symbol().class));
        }
        if !transition.is_settled() {
            transition = self.transition(Class(tag.symbol().class), Some(tag));
        }
        let is_done = match (transition.plain(), tag.leaf_end()) {
            (Some(next), end) if !self.is_busy => next == StateId::DEAD || end.is_some(),
            (_, Some(end)) => self.take_childless(tag, transition, end),
            (_, None) => false,
        };
        if is_done {
            Interest::Skip
        } else {
            self.start_kept(tag, transition)
        }
    }

    #[inline(always)]
    fn start_kept(&mut self, tag: &StartTag<'_>, transition: Transition) -> Interest {
        let (action, next) = match transition.plain() {
            Some(next) => (None, next),
            None => {
                let action = self.automaton.action(transition);
                self.state = action.siblings;
                (Some(action), action.next)
            }
        };
        let labels = action.map_or(&[][..], |action| &action.labels);
        let need = action.map_or(Need::NOTHING, |action| action.need);
        let leaves = action.is_some_and(|action| action.leaves);
        let projection = &mut self.projection;
        let depth = projection.depth();
        let outer_scope = projection.scope;
        let span = tag.span();
        let mut name = NameId::NONE;
        let mut node = NONE;
        if self.tracks_names || need != Need::NOTHING {
            name = name_id(tag.symbol(), || tag.name(), &mut projection.tree);
        }
        if self.tracks_names {
            for (prefix, uri) in tag.declarations() {
                if projection.tree.lookup(projection.scope, prefix) != uri {
                    projection.scope =
                        projection
                            .tree
                            .bind(projection.scope, prefix.into(), uri.into());
                }
            }
        }
        projection.capture(need, depth);
        if need != Need::NOTHING || projection.content_from != NONE {
            projection.materialise(outer_scope);
            let extent = Extent {
                start: span.start,
                end: if tag.in_entity() {
                    Extent::SHARED
                } else {
                    span.end
                },
            };
            node = projection.open(NodeKind::Element, name, extent, labels, depth);
        }
        projection.enter(self.state, name, outer_scope, node, span.start);
        let keeps_all = projection.content_from != NONE;
        if keeps_all || action.is_some_and(|it| !it.attributes.is_empty()) {
            let owner = attributes::Owner {
                action,
                node,
                depth,
                keeps_all,
            };
            attributes::keep(projection, tag, owner, self.automaton.alphabet());
        }
        if need.has(Need::COPY) {
            projection.copier.begin(node, depth, span.start);
        }
        self.is_busy = projection.is_capturing();
        self.state = next;
        if self.is_busy || leaves {
            Interest::Everything
        } else if next != StateId::DEAD || need.has(Need::EXTENT) {
            Interest::Elements
        } else {
            // Nothing inside can matter, so as far as the pattern goes the element ends here.
            self.end(span);
            Interest::Skip
        }
    }

    #[inline(never)]
    fn end_kept(&mut self, node: u32, end: u64) {
        let depth = self.projection.depth();
        let projection = &mut self.projection;
        projection.copier.end(depth, end);
        if let Some(extent) = projection.locations.extents.get_mut(node as usize) {
            extent.end = extent.end.max(end);
            projection.tree.close();
        }
        projection.matcher.close(depth, projection.tree.len());
        projection.end_capture(depth);
        self.is_busy = projection.is_capturing();
    }
}

impl Handler for Projector {
    fn symbol(&mut self, name: Name<'_>) -> Symbol {
        self.names.symbol(
            name,
            NodeKind::Element,
            &mut self.automaton,
            &mut self.projection.tree,
        )
    }

    fn top_level(&self) -> Interest {
        self.top_level
    }

    #[inline(always)]
    fn ignores_leaf(&self, element: Symbol) -> bool {
        self.automaton
            .ignores_childless(self.state, Class(element.class))
            && !(self.is_busy | self.has_skipped_in_gap)
    }

    #[inline(always)]
    fn start(&mut self, tag: &StartTag<'_>) -> Interest {
        if tag.in_entity() {
            self.entity_end = tag.span().end;
        }
        if tag.span().start >= self.next_gap && self.skips_in_gap(tag) {
            return Interest::Skip;
        }
        let transition = self.automaton.peek(self.state, Class(tag.symbol().class));
        match transition.plain() {
            Some(StateId::DEAD) if !self.is_busy => Interest::Skip,
            Some(next)
                if !self.is_busy
                    && let Some(name) = self.known_name(tag) =>
            {
                self.enter_unkept(tag, name, next);
                Interest::Elements
            }
            Some(_) => self.start_unmatched(tag, transition),
            None => self.start_tested(tag, transition),
        }
    }

    #[inline(always)]
    fn end(&mut self, span: Range<u64>) {
        if self.leaf.is_some() {
            self.end_leaf();
        }
        let Some(element) = self.projection.stack.pop() else {
            return;
        };
        self.state = element.outer;
        self.projection.scope = element.outer_scope;
        if element.node != NONE {
            self.end_kept(element.node, span.end);
        } else {
            self.projection
                .matcher
                .close_unlabelled(self.projection.depth());
        }
    }

    #[inline(always)]
    fn text(&mut self, piece: &str, span: Range<u64>) {
        // Most text needs no node: it is only part of an ancestor's value.
        if self.leaf.is_some()
            || self.projection.content_from != NONE
            || self.automaton.peek(self.state, Class::TEXT).plain() != Some(StateId::DEAD)
        {
            return self.take_text(piece, span);
        }
        self.projection.add_text(piece, false);
    }

    fn comment(&mut self, piece: &str, last: Option<Range<u64>>) {
        self.take_misc(None, piece, last);
    }

    fn instruction(&mut self, target: &str, piece: &str, last: Option<Range<u64>>) {
        self.take_misc(Some(target), piece, last);
    }

    fn input(&mut self, utf8: &[u8]) {
        if self.keeps_input {
            self.side_output.input.extend_from_slice(utf8);
        }
    }

    fn is_copying(&self) -> bool {
        self.projection.copier.is_on()
    }

    #[inline(always)]
    fn content(&mut self, content: Content<'_>, end: u64) {
        self.projection.copier.content(content, end);
    }

    #[inline(always)]
    fn irregular(&mut self, offset: u64) {
        self.projection.copier.irregular(offset);
    }

    #[inline(always)]
    fn cdata(&mut self, offset: u64) {
        self.projection.copier.cdata(offset);
    }

    fn note(&mut self, note: Note) {
        self.side_output.notes.push(note);
    }

    fn rejected(&mut self, bytes: &[u8]) {
        self.side_output.rejected.extend_from_slice(bytes);
    }
}
