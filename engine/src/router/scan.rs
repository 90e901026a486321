//! One message's scan: which paths it has, how often, and with what values.

use std::ops::Range;

use foldhash::HashMap;
use twigrep_operators::{NodeKind, PathCache, PathId, PathState, PathTrie};

use crate::sax::{Handler, Interest, Name, StartTag, Symbol};

/// So many names get numbers, by which transitions are cached.
const MAX_NAMES: usize = 1 << 14;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, Default)]
struct PathCount {
    /// The message that this is about.
    stamp: u64,
    count: u32,
    /// The last of its values.
    value: u32,
}

#[derive(Clone, Debug)]
struct FoundValue {
    bytes: Range<usize>,
    is_attribute: bool,
    /// The path's value before this one.
    earlier: u32,
}

/// What has been found. Stamps stand in for clearing, so a message costs nothing for the paths that
/// it does not have.
#[derive(Debug, Default)]
pub(super) struct Found {
    pub stamp: u64,
    by_path: Vec<PathCount>,
    pub reached: Vec<PathId>,
    values: Vec<FoundValue>,
    text: String,
    attributes: String,
}

impl Found {
    #[inline]
    pub(super) fn count(&self, path: PathId) -> u32 {
        let found = &self.by_path[path.0 as usize];
        if found.stamp == self.stamp {
            found.count
        } else {
            0
        }
    }

    /// The values of a path that has been reached.
    #[inline]
    pub(super) fn values(&self, path: PathId) -> impl Iterator<Item = &str> {
        let value = |index: u32| self.values.get(index as usize);
        let values =
            std::iter::successors(value(self.by_path[path.0 as usize].value), move |later| {
                value(later.earlier)
            });
        values.map(|value| {
            &(if value.is_attribute {
                &self.attributes
            } else {
                &self.text
            })[value.bytes.clone()]
        })
    }

    #[inline(always)]
    fn reach_path(&mut self, path: PathId) -> &mut PathCount {
        let found = &mut self.by_path[path.0 as usize];
        if found.stamp != self.stamp {
            *found = PathCount {
                stamp: self.stamp,
                count: 0,
                value: NONE,
            };
            self.reached.push(path);
        }
        found.count = found.count.saturating_add(1);
        found
    }

    fn reach(&mut self, paths: &[PathId]) {
        paths.iter().for_each(|&path| _ = self.reach_path(path));
    }

    #[inline(always)]
    fn reach_state(&mut self, cache: &PathCache, state: PathState) {
        match cache.only_path(state) {
            Some(path) => _ = self.reach_path(path),
            None => self.reach(cache.paths(state)),
        }
    }

    /// Reaches an element whose value is the rest of the text.
    #[inline(always)]
    fn add_leaf(&mut self, path: PathId, from: usize) {
        let index = self.values.len() as u32;
        let earlier = std::mem::replace(&mut self.reach_path(path).value, index);
        self.values.push(FoundValue {
            bytes: from..self.text.len(),
            is_attribute: false,
            earlier,
        });
    }

    #[inline]
    fn add_value(
        &mut self,
        paths: &[PathId],
        trie: &PathTrie,
        bytes: Range<usize>,
        is_attribute: bool,
    ) {
        for &path in paths.iter().filter(|&&path| trie.is_read(path)) {
            let earlier = std::mem::replace(
                &mut self.by_path[path.0 as usize].value,
                self.values.len() as u32,
            );
            self.values.push(FoundValue {
                bytes: bytes.clone(),
                is_attribute,
                earlier,
            });
        }
    }
}

/// What lasts from message to message.
#[derive(Debug)]
pub(super) struct Scanning {
    pub found: Found,
    cache: PathCache,
    /// The states and transitions past which the cache is emptied.
    pub cache_limit: usize,
    names: HashMap<Box<str>, u32>,
    key: String,
    /// The open elements, each with where its text starts.
    open: Vec<(PathState, usize)>,
    /// How many of them have their values read.
    reading: usize,
    /// Where the open text node starts, if a path leads to it.
    text_from: Option<usize>,
}

impl Default for Scanning {
    fn default() -> Self {
        Scanning {
            found: Found::default(),
            cache: PathCache::default(),
            cache_limit: 1 << 16,
            names: HashMap::default(),
            key: String::new(),
            open: Vec::new(),
            reading: 0,
            text_from: None,
        }
    }
}

pub(super) struct MessageScan<'a> {
    state: &'a mut Scanning,
    trie: &'a PathTrie,
}

impl Scanning {
    pub(super) fn begin<'a>(&'a mut self, trie: &'a PathTrie) -> MessageScan<'a> {
        let mut scan = self.resume(trie);
        scan.restart();
        scan
    }

    /// A message that is open can go on only if the trie has not changed.
    pub(super) fn resume<'a>(&'a mut self, trie: &'a PathTrie) -> MessageScan<'a> {
        MessageScan { state: self, trie }
    }
}

fn parts(name: Name<'_>) -> [&str; 3] {
    [name.prefix, name.local, name.uri]
}

fn number(symbol: Symbol) -> Option<u32> {
    Some(symbol.name).filter(|&name| name != NONE)
}

