//! Takes the scanner's events through the automaton, and keeps the projection that the pattern asks for.
//!
//! Most elements match nothing: they cost one table look-up and are skipped, or get a frame. An element that matches
//! gets a node and its labels. While its value, its content or a copy of it is wanted, everything inside it is taken in
//! that form. [`Window::compact`] then frees all that the last round has settled.

mod arena;
mod compact;
mod copier;
mod gates;
mod leaves;
mod names;

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;
use twigrep_operators::{Alphabet, Automaton, Class, Matcher, Need, StateId, Transition, VertexId};

use super::Limits;
use super::frames::Extent;
use super::sightings::Sightings;
use crate::error::Note;
use crate::plan::physical::{Plan, Reading};
use crate::sax::{Handler, Interest, Name, StartTag, Symbol};
use crate::xdm::{NameId, NodeKind, Rank, Scope, Tree};
pub(super) use arena::Arena;
use arena::NONE;
pub(super) use compact::Signature;
pub(super) use copier::Copier;
use leaves::Leaf;
use names::{Names, UNLISTED, name_id};

/// What the scan has to pass on besides nodes.
#[derive(Debug, Default)]
pub(super) struct Asides {
    pub notes: Vec<Note>,
    pub rejected: Vec<u8>,
    /// The input itself, if results are places in it.
    pub input: Vec<u8>,
    /// The first attribute value that a gate took for NaN.
    pub no_number: Option<String>,
}

#[derive(Debug)]
pub(super) struct Window {
    plan: Arc<Plan>,
    automaton: Automaton,
    names: Names,
    state: StateId,
    /// Whether an element that matches nothing needs more than a frame.
    busy: bool,
    /// Whether names and namespaces of elements that match nothing may be needed later.
    remembers: bool,
    leaf: Option<Leaf>,
    in_instruction_data: bool,
    /// The end of the last reference to an entity with elements in it.
    entity_end: u64,
    top_level: Interest,
    scratch: compact::Scratch,
    pub arena: Arena,
    pub asides: Asides,
}

impl Window {
    pub(super) fn new(plan: Arc<Plan>, limits: &Limits) -> Window {
        let mut tree = Tree::default();
        tree.rank = Rank::INPUT;
        let arena = Arena {
            tree,
            extents: Vec::new(),
            matcher: Matcher::new(plan.pattern.clone(), plan.operator),
            copier: Copier::new(plan.reading, limits.spool),
            frames: Vec::new(),
            scope: Scope::EMPTY,
            value_from: NONE,
            content_from: NONE,
            navigates: plan.navigates,
        };
        Window {
            automaton: Automaton::new(plan.pattern.clone(), limits.automaton),
            names: Names::default(),
            state: StateId::START,
            busy: false,
            remembers: plan.navigates || plan.reading == Reading::Markup,
            leaf: None,
            in_instruction_data: false,
            entity_end: 0,
            top_level: Interest::Elements,
            scratch: compact::Scratch::default(),
            arena,
            asides: Asides::default(),
            plan,
        }
    }

    pub(super) fn begin_document(&mut self) {
        (self.state, self.entity_end) = (StateId::START, 0);
        let transition = self.settle(Class::DOCUMENT, None);
        let mut node = NONE;
        let mut leaves = false;
        if let Some(next) = transition.plain() {
            self.state = next;
        } else {
            let (action, arena) = (self.automaton.action(transition), &mut self.arena);
            node = arena.open(NodeKind::Document, NameId::NONE, Extent { start: 0, end: 0 }, &action.labels, 0);
            arena.capture(action.need, 0);
            if action.need.has(Need::COPY) {
                arena.copier.begin(node, 0);
            }
            (self.state, leaves) = (action.next, action.leaves);
        }
        self.arena.enter(StateId::START, NameId::NONE, Scope::EMPTY, node, 0);
        self.busy = self.arena.is_capturing();
        self.top_level = if self.busy || leaves { Interest::Everything } else { Interest::Elements };
    }

    /// `end` is the length of the input.
    pub(super) fn end_document(&mut self, end: u64) {
        self.end(end..end);
    }

    /// Where the open elements that have nodes start, outermost first.
    pub(super) fn open_offsets(&self) -> impl Iterator<Item = u64> {
        self.arena.frames.iter().filter(|frame| frame.node != NONE).map(|frame| frame.start)
    }

