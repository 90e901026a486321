//! All that has been seen in the matches: which parts they have, and what those hold.
//!
//! A shape only grows. So a match that adds nothing to it adds nothing to any later one, and shapes
//! from different inputs can be merged.

use foldhash::HashMap;

use super::record::{PartKind, Record, RecordBuffers};
use super::schema::MAX_DEPTH;
use super::type_set::TypeSet;
use crate::error::Result;
use crate::memory::Budget;
use crate::saved::{SavedReader, SavedWriter};
use crate::serialize::{ItemKind, Value, WrittenNode, row};

/// More than a table may have columns, as parts are forgotten when what holds them turns out to be
/// text or XML.
const MAX_PARTS: usize = 20_000;

/// What an element is taken as. The later wins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Model {
    #[default]
    Parts,
    /// It has text beside elements.
    Mixed,
    /// It contains itself, or lies too deep.
    Xml,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Facts {
    pub model: Model,
    pub repeats: bool,
    pub has_elements: bool,
    /// These three are of the places where it has no elements. Only the second counts white space.
    pub has_text: bool,
    pub has_characters: bool,
    pub types: TypeSet,
}

/// Of the elements or attributes on one path.
#[derive(Clone, Debug, Default)]
pub(super) struct Shape {
    pub facts: Facts,
    /// In order of first appearance.
    pub parts: Vec<(PartKind, Box<str>, Shape)>,
    /// For elements, attributes and entries: the place of each name among the parts.
    places: [HashMap<Box<[u8]>, usize>; 3],
    /// The visit to its parent in which it was last seen.
    last_visit: u64,
}

/// One record's way through a shape.
struct Walk<'a> {
    record: Record<'a>,
    visits: &'a mut u64,
    new_parts: usize,
    has_changed: bool,
}

impl Shape {
    fn part(&mut self, kind: PartKind, name: &[u8], new_parts: &mut usize) -> &mut Shape {
        let places = &mut self.places[kind as usize];
        let place = places.get(name).copied().unwrap_or_else(|| {
            *new_parts += 1;
            places.insert(name.into(), self.parts.len());
            let name = String::from_utf8_lossy(name).into();
            self.parts.push((kind, name, Shape::default()));
            self.parts.len() - 1
        });
        &mut self.parts[place].2
    }

    pub(super) fn has_element(&self, name: &str) -> bool {
        self.places[PartKind::Element as usize].contains_key(name.as_bytes())
    }

    /// A match keeps its children whatever lies between them.
    fn keeps(&self, kind: PartKind, depth: usize) -> bool {
        match (kind, self.facts.model) {
            (PartKind::Declaration, _) | (_, Model::Xml) => false,
            (PartKind::Element, Model::Mixed) => depth == 0,
            _ => true,
        }
    }

    #[inline]
    fn raise(&mut self, model: Model, depth: usize) {
        if model <= self.facts.model {
            return;
        }
        self.facts.model = model;
        self.places = Default::default();
        for (kind, name, shape) in std::mem::take(&mut self.parts) {
            if self.keeps(kind, depth) {
                *self.part(kind, name.as_bytes(), &mut 0) = shape;
            }
        }
    }

    fn add(&mut self, walk: &mut Walk<'_>, at: usize, depth: usize) {
        let before = self.facts;
        let record = walk.record;
        let part = record.part(at);
        if !part.has_elements {
            self.add_text(record.value(at));
        } else if depth > 0 && (depth >= MAX_DEPTH || record.contains_namesake(at)) {
            self.raise(Model::Xml, depth);
        } else if part.has_text {
            self.raise(Model::Mixed, depth);
        }
        self.facts.has_elements |= part.has_elements;
        walk.has_changed |= self.facts != before;
        *walk.visits += 1;
        let visit = *walk.visits;
        for (child, kind) in record.children(at) {
            if !self.keeps(kind, depth) || walk.new_parts > MAX_PARTS {
                continue;
            }
            let shape = self.part(kind, record.name(child), &mut walk.new_parts);
            if std::mem::replace(&mut shape.last_visit, visit) == visit {
                walk.has_changed |= !std::mem::replace(&mut shape.facts.repeats, true);
            }
            shape.add(walk, child, depth + 1);
        }
    }

    #[inline]
    fn add_text(&mut self, text: &[u8]) {
        let facts = &mut self.facts;
        facts.types = facts.types.with_text(text);
        if !facts.has_text && !text.is_empty() {
            facts.has_text = !text.trim_ascii().is_empty();
            facts.has_characters = true;
        }
    }

