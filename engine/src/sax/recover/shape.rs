//! What the children of elements look like, which tells a list of records from a record.

use rustc_hash::FxHashMap;

use super::token::{MOST_NAMES, NameHash};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum RecordShape {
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

impl RecordShape {
    pub fn is_list(self) -> bool {
        matches!(self, RecordShape::Uniform | RecordShape::List)
    }
}

/// Consecutive siblings with one name.
#[derive(Clone, Copy, Default)]
pub(super) struct ChildRun {
    pub name: NameHash,
    pub start: u64,
    pub len: usize,
    /// One of them holds elements.
    pub is_structured: bool,
}

/// The children of one element so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Children {
    pub count: usize,
    pub latest: ChildRun,
    longest_run: usize,
    last_is_list: bool,
}

impl Children {
    pub fn start(&mut self, name: NameHash, start: u64) {
        if self.latest.len == 0 || self.latest.name != name {
            self.latest = ChildRun {
                name,
                start,
                len: 0,
                is_structured: false,
            };
        }
        self.latest.len += 1;
        self.count += 1;
        self.longest_run = self.longest_run.max(self.latest.len);
    }

    /// The last child has ended with this shape.
    pub fn end(&mut self, shape: RecordShape) {
        self.latest.is_structured |= shape != RecordShape::Leaf;
        self.last_is_list = shape.is_list();
    }

    pub fn shape(&self) -> RecordShape {
        let is_mostly_one_run = self.longest_run > 1 && self.longest_run * 2 > self.count;
        let ends_with_records = self.latest.len > 1 && self.latest.is_structured;
        let wraps_a_list = self.last_is_list && self.count <= 3;
        match self.count {
            0 => RecordShape::Leaf,
            _ if self.longest_run > 1 && self.longest_run + 1 >= self.count => RecordShape::Uniform,
            _ if is_mostly_one_run || ends_with_records || wraps_a_list => RecordShape::List,
            1 => RecordShape::Single,
            _ => RecordShape::Fields,
        }
    }
}

/// The elements of one name that have had their end tags.
#[derive(Clone, Copy, Default)]
pub(super) struct SeenChild {
    singles: u32,
    uniforms: u32,
    lists: u32,
    fields: u32,
    /// One has come straight after another.
    pub repeats: bool,
}

impl SeenChild {
    pub fn usual_shape(self) -> RecordShape {
        if self.fields > self.lists.saturating_add(self.uniforms) {
            RecordShape::Fields
        } else if self.uniforms > self.lists.saturating_add(self.fields) {
            RecordShape::Uniform
        } else if self.lists > 0 || self.uniforms > 0 {
            RecordShape::List
        } else if self.singles > 0 {
            RecordShape::Single
        } else {
            RecordShape::Leaf
        }
    }
}

#[derive(Default)]
pub(super) struct RecordShapes(FxHashMap<NameHash, SeenChild>);

impl RecordShapes {
    pub fn add(&mut self, name: NameHash, shape: RecordShape, repeats: bool) {
        if self.0.len() >= MOST_NAMES && !self.0.contains_key(&name) {
            return;
        }
        let seen = self.0.entry(name).or_default();
        seen.repeats |= repeats;
        let count = match shape {
            RecordShape::Leaf => return,
            RecordShape::Single => &mut seen.singles,
            RecordShape::Uniform => &mut seen.uniforms,
            RecordShape::List => &mut seen.lists,
            RecordShape::Fields => &mut seen.fields,
        };
        *count = count.saturating_add(1);
    }

    /// `None` if no element of this name has ever been closed.
    pub fn get(&self, name: NameHash) -> Option<SeenChild> {
        self.0.get(&name).copied()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
