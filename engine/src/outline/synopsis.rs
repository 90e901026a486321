//! The path synopsis: every distinct path of element and attribute names, with a count.
//!
//! Recursive input has no end of paths, so there is a limit on their number and depth. What lies
//! past it is counted by its last name alone, under a path that starts with `//`.

use std::ops::Range;

use foldhash::HashMap;

use crate::error::Note;
use crate::saved::{SavedReader, SavedWriter};
use crate::sax::{Attribute, Handler, Interest, Name, StartTag, Symbol};

const MAX_PATHS: usize = 20_000;
const MAX_DEPTH: usize = 64;
const MAX_NAMES: usize = 10_000;
const LONGEST_NAME: usize = 512;
const SAMPLE: usize = 60;
const RECENT: usize = 512;

/// As a parent: the document, and anywhere past the limits.
const DOCUMENT: u32 = u32::MAX;
const ANYWHERE: u32 = u32::MAX - 1;

#[derive(Clone, Debug)]
pub(crate) struct Path {
    parent: u32,
    name: u32,
    pub is_attribute: bool,
    pub count: u64,
    /// The start of the first value that is more than white space.
    pub sample: String,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Synopsis {
    /// In order of first appearance.
    pub paths: Vec<Path>,
    children: HashMap<(u32, u32, bool), u32>,
    /// The latest answers of [`Synopsis::find`], each in the one place that its key gives.
    recent: Vec<((u32, u32, bool), u32)>,
    names: Vec<String>,
    numbers: HashMap<String, u32>,
    open: Vec<u32>,
    /// The path whose sample is being taken.
    sampling: Option<u32>,
    pub notes: Vec<Note>,
    pub rejected: Vec<u8>,
}

impl Path {
    /// Its parent, unless that is the document or not known.
    pub(crate) fn parent(&self) -> Option<usize> {
        (self.parent < ANYWHERE).then_some(self.parent as usize)
    }

    pub(crate) fn is_folded(&self) -> bool {
        self.parent == ANYWHERE
    }

    fn add_to_sample(&mut self, piece: &str) {
        let piece = if self.sample.is_empty() {
            piece.trim_start()
        } else {
            piece
        };
        self.sample.extend(
            piece
                .chars()
                .take(SAMPLE.saturating_sub(self.sample.chars().count())),
        );
    }
}

impl Synopsis {
    pub(crate) fn name(&self, path: &Path) -> &str {
        &self.names[path.name as usize]
    }

    /// Those above a path as far as they are known, the nearest first.
    pub(crate) fn ancestors(&self, path: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.paths[path].parent(), |&it| self.paths[it].parent())
    }

    /// Forgets the open elements of an input that was broken.
    pub(crate) fn begin_document(&mut self) {
        self.open.clear();
        self.sampling = None;
    }

    /// The paths of the open elements, unless a sample is being taken.
    pub(crate) fn open_paths(&self) -> Option<&[u32]> {
        self.sampling.is_none().then_some(&self.open)
    }

    /// A number that grows with each new path and each new sample.
    pub(crate) fn findings(&self) -> usize {
        let samples = self.paths.iter().filter(|path| !path.sample.is_empty());
        self.paths.len() + samples.count()
    }