    /// A number that grows whenever there is more to [`Window::sightings`].
    pub(super) fn sighted(&self) -> usize {
        self.automaton.met().len() + self.names.lasting() as usize
    }

    pub(super) fn sightings(&self) -> Sightings {
        let mut sightings = Sightings::default();
        for (vertex, passed) in self.automaton.met() {
            sightings.named.insert(vertex);
            sightings.matched.extend(passed.then_some(vertex));
        }
        (1..self.names.lasting()).for_each(|name| sightings.add_name(self.arena.tree.name_of(NameId(name))));
        sightings
    }

    /// The memory in use, apart from what can spill, and from the names and the automaton, which have bounds of their own.
    pub(super) fn bytes(&self) -> usize {
        let arena = &self.arena;
        let tree = arena.tree.bytes() - self.names.lasting() as usize * Tree::NAME_BYTES;
        tree + size_of_val(&*arena.extents) + arena.matcher.bytes() + size_of_val(&*arena.frames)
    }

    #[inline(always)]
    fn settle(&mut self, class: Class, tag: Option<&StartTag<'_>>) -> Transition {
        if self.automaton.is_full() {
            let frames = self.arena.frames.iter_mut().map(|frame| &mut frame.outer);
            self.automaton.make_room(frames.chain([&mut self.state]));
        }
        let (gates, odd) = (&self.plan.gates, &mut self.asides.no_number);
        self.automaton
            .settle(self.state, class, |alphabet, gate| gates::passes(&gates[gate.0 as usize], tag, alphabet, odd))
    }

