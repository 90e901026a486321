//! What the children of elements look like, which tells a list of records from a record.

use rustc_hash::FxHashMap;

use super::token::{MOST_NAMES, NameId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    /// No child elements.
    Leaf,
    /// One child, which is no list.
    Single,
    /// Children of one name, apart from one heading.
    Uniform,
    /// Children that are mostly of one name, or a few that end with such a list.
    List,
    /// Children of several names.
    Fields,
}

impl Shape {
    pub fn is_list(self) -> bool {
        matches!(self, Shape::Uniform | Shape::List)
    }
}

/// Consecutive siblings with one name.
#[derive(Clone, Copy, Default)]
pub(super) struct Run {
    pub name: NameId,
    pub start: u64,
    pub len: usize,
    /// One of them holds elements.
    pub is_structured: bool,
}

/// The children of one element so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Children {
    pub count: usize,
    pub latest: Run,
    longest_run: usize,
    last_is_list: bool,
}

impl Children {
    pub fn start(&mut self, name: NameId, start: u64) {
        if self.latest.len == 0 || self.latest.name != name {
            self.latest = Run { name, start, len: 0, is_structured: false };
        }
        self.latest.len += 1;
        self.count += 1;
        self.longest_run = self.longest_run.max(self.latest.len);
    }

    /// The last child has ended with this shape.
    pub fn end(&mut self, shape: Shape) {
        self.latest.is_structured |= shape != Shape::Leaf;
        self.last_is_list = shape.is_list();
    }

    pub fn shape(&self) -> Shape {
        let is_mostly_one_run = self.longest_run > 1 && self.longest_run * 2 > self.count;
        let ends_with_records = self.latest.len > 1 && self.latest.is_structured;
        let wraps_a_list = self.last_is_list && self.count <= 3;
        match self.count {
            0 => Shape::Leaf,
            _ if self.longest_run > 1 && self.longest_run + 1 >= self.count => Shape::Uniform,
            _ if is_mostly_one_run || ends_with_records || wraps_a_list => Shape::List,
            1 => Shape::Single,
            _ => Shape::Fields,
        }
    }
}

/// The elements of one name that have had their end tags.
#[derive(Clone, Copy, Default)]
pub(super) struct Seen {
    singles: u32,
    uniforms: u32,
    lists: u32,
    fields: u32,
    /// One has come straight after another.
    pub repeats: bool,
}

impl Seen {
    pub fn usual_shape(self) -> Shape {
        if self.fields > self.lists.saturating_add(self.uniforms) {
            Shape::Fields
        } else if self.uniforms > self.lists.saturating_add(self.fields) {
            Shape::Uniform
        } else if self.lists > 0 || self.uniforms > 0 {
            Shape::List
        } else if self.singles > 0 {
            Shape::Single
        } else {
            Shape::Leaf
        }
    }
}

#[derive(Default)]
pub(super) struct Shapes(FxHashMap<NameId, Seen>);

impl Shapes {
    pub fn add(&mut self, name: NameId, shape: Shape, repeats: bool) {
        if self.0.len() >= MOST_NAMES && !self.0.contains_key(&name) {
            return;
        }
        let seen = self.0.entry(name).or_default();
        seen.repeats |= repeats;
        let count = match shape {
            Shape::Leaf => return,
            Shape::Single => &mut seen.singles,
            Shape::Uniform => &mut seen.uniforms,
            Shape::List => &mut seen.lists,
            Shape::Fields => &mut seen.fields,
        };
        *count = count.saturating_add(1);
    }

    /// `None` if no element of this name has ever been closed.
    pub fn get(&self, name: NameId) -> Option<Seen> {
        self.0.get(&name).copied()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