fn add_attributes(
    tag: &StartTag<'_>,
    element: PathState,
    cache: &mut PathCache,
    trie: &PathTrie,
    found: &mut Found,
) {
    for attribute in tag.attributes() {
        let name = number(attribute.symbol());
        let state = cache.step(trie, element, NodeKind::Attribute, name, || {
            parts(attribute.name())
        });
        found.reach_state(cache, state);
        if cache.is_read(state) {
            let from = found.attributes.len();
            attribute.append_value(&mut found.attributes);
            found.add_value(cache.paths(state), trie, from..found.attributes.len(), true);
        }
    }
}

impl MessageScan<'_> {
    /// Begins another message.
    #[inline]
    pub(super) fn restart(&mut self) {
        let state = &mut *self.state;
        let found = &mut state.found;
        found.stamp += 1;
        found
            .by_path
            .resize(self.trie.capacity(), PathCount::default());
        found.reached.clear();
        found.values.clear();
        found.text.clear();
        found.attributes.clear();
        found.reach(&[PathId::DOCUMENT]);
        state.open.clear();
        state.open.push((state.cache.start(self.trie), 0));
        state.reading = 0;
        state.text_from = None;
    }

    pub(super) fn found(&self) -> &Found {
        &self.state.found
    }

    /// [`PathCache::known_misses`] for the innermost element.
    #[inline(always)]
    pub(super) fn known_misses(&self) -> u128 {
        let Scanning { cache, open, .. } = &*self.state;
        open.last()
            .map_or(0, |&(state, _)| cache.known_misses(state))
    }

    pub(super) fn bytes(&self) -> usize {
        let found = &self.state.found;
        found.text.len() + found.attributes.len() + size_of_val(&*found.values)
    }

    #[inline(always)]
    fn end_text(&mut self) {
        if self.state.text_from.is_some() {
            self.add_text_node();
        }
    }

    fn add_text_node(&mut self) {
        let Scanning {
            found,
            cache,
            open,
            text_from,
            ..
        } = &mut *self.state;
        let state = open[open.len() - 1].0;
        if let Some(from) = text_from.take() {
            found.add_value(
                cache.text_paths(state),
                self.trie,
                from..found.text.len(),
                false,
            );
        }
    }
}

impl Handler for MessageScan<'_> {
    fn symbol(&mut self, name: Name<'_>) -> Symbol {
        let Scanning { names, key, .. } = &mut *self.state;
        key.clear();
        key.extend([name.prefix, "\0", name.local, "\0", name.uri]);
        if !names.contains_key(&**key) && names.len() < MAX_NAMES && key.len() < 512 {
            names.insert(key.as_str().into(), names.len() as u32);
        }
        Symbol {
            class: 0,
            name: names.get(&**key).copied().unwrap_or(NONE),
        }
    }

    fn top_level(&self) -> Interest {
        Interest::Elements
    }

    #[inline(always)]
    fn ignores_leaf(&self, element: Symbol) -> bool {
        self.known_misses().unbounded_shr(element.name) & 1 != 0
    }

    #[inline(always)]
    fn start(&mut self, tag: &StartTag<'_>) -> Interest {
        self.end_text();
        let Scanning {
            found,
            cache,
            cache_limit,
            open,
            reading,
            ..
        } = &mut *self.state;
        let trie = self.trie;
        if cache.size() > *cache_limit + 2 * open.len() {
            cache.make_room(trie, open.iter_mut().map(|(state, _)| state));
        }
        let state = cache.step(
            trie,
            open[open.len() - 1].0,
            NodeKind::Element,
            number(tag.symbol()),
            || parts(tag.name()),
        );
        if cache.has_attributes(state) {
            add_attributes(tag, state, cache, trie, found);
        }
        if *reading == 0
            && cache.is_read(state)
            && cache.text_paths(state).is_empty()
            && let Some(text) = tag.leaf_text()
        {
            let from = found.text.len();
            found.text.push_str(text);
            match cache.only_path(state) {
                Some(path) => found.add_leaf(path, from),
                None => {
                    found.reach(cache.paths(state));
                    found.add_value(cache.paths(state), trie, from..found.text.len(), false);
                }
            }
            return Interest::Skip;
        }
        found.reach_state(cache, state);
        *reading += usize::from(cache.is_read(state));
        if *reading == 0 && !cache.goes_on(state) {
            return Interest::Skip;
        }
        open.push((state, found.text.len()));
        if *reading > 0 || !cache.text_paths(state).is_empty() {
            Interest::Everything
        } else {
            Interest::Elements
        }
    }

    #[inline(always)]
    fn end(&mut self, _: Range<u64>) {
        self.end_text();
        let Scanning {
            found,
            cache,
            open,
            reading,
            ..
        } = &mut *self.state;
        if let Some((state, from)) = open.pop().filter(|(state, _)| cache.is_read(*state)) {
            *reading -= 1;
            found.add_value(cache.paths(state), self.trie, from..found.text.len(), false);
        }
    }

    #[inline]
    fn text(&mut self, piece: &str, _: Range<u64>) {
        let Scanning {
            found,
            cache,
            open,
            text_from,
            ..
        } = &mut *self.state;
        let paths = cache.text_paths(open[open.len() - 1].0);
        if text_from.is_none() && !paths.is_empty() {
            found.reach(paths);
            *text_from = Some(found.text.len());
        }
        found.text.push_str(piece);
    }

    fn comment(&mut self, _: &str, _: Option<Range<u64>>) {
        self.end_text();
    }

    fn instruction(&mut self, _: &str, _: &str, _: Option<Range<u64>>) {
        self.end_text();
    }
}