    /// An element that matches something, or lies in something that is being kept.
    #[inline(never)]
    fn start_kept(&mut self, tag: &StartTag<'_>, mut transition: Transition) -> Interest {
        if self.leaf.is_some() {
            self.end_text_at(tag);
            transition = self.automaton.peek(self.state, Class(tag.symbol().class));
        }
        if !transition.is_settled() {
            transition = self.settle(Class(tag.symbol().class), Some(tag));
        }
        let (labels, attributes, need, next, leaves) = match transition.plain() {
            Some(StateId::DEAD) if !self.busy => return Interest::Skip,
            Some(next) => (&[][..], &[][..], Need::NOTHING, next, false),
            None => {
                let action = self.automaton.action(transition);
                self.state = action.siblings;
                (&action.labels[..], &action.attributes[..], action.need, action.next, action.leaves)
            }
        };
        let arena = &mut self.arena;
        let (depth, outer_scope, span) = (arena.depth(), arena.scope, tag.span());
        let (mut name, mut node) = (NameId::NONE, NONE);
        if self.remembers || need != Need::NOTHING {
            name = name_id(tag.symbol(), || tag.name(), &mut arena.tree);
        }
        if self.remembers {
            for (prefix, uri) in tag.declarations() {
                if arena.tree.lookup(arena.scope, prefix) != uri {
                    arena.scope = arena.tree.bind(arena.scope, prefix.into(), uri.into());
                }
            }
        }
        arena.capture(need, depth);
        if need != Need::NOTHING || arena.content_from != NONE {
            arena.materialise(outer_scope);
            let extent = Extent { start: span.start, end: if tag.in_entity() { Extent::SHARED } else { span.end } };
            node = arena.open(NodeKind::Element, name, extent, labels, depth);
        }
        arena.enter(self.state, name, outer_scope, node, span.start);
        if !attributes.is_empty() || arena.content_from != NONE {
            keep_attributes(arena, tag, attributes, self.automaton.alphabet(), &self.plan);
        }
        if need.has(Need::COPY) || arena.copier.is_on() {
            let copy = need.has(Need::COPY).then_some((node, depth));
            arena.copier.start(tag, &arena.tree, (arena.scope, outer_scope), copy);
        }
        self.busy = arena.is_capturing();
        self.state = next;
        if self.busy || leaves {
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
    fn end_kept(&mut self, name: NameId, node: u32, end: u64) {
        let (depth, arena) = (self.arena.depth(), &mut self.arena);
        if arena.copier.is_on() {
            arena.copier.end((depth > 0).then_some(name), &arena.tree, depth);
        }
        if let Some(extent) = arena.extents.get_mut(node as usize) {
            extent.end = extent.end.max(end);
            arena.tree.close();
        }
        arena.matcher.close(depth, arena.tree.len());
        arena.end_capture(depth);
        self.busy = arena.is_capturing();
    }
}

/// The element's frame is the last.
#[inline]
fn keep_attributes(arena: &mut Arena, tag: &StartTag<'_>, vertices: &[VertexId], alphabet: &Alphabet, plan: &Plan) {
    let (depth, pattern) = (arena.depth(), &plan.pattern);
    for attribute in tag.attributes() {
        let mut need = if arena.content_from == NONE { Need::NOTHING } else { Need::VALUE };
        let mut labels = SmallVec::<[VertexId; 4]>::new();
        for &id in vertices {
            let vertex = &pattern.tree()[id];
            if alphabet.passes(Class(attribute.symbol().class), vertex.test.name)
                && vertex.test.kinds.has(NodeKind::Attribute)
            {
                need |= vertex.need;
                if pattern.is_labelled(id) {
                    labels.push(id);
                }
            }
        }
        if need == Need::NOTHING && labels.is_empty() {
            continue;
        }
        arena.materialise(arena.scope);
        let name = name_id(attribute.symbol(), || attribute.name(), &mut arena.tree);
        let shared = Extent { start: tag.span().start, end: Extent::SHARED };
        let extent = attribute.span().map_or(shared, |span| Extent { start: span.start, end: span.end });
        arena.open(NodeKind::Attribute, name, extent, &labels, depth);
        if need.has(Need::VALUE) || need.has(Need::COPY) {
            attribute.append_value(arena.tree.aside_mut());
        }
        arena.close(depth);
    }
}

impl Handler for Window {
    fn symbol(&mut self, name: Name<'_>) -> Symbol {
        self.names.symbol(name, NodeKind::Element, &mut self.automaton, &mut self.arena.tree)
    }

    fn top_level(&self) -> Interest {
        self.top_level
    }

    #[inline(always)]
    fn start(&mut self, tag: &StartTag<'_>) -> Interest {
        if tag.in_entity() {
            self.entity_end = tag.span().end;
        }
        let symbol = tag.symbol();
        let transition = self.automaton.peek(self.state, Class(symbol.class));
        match transition.plain() {
            Some(StateId::DEAD) if !self.busy => Interest::Skip,
            Some(next)
                if !(self.busy
                    || self.remembers && (symbol.name == UNLISTED || tag.declarations().next().is_some())) =>
            {
                let name = if self.remembers { NameId(symbol.name) } else { NameId::NONE };
                self.arena.enter(self.state, name, self.arena.scope, NONE, tag.span().start);
                self.state = next;
                Interest::Elements
            }
            _ => self.start_kept(tag, transition),
        }
    }

    #[inline(always)]
    fn end(&mut self, span: Range<u64>) {
        if self.leaf.is_some() {
            self.end_leaf();
        }
        let Some(frame) = self.arena.frames.pop() else { return };
        (self.state, self.arena.scope) = (frame.outer, frame.outer_scope);
        if self.busy || frame.node != NONE {
            self.end_kept(frame.name, frame.node, span.end);
        } else {
            self.arena.matcher.close_unlabelled(self.arena.depth());
        }
    }

    #[inline(always)]
    fn text(&mut self, piece: &str, span: Range<u64>) {
        // Text is mostly wanted for an ancestor's sake alone.
        if self.leaf.is_some()
            || self.arena.content_from != NONE
            || self.automaton.peek(self.state, Class::TEXT).plain() != Some(StateId::DEAD)
        {
            return self.take_text(piece, span);
        }
        self.arena.add_text(piece, false);
    }

    fn comment(&mut self, piece: &str, last: Option<Range<u64>>) {
        self.take_aside(None, piece, last);
    }

    fn instruction(&mut self, target: &str, piece: &str, last: Option<Range<u64>>) {
        self.take_aside(Some(target), piece, last);
    }

    fn input(&mut self, utf8: &[u8]) {
        if self.plan.reading == Reading::Extent {
            self.asides.input.extend_from_slice(utf8);
        }
    }

    fn note(&mut self, note: Note) {
        self.asides.notes.push(note);
    }

    fn rejected(&mut self, bytes: &[u8]) {
        self.asides.rejected.extend_from_slice(bytes);
    }
}