    /// Tells `each` the path of the element, and then of each attribute.
    #[inline(always)]
    pub(crate) fn enter(
        &mut self,
        tag: &StartTag<'_>,
        mut each: impl FnMut(&Synopsis, u32, Option<Attribute<'_>>),
    ) -> Interest {
        let element = self.count(
            self.open.last().copied().unwrap_or(DOCUMENT),
            tag.symbol().name,
            false,
        );
        each(self, element, None);
        for attribute in tag.attributes() {
            let index = self.count(element, attribute.symbol().name, true);
            each(self, index, Some(attribute));
            let path = &mut self.paths[index as usize];
            if path.sample.is_empty() {
                path.add_to_sample(&attribute.value());
            }
        }
        self.open.push(element);
        // An element that has had only white space a thousand times is not looked into again.
        let path = &self.paths[element as usize];
        self.sampling = (path.sample.is_empty() && path.count < 1000).then_some(element);
        if self.sampling.is_some() {
            Interest::Everything
        } else {
            Interest::Elements
        }
    }

    pub(crate) fn depth(&self) -> usize {
        self.open.len()
    }

    /// For a worker, which began as a clone of `state`: what it has counted since, if it is back in
    /// that state and has found nothing new. It keeps the counts of the state, which are never above
    /// the true ones, so that no sample is missed.
    pub(crate) fn take_counts(&mut self, state: &Synopsis, counts: &mut Vec<u64>) -> Option<()> {
        counts.clear();
        for (path, before) in self.paths.iter_mut().zip(&state.paths) {
            counts.push(std::mem::replace(&mut path.count, before.count) - before.count);
        }
        let is_back = self.open_paths() == state.open_paths();
        (is_back && self.notes.is_empty() && self.findings() == state.findings()).then_some(())
    }

    pub(crate) fn add_counts(&mut self, counts: &[u64]) {
        for (path, more) in self.paths.iter_mut().zip(counts) {
            path.count += more;
        }
    }

    pub(crate) fn save(&self, out: &mut SavedWriter) {
        out.list(&self.names, |name, out| out.text(name));
        out.list(&self.paths, |path, out| {
            out.number(path.parent);
            out.number(path.name);
            out.number(path.is_attribute);
            out.number(path.count);
            out.text(&path.sample);
        });
    }

    pub(crate) fn load(input: &mut SavedReader<'_>) -> Option<Synopsis> {
        let names = input.list(|input| input.text().map(String::from))?;
        let paths = input.list(|input| {
            Some(Path {
                parent: input.number()?,
                name: input
                    .number()
                    .filter(|&name: &u32| (name as usize) < names.len())?,
                is_attribute: input.flag()?,
                count: input
                    .number::<u64>()
                    .filter(|count| count.leading_zeros() >= 16)?,
                sample: input.text()?.into(),
            })
        })?;
        let is_ordered = (0..)
            .zip(&paths)
            .all(|(index, path)| path.parent().is_none_or(|it| it < index));
        (is_ordered && paths.len() < 1 << 16).then(|| Synopsis {
            children: (0..)
                .zip(&paths)
                .map(|(index, it)| ((it.parent, it.name, it.is_attribute), index))
                .collect(),
            numbers: names.iter().cloned().zip(0..).collect(),
            names,
            paths,
            ..Synopsis::default()
        })
    }

    #[inline(always)]
    fn count(&mut self, parent: u32, name: u32, is_attribute: bool) -> u32 {
        let key = (parent, name, is_attribute);
        let place = parent.wrapping_mul(37).wrapping_add(name) as usize % RECENT;
        let index = match self.recent.get(place) {
            Some(&(held, index)) if held == key => index,
            _ => {
                let index = self.find(parent, name, is_attribute);
                self.recent.resize(RECENT, (key, index));
                self.recent[place] = (key, index);
                index
            }
        };
        self.paths[index as usize].count += 1;
        index
    }

    #[inline(never)]
    fn find(&mut self, parent: u32, name: u32, is_attribute: bool) -> u32 {
        let is_lost =
            parent == ANYWHERE || self.paths.get(parent as usize).is_some_and(Path::is_folded);
        let known = self.children.get(&(parent, name, is_attribute)).copied();
        known.unwrap_or_else(|| {
            let parent = if is_lost || self.paths.len() >= MAX_PATHS || self.open.len() >= MAX_DEPTH
            {
                ANYWHERE
            } else {
                parent
            };
            *self
                .children
                .entry((parent, name, is_attribute))
                .or_insert_with(|| {
                    self.paths.push(Path {
                        parent,
                        name,
                        is_attribute,
                        count: 0,
                        sample: String::new(),
                    });
                    self.paths.len() as u32 - 1
                })
        })
    }
}

impl Handler for Synopsis {
    fn symbol(&mut self, name: Name<'_>) -> Symbol {
        let mut written = if name.prefix.is_empty() {
            name.local.into()
        } else {
            format!("{}:{}", name.prefix, name.local)
        };
        if !self.numbers.contains_key(&written)
            && (self.names.len() >= MAX_NAMES || written.len() > LONGEST_NAME)
        {
            written = "*".into();
        }
        let name = *self.numbers.entry(written).or_insert_with_key(|written| {
            self.names.push(written.clone());
            self.names.len() as u32 - 1
        });
        Symbol { class: 0, name }
    }

    fn top_level(&self) -> Interest {
        Interest::Elements
    }

    fn start(&mut self, tag: &StartTag<'_>) -> Interest {
        self.enter(tag, |_, _, _| ())
    }

    fn end(&mut self, _: Range<u64>) {
        self.open.pop();
        self.sampling = None;
    }

    fn text(&mut self, piece: &str, _: Range<u64>) {
        self.sampling
            .into_iter()
            .for_each(|path| self.paths[path as usize].add_to_sample(piece));
    }

    fn comment(&mut self, _: &str, _: Option<Range<u64>>) {}

    fn instruction(&mut self, _: &str, _: &str, _: Option<Range<u64>>) {}

    fn note(&mut self, note: Note) {
        self.notes.push(note);
    }

    fn rejected(&mut self, bytes: &[u8]) {
        self.rejected.extend_from_slice(bytes);
    }
}