    fn add_map(&mut self, map: &[u8], new_parts: &mut usize) {
        self.facts.has_elements = true;
        for entry in row::entries(map).take(MAX_PARTS + 1) {
            let shape = self.part(PartKind::Entry, entry.key, new_parts);
            shape.facts.repeats |= entry.is_list;
            for value in entry.values {
                if value.kind == ItemKind::Map {
                    shape.add_map(value.utf8, new_parts);
                } else {
                    shape.facts.has_text = true;
                    shape.facts.types = shape.facts.types.with_value(value);
                }
            }
        }
    }

    fn merge(&mut self, later: &Shape, depth: usize) {
        self.raise(later.facts.model, depth);
        let facts = &mut self.facts;
        facts.repeats |= later.facts.repeats;
        facts.has_elements |= later.facts.has_elements;
        facts.has_text |= later.facts.has_text;
        facts.has_characters |= later.facts.has_characters;
        facts.types = facts.types.and(later.facts.types);
        for (kind, name, shape) in &later.parts {
            if self.keeps(*kind, depth) {
                self.part(*kind, name.as_bytes(), &mut 0)
                    .merge(shape, depth + 1);
            }
        }
    }

    fn save(&self, out: &mut SavedWriter) {
        let facts = self.facts;
        out.number(facts.model as u8);
        [
            facts.repeats,
            facts.has_elements,
            facts.has_text,
            facts.has_characters,
        ]
        .into_iter()
        .for_each(|it| out.number(it));
        facts.types.save(out);
        out.list(&self.parts, |(kind, name, shape), out| {
            out.number(*kind as u8);
            out.text(name);
            shape.save(out);
        });
    }

    fn load(input: &mut SavedReader<'_>, depth: usize) -> Option<Shape> {
        let facts = Facts {
            model: *[Model::Parts, Model::Mixed, Model::Xml].get(input.number::<usize>()?)?,
            repeats: input.flag()?,
            has_elements: input.flag()?,
            has_text: input.flag()?,
            has_characters: input.flag()?,
            types: TypeSet::load(input)?,
        };
        let mut shape = Shape {
            facts,
            ..Shape::default()
        };
        input.list(|input| {
            let kind = *[PartKind::Element, PartKind::Attribute, PartKind::Entry]
                .get(input.number::<usize>()?)?;
            let part = shape.part(kind, input.text()?.as_bytes(), &mut 0);
            *part = (depth <= MAX_DEPTH).then(|| Shape::load(input, depth + 1))??;
            Some(())
        })?;
        Some(shape)
    }

    fn size(&self) -> usize {
        self.parts.iter().map(|(.., shape)| 1 + shape.size()).sum()
    }
}

/// The shape of the matches themselves.
#[derive(Debug, Default)]
pub(crate) struct RecordShape {
    pub(super) root: Shape,
    /// Some matches are no elements or documents.
    pub(super) has_values: bool,
    /// It has too many parts, and may lack some.
    pub(super) is_too_large: bool,
    visits: u64,
    buffers: RecordBuffers,
}

impl Clone for RecordShape {
    fn clone(&self) -> Self {
        RecordShape {
            root: self.root.clone(),
            buffers: RecordBuffers::default(),
            ..*self
        }
    }
}

impl RecordShape {
    /// Says whether that has changed anything.
    pub(crate) fn add(&mut self, node: WrittenNode<'_>, budget: &Budget) -> Result<bool> {
        let mut walk = Walk {
            record: self.buffers.read(node, budget)?,
            visits: &mut self.visits,
            new_parts: 0,
            has_changed: false,
        };
        self.root.add(&mut walk, 0, 0);
        if walk.new_parts > 0 {
            self.is_too_large |= walk.new_parts > MAX_PARTS || self.root.size() > MAX_PARTS;
        }
        Ok(walk.has_changed || walk.new_parts > 0)
    }

    pub(crate) fn add_value(&mut self, value: Value<'_>) {
        if value.kind == ItemKind::Map {
            let mut new_parts = 0;
            self.root.add_map(value.utf8, &mut new_parts);
            self.is_too_large |= new_parts > 0 && self.root.size() > MAX_PARTS;
            return;
        }
        self.has_values = true;
        self.root.facts.types = self.root.facts.types.with_value(value);
    }

    pub(crate) fn merge(&mut self, later: &RecordShape) {
        if !self.is_too_large {
            self.root.merge(&later.root, 0);
            self.has_values |= later.has_values;
            self.is_too_large = later.is_too_large || self.root.size() > MAX_PARTS;
        }
    }

    pub(crate) fn save(&self, out: &mut SavedWriter) {
        self.root.save(out);
        out.number(self.has_values);
        out.number(self.is_too_large);
    }

    pub(crate) fn load(input: &mut SavedReader<'_>) -> Option<RecordShape> {
        Some(RecordShape {
            root: Shape::load(input, 0)?,
            has_values: input.flag()?,
            is_too_large: input.flag()?,
            ..RecordShape::default()
        })
    }

    pub(crate) fn is_too_large(&self) -> bool {
        self.is_too_large
    }
}
